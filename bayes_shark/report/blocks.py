"""The pieces of a report. All their text is plain, and is escaped when the page is written."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Caution:
    """A paragraph that the reader must not miss."""

    text: str


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Table:
    """A table; a named index is shown as its first column."""

    frame: pd.DataFrame
    caption: str
    #: Show the cells, which are probabilities, as shaded percentages.
    shaded: bool = False


@dataclass(frozen=True)
class Picture:
    """A plot. ``draw`` takes no arguments, and returns a Matplotlib figure or axes."""

    draw: Callable[[], Any]
    caption: str


#: A string is a paragraph.
Block = str | Caution | Code | Table | Picture


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


def number(value: Any, digits: int = 3) -> str:
    """A value for reading, to ``digits`` significant figures; whole numbers stay as they are."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if value is None or value is pd.NA or (isinstance(value, Real) and math.isnan(value)):
        return "–"
    if isinstance(value, Integral) or not isinstance(value, Real):
        return str(value)
    rounded = float(f"{float(value):.{digits}g}")
    if rounded == 0 or not 1e-4 <= abs(rounded) < 1e12:
        return f"{rounded + 0.0:.{digits}g}"
    return f"{rounded:,.{max(digits - 1 - math.floor(math.log10(abs(rounded))), 0)}f}"


def percent(share: float) -> str:
    """A probability estimated from draws, which is never quite certain."""
    return "over 99%" if share > 0.99 else "under 1%" if share < 0.01 else f"{share:.0%}"
