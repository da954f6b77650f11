"""Surplus production curves, on depletion P = B/K, with shape exponent n (Schaefer 2, Fox 1)."""

from types import ModuleType

import numpy as np

from bayes_shark.arrays import Values

_NEWTON_STEPS = 6


def _relative_expm1(u: Values, xp: ModuleType) -> Values:
    """(e^u - 1)/u. It and its slope are smooth through u = 0, so Fox needs no special case."""
    near = xp.abs(u) < 1e-5
    away = xp.where(near, 1.0, u)
    return xp.where(near, 1 + u / 2 + u * u / 6, xp.expm1(away) / away)


def _is_schaefer(exponent: Values) -> bool:
    return isinstance(exponent, int | float) and exponent == 2


def bmsy_k(exponent: Values, xp: ModuleType = np) -> Values:
    """Bmsy/K = n^(-1/(n - 1))."""
    return 0.5 if _is_schaefer(exponent) else xp.exp(-1 / _relative_expm1(xp.log(exponent), xp))


def shape_exponent(bmsy_k: Values, xp: ModuleType = np) -> Values:
    """The inverse of ``bmsy_k``, by Newton's method on a convex function of log n."""
    target = xp.log(-1 / xp.log(bmsy_k))
    logged = 2 * target
    for _ in range(_NEWTON_STEPS):
        away = xp.where(xp.abs(logged) < 1e-5, 1e-5, logged)
        slope = -1 / xp.expm1(-away) - 1 / away
        logged = logged - (xp.log(_relative_expm1(logged, xp)) - target) / slope
    return xp.exp(logged)


def pella_tomlinson(depletion: Values, r: Values, exponent: Values, xp: ModuleType = np) -> Values:
    """Production over K: r/(n - 1) · P(1 - P^(n - 1)). Fmsy is r/n."""
    if _is_schaefer(exponent):
        return depletion * r * (1 - depletion)
    logged = xp.log(xp.maximum(depletion, 1e-300))
    return -depletion * r * logged * _relative_expm1((exponent - 1) * logged, xp)


def fletcher_schaefer(
    depletion: Values, r: Values, exponent: Values, xp: ModuleType = np
) -> Values:
    """Production over K: a parabola up to Bmsy, and Fletcher's curve above it. Fmsy is r/2.

    Unlike Pella and Tomlinson's, its r is the greatest per-capita growth rate at every shape, so a
    prior from demography applies as it stands.
    """
    above = pella_tomlinson(depletion, r, exponent, xp)
    if _is_schaefer(exponent):
        return above
    peak = bmsy_k(exponent, xp)
    below = depletion * r * (1 - depletion / (2 * peak))
    return xp.where(depletion <= peak, below, exponent / 2 * above)
