"""The demographic model: its options, and what follows from each draw of the life history."""

from collections.abc import Mapping
from dataclasses import KW_ONLY
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.biology import leslie
from bayes_shark.errors import Faults
from bayes_shark.inference.draws import Groups
from bayes_shark.models.demography.harvest import Harvest
from bayes_shark.models.demography.risk import Risk
from bayes_shark.models.demography.vital_rates import adult_age, net_maternity
from bayes_shark.models.kind import Kind
from bayes_shark.models.life_history.description import Age
from bayes_shark.models.life_history.model import LifeHistoryModel
from bayes_shark.models.life_history.parameters import NAMES, oldest_age, stage_labels

if TYPE_CHECKING:
    from bayes_shark.models.demography.fit import DemographyFit  # noqa: F401


class Demography(LifeHistoryModel["DemographyFit"]):
    """The growth of an unfished population of females, from its ``LifeHistory``.

    This is the Leslie matrix of Aires-da-Silva's thesis, chapter 2. ``priors`` may replace any
    value of the life history.
    """

    _: KW_ONLY
    #: The first age of each stage that elasticities are summed over. By default the stages are
    #: pups, juveniles and adults.
    elasticity_stages: tuple[Age, ...] | None = None

    kind = Kind(
        name="demography",
        label="Stochastic demography",
        fit="bayes_shark.models.demography.fit:DemographyFit",
        priors=NAMES,
        analyses=(Harvest, Risk),
    )

    def verify_options(self, faults: Faults) -> None:
        self._require(faults, "Demography", "litter")
        stages = self.elasticity_stages
        if stages is None or self.life_history is None:
            return
        oldest = oldest_age(self._life_parameters)
        if stages[:1] != (0,) or list(stages) != sorted(set(stages)) or stages[-1] > oldest:
            faults.add(
                f"elasticity_stages = {list(stages)}: give rising ages from 0 to at most {oldest}, "
                "such as [0, 1, 5]."
            )

    def _equations(self, values: Mapping[str, Any], xp: Any) -> dict[str, Any]:
        at_age = self._schedules(values, xp)
        return leslie.growth(net_maternity(at_age), at_age.ages, xp) | {"M": at_age.adult_mortality}

    def _derive(self, values: Mapping[str, Array], rng: np.random.Generator) -> Groups:
        at_age = self._schedules(values)
        groups = self._life_groups(at_age, values)
        net = net_maternity(at_age)
        growth = leslie.growth(net, at_age.ages)
        by_age = leslie.structure(at_age.survivors, net, growth["r"], at_age.ages)
        starts = self.elasticity_stages or sorted({0, 1, adult_age(at_age)})
        groups.coords["stage"] = stage_labels(starts)
        groups.posterior |= growth
        for name in ("stable_age", "reproductive_value"):
            groups.posterior[name] = (("age",), by_age[name])
        staged = {"stable_stage": "stable_age"} | {n: n for n in by_age if "elasticity" in n}
        for name, source in staged.items():
            groups.posterior[name] = (("stage",), np.add.reduceat(by_age[source], starts, axis=-1))
        return groups
