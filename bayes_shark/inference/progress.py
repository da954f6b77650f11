"""Telling the user what is happening, on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from bayes_shark.printing import printable

#: The seconds between the lines that a log gets from one progress bar.
_LOG_INTERVAL = 120


def say(text: str, show: bool = True) -> None:
    if show:
        # A notebook paints standard error red, as if something had gone wrong.
        stream = sys.stdout if "ipykernel" in sys.modules else sys.stderr
        print(printable(text, stream), file=stream, flush=True)


@contextmanager
def bar(description: str, show: bool = True) -> Iterator[Callable[[float], None]]:
    """A progress bar; call the yielded function with the share done. A log gets a few lines."""
    if show and "ipykernel" in sys.modules:

        def redraw(share: float) -> None:
            filled = "#" * round(30 * share)
            print(f"\r{description} [{filled:<30}] {share:4.0%}", end="", flush=True)

        yield redraw
        redraw(1.0)
        print()
    elif show and sys.stderr is not None and sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import (
            BarColumn,
            Progress,
            TaskProgressColumn,
            TextColumn,
            TimeElapsedColumn,
        )

        label = TextColumn("{task.description}", markup=False)
        columns = (label, BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
        with Progress(*columns, console=Console(stderr=True, force_jupyter=False)) as progress:
            task = progress.add_task(printable(description, sys.stderr), total=1.0)
            yield lambda share: progress.update(task, completed=share)
            progress.update(task, completed=1.0)
    else:
        say(f"{description} ...", show)
        began, lines = time.monotonic(), 0

        def log(share: float) -> None:
            nonlocal lines
            if (seconds := time.monotonic() - began) // _LOG_INTERVAL > lines:
                lines = int(seconds // _LOG_INTERVAL)
                say(f"{description}: {share:.0%} after {seconds / 60:.0f} minutes", show)

        yield log
