"""Where the search for the mode begins."""

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.models.age_structured.draws import in_batches
from bayes_shark.models.age_structured.setup import Setup
from bayes_shark.models.parameters import Parameter

#: The quantile of the measured lengths at which the search for each parameter begins.
_START_QUANTILES = {"inflection": 0.35, "rise": 0.25, "peak": 0.5, "fall": 0.75}


def _medians(parameter: Parameter) -> Array:
    medians = np.zeros(parameter.size)
    for prior, columns in parameter.by_prior().items():
        medians[columns] = prior.quantile(0.5) if prior.proper else np.nan
    return medians


def selectivity(setup: Setup) -> Array:
    """A curve begins among its fleet's lengths, unless it has been given a prior."""
    model = setup.model
    start = _medians(model._parameter("selectivity"))
    sources = setup.samples["fleet"].map(setup.curves.source)
    for at, term in enumerate(setup.curves.estimated):
        measured = (sources == term.curve).to_numpy()
        plain = not term.sex and setup.curves.own[term.curve].by == "length"
        given = f"selectivity[{term.label}]" in model.priors
        if plain and measured.any() and term.name in _START_QUANTILES and not given:
            below = np.cumsum(setup.observed_lengths[measured].sum(axis=(0, 1))) / measured.sum()
            start[at] = setup.lengths.bins[np.searchsorted(below, _START_QUANTILES[term.name])]
    return start


def r0(setup: Setup) -> float:
    """An R0 comfortably large enough to supply the catch, if its prior allows one."""
    prior = setup.model._parameter("R0").priors[0]
    tried = np.minimum(prior.quantile(0.5) * 1.5 ** np.arange(20), prior.quantile(1 - 1e-9))
    values = {"deviation_z": np.zeros((len(tried), len(setup.deviation_years)))}
    for item in setup.model._parameters:
        start = selectivity(setup) if item.name == "selectivity" else _medians(item)
        values[item.name] = np.tile(start, (len(tried), 1) if item.dim else len(tried))
    found = in_batches(setup, values | {"R0": tried}, lambda stock: {"taken": stock.least_taken})
    enough = np.append(found["taken"] == 1, True).argmax()
    return float(tried[min(enough + 1, len(tried) - 1)])
