"""Maturity, by age or by length, and litter size."""

from typing import Any

import numpy as np


def knife_edge(x: Any, at: Any, xp: Any = np) -> Any:
    """None mature below ``at``, and all from it."""
    return xp.where(x >= at, 1.0, 0.0)


def logistic(x: Any, x50: Any, slope: Any, xp: Any = np) -> Any:
    """1/(1 + e^(-slope·(x - x50))), written so that it cannot overflow."""
    logit = xp.clip(slope * (x - x50), -300.0, 300.0)
    return 1 / (1 + xp.exp(-logit))


def litter_size(length: Any, intercept: Any, slope: Any, xp: Any = np) -> Any:
    """Pups in a litter: linear in the mother's length, and never negative."""
    return xp.maximum(intercept + slope * length, 0.0)


def optimal_age(k: Any, mortality: Any) -> Any:
    """Roff's (1984) age at maturity that maximises lifetime fecundity, ln((3k + M)/M)/k."""
    return np.log1p(3 * k / mortality) / k
