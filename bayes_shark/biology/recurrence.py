"""A loop over the years that is written once, for NumPy and for a PyTensor graph."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from bayes_shark.arrays import Values


def recur(
    step: Callable[..., Values], first: Values, series: Sequence[Values], xp: Any = np
) -> Values:
    """``first``, and then ``step(state, *row)`` for each row of the ``series``, stacked."""
    if xp is np:
        states = [first]
        for row in zip(*series, strict=True):
            states.append(step(states[-1], *row))
        return np.array(states)
    first = xp.as_tensor(first).astype("float64")
    [later] = scanned(lambda *given: [step(*given)], [first], [*map(xp.as_tensor, series)])
    return xp.concatenate([first[None], later])


def scanned(
    step: Callable[..., Sequence[Values]],
    state: Sequence[Values],
    series: Sequence[Values] = (),
    times: int | None = None,
) -> list[Values]:
    """PyTensor's ``scan`` of ``step(*state, *row)``, which may read any variable of a model."""
    from pytensor import scan
    from pytensor.graph import Constant, graph_replace
    from pytensor.graph.traversal import truncated_graph_inputs

    before, row = [item.type() for item in state], [item[0].type() for item in series]
    made = zip(before, step(*before, *row), strict=True)
    after = [old.type.filter_variable(new) for old, new in made]
    # Unless it is told what the step reads from outside, scan copies the priors into its loop.
    own = [*row, *before]
    read = truncated_graph_inputs(after, own)
    outside = [item for item in read if item not in own and not isinstance(item, Constant)]

    def body(*inner: Values) -> list[Values]:
        return list(
            graph_replace(after, dict(zip([*own, *outside], inner, strict=True)), strict=False)
        )

    paths = scan(body, list(series), list(state), outside, n_steps=times, return_updates=False)
    return list(paths) if len(state) > 1 else [paths]
