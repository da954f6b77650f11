"""Finding the table among rows of cells: its header, its body, and what surrounds them."""

import re
from array import array
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np
import pandas as pd

from bayes_shark.errors import Faults, InputError
from bayes_shark.inputs.delimited import Row
from bayes_shark.inputs.grid import Column, Grid, cell_text, check_size
from bayes_shark.inputs.names import YEAR, is_one_of, listed, tidy
from bayes_shark.inputs.numerals import MISSING, is_number

_HEAD_ROWS = 100
_CELLS_AT_ONCE = 200_000
_UNIT = re.compile(
    r"[(\[].*[)\]]|m?t|kg|tonnes?|tons?|n|numbers?|fish|c?m|%|yr|years?|yyyy|units?|[-=:]*", re.I
)
# What R, readr and pandas call a column of row names that they have read back.
_ROW_NAMES = re.compile(r"X(\.\d)?|\.\.\.1|Unnamed: 0(\.\d)?|")


def from_rows(rows: Iterator[Row], name: str, separator: str | None, height: int = 0) -> Grid:
    """The table in the rows of a text file, or of a sheet if there is no ``separator``.

    ``height`` is about how many rows there are, so that too large a table is refused unread.
    """
    row_word = "line" if separator else "row"
    rows = (row for row in rows if not MISSING.issuperset(map(str.strip, row[1])))
    head = list(islice(rows, _HEAD_ROWS))
    if not head:
        raise InputError(f"{name} is empty. It needs a header and at least one row of data.")
    check_size(name, 1, max(len(cells) for _, cells in head))
    stripped = [[cell.strip() for cell in cells] for _, cells in head]
    at = _find_header(stripped)
    if at is None:
        raise InputError(
            f"{name}, {row_word} {head[0][0]}: there is no header above the data. "
            "Add a row of column names, such as 'year,catch'."
        )
    header = [tidy(cell) for cell in stripped[at]]
    header[0] = header[0].removeprefix("#").strip() if _has_year(header[:1]) else header[0]
    check_size(name, height, len(header))
    start = at + 1 + _is_units(stripped[at + 1 : at + 3])
    notes = []
    if _lacks_row_name_header(header, stripped[start:]):
        header.insert(0, "")
        if separator == ",":
            notes.append(
                f"{name} has one more cell in each line than in its header; the first was taken "
                "as a row name. If a number holds a comma instead, put it in quotation marks."
            )
    body = chain(head[start:], rows)
    columns, lines, lengths = _collect(body, len(header), name, separator)

    keep = ~_is_aside(columns, header, lines, lengths)
    if not keep.all():
        skipped = listed(lines[~keep]).replace("'", "")
        notes.append(f"{name}: skipped {row_word} {skipped} (a remark, or the header again).")
        columns = [column.take(np.flatnonzero(keep)) for column in columns]
        lines, lengths = lines[keep], lengths[keep]
    needed = max((place + 1 for place, title in enumerate(header) if title), default=0)
    if separator and (short := lines[lengths < needed]).size:
        fault = f"{name}, line {short[0]}: there are fewer cells than column names"
        if separator == " ":
            raise InputError(f"{fault}. Write NA for a missing value, and quote names with spaces.")
        notes.append(f"{fault} ({short.size} such lines); the last columns were taken as blank.")
    named, unnamed = _name_columns(header, columns, name, len(lines))
    return Grid(name, named, lines, row_word, separator in (",", " "), unnamed, notes)


