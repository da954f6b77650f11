"""Selectivity curves, at length or at age, with Stock Synthesis's parameters.

Each takes ``x``, the rising mid-points of the length bins or the ages. Its parameters are numbers,
or arrays with a last axis of length one, which give many curves at once.
"""

from typing import Any

import numpy as np

from bayes_shark.arrays import Values


def expit(x: Values, xp: Any = np) -> Values:
    """1 / (1 + exp(-x)), without overflow."""
    return np.exp(-np.logaddexp(0, np.negative(x))) if xp is np else xp.sigmoid(x)


def logistic(
    x: Values, inflection: Values, width: Values, scale: Values = 1.0, xp: Any = np
) -> Values:
    """Half of ``scale`` at ``inflection``, and 95% of it at ``inflection + width`` (pattern 1)."""
    slope = np.log(19.0) / xp.where(width > 0, width, np.nan)
    return scale * expit(slope * (x - inflection), xp)


def double_logistic(
    x: Values,
    rise: Values,
    rise_slope: Values,
    fall: Values,
    fall_slope: Values,
    scale: Values = 1.0,
    xp: Any = np,
) -> Values:
    """A rising logistic times a falling one, with a greatest value of ``scale`` (pattern 9)."""
    dome = expit(rise_slope * (x - rise), xp) * expit(fall_slope * (fall - x), xp) + 1e-6
    return scale * dome / dome.max(axis=-1, keepdims=True)


def double_normal(
    x: Values,
    peak: Values,
    top: Values,
    ascending: Values,
    descending: Values,
    start: Values | None = None,
    end: Values | None = None,
    scale: Values = 1.0,
    xp: Any = np,
) -> Values:
    """Two half-normal limbs joined by a plateau of height ``scale`` (patterns 24 and 20).

    The plateau begins at ``peak``; ``top`` is the logit of its share of the way to the last bin.
    A limb is exp(-distance² / exp(``ascending`` or ``descending``)). ``start`` and ``end`` are the
    logits of the selectivity in the first and last bins; left out, the limbs fall freely.
    """
    middle = x.shape[0] // 2
    least_plateau = x[middle] - x[middle - 1]
    shoulder = peak + least_plateau + (0.99 * x[-1] - peak - least_plateau) * expit(top, xp)
    rising = xp.exp(-((x - peak) ** 2) / xp.exp(ascending))
    falling = xp.exp(-((x - shoulder) ** 2) / xp.exp(descending))
    left, right = scale * rising, scale * falling
    if start is not None:
        first, height = xp.exp(-((x[0] - peak) ** 2) / xp.exp(ascending)), expit(start, xp)
        left = height + (scale - height) * (rising - first) / (1 - first)
    if end is not None:
        last, height = xp.exp(-((x[-1] - shoulder) ** 2) / xp.exp(descending)), expit(end, xp)
        right = scale * (height + (1 - height) * (falling - last) / (1 - last))
    past_peak, past_shoulder = _step(x - peak, xp), _step(x - shoulder, xp)
    return left * (1 - past_peak) + past_peak * (scale + (right - scale) * past_shoulder)


def ogive(
    x: Values,
    inflection: Values,
    spread: Values,
    height: Values | None = None,
    scale: Values = 1.0,
    xp: Any = np,
) -> Values:
    """1 / (1 + exp((``inflection`` - x) / ``spread``)), times a share whose logit is ``height``."""
    top = scale if height is None else scale * expit(height, xp)
    return top * expit((x - inflection) / spread, xp)


def flat(
    x: Values,
    first: Values | None = None,
    last: Values | None = None,
    scale: Values = 1.0,
    xp: Any = np,
) -> Values:
    """``scale`` from ``first`` to ``last``, and nothing outside them."""
    inside = (x >= (-np.inf if first is None else first)) & (
        x <= (np.inf if last is None else last)
    )
    return scale * xp.where(inside, 1.0, 0.0)


def _step(distance: Values, xp: Any) -> Values:
    """A step from 0 to 1 that can be differentiated."""
    return expit(20 * distance / (1 + xp.abs(distance)), xp)


#: The curves by name. A parameter whose default is ``None`` may be left out.
CURVES = {
    curve.__name__: curve for curve in (logistic, double_normal, double_logistic, ogive, flat)
}
