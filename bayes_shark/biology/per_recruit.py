"""Survivorship, spawners and yield per recruit, and equilibrium yield (Kleiber et al. 2001).

Ages run along the last axis from the age of recruitment, and any other axes are draws.
"""

from collections.abc import Callable
from dataclasses import dataclass
from types import ModuleType

import numpy as np

from bayes_shark.arrays import Array, Values
from bayes_shark.biology.recruitment import Curve
from bayes_shark.biology.search import maximise

#: Where Fmsy is first sought. Yield that is still rising at the end is taken to have no peak.
_GRID = np.concatenate([[0.0], np.geomspace(1e-3, 1e3, 31)])
_UNBOUNDED = 1e9
_LEAST_F = 1e-4
#: These find Fmsy to about one part in 10,000.
_COARSE_POINTS, _FINE_STEPS = 12, 21


def across(points: Array, each: Values) -> Array:
    """``points`` along a new first axis, to be combined with ``each`` draw's number."""
    return points.reshape(-1, *[1] * each.ndim)


def mean_alive(z: Values, xp: ModuleType = np) -> Values:
    """Mean numbers through a year or season, over those at its start."""
    return -xp.expm1(-z) / z


def best_f(
    gain: Callable[[Values], Values], each: Values, max_f: Values, xp: ModuleType = np
) -> Values:
    """The F up to ``max_f`` of greatest ``gain``: a coarse search over log F, then a fine one.

    ``each`` is anything with one number for each draw.
    """
    last = _COARSE_POINTS - 1
    spacing = xp.log(max_f / _LEAST_F) / last

    def f_at(place: Values) -> Values:
        return _LEAST_F * xp.exp(spacing * place)

    best = gain(f_at(across(np.arange(last + 1.0), each))).argmax(axis=0)
    low, high = xp.maximum(best - 1.0, 0), xp.minimum(best + 1.0, last)
    return f_at(maximise(lambda place: gain(f_at(place)), low, high, steps=_FINE_STEPS, xp=xp))


def survivorship(mortality: Values, xp: ModuleType = np) -> Values:
    """The share alive at the start of each age."""
    return xp.exp(mortality - xp.cumsum(mortality, axis=-1))


@dataclass(frozen=True)
class PerRecruit:
    """What one recruit amounts to, in a stock at equilibrium. Counts are at the year's start."""

    mortality: Values
    selectivity: Values
    #: What one animal adds to the spawners, and to the catch: 1, its weight or its pups.
    spawning: Values
    weight: Values
    #: The position of the oldest age, and whether that age holds all older animals too.
    last: Values
    plus_group: bool
    xp: ModuleType = np

    def at(self, f: Values) -> dict[str, Values]:
        """``spawners``, ``vulnerable`` stock and ``yield`` per recruit. F may be infinite."""
        xp = self.xp
        fishing = xp.minimum(f, _UNBOUNDED)[..., None] * self.selectivity
        total = self.mortality + fishing
        dying = -xp.expm1(-total)
        # Not ``survivorship``, whose subtraction would lose M beside a very large F.
        earlier = xp.concatenate([0 * total[..., :1], total[..., :-1]], axis=-1)
        beyond = xp.arange(total.shape[-1]) - xp.add(self.last, 0)[..., None]
        numbers = xp.exp(-xp.cumsum(earlier, axis=-1)) * (beyond <= 0)
        if self.plus_group:
            numbers = xp.where(beyond >= 0, numbers / dying, numbers)
        weighed = numbers * self.weight
        return {
            "spawners": (numbers * self.spawning).sum(axis=-1),
            "vulnerable": (weighed * self.selectivity).sum(axis=-1),
            "yield": (weighed * fishing / total * dying).sum(axis=-1),
        }

    def equilibrium(self, curve: Curve, f: Values) -> dict[str, Values]:
        """The same for the whole stock, with its ``recruits``."""
        each = self.at(f)
        recruits = curve.equilibrium(each["spawners"], self.xp)
        return {"recruits": recruits} | {name: recruits * value for name, value in each.items()}

    def fmsy(self, curve: Curve) -> Values:
        """The F of the greatest yield: infinite if yield never peaks, zero if there is none."""

        def gain(f: Values) -> Values:
            return self.equilibrium(curve, f)["yield"]

        xp, grid, end = self.xp, self.xp.add(_GRID, 0.0), len(_GRID) - 1
        # With many draws, the whole grid at once would take too much memory.
        best = (np.array([*map(gain, grid)]) if xp is np else gain(grid)).argmax(axis=0)
        low, high = grid[xp.maximum(best - 1, 0)], grid[xp.minimum(best + 1, end)]
        found = maximise(gain, low, high, xp=xp)
        return xp.where(best >= end, np.inf, xp.where(gain(found) > 0, found, 0.0))
