"""The demographic model: its options, and what follows from each draw of the life history."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import KW_ONLY
from functools import cached_property
from types import MappingProxyType, ModuleType
from typing import TYPE_CHECKING

import numpy as np

from bayes_shark.arrays import Values
from bayes_shark.biology import leslie
from bayes_shark.errors import Faults
from bayes_shark.models.demography.harvest import Harvest
from bayes_shark.models.demography.risk import Risk
from bayes_shark.models.demography.vital_rates import adult_age, net_maternity
from bayes_shark.models.kind import Kind
from bayes_shark.models.life_history.model import LifeHistoryModel
from bayes_shark.models.life_history.parameters import NAMES, oldest_age, spread, stage_labels
from bayes_shark.models.life_history.schedules import Schedules
from bayes_shark.models.life_history.traits import Age
from bayes_shark.validation import Converted, by_default

if TYPE_CHECKING:
    from bayes_shark.models.demography.fit import DemographyFit  # noqa: F401

#: Each sum over the ages of a stage, and what it sums.
_BY_STAGE = {
    "stable_stage": "stable_age",
    "fertility_elasticity": "fertility_elasticity",
    "survival_elasticity": "survival_elasticity",
}


class Demography(LifeHistoryModel["DemographyFit"]):
    """The growth of an unfished population of females, from its `LifeHistory`, by a Leslie matrix.

    A fit gives λ and r (per year), generation time, the stable ages and the elasticities.

    Parameters
    ----------
    elasticity_stages : list of int, optional
        The first age of each stage that elasticities are summed over. By default the stages are
        pups, juveniles and adults.

    Examples
    --------
    >>> life = bs.LifeHistory(  # An invented species.
    ...     longevity=25,
    ...     maturity_age=8,
    ...     litter_size=14,
    ...     gestation=1,
    ...     breeding_cycle=2,
    ...     mortality=bs.LogNormal(median=0.15, cv=0.1),
    ... )
    >>> fit = bs.Demography(life).fit(seed=1)
    >>> prior = fit.to_prior("r")

    References
    ----------
    Aires-da-Silva, A. (2008). Population dynamics of the blue shark, Prionace glauca, in the North
    Atlantic Ocean. PhD thesis, University of Washington, chapter 2.
    """

    _: KW_ONLY
    elasticity_stages: Converted[tuple[Age, ...] | None] = by_default(None)

    kind = Kind(
        name="demography",
        label="Stochastic demography",
        fit="bayes_shark.models.demography.fit:DemographyFit",
        priors=NAMES,
        analyses=(Harvest, Risk),
    )

    _dims = MappingProxyType(
        {"stable_age": "age", "reproductive_value": "age"} | dict.fromkeys(_BY_STAGE, "stage")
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

    @cached_property
    def _adult_age(self) -> int:
        """From the priors, so that the stages are known before anything is drawn."""
        return adult_age(self._schedules(spread(self._life_parameters)))

    @property
    def _stage_starts(self) -> Sequence[int]:
        return self.elasticity_stages or sorted({0, 1, self._adult_age})

    @property
    def _convention(self) -> str:
        return (
            "Aires-da-Silva's thesis: a female first gives birth a year after she matures, and "
            "last a year after longevity"
        )

    def _coords(self) -> dict[str, Sequence[Hashable]]:
        return super()._coords() | {"stage": stage_labels(self._stage_starts)}

    def _equations(
        self, values: Mapping[str, Values], at_age: Schedules | None, xp: ModuleType
    ) -> dict[str, Values]:
        assert at_age is not None
        net = net_maternity(at_age)
        growth = leslie.growth(net, at_age.ages, xp)
        by_age = leslie.structure(at_age.survivors, net, growth["r"], at_age.ages, xp)
        starts = self._stage_starts
        stage = np.searchsorted(starts, at_age.whole_ages, side="right") - 1
        in_stage = at_age.data("age_in_stage", np.eye(len(starts))[stage])
        by_stage = {name: by_age[source] @ in_stage for name, source in _BY_STAGE.items()}
        return growth | by_age | by_stage
