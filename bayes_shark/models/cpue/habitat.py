"""The habitat model: where each hook hangs, and the class of water that it fishes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from bayes_shark.arrays import Array
from bayes_shark.errors import Faults, InputError
from bayes_shark.inputs.sets import Sets
from bayes_shark.models.cpue.options import Habitat
from bayes_shark.models.cpue.variables import class_names, classify, combinations
from bayes_shark.validation import checked

_LIMITS: dict[str, tuple[Any, str]] = {
    "hooks_between_floats": (
        lambda x: (x >= 1) & (x <= 100) & (x % 1 == 0),
        "a whole number from 1 to 100",
    ),
    "float_line": (lambda x: x >= 0, "zero or more"),
    "branch_line": (lambda x: x >= 0, "zero or more"),
    "hook_spacing": (lambda x: x > 0, "above zero"),
    "sag_ratio": (lambda x: (x > 0) & (x < 1), "between 0 and 1"),
}


def hook_depths(
    *,
    hooks_between_floats: int,
    float_line: float,
    branch_line: float,
    hook_spacing: float,
    sag_ratio: float,
) -> Array:
    """The depth of each hook between two floats, if the main line hangs as a catenary.

    Parameters
    ----------
    hooks_between_floats : int
        The number of hooks.
    float_line, branch_line : float
        The lengths of line from a float to the main line, and from that to a hook, in metres.
    hook_spacing : float
        The length of main line from one hook to the next, in metres.
    sag_ratio : float
        The distance between the floats over the length of main line between them.

    Returns
    -------
    numpy.ndarray
        Depths in metres, from one float to the next.

    Examples
    --------
    >>> bs.hook_depths(
    ...     hooks_between_floats=3, float_line=20, branch_line=25, hook_spacing=50, sag_ratio=0.75
    ... ).round()
    array([ 85., 104.,  85.])
    """
    given = (hooks_between_floats, float_line, branch_line, hook_spacing, sag_ratio)
    faults = Faults()
    for (name, (allowed, wanted)), value in zip(_LIMITS.items(), given, strict=True):
        with faults.collecting():
            if not (np.isfinite(checked(name, value, float)) and allowed(value)):
                faults.add(f"{name} = {value!r}: it must be {wanted}.")
    faults.raise_any()
    hook = np.arange(1, hooks_between_floats + 1)
    return _depths(hook, *given[:-1], _flatness(sag_ratio))


def _flatness(sag_ratio: ArrayLike) -> Array:
    """The cotangent c of the line's slope at a float, from sag ratio = c asinh(1 / c)."""
    low, high = np.full(np.shape(sag_ratio), -40.0), np.full(np.shape(sag_ratio), 15.0)
    for _ in range(60):
        middle = (low + high) / 2
        slack = np.exp(middle) * np.arcsinh(np.exp(-middle)) < sag_ratio
        low, high = np.where(slack, middle, low), np.where(slack, high, middle)
    return np.exp(low)


def _depths(
    hook: Array,
    hooks: Array | int,
    floats: Array | float,
    branch: Array | float,
    spacing: Array | float,
    c: Array,
) -> Array:
    from_middle = 1 - 2 * hook / (hooks + 1)
    sag = spacing * (hooks + 1) / 2 * (np.hypot(1, c) - np.hypot(from_middle, c))
    return np.asarray(floats + branch + sag)


@dataclass(frozen=True)
class Exposure:
    """The share of each set's hooks in each kind of water."""

    #: Each set's row of ``shares``, whose columns are the kinds of water.
    codes: Array
    shares: sparse.csr_array
    #: For each kind, which preferences multiply in it. A most fished class has none.
    kinds: sparse.csr_array
    #: Each class fished: ``variable``, ``by``, ``level``, ``from``, ``hook_share``, ``position``.
    classes: pd.DataFrame

    @property
    def labels(self) -> list[str]:
        free = self.classes[self.classes["position"] >= 0]
        rows = free[["variable", "level", "by"]].itertuples(index=False)
        return [f"{variable}={level}" + (f" in {by}" if by else "") for variable, level, by in rows]


