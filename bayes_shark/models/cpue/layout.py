"""A standardisation worked out against its data: the sets, the designs and the reference."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.errors import Faults, InputError
from bayes_shark.inputs.sets import Sets
from bayes_shark.models.cpue import reference
from bayes_shark.models.cpue.design import Block, Design
from bayes_shark.models.cpue.families import FAMILIES, Presence
from bayes_shark.models.cpue.formula import YEAR, Atom, Term, parse
from bayes_shark.models.cpue.habitat import Exposure, exposure
from bayes_shark.models.cpue.options import Options, as_names
from bayes_shark.models.cpue.selection import Selection, by_year, effort_columns, select
from bayes_shark.models.cpue.variables import Variable, evaluate, resolved


@dataclass(frozen=True)
class Part:
    """The log catch rate, or the log odds of any catch."""

    #: What its parameters' names begin with.
    prefix: str
    design: Design
    #: The pooled value, from which the year effects depart.
    baseline: float
    #: Its place in the vector of all random effects.
    random: slice
    #: The rows of the grid that its sets leave open: those where nothing was caught.
    open_rows: Array

    def group_name(self, block: Block) -> str:
        """A random term's label: ``vessel``, or ``presence depth|vessel``."""
        name = str(block.term)[1:-1].removeprefix("1 | ").replace(" | ", "|")
        return self.prefix.replace("_", " ") + name


class Layout:
    def __init__(self, model: Options) -> None:
        self.family = FAMILIES[model.family]
        formulas = _formulas(model)
        self.terms = [term for terms in formulas.values() for term in terms]
        atoms = dict.fromkeys(a for term in self.terms for a in (*term.atoms, *term.group))
        water = (
            [model.data._column(name) for name in model.habitat.columns] if model.habitat else []
        )
        self.selection: Selection = select(model, [*(atom.column for atom in atoms), *water])
        sets, self.catch, self.effort = (
            self.selection.sets,
            self.selection.catch,
            self.selection.effort,
        )
        faults = Faults()
        self.variables: dict[Atom, Variable] = {}
        self.habitat: Exposure | None = None
        for atom in atoms:
            with faults.collecting():
                self.variables[atom] = evaluate(atom, sets)
        if model.habitat:
            with faults.collecting("habitat: "):
                self.habitat = exposure(model.habitat, sets, self.effort)
        faults.raise_any()
        self.year = self.variables[YEAR].codes
        self.years = np.array(self.variables[YEAR].values, dtype=int)
        self.totals = by_year(self.years[self.year], self.catch, self.effort)
        area = sets._column(model.area) if model.area else None
        self.grid = reference.make_grid(self.terms, self.variables, area, model.area_weights)
        self.parts: list[Part] = []
        for prefix, terms in formulas.items():
            option = "presence_formula" if prefix and model.presence_formula else "formula"
            with faults.collecting(f"{option}: "):
                self.parts.append(self._part(prefix, terms))
        faults.raise_any()

    def _part(self, prefix: str, terms: list[Term]) -> Part:
        caught, everything = self.catch > 0, np.ones(len(self.catch), dtype=bool)
        positive = self.family.positive and not prefix
        split_by = [self.habitat.codes] if self.habitat else []
        design = Design(terms, self.variables, caught if positive else everything, split_by)
        loose, blamed = reference.undetermined(design, self.grid)
        empty = np.bincount(self.grid.row_of, caught, self.grid.size) == 0
        open_rows = loose & empty & positive
        reference.refuse_undetermined(design, self.grid, loose & ~open_rows, blamed)
        if prefix:
            baseline = np.log((caught.sum() + 0.5) / ((~caught).sum() + 0.5))
        else:
            baseline = np.log(self.catch.sum() / self.effort[design.informing].sum())
        start = self.parts[-1].random.stop if self.parts else 0
        random = slice(start, start + design.size - design.fixed)
        return Part(prefix, design, float(baseline), random, open_rows)

    @property
    def groups(self) -> list[tuple[Part, Block]]:
        """The random terms, in the order of their SDs."""
        return [(part, block) for part in self.parts for block in part.design.random_blocks]

    @property
    def group_of(self) -> Array:
        """Which SD each random effect has."""
        sizes = np.array([len(block.labels) for _, block in self.groups], dtype=int)
        return np.repeat(np.arange(len(sizes)), sizes)

    @property
    def random_labels(self) -> list[str]:
        return [f"{p.group_name(b)}={label}" for p, b in self.groups for label in b.labels]

    def information(self) -> Array:
        """Roughly the precision that the data give each random effect. It affects only speed."""
        found = []
        for part in self.parts:
            design, centre = part.design, np.exp(part.baseline) * self.effort
            weight = self.family.information(centre) * design.informing
            if part.prefix:
                weight = Presence.information(np.full(len(centre), np.exp(part.baseline)))
            squares = design.matrix[:, design.fixed :].power(2)
            found.append(np.bincount(design.cell, weight) @ squares)
        return np.concatenate(found)

    @cached_property
    def unfished(self) -> reference.Unfished:
        return reference.unfished([part.design for part in self.parts], self.grid)

    @property
    def unknowns(self) -> dict[str, int]:
        """How many standard normal values of each kind the index needs, where no set informs it."""
        uncaught = int(self.parts[0].open_rows.sum())
        return {"standard_unfished": len(self.unfished.group_of), "standard_uncaught": uncaught}

    def keep_origin(self, other: Self) -> None:
        """Measure the effects from another layout's pooled catch rate and its average set."""
        for at, old in enumerate(other.parts):
            self.parts[at] = part = replace(self.parts[at], baseline=old.baseline)
            part.design.centre, part.design.means = old.design.centre, old.design.means


