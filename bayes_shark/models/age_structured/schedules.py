"""Life history by sex and age: length, weight, pups and natural mortality."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.biology.growth import weight
from bayes_shark.biology.maturity import litter_size, logistic
from bayes_shark.errors import InputError
from bayes_shark.models.age_structured.description import AgeDescription
from bayes_shark.models.age_structured.options import Bins, Growth, Litter
from bayes_shark.models.age_structured.sizes import length_key, linf
from bayes_shark.models.assessment.life_options import Maturity


def longest(growth: Growth, sds: float) -> float:
    """The length so many SDs above L∞."""
    limit = linf(growth)
    cv = growth.cv_old or (growth.sd_old or 0) / (1 if growth.lognormal else limit)
    return float(limit * (1 + sds * cv) + sds * (growth.added_sd or 0))


def population_bins(
    model: AgeDescription[Any], from_file: tuple[float, ...], observed: Array | None
) -> Array:
    """The lower edges: as given, or else the data's and about 60 over the range of the fish."""
    given = model.length_bins or from_file
    if isinstance(given, Bins):
        return np.linspace(
            given.first, given.last, round((given.last - given.first) / given.width) + 1
        )
    if given:
        return np.array(given, dtype=float)
    top = max(longest(sex.growth, 3) for sex in model._sexes)
    even = np.arange(1, 61) * top / 60
    if observed is None:
        return even
    step = top / 60
    parts = np.ceil(np.diff(observed) / (1.5 * step)).astype(int)
    spans = zip(observed[:-1], observed[1:], parts, strict=True)
    inside = [np.linspace(low, high, count, endpoint=False) for low, high, count in spans]
    below = np.arange(observed[0] - step, 0, -step)[::-1]
    return np.concatenate(
        [below, *inside, np.arange(observed[-1], max(top, observed[-1] + step), step)]
    )


@dataclass(frozen=True)
class Schedules:
    """Biology as the options give it, on a grid of length bins. See ``layout`` for the words."""

    model: AgeDescription[Any]
    bins: Array

    @property
    def ages(self) -> Array:
        return np.arange(self.model.plus_age + 1.0)

    @property
    def lengths(self) -> Array:
        widths = np.diff(self.bins)
        return self.bins + np.append(widths, widths[-1]) / 2

    @property
    def birth_share(self) -> Array:
        share = self.model.female_share
        return np.array([share, 1 - share] if self.model.male else [1.0])

    @cached_property
    def cells(self) -> dict[str, Array]:
        """The fields of ``Layout`` that say how fish pass from one cell to the next."""
        sexes, count = len(self.birth_share), len(self.ages)
        age = np.tile(np.arange(count), sexes)
        return {
            "newborn": np.repeat(self.birth_share, count) * (age == 0),
            "next_cell": np.arange(age.size) + (age < count - 1),
            "age_of_cell": age,
            "passes_through": np.kron(np.eye(sexes), np.triu(np.ones((count, count)), 1)),
            "plus_group": 1.0 * (age == count - 1),
        }

    @property
    def weight_at_length(self) -> Array:
        """By sex and length, in kg."""
        return np.array(
            [weight(self.lengths, sex.weight.a, sex.weight.b) for sex in self.model._sexes]
        )

    @property
    def grown_for(self) -> Array:
        """By age, the years since settlement at the start of the year."""
        return self.ages - self.model.settlement

    def length_key(self, elapsed: float) -> Array:
        """The share of each cell in each length bin."""
        sexes = [sex.growth for sex in self.model._sexes]
        return np.asarray(length_key(sexes, self.grown_for, elapsed, self.bins))

    @cached_property
    def _starting_key(self) -> Array:
        return self.length_key(0.0)

    @property
    def weights(self) -> Array:
        """By cell and length, in kg."""
        return np.repeat(self.weight_at_length, len(self.ages), axis=0)

    @property
    def weight(self) -> Array:
        """By cell, at the start of the year, in kg."""
        return np.asarray((self._starting_key * self.weights).sum(axis=1))

    @property
    def _maturity(self) -> Array:
        """The share of females that are mature, to broadcast by age and length."""
        maturity, ages = self.model.maturity, self.ages[:, None]
        if not isinstance(maturity, Maturity):
            return np.array(maturity)[:, None]
        x = self.lengths if maturity.length50 else ages
        mature = logistic(x, maturity.length50 or maturity.age50, maturity.slope)
        return np.asarray(mature * (ages >= maturity.first_age))

    @property
    def _mature(self) -> Array:
        """By age, the share of females that are mature."""
        return np.asarray((self._starting_key[: len(self.ages)] * self._maturity).sum(axis=1))

    @property
    def pups(self) -> Array:
        """Pups a year per fish, by cell and length."""
        model, litter, kg = self.model, self.model.litter_size, self.weight_at_length[0]
        if isinstance(litter, Litter):
            size = kg if litter.by == "weight" else self.lengths
            size = size if litter.power is None else size**litter.power
            sizes = litter_size(size, litter.intercept, litter.slope) * (kg if litter.per_kg else 1)
        else:
            sizes = np.reshape(litter, (-1, 1))
        pups = self._maturity * sizes / model.breeding_cycle * np.ones(len(self.bins))
        return np.vstack([pups, 0 * pups]) if model.male else pups * model.female_share

    @property
    def fecundity(self) -> Array:
        """Pups a year per fish in each cell."""
        pups = np.asarray((self._starting_key * self.pups).sum(axis=1))
        if pups[0] > 0:
            raise InputError("maturity: fish of age 0 cannot pup. Set the first value to 0.")
        if pups.max() < 1e-6:
            raise InputError("No age has any pups. Check maturity and litter_size against growth.")
        if isinstance(self.model.maturity, Maturity) and (most := self._mature[-1]) < 0.1:
            raise InputError(
                f"maturity: only {most:.2g} of the oldest females are mature. Check it against the "
                "unit of growth, and plus_age."
            )
        return pups

    @property
    def _given_mortality(self) -> Array:
        """By sex and age."""
        sexes = self.model._sexes
        return np.array([np.broadcast_to(sex.mortality, self.ages.shape) for sex in sexes])

    @property
    def adult_mortalities(self) -> Array:
        """By sex, the mean over ages at which females are at least half as mature as they get."""
        mature = self._mature
        return np.asarray(self._given_mortality[:, mature >= mature.max() / 2].mean(axis=1))

    @property
    def adult_mortality(self) -> float:
        """That of females."""
        return float(self.adult_mortalities[0])

    @property
    def settling(self) -> Array:
        """By cell, the natural mortality of recruits between the year's start and settlement."""
        return (self._given_mortality * (self.ages == 0)).ravel() * self.model.settlement

    @property
    def mortality(self) -> Array:
        """By cell. Recruits are exposed to it only for the part of the year after settlement."""
        rates = self._given_mortality
        rates[:, 0] *= 1 - self.model.settlement
        return rates.ravel()
