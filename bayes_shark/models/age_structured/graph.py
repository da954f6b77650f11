"""The PyMC graph, which is one call of the kernel."""

from typing import Any

import numba
import pymc as pm
import pytensor.tensor as pt

from bayes_shark.inference.graph import Graph
from bayes_shark.inference.ops import density_op
from bayes_shark.models.age_structured.kernel.arrays import SCALARS, VECTORS, Values
from bayes_shark.models.age_structured.kernel.density import evaluate


@numba.njit(no_cfunc_wrapper=True)
def age_structured_likelihood(*arrays: Any) -> tuple[Any, ...]:
    outcome = evaluate(Values(*arrays[:-2]), arrays[-2], arrays[-1], numba.boolean(1))
    return (outcome.log_likelihood, *outcome.gradient[:])


def build(graph: Graph) -> None:
    scalars = pt.stack([graph[name] for name in SCALARS])
    arrays = [graph[name] for name in (*VECTORS, "layout_floats", "layout_integers")]
    likelihood = density_op(age_structured_likelihood, differentiable=len(Values._fields))
    pm.Potential("likelihood", likelihood(scalars, *arrays))
