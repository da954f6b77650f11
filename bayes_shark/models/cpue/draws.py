"""What a fit keeps of its draws, worked out a block at a time to bound memory."""

from collections.abc import Mapping

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.inference.draws import Groups
from bayes_shark.models.cpue.equations import Equations
from bayes_shark.models.cpue.layout import Layout

type Draws = Mapping[str, Array]

#: The most numbers in one array of draws by rows.
BLOCK = 250_000
#: The most sets times draws for which each one's log likelihood is kept: 20 MB.
MOST_POINTWISE = 5_000_000


def blocks(count: int, width: int) -> list[slice]:
    """``count`` things in runs, each of which fits a block when every thing is ``width`` wide."""
    step = max(BLOCK // width, 1)
    return [slice(start, start + step) for start in range(0, count, step)]


def size_of(values: Draws) -> int:
    return len(values["year_effect"])


def thinned(values: Draws, most: int) -> dict[str, Array]:
    size = size_of(values)
    chosen = np.linspace(0, size - 1, min(most, size)).astype(int)
    return {name: array[chosen] for name, array in values.items()}


def log_likelihood(layout: Layout, values: Draws, sets: Array | slice) -> Array:
    """That of each of some sets' catches, as (draw, set)."""
    return Equations(layout, values).catches(sets).log_density(layout.catch[sets])


def add_log_likelihood(groups: Groups, layout: Layout, values: Draws) -> None:
    """Set by set, with both parts of a delta model together; or for many sets, only the total."""
    runs = blocks(len(layout.catch), size_of(values))
    logged = (log_likelihood(layout, values, run) for run in runs)
    if len(layout.catch) * size_of(values) > MOST_POINTWISE:
        total = sum((some.sum(axis=1) for some in logged), np.zeros(size_of(values)))
        groups.sample_stats["total_log_likelihood"] = total
        return
    # Probabilities and densities have different names, so that stacking cannot mix them.
    name = "count" if layout.family.counts else "amount"
    groups.log_likelihood[name] = (("set",), np.hstack(list(logged), dtype=np.float32))
    groups.observed_data[name] = (("set",), layout.catch)
