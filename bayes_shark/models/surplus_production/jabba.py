"""JABBA's floor on the median depletion, and its soft bounds."""

from collections.abc import Mapping
from types import ModuleType

import numpy as np

from bayes_shark.arrays import Values

FLOOR = 0.001
LEAST_DEPLETION, MOST_DEPLETION = 0.02, 1.3
MOST_SD = {"process_sd": 0.2, "extra_sd": 1.0}
_PRECISION = 1000.0


def soft_bounds(depletion: Values, sds: Mapping[str, Values], xp: ModuleType = np) -> Values:
    """Normal penalties on the log excess, summed over each variable's first axis."""
    depletion = xp.maximum(depletion, 1e-100)
    excesses = [xp.log(depletion / xp.clip(depletion, LEAST_DEPLETION, MOST_DEPLETION))]
    excesses += [xp.log(xp.maximum(sd / MOST_SD[name], 1.0)) for name, sd in sds.items()]
    return -0.5 * _PRECISION * sum((excess**2).sum(axis=0) for excess in excesses)
