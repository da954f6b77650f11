"""The surplus production model: its options and its default priors."""

import math
import re
from collections.abc import Mapping
from dataclasses import KW_ONLY, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from bayes_shark.arrays import Array
from bayes_shark.biology.production import shape_exponent
from bayes_shark.errors import Faults, InputError, SamplingError, unknown_name
from bayes_shark.inference.draws import Groups
from bayes_shark.inputs.sampled_stock import SampledStock
from bayes_shark.inputs.stock import Stock
from bayes_shark.models.assessment.model import ASSESSMENT, AssessmentModel
from bayes_shark.models.base import Simulation
from bayes_shark.models.kind import Plan
from bayes_shark.models.parameters import Parameter
from bayes_shark.models.surplus_production.draws import surviving
from bayes_shark.models.surplus_production.population import Setup
from bayes_shark.priors import Fixed, InverseGammaVariance, LogNormal, Prior, Uniform
from bayes_shark.validation import Positive, generator, required

if TYPE_CHECKING:
    from bayes_shark.inference.drawn import Drawn
    from bayes_shark.models.builder import Builder
    from bayes_shark.models.surplus_production.fit import ProductionFit  # noqa: F401


DEFAULT_BMSY_K = 0.4
STATUS_QUANTITIES = ("depletion", "b_bmsy", "f_fmsy")
_SHAPES = {"bmsy_k": ("Bmsy/K", 1.0), "shape_exponent": ("exponent of the curve", math.inf)}
_STATUS_KEY = re.compile(r"(\w+)\[(\d{1,4})\]")


