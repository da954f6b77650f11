"""The coordinates in which a state-space model's path is sampled.

Sampled as they are, the yearly states tie the process SD in a funnel, and it mixes slowly. Sampled
as process errors, they are tied to everything else wherever the indices are precise. So the model
is made linear about a rough path through the indices. Given the parameters, the log states are then
normal, and what is sampled is their distance from that normal's mean, in its standard deviations.

One fixed basis makes both the process errors and the indices' precision diagonal, for any process
SD, so this needs no loop over the years. It is an exact change of variables: a poor guide costs
time, and leaves the posterior as it is.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg
from threadpoolctl import threadpool_limits

from bayes_shark.arrays import Array
from bayes_shark.models.assessment.indices import Observations

# The rough path: the SD of its steps, and its highest depletion.
_STEP_SD, _HIGHEST = 0.05, 0.8
# The range of the precision with which it holds a year, beyond that of the indices.
_HOLD = 1.0, 30.0


class Guide(NamedTuple):
    """For the log depletion at the start of each year that has process error and a catch."""

    #: The rough path, from the stock's first year.
    aim: Array
    #: By column, the departures from it that are independent of each other; and their inverse.
    basis: Array
    inverse: Array
    #: The process errors that each of those departures causes, by row.
    errors: Array
    #: The indices' precision for each, over their total; and that times their value for it.
    precision: Array
    weighted: Array
    #: How that changes with the first year's log depletion, where that is not a sampled state.
    anchored: Array
    #: The precision with which the catches are taken to fix each.
    held: Array


def guide_through(observed: Observations, years: int, first: int, r: float) -> Guide:
    """``first`` is the position of the first year whose state is sampled; ``r`` a typical rate."""
    with threadpool_limits(1):  # So that a seed's draws do not depend on the number of cores.
        aim, weight, residual = _rough_path(observed, years)
        # Each index has a catchability of its own, so it tells of departures from its mean only.
        in_year, in_group = np.eye(years)[observed.year], observed.q_member
        about_mean = in_year - in_group @ (
            (in_group.T * weight) @ in_year / (weight @ in_group)[:, None]
        )
        # A small stock under a large catch magnifies its errors, so it is held more firmly.
        hold = np.diag(np.clip(2 * np.exp(-4 * aim), *_HOLD))[first:, first:]
        whole = (about_mean.T * weight) @ about_mean
        told = whole[first:, first:]
        carried = np.clip(1 + r * (1 - 2 * np.exp(aim[:-1])), 0.3, 1.0)
        errors = (np.eye(years) - np.diag(carried, -1))[first:, first:]
        # The indices lead, since their error may be estimated to be far smaller than it seems.
        basis = linalg.eigh(told + 1e-4 * hold, errors.T @ errors)[1]
        total, caused = weight.sum() or 1.0, (errors @ basis).T
        precision, held = (np.sum(basis * (item @ basis), axis=0) for item in (told / total, hold))
        weighted = ((weight * residual) @ about_mean)[first:] @ basis / total
        anchored = -first * whole[0, first:] @ basis / total
        return Guide(aim, basis, caused @ errors, caused, precision, weighted, anchored, held)


def _rough_path(observed: Observations, years: int) -> tuple[Array, Array, Array]:
    """A random walk fitted to the indices, with each observation's precision and residual."""
    year, group, logged = observed.year, observed.q_group, np.log(observed.value)
    member = observed.q_member
    design = np.hstack([np.eye(years)[year], member])
    steps = np.diff(np.eye(years, design.shape[1]), axis=0) / _STEP_SD
    penalty = steps.T @ steps + 1e-6 * np.eye(design.shape[1])
    extra = np.full(len(year), 0.01)
    for _ in range(3):
        weight = 1 / (observed.known_variance + extra)
        fitted = np.linalg.solve((design.T * weight) @ design + penalty, (logged * weight) @ design)
        residual = logged - design @ fitted
        excess = (residual**2 - observed.known_variance) @ member / member.sum(axis=0)
        extra = np.maximum(excess, 0.03**2)[group]
    return fitted[:years] - fitted[:years].max() + np.log(_HIGHEST), weight, residual