def from_frame(frame: pd.DataFrame, name: str) -> Grid:
    """The table in a DataFrame. An index that has a name, or holds years, counts as a column."""
    check_size(name, *frame.shape)
    if frame.columns.nlevels > 1:
        raise InputError(f"{name} has several levels of column names. Flatten them to one.")
    header = [tidy(cell_text(title)) for title in frame.columns]
    columns = [_frame_column(frame.iloc[:, place]) for place in range(len(header))]
    for level in reversed(range(frame.index.nlevels)):
        title = tidy(cell_text(frame.index.names[level]))
        column = _frame_column(frame.index.get_level_values(level).to_series())
        if title not in header if title else (not _has_year(header) and _holds_years(column)):
            header, columns = [title or "year", *header], [column, *columns]
    filled = np.zeros(len(frame), dtype=bool)
    for column in columns:
        filled |= ~column.missing
    rows = np.flatnonzero(filled)
    named, unnamed = _name_columns(header, [c.take(rows) for c in columns], name, len(rows))
    plain = frame.index.nlevels == 1 and frame.index.is_unique
    return Grid(name, named, frame.index[rows] if plain else rows, "row", True, unnamed)


def _frame_column(values: pd.Series) -> Column:
    if values.dtype.kind in "iuf":
        column = Column(None, values.to_numpy(float, na_value=np.nan, copy=True))
        if values.dtype.kind == "f" or not (values.abs() > 2**53).any():
            return column
    if isinstance(values.dtype, pd.StringDtype):
        return Column(values.fillna("").astype("str").str.strip().reset_index(drop=True))
    return Column.of([cell_text(value) for value in values], mixed=True)


def _has_year(cells: list[str]) -> bool:
    return any(is_one_of(cell, YEAR) for cell in cells if cell[:1] not in "0123456789")


def _holds_years(column: Column) -> bool:
    values = column.readings.point[~column.missing]
    return bool(values.size and np.isin(values, range(1700, 2201)).all())


