"""Selectivity curves, at length or at age, with Stock Synthesis's parameters.

Each takes ``x``, the rising mid-points of the length bins or the ages.
"""

import numpy as np
from numpy.typing import NDArray

type Array = NDArray[np.float64]


def expit(x: Array | float) -> Array:
    """1 / (1 + exp(-x)), without overflow."""
    return np.asarray(np.exp(-np.logaddexp(0, np.negative(x))))


def logistic(x: Array, inflection: float, width: float, scale: float = 1.0) -> Array:
    """Half of ``scale`` at ``inflection``, and 95% of it at ``inflection + width`` (pattern 1)."""
    return scale * expit(np.log(19.0) * (x - inflection) / width)


def double_logistic(
    x: Array, rise: float, rise_slope: float, fall: float, fall_slope: float, scale: float = 1.0
) -> Array:
    """A rising logistic times a falling one, with a greatest value of ``scale`` (pattern 9)."""
    dome = expit(rise_slope * (x - rise)) * expit(-fall_slope * (x - fall)) + 1e-6
    return scale * dome / dome.max()


def double_normal(
    x: Array,
    peak: float,
    top: float,
    ascending: float,
    descending: float,
    start: float | None = None,
    end: float | None = None,
    scale: float = 1.0,
) -> Array:
    """Two half-normal limbs joined by a plateau of height ``scale`` (patterns 24 and 20).

    The plateau begins at ``peak``; ``top`` is the logit of its share of the way to the last bin.
    A limb is exp(-distance² / exp(``ascending`` or ``descending``)). ``start`` and ``end`` are the
    logits of the selectivity in the first and last bins; left out, the limbs fall freely.
    """
    step = bin_width(x)
    shoulder = peak + step + (0.99 * x[-1] - peak - step) * expit(top)
    rising = np.exp(-((x - peak) ** 2) / np.exp(ascending))
    falling = np.exp(-((x - shoulder) ** 2) / np.exp(descending))
    left, right = scale * rising, scale * falling
    if start is not None:
        left = expit(start) + (scale - expit(start)) * (rising - rising[0]) / (1 - rising[0])
    if end is not None:
        right = scale * (expit(end) + expit(-end) * (falling - falling[-1]) / (1 - falling[-1]))
    past_peak, past_shoulder = _switch(x - peak), _switch(x - shoulder)
    return left * (1 - past_peak) + past_peak * (scale + (right - scale) * past_shoulder)


def bin_width(x: Array) -> float:
    """The spacing in the middle of the range, which is the least width of a plateau."""
    middle = len(x) // 2
    return float(x[middle] - x[middle - 1])


def _switch(distance: Array) -> Array:
    """A step from 0 to 1 that can be differentiated."""
    return expit(20 * distance / (1 + np.abs(distance)))
