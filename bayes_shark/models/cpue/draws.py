"""What follows from draws of the parameters: the index, and catches like the observed ones."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.errors import InputError
from bayes_shark.inference.draws import Groups
from bayes_shark.models.base import Simulation
from bayes_shark.models.cpue import reference
from bayes_shark.models.cpue.families import Catches
from bayes_shark.models.cpue.layout import Layout, Part, Values
from bayes_shark.models.cpue.options import is_delta
from bayes_shark.models.cpue.programs import random_effects
from bayes_shark.models.cpue.statistics import shape_terms, sums
from bayes_shark.models.parameters import true_values
from bayes_shark.validation import generator

if TYPE_CHECKING:
    from bayes_shark.models.cpue.model import CpueStandardization

#: The most numbers in one array of rows by draws.
BLOCK = 1_000_000
#: The most sets times draws for which each one's log likelihood is kept: 20 MB.
MOST_POINTWISE = 5_000_000
_MOST_LOG_CATCH = 25.0


def catches(layout: Layout, values: Values, sets: Any) -> Catches:
    return Catches(layout.family, *layout.predictors(values, sets), values["dispersion"])


def some(values: Values, draws: Any) -> dict[str, Array]:
    return {name: array[draws] for name, array in values.items()}


def blocks(count: int, width: int) -> list[slice]:
    """``count`` things in runs, each of which fits a block when every thing is ``width`` wide."""
    step = max(BLOCK // width, 1)
    return [slice(start, start + step) for start in range(0, count, step)]


def at_reference(layout: Layout, part: Part, values: Values) -> Array:
    """A part's linear predictor over the grid, as (row, draw)."""
    design, coefficients = part.design, part.coefficients(values)
    varying = design.predict(reference.reference_rows(design, layout.grid), coefficients)
    return np.asarray(
        part.baseline + varying + coefficients @ reference.held_at(design, layout.grid)
    )


def catch_rate(
    layout: Layout, values: Values, rng: np.random.Generator, *, known: bool = False
) -> Array:
    """The expected catch per unit of effort at the reference, as (draw, year).

    Where the parameters are ``known``, they hold even in years for which the data say nothing.
    """
    grid, rates = layout.grid, []
    for run in blocks(len(values["dispersion"]), grid.size):
        chosen = some(values, run)
        found = [at_reference(layout, part, chosen) for part in layout.parts]
        for at, (part, block) in enumerate(layout.groups):
            if reference.on_grid(block, grid) and not block.term.atoms:
                unfished = part.design.rows(block, grid.codes, grid.size).sum(axis=1) == 0
                keys = np.column_stack([grid.codes[atom][unfished] for atom in block.term.group])
                level = np.unique(keys, axis=0, return_inverse=True)[1]
                noise = rng.standard_normal((len(level), found[0].shape[1]))[level]
                found[bool(part.prefix)][unfished] += chosen["random_sd"][:, at] * noise
        if not known:
            _borrow(found[0], layout.parts[0].open_rows, len(grid.weights), rng)
        odds = found[1] if len(found) > 1 else None
        mean = Catches(layout.family, found[0], odds, chosen["dispersion"]).mean()
        rates.append(grid.weights @ mean.reshape(len(layout.years), len(grid.weights), -1))
    return np.hstack(rates).T


def _borrow(level: Array, open_rows: Array, strata: int, rng: np.random.Generator) -> None:
    """Where nothing was caught, draw the size of a catch from its spread over the other years.

    Its wide prior would otherwise swamp the mean by which every year is scaled.
    """
    stratum = np.arange(len(level)) % strata
    for at in np.unique(stratum[open_rows]):
        own, wanted = ~open_rows & (stratum == at), open_rows & (stratum == at)
        others = level[own if own.sum() > 2 else ~open_rows]
        noise = rng.standard_normal((wanted.sum(), level.shape[1]))
        spread = others.std(axis=0, ddof=1) if len(others) > 1 else 1.0
        level[wanted] = others.mean(axis=0) + spread * noise


