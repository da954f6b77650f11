"""Searches along one dimension: for many draws at once in NumPy, or as part of a PyTensor graph.

In a graph the steps of a search carry no gradient. One last step from its answer does, and that
step's derivative is the answer's own (the implicit function theorem).
"""

from collections.abc import Callable, Sequence
from types import ModuleType

import numpy as np

from bayes_shark.arrays import Values
from bayes_shark.biology.recurrence import scanned

type Step = Callable[..., Sequence[Values]]

_GOLDEN = (np.sqrt(5) - 1) / 2
#: The spacing of the three points that a peak's parabola passes through, over its first bracket.
_SPACING = 2e-4


def iterate(
    step: Step, state: Sequence[Values], times: int, xp: ModuleType = np, tolerance: float = 0.0
) -> Sequence[Values]:
    """``state`` after ``step`` has been applied that many ``times``, with no gradient.

    It stops early once the first item of the state changes by less than ``tolerance``.
    """
    if xp is not np:
        tensors = [xp.as_tensor(item).astype("float64") for item in state]
        paths = scanned(step, tensors, times=times, tolerance=tolerance)
        return [without_gradient(path[-1], xp) for path in paths]
    for _ in range(times):
        before, state = state[0], step(*state)
        if tolerance and np.abs(state[0] - before).max() < tolerance:
            break
    return state


def without_gradient(value: Values, xp: ModuleType = np) -> Values:
    if xp is np:
        return value
    from pytensor.gradient import disconnected_grad

    return disconnected_grad(value)


def maximise(
    function: Callable[[Values], Values],
    low: Values,
    high: Values,
    steps: int = 30,
    xp: ModuleType = np,
) -> Values:
    """Where each element of ``function`` peaks between its bounds, by golden section.

    A tie goes to the lower side, so a curve that falls to zero and stays there is safe. In a
    graph the bounds are single numbers, and ``function`` must also take a vector of trials.
    """

    def narrowed(best: Values, height: Values, low: Values, high: Values) -> tuple[Values, ...]:
        trial = low + high - best
        reached = function(trial)
        left, right = xp.minimum(best, trial), xp.maximum(best, trial)
        better = xp.where(trial < best, reached >= height, reached > height)
        best, height = xp.where(better, trial, best), xp.where(better, reached, height)
        lower = best <= left
        return best, height, xp.where(lower, low, left), xp.where(lower, right, high)

    first = high - _GOLDEN * (high - low)
    best = iterate(narrowed, (first, function(first), low, high), steps, xp)[0]
    return best if xp is np else _vertex(function, best, _SPACING * (high - low), xp)


def _vertex(
    function: Callable[[Values], Values], near: Values, spacing: Values, xp: ModuleType
) -> Values:
    """``near`` itself, with the gradient of the top of a parabola through three points about it."""
    from pytensor.gradient import disconnected_grad

    heights = function(near + spacing * np.array([-1.0, 0.0, 1.0]))
    rise, bend = heights[2] - heights[0], 2 * heights[1] - heights[0] - heights[2]
    among = xp.abs(rise) < 2 * bend
    shift = xp.where(among, spacing * rise / xp.where(among, 2 * bend, 1.0), 0.0)
    return near + (shift - disconnected_grad(shift))
