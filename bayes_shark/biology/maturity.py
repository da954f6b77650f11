"""Maturity, by age or by length, and litter size."""

from types import ModuleType

import numpy as np

from bayes_shark.arrays import Values


def knife_edge(x: Values, at: Values, xp: ModuleType = np) -> Values:
    """None mature below ``at``, and all from it."""
    return xp.where(x >= at, 1.0, 0.0)


def logistic(x: Values, x50: Values, slope: Values, xp: ModuleType = np) -> Values:
    """1/(1 + e^(-slope·(x - x50))), written so that it cannot overflow."""
    logit = xp.clip(slope * (x - x50), -300.0, 300.0)
    return 1 / (1 + xp.exp(-logit))


def litter_size(length: Values, intercept: Values, slope: Values, xp: ModuleType = np) -> Values:
    """Pups in a litter: linear in the mother's length, and never negative."""
    return xp.maximum(intercept + slope * length, 0.0)


def optimal_age(k: Values, mortality: Values, xp: ModuleType = np) -> Values:
    """Roff's (1984) age at maturity that maximises lifetime fecundity, ln((3k + M)/M)/k."""
    return xp.log1p(3 * k / mortality) / k
