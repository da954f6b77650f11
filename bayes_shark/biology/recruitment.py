"""Stock-recruit curves, their equilibria, and the conversions between them.

``phi`` is spawners per recruit, and ``phi0`` its unfished value. Where a curve has ``alpha`` and
``beta`` they are the greatest recruitment and the slope at the origin (Kleiber et al. 2001).
"""

from dataclasses import dataclass
from types import ModuleType
from typing import Self

import numpy as np

from bayes_shark.arrays import Values
from bayes_shark.biology.search import maximise

_TINY = 1e-300


@dataclass(frozen=True)
class BevertonHolt:
    """R = αβS/(α + βS). It holds 1/β, which is zero where steepness is exactly 1."""

    alpha: Values
    inverse_beta: Values

    @classmethod
    def from_steepness(
        cls, r0: Values, steepness: Values, phi0: Values, xp: ModuleType = np
    ) -> Self:
        h = steepness
        return cls(4 * h * r0 / (5 * h - 1), phi0 * (1 - h) / (4 * h))

    @property
    def beta(self) -> Values:
        return 1 / self.inverse_beta

    def log_survival(self, spawners: Values, xp: ModuleType = np) -> Values:
        """ln(R/S), for positive spawners."""
        return -xp.log(self.inverse_beta + spawners / self.alpha)

    def steepness(self, phi0: Values) -> Values:
        return phi0 / (phi0 + 4 * self.inverse_beta)

    def equilibrium(self, phi: Values, xp: ModuleType = np) -> Values:
        """Recruits at equilibrium: zero past collapse."""
        return self.alpha * (1 - self.inverse_beta / xp.maximum(phi, self.inverse_beta + _TINY))


@dataclass(frozen=True)
class Ricker:
    """R = βS·e^(-βS/eα), which peaks at α. Its steepness can exceed 1."""

    alpha: Values
    beta: Values

    @classmethod
    def from_steepness(
        cls, r0: Values, steepness: Values, phi0: Values, xp: ModuleType = np
    ) -> Self:
        logged = 1.25 * xp.log(5 * steepness)
        return cls(r0 * xp.exp(logged - 1) / logged, xp.exp(logged) / phi0)

    def log_survival(self, spawners: Values, xp: ModuleType = np) -> Values:
        return xp.log(self.beta) - self.beta * spawners / (np.e * self.alpha)

    def steepness(self, phi0: Values) -> Values:
        return 0.2 * (self.beta * phi0) ** 0.8

    def equilibrium(self, phi: Values, xp: ModuleType = np) -> Values:
        replacement = xp.maximum(self.beta * phi, 1.0)
        return np.e * self.alpha * xp.log(replacement) / replacement


@dataclass(frozen=True)
class LowFecundity:
    """Taylor et al. (2013): R = S·exp(-z0 + z0·s_frac·(1 - (S/S0)^β)), with z0 = ln(S0/R0).

    Spawners are pups, so recruits never exceed them.
    """

    r0: Values
    s_frac: Values
    beta: Values
    #: S0/R0, unfished pups per recruit.
    phi0: Values

    def log_survival(self, spawners: Values, xp: ModuleType = np) -> Values:
        depletion = spawners / (self.r0 * self.phi0)
        return xp.log(self.phi0) * (self.s_frac * (1 - depletion**self.beta) - 1)

    def steepness(self) -> Values:
        return 0.2 * self.phi0 ** (self.s_frac * (1 - 0.2**self.beta))

    def equilibrium(self, phi: Values, xp: ModuleType = np) -> Values:
        phi = xp.maximum(phi, 1e-100)
        compensation = xp.maximum(self.s_frac * xp.log(self.phi0), 1e-100)
        power = 1 + xp.log(phi / self.phi0) / compensation
        # With under one pup per recruit, the stock cannot replace itself at any density.
        persists = (power > 0) & (self.phi0 > 1)
        depletion = xp.where(persists, xp.where(persists, power, 1.0) ** (1 / self.beta), 0.0)
        return depletion * self.r0 * self.phi0 / phi


type Curve = BevertonHolt | Ricker | LowFecundity


def recruits(curve: Curve, spawners: Values) -> Values:
    """Recruitment on the curve; none from no spawners."""
    some = np.where(np.asarray(spawners) > 0, spawners, 1.0)
    return spawners * np.exp(curve.log_survival(some))


def steepness_from_replacement(replacement: Values) -> Values:
    """Beverton-Holt h = φ/(4 + φ), where a recruit leaves φ recruits at low density."""
    return replacement / (4 + replacement)


def greatest_steepness(pups_per_recruit: Values) -> Values:
    """S0/(5·R0): any more, and a stock at a fifth of S0 has more recruits than pups."""
    return pups_per_recruit / 5


def matching_low_fecundity(
    steepness: Values, pups_per_recruit: Values, xp: ModuleType = np
) -> tuple[Values, Values]:
    """The (s_frac, β) nearest to Beverton-Holt: least squares on depletion 0-1, with s_frac ≤ 1.

    A stock that cannot replace itself gets the limit at a steepness of 0.2, which is (0, 1).
    """
    viable = xp.greater(steepness, 0.2 + 1e-9) & xp.greater(pups_per_recruit, 1)
    h, z0 = xp.where(viable, steepness, 0.5), xp.log(xp.where(viable, pups_per_recruit, 2.0))
    # Gauss-Legendre in the root of depletion, which puts more nodes where the curves bend.
    nodes, weights = np.polynomial.legendre.leggauss(16)
    depletion, weights = ((nodes + 1) / 2) ** 2, weights * (nodes + 1)
    log_ratio = BevertonHolt.from_steepness(1.0, h[..., None], 1.0).log_survival(depletion, xp)
    target = depletion * xp.exp(log_ratio)

    def integral(heights: Values) -> Values:
        # A graph would hand so short a product to BLAS, which is slower to call than to compute.
        return heights @ weights if xp is np else (heights * weights).sum(axis=-1)

    def best_height(log_beta: Values) -> tuple[Values, Values]:
        """z0·s_frac for a given β, by Gauss-Newton from a fit on the log scale; and its loss."""
        shape = -xp.expm1(xp.exp(log_beta)[..., None] * np.log(depletion))
        slope = target * shape
        height = xp.minimum(integral(slope * target * log_ratio) / integral(slope**2), z0)
        for _ in range(2):
            curve = depletion * xp.exp(height[..., None] * shape)
            slope = curve * shape
            height = xp.minimum(
                height + integral(slope * (target - curve)) / integral(slope**2), z0
            )
        return height, integral((depletion * xp.exp(height[..., None] * shape) - target) ** 2)

    bounds = xp.full_like(h, np.log(0.02)), xp.full_like(h, np.log(100.0))
    log_beta = maximise(lambda trial: -best_height(trial)[1], *bounds, steps=24, xp=xp)
    s_frac = best_height(log_beta)[0] / z0
    return xp.where(viable, s_frac, 0.0), xp.where(viable, xp.exp(log_beta), 1.0)


def recruitment_potential(
    litter_size: Values,
    breeding_cycle: Values,
    mortality: Values,
    pup_mortality: Values,
    female_share: Values = 0.5,
) -> Values:
    """Kleiber et al. (2001), equation 2: recruits at age 1 per parent per year, at most."""
    lifetime = litter_size * np.exp(-pup_mortality) / -np.expm1(-breeding_cycle * mortality)
    return female_share * mortality * lifetime
