"""What the options say about regions and fisheries: moves, shared q and reporting groups."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.errors import Faults, unknown_name
from bayes_shark.inputs.names import listed

type Members = Mapping[str, Sequence[str] | Mapping[str, float]]


def dirichlet_weights(
    regions: Sequence[str],
    neighbours: Mapping[str, Sequence[str]] | None,
    weights: Mapping[str, Mapping[str, float]],
) -> Array:
    """The prior weight of each move, from rows to columns; zero for one that is not allowed."""
    faults, at = Faults(), {name: number for number, name in enumerate(regions)}
    for option, given in (("neighbours", neighbours or {}), ("movement_weights", weights)):
        for name in (name for key, others in given.items() for name in (key, *others)):
            if name not in at:
                faults.add(f"{option}: {unknown_name('region', name, regions)}")
    if neighbours is not None and (absent := [name for name in regions if name not in neighbours]):
        faults.add(
            f"neighbours leaves out {listed(absent)}. List, for every region, where its fish may "
            "move in a year, with [] for nowhere."
        )
    faults.raise_any()
    matrix = np.ones((len(at), len(at))) if neighbours is None else np.eye(len(at))
    for origin, targets in (neighbours or {}).items():
        matrix[at[origin], [at[name] for name in targets]] = 1
    for origin, row in weights.items():
        for target, weight in row.items():
            if not matrix[at[origin], at[target]]:
                faults.add(
                    f"movement_weights: {target!r} is not a neighbour of {origin!r}. Remove the "
                    "weight, or allow the move."
                )
            matrix[at[origin], at[target]] = weight
    faults.raise_any()
    return matrix


def grouped(option: str, groups: Members, fisheries: Sequence[str]) -> tuple[list[str], Array]:
    """The groups' names, and each fishery's share in each. One not listed is its own group."""
    faults = Faults()
    members = [name for group in groups.values() for name in group]
    alone = [name for name in fisheries if name not in members]
    for group, names in groups.items():
        if group in alone:
            faults.add(f"{option}: {group!r} also names a fishery outside that group. Rename it.")
        if not names:
            faults.add(f"{option}: {group!r} is empty. List its fisheries, or remove it.")
        for name in names:
            if name not in fisheries:
                faults.add(f"{option}.{group}: {unknown_name('fishery', name, fisheries)}")
            elif members.count(name) > 1 and not isinstance(names, Mapping):
                faults.add(f"{option}: {name!r} is listed more than once. Keep it in one group.")
    faults.raise_any()
    everyone = {**groups, **{name: [name] for name in alone}}
    shares = np.zeros((len(fisheries), len(everyone)))
    for column, names in enumerate(everyone.values()):
        for name in names:
            shares[fisheries.index(name), column] = names[name] if isinstance(names, Mapping) else 1
    return list(everyone), shares / shares.sum(axis=1, keepdims=True)


@dataclass(frozen=True)
class Reporting:
    """The reporting rates, and which of them apply to each fishery in each year."""

    labels: list[str]
    #: Each distinct blend of rates, as the share of the reported tags that comes under each.
    blends: Array
    #: The blend, by year and fishery.
    blend_of: Array


def reporting(
    groups: Members,
    changes: Sequence[int] | Mapping[str, Sequence[int]],
    fisheries: Sequence[str],
    years: Array,
) -> Reporting:
    names, shares = grouped("reporting_groups", groups, fisheries)
    starts = changes if isinstance(changes, Mapping) else dict.fromkeys(names, changes)
    _check_changes(starts, names, years)
    labels: list[str] = []
    rate_of = np.zeros((len(years), len(names)), dtype=int)
    for column, name in enumerate(names):
        edges = [years[0], *sorted(set(starts.get(name, ()))), years[-1] + 1]
        for first, end in pairwise(edges):
            rate_of[first - years[0] : end - years[0], column] = len(labels)
            period = f"{first}-{end - 1}" if end - first > 1 else f"{first}"
            labels.append(f"{name} {period}" if len(edges) > 2 else name)
    known: dict[tuple[tuple[int, float], ...], int] = {}
    blend_of = np.zeros((len(years), len(fisheries)), dtype=int)
    for t, f in np.ndindex(blend_of.shape):
        blend = tuple((rate_of[t, group], shares[f, group]) for group in np.flatnonzero(shares[f]))
        blend_of[t, f] = known.setdefault(blend, len(known))
    blends = np.zeros((len(known), len(labels)))
    for row, blend in enumerate(known):
        for rate, share in blend:
            blends[row, rate] = share
    return Reporting(labels, blends, blend_of)


def _check_changes(starts: Mapping[str, Sequence[int]], names: list[str], years: Array) -> None:
    faults = Faults()
    for name, own in starts.items():
        if name not in names:
            faults.add(f"reporting_changes: {unknown_name('reporting group', name, names)}")
        for year in own:
            if not years[0] < year <= years[-1]:
                faults.add(
                    f"reporting_changes: a new period cannot start in {year}. Give a year after "
                    f"{years[0]}, and no later than {years[-1]}."
                )
    faults.raise_any()
