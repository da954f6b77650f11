"""A stock's life history, and its yield and future under a fixed pattern of fishing.

Everything here takes PyTensor variables, or NumPy arrays with a leading axis of draws.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType
from typing import NamedTuple

import numpy as np

from bayes_shark.arrays import Array, Values
from bayes_shark.biology.per_recruit import best_f, mean_alive
from bayes_shark.biology.recruitment import BevertonHolt, Curve, LowFecundity
from bayes_shark.models.age_structured.layout import Form, Layout, Named


class Recruitment(NamedTuple):
    parameters: tuple[str, ...]
    #: From those and unfished pups per recruit, the curve of a stock whose R0 is 1.
    curve: Callable[..., Curve]
    #: Whether it describes the survival of pups, so that recruits never outnumber them.
    of_pups: bool


RECRUITMENT = {
    "beverton_holt": Recruitment(
        ("steepness",), lambda *given: BevertonHolt.from_steepness(1.0, *given), False
    ),
    "low_fecundity": Recruitment(
        ("s_frac", "beta"), lambda *given: LowFecundity(1.0, *given), True
    ),
}


def per_recruit(
    z: Values, newborn: Values, passes_through: Values, plus_group: Values, xp: ModuleType = np
) -> Values:
    """Equilibrium numbers in each cell, under total mortality ``z``."""
    born = newborn + newborn @ passes_through
    return born * xp.exp(-z @ passes_through) / (1 - plus_group * xp.exp(-z))


def _total(numbers: Values, each: Values, yearly: bool) -> Values:
    """Under estimated growth ``each`` fish's worth is by draw, an axis that precedes the years."""
    if each.ndim == 1:
        return numbers @ each
    return (numbers * (each[..., None, :] if yearly else each)).sum(axis=-1)


@dataclass(frozen=True)
class Life:
    """Natural mortality and recruitment, under the parameters in ``values``."""

    data: Layout
    recruitment: Recruitment
    values: Named
    xp: ModuleType = np
    #: The parameter for males' mortality, if it has its own.
    male_mortality: str = ""
    #: What recruits are counted back through, and so must die of again.
    settling: Values = None

    @cached_property
    def mortality(self) -> Values:
        by_age = self.values["M"][..., None] * self.values["M_multiplier"]
        found = self.data.relative_mortality * by_age[..., self.data.age_of_cell]
        if self.male_mortality:
            ratio, cells = self.values[self.male_mortality], self.data.newborn.shape[0]
            ratio = ratio / self.values["M"] if self.male_mortality == "M_male" else ratio
            found = found * self.xp.where(2 * self.xp.arange(cells) < cells, 1.0, ratio[..., None])
        return found if self.settling is None else found + self.settling

    def per_recruit(self, z: Values) -> Values:
        data = self.data
        return per_recruit(z, data.newborn, data.passes_through, data.plus_group, self.xp)

    def pups(self, numbers: Values, *, yearly: bool = False) -> Values:
        return _total(numbers, self.data.fecundity, yearly)

    def biomass(self, numbers: Values, *, yearly: bool = False) -> Values:
        return _total(numbers, self.data.weight_at_age, yearly)

    @cached_property
    def unfished(self) -> Values:
        """Numbers per recruit."""
        return self.per_recruit(self.mortality)

    @cached_property
    def pups_per_recruit(self) -> Values:
        return self.pups(self.unfished)

    @property
    def r0(self) -> Values:
        return self.values["R0"]

    @cached_property
    def ssb0(self) -> Values:
        return self.r0 * self.pups_per_recruit

    @cached_property
    def curve(self) -> Curve:
        """Recruits against pups, both over R0."""
        given = (self.values[name] for name in self.recruitment.parameters)
        return self.recruitment.curve(*given, self.pups_per_recruit)

    @property
    def greatest_log_survival(self) -> float:
        return 0.0 if self.recruitment.of_pups else np.inf

    def log_survival(self, depletion: Values) -> Values:
        """ln(recruits / pups) on the curve."""
        return self.curve.log_survival(depletion * self.pups_per_recruit, self.xp)

    def recruits(self, ssb: Values, shock: Values = 0.0) -> Values:
        """From the curve, times exp(``shock``)."""
        logged = self.log_survival(ssb / self.ssb0 + 1e-200) + shock
        return ssb * self.xp.exp(self.xp.minimum(logged, self.greatest_log_survival))

    def recruited(self, survivors: Values, shock: Values) -> Values:
        """The numbers at the start of a year, from last year's survivors."""
        return survivors + self.recruits(self.pups(survivors), shock)[..., None] * self.data.newborn

    def survivors(self, numbers: Values, z: Values) -> Values:
        """A year older, with no recruits yet."""
        older = self.xp.eye(self.data.next_cell.shape[0])[self.data.next_cell]
        return (numbers * self.xp.exp(-z)) @ older


