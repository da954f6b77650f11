"""Rank-normalised R-hat and effective sample sizes (Vehtari et al. 2021), for many at once.

These are ArviZ's estimators, and are tested against it. They are written over whole arrays
because every fit, peel and scenario judges hundreds of quantities.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache

import numpy as np
import pandas as pd
from scipy.special import ndtri

from bayes_shark.arrays import Array
from bayes_shark.inference.settings import usable_cores

MOST_R_HAT = 1.01
LEAST_ESS = 400
_BLOCK, _MOST_THREADS = 16, 4


def diagnose(names: Sequence[str], draws: Array) -> pd.DataFrame:
    """``ess_bulk``, ``ess_tail`` and ``r_hat`` for draws shaped (quantity, chain, draw).

    They are NaN for a quantity that is constant or has undefined draws.
    """
    result = np.full((len(names), 3), np.nan)

    def fill(first: int) -> None:
        block = np.ascontiguousarray(draws[first : first + _BLOCK], dtype=float)
        varies = np.flatnonzero(block.max(axis=(1, 2)) > block.min(axis=(1, 2)))
        if len(varies):
            with np.errstate(all="ignore"):
                result[first + varies] = _diagnose(block[varies])

    with ThreadPoolExecutor(min(usable_cores(), _MOST_THREADS)) as pool:
        list(pool.map(fill, range(0, len(names), _BLOCK)))
    index = pd.Index(list(names), name="quantity", dtype="str")
    return pd.DataFrame(result, index=index, columns=["ess_bulk", "ess_tail", "r_hat"])


def _diagnose(draws: Array) -> Array:
    low, high = np.quantile(draws, [0.05, 0.95], axis=(1, 2), keepdims=True)
    half = draws.shape[2] // 2
    split = np.concatenate([draws[:, :, :half], draws[:, :, -half:]], axis=1)
    scores = _normal_scores(split)
    folded = _normal_scores(np.abs(split - np.median(split, axis=(1, 2), keepdims=True)))
    tail = np.minimum(_ess(1.0 * (split <= low)), _ess(1.0 * (split <= high)))
    return np.column_stack([_ess(scores), tail, np.fmax(_r_hat(scores), _r_hat(folded))])


@lru_cache(maxsize=2)
def _score_table(size: int) -> Array:
    """The normal score of every whole and half rank."""
    return np.asarray(ndtri((np.arange(2 * size - 1) / 2 + 1 - 3 / 8) / (size + 1 / 4)))


def _normal_scores(draws: Array) -> Array:
    flat = draws.reshape(len(draws), -1)
    scores, table = np.empty_like(flat), _score_table(flat.shape[1])
    for row, order, into in zip(flat, np.argsort(flat, axis=1), scores, strict=True):
        ordered = row[order]
        # Tied values share the mean of their first and last positions.
        edges = np.concatenate([[0], np.flatnonzero(ordered[1:] != ordered[:-1]) + 1, [len(row)]])
        into[order] = np.repeat(table[edges[:-1] + edges[1:] - 1], edges[1:] - edges[:-1])
    return scores.reshape(draws.shape)


def _r_hat(draws: Array) -> Array:
    length = draws.shape[2]
    ratio = draws.mean(axis=2).var(axis=1, ddof=1) / draws.var(axis=2, ddof=1).mean(axis=1)
    return np.asarray(np.sqrt(ratio + (length - 1) / length))


def _ess(draws: Array) -> Array:
    count, chains, length = draws.shape
    means = draws.mean(axis=2)
    padded = 1 << (2 * length - 1).bit_length()
    spectrum = np.fft.rfft(draws - means[:, :, None], padded, axis=2)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    covariance = np.fft.irfft(power, padded, axis=1)[:, :length] / length
    within = covariance[:, :1] * length / (length - 1)
    rho = 1 - (within - covariance) / (covariance[:, :1] + means.var(axis=1, ddof=1)[:, None])
    rho[:, 0] = 1
    # Geyer's rule: add pairs of lags while their sum is positive, and never let it rise.
    pairs = rho[:, : (length - 1) // 2 * 2].reshape(count, -1, 2).sum(axis=2)
    positive = np.logical_and.accumulate(pairs > 0, axis=1)
    positive[:, -1] = False
    summed = np.where(positive, np.minimum.accumulate(pairs, axis=1), 0).sum(axis=1)
    leftover = np.maximum(rho[np.arange(count), 2 * positive.sum(axis=1)], 0)
    total = chains * length
    time = np.maximum(2 * summed - 1 + leftover, 1 / np.log10(total))
    return np.where(np.isfinite(time), total / time, total)


def shortfalls(table: pd.DataFrame, divergences: int) -> list[str]:
    """In words, each way in which the chains have not converged."""
    found = [f"{divergences} divergence{'s' * (divergences > 1)}"] if divergences else []
    if table["r_hat"].max() > MOST_R_HAT:
        found.append(f"R-hat {table['r_hat'].max():.3f} for {table['r_hat'].idxmax()}")
    least = table[["ess_bulk", "ess_tail"]].min(axis=1)
    if least.min() < LEAST_ESS:
        found.append(f"ESS {int(least.min())} for {least.idxmin()}")
    return found
