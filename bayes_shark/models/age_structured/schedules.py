"""Life history by sex and age: length, weight, pups and natural mortality."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.biology.growth import linf_from_lengths, shares_in_bins, von_bertalanffy, weight
from bayes_shark.biology.maturity import litter_size, logistic
from bayes_shark.errors import InputError
from bayes_shark.models.age_structured.description import AgeDescription
from bayes_shark.models.age_structured.options import Bins, Growth, Litter
from bayes_shark.models.assessment.life_options import Maturity

#: Growth is computed before mortality, so the plus group's mean length assumes this Z.
_PLUS_GROUP_Z = 0.2


def linf(growth: Growth) -> float:
    through = growth.age1, growth.length1, growth.age2, growth.length2
    return float(growth.linf or linf_from_lengths(*through, growth.k))


def length_at_age(
    growth: Growth, ages: Array, elapsed: float, smallest: float
) -> tuple[Array, Array]:
    """The mean and SD of length, ``elapsed`` years after the fish were of ``ages``.

    As in Stock Synthesis, growth before ``age1`` is linear from the ``smallest`` length, and the
    plus group is a mix of fish that grow linearly to L∞ over another lifetime.
    """
    limit, k, plus = linf(growth), growth.k, len(ages) - 1
    first = growth.length1 or von_bertalanffy(growth.age1, limit, k, growth.t0)
    gap = (limit - first) * np.exp(-k * (ages - growth.age1))
    older = np.arange(plus + 1)
    gap[-1] *= 1 - np.average(older, weights=np.exp(-_PLUS_GROUP_Z * older)) / plus
    now = ages + elapsed
    early = smallest + (first - smallest) * np.maximum(now, 0) / (growth.age1 or 1)
    mean = np.where(now < growth.age1, early, limit - gap * np.exp(-k * elapsed))
    along = np.clip((mean - first) / ((growth.length2 or limit) - first), 0, 1)
    along[now >= min(growth.age2 or plus, plus)] = 1
    return mean, np.maximum(mean, 1e-6) * (
        growth.cv_young + along * (growth.cv_old - growth.cv_young)
    )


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
    top = max(linf(sex.growth) * (1 + 3 * sex.growth.cv_old) for sex in model._sexes)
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
    """Fixed biology on a grid of length bins. A cell is a sex and an age, females first."""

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

    def length_key(self, elapsed: float) -> Array:
        """The share of each cell in each length bin; the end bins take the tails."""
        ages, keys = self.ages - self.model.settlement, []
        for sex in self.model._sexes:
            mean, sd = length_at_age(sex.growth, ages, elapsed, self.bins[0])
            keys.append(shares_in_bins(self.bins, mean, sd))
        key = np.vstack(keys)
        # Denormal numbers in the far tails would slow every product tenfold.
        return np.where(key < 1e-30, 0.0, key)

    @cached_property
    def _starting_key(self) -> Array:
        return self.length_key(0.0)

    @property
    def weight(self) -> Array:
        """By cell, at the start of the year, in kg."""
        by_length = np.repeat(self.weight_at_length, len(self.ages), axis=0)
        return np.asarray((self._starting_key * by_length).sum(axis=1))

    def _mature(self) -> Array:
        """The share of females of each age that are mature and in each length bin."""
        maturity, ages = self.model.maturity, self.ages[:, None]
        key = self._starting_key[: len(ages)]
        if not isinstance(maturity, Maturity):
            return key * np.array(maturity)[:, None]
        x = self.lengths if maturity.length50 else ages
        mature = logistic(x, maturity.length50 or maturity.age50, maturity.slope)
        return np.asarray(key * mature * (ages >= maturity.first_age))

    @property
    def fecundity(self) -> Array:
        """Pups a year per fish in each cell."""
        model, litter = self.model, self.model.litter_size
        if isinstance(litter, Litter):
            sizes = litter_size(self.lengths, litter.intercept, litter.slope)
        else:
            sizes = np.reshape(litter, (-1, 1))
        pups = (self._mature() * sizes).sum(axis=1) / model.breeding_cycle
        if pups[0] > 0:
            raise InputError("maturity: fish of age 0 cannot pup. Set the first value to 0.")
        if pups.max() < 1e-6:
            raise InputError("No age has any pups. Check maturity and litter_size against growth.")
        if isinstance(model.maturity, Maturity) and (most := self._mature()[-1].sum()) < 0.1:
            raise InputError(
                f"maturity: only {most:.2g} of the oldest females are mature. Check it against the "
                "unit of growth, and plus_age."
            )
        return np.append(pups, 0 * pups) if model.male else pups * model.female_share

    @property
    def adult_mortality(self) -> float:
        """The mean over the ages at which females are at least half as mature as they get."""
        mature = self._mature().sum(axis=1)
        given = np.broadcast_to(self.model.female.mortality, mature.shape)
        return float(given[mature >= mature.max() / 2].mean())

    @property
    def mortality(self) -> Array:
        """By cell. Recruits are exposed to it only for the part of the year after settlement."""
        rates = np.array(
            [np.broadcast_to(sex.mortality, self.ages.shape) for sex in self.model._sexes]
        )
        rates[:, 0] *= 1 - self.model.settlement
        return rates.ravel()
