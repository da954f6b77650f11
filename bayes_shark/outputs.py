"""The folder that a run writes. Nothing that was there before is lost, or left to mislead."""

import secrets
import shutil
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from bayes_shark.errors import InputError
from bayes_shark.inference.storage import try_writing, write_atomically
from bayes_shark.inputs.csv_out import to_csv_text

if TYPE_CHECKING:
    from bayes_shark.models.fit import Fit

EARLIER, NEWER = "earlier", "newer"
_MANIFEST = ".outputs"


@contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{error.filename or folder}: cannot write results there ({error.strerror}). "
            "Close any program that has them open, free some space, or choose another --out."
        ) from error


def check_writable(folder: Path) -> None:
    """Fail now, and not after the sampling."""
    with _writing(folder):
        try_writing(folder)


def write_outputs(fit: "Fit", folder: Path, inputs: Collection[Path] = ()) -> Path | None:
    """Write the fit, its report, workbook and tables; return where an earlier run's were moved.

    All are complete before any is put in place. One whose name is that of an input gets the
    prefix ``result_``. If an earlier file cannot be moved, as when Excel has it open, the earlier
    results stay as they were, and the error names the folder that holds the new ones.
    """
    with _writing(folder):
        # Not from tempfile, whose folders on Windows give their files owner-only rights.
        staging = folder / f".writing-{secrets.token_hex(6)}"
        staging.mkdir(parents=True)
        try:
            tables = fit.tables()  # First, since it runs the analyses that every report has.
            fit.save(staging / "fit.nc")
            for name, table in tables.items():
                write_atomically(staging / f"{name}.csv", to_csv_text(table).encode())
            fit.to_excel(staging / "results.xlsx")
            fit.report(staging / "report.html")
        except BaseException:
            shutil.rmtree(staging, ignore_errors=True)
            raise
    earlier = _unused(folder / EARLIER)
    try:
        _put_in_place(staging, folder, earlier, inputs)
    except BaseException as error:
        _remove_if_empty(earlier, earlier.parent)
        kept = _set_aside(staging, _unused(folder / NEWER))
        if not isinstance(error, OSError):
            raise
        where = f"shared between {folder} and {earlier}" if earlier.exists() else "as they were"
        raise InputError(
            f"{error.filename or folder}: cannot be moved to make way for the new results "
            f"({error.strerror}); a program such as Excel may have it open. The earlier results "
            f"are {where}, and the new ones are in {kept}. Use them there, or close the file and "
            "run again."
        ) from error
    _remove_if_empty(staging)
    return earlier if earlier.exists() else None


def _put_in_place(staging: Path, folder: Path, earlier: Path, inputs: Collection[Path]) -> None:
    def is_input(name: str) -> bool:
        return _is_among(folder / name, inputs)

    new = {f"result_{p.name}" if is_input(p.name) else p.name: p for p in staging.iterdir()}
    manifest = folder / _MANIFEST
    listed = manifest.read_text(encoding="utf-8").splitlines() if manifest.is_file() else []

    def is_in_the_way(path: Path) -> bool:
        """On Windows and macOS, Summary.csv is in the way of summary.csv."""
        alike = [folder / name for name in new if name.casefold() == path.name.casefold()]
        return path.name in (*listed, *new) or _is_among(path, alike)

    old = [p for p in sorted(folder.iterdir()) if is_in_the_way(p) and not is_input(p.name)]
    if old:
        earlier.mkdir(parents=True)
    moves = [(path, earlier / path.name) for path in old]
    (staging / _MANIFEST).write_text("\n".join(sorted(new)), encoding="utf-8")
    with _moved(moves + [(path, folder / name) for name, path in new.items()]):
        (staging / _MANIFEST).replace(manifest)


@contextmanager
def _moved(moves: Sequence[tuple[Path, Path]]) -> Iterator[None]:
    """Make every move, and undo them all if one of them, or the block, fails."""
    begun: list[tuple[Path, Path]] = []
    try:
        for source, target in moves:
            begun.append((source, target))
            source.rename(target)
        yield
    except BaseException:
        for source, target in reversed(begun):
            with suppress(OSError):
                if not source.exists():
                    target.rename(source)
        raise


def _set_aside(staging: Path, place: Path) -> Path:
    """Give finished results a folder that can be seen, and return where they are."""
    try:
        place.parent.mkdir(exist_ok=True)
        return staging.rename(place)
    except OSError:
        return staging


def _is_among(path: Path, others: Collection[Path]) -> bool:
    return path.exists() and any(other.exists() and path.samefile(other) for other in others)


def _unused(parent: Path) -> Path:
    return next(path for number in count(1) if not (path := parent / str(number)).exists())


def _remove_if_empty(*folders: Path) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()
