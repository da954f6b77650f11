"""Yearly series in a wide or a long table: which they are, and where their cells lie."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayes_shark.errors import Faults, InputError, unknown_name
from bayes_shark.inputs import limits
from bayes_shark.inputs.choices import written
from bayes_shark.inputs.headings import heading
from bayes_shark.inputs.names import YEAR, is_one_of, listed
from bayes_shark.inputs.table import Table
from bayes_shark.inputs.vocabulary import STOCK_COLUMNS

_SUMMARY_ROWS = ("all years", "mean", "average")
_OTHER_YEARS = (
    *("fishing year", "calendar year", "time", "tsyear", "timeC", "timeI", "period", "anio"),
    *("år", "jaar", "rok", "vuosi", "tahun", "yıl", "год", "年度", "연도"),
)
_COUNTER = re.compile(r"(?i:(year|yr)[._ ]*([0-9]+|x|y)|#|rows?|level_0)|id|no\.?")
_LABELS = ("area", "region", "zone", "fleet", "fishery", "gear")
UNIT_COLUMNS = ("unit", "units", "measure")
_REMARKS = (
    *UNIT_COLUMNS,
    "note",
    "notes",
    "comment",
    "comments",
    "remarks",
    "source",
    *STOCK_COLUMNS,
)


@dataclass(frozen=True)
class Series:
    """One fleet or index: ``column`` of ``table``, whose rows are ``years``."""

    name: str
    table: Table
    column: str
    years: np.ndarray
    #: The fraction of the year gone at each row, if the table gives decimal times.
    timing: np.ndarray | None = None

    def take(self, rows: np.ndarray) -> "Series":
        timing = None if self.timing is None else self.timing[rows]
        return replace(self, table=self.table.take(rows), years=self.years[rows], timing=timing)

    def one_a_year(self) -> "Series":
        """Without the rows that a table of decimal times has for its other series."""
        if pd.Index(self.years).is_unique:
            return self
        own = self.take(~self.table.missing(self.column))
        for row in np.flatnonzero(pd.Index(own.years).duplicated())[:1]:
            raise InputError(
                f"{own.table.where(row, own.column)}: {own.name!r} has a second value in "
                f"{own.years[row]}, and an index has one a year. Make each season an index of its "
                "own; `q_groups` lets them share a catchability."
            )
        return own

    def observed(self) -> set[int]:
        return set(self.years[~self.table.missing(self.column)].tolist())

    def where(self, year: int) -> str:
        """The cell of a year, or the table if it has no such row."""
        rows = np.flatnonzero(self.years == year)
        return self.table.where(rows[0], self.column) if rows.size else self.table.name


class Yearly:
    """A table with a year in every row. What is assumed about it is added to ``notes``.

    ``year`` names the column of years, and ``decimal_times`` lets them have fractions.
    """

    def __init__(
        self,
        table: Table,
        notes: list[str],
        year: str | None = None,
        *,
        decimal_times: bool = False,
    ) -> None:
        self.notes = notes
        notes += table.notes
        self._year_was_chosen = year is not None
        year = year or _year_column(table, can_choose=decimal_times)
        self.table = self._without_summary_rows(table, year)
        self.year = year
        self.times = self.table.times(year, whole=not decimal_times)
        self.years = self.times.astype(np.int64)
        self.timing = np.round(self.times % 1, 9) if (self.times % 1).any() else None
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

    def value_columns(self, *apart_from: str | None) -> list[str]:
        """The data columns, without any that has one label throughout or gives the time again."""
        return [
            column
            for column in self.data_columns(*apart_from)
            if not (self._is_one_label(column) or self._repeats_the_time(column))
        ]

    def name_column(self, names: Sequence[str], *apart_from: str | None) -> str | None:
        """The column that names the series, if the table may be long."""
        found = [self.find(name) for name in names]
        candidates = [column for column in found if column and column not in apart_from]
        if texts := [column for column in candidates if self.is_text(column)]:
            return texts[0]
        # Numbered series, or a wide table in which one series happens to have such a name.
        for name in candidates[:1]:
            numbered = len(set(self.table.text(name, optional=True))) == 1
            if numbered or len(set(self.times)) < len(self.times):
                return name
        return None

    def long_columns(
        self,
        names: Sequence[str],
        values: Sequence[str],
        *apart_from: str | None,
        argument: str = "",
    ) -> tuple[str, str] | None:
        """The columns of names and of values, if the table is long.

        ``argument`` is the one by which the user can choose the column of values.
        """
        if not (name := self.name_column(names)):
            return None
        rest = self.data_columns(name, *apart_from)
        value = next((found for alias in values if (found := self.find(alias)) in rest), None)
        if value or not self.is_text(name):
            return (name, value) if value else None
        numeric = [c for c in self.value_columns(name, *apart_from) if self.table.is_numeric(c)]
        if len(rest) == 1 or len(numeric) == 1:
            return name, (numeric or rest)[0]
        if self._is_one_label(name):
            return None
        if not (argument and numeric):
            return name, self.table.column(values[0])
        raise InputError(
            f"{self.table.name}: the values could be in any of {listed(numeric)}. "
            f"Choose, as in {written(argument, numeric[:1])}."
        )

    def long(self, name_column: str, value_column: str, *, repeats: bool = False) -> list[Series]:
        """One series for each name, in the order in which they first appear.

        With ``repeats``, a series may have several rows at one time.
        """
        names = self.table.text(name_column, na_is_name=True)
        codes, distinct = pd.factorize(np.array([name.casefold() for name in names], dtype=object))
        self._check_count(len(distinct))
        found, faults = [], Faults()
        for code in range(len(distinct)):
            rows = np.flatnonzero(codes == code)
            name, *others = dict.fromkeys(names[rows])
            if others:
                self.notes.append(f"{self.table.name}: {listed(others)} was taken to be {name!r}.")
            found.append(Series(name, self.table, value_column, self.years, self.timing).take(rows))
            with faults.collecting():
                if not repeats:
                    self.check_repeats(found[-1].table, self.times[rows], f" for {name!r}")
        faults.raise_any()
        return found

    def wide(self, columns: Sequence[str], *, chosen: bool = False) -> list[Series]:
        """One series for each of ``columns``, whose names are checked unless ``chosen``."""
        self._check_count(len(columns))
        if not columns:
            raise InputError(f"{self.table.name} has no column of values. Add one.")
        faults = Faults()
        for column in () if chosen else columns:
            if column in self.table.unnamed:
                faults.add(f"{self.table.name}: {column} has no name. Name it, or remove it.")
            elif self._is_counter(column):
                faults.add(
                    f"{self.table.name}: the column {column!r} seems to hold years or row "
                    "numbers, not a series. Remove it, or rename it if it is one."
                )
            elif self.is_text(column) and len(self.table) > 2:
                raise InputError(
                    f"{self.table.name}: the column {column!r} holds text such as "
                    f"{self.table.cell(int(self.table.missing(column).argmin()), column)!r}, not "
                    "numbers. If it names the series, call it 'fleet' or 'index'. Otherwise remove "
                    "it, or list the columns to read in `catch_columns` or `index_columns`."
                )
        with faults.collecting():
            self.check_repeats(self.table, self.times, "")
        faults.raise_any()
        return [Series(column, self.table, column, self.years, self.timing) for column in columns]

    def note_unused(self, *used: str | None) -> None:
        unused = [c for c in self.columns if c not in used and not self.table.missing(c).all()]
        if unused:
            self.notes.append(f"{self.table.name}: columns not used: {listed(unused)}.")

    def check_one_unit(self) -> None:
        if (column := self.find(*UNIT_COLUMNS)) and self.is_text(column):
            units = {unit.casefold() for unit in self.table.text(column, optional=True)} - {""}
            if len(units) > 1:
                self.notes.append(
                    f"{self.table.name}: the column {column!r} gives several units "
                    f"({listed(sorted(units))}), and no value was converted."
                )

    def _is_counter(self, column: str) -> bool:
        row_names = column == self.table.columns[0] == "X"
        return row_names or bool(_COUNTER.fullmatch(column)) or is_one_of(column, YEAR)

    def is_text(self, column: str) -> bool:
        return not (self.table.is_numeric(column) or self.table.missing(column).all())

    def _is_one_label(self, column: str) -> bool:
        """The same words in every row, such as the name of an area."""
        cells = self.table.cells(column)
        same = self.is_text(column) and len(cells) > 1 and cells.nunique() == 1
        return same and cells.iloc[0][0].isalpha() and not self._may_be_withheld(column)

    def _may_be_withheld(self, column: str) -> bool:
        """A fleet's catch may read 'confidential' throughout."""
        return heading(column).is_fleet and not is_one_of(column, _LABELS)

    def _repeats_the_time(self, column: str) -> bool:
        if self._is_counter(column) and not self._year_was_chosen:
            return False
        near = np.abs(self.table.numbers_or_nan(column) - self.years) <= 1
        named = is_one_of(column, (*YEAR, *_OTHER_YEARS))
        return bool(near.all() and (named or (len(near) > 2 and self.years.min() > 1700)))

    def _without_summary_rows(self, table: Table, year: str) -> Table:
        keep = np.ones(len(table), dtype=bool)
        for row in range(max(0, len(table) - 3), len(table)):
            label = table.cell(row, year) or table.cell(row, table.columns[0])
            if is_one_of(label, _SUMMARY_ROWS) or heading(label).is_whole_total:
                keep[row] = False
                self.notes.append(f"{table.where(row)}: the row {label!r} was left out.")
        return table.take(keep)

    def _check_count(self, count: int) -> None:
        if count > limits.MAX_SERIES:
            raise InputError(
                f"{self.table.name} has {count:,} series, past the limit of {limits.MAX_SERIES}. "
                "Combine or remove some."
            )

    def check_repeats(self, table: Table, years: np.ndarray, whose: str, remedy: str = "") -> None:
        repeats = np.flatnonzero(pd.Index(years).duplicated())
        faults = Faults()
        for row in repeats[: 1 if remedy else 20]:
            first = table.place(int(np.argmax(years == years[row])))
            faults.add(
                f"{table.where(row, self.year)}: {years[row]:.10g} is a duplicate year{whose}, "
                f"first given in {first}. {remedy or 'Correct the year, or combine the rows.'}"
            )
        faults.raise_any()


def _year_column(table: Table, *, can_choose: bool) -> str:
    if found := table.find(*YEAR, *_OTHER_YEARS):
        return found
    if sum(bool(re.fullmatch(r"[XY]?\[?(19|20)\d\d]?", column)) for column in table.columns) > 2:
        raise InputError(
            f"{table.name} has its years across the top. Transpose it, so that the years run "
            "down a column named 'year'."
        )
    fault = f"{table.name}: {unknown_name('column', 'year', table.columns)}"
    for column in table.columns if can_choose else ():
        if (np.abs(table.numbers_or_nan(column) - 1950) < 250).mean() > 0.9:
            raise InputError(
                f"{fault} If {column!r} is it, write {written('year_column', column)}."
            )
    raise InputError(fault)
