"""Tests on the residuals of abundance indices."""

import math

import numpy as np

from bayes_shark.arrays import Array

#: With fewer residuals, no order of signs is unlikely enough to fail the runs test.
LEAST_FOR_RUNS = 6


def runs_test(residuals: Array) -> tuple[int, float]:
    """The number of runs of one sign, and the one-sided p-value for too few.

    It is Wald and Wolfowitz's normal approximation, without a continuity correction. That is
    undefined if all signs agree, and the p-value is then the chance that fair coins would.
    """
    signs = residuals[residuals != 0] > 0
    size, above = len(signs), int(signs.sum())
    runs = int(np.sum(signs[1:] != signs[:-1])) + (size > 0)
    if size < LEAST_FOR_RUNS:
        return runs, math.nan
    if runs == 1:
        return runs, 0.5 ** (size - 1)
    pairs = 2 * above * (size - above)
    sd = math.sqrt(pairs * (pairs - size) / (size**2 * (size - 1)))
    return runs, 0.5 * math.erfc((1 + pairs / size - runs) / (sd * math.sqrt(2)))


def three_sigma(residuals: Array) -> float:
    """Three SDs, from the mean moving range without its own outliers, as in a control chart."""
    ranges = np.abs(np.diff(residuals))
    if not len(ranges):
        return math.nan
    return float(3 * ranges[ranges <= 3.267 * ranges.mean()].mean() / 1.128)


def rmse(residuals: Array) -> float:
    return float(np.sqrt(np.mean(residuals**2)))


def chi_square(values: Array, expected: Array, sd: Array) -> Array:
    """Each draw's sum of squared standardised log residuals."""
    return np.asarray(((np.log(values / expected) / sd) ** 2).sum(axis=1))


def predictive_p(observed: Array, replicated: Array, expected: Array, sd: Array) -> float:
    """How often replicated data miss the fit by more than the real data do, in chi-square."""
    return float(
        np.mean(chi_square(replicated, expected, sd) >= chi_square(observed, expected, sd))
    )
