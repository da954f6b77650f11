"""Stocks and data drawn from the priors."""

from collections.abc import Mapping
from math import inf
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_shark.arrays import Array
from bayes_shark.errors import InputError, SamplingError
from bayes_shark.inputs.lengths import Lengths
from bayes_shark.models.age_structured.draws import in_batches, quantities
from bayes_shark.models.age_structured.measurements import draw
from bayes_shark.models.age_structured.parameters import RECRUITMENT_PARAMETERS
from bayes_shark.models.age_structured.samples import Composition
from bayes_shark.models.age_structured.setup import Setup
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
    years = setup.deviation_years.tolist() * setup.estimates_deviations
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
    samples: dict[str, Any] = {}
    for word, own in setup.compositions.items():
        samples[f"{word}s"] = own.data and _composition(own, truth, rng)
    changes = {}
    for kind, rows in setup.measurements.items():
        errors = truth.get(f"{kind}_se", rows["se"].to_numpy())
        df, logged = rows["df"].to_numpy(), rows["logged"].to_numpy()
        drawn = draw(truth[f"{kind}_fit"], errors, df, logged, rng)
        if kind == "equilibrium_catch":
            recorded = drawn * [(model.catch_multiplier or {}).get(n, 1.0) for n in rows["fleet"]]
            catches = {
                **setup.every_initial_catch,
                **dict(zip(rows["fleet"], recorded, strict=True)),
            }
            changes = {"initial_catch": catches, "initial_catch_se": setup.initial_errors}
        else:
            samples[kind] = rows.assign(**{"length" if kind == "size_at_age" else "value": drawn})
    return Simulation(model.replace(data=data.with_samples(**samples), **changes), truth)


def _composition(own: Composition, truth: Mapping[str, Array], rng: np.random.Generator) -> Lengths:
    """Each sample has as many fish as the model takes it to be worth; one of no weight stays."""
    data, counts = own.data, np.array(own.data.counts)
    if own.fleets:
        drawn = own.likelihood.counts(truth[f"{own.word}_fit"], own.size, own.thetas(truth), rng)
        counts[own.samples.index, : drawn.shape[1]] = drawn
    return type(data)(data.samples, counts, data.bins, (f"The {own.word}s are simulated.",))
