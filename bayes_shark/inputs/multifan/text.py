"""MULTIFAN-CL's text: numbers in order whatever the line breaks, and ``#`` before a comment."""

import re
from bisect import bisect_right
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from bayes_shark.errors import InputError
from bayes_shark.inputs.decoding import decode
from bayes_shark.inputs.table import read_bytes

MAX_VALUES = 10_000_000
#: Headings that divide a block, and do not end it.
_PART = re.compile(r"(region|species) +\d+")


def read_text(path: Path) -> str:
    return decode(read_bytes(path, "MULTIFAN-CL"), str(path))[0]


@dataclass(frozen=True)
class Block:
    """Some numbers of a file, and the line of each."""

    file: "Numbers"
    what: str
    values: np.ndarray
    #: The position of each value among the file's.
    at: np.ndarray

    def __getitem__(self, key: object) -> "Block":
        return Block(self.file, self.what, self.values[key], self.at[key])  # type: ignore[call-overload]

    def reshape(self, *shape: int) -> "Block":
        return Block(self.file, self.what, self.values.reshape(shape), self.at.reshape(shape))

    def called(self, what: str) -> "Block":
        return Block(self.file, what, self.values, self.at)

    @property
    def where(self) -> str:
        """The file and the block's first line, to begin a message."""
        return self.file.where(int(np.ravel(self.at)[0]))

    def refuse(self, bad: np.ndarray, problem: str) -> None:
        """Raise for the first value in a mask, and say how many more there are."""
        if count := int(np.sum(bad)):
            at = int(np.asarray(self.at)[np.asarray(bad)].min())
            more = f" There are {count - 1:,} more like it." if count > 1 else ""
            word = self.file.words[at][:40]
            raise InputError(f"{self.file.where(at)}: {word!r}, in {self.what}, {problem}{more}")

    def within(self, least: float, most: float = np.inf, *, whole: bool = False) -> np.ndarray:
        values = np.asarray(self.values)
        span = f"from {least:g} to {most:g}" if np.isfinite(most) else f"of {least:g} or more"
        self.refuse(
            (values < least) | (values > most) | (whole & (values % 1 != 0)),
            f"is not a {'whole ' * whole}number {span}. Check it, and the counts above it.",
        )
        return values.astype(np.int64) if whole else values

    def whole(self, least: int = 0, most: int = MAX_VALUES) -> np.ndarray:
        return self.within(least, most, whole=True)

    def positive(self) -> np.ndarray:
        self.refuse(self.values <= 0, "is not above zero. Check it, and the counts above it.")
        return np.asarray(self.values)


class Numbers:
    """A file, to be read in order with ``take`` or by its headings with ``under``."""

    def __init__(self, path: Path) -> None:
        self.name, self.next = str(path), 0
        self.words: list[str] = []
        #: The position of each line's first word; and each heading, with the position after it.
        self._starts: list[int] = []
        self.headings: list[tuple[str, int]] = []
        for line in re.split(r"\r\n|\r|\n", read_text(path)):
            self._starts.append(len(self.words))
            numbers, _, comment = line.partition("#")
            self.words += numbers.split()
            if not numbers.strip() and (heading := " ".join(comment.strip("# \t").split())):
                self.headings.append((heading.casefold(), len(self.words)))
            if len(self.words) > MAX_VALUES:
                raise InputError(f"{path} has more than {MAX_VALUES:,} values. Check the file.")
        try:
            self.values = np.array(self.words, dtype=float)
        except ValueError:
            self.values = pd.to_numeric(pd.Series(self.words), errors="coerce").to_numpy(float)

    def where(self, at: int) -> str:
        return f"{self.name}, line {max(bisect_right(self._starts, at), 1)}"

    def block(self, at: np.ndarray, what: str) -> Block:
        """The numbers at these positions."""
        if np.size(at) and np.max(at) >= len(self.words):
            raise InputError(
                f"{self.where(len(self.words) - 1)}: the file ends before the end of {what}. It "
                "is cut short, or a count above is wrong."
            )
        block = Block(self, what, self.values[at], at)
        block.refuse(~np.isfinite(block.values), "is not a number. Correct it.")
        return block

    def take(self, what: str, *shape: int) -> Block:
        """The next numbers."""
        count = min(int(np.prod(shape)), len(self.words) + 1)
        block = self.block(self.next + np.arange(count), what)
        self.next += count
        return block.reshape(*shape)

    def count(self, what: str, least: int = 0, most: int = MAX_VALUES) -> int:
        """The next number, which must be whole."""
        return int(self.take(what).whole(least, most))

    def finish(self, last: str) -> None:
        if self.next < len(self.words):
            raise InputError(
                f"{self.where(self.next)}: {self.words[self.next][:40]!r} comes after {last}, "
                "where the file should end. Correct the counts above it, or remove the rest."
            )

    def span(self, heading: str) -> range | None:
        """The positions under the first heading that begins with a pattern."""
        found = (i for i, (text, _) in enumerate(self.headings) if re.match(heading, text))
        if (first := next(found, None)) is None:
            return None
        ends = (at for text, at in self.headings[first + 1 :] if not _PART.fullmatch(text))
        return range(self.headings[first][1], next(ends, len(self.words)))

    def under(self, heading: str, what: str, *shape: int) -> Block:
        """The numbers under a heading, in a shape of which one length may be -1."""
        if (span := self.span(heading)) is None:
            raise InputError(
                f"{self.where(len(self.words) - 1)}: the file ends, and has no heading for {what}. "
                "Give the whole file, as MULTIFAN-CL wrote it."
            )
        size = abs(int(np.prod(shape)))
        if (len(span) % size or not span) if -1 in shape else len(span) != size:
            raise InputError(
                f"{self.where(span.start)}: there are {len(span):,} values for {what}, where the "
                f"other files call for {'a multiple of ' * (-1 in shape)}{size:,}. The file is cut "
                "short, or belongs to another run."
            )
        return self.block(np.array(span, dtype=int), what).reshape(*shape)
