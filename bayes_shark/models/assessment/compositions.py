"""Likelihoods of compositions, such as samples of lengths.

A sample's proportions fill the last two axes: a row for each sex, and the bins. ``size`` is what it
is worth in fish, which need not be whole. A class with an expected proportion of zero is not part
of the sample.
"""

from types import ModuleType

import numpy as np
from scipy import special

from bayes_shark.arrays import Array, Values


def proportions(numbers: Values, in_use: Values, floor: Values) -> Values:
    """Shares of ``numbers``, with ``floor`` added to each that is ``in_use``."""
    shares = numbers / (numbers.sum(axis=(-2, -1), keepdims=True) + 1e-100)
    added = floor * in_use
    return (shares + added) / (1 + added.sum(axis=(-2, -1), keepdims=True))


def _log_gamma(x: Values, xp: ModuleType) -> Values:
    return (special if xp is np else xp).gammaln(x)


class Multinomial:
    #: Whether it has a parameter ``theta`` for each fleet. If not, ``theta`` is ignored.
    dispersed = False

    def log_density(
        self, observed: Values, expected: Values, size: Values, theta: Values, xp: ModuleType = np
    ) -> Values:
        counts = size[..., None, None] * observed
        orders = _log_gamma(size + 1, xp) - _log_gamma(counts + 1, xp).sum(axis=(-2, -1))
        expected = xp.where(expected <= 0, 1.0, expected)
        return orders + self._log_chance(counts, expected, size, theta, xp)

    def _log_chance(
        self, counts: Values, expected: Values, size: Values, theta: Values, xp: ModuleType
    ) -> Values:
        """Of drawing these fish in any one order."""
        return (counts * xp.log(expected)).sum(axis=(-2, -1))

    def counts(self, expected: Array, size: Array, theta: Array, rng: np.random.Generator) -> Array:
        """Random samples, each of the nearest whole number of fish to its size."""
        shares = np.nan_to_num(expected).reshape(*expected.shape[:-2], -1) + 1e-300
        fish = np.maximum(np.round(size), 1).astype(int)
        drawn = rng.multinomial(fish, shares / shares.sum(axis=-1, keepdims=True))
        return drawn.reshape(expected.shape)

    def effective_size(self, size: Array, theta: Array) -> Array:
        return size


class DirichletMultinomial(Multinomial):
    """The linear form of Thorson et al. (2017): the Dirichlet's total is ``theta`` × size."""

    dispersed = True

    def _log_chance(
        self, counts: Values, expected: Values, size: Values, theta: Values, xp: ModuleType
    ) -> Values:
        total = theta * size
        each = total[..., None, None] * expected
        gains = (_log_gamma(counts + each, xp) - _log_gamma(each, xp)).sum(axis=(-2, -1))
        return gains + _log_gamma(total, xp) - _log_gamma(size + total, xp)

    def counts(self, expected: Array, size: Array, theta: Array, rng: np.random.Generator) -> Array:
        each = (theta * size)[..., None, None] * np.nan_to_num(expected) + 1e-300
        # Gamma variables, drawn as logarithms since those of a small shape would all be zero.
        logged = np.log(rng.gamma(each + 1)) - rng.exponential(size=each.shape) / each
        shares = np.exp(logged - logged.max(axis=(-2, -1), keepdims=True))
        return super().counts(shares, size, theta, rng)

    def effective_size(self, size: Array, theta: Array) -> Array:
        return (1 + theta * size) / (1 + theta)


class RobustNormal(Multinomial):
    """MULTIFAN-CL's. It is no proper density, so its draws are NaN."""

    def log_density(
        self, observed: Values, expected: Values, size: Values, theta: Values, xp: ModuleType = np
    ) -> Values:
        variance = (observed * (1 - observed) + 1 / observed.shape[-1]) / size[..., None, None]
        near = xp.exp(-((observed - expected) ** 2) / (2 * variance))
        return (xp.log(near + 0.001) - xp.log(2 * np.pi * variance) / 2).sum(axis=(-2, -1))

    def counts(self, expected: Array, size: Array, theta: Array, rng: np.random.Generator) -> Array:
        return np.full(expected.shape, np.nan)


COMPOSITIONS = {
    "multinomial": Multinomial(),
    "dirichlet_multinomial": DirichletMultinomial(),
    "robust_normal": RobustNormal(),
}
