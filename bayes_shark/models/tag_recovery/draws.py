"""What follows from draws of the parameters: F, movement, and recoveries to compare with data."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from bayes_shark.arrays import Array
from bayes_shark.inference.draws import Groups, Variables
from bayes_shark.models.parameters import Parameter
from bayes_shark.models.tag_recovery import kernel
from bayes_shark.models.tag_recovery.layout import Layout

_VECTORS = ("reporting_rate", "q", "effort_sd", "movement_share", "scaled_deviation")


@dataclass(frozen=True)
class Course:
    """The course of the tags under one draw."""

    #: Tags at liberty at the start of each year, at ``Layout.position``.
    tags: Array
    #: The chance that a tag in the stratum's region is caught and reported, by year and stratum.
    chance: Array
    #: F and the effort deviation in SDs, for each year of each fishery.
    mortality: Array
    deviation: Array
    #: Tags that count in the likelihood, by year and region.
    exposed: Array
    movement: Array


def courses(
    layout: Layout, values: Mapping[str, Array], guide: Array | None = None
) -> Iterator[Course]:
    """One for each draw. The sampler's draws need its ``guide``."""
    data = layout.dynamics(guide).values()
    other = values["M"] + values["shedding"]
    vectors = [np.array(values[name], dtype=float, order="C") for name in _VECTORS]
    for draw in zip(other, values["initial_loss"], *vectors, strict=True):
        tags, chance, fished, regional, movement, _ = kernel.follow(*draw, *data)
        mortality, deviation = fished[kernel.MORTALITY], fished[kernel.DEVIATION]
        yield Course(tags, chance, mortality, deviation, regional[kernel.EXPOSED], movement)


def draw_counts(mean: Array, overdispersion: Array, rng: np.random.Generator) -> Array:
    """Counts whose variance is ``overdispersion``, along the first axis, times their mean."""
    excess = np.reshape(overdispersion - 1, (-1, *[1] * (mean.ndim - 1)))
    if excess.all():
        mean = rng.gamma(mean / excess, excess)
    return rng.poisson(mean).astype(np.int32)


def _log_probability(counts: Array, mean: Array, tau: float) -> Array:
    """Of counts above zero, without the term that a count of zero has too."""
    if tau == 1:
        return np.asarray(special.xlogy(counts, mean) - special.gammaln(counts + 1))
    ways = -special.betaln(mean / (tau - 1), counts) - np.log(counts)
    return np.asarray(ways + counts * np.log1p(-1 / tau))


class _Margins:
    """Adds up recoveries by time at liberty, by route and by release group.

    Sums of counts with one overdispersion have that overdispersion too, so each margin can be
    predicted from its mean alone.
    """

    def __init__(self, layout: Layout) -> None:
        regions = len(layout.regions)
        t, g, j = np.nonzero(np.repeat(layout.followed[:, :, None], regions, axis=2))
        self._layout, self._tags = layout, layout.position(t, g, j)
        self._chance, self._in_region = t * regions + j, np.eye(regions)[layout.stratum_region]
        self.sizes = [layout.longest + 1, regions * regions, len(layout.group_year)]
        self._sums = self._adder(t, g, j)

    def _adder(self, t: Array, g: Array, j: Array) -> sparse.csr_array:
        layout, counted = self._layout, self._layout.counted[t, g]
        route = layout.release_region[g] * len(layout.regions) + j
        rows = [layout.liberty[t, g], self.sizes[0] + route, sum(self.sizes[:2]) + g]
        weights = np.concatenate([np.ones(len(t)), counted, counted])
        places = np.concatenate(rows), np.tile(np.arange(len(t)), 3)
        return sparse.csr_array((weights, places), shape=(sum(self.sizes), len(t)))

    def expected(self, course: Course) -> Array:
        chance = (course.chance @ self._in_region).ravel()
        return np.asarray(self._sums @ (course.tags[self._tags] * chance[self._chance]))

    def observed(self) -> Array:
        rows = self._layout.recoveries
        rows = rows[rows["liberty"] <= self._layout.longest]
        adder = self._adder(*(rows[key].to_numpy() for key in "tgj"))
        return np.asarray(adder @ rows["recovered"].to_numpy()).astype(int)

    def split(self, sums: Array) -> list[Array]:
        liberty, route, group = np.split(sums, np.cumsum(self.sizes[:2]), axis=-1)
        return [liberty, route.reshape(*route.shape[:-1], len(self._layout.regions), -1), group]


