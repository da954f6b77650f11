"""Which sets are used: the complete ones, on trips that pass the reporting-rate filter."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_shark.arrays import Array
from bayes_shark.errors import Faults, InputError
from bayes_shark.inputs.sets import Sets
from bayes_shark.models.cpue.families import FAMILIES
from bayes_shark.models.cpue.options import Options, ReportingFilter, as_names
from bayes_shark.models.cpue.variables import combinations

_DROP = "or set drop_incomplete = true to leave such sets out."
FILTERED = "trip below the reporting rate"


@dataclass(frozen=True)
class Selection:
    """The sets in use, and what became of the rest."""

    sets: Sets
    catch_column: str
    catch: Array
    effort: Array
    #: The positions of these sets among all of them.
    rows: Array
    #: How many were left out for each reason. A set counts under its first reason only.
    dropped: dict[str, int]
    #: With a filter, the sets, catch and effort of each year before it.
    unfiltered: pd.DataFrame | None


def effort_columns(effort: str | tuple[str, ...], sets: Sets) -> list[str]:
    """A list, or ``"hooks * soak_time"``, is a product of columns."""
    names = as_names(effort)
    if isinstance(effort, str) and effort not in sets.columns and re.search("[*×]", effort):
        names = tuple(name.strip(" `") for name in re.split("[*×]", effort))
    return list(names)


def select(model: Options, covariates: Sequence[str]) -> Selection:
    sets, rule, faults = model.data, model.reporting_filter, Faults()
    catch_column = sets._column(model.catch)
    efforts = [sets._column(name) for name in effort_columns(model.effort, sets)]
    reported = sets._column(rule.catch) if rule and rule.catch else catch_column
    trips = [sets._column(name) for name in as_names(rule.trip)] if rule else []
    if misused := {catch_column, "year"}.intersection(efforts):
        faults.add(f"effort: {min(misused)!r} is not effort. Name a column such as the hooks.")
    for column in dict.fromkeys([catch_column, reported, *efforts]):
        with faults.collecting():
            sets._refuse(sets._numbers(column) < 0, column, "is negative. Correct it.")
    faults.raise_any()
    catch = sets._numbers(catch_column)
    if FAMILIES[model.family].counts:
        problem = f"is not a count, which {model.family} needs. Correct it, or use a delta family."
        with faults.collecting():
            sets._refuse(catch % 1 > 0, catch_column, problem)
    needed = dict.fromkeys(["year", catch_column, *efforts, *covariates, *trips, reported])
    gaps = [(f"{c} is missing", c, sets._missing(c), "needs a value. Fill it in,") for c in needed]
    gaps += [
        (f"{c} is zero", c, sets._numbers(c) == 0, "is no effort. Correct it,") for c in efforts
    ]
    kept, dropped = np.ones(len(sets), dtype=bool), {}
    for reason, column, rows, problem in gaps:
        if not model.drop_incomplete:
            with faults.collecting():
                sets._refuse(rows, column, f"{problem} {_DROP}")
        dropped[reason] = int((kept & rows).sum())
        kept &= ~rows
    faults.raise_any()
    effort = np.prod([sets._numbers(column) for column in efforts], axis=0)
    unfiltered = None
    if rule:
        unfiltered = by_year(sets._numbers("year")[kept], catch[kept], effort[kept])
        passed = _reporting_rates(sets, trips, reported) >= rule.minimum - 1e-12
        dropped[FILTERED] = int((kept & ~passed).sum())
        kept &= passed
    rows, dropped = np.flatnonzero(kept), {why: count for why, count in dropped.items() if count}
    chosen = Selection(
        sets._take(rows), catch_column, catch[rows], effort[rows], rows, dropped, unfiltered
    )
    _verify(chosen, rule)
    return chosen


def _reporting_rates(sets: Sets, trips: Sequence[str], reported: str) -> Array:
    """For each set, the share of its trip's sets that report sharks.

    Every set counts, even one that is dropped as incomplete. A blank catch reports no sharks.
    """
    trip, _ = combinations((sets._levels(column)[0] for column in trips), len(sets))
    return np.asarray(np.bincount(trip, sets._numbers(reported) > 0) / np.bincount(trip))[trip]


def _verify(chosen: Selection, rule: ReportingFilter | None) -> None:
    name, years = chosen.sets.name, len(np.unique(chosen.sets._numbers("year")))
    if years < 2:
        left_out = f" ({account(chosen)})" if chosen.dropped else ""
        lower = ", or lower the filter's minimum" if rule else ""
        raise InputError(
            f"{name}: an index needs sets in two years or more, and there are usable sets in "
            f"{years}{left_out}. Give more years{lower}."
        )
    if not chosen.catch.any():
        raise InputError(
            f"{name}: column {chosen.catch_column!r} is zero in every set used, so there is no "
            "catch rate to standardise. Check `catch`."
        )


def account(chosen: Selection) -> str:
    """The sets used and left out, in words."""
    used, left_out = len(chosen.rows), sum(chosen.dropped.values())
    reasons = "; ".join(f"{why}: {count:,}" for why, count in chosen.dropped.items())
    return f"{used:,} sets used" + (f", {left_out:,} dropped ({reasons})" if left_out else "")


def by_year(years: Array, catch: Array, effort: Array) -> pd.DataFrame:
    """Each year's totals and nominal rate, which is its catch over its effort."""
    columns = {"sets": 1, "positive_sets": catch > 0, "catch": catch, "effort": effort}
    totals = pd.DataFrame({"year": years.astype(int), **columns}).groupby("year").sum()
    return totals.assign(nominal_rate=totals["catch"] / totals["effort"])
