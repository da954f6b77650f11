"""The age- and sex-structured assessment of Rice, Harley & Kai (2014)."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.errors import Faults
from bayes_shark.inference.draws import Groups
from bayes_shark.inputs.sampled_reader import read_sampled_stock
from bayes_shark.inputs.sampled_stock import SampledStock
from bayes_shark.inputs.stock import Stock
from bayes_shark.models.age_structured import verification
from bayes_shark.models.age_structured.description import AgeDescription
from bayes_shark.models.age_structured.parameters import defaults
from bayes_shark.models.age_structured.profile import Profile
from bayes_shark.models.age_structured.setup import Setup
from bayes_shark.models.assessment.model import ASSESSMENT, AssessmentModel
from bayes_shark.models.base import Simulation
from bayes_shark.models.kind import Plan
from bayes_shark.models.life_history.beta import verify_beta
from bayes_shark.models.parameters import Parameter
from bayes_shark.validation import generator

if TYPE_CHECKING:
    from bayes_shark.inference.drawn import Drawn
    from bayes_shark.models.age_structured.fit import AgeStructuredFit  # noqa: F401
    from bayes_shark.models.builder import Builder

_REQUIRED = ("plus_age", "female", "maturity", "litter_size", "selectivity")


class AgeStructured(AgeDescription["AgeStructuredFit"]):
    """An age- and sex-structured assessment, fitted to catch, indices and lengths.

    The data come from ``read_stock``, ``read_sampled_stock`` or ``read_stock_synthesis``. Catch is
    in tonnes or thousands of fish, and body weight in kg. Priors may be given for ``R0``,
    ``steepness`` (or ``s_frac`` and ``beta``), ``sigma_r``, ``M``, ``M_multiplier``, ``initial_f``,
    ``q``, ``extra_sd``, ``theta``, and selectivity, as in ``"selectivity[F1, peak]"``.
    """

    kind = replace(
        ASSESSMENT,
        name="age_structured",
        label="Age-structured assessment",
        data=SampledStock,
        reader=read_sampled_stock,
        files=("catch", "index", "se", "cv", "lengths", "stock_synthesis"),
        priors=(
            *("R0", "steepness", "s_frac", "beta", "sigma_r", "M", "M_multiplier", "initial_f"),
            *("selectivity", "q", "extra_sd", "theta"),
        ),
        fit="bayes_shark.models.age_structured.fit:AgeStructuredFit",
        analyses=(*ASSESSMENT.analyses, Profile),
    )
    _by_index = (*AssessmentModel._by_index, "index_unit", "index_df")  # type: ignore[assignment]

    def __post_init__(self) -> None:
        if type(self.data) is Stock:
            self.__dict__["data"] = SampledStock(self.data)
        super().__post_init__()

    @classmethod
    def _checked_options(cls, given: Mapping[str, Any], faults: Faults) -> dict[str, Any]:
        missing = [name for name in _REQUIRED if name in given and given[name] is None]
        for name in missing:
            faults.add(f"the option {name} is missing; give it.")
        return super()._checked_options(
            {k: v for k, v in given.items() if k not in missing}, faults
        )

    @cached_property
    def stock(self) -> Stock:
        """The data, labelled in tonnes: the unit of MSY and projected catch, for any fleet."""
        stock: Stock = self.data if self.data.unit else self.data._with(unit="t")
        return stock

    @cached_property
    def _setup(self) -> Setup:
        return Setup(self)

    def _for_index(self, option: str, index: str, default: Any = None) -> Any:
        if option == "index_timing":
            return self._setup.measure(index).timing
        return super()._for_index(option, index, default)

    def verify_options(self, faults: Faults) -> None:
        super().verify_options(faults)
        verification.verify(self._setup, faults)
        verify_beta(self.priors, "shape", faults)

    def verify_priors(self, faults: Faults) -> None:
        super().verify_priors(faults)
        verification.verify_priors(self._setup, faults)

    def cautions(self) -> list[str]:
        lengths_alone = not (self.data.indices or self._catch_only)
        return ([] if lengths_alone else super().cautions()) + verification.cautions(self._setup)

    def shown_options(self) -> dict[str, Any]:
        setup, shown = self._setup, super().shown_options()
        measures = {name: setup.measure(name) for name in self.data.indices}
        timing = {
            name: "year" if item.timing < 0 else item.timing for name, item in measures.items()
        }
        found = {
            "catch_in_numbers": list(setup.in_numbers),
            "initial_catch": dict(setup.initial_catch),
            "index_unit": {name: item.unit for name, item in measures.items()},
            "index_timing": timing | dict.fromkeys(self._own_timing, "as read"),
            "index_df": {name: item.df for name, item in measures.items() if item.df},
        }
        return shown | {name: value for name, value in found.items() if value}

    def parameters(self) -> list[Parameter]:
        return defaults(self._setup)

    def _has_deviations(self) -> bool:
        return bool(self.deviations)

    def _changes_for(self, stock: Any) -> dict[str, Any]:
        changes, last = super()._changes_for(stock), int(stock.years[-1])
        if isinstance(self.deviations, tuple):
            first = self.deviations[0]
            changes["deviations"] = first <= last and (first, min(self.deviations[1], last))
            if first > last:
                changes["priors"]["sigma_r"] = None
        if isinstance(self.msy_years, tuple):
            # The years stay as they are until the peel reaches them.
            back = max(self.msy_years[1] - last, 0)
            changes["msy_years"] = [max(year - back, stock.first_year) for year in self.msy_years]
        if stock.lengths:
            # A survey's lengths keep its time of year after its index has gone.
            lost = set(self.data.indices) - {*stock.indices, *stock.fleets}
            timing = {name: self._setup.measure(name).timing for name in lost}
            changes["data"] = stock.with_lengths(stock.lengths.timed(timing))
        if self.length_total and stock.lengths:
            # The samples that are left keep their weight.
            before, after = (s.lengths.samples["sample_size"].sum() for s in (self.data, stock))
            changes["length_total"] = self.length_total * after / before
        if not stock.lengths and self.length_bins is None:
            changes["length_bins"] = self._setup.life.bins
        gone = set(self._setup.length_fleets) - set(stock.lengths.fleets if stock.lengths else ())
        changes["priors"] |= {f"theta[{name}]": None for name in gone}
        if gone == set(self._setup.length_fleets):
            changes["priors"]["theta"] = None
        return changes

    def plan(self) -> Plan:
        thin = 4 if self._setup.curves.estimated else 2
        return replace(
            super().plan(),
            # Where the stock is small the posterior narrows sharply, and no one step size serves.
            sampler={"max_halvings": 8, "tune": 500, "thin": thin},
            # The approximation's draws are independent, so half as many serve.
            laplace={"draws": 500},
            without_laplace="a catch-only fit is drawn exactly, and as quickly" * self._catch_only,
            start_at_mode=True,
        )

    @property
    def _catch_only(self) -> bool:
        return not (self.data.indices or self._setup.length_fleets)

    def exact_draws(self, size: int, rng: np.random.Generator) -> dict[str, Array] | None:
        from bayes_shark.models.age_structured.simulation import surviving

        return surviving(self._setup, {}, size, rng) if self._catch_only else None

    def graph(self, g: "Builder") -> None:
        from bayes_shark.models.age_structured.graph import build

        build(self._setup, g)

    def results(self, drawn: "Drawn") -> Groups:
        from bayes_shark.models.age_structured.results import posterior_groups

        return posterior_groups(self._setup, drawn)

    def prior_results(self, drawn: "Drawn") -> Groups:
        from bayes_shark.models.age_structured.results import prior_groups

        return prior_groups(self._setup, drawn)

    def simulate(
        self, parameters: Mapping[str, Any] | None = None, *, seed: int | None = None
    ) -> Simulation:
        """Simulate the indices and lengths, under this stock's catches, years and sample sizes.

        Parameters not given are drawn from their priors until the stock can supply the catches.
        """
        from bayes_shark.models.age_structured.simulation import simulate

        return simulate(self._setup, parameters or {}, generator(seed))
