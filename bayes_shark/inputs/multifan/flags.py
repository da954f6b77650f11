"""MULTIFAN-CL's flags. Each one that is set is used, is known to have no effect, or is refused."""

import tomllib
from collections.abc import Container, Mapping
from functools import cache
from importlib.resources import files

import numpy as np

from bayes_shark.inputs.multifan.text import Block
from bayes_shark.inputs.names import spans

#: What the rows of each table of flags stand for, if it has several.
_ROWS = {"fish": "fishery", "tag": "tag group", "region": "region"}


@cache
def _catalogue() -> dict[str, dict[str, dict[str, str]]]:
    return tomllib.loads(files(__package__).joinpath("flags.toml").read_text(encoding="utf-8"))


def _described(part: str, kind: str) -> dict[int, str]:
    """A part of the catalogue, whose keys are numbers or lists such as "3,7-9"."""
    entries = _catalogue()[part].get(kind, {})
    ends = ((run.split("-"), about) for key, about in entries.items() for run in key.split(","))
    return {n: about for run, about in ends for n in range(int(run[0]), int(run[-1]) + 1)}


class Flags:
    """The tables of flags by kind, each with a column a flag. It records which have been read."""

    def __init__(self, tables: Mapping[str, Block]) -> None:
        self._tables = tables
        self._values = {kind: block.whole(-(2**31), 2**31) for kind, block in tables.items()}
        self._read: set[tuple[str, int]] = set()
        self._refused: dict[tuple[str, int], str] = {}

    def each(self, kind: str, number: int, among: Container[int] | None = None) -> np.ndarray:
        """A flag for each fishery, tag group or region. Any value not ``among`` is refused."""
        self._read.add((kind, number))
        values = self._values[kind][:, number - 1]
        if among is not None:
            self.refuse(kind, number, np.array([value not in among for value in values.tolist()]))
        return values

    def parest(self, number: int, among: Container[int] | None = None) -> int:
        return int(self.each("parest", number, among)[0])

    def age(self, number: int, among: Container[int] | None = None) -> int:
        return int(self.each("age", number, among)[0])

    def fish(self, number: int, among: Container[int] | None = None) -> np.ndarray:
        return self.each("fish", number, among)

    def refuse(self, kind: str, number: int, rows: np.ndarray | bool = True, why: str = "") -> None:
        """Record that a flag is not supported in some rows; ``why`` completes that sentence."""
        values = self._values[kind][:, number - 1]
        if not (rows := np.broadcast_to(rows, values.shape)).any():
            return
        about = _described("names", kind).get(number, "whose meaning is not known here")
        shown = " or ".join(map(str, np.unique(values[rows])[:6]))
        whose = f" for {_ROWS[kind]} {spans(np.flatnonzero(rows) + 1)}" if kind in _ROWS else ""
        where = self._tables[kind][int(rows.argmax()), number - 1].where
        fault = f"{where}: {kind} flag {number} ({about}) is {shown}{whose}, which is not supported"
        self._refused.setdefault((kind, number), f"{fault}{f' {why}' * bool(why)}.")

    def refused(self, kind: str, number: int) -> bool:
        return (kind, number) in self._refused

    def refusals(self) -> list[str]:
        """Every refusal, with those of the flags that are set and that nothing has read."""
        for kind, values in self._values.items():
            idle = _described("no_effect", kind)
            for number in (np.flatnonzero(values.any(axis=0)) + 1).tolist():
                if (kind, number) not in self._read and number not in idle:
                    self.refuse(kind, number, values[:, number - 1] != 0)
        order = list(self._values)
        keys = sorted(self._refused, key=lambda key: (order.index(key[0]), key[1]))
        return [self._refused[key] for key in keys]
