"""Simulated recoveries."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_shark.arrays import Array
from bayes_shark.errors import InputError, unknown_name
from bayes_shark.inputs.tag_data import GROUP, Tags
from bayes_shark.models.parameters import Parameter, true_values
from bayes_shark.models.tag_recovery import dynamics
from bayes_shark.models.tag_recovery.layout import Labels, Layout
from bayes_shark.models.tag_recovery.likelihood import draw_counts
from bayes_shark.priors import Normal


def simulate(
    layout: Layout,
    parameters: Sequence[Parameter],
    given: dict[str, ArrayLike],
    rng: np.random.Generator,
    *,
    capped: bool = True,
) -> tuple[Tags, dict[str, Any]]:
    """Data and their truth, for a layout that is not pooled.

    Unless ``capped``, counts follow the likelihood exactly, and may exceed the releases.
    """
    truth = _truth(layout, parameters, given, rng)
    design = layout.design
    by_fishery = dynamics.fishing_mortality(design, truth["q"], truth["effort_deviation"])
    f = by_fishery @ design.in_region
    loss = dynamics.loss_rate(f, truth["M"], truth["shedding"])
    tags = dynamics.tags_at_liberty(design, loss, truth["movement"], truth["initial_loss"])
    reported = dynamics.reporting(design, truth["reporting_rate"]) * by_fishery
    t, g, s = layout.possible_cells(layout.followed)
    j = layout.stratum_region[s]
    mean = tags[t, j, g] * dynamics.recovery_chance(design, reported, loss)[t, s]
    cells = pd.DataFrame(
        {
            "release_year": layout.years[layout.release_year[g]],
            "release_region": np.array(layout.regions)[layout.release_region[g]],
            "year": layout.years[t],
            layout.by: np.array(layout.strata)[s],
            "region": np.array(layout.regions)[j],
        }
    )
    keys = [key for key in cells if layout.data.by_group or key not in GROUP]
    most = layout.released if capped else np.full(len(layout.released), np.inf)
    counts = _counts(mean, g, most, truth["overdispersion"], rng)
    found = cells.assign(recovered=counts)[counts > 0].groupby(keys, as_index=False)["recovered"]
    z = dynamics.total_mortality(f, truth["M"])
    truth |= {"f_by_fishery": by_fishery, "f": f, "z": z, "survival": np.exp(-z)}
    truth["expected_recoveries"] = cells.assign(expected=mean)
    return layout.data._with_simulated(found.sum()), truth


def _counts(
    mean: Array, group: Array, released: Array, overdispersion: float, rng: np.random.Generator
) -> Array:
    """Independent counts, drawn again for any group that returned more tags than it had."""
    counts, again = np.zeros(len(mean), dtype=int), np.ones(len(mean), dtype=bool)
    while again.any():
        counts[again] = draw_counts(mean[again], overdispersion, rng)
        again = (np.bincount(group, counts, len(released)) > released)[group]
    return counts


def _truth(
    layout: Layout,
    parameters: Sequence[Parameter],
    given: dict[str, ArrayLike],
    rng: np.random.Generator,
) -> dict[str, Any]:
    """The values that are ``given``, and draws from the priors of the rest."""
    names = [item.name for item in parameters]
    known = [*dict.fromkeys(["overdispersion", *names]), "movement", "effort_deviation"]
    if faults := [
        unknown_name("parameter", key, known) for key in given if key.partition("[")[0] not in known
    ]:
        raise InputError(*faults)
    if "overdispersion" not in names and given.pop("overdispersion", 1) != 1:
        raise InputError('family = "poisson" has no overdispersion. Leave it out.')
    movement, deviation = given.pop("movement", None), given.pop("effort_deviation", None)
    drawn = true_values(parameters, given, 1, rng)
    truth = {"overdispersion": 1.0} | {name: values[0] for name, values in drawn.items()}
    shares = np.zeros(layout.weights.shape)
    moves = Parameter("share", layout.share_priors, dim="move", labels=range(len(layout.moves)))
    shares[*layout.moves.T] = moves.draw(1, rng)[0]
    sd = np.asarray(truth["effort_sd"])[layout.fishing_fishery]
    cells = sd * Normal(mean=0, sd=1).draw(len(sd), rng)
    if deviation is not None:
        table = _matrix("effort_deviation", deviation, layout.years, layout.fisheries)
        cells = table[layout.fishing_year, layout.fishing_fishery]
        if cells[sd == 0].any():
            raise InputError("effort_deviation must be zero for a fishery whose effort_sd is zero.")
    matrix = dynamics.movement_matrix(shares) if movement is None else _movement(layout, movement)
    return truth | {"movement": matrix, "effort_deviation": layout.by_year_and_fishery(cells)}


def _matrix(name: str, given: ArrayLike, rows: Labels, columns: Labels) -> Array:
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


def _movement(layout: Layout, given: ArrayLike) -> Array:
    movement = _matrix("movement", given, layout.regions, layout.regions)
    if (movement < 0).any() or not np.allclose(movement.sum(axis=1), 1, rtol=0, atol=1e-6):
        raise InputError("movement: each row must hold probabilities that add up to 1.")
    for origin, target in np.argwhere((movement > 0) & (layout.weights == 0)):
        raise InputError(
            f"movement: {layout.regions[target]!r} is not a neighbour of "
            f"{layout.regions[origin]!r}. Make that probability zero, or allow the move."
        )
    return np.array(movement)
