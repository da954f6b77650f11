"""The cells of a table, whatever they came from, before any is given a type."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

import numpy as np
import pandas as pd

from bayes_shark.errors import InputError
from bayes_shark.inputs import limits
from bayes_shark.inputs.numerals import MISSING, Readings, read_numbers


class StoredNumber(str):
    """The text of a cell that its source holds as a number, so its decimal mark is certain."""

    __slots__ = ()


def cell_text(value: object) -> str:
    """A cell of a workbook or a DataFrame as text."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool | np.bool_):
        return str(bool(value)).upper()
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, int | float | np.integer | np.floating):
        return "" if value != value else StoredNumber(str(value).removesuffix(".0"))
    return value.isoformat() if isinstance(value, date) else str(value)


class Column:
    """One column, as text, as stored numbers (NaN for a cell that is not one), or both."""

    def __init__(self, text: pd.Series | None, stored: np.ndarray | None = None) -> None:
        self._text = text
        self.stored = stored

    @classmethod
    def of(cls, cells: Sequence[str], *, mixed: bool) -> "Column":
        stored = None
        if mixed:
            stored = np.array([float(c) if type(c) is StoredNumber else np.nan for c in cells])
        return cls(pd.Series(cells, dtype="str").str.strip(), stored)

    @classmethod
    def joined(cls, parts: Sequence["Column"]) -> "Column":
        stored = [part.stored for part in parts if part.stored is not None]
        text = pd.concat([part.text for part in parts], ignore_index=True)
        return cls(text, np.concatenate(stored) if stored else None)

    def take(self, rows: np.ndarray) -> "Column":
        return Column(
            None if self._text is None else self._text.iloc[rows].reset_index(drop=True),
            None if self.stored is None else self.stored[rows],
        )

    @cached_property
    def text(self) -> pd.Series:
        if self._text is not None:
            return self._text
        codes, distinct = pd.factorize(self.stored, use_na_sentinel=False)
        spelt = pd.Series([cell_text(value) for value in distinct], dtype="str")
        return spelt.iloc[codes].reset_index(drop=True)

    @cached_property
    def missing(self) -> np.ndarray:
        if self._text is None and self.stored is not None:
            return np.isnan(self.stored)
        codes, distinct = pd.factorize(self.text)
        return np.array([cell in MISSING for cell in distinct.tolist()], dtype=bool)[codes]

    @cached_property
    def readings(self) -> Readings:
        if self.stored is None:
            return read_numbers(self.text)
        if self._text is None:
            return Readings(self.stored, self.stored, np.zeros(len(self.stored), dtype=bool))
        written = np.isnan(self.stored)
        found = read_numbers(self._text.where(written, ""))
        point, comma = (np.where(written, found.under(mark), self.stored) for mark in ".,")
        return Readings(point, comma, found.percent)


@dataclass
class Grid:
    """Named columns of equal length, and where each row stands in its source."""

    name: str
    columns: dict[str, Column]
    lines: Sequence[object] | np.ndarray
    row_word: str = "line"
    # True where 1.234 is a decimal unless the table shows otherwise.
    point_is_usual: bool = False
    unnamed: tuple[str, ...] = ()
    notes: list[str] = field(default_factory=list)

    @cached_property
    def marks(self) -> set[str]:
        """The decimal marks proved by the columns that hold numbers."""
        found: set[str] = set()
        for column in self.columns.values():
            if column.readings.readable.sum() >= 0.9 * (~column.missing).sum():
                found |= column.readings.marks()
        return found


def check_size(name: str, rows: int, columns: int, cells: int = 0) -> None:
    for count, limit, things in (
        (rows, limits.MAX_ROWS, "rows"),
        (columns, limits.MAX_COLUMNS, "columns"),
        (cells or rows * columns, limits.MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(
                f"{name} has more than the limit of {limit:,} {things}. "
                "Keep only the rows and columns that the analysis needs."
            )
