"""Importance weights that turn a posterior under one set of priors into that under another."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_shark.analysis.fitted import Fitted
from bayes_shark.arrays import Array
from bayes_shark.inference.convergence import LEAST_ESS
from bayes_shark.priors import Fixed, Prior

#: Above this, importance sampling is not to be trusted.
MOST_PARETO_K = 0.7


@dataclass(frozen=True)
class Weights:
    """Smoothed weights that sum to one; or, if they cannot be trusted, a ``refusal`` saying why."""

    values: Array | None = None
    pareto_k: float = math.nan
    ess: float = math.nan
    refusal: str = ""


def weights(fit: Fitted, model: Any) -> Weights:
    """The weights that take ``fit`` to ``model``, which differs from its own in priors alone."""
    if fit.sampling["method"] != "nuts" or not fit.converged:
        return Weights(refusal="only converged NUTS draws are reweighted")
    old, new = fit.model._priors_by_element(), model._priors_by_element()
    if old.keys() != new.keys():
        return Weights(refusal="these priors change the model's form")
    draws = {key: values for key, _, values in fit._estimated()}
    rounded = {key for item in model._parameters if item.rounded for key in item.keys}
    logged = np.zeros(fit.sampling["chains"] * fit.sampling["draws"])
    for key in (key for key in old if old[key] != new[key]):
        before, after = old[key], new[key]
        if Fixed in (type(before), type(after)):
            return Weights(refusal=f"{key} is fixed in one of the two")
        if key in rounded:
            return Weights(refusal=f"the draws of {key} are kept in whole numbers")
        if _reaches_further(before, after, draws[key]):
            return Weights(refusal=f"the new prior on {key} reaches where the old allowed no draws")
        logged += after.logpdf(draws[key]) - before.logpdf(draws[key])
    was, now = fit.model._derived_priors(), model._derived_priors()
    for key in (key for key in {**was, **now} if was.get(key) != now.get(key)):
        values = fit.draws(key)
        if key in was:
            if key not in now or _reaches_further(was[key], now[key], values):
                return Weights(refusal=f"the prior on {key} is lifted")
            logged -= model._derived_density(was[key], values)
        logged += model._derived_density(now[key], values)
    return smoothed(logged, fit._diagnostics["ess_bulk"].median() / len(logged))


def _reaches_further(old: Prior, new: Prior, draws: Array) -> bool:
    """Whether a bound that the draws come near is lifted, which Pareto k cannot see."""
    reach = np.ptp(draws) / 2
    lower = new.support[0] < old.support[0] and draws.min() - reach < old.support[0]
    return bool(lower or (new.support[1] > old.support[1] and draws.max() + reach > old.support[1]))


def smoothed(logged: Array, efficiency: float) -> Weights:
    """Pareto-smooth log weights. ``efficiency`` is the chains' ESS over their draws."""
    from arviz_stats.base import array_stats

    possible, k = np.isfinite(logged), 0.0
    if possible.sum() < LEAST_ESS:
        return Weights(refusal="the new priors rule out most of the draws")
    efficiency, kept = min(efficiency, 1.0), logged[possible] - logged[possible].max()
    # Equal greatest weights, as from a narrower uniform, are bounded and have no tail to fit.
    if np.quantile(kept, 0.9) < -1e-9:
        with np.errstate(all="ignore"):
            kept, k = array_stats.psislw(-kept, r_eff=efficiency)
    values = np.zeros(len(logged))
    values[possible] = np.exp(kept - kept.max())
    values /= values.sum()
    k, ess = float(k), float(efficiency / np.sum(values**2))
    if not k <= MOST_PARETO_K:
        return Weights(None, k, ess, f"Pareto k is {k:.2f}, over {MOST_PARETO_K}")
    if ess < LEAST_ESS:
        return Weights(None, k, ess, f"the weights leave an ESS of {ess:.0f}, under {LEAST_ESS}")
    return Weights(values, k, ess)


def resample(shares: Array, size: int, rng: np.random.Generator) -> Array:
    """Positions drawn in proportion to ``shares``, systematically, which adds the least noise."""
    edges = np.cumsum(shares)
    return np.searchsorted(edges / edges[-1], (np.arange(size) + rng.random()) / size, side="right")
