"""Samples of sizes as an observed variable."""

from collections.abc import Sequence

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph import graph_replace
from pytensor.tensor import TensorVariable

from bayes_shark.arrays import Array, Values
from bayes_shark.models.assessment.compositions import Multinomial
from bayes_shark.models.builder import Builder


def observe_compositions(
    g: Builder,
    name: str,
    likelihood: Multinomial,
    observed: Array,
    expected: TensorVariable,
    size: TensorVariable,
    theta: TensorVariable,
    dims: Sequence[str],
) -> None:
    """Add proportions by sample, row and bin, or by sample and bin, as ``dims`` has it."""
    axes = len(dims) - 1

    def in_rows(shares: Values) -> Values:
        return shares if axes == 2 else shares[..., None, :]

    def log_density(found: Values, expected: Values, worth: Values, theta: Values) -> Values:
        return likelihood.log_density(in_rows(found), in_rows(expected), worth, theta, pt)

    def draw(
        expected: Array,
        worth: Array,
        theta: Array,
        rng: np.random.Generator,
        size: tuple[int, ...] | None,
    ) -> Array:
        shape = (*(expected.shape[:-axes] if size is None else size), *expected.shape[-axes:])
        counts = likelihood.counts(in_rows(np.broadcast_to(expected, shape)), worth, theta, rng)
        return np.asarray(counts / counts.sum(axis=(-2, -1), keepdims=True)).reshape(shape)

    shape, core = [g.model.dim_lengths[dim] for dim in dims], "(r,b)" if axes == 2 else "(b)"
    # Made on a stand-in, since PyTensor would take seconds to trace the shape of the real thing.
    stand_in = pt.zeros(shape)
    variable = pm.CustomDist.dist(
        stand_in,
        size,
        theta,
        logp=log_density,
        random=draw,
        signature=f"{core},(),()->{core}",
        size=shape[:1],
        class_name="Composition",
    )
    g.model.register_rv(
        graph_replace(variable, {stand_in: expected}),
        name,
        observed=g.data(f"observed_{name}", observed, dims),
        dims=dims,
    )
