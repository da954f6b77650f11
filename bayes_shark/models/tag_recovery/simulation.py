"""Simulated recoveries."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_shark.arrays import Array
from bayes_shark.errors import InputError, unknown_name
from bayes_shark.inputs.tag_data import GROUP
from bayes_shark.models.base import Simulation
from bayes_shark.models.parameters import true_values
from bayes_shark.models.tag_recovery import draws
from bayes_shark.models.tag_recovery.layout import Layout

if TYPE_CHECKING:
    from bayes_shark.models.tag_recovery.model import TagRecovery


def simulate(
    model: "TagRecovery", given: dict[str, Any], rng: np.random.Generator, *, capped: bool = True
) -> Simulation:
    """Unless ``capped``, counts follow the likelihood exactly, and may exceed the releases."""
    layout = Layout(model, pooled=False)
    values = _values(model, layout, given, rng)
    (course,) = draws.courses(layout, values)
    t, g, s = layout.possible_cells(layout.followed)
    mean = course.tags[layout.position(t, g, layout.stratum_region[s])] * course.chance[t, s]
    cells = pd.DataFrame(
        {
            "release_year": layout.years[layout.release_year[g]],
            "release_region": np.array(layout.regions)[layout.release_region[g]],
            "year": layout.years[t],
            layout.by: np.array(layout.strata)[s],
            "region": np.array(layout.regions)[layout.stratum_region[s]],
        }
    )
    keys = [key for key in cells if model.data.by_group or key not in GROUP]
    most = layout.released if capped else np.full(len(layout.released), np.inf)
    counts = _counts(mean, g, most, values["overdispersion"], rng)
    found = cells.assign(recovered=counts)[counts > 0].groupby(keys, as_index=False)["recovered"]
    deviation = course.deviation * values["effort_sd"][0, layout.fishing_fishery]
    truth = {name: values[name][0] for name in model.kind.priors} | {
        "movement": course.movement,
        "effort_deviation": draws.by_year_and_fishery(layout, deviation),
        "f_by_fishery": draws.by_year_and_fishery(layout, course.mortality),
        "f": draws.by_year_and_region(layout, course.mortality),
        "expected_recoveries": cells.assign(expected=mean),
    }
    return Simulation(model.replace(data=model.data._with_simulated(found.sum())), truth)


def _counts(
    mean: Array, group: Array, released: Array, overdispersion: Array, rng: np.random.Generator
) -> Array:
    """Independent counts, drawn again for any group that returned more tags than it had."""
    counts, again = np.zeros(len(mean), dtype=int), np.ones(len(mean), dtype=bool)
    while again.any():
        counts[again] = draws.draw_counts(mean[None, again], overdispersion, rng)[0]
        again = (np.bincount(group, counts, len(released)) > released)[group]
    return counts


def _values(
    model: "TagRecovery", layout: Layout, given: dict[str, Any], rng: np.random.Generator
) -> dict[str, Array]:
    known = [*model.kind.priors, "movement", "effort_deviation"]
    if faults := [
        unknown_name("parameter", key, known) for key in given if key.partition("[")[0] not in known
    ]:
        raise InputError(*faults)
    if model.family == "poisson" and given.get("overdispersion", 1) != 1:
        raise InputError('family = "poisson" has no overdispersion. Leave it out.')
    movement, deviation = given.pop("movement", None), given.pop("effort_deviation", None)
    values = true_values(model._plain_parameters(), given, 1, rng)
    if movement is not None:
        values["movement_share"] = _shares(layout, movement)[None]
    if deviation is not None:
        table = _matrix("effort_deviation", deviation, layout.years, layout.fisheries)
        cells = table[layout.fishing_year, layout.fishing_fishery]
        sd = values["effort_sd"][0, layout.fishing_fishery]
        if cells[sd == 0].any():
            raise InputError("effort_deviation must be zero for a fishery whose effort_sd is zero.")
        values["scaled_deviation"] = (cells / np.where(sd > 0, sd, 1))[None]
    return values


def _matrix(name: str, given: Any, rows: Any, columns: Any) -> Array:
    """A DataFrame is read by its labels, and anything else by position."""
    shape = len(rows), len(columns)
    try:
        if isinstance(given, pd.DataFrame):
            given = given.loc[list(rows), list(columns)]
        matrix = np.asarray(given, dtype=float)
    except (KeyError, TypeError, ValueError):
        matrix = np.array(np.nan)
    if matrix.shape not in (shape, ()) or not np.isfinite(matrix).all():
        raise InputError(
            f"{name}: give numbers in {shape[0]} rows ({rows[0]} to {rows[-1]}) and {shape[1]} "
            f"columns ({columns[0]} to {columns[-1]})."
        )
    return np.broadcast_to(matrix, shape)


def _shares(layout: Layout, given: Any) -> Array:
    movement = _matrix("movement", given, layout.regions, layout.regions)
    if (movement < 0).any() or not np.allclose(movement.sum(axis=1), 1, rtol=0, atol=1e-6):
        raise InputError("movement: each row must hold probabilities that add up to 1.")
    for origin, target in np.argwhere((movement > 0) & (layout.weights == 0)):
        raise InputError(
            f"movement: {layout.regions[target]!r} is not a neighbour of "
            f"{layout.regions[origin]!r}. Make that probability zero, or allow the move."
        )
    moving = movement * (1 - np.eye(len(movement)))
    left = 1 - np.cumsum(moving, axis=1) + moving
    return np.minimum(moving / np.maximum(left, 1e-300), 1)[tuple(layout.moves.T)]
