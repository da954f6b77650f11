"""The draws that need no Markov chain: stocks that survive the catches, whatever the indices."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from bayes_shark.arrays import Array
from bayes_shark.errors import SamplingError
from bayes_shark.models.assessment.model import AssessmentModel
from bayes_shark.models.parameters import true_values
from bayes_shark.models.surplus_production import jabba
from bayes_shark.models.surplus_production.population import Setup, true_catch

_BATCH = 10_000
MOST_PROPOSALS = 5_000_000


def _propose(
    model: AssessmentModel,
    setup: Setup,
    size: int,
    rng: np.random.Generator,
    given: Mapping[str, ArrayLike],
) -> tuple[dict[str, Array], Array]:
    """Draws from the priors, and the log of the other terms of their density, but the indices'."""
    values, years = true_values(model._parameters, given, size, rng), len(setup.catch)
    values["catch_deviation"] = rng.standard_normal((size, years if setup.catch_sigma else 0))
    errors = setup.catch_sigma * values["catch_deviation"].T if setup.catch_sigma else None
    early = values.get("early_catch")
    catch = true_catch(setup.catch[:, None], errors, setup.unknown[:, None], early, np)
    deviations = rng.standard_normal((years + 1, size)) * values.get("process_sd", 0.0)
    population, first = setup.population(values), values["initial_depletion"]
    path = population.forward(first * np.exp(deviations[0] * setup.jabba), catch, deviations[1:])
    values["log_depletion"] = np.log(path[not setup.jabba :]).T
    by_year, weight = population.by_year(path, catch), np.zeros(size)
    for key, prior in model._derived_priors().items():
        name, year = key.removesuffix("]").split("[")
        weight += model._derived_density(prior, by_year[name][int(year) - model.stock.first_year])
    if setup.jabba:
        sds = {"process_sd": values["process_sd"][None]} if setup.process_error else {}
        weight += jabba.soft_bounds(by_year["depletion"], sds)
    return values, np.where(((path > 0) & (path < np.inf)).all(axis=0), weight, -np.inf)


def surviving(
    model: AssessmentModel,
    setup: Setup,
    size: int,
    rng: np.random.Generator,
    given: Mapping[str, ArrayLike] | None = None,
) -> dict[str, Array]:
    """Exact draws given the catches alone, by rejection.

    Collapse is a hard wall, which slows NUTS. Simulating forwards has no such trouble.
    """
    kept: dict[str, Array] = {}
    greatest, batch = -np.inf, min(_BATCH, 1000 * size)
    for tried in range(batch, MOST_PROPOSALS + 1, batch):
        with np.errstate(all="ignore"):
            values, weight = _propose(model, setup, batch, rng, given or {})
        greatest = max(greatest, weight.max())
        # A draw stays while its weight over a uniform number beats the greatest weight yet seen.
        values["score"] = weight + rng.exponential(size=batch)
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