def derive(layout: Layout, sampled: Values, rng: np.random.Generator) -> Groups:
    random = random_effects(layout, sampled["scaled_random"], sampled["random_sd"])
    values = {**sampled, "random_effect": random}
    rate = catch_rate(layout, values, rng)
    groups = Groups(coords={"year": layout.years, "random_level": layout.random_labels})
    groups.posterior["index"] = (("year",), rate / rate.mean(axis=1, keepdims=True))
    groups.posterior["catch_rate"] = (("year",), rate)
    if layout.groups:
        groups.posterior["random_effect"] = (("random_level",), random)
    if len(layout.catch) * len(rate) > MOST_POINTWISE:
        groups.sample_stats["total_log_likelihood"] = total_log_likelihood(layout, values)
        return groups
    # Probabilities and densities have different names, so that stacking cannot mix them.
    name = "amount" if is_delta(layout.family) else "count"
    runs = blocks(len(layout.catch), len(rate))
    logged = [catches(layout, values, run).log_likelihood(layout.catch[run]) for run in runs]
    groups.log_likelihood[name] = (("set",), np.vstack(logged, dtype=np.float32).T)
    groups.observed_data[name] = (("set",), layout.catch)
    groups.coords["set"] = layout.selection.rows
    return groups


def total_log_likelihood(layout: Layout, values: Values) -> Array:
    """Each draw's log likelihood of all the catches, up to a constant, from the cells' sums."""
    shape = values["dispersion"] ** -2.0
    total = shape_terms(layout.family, shape, layout.catch, layout.effort)
    for family, part in zip((layout.family, "presence"), layout.parts, strict=False):
        design, used = part.design, part.design.informing
        summed = sums(family, design.cell[used], layout.catch[used], layout.effort[used])
        coefficients = part.coefficients(values)
        by_column, centre = np.ascontiguousarray(coefficients.T), coefficients @ design.centre
        for run in blocks(len(summed.cell), len(shape)):
            cells, which = np.unique(summed.cell[run], return_inverse=True)
            level = design.matrix[cells] @ by_column + (part.baseline - centre)
            if layout.habitat:
                level += layout.habitat.log_multiplier(values["preference"], design.first[cells])
            total += summed.log_likelihood(family, run, level[which], shape)
    return total


def simulate(
    model: "CpueStandardization", given: Mapping[str, Any], seed: int | None
) -> Simulation:
    layout, rng = model._layout, generator(seed)
    public = [item for item in model._parameters if not item.internal]
    values = {"dispersion": np.ones(1), **true_values(public, given, 1, rng)}
    values["random_effect"] = rng.normal(0, values["random_sd"][:, layout.group_of])
    expected = catches(layout, values, slice(None))
    if expected.level.max() > _MOST_LOG_CATCH:
        raise InputError(
            "These parameters give catches of more than 10^10 in a set. The default priors are "
            "too wide to simulate from here: give `effect` a value, or a narrower prior."
        )
    column = layout.selection.catch_column
    note = f"The catches in {column!r} are simulated."
    sets = layout.selection.sets._with(column, expected.draw(rng)[:, 0], note)
    fitted = model.replace(data=sets, reporting_filter=None)
    rate = catch_rate(layout, values, rng, known=True)[0]
    truth = {"index": rate / rate.mean()}
    names = [item.name for item in public if item.size] + ["random_effect"] * bool(layout.groups)
    truth |= {name: values[name][0].copy() for name in names}
    # Year effects depart from the pooled rate of the data, which the new catches have moved.
    for old, new in zip(layout.parts, fitted._layout.parts, strict=True):
        moved = old.coefficients(values)[0] @ (new.design.centre - old.design.centre)
        if old.design.has_year:
            truth[f"{old.prefix}year_effect"] += old.baseline - new.baseline + moved
        else:
            truth[f"{old.prefix}effect"][0] += old.baseline - new.baseline + moved
    return Simulation(fitted, truth)
