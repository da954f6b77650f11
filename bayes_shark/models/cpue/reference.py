"""The fixed conditions at which years are compared, and whether the data can compare them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bayes_shark.arrays import Array
from bayes_shark.errors import Faults, InputError, unknown_name
from bayes_shark.inputs.names import listed
from bayes_shark.models.cpue.design import Block, Design
from bayes_shark.models.cpue.formula import YEAR, Atom, Term
from bayes_shark.models.cpue.variables import Variable, combinations

MOST_STRATA = 20_000


@dataclass(frozen=True)
class Grid:
    """Every year, crossed with the factors whose effects differ by year. Years vary slowest."""

    codes: dict[Atom, Array]
    #: The weight of each combination of those factors' levels. They add up to 1.
    weights: Array
    #: The row that each set falls in.
    row_of: Array
    #: The factor that has the user's weights.
    weighted: Atom | None

    @property
    def size(self) -> int:
        return len(self.codes[YEAR])

    @property
    def strata(self) -> list[Atom]:
        return [atom for atom in self.codes if atom != YEAR]

    @property
    def by_year(self) -> sparse.csr_array:
        """The matrix that averages the rows within each year."""
        weights = np.resize(self.weights, self.size)
        return sparse.csr_array((weights, (self.codes[YEAR], np.arange(self.size))))


@dataclass(frozen=True)
class Unfished:
    """The levels of random terms that are on the grid but have no sets, as an area in one year."""

    #: Which of the model's random terms each belongs to.
    group_of: Array
    #: For each design, the matrix that takes them to the rows of the grid.
    rows: list[sparse.csr_array]


def make_grid(
    terms: Sequence[Term],
    variables: Mapping[Atom, Variable],
    area: str | None,
    area_weights: Mapping[str, float],
) -> Grid:
    crossed = _crossed(terms, variables, fixed_only=False)
    weighted = _area(crossed, area) if area or area_weights else None
    strata = [
        atom
        for atom in crossed
        if atom == weighted or atom in _crossed(terms, variables) or _recurs(atom, variables)
    ]
    atoms = [YEAR, *strata]
    shape = [len(variables[atom].values) for atom in atoms]
    if math.prod(shape) > MOST_STRATA:
        raise InputError(
            f"year by {listed(strata)} makes {math.prod(shape):,} strata, past the limit of "
            f"{MOST_STRATA:,}. Merge levels, or cross fewer factors with year."
        )
    codes = dict(zip(atoms, np.indices(shape).reshape(len(shape), -1), strict=True))
    weights = np.ones(math.prod(shape[1:]))
    if weighted and area_weights:
        sizes = _sizes(weighted, variables[weighted].values, area_weights)
        weights = sizes[codes[weighted][: len(weights)]]
    row_of = np.ravel_multi_index([variables[atom].codes for atom in atoms], shape)
    return Grid(
        codes, weights / weights.sum(), np.asarray(row_of), weighted if area_weights else None
    )


def _crossed(
    terms: Sequence[Term], variables: Mapping[Atom, Variable], fixed_only: bool = True
) -> list[Atom]:
    products = [term.group or term.atoms for term in terms if not (fixed_only and term.group)]
    found = (atom for atoms in products if YEAR in atoms for atom in atoms if atom != YEAR)
    return [atom for atom in dict.fromkeys(found) if variables[atom].basis is None]


def _recurs(atom: Atom, variables: Mapping[Atom, Variable]) -> bool:
    """Whether a group's levels are fished in most years, as areas are and trips are not."""
    year, group = variables[YEAR], variables[atom]
    seen = len(combinations([year.codes, group.codes], len(year.codes))[1])
    return 2 * seen > len(year.values) * len(group.values)


def _area(crossed: Sequence[Atom], area: str | None) -> Atom:
    found = [atom for atom in crossed if area in (None, atom.column)]
    if not found:
        name = area or "area"
        raise InputError(
            f"areas are weighted only where year interacts with a factor. Add year:factor({name}) "
            f"or (1 | year:{name}) to the formula, or remove `area` and `area_weights`."
        )
    if len(found) > 1:
        raise InputError(f"year interacts with {listed(found)}. Name the one to weight in `area`.")
    return found[0]


def _sizes(atom: Atom, levels: Sequence[str] | Array, given: Mapping[str, float]) -> Array:
    faults = Faults()
    for key in given:
        if key not in levels:
            faults.add(f"area_weights: among the sets used, {unknown_name(str(atom), key, levels)}")
    if absent := [level for level in levels if level not in given]:
        faults.add(f"area_weights has no weight for {listed(absent)}. Give one; 0 leaves it out.")
    elif not any(given.values()):
        faults.add("area_weights are all zero. Give each area's size.")
    faults.raise_any()
    return np.array([given[level] for level in levels], dtype=float)


