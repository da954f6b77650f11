"""A one-dimensional search, for many draws at once."""

from collections.abc import Callable
from typing import Any

import numpy as np

_GOLDEN = (np.sqrt(5) - 1) / 2


def maximise(function: Callable[[Any], Any], low: Any, high: Any, steps: int = 30) -> Any:
    """Where each element of ``function`` peaks between its bounds, by golden section.

    A tie goes to the lower side, so a curve that falls to zero and stays there is safe.
    """
    best = high - _GOLDEN * (high - low)
    height = function(best)
    for _ in range(steps):
        trial = low + high - best
        reached = function(trial)
        left, right = np.minimum(best, trial), np.maximum(best, trial)
        better = np.where(trial < best, reached >= height, reached > height)
        best, height = np.where(better, trial, best), np.where(better, reached, height)
        low, high = np.where(best == left, low, left), np.where(best == left, right, high)
    return best
