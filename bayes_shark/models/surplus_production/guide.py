"""The coordinates in which a state-space model's path is sampled.

Sampled as they are, the yearly states tie the process SD in a funnel, and it mixes slowly. Sampled
as process errors, they are tied to everything else wherever the indices are precise. So each state
is instead its median, drawn part of the way to a rough path through the indices, plus an
``innovation`` times its SD given them:

    x[t] = keep[t] * (log median[t] + nudge[t]) + (1 - keep[t]) * aim[t] + sd * sqrt(keep[t]) * z[t]

``keep`` and ``nudge`` come from a backward Kalman filter for a random walk. A state that the year's
catch would wipe out is then lifted smoothly above that wall. This is an exact change of variables:
a poor guide costs time, and leaves the posterior as it is.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.models.assessment.indices import Observations
from bayes_shark.models.surplus_production.constants import WALL_KNEE
from bayes_shark.models.surplus_production.population import Population

# The rough path: the SD of its steps, and its highest depletion.
_STEP_SD, _HIGHEST = 0.05, 0.8
# The range of the precision with which it holds a year, beyond that of the indices.
_HOLD = 10.0, 1000.0


class Guide(NamedTuple):
    """Each field has an element for every year, and the year after."""

    #: A smooth log depletion.
    aim: Array
    #: The precision of the year's indices, and how far their log lies above the aim.
    pull: Array
    offset: Array

    def _line(self, sd: Array) -> tuple[Array, Array, Array]:
        """Each state's weight on its log median, intercept and SD, as (year, draw)."""
        states = len(self.aim)
        keep, nudge = np.ones((states + 1, len(sd))), np.zeros((states + 1, len(sd)))
        for t in reversed(range(states)):
            keep[t] = 1 / (2 + sd**2 * self.pull[t] - keep[t + 1])
            nudge[t] = sd**2 * self.pull[t] * self.offset[t] + keep[t + 1] * nudge[t + 1]
        keep, nudge = keep[:-1], nudge[:-1]
        return keep, keep * nudge + (1 - keep) * self.aim[:, None], sd * np.sqrt(keep)

    def surviving(self, population: Population, catch: Array, values: Mapping[str, Array]) -> Array:
        """For one draw, innovations that are zero except to keep the stock at twice its catch."""
        keep, intercept, spread = self._line(values["process_sd"])
        z, median = np.zeros(len(keep)), values["initial_depletion"]
        for t, taken in enumerate(catch):
            depletion = median
            if t or population.jabba:
                plain = np.exp(keep[t] * np.log(np.maximum(median, 1e-9)) + intercept[t])
                depletion = np.maximum(plain, 2 * taken / population.k)
                z[t] = (np.log(depletion / plain) / spread[t]).item()
            median = population.median_next(depletion, taken)
        return z

    def path(self, population: Population, catch: Array, values: Mapping[str, Array]) -> Array:
        """Depletion as (year, draw)."""
        (keep, intercept, spread), z = self._line(values["process_sd"]), values["innovation"].T

        def state(t: int, median: Array) -> Array:
            x = keep[t] * np.log(median) + intercept[t] + spread[t] * z[t]
            if t < len(catch) and not population.jabba:
                with np.errstate(divide="ignore"):
                    below = np.log(population.wiped_out_by(catch[t])) - x
                x = x + WALL_KNEE * np.logaddexp(0, below / WALL_KNEE)
            return np.asarray(np.exp(x))

        first = values["initial_depletion"]
        path = [state(0, first) if population.jabba else first]
        for t, taken in enumerate(catch, start=1):
            path.append(state(t, population.median_next(path[-1], taken)))
        return np.array(path)


def guide_through(observed: Observations, states: int) -> Guide:
    """A random walk fitted to the indices, each with a level and an added variance of its own."""
    year, group, logged = observed.year, observed.q_group, np.log(observed.value)
    member = observed.q_member
    design = np.hstack([np.eye(states)[year], member])
    steps = np.diff(np.eye(states, design.shape[1]), axis=0) / _STEP_SD
    penalty = steps.T @ steps + 1e-6 * np.eye(design.shape[1])
    extra = np.full(len(year), 0.01)
    for _ in range(3):
        weight = 1 / (observed.known_variance + extra)
        fitted = np.linalg.solve((design.T * weight) @ design + penalty, (logged * weight) @ design)
        residual = logged - design @ fitted
        excess = (residual**2 - observed.known_variance) @ member / member.sum(axis=0)
        extra = np.maximum(excess, 0.03**2)[group]
    aim = fitted[:states] - fitted[:states].max() + np.log(_HIGHEST)
    # A small stock under a large catch magnifies its errors, so it is held more firmly. Nothing
    # follows from the year after the last, which is left as a plain process error.
    pull = np.bincount(year, weight, states) + np.clip(2 * np.exp(-4 * aim), *_HOLD)
    offset = np.bincount(year, weight * residual, states) / pull
    pull[-1] = 0
    # Rounded, so that a seed's draws do not depend on the order in which BLAS adds.
    return Guide(aim.round(3), pull.round(1), offset.round(3))
