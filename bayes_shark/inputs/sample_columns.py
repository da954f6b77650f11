"""The columns that say which fish a sample is of: its sex, part of the catch and time of year."""

from collections.abc import Mapping

import numpy as np

from bayes_shark.inputs.names import fold
from bayes_shark.inputs.table import Table

#: The timing of an index or sample that follows the catch through the year.
THROUGH_YEAR = -1.0
#: The part of a fleet's catch that was sampled.
PARTS = ("all", "discarded", "retained")
SEX_WORDS = {
    **dict.fromkeys(("pooled", "combined", "all", "both", "unsexed", "unknown", "u"), "pooled"),
    **dict.fromkeys(("female", "females", "f"), "female"),
    **dict.fromkeys(("male", "males", "m"), "male"),
}
PART_WORDS = {
    **dict.fromkeys(("all", "whole", "total", ""), "all"),
    **dict.fromkeys(("discarded", "discard", "discards", "released"), "discarded"),
    **dict.fromkeys(("retained", "landed", "landings", "kept"), "retained"),
}


def words(table: Table, column: str, meanings: Mapping[str, str]) -> np.ndarray:
    """What each cell of a column stands for. A blank is allowed if ``""`` has a meaning."""
    cells = table.text(column, optional="" in meanings)
    found = np.array([meanings.get(fold(cell), "") for cell in cells], dtype=object)
    *others, last = sorted(set(meanings.values()))
    table.refuse(found == "", column, f"is not {', '.join(others)} or {last}. Use those.")
    return found


def timings(table: Table, column: str) -> np.ndarray:
    """Fractions of the year; ``THROUGH_YEAR`` for the word "year", and NaN for a blank."""
    through = np.array([fold(cell) == "year" for cell in table.text(column, optional=True)], bool)
    found = np.full(len(table), THROUGH_YEAR)
    if not through.all():
        found[~through] = table.take(~through).numbers(column, optional=True, minimum=0)
    table.refuse(found > 1, column, 'is past the end of the year. Give 0 to 1, or "year".')
    return found


def timing_cells(timing: np.ndarray) -> np.ndarray:
    """The inverse of ``timings``."""
    return np.where(timing == THROUGH_YEAR, "year", timing.astype(object))
