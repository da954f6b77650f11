"""The PyMC graph: the population's equations, its data, and its named results."""

from typing import Any

import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayes_shark.models.age_structured import derived, starts
from bayes_shark.models.age_structured.layout import EstimatedCurves, Layout
from bayes_shark.models.age_structured.least_r0 import declare_above
from bayes_shark.models.age_structured.population import Population
from bayes_shark.models.age_structured.setup import Setup
from bayes_shark.models.assessment.composition_graph import observe_compositions
from bayes_shark.models.assessment.compositions import COMPOSITIONS
from bayes_shark.models.builder import Builder

_LENGTH_DIMS = ("length_sample", "length_row", "length_bin")


def build(setup: Setup, g: Builder) -> None:
    model, stock = setup.model, population(setup, g)
    g.coords(year=model.data.years, fleet=model.data.fleets, relative_f=derived.RELATIVE_F)
    if setup.form.deviations:
        g.coords(deviation_year=setup.deviation_years)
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
    if setup.length_fleets:
        _observe_lengths(setup, g, stock.length_shares)

    g.coords(sex=["female", "male"] if model.male else ["both"], age=range(model.plus_age + 1))
    numbers = stock.numbers.reshape([g.model.dim_lengths[dim] for dim in ("year", "sex", "age")])
    pm.Deterministic("numbers", numbers, dims=("year", "sex", "age"))
    for name, (dims, value) in derived.quantities(stock).items():
        pm.Deterministic(name, value, dims=dims or None)


def population(setup: Setup, g: Builder) -> Population:
    """The equations, with every number that can change between fits as PyMC data."""

    def held(number: int, group: EstimatedCurves) -> EstimatedCurves:
        arrays = ("given", "adds", "rows")
        data: dict[str, Any] = {
            a: g.data(f"curves_{number}_{a}", getattr(group, a)) for a in arrays
        }
        return group._replace(**data)

    form = setup.form._replace(curves=tuple(held(*pair) for pair in enumerate(setup.form.curves)))
    layout = Layout(*map(g.data, Layout._fields, setup.layout))
    return Population(form, layout, g, pt)


def _observe_lengths(setup: Setup, g: Builder, shares: TensorVariable) -> None:
    observed, likelihood = setup.observed_lengths, COMPOSITIONS[setup.model.length_likelihood]
    labels = range(len(observed)), range(observed.shape[1]), setup.lengths.bins
    g.coords(**dict(zip(_LENGTH_DIMS, labels, strict=True)))
    size = g.data("sample_size", setup.samples["size"].to_numpy(float), "length_sample")
    theta = g["theta"][g.data("sample_fleet", setup.sample_fleet)] if likelihood.dispersed else size
    expected = pm.Deterministic("length_fit", shares, dims=_LENGTH_DIMS)
    observe_compositions(g, "lengths", likelihood, observed, expected, size, theta, _LENGTH_DIMS)
