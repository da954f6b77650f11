"""What each term does to the catch rate, and what it did to the index."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd
from scipy import sparse, special

from bayes_shark.analysis.summaries import intervals
from bayes_shark.arrays import Array
from bayes_shark.models.cpue import reference
from bayes_shark.models.cpue.design import Block, Design
from bayes_shark.models.cpue.draws import Draws, blocks, thinned
from bayes_shark.models.cpue.equations import Equations
from bayes_shark.models.cpue.formula import YEAR, Atom
from bayes_shark.models.cpue.layout import Layout, Part

_DRAWS, _POINTS = 1000, 40
_EFFECTS = ["part", "term", "level", "x", "group", "median", "lower", "upper"]
_INFLUENCE = ["term", "year", "median", "lower", "upper"]


def effects(layout: Layout, values: Draws) -> pd.DataFrame:
    """Each term's multiplier of the catch rate (or of the odds), against the average set.

    An interaction includes the simpler terms within it, which mean little on their own.
    """
    values, tables = thinned(values, _DRAWS), []
    for part in layout.parts:
        design, coefficients = part.design, Equations(layout, values).coefficients(part)
        found = [_joint_effect(design, group, coefficients) for group in _joint_terms(design)]
        for block in design.random_blocks:
            own = coefficients[:, block.columns]
            average = 0 if block.term.atoms else own @ design.means[block.columns, None]
            multipliers = intervals(np.exp((own - average) * block.spread))
            found.append(
                pd.DataFrame({"term": str(block.term), "level": block.labels, **multipliers})
            )
        tables += [table.assign(part="presence" if part.prefix else "rate") for table in found]
    table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
    table = table.reindex(columns=_EFFECTS)
    return table.astype({"level": "str", "group": "str"}).fillna({"level": "", "group": ""})


def _joint_terms(design: Design) -> Iterator[list[Block]]:
    """For each widest set of columns that a fixed term has, the terms within it, widest last."""
    fixed = [block for block in design.blocks if block.term.atoms and not block.term.group]
    columns = [frozenset(atom.column for atom in block.term.atoms) for block in fixed]
    for own in dict.fromkeys(columns):
        if own != {"year"} and not any(own < other for other in columns):
            yield [block for block, used in zip(fixed, columns, strict=True) if used <= own]


def _joint_effect(design: Design, group: Sequence[Block], coefficients: Array) -> pd.DataFrame:
    variables = design.variables
    atoms = list(dict.fromkeys(atom for block in reversed(group) for atom in block.term.atoms))
    atoms.sort(key=lambda atom: (variables[atom].basis is None, atom != YEAR))
    axes = [a for at, a in enumerate(atoms) if a.column not in {b.column for b in atoms[:at]}]
    examples = [_examples(design, atom, atom == axes[0]) for atom in axes]
    crossed = (mesh.ravel() for mesh in np.meshgrid(*examples, indexing="ij"))
    sets = dict(zip((atom.column for atom in axes), crossed, strict=True))
    codes = {atom: variables[atom].codes[sets[atom.column]] for atom in atoms}
    rows = sparse.hstack([design.rows(b, codes, len(codes[axes[0]])) for b in group], format="csr")
    used = np.concatenate([np.r_[block.columns] for block in group])
    own = coefficients[:, used].T
    average = design.means[used] @ own
    table = pd.concat(
        pd.DataFrame(intervals(np.exp(rows[run] @ own - average).T))
        for run in blocks(rows.shape[0], len(coefficients))
    )
    shown = [np.asarray(variables[atom].values)[codes[atom]] for atom in axes]
    if variables[axes[0]].basis is None and axes[0] != YEAR:
        table["level"] = shown[0]
    else:
        table["x"] = shown[0].astype(float)
    table["group"] = [
        ", ".join(f"{a.column} {v if isinstance(v, str) else f'{v:.4g}'}" for a, v in others)
        for others in (zip(axes[1:], row[1:], strict=True) for row in zip(*shown, strict=True))
    ]
    # A level or combination that no set informs would show nothing but its prior.
    unseen = design.counts @ abs(design.matrix[:, used]) == 0
    return table.assign(term=" × ".join(atom.column for atom in axes))[abs(rows) @ unseen == 0]


def _examples(design: Design, atom: Atom, along: bool) -> Array:
    """A set at each level of a factor, or at several values of a continuous column."""
    variable = design.variables[atom]
    first = np.unique(variable.codes, return_index=True)[1]
    if variable.basis is None:
        return first
    shares = np.linspace(0, 1, _POINTS) if along else np.array([0.1, 0.5, 0.9])
    chosen = np.quantile(variable.codes, shares, method="nearest")
    if along:
        even = np.linspace(variable.values[0], variable.values[-1], _POINTS)
        chosen = np.append(chosen, np.searchsorted(variable.values, even[:-1]))
    return first[np.unique(chosen)]


def influence(layout: Layout, values: Draws) -> pd.DataFrame:
    """How far each term alone would move each year's catch rate (after Bentley et al. 2012).

    That is the term's average over the year's sets against its value at the reference, scaled to a
    geometric mean of 1. The index is the nominal rate with these roughly divided out.
    """
    values, moved = thinned(values, _DRAWS), dict[str, Array]()
    for part in layout.parts:
        for name, shift in _shifts(layout, part, values):
            moved[name] = moved.get(name, 0) + shift
    if layout.habitat:
        moved["habitat"] = _habitat_shift(layout, values["preference"])
    tables = [
        pd.DataFrame({"term": name, "year": layout.years, **intervals(np.exp(x - x.mean(0)).T)})
        for name, x in moved.items()
    ]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=_INFLUENCE)


def _shifts(layout: Layout, part: Part, values: Draws) -> Iterator[tuple[str, Array]]:
    """Each term's change to the log catch rate, as (year, draw)."""
    design, grid, equations = part.design, layout.grid, Equations(layout, values)
    coefficients = equations.coefficients(part)
    year = layout.year[design.first]
    sets = np.bincount(year, design.counts)
    share = design.counts / np.maximum(sets, 1)[year]
    fished = sparse.csr_array((share, (year, np.arange(len(year))))) @ design.matrix
    held = (grid.by_year @ reference.reference_rows(design, grid)).toarray()
    departure = (fished.toarray() - held - reference.held_at(design, grid)) * (sets > 0)[:, None]
    odds = grid.by_year @ equations.at_reference(part).T if part.prefix else None
    for group in _moving_together(design):
        used = np.concatenate([np.r_[block.columns] for block in group])
        shift = departure[:, used] @ coefficients[:, used].T
        if odds is not None:
            shift = special.log_expit(odds + shift) - special.log_expit(odds)
        yield " + ".join(str(block.term) for block in group), shift


