"""Abundance indices as lognormal observations of q times whatever a model says they see."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bayes_shark.arrays import Array, Values


@dataclass(frozen=True)
class Observations:
    """One element per row of ``stock.index``."""

    labels: list[str]
    #: The position of the year among the stock's years.
    year: Array
    timing: Array
    value: Array
    #: The part of the log-scale variance that is not estimated.
    known_variance: Array
    q_group: Array
    variance_group: Array
    q_names: list[str]
    variance_names: list[str]
    #: Whether the estimated SD is added to the known SD, rather than in quadrature.
    adds_sd: bool = False

    @property
    def q_member(self) -> Array:
        """As (observation, q group), 1 where it belongs and otherwise 0."""
        return np.asarray(1.0 * (self.q_group[:, None] == np.arange(len(self.q_names))))

    def variance(self, extra_sd: Array) -> Array:
        """The whole log-scale variance, as (draw, observation)."""
        extra = extra_sd[:, self.variance_group]
        return np.asarray(self.combined(self.known_variance, extra))

    def combined(self, known_variance: Values, extra_sd: Values) -> Values:
        """The variance of a known error and an estimated one."""
        if self.adds_sd:
            return (known_variance**0.5 + extra_sd) ** 2
        return known_variance + extra_sd**2

    def sd(self, extra_sd: Array) -> Array:
        return np.asarray(np.sqrt(self.variance(extra_sd)))


def group_of(indices: Sequence[str], groups: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """Each index's group. An index in none is a group of its own."""
    named = {index: group for group, members in groups.items() for index in members}
    return {index: named.get(index, index) for index in indices}
