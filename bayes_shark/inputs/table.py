"""The one reader of tables: CSV, TSV, a sheet of a workbook, or a DataFrame."""

import os
import warnings
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from bayes_shark.errors import AssessmentWarning, Faults, InputError, unknown_name
from bayes_shark.inputs import delimited, layout, limits, workbook
from bayes_shark.inputs.dates import has_short_year, read_date
from bayes_shark.inputs.decoding import decode
from bayes_shark.inputs.grid import Column, Grid
from bayes_shark.inputs.names import YEAR, listed, matching, tidy

type Source = str | os.PathLike[str] | pd.DataFrame

_MOST_CELLS_NAMED = 20
_MOST_REMEMBERED = 100_000  # Bytes.


def read_table(
    source: Source,
    *,
    what: str = "data",
    decimal: str | None = None,
    encoding: str | None = None,
) -> "Table":
    """Read a table, however it was saved.

    ``source`` is a path (``"book.xlsx#Sheet"`` chooses a sheet) or a DataFrame, and ``what``
    names it in messages. ``decimal`` (``"."`` or ``","``) and ``encoding`` are needed only where
    the file itself leaves them in doubt. Pass on the table's ``notes`` once its columns are read.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"`decimal` is {decimal!r}. Use '.' or ','.")
    if isinstance(source, pd.Series):
        source = source.to_frame("value" if source.name is None else source.name)
    if isinstance(source, pd.DataFrame):
        return Table(layout.from_frame(source, f"the {what} table"), decimal)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"the {what} table is of type {type(source).__name__}. Give a file path or a DataFrame."
        )
    path, sheet = split_sheet(source)
    name, data = str(path), read_bytes(path, what)
    if workbook.is_workbook(data):
        sheet, rows, notes = workbook.read_sheet(data, name, sheet)
        grid = layout.from_rows(rows, f"{name}#{sheet}", None)
        grid.notes += notes
    elif sheet is not None:
        raise InputError(f"{name} is not a workbook, so it has no sheets. Remove '#{sheet}'.")
    else:
        small = len(data) <= _MOST_REMEMBERED and isinstance(encoding, str | None)
        parse = _remembered_grid if small else _text_grid
        grid = parse(data, name, encoding)
    # A table adds to its notes as it is read.
    return Table(replace(grid, notes=list(grid.notes)), decimal)


def _text_grid(data: bytes, name: str, encoding: str | None) -> Grid:
    text, notes = decode(data, name, encoding)
    separator, rows = delimited.split(text, name)
    grid = layout.from_rows(rows, name, separator, delimited.count_rows(text))
    grid.notes += notes
    return grid


#: The runs of a study read the same few files. The key is their content, so it is never stale.
_remembered_grid = lru_cache(maxsize=16)(_text_grid)


def split_sheet(source: str | os.PathLike[str]) -> tuple[Path, str | None]:
    """The file and the sheet in ``"book.xlsx#Sheet"``. Either may have a # of its own."""
    text = os.path.expanduser(source)  # noqa: PTH111 (Path's raises on an unknown user)
    for at in (len(text), *(at for at, letter in enumerate(text) if letter == "#")):
        if os.path.isfile(text[:at]):  # noqa: PTH113 (Path's raises on an overlong name)
            return Path(text[:at]), text[at + 1 :] or None
    return Path(text), None


def read_bytes(path: Path, what: str) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the path of the {what} file in it.")
        with path.open("rb") as file:
            fits = path.stat().st_size <= limits.MAX_FILE_BYTES
            # A pipe reports no size, so the read is bounded too.
            data = file.read(limits.MAX_FILE_BYTES + 1) if fits else b""
    except FileNotFoundError:
        raise InputError(f"the {what} file {path} does not exist. Check the path.") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(
            f"the {what} file {str(path)[:200]} cannot be read: {reason}. Check the path."
        ) from None
    if not fits or len(data) > limits.MAX_FILE_BYTES:
        raise InputError(
            f"{path} is larger than the limit of {limits.MAX_FILE_BYTES // 10**6} MB. "
            "Keep only the rows and columns that the analysis needs."
        )
    return data


def warn_of(notes: Iterable[str]) -> None:
    """Issue each note as a warning, at the line that called the caller."""
    for note in notes:
        warnings.warn(note, AssessmentWarning, stacklevel=3)


