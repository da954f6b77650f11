"""The PyMC graph: the population's equations, its data, and its named results."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayes_shark.models.age_structured import derived, expected, measurements, starts
from bayes_shark.models.age_structured.layout import Layout
from bayes_shark.models.age_structured.least_r0 import declare_above
from bayes_shark.models.age_structured.population import Population
from bayes_shark.models.age_structured.samples import Composition
from bayes_shark.models.age_structured.setup import Setup
from bayes_shark.models.assessment.composition_graph import observe_compositions
from bayes_shark.models.builder import Builder


def build(setup: Setup, g: Builder) -> None:
    model, stock = setup.model, population(setup, g)
    g.coords(year=model.data.years, fleet=model.data.fleets, relative_f=derived.RELATIVE_F)
    if setup.form.deviations:
        g.coords(deviation_year=setup.deviation_years)
    if setup.estimates_deviations:
        pm.Normal("deviation_z", dims="deviation_year")
        g.start("deviation_z", None, jitter=0.2)
    walled = setup.form.initial_catch and model.initial_recruitment == "curve"
    if walled and g.parameters["R0"].free[0]:
        several = len(setup.layout.initial_catch) > 1
        declare_above(g, "R0", stock.initial_catch.least_r0(several))
    g.start("R0", starts.r0(setup))
    if setup.curves.estimated:
        g.start("selectivity", starts.selectivity(setup))

    pm.Potential("catch_not_taken", stock.log_penalty)
    if model.data.indices:
        g.coords(observation=model._observations.labels)
        abundance = pm.Deterministic("index_abundance", stock.abundance, dims="observation")
        model.observe_indices(g, abundance, setup.index_df)
    for word, own in setup.compositions.items():
        if own.fleets:
            _observe_composition(own, g, expected.SHARES[word](stock))
    for kind, rows in setup.measurements.items():
        measurements.observe(g, kind, rows, *expected.MEASURED[kind](stock))

    g.coords(sex=["female", "male"] if model.male else ["both"], age=range(model.plus_age + 1))
    numbers = stock.numbers.reshape([g.model.dim_lengths[dim] for dim in ("year", "sex", "age")])
    pm.Deterministic("numbers", numbers, dims=("year", "sex", "age"))
    for name, (dims, value) in derived.quantities(stock).items():
        pm.Deterministic(name, value, dims=dims or None)


def population(setup: Setup, g: Builder) -> Population:
    """The equations, with every number that can change between fits as PyMC data."""

    def held(name: str, item: Any) -> Any:
        if isinstance(item, np.ndarray):
            return g.data(name, item)
        if not hasattr(item, "_fields"):
            return item
        return item._make(held(f"{name}_{key}", part) for key, part in item._asdict().items())

    curves = tuple(held(f"curves_{at}", group) for at, group in enumerate(setup.form.curves))
    layout = Layout(*map(g.data, Layout._fields, setup.layout))
    return Population(held("form", setup.form)._replace(curves=curves), layout, g, pt)


def _observe_composition(own: Composition, g: Builder, shares: TensorVariable) -> None:
    word, observed = own.word, own.observed
    dims = f"{word}_sample", f"{word}_row", f"{word}_bin"
    labels: list[Any] = [range(len(observed)), range(observed.shape[1]), own.data.bins]
    g.coords(**dict(zip(dims, labels, strict=True)))
    name = "sample" if word == "length" else "age_sample"
    theta = size = g.data(f"{name}_size", own.size, dims[0])
    if own.likelihood.dispersed:
        theta = g[own.theta][g.data(f"{name}_fleet", own.sample_fleet)]
    fitted = pm.Deterministic(f"{word}_fit", shares, dims=dims)
    observe_compositions(g, f"{word}s", own.likelihood, observed, fitted, size, theta, dims)
