"""The distribution of one set's catch, in NumPy.

``dispersion`` is the CV of the gamma variation in a negative binomial or delta-gamma model, and the
SD of the logarithm in a delta-lognormal one.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayes_shark.arrays import Array


@dataclass(frozen=True)
class Catches:
    """Distributions of catch, with a row for each set and a column for each draw."""

    family: str
    #: The log of the mean catch. In a delta model, of the positive catch (its median if lognormal).
    level: Array
    log_odds: Array | None
    dispersion: Array

    @property
    def _shape(self) -> Array:
        return np.asarray(self.dispersion**-2.0)

    def mean(self) -> Array:
        spread = self.dispersion**2 / 2 if self.family == "delta_lognormal" else 0
        present = 1 if self.log_odds is None else special.expit(self.log_odds)
        return np.asarray(present * np.exp(self.level + spread))

    def zero(self) -> Array:
        """The probability of no catch."""
        if self.log_odds is not None:
            return np.asarray(special.expit(-self.log_odds))
        if self.family == "poisson":
            return np.asarray(np.exp(-np.exp(self.level)))
        return np.asarray(np.exp(-self._shape * np.log1p(np.exp(self.level) / self._shape)))

    def log_likelihood(self, catch: Array) -> Array:
        """The log probability of a count or a zero, or the log density of a positive catch."""
        y, k, level = catch[:, None], self._shape, self.level
        if self.family == "poisson":
            return np.asarray(y * level - np.exp(level) - special.gammaln(y + 1))
        if self.log_odds is None:
            counts, which = np.unique(catch, return_inverse=True)
            ways = -special.betaln(counts[:, None] + 1, k) - np.log(counts[:, None] + k)
            odds = level - np.log(k)
            return np.asarray(ways[which] + y * odds - (y + k) * np.log1p(np.exp(odds)))
        log_y = np.log(np.where(y > 0, y, 1))
        error = log_y - level
        if self.family == "delta_lognormal":
            density = (np.log(k / (2 * np.pi)) - k * error**2) / 2
        else:
            density = k * (np.log(k) + error - np.exp(error)) - special.gammaln(k)
        presence = special.log_expit(np.where(y > 0, self.log_odds, -self.log_odds))
        return np.asarray(presence + np.where(y > 0, density - log_y, 0))

    def steps(self, catch: Array) -> tuple[Array, Array]:
        """The probability of less than each catch, and of no more than it."""
        y = catch[:, None]
        if self.log_odds is None:
            return np.where(y > 0, self._cdf(np.maximum(y - 1, 0)), 0), self._cdf(y)
        zero = self.zero()
        up_to = zero + (1 - zero) * self._cdf(np.where(y > 0, y, 1))
        return np.where(y > 0, up_to, 0), np.where(y > 0, up_to, zero)

    def _cdf(self, y: Array) -> Array:
        k, centre = self._shape, np.exp(self.level)
        if self.family == "poisson":
            return np.asarray(special.pdtr(y, centre))
        if self.family == "negative_binomial":
            return np.asarray(special.betainc(k, y + 1, k / (k + centre)))
        if self.family == "delta_lognormal":
            return np.asarray(special.ndtr(np.log(y / centre) / self.dispersion))
        return np.asarray(special.gammainc(k, k * y / centre))

    def draw(self, rng: np.random.Generator) -> Array:
        k, size = self._shape, self.level.shape
        if self.family == "delta_lognormal":
            amount = rng.lognormal(self.level, self.dispersion)
        else:
            amount = np.exp(self.level) * (self.family == "poisson" or rng.gamma(k, 1 / k, size))
        if self.log_odds is None:
            return np.asarray(rng.poisson(amount), dtype=float)
        return np.where(rng.random(size) < self.zero(), 0, np.maximum(amount, 1e-300))