class SurplusProduction(AssessmentModel["ProductionFit"]):
    """A Schaefer, Fox or Pella-Tomlinson model of a stock's biomass, fitted to catch and indices.

    Biomass and MSY are in the unit of the catch, and F is the harvest rate, catch over biomass.
    ``r`` is the greatest growth rate per year at every shape, so that Fmsy is ``r / 2``.

    Parameters
    ----------
    data : Stock
        The catch and indices, from `read_stock`. With no index the priors decide the result.
    shape : {"schaefer", "fox", "pella"}
        The production curve. Bmsy/K is 0.5, about 0.37, or ``bmsy_k``.
    bmsy_k : float, optional
        The fixed Bmsy/K of a ``"pella"`` shape; 0.4 by default.
    process_error : bool
        Whether biomass has a lognormal error each year.
    catch_cv : float, optional
        The CV of lognormal error in the catch: by default none, or 0.1 under JABBA's conventions.
    mean_weight : dict
        For each fleet recorded in numbers, the weight of one recorded unit, in the catch's unit.
    conventions : "jabba", optional
        Follow JABBA's equations and default priors, to reproduce a JABBA run.
    priors : dict
        Priors that replace the defaults, for ``K``, ``r``, ``initial_depletion``, ``process_sd``,
        ``q``, ``extra_sd`` and ``early_catch``; for ``bmsy_k`` or ``shape_exponent``, to estimate a
        ``"pella"`` shape; and for status in a chosen year, as ``"depletion[2005]"``,
        ``"b_bmsy[2005]"`` or ``"f_fmsy[2005]"``. Printing the model shows those in force.

    Examples
    --------
    >>> stock = bs.load_spec("north-pacific").model().data  # or bs.read_stock(...)
    >>> model = bs.SurplusProduction(
    ...     stock, shape="fox", priors={"r": bs.LogNormal(median=0.34, cv=0.3)}
    ... )
    >>> fit = model.fit(seed=1, progress=False)
    >>> status = fit.status()

    References
    ----------
    Kleiber, P., Clarke, S., Bigelow, K., Nakano, H., McAllister, M. and Takeuchi, Y. (2009). North
    Pacific blue shark stock assessment. NOAA Technical Memorandum NMFS-PIFSC-17.

    Winker, H., Carvalho, F. and Kapur, M. (2018). JABBA: Just Another Bayesian Biomass Assessment.
    Fisheries Research 204, 275-288.
    """

    data: Stock = required()
    _: KW_ONLY
    shape: Literal["schaefer", "fox", "pella"] = "schaefer"
    bmsy_k: Annotated[float, Field(ge=0.05, le=0.95)] | None = None
    process_error: bool = True
    catch_cv: Annotated[float, Field(ge=0, le=2)] | None = None
    mean_weight: dict[str, Positive] = field(default_factory=dict)
    conventions: Literal["jabba"] | None = None

    kind = replace(
        ASSESSMENT,
        name="surplus_production",
        label="Surplus production assessment",
        derived=STATUS_QUANTITIES,
        fit="bayes_shark.models.surplus_production.fit:ProductionFit",
        priors=(
            *("K", "r", "initial_depletion", "process_sd", "q", "extra_sd", "early_catch"),
            *_SHAPES,
            *STATUS_QUANTITIES,
        ),
    )

    @property
    def _jabba(self) -> bool:
        return self.conventions == "jabba"

    @property
    def _shape_keys(self) -> list[str]:
        return [name for name in _SHAPES if name in self.priors]

    @property
    def _catch_cv(self) -> float:
        return 0.1 * self._jabba if self.catch_cv is None else self.catch_cv

    @cached_property
    def _setup(self) -> Setup:
        unknown = int(self.stock.catch_years[0] - self.stock.first_year)
        weights = [self.mean_weight.get(fleet, 1.0) for fleet in self.stock.fleets]
        exponent = 2.0 if self.shape == "schaefer" else 1.001 if self._jabba else 1.0
        if self.shape == "pella":
            exponent = float(shape_exponent(self.bmsy_k or DEFAULT_BMSY_K))
        cv = self._catch_cv
        return Setup(
            catch=np.pad(self.stock.catch_matrix() @ weights, (unknown, 0)),
            unknown_years=unknown,
            # JABBA uses the CV as the log-scale SD.
            catch_sigma=cv if self._jabba else math.sqrt(math.log1p(cv**2)),
            shape=self._shape_keys[0] if self._shape_keys else exponent,
            process_error=self.process_error,
            jabba=self._jabba,
        )

    def _default_min_se(self, error: str) -> float:
        if self._jabba:
            return {"reported": 0.001, "estimated": 0.1}.get(error, 0.0)
        return super()._default_min_se(error)

    def verify_options(self, faults: Faults) -> None:
        super().verify_options(faults)
        for fleet in self.mean_weight:
            if fleet not in self.stock.fleets:
                faults.add(f"mean_weight: {unknown_name('fleet', fleet, self.stock.fleets)}")
        self._verify_units(faults)
        shapes = [f"a prior on {key}" for key in self._shape_keys]
        shapes += [f"bmsy_k = {self.bmsy_k}"] * (self.bmsy_k is not None)
        if shapes and self.shape != "pella":
            faults.add(f'{shapes[0]} needs shape = "pella", not "{self.shape}". Change either.')
        if len(shapes) > 1:
            faults.add(f"{' and '.join(shapes)} each set the shape. Keep one.")
        if "process_sd" in self.priors and not self.process_error:
            faults.add("process_sd has a prior, but process_error is false. Remove either.")
        if self.priors.get("process_sd") == Fixed(0):
            faults.add(
                "process_sd is fixed at zero. For no process error, set process_error false."
            )
        if "early_catch" in self.priors and not self._setup.unknown_years:
            faults.add(
                "early_catch has a prior, but no catch is unknown. Give the data first_year."
            )
        if not self._setup.catch.any():
            faults.add("the catch is zero in every year, so nothing gives the stock a scale.")
        for key, prior in self._derived_priors().items():
            if fault := self._status_fault(key, prior):
                faults.add(f"prior for {key}: {fault}")

    def _verify_units(self, faults: Faults) -> None:
        """Fleets that a Stock Synthesis file records in numbers cannot just be added."""
        if not isinstance(self.stock, SampledStock):
            return
        units = self.stock.series.query("kind == 'catch'").set_index("name")["unit"]
        counted = [name for name in units.index[units == "numbers"] if name not in self.mean_weight]
        if counted and (units == "weight").any():
            faults.add(
                f"the catch of {', '.join(counted)} is in numbers, and the rest in weight. "
                "Give each a mean_weight."
            )

    def _status_fault(self, key: str, prior: Prior) -> str:
        years, match = self.stock.years, _STATUS_KEY.fullmatch(key)
        if not match or int(match[2]) not in years:
            example = f'"{key.partition("[")[0]}[{years[-1]}]"'
            return f"name a year from {years[0]} to {years[-1]}, as in {example}."
        at = int(match[2]) - years[0]
        if match[1] == "f_fmsy" and at >= self._setup.unknown_years and not self._setup.catch[at]:
            return "the catch in that year is zero, and so is F. Choose another year."
        sampled = self.stock.indices or self.extensions
        if isinstance(prior, Fixed) or not prior.proper or (sampled and not prior.smooth):
            return (
                f"{prior!r} has hard edges, which the sampler cannot follow on a derived "
                "quantity. Use a smooth prior, such as LogNormal(interval=(low, high))."
            )
        return ""

    def parameters(self) -> list[Parameter]:
        scale = LogNormal(median=8 * float(self._setup.catch.max()), cv=1)
        found = [
            Parameter("K", scale, "carrying capacity, in the unit of the catch"),
            Parameter(
                "r", LogNormal(median=0.2, sigma=0.5), "intrinsic rate of increase, per year"
            ),
            Parameter("initial_depletion", LogNormal(median=0.9, cv=0.25), "B/K in the first year"),
        ]
        for name in self._shape_keys:
            about, most = _SHAPES[name]
            found.append(Parameter(name, None, about, domain=(0.0, most)))
        if self.process_error:
            prior = InverseGammaVariance(shape=4, scale=0.01)
            found.append(Parameter("process_sd", prior, "log-scale SD of process error"))
        if self._setup.unknown_years:
            early = LogNormal(
                median=float(self._setup.catch[self._setup.catch > 0][:5].mean()), cv=1
            )
            found.append(Parameter("early_catch", early, "mean catch in the years without records"))
        # Sensitivity studies often fix these, which then compiles nothing.
        found = [replace(item, one_graph=True) for item in found]
        if not self._jabba:
            return found + self.index_parameters()
        # JABBA's penalty above 1 has cut the density by e^25 at this bound, which gives it draws.
        vague = InverseGammaVariance(shape=0.001, scale=0.001, upper=1.25)
        return found + self.index_parameters(Uniform(), vague)

    def _total_catch(self) -> Array:
        return self._setup.catch

    def _changes_for(self, stock: Stock) -> dict[str, Any]:
        changes = super()._changes_for(stock)
        for key in self._derived_priors():
            if int(key.removesuffix("]").partition("[")[2]) > stock.years[-1]:
                changes["priors"][key] = None
        return changes

    def shown_options(self) -> dict[str, object]:
        shown = super().shown_options() | {"catch_cv": self._catch_cv}
        if self.shape == "pella" and not self._shape_keys:
            shown["bmsy_k"] = self.bmsy_k or DEFAULT_BMSY_K
        return shown

    def plan(self) -> Plan:
        # Without process error the posterior near collapse is a thin ridge, which mixes slowly.
        sampler = {"tune": 200} if self.process_error else {"tune": 400, "thin": 3}
        reason = "the joint mode of a state-space model understates its process error"
        exact = "a catch-only fit is drawn exactly, and as quickly"
        return replace(
            super().plan(),
            sampler={"max_halvings": 8, **sampler},
            without_laplace=reason * self.process_error
            if self.stock.indices or self.extensions
            else exact,
            start_at_mode=not self.process_error,
            derived_on_log_scale=self._jabba,
        )

    def graph(self, g: "Builder") -> None:
        from bayes_shark.models.surplus_production.graph import graph

        graph(g, self, self._setup)

    def exact_draws(self, size: int, rng: np.random.Generator) -> dict[str, Array] | None:
        return None if self.stock.indices else surviving(self, self._setup, size, rng)

    def results(self, drawn: "Drawn") -> Groups:
        groups = drawn.groups()
        groups.constant_data["catch"] = (("year",), self._setup.recorded_catch)
        return groups

    def simulate(
        self, parameters: Mapping[str, ArrayLike] | None = None, *, seed: int | None = None
    ) -> Simulation:
        """Simulate the indices, under this stock's catches, years and SEs.

        Parameters
        ----------
        parameters : dict, optional
            True values. Those not given are drawn from their priors until the stock survives the
            catches.
        seed : int, optional
            The same seed gives the same data.

        Returns
        -------
        Simulation
        """
        rng, given = generator(seed), parameters or {}
        try:
            values = surviving(self, self._setup, 1, rng, given)
        except SamplingError:
            raise InputError(
                f"No stock with {dict(given) or 'these priors'} survives the catches. Raise K or r."
            ) from None
        return self.simulate_indices(values, rng)
