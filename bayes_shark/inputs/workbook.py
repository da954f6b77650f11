"""Rows from one sheet of an Excel workbook."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from typing import IO, TYPE_CHECKING
from xml.etree import ElementTree
from xml.parsers import expat

from bayes_shark.errors import InputError, unknown_name
from bayes_shark.inputs import limits
from bayes_shark.inputs.delimited import Row
from bayes_shark.inputs.grid import cell_text, check_size
from bayes_shark.inputs.names import is_one_of, listed, matching

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_PROSE = ("read me", "notes", "info", "about", "metadata", "cover", "contents")
_FILLED_CELL = re.compile(rb"""\br\s*=\s*["']([A-Z]{1,3})([0-9]{1,9})["'][^<>]*(?<!/)>""")
# The workbook library gives error values, and formulas never calculated, as blanks. Parsing a
# sheet for them is slow, so these first tell whether it can hold any.
_MAY_BE_ERROR = re.compile(rb"""t\s*=\s*["'](?:e["']|&)""")
_MAY_BE_UNCALCULATED = re.compile(rb"f(?:(?<=[</:]f)\s*>|(?<=[<:]f)[^<>]*/>)\s*<(?![\w:]*v>[^<])")

type Hidden = dict[int, dict[int, str]]


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def read_sheet(data: bytes, name: str, sheet: str | None) -> tuple[str, Iterator[Row], list[str]]:
    """The name of the sheet that was read, its rows with their numbers, and any notes."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        archive = _archive(data, name) if data.startswith(_ZIP) else None
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        parts = _sheet_parts(archive) if archive else {}

        def load(title: str) -> tuple["CalamineSheet", Hidden]:
            hidden = _survey(archive, parts[title], name) if archive else _old_errors(data, title)
            return book.get_sheet_by_name(title), hidden

        title, notes = _choose(book.sheet_names, sheet, name, lambda title: load(title)[0])
        return title, _rows(*load(title)), notes
    except (
        CalamineError,
        zipfile.BadZipFile,
        zlib.error,
        ElementTree.ParseError,
        expat.ExpatError,
        LookupError,
        EOFError,
        RuntimeError,
    ):
        raise InputError(
            f"{name} cannot be read as an Excel workbook: it is damaged, has a password, or is "
            "another kind of file. Save it as xlsx or CSV."
        ) from None


def _choose(
    titles: list[str], sheet: str | None, name: str, load: Callable[[str], "CalamineSheet"]
) -> tuple[str, list[str]]:
    """The sheet asked for, or else the only one that can hold a table."""
    notes = []
    if sheet is not None:
        if not (found := matching(sheet, titles)):
            raise InputError(f"{name}: {unknown_name('sheet', sheet, titles)}")
        titles = found
    elif len(titles) > 1:
        widths = {title: load(title).width for title in titles}
        titles = [title for title in titles if widths[title]] or titles[:1]
        tables = [title for title in titles if widths[title] > 1 and not is_one_of(title, _PROSE)]
        if len(tables) == 1 < len(titles):
            others = listed(title for title in titles if title not in tables)
            notes.append(f"{name}: the sheet {tables[0]!r} was read; {others} was taken as notes.")
            titles = tables
    if len(titles) > 1:
        raise InputError(
            f"{name} has several sheets: {listed(titles)}. Choose one, as in '{name}#{titles[0]}'."
        )
    return titles[0], notes


def _archive(data: bytes, name: str) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in archive.infolist()) > limits.MAX_UNPACKED_BYTES:
        raise InputError(
            f"{name} unpacks to more than the limit of {limits.MAX_UNPACKED_BYTES // 10**6} MB. "
            "Save the sheet that is needed as CSV."
        )
    return archive


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Where in the archive each sheet is kept."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
    parts = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        target = [targets[value] for key, value in sheet.items() if key.endswith("}id")].pop()
        parts[sheet.attrib["name"]] = target[1:] if target.startswith("/") else f"xl/{target}"
    return parts


def _survey(archive: zipfile.ZipFile, part: str, name: str) -> Hidden:
    """Refuse a sheet too large to lay out in memory, and find the cells that only seem blank."""
    height = width = 0
    suspect = False
    with archive.open(part) as stream:
        overlap = b""
        while block := stream.read(4_000_000):
            xml, overlap = overlap + block, block[-10_000:]
            if cells := _FILLED_CELL.findall(xml):
                height = max(height, *map(int, {row for _, row in cells}))
                width = max(width, *map(_column_number, {letters for letters, _ in cells}))
                check_size(name, height - 1, width)
            suspect = suspect or bool(_MAY_BE_ERROR.search(xml) or _MAY_BE_UNCALCULATED.search(xml))
    if not suspect:
        return {}
    with archive.open(part) as stream:
        return _UnreadCells(name).find(stream)


class _UnreadCells:
    """Finds a sheet's errors and uncalculated formulas, under any prefix, placed or in sequence."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.found: Hidden = {}
        self.row = self.column = 0
        self.kind = self.value = self.inside = ""
        self.has_formula = False

    def find(self, stream: IO[bytes]) -> Hidden:
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._text
        parser.ParseFile(stream)
        return self.found

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self.inside = tag.rpartition(":")[2]
        if self.inside == "row":
            number = attributes.get("r", "")
            self.row, self.column = int(number) if number.isdecimal() else self.row + 1, 0
        elif self.inside == "c":
            self.column += 1
            if place := re.fullmatch(r"([A-Z]{1,3})([0-9]{1,9})", attributes.get("r", "")):
                self.row, self.column = int(place[2]), _column_number(place[1].encode())
            self.kind, self.value, self.has_formula = attributes.get("t", "n"), "", False
        elif self.inside == "f":
            self.has_formula = True

    def _text(self, text: str) -> None:
        if self.inside == "v":
            self.value += text.strip()

    def _end(self, tag: str) -> None:
        self.inside = ""
        if tag.rpartition(":")[2] != "c":
            return
        uncalculated = self.has_formula and not self.value and self.kind not in ("str", "inlineStr")
        if uncalculated or self.kind == "e":
            check_size(self.name, self.row - 1, self.column)
            text = "=uncalculated formula" if uncalculated else self.value or "#ERROR"
            self.found.setdefault(self.row, {})[self.column - 1] = text


def _old_errors(data: bytes, title: str) -> Hidden:
    """The error values in a sheet of an xls file."""
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=data, on_demand=True, logfile=io.StringIO())
        sheet = book.sheet_by_name(title)
    except Exception as error:  # A damaged file raises many kinds.
        raise RuntimeError from error
    hidden: Hidden = {}
    for row in range(sheet.nrows):
        for place, kind in enumerate(sheet.row_types(row)):
            if kind == xlrd.XL_CELL_ERROR:
                text = xlrd.error_text_from_code.get(sheet.cell_value(row, place), "#ERROR")
                hidden.setdefault(row + 1, {})[place] = text
    return hidden


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _rows(sheet: "CalamineSheet", hidden: Hidden) -> Iterator[Row]:
    values = sheet.to_python(skip_empty_area=False)
    for number in range(1, max(len(values), *hidden, 0) + 1):
        row = [cell_text(value) for value in values[number - 1]] if number <= len(values) else []
        for place, text in hidden.get(number, {}).items():
            row += [""] * (place + 1 - len(row))
            row[place] = text
        yield number, row
