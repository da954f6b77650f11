"""The production model's log density and gradient, in one pass each way.

The tests hold it against the plain PyMC graph. Constants of the density are left out.
"""

import math
from typing import Any

import numpy as np

from bayes_shark.biology.production import NEWTON_STEPS
from bayes_shark.inference.legacy.jit import array_at, dividing
from bayes_shark.inference.prior_kernel import log_density
from bayes_shark.models.assessment.q_modes import SAMPLED, UNIFORM
from bayes_shark.models.surplus_production import constants as c
from bayes_shark.models.surplus_production.guide_kernel import (
    fill_gains,
    guided,
    lift,
    pull_guided,
    wall,
)


@dividing
def _relative_expm1(u: float) -> tuple[float, float]:
    """(e^u - 1)/u and its slope."""
    if abs(u) < 1e-4:
        return 1 + u / 2 + u * u / 6, 0.5 + u / 3 + u * u / 8
    value = math.expm1(u) / u
    return value, (value * u + 1 - value) / u


@dividing
def _curve(shape: float, by_exponent: int) -> tuple[float, float, float, float]:
    """The exponent n and log(Bmsy/K), each with its slope in the given shape parameter."""
    logged = math.log(shape)
    if not by_exponent:
        target = math.log(-1 / logged)
        logged = 2 * target
        for _ in range(NEWTON_STEPS):
            value, slope = _relative_expm1(logged)
            logged -= (math.log(value) - target) * value / slope
    value, slope = _relative_expm1(logged)
    n = shape if by_exponent else math.exp(logged)
    peak_by_n = slope / (value * value * n)
    dn = 1.0 if by_exponent else 1 / (shape * peak_by_n)
    return n, dn, -1 / value, peak_by_n * dn


@dividing
def _penalty(logged: float, least: float, most: float) -> tuple[float, float]:
    excess = logged - most if logged > most else logged - least if logged < least else 0.0
    return -0.5 * c.JABBA_PRECISION * excess * excess, -c.JABBA_PRECISION * excess


