"""Priors as rows of numbers, so that changing one compiles nothing.

A row is ``family, a, b, transform, lower, upper``. Densities omit their constants.
"""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numba
import numpy as np

if TYPE_CHECKING:
    from bayes_shark.priors import Prior

FLAT, NORMAL, LOGNORMAL, RECIPROCAL, BETA, GAMMA, INVERSE_GAMMA_VARIANCE, TRIANGULAR = range(8)
IDENTITY, STANDARDISED, ABOVE, BELOW, BETWEEN, LOG_BETWEEN = range(6)
COLUMNS = 6

_FAMILY = {
    "uniform": FLAT,
    "normal": NORMAL,
    "halfnormal": NORMAL,
    "lognormal": LOGNORMAL,
    "loguniform": RECIPROCAL,
    "beta": BETA,
    "gamma": GAMMA,
    "inverse_gamma_variance": INVERSE_GAMMA_VARIANCE,
    "triangular": TRIANGULAR,
}

_inner = numba.njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)


def prior_table(priors: Sequence["Prior | None"]) -> Any:
    return np.array([_row(prior) for prior in priors], dtype=float).reshape(-1, COLUMNS)


def _row(prior: "Prior | None") -> tuple[float, ...]:
    if prior is None:
        return FLAT, 0, 0, IDENTITY, -math.inf, math.inf
    family, (lower, upper) = _FAMILY[prior.dist], prior.support
    if math.isinf(lower):
        transform = STANDARDISED if math.isinf(upper) else BELOW
    elif math.isinf(upper):
        transform = ABOVE
    else:
        transform = LOG_BETWEEN if family in (LOGNORMAL, RECIPROCAL) and lower > 0 else BETWEEN
    return family, prior.parameters[0], prior.parameters[-1], transform, lower, upper


@_inner
def log_density(table: Any, row: int, x: float) -> tuple[float, float]:
    """The log density of one row's prior at ``x``, and its slope."""
    family, a, b = table[row, 0], table[row, 1], table[row, 2]
    lower, upper = table[row, 4], table[row, 5]
    if not lower <= x <= upper:
        return -np.inf, 0.0
    if family == FLAT:
        return 0.0, 0.0
    if family == NORMAL:
        z = (x - a) / b
        return -0.5 * z * z, -z / b
    if family == BETA:
        value = (a - 1) * math.log(x - lower) + (b - 1) * math.log(upper - x)
        return value, (a - 1) / (x - lower) - (b - 1) / (upper - x)
    if family == TRIANGULAR:
        foot = lower if x < a or a == upper else upper
        return math.log((x - foot) / (a - foot)), 1 / (x - foot)
    logged = math.log(x)
    if family == LOGNORMAL:
        z = (logged - a) / b
        return -0.5 * z * z - logged, -(z / b + 1) / x
    if family == GAMMA:
        return (a - 1) * logged - b * x, (a - 1) / x - b
    if family == INVERSE_GAMMA_VARIANCE:
        return -(2 * a + 1) * logged - b / (x * x), (2 * b / (x * x) - 2 * a - 1) / x
    return -logged, -1 / x


@_inner
def constrain(table: Any, row: int, u: float) -> tuple[float, float, float, float]:
    """The value for an unconstrained ``u``; its slope; the log Jacobian; and that one's slope."""
    transform, lower, upper = table[row, 3], table[row, 4], table[row, 5]
    if transform == IDENTITY:
        return u, 1.0, 0.0, 0.0
    if transform == STANDARDISED:
        return table[row, 1] + table[row, 2] * u, table[row, 2], 0.0, 0.0
    grown = math.exp(u)
    if transform == ABOVE:
        return lower + grown, grown, u, 1.0
    if transform == BELOW:
        return upper - grown, -grown, u, 1.0
    rest = 1 / (1 + grown)
    share = grown * rest
    if transform == BETWEEN:
        x, slope = lower + (upper - lower) * share, (upper - lower) * share * rest
        return x, slope, math.log(slope), rest - share
    width = math.log(upper / lower)
    x = lower * math.exp(width * share)
    slope = x * width * share * rest
    return x, slope, math.log(slope), rest - share + slope / x


def unconstrain(table: Any, x: Any) -> Any:
    """The inverse of ``constrain`` for all rows; not finite where ``x`` is outside its bounds."""
    _, a, b, transform, lower, upper = table.T
    with np.errstate(all="ignore"):
        between = np.log((x - lower) / (upper - x))
        log_between = np.log(np.log(x / lower) / np.log(upper / x))
        choices = [x, (x - a) / b, np.log(x - lower), np.log(upper - x), between, log_between]
    return np.choose(transform.astype(int), choices)
