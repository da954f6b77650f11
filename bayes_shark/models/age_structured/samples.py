"""From the samples of lengths or ages to what is fitted: their weights, rows and bins."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from bayes_shark.arrays import Array, Values
from bayes_shark.errors import InputError
from bayes_shark.inputs.lengths import DETAILS, Lengths
from bayes_shark.models.age_structured.description import AgeDescription
from bayes_shark.models.age_structured.layout import Named, Pooling
from bayes_shark.models.assessment.compositions import COMPOSITIONS, Multinomial, proportions

#: For each kind of sample, whether each of its rows counts females and males.
SEX_ROWS = {
    "pooled": [[1, 1], [0, 0]],
    "female": [[1, 0], [0, 0]],
    "male": [[0, 1], [0, 0]],
    "both": [[1, 0], [0, 1]],
}


@dataclass(frozen=True)
class Composition:
    """The samples of ``"length"`` or of ``"age"`` under a model's options."""

    model: AgeDescription[Any]
    word: str
    #: By fleet, the time of year of a sample that has none of its own.
    timing: Mapping[str, float]

    def option(self, name: str) -> Any:
        return getattr(self.model, f"{self.word}_{name}")

    @property
    def data(self) -> Lengths:
        """For code that runs only where there are some."""
        found: Lengths = getattr(self.model.data, f"{self.word}s")
        return found

    @property
    def likelihood(self) -> Multinomial:
        return COMPOSITIONS[self.option("likelihood")]

    @property
    def theta(self) -> str:
        """The name of the parameter of overdispersion."""
        return "theta" if self.word == "length" else "age_theta"

    @cached_property
    def samples(self) -> pd.DataFrame:
        """Those that have any weight, with the ``size`` that they are given."""
        if not self.data:
            names = ("year", "fleet", "sexes", "timing", "size", *DETAILS)
            return pd.DataFrame({name: [] for name in names})
        model, samples, weight = self.model, self.data.details, self.option("weight")
        sizes = samples["sample_size"]
        if model.length_total and self.word == "length":
            sizes = sizes * model.length_total / sizes.sum()
        by_fleet = weight if isinstance(weight, Mapping) else dict.fromkeys(self.timing, weight)
        sizes = sizes * [by_fleet.get(name, 1.0) for name in samples["fleet"]]
        samples["timing"] = samples["timing"].fillna(samples["fleet"].map(self.timing))
        return samples.assign(size=sizes.clip(lower=model.min_sample_size))[sizes > 0]

    @cached_property
    def fleets(self) -> list[str]:
        return list(dict.fromkeys(self.samples["fleet"]))

    @property
    def sample_fleet(self) -> Array:
        """The position of each sample's fleet among ``fleets``."""
        return np.asarray(pd.factorize(self.samples["fleet"])[0])

    @property
    def size(self) -> Array:
        return self.samples["size"].to_numpy(float)

    def thetas(self, values: Named) -> Array:
        """By sample, for a likelihood that has them."""
        return (
            values[self.theta][..., self.sample_fleet] if self.likelihood.dispersed else self.size
        )

    @cached_property
    def sexes(self) -> Array:
        """By sample, row and sex, 1 where the row counts that sex."""
        rows = np.reshape([SEX_ROWS[kind] for kind in self.samples["sexes"]], (-1, 2, 2))
        return 1.0 * rows[:, : 1 + rows[:, 1].any(), : len(self.model._sexes)]

    @property
    def _shares(self) -> Array:
        return self.data.proportions[self.samples.index, : self.sexes.shape[1]]

    @cached_property
    def pooling(self) -> Pooling | None:
        """The sexes are joined in the smallest bins, and each sample's thin tails are gathered."""
        tails, sexed_from = self.option("tails"), self.option("sexed_from")
        if not self.fleets or (tails is None and sexed_from is None):
            return None
        shares, rows = self._shares, self.sexes.shape[1]
        place, both = np.arange(shares.shape[-1]), self.sexes[:, 1:].any(axis=(1, 2))
        small = np.outer(both, self.data.bins < (sexed_from or 0))
        joined = small[:, None, :] * np.array([1.0, -1.0])[:rows, None]
        shares = shares + joined * shares[:, -1:]
        first, last = (joined < 0).sum(axis=-1), np.full(shares.shape[:2], place[-1])
        if tails is not None:
            spread = (shares > 0).sum(axis=-1) > 1
            low = np.maximum((shares.cumsum(axis=-1) <= tails).sum(axis=-1), first)
            high = last - (shares[..., ::-1].cumsum(axis=-1) <= tails).sum(axis=-1)
            first = np.where(spread, np.minimum(low, last), first)
            last = np.where(spread, np.maximum(high, first), last)
        first, last, used = first[..., None], last[..., None], self.sexes.any(-1, keepdims=True)
        inside = (place >= first) & (place <= last) & used
        masks = inside, place < first, place == first, place > last, place == last
        return Pooling(joined, *(1.0 * mask for mask in masks))

    @cached_property
    def pooled_shares(self) -> Array:
        """By sample, row and bin, the observed proportions before the floor is added."""
        return pooled(self._shares, self.pooling) if self.pooling else self._shares

    @cached_property
    def observed(self) -> Array:
        """By sample, row and bin, the proportions that are fitted."""
        whole = np.broadcast_to(self.sexes.any(axis=-1, keepdims=True), self._shares.shape)
        in_use = self.pooling.inside if self.pooling else whole
        return np.asarray(proportions(self.pooled_shares, in_use, self.option("floor")))


def pooled(numbers: Values, how: Pooling) -> Values:
    """Numbers by sample, row and bin, with those of the bins that are not fitted moved."""
    numbers = numbers + how.joined * numbers[..., -1, :][..., None, :]
    low, high = ((numbers * tail).sum(axis=-1, keepdims=True) for tail in (how.below, how.above))
    return numbers * how.inside + low * how.first + high * how.last


def read_as(errors: pd.DataFrame, name: str, ages: Array, edges: Array) -> Array:
    """By true age, the chance that the age which is read lies between each two ``edges``."""
    if not name:
        return np.diff(1.0 * (ages[:, None] + 0.5 < edges))
    own = errors[errors["name"] == name]
    if own["age"].duplicated().any() or not np.isin(ages, own["age"]).all():
        raise InputError(
            f"ageing_error: {name!r} needs one row for each true age from 0 to {ages[-1]:g}."
        )
    mean, sd = own.set_index("age").loc[ages, ["mean", "sd"]].to_numpy().T[..., None]
    below = special.ndtr((edges - mean) / np.where(sd > 0, sd, 1))
    return np.diff(np.where(sd > 0, below, edges > mean))
