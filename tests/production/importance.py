"""The posterior of ``north-pacific-2009`` by importance sampling, using none of the package.

Run ``python tests/production/importance.py`` to make ``importance.json`` again.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

RECORD = Path(__file__).with_suffix(".json")
DATA = Path(__file__).resolve().parents[2] / "data"
BATCHES, BATCH = 60, 100_000


def lognormal(median, sigma, lower, upper, rng):
    ends = np.log(np.array([lower, upper]) / median) / sigma
    return median * np.exp(sigma * stats.truncnorm.rvs(*ends, size=BATCH, random_state=rng))


def batch(catch, indices, rng):
    """Draws of K, r, MSY and the last depletion from the priors, and their log weights."""
    k = np.exp(rng.uniform(np.log(4e6), np.log(1e10), BATCH))
    r, path = lognormal(0.34, 0.3, 0.001, 2, rng), [lognormal(1, 0.2, 0.3, 3.5, rng)]
    for taken in catch:
        path.append(np.maximum(path[-1] * (1 + r * (1 - path[-1])) - taken / k, 0))
    alive = path[-1] > 0
    logged, weight = np.log(np.array(path)[:, alive]), 0.0
    for _, rows in indices.groupby("index"):
        residuals = np.log(rows[["value"]].to_numpy()) - logged[rows["year"] - catch.index[0]]
        # With priors of 1/q and 1/sigma, both integrate out, and leave a power of the variance.
        weight = weight - (len(rows) - 1) / 2 * np.log(residuals.var(axis=0))
    return np.vstack([np.array([k, r, r * k / 4, path[-2]])[:, alive], weight])


if __name__ == "__main__":
    catch = pd.read_csv(DATA / "north_pacific_2009_catch.csv", index_col=0).sum(axis=1)
    indices, rng = pd.read_csv(DATA / "north_pacific_indices_to_2002.csv"), np.random.default_rng(1)
    *draws, logged = np.hstack([batch(catch, indices, rng) for _ in range(BATCHES)])
    weights = np.exp(logged - logged.max())
    found = {
        name: np.quantile(row, [0.5, 0.025, 0.975], weights=weights, method="inverted_cdf").tolist()
        for name, row in zip(("K", "r", "msy", "depletion"), draws, strict=True)
    }
    record = {"ess": round(weights.sum() ** 2 / (weights @ weights)), "median_lower_upper": found}
    RECORD.write_text(json.dumps(record, indent=1) + "\n", encoding="utf-8")
