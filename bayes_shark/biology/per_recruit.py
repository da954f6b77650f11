"""Survivorship, spawners and yield per recruit, and equilibrium yield (Kleiber et al. 2001).

Ages run along the last axis from the age of recruitment, and any other axes are draws.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_shark.biology.recruitment import Curve
from bayes_shark.biology.search import maximise

#: Where Fmsy is first sought. Yield that is still rising at the end is taken to have no peak.
_GRID = np.concatenate([[0.0], np.geomspace(1e-3, 1e3, 31)])
_UNBOUNDED = 1e9


def survivorship(mortality: Any, xp: Any = np) -> Any:
    """The share alive at the start of each age."""
    return xp.exp(mortality - xp.cumsum(mortality, axis=-1))


@dataclass(frozen=True)
class PerRecruit:
    """What one recruit amounts to, in a stock at equilibrium. Counts are at the year's start."""

    mortality: Any
    selectivity: Any
    #: What one animal adds to the spawners, and to the catch: 1, its weight or its pups.
    spawning: Any
    weight: Any
    #: The position of the oldest age, and whether that age holds all older animals too.
    last: Any
    plus_group: bool
    xp: Any = np

    def at(self, f: Any) -> dict[str, Any]:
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

    def equilibrium(self, curve: Curve, f: Any) -> dict[str, Any]:
        """The same for the whole stock, with its ``recruits``."""
        each = self.at(f)
        recruits = curve.equilibrium(each["spawners"], self.xp)
        return {"recruits": recruits} | {name: recruits * value for name, value in each.items()}

    def fmsy(self, curve: Curve) -> Any:
        """The F of the greatest yield: infinite if yield never peaks, zero if there is none."""

        def gain(f: Any) -> Any:
            return self.equilibrium(curve, f)["yield"]

        xp, grid, end = self.xp, self.xp.add(_GRID, 0.0), len(_GRID) - 1
        # With many draws, the whole grid at once would take too much memory.
        best = (np.array([*map(gain, grid)]) if xp is np else gain(grid)).argmax(axis=0)
        low, high = grid[xp.maximum(best - 1, 0)], grid[xp.minimum(best + 1, end)]
        found = maximise(gain, low, high, xp=xp)
        return xp.where(best >= end, np.inf, xp.where(gain(found) > 0, found, 0.0))
