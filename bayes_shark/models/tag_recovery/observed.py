"""The recoveries as the model's observed variable."""

from collections.abc import Sequence

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayes_shark.arrays import Array
from bayes_shark.models.builder import Builder
from bayes_shark.models.tag_recovery import likelihood
from bayes_shark.models.tag_recovery.dynamics import Design
from bayes_shark.models.tag_recovery.layout import Layout


def observe_totals(g: Builder, layout: Layout, expected: TensorVariable) -> None:
    """A count for each year and stratum in which there could be a recovery."""
    t, _, s = layout.fitted_cells
    mean = expected[g.data("total_year", t), g.data("total_stratum", s)]
    observe_counts(g, "recoveries", mean, layout.by_year[t, s], "total")


def observe_counts(g: Builder, name: str, mean: TensorVariable, counts: Array, dim: str) -> None:
    """Counts of tags, which are negative binomial if the model has an ``overdispersion``."""
    pm.CustomDist(
        name,
        mean,
        *_overdispersion(g),
        logp=_log_probability,
        random=_draw,
        dtype="int32",
        observed=g.data("recovered", counts, dims=dim),
        dims=dim,
    )


def observe_groups(
    g: Builder, layout: Layout, design: Design, tags: TensorVariable, chance: TensorVariable
) -> None:
    """A table of counts by year and stratum for each release group, which is one observation."""
    rows, dims = layout.fitted, ("release_group", "year", layout.by)
    counts = np.zeros((len(layout.group_year), *layout.by_year.shape), dtype=int)
    counts[rows["g"], rows["t"], rows["s"]] = rows["recovered"]
    overdispersion = _overdispersion(g)
    pm.CustomDist(
        "recoveries",
        tags.transpose(2, 0, 1),
        design.counted.T,
        chance,
        design.stratum_in_region,
        *overdispersion,
        logp=_group_log_probability,
        random=_draw_groups,
        signature=f"(t,j),(t),(t,s),(s,j){',()' * len(overdispersion)}->(t,s)",
        dtype="int32",
        observed=g.data("recovered", counts, dims=dims),
        dims=dims,
    )


def _overdispersion(g: Builder) -> list[TensorVariable]:
    return [g["overdispersion"]] if "overdispersion" in g else []


def _log_probability(
    counts: TensorVariable, mean: TensorVariable, overdispersion: TensorVariable | None = None
) -> TensorVariable:
    return likelihood.log_probability(counts, mean, overdispersion, pt)


def _draw(
    mean: Array,
    overdispersion: Array | None = None,
    *,
    rng: np.random.Generator,
    size: Sequence[int] | None,
) -> Array:
    return likelihood.draw_counts(np.broadcast_to(mean, size or mean.shape), overdispersion, rng)


def _group_log_probability(
    counts: TensorVariable,
    tags: TensorVariable,
    counted: TensorVariable,
    chance: TensorVariable,
    regions: TensorVariable,
    overdispersion: TensorVariable | None = None,
) -> TensorVariable:
    """Nearly all the cells are empty, and those matter only through the sum of their means."""
    # PyMC has given what the groups share an axis of length one.
    tags, chance, regions = tags.transpose(1, 2, 0), chance[0], regions[0]
    total = (tags * (chance @ regions)[:, :, None] * counted.T[:, None, :]).sum(axis=(0, 1))
    group, year, stratum = counts.nonzero()
    mean = tags[year, regions.argmax(axis=1)[stratum], group] * chance[year, stratum]
    mean *= counted[group, year]
    odds = likelihood.log_odds(counts[group, year, stratum], mean, overdispersion, pt)
    return likelihood.log_of_none(total, overdispersion, pt)[group].inc(odds)


def _draw_groups(
    tags: Array,
    counted: Array,
    chance: Array,
    regions: Array,
    overdispersion: Array | None = None,
    *,
    rng: np.random.Generator,
    size: Sequence[int] | None,
) -> Array:
    mean = (tags @ regions.swapaxes(-1, -2)) * chance * counted[..., None]
    spread = None if overdispersion is None else np.asarray(overdispersion)[..., None, None]
    return _draw(mean, spread, rng=rng, size=(*size, *mean.shape[-2:]) if size else None)
