"""Length, weight, maturity, pups and mortality at age, from values of the parameters."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_shark.biology import growth, maturity, mortality
from bayes_shark.biology.per_recruit import survivorship
from bayes_shark.errors import InputError

if TYPE_CHECKING:
    from bayes_shark.models.life_history.description import LifeHistory

#: Dry weight over wet.
DRY_SHARE = 0.2
#: What each method needs beyond longevity and maturity, and its equation.
METHODS: dict[str, tuple[tuple[str, ...], Callable[["Schedules"], Any]]] = {
    "hoenig": ((), lambda s: mortality.hoenig(s["longevity"])),
    "pauly": (
        ("growth", "temperature"),
        lambda s: mortality.pauly(s.linf, s["k"], s["temperature"]),
    ),
    "chen_watanabe": (("growth",), lambda s: mortality.chen_watanabe(s.ages, s["k"], s.t0, s.xp)),
    "peterson_wroblewski": (("weight",), lambda s: mortality.peterson_wroblewski(s.weight)),
    "peterson_wroblewski_dry": (
        ("weight",),
        lambda s: mortality.peterson_wroblewski(DRY_SHARE * s.weight),
    ),
    "jensen_maturity": ((), lambda s: mortality.jensen_maturity(s.maturity_age)),
    "jensen_growth": (("growth",), lambda s: mortality.jensen_growth(s["k"])),
    "lorenzen": (("weight",), lambda s: mortality.lorenzen(s.weight)),
    "then": ((), lambda s: mortality.then(s["longevity"])),
    "then_growth": (("growth",), lambda s: mortality.then_growth(s.linf, s["k"])),
    "length_scaled": (
        ("growth", "target_mortality"),
        lambda s: mortality.length_scaled(
            s.ages,
            s["k"],
            s.t0,
            s["target_mortality"],
            s.life.target_age or 0,
            s["longevity"],
            s.xp,
        ),
    ),
}


def stage_starts(life: "LifeHistory") -> tuple[int, ...]:
    """The first age of each stage of natural mortality."""
    values = life.survival if life.mortality is None else life.mortality
    return life.stages or tuple(range(len(values) if isinstance(values, tuple) else 1))


def whole_years(life: "LifeHistory") -> tuple[str, ...]:
    """The parameters that are rounded."""
    knife_edge = life.maturity_age is not None and life.maturity_slope is None
    return ("longevity", "maturity_age") if knife_edge else ("longevity",)


class Schedules:
    """A life history at age, along the last axis; any other axes of ``values`` are draws.

    With ``xp = pytensor.tensor`` the values may be PyMC variables, and ``oldest`` must be given.
    """

    life: "LifeHistory"
    ages: Any
    #: Kept off the instance where it is NumPy, since a module cannot be pickled.
    xp: Any = np

    def __init__(
        self,
        life: "LifeHistory",
        values: Mapping[str, Any],
        oldest: int | None = None,
        xp: Any = np,
    ) -> None:
        self.life = life
        if xp is not np:
            self.xp = xp
        self.values = {**values, **{n: xp.floor(values[n] + 0.5) for n in whole_years(life)}}
        oldest = int(np.max(self.values["longevity"])) if oldest is None else oldest
        self.ages = np.arange(oldest + 1.0)

    def __getitem__(self, name: str) -> Any:
        """A single parameter, ready to broadcast over ages."""
        return self.values[name][..., None]

    @cached_property
    def linf(self) -> Any:
        life = self.life
        if life.linf is not None:
            return self["linf"]
        points = life.age1, self["length1"], life.age2, self["length2"]
        return growth.linf_from_lengths(*points, self["k"], self.xp)

    @cached_property
    def t0(self) -> Any:
        if self.life.t0 is not None:
            return self["t0"]
        length = self["birth_length" if self.life.age1 is None else "length1"]
        return growth.t0_from_length(self.life.age1 or 0.0, length, self.linf, self["k"], self.xp)

    @cached_property
    def length(self) -> Any:
        return growth.von_bertalanffy(self.ages, self.linf, self["k"], self.t0, self.xp)

    @cached_property
    def weight(self) -> Any:
        return growth.weight(self.length, self["weight_a"], self["weight_b"])

    @cached_property
    def maturity_age(self) -> Any:
        if self.life.maturity_age is not None:
            return self["maturity_age"]
        return growth.age_at_length(self["maturity_length"], self.linf, self["k"], self.t0, self.xp)

    @cached_property
    def alive(self) -> Any:
        """1 up to the longevity, and 0 past it."""
        return self.xp.where(self["longevity"] >= self.ages, 1.0, 0.0)

    @cached_property
    def maturity(self) -> Any:
        by_age = self.life.maturity_age is not None
        x, at = (self.ages, "maturity_age") if by_age else (self.length, "maturity_length")
        if self.life.maturity_slope is None:
            return maturity.knife_edge(x, self[at], self.xp)
        return maturity.logistic(x, self[at], self["maturity_slope"], self.xp)

    @cached_property
    def litter(self) -> Any:
        if self.life.litter_size is not None:
            return self["litter_size"] * np.ones_like(self.ages)
        line = self["litter_intercept"], self["litter_slope"]
        return maturity.litter_size(self.length, *line, self.xp)

    @cached_property
    def daughters(self) -> Any:
        """m_x: female pups per female per year."""
        share = self["female_share"] / self["breeding_cycle"]
        return self.alive * self.maturity * self.litter * share

    @cached_property
    def mortality(self) -> Any:
        if len(self.life._methods) == 1:
            rates = METHODS[self.life._methods[0]][1](self) * np.ones_like(self.ages)
        else:
            values, starts = self.values, stage_starts(self.life)
            rates = (
                values["mortality"] if "mortality" in values else -self.xp.log(values["survival"])
            )
            rates = rates if len(starts) > 1 else rates[..., None]
            rates = rates[..., np.searchsorted(starts, self.ages, side="right") - 1]
        if "M_multiplier" in self.values:
            rates = rates * self.values["M_multiplier"][..., : len(self.ages)]
        return rates

    @cached_property
    def survivors(self) -> Any:
        """l_x: survival from birth to each age."""
        return self.alive * survivorship(self.mortality, self.xp)

    @cached_property
    def adult(self) -> Any:
        """1 at the ages at which females are at least half as mature as they get."""
        mature = self.alive * self.maturity
        return self.xp.where(mature >= mature.max(axis=-1, keepdims=True) / 2, self.alive, 0.0)

    @cached_property
    def adult_mortality(self) -> Any:
        return (self.adult * self.mortality).sum(axis=-1) / self.adult.sum(axis=-1)

    def by_method(self) -> pd.DataFrame:
        """Mortality at age by each method that has its inputs, for one set of values."""
        usable = {n: rate for n, (needs, rate) in METHODS.items() if not self.life._lacks(*needs)}
        with np.errstate(all="ignore"):
            rates = {name: rate(self) * np.ones_like(self.ages) for name, rate in usable.items()}
        return pd.DataFrame(rates, index=pd.Index(self.ages.astype(int), name="age"))

    def verify(self) -> None:
        """Refuse values that are possible one by one, but not together."""
        with np.errstate(all="ignore"):
            for impossible, what in self._contradictions():
                if share := float(np.mean(impossible)):
                    where = f" in {100 * share:.3g}% of draws" * (share < 1)
                    remedy = "Check the units, or bound the priors."
                    raise InputError(f"life_history: {what}{where}. {remedy}")

    def _contradictions(self) -> Iterator[tuple[Any, str]]:
        life = self.life
        if life.k is not None:
            valid = (self.t0 < 0) & (self.linf > 0)
            yield ~valid, "the lengths give no curve that rises from a positive length at birth"
        if life.target_age is not None:
            yield self["longevity"] <= life.target_age, "target_age is not below longevity"
        yield ~((self.alive * self.maturity).max(axis=-1) > 0.01), "no female lives to maturity"
        yield self.maturity[..., 0] >= 0.5, "pups are mature at birth"
        if not life._lacks("litter"):
            yield ~(self.daughters.max(axis=-1) > 0), "no mature female has any pups"
        valid = np.isfinite(self.mortality).all(axis=-1) & (self.mortality.min(axis=-1) > 0)
        yield ~valid, "natural mortality is not a positive number"
        yield ~((self.survivors * self.adult).max(axis=-1) > 1e-100), "mortality leaves no adults"
