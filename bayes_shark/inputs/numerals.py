"""Numbers as people write them: either decimal mark, grouped thousands, marks for missing."""

import re
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

_MISSING_WORDS = ("na", "n/a", "n.a.", "n.a", "nan", "null", "none", "#n/a", "<na>", "nat", "n.d.")
MISSING = frozenset(
    {"", "-", "--", "---", "–", "—", "−", ".", "..", "...", "…", "?"}
    | {
        "".join(letters)
        for word in _MISSING_WORDS
        for letters in product(*({letter, letter.upper()} for letter in word))
    }
)

_EXPONENT = r"(?:[eE][+-]?[0-9]+)?"
_PLAIN = rf"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+){_EXPONENT}"
_EITHER = r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}"
_SPACES = " \xa0\u202f\u2009'’"
_TO_ASCII = str.maketrans("−–０１２３４５６７８９．，－＋％", "--0123456789.,-+%")


def _pattern(decimal: str) -> str:
    mark, other = (r"\.", ",") if decimal == "." else (",", r"\.")
    grouped = rf"[1-9][0-9]{{0,2}}(?:(?:{other}[0-9]{{3}})+|(?:[{_SPACES}][0-9]{{3}})+)"
    lakhs = r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}" if decimal == "." else ""
    return rf"[+-]?(?:(?:[0-9]+|{grouped}{lakhs})(?:{mark}[0-9]*)?|{mark}[0-9]+){_EXPONENT}"


_WRITTEN_WITH = {mark: _pattern(mark) for mark in ".,"}
_ANY_NUMBER = re.compile("|".join(_WRITTEN_WITH.values()))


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
    cells = pd.Series(distinct, dtype="str")
    point, comma = np.full((2, len(cells)), np.nan)
    percent = np.zeros(len(cells), dtype=bool)

    clean = _matches(cells, _PLAIN) & ~_matches(cells, _EITHER)
    point[clean] = _floats(cells[clean])
    whole = clean & ~cells.str.contains(".", regex=False).to_numpy(bool)
    comma[whole] = point[whole]

    rows = np.flatnonzero(~clean)
    rest = cells.iloc[rows]
    if not rest.str.isascii().all():
        rest = rest.str.translate(_TO_ASCII)
    percent[rows] = rest.str.endswith("%").to_numpy(bool)
    rest = rest.str.removesuffix("%").str.strip()
    for mark, other, values in ((".", ",", point), (",", ".", comma)):
        fits = _matches(rest, _WRITTEN_WITH[mark])
        digits = rest[fits].str.replace(f"[{other}{_SPACES}]", "", regex=True)
        values[rows[fits]] = _floats(digits.str.replace(",", ".", regex=False))
    return Readings(point[codes], comma[codes], percent[codes])


def _matches(cells: pd.Series, pattern: str) -> np.ndarray:
    return cells.str.fullmatch(f"(?:{pattern})").to_numpy(bool)


def _floats(cells: pd.Series) -> np.ndarray:
    # Python's own conversion rounds correctly, so that written numbers read back exactly.
    return cells.to_numpy(object).astype(float)
