"""How well the model describes the sets. Sets are taken a block at a time, to bound memory."""

import numpy as np
import pandas as pd
from scipy import special

from bayes_shark.analysis.summaries import intervals
from bayes_shark.arrays import Array
from bayes_shark.models.cpue.draws import Draws, blocks, log_likelihood, size_of, thinned
from bayes_shark.models.cpue.equations import Equations
from bayes_shark.models.cpue.layout import Layout

#: Beyond this many sets, residuals and LOO are those of a random sample of this size.
MOST_SETS = 10_000
_RESIDUAL_DRAWS, _ZERO_DRAWS = 100, 400
#: Beyond this many standard deviations, a normal probability is lost to rounding.
_LARGEST_RESIDUAL = 8.0


def sample_of(layout: Layout) -> Array:
    """The sets to diagnose, which are the same for every model of the same sets."""
    size = len(layout.catch)
    return np.sort(np.random.default_rng(0).choice(size, min(size, MOST_SETS), replace=False))


def residuals(layout: Layout, values: Draws, rng: np.random.Generator) -> pd.DataFrame:
    """Randomised quantile residuals (Dunn and Smyth) under the posterior predictive."""
    sets, values = sample_of(layout), thinned(values, _RESIDUAL_DRAWS)
    predicted, catch = Equations(layout, values).catches(sets), layout.catch[sets]
    below, up_to = (step.mean(axis=0) for step in predicted.steps(catch))
    residual = special.ndtri(np.clip(below + rng.random(len(sets)) * (up_to - below), 0, 1))
    places = layout.selection.sets._frame.index
    columns = {str(places.name): places[sets], "year": layout.years[layout.year[sets]]}
    columns |= {"catch": catch, "expected": np.median(predicted.mean(), axis=0)}
    columns["residual"] = np.clip(residual, -_LARGEST_RESIDUAL, _LARGEST_RESIDUAL)
    columns["normal_quantile"] = special.ndtri((residual.argsort().argsort() + 0.5) / len(sets))
    return pd.DataFrame(columns)


def zero_shares(layout: Layout, values: Draws, rng: np.random.Generator) -> pd.DataFrame:
    """The share of sets with no catch, and its predictive interval, by year and then overall."""
    values = thinned(values, _ZERO_DRAWS)
    counts = np.zeros((len(layout.years), size_of(values)))
    for run in blocks(len(layout.catch), counts.shape[1]):
        chance = Equations(layout, values).catches(run).zero().T
        np.add.at(counts, layout.year[run], rng.random(chance.shape) < chance)
    sets = layout.totals["sets"].to_numpy()
    observed = sets - layout.totals["positive_sets"].to_numpy()
    sets, observed = np.append(sets, sets.sum()), np.append(observed, observed.sum())
    shares = np.vstack([counts, counts.sum(axis=0)]).T / sets
    years = [*map(str, layout.years), "all"]
    return pd.DataFrame(
        {"year": years, "sets": sets, "observed": observed / sets, **intervals(shares)}
    )


def pointwise_loo(layout: Layout, values: Draws) -> pd.DataFrame:
    """``elpd``, ``p_loo`` and ``pareto_k`` of each sampled set, by ArviZ's Pareto smoothing."""
    from arviz_stats.base import array_stats

    sets, size, found = sample_of(layout), size_of(values), []
    for run in blocks(len(sets), size):
        logged = log_likelihood(layout, values, sets[run]).T
        weights, k = np.full(logged.shape, -np.log(size)), np.zeros(len(logged))
        # A set that every draw finds equally likely has nothing to smooth.
        varies = np.ptp(logged, axis=1) > 1e-9
        if varies.any():
            with np.errstate(all="ignore"):
                weights[varies], k[varies] = array_stats.psislw(logged[varies], axis=-1)
        elpd = special.logsumexp(weights + logged, axis=1)
        within = special.logsumexp(logged, axis=1) - np.log(size)
        found.append(np.column_stack([elpd, within - elpd, k]))
    return pd.DataFrame(np.vstack(found), columns=["elpd", "p_loo", "pareto_k"])
