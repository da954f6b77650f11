"""Steepness from life history, after Mangel et al. (2010) and Kai and Fujinami (2017)."""

from collections.abc import Mapping
from dataclasses import KW_ONLY
from types import ModuleType
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from bayes_shark.arrays import Values
from bayes_shark.biology.recruitment import matching_low_fecundity, steepness_from_replacement
from bayes_shark.errors import Faults
from bayes_shark.models.kind import Kind
from bayes_shark.models.life_history.model import LifeHistoryModel
from bayes_shark.models.life_history.parameters import NAMES
from bayes_shark.models.life_history.schedules import Schedules
from bayes_shark.models.parameters import Parameter
from bayes_shark.models.steepness.readings import READINGS, lifetime_sum
from bayes_shark.priors import Fixed

if TYPE_CHECKING:
    from bayes_shark.models.steepness.fit import SteepnessFit  # noqa: F401

#: Stages 0 to 2 of pre-recruit survival. Stage 3 is the life history's first year.
EARLY_STAGES = {
    "egg_survival": "share of fertilised eggs that become embryos",
    "embryo_survival": "share of embryos that reach birth",
    "neonate_survival": "share of pups that are viable at birth",
}


class Steepness(LifeHistoryModel["SteepnessFit"]):
    """Beverton-Holt steepness from a `LifeHistory`, and the low-fecundity curve nearest to it.

    Parameters
    ----------
    reading : {"lifetime_sum", "age_averaged"}
        The first is the textbook quantity. The second is a reconstruction of Kai and Fujinami's
        calculation, and needs weights.
    pups_per_recruit : float, optional
        S0/R0 of the low-fecundity curve, with S0 in pups; by default the life history's own.
    priors : dict
        Priors for ``egg_survival``, ``embryo_survival`` and ``neonate_survival``, which are 1
        unless given, and for any value of the life history.

    Examples
    --------
    >>> life = bs.load_spec("north-pacific-steepness").model().life_history
    >>> fit = bs.Steepness(life, priors={"breeding_cycle": 2}).fit(seed=1)
    >>> prior = fit.to_prior("steepness")

    References
    ----------
    Kai, M. and Fujinami, Y. (2017). Stock recruitment relationships of the North Pacific blue
    shark. Working document, ISC Shark Working Group Workshop.
    """

    _: KW_ONLY
    reading: Literal["lifetime_sum", "age_averaged"] = "lifetime_sum"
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

    @property
    def _convention(self) -> str:
        if self.reading == "age_averaged":
            return "Kai and Fujinami: a female breeds at each mature age that she lives through"
        return "Kai and Fujinami: a female first gives birth at the age at which she matures"

    def _equations(
        self, values: Mapping[str, Values], at_age: Schedules | None, xp: ModuleType
    ) -> dict[str, Values]:
        assert at_age is not None
        born = values["egg_survival"] * values["embryo_survival"] * values["neonate_survival"]
        readings = ["lifetime_sum"] if at_age.life._lacks("weight") else READINGS
        replacement = {name: born * READINGS[name](at_age) for name in readings}
        each = {f"steepness_{n}": steepness_from_replacement(v) for n, v in replacement.items()}
        steepness, pups = each[f"steepness_{self.reading}"], lifetime_sum(at_age)
        if self.pups_per_recruit:
            pups = 0 * pups + at_age.data("given_pups_per_recruit", self.pups_per_recruit)
        s_frac, beta = matching_low_fecundity(steepness, pups, xp)
        return {
            "steepness": steepness,
            "recruits_per_recruit": replacement[self.reading],
            "pre_recruit_survival": born * xp.exp(-at_age.mortality[..., 0]),
            "pups_per_recruit": pups,
            **each,
            "s_frac": s_frac,
            "beta": beta,
        }
