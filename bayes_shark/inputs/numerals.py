"""Numbers as people write them: either decimal mark, grouped thousands, marks for missing."""

import math
import re
from dataclasses import dataclass
from itertools import chain, product

import numpy as np
import pandas as pd

_MISSING_WORDS = ("na", "n/a", "n.a.", "n.a", "nan", "null", "none", "#n/a", "<na>", "nat", "n.d.")
MISSING = frozenset(
    {"", "-", "--", "---", "–", "—", "−", ".", "..", "...", "…", "?"}
    | {"#N/D", "#NV", "#N/B"}  # Excel's #N/A in other languages
    | {
        "".join(letters)
        for word in _MISSING_WORDS
        for letters in product(*({letter, letter.upper()} for letter in word))
    }
)

_EXPONENT = r"(?:[eE][+-]?[0-9]+)?"
_PLAIN = rf"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+){_EXPONENT}"
# 1.234 is plain, but its point may group thousands.
_BEYOND_DOUBT = re.compile(rf"(?![+-]?[1-9][0-9]{{0,2}}\.[0-9]{{3}}\Z){_PLAIN}")
_SPACES = " \xa0\u202f\u2009'’"
_TO_ASCII = str.maketrans("−–０１２３４５６７８９．，－＋％", "--0123456789.,-+%")


def _pattern(decimal: str) -> str:
    mark, other = (r"\.", ",") if decimal == "." else (",", r"\.")
    grouped = rf"[1-9][0-9]{{0,2}}(?:(?:{other}[0-9]{{3}})+|(?:[{_SPACES}][0-9]{{3}})+)"
    lakhs = r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if decimal == "." else ""
    return rf"[+-]?(?:(?:[0-9]+|{grouped}{lakhs})(?:{mark}[0-9]*)?|{mark}[0-9]+){_EXPONENT}"


_WRITTEN_WITH = {mark: re.compile(_pattern(mark)) for mark in ".,"}
_TO_PLAIN = {".": str.maketrans("", "", f",{_SPACES}"), ",": str.maketrans(",", ".", f".{_SPACES}")}
_ANY_NUMBER = re.compile("|".join(map(_pattern, ".,")))


def is_number(text: str) -> bool:
    return _ANY_NUMBER.fullmatch(text.translate(_TO_ASCII)) is not None


def is_plain_number(text: str) -> bool:
    return re.fullmatch(_PLAIN, text) is not None


@dataclass(frozen=True)
class Readings:
    """A column's values under each decimal mark, NaN where a cell cannot be read that way."""

    point: np.ndarray
    comma: np.ndarray
    percent: np.ndarray

    @property
    def readable(self) -> np.ndarray:
        return ~(np.isnan(self.point) & np.isnan(self.comma))

    @property
    def ambiguous(self) -> np.ndarray:
        return ~np.isnan(self.point) & ~np.isnan(self.comma) & (self.point != self.comma)

    def under(self, decimal: str) -> np.ndarray:
        return self.point if decimal == "." else self.comma

    def marks(self) -> set[str]:
        """The decimal marks that some cell proves."""
        no_point, no_comma = np.isnan(self.point), np.isnan(self.comma)
        proofs = {".": no_comma & ~no_point, ",": no_point & ~no_comma}
        return {mark for mark, cells in proofs.items() if cells.any()}


def read_numbers(text: pd.Series) -> Readings:
    """Both readings of every cell. Each distinct spelling is parsed once."""
    codes, distinct = pd.factorize(text)
    found = np.fromiter(chain.from_iterable(map(_read, distinct.tolist())), float).reshape(-1, 3)
    return Readings(found[codes, 0], found[codes, 1], found[codes, 2] > 0)


def _read(cell: str) -> tuple[float, float, bool]:
    """The value with a decimal point, that with a decimal comma, and whether it is a percentage."""
    if _BEYOND_DOUBT.fullmatch(cell):
        value = float(cell)
        return value, math.nan if "." in cell else value, False
    cell = cell.translate(_TO_ASCII)
    digits = cell.removesuffix("%").strip()
    return _under(".", digits), _under(",", digits), cell.endswith("%")


def _under(mark: str, cell: str) -> float:
    fits = _WRITTEN_WITH[mark].fullmatch(cell)
    return float(cell.translate(_TO_PLAIN[mark])) if fits else math.nan
