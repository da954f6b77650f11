"""The habits of MULTIFAN-CL that need code of their own, for ``conventions = "multifan"``."""

from collections.abc import Sequence
from functools import reduce
from types import ModuleType

import numpy as np

from bayes_shark.arrays import Values
from bayes_shark.models.spatial.layout import CurveData
from bayes_shark.models.spatial.seasons import in_turn

_POINTS = np.arange(-4, 3.25, 0.5)
#: Weight is summed over these SDs of length, under weights that do not quite add up to 1.
WEIGHT_POINTS = _POINTS, np.exp(-(_POINTS**2) / 2) / np.sqrt(8 * np.pi)
#: Added to each season's Z in the starting equilibrium.
EXTRA_Z = 1e-4
#: In files older than this, each movement matrix acts a season later.
SHIFT_MENDED = 1057
#: The weights of its penalties on a fall in selectivity, and on catching old fish.
FALL_WEIGHT, OLD_WEIGHT = 1e6, 100.0


def length_density(middles: Values, mean: Values, sd: Values, xp: ModuleType) -> Values:
    """The normal density at the bins' middles, which falls to zero from 3 to 3.03 SD."""
    distance = abs(middles - mean[..., None]) / sd[..., None]
    left = xp.clip((3.03 - distance) / 0.03, 0.0, 1.0)
    # A cubic that meets the curve at 3 SD with the same slope.
    tail = np.exp(-4.5) * left**2 * (2.91 - 1.91 * left)
    return xp.where(distance < 3, xp.exp(-(distance**2) / 2), tail) / sd[..., None]


def capped(taken: Values, tags: Values, in_region: Values, xp: ModuleType) -> Values:
    """The tags that each fleet takes while they mix, cut so that some are left in its region."""
    wanted = (taken @ in_region) / (tags.sum(axis=-1) + 1e-12)
    over = xp.maximum(wanted, 0.78)
    allowed = 0.98 - 0.2 / (1 + (over - 0.78) / 0.2)
    return taken * ((allowed / over) @ in_region.T)


def plus_group(numbers: Values, through: Sequence[Values], xp: ModuleType) -> Values:
    """The start's plus group by region, which is not that of the equilibrium.

    ``through`` has the survival and movement over each census of the year. Its program updates the
    oldest ages in place, so that one cohort passes through all of them in the last census.
    """
    count, year = len(through), reduce(in_turn, through)
    inflow = numbers[..., None, :, -1 - count] @ year[..., -1 - count]
    for age in range(-count, 0):
        inflow = inflow @ through[-1][..., age]
    staying = xp.eye(year.shape[-2]) - year[..., -1]
    return (2 * inflow @ xp.linalg.inv(staying))[..., 0, :]


def shape_penalty(data: CurveData, selectivity: Values, xp: ModuleType) -> Values:
    """On curves that should not fall with age, and on those that should catch no old fish."""
    logged = xp.log(selectivity + 1e-30)
    fall = xp.maximum(logged[..., :-1] - logged[..., 1:], 0.0)
    old = data.old_weights * selectivity / selectivity.max(axis=-1, keepdims=True)
    return (data.fall_weights * fall**3).sum(axis=(-2, -1)) + old.sum(axis=(-2, -1))
