"""Searches along one dimension: for many draws at once in NumPy, or as part of a PyTensor graph.

In a graph the steps of a search carry no gradient. One last step from its answer does, and that
step's derivative is the answer's own (the implicit function theorem).
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

type Step = Callable[..., Sequence[Any]]

_GOLDEN = (np.sqrt(5) - 1) / 2
#: The spacing of the three points that a peak's parabola passes through, over its first bracket.
_SPACING = 2e-4


def iterate(
    step: Step, state: Sequence[Any], times: int, xp: Any = np, tolerance: float = 0.0
) -> Sequence[Any]:
    """``state`` after ``step`` has been applied that many ``times``, with no gradient.

    It stops early once the first item of the state changes by less than ``tolerance``.
    """
    if xp is not np:
        tensors = [xp.as_tensor(item).astype("float64") for item in state]
        return _scanned(step, tensors, times, tolerance)
    for _ in range(times):
        before, state = state[0], step(*state)
        if tolerance and np.abs(state[0] - before).max() < tolerance:
            break
    return state


def without_gradient(value: Any, xp: Any = np) -> Any:
    if xp is np:
        return value
    from pytensor.gradient import disconnected_grad

    return disconnected_grad(value)


def _scanned(step: Step, state: list[Any], times: int, tolerance: float) -> list[Any]:
    from pytensor import scan
    from pytensor.gradient import disconnected_grad
    from pytensor.graph import Constant, graph_replace
    from pytensor.graph.traversal import toposort
    from pytensor.scan import until

    before = [item.type() for item in state]
    after = [old.type.filter_variable(new) for old, new in zip(before, step(*before), strict=True)]
    # Unless it is told what the step reads from outside, scan copies the priors into its loop.
    inside, loop, read = set(before), [], list(after)
    for node in toposort(after):
        if not inside.isdisjoint(node.inputs):
            inside.update(node.outputs)
            loop.append(node)
            read += node.inputs
    outside = [v for v in dict.fromkeys(read) if v not in inside and not isinstance(v, Constant)]

    def once(*inner: Any) -> Any:
        new = dict(zip([*before, *outside], inner, strict=True))
        for node in loop:
            copy = node.clone_with_new_inputs([new.get(item, item) for item in node.inputs])
            new |= zip(node.outputs, copy.outputs, strict=True)
        found = [new.get(item, item) for item in after]
        return (found, until(abs(found[0] - inner[0]).max() < tolerance)) if tolerance else found

    # Made on stand-ins, since scan would clone all of the graph behind its inputs several times.
    given = {item.type(): item for item in [*state, *outside]}
    stand_ins = list(given)
    paths = scan(
        once,
        outputs_info=stand_ins[: len(state)],
        non_sequences=stand_ins[len(state) :],
        n_steps=times,
        return_updates=False,
    )
    ends = [disconnected_grad(path[-1]) for path in (paths if len(state) > 1 else [paths])]
    return list(graph_replace(ends, given, strict=False))


def maximise(
    function: Callable[[Any], Any], low: Any, high: Any, steps: int = 30, xp: Any = np
) -> Any:
    """Where each element of ``function`` peaks between its bounds, by golden section.

    A tie goes to the lower side, so a curve that falls to zero and stays there is safe. In a
    graph the bounds are single numbers, and ``function`` must also take a vector of trials.
    """

    def narrowed(best: Any, height: Any, low: Any, high: Any) -> tuple[Any, ...]:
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


def _vertex(function: Callable[[Any], Any], near: Any, spacing: Any, xp: Any) -> Any:
    """``near`` itself, with the gradient of the top of a parabola through three points about it."""
    from pytensor.gradient import disconnected_grad

    heights = function(near + spacing * np.array([-1.0, 0.0, 1.0]))
    rise, bend = heights[2] - heights[0], 2 * heights[1] - heights[0] - heights[2]
    among = xp.abs(rise) < 2 * bend
    shift = xp.where(among, spacing * rise / xp.where(among, 2 * bend, 1.0), 0.0)
    return near + (shift - disconnected_grad(shift))
