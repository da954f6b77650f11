"""Telling whose folder it is, and writing it as a spec."""

import re
from os import PathLike
from pathlib import Path
from pkgutil import resolve_name

import pandas as pd
import tomli_w

from bayes_shark.bundled import write_new
from bayes_shark.errors import InputError
from bayes_shark.inputs.csv_out import to_csv_text
from bayes_shark.peers.interface import Peer

#: Each is a ``Peer``.
PEERS: tuple[str, ...] = (
    "bayes_shark.peers.multifan.comparing:PEER",
    "bayes_shark.peers.stock_synthesis:PEER",
)
_LISTS = re.compile(r"\[\n((?:    [^\n\[\]{}]*,\n)+)\]")
_WIDTH = 100


def peer_of(folder: Path) -> Peer:
    """The one program whose files the folder holds."""
    peers: list[Peer] = [*map(resolve_name, PEERS)]
    found = [peer for peer in peers if folder.is_dir() and peer.recognises(folder)]
    if len(found) > 1:
        names = " and ".join(peer.name for peer in found)
        raise InputError(f"{folder} holds the files of both {names}. Give each its own folder.")
    if not found:
        what = "has no assessment's files" if folder.is_dir() else "is not a folder"
        wanted = ", or ".join(f"{peer.needs} for {peer.name}" for peer in peers)
        raise InputError(f"{folder} {what}. Give a folder with {wanted}.")
    return found[0]


def convert(
    folder: str | PathLike[str], target: str | PathLike[str], *, at_estimates: bool = False
) -> Path:
    """Write a program's folder as a spec and CSV tables, overwriting nothing; return the spec."""
    folder, target = Path(folder).expanduser(), Path(target).expanduser()
    peer = peer_of(folder)
    model = peer.load(folder, at_estimates=at_estimates)
    data, files = dict(peer.data_section(model)), {}
    for key, value in data.items():
        if isinstance(value, pd.DataFrame):
            data[key], files[target / f"{key}.csv"] = f"{key}.csv", to_csv_text(value).encode()
    spec = {key: value for key, value in model._as_spec().items() if value}
    words = {key: value for key, value in spec.items() if isinstance(value, str)}
    sampler = {"sampler": {"method": "mode"}} if at_estimates else {}  # Nothing is left to sample.
    text = tomli_w.dumps(words | {"data": data} | sampler | spec, multiline_strings=True)
    path = target / f"{folder.resolve().name or 'model'}.toml"
    write_new(files | {path: _LISTS.sub(_filled, text).encode()})
    return path


def _filled(written: re.Match[str]) -> str:
    """A list on as few lines as hold it, where the TOML writer gives each value a line."""
    lines = [""]
    for value in map(str.strip, written[1].splitlines()):
        if lines[-1] and len(lines[-1]) + len(value) > _WIDTH - 5:
            lines.append("")
        lines[-1] = f"{lines[-1]} {value}".lstrip()
    if len(lines) == 1:
        return f"[{lines[0].removesuffix(',')}]"
    return "[\n" + "".join(f"    {line}\n" for line in lines) + "]"
