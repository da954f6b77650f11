"""The pieces of a report. All their text is plain, and is escaped when the page is written."""

import math
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from numbers import Integral, Real
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Caution:
    """A paragraph that the reader must not miss."""

    text: str


@dataclass(frozen=True)
class Code:
    """Text that is shown as it is typed."""

    text: str


@dataclass(frozen=True)
class Table:
    """A table under its code names, which the glossary puts into words.

    A named index is shown as its first column.
    """

    frame: pd.DataFrame
    caption: str
    #: Show the cells, which are probabilities, as shaded percentages.
    shaded: bool = False
    _: KW_ONLY
    #: Its entry in ``words/tables.toml``, if that has headings of its own.
    name: str = ""
    #: Words for columns or quantities, in place of the glossary's.
    labels: Mapping[str, str] = field(default_factory=dict)
    #: Whether to say what each quantity means.
    explained: bool = False


@dataclass(frozen=True)
class Picture:
    """A plot. ``draw`` takes no arguments, and returns a Matplotlib figure or axes."""

    draw: Callable[[], "Figure | Axes"]
    caption: str


#: A string is a paragraph.
Block = str | Caution | Code | Table | Picture


@dataclass(frozen=True)
class Section:
    """A titled part of a report."""

    title: str
    blocks: Sequence[Block]


def estimates(summary: pd.DataFrame, labels: Mapping[str, str] | None = None) -> Table:
    """A summary of draws, as its medians and intervals with what each quantity means."""
    table = summary.drop(columns=["mean", "sd"]).dropna(axis=1, how="all")
    if "ess_bulk" in table:
        table["ess_bulk"] = table["ess_bulk"].round().astype("Int64")
    caption = "Medians, with 95% equal-tailed intervals."
    return Table(table, caption, labels=labels or {}, explained=True)


def number(value: object, digits: int = 3) -> str:
    """A value for reading, to ``digits`` significant figures; whole numbers stay as they are."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if value is None or value is pd.NA or (isinstance(value, Real) and math.isnan(value)):
        return "–"
    if isinstance(value, Integral):
        return f"{int(value):,}" if abs(int(value)) >= 10_000 else str(value)
    if not isinstance(value, Real):
        return str(value)
    rounded = float(f"{float(value):.{digits}g}")
    if rounded == 0 or not 1e-9 <= abs(rounded) < 1e15:
        return f"{rounded + 0.0:.{digits}g}".replace("inf", "∞")
    return f"{rounded:,.{max(digits - 1 - math.floor(math.log10(abs(rounded))), 0)}f}"


def statistic(value: float) -> str:
    """A check's value: a count in full, and one just over 1 to the digits that decide it."""
    if float(value).is_integer() and abs(value) < 1e15:
        return f"{value:z,.0f}"
    if abs(value) < 1e-4:
        return "under 0.0001" if value > 0 else "0"
    return f"{value:.3f}" if 1 <= value < 1.1 else number(float(value))


def percent(share: float) -> str:
    """A probability estimated from draws, which is never quite certain."""
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"{share:.0%}"


def joined(names: Sequence[str], most: int = 8) -> str:
    """``A, B and C``, or ``A, B and 5 more`` past ``most`` names."""
    shown = [*names] if len(names) <= most else [*names[:most], f"{len(names) - most} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def width(text: str) -> int:
    """The columns that a text takes up, of which a Chinese or Japanese character takes two."""
    return sum(1 + (unicodedata.east_asian_width(letter) in "WF") for letter in text)


def clipped(text: str, most: int) -> str:
    """The text without its middle, if it is over ``most`` columns wide."""
    if width(text) <= most:
        return text
    keep = most // 2
    while width(short := f"{text[:keep]}…{text[len(text) - keep + 1 :]}") > most:
        keep -= 1
    return short
