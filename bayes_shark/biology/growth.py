"""Von Bertalanffy growth, and weight at length.

Here and in the other life-history modules, arguments broadcast against each other, and ``xp`` is
the array library: NumPy, or ``pytensor.tensor`` to make the same equation part of a PyMC graph.
"""

from types import ModuleType

import numpy as np

from bayes_shark.arrays import Values


def von_bertalanffy(
    age: Values, linf: Values, k: Values, t0: Values, xp: ModuleType = np
) -> Values:
    """L = L∞(1 - e^(-k(age - t0)))."""
    return -linf * xp.expm1(-k * (age - t0))


def age_at_length(
    length: Values, linf: Values, k: Values, t0: Values, xp: ModuleType = np
) -> Values:
    """The inverse of ``von_bertalanffy``, for a length under L∞."""
    return t0 - xp.log1p(-length / linf) / k


def t0_from_length(
    age: Values, length: Values, linf: Values, k: Values, xp: ModuleType = np
) -> Values:
    """The t0 of the curve that passes through ``length`` at ``age``, such as the birth length."""
    return age + xp.log1p(-length / linf) / k


def linf_from_lengths(
    age1: Values, length1: Values, age2: Values, length2: Values, k: Values, xp: ModuleType = np
) -> Values:
    """The L∞ of the curve through two lengths at age, as Stock Synthesis writes growth."""
    return length1 - (length2 - length1) / xp.expm1(-k * (age2 - age1))


def shares_in_bins(bins: Values, mean: Values, sd: Values, xp: ModuleType = np) -> Values:
    """The share of normal lengths in each bin, by lower edge. The end bins take the tails."""
    from scipy import special  # Slow to import, and most models do without it.

    distance = (bins[1:] - mean[..., None]) / sd[..., None]
    below = special.ndtr(distance) if xp is np else xp.erfc(-np.sqrt(0.5) * distance) / 2
    edge = xp.ones_like(below[..., :1])
    return xp.concatenate([below, edge], axis=-1) - xp.concatenate([0 * edge, below], axis=-1)


def cessation(
    age: Values, first: Values, linf: Values, rate: Values, shape: Values, xp: ModuleType = np
) -> Values:
    """Growth from the length ``first`` at a steady ``rate``, which slows to nothing at L∞.

    The rate falls along a logistic curve of age, whose steepness is ``shape``.
    """
    straight = (linf - first) / rate
    half = straight + xp.log(-xp.expm1(-shape * straight)) / shape
    lost = xp.logaddexp(0, shape * (age - half)) - xp.logaddexp(0, -shape * half)
    return first + rate * (age - lost / shape)


def weight(length: Values, a: Values, b: Values) -> Values:
    """W = a·L^b."""
    return a * length**b
