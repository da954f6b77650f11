"""Everything that is computed from draws, and the draws that need no Markov chain."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.errors import InputError, SamplingError
from bayes_shark.inference.draws import Groups, Variables
from bayes_shark.models.assessment.indices import add_index_groups, predict_index
from bayes_shark.models.parameters import true_values
from bayes_shark.models.surplus_production import constants as c
from bayes_shark.models.surplus_production.population import Population, true_catch

if TYPE_CHECKING:
    from bayes_shark.models.surplus_production.model import SurplusProduction

_BATCH = 10_000
MOST_PROPOSALS = 5_000_000


def _quantities(population: Population, path: Array, catch: Array) -> Variables:
    bmsy = population.bmsy_k * population.k
    by_year = population.by_year(path, catch)
    return {
        "msy": bmsy * population.fmsy,
        "bmsy": bmsy,
        "fmsy": population.fmsy,
        **{name: (("year",), values.T) for name, values in by_year.items()},
        "next_depletion": path[-1],
    }


def derive(
    model: "SurplusProduction", values: Mapping[str, Array], rng: np.random.Generator
) -> Groups:
    values = {
        **values,
        **{name: values["shape"] for name in model._shape_keys if "shape" in values},
    }
    population, catch = Population.of(model, values), true_catch(model, values)
    if "log_depletion" in values:
        path = np.exp(values["log_depletion"].T)
    elif model.process_error:
        path = model._guide.path(population, catch, values)
    else:
        path = population.forward(values["initial_depletion"], catch, np.zeros(len(catch)))
    groups = Groups(_quantities(population, path, catch), coords={"year": model.stock.years})
    groups.constant_data["catch"] = (("year",), model._recorded_catch)
    if model.process_error:
        deviations = np.log(path[1:] / population.median_next(path[:-1], catch))
        groups.posterior["process_deviation"] = (("year",), deviations.T)
    if model._shape_keys:
        groups.posterior |= {"bmsy_k": population.bmsy_k, "shape_exponent": population.exponent}
        groups.posterior |= {name: values[name] for name in model._shape_keys}
    for key, density in _status_densities(model, population.by_year(path, catch)).items():
        groups.log_prior[key] = density
    if model.stock.indices:
        observed = model._observations
        seen = population.seen(path, observed.year, observed.timing)
        add_index_groups(groups, observed, model._parameter("q"), values, seen, rng)
    return groups


def _status_densities(model: "SurplusProduction", by_year: Mapping[str, Array]) -> dict[str, Array]:
    return {
        f"{name}[{model.stock.years[at]}]": model._derived_density(prior, by_year[name][at])
        for name, at, prior in model._status_priors
    }


def _propose(
    model: "SurplusProduction", size: int, rng: np.random.Generator, given: Mapping[str, Any]
) -> tuple[dict[str, Array], Population, Array, Array]:
    """Parameters from their priors, with the path and catch that follow, collapsed or not."""
    values, years = true_values(model._parameters, given, size, rng), len(model._catch)
    errors = rng.standard_normal((size, years)) if model._catch_sigma else np.zeros((size, years))
    values["catch_deviation"] = errors
    deviations = np.zeros((years + 1, 1))
    if model.process_error:
        deviations = rng.standard_normal((years + 1, size)) * values["process_sd"]
    population, catch = Population.of(model, values), true_catch(model, values)
    first = values["initial_depletion"] * np.exp(deviations[0] * model._jabba)
    with np.errstate(over="ignore", invalid="ignore"):
        path = np.nan_to_num(population.forward(first, catch, deviations[1:]), posinf=0.0)
    return values, population, path, catch


def _log_weight(
    model: "SurplusProduction", values: Mapping[str, Array], by_year: Mapping[str, Array]
) -> Array:
    """The terms of the posterior other than the indices and the parameters' own priors."""
    weight = sum(_status_densities(model, by_year).values(), np.zeros(len(values["K"])))
    if model._jabba:
        path = np.maximum(by_year["depletion"], 1e-300)
        bounded = np.clip(path, c.JABBA_LEAST_DEPLETION, c.JABBA_MOST_DEPLETION)
        squares = (np.log(path / bounded) ** 2).sum(axis=0)
        if model.process_error:
            squares += np.log(np.maximum(values["process_sd"] / c.JABBA_MOST_PROCESS_SD, 1)) ** 2
        weight = weight - 0.5 * c.JABBA_PRECISION * squares
    return np.asarray(weight)


def without_indices(
    model: "SurplusProduction",
    size: int,
    rng: np.random.Generator,
    given: Mapping[str, Any] | None = None,
) -> dict[str, Array]:
    """Exact draws given the catches alone, by rejection.

    Collapse is a hard wall, at which NUTS diverges. Simulating forwards has no such trouble.
    """
    kept: dict[str, Array] = {}
    greatest, batch = -np.inf, min(_BATCH, 1000 * size)
    for tried in range(batch, MOST_PROPOSALS + 1, batch):
        values, population, path, catch = _propose(model, batch, rng, given or {})
        weight = _log_weight(model, values, population.by_year(path, catch))
        weight = np.where((path > 0).all(axis=0), weight, -np.inf)
        greatest = max(greatest, weight.max())
        # A draw stays while its weight over a uniform number beats the greatest weight yet seen.
        values["score"] = weight + rng.exponential(size=batch)
        values["log_depletion"] = np.log(np.maximum(path, 1e-300)).T
        pool = {key: np.concatenate([kept.get(key, new[:0]), new]) for key, new in values.items()}
        kept = {key: column[pool["score"] > greatest] for key, column in pool.items()}
        count = len(kept["score"])
        if count >= size:
            return {key: column[:size] for key, column in kept.items() if key != "score"}
        if (count + 10) / tried * MOST_PROPOSALS < size or (not count and tried >= 20 * batch):
            break
    raise SamplingError(
        f"Only {count} of {tried:,} stocks drawn from the priors survive the catches and meet the "
        "priors on status. Check the units of K, or widen the priors."
    )


def add_prior_draws(
    model: "SurplusProduction", groups: Groups, size: int, rng: np.random.Generator
) -> None:
    """The priors as stated: collapsed stocks stay in, at zero, and no status prior applies."""
    values, population, path, catch = _propose(model, size, rng, {})
    for item in model._parameters:
        if item.size and all(prior.proper for prior in item.priors):
            groups.prior[item.name] = ((item.dim,) if item.dim else (), values[item.name])
    groups.prior |= _quantities(population, path, catch)
    if model.stock.indices:
        observed = model._observations
        seen = population.seen(path, observed.year, observed.timing)
        _, index = predict_index(observed, values, seen, rng)
        groups.prior_predictive["index"] = (("observation",), index)


def simulate(
    model: "SurplusProduction", given: Mapping[str, Any], rng: np.random.Generator
) -> tuple[Array, dict[str, Any]]:
    """Index values for a stock that survives the model's catches, and the truth behind them."""
    try:
        values = without_indices(model, 1, rng, given)
    except SamplingError:
        raise InputError(
            f"No stock with {dict(given) or 'these priors'} survives the catches. Raise K or r."
        ) from None
    population, catch = Population.of(model, values), true_catch(model, values)
    path, observed = np.exp(values.pop("log_depletion").T), model._observations
    seen = population.seen(path, observed.year, observed.timing)
    values["q"], index = predict_index(observed, values, seen, rng)
    truth = {**values, **_quantities(population, path, catch)}
    return index[0], {k: (v[1] if isinstance(v, tuple) else v)[0] for k, v in truth.items()}
