"""The PyMC graph, which is one call of the kernel."""

from typing import Any

import numba
import pymc as pm
import pytensor.tensor as pt

from bayes_shark.inference.graph import Graph
from bayes_shark.inference.ops import density_op
from bayes_shark.models.age_structured.kernel.arrays import (
    SCALARS,
    VECTORS,
    Array,
    Integers,
    Values,
)
from bayes_shark.models.age_structured.kernel.density import evaluate


# Inlined, because each level of call has the whole kernel optimised again.
@numba.njit(inline="always")
def age_structured_likelihood(
    scalars: Array,
    m: Array,
    z: Array,
    f: Array,
    shape: Array,
    sd: Array,
    q: Array,
    offset: Array,
    theta: Array,
    floats: Array,
    integers: Integers,
) -> tuple[Any, ...]:
    values = Values(scalars, m, z, f, shape, sd, q, offset, theta)
    # A literal True would be a type of its own, and compile the kernel a second time.
    outcome = evaluate(values, floats, integers, floats.size > 0)
    bar = outcome.gradient
    return (
        outcome.log_likelihood,
        bar[0],
        bar[1],
        bar[2],
        bar[3],
        bar[4],
        bar[5],
        bar[6],
        bar[7],
        bar[8],
    )


def build(graph: Graph) -> None:
    scalars = pt.stack([graph[name] for name in SCALARS])
    arrays = [graph[name] for name in (*VECTORS, "layout_floats", "layout_integers")]
    likelihood = density_op(age_structured_likelihood, differentiable=len(Values._fields))
    pm.Potential("likelihood", likelihood(scalars, *arrays))
