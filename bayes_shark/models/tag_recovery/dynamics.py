"""The equations of fishing, survival and movement, for NumPy or PyTensor (``xp``)."""

from types import ModuleType
from typing import NamedTuple

import numpy as np

from bayes_shark.arrays import Values
from bayes_shark.biology.recurrence import recur, scanned

#: Stands in for a total loss of zero, by which the catch equation would divide.
_LEAST_LOSS = 1e-12


class Design(NamedTuple):
    """The data of the equations. A stratum is what recoveries are recorded by."""

    #: By year and fishery, with zero for no fishing.
    effort: Values
    #: Which catchability each fishery has.
    q_of: Values
    #: Ones and zeros, by fishery and region, by fishery and stratum, and by stratum and region.
    in_region: Values
    in_stratum: Values
    stratum_in_region: Values
    #: The share that each reporting rate has in each blend, and the blend by year and fishery.
    blends: Values
    blend_of: Values
    #: By year, the share of the reported tags that came with their year and place.
    complete: Values
    #: For each batch of tags: its year, region, group and number, and the share of its year left.
    batch_year: Values
    batch_region: Values
    batch_group: Values
    released: Values
    year_left: Values
    #: Ones and zeros by year and group: whether the group's recoveries are fitted in that year.
    counted: Values


def add_at(array: Values, index: tuple[Values, ...], values: Values, xp: ModuleType = np) -> Values:
    """The array, which is used up, plus ``values`` at an index that may repeat."""
    if xp is not np:
        return array[index].inc(values)
    np.add.at(array, index, values)
    return array


def movement_matrix(shares: Values, xp: ModuleType = np) -> Values:
    """From rows to columns. Each move takes its share of the fish that earlier moves left."""
    kept = xp.log1p(-shares)
    moving = shares * xp.exp(xp.cumsum(kept, axis=1) - kept)
    return moving + xp.eye(shares.shape[0]) * xp.exp(kept.sum(axis=1))


def fishing_mortality(design: Design, q: Values, deviation: Values, xp: ModuleType = np) -> Values:
    """F = q · effort · exp(deviation), by year and fishery."""
    return q[design.q_of] * design.effort * xp.exp(deviation)


def reporting(design: Design, rates: Values) -> Values:
    """Complete reports over tags caught, by year and fishery. A fishery may pool several rates."""
    blended = 1 / (design.blends / rates).sum(axis=1)
    return blended[design.blend_of] * design.complete[:, None]


def total_mortality(f: Values, natural: Values) -> Values:
    """Z of the fish. A shed tag is not a death."""
    return f + natural


def loss_rate(f: Values, natural: Values, shedding: Values, xp: ModuleType = np) -> Values:
    """The rate at which tags disappear, by year and region."""
    return xp.maximum(total_mortality(f, natural) + shedding, _LEAST_LOSS)


def carry(matrices: Values, added: Values, xp: ModuleType = np) -> Values:
    """held[t] = matrices[t] @ held[t - 1] + added[t], starting from nothing."""

    def step(held: Values, matrix: Values, new: Values) -> Values:
        return matrix @ held + new

    nothing = xp.zeros(added.shape[1:])
    if xp is np:
        return recur(step, nothing, [matrices, added])[1:]
    # Joining the first state on, as ``recur`` does, would copy the graph's largest array.
    return scanned(lambda *given: [step(*given)], [nothing], [matrices, added])[0]


def tags_at_liberty(
    design: Design, loss: Values, movement: Values, initial_loss: Values, xp: ModuleType = np
) -> Values:
    """The tags at the start of each year, by year, region and group.

    Tags released during a year count as so many as would give the same catch in a whole year.
    """
    year, region, group = design.batch_year, design.batch_region, design.batch_group
    released, rate = design.released * (1 - initial_loss), loss[year, region]
    fresh = released * xp.expm1(-rate * design.year_left) / xp.expm1(-rate)
    # A whole year takes as many of ``fresh`` as its rest takes of the batch. So the batch's other
    # tags all survive, and arrive in the next year.
    years, regions, groups = loss.shape[0], loss.shape[1], design.counted.shape[1]
    spared = (released - fresh) * (year + 1 < years)
    later = xp.minimum(year + 1, years - 1), slice(None), group
    added = add_at(
        xp.zeros((years, regions, groups)), later, spared[:, None] * movement[region], xp
    )
    added = add_at(added, (year, region, group), fresh, xp)
    survival_before = xp.exp(-loss[xp.arange(years) - 1])
    return carry(movement.T * survival_before[:, None, :], added, xp)


def recovery_chance(
    design: Design, reported_f: Values, loss: Values, xp: ModuleType = np
) -> Values:
    """The chance that a tag in a stratum's region is caught and reported there, by year."""
    share_of_year_lived = -xp.expm1(-loss) / loss
    return (reported_f * (share_of_year_lived @ design.in_region.T)) @ design.in_stratum
