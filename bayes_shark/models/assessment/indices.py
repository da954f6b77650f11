"""Abundance indices as lognormal observations of q times whatever a model says they see."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.inference.draws import Groups
from bayes_shark.models.assessment.q_modes import LOG_UNIFORM, SAMPLED, UNIFORM
from bayes_shark.models.parameters import Parameter
from bayes_shark.priors import Prior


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

    @property
    def q_member(self) -> Array:
        """As (observation, q group), 1 where it belongs and otherwise 0."""
        return np.asarray(1.0 * (self.q_group[:, None] == np.arange(len(self.q_names))))

    def variance(self, extra_sd: Array) -> Array:
        """The whole log-scale variance, as (draw, observation)."""
        return np.asarray(self.known_variance + (extra_sd**2)[:, self.variance_group])

    def sd(self, extra_sd: Array) -> Array:
        return np.asarray(np.sqrt(self.variance(extra_sd)))


def group_of(indices: Sequence[str], groups: Mapping[str, Sequence[str]]) -> dict[str, str]:
    """Each index's group. An index in none is a group of its own."""
    named = {index: group for group, members in groups.items() for index in members}
    return {index: named.get(index, index) for index in indices}


def q_modes(priors: Sequence[Prior]) -> Array:
    unbounded = {"loguniform": LOG_UNIFORM, "uniform": UNIFORM}
    return np.array([SAMPLED if p.proper else unbounded[p.dist] for p in priors], dtype=np.int64)


def conditional_q(
    observed: Observations, q: Parameter, values: Mapping[str, Array], seen: Array, noise: Array
) -> Array:
    """Catchability as (draw, group), with each integrated-out one drawn given everything else.

    Given the rest, log q is normal about the precision-weighted mean of log(index / seen), with
    variance 1/W for total precision W; a uniform prior on q moves the mean up by 1/W.
    """
    modes = q_modes(q.priors)
    member, precision = observed.q_member, 1 / observed.variance(values["extra_sd"])
    total = precision @ member
    mean = ((precision * np.log(observed.value / seen)) @ member + (modes == UNIFORM)) / total
    return np.where(modes == SAMPLED, values["q"], np.exp(mean + noise / np.sqrt(total)))


def add_index_groups(
    groups: Groups,
    observed: Observations,
    q: Parameter,
    values: Mapping[str, Array],
    seen: Array,
    rng: np.random.Generator,
) -> None:
    """Add q, the fits, the pointwise log-likelihood and the predictive draws.

    ``seen`` is the abundance that each observation measures, as (draw, observation).
    """
    noise = rng.standard_normal((len(seen), q.size))
    catchability = conditional_q(observed, q, values, seen, noise)
    expected, sd = catchability[:, observed.q_group] * seen, observed.sd(values["extra_sd"])
    z = np.log(observed.value / expected) / sd
    dims = ("observation",)
    groups.coords["observation"] = observed.labels
    groups.posterior["q"] = (("q_group",), catchability)
    groups.posterior["index_fit"] = (dims, expected)
    groups.posterior["index_sd"] = (dims, sd)
    density = -0.5 * z**2 - np.log(sd * observed.value * np.sqrt(2 * np.pi))
    groups.log_likelihood["index"] = (dims, density)
    groups.posterior_predictive["index"] = (dims, noisy(expected, sd, rng))
    groups.observed_data["index"] = (dims, observed.value)


def noisy(expected: Array, sd: Array, rng: np.random.Generator) -> Array:
    return np.asarray(expected * np.exp(sd * rng.standard_normal(expected.shape)))


def predict_index(
    observed: Observations, values: Mapping[str, Array], seen: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Catchability and new index values, for parameters drawn from their priors.

    An unbounded prior on q has no draws (NaN), so q is set to give the observed mean level.
    """
    member = observed.q_member
    matching = (observed.value @ member) / np.maximum(seen @ member, 1e-200)
    q = np.where(np.isnan(values["q"]), matching, values["q"])
    return q, noisy(q[:, observed.q_group] * seen, observed.sd(values["extra_sd"]), rng)