class Table:
    """Columns that are given a type as they are asked for. Made by ``read_table``.

    Column names are matched without regard to case, accents, spacing, punctuation or a unit in
    brackets. Rows count from 0. A typed column is a new array, or else one ``InputError`` names
    all its bad cells; read several inside ``Faults.collecting()`` to report them together.
    """

    def __init__(self, grid: Grid, decimal: str | None, rows: np.ndarray | None = None) -> None:
        self._grid = grid
        self._decimal = decimal
        self._rows = np.arange(len(grid.lines)) if rows is None else rows
        self.name = grid.name
        self.columns = tuple(grid.columns)
        self.unnamed = grid.unnamed

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        return f"<Table {self.name}: {len(self)} rows of {listed(self.columns)}>"

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed in reading so far, which the user should be told."""
        return tuple(dict.fromkeys(self._grid.notes))

    def take(self, rows: np.ndarray) -> "Table":
        """Some of the rows, by mask or position. Messages still give their lines in the file."""
        return Table(self._grid, self._decimal, self._rows[rows])

    def find(self, *names: str) -> str | None:
        """The header of the first of ``names`` that the table has, or None."""
        for name in names:
            found = matching(name, self.columns)
            if len(found) > 1:
                raise InputError(
                    f"{self.name}: the columns {listed(found)} could each be {name!r}. "
                    "Rename or remove all but one."
                )
            if found:
                return found[0]
        return None

    def column(self, name: str, *aliases: str) -> str:
        """As ``find``, but an absent column is an error that suggests the nearest."""
        found = self.find(name, *aliases, *(YEAR if name == "year" else ()))
        if found is None:
            raise InputError(f"{self.name}: {unknown_name('column', name, self.columns)}")
        return found

    def place(self, row: int) -> str:
        """'line 12'."""
        return f"{self._grid.row_word} {self._grid.lines[self._rows[row]]}"

    def where(self, row: int, column: str | None = None) -> str:
        """The start of a message: "catch.csv, line 12, column 'Japan'"."""
        cell = "" if column is None else f", column {self.column(column)!r}"
        return f"{self.name}, {self.place(row)}{cell}"

    def cell(self, row: int, column: str) -> str:
        """A cell as it was written."""
        return self._cells(column).text.iloc[self._rows[row]]

    def cells(self, column: str) -> pd.Series:
        """A column as it was written."""
        return self._cells(column).text.iloc[self._rows]

    def refuse(self, rows: np.ndarray, column: str, problem: str) -> None:
        """Raise "<where>: <value> <problem>" for the rows in a mask, if there are any."""
        bad = np.flatnonzero(rows)
        faults = Faults()
        for row in bad[:_MOST_CELLS_NAMED]:
            value = self.cell(row, column)
            shown = repr(value[:60]) if value else "an empty cell"
            faults.add(f"{self.where(row, column)}: {shown} {problem}")
        if (more := len(bad) - _MOST_CELLS_NAMED) > 0:
            faults.add(f"{self.name}, column {self.column(column)!r}: {more:,} more like these.")
        faults.raise_any()

    def missing(self, column: str) -> np.ndarray:
        """Which cells are empty, or hold a mark such as NA or a dash."""
        return self._cells(column).missing[self._rows]

    def is_numeric(self, column: str) -> bool:
        """Whether most filled cells are numbers; ``numbers`` then names any that are not."""
        filled = ~self.missing(column)
        return bool(2 * self._cells(column).readings.readable[self._rows].sum() > filled.sum())

    def numbers(
        self,
        column: str,
        *,
        optional: bool = False,
        minimum: float | None = None,
        positive: bool = False,
        whole: bool = False,
        percent: bool = False,
    ) -> np.ndarray:
        """Finite floats. If ``optional``, missing cells are NaN; if ``percent``, 20% is 0.2."""
        readings, missing = self._cells(column).readings, self.missing(column)
        mark, doubtful = self._decimal_mark(column)
        values, doubtful = readings.under(mark)[self._rows], doubtful[self._rows]
        in_percent = readings.percent[self._rows]
        unreadable = (
            ~readings.readable[self._rows] | np.isinf(values) | (in_percent & (not percent))
        )
        other_mark, ambiguous = np.isnan(values) & ~unreadable, doubtful & ~unreadable
        values[unreadable | doubtful] = np.nan
        values[in_percent] /= 100
        blank = ", or leave it empty if there is no value" if optional else ""
        checks = [
            (missing & (not optional), "stands where a number is needed. Fill it in."),
            (unreadable & ~missing, f"is not a number. Write digits only{blank}."),
            (other_mark, f"does not fit the decimal mark {mark!r}. Use one mark throughout."),
            (
                ambiguous & (ambiguous.cumsum() == 1),  # One setting mends them all.
                "is ambiguous, as is any like it in the column: its mark may be a decimal mark or "
                "separate thousands. Set `decimal` to '.' if this file writes a thousand as "
                "1,000, or to ',' if as 1.000.",
            ),
        ]
        if positive:
            checks.append((values <= 0, f"is not above zero. Correct it{blank}."))
        if minimum is not None:
            low = "is negative" if minimum == 0 else f"is below {minimum:g}"
            checks.append((values < minimum, f"{low}. Correct it{blank}."))
        if whole:
            checks.append((values % 1 > 0, "is not a whole number. Correct it."))
            checks.append((np.abs(values) > 2**53, "is too large. Correct it."))
        self._check(column, checks)
        return values + 0.0  # turns -0 into 0

    def integers(self, column: str, *, minimum: int | None = None) -> np.ndarray:
        """Whole numbers, none missing."""
        return self.numbers(column, minimum=minimum, whole=True).astype(np.int64)

    def years(self, column: str = "year") -> np.ndarray:
        """Whole years, none missing, within the limit on their span."""
        return self.times(column, whole=True).astype(np.int64)

    def times(self, column: str, *, whole: bool = False) -> np.ndarray:
        """As ``years``, with any fraction of the year: 2000.5 is the middle of 2000."""
        readings = self._cells(column).readings
        # A spreadsheet may have grouped the digits: 1,990 and 1.990 can only be 1990.
        values = np.fmax(readings.point, readings.comma)[self._rows]
        valid = (values >= limits.EARLIEST_YEAR) & (values <= limits.LATEST_YEAR)
        valid &= ((values == np.round(values)) | (not whole)) & ~readings.percent[self._rows]
        self.refuse(~valid, column, "is not a year. Write one whole year, such as 1995.")
        years = values.astype(np.int64)
        if years.size and np.ptp(years) >= limits.MAX_YEARS:
            self.refuse(
                np.arange(len(years)) == np.abs(years - np.median(years)).argmax(),
                column,
                f"makes the years run from {years.min()} to {years.max()}, past the limit of "
                f"{limits.MAX_YEARS} years. Correct it, or use a shorter period.",
            )
        return values

    def numbers_or_nan(self, column: str) -> np.ndarray:
        """The cells that are numbers, unchecked: to judge a column by, and never to use."""
        return self._cells(column).readings.under(self._decimal_mark(column)[0])[self._rows]

    def text(self, column: str, *, optional: bool = False, na_is_name: bool = False) -> np.ndarray:
        """Strings with tidy spacing, as an object array. If ``optional``, missing cells are "".

        ``na_is_name`` keeps NA, which may be the North Atlantic, from counting as missing.
        """
        cells, missing = self.cells(column), self.missing(column)
        if na_is_name:
            missing &= (cells != "NA").to_numpy(bool)
        if not optional:
            self.refuse(missing, column, "counts as missing, but a name is needed. Fill it in.")
        codes, distinct = pd.factorize(cells)
        values = np.array([tidy(cell) for cell in distinct], dtype=object)[codes]
        values[missing] = ""
        return values

    def dates(
        self, column: str, *, optional: bool = False, day_first: bool | None = None
    ) -> np.ndarray:
        """Days as ``datetime64[D]``. If ``optional``, missing cells are NaT.

        Whether 01/02/2003 is in February is settled by ``day_first``, or else by the other dates
        in the column; failing both it is an error.
        """
        codes, distinct = pd.factorize(self._cells(column).text)
        pairs = np.array([read_date(cell) for cell in distinct], dtype="datetime64[D]")
        by_day, by_month = pairs[codes].T
        no_day, no_month = np.isnat(by_day), np.isnat(by_month)
        only_day, only_month = (no_month & ~no_day).sum(), (no_day & ~no_month).sum()
        settled = day_first is not None or bool(only_day or only_month)
        if day_first is None:
            day_first = bool(only_day >= only_month)
        values = (by_day if day_first else by_month)[self._rows]
        missing, unreadable = self.missing(column), (no_day & no_month)[self._rows]
        checks = [
            (missing & (not optional), "stands where a date is needed. Fill it in."),
            (unreadable & ~missing, "is not a date. Write it as 2003-02-01 (year, month, day)."),
            (
                np.isnat(values) & ~unreadable,
                f"is not a date with the {'day' if day_first else 'month'} first. "
                "Use one order throughout.",
            ),
            (
                (by_day != by_month)[self._rows] & ~unreadable & (not settled),
                "may have the day or the month first. Set `day_first` to true or false.",
            ),
        ]
        self._check(column, checks)
        if any(map(has_short_year, distinct[~np.isnat(pairs).all(axis=1)])):
            self._grid.notes.append(
                f"{self.name}, column {self.column(column)!r}: dates with two-digit years were "
                "read with the year last, and within the past hundred years."
            )
        return values

    def _cells(self, column: str) -> Column:
        return self._grid.columns[column if column in self._grid.columns else self.column(column)]

    def _check(self, column: str, checks: Iterable[tuple[np.ndarray, str]]) -> None:
        faults = Faults()
        for rows, problem in checks:
            with faults.collecting():
                self.refuse(rows, column, problem)
        faults.raise_any()

    def _decimal_mark(self, column: str) -> tuple[str, np.ndarray]:
        """A column's decimal mark, by its own cells or else the file's, and the cells in doubt."""
        readings = self._cells(column).readings
        doubtful = readings.ambiguous
        marks = {self._decimal} if self._decimal else readings.marks()
        if not marks and doubtful.any():
            marks = self._grid.marks
        if len(marks) == 1:
            return next(iter(marks)), np.zeros_like(doubtful)
        if self._grid.point_is_usual:
            # Only 1,234 stays in doubt: it is the one that a decimal point makes larger.
            doubtful &= np.abs(readings.point) > np.abs(readings.comma)
        return min(".,", key=lambda mark: np.isnan(readings.under(mark)).sum()), doubtful
