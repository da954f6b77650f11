"""A loop over the years that is written once, for NumPy and for a PyTensor graph."""

from collections.abc import Callable, Sequence
from itertools import chain
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np

from bayes_shark.arrays import Values

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable


def recur(
    step: Callable[..., Values],
    first: Values | float,
    series: Sequence[Values | Sequence[float]],
    xp: ModuleType = np,
) -> Values:
    """A loop over the years that is written once, for NumPy and for a PyTensor graph.

    Parameters
    ----------
    step : callable
        ``step(state, *row)`` gives the next state.
    first : array or tensor
        The first state.
    series : list of arrays or tensors
        Each has a row for every step.
    xp : module
        ``numpy``, or ``pytensor.tensor`` inside a model's graph.

    Returns
    -------
    array or tensor
        ``first`` and then the state after each step, stacked.

    Examples
    --------
    >>> bs.recur(lambda biomass, catch: 1.1 * biomass - catch, 100.0, [[20.0, 10.0]])
    array([100.,  90.,  89.])
    """
    if xp is np:
        states = [first]
        for row in zip(*series, strict=True):
            states.append(step(states[-1], *row))
        return np.array(states)
    first = xp.as_tensor(first).astype("float64")
    [later] = scanned(lambda *given: [step(*given)], [first], [*map(xp.as_tensor, series)])
    return xp.concatenate([first[None], later])


def scanned(
    step: Callable[..., Sequence["TensorVariable"]],
    state: Sequence["TensorVariable"],
    series: Sequence["TensorVariable"] = (),
    times: int | None = None,
    tolerance: float = 0.0,
) -> list["TensorVariable"]:
    """PyTensor's ``scan`` of ``step(*state, *row)``, which may read any variable of a model.

    Whatever the step returns after the new state is stacked too. It stops early once the first
    item of the state changes by less than ``tolerance``.
    """
    from pytensor import scan
    from pytensor.graph import Constant, graph_replace
    from pytensor.graph.traversal import toposort
    from pytensor.scan import until

    before, row = [item.type() for item in state], [item[0].type() for item in series]
    after = list(step(*before, *row))
    after[: len(state)] = map(lambda old, new: old.type.filter_variable(new), before, after)
    # Unless it is told what the step reads from outside, scan copies the priors into its loop.
    inside, loop, read = {*row, *before}, [], list(after)
    for node in toposort(after):
        if not inside.isdisjoint(node.inputs):
            inside.update(node.outputs)
            loop.append(node)
            read += node.inputs
    outside = [v for v in dict.fromkeys(read) if v not in inside and not isinstance(v, Constant)]

    def body(*inner: "TensorVariable") -> object:
        new = dict(zip([*row, *before, *outside], inner, strict=True))
        for node in loop:
            copy = node.clone_with_new_inputs([new.get(item, item) for item in node.inputs])
            new |= zip(node.outputs, copy.outputs, strict=True)
        found = [new.get(item, item) for item in after]
        if not tolerance:
            return found
        return found, until(abs(found[0] - new[before[0]]).max() < tolerance)

    # Made on stand-ins, since scan would clone all of the graph behind its inputs several times.
    stand_ins = [[item.type() for item in part] for part in (series, state, outside)]
    outputs = stand_ins[1] + [None] * (len(after) - len(state))
    paths = scan(body, stand_ins[0], outputs, stand_ins[2], n_steps=times, return_updates=False)
    given = dict(zip(chain(*stand_ins), chain(series, state, outside), strict=True))
    return list(graph_replace(list(paths) if len(after) > 1 else [paths], given, strict=False))
