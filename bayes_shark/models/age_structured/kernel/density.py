"""The whole calculation: from parameters to the log likelihood and its gradient."""

import math
from typing import NamedTuple

import numpy as np

from bayes_shark.inference.cache import kernel
from bayes_shark.models.age_structured.kernel import arrays as at
from bayes_shark.models.age_structured.kernel.arrays import Array, Integers, Layout, Values
from bayes_shark.models.age_structured.kernel.harvest import CELL_ROWS, GEAR_ROWS, Gears
from bayes_shark.models.age_structured.kernel.loops import OPTIONS, add_scaled, allocating, assign
from bayes_shark.models.age_structured.kernel.observations import (
    INDEX_ROWS,
    Sight,
    fill_present,
    fit_indices,
    fit_lengths,
    pull_indices,
    pull_present,
)
from bayes_shark.models.age_structured.kernel.packing import unpack
from bayes_shark.models.age_structured.kernel.population import History, pull_run, run
from bayes_shark.models.age_structured.kernel.recruitment import Life
from bayes_shark.models.age_structured.kernel.selectivity import (
    fill_curves,
    fill_views,
    pull_selectivity,
)


class Outcome(NamedTuple):
    log_likelihood: float  # minus infinity if impossible, and NaN if the calculation failed
    gradient: Values  # incomplete unless it was asked for
    penalty: float  # on catch that could not be taken; part of the log likelihood
    numbers: Array  # [equilibrium, each year, the year after; cell]
    mean_share: Array  # [equilibrium, each year; cell], mean numbers over those at the start
    f: Array  # [equilibrium, each year; gear]
    taken: Array  # [equilibrium, each year]
    seen: Array  # [view, unit, cell]
    at_length: Array  # [curve, sex, length]
    at_age: Array  # [curve, sex, age]
    log_q: Array  # [q group]
    index_fit: Array  # [(abundance, sd, log likelihood), observation]
    length_shares: Array  # [sample, sex, data bin]
    length_log_likelihood: Array  # [sample]


@allocating
def _selectivity(values: Values, data: Layout) -> tuple[Sight, Array, Gears]:
    _, sexes, ages = data.at_age.shape
    cells, (rows, gear_count) = sexes * ages, data.catch.shape
    seen = np.zeros((data.views.shape[0], 2, cells))
    present = np.zeros((data.timing.size, rows - 1, cells))
    sight = Sight(present, seen, data.at_length.copy(), data.at_age.copy())
    slopes = np.zeros((data.shapes.shape[0], sexes, at.SLOTS, max(data.lengths.size, ages)))
    age_points = np.zeros(ages)
    for age in range(ages):
        age_points[age] = age
    shape = data.shape_base.copy()
    fill_curves(data, values.selectivity, age_points, shape, sight.at_length, sight.at_age, slopes)
    fill_views(data, sight.at_length, sight.at_age, seen)
    selected, landed = np.zeros((gear_count, cells)), np.zeros((gear_count, cells))
    for gear in range(gear_count):
        assign(selected[gear], seen[data.gears[gear, 0], at.NUMBERS])
        assign(landed[gear], seen[data.gears[gear, 0], data.gears[gear, 1]])
    work = np.zeros((CELL_ROWS, cells)), np.zeros((GEAR_ROWS, gear_count))
    return sight, slopes, Gears(selected, landed, data.settings[at.MAX_F], work[0], work[1])


@allocating
def _drivers(values: Values, data: Layout) -> tuple[Life, Array, Array, Array]:
    """The recruitment curve, natural mortality, initial F by gear, and recruitment's shocks."""
    scalars, settings, ages = values.scalars, data.settings, values.m_multiplier.size
    low_fecundity, curve = settings[at.LOW_FECUNDITY] > 0, np.zeros(4)
    curve[0], curve[2] = math.log(scalars[at.R0]), scalars[at.BETA]
    curve[1] = scalars[at.S_FRAC] if low_fecundity else scalars[at.STEEPNESS]
    life = Life(
        data.birth_share, data.fecundity, curve, low_fecundity, settings[at.START_ON_CURVE] > 0
    )
    mortality, initial_f = np.zeros(data.relative_m.size), np.zeros(data.gears.shape[0])
    for cell in range(mortality.size):
        mortality[cell] = data.relative_m[cell] * scalars[at.M] * values.m_multiplier[cell % ages]
    for i in range(values.initial_f.size):
        initial_f[data.initial_gears[i]] += values.initial_f[i]
    shocks, sigma = np.zeros(ages + data.catch.shape[0] - 2), scalars[at.SIGMA_R]
    for i in range(values.deviations.size):
        centred = values.deviations[i] - 0.5 * settings[at.BIAS_ADJUSTMENT] * sigma
        shocks[int(settings[at.FIRST_DEVIATION]) + i] = sigma * centred
    return life, mortality, initial_f, shocks


