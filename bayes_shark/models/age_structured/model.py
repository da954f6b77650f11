"""The age- and sex-structured assessment of Rice, Harley & Kai (2014)."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import Field

from bayes_shark.arrays import Array
from bayes_shark.errors import Faults
from bayes_shark.inference.draws import Groups
from bayes_shark.inference.program import Program
from bayes_shark.inputs.sampled_reader import read_sampled_stock
from bayes_shark.inputs.sampled_stock import SampledStock
from bayes_shark.inputs.stock import Stock
from bayes_shark.inputs.stock_synthesis import LENGTH_FLOOR
from bayes_shark.models.age_structured import verification
from bayes_shark.models.age_structured.layout import Setup
from bayes_shark.models.age_structured.options import (
    Bins,
    Litter,
    Maturity,
    Selectivity,
    Sex,
)
from bayes_shark.models.age_structured.parameters import defaults
from bayes_shark.models.age_structured.profile import Profile
from bayes_shark.models.assessment.model import ASSESSMENT, AssessmentModel
from bayes_shark.models.base import Simulation
from bayes_shark.models.kind import Plan
from bayes_shark.models.life_history.beta import verify_beta
from bayes_shark.models.parameters import Parameter
from bayes_shark.validation import NonNegative, Positive, Share, generator

if TYPE_CHECKING:
    from bayes_shark.models.age_structured.fit import AgeStructuredFit  # noqa: F401

Unit = Literal["numbers", "weight"]
Timing = Share | Literal["year"]
Df = Annotated[float, Field(ge=0, le=1000)]
_MISSING: Any = None
_REQUIRED = ("plus_age", "female", "maturity", "litter_size", "selectivity")


class AgeStructured(AssessmentModel["AgeStructuredFit"]):
    """An age- and sex-structured assessment, fitted to catch, indices and lengths.

    The data come from ``read_stock``, ``read_sampled_stock`` or ``read_stock_synthesis``. Catch is
    in tonnes or thousands of fish, and body weight in kg. Priors may be given for ``R0``,
    ``steepness`` (or ``s_frac`` and ``beta``), ``sigma_r``, ``M``, ``M_multiplier``, ``initial_f``,
    ``q``, ``extra_sd``, ``theta``, and selectivity, as in ``"selectivity[F1, peak]"``.
    """

    _: KW_ONLY
    plus_age: Annotated[int, Field(ge=2, le=200)] = _MISSING
    #: With no ``male`` the model has one sex, which ``female`` describes.
    female: Sex = _MISSING
    male: Sex | None = None
    #: At birth; with one sex, at every age.
    female_share: Annotated[float, Field(gt=0, le=1)] = 0.5
    length_bins: Bins | tuple[NonNegative, ...] | None = None
    maturity: Maturity | tuple[Share, ...] = _MISSING
    litter_size: Positive | Litter | tuple[NonNegative, ...] = _MISSING
    #: Years from one litter to the next.
    breeding_cycle: Positive = 1.0

    recruitment: Literal["beverton_holt", "low_fecundity"] = "beverton_holt"
    #: The fraction of the year gone when recruits are counted and begin to grow.
    settlement: Annotated[float, Field(ge=0, le=0.95)] = 0.0
    #: True for every year with catch, false for none, or the first and last year.
    deviations: bool | tuple[int, int] = True
    #: The share of sigma_r²/2 that is taken from log recruitment in years with a deviation.
    bias_adjustment: Share = 1.0

    catch_in_numbers: tuple[str, ...] | None = None
    initial_catch: dict[str, NonNegative] | None = None
    initial_f: dict[str, NonNegative] | None = None
    initial_recruitment: Literal["curve", "unfished"] = "curve"
    max_f: Annotated[float, Field(ge=0.1, le=10)] = 4.0
    #: For each fleet and index, a curve or the name of the fleet or index that it mirrors.
    selectivity: dict[str, Selectivity | str] = _MISSING

    # Each of these three is by default what a Stock Synthesis file said.
    index_unit: Unit | dict[str, Unit] | None = None
    #: The fraction of the year gone (0.5 by default), or "year" for the mean through the year.
    index_timing: Timing | dict[str, Timing] | None = None  # type: ignore[assignment]
    #: Degrees of freedom of a Student's t on the log scale; 0 for lognormal, the default.
    index_df: Df | dict[str, Df] | None = None

    length_likelihood: Literal["multinomial", "dirichlet_multinomial"] = "multinomial"
    #: What the sample sizes of all fleets and years are scaled to add up to.
    length_total: Positive | None = None
    #: A multiplier of sample size, for all fleets or by fleet.
    length_weight: NonNegative | dict[str, NonNegative] = 1.0
    min_sample_size: NonNegative = 0.0
    length_floor: Annotated[float, Field(ge=1e-12, le=0.01)] = LENGTH_FLOOR

    f_measure: Literal["apical", "fleet_sum"] = "apical"
    #: Which years set the fleets' shares of F: how many of the last, or the first and last.
    msy_years: Annotated[int, Field(ge=1)] | tuple[int, int] = 3
    #: How many of the last years are averaged for the quantities named "current".
    current_years: Annotated[int, Field(ge=1)] = 5
    low_fecundity_msy: Literal["exact", "stock_synthesis"] = "exact"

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

    @property
    def _sexes(self) -> list[Sex]:
        return [sex for sex in (self.female, self.male) if sex]

    @cached_property
    def _setup(self) -> Setup:
        return Setup(self)

    def _for_index(self, option: str, index: str, default: Any = None) -> Any:
        if option == "index_timing":
            return self._setup.measure(index).timing
        return super()._for_index(option, index, default)

    def verify_options(self, faults: Faults) -> None:
        super().verify_options(faults)
        verification.verify(self, faults)
        verify_beta(self.priors, "shape", faults)

    def verify_priors(self, faults: Faults) -> None:
        super().verify_priors(faults)
        verification.verify_priors(self, faults)

    def cautions(self) -> list[str]:
        lengths_alone = not (self.data.indices or self._catch_only)
        return ([] if lengths_alone else super().cautions()) + verification.cautions(self)

    def shown_options(self) -> dict[str, Any]:
        setup, shown = self._setup, super().shown_options()
        measures = {name: setup.measure(name) for name in self.data.indices}
        found = {
            "catch_in_numbers": list(setup.in_numbers),
            "initial_catch": dict(setup.initial_catch),
            "index_unit": {name: item.unit for name, item in measures.items()},
            "index_timing": {
                name: "year" if item.timing < 0 else item.timing for name, item in measures.items()
            },
            "index_df": {name: item.df for name, item in measures.items() if item.df},
        }
        return shown | {name: value for name, value in found.items() if value}

    def parameters(self) -> list[Parameter]:
        return defaults(self)

    def _has_deviations(self) -> bool:
        return bool(self.deviations)

    def _priors_from_data(self) -> dict[str, Any]:
        return {"R0": self.priors_in_force["R0"]}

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

        return surviving(self, {}, size, rng) if self._catch_only else None

    def _program(self) -> Program:
        from bayes_shark.models.age_structured.program import program

        return program(self)

    def _derive(self, values: Mapping[str, Array], rng: np.random.Generator) -> Groups:
        from bayes_shark.models.age_structured.derived import derive

        return derive(self, values, rng)

    def _add_prior_draws(self, groups: Groups, size: int, rng: np.random.Generator) -> None:
        from bayes_shark.models.age_structured.simulation import add_prior_draws

        add_prior_draws(self, groups, size, rng)

    def simulate(
        self, parameters: Mapping[str, Any] | None = None, *, seed: int | None = None
    ) -> Simulation:
        """Simulate the indices and lengths, under this stock's catches, years and sample sizes.

        Parameters not given are drawn from their priors until the stock can supply the catches.
        """
        from bayes_shark.models.age_structured.simulation import simulate

        return simulate(self, parameters or {}, generator(seed))
