"""The stock-recruit model: its options and its default priors."""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field

from bayes_shark.arrays import Array
from bayes_shark.biology.recruitment import Curve, LowFecundity
from bayes_shark.errors import Faults, InputError
from bayes_shark.inference.draws import Groups
from bayes_shark.inference.program import Program
from bayes_shark.inputs.recruitment import RecruitmentSeries, read_recruitment
from bayes_shark.models.base import Simulation
from bayes_shark.models.kind import Kind, Plan
from bayes_shark.models.life_history.beta import MEANINGS, Meaning
from bayes_shark.models.life_history.description import Age
from bayes_shark.models.life_history.model import MOST_CELLS, LifeHistoryModel
from bayes_shark.models.life_history.parameters import NAMES
from bayes_shark.models.life_history.plausibility import verify_ages_from_zero
from bayes_shark.models.parameters import Parameter, true_values
from bayes_shark.models.stock_recruit import draws, verification
from bayes_shark.models.stock_recruit.curves import curve_of
from bayes_shark.priors import Beta, Fixed, HalfNormal, LogNormal, Prior, Uniform
from bayes_shark.validation import Positive, Share, generator

if TYPE_CHECKING:
    from bayes_shark.models.stock_recruit.fit import StockRecruitFit  # noqa: F401

#: Kleiber et al. 2009, Figure 27.
DEFAULT_STEEPNESS = Beta(mean=0.707, sd=0.193, lower=0.2, upper=1)
_OWN = ("alpha", "beta", "R0", "steepness", "s_frac", "sigma_r", "rho", "f_current")