class State(NamedTuple):
    catch: Values  # t
    ssb: Values
    biomass: Values  # t
    spr: Values


def measured_f(
    form: Form, numbers: Values, fishing: Values, z: Values, share: Values, xp: ModuleType = np
) -> Values:
    """F by a measure that depends on the fish present; ``share`` is the catch over their weight."""
    counted = numbers * form.f_cells
    measures = {
        "harvest_weight": lambda: share,
        "harvest_numbers": lambda: (
            (numbers * fishing * mean_alive(z, xp)).sum(axis=-1) / counted.sum(axis=-1)
        ),
        "weighted_mean": lambda: xp.log(
            (counted * xp.exp(fishing - z)).sum(axis=-1) / (counted * xp.exp(-z)).sum(axis=-1)
        ),
        "mean": lambda: (fishing * form.f_cells).sum(axis=-1) / form.f_cells.sum(),
    }
    return measures[form.f_measure]()


@dataclass(frozen=True)
class Fishery:
    """All fleets together, in fixed shares. By cell, the deaths and tonnes per fish and unit F.

    That F is apical, or else the fleets' sum. ``measured`` gives it by the model's own measure.
    """

    life: Life
    selected: Values
    landed: Values
    form: Form

    def z(self, f: Values) -> Values:
        return self.life.mortality + f[..., None] * self.selected

    def catch(self, numbers: Values, f: Values) -> Values:
        """The Baranov equation."""
        return f * (numbers * self.landed * mean_alive(self.z(f), self.life.xp)).sum(axis=-1)

    def _settled(self, pups: Values) -> tuple[Values, Values]:
        """Recruits and spawning output in equilibrium, if a recruit has so many ``pups``."""
        life, xp = self.life, self.life.xp
        if not self.form.stock_synthesis_msy:
            found = life.r0 * life.curve.equilibrium(pups, xp)
            return found, found * pups
        # Stock Synthesis takes the root of the divisor alone, where the whole bracket needs it.
        z0 = xp.log(life.pups_per_recruit)
        divisor = (life.values["s_frac"] * z0) ** (1 / life.values["beta"])
        ssb = life.ssb0 * xp.maximum(1 - (z0 - xp.log(xp.maximum(pups, 1e-100))) / divisor, 0)
        return life.recruits(ssb), ssb

    def at(self, f: Values) -> State:
        """The equilibrium under one F for each draw, or under several along a first axis."""
        life = self.life
        numbers = life.per_recruit(self.z(f))
        pups = life.pups(numbers)
        recruits, ssb = self._settled(pups)
        catch, biomass = recruits * self.catch(numbers, f), recruits * life.biomass(numbers)
        return State(catch, ssb, biomass, pups / life.pups_per_recruit)

    def measured(self, numbers: Values, f: Values) -> Values:
        if self.form.f_cells is None:
            return f
        share = self.catch(numbers, f) / self.life.biomass(numbers * self.form.f_cells)
        fishing = f[..., None] * self.selected
        return measured_f(self.form, numbers, fishing, self.z(f), share, self.life.xp)

    @cached_property
    def best(self) -> Values:
        """The F that gives MSY."""
        life = self.life
        return best_f(lambda f: self.at(f).catch, life.pups_per_recruit, life.data.max_f, life.xp)

    @cached_property
    def fmsy(self) -> Values:
        """That, as it is measured."""
        return self.measured(self.life.per_recruit(self.z(self.best)), self.best)

    def f_for(self, outcome: Callable[[Array], Array], wanted: Array | float) -> Array:
        """The F up to ``max_f`` of a ``wanted`` outcome, by Newton's method in NumPy."""
        f = np.zeros(len(self.selected))
        for _ in range(50):
            reached, more = outcome(np.array([f, f + 1e-6]))
            step = (wanted - reached) * 1e-6 / (more - reached + 1e-200)
            f, before = np.clip(f + step, 0, self.life.data.max_f), f
            if np.all(np.abs(f - before) <= 1e-7 * f):
                break
        return f
