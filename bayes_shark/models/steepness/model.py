"""Steepness from life history, after Mangel et al. (2010) and Kai and Fujinami (2017)."""

from collections.abc import Mapping
from dataclasses import KW_ONLY
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import Field

from bayes_shark.arrays import Array
from bayes_shark.biology.recruitment import matching_low_fecundity, steepness_from_replacement
from bayes_shark.errors import Faults
from bayes_shark.inference.draws import Groups
from bayes_shark.models.kind import Kind
from bayes_shark.models.life_history.model import LifeHistoryModel
from bayes_shark.models.life_history.parameters import NAMES
from bayes_shark.models.life_history.schedules import Schedules
from bayes_shark.models.parameters import Parameter
from bayes_shark.priors import Fixed

if TYPE_CHECKING:
    from bayes_shark.models.steepness.fit import SteepnessFit  # noqa: F401

#: Stages 0 to 2 of pre-recruit survival. Stage 3 is the life history's first year.
EARLY_STAGES = {
    "egg_survival": "share of fertilised eggs that become embryos",
    "embryo_survival": "share of embryos that reach birth",
    "neonate_survival": "share of pups that are viable at birth",
}


def lifetime_sum(at_age: Schedules) -> Any:
    """The daughters that a newborn female bears in her life."""
    return (at_age.survivors * at_age.daughters).sum(axis=-1)


def age_averaged(at_age: Schedules) -> Any:
    """Daughters per kg, averaged over ages from 1, times the mature kg that a newborn grows to.

    Each age's biomass has survived that age too, as well as the first year.
    """
    recruited = at_age.alive * (at_age.ages >= 1)
    per_kg = (recruited * at_age.daughters / at_age.weight).sum(axis=-1) / recruited.sum(axis=-1)
    surviving = recruited * at_age.survivors * at_age.xp.exp(-at_age.mortality)
    return per_kg * (surviving * at_age.maturity * at_age.weight).sum(axis=-1)


READINGS = {"lifetime_sum": lifetime_sum, "age_averaged": age_averaged}


class Steepness(LifeHistoryModel["SteepnessFit"]):
    """Beverton-Holt steepness from a ``LifeHistory``, and the low-fecundity curve nearest to it.

    Priors may be given for ``egg_survival``, ``embryo_survival`` and ``neonate_survival``, which
    are 1 unless given, and for any value of the life history.
    """

    _: KW_ONLY
    #: ``"lifetime_sum"`` is the textbook quantity. ``"age_averaged"`` is a reconstruction of
    #: Kai and Fujinami's calculation.
    reading: Literal["lifetime_sum", "age_averaged"] = "lifetime_sum"
    #: S0/R0 of the low-fecundity curve, with S0 in pups; by default the life history's own.
    pups_per_recruit: Annotated[float, Field(gt=1, allow_inf_nan=False)] | None = None

    kind = Kind(
        name="steepness",
        label="Steepness from life history",
        fit="bayes_shark.models.steepness.fit:SteepnessFit",
        priors=(*EARLY_STAGES, *NAMES),
    )

    def verify_options(self, faults: Faults) -> None:
        self._require(faults, "Steepness", "litter")
        if self.reading == "age_averaged" and self.life_history is not None:
            self._require(faults, 'reading = "age_averaged"', "weight")

    def _own_parameters(self) -> list[Parameter]:
        return [
            Parameter(name, Fixed(1), about, domain=(0.0, 1.0), closed=True)
            for name, about in EARLY_STAGES.items()
        ]

    def _equations(self, values: Mapping[str, Any], xp: Any) -> dict[str, Any]:
        at_age = self._schedules(values, xp)
        born = values["egg_survival"] * values["embryo_survival"] * values["neonate_survival"]
        readings = ["lifetime_sum"] if at_age.life._lacks("weight") else READINGS
        replacement = {name: born * READINGS[name](at_age) for name in readings}
        each = {f"steepness_{n}": steepness_from_replacement(v) for n, v in replacement.items()}
        own = lifetime_sum(at_age)
        return {
            "steepness": each[f"steepness_{self.reading}"],
            "recruits_per_recruit": replacement[self.reading],
            "pre_recruit_survival": born * xp.exp(-at_age.mortality[..., 0]),
            "pups_per_recruit": 0 * own + self.pups_per_recruit if self.pups_per_recruit else own,
            "M": at_age.adult_mortality,
            **each,
        }

    def _derive(self, values: Mapping[str, Array], rng: np.random.Generator) -> Groups:
        groups = self._life_groups(self._schedules(values), values)
        found = self._equations(values, np)
        s_frac, beta = matching_low_fecundity(found["steepness"], found["pups_per_recruit"])
        groups.posterior |= found | {"s_frac": s_frac, "beta": beta}
        return groups
