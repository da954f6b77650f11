"""Where the search for the mode begins."""

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.errors import SamplingError
from bayes_shark.inputs.names import listed
from bayes_shark.models.age_structured.assembly import LEAST_TAKEN
from bayes_shark.models.age_structured.draws import in_batches
from bayes_shark.models.age_structured.population import Population
from bayes_shark.models.age_structured.setup import Setup
from bayes_shark.models.parameters import Parameter

#: The quantile of the measured lengths at which the search for each parameter begins.
_START_QUANTILES = {"inflection": 0.35, "rise": 0.25, "peak": 0.5, "fall": 0.75}
#: The parameters that do not change the equilibrium before the first year.
_APART_FROM_THE_START = {"q", "extra_sd", "sigma_r", "theta", "age_theta"}


def _medians(setup: Setup, parameter: Parameter) -> Array:
    """Of the priors, unless a value to start from is given."""
    medians = np.zeros(parameter.size)
    for prior, columns in parameter.by_prior().items():
        medians[columns] = prior.quantile(0.5) if prior.proper else np.nan
    given = (setup.model.starting_values or {}).get
    for at, (key, prior) in enumerate(zip(parameter.keys, parameter.priors, strict=True)):
        if prior.support[0] < given(key, np.nan) < prior.support[1]:
            medians[at] = given(key, np.nan)
    return medians


def selectivity(setup: Setup) -> Array:
    """A curve begins among its fleet's lengths, unless it has been given a prior."""
    model = setup.model
    start = _medians(setup, model._parameter("selectivity"))
    lengths = setup.compositions["length"]
    sources = setup.samples["fleet"].map(setup.curves.source)
    for at, term in enumerate(setup.curves.estimated):
        measured = (sources == term.curve).to_numpy()
        plain = not term.sex and setup.curves.own[term.curve].by == "length"
        given = f"selectivity[{term.label}]" in {*model.priors, *(model.starting_values or ())}
        if plain and measured.any() and term.name in _START_QUANTILES and not given:
            below = np.cumsum(lengths.observed[measured].sum(axis=(0, 1))) / measured.sum()
            start[at] = lengths.data.bins[np.searchsorted(below, _START_QUANTILES[term.name])]
    return start


def r0(setup: Setup) -> float:
    """An R0 comfortably large enough to supply the catch, if its prior allows one."""
    model, parameter = setup.model, setup.model._parameter("R0")
    first, most = _medians(setup, parameter), parameter.priors[0].quantile(1 - 1e-9)
    tried = np.minimum(first * 1.5 ** np.arange(20), most)
    values = {"deviation_z": np.zeros((len(tried), len(setup.deviation_years)))}
    for item in setup.model._parameters:
        start = selectivity(setup) if item.name == "selectivity" else _medians(setup, item)
        values[item.name] = np.tile(start, (len(tried), 1) if item.dim else len(tried))

    def taken(stock: Population) -> dict[str, Array]:
        return {
            "taken": stock.least_taken,
            "initial": stock.initial_taken * np.ones_like(stock.life.r0),
        }

    found = in_batches(setup, values | {"R0": tried}, taken)
    free = {item.name for item in model._parameters if item.free.any()}
    if free <= _APART_FROM_THE_START and found["initial"][-1] < LEAST_TAKEN:
        raise SamplingError(
            f"No starting values make the data possible: a stock with R0 = {most:.4g} cannot "
            f"sustain the equilibrium catch of {listed(setup.initial_catch)}, which is taken as "
            "exact. Give initial_catch_se to fit it with an error, or lower it, or raise R0."
        )
    enough = np.append(found["taken"] == 1, True).argmax()
    if enough == 0 and "R0" in (model.starting_values or ()):
        return float(tried[0])
    return float(tried[min(enough + 1, len(tried) - 1)])
