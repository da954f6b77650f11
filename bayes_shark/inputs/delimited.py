"""From the text of a file to rows of cells: which separator, and where each row begins."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, groupby

import numpy as np

from bayes_shark.errors import InputError
from bayes_shark.inputs.grid import check_size
from bayes_shark.inputs.numerals import is_number

type Row = tuple[int, list[str]]

_SEPARATORS = "\t;|,"
_DECLARED = re.compile(r'"?sep=([^\r\n])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_BLOCK = 1_000_000
_END = "\x00end"


def split(text: str, name: str) -> tuple[str, Iterator[Row]]:
    """The separator, and each row with the number of its first line."""
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    lines = text.count("\n")
    check_size(name, lines - 1, 1)
    if (declared := _DECLARED.match(text)) and declared[1] != '"':
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _sniff([line for line in text[:100_000].split("\n") if line.strip()][:100])
    cells = _count_words(text) if separator == " " else text.count(separator) + lines
    check_size(name, 0, 0, cells=cells)
    return separator, _rows(text, separator, name)


def count_rows(text: str) -> int:
    """The lines after the first that are not empty."""
    return len(re.findall(r"[\r\n][^\r\n]", text))


def _count_words(text: str) -> int:
    count = 0
    for start in range(0, len(text), _BLOCK):
        block = text[start : start + _BLOCK + 1].encode(errors="replace")
        blank = np.frombuffer(block, np.uint8) <= ord(" ")
        count += int(np.count_nonzero(blank[1:] & ~blank[:-1]))
    return count


def _reader(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _sniff(lines: list[str]) -> str:
    """The separator that divides most lines and leaves the most cells that are numbers."""
    lines = [line for line in lines if not line.startswith("#")] or lines

    def score(separator: str) -> tuple[int, int]:
        rows = [row for row in _reader(lines, separator) if len(row) > 1]
        numbers = sum(is_number(cell.strip()) for row in rows for cell in row[:50])
        if not numbers and len(rows) <= len(lines) / 2:
            return 0, 0
        return numbers, max(Counter(map(len, rows)).values())

    scores = {separator: score(separator) for separator in _SEPARATORS}
    if regular := [separator for separator in _SEPARATORS if _is_regular(lines, separator)]:
        return max(regular, key=scores.__getitem__)
    best = max(scores, key=scores.__getitem__) if any(map(any, scores.values())) else ","
    # Spaces also group thousands and divide words, so they never beat regular tabs or semicolons.
    doubtful = best == "," or sum(best in line for line in lines) < len(lines) / 2
    spaced = sum(len(row) > 1 for row in _reader(lines, " ")) > len(lines) / 2
    return " " if doubtful and spaced and score(" ")[0] > scores[best][0] else best


def _is_regular(lines: list[str], separator: str) -> bool:
    """Whether a header and the unbroken run of lines below it, most of the file, are divided."""
    unquoted = re.sub(r'"[^"]*"', "x", "\n".join(lines)).split("\n")
    runs = [list(run) for has, run in groupby(unquoted, lambda line: separator in line) if has]
    run = max(runs, key=len, default=[])
    if len(run) < 2 or len(run) <= len(unquoted) / 2:
        return False
    # A comma between digits may be a decimal mark, so it cannot show that a line is a header.
    return separator != "," or re.search(r"(?<!\d),|,(?!\d)", run[0]) is not None


def _lines(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK) + 1 or len(text)
        if end - start > 2 * _BLOCK:
            raise csv.Error
        yield from (line + "\n" for line in text[start:end].removesuffix("\n").split("\n"))
        start = end


def _rows(text: str, separator: str, name: str) -> Iterator[Row]:
    reader = _reader(chain(_lines(text), [_END]), separator)
    line = 1
    try:
        for row in reader:
            last = reader.line_num  # type: ignore[attr-defined]
            if last > line and _swallows_rows(row, separator):
                break
            if row == [_END]:
                return
            yield line, row
            line = last + 1
    except csv.Error:
        raise InputError(
            f"{name}, line {line} or soon after: a cell or a line is far too long for a table. "
            'Look for a quotation mark (") that is not closed, or for lost line ends.'
        ) from None
    raise InputError(
        f'{name}, line {line}: a quotation mark (") is not closed. Close it or remove it.'
    )


def _swallows_rows(row: list[str], separator: str) -> bool:
    """Whether a cell that spans lines is really several rows caught by a stray quotation mark."""
    return _END in row[-1] or any(
        cell.count(separator) == cell.count("\n") * (len(row) - 1) > 0 for cell in row
    )
