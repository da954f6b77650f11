"""Files from which an interrupted run goes on, to the draws that it would have made."""

import io
import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cached_property
from os import PathLike
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from bayes_shark import __version__
from bayes_shark.arrays import Array
from bayes_shark.errors import AssessmentWarning, InputError
from bayes_shark.inference.cache import digest
from bayes_shark.inference.storage import try_writing, write_atomically

#: The seconds between checkpoints. Work that takes less is not written down.
INTERVAL = 60.0
#: Their folder within a folder of results.
FOLDER = "checkpoints"
_SUFFIX = ".checkpoint"
_FOLDER = ContextVar[Path | None]("checkpoints", default=None)


@contextmanager
def kept_in(folder: str | PathLike[str] | None) -> Iterator[None]:
    """Every fit in this block keeps its checkpoints in ``folder``, unless that is ``None``."""
    if folder is None:
        yield
        return
    if not isinstance(folder, str | PathLike):
        raise InputError(f'checkpoint = {folder!r}: give a folder, such as "checkpoints".')
    path = Path(folder).expanduser()
    try:
        try_writing(path)
    except OSError as error:
        raise InputError(
            f"{path}: checkpoints cannot be written there ({error.strerror}). Choose another place."
        ) from error
    token = _FOLDER.set(path)
    try:
        yield
    finally:
        _FOLDER.reset(token)


def clear(folder: Path) -> None:
    """Remove a folder's checkpoints, and then the folder if it holds nothing else."""
    with suppress(OSError):
        for path in folder.glob(f"*{_SUFFIX}"):
            path.unlink()
        folder.rmdir()


class Checkpoint:
    """The saved state of one piece of work. Outside ``kept_in`` it reads and writes nothing.

    ``describe`` gives all that the work depends on, so that no other work can resume from it.
    """

    def __init__(self, describe: Callable[[], object]) -> None:
        self._describe, self._folder = describe, _FOLDER.get()
        self._last, self._written = time.monotonic(), False

    @cached_property
    def _name(self) -> str:
        return digest([self._describe(), __version__]) + _SUFFIX

    def read(self) -> dict[str, Array]:
        """What was last written, or nothing."""
        if self._folder is None or not any(self._folder.glob(f"*{_SUFFIX}")):
            return {}
        try:
            with (self._folder / self._name).open("rb") as stream:
                found = dict(np.load(stream, allow_pickle=False))
        except FileNotFoundError:
            return {}
        except (OSError, ValueError, EOFError, BadZipFile) as error:
            _warn(f"{self._folder / self._name} is damaged ({error}), so that work starts again.")
            return {}
        self._written = True
        return found

    def offer(self, state: Callable[[], Mapping[str, Array]], *, last: bool = False) -> None:
        """Write the state if that is due. The ``last`` one always replaces an earlier one."""
        due = time.monotonic() - self._last >= INTERVAL or (last and self._written)
        if self._folder is None or not due:
            return
        buffer = io.BytesIO()
        np.savez(buffer, allow_pickle=False, **state())
        try:
            write_atomically(self._folder / self._name, buffer.getbuffer())
        except InputError as error:  # A full disk should not end hours of sampling.
            _warn(f"The run goes on without checkpoints. {error}")
            self._folder = None
        self._last, self._written = time.monotonic(), True


def _warn(words: str) -> None:
    warnings.warn(words, AssessmentWarning, stacklevel=3)
