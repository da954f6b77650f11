"""The stock-recruit model: its options and its default priors."""

import math
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType, ModuleType
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike

from bayes_shark.arrays import Array, Values
from bayes_shark.biology.recruitment import Curve, LowFecundity
from bayes_shark.errors import Faults, InputError
from bayes_shark.inference.draws import Groups
from bayes_shark.inputs.recruitment import RecruitmentSeries, read_recruitment
from bayes_shark.models.base import Simulation
from bayes_shark.models.kind import Kind, Plan
from bayes_shark.models.life_history.beta import MEANINGS
from bayes_shark.models.life_history.model import MOST_CELLS
from bayes_shark.models.life_history.parameters import NAMES
from bayes_shark.models.life_history.plausibility import verify_ages_from_zero
from bayes_shark.models.life_history.schedules import Schedules
from bayes_shark.models.parameters import Parameter, true_values
from bayes_shark.models.stock_recruit import verification
from bayes_shark.models.stock_recruit.curves import carried_over, curve_of, log_median, replicate
from bayes_shark.models.stock_recruit.options import StockRecruitOptions
from bayes_shark.models.stock_recruit.yields import reference_points
from bayes_shark.priors import Beta, Fixed, HalfNormal, LogNormal, Prior, Uniform
from bayes_shark.validation import generator

if TYPE_CHECKING:
    from bayes_shark.inference.drawn import Drawn
    from bayes_shark.models.builder import Builder

#: Kleiber et al. 2009, Figure 27.
DEFAULT_STEEPNESS = Beta(mean=0.707, sd=0.193, lower=0.2, upper=1)
_OWN = ("alpha", "beta", "R0", "steepness", "s_frac", "sigma_r", "rho", "f_current")


