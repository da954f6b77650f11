"""A Leslie matrix of females, solved through Euler-Lotka's equation, for many draws at once.

The census follows the birth pulse, so fertility is f_x = s_x·m_x. Ages run from 0 along the last
axis. ``net`` is l_x·f_x: the daughters that a newborn female can expect in each year of her life.
"""

from types import ModuleType

import numpy as np

from bayes_shark.arrays import Array, Values
from bayes_shark.biology.search import iterate

NEWTON_STEPS = 12


def discount_rate(net: Values, years: Values, xp: ModuleType = np) -> Values:
    """The g for which Σ net·e^(-g·years) = 1.

    The logarithm of the sum is convex and nearly straight in g, so Newton's method converges from
    any start, within a few steps.
    """

    def improved(rate: Values) -> Values:
        terms = net * xp.exp(xp.minimum(-rate[..., None] * years, 600.0))
        total = terms.sum(axis=-1)
        return rate + xp.log(total) * total / (terms * years).sum(axis=-1)

    start = xp.log(net.sum(axis=-1)) * net.sum(axis=-1) / (net * years).sum(axis=-1)
    (near,) = iterate(lambda rate: [improved(rate)], [start], NEWTON_STEPS, xp, tolerance=1e-5)
    return improved(near)


def growth(net: Values, ages: Values, xp: ModuleType = np) -> dict[str, Values]:
    """λ, r = ln λ, and the times that follow. A stock that does not grow never doubles."""
    r, per_generation = discount_rate(net, ages + 1.0, xp), net.sum(axis=-1)
    level = xp.abs(r) < 1e-7
    mean_age = (net * (ages + 1.0)).sum(axis=-1) / per_generation
    generation = xp.log(per_generation) / xp.where(level, 1.0, r)
    return {
        "lambda": xp.exp(r),
        "r": r,
        "annual_increase": xp.expm1(r),
        "doubling_time": xp.where(r > 0, np.log(2) / xp.where(r > 0, r, 1.0), np.inf),
        "net_reproductive_rate": per_generation,
        "generation_time": xp.where(level, mean_age, generation),
    }


def structure(
    survivors: Values, net: Values, r: Values, ages: Values, xp: ModuleType = np
) -> dict[str, Values]:
    """By age: the two leading eigenvectors, and the elasticities of λ, which add up to 1."""
    discount = xp.exp(-r[..., None] * ages)
    stable, births = survivors * discount, net * discount * xp.exp(-r[..., None])
    to_come = xp.cumsum(births[..., ::-1], axis=-1)[..., ::-1]
    mean_age = (births * (ages + 1.0)).sum(axis=-1, keepdims=True)
    return {
        "stable_age": stable / stable.sum(axis=-1, keepdims=True),
        "reproductive_value": to_come / xp.where(stable > 0, stable, 1.0),
        "fertility_elasticity": births / mean_age,
        "survival_elasticity": (to_come - births) / mean_age,
    }


def _years_fished(net: Array, first_age: int) -> Array:
    return np.maximum(np.arange(net.shape[-1]) + 1.0 - first_age, 0.0)


def harvested_lambda(net: Array, harvest_rate: float, first_age: int) -> Array:
    """λ when a share under 1 of every age from ``first_age`` is taken at each year's start."""
    fished = net * (1 - harvest_rate) ** _years_fished(net, first_age)
    return np.exp(discount_rate(fished, np.arange(net.shape[-1]) + 1.0))


def stationary_harvest(net: Array, first_age: int) -> Array:
    """The harvest rate at which λ = 1.

    It is 0 for a stock that declines unfished, and 1 if the unfished ages alone replace it.
    """
    years = _years_fished(net, first_age)
    shortfall = 1 - net[..., years == 0].sum(axis=-1)
    solvable = (shortfall > 0) & (net.sum(axis=-1) > 1)
    result = np.where(shortfall > 0, 0.0, 1.0)
    if solvable.any():
        needed = net[solvable][:, years > 0] / shortfall[solvable][:, None]
        result[solvable] = -np.expm1(-discount_rate(needed, years[years > 0]))
    return result


def project(start: Array, survival: Array, fertility: Array, escapement: Array) -> Array:
    """Each trajectory's total numbers after the last year.

    ``survival`` and ``fertility`` are (year, age, trajectory). ``escapement`` is the share of each
    age that the harvest leaves.
    """
    numbers = np.repeat(start[:, None], survival.shape[-1], axis=1)
    for surviving, breeding in zip(survival, fertility, strict=True):
        left = numbers * escapement[:, None]
        numbers[0] = np.einsum("at,at->t", left, breeding)
        np.multiply(left[:-1], surviving[:-1], out=numbers[1:])
    return numbers.sum(axis=0)