def exposure(habitat: Habitat, sets: Sets, effort: Array) -> Exposure:
    gear = _gear(habitat, sets)
    profiles = {
        name: np.column_stack([sets._numbers(sets._column(column)) for column in columns])
        for name, columns in habitat.profiles.items()
    }
    by, by_names = np.zeros(len(sets), dtype=int), [""]
    if habitat.by:
        by, by_names = sets._levels(sets._column(habitat.by))
    water = [column for profile in profiles.values() for column in profile.T]
    codes, first = combinations([by, *gear, *water], len(sets))
    hooks = gear[0][first].astype(int)
    row = np.repeat(np.arange(len(first)), hooks)
    at = first[row]
    hook = np.arange(len(row)) - (np.cumsum(hooks) - hooks)[row] + 1
    floats, branch, spacing = (lengths[at] for lengths in gear[1:4])
    depth = _depths(hook, hooks[row], floats, branch, spacing, _flatness(gear[4][first])[row])
    upper, part = _between(depth, np.array(habitat.depths))
    weight = (np.bincount(codes, effort) / hooks)[row]
    tables, positions, free = [], np.full((len(row), 2), -1), 0
    for slot, (name, profile) in enumerate(profiles.items()):
        breaks = getattr(habitat, f"{name}_breaks")
        above, below = profile[at, upper], profile[at, upper + 1]
        found = classify(above + part * (below - above), breaks)
        which, example = combinations([by[at], found], len(row))
        table = pd.DataFrame({"variable": name, "by": np.array(by_names)[by[at][example]]})
        table["level"] = np.array(class_names(breaks))[found[example]]
        table["from"] = np.array([np.nan, *breaks])[found[example]]
        table = _with_positions(table, np.bincount(which, weight), free)
        free += int((table["position"] >= 0).sum())
        positions[:, slot] = table["position"].to_numpy()[which]
        tables.append(table)
    kind, example = combinations(positions.T, len(row))
    shares = sparse.csr_array((1 / hooks[row], (row, kind)))
    has, slots = np.nonzero(positions[example] >= 0)
    places = (has, positions[example][has, slots])
    kinds = sparse.csr_array((np.ones(len(has)), places), (len(example), free))
    return Exposure(codes, shares, kinds, pd.concat(tables))


def _gear(habitat: Habitat, sets: Sets) -> list[Array]:
    faults, gear = Faults(), []
    for name, given in habitat.gear.items():
        if not isinstance(given, str):
            gear.append(np.full(len(sets), float(given)))
            continue
        with faults.collecting():
            column, (allowed, wanted) = sets._column(given), _LIMITS[name]
            gear.append(sets._numbers(column))
            sets._refuse(~allowed(gear[-1]), column, f"is not {wanted}, as {name} must be.")
    faults.raise_any()
    return gear


def _between(depth: Array, depths: Array) -> tuple[Array, Array]:
    """The profile's depth above each hook, and how far the hook is towards the next."""
    if depth.max() > 2 * depths[-1] - depths[-2] or depth.min() < 2 * depths[0] - depths[1]:
        raise InputError(
            f"the hooks hang from {depth.min():.0f} to {depth.max():.0f} m, well outside the "
            f"profiles' {depths[0]:g} to {depths[-1]:g} m. Add depths, or check the gear's units."
        )
    upper = np.clip(np.searchsorted(depths, depth) - 1, 0, len(depths) - 2)
    return upper, np.clip((depth - depths[upper]) / np.diff(depths)[upper], 0, 1)


def _with_positions(table: pd.DataFrame, hooks: Array, start: int) -> pd.DataFrame:
    """Number the classes, but for the most fished, to which the others are relative."""
    grouped = pd.Series(hooks).groupby(table["by"])
    free = ~table.index.isin(grouped.idxmax())
    position = np.where(free, start + np.cumsum(free) - 1, -1)
    return table.assign(hook_share=hooks / grouped.transform("sum"), position=position)
