"""Recruitment from spawning output, and the numbers at age in equilibrium.

``curve`` holds log R0, steepness or s_frac, beta, and the log of unfished pups per recruit.
"""

import math
from typing import NamedTuple

from bayes_shark.models.age_structured.kernel.arrays import Array
from bayes_shark.models.age_structured.kernel.loops import dot, inner

# Past collapse an equilibrium has no recruits; this share of R0 keeps its logarithm finite.
_COLLAPSED = 1e-9


class Life(NamedTuple):
    birth_share: Array
    fecundity: Array
    curve: Array
    low_fecundity: bool
    start_on_curve: bool


@inner
def log_recruits(life: Life, pups: float, deviation: float) -> tuple[float, ...]:
    """Log recruits; then its slopes in log pups, the deviation and each element of the curve."""
    log_r0, shape, beta, z0 = life.curve[0], life.curve[1], life.curve[2], life.curve[3]
    log_pups = math.log(pups + 1e-200)
    log_depletion = log_pups - log_r0 - z0
    if life.low_fecundity:
        crowding = math.exp(beta * log_depletion)
        log_survival = z0 * (shape * (1.0 - crowding) - 1.0) + deviation
        if log_survival > 0.0:  # recruits cannot outnumber pups
            return log_pups, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0
        relief = z0 * shape * crowding
        return (
            log_pups + log_survival,
            1.0 - relief * beta,
            1.0,
            relief * beta,
            z0 * (1.0 - crowding),
            -relief * log_depletion,
            shape * (1.0 - crowding) - 1.0 + relief * beta,
        )
    depletion = math.exp(log_depletion)
    divisor = 1.0 - shape + (5.0 * shape - 1.0) * depletion
    value = log_r0 + log_depletion + math.log(4.0 * shape / divisor) + deviation
    slope = (1.0 - shape) / divisor
    return value, slope, 1.0, 1.0 - slope, (1.0 - depletion) / (shape * divisor), 0.0, -slope


@inner
def _equilibrium_share(life: Life, pups_per_recruit: float) -> tuple[float, ...]:
    """Recruits over R0; the slopes of its log in log pups per recruit and in ``curve[1:]``."""
    if not life.start_on_curve:
        return 1.0, 0.0, 0.0, 0.0, 0.0
    shape, beta, z0 = life.curve[1], life.curve[2], life.curve[3]
    log_spr = math.log(pups_per_recruit) - z0
    spr = math.exp(log_spr)
    if life.low_fecundity:
        crowding = 1.0 + log_spr / (z0 * shape)
        if crowding > _COLLAPSED:
            log_depletion = math.log(crowding) / beta
            by_spr = 1.0 / (beta * crowding * z0 * shape)
            by_shape, by_z0 = -by_spr * log_spr / shape, 1.0 - by_spr * (1.0 + log_spr / z0)
            share = math.exp(log_depletion - log_spr)
            return share, by_spr - 1.0, by_shape, -log_depletion / beta, by_z0
    else:
        surplus = 4.0 * shape * spr - 1.0 + shape
        if surplus > _COLLAPSED:
            by_spr = (1.0 - shape) / surplus
            by_shape = (4.0 * spr + 1.0) / surplus - 5.0 / (5.0 * shape - 1.0)
            return surplus / ((5.0 * shape - 1.0) * spr), by_spr, by_shape, 0.0, -by_spr
    return _COLLAPSED, 0.0, 0.0, 0.0, 0.0


@inner
def per_recruit(birth_share: Array, survival: Array, numbers: Array) -> None:
    ages = numbers.size // birth_share.size
    for sex in range(birth_share.size):
        first, last = sex * ages, sex * ages + ages - 1
        numbers[first] = birth_share[sex]
        for cell in range(first, last):
            numbers[cell + 1] = numbers[cell] * survival[cell]
        numbers[last] /= 1.0 - survival[last]


@inner
def pull_per_recruit(sexes: int, survival: Array, log_numbers_bar: Array, z_bar: Array) -> None:
    ages = survival.size // sexes
    for sex in range(sexes):
        last = sex * ages + ages - 1
        older = log_numbers_bar[last]
        z_bar[last] -= older * survival[last] / (1.0 - survival[last])
        for cell in range(last - 1, last - ages, -1):
            z_bar[cell] -= older
            older += log_numbers_bar[cell]


@inner
def equilibrium(life: Life, survival: Array, numbers: Array) -> None:
    per_recruit(life.birth_share, survival, numbers)
    recruits = math.exp(life.curve[0]) * _equilibrium_share(life, dot(numbers, life.fecundity))[0]
    for cell in range(numbers.size):
        numbers[cell] *= recruits


@inner
def pull_equilibrium(
    life: Life, survival: Array, numbers: Array, numbers_bar: Array, z_bar: Array, curve_bar: Array
) -> None:
    """Adds to ``z_bar``, sets ``curve_bar``, and uses ``numbers_bar`` up."""
    pups = dot(numbers, life.fecundity)
    _, by_pups, by_shape, by_beta, by_z0 = _equilibrium_share(
        life, pups * life.birth_share[0] / numbers[0]
    )
    total = dot(numbers_bar, numbers)
    curve_bar[0], curve_bar[1] = total, total * by_shape
    curve_bar[2], curve_bar[3] = total * by_beta, total * by_z0
    for cell in range(numbers.size):
        through_pups = total * by_pups * life.fecundity[cell] / pups
        numbers_bar[cell] = (numbers_bar[cell] + through_pups) * numbers[cell]
    pull_per_recruit(life.birth_share.size, survival, numbers_bar, z_bar)
