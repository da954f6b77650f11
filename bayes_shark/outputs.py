"""The folder that a run writes. Nothing that was there before is lost, or left to mislead."""

import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

from bayes_shark.errors import InputError
from bayes_shark.inference.storage import write_atomically
from bayes_shark.inputs.csv_out import to_csv_text

EARLIER = "earlier"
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
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        tempfile.TemporaryFile(dir=nearest).close()


def write_outputs(fit: Any, folder: Path, inputs: Collection[Path] = ()) -> Path | None:
    """Write the fit, its report and its tables, and return where an earlier run's were moved.

    All are complete before any is put in place. One whose name is that of an input gets the
    prefix ``result_``.
    """
    with _writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        staging = Path(tempfile.mkdtemp(prefix=".writing-", dir=folder))
        try:
            tables = fit.tables()  # First, since it runs the analyses that every report has.
            fit.save(staging / "fit.nc")
            for name, table in tables.items():
                write_atomically(staging / f"{name}.csv", to_csv_text(table).encode())
            fit.report(staging / "report.html")
            return _put_in_place(staging, folder, {path.resolve() for path in inputs})
        finally:
            shutil.rmtree(staging, ignore_errors=True)


def _put_in_place(staging: Path, folder: Path, inputs: set[Path]) -> Path | None:
    def is_input(name: str) -> bool:
        return (folder / name).resolve() in inputs

    new = {f"result_{p.name}" if is_input(p.name) else p.name: p for p in staging.iterdir()}
    manifest = folder / _MANIFEST
    listed = manifest.read_text(encoding="utf-8").splitlines() if manifest.is_file() else []
    old = [p for p in folder.iterdir() if p.name in (*listed, *new) and not is_input(p.name)]
    earlier = None
    if old:
        earlier = next(p for n in count(1) if not (p := folder / EARLIER / str(n)).exists())
        earlier.mkdir(parents=True)
        for path in old:
            path.rename(earlier / path.name)
    write_atomically(manifest, "\n".join(sorted(new)).encode())
    for name, path in new.items():
        path.rename(folder / name)
    return earlier
