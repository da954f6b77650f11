"""What the three models of life history share."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import KW_ONLY
from functools import cached_property
from types import MappingProxyType, ModuleType
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from bayes_shark.arrays import Array, Values
from bayes_shark.errors import Faults, InputError
from bayes_shark.inference.draws import Groups
from bayes_shark.models.base import Model, Simulation
from bayes_shark.models.kind import Plan
from bayes_shark.models.life_history import parameters as life_parameters
from bayes_shark.models.life_history import plausibility
from bayes_shark.models.life_history.description import LifeHistory
from bayes_shark.models.life_history.schedules import Schedules
from bayes_shark.models.life_history.traits import MOST_AGE
from bayes_shark.models.parameters import Parameter, true_values
from bayes_shark.priors import Fixed
from bayes_shark.validation import generator

if TYPE_CHECKING:
    from bayes_shark.inference.drawn import Drawn
    from bayes_shark.models.builder import Builder
    from bayes_shark.models.fit import Fit

#: Draws times ages. Each of a dozen schedules holds that many numbers.
MOST_CELLS = 20_000_000


class LifeHistoryModel[FitType: "Fit"](Model[FitType]):
    """A model whose parameters include those of a ``LifeHistory``.

    Parameters
    ----------
    data : LifeHistory, optional
        The life history, if it is given first. The model has no other data.
    life_history : LifeHistory, optional
        The same by name, as a spec gives it.
    priors : dict
        Priors that replace single values of the life history, as in ``{"longevity": 24}``.
    """

    _: KW_ONLY
    life_history: LifeHistory | None = None

    #: The dimension of each derived quantity that has one.
    _dims: ClassVar[Mapping[str, str]] = MappingProxyType({})

    def __post_init__(self) -> None:
        if isinstance(self.data, LifeHistory) and self.life_history is None:
            self.__dict__.update(life_history=self.data, data=None)
        super().__post_init__()

    def _own_parameters(self) -> list[Parameter]:
        """The parameters that are not the life history's, with their default priors."""
        return []

    def _equations(
        self, values: Mapping[str, Values], at_age: Schedules | None, xp: ModuleType
    ) -> dict[str, Values]:
        """The model's derived quantities: for all draws in NumPy, or for its graph in PyTensor."""
        raise NotImplementedError

    @property
    def _convention(self) -> str:
        """Whose timing of births the model keeps where no gestation is given, and what it is."""
        raise NotImplementedError

    @property
    def _births(self) -> str:
        """When a female gives birth, in words."""
        if self.life_history is None or self.life_history.gestation is None:
            return f"With no gestation given, births follow {self._convention}."
        prior = self.priors_in_force["gestation"]
        years = f"{'' if isinstance(prior, Fixed) else 'about '}{float(prior.quantile(0.5)):.3g}"
        return (
            f"A female first gives birth a gestation of {years} year{'s' * (years != '1')} after "
            "she matures, and none lives or gives birth past longevity."
        )

    def _require(self, faults: Faults, purpose: str, *needs: str) -> None:
        if self.life_history is None:
            faults.add(
                f"{purpose} needs a life history. Give life_history=LifeHistory(...), or in a "
                "spec the section [options.life_history]."
            )
            return
        remedies = {"litter": "litter_size and breeding_cycle", "weight": "weight_a and weight_b"}
        for need in self.life_history._lacks(*needs):
            faults.add(f"{purpose} needs the {need}. Give the life history {remedies[need]}.")

    @cached_property
    def _life_parameters(self) -> list[Parameter]:
        life = self.life_history
        return [] if life is None else life_parameters.in_force(life, self.priors)

    def parameters(self) -> Sequence[Parameter]:
        return [*self._own_parameters(), *self._life_parameters]

    def priors_applied(self) -> Collection[str]:
        return {key for item in self._life_parameters for key in (item.name, *item.keys)}

    def verify_priors(self, faults: Faults) -> None:
        if self.life_history is not None:
            with faults.collecting():
                self._typical.verify()

    def cautions(self) -> list[str]:
        return [] if self.life_history is None else plausibility.cautions(self._typical)

    @property
    def _oldest(self) -> int:
        return life_parameters.oldest_age(self._life_parameters) if self.life_history else 0

    def _schedules(self, values: Mapping[str, Array]) -> Schedules:
        assert self.life_history is not None
        return Schedules(self.life_history, values, self._oldest)

    @cached_property
    def _typical(self) -> Schedules:
        """The life history with every parameter at its prior's median."""
        assert self.life_history is not None
        return Schedules(self.life_history, life_parameters.medians(self._life_parameters))

    def _coords(self) -> dict[str, Sequence[Hashable]]:
        return {"age": range(self._oldest + 1)} if self.life_history else {}

    def graph(self, g: "Builder") -> None:
        self._declare(g, {})

    def _declare(self, g: "Builder", data: Mapping[str, Values]) -> dict[str, Values]:
        """Add the parameters and all that follows from them. Gives them, with the ``data``."""
        import pymc as pm
        import pytensor.tensor as pt

        g.coords(**self._coords())
        values, at_age, found = {p.name: g[p.name] for p in self._parameters} | {**data}, None, {}
        if self.life_history is not None:
            at_age = Schedules(self.life_history, values, self._oldest, pt, g.data)
            found["M"] = at_age.adult_mortality
        for name, value in (found | self._equations(values, at_age, pt)).items():
            pm.Deterministic(name, value, dims=self._dims.get(name))
        return values

    def _derived(self, values: Mapping[str, Array]) -> dict[str, Array]:
        """The graph's deterministics by the same equations in NumPy, and the ages as rounded."""
        at_age, found = None, {}
        if self.life_history is not None:
            at_age = self._schedules(values)
            at_age.verify()
            found = {name: at_age.values[name] for name in self.life_history._whole_years}
            found["M"] = at_age.adult_mortality
        with np.errstate(divide="ignore"):  # A steepness of 1 has an infinite slope.
            return found | self._equations(values, at_age, np)

    def _parameter_draws(self, drawn: "Drawn") -> dict[str, Array]:
        return drawn.several([item.name for item in self._parameters])

    def results(self, drawn: "Drawn") -> Groups:
        values = self._parameter_draws(drawn)
        self._check_size(len(next(iter(values.values()))))
        found, groups = self._derived(values), Groups(coords=self._coords())
        drawn.give(**{name: value for name, value in found.items() if name not in values})
        for name, value in found.items():
            groups.posterior[name] = ((self._dims[name],), value) if name in self._dims else value
        for item in self._parameters:
            if item.rounded and item.free.all():
                groups.log_prior[item.name] = item.priors[0].logpdf(values[item.name])
        return groups

    def prior_results(self, drawn: "Drawn") -> Groups:
        return Groups(coords=self._coords())

    def plan(self) -> Plan:
        reason = "" if self.extensions else "with no data it is drawn exactly, and as quickly"
        return Plan(sampler={"draws": 2500}, without_laplace=reason)

    def _check_size(self, size: int) -> None:
        ages = self._oldest + 1
        if size * ages > MOST_CELLS:
            raise InputError(
                f"{size:,} draws of {ages} ages pass the limit of {MOST_CELLS:,} values. Lower "
                "draws or chains, or the upper bound of longevity."
            )

    def exact_draws(self, size: int, rng: np.random.Generator) -> dict[str, Array] | None:
        self._check_size(size)
        if self.data is not None:
            return None
        return {item.name: item.draw(size, rng) for item in self._parameters}

    def simulate(
        self, parameters: Mapping[str, ArrayLike] | None = None, *, seed: int | None = None
    ) -> Simulation:
        """One life history, and the model fixed at it.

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
        rng = generator(seed)
        values = true_values(self._parameters, parameters or {}, 1, rng)
        longevity = float(values.get("longevity", [0])[0])
        if longevity > self._oldest + 0.5:
            return self.replace(priors={"longevity": longevity}).simulate(parameters, seed=seed)
        truth = {name: draws[0] for name, draws in (values | self._derived(values)).items()}
        fixed = {
            key: Fixed(value)
            for item in self._parameters
            for key, value in zip(item.keys, np.atleast_1d(truth[item.name]), strict=True)
        }
        oldest = int(truth.get("longevity", 0))
        beyond = {f"M_multiplier[{age}]" for age in range(oldest + 1, MOST_AGE + 1)}
        kept = {key: None if key in beyond else prior for key, prior in fixed.items()}
        model = self.replace(priors=kept)
        # Stages follow the age at maturity, which is now known.
        staged = [name for name, dim in self._dims.items() if dim == "stage"]
        again = model._derived(values) if staged else {}
        return Simulation(model, truth | {name: again[name][0] for name in staged})