@dividing
def log_posterior(
    k: float,
    r: float,
    initial: float,
    shape: float,
    process_sd: float,
    early_catch: float,
    q: Any,
    extra_sd: Any,
    innovation: Any,
    catch_deviation: Any,
    catch: Any,
    unknown_years: int,
    catch_sigma: float,
    aim: Any,
    pull: Any,
    offset: Any,
    year: Any,
    timing: Any,
    log_index: Any,
    known_variance: Any,
    q_group: Any,
    variance_group: Any,
    q_mode: Any,
    status_priors: Any,
    status_year: Any,
    status_kind: Any,
    jabba: int,
    state_space: int,
    by_exponent: int,
    schaefer: int,
    work: int,
) -> Any:
    years, count, groups = len(catch), len(year), len(q)
    # A name that starts with d_ is the density's slope in that thing.
    gains = array_at(work, (years + 1, 4), np.float64)
    rows = array_at(work + gains.nbytes, (c.YEAR_ROWS - 4, years + 1), np.float64)
    x, p, taken, median, log_median = rows[0], rows[1], rows[2], rows[3], rows[4]
    by_x, by_r, by_shape, d_x, d_z, d_catch = rows[5], rows[6], rows[7], rows[8], rows[9], rows[10]
    lifted = rows[11]
    rows = array_at(work + gains.nbytes + rows.nbytes, (c.OBSERVATION_ROWS, count), np.float64)
    residual, precision, late, log_q, weight = rows[0], rows[1], rows[2], rows[3], rows[4]
    d_q, d_extra = rows[5], rows[6]
    d_log_k = d_r = d_initial = d_shape = d_sd = d_early = total = 0.0
    n, dn, log_peak, d_log_peak = _curve(shape, by_exponent)
    peak = math.exp(log_peak)

    fill_gains(process_sd, pull, offset, gains)
    for t in range(years):
        taken[t] = early_catch if t < unknown_years else catch[t]
        if catch_sigma > 0:
            taken[t] *= math.exp(catch_sigma * catch_deviation[t])

    # Forwards: the median of next year's depletion, and its slopes.
    x[0] = log_initial = math.log(initial)
    if jabba and state_space:
        x[0] = guided(log_initial, innovation[0], process_sd, aim[0], gains[0])
    p[0] = math.exp(x[0])
    for t in range(years):
        if schaefer:
            growth, growth_x, growth_shape = 1 - p[t], -p[t], 0.0
        elif not jabba and p[t] <= peak:
            crowding = p[t] / (2 * peak)
            growth, growth_x, growth_shape = 1 - crowding, -crowding, crowding * d_log_peak
        else:
            value, slope = _relative_expm1((n - 1) * x[t])
            growth, growth_shape = -x[t] * value, -x[t] * x[t] * slope * dn
            growth_x = (n - 1) * growth - 1
            if not jabba:
                growth_shape = (n * growth_shape + dn * growth) / 2
                growth, growth_x = n * growth / 2, n * growth_x / 2
        median[t] = p[t] * (1 + r * growth) - taken[t] / k
        by_x[t] = p[t] * (1 + r * (growth + growth_x))
        by_r[t], by_shape[t] = p[t] * growth, p[t] * r * growth_shape
        if jabba and median[t] < c.JABBA_FLOOR:
            median[t] = c.JABBA_FLOOR
        elif not median[t] > 0:
            total, median[t] = -np.inf, 1.0
        x[t + 1] = log_median[t] = math.log(median[t])
        if state_space:
            x[t + 1] = guided(x[t + 1], innovation[t + 1], process_sd, aim[t + 1], gains[t + 1])
        p[t + 1] = math.exp(x[t + 1]) if state_space else median[t]
        # Further than 40 knees from the wall, the lift is lost in rounding.
        if state_space and not jabba and p[t + 1] < math.exp(40 * c.WALL_KNEE) * taken[t + 1] / k:
            lifted[t + 1] = lift(x[t + 1], wall(taken[t + 1] / k, r, peak)[0])
            if lifted[t + 1] > c.MOST_LIFT:
                total = -np.inf
            x[t + 1] += c.WALL_KNEE * lifted[t + 1]
            p[t + 1] = math.exp(x[t + 1])

    # The indices, with q either given or integrated out about its weighted mean.
    log_k, product = math.log(k), 1.0
    for i in range(count):
        t, seen = year[i], x[year[i]]
        if timing[i] > 0:
            mixed = (1 - timing[i]) * p[t] + timing[i] * p[t + 1]
            seen, late[i] = math.log(mixed), timing[i] * p[t + 1] / mixed
        residual[i] = log_index[i] - log_k - seen
        sd = extra_sd[variance_group[i]]
        precision[i] = 1 / (known_variance[i] + sd * sd)
        weight[q_group[i]] += precision[i]
        log_q[q_group[i]] += precision[i] * residual[i]
    for g in range(groups):
        if q_mode[g] == SAMPLED:
            log_q[g] = math.log(q[g])
        else:
            log_q[g] /= weight[g]
            total -= 0.5 * math.log(weight[g])
            if q_mode[g] == UNIFORM:
                total += log_q[g] + 0.5 / weight[g]
    for i in range(count):
        g, w = q_group[i], precision[i]
        error = residual[i] - log_q[g]
        total, product = total - 0.5 * w * error * error, product * w
        if i == count - 1 or not 1e-100 < product < 1e100:  # One log serves many precisions.
            total, product = total + 0.5 * math.log(product), 1.0
        d_seen, d_precision = w * error, 0.5 * (1 / w - error * error)
        if q_mode[g] == SAMPLED:
            d_q[g] += d_seen / q[g]
        else:
            d_precision -= 0.5 / weight[g]
            if q_mode[g] == UNIFORM:
                d_seen -= w / weight[g]
                d_precision += (error - 0.5 / weight[g]) / weight[g]
        d_extra[variance_group[i]] -= 2 * extra_sd[variance_group[i]] * w * w * d_precision
        d_log_k += d_seen
        d_x[year[i]] += d_seen * (1 - late[i])
        d_x[year[i] + 1] += d_seen * late[i]

    # Priors on status in chosen years.
    for j in range(len(status_year)):
        t, kind = status_year[j], status_kind[j]
        level = p[t] / peak if kind == c.B_BMSY else p[t]
        if kind == c.F_FMSY:
            level = taken[t] / (k * p[t]) * (n if jabba else 2.0) / r
        value, slope = log_density(status_priors, j, level)
        total += value + jabba * math.log(level)
        d_log = slope * level + jabba
        if kind == c.F_FMSY:
            d_x[t] -= d_log
            d_catch[t] += d_log
            d_log_k -= d_log
            d_r -= d_log / r
            d_shape += jabba * d_log * dn / n
        else:
            d_x[t] += d_log
            d_shape -= d_log * d_log_peak * (kind == c.B_BMSY)

    if jabba:
        least, most = math.log(c.JABBA_LEAST_DEPLETION), math.log(c.JABBA_MOST_DEPLETION)
        for t in range(years):
            value, slope = _penalty(x[t], least, most)
            total += value
            d_x[t] += slope
        for g in range(len(extra_sd)):
            if extra_sd[g] > c.JABBA_MOST_EXTRA_SD:
                value, slope = _penalty(math.log(extra_sd[g] / c.JABBA_MOST_EXTRA_SD), 0.0, 0.0)
                total += value
                d_extra[g] += slope / extra_sd[g]
        if state_space:
            value, slope = _penalty(math.log(process_sd / c.JABBA_MOST_PROCESS_SD), -np.inf, 0.0)
            total += value
            d_sd += slope / process_sd

    # Backwards through the years, and last to the first state where that has process error too.
    for t in range(years - 1, -2, -1):
        d_log = d_x[t + 1]
        if state_space and (jabba or t >= 0):
            logged = log_median[t] if t >= 0 else log_initial
            error = (x[t + 1] - logged) / process_sd
            d_log -= error / process_sd
            if lifted[t + 1] > 0:
                d_wall = -math.expm1(-lifted[t + 1]) * (d_log - 1 / c.WALL_KNEE)
                _, by_catch, by_rate, by_peak = wall(taken[t + 1] / k, r, peak)
                d_log -= d_wall
                d_catch[t + 1] += d_wall * by_catch
                d_log_k -= d_wall * by_catch
                d_r += d_wall * by_rate
                d_shape += d_wall * by_peak * d_log_peak
            value, d_log, d_z[t + 1], slope = pull_guided(
                logged, innovation[t + 1], process_sd, aim[t + 1], gains[t + 1], d_log
            )
            total += value - lifted[t + 1] - 0.5 * error * error
            d_log += error / process_sd
            d_sd += slope + error * error / process_sd
        if t < 0:
            d_initial = d_log / initial
            break
        d_median = d_log / median[t]
        if not jabba or median[t] > c.JABBA_FLOOR:
            d_x[t] += d_median * by_x[t]
            d_r += d_median * by_r[t]
            d_shape += d_median * by_shape[t]
            d_log_k += d_median * taken[t] / k
            d_catch[t] -= d_median * taken[t] / k
    for t in range(years):
        if t < unknown_years:
            d_early += d_catch[t] / early_catch
        d_catch[t] *= catch_sigma
    return total, d_log_k / k, d_r, d_initial, d_shape, d_sd, d_early, d_q, d_extra, d_z, d_catch
