"""A life history as spawners and yield per recruit, and the reference points of a curve."""

from dataclasses import dataclass

import numpy as np

from bayes_shark.arrays import Values
from bayes_shark.biology.per_recruit import PerRecruit
from bayes_shark.biology.recruitment import Curve
from bayes_shark.models.life_history.schedules import Schedules

#: Depletion at MSY tends to this as a stock's surplus vanishes.
LIMITING_DEPLETION = 0.5


def spawning(at_age: Schedules, unit: str) -> Values:
    """What one animal adds to the spawners. Males follow the females' schedules."""
    if unit == "pups":
        return at_age.daughters  # A female's daughters equal the pups of an animal of either sex.
    return at_age.mothers * (at_age.weight if unit == "biomass" else 1.0)


@dataclass(frozen=True, kw_only=True)
class Counting:
    """How recruits, spawners and the catch are counted: a model's options, worked out."""

    spawners: str
    recruit_age: int
    #: By age from 0, of which the last goes on; ``None`` for maturity.
    selectivity: tuple[float, ...] | None
    plus_group: bool
    yield_in: str

    def selected(self, at_age: Schedules) -> Values:
        if self.selectivity is None:
            return at_age.maturity
        listed = np.minimum(at_age.whole_ages, len(self.selectivity) - 1)
        return at_age.data("selectivity", np.array(self.selectivity, dtype=float)[listed])

    def per_recruit(self, at_age: Schedules) -> PerRecruit:
        weight = at_age.weight if self.yield_in == "weight" else at_age.xp.ones_like(at_age.ages)
        return self._from_recruitment(at_age, self.selected(at_age), self.spawners, weight)

    def unfished(self, at_age: Schedules, unit: str) -> Values:
        """Spawners per recruit with no fishing, in this ``unit``."""
        nothing = at_age.xp.zeros_like(at_age.ages)
        return self._from_recruitment(at_age, nothing, unit, nothing).at(0.0)["spawners"]

    def _from_recruitment(
        self, at_age: Schedules, selected: Values, unit: str, weight: Values
    ) -> PerRecruit:
        first = self.recruit_age
        parts = at_age.mortality, selected, spawning(at_age, unit), weight
        mortality, selected, spawned, weight = (part[..., first:] for part in parts)
        last = at_age.values["longevity"] - first
        return PerRecruit(mortality, selected, spawned, weight, last, self.plus_group, at_age.xp)


def reference_points(stock: PerRecruit, curve: Curve) -> dict[str, Values]:
    xp, fmsy = stock.xp, stock.fmsy(curve)
    unfished, best = stock.equilibrium(curve, 0.0), stock.equilibrium(curve, fmsy)
    viable = unfished["recruits"] > 0

    def depletion(name: str) -> Values:
        return xp.where(
            viable, best[name] / xp.where(viable, unfished[name], 1), LIMITING_DEPLETION
        )

    each = stock.at(fmsy)
    return {
        "msy": best["yield"],
        "fmsy": fmsy,
        "bmsy": best["vulnerable"],
        "b0": unfished["vulnerable"],
        "bmsy_k": depletion("vulnerable"),
        "ssb_msy": best["spawners"],
        "ssb0": unfished["spawners"],
        "ssbmsy_ssb0": depletion("spawners"),
        "spr_msy": each["spawners"] / stock.at(0.0)["spawners"],
        "yield_per_recruit_msy": each["yield"],
    }
