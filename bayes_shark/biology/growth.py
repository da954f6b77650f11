"""Von Bertalanffy growth, and weight at length.

Here and in the other life-history modules, arguments broadcast against each other, and ``xp`` is
the array library: NumPy, or ``pytensor.tensor`` to make the same equation part of a PyMC graph.
"""

from typing import Any

import numpy as np
from scipy import special


def von_bertalanffy(age: Any, linf: Any, k: Any, t0: Any, xp: Any = np) -> Any:
    """L = L∞(1 - e^(-k(age - t0)))."""
    return -linf * xp.expm1(-k * (age - t0))


def age_at_length(length: Any, linf: Any, k: Any, t0: Any, xp: Any = np) -> Any:
    """The inverse of ``von_bertalanffy``, for a length under L∞."""
    return t0 - xp.log1p(-length / linf) / k


def t0_from_length(age: Any, length: Any, linf: Any, k: Any, xp: Any = np) -> Any:
    """The t0 of the curve that passes through ``length`` at ``age``, such as the birth length."""
    return age + xp.log1p(-length / linf) / k


def linf_from_lengths(
    age1: Any, length1: Any, age2: Any, length2: Any, k: Any, xp: Any = np
) -> Any:
    """The L∞ of the curve through two lengths at age, as Stock Synthesis writes growth."""
    return length1 - (length2 - length1) / xp.expm1(-k * (age2 - age1))


def shares_in_bins(bins: Any, mean: Any, sd: Any, xp: Any = np) -> Any:
    """The share of normal lengths in each bin, by lower edge. The end bins take the tails."""
    distance = (bins[1:] - mean[..., None]) / sd[..., None]
    below = special.ndtr(distance) if xp is np else xp.erfc(-np.sqrt(0.5) * distance) / 2
    edge = xp.ones_like(below[..., :1])
    return xp.concatenate([below, edge], axis=-1) - xp.concatenate([0 * edge, below], axis=-1)


def weight(length: Any, a: Any, b: Any) -> Any:
    """W = a·L^b."""
    return a * length**b
