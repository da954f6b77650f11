"""Rows from one sheet of an Excel workbook."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from typing import Any
from xml.etree import ElementTree

from bayes_shark.errors import InputError, unknown_name
from bayes_shark.inputs import limits
from bayes_shark.inputs.delimited import Row
from bayes_shark.inputs.grid import cell_text, check_size
from bayes_shark.inputs.names import is_one_of, listed, matching

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_PROSE = ("read me", "notes", "info", "about", "metadata", "cover", "contents")
_FILLED_CELL = re.compile(rb'\br="([A-Z]{1,3})([0-9]{1,9})"[^<>]*(?<!/)>')
# The workbook library gives these as blanks: error values, and formulas never calculated.
_ERROR_CELL = re.compile(rb'<c (?=[^<>]*\bt="e")[^<>]*?\br="([A-Z]+)([0-9]+)".*?<v>([^<]*)<', re.S)
_UNCALCULATED = re.compile(
    rb'<c (?![^<>]*\bt="str")[^<>]*?\br="([A-Z]+)([0-9]+)"[^<>]*>'
    rb"<f\b[^<>]*>(?:[^<]*</f>)?(?:<v ?/>|<v></v>)?</c>"
)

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

        def load(title: str) -> tuple[Any, Hidden]:
            hidden = _survey(archive, parts[title], name) if archive else {}
            return book.get_sheet_by_name(title), hidden

        title, notes = _choose(book.sheet_names, sheet, name, lambda title: load(title)[0])
        return title, _rows(*load(title)), notes
    except (
        CalamineError,
        zipfile.BadZipFile,
        zlib.error,
        ElementTree.ParseError,
        LookupError,
        EOFError,
        RuntimeError,
    ):
        raise InputError(
            f"{name} cannot be read as an Excel workbook: it is damaged, has a password, or is "
            "another kind of file. Save it as xlsx or CSV."
        ) from None


def _choose(
    titles: list[str], sheet: str | None, name: str, load: Callable[[str], Any]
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
    hidden: Hidden = {}
    height = width = 0
    with archive.open(part) as stream:
        overlap = b""
        while block := stream.read(4_000_000):
            xml, overlap = overlap + block, block[-10_000:]
            if cells := _FILLED_CELL.findall(xml):
                height = max(height, *map(int, {row for _, row in cells}))
                width = max(width, *map(_column_number, {letters for letters, _ in cells}))
                check_size(name, height - 1, width)
            unread = _ERROR_CELL.findall(xml) if b't="e"' in xml else []
            if b"<f" in xml:
                unread += [(*cell, b"=uncalculated formula") for cell in _UNCALCULATED.findall(xml)]
            for letters, row, text in unread:
                place = _column_number(letters) - 1
                hidden.setdefault(int(row), {})[place] = text.decode(errors="replace")
    return hidden


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))


def _rows(sheet: Any, hidden: Hidden) -> Iterator[Row]:
    values = sheet.to_python(skip_empty_area=False)
    for number in range(1, max(len(values), *hidden, 0) + 1):
        row = [cell_text(value) for value in values[number - 1]] if number <= len(values) else []
        for place, text in hidden.get(number, {}).items():
            row += [""] * (place + 1 - len(row))
            row[place] = text
        yield number, row