def _moving_together(design: Design) -> list[list[Block]]:
    """The terms but year, each joined by those within it, whose share depends on the coding."""
    groups: list[list[Block]] = []
    for block in reversed(design.blocks[1:]):
        atoms = set(block.term.atoms)
        wider = (g for g in groups if not g[-1].term.group and atoms < set(g[-1].term.atoms))
        if not block.term.group and (found := next(wider, None)):
            found.insert(0, block)
        else:
            groups.append([block])
    return groups[::-1]


def _habitat_shift(layout: Layout, preference: Array) -> Array:
    design, equations = layout.parts[0].design, Equations(layout, {"preference": preference})
    total = np.zeros((len(layout.years), len(preference)))
    for run in blocks(len(design.first), len(preference)):
        logged = equations.log_preference(design.first[run]).T
        np.add.at(total, layout.year[design.first[run]], design.counts[run, None] * logged)
    return np.asarray(total / layout.totals["sets"].to_numpy()[:, None])


def preferences(classes: pd.DataFrame, preference: Array) -> pd.DataFrame:
    """Each class of water's multiplier of a hook's catch, against the most fished class."""
    draws = np.pad(preference, ((0, 0), (0, 1)))[:, classes["position"].to_numpy()]
    return (
        classes.drop(columns="position").reset_index(drop=True).assign(**intervals(np.exp(draws)))
    )
