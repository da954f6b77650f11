"""Tables that summarise draws."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayes_shark.arrays import Array
from bayes_shark.priors import Prior

_GRID = 120


def intervals(draws: Array, probability: float = 0.95) -> dict[str, Array]:
    """``median``, ``lower`` and ``upper`` over the first axis, with equal tails."""
    rows = np.moveaxis(draws, 0, -1).reshape(-1, len(draws))
    last, tail = len(draws) - 1, (1 - probability) / 2
    at, part = np.divmod(np.array([0.5, tail, 1 - tail]) * last, 1)
    wanted = np.minimum(np.concatenate([at, at + 1, [last]]), last).astype(int)
    # Sorting a row at a time stays in the cache, and is several times as fast as np.quantile.
    picked = np.array([np.sort(row)[wanted] for row in rows], dtype=float).reshape(-1, 7)
    below, above = picked[:, :3], picked[:, 3:6]
    with np.errstate(invalid="ignore"):
        between = (1 - part) * below + part * above
    values = np.where((below == above) | (part == 0), below, between)
    values[np.isnan(picked[:, 6])] = np.nan
    names = ("median", "lower", "upper")
    return {name: values[:, i].reshape(draws.shape[1:]) for i, name in enumerate(names)}


def describe(quantities: Mapping[str, Array], probability: float = 0.95) -> pd.DataFrame:
    """Mean, SD, median and interval of each quantity, over all its draws."""
    draws = np.column_stack([values.ravel() for values in quantities.values()]).astype(float)
    constant = (draws == draws[0]).all(axis=0)
    with np.errstate(invalid="ignore", over="ignore"):
        mean = np.where(constant, draws[0], draws.mean(axis=0))
        sd = np.where(constant, 0.0, draws.std(axis=0, ddof=min(len(draws) - 1, 1)))
    columns = {"mean": mean, "sd": sd, **intervals(draws, probability)}
    return pd.DataFrame(columns, index=pd.Index(list(quantities), name="quantity"))


def prior_to_posterior(pairs: Sequence[tuple[str, Prior, Array]]) -> pd.DataFrame:
    """How far the data moved each prior (ratio of means) and narrowed it (of squared CVs)."""
    rows = []
    shares = (np.arange(2000) + 0.5) / 2000
    grids = {p: p.quantile(shares) for p in {prior for _, prior, _ in pairs} if p.proper}
    for name, prior, draws in pairs:
        before = grids.get(prior, np.full(2, np.nan))
        with np.errstate(all="ignore"):
            # Ratios of means and CVs mean nothing for a quantity of either sign.
            ratio = draws.mean() / before.mean() if prior.support[0] >= 0 else np.nan
            narrowing = draws.var() / before.var() / ratio**2
        rows.append((name, repr(prior), np.median(before), np.median(draws), ratio, narrowing))
    columns = ["parameter", "prior", "prior_median", "posterior_median", "mean_ratio", "cv2_ratio"]
    return pd.DataFrame(rows, columns=columns)


def densities(pairs: Sequence[tuple[str, Prior, Array]]) -> pd.DataFrame:
    """Each prior's density and its posterior's, on a grid."""
    columns: dict[str, list[Any]] = {"parameter": [], "value": [], "prior": [], "posterior": []}
    for name, prior, draws in pairs:
        low, high = np.quantile(draws, [0.001, 0.995])
        if not prior.proper or not high > low:
            continue
        reach, ends = 1.5 * (high - low), prior.quantile([0.01, 0.95])
        span = np.clip(ends[0], low - reach, low), np.clip(ends[1], high, high + reach)
        counts, edges = np.histogram(draws, _GRID, span)
        width, middles = edges[1] - edges[0], (edges[1:] + edges[:-1]) / 2
        spread = 0.8 * np.diff(np.quantile(draws, [0.25, 0.75]))[0] * draws.size**-0.2
        weights = np.exp(-0.5 * ((middles[:, None] - middles) / max(spread, width / 2)) ** 2)
        smoothed = weights @ counts / weights.sum(axis=1) / (draws.size * width)
        curves: tuple[Any, ...] = (
            [name] * _GRID,
            middles,
            np.diff(prior.cdf(edges)) / width,
            smoothed,
        )
        for column, values in zip(columns.values(), curves, strict=True):
            column.extend(values)
    return pd.DataFrame(columns)
