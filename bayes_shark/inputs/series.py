"""Yearly series in a wide or a long table: which they are, and where their cells lie."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_shark.errors import Faults, InputError
from bayes_shark.inputs import limits
from bayes_shark.inputs.names import YEAR, is_one_of, listed
from bayes_shark.inputs.table import Table

TOTAL = ("total", "totals", "totales", "grand total", "sum", "suma", "soma", "合計", "合计")
_SUMMARY_ROWS = (*TOTAL, "all", "all years", "mean", "average")
_COUNTER = re.compile(r"(?i:(year|yr)[._ ]*([0-9]+|x|y)|#|rows?|level_0)|id|no\.?")
_UNITS = ("unit", "units")
_REMARKS = (
    *_UNITS,
    "note",
    "notes",
    "comment",
    "comments",
    "remarks",
    "source",
    "species",
    "stock",
)


@dataclass(frozen=True)
class Series:
    """One fleet or index: ``column`` of ``table``, whose rows are ``years``."""

    name: str
    table: Table
    column: str
    years: np.ndarray

    def observed(self) -> set[int]:
        return set(self.years[~self.table.missing(self.column)].tolist())

    def where(self, year: int) -> str:
        """The cell of a year, or the table if it has no such row."""
        rows = np.flatnonzero(self.years == year)
        return self.table.where(rows[0], self.column) if rows.size else self.table.name


class Yearly:
    """A table with a year in every row. What is assumed about it is added to ``notes``."""

    def __init__(self, table: Table, notes: list[str]) -> None:
        self.notes = notes
        notes += table.notes
        year = _year_column(table)
        self.table = self._without_summary_rows(table, year)
        self.year = year
        self.years = self.table.years(year)
        self.columns = [column for column in table.columns if column != year]
        if not self.columns or not len(self.table):
            raise InputError(f"{table.name} has no values by year. Add them beside the years.")

    def find(self, *names: str) -> str | None:
        found = self.table.find(*names)
        return found if found in self.columns else None

    def data_columns(self, *apart_from: str | None) -> list[str]:
        """The columns that are not remarks."""
        return [
            column
            for column in self.columns
            if column not in apart_from
            and (self.table.is_numeric(column) or not is_one_of(column, _REMARKS))
        ]

    def long_columns(
        self, names: Sequence[str], values: Sequence[str], *apart_from: str | None
    ) -> tuple[str, str] | None:
        """The columns of names and of values, if the table is long."""
        candidates = [found for name in names if (found := self.find(name))]
        texts = [column for column in candidates if self._is_text(column)]
        if not (name := next(iter(texts or candidates), None)):
            return None
        rest = self.data_columns(name, *apart_from)
        value = next((found for alias in values if (found := self.find(alias)) in rest), None)
        if not texts:
            # Numbered series, or a wide table in which one series happens to have such a name.
            numbered = len(set(self.table.text(name, optional=True))) == 1
            repeats = len(set(self.years)) < len(self.years)
            return (name, value) if value and (numbered or repeats) else None
        if value is None and len(rest) != 1:
            self.table.column(values[0])
        return name, value or rest[0]

    def long(self, name_column: str, value_column: str) -> list[Series]:
        """One series for each name, in the order in which they first appear."""
        names = self.table.text(name_column, na_is_name=True)
        codes, distinct = pd.factorize(np.array([name.casefold() for name in names], dtype=object))
        self._check_count(len(distinct))
        found, faults = [], Faults()
        for code in range(len(distinct)):
            rows = np.flatnonzero(codes == code)
            name, *others = dict.fromkeys(names[rows])
            if others:
                self.notes.append(f"{self.table.name}: {listed(others)} was taken to be {name!r}.")
            found.append(Series(name, self.table.take(rows), value_column, self.years[rows]))
            with faults.collecting():
                self._check_repeats(found[-1].table, self.years[rows], f" for {name!r}")
        faults.raise_any()
        return found

    def wide(self, columns: Sequence[str]) -> list[Series]:
        """One series for each of ``columns``."""
        self._check_count(len(columns))
        if not columns:
            raise InputError(f"{self.table.name} has no column of values. Add one.")
        faults = Faults()
        for column in columns:
            if column in self.table.unnamed:
                faults.add(f"{self.table.name}: {column} has no name. Name it, or remove it.")
            elif self._is_counter(column):
                faults.add(
                    f"{self.table.name}: the column {column!r} seems to hold years or row "
                    "numbers, not a series. Remove it, or rename it if it is one."
                )
            elif self._is_text(column) and len(self.table) > 2:
                raise InputError(
                    f"{self.table.name}: the column {column!r} holds text such as "
                    f"{self.table.cell(int(self.table.missing(column).argmin()), column)!r}, not "
                    "numbers. Remove it, or, if it names the series, call it 'fleet' or 'index'."
                )
        with faults.collecting():
            self._check_repeats(self.table, self.years, "")
        faults.raise_any()
        return [Series(column, self.table, column, self.years) for column in columns]

    def note_unused(self, *used: str | None) -> None:
        unused = [c for c in self.columns if c not in used and not self.table.missing(c).all()]
        if unused:
            self.notes.append(f"{self.table.name}: columns not used: {listed(unused)}.")

    def check_one_unit(self) -> None:
        if (column := self.find(*_UNITS)) and self._is_text(column):
            units = {unit.casefold() for unit in self.table.text(column, optional=True)} - {""}
            if len(units) > 1:
                self.notes.append(
                    f"{self.table.name}: the column {column!r} gives several units "
                    f"({listed(sorted(units))}), and no value was converted."
                )

    def _is_counter(self, column: str) -> bool:
        row_names = column == self.table.columns[0] == "X"
        return row_names or bool(_COUNTER.fullmatch(column)) or is_one_of(column, YEAR)

    def _is_text(self, column: str) -> bool:
        return not (self.table.is_numeric(column) or self.table.missing(column).all())

    def _without_summary_rows(self, table: Table, year: str) -> Table:
        keep = np.ones(len(table), dtype=bool)
        for row in range(max(0, len(table) - 3), len(table)):
            label = table.cell(row, year) or table.cell(row, table.columns[0])
            if is_one_of(label, _SUMMARY_ROWS):
                keep[row] = False
                self.notes.append(f"{table.where(row)}: the row {label!r} was left out.")
        return table.take(keep)

    def _check_count(self, count: int) -> None:
        if count > limits.MAX_SERIES:
            raise InputError(
                f"{self.table.name} has {count:,} series, past the limit of {limits.MAX_SERIES}. "
                "Combine or remove some."
            )

    def _check_repeats(self, table: Table, years: np.ndarray, whose: str) -> None:
        repeats = np.flatnonzero(pd.Index(years).duplicated())
        faults = Faults()
        for row in repeats[:20]:
            first = table.place(int(np.argmax(years == years[row])))
            faults.add(
                f"{table.where(row, self.year)}: {years[row]} is a duplicate year{whose}, "
                f"first given in {first}. Correct the year, or combine the rows."
            )
        faults.raise_any()


def _year_column(table: Table) -> str:
    if found := table.find(*YEAR, "fishing year", "calendar year", "time"):
        return found
    if sum(bool(re.fullmatch(r"X?(19|20)\d\d", column)) for column in table.columns) > 2:
        raise InputError(
            f"{table.name} has its years across the top. Transpose it, so that the years run "
            "down a column named 'year'."
        )
    return table.column("year")
