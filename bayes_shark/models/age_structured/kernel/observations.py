"""The likelihood of indices and length compositions.

Each likelihood adds its derivatives as it goes, since nothing comes after it.
"""

import math
from typing import NamedTuple

from bayes_shark.models.age_structured.kernel.arrays import (
    BOTH,
    DIRICHLET,
    FEMALE,
    FLOOR,
    MALE,
    THROUGH_YEAR,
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
def fit_indices(
    data: Layout,
    values: Values,
    sight: Sight,
    sums: Array,
    fitted: Array,
    bar: Values,
    sight_bar: Sight,
) -> float:
    """Fill ``fitted[(abundance, sd, log likelihood, work...), observation]``; ``sums[0]`` is log q.

    Log q is its precision-weighted best value plus ``q_offset`` standard errors, which frees it
    from the other parameters. Its prior is flat, so the total includes that Jacobian.
    """
    rows, observed = data.index_rows, data.index_data
    log_q, precision, best, q_bar, precision_bar = sums[0], sums[1], sums[2], sums[3], sums[4]
    abundance, sd, pointwise, gap, slope = fitted[0], fitted[1], fitted[2], fitted[3], fitted[4]
    for i in range(rows.shape[0]):
        index, view = rows[i, 0], data.indices[rows[i, 0], 0]
        present = sight.present[data.views[view, 1], rows[i, 1]]
        abundance[i] = dot(sight.seen[view, data.indices[index, 1]], present) + 1e-100
        variance = observed[i, 1] * observed[i, 1] + values.added_sd[index] * values.added_sd[index]
        sd[i], gap[i] = math.sqrt(variance), observed[i, 0] - math.log(abundance[i])
        precision[index] += 1.0 / variance
        best[index] += gap[i] / variance
    total = 0.0
    for index in range(log_q.size):
        best[index] /= precision[index]
        log_q[index] = best[index] + values.q_offset[index] / math.sqrt(precision[index])
        total -= 0.5 * math.log(precision[index])
    for i in range(rows.shape[0]):
        index = rows[i, 0]
        density, slope[i] = _standard_density((gap[i] - log_q[index]) / sd[i], data.index_df[index])
        pointwise[i] = density - math.log(sd[i])
        total += pointwise[i]
        q_bar[index] -= slope[i] / sd[i]

    for index in range(log_q.size):
        bar.q_offset[index] = q_bar[index] / math.sqrt(precision[index])
        by_log_error = 1.0 + bar.q_offset[index] * values.q_offset[index]
        precision_bar[index] = -0.5 * by_log_error / precision[index]
    for i in range(rows.shape[0]):
        index, view = rows[i, 0], data.indices[rows[i, 0], 0]
        residual, weight = (gap[i] - log_q[index]) / sd[i], 1.0 / (sd[i] * sd[i])
        best_bar = q_bar[index] / precision[index]
        weight_bar = precision_bar[index] + best_bar * (gap[i] - best[index])
        by_log_sd = -1.0 - slope[i] * residual - 2.0 * weight * weight_bar
        bar.added_sd[index] += by_log_sd * weight * values.added_sd[index]
        abundance_bar = -(slope[i] / sd[i] + best_bar * weight) / abundance[i]
        moment, year, unit = data.views[view, 1], rows[i, 1], data.indices[index, 1]
        add_scaled(sight_bar.present[moment, year], abundance_bar, sight.seen[view, unit])
        add_scaled(sight_bar.seen[view, unit], abundance_bar, sight.present[moment, year])
    return total


@inner
def digamma(x: float) -> float:
    total = 0.0
    while x < 10.0:
        total -= 1.0 / x
        x += 1.0
    r = 1.0 / (x * x)
    series = r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r * (1 / 240 - r / 132))))
    return total + math.log(x) - 0.5 / x - series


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
