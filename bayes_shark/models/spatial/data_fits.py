"""A spatial fit beside its catches, efforts, sizes and tags: the tables, and the checks on them."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import special

from bayes_shark.analysis.base import Check
from bayes_shark.analysis.summaries import intervals
from bayes_shark.arrays import Array
from bayes_shark.models.fit import Fit
from bayes_shark.models.spatial.draws import in_batches, values_of
from bayes_shark.models.spatial.options import POOLED
from bayes_shark.models.spatial.tables import tidy
from bayes_shark.models.tag_recovery.likelihood import draw_counts

_LEAST_P = 0.025
#: Fewer returns than this are expected so seldom that a chi-square test of them means little.
_LEAST_RETURNS = 1.0


def _timed(fit: Fit, rows: pd.DataFrame, name: str = "fleet") -> pd.DataFrame:
    """Their name, year and season, and the ``time`` of the season's middle in years."""
    time = rows["year"] + (rows["season"] - 0.5) / fit.model.data.seasons
    return rows[[name, "year", "season"]].assign(time=time).reset_index(drop=True)


def catchability(fit: Fit) -> pd.DataFrame:
    setup = fit.model._setup
    draws = setup.population(values_of(fit, thinned=True)).catchability
    return _timed(fit, setup.fishing.records).assign(**intervals(draws))


def effort_deviations(fit: Fit) -> pd.DataFrame:
    """Those of the records whose effort is known."""
    fishing = fit.model._setup.fishing
    rows = (fishing.effort_sd > 0) & fishing.records["effort"].notna().to_numpy()
    table = _timed(fit, fishing.records).assign(effort_sd=fishing.effort_sd)
    return table.assign(**intervals(fit.draws("effort_deviation")))[rows].reset_index(drop=True)


def catch_fits(fit: Fit) -> pd.DataFrame:
    fishing = fit.model._setup.fishing
    unit = np.where(fit.model.data.in_weight[fishing.fleet], "t", "fish")
    table = _timed(fit, fishing.records).assign(unit=unit, observed=fishing.catch)
    return table.assign(**intervals(fit.draws("catch_fit")))


def sizes_by_fleet(fit: Fit, kind: str) -> pd.DataFrame:
    """Each fleet's proportions over all years. A sample counts by its size in the model."""
    samples = fit.model._setup.sizes[kind]
    weights = np.eye(len(samples.fleets))[samples.fleet_of].T * samples.size
    weights /= weights.sum(axis=1, keepdims=True)
    draws = _of_shares(fit, kind, lambda shares: weights @ shares)
    table = tidy(draws, fleet=samples.fleets, bin=samples.sizes.bins)
    table.insert(2, "observed", (weights @ samples.observed).ravel())
    return table


def mean_sizes(fit: Fit, kind: str) -> pd.DataFrame:
    """Each sample's mean, with the standard error that its size in the model implies."""
    samples = fit.model._setup.sizes[kind]
    middles, size = samples.sizes.midpoints, samples.size
    mean, square = _of_shares(fit, kind, lambda shares: shares @ middles[:, None] ** [1, 2]).T
    if samples.likelihood.dispersed:
        theta = np.median(fit.draws(f"{kind}_theta"), axis=0)
        size = samples.likelihood.effective_size(size, theta[samples.fleet_of])
    return _timed(fit, samples.samples).assign(
        sample_size=size,
        observed=samples.observed @ middles,
        se=np.sqrt((square - mean**2).mean(axis=1) / size),
        **intervals(mean.T),
    )


def _of_shares(fit: Fit, kind: str, reduced: Callable[[Array], Array]) -> Array:
    """A summary of the expected proportions, which are too many to hold for every draw."""
    values = values_of(fit, thinned=True)
    return in_batches(fit.model._setup, values, lambda s: {"": reduced(s.shares(kind))})[""]


