"""A file as Stock Synthesis sees it: values in order, whatever the line breaks."""

import codecs
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import numpy as np

from bayes_shark.errors import InputError
from bayes_shark.inputs.table import read_bytes

MAX_VALUES = 5_000_000
#: The first value of the row that ends a list.
END = -9999


def read_text(path: Path, kind: str) -> str:
    data = read_bytes(path, f"Stock Synthesis {kind}")
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    # Comments are often in a legacy code page, and do not matter.
    return data.decode("utf-16" if wide else "utf-8-sig", errors="replace")


def as_number(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return math.nan


@dataclass
class Rows:
    """A table, and the line of the file on which each row begins."""

    values: np.ndarray = field(default_factory=lambda: np.empty((0, 9)))
    lines: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=int))

    def __iter__(self) -> Iterator[tuple[np.ndarray, int]]:
        return zip(self.values, self.lines.tolist(), strict=True)

    def __len__(self) -> int:
        return len(self.lines)


class Values:
    """The words of a file outside its comments, and a place among them."""

    def __init__(self, text: str, name: str, kind: str) -> None:
        self.text, self.name, self.kind, self.at = text, name, kind, 0
        self.words: list[str] = []
        self.lines: list[int] = []
        for number, line in enumerate(re.split(r"\r\n|\r|\n", text), 1):
            words = line.partition("#")[0].split()
            self.words += words
            self.lines += [number] * len(words)
            if len(self.words) > MAX_VALUES:
                raise InputError(f"{name} has more than {MAX_VALUES:,} values. Check the file.")

    @classmethod
    def read(cls, path: Path, kind: str) -> Self:
        return cls(read_text(path, kind), str(path), kind)

    @property
    def line(self) -> int:
        """The line of the value that was last read."""
        return self.lines[self.at - 1]

    @property
    def left_on_line(self) -> int:
        """How many values there are from the next one to the end of its line."""
        lines = self.lines[self.at : self.at + 20]
        return lines.count(lines[0]) if lines else 0

    def fault(self, what: str, problem: str, at: int) -> InputError:
        return InputError(
            f"{self.name}, line {self.lines[at]}: {self.words[at][:40]!r} stands where {what} "
            f"should be, and {problem}. Check this line and the counts above it."
        )

    def word(self, what: str) -> str:
        self._need(1, what)
        self.at += 1
        return self.words[self.at - 1]

    def _need(self, count: int, what: str) -> None:
        if self.at + count > len(self.words):
            raise InputError(
                f"{self.name} ends before {what}. Give a whole Stock Synthesis {self.kind} file, "
                "of version 3.24 or 3.30."
            )

    def numbers(self, count: int, what: str) -> np.ndarray:
        self._need(count, what)
        values = np.array([as_number(word) for word in self.words[self.at : self.at + count]])
        if not np.isfinite(values).all():
            raise self.fault(what, "is not a number", self.at + int(np.argmin(np.isfinite(values))))
        self.at += count
        return values

    def number(self, what: str) -> float:
        return float(self.numbers(1, what)[0])

    def whole(self, what: str, least: int = 0, most: int = MAX_VALUES) -> int:
        value = self.number(what)
        if value % 1 or not least <= value <= most:
            raise self.fault(what, f"is not a whole number from {least} to {most}", self.at - 1)
        return int(value)

    def signed(self, what: str) -> int:
        """A whole number that may be negative, as a phase or a relative year is."""
        return self.whole(what, -99_999, 99_999)

    def rows(self, count: int | None, width: int, what: str) -> Rows:
        """``count`` rows, or else rows up to the one that begins with -9999."""
        self._need((count or 0) * width, what)
        found: list[np.ndarray] = []
        lines = []
        while len(found) != count:
            row = self.numbers(width, what)
            if count is None and row[0] == END:
                break
            found.append(row)
            lines.append(self.lines[self.at - width])
        return Rows(np.reshape(found, (-1, width)), np.array(lines, dtype=int))
