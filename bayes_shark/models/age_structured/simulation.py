"""Stocks and data drawn from the priors."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.errors import InputError, SamplingError
from bayes_shark.inference.draws import Groups
from bayes_shark.inputs.lengths import Lengths
from bayes_shark.models.age_structured.derived import derive, index_noise, reference_points
from bayes_shark.models.age_structured.kernel.density import Outcome
from bayes_shark.models.age_structured.runs import outcomes, run_all
from bayes_shark.models.assessment.indices import predict_index
from bayes_shark.models.base import Simulation
from bayes_shark.models.parameters import true_values

if TYPE_CHECKING:
    from bayes_shark.models.age_structured.model import AgeStructured

_BATCH = 500
#: If fewer of the priors' stocks than this can supply the catch, the priors are taken to be wrong.
LEAST_SURVIVING = 0.002


def _for_kernel(values: Mapping[str, Array]) -> dict[str, Array]:
    """A flat prior on q has no draws, and the population does not depend on it."""
    return {**values, "q": np.ones(values["q"].shape), "q_offset": np.zeros(values["q"].shape)}


def _indices(
    model: "AgeStructured", values: Mapping[str, Array], abundance: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Catchability, and index values about it."""
    observed = model._observations
    q = predict_index(observed, values, abundance, rng)[0]
    errors = observed.sd(values["extra_sd"]) * index_noise(model, len(q), rng)
    return q, q[:, observed.q_group] * abundance * np.exp(errors)


def add_prior_draws(
    model: "AgeStructured", groups: Groups, size: int, rng: np.random.Generator
) -> None:
    """The priors as stated: stocks that cannot supply the catch stay in."""
    values = true_values(model._parameters, {}, size, rng)
    for item in model._parameters:
        if item.size and not item.internal and all(prior.proper for prior in item.priors):
            groups.prior[item.name] = ((item.dim,) if item.dim else (), values[item.name])
    with np.errstate(all="ignore"):
        runs = run_all(model, _for_kernel(values))
        points = reference_points(runs.fishery)
        groups.prior |= points
        groups.prior["depletion"] = (("year",), runs.kept["ssb"] / points["ssb0"][:, None])
        if model.data.indices:
            _, index = _indices(model, values, runs.kept["index_fit"][:, 0], rng)
            groups.prior_predictive["index"] = (("observation",), index)


def surviving(
    model: "AgeStructured", given: Mapping[str, Any], size: int, rng: np.random.Generator
) -> dict[str, Array]:
    """Draws from the priors that can supply the catch: exact, where NUTS would meet a wall."""
    batches, found, tried = [], 0, 0
    while found < size:
        if found + 5 < LEAST_SURVIVING * tried:
            raise SamplingError(
                f"Only {found} of {tried:,} stocks drawn from the priors can supply the catches. "
                "Check the units of R0 and of the catch, or widen the priors."
            )
        count = min(_BATCH, 10 * size)
        drawn = true_values(model._parameters, given, count, rng)
        results = outcomes(model, _for_kernel(drawn))
        keep = np.array(
            [item.penalty == 0 and np.isfinite(item.log_likelihood) for item in results]
        )
        batches.append({name: item[keep] for name, item in drawn.items()})
        found, tried = found + int(keep.sum()), tried + count
    return {name: np.concatenate([batch[name] for batch in batches])[:size] for name in batches[0]}


def simulate(
    model: "AgeStructured", given: Mapping[str, Any], rng: np.random.Generator
) -> Simulation:
    for name in ("steepness", "s_frac", "beta", "sigma_r"):
        if name in given and model._parameter(name).internal:
            raise InputError(
                f"{name} is not a parameter under this model's recruitment and deviations. "
                "Remove it, or change those options."
            )
    try:
        values, data = surviving(model, given, 1, rng), model.data
    except SamplingError:
        raise InputError(
            f"No stock with {dict(given) or 'these priors'} can supply the catches. Raise R0."
        ) from None
    outcome = next(outcomes(model, _for_kernel(values)))
    derived = derive(model, _for_kernel(values), rng).posterior
    if data.indices:
        values["q"], index = _indices(model, values, outcome.index_fit[:1], rng)
        data = data.with_index_values(index[0])
    if data.lengths:
        data = data.with_lengths(_lengths(model, outcome, values["theta"][0], rng))
    public = {item.name: values[item.name] for item in model._parameters if not item.internal}
    truth = {
        name: (item[1] if isinstance(item, tuple) else item)[0]
        for name, item in (derived | public).items()
        if name != "index_fit"
    }
    return Simulation(model.replace(data=data), truth)


def _lengths(
    model: "AgeStructured", outcome: Outcome, theta: Array, rng: np.random.Generator
) -> Lengths:
    """Each sample has as many fish as the model takes it to be worth; one of no weight stays."""
    lengths, layout = model.data.lengths, model._setup.layout
    counts = np.array(lengths.counts)
    for at, row in enumerate(model._setup.samples.index):
        shares, size = outcome.length_shares[at].ravel(), layout.length_size[at, 0]
        if len(theta):
            possible = shares > 0
            shares[possible] = rng.dirichlet(
                theta[layout.length_rows[at, 0]] * size * shares[possible]
            )
        counts[row] = rng.multinomial(max(round(size), 1), shares / shares.sum()).reshape(2, -1)
    return Lengths(lengths.samples, counts, lengths.bins, ("The lengths are simulated.",))
