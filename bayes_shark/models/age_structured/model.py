"""The age- and sex-structured assessment of Rice, Harley & Kai (2014)."""

from collections.abc import Mapping
from dataclasses import KW_ONLY
from functools import cached_property
from math import inf
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from pydantic import Field

from bayes_shark.errors import Faults
from bayes_shark.inference.draws import Groups
from bayes_shark.inference.program import Array, Parameter, Program
from bayes_shark.inputs.sampled_stock import SampledStock
from bayes_shark.inputs.stock import Stock
from bayes_shark.inputs.stock_synthesis import LENGTH_FLOOR
from bayes_shark.models.age_structured import verification
from bayes_shark.models.age_structured.layout import Setup
from bayes_shark.models.age_structured.options import (
    Bins,
    Index,
    Litter,
    Maturity,
    Selectivity,
    Sex,
)
from bayes_shark.models.base import Model
from bayes_shark.priors import Beta, Fixed, HalfNormal, LogNormal, Normal
from bayes_shark.validation import NonNegative, Positive, Share

if TYPE_CHECKING:
    from bayes_shark.models.age_structured.fit import AgeStructuredFit  # noqa: F401

_MISSING: Any = None
_REQUIRED = ("plus_age", "female", "maturity", "litter", "selectivity")


class AgeStructured(Model["AgeStructuredFit"]):
    """An age- and sex-structured assessment, fitted to catch, indices and lengths."""

    _: KW_ONLY
    plus_age: Annotated[int, Field(ge=2, le=200)] = _MISSING
    #: With no ``male`` the model has one sex, which ``female`` describes.
    female: Sex = _MISSING
    male: Sex | None = None
    #: At birth; with one sex, at every age.
    female_share: Annotated[float, Field(gt=0, le=1)] = 0.5
    length_bins: Bins | tuple[NonNegative, ...] | None = None
    maturity: Maturity | tuple[Share, ...] = _MISSING
    litter: Positive | Litter | tuple[NonNegative, ...] = _MISSING
    #: Years from one litter to the next.
    cycle: Positive = 1.0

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
    indices: dict[str, Index] | None = None

    length_likelihood: Literal["multinomial", "dirichlet_multinomial"] = "multinomial"
    #: What the sample sizes of all fleets and years are scaled to add up to.
    length_total: Positive | None = None
    #: A multiplier of sample size, for all fleets or by fleet.
    length_weight: NonNegative | dict[str, NonNegative] = 1.0
    min_sample_size: NonNegative = 0.0
    length_floor: Annotated[float, Field(ge=1e-12, le=0.01)] = LENGTH_FLOOR

    f_measure: Literal["apical", "fleet_sum"] = "apical"
    #: How many of the last years set the fleets' shares of F, for MSY and projections.
    msy_years: Annotated[int, Field(ge=1)] = 1
    #: How many of the last years are averaged for the quantities named "current".
    current_years: Annotated[int, Field(ge=1)] = 5
    low_fecundity_msy: Literal["exact", "stock_synthesis"] = "exact"

    _name = "age_structured"
    _label = "Age-structured assessment"
    _data_type = SampledStock
    _prior_names = (
        "R0",
        "steepness",
        "s_frac",
        "beta",
        "sigma_r",
        "M",
        "M_multiplier",
        "initial_f",
        "selectivity",
        "added_sd",
        "theta",
    )
    _fit_type = "bayes_shark.models.fit:Fit"

    def __post_init__(self) -> None:
        if type(self.data) is Stock:
            self.__dict__["data"] = SampledStock(self.data)
        super().__post_init__()

    @classmethod
    def _checked_options(cls, given: Mapping[str, Any], faults: Faults) -> dict[str, Any]:
        missing = [name for name in _REQUIRED if given.get(name) is None]
        for name in missing:
            faults.add(f"the option {name} is missing; give it.")
        return super()._checked_options(
            {k: v for k, v in given.items() if k not in missing}, faults
        )

    @property
    def _sexes(self) -> list[Sex]:
        return [sex for sex in (self.female, self.male) if sex]

    @cached_property
    def _setup(self) -> Setup:
        return Setup(self)

    def _verify(self, faults: Faults) -> None:
        verification.verify(self, faults)

    def _verify_priors(self, faults: Faults) -> None:
        verification.verify_priors(self, faults)

    def _cautions(self) -> list[str]:
        return verification.cautions(self)

    def _typical_r0(self) -> float:
        """The R0 at which the mean catch is a fifth of M times the unfished biomass."""
        life, data = self._setup.life, self.data
        numbers, weight = life.unfished, life.weight
        older = np.tile(life.ages > 0, len(life.birth_share))
        fish = np.average(weight[older], weights=numbers[older])
        tonnes = data.catch_matrix() @ np.where(
            np.isin(data.fleets, self._setup.in_numbers), fish, 1
        )
        return float(
            f"{5 * tonnes[tonnes > 0].mean() / life.adult_mortality / (numbers @ weight):.2g}"
        )

    def _default_parameters(self) -> list[Parameter]:
        setup, r0, initial = self._setup, self._typical_r0(), self.initial_f or {}
        low, years = self.recruitment == "low_fecundity", setup.deviation_years.tolist()
        terms, indices = setup.curves.estimated, self.data.indices
        dispersed = setup.length_fleets if self.length_likelihood != "multinomial" else []

        def optional(name: str, prior: Any, used: bool, about: str, **more: Any) -> Parameter:
            """Unused parameters stay in the graph, so that every model shares its code."""
            return Parameter(name, prior if used else Fixed(0.5), about, internal=not used, **more)

        return [
            Parameter(
                "R0",
                LogNormal(median=r0, sigma=1),
                "unfished recruits, in thousands",
                start=3 * r0,
                jitter=0.2,
            ),
            optional(
                "steepness",
                Beta(mean=0.55, sd=0.12, lower=0.2, upper=1),
                not low,
                "recruits at a fifth of unfished spawning output, over R0",
                domain=(0.2, 1),
            ),
            optional(
                "s_frac",
                Beta(mean=0.3, sd=0.12),
                low,
                "the share of pups' mortality that is density-dependent",
                domain=(0, 1),
            ),
            optional(
                "beta", LogNormal(median=2, sigma=0.4), low, "the shape of density dependence"
            ),
            optional("sigma_r", Fixed(0.3), bool(years), "SD of log recruitment about its curve"),
            Parameter(
                "M",
                Fixed(float(f"{setup.life.adult_mortality:.12g}")),
                "natural mortality of mature females; all ages and sexes scale with it",
                jitter=0.1,
            ),
            Parameter(
                "M_multiplier",
                Fixed(1.0),
                "a further factor on natural mortality at each age",
                "age",
                range(self.plus_age + 1),
                jitter=0.1,
            ),
            Parameter(
                "deviation_z",
                Normal(mean=0, sd=1),
                dim="deviation_year",
                labels=years,
                domain=(-inf, inf),
                jitter=0.2,
                internal=True,
            ),
            Parameter(
                "initial_f",
                [Fixed(f) for f in initial.values()],
                "F before the first year",
                "initial_fleet",
                list(initial),
                closed=True,
            ),
            Parameter(
                "selectivity",
                [setup.curves.default_prior(term) for term in terms],
                "a parameter of a selectivity curve",
                "selectivity_parameter",
                [term.label for term in terms],
                (-inf, inf),
                jitter=0.2,
            ),
            Parameter(
                "added_sd",
                HalfNormal(sigma=0.2),
                "SD whose square is added to an index's variance",
                "index",
                indices,
                closed=True,
            ),
            Parameter(
                "q_offset", None, dim="index", labels=indices, domain=(-inf, inf), internal=True
            ),
            Parameter(
                "theta",
                LogNormal(median=1, sigma=1.8),
                "effective sample size is about theta / (1 + theta) of that given",
                "length_fleet",
                dispersed,
            ),
        ]

    def _program(self) -> Program:
        from bayes_shark.models.age_structured.kernel.packing import pack

        graph = "bayes_shark.models.age_structured.graph:build"
        data = dict(
            zip(("layout_floats", "layout_integers"), pack(self._setup.layout), strict=True)
        )
        return Program(graph, self._parameters, data, start="mode")

    def _derive(self, values: Mapping[str, Array], rng: np.random.Generator) -> Groups:
        from bayes_shark.models.age_structured.derived import derive

        return derive(self, values, rng)
