"""One linear predictor: its columns, and a sparse matrix with a row for each distinct set."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations as subsets
from itertools import product

import numpy as np
import pandas as pd
from scipy import sparse

from bayes_shark.arrays import Array
from bayes_shark.errors import InputError
from bayes_shark.models.cpue.formula import YEAR, Atom, Term
from bayes_shark.models.cpue.variables import Variable, combinations

MOST_FIXED = 2_000
MOST_RANDOM = 10_000
MOST_ENTRIES = 60_000_000
#: The value of each variable in some rows, by its code. One that is left out is at its average.
Codes = Mapping[Atom, Array]


@dataclass(frozen=True)
class Block:
    """The columns of one term."""

    term: Term
    columns: slice
    labels: Sequence[str]
    #: The SD of the term's continuous part, by which its prior is scaled.
    spread: float
    #: The levels that have a column, for each factor of a fixed term.
    kept: Mapping[Atom, Array]
    #: The combinations of levels that have a column, for a random term.
    levels: pd.MultiIndex | None = None
    #: Whether its continuous variables enter about their means.
    centred: bool = True


class Design:
    """The columns run: years, other fixed effects, random effects.

    All but the years are centred on the sets that inform them, so that a year's effect is that of
    the average set. The centre is subtracted from the product, which keeps the matrix sparse.
    """

    def __init__(
        self,
        terms: Sequence[Term],
        variables: Mapping[Atom, Variable],
        informing: Array,
        split_by: Sequence[Array] = (),
    ) -> None:
        self.variables, self.informing = variables, informing
        self.has_year = Term((YEAR,)) in terms
        leading = Term((YEAR,) if self.has_year else ())
        self._terms = [leading, *(term for term in terms if term != leading)]
        self.blocks: list[Block] = []
        self.size = self.fixed = 0
        for term in self._terms:
            self.blocks.append(self._random(term) if term.group else self._fixed(term))
            self.size = self.blocks[-1].columns.stop
            self.fixed = self.fixed if term.group else self.size
        self.years = self.blocks[0].columns.stop if self.has_year else 0
        atoms = dict.fromkeys(atom for term in terms for atom in (*term.atoms, *term.group))
        keys = [variables[atom].codes for atom in (YEAR, *atoms)]
        #: Sets that share a row of the matrix are a cell. ``first`` is a set of each cell.
        self.cell, self.first = combinations([*keys, *split_by], len(informing))
        self._verify_size()
        codes = {atom: variables[atom].codes[self.first] for atom in atoms}
        pieces = [self.rows(block, codes, len(self.first)) for block in self.blocks]
        self.matrix = sparse.hstack(pieces, format="csr")
        self.counts = np.bincount(self.cell, informing)
        self.means = self.counts @ self.matrix / self.counts.sum()
        self.centre = np.where(np.arange(self.size) < self.blocks[0].columns.stop, 0, self.means)

    @property
    def random_blocks(self) -> list[Block]:
        return [block for block in self.blocks if block.term.group]

    def _fixed(self, term: Term) -> Block:
        kept, names, spread = {}, [], 1.0
        present = [set(other.atoms) for other in self._terms if not other.group]
        for atom in term.atoms:
            variable = self.variables[atom]
            if variable.basis is not None:
                width, spread = variable.basis.shape[1], spread * variable.spread
                names.append(
                    [f"{atom}.{at + 1}" if atom.basis else str(atom) for at in range(width)]
                )
                continue
            kept[atom] = np.arange(len(variable.values))
            rest = set(term.atoms) - {atom}
            # The commonest level is the reference, where a simpler term already stands for it.
            if term != self._terms[0] and (not rest or rest in present):
                kept[atom] = np.delete(kept[atom], np.bincount(variable.codes).argmax())
            if not len(kept[atom]):
                raise InputError(f"{atom} is the same for every set. Remove it from the formula.")
            names.append([f"{atom}={variable.values[at]}" for at in kept[atom].tolist()])
        stop = self.size + math.prod(map(len, names))
        if stop > MOST_FIXED:
            raise InputError(
                f"{term} takes the formula to {stop:,} coefficients, past the limit of "
                f"{MOST_FIXED:,}. Merge levels, or make it a random effect, as in (1 | vessel)."
            )
        labels = [":".join(parts) or "intercept" for parts in product(*names)]
        return Block(term, slice(self.size, stop), labels, spread, kept, None, self._centred(term))

    def _centred(self, term: Term) -> bool:
        """Centring x in area:x changes the model, unless area is there to absorb the shift."""
        present = [set(), *(set(other.atoms) for other in self._terms if not other.group)]
        lines = [atom for atom in term.atoms if not atom.basis]
        shifted = (some for size in range(len(lines)) for some in subsets(lines, size + 1))
        return all(set(term.atoms) - set(some) in present for some in shifted)

    def _random(self, term: Term) -> Block:
        groups = [self.variables[atom] for atom in term.group]
        _, first = combinations((group.codes for group in groups), len(self.informing))
        stop = self.size + len(first)
        if term == Term((), (YEAR,)):
            raise InputError(
                f"{term} adds nothing to the year effects. Remove it; for a slope that varies by "
                "year, write (0 + x | year)."
            )
        if len(first) < 2:
            raise InputError(f"{term} has one level, so it adds nothing. Remove it.")
        if stop - self.fixed > MOST_RANDOM:
            raise InputError(
                f"{term} takes the formula to {stop - self.fixed:,} random effects, past the "
                f"limit of {MOST_RANDOM:,}. Use coarser groups."
            )
        labels = [":".join(str(g.values[g.codes[row]]) for g in groups) for row in first]
        levels = pd.MultiIndex.from_arrays([group.codes[first] for group in groups])
        spread = math.prod(self.variables[atom].spread for atom in term.atoms)
        return Block(term, slice(self.size, stop), labels, spread, {}, levels)

    def _verify_size(self) -> None:
        bases = ([self.variables[atom].basis for atom in term.atoms] for term in self._terms)
        width = sum(math.prod(b.shape[1] for b in found if b is not None) for found in bases)
        if width * len(self.first) > MOST_ENTRIES:
            raise InputError(
                f"its matrix would hold {width * len(self.first):,} numbers, past the limit of "
                f"{MOST_ENTRIES:,}. Round the continuous columns, or bin them with cut()."
            )

    def rows(self, block: Block, codes: Codes, size: int) -> sparse.csr_array:
        """A term's columns, not centred, at any values of the variables."""
        index, value = np.zeros((size, 1), dtype=np.int64), np.ones((size, 1))
        if block.levels is not None:
            wanted = pd.MultiIndex.from_arrays([codes[atom] for atom in block.term.group])
            found = block.levels.get_indexer(wanted)[:, None]
            index, value = np.maximum(found, 0), value * (found >= 0)
        for atom in block.term.atoms:
            at, part, width = self._component(block, atom, codes.get(atom))
            index = (index[:, :, None] * width + at[:, None, :]).reshape(size, -1)
            value = (value[:, :, None] * part[:, None, :]).reshape(size, -1)
        starts = np.arange(size + 1) * index.shape[1]
        result = sparse.csr_array((value.ravel(), index.ravel(), starts), (size, len(block.labels)))
        result.eliminate_zeros()
        return result

    def _component(self, block: Block, atom: Atom, codes: Array | None) -> tuple[Array, Array, int]:
        """The positions and values of a variable's entries in each row, and its width."""
        variable = self.variables[atom]
        if variable.basis is not None:
            width = variable.basis.shape[1]
            values = np.zeros((1, width)) if codes is None else variable.basis[codes]
            return np.arange(width)[None], values + (0 if block.centred else variable.mean), width
        kept = block.kept[atom]
        if codes is None:
            counts = np.bincount(variable.codes, self.informing)
            return np.arange(len(kept))[None], counts[None, kept] / counts.sum(), len(kept)
        at = np.minimum(np.searchsorted(kept, codes), len(kept) - 1)
        return at[:, None], (kept[at] == codes)[:, None], len(kept)
