"""The yield of the stock as a whole, under one pattern of fishing by age."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from bayes_shark.arrays import Values
from bayes_shark.biology.per_recruit import PerRecruit, best_f
from bayes_shark.biology.recruitment import BevertonHolt
from bayes_shark.models.spatial.life import Life

#: The most F from one census to the next at which MSY is sought.
MAX_F = 10.0


class State(NamedTuple):
    """In tonnes, and the catch in a year."""

    catch: Values
    ssb: Values
    biomass: Values


@dataclass(frozen=True)
class Fishery:
    """Every F here is a year's, at the age where it is highest."""

    life: Life
    curve: BevertonHolt
    #: F by age, from one census to the next.
    pattern: Values

    @cached_property
    def f(self) -> Values:
        """That of the pattern."""
        return self.pattern.max(axis=-1) * self.life.form.recruitments

    @cached_property
    def _per_recruit(self) -> PerRecruit:
        life, selected = self.life, self.pattern / self.f[..., None]
        weight = (life.weights * life.data.yield_times[:, None]).sum(axis=-2)
        return PerRecruit(
            life.mortality, selected, life.spawning, weight, life.data.age[-1], True, life.xp
        )

    def at(self, f: Values) -> State:
        """The equilibrium under one F for each draw, or under several along a first axis."""
        found = self._per_recruit.equilibrium(self.curve, f)
        each = replace(self._per_recruit, spawning=self.life.weight).at(f)["spawners"]
        catch = found["yield"] * self.life.form.recruitments
        return State(catch, found["spawners"], found["recruits"] * each)

    @cached_property
    def fmsy(self) -> Values:
        def gain(f: Values) -> Values:
            return self._per_recruit.equilibrium(self.curve, f)["yield"]

        return best_f(gain, self.f, MAX_F * self.life.form.recruitments, self.life.xp)
