"""The stored fit: one netCDF file with the draws, the tables and a JSON record. No pickle."""

import io
import json
import os
import secrets
import sys
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayes_shark.errors import InputError
from bayes_shark.inference.packing import Tables, pack, unpack

if TYPE_CHECKING:
    import xarray as xr

FORMAT_VERSION = 2
_VERSION_KEY, _RECORD_KEY, _TABLES = "bayes_shark_format", "bayes_shark_record", "tables"


@dataclass
class Stored:
    idata: "xr.DataTree"
    record: dict[str, Any]
    tables: Tables


def try_writing(folder: Path) -> None:
    """Raise ``OSError`` unless files can be made in a folder, which need not exist yet.

    On Windows, ``tempfile`` takes a refusal for a clash of names, and goes on trying others.
    """
    nearest = next((path for path in (folder, *folder.absolute().parents) if path.exists()), folder)
    trial = nearest / f".{secrets.token_hex(6)}.partial"
    try:
        trial.open("xb").close()
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(nearest)) from error
    trial.unlink()


def write_atomically(path: Path, content: bytes | memoryview) -> None:
    """Write to a temporary name and rename it, so that a failure leaves the old file whole."""
    temporary = path.with_name(f".{secrets.token_hex(6)}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            with temporary.open("wb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Any earlier file there is unchanged. "
            "Close any program that has it open, free some space, or choose another place."
        ) from error


def encode(stored: Stored) -> memoryview:
    import xarray as xr

    groups = {name: node.to_dataset() for name, node in stored.idata.children.items()}
    listing, arrays = pack(stored.tables)
    groups[_TABLES] = xr.Dataset({name: (f"{name}_row", array) for name, array in arrays.items()})
    tree = xr.DataTree.from_dict(groups)
    record = json.dumps({**stored.record, _TABLES: listing})
    tree.attrs = {_VERSION_KEY: FORMAT_VERSION, _RECORD_KEY: record}
    # HDF5 recovers badly from a full disk, so it writes to memory.
    buffer = io.BytesIO()
    # Near a Dask client, xarray would ask the scheduler for a lock on the buffer, and fail.
    dask = sys.modules.get("dask")
    with dask.config.set(scheduler="synchronous") if dask else nullcontext():
        tree.to_netcdf(buffer, engine="h5netcdf")
    return buffer.getbuffer()


def load(path: Path) -> Stored:
    import xarray as xr

    if not path.is_file():
        raise InputError(f"{path}: no such file. Give the path of a saved fit, such as fit.nc.")
    try:
        with xr.open_datatree(path, engine="h5netcdf") as opened:
            _check_version(path, opened.attrs.get(_VERSION_KEY))
            tree = opened.load()
        record = json.loads(tree.attrs[_RECORD_KEY])
        arrays = {str(name): array.to_numpy() for name, array in tree[_TABLES].data_vars.items()}
        tables = unpack(record.pop(_TABLES), arrays)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError(
            f"{path}: cannot be read as a saved fit; it is another kind of file, cut short or "
            f"damaged ({error}). Copy it again, or rerun the fit."
        ) from error
    groups = {name: node.to_dataset() for name, node in tree.children.items() if name != _TABLES}
    return Stored(xr.DataTree.from_dict(groups), record, tables)


def _check_version(path: Path, version: Any) -> None:
    if version is None:
        raise InputError(f"{path}: not a fit saved by bayes_shark. Give a file from fit.save().")
    if int(version) > FORMAT_VERSION:
        raise InputError(
            f"{path}: saved in format {version}, and this release reads up to {FORMAT_VERSION}. "
            "Upgrade bayes-shark to open it."
        )
