"""Stocks and data drawn from the priors."""

from collections.abc import Mapping
from math import inf

import numpy as np
from numpy.typing import ArrayLike

from bayes_shark.arrays import Array
from bayes_shark.errors import InputError, SamplingError
from bayes_shark.inputs.lengths import Lengths
from bayes_shark.models.age_structured.draws import in_batches, quantities
from bayes_shark.models.age_structured.parameters import RECRUITMENT_PARAMETERS
from bayes_shark.models.age_structured.setup import Setup
from bayes_shark.models.assessment.compositions import COMPOSITIONS
from bayes_shark.models.base import Simulation
from bayes_shark.models.parameters import Parameter, true_values
from bayes_shark.priors import Normal

_BATCH = 500
#: If fewer of the priors' stocks than this can supply the catch, the priors are taken to be wrong.
LEAST_SURVIVING = 0.002


def surviving(
    setup: Setup, given: Mapping[str, ArrayLike], size: int, rng: np.random.Generator
) -> dict[str, Array]:
    """Draws from the priors that can supply the catch: exact, where NUTS would meet a wall."""
    years = setup.deviation_years.tolist()
    deviations = Parameter(
        "deviation_z", Normal(mean=0, sd=1), dim="deviation_year", labels=years, domain=(-inf, inf)
    )
    batches, found, tried = [], 0, 0
    while found < size:
        if found + 5 < LEAST_SURVIVING * tried:
            raise SamplingError(
                f"Only {found} of {tried:,} stocks drawn from the priors can supply the catches. "
                "Check the units of R0 and of the catch, or widen the priors."
            )
        count = min(_BATCH, 10 * size)
        drawn = true_values([*setup.model._parameters, deviations], given, count, rng)
        keep = in_batches(setup, drawn, lambda stock: {"keep": stock.log_penalty == 0})["keep"]
        batches.append({name: item[keep] for name, item in drawn.items() if item.size})
        found, tried = found + int(keep.sum()), tried + count
    return {name: np.concatenate([batch[name] for batch in batches])[:size] for name in batches[0]}


def simulate(setup: Setup, given: Mapping[str, ArrayLike], rng: np.random.Generator) -> Simulation:
    model = setup.model
    for item in RECRUITMENT_PARAMETERS:
        if item.name in given and item.name not in (own.name for own in model._parameters):
            raise InputError(
                f"{item.name} is not a parameter under this model's recruitment and deviations. "
                "Remove it, or change those options."
            )
    try:
        values = surviving(setup, given, 1, rng)
    except SamplingError:
        raise InputError(
            f"No stock with {dict(given) or 'these priors'} can supply the catches. Raise R0."
        ) from None
    found = in_batches(setup, values, quantities)
    made = model.simulate_indices(values | found, rng)
    truth = {item.name: np.empty(0) for item in model._parameters} | made.truth
    data = model.data.with_index_values(made.data.index["value"])
    if data.lengths:
        data = data.with_lengths(_lengths(setup, truth, rng))
    return Simulation(model.replace(data=data), truth)


def _lengths(setup: Setup, truth: Mapping[str, Array], rng: np.random.Generator) -> Lengths:
    """Each sample has as many fish as the model takes it to be worth; one of no weight stays."""
    lengths, likelihood = setup.lengths, COMPOSITIONS[setup.model.length_likelihood]
    counts, size = np.array(lengths.counts), setup.samples["size"].to_numpy(float)
    if len(size):
        theta = truth["theta"][setup.sample_fleet] if likelihood.dispersed else size
        drawn = likelihood.counts(truth["length_fit"], size, theta, rng)
        counts[setup.samples.index, : drawn.shape[1]] = drawn
    return Lengths(lengths.samples, counts, lengths.bins, ("The lengths are simulated.",))