class StockRecruit(LifeHistoryModel["StockRecruitFit"]):
    """A stock-recruit curve, and with a ``LifeHistory`` its equilibrium yield and MSY.

    It is fitted to data from ``read_recruitment``, or with no data drawn from its priors. These
    are on ``alpha`` and ``beta``; or ``R0`` and ``steepness``; or, for low fecundity, ``R0``,
    ``s_frac`` and ``beta``. There may be others on ``sigma_r``, ``rho`` and ``f_current``, and on
    any value of the life history.
    """

    _: KW_ONLY
    curve: Literal["beverton_holt", "ricker", "low_fecundity"] = "beverton_holt"
    #: By default steepness, if spawners per recruit are known and α and β have no priors.
    form: Literal["alpha_beta", "steepness"] | None = None
    #: Years from spawning to recruitment. With 0, each row of the data is a pair.
    lag: Age = 0
    autocorrelated: bool = False
    #: Whether the curve is mean recruitment, and not the median.
    bias_correction: bool = False
    #: What spawners are counted in: mature animals or biomass of both sexes, or their pups.
    spawners: Literal["numbers", "biomass", "pups"] | None = None
    #: Unfished spawners per recruit, in the data's units, where there is no life history.
    spawners_per_recruit: Positive | None = None
    #: The age at which recruits are counted; by default the lag.
    recruit_age: Age | None = None
    #: Selectivity at each age from 0, of which the last goes on. By default it is maturity.
    selectivity: Annotated[tuple[Share, ...], Field(min_length=1)] | None = None
    #: Whether the oldest age holds all older animals too.
    plus_group: bool = True
    #: By default weight, if the life history has it.
    yield_in: Literal["numbers", "weight"] | None = None

    kind = Kind(
        name="stock_recruit",
        label="Stock-recruit curve and yield",
        data=RecruitmentSeries,
        data_optional=True,
        reader=read_recruitment,
        files=("table",),
        fit="bayes_shark.models.stock_recruit.fit:StockRecruitFit",
        priors=(*_OWN, *NAMES),
    )

    def __post_init__(self) -> None:
        verify_ages_from_zero("selectivity", self.selectivity)
        super().__post_init__()

    def replace(self, **changes: Any) -> Self:
        """A changed copy. ``priors`` adds to those already given; ``None`` restores a default."""
        changed = super().replace(**changes)
        carried = "beta" in changed.priors and "beta" not in changes.get("priors", {})
        if carried and changed._beta != self._beta:
            raise InputError(
                f"The prior on beta describes {MEANINGS[self._beta]}, and would become "
                f'{MEANINGS[changed._beta]}. Give a new one, or priors={{"beta": None}}.'
            )
        return changed

    @property
    def _beta(self) -> Meaning:
        return "shape" if self.curve == "low_fecundity" else "slope"

    @property
    def _knows_phi0(self) -> bool:
        return self.life_history is not None or self.spawners_per_recruit is not None

    @property
    def _form(self) -> str:
        if self.form or self.curve == "low_fecundity":
            return self.form or "steepness"
        named = set(self.priors)
        if named & {"alpha", "beta"}:
            return "alpha_beta"
        return "steepness" if self._knows_phi0 or named & {"R0", "steepness"} else "alpha_beta"

    @property
    def _spawners(self) -> str:
        return self.spawners or "pups"

    @property
    def _recruit_age(self) -> int:
        return self.lag if self.recruit_age is None else self.recruit_age

    @property
    def _yield_in(self) -> str:
        weighed = self.life_history is not None and not self.life_history._lacks("weight")
        return self.yield_in or ("weight" if weighed else "numbers")

    @cached_property
    def _pairs(self) -> pd.DataFrame:
        pairs: pd.DataFrame = self.data.pairs(self.lag)
        return pairs

    @cached_property
    def _typical_phi0(self) -> float:
        if self.life_history is None:
            return self.spawners_per_recruit or 1.0
        return float(draws.unfished_per_recruit(self, self._typical, self._spawners))

    @cached_property
    def _arrays(self) -> dict[str, Array]:
        pairs, places = self._pairs, np.arange(len(self._pairs))
        linked = (pairs["series"] == pairs["series"].shift()).to_numpy() & self.autocorrelated
        gap = np.diff(pairs["year"], prepend=0) if self.autocorrelated else 1
        return {
            "spawners": pairs["spawners"].to_numpy(),
            "log_recruits": np.log(pairs["recruits"].to_numpy()),
            "previous": np.maximum(places - 1, 0),
            "linked": linked.astype(float),
            "gap": np.where(linked, gap, 1).astype(np.int64),
            "phi0": np.array(self._typical_phi0),
            "bias_correction": np.array(float(self.bias_correction)),
        }

    def verify_options(self, faults: Faults) -> None:
        verification.options(self, faults)

    def verify_priors(self, faults: Faults) -> None:
        super().verify_priors(faults)
        if not faults.found:
            verification.values(self, faults)

    def _own_parameters(self) -> list[Parameter]:
        found = self._curve_defaults()
        if self.data is not None:
            about, rho = "autocorrelation of recruitment errors", Uniform(lower=-1, upper=1)
            found += [
                Parameter("sigma_r", HalfNormal(sigma=1), "SD of log recruitment about the curve"),
                Parameter(
                    "rho",
                    rho if self.autocorrelated else Fixed(0),
                    about,
                    domain=(-1, 1),
                    internal=not self.autocorrelated,
                ),
            ]
        if self.life_history is not None and "f_current" in self.priors:
            found.append(Parameter("f_current", None, "current F on fully selected ages"))
        return found

    def _curve_defaults(self) -> list[Parameter]:
        scale: Prior = Fixed(1)
        slope: Prior | None = None
        if self.data is not None:
            recruits, spawners = self._pairs["recruits"], self._pairs["spawners"]
            scale = LogNormal(median=float(f"{recruits.quantile(0.75):.3g}"), sigma=1.5)
            slope = LogNormal(median=float(f"{(recruits / spawners).quantile(0.9):.3g}"), sigma=1.5)
        if self._form == "alpha_beta":
            return [
                Parameter("alpha", scale, "greatest recruitment"),
                Parameter("beta", slope, "recruits per spawner as spawners tend to zero"),
            ]
        r0 = Parameter("R0", scale, "unfished recruitment")
        if self.curve == "low_fecundity":
            about = "share of pups' mortality that is density-dependent"
            return [
                r0,
                Parameter("s_frac", Uniform(lower=0, upper=1), about, domain=(0, 1), closed=True),
                Parameter("beta", LogNormal(median=1, sigma=0.7), "shape of density dependence"),
            ]
        about = "recruits at a fifth of unfished spawners, over R0"
        domain = (0.2, math.inf if self.curve == "ricker" else 1.0)
        return [r0, Parameter("steepness", DEFAULT_STEEPNESS, about, domain=domain, closed=True)]

    @property
    def _curve_parameters(self) -> list[Parameter]:
        """Those that the pairs inform."""
        return [item for item in self._parameters if item.name in _OWN[:-1]]

    def cautions(self) -> list[str]:
        shape = ("steepness", "s_frac", "beta")
        unset = [p.name for p in self._parameters if p.name in shape and p.name not in self.priors]
        found = super().cautions()
        if self.data is None and unset:
            found.append(
                f"With no data, the results rest on the default prior on {' and '.join(unset)}. "
                "Give one that suits this species."
            )
        elif self.curve == "ricker" and "steepness" in unset:
            found.append(
                "A Ricker curve's steepness can pass 1, but the default prior stops there. Give "
                'steepness a prior, or set form = "alpha_beta".'
            )
        return found

    def shown_options(self) -> dict[str, Any]:
        shown = super().shown_options() | {"form": self._form}
        if self.life_history is None:
            return shown
        used = {"spawners": self._spawners, "yield_in": self._yield_in}
        return shown | used | {"recruit_age": self._recruit_age}

    def _phi0(self, values: Mapping[str, Any], xp: Any = np) -> Any:
        if self.life_history is None:
            return self.spawners_per_recruit
        return draws.unfished_per_recruit(self, self._schedules(values, xp), self._spawners)

    def _curve(self, values: Mapping[str, Any], xp: Any = np) -> Curve:
        """Data pin the curve itself, so there R0 and steepness refer to the median life history."""
        phi0 = self._phi0(values, xp) if self.data is None else self._typical_phi0
        return curve_of(self.curve, self._form, values, phi0, xp)

    def _equations(self, values: Mapping[str, Any], xp: Any) -> dict[str, Any]:
        curve, found = self._curve(values, xp), {}
        if self._knows_phi0:
            found["spawners_per_recruit"] = xp.add(self._phi0(values, xp), 0.0)
        if isinstance(curve, LowFecundity):
            found["steepness"] = curve.steepness()
        elif self._form == "steepness":
            found |= {"alpha": curve.alpha, "beta": curve.beta}
        elif self._knows_phi0:
            found["steepness"] = curve.steepness(found["spawners_per_recruit"])
        return found

    def plan(self) -> Plan:
        # Scale and slope form a curved ridge, which takes short steps and mixes slowly.
        careful = Plan(sampler={"target_accept": 0.95, "thin": 3})
        return super().plan() if self.data is None else careful

    def _check_size(self, size: int) -> None:
        super()._check_size(size)
        if self.data is not None and size * len(self._pairs) > 2 * MOST_CELLS:
            raise InputError(
                f"{size:,} draws of {len(self._pairs):,} pairs are too many. Lower draws."
            )

    def _program(self) -> Program:
        if self.data is None:
            return super()._program()
        return Program(
            "bayes_shark.models.stock_recruit.graph:graph",
            self._curve_parameters,
            self._arrays,
            {"curve": self.curve, "form": self._form},
            {"pair": range(len(self._pairs))},
        )

    def _derive(self, values: Mapping[str, Array], rng: np.random.Generator) -> Groups:
        return draws.derive(self, values, rng)

    def _add_prior_draws(self, groups: Groups, size: int, rng: np.random.Generator) -> None:
        super()._add_prior_draws(groups, size, rng)
        if self.data is not None:
            drawn = {name: entry[1] for name, entry in groups.prior.items()}
            columns = draws.as_columns(self, {"rho": np.zeros(size)} | drawn)
            with np.errstate(over="ignore"):
                recruits = draws.replicate(draws.fitted_median(self, columns), columns, rng)
            groups.prior_predictive["recruits"] = (("pair",), recruits)

    def simulate(
        self, parameters: Mapping[str, Any] | None = None, *, seed: int | None = None
    ) -> Simulation:
        """Simulate recruits at these spawners. Parameters not given come from their priors."""
        if self.data is None:
            return super().simulate(parameters, seed=seed)
        rng = generator(seed)
        values = true_values(self._curve_parameters, parameters or {}, 1, rng)
        columns = draws.as_columns(self, values)
        table = self.data.table.assign(recruits=np.nan)
        recruits = draws.replicate(draws.fitted_median(self, columns), columns, rng)
        table.loc[self._pairs["row"], "recruits"] = recruits[0]
        # Default priors follow the data, and must stay those that the truth was drawn from.
        kept = {p.name: p.priors[0] for p in self._curve_parameters if not p.internal}
        model = self.replace(data=RecruitmentSeries(table, ["Simulated."]), priors=kept)
        return Simulation(model, {name: float(values[name][0]) for name in kept})