def reference_rows(design: Design, grid: Grid) -> sparse.csr_array:
    """The design at each row of the grid, with every other term at its average over the sets."""

    def rows(block: Block) -> sparse.csr_array:
        if on_grid(block, grid):
            return design.rows(block, grid.codes, grid.size)
        return sparse.csr_array((grid.size, len(block.labels)))

    return sparse.hstack([rows(block) for block in design.blocks], format="csr")


def held_at(design: Design, grid: Grid) -> Array:
    """What to add to each of ``reference_rows``: the averages, which no row need repeat."""
    held = design.means.copy()
    for block in design.blocks:
        if on_grid(block, grid):
            held[block.columns] = 0
    return np.asarray(held)


def on_grid(block: Block, grid: Grid) -> bool:
    """Whether a term varies over the grid."""
    if block.term.group:
        return all(atom in grid.codes for atom in block.term.group)
    return any(atom in grid.codes for atom in block.term.atoms)


def unfished(designs: Sequence[Design], grid: Grid) -> Unfished:
    group_of: list[int] = []
    places: list[list[tuple[int, int]]] = [[] for _ in designs]
    terms = [(at, block) for at, design in enumerate(designs) for block in design.random_blocks]
    for group, (at, block) in enumerate(terms):
        if on_grid(block, grid) and not block.term.atoms:
            rows = np.flatnonzero(designs[at].rows(block, grid.codes, grid.size).sum(axis=1) == 0)
            level, first = combinations((grid.codes[a][rows] for a in block.term.group), len(rows))
            places[at] += zip(rows, len(group_of) + level, strict=True)
            group_of += [group] * len(first)
    shape = (grid.size, len(group_of))
    matrices = [
        sparse.csr_array((np.ones(len(pairs)), np.array(pairs, dtype=int).reshape(-1, 2).T), shape)
        for pairs in places
    ]
    return Unfished(np.array(group_of, dtype=int), matrices)


def pools(grid: Grid, open_rows: Array) -> tuple[sparse.csr_array, Array]:
    """The matrix that averages pools of the other rows, and the pool that each row borrows from.

    A row's pool is its own stratum, or all strata if that has fewer than three other years.
    """
    strata, known = len(grid.weights), np.flatnonzero(~open_rows)
    pool = np.concatenate([known % strata, np.full(len(known), strata)])
    sizes, stratum = np.bincount(pool), np.arange(grid.size) % strata
    matrix = sparse.csr_array((1 / sizes[pool], (pool, np.tile(known, 2))), (strata + 1, grid.size))
    return matrix, np.where(sizes[stratum] > 2, stratum, strata)


def undetermined(design: Design, grid: Grid) -> tuple[Array, list[Term]]:
    """The rows of the grid that only the prior would settle, and the terms to blame."""
    fixed = design.matrix[:, : design.fixed]
    gram = (fixed.T @ (fixed * (design.counts > 0)[:, None])).toarray()
    scale = np.sqrt(np.where(np.diag(gram) > 0, np.diag(gram), 1))
    sizes, directions = np.linalg.eigh(gram / scale / scale[:, None])
    free = directions[:, sizes < 1e-11 * sizes[-1]]
    rows, held = reference_rows(design, grid)[:, : design.fixed], held_at(design, grid)
    moved = rows @ (free / scale[:, None]) + held[: design.fixed] / scale @ free
    loose = np.linalg.norm(moved, axis=1) > 1e-7
    involved = np.abs(free @ moved[loose.argmax()])
    blocks = [block for block in design.blocks[1:] if not block.term.group]
    return loose, [b.term for b in blocks if involved[b.columns].max() > 1e-4 * involved.max()]


def refuse_undetermined(design: Design, grid: Grid, loose: Array, terms: Sequence[Term]) -> None:
    rows = np.flatnonzero(loose & np.resize(grid.weights > 0, grid.size))
    if not len(rows):
        return
    empty = np.setdiff1d(rows, grid.row_of)
    if len(empty) and any(YEAR in term.atoms for term in terms):
        levels = [(design.variables[atom].values, codes) for atom, codes in grid.codes.items()]
        cells = [" ".join(values[codes[row]] for values, codes in levels) for row in empty]
        crossed = ":".join(map(str, grid.codes))
        raise InputError(
            f"there are no sets in {listed(cells)}, so a fixed {crossed} leaves the index unknown. "
            f"Write it as (1 | {crossed}), which fills such gaps, or merge levels."
        )
    among = "sets" if design.informing.all() else "sets with a catch"
    raise InputError(
        f"the {among} cannot tell the effect of year from that of {listed(terms)}, so the index "
        "would come from the prior. Remove the term, merge its levels, or split the series."
    )
