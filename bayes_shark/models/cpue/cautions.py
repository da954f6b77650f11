"""Records that can be fitted as they stand, but may not mean what the model takes them to."""

from collections import Counter
from collections.abc import Iterable, Iterator
from unicodedata import normalize

import numpy as np
import pandas as pd

from bayes_shark.inputs.names import listed, words
from bayes_shark.inputs.sets import Sets
from bayes_shark.models.cpue.layout import Layout
from bayes_shark.models.cpue.options import Options, ReportingFilter, as_names
from bayes_shark.models.cpue.selection import effort_columns
from bayes_shark.models.cpue.variables import combinations

#: The last words of columns whose numbers are usually names.
_CODES = {
    *("area", "region", "zone", "stratum", "station", "quarter", "qtr", "month", "season"),
    *("vessel", "boat", "fleet", "gear", "target", "trip", "cruise", "id", "code", "cluster"),
}
#: What databases write for a value that was not recorded.
_NOT_RECORDED = (-9, -99, -99.9, -999, -999.9, -9999, -99999, 99, 99.9, 999, 999.9, 9999, 99999)


def doubts(model: Options, layout: Layout) -> Iterator[str]:
    for atom, variable in layout.variables.items():
        if atom.basis == "factor" and (alike := _alike(variable.values)):
            yield (
                f"The levels {listed(alike)} of {atom} differ only in how they are typed, and "
                "are fitted apart. Spell them alike if they are the same."
            )
        named = words(atom.column)
        bare = not (atom.basis or atom.functions) and _CODES.issuperset(named[-1:])
        if bare and "per" not in named and not np.any(np.asarray(variable.values) % 1):
            yield (
                f"{atom} holds numbers, so it is fitted as a straight line. If they are codes, "
                f"write factor({atom}); if a line is meant, write center({atom})."
            )
    sets = layout.selection.sets
    measured = [atom.column for atom in layout.variables if atom.basis != "factor"]
    measured += effort_columns(model.effort, sets)
    if habitat := model.habitat:
        measured += [*habitat.temperature, *habitat.oxygen]
    for column in dict.fromkeys(map(sets._column, measured)):
        yield from _missing_codes(column, sets._numbers(column))
    if model.reporting_filter:
        yield from _reused_trips(model.reporting_filter, model.data)


def _alike(levels: Iterable[str]) -> list[str]:
    keys = {
        level: "".join(normalize("NFKC", level).casefold().split()).rstrip(".") for level in levels
    }
    counts = Counter(keys.values())
    return [level for level, key in keys.items() if counts[key] > 1]


def _missing_codes(column: str, values: np.ndarray) -> Iterator[str]:
    """A value such as -999 that stands apart from the rest by more than half of their range."""
    for code in {values.min(), values.max()}.intersection(_NOT_RECORDED):
        rest = values[values != code]
        if len(rest) and np.abs(rest - code).min() > np.ptp(rest) / 2:
            yield (
                f"{column} is {code:g} in {len(values) - len(rest):,} of the sets, far from its "
                "other values, and is used as it stands. If that means not recorded, write NA."
            )


def _reused_trips(rule: ReportingFilter, sets: Sets) -> Iterator[str]:
    codes = np.array([sets._levels(sets._column(name))[0] for name in as_names(rule.trip)])
    trip, _ = combinations(codes, len(sets))
    years = pd.Series(sets._numbers("year")).where((codes >= 0).all(axis=0)).groupby(trip)
    if count := int((years.max() - years.min() > 1).sum()):
        yield (
            f"{count:,} of the reporting filter's trips run over three calendar years or more, and "
            "each is kept or dropped whole. If trip numbers are reused, add year to `trip`."
        )
