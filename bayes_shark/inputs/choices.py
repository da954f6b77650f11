"""What the user chose to read from a stock's tables: which columns, and whose rows."""

import json
import re
from collections.abc import Callable, Iterable, Sequence
from typing import TypedDict

import numpy as np
import pandas as pd

from bayes_shark.errors import Faults, InputError, unknown_name
from bayes_shark.inputs.headings import heading
from bayes_shark.inputs.names import YEAR, fold, is_one_of, listed, matching
from bayes_shark.inputs.table import Table
from bayes_shark.inputs.vocabulary import STOCK_COLUMNS

type Names = str | Sequence[str] | None


class Chosen(TypedDict, total=False):
    """The arguments of ``read_stock`` that choose rows and columns."""

    stock: Names
    year_column: Names
    catch_columns: Names
    fleet_column: str | None
    fleets: Names
    index_columns: Names


def written(argument: str, names: str | Iterable[str]) -> str:
    """A choice as it is written in a spec and in Python."""
    value = names if isinstance(names, str) else list(names)
    return f"{argument} = {json.dumps(value, ensure_ascii=False)}"


def as_names(argument: str, given: object) -> list[str]:
    if given is None:
        return []
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    plain = all(isinstance(n, str | int | np.integer) and not isinstance(n, bool) for n in names)
    if (not names and argument != "indices") or not plain or isinstance(given, dict):
        raise InputError(f"`{argument}` is {given!r}. Give a name, or a list of names.")
    return list(dict.fromkeys(map(str, names)))


class Choices:
    """The choices, each applied to every table that has what it names."""

    def __init__(self, **given: Names) -> None:
        self._names = {argument: as_names(argument, names) for argument, names in given.items()}
        self._found: set[tuple[str, str]] = set()
        self._offered: dict[str, list[str]] = {argument: [] for argument in given}

    def __getitem__(self, argument: str) -> list[str]:
        return self._names.get(argument, [])

    def among(self, argument: str, known: Sequence[str]) -> list[str]:
        """Those of ``known`` that an argument names."""
        found = []
        for name in self[argument]:
            self._offered[argument] += known
            if len(same := matching(name, known)) > 1:
                raise InputError(
                    f"`{argument}`: {name!r} could be {listed(same)}. Write it in full."
                )
            if same:
                self._found.add((argument, name))
                found += same
        return list(dict.fromkeys(found))

    def check_found(self, *arguments: str) -> None:
        """Refuse any name that no table had."""
        faults = Faults()
        for argument in arguments:
            kind = {"stock": "stock", "fleets": "fleet"}.get(argument, "column")
            for name in self[argument]:
                if (argument, name) not in self._found:
                    known = dict.fromkeys(self._offered[argument])
                    faults.add(f"`{argument}`: {unknown_name(kind, name, known)}")
        faults.raise_any()

    def year_in(self, table: Table) -> str | None:
        return next(iter(self.among("year_column", table.columns)), None)

    def rows_of(self, table: Table, notes: list[str]) -> Table:
        """The rows of the chosen stock. A table of several stocks needs a choice."""
        named = [column for column in table.columns if _names_stocks(table, column)]
        named.sort(key=lambda column: is_one_of(column, ["assess id"]))  # First the stock.
        labels = {column: _labels(table, column) for column in named}
        wanted = self._wanted(table, labels)
        if named and self["stock"] and not wanted:
            known = _distinct(labels[named[0]])
            raise InputError(
                f"{table.name}, column {named[0]!r}: "
                f"{unknown_name('stock', self['stock'][0], known)} "
                "If the tables name one stock differently, list both names in `stock`."
            )
        keep = np.ones(len(table), dtype=bool)
        for column, names in wanted.items():
            if len(_distinct(labels[column])) > 1:
                table.refuse(
                    (labels[column] == "") & ~_is_foot(table),
                    column,
                    "does not say whose row it is. Fill it in.",
                )
                folded = set(map(fold, names))
                if near := [
                    n for n in _distinct(labels[column]) if fold(n) in folded and n not in names
                ]:
                    notes.append(
                        f"{table.name}: {listed(near)} was taken for another stock than "
                        f"{listed(names)}. If it is the same, list both in `stock`."
                    )
                keep &= pd.Series(labels[column]).map(_is_among(names)).to_numpy(bool)
        said = " and ".join(f"{column!r} is {listed(names)}" for column, names in wanted.items())
        if not keep.any():
            raise InputError(f"{table.name} has no row in which {said}. Correct `stock`.")
        # Where stocks were pooled on purpose, their other names differ too.
        pooled = any(len(names) > 1 for names in wanted.values())
        for column in () if pooled else named:
            if len(stocks := _distinct(labels[column][keep])) > 1:
                choice = [*self["stock"], stocks[0]] if self["stock"] else stocks[0]
                raise InputError(
                    f"{table.name}: the column {column!r} names {len(stocks)} stocks or species: "
                    f"{listed(stocks)}. Choose one, as in {written('stock', choice)}."
                )
        if not keep.all():
            notes.append(
                f"{table.name}: only the {keep.sum():,} rows in which {said} were read, "
                f"of {len(keep):,}."
            )
        return table.take(keep)

    def _wanted(self, table: Table, labels: dict[str, np.ndarray]) -> dict[str, list[str]]:
        """The chosen names by the first column that has each. Other text is added to ``labels``."""
        if not self["stock"]:
            return {}
        for column in table.columns:
            if column not in labels and not table.is_numeric(column):
                labels[column] = _labels(table, column)
        wanted: dict[str, list[str]] = {}
        waiting = list(self["stock"])
        for column, cells in labels.items():
            known = _distinct(cells)
            self._offered["stock"] += known
            for name in list(waiting):
                if same := matching(name, known):
                    wanted.setdefault(column, []).extend(same)
                    self._found.add(("stock", name))
                    waiting.remove(name)
        return wanted


def _is_among(names: list[str]) -> Callable[[str], bool]:
    chosen = {name.casefold() for name in names}
    return lambda label: label.casefold() in chosen


def _labels(table: Table, column: str) -> np.ndarray:
    return np.where(_is_foot(table), "", table.text(column, optional=True))


def _is_foot(table: Table) -> np.ndarray:
    """Which rows are totals below the table, and so belong to no stock."""
    foot = np.zeros(len(table), dtype=bool)
    for row in range(max(0, len(table) - 3), len(table)):
        cells = [table.cell(row, column) for column in table.columns]
        dated = any(re.fullmatch(r"(19|20)\d\d", cell) for cell in cells[:3])
        foot[row] = heading(cells[0]).is_whole_total and not dated
    return foot


def _distinct(labels: np.ndarray) -> list[str]:
    """In order, without blanks, and whatever their case."""
    found: dict[str, str] = {}
    for label in filter(None, pd.unique(labels)):
        found.setdefault(label.casefold(), label)
    return list(found.values())


def _names_stocks(table: Table, column: str) -> bool:
    if not is_one_of(column, STOCK_COLUMNS) or table.missing(column).all():
        return False
    if not table.is_numeric(column):
        return True
    # Numbers are codes, and not the size of the stock, if each stands for a run of years.
    cells = table.cells(column)
    coded = cells.str.isdecimal().all() and cells.nunique() <= len(cells) / 2
    years = [other for other in table.columns if is_one_of(other, YEAR)]
    return bool(coded and years and table.cells(years[0]).duplicated().any())