@allocating
def _pull_drivers(
    values: Values,
    data: Layout,
    curve_bar: Array,
    mortality_bar: Array,
    f_bar: Array,
    shocks_bar: Array,
    bar: Values,
) -> None:
    scalars, settings, ages = values.scalars, data.settings, values.m_multiplier.size
    bar.scalars[at.R0], bar.scalars[at.BETA] = curve_bar[0] / scalars[at.R0], curve_bar[2]
    bar.scalars[at.S_FRAC if settings[at.LOW_FECUNDITY] > 0 else at.STEEPNESS] = curve_bar[1]
    for cell in range(mortality_bar.size):
        relative_bar = mortality_bar[cell] * data.relative_m[cell]
        bar.scalars[at.M] += relative_bar * values.m_multiplier[cell % ages]
        bar.m_multiplier[cell % ages] += relative_bar * scalars[at.M]
    for i in range(values.initial_f.size):
        bar.initial_f[i] = f_bar[data.initial_gears[i]]
    sigma = scalars[at.SIGMA_R]
    for i in range(values.deviations.size):
        shock_bar = shocks_bar[int(settings[at.FIRST_DEVIATION]) + i]
        bar.deviations[i] = sigma * shock_bar
        bar.scalars[at.SIGMA_R] += shock_bar * (
            values.deviations[i] - settings[at.BIAS_ADJUSTMENT] * sigma
        )


@allocating
def _blank_history(catch: Array, cells: int) -> History:
    rows = catch.shape[0]
    return History(
        catch,
        np.zeros((rows + 1, cells)),
        np.zeros((rows, cells)),
        np.zeros((rows, cells)),
        np.zeros((rows, cells)),
        np.zeros(catch.shape),
        np.zeros(catch.shape),
        np.zeros(rows),
        np.zeros((3, cells)),
    )


@allocating
def _blank_gradients(values: Values, sight: Sight) -> tuple[Values, Sight]:
    bar = Values(
        np.zeros(values.scalars.size),
        np.zeros(values.m_multiplier.size),
        np.zeros(values.deviations.size),
        np.zeros(values.initial_f.size),
        np.zeros(values.selectivity.size),
        np.zeros(values.extra_sd.size),
        np.zeros(values.q.size),
        np.zeros(values.q_offset.size),
        np.zeros(values.theta.size),
    )
    return bar, Sight(
        np.zeros(sight.present.shape),
        np.zeros(sight.seen.shape),
        np.zeros(sight.at_length.shape),
        np.zeros(sight.at_age.shape),
    )


@kernel(**OPTIONS)
def evaluate(values: Values, floats: Array, integers: Integers, with_gradient: bool) -> Outcome:
    """Run the steps forward, and then their adjoints in reverse, on a packed ``Layout``."""
    data = unpack(floats, integers)
    sight, slopes, gears = _selectivity(values, data)
    life, mortality, initial_f, shocks = _drivers(values, data)
    history = _blank_history(data.catch, mortality.size)
    penalty = run(life, gears, mortality, initial_f, shocks, history)
    fill_present(data.timing, history, sight.present)

    bar, sight_bar = _blank_gradients(values, sight)
    sums = np.zeros((INDEX_ROWS, values.q.size))
    index_fit = np.zeros((INDEX_ROWS, data.index_rows.shape[0]))
    shares, by_sample = np.zeros(data.length_data.shape), np.zeros(data.length_data.shape[0])
    work, share_bar = np.zeros((3, data.lengths.size)), np.zeros((2, shares.shape[2]))
    by_age = np.zeros(values.m_multiplier.size)
    total = penalty + fit_indices(data, values, sight, sums, index_fit)
    total += fit_lengths(
        data, values, sight, work, by_age, share_bar, shares, by_sample, bar, sight_bar
    )

    for share in history.taken:
        if share < data.settings[at.LEAST_TAKEN]:
            total = -math.inf
    # The low-fecundity curve has no meaning unless a recruit replaces itself with over one pup.
    if life.low_fecundity and life.curve[3] <= 0.0:
        total = -math.inf
    if with_gradient and math.isfinite(total):
        numbers_bar, z_bar = np.zeros(history.numbers.shape), np.zeros(history.z.shape)
        gears_bar, curve_bar = np.zeros((2, initial_f.size, mortality.size)), np.zeros((2, 4))
        bars = np.zeros(mortality.size), np.zeros(initial_f.size), np.zeros(shocks.size)
        pull_indices(data, values, sight, sums, index_fit, bar, sight_bar)
        pull_present(data.timing, history, sight_bar.present, numbers_bar, z_bar)
        pull_run(
            life,
            gears,
            initial_f,
            shocks,
            history,
            numbers_bar,
            z_bar,
            gears_bar,
            curve_bar,
            bars[0],
            bars[1],
            bars[2],
        )
        _pull_drivers(values, data, curve_bar[0], bars[0], bars[1], bars[2], bar)
        for gear in range(initial_f.size):
            seen_bar = sight_bar.seen[data.gears[gear, 0]]
            add_scaled(seen_bar[at.NUMBERS], 1.0, gears_bar[0, gear])
            add_scaled(seen_bar[data.gears[gear, 1]], 1.0, gears_bar[1, gear])
        pull_selectivity(
            data, slopes, sight_bar.seen, sight_bar.at_length, sight_bar.at_age, bar.selectivity
        )
    return Outcome(
        total,
        bar,
        penalty,
        history.numbers,
        history.mean_share,
        history.f,
        history.taken,
        sight.seen,
        sight.at_length,
        sight.at_age,
        sums[0],
        index_fit,
        shares,
        by_sample,
    )
