"""The likelihood of indices and length compositions.

That of lengths adds its derivatives as it goes, so that no sample's work need be kept.
"""

import math
from typing import NamedTuple

from bayes_shark.inference.special import digamma
from bayes_shark.inputs.sampled_stock import THROUGH_YEAR
from bayes_shark.models.age_structured.kernel.arrays import (
    BOTH,
    DIRICHLET,
    FEMALE,
    FLOOR,
    MALE,
    Array,
    Layout,
    Values,
)
from bayes_shark.models.age_structured.kernel.loops import (
    add_rows,
    add_scaled,
    clear,
    decay,
    dot,
    inner,
    row_dots,
)
from bayes_shark.models.age_structured.kernel.population import History
from bayes_shark.models.assessment.q_modes import SAMPLED, UNIFORM

_LOG_ROOT_TWO_PI = 0.5 * math.log(2.0 * math.pi)
INDEX_ROWS = 5


class Sight(NamedTuple):
    """What the data are predicted from, or the derivatives with respect to it."""

    present: Array  # [moment, year, cell], numbers
    seen: Array  # [view, unit, cell]
    at_length: Array  # [curve, sex, length]
    at_age: Array  # [curve, sex, age]


@inner
def fill_present(timing: Array, history: History, present: Array) -> None:
    for moment in range(timing.size):
        for year in range(present.shape[1]):
            numbers, z, row = history.numbers[year + 1], history.z[year + 1], present[moment, year]
            if timing[moment] == THROUGH_YEAR:
                for cell in range(row.size):
                    row[cell] = numbers[cell] * history.mean_share[year + 1, cell]
            else:
                for cell in range(row.size):
                    row[cell] = numbers[cell] * decay(z[cell] * timing[moment])


@inner
def pull_present(
    timing: Array, history: History, present_bar: Array, numbers_bar: Array, z_bar: Array
) -> None:
    for moment in range(timing.size):
        for row in range(1, present_bar.shape[1] + 1):
            bar, z = present_bar[moment, row - 1], history.z[row]
            for cell in range(z.size):
                if timing[moment] == THROUGH_YEAR:
                    share = history.mean_share[row, cell]
                    slope = (history.survival[row, cell] - share) / z[cell]
                else:
                    share = decay(z[cell] * timing[moment])
                    slope = -timing[moment] * share
                numbers_bar[row, cell] += bar[cell] * share
                z_bar[row, cell] += bar[cell] * slope * history.numbers[row, cell]


@inner
def _standard_density(residual: float, df: float) -> tuple[float, float]:
    """The log density of a normal or Student's t, and its slope."""
    if df == 0.0:
        return -0.5 * residual * residual - _LOG_ROOT_TWO_PI, -residual
    constant = math.lgamma(0.5 * (df + 1.0)) - math.lgamma(0.5 * df) - 0.5 * math.log(df * math.pi)
    spread = df + residual * residual
    return constant - 0.5 * (df + 1.0) * math.log(spread / df), -(df + 1.0) * residual / spread


@inner
def fit_indices(data: Layout, values: Values, sight: Sight, sums: Array, fitted: Array) -> float:
    """Fill ``fitted[(abundance, sd, log likelihood, work...), observation]``; ``sums[0]`` is log q.

    Under a flat prior, log q is its precision-weighted best value plus ``q_offset`` standard
    errors. That frees it from the other parameters, as integrating it out would, and also serves
    for Student's t.
    """
    rows, observed = data.index_rows, data.index_data
    log_q, precision, best, q_bar = sums[0], sums[1], sums[2], sums[3]
    abundance, sd, pointwise, gap, slope = fitted[0], fitted[1], fitted[2], fitted[3], fitted[4]
    for i in range(rows.shape[0]):
        view, unit, extra = (
            data.indices[rows[i, 0], 0],
            data.indices[rows[i, 0], 1],
            values.extra_sd[rows[i, 3]],
        )
        present = sight.present[data.views[view, 1], rows[i, 1]]
        abundance[i] = dot(sight.seen[view, unit], present) + 1e-100
        variance = observed[i, 1] + extra * extra
        sd[i], gap[i] = math.sqrt(variance), observed[i, 0] - math.log(abundance[i])
        precision[rows[i, 2]] += 1.0 / variance
        best[rows[i, 2]] += gap[i] / variance
    total = 0.0
    for group in range(log_q.size):
        best[group] /= precision[group]
        if data.q_modes[group] == SAMPLED:
            log_q[group] = math.log(values.q[group])
        else:
            log_q[group] = best[group] + values.q_offset[group] / math.sqrt(precision[group])
            q_bar[group] = 1.0 if data.q_modes[group] == UNIFORM else 0.0
            total += q_bar[group] * log_q[group] - 0.5 * math.log(precision[group])
    for i in range(rows.shape[0]):
        residual = (gap[i] - log_q[rows[i, 2]]) / sd[i]
        density, slope[i] = _standard_density(residual, data.index_df[rows[i, 0]])
        pointwise[i] = density - math.log(sd[i]) - observed[i, 0]
        total += pointwise[i]
        q_bar[rows[i, 2]] -= slope[i] / sd[i]
    return total