def _returns(fit: Fit, keys: pd.DataFrame) -> tuple[pd.DataFrame, Array, Array]:
    """The tag cells added up by ``keys``: a table, and the expected and the replicated counts.

    A cell with a blank key is left out. Sums of these counts have the same overdispersion.
    """
    tags = fit.model._setup.tags
    groups = keys.assign(observed=tags.cells["recaptured"]).groupby(list(keys))
    table, row = groups["observed"].sum().reset_index(), groups.ngroup().to_numpy()
    counted, expected = row >= 0, np.zeros((len(table), len(fit.draws("R0"))))
    np.add.at(expected, row[counted].astype(int), fit.draws("expected_recaptures").T[counted])
    spread = fit.draws("overdispersion") if tags.dispersed else None
    again = draw_counts(expected, spread, np.random.default_rng([fit.seed, 3])).T
    ends = {key: item for key, item in intervals(again).items() if key != "median"}
    return table.assign(expected=expected.mean(axis=1), **ends), expected.T, again


def tag_returns(fit: Fit) -> pd.DataFrame:
    """By set of fleets and season."""
    return _returns(fit, _timed(fit, fit.model._setup.tags.cells, "fleet_set"))[0]


def _routes(fit: Fit) -> pd.DataFrame:
    """For each cell, where its tags were released and caught, and how long they were out."""
    data, tags = fit.model.data, fit.model._setup.tags
    released = dict(zip(tags.groups["group"], tags.groups["region"], strict=True))
    fished = pd.Series(np.array(data.regions)[data.fleet_region])
    places = fished.groupby(np.array(tags.set_names)[tags.fleet_set]).unique().map(" or ".join)
    cells = tags.cells
    return pd.DataFrame(
        {
            "from": cells["group"].map(released).where(cells["group"] != POOLED),
            "to": cells["fleet_set"].map(places),
            "seasons_at_liberty": cells["at_liberty"].astype("Int64"),
        }
    )


def tag_routes(fit: Fit) -> pd.DataFrame:
    """By the regions of release and return, and time at liberty, until the tags are pooled."""
    return _returns(fit, _routes(fit))[0].astype({"seasons_at_liberty": int})


def checks(fit: Fit) -> list[Check]:
    """How well the catches, the tags and the sizes are fitted."""
    setup, found = fit.model._setup, []
    if setup.fishing.fitted.any():
        remedy = (
            "The model misses the catches by more than catch_sd allows. Raise effort_sd for the "
            "fleets that it misses in the table catch_fits, and check their units."
        )
        found.append(_judged("catch_fit_p", _catch_p(fit), remedy))
    if setup.tags:
        remedy = (
            "The tags come back at other times or places than the model expects. Lengthen their "
            "mixing, or give the fleets their own reporting rates."
        )
        found.append(_judged("tag_fit_p", _tag_p(fit), remedy))
    for kind in setup.sizes:
        advice = f"Francis's factor for the weight in {kind}_samples; well under 1, it is too high."
        for fleet, own in fit.table(f"mean_{kind}s_by_season").groupby("fleet", sort=False):
            if (spread := ((own["observed"] - own["median"]) / own["se"]).var()) > 0:
                found.append(
                    Check(f"{kind} weight factor[{fleet}]", 1 / spread, "", "info", advice)
                )
    return found


def _judged(name: str, p: float, remedy: str) -> Check:
    return Check.judged(name, p, f"≥ {_LEAST_P}", p >= _LEAST_P, remedy, "warn")


def _catch_p(fit: Fit) -> float:
    """The chance that replicated catches would miss the fit by as much, in chi-square."""
    fishing = fit.model._setup.fishing
    rows = fishing.fitted
    ratio = (fishing.catch + fishing.offset)[rows] / (
        fit.draws("catch_fit")[:, rows] + fishing.offset
    )
    squares = ((np.log(ratio) / fishing.catch_sd[rows]) ** 2).sum(axis=1)
    return float(special.chdtrc(rows.sum(), squares).mean())


def _tag_p(fit: Fit) -> float:
    """The same for the returns by route and time at liberty; NaN for a single draw."""
    table, expected, again = _returns(fit, _routes(fit))
    enough = (table["expected"] >= _LEAST_RETURNS).to_numpy()
    if len(expected) == 1 or not enough.any():
        return np.nan
    real, replicated = (
        ((counts - expected) ** 2 / expected)[:, enough].sum(axis=1)
        for counts in (table["observed"].to_numpy(), again)
    )
    return float(np.mean(replicated >= real))
