"""A workbook of tables: a contents sheet, a labelled sheet for each, and a glossary."""

import io
import math
import re
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayes_shark.report.blocks import width
from bayes_shark.report.cells import NAMING, flat
from bayes_shark.report.findings import check_label
from bayes_shark.report.glossary import Glossary, split, table_words

if TYPE_CHECKING:
    from xlsxwriter.format import Format
    from xlsxwriter.worksheet import Worksheet

#: The rows of a table that a sheet takes. Excel holds a few more than a million.
MOST_ROWS = 1_000_000
_CONTENTS, _GLOSSARY = "Contents", "Glossary"
_WIDEST = 60
_LOOKS: dict[str, dict[str, object]] = {
    "title": {"bold": True, "font_size": 14},
    "heading": {"bold": True, "text_wrap": True, "valign": "bottom", "bg_color": "#E6F1F8"},
    "code": {"font_color": "#555555", "italic": True, "bottom": 1},
    "text": {"text_wrap": True, "valign": "top"},
    "line": {},
}


def workbook(
    title: str, notes: Sequence[str], tables: Mapping[str, pd.DataFrame], glossary: Glossary
) -> bytes:
    """The content of an xlsx file. Numbers keep their precision, and text is never a formula.

    ``notes`` go under the title on the contents sheet. ``tables`` are by their CSV files' names.
    """
    from xlsxwriter import Workbook

    buffer = io.BytesIO()
    with Workbook(buffer, {"in_memory": True}) as book:
        formats = {name: book.add_format(look) for name, look in _LOOKS.items()}
        for places in range(12):
            shown = {"num_format": "#,##0." + "0" * places if places else "#,##0", "valign": "top"}
            formats[f"{places} places"] = book.add_format(shown)
        contents, names = _Sheet(book.add_worksheet(_CONTENTS), formats), _sheet_names(tables)
        for name, frame in tables.items():
            _Sheet(book.add_worksheet(names[name]), formats).table(name, flat(frame), glossary)
        _Sheet(book.add_worksheet(_GLOSSARY), formats).glossary(_terms(tables, glossary))
        contents.contents(title, notes, {name: len(tables[name]) for name in tables}, names)
    return buffer.getvalue()


def _sheet_names(tables: Mapping[str, pd.DataFrame]) -> dict[str, str]:
    """Excel wants at most 31 characters, few symbols, and no two names alike in any case."""
    names, taken = {}, {_CONTENTS.lower(), _GLOSSARY.lower(), "history"}
    for table in tables:
        name = stem = re.sub(r"[\[\]:*?/\\]", " ", table_words(table).title)[:31].strip("' ")
        count = 1
        while not name or name.lower() in taken:
            name = f"{stem[:27]} {(count := count + 1)}"
        names[table] = name
        taken.add(name.lower())
    return names


def _terms(tables: Mapping[str, pd.DataFrame], glossary: Glossary) -> list[tuple[str, ...]]:
    """``label, unit, meaning, name`` for each quantity and heading that the tables use."""
    names, terms = set[str](), set[tuple[str, ...]]()
    for table, frame in tables.items():
        for column in map(str, (frame := flat(frame)).columns):
            if column in NAMING:
                names |= {split(str(key))[0] for key in frame[column].unique()}
            heading, meaning = glossary.heading(column, table)
            if meaning == glossary[column].meaning:
                names.add(column)
            else:
                terms.add((heading, "", meaning, column))
    terms |= {
        (glossary.label(n, unit=False), glossary[n].unit, glossary[n].meaning, n) for n in names
    }
    return sorted((term for term in terms if term[2]), key=lambda term: (term[0].lower(), term))


