"""The description of a catch-rate standardisation."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.errors import Faults
from bayes_shark.inference.draws import Groups
from bayes_shark.inference.program import Program
from bayes_shark.inputs.names import spans
from bayes_shark.inputs.sets import Sets, read_sets
from bayes_shark.models.base import Model, Simulation
from bayes_shark.models.cpue.cautions import doubts
from bayes_shark.models.cpue.comparison import Comparison
from bayes_shark.models.cpue.options import Columns, Family, Habitat, ReportingFilter, is_delta
from bayes_shark.models.cpue.selection import account
from bayes_shark.models.kind import Kind, Plan
from bayes_shark.models.parameters import Parameter
from bayes_shark.validation import NonNegative

if TYPE_CHECKING:
    import pymc as pm

    from bayes_shark.models.cpue.fit import CpueFit  # noqa: F401
    from bayes_shark.models.cpue.layout import Layout

#: With more parameters than this, a low-rank mass matrix takes longer to learn than it saves.
_MOST_LOW_RANK = 120
_MANY_CELLS = 15_000


class CpueStandardization(Model["CpueFit"]):
    """An index of abundance from set-by-set records, with the effects of gear and place removed.

    ``data`` is what ``read_sets`` returns. The index is the expected catch rate of each year with
    all else held at one reference, scaled to a mean of 1 in every draw.
    """

    _: KW_ONLY
    #: The column of catch, and the column of effort or several whose product it is.
    catch: str = "catch"
    effort: Columns = "effort"
    formula: str = "year"
    family: Family = "negative_binomial"
    #: In a delta family, the terms for the chance of any catch. By default, ``formula``.
    presence_formula: str | None = None
    #: Leave out and count the sets with a missing value or no effort, instead of refusing them.
    drop_incomplete: bool = False
    #: The size of each area, where year interacts with area. By default they count equally.
    area_weights: dict[str, NonNegative] = field(default_factory=dict)
    #: The column that ``area_weights`` goes by, if year interacts with several factors.
    area: str | None = None
    reporting_filter: ReportingFilter | None = None
    habitat: Habitat | None = None
    #: What an assessment will call the index. By default, the name of the catch column.
    index_name: str | None = None

    kind = Kind(
        name="cpue",
        label="Catch-rate standardisation",
        data=Sets,
        reader=read_sets,
        files=("sets",),
        fit="bayes_shark.models.cpue.fit:CpueFit",
        analyses=(Comparison,),
        priors=(
            *("dispersion", "year_effect", "effect", "presence_year_effect", "presence_effect"),
            *("random_sd", "preference"),
        ),
    )

    @cached_property
    def _layout(self) -> "Layout":
        from bayes_shark.models.cpue.layout import Layout

        return Layout(self)

    def verify_options(self, faults: Faults) -> None:
        if self.presence_formula is not None and not is_delta(self.family):
            faults.add(
                f"presence_formula is for the delta families, and family = {self.family!r} has no "
                "presence part. Remove it, or use delta_lognormal or delta_gamma."
            )
        if self.habitat and is_delta(self.family):
            faults.add(
                "habitat scales the expected catch, which a delta family splits in two. "
                "Use negative_binomial or poisson."
            )
        if self.index_name is not None and not self.index_name.strip():
            faults.add("index_name is blank. Give a name, or remove it.")
        if not faults.found:
            with faults.collecting():
                _ = self._layout

    def verify_priors(self, faults: Faults) -> None:
        for item in self._parameters:
            if item.name in self.priors and not item.size:
                faults.add(f"prior for {item.name}: this model has no such terms. Remove it.")

    def parameters(self) -> Sequence[Parameter]:
        from bayes_shark.models.cpue.programs import default_parameters

        return default_parameters(self._layout)

    def _program(self) -> Program:
        from bayes_shark.models.cpue.programs import compiled_program

        return compiled_program(self._layout, self._parameters)

    def build(self) -> "pm.Model":
        """The plain PyMC model, set by set, to inspect or extend."""
        from bayes_shark.inference.graph import plain_model
        from bayes_shark.models.cpue.programs import plain_program

        return plain_model(plain_program(self._layout, self._parameters))

    def _derive(self, values: Mapping[str, Array], rng: np.random.Generator) -> Groups:
        from bayes_shark.models.cpue.draws import derive

        return derive(self._layout, values, rng)

    def simulate(
        self, parameters: Mapping[str, Any] | None = None, *, seed: int | None = None
    ) -> Simulation:
        """New catches for the sets in use. Parameters not given come from their priors.

        The truth holds the parameters and the ``index``.
        """
        from bayes_shark.models.cpue.draws import simulate

        return simulate(self, parameters or {}, seed)

    def plan(self) -> Plan:
        curved = self._layout.groups or self.habitat or self._zero_years
        # So many cells make each draw costly, but also make the posterior easy: all but normal.
        costly = len(self._layout.parts[0].design.first) > _MANY_CELLS
        many = sum(item.size for item in self._parameters) > _MOST_LOW_RANK * (2 if costly else 1)
        sampler = {
            **({"tune": 300, "draws": 500} if costly else {"tune": 500}),
            "target_accept": 0.9 if curved else 0.8,
            "adaptation": "diag" if many else "low_rank",
        }
        reason = "the SD of a random effect is far from normal" if self._layout.groups else ""
        return Plan(sampler=sampler, without_laplace=reason)

    @property
    def _zero_years(self) -> list[int]:
        totals = self._layout.totals
        return [int(year) for year in totals.index[totals["positive_sets"] == 0]]

    def cautions(self) -> list[str]:
        cautions = []
        if self._zero_years:
            cautions.append(
                f"Nothing was caught in {spans(self._zero_years)}. The data put only an upper "
                "limit on the index there; how far below it the value lies rests on the prior."
            )
        return [*cautions, *doubts(self)]

    def _reference(self) -> str:
        """What the index holds fixed, in a sentence."""
        grid = self._layout.grid
        shares = [
            f"{atom} ({'by area_weights' if atom == grid.weighted else 'equal weights'})"
            for atom in grid.strata
        ]
        averaged = f"is averaged over {' and '.join(shares)}, and " if shares else ""
        return f"The index {averaged}holds every other term at its average over the sets."

    def shown_options(self) -> dict[str, Any]:
        return {key: value for key, value in super().shown_options().items() if value != {}}

    def __repr__(self) -> str:
        used = f"Sets\n  {account(self._layout.selection)}. {self._reference()}"
        return super().__repr__().replace("\nOptions\n", f"\n{used}\nOptions\n", 1)
