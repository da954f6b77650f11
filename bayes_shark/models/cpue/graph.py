"""The PyMC model of a standardisation."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable
from scipy import sparse

from bayes_shark.arrays import Array
from bayes_shark.inference import marks
from bayes_shark.models.builder import Builder
from bayes_shark.models.cpue.equations import Equations, Numbers, index_of
from bayes_shark.models.cpue.families import Distribution, Presence
from bayes_shark.models.cpue.layout import Layout


class _Tensors(Numbers):
    """Every array is data of the model, so that new sets compile nothing."""

    xp = pt

    def __init__(self, g: Builder) -> None:
        self._g = g

    def data(self, name: str, array: Array | float) -> TensorVariable:
        return self._g[name] if name in self._g else self._g.data(name, array)

    def product(
        self, name: str, matrix: sparse.csr_array, vector: TensorVariable
    ) -> TensorVariable:
        entries = matrix.tocoo()
        rows, columns = (
            self.data(f"{name}_row", entries.row),
            self.data(f"{name}_column", entries.col),
        )
        terms = self.data(f"{name}_entry", entries.data.astype(float)) * vector[columns]
        return pt.zeros([self.data(f"{name}_rows", matrix.shape[0])])[rows].inc(terms)


def add_standardization(g: Builder, layout: Layout) -> None:
    g.coords(set=layout.selection.rows)
    for part in layout.parts:
        for name in (f"{part.prefix}year_effect", f"{part.prefix}effect"):
            if not g.parameters[name].size:  # So that all formulas share their compiled code.
                marks.gather(name, np.zeros(0), [], None)
    values = {name: g[name] for name in g.parameters}
    if layout.groups:
        values["random_effect"] = _random_effects(g, layout)
    for name, size in layout.unknowns.items():
        if size:
            values[name] = pm.Normal(name, shape=size)
    equations = Equations(layout, values, _Tensors(g))
    rate = pm.Deterministic("catch_rate", equations.catch_rate(), dims="year")
    pm.Deterministic("index", index_of(rate), dims="year")

    family, everything = layout.family, slice(None)
    if not family.positive:
        inputs = equations.inputs(*(equations.predictor(p, everything) for p in layout.parts))
        _observe(g, "catch", family, inputs, layout.catch, "set")
        return
    (amount, presence), caught = layout.parts, layout.catch > 0
    g.coords(positive_set=layout.selection.rows[caught])
    _observe(g, "presence", Presence, [equations.predictor(presence, everything)], caught, "set")
    inputs = equations.inputs(equations.predictor(amount, caught))
    _observe(g, "catch", family, inputs, layout.catch[caught], "positive_set")


def _random_effects(g: Builder, layout: Layout) -> TensorVariable:
    """Each is sampled in units of its rough posterior SD.

    That is non-centred where its level has few data, and centred where it has many.
    """
    g.coords(random_level=layout.random_labels)
    sd = g["random_sd"][g.data("group_of", layout.group_of)]
    width = pt.sqrt(1 + g.data("information", layout.information()) * sd**2)
    scaled = pm.Normal("scaled_random", 0, width, dims="random_level")
    standard = pm.Deterministic("standard_random", scaled / width, dims="random_level")
    return pm.Deterministic("random_effect", standard * sd, dims="random_level")


def _observe(
    g: Builder,
    name: str,
    family: type[Distribution],
    inputs: Sequence[TensorVariable],
    observed: Array,
    dim: str,
) -> None:
    def logp(value: TensorVariable, *given: TensorVariable) -> TensorVariable:
        impossible = value <= 0 if family.positive else value < 0
        return pt.where(impossible, -np.inf, family(*given).log_density(value, pt))

    dtype = "int64" if family.counts else "float64"
    # As floats, because PyMC cuts whole-number data down to 32 bits.
    data = g.data(f"observed_{name}", observed.astype(float), dim)
    random = partial(_draw, family)
    pm.CustomDist(name, *inputs, logp=logp, random=random, dtype=dtype, observed=data, dims=dim)


def _draw(
    family: type[Distribution],
    *inputs: Array,
    rng: np.random.Generator,
    size: tuple[int, ...] | None,
) -> Array:
    shape = np.broadcast_shapes(*map(np.shape, inputs)) if size is None else size
    return family(*(np.broadcast_to(item, shape) for item in inputs)).draw(rng)
