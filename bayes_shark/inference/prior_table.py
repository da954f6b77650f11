"""Priors as rows of numbers, so that changing one compiles nothing.

A row is ``family, a, b, transform, lower, upper``. Densities omit their constants.
"""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from bayes_shark.priors import Prior

FLAT, NORMAL, LOGNORMAL, RECIPROCAL, BETA, GAMMA, INVERSE_GAMMA_VARIANCE, TRIANGULAR = range(8)
IDENTITY, STANDARDISED, ABOVE, BELOW, BETWEEN, LOG_BETWEEN, SOFTPLUS = range(7)
#: A half-normal is sampled as its log below this share of its scale, and as itself above. Logged
#: throughout, its upper tail is a wall and its lower tail is long.
KNEE = 0.125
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


def prior_table(priors: Sequence["Prior | None"]) -> Any:
    return np.array([_row(prior) for prior in priors], dtype=float).reshape(-1, COLUMNS)


def _row(prior: "Prior | None") -> tuple[float, ...]:
    if prior is None:
        return FLAT, 0, 0, IDENTITY, -math.inf, math.inf
    family, (lower, upper) = _FAMILY[prior.dist], prior.support
    if math.isinf(lower):
        transform = STANDARDISED if math.isinf(upper) else BELOW
    elif math.isinf(upper):
        transform = SOFTPLUS if prior.dist == "halfnormal" else ABOVE
    else:
        transform = LOG_BETWEEN if family in (LOGNORMAL, RECIPROCAL) and lower > 0 else BETWEEN
    return family, prior.parameters[0], prior.parameters[-1], transform, lower, upper


def unconstrain(table: Any, x: Any) -> Any:
    """The inverse of the kernel's ``constrain`` for all rows; not finite outside the bounds."""
    _, a, b, transform, lower, upper = table.T
    with np.errstate(all="ignore"):
        between = np.log((x - lower) / (upper - x))
        log_between = np.log(np.log(x / lower) / np.log(upper / x))
        choices = [x, (x - a) / b, np.log(x - lower), np.log(upper - x), between, log_between]
        knees = (x - lower) / (KNEE * b)
        choices.append(knees + np.log(-np.expm1(-knees)))
    return np.choose(transform.astype(int), choices)
