"""The densities and transforms of a prior table's rows, for compiled code."""

import math
from typing import Any

import numpy as np

from bayes_shark.inference import prior_table as t
from bayes_shark.inference.legacy.jit import inner


@inner
def log_density(table: Any, row: int, x: float) -> tuple[float, float]:
    """The log density of one row's prior at ``x``, and its slope."""
    family, a, b = table[row, 0], table[row, 1], table[row, 2]
    lower, upper = table[row, 4], table[row, 5]
    if not lower <= x <= upper:
        return -np.inf, 0.0
    if family == t.FLAT:
        return 0.0, 0.0
    if family == t.NORMAL:
        z = (x - a) / b
        return -0.5 * z * z, -z / b
    if family == t.BETA:
        value = (a - 1) * math.log(x - lower) + (b - 1) * math.log(upper - x)
        return value, (a - 1) / (x - lower) - (b - 1) / (upper - x)
    if family == t.TRIANGULAR:
        foot = lower if x < a or a == upper else upper
        return math.log((x - foot) / (a - foot)), 1 / (x - foot)
    logged = math.log(x)
    if family == t.LOGNORMAL:
        z = (logged - a) / b
        return -0.5 * z * z - logged, -(z / b + 1) / x
    if family == t.GAMMA:
        return (a - 1) * logged - b * x, (a - 1) / x - b
    if family == t.INVERSE_GAMMA_VARIANCE:
        return -(2 * a + 1) * logged - b / (x * x), (2 * b / (x * x) - 2 * a - 1) / x
    return -logged, -1 / x


@inner
def constrain(table: Any, row: int, u: float) -> tuple[float, float, float, float]:
    """The value for an unconstrained ``u``; its slope; the log Jacobian; and that one's slope."""
    transform, lower, upper = table[row, 3], table[row, 4], table[row, 5]
    if transform == t.IDENTITY:
        return u, 1.0, 0.0, 0.0
    if transform == t.STANDARDISED:
        return table[row, 1] + table[row, 2] * u, table[row, 2], 0.0, 0.0
    if transform == t.SOFTPLUS:
        knee, knees = t.KNEE * table[row, 2], u if u > 40.0 else math.log1p(math.exp(u))
        share = math.exp(u - knees)
        return lower + knee * knees, knee * share, u - knees, 1 - share
    grown = math.exp(u)
    if transform == t.ABOVE:
        return lower + grown, grown, u, 1.0
    if transform == t.BELOW:
        return upper - grown, -grown, u, 1.0
    rest = 1 / (1 + grown)
    share = grown * rest
    if transform == t.BETWEEN:
        x, slope = lower + (upper - lower) * share, (upper - lower) * share * rest
        return x, slope, math.log(slope), rest - share
    width = math.log(upper / lower)
    x = lower * math.exp(width * share)
    slope = x * width * share * rest
    return x, slope, math.log(slope), rest - share + slope / x