class _Sheet:
    def __init__(self, sheet: "Worksheet", formats: Mapping[str, "Format"]) -> None:
        self._sheet, self._formats = sheet, formats

    def contents(
        self, title: str, notes: Sequence[str], rows: Mapping[str, int], names: Mapping[str, str]
    ) -> None:
        self._text(0, 0, title, "title")
        for row, note in enumerate(notes, start=1):
            self._sheet.merge_range(row, 0, row, 3, "", self._formats["text"])
            self._sheet.set_row(row, 15 * math.ceil(width(note) / 125))
            self._text(row, 0, note)
        top = len(notes) + 2
        listed = [
            *((names[n], table_words(n).about, count, f"{n}.csv") for n, count in rows.items()),
            (_GLOSSARY, "What each quantity and heading means.", None, ""),
        ]
        self._columns(top, ("Sheet", "What it holds", "Rows", "CSV file"), listed)
        for row, (name, *_) in enumerate(listed, start=top + 1):
            place = name.replace("'", "''")
            self._sheet.write_url(row, 0, f"internal:'{place}'!A1", string=name)

    def glossary(self, terms: Sequence[tuple[str, ...]]) -> None:
        self._text(0, 0, _GLOSSARY, "title")
        self._columns(2, ("Term", "Unit", "Meaning", "Name in CSV files and Python"), terms)

    def table(self, name: str, frame: pd.DataFrame, glossary: Glossary) -> None:
        """A title, a description, the headings, the CSV file's headings, and then the rows."""
        entry, shown = table_words(name), frame.head(MOST_ROWS)
        cut = f" Only the first {MOST_ROWS:,} rows fit; {name}.csv has all." * (
            len(shown) < len(frame)
        )
        self._text(0, 0, entry.title, "title")
        self._text(1, 0, entry.about + cut, "line")
        columns: list[tuple[str, str, Sequence[object]]] = []
        for at, column in enumerate(map(str, frame.columns)):
            values, heading = shown.iloc[:, at].tolist(), glossary.heading(column, name)[0]
            if column == "check" or column in NAMING:
                labels = {
                    key: check_label(key, glossary)
                    if column == "check"
                    else glossary.label(key, unit=entry.units)
                    for key in {*values}
                    if isinstance(key, str)
                }
                columns.append((heading, "", [labels.get(key) for key in values]))
                heading = "Name"
            columns.append((heading, column, values))
        for at, (heading, column, cells) in enumerate(columns):
            self._text(3, at, column, "code")
            self._column(2, 4, at, heading, cells)
        self._sheet.freeze_panes(4, 0)
        if columns:
            self._sheet.autofilter(3, 0, 3 + len(shown), len(columns) - 1)

    def _columns(self, top: int, headings: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
        for at, heading in enumerate(headings):
            self._column(top, top + 1, at, heading, [row[at] for row in rows])

    def _column(
        self, top: int, first: int, at: int, heading: str, values: Sequence[object]
    ) -> None:
        self._text(top, at, heading, "heading")
        texts = {value for value in values if isinstance(value, str)} | {*heading.split()}
        self._sheet.set_column(at, at, min(max([12, *map(width, texts)]) + 2, _WIDEST))
        for row, value in enumerate(values, start=first):
            self._cell(row, at, value)

    def _cell(self, row: int, column: int, value: object) -> None:
        if isinstance(value, bool | np.bool_):
            self._sheet.write_boolean(row, column, bool(value), self._formats["text"])
        elif isinstance(value, Integral):
            self._sheet.write_number(row, column, int(value), self._formats["text"])
        elif isinstance(value, Real):
            if math.isfinite(size := float(value)):
                places = max(2 - math.floor(math.log10(abs(size))), 0) if size else 0
                look = self._formats.get(f"{places} places", self._formats["text"])
                self._sheet.write_number(row, column, size, look)
            elif math.isinf(size):
                self._text(row, column, "∞" if size > 0 else "−∞")
        elif value is not None and value is not pd.NA and value != "":
            self._text(row, column, str(value))

    def _text(self, row: int, column: int, text: str, look: str = "text") -> None:
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for XML.
            self._sheet.write_rich_string(
                row, column, text[0], text[1], text[2:], self._formats[look]
            )
        else:
            self._sheet.write_string(row, column, text, self._formats[look])
