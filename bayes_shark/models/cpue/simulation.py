"""New catches for the same sets."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from bayes_shark.arrays import Array
from bayes_shark.errors import InputError
from bayes_shark.inputs.sets import Sets
from bayes_shark.models.cpue.draws import Draws
from bayes_shark.models.cpue.equations import Equations, index_of
from bayes_shark.models.cpue.layout import Layout
from bayes_shark.models.parameters import Parameter, true_values

_MOST_LOG_CATCH = 25.0


def simulate_sets(
    layout: Layout,
    parameters: Sequence[Parameter],
    given: Mapping[str, ArrayLike],
    rng: np.random.Generator,
) -> tuple[Sets, Draws]:
    """The sets with new catches, and the one draw of the parameters that gave them."""
    values = true_values(parameters, given, 1, rng)
    values["random_effect"] = rng.normal(0, values["random_sd"][:, layout.group_of])
    values["standard_unfished"] = rng.standard_normal((1, len(layout.unfished.group_of)))
    catches = Equations(layout, values).catches()
    if catches.level.max() > _MOST_LOG_CATCH:
        raise InputError(
            "These parameters give catches of more than 10^10 in a set. The default priors are "
            "too wide to simulate from here: give `effect` a value, or a narrower prior."
        )
    column = layout.selection.catch_column
    note = f"The catches in {column!r} are simulated."
    return layout.selection.sets._with(column, catches.draw(rng)[0].astype(float), note), values


def truth_of(values: Draws, layout: Layout, simulated: Layout) -> dict[str, Array]:
    """The index and the parameters, as the model of the simulated catches would have them."""
    equations = Equations(layout, values)
    truth = {"index": index_of(equations.catch_rate(known=True))[0]}
    truth |= {name: draw[0].copy() for name, draw in values.items() if draw.size}
    truth.pop("standard_unfished", None)
    # Year effects depart from the pooled rate of the data, which the new catches have moved.
    for old, new in zip(layout.parts, simulated.parts, strict=True):
        moved = equations.coefficients(old)[0] @ (new.design.centre - old.design.centre)
        if old.design.has_year:
            truth[f"{old.prefix}year_effect"] += old.baseline - new.baseline + moved
        else:
            truth[f"{old.prefix}effect"][0] += old.baseline - new.baseline + moved
    return truth
