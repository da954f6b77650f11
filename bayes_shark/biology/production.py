"""Surplus production curves, on depletion P = B/K, with shape exponent n (Schaefer 2, Fox 1)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
NEWTON_STEPS = 8


def _relative_expm1(u: Any) -> Array:
    """(e^u - 1)/u, which is 1 at u = 0: Fox's curve needs no special case."""
    u = np.where(u == 0, 1e-300, u)
    return np.asarray(np.expm1(u) / u)


def bmsy_k(exponent: ArrayLike) -> Array:
    """Bmsy/K = n^(-1/(n - 1))."""
    return np.exp(-1 / _relative_expm1(np.log(exponent)))


def shape_exponent(bmsy_k: ArrayLike) -> Array:
    """The inverse of ``bmsy_k``, by Newton's method on a convex function of log n."""
    target = np.log(-1 / np.log(bmsy_k))
    logged = 2 * target
    for _ in range(NEWTON_STEPS):
        away = np.where(np.abs(logged) < 1e-5, 1e-5, logged)
        slope = -1 / np.expm1(-away) - 1 / away
        logged = logged - (np.log(_relative_expm1(logged)) - target) / slope
    return np.exp(logged)


def pella_tomlinson(depletion: ArrayLike, r: ArrayLike, exponent: ArrayLike) -> Array:
    """Production over K: r/(n - 1) · P(1 - P^(n - 1)). Fmsy is r/n."""
    p = np.asarray(depletion, dtype=float)
    if np.ndim(exponent) == 0 and exponent == 2:
        return np.asarray(p * r * (1 - p))
    logged = np.log(np.maximum(p, 1e-300))
    return np.asarray(-p * r * logged * _relative_expm1((np.asarray(exponent) - 1) * logged))


def fletcher_schaefer(depletion: ArrayLike, r: ArrayLike, exponent: ArrayLike) -> Array:
    """Production over K: a parabola up to Bmsy, and Fletcher's curve above it. Fmsy is r/2.

    Unlike Pella and Tomlinson's, its r is the greatest per-capita growth rate at every shape, so a
    prior from demography applies as it stands.
    """
    p, n = np.asarray(depletion, dtype=float), np.asarray(exponent)
    if n.ndim == 0 and n == 2:
        return pella_tomlinson(p, r, n)
    peak = bmsy_k(n)
    return np.where(p <= peak, p * r * (1 - p / (2 * peak)), n / 2 * pella_tomlinson(p, r, n))