def _collect(layout: Layout, values: Mapping[str, Array], *, fitted: bool) -> dict[str, Array]:
    """Arrays with a row for each draw; the large ones in single precision."""
    margins, rows = _Margins(layout), layout.fitted
    t, g, j, s, counts = (rows[key].to_numpy() for key in (*"tgjs", "recovered"))
    at, strata = layout.position(t, g, j), len(layout.strata)
    unit = t * strata + s if layout.pooled else g
    result: dict[str, Array] = {}
    for draw, course in enumerate(courses(layout, values, layout.guide() if fitted else None)):
        by_year = course.exposed[:, layout.stratum_region] * course.chance
        sums, tau = margins.expected(course), values["overdispersion"][draw]
        row = {"movement": course.movement, "exposed": course.exposed, "sums": sums}
        row |= {"mortality": course.mortality, "deviation": course.deviation.astype(np.float32)}
        row["by_year"] = by_year.astype(np.float32)
        if fitted:
            expected = by_year.ravel() if layout.pooled else sums[-margins.sizes[2] :]
            each = _log_probability(counts, course.tags[at] * course.chance[t, s], tau)
            cost = 1 if tau == 1 else np.log(tau) / (tau - 1)
            row["log_likelihood"] = np.bincount(unit, each, len(expected)) - cost * expected
        for name, value in row.items():
            if not draw:
                result[name] = np.empty((len(values["q"]), *value.shape), value.dtype)
            result[name][draw] = value
    return result


def by_year_and_fishery(layout: Layout, values: Array, dtype: type = np.float64) -> Array:
    """Values for each year of each fishery, on the last axis, with zero where it did not fish."""
    spread: Array = np.zeros((*values.shape[:-1], len(layout.years), len(layout.fisheries)), dtype)
    spread[..., layout.fishing_year, layout.fishing_fishery] = values
    return spread


def by_year_and_region(layout: Layout, mortality: Array) -> Array:
    return by_year_and_fishery(layout, mortality) @ np.eye(len(layout.regions))[layout.region_of]


def _stock(layout: Layout, drawn: Mapping[str, Array]) -> Variables:
    return {
        "movement": (("from_region", "to_region"), drawn["movement"]),
        "f": (("year", "region"), by_year_and_region(layout, drawn["mortality"])),
    }


def _recoveries(layout: Layout, by_year: Array, sums: Array) -> dict[str, tuple[tuple, Array]]:
    found: dict[str, tuple[tuple, Array]] = {"recoveries": (("year", layout.by), by_year)}
    if not layout.pooled:
        liberty, route, _ = _Margins(layout).split(sums)
        found["recoveries_by_liberty"] = (("years_at_liberty",), liberty)
        found["recoveries_by_route"] = (("from_region", "to_region"), route)
    return found


def derive(layout: Layout, values: Mapping[str, Array], rng: np.random.Generator) -> Groups:
    drawn, tau = _collect(layout, values, fitted=True), values["overdispersion"]
    groups = Groups(posterior=_stock(layout, drawn), coords=layout.coords())
    deviation = drawn["deviation"] * values["effort_sd"][:, layout.fishing_fishery]
    for name, cells in (("f_by_fishery", drawn["mortality"]), ("effort_deviation", deviation)):
        spread = by_year_and_fishery(layout, cells, np.float32)
        groups.posterior[name] = (("year", "fishery"), spread)
    groups.posterior["overdispersion"] = tau
    groups.posterior["tags_at_liberty"] = (("year", "region"), drawn["exposed"])
    for name, (dims, mean) in _recoveries(layout, drawn["by_year"], drawn["sums"]).items():
        groups.posterior[f"expected_{name}"] = (dims, mean)
        groups.posterior_predictive[name] = (dims, draw_counts(mean, tau, rng))
    groups.observed_data |= _recoveries(layout, layout.by_year, _Margins(layout).observed())
    _add_log_likelihood(groups, layout, drawn["log_likelihood"])
    weights = layout.weights
    density = special.xlogy(np.where(weights > 0, weights - 1, 0), drawn["movement"]).sum(axis=2)
    scale = special.gammaln(weights.sum(axis=1))
    scale -= special.gammaln(np.where(weights > 0, weights, 1)).sum(axis=1)
    groups.log_prior["movement"] = (("from_region",), density + scale)
    return groups


def _add_log_likelihood(groups: Groups, layout: Layout, pointwise: Array) -> None:
    """By release group, since there are too many cells to keep; for totals, by cell."""
    if layout.pooled:
        t, _, s = layout.possible_cells(layout.counted)
        kept, dim = t * len(layout.strata) + s, "total"
        labels = [f"{layout.years[a]}, {layout.strata[b]}" for a, b in zip(t, s, strict=True)]
    else:
        kept, dim = np.unique(layout.possible_cells(layout.counted)[1]), "release_group"
        releases = layout.data.releases.iloc[kept]
        labels = [f"{row.year}, {row.region}" for row in releases.itertuples()]
    groups.coords[dim] = labels
    groups.log_likelihood[f"recoveries_by_{dim}"] = ((dim,), pointwise[:, kept])


def add_prior_draws(
    groups: Groups,
    layout: Layout,
    parameters: Sequence[Parameter],
    size: int,
    rng: np.random.Generator,
) -> None:
    values = {item.name: item.draw(size, rng) for item in parameters}
    for item in parameters:
        if not item.internal:
            groups.prior[item.name] = ((item.dim,) if item.dim else (), values[item.name])
    drawn = _collect(layout, values, fitted=False)
    groups.prior |= _stock(layout, drawn)
    for name, (dims, mean) in _recoveries(layout, drawn["by_year"], drawn["sums"]).items():
        groups.prior_predictive[name] = (dims, draw_counts(mean, values["overdispersion"], rng))