def _find_header(rows: list[list[str]]) -> int | None:
    """The row above the data that looks most like column names."""
    filled = [[cell for cell in row if cell not in MISSING] for row in rows]
    numeric = [any(map(is_number, cells)) for cells in filled] + [False]
    width = Counter(map(len, rows[len(rows) // 2 :])).most_common(1)[0][0]

    def likeness(at: int) -> tuple[int, ...]:
        count = len(filled[at])
        several = count >= min(2, width)
        return (
            several and _has_year(filled[at]),
            not rows[at][0].startswith("#"),
            several and not numeric[at],
            min(count + (not rows[at][0] and several), width),
            numeric[at + 1],
        )

    names, headed = [], False
    for at, cells in enumerate(filled):
        if len(cells) > 1 and (is_number(cells[0]) or (headed and numeric[at])):
            break
        headed |= len(cells) > 1 and not numeric[at] and _has_year(cells)
        if not all(map(is_number, cells)) and rows[at] not in rows[:at]:
            names.append(at)
    return max(names, key=likeness, default=None)


def _is_units(rows: list[list[str]]) -> bool:
    """Whether the first of two rows below the header gives units, or rules the header off."""
    return (
        len(rows) == 2
        and all(map(_UNIT.fullmatch, rows[0]))
        and any(
            (unit not in MISSING or len(unit) > 2) and is_number(below)
            for unit, below in zip(*rows, strict=False)
        )
    )


def _lacks_row_name_header(header: list[str], body: list[list[str]]) -> bool:
    """R's write.table gives its row names no header cell at all."""
    if not body or any(len(row) != len(header) + 1 for row in body):
        return False
    first = [row[0] for row in body]
    if not all(map(str.isdecimal, first)) or len(set(first)) < len(first):
        return False
    # Numbers split at an unquoted comma give the same shape, but the years then come first.
    shifted = _has_year(header[:1]) and not _holds_years(
        Column.of([row[1] for row in body], mixed=False)
    )
    return any(row[-1] for row in body) and len(header) > 1 and not shifted


def _collect(
    body: Iterator[Row], width: int, name: str, separator: str | None
) -> tuple[list[Column], np.ndarray, np.ndarray]:
    """The columns, each row's line, and how many cells it had. Batches bound the memory."""
    faults = Faults()
    parts: list[list[Column]] = [[] for _ in range(width)]
    lines, lengths = array("q"), array("q")
    # One flat list, since many lists kept alive would keep the garbage collector busy.
    batch: list[str] = []

    def store() -> None:
        faults.raise_any()
        check_size(name, len(lines), width)
        for place, part in enumerate(parts):
            part.append(Column.of(batch[place::width], mixed=separator is None))
        batch.clear()

    for line, cells in body:
        lines.append(line)
        lengths.append(len(cells))
        if len(cells) != width:
            if cells[0].startswith("#") and len(cells) > width:
                cells = cells[:1]
            if extra := "".join(cells[width:]).strip():
                faults.add(
                    f"{name}, {'line' if separator else 'row'} {line}: {extra[:40]!r} is beyond "
                    f"the {width} columns of the header. Name its column, or put quotation marks "
                    f"around any cell that holds {separator or ','!r}."
                )
            cells = cells[:width] + [""] * (width - len(cells))
        batch += cells
        if len(batch) >= _CELLS_AT_ONCE:
            store()
    store()
    if not lines:
        raise InputError(f"{name} has a header but no rows of data. Add the data below it.")
    return [Column.joined(part) for part in parts], np.array(lines), np.array(lengths)


def _is_aside(
    columns: list[Column], header: list[str], lines: np.ndarray, lengths: np.ndarray
) -> np.ndarray:
    """Which rows are comments, footnotes or repeats of the header."""
    empty = [(column.text == "").to_numpy(bool) for column in columns]
    used = [place for place, cells in enumerate(empty) if not cells.all()]
    if len(used) < 2:
        return np.zeros(len(lines), dtype=bool)
    first = columns[used[0]].text
    alone = np.logical_and.reduce([empty[place] for place in used[1:]])
    aside = alone & first.str.startswith("#").to_numpy(bool)
    aside |= np.logical_and.reduce([columns[place].text == header[place] for place in used])

    end = len(lines)
    while end > max(1, len(lines) - 20) and _is_remark(columns, used, end - 1):
        end -= 1
    for row in range(end, len(lines)):
        # A lone word may be a record with only its name filled in, unless it is set apart.
        apart = lines[row] > lines[row - 1] + 1
        lone = alone[row] and (lengths[row] == 1 or is_number(first.iloc[end - 1]))
        if apart or lone or re.match(r"[*#]|(sources?|notes?)\b", first.iloc[row], re.I):
            aside[row:] = True
            break
    return aside


def _is_remark(columns: list[Column], used: list[int], row: int) -> bool:
    """Whether a row is words only, under a table that has numbers."""
    cells = [columns[place].text.iloc[row] for place in used]
    if not cells[0] or cells[0][0].isdigit() or any(map(is_number, cells)):
        return False
    has_numbers = any(is_number(columns[place].text.iloc[0]) for place in used)
    return has_numbers and not any(cell and cell in MISSING for cell in cells)


def _name_columns(
    header: list[str], columns: list[Column], name: str, height: int
) -> tuple[dict[str, Column], tuple[str, ...]]:
    """The columns by name, without row names and empty margins, and those that had no name."""
    if not height:
        raise InputError(f"{name} has no rows of data. Add at least one.")
    named: dict[str, Column] = {}
    unnamed = []
    for place, (title, column) in enumerate(zip(header, columns, strict=True), 1):
        if (not title or title.startswith("Unnamed: ")) and column.missing.all():
            continue
        if not named and len(header) > 1 and _ROW_NAMES.fullmatch(title):
            if not _has_year(header) and _holds_years(column):
                title = "year"
            elif _holds_row_numbers(column, titled=title.startswith("X")):
                continue
        if not title:
            title = f"column {place}"
            unnamed.append(title)
        if title in named:
            raise InputError(f"{name}: two columns are named {title!r}. Rename or remove one.")
        named[title] = column
    return named, tuple(unnamed)


def _holds_row_numbers(column: Column, *, titled: bool) -> bool:
    values = column.readings.point
    if not (np.isfinite(values).all() and (values % 1 == 0).all()):
        return False
    if titled:
        return np.array_equal(values, np.arange(1, len(values) + 1))
    return len(np.unique(values)) == len(values)