@inner
def pull_indices(
    data: Layout,
    values: Values,
    sight: Sight,
    sums: Array,
    fitted: Array,
    bar: Values,
    sight_bar: Sight,
) -> None:
    rows = data.index_rows
    log_q, precision, best, q_bar, precision_bar = sums[0], sums[1], sums[2], sums[3], sums[4]
    abundance, sd, gap, slope = fitted[0], fitted[1], fitted[3], fitted[4]
    for group in range(log_q.size):
        if data.q_modes[group] == SAMPLED:
            bar.q[group], q_bar[group] = q_bar[group] / values.q[group], 0.0
        else:
            bar.q_offset[group] = q_bar[group] / math.sqrt(precision[group])
            by_log_error = 1.0 + bar.q_offset[group] * values.q_offset[group]
            precision_bar[group] = -0.5 * by_log_error / precision[group]
    for i in range(rows.shape[0]):
        view, unit, group = data.indices[rows[i, 0], 0], data.indices[rows[i, 0], 1], rows[i, 2]
        residual, weight = (gap[i] - log_q[group]) / sd[i], 1.0 / (sd[i] * sd[i])
        best_bar = q_bar[group] / precision[group]
        weight_bar = precision_bar[group] + best_bar * (gap[i] - best[group])
        by_log_sd = -1.0 - slope[i] * residual - 2.0 * weight * weight_bar
        bar.extra_sd[rows[i, 3]] += by_log_sd * weight * values.extra_sd[rows[i, 3]]
        abundance_bar = -(slope[i] / sd[i] + best_bar * weight) / abundance[i]
        moment, year = data.views[view, 1], rows[i, 1]
        add_scaled(sight_bar.present[moment, year], abundance_bar, sight.seen[view, unit])
        add_scaled(sight_bar.seen[view, unit], abundance_bar, sight.present[moment, year])


@inner
def _composition(
    observed: Array, size: float, theta: float, floor: float, rows: int, share: Array, bar: Array
) -> tuple[float, float]:
    """Turn the numbers in ``share[:rows]`` into proportions, and set ``bar`` for those numbers.

    Returns the log likelihood without its constant, and its slope in ``theta`` (0: multinomial).
    """
    bins, total = share.shape[1], 1e-100
    for row in range(rows):
        for i in range(bins):
            total += share[row, i]
    shrink, strength = 1.0 / (1.0 + floor * rows * bins), theta * size
    value, theta_bar, mean_bar = 0.0, 0.0, 0.0
    if theta > 0.0:
        value = math.lgamma(strength) - math.lgamma(size + strength)
        theta_bar = size * (digamma(strength) - digamma(size + strength))
    for row in range(rows):
        for i in range(bins):
            raw, count = max(share[row, i], 0.0) / total, size * observed[row, i]
            p = share[row, i] = (raw + floor) * shrink
            if theta > 0.0:
                value += math.lgamma(count + strength * p) - math.lgamma(strength * p)
                gain = digamma(count + strength * p) - digamma(strength * p)
                theta_bar += gain * size * p
                bar[row, i] = gain * strength
            else:
                value += count * math.log(p)
                bar[row, i] = count / p
            mean_bar += bar[row, i] * raw
    for row in range(rows):
        for i in range(bins):
            bar[row, i] = (bar[row, i] - mean_bar) * shrink / total
    return value, theta_bar


@inner
def fit_lengths(
    data: Layout,
    values: Values,
    sight: Sight,
    work: Array,
    by_age: Array,
    share_bar: Array,
    shares: Array,
    pointwise: Array,
    bar: Values,
    sight_bar: Sight,
) -> float:
    """Fill ``shares``, laid out as the data are, and each sample's log likelihood."""
    sexes, ages = sight.at_age.shape[1], sight.at_age.shape[2]
    total, by_length_bar = 0.0, work[sexes]
    for sample in range(data.length_rows.shape[0]):
        row = data.length_rows[sample]
        fleet, curve, moment = row[0], data.views[row[1], 0], data.views[row[1], 1]
        year, code, key = row[2], row[3], data.length_key[moment]
        present = sight.present[moment, year]
        first, stop = 1 if code == MALE else 0, 1 if code == FEMALE else sexes
        for sex in range(first, stop):
            by_length, share = work[sex], shares[sample, sex if code == BOTH else 0]
            clear(by_length)
            for age in range(ages):
                by_age[age] = present[sex * ages + age] * sight.at_age[curve, sex, age]
            add_rows(by_length, by_age, key[sex * ages : (sex + 1) * ages])
            for i in range(by_length.size):
                share[data.length_bin[i]] += by_length[i] * sight.at_length[curve, sex, i]
        value, theta_bar = _composition(
            data.length_data[sample],
            data.length_size[sample, 0],
            values.theta[fleet] if data.settings[DIRICHLET] else 0.0,
            data.settings[FLOOR],
            2 if code == BOTH else 1,
            shares[sample],
            share_bar,
        )
        pointwise[sample] = value + data.length_size[sample, 1]
        total += pointwise[sample]
        if data.settings[DIRICHLET]:
            bar.theta[fleet] += theta_bar
        for sex in range(first, stop):
            for i in range(by_length_bar.size):
                bin_bar = share_bar[sex if code == BOTH else 0, data.length_bin[i]]
                sight_bar.at_length[curve, sex, i] += bin_bar * work[sex, i]
                by_length_bar[i] = bin_bar * sight.at_length[curve, sex, i]
            row_dots(key[sex * ages : (sex + 1) * ages], by_length_bar, by_age)
            for age in range(ages):
                cell, cell_bar = sex * ages + age, by_age[age]
                sight_bar.present[moment, year, cell] += cell_bar * sight.at_age[curve, sex, age]
                sight_bar.at_age[curve, sex, age] += cell_bar * present[cell]
    return total
