"""Ranks among posterior draws, and an exact test that they are uniform.

The statistic is that of Säilynoja, Bürkner and Vehtari (2022): the least pointwise binomial
p-value along the ranks' empirical distribution function.
"""

import numpy as np
from scipy import stats

from bayes_shark.arrays import Array

#: A truth is ranked among this many draws, which gives 80 ranks: 2.5% is exactly two of them.
DRAWS = 79
#: The share of uniform ranks that is below 1, 2, ... ``DRAWS``.
SHARES = np.arange(1, DRAWS + 1) / (DRAWS + 1)
#: Values this close, in proportion, are one value by two routes of arithmetic.
_SAME = 1e-9


def tied(truth: float, draws: Array) -> Array:
    return np.isclose(draws, truth, rtol=_SAME, atol=0)


def rank(truth: float, draws: Array, rng: np.random.Generator) -> int:
    """How many of ``DRAWS`` evenly spaced draws are below the truth; ties fall at random."""
    kept = draws[np.arange(DRAWS) * len(draws) // DRAWS]
    ties = tied(truth, kept)
    return int(np.sum((kept < truth) & ~ties) + rng.integers(ties.sum() + 1))


def counts_below(ranks: Array) -> Array:
    """How many ranks are below 1, 2, ... ``DRAWS``."""
    return np.bincount(ranks, minlength=DRAWS + 1).cumsum()[:-1]


def coverage(ranks: Array, level: float) -> float:
    """The share of truths inside the central interval that should hold ``level`` of them."""
    tail = round((DRAWS + 1) * (1 - level) / 2)
    return float(np.mean((ranks >= tail) & (ranks <= DRAWS - tail)))


def _pointwise(size: int) -> Array:
    """The two-sided p-value of every possible count, as (point, count)."""
    exactly = stats.binom.pmf(np.arange(size + 1), size, SHARES[:, None])
    return np.asarray(2 * np.minimum(exactly.cumsum(1), exactly[:, ::-1].cumsum(1)[:, ::-1]))


def _chance_outside(allowed: Array) -> float:
    """The chance that uniform ranks give, at any point, a count that is not ``allowed``.

    Counts by rank are independent Poisson counts given their total, so the paths that stay
    inside are carried forward by convolution. Adding up those that leave keeps small p accurate.
    """
    size = allowed.shape[1] - 1
    counts = np.arange(size + 1)
    step = np.trim_zeros(stats.poisson.pmf(counts, size / (DRAWS + 1)), "b")
    finishing = stats.poisson.pmf(size - counts, size * (1 - SHARES[:, None]))
    inside, left = np.ones(1), 0.0
    for kept, finish in zip(allowed, finishing, strict=True):
        reached = np.pad(np.convolve(inside, step), (0, size))[: size + 1]
        left += reached[~kept] @ finish[~kept]
        inside = reached * kept
    return min(float(left / stats.poisson.pmf(size, size)), 1.0)


def p_value(ranks: Array) -> float:
    """The chance that uniform ranks stray as far from uniform as these do."""
    if not len(ranks):
        return np.nan
    pointwise = _pointwise(len(ranks))
    least = pointwise[np.arange(DRAWS), counts_below(ranks)].min()
    return _chance_outside(pointwise > least * (1 + _SAME))


def band(size: int, level: float) -> tuple[Array, Array]:
    """The least and greatest ``counts_below`` of ranks whose p-value is above ``level``."""
    pointwise = _pointwise(size)
    cuts = np.unique(np.append(pointwise[pointwise <= 2 * level], 0)) * (1 + _SAME)
    low, high = 0, len(cuts)
    while high - low > 1:
        middle = (low + high) // 2
        rare = _chance_outside(pointwise > cuts[middle]) <= level
        low, high = (middle, high) if rare else (low, middle)
    allowed = pointwise > cuts[low]
    return allowed.argmax(axis=1), size - allowed[:, ::-1].argmax(axis=1)
