"""Length, weight, maturity, pups and mortality at age, from values of the parameters."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from types import ModuleType

import numpy as np
import pandas as pd

from bayes_shark.arrays import Array, Values
from bayes_shark.biology import growth, maturity, mortality
from bayes_shark.biology.per_recruit import survivorship
from bayes_shark.errors import InputError
from bayes_shark.models.life_history.traits import Traits

#: Dry weight over wet.
DRY_SHARE = 0.2
#: What each method needs beyond longevity and maturity, and its equation.
METHODS: dict[str, tuple[tuple[str, ...], Callable[["Schedules"], Values]]] = {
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


def _as_given(name: str, values: Values) -> Values:
    return values


class Schedules:
    """A life history at age, along the last axis; any other axes of ``values`` are draws.

    With ``xp = pytensor.tensor`` the values may be PyMC variables, and ``oldest`` must be given.
    ``data`` then makes a named variable of each array that differs between life histories.
    """

    life: Traits
    ages: Values
    #: Kept off the instance where it is NumPy, since a module cannot be pickled.
    xp: ModuleType = np

    def __init__(
        self,
        life: Traits,
        values: Mapping[str, Values],
        oldest: int | None = None,
        xp: ModuleType = np,
        data: Callable[[str, Values], Values] = _as_given,
    ) -> None:
        self.life, self.data = life, data
        if xp is not np:
            self.xp = xp
        self.values = {**values, **{n: xp.floor(values[n] + 0.5) for n in life._whole_years}}
        oldest = int(np.max(self.values["longevity"])) if oldest is None else oldest
        self.whole_ages = np.arange(oldest + 1)
        self.ages = data("ages", self.whole_ages.astype(float))

    def __getitem__(self, name: str) -> Values:
        """A single parameter, ready to broadcast over ages."""
        return self.values[name][..., None]

    @cached_property
    def linf(self) -> Values:
        life = self.life
        if life.linf is not None:
            return self["linf"]
        points = life.age1, self["length1"], life.age2, self["length2"]
        return growth.linf_from_lengths(*points, self["k"], self.xp)

    @cached_property
    def t0(self) -> Values:
        if self.life.t0 is not None:
            return self["t0"]
        length = self["birth_length" if self.life.age1 is None else "length1"]
        return growth.t0_from_length(self.life.age1 or 0.0, length, self.linf, self["k"], self.xp)

    def _length_at(self, ages: Values) -> Values:
        return growth.von_bertalanffy(ages, self.linf, self["k"], self.t0, self.xp)

    @cached_property
    def length(self) -> Values:
        return self._length_at(self.ages)

    @cached_property
    def weight(self) -> Values:
        return growth.weight(self.length, self["weight_a"], self["weight_b"])

    @cached_property
    def maturity_age(self) -> Values:
        if self.life.maturity_age is not None:
            return self["maturity_age"]
        return growth.age_at_length(self["maturity_length"], self.linf, self["k"], self.t0, self.xp)

    @cached_property
    def alive(self) -> Values:
        """1 up to the longevity, and 0 past it."""
        return self.xp.where(self["longevity"] >= self.ages, 1.0, 0.0)

    def _maturity_at(self, ages: Values) -> Values:
        by_age = self.life.maturity_age is not None
        x, at = (ages, "maturity_age") if by_age else (self._length_at(ages), "maturity_length")
        if self.life.maturity_slope is None:
            return maturity.knife_edge(x, self[at], self.xp)
        return maturity.logistic(x, self[at], self["maturity_slope"], self.xp)

    @cached_property
    def maturity(self) -> Values:
        return self._maturity_at(self.ages)

    def _litter_at(self, ages: Values) -> Values:
        if self.life.litter_size is not None:
            return self["litter_size"] * self.xp.ones_like(ages)
        line = self["litter_intercept"], self["litter_slope"]
        return maturity.litter_size(self._length_at(ages), *line, self.xp)

    @cached_property
    def litter(self) -> Values:
        return self._litter_at(self.ages)

    def _conceived_at(self, ages: Values) -> Values:
        share = self["female_share"] / self["breeding_cycle"]
        return self._maturity_at(ages) * self._litter_at(ages) * share

    def _at_birth(self, schedule: Callable[[Values], Values], ages: Values) -> Values:
        """What ``schedule`` was a gestation before each of the ``ages``; 0 past longevity.

        Pups are born in a yearly pulse, so part of a year shares them between two pulses.
        """
        xp = self.xp
        if self.life.gestation is None:
            return xp.where(self["longevity"] >= ages, schedule(ages), 0.0)

        def earlier(years: Values) -> Values:
            return xp.where(years <= ages, schedule(xp.maximum(ages - years, 0.0)), 0.0)

        whole = xp.floor(self["gestation"])
        part = self["gestation"] - whole
        shifted = (1 - part) * earlier(whole) + part * earlier(whole + 1)
        return xp.where((self["longevity"] >= ages) & (ages >= 1), shifted, 0.0)

    @cached_property
    def mothers(self) -> Values:
        """The share of females that are old enough to give birth."""
        return self._at_birth(self._maturity_at, self.ages)

    @cached_property
    def daughters(self) -> Values:
        """m_x: the female pups that a female bears in a year, on reaching each age."""
        return self._at_birth(self._conceived_at, self.ages)

    @cached_property
    def daughters_a_year_on(self) -> Values:
        """m_(x+1): those that she will bear if she lives to her next birthday."""
        return self._at_birth(self._conceived_at, self.ages + 1)

    @cached_property
    def mortality(self) -> Values:
        if len(self.life._methods) == 1:
            rates = METHODS[self.life._methods[0]][1](self) * self.xp.ones_like(self.ages)
        else:
            values, starts = self.values, self.life._stage_starts
            rates = (
                values["mortality"] if "mortality" in values else -self.xp.log(values["survival"])
            )
            rates = rates if len(starts) > 1 else rates[..., None]
            stages = np.searchsorted(starts, self.whole_ages, side="right") - 1
            rates = rates[..., self.data("life_stage_at_age", stages)]
        if "M_multiplier" in self.values:
            factors = self.values["M_multiplier"]
            # The typical life history may end before the oldest age that the priors allow.
            rates = rates * (factors[..., : len(self.ages)] if self.xp is np else factors)
        return rates

    @cached_property
    def survivors(self) -> Values:
        """l_x: survival from birth to each age."""
        return self.alive * survivorship(self.mortality, self.xp)

    @cached_property
    def adult(self) -> Values:
        """1 at the ages at which females are at least half as mature as they get."""
        mature = self.alive * self.maturity
        return self.xp.where(mature >= mature.max(axis=-1, keepdims=True) / 2, self.alive, 0.0)

    @cached_property
    def adult_mortality(self) -> Values:
        return (self.adult * self.mortality).sum(axis=-1) / self.adult.sum(axis=-1)

    def by_method(self) -> pd.DataFrame:
        """Mortality at age by each method that has its inputs, for one set of values."""
        usable = {n: rate for n, (needs, rate) in METHODS.items() if not self.life._lacks(*needs)}
        with np.errstate(all="ignore"):
            rates = {name: rate(self) * np.ones_like(self.ages) for name, rate in usable.items()}
        return pd.DataFrame(rates, index=pd.Index(self.whole_ages, name="age"))

    def verify(self) -> None:
        """Refuse values that are possible one by one, but not together."""
        with np.errstate(all="ignore"):
            for impossible, what in self._contradictions():
                if share := float(np.mean(impossible)):
                    where = f" in {100 * share:.3g}% of draws" * (share < 1)
                    remedy = "Check the units, or bound the priors."
                    raise InputError(f"life_history: {what}{where}. {remedy}")

    def _contradictions(self) -> Iterator[tuple[Array, str]]:
        life = self.life
        if life.k is not None:
            valid = (self.t0 < 0) & (self.linf > 0)
            yield ~valid, "the lengths give no curve that rises from a positive length at birth"
        if life.target_age is not None:
            yield self["longevity"] <= life.target_age, "target_age is not below longevity"
        yield ~((self.alive * self.maturity).max(axis=-1) > 0.01), "no female lives to maturity"
        yield self.maturity[..., 0] >= 0.5, "pups are mature at birth"
        if life.gestation is not None:
            yield ~(self.mothers.max(axis=-1) > 0.01), "no female lives to the end of her gestation"
        if not life._lacks("litter"):
            yield ~(self.daughters.max(axis=-1) > 0), "no mature female has any pups"
        valid = np.isfinite(self.mortality).all(axis=-1) & (self.mortality.min(axis=-1) > 0)
        yield ~valid, "natural mortality is not a positive number"
        yield ~((self.survivors * self.adult).max(axis=-1) > 1e-100), "mortality leaves no adults"