class StockRecruit(StockRecruitOptions):
    """A stock-recruit curve, and with a `LifeHistory` its equilibrium yield and MSY.

    Parameters
    ----------
    data : RecruitmentSeries or LifeHistory, optional
        Spawners and recruits, from `read_recruitment`. With none, the curve is drawn from its
        priors, and the life history may be given here.
    curve : {"beverton_holt", "ricker", "low_fecundity"}
        The curve.
    form : "alpha_beta" or "steepness", optional
        Its parameters. By default R0 and steepness, if spawners per recruit are known and α and β
        have no priors.
    lag : int
        Years from spawning to recruitment. With 0, each row of the data is a pair.
    autocorrelated : bool
        Whether the errors of log recruitment are AR(1), with correlation ``rho``.
    bias_correction : bool
        Whether the curve is mean recruitment, and not the median.
    spawners : "numbers", "biomass" or "pups", optional
        What spawners are counted in: mature animals or biomass of both sexes, or their pups. It
        must be stated where a life history meets data, or α and β, and is otherwise pups.
    spawners_per_recruit : float, optional
        Unfished spawners per recruit, in the data's units, where there is no life history.
    recruit_age : int, optional
        The age at which recruits are counted; by default the lag.
    selectivity : list of float, optional
        Selectivity at each age from 0, of which the last goes on. By default it is maturity.
    plus_group : bool
        Whether the oldest age holds all older animals too. With a ``gestation`` it never does.
    yield_in : "numbers" or "weight", optional
        By default weight, if the life history has it.
    life_history : LifeHistory, optional
        What yield and MSY are worked out from.
    priors : dict
        Priors for ``alpha`` (the greatest recruitment) and ``beta`` (the slope at the origin); or
        ``R0`` and ``steepness``; or, for low fecundity, ``R0``, ``s_frac`` and ``beta`` (a shape).
        There may be others for ``sigma_r``, ``rho``, ``f_current`` and any value of the life
        history.

    Examples
    --------
    >>> life = bs.LifeHistory(  # An invented species.
    ...     longevity=20, maturity_age=5, mortality=0.2, litter_size=30, breeding_cycle=1
    ... )
    >>> steepness = bs.Beta(mean=0.6, sd=0.1, lower=0.2, upper=1)
    >>> model = bs.StockRecruit(life, selectivity=[0, 1], priors={"steepness": steepness})
    >>> table = model.fit(seed=1).equilibrium([0, 0.1, 0.2])

    References
    ----------
    Kleiber, P., Takeuchi, Y. and Nakano, H. (2001). Calculation of plausible maximum sustainable
    yield (MSY) for blue sharks (Prionace glauca) in the North Pacific. Southwest Fisheries Science
    Center Administrative Report H-01-02.
    """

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

    _dims = MappingProxyType({"median_recruits": "pair"})

    def __post_init__(self) -> None:
        verify_ages_from_zero("selectivity", self.selectivity)
        super().__post_init__()

    def replace(self, **changes: object) -> Self:
        changed = super().replace(**changes)
        changed_now = isinstance(given := changes.get("priors"), Mapping) and "beta" in given
        carried = "beta" in changed.priors and not changed_now
        if carried and changed._beta != self._beta:
            raise InputError(
                f"The prior on beta describes {MEANINGS[self._beta]}, and would become "
                f'{MEANINGS[changed._beta]}. Give a new one, or priors={{"beta": None}}.'
            )
        return changed

    @cached_property
    def _arrays(self) -> dict[str, Array]:
        """What the likelihood reads, besides the parameters."""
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
            **({} if self.autocorrelated else {"rho": np.array(0.0)}),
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
            about = "SD of log recruitment about the curve"
            found.append(Parameter("sigma_r", HalfNormal(sigma=1), about))
        if self.autocorrelated:
            about = "autocorrelation of recruitment errors"
            found.append(Parameter("rho", Uniform(lower=-1, upper=1), about, domain=(-1, 1)))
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

    def shown_options(self) -> dict[str, object]:
        shown = super().shown_options() | {"form": self._form}
        if self.life_history is None:
            return shown
        used = {"spawners": self._spawners, "yield_in": self._yield_in}
        return (
            shown
            | used
            | {"recruit_age": self._recruit_age, "plus_group": self._counting.plus_group}
        )

    @property
    def _convention(self) -> str:
        older = ", and past longevity in the plus group" * self.plus_group
        return f"Kleiber et al.: a female gives birth from the age at which she matures{older}"

    @property
    def _births(self) -> str:
        told = super()._births
        if self.life_history is None or self.life_history.gestation is None:
            return told
        return f"{told} So there is no plus group, and spawners are those old enough to give birth."

    def _phi0(self, at_age: Schedules | None) -> Values:
        if at_age is None:
            return self.spawners_per_recruit
        return self._counting.unfished(at_age, self._spawners)

    def _curve(
        self, values: Mapping[str, Values], at_age: Schedules | None, xp: ModuleType = np
    ) -> Curve:
        """Data pin the curve itself, so there R0 and steepness refer to the median life history."""
        phi0 = self._phi0(at_age) if self.data is None else values.get("phi0", self._typical_phi0)
        return curve_of(self.curve, self._form, values, phi0, xp)

    def _coords(self) -> dict[str, Sequence[Hashable]]:
        return super()._coords() | ({} if self.data is None else {"pair": range(len(self._pairs))})

    def _equations(
        self, values: Mapping[str, Values], at_age: Schedules | None, xp: ModuleType
    ) -> dict[str, Values]:
        curve, found = self._curve(values, at_age, xp), {}
        if self._knows_phi0:
            # The sum gives one value for every draw, though it may be the same in all.
            scale = values["R0" if "R0" in values else "alpha"]
            found["spawners_per_recruit"] = self._phi0(at_age) + xp.zeros_like(scale)
        if isinstance(curve, LowFecundity):
            found["steepness"] = curve.steepness()
        elif self._form == "steepness":
            found |= {"alpha": curve.alpha, "beta": curve.beta}
        elif self._knows_phi0:
            found["steepness"] = curve.steepness(found["spawners_per_recruit"])
            found["R0"] = curve.equilibrium(found["spawners_per_recruit"], xp)
        if at_age is not None:
            stock = self._counting.per_recruit(at_age)
            found |= reference_points(stock, curve)
            if not at_age.life._lacks("litter"):
                found["pups_per_recruit"] = self._counting.unfished(at_age, "pups")
            if "f_current" in values:
                found["fmsy_multiplier"] = found["fmsy"] / values["f_current"]
                found["current_yield"] = stock.equilibrium(curve, values["f_current"])["yield"]
        if self.data is not None:
            found["median_recruits"] = xp.exp(self._log_median(self._columns(values), xp))
        return found

    def _columns(self, values: Mapping[str, Values]) -> dict[str, Values]:
        """The curve's and the errors' parameters, ready to broadcast over the pairs, and those."""
        own = {item.name: values[item.name][..., None] for item in self._curve_parameters}
        return own | {name: values.get(name, array) for name, array in self._arrays.items()}

    def _log_median(self, columns: Mapping[str, Values], xp: ModuleType = np) -> Values:
        return log_median(self._curve(columns, None, xp), columns, xp)

    def _replicate(self, values: Mapping[str, Array], rng: np.random.Generator) -> Array:
        columns = self._columns(values)
        return replicate(self._log_median(columns), columns["sigma_r"], carried_over(columns), rng)

    def graph(self, g: "Builder") -> None:
        if self.data is None:
            super().graph(g)
            return
        import pytensor.tensor as pt

        from bayes_shark.models.stock_recruit.graph import observe_recruits

        g.coords(pair=range(len(self._pairs)))
        data = {n: g.data(n, v, "pair" if v.ndim else None) for n, v in self._arrays.items()}
        values = self._declare(g, data)
        observe_recruits(g, self._log_median(self._columns(values), pt), self.autocorrelated)

    def results(self, drawn: "Drawn") -> Groups:
        groups = super().results(drawn)
        if self.data is not None:
            pairs, dims = self._pairs, ("pair",)
            groups.log_likelihood["recruits"] = (dims, drawn.log_density("recruits"))
            replicated = self._replicate(self._parameter_draws(drawn), drawn.rng)
            groups.posterior_predictive["recruits"] = (dims, replicated)
            groups.observed_data["recruits"] = (dims, pairs["recruits"].to_numpy())
            groups.constant_data["spawners"] = (dims, pairs["spawners"].to_numpy())
        return groups

    def prior_results(self, drawn: "Drawn") -> Groups:
        groups = super().prior_results(drawn)
        if self.data is not None:
            replicated = self._replicate(self._parameter_draws(drawn), drawn.rng)
            groups.posterior_predictive["recruits"] = (("pair",), replicated)
        return groups

    def plan(self) -> Plan:
        if self.data is None:
            return Plan(without_laplace=super().plan().without_laplace)
        # Scale and slope form a curved ridge, which takes short steps and mixes slowly.
        return Plan(sampler={"target_accept": 0.95, "thin": 3})

    def _check_size(self, size: int) -> None:
        super()._check_size(size)
        if self.data is not None and size * len(self._pairs) > 2 * MOST_CELLS:
            raise InputError(
                f"{size:,} draws of {len(self._pairs):,} pairs are too many. Lower draws."
            )

    def simulate(
        self, parameters: Mapping[str, ArrayLike] | None = None, *, seed: int | None = None
    ) -> Simulation:
        """Simulate recruits at these spawners; or with no data, one life history.

        Parameters
        ----------
        parameters : dict, optional
            True values. Those not given are drawn from their priors.
        seed : int, optional
            The same seed gives the same data.

        Returns
        -------
        Simulation
        """
        if self.data is None:
            return super().simulate(parameters, seed=seed)
        rng = generator(seed)
        values = true_values(self._curve_parameters, parameters or {}, 1, rng)
        table = self.data.table.assign(recruits=np.nan)
        table.loc[self._pairs["row"], "recruits"] = self._replicate(values, rng)[0]
        # Default priors follow the data, and must stay those that the truth was drawn from.
        kept = {p.name: p.priors[0] for p in self._curve_parameters}
        model = self.replace(data=RecruitmentSeries(table, ["Simulated."]), priors=kept)
        return Simulation(model, {name: float(values[name][0]) for name in kept})