def crosses_area(model: Options, layout: Layout, formula: str) -> bool:
    """Whether year would still interact with the model's area under another formula."""
    weighted, sets = layout.grid.weighted, model.data
    area = sets._column(model.area) if model.area else weighted.column if weighted else None
    texts = filter(None, [formula, model.presence_formula])
    terms = [term for text in texts for term in _terms("formula", text, sets, Faults())]
    return any({"year", area} <= {atom.column for atom in t.group or t.atoms} for t in terms)


def _formulas(model: Options) -> dict[str, list[Term]]:
    """The terms of each part, with every fault in a name reported at once."""
    sets, faults, rule = model.data, Faults(), model.reporting_filter
    named = {"catch": [model.catch], "effort": effort_columns(model.effort, sets)}
    named["area"] = [model.area] if model.area else []
    named["habitat"] = model.habitat.columns if model.habitat else []
    named["reporting_filter"] = [*as_names(rule.trip), *filter(None, [rule.catch])] if rule else []
    for option, names in named.items():
        for name in names:
            with faults.collecting(f"{option}: "):
                sets._column(name)
    formulas = {"": _terms("formula", model.formula, sets, faults)}
    if model.presence_formula is not None:
        formulas["presence_"] = _terms("presence_formula", model.presence_formula, sets, faults)
    elif FAMILIES[model.family].has_presence():
        formulas["presence_"] = formulas[""]
    faults.raise_any()
    _verify_terms(model, formulas)
    return formulas


def _terms(option: str, formula: str, sets: Sets, faults: Faults) -> list[Term]:
    place = f"{option} = {formula[:80]!r}: "

    def resolve(atom: Atom) -> Atom:
        with faults.collecting(place):
            return resolved(atom, sets)
        return atom

    with faults.collecting(place):
        return parse(formula, resolve)
    return []


def _verify_terms(model: Options, formulas: Mapping[str, list[Term]]) -> None:
    if Term((YEAR,)) not in formulas[""]:
        raise InputError(
            f"formula = {model.formula!r} has no year term, so it gives no index. "
            'Begin it with "year +".'
        )
    catch = model.data._column(model.catch)
    for terms in formulas.values():
        if any(atom.column == catch for term in terms for atom in (*term.atoms, *term.group)):
            raise InputError(f"the catch, {catch!r}, cannot explain itself. Remove it as a term.")
    if model.habitat and model.habitat.by:
        by = Atom(model.data._column(model.habitat.by), basis="factor")
        if not {Term((by,)), Term((), (by,))} & set(formulas[""]):
            raise InputError(
                f"habitat.by = {by.column!r} makes preferences relative within each of its levels, "
                f"so the levels need effects of their own. Add factor({by.column}) to the formula."
            )
