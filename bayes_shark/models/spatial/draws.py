"""The population's equations in NumPy, for the draws of a fit."""

from collections.abc import Callable, Mapping

import numpy as np

from bayes_shark.analysis.base import Fitted
from bayes_shark.arrays import Array
from bayes_shark.models.spatial.population import Population
from bayes_shark.models.spatial.setup import Setup

#: About how many evenly spaced draws are run again for a table or a forecast.
RERUN_DRAWS = 400
#: Draws × periods × fleets × ages in a batch, so that memory does not grow with the draws.
_BATCH_VALUES = 1_000_000


def values_of(fit: Fitted, *, thinned: bool = False) -> dict[str, Array]:
    """The draws from which the population follows: all, or about ``RERUN_DRAWS``."""
    step = max(len(fit.draws("R0")) // RERUN_DRAWS, 1) if thinned else 1
    return {name: fit.draws(name)[::step] for name in fit.model._setup.needs}


def in_batches(
    setup: Setup, values: Mapping[str, Array], wanted: Callable[[Population], Mapping[str, Array]]
) -> dict[str, Array]:
    """What is ``wanted`` of each draw's population."""
    data = setup.model.data
    step = max(_BATCH_VALUES // (data.periods * len(data.fleets) * setup.model.ages), 1)
    with np.errstate(all="ignore"):
        parts = [
            wanted(setup.population({name: item[at : at + step] for name, item in values.items()}))
            for at in range(0, len(values["R0"]), step)
        ]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
