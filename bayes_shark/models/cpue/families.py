"""The distribution of one set's catch. A new family is a class here, and its name in ``Family``.

A class's fields are what the distribution depends on: ``level``, the linear predictor with the log
of effort added; ``log_odds``, if it has a presence formula; and its own ``parameters``. They
broadcast against each other, with the sets on the last axis. A method that takes ``xp`` serves both
the PyMC graph and NumPy.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from types import ModuleType
from typing import ClassVar, Literal

import numpy as np
from scipy import special

from bayes_shark.arrays import Array, Values
from bayes_shark.models.parameters import Parameter
from bayes_shark.priors import LogNormal

#: Below this, differences of log-gamma functions are lost to rounding.
LEAST_DISPERSION = 1e-5
#: Counts are 64-bit integers, which the far tail of the priors would overflow.
_MOST_COUNT = 1e18


def _dispersion(about: str) -> tuple[Parameter]:
    return (Parameter("dispersion", LogNormal(median=1, sigma=1), about, jitter=0.2),)


def _special(xp: ModuleType) -> ModuleType:
    return special if xp is np else xp


def _poisson(mean: Array, rng: np.random.Generator) -> Array:
    return np.asarray(rng.poisson(np.minimum(mean, _MOST_COUNT)))


def _by_count(counts: Values, xp: ModuleType) -> tuple[Values, Values]:
    """A table of counts, and each count's place in it, so that a function is taken once of each.

    The table is 0, 1, 2 and so on, or the counts themselves where that would be shorter.
    """
    flat = counts.ravel().astype("int64")
    few = flat.max() < flat.size
    table = xp.arange(xp.clip(flat.max() + 1, 1, flat.size))
    places = xp.where(few, xp.maximum(flat, 0), xp.arange(flat.size))
    return xp.where(few, table, flat[table]), places.reshape(counts.shape)


@dataclass(frozen=True)
class Distribution(ABC):
    level: Values

    #: Whether its values are whole numbers, which have probabilities and not densities.
    counts: ClassVar[bool] = False
    #: Whether it describes only the catches above zero, as the second part of a delta model.
    positive: ClassVar[bool] = False
    parameters: ClassVar[tuple[Parameter, ...]] = ()

    @abstractmethod
    def log_density(self, catch: Values, xp: ModuleType = np) -> Values: ...

    @abstractmethod
    def cdf(self, catch: Array) -> Array: ...

    @abstractmethod
    def draw(self, rng: np.random.Generator) -> Array: ...

    def mean(self, xp: ModuleType = np) -> Values:
        return xp.exp(self.level)

    @classmethod
    def information(cls, centre: Array) -> Array:
        """Roughly the precision that a set gives its level, where exp(level) is ``centre``."""
        return np.ones_like(centre) if cls.positive else centre / (1 + centre)

    @classmethod
    def inputs(cls) -> list[str]:
        return [item.name for item in fields(cls)]

    @classmethod
    def has_presence(cls) -> bool:
        return cls.positive or "log_odds" in cls.inputs()

    def zero(self) -> Array:
        """The probability of no catch."""
        return np.exp(self.log_density(np.zeros(1)))

    def steps(self, catch: Array) -> tuple[Array, Array]:
        """The probability of less than each catch, and of no more than it."""
        up_to = self.cdf(catch)
        below = self.cdf(np.maximum(catch - 1, 0)) if self.counts else up_to
        return np.where(catch > 0, below, 0), up_to


@dataclass(frozen=True)
class Poisson(Distribution):
    counts = True

    def log_density(self, catch: Values, xp: ModuleType = np) -> Values:
        return catch * self.level - xp.exp(self.level) - _special(xp).gammaln(catch + 1)

    def cdf(self, catch: Array) -> Array:
        return special.pdtr(catch, self.mean())

    def draw(self, rng: np.random.Generator) -> Array:
        return _poisson(self.mean(), rng)

    @classmethod
    def information(cls, centre: Array) -> Array:
        return centre


@dataclass(frozen=True)
class NegativeBinomial(Distribution):
    dispersion: Values

    counts = True
    parameters = _dispersion("CV of the expected catch between like sets (1/√size)")

    def log_density(self, catch: Values, xp: ModuleType = np) -> Values:
        size, gammaln = self.dispersion**-2, _special(xp).gammaln
        table, places = _by_count(catch, xp)
        ways = gammaln(table + size) - gammaln(size) - gammaln(table + 1) + size * xp.log(size)
        ways = xp.where(self.dispersion < LEAST_DISPERSION, -np.inf, ways)
        # In this form a set's term and its gradient share one exponential and one logarithm.
        shared = (catch + size) * xp.log(size + self.mean(xp))
        return ways[..., places] + catch * self.level - shared

    def cdf(self, catch: Array) -> Array:
        size = self.dispersion**-2
        return special.betainc(size, catch + 1, size / (size + self.mean()))

    def draw(self, rng: np.random.Generator) -> Array:
        return _poisson(Gamma(self.level, self.dispersion).draw(rng), rng)


@dataclass(frozen=True)
class Lognormal(Distribution):
    """``level`` is the log of the median."""

    dispersion: Values

    positive = True
    parameters = _dispersion("SD of the log of a positive catch")

    def log_density(self, catch: Values, xp: ModuleType = np) -> Values:
        error = (xp.log(catch) - self.level) / self.dispersion
        return -(error**2) / 2 - xp.log(catch) - xp.log(np.sqrt(2 * np.pi) * self.dispersion)

    def cdf(self, catch: Array) -> Array:
        return special.ndtr((np.log(catch) - self.level) / self.dispersion)

    def draw(self, rng: np.random.Generator) -> Array:
        return np.asarray(rng.lognormal(self.level, self.dispersion))

    def mean(self, xp: ModuleType = np) -> Values:
        return xp.exp(self.level + self.dispersion**2 / 2)


@dataclass(frozen=True)
class Gamma(Distribution):
    dispersion: Values

    positive = True
    parameters = _dispersion("CV of a positive catch")

    def log_density(self, catch: Values, xp: ModuleType = np) -> Values:
        shape, error = self.dispersion**-2, xp.log(catch) - self.level
        scale = shape * xp.log(shape) - _special(xp).gammaln(shape)
        scale = xp.where(self.dispersion < LEAST_DISPERSION, -np.inf, scale)
        return scale + shape * (error - xp.exp(error)) - xp.log(catch)

    def cdf(self, catch: Array) -> Array:
        shape = self.dispersion**-2
        return special.gammainc(shape, shape * catch / self.mean())

    def draw(self, rng: np.random.Generator) -> Array:
        shape = self.dispersion**-2
        return np.maximum(rng.gamma(shape, self.mean() / shape), 1e-300)


@dataclass(frozen=True)
class Presence(Distribution):
    """1 for a set with any catch and 0 for one with none. ``level`` is the log odds."""

    counts = True

    def log_density(self, catch: Values, xp: ModuleType = np) -> Values:
        return catch * self.level - xp.log1p(xp.exp(self.level))

    def cdf(self, catch: Array) -> Array:
        return np.where(catch > 0, 1.0, self.zero())

    def draw(self, rng: np.random.Generator) -> Array:
        return np.asarray(rng.binomial(1, self.mean()))

    def mean(self, xp: ModuleType = np) -> Values:
        return _special(xp).expit(self.level)

    @classmethod
    def information(cls, centre: Array) -> Array:
        return centre / (1 + centre) ** 2


@dataclass(frozen=True)
class Delta(Distribution):
    """A catch that is either absent, or a positive amount."""

    presence: Presence
    amount: Distribution

    def log_density(self, catch: Values, xp: ModuleType = np) -> Values:
        amount = self.amount.log_density(xp.where(catch > 0, catch, 1), xp)
        return self.presence.log_density(catch > 0, xp) + xp.where(catch > 0, amount, 0)

    def cdf(self, catch: Array) -> Array:
        amount = np.where(catch > 0, self.amount.cdf(np.where(catch > 0, catch, 1)), 0)
        return self.zero() + self.presence.mean() * amount

    def draw(self, rng: np.random.Generator) -> Array:
        return self.presence.draw(rng) * self.amount.draw(rng)

    def mean(self, xp: ModuleType = np) -> Values:
        return self.presence.mean(xp) * self.amount.mean(xp)

    def zero(self) -> Array:
        return self.presence.zero()


Family = Literal["negative_binomial", "poisson", "delta_lognormal", "delta_gamma"]
FAMILIES: dict[str, type[Distribution]] = {
    "negative_binomial": NegativeBinomial,
    "poisson": Poisson,
    "delta_lognormal": Lognormal,
    "delta_gamma": Gamma,
}
