"""The production model's log density and gradient, in one pass each way.

The tests hold it against the plain PyMC graph. Constants of the density are left out.
"""

import math
from typing import Any

import numba
import numpy as np

from bayes_shark.biology.production import NEWTON_STEPS
from bayes_shark.inference.prior_table import log_density
from bayes_shark.models.surplus_production import constants as c

_inner = numba.njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)
_SAMPLED, _UNIFORM = 0, 2


@_inner
def _relative_expm1(u: float) -> tuple[float, float]:
    """(e^u - 1)/u and its slope."""
    if abs(u) < 1e-4:
        return 1 + u / 2 + u * u / 6, 0.5 + u / 3 + u * u / 8
    value = math.expm1(u) / u
    return value, (value * u + 1 - value) / u


@_inner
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


@_inner
def _penalty(logged: float, least: float, most: float) -> tuple[float, float]:
    excess = max(logged - most, 0.0) + min(logged - least, 0.0)
    return -0.5 * c.JABBA_PRECISION * excess * excess, -c.JABBA_PRECISION * excess


@_inner
def log_posterior(
    k: float,
    r: float,
    initial: float,
    shape: float,
    process_sd: float,
    early_catch: float,
    q: Any,
    extra_sd: Any,
    log_depletion: Any,
    catch_deviation: Any,
    catch: Any,
    unknown_years: int,
    catch_sigma: float,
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
) -> Any:
    years, count, groups = len(catch), len(year), len(q)
    # Rows by year, named below. A name that starts with d_ is the density's slope in that thing.
    rows = np.zeros((7, years + 1))
    x, p, taken, median = rows[0], rows[1], rows[2], rows[3]
    by_x, by_r, by_shape = rows[4], rows[5], rows[6]
    d_x, d_catch = np.zeros(years + 1), np.zeros(years)
    d_q, d_extra = np.zeros(groups), np.zeros(len(extra_sd))
    d_log_k = d_r = d_initial = d_shape = d_sd = d_early = total = 0.0
    n, dn, log_peak, d_log_peak = _curve(shape, by_exponent)
    peak = math.exp(log_peak)

    # Forwards: the median of next year's depletion, and its slopes.
    x[0] = log_depletion[0] if jabba and state_space else math.log(initial)
    p[0] = math.exp(x[0])
    for t in range(years):
        taken[t] = early_catch if t < unknown_years else catch[t]
        if catch_sigma > 0:
            taken[t] *= math.exp(catch_sigma * catch_deviation[t])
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
        if jabba:
            median[t] = max(median[t], c.JABBA_FLOOR)
        elif not median[t] > 0:
            total, median[t] = -np.inf, 1.0
        x[t + 1] = log_depletion[t + 1] if state_space else math.log(median[t])
        p[t + 1] = math.exp(x[t + 1]) if state_space else median[t]

    # The indices, with q either given or integrated out about its weighted mean.
    each = np.zeros((3, count))
    residual, precision, late = each[0], each[1], each[2]
    log_q, weight, log_k = np.zeros(groups), np.zeros(groups), math.log(k)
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
        if q_mode[g] == _SAMPLED:
            log_q[g] = math.log(q[g])
        else:
            log_q[g] /= weight[g]
            total -= 0.5 * math.log(weight[g])
            if q_mode[g] == _UNIFORM:
                total += log_q[g] + 0.5 / weight[g]
    for i in range(count):
        g, w = q_group[i], precision[i]
        error = residual[i] - log_q[g]
        total += 0.5 * (math.log(w) - w * error * error)
        d_seen, d_precision = w * error, 0.5 * (1 / w - error * error)
        if q_mode[g] == _SAMPLED:
            d_q[g] += d_seen / q[g]
        else:
            d_precision -= 0.5 / weight[g]
            if q_mode[g] == _UNIFORM:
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
            z = (x[0] - math.log(initial)) / process_sd
            total += value - 0.5 * z * z - math.log(process_sd)
            d_sd += (slope + z * z - 1) / process_sd
            d_x[0] -= z / process_sd
            d_initial = z / (process_sd * initial)

    # Backwards: through the process errors, or through the recursion itself.
    for t in range(years - 1, -1, -1):
        d_median = d_x[t + 1] / median[t]
        if state_space:
            z = (x[t + 1] - math.log(median[t])) / process_sd
            total -= 0.5 * z * z
            d_sd += (z * z - 1) / process_sd
            d_x[t + 1] -= z / process_sd
            d_median = z / (process_sd * median[t])
        if not jabba or median[t] > c.JABBA_FLOOR:
            d_x[t] += d_median * by_x[t]
            d_r += d_median * by_r[t]
            d_shape += d_median * by_shape[t]
            d_log_k += d_median * taken[t] / k
            d_catch[t] -= d_median * taken[t] / k
        if t < unknown_years:
            d_early += d_catch[t] / early_catch
        d_catch[t] *= catch_sigma
    if state_space:
        total -= years * math.log(process_sd)
    if not (jabba and state_space):
        d_initial = d_x[0] / initial
        for t in range(1 if state_space else years + 1):
            d_x[t] = 0.0
    return total, d_log_k / k, d_r, d_initial, d_shape, d_sd, d_early, d_q, d_extra, d_x, d_catch
