"""Numbers at age through the years, from a fished equilibrium."""

import math
from typing import NamedTuple

from bayes_shark.models.age_structured.kernel.arrays import Array
from bayes_shark.models.age_structured.kernel.harvest import (
    SHORTFALL_SD,
    Gears,
    Year,
    harvest,
    pull_harvest,
)
from bayes_shark.models.age_structured.kernel.loops import add_scaled, assign, decay, dot, inner
from bayes_shark.models.age_structured.kernel.recruitment import (
    Life,
    log_recruits,
    per_recruit,
    pull_per_recruit,
)


class History(NamedTuple):
    """Row 0 is the initial equilibrium, and row 1 the first year. See ``Year``."""

    catch: Array
    numbers: Array  # with one more row: the survivors of the last year, before recruitment
    z: Array
    survival: Array
    mean_share: Array
    f: Array
    wanted: Array
    taken: Array  # the share of the catch that the stock could supply
    unfished: Array  # [(survival, numbers per recruit, work), cell]


@inner
def _year(history: History, row: int) -> Year:
    return Year(
        history.catch[row],
        history.numbers[row],
        history.z[row],
        history.survival[row],
        history.mean_share[row],
        history.f[row],
        history.wanted[row],
    )


@inner
def run(
    life: Life, gears: Gears, mortality: Array, initial_f: Array, shocks: Array, history: History
) -> float:
    """Fill in the history, and return the log penalty on catch that could not be taken.

    ``shocks`` are log multipliers of recruitment, from the cohort that is oldest in the first year.
    """
    sexes, numbers = life.birth_share.size, history.numbers
    ages = mortality.size // sexes
    unfished_survival, unfished, initial_z = (
        history.unfished[0],
        history.unfished[1],
        history.unfished[2],
    )
    for cell in range(mortality.size):
        unfished_survival[cell] = decay(mortality[cell])
    per_recruit(life.birth_share, unfished_survival, unfished)
    life.curve[3] = math.log(dot(unfished, life.fecundity))
    assign(initial_z, mortality)
    for gear in range(initial_f.size):
        add_scaled(initial_z, initial_f[gear], gears.selected[gear])

    penalty = 0.0
    for row in range(history.z.shape[0]):
        now, then = numbers[row], numbers[row + 1]
        if row > 0:
            recruits = math.exp(
                log_recruits(life, dot(now, life.fecundity), shocks[ages + row - 2])[0]
            )
            for sex in range(sexes):
                now[sex * ages] = recruits * life.birth_share[sex]
        base_z, guess = mortality if row > 0 else initial_z, history.mean_share[max(row - 1, 0)]
        history.taken[row] = harvest(life, gears, _year(history, row), base_z, guess, row == 0)
        shortfall = math.log(history.taken[row]) / SHORTFALL_SD
        penalty -= 0.5 * shortfall * shortfall
        for sex in range(sexes):
            for age in range(ages):
                cell = sex * ages + age
                if row > 0:
                    then[cell + 1 if age < ages - 1 else cell] += (
                        now[cell] * history.survival[row, cell]
                    )
                elif age > 0:
                    then[cell] = now[cell] * math.exp(shocks[ages - 1 - age])
    return penalty


@inner
def _pull_ageing(
    sexes: int, history: History, row: int, numbers_bar: Array, z_bar: Array, shocks_bar: Array
) -> None:
    ages = z_bar.shape[1] // sexes
    for sex in range(sexes):
        for age in range(ages):
            cell = sex * ages + age
            if row > 0:
                onward = numbers_bar[row + 1, cell + 1 if age < ages - 1 else cell]
                onward *= history.survival[row, cell]
                numbers_bar[row, cell] += onward
                z_bar[row, cell] -= onward * history.numbers[row, cell]
            elif age > 0:
                log_bar = numbers_bar[1, cell] * history.numbers[1, cell]
                shocks_bar[ages - 1 - age] += log_bar
                numbers_bar[0, cell] += log_bar / (history.numbers[0, cell] + 1e-300)


@inner
def pull_run(
    life: Life,
    gears: Gears,
    initial_f: Array,
    shocks: Array,
    history: History,
    numbers_bar: Array,
    z_bar: Array,
    gears_bar: Array,
    curve_bar: Array,
    mortality_bar: Array,
    initial_f_bar: Array,
    shocks_bar: Array,
) -> None:
    """The adjoint of ``run``. The total is in ``curve_bar[0]``; its other row is work space."""
    sexes, total_bar = life.birth_share.size, curve_bar[0]
    ages = mortality_bar.size // sexes
    for row in range(history.z.shape[0] - 1, -1, -1):
        _pull_ageing(sexes, history, row, numbers_bar, z_bar, shocks_bar)
        now, now_bar = history.numbers[row], numbers_bar[row]
        pull_harvest(
            life, gears, _year(history, row), row == 0, now_bar, z_bar[row], gears_bar, curve_bar[1]
        )
        add_scaled(mortality_bar, 1.0, z_bar[row])
        if row > 0:
            log_bar = 0.0
            for sex in range(sexes):
                log_bar += now_bar[sex * ages] * now[sex * ages]
            pups = dot(now, life.fecundity)
            slopes = log_recruits(life, pups, shocks[ages + row - 2])
            add_scaled(now_bar, log_bar * slopes[1] / (pups + 1e-200), life.fecundity)
            shocks_bar[ages + row - 2] += log_bar * slopes[2]
            for place in range(4):
                total_bar[place] += log_bar * slopes[3 + place]
    add_scaled(total_bar, 1.0, curve_bar[1])
    for gear in range(initial_f.size):
        initial_f_bar[gear] = dot(gears.selected[gear], z_bar[0])
        add_scaled(gears_bar[0, gear], initial_f[gear], z_bar[0])
    unfished, log_unfished_bar = history.unfished[1], gears.cell_work[0]
    per_pup = total_bar[3] / math.exp(life.curve[3])
    for cell in range(unfished.size):
        log_unfished_bar[cell] = per_pup * unfished[cell] * life.fecundity[cell]
    pull_per_recruit(sexes, history.unfished[0], log_unfished_bar, mortality_bar)
