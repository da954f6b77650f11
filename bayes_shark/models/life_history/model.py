"""What the three models of life history share."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.errors import Faults, InputError
from bayes_shark.inference.draws import Groups
from bayes_shark.inference.program import Program
from bayes_shark.models.base import Model, Simulation
from bayes_shark.models.kind import Plan
from bayes_shark.models.life_history import parameters as life_parameters
from bayes_shark.models.life_history import plausibility
from bayes_shark.models.life_history.description import LifeHistory, with_plain_priors
from bayes_shark.models.life_history.schedules import Schedules, whole_years
from bayes_shark.models.parameters import Parameter, true_values, with_priors
from bayes_shark.priors import Fixed
from bayes_shark.validation import generator

if TYPE_CHECKING:
    import pymc as pm

    from bayes_shark.models.fit import Fit

#: Draws times ages. Each of a dozen schedules holds that many numbers.
MOST_CELLS = 20_000_000


class LifeHistoryModel[FitType: "Fit"](Model[FitType]):
    """A model whose parameters include those of a ``LifeHistory``."""

    _: KW_ONLY
    #: A ``LifeHistory``, which may also be given as the first argument.
    life_history: LifeHistory | None = None

    def __post_init__(self) -> None:
        if isinstance(self.data, LifeHistory) and self.life_history is None:
            self.__dict__.update(life_history=self.data, data=None)
        self.__dict__["life_history"] = with_plain_priors(self.life_history)
        super().__post_init__()

    def _own_parameters(self) -> list[Parameter]:
        """The parameters that are not the life history's, with their default priors."""
        return []

    def _equations(self, values: Mapping[str, Any], xp: Any) -> dict[str, Any]:
        """The derived single numbers that have a closed form, in NumPy or in PyTensor."""
        raise NotImplementedError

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

    def _parameters_in_force(self) -> list[Parameter]:
        applied = {key for item in self._life_parameters for key in (item.name, *item.keys)}
        rest = {key: prior for key, prior in self.priors.items() if key not in applied}
        return with_priors(self.parameters(), rest)

    def verify_priors(self, faults: Faults) -> None:
        if self.life_history is not None:
            with faults.collecting():
                self._typical.verify()

    def cautions(self) -> list[str]:
        return [] if self.life_history is None else plausibility.cautions(self._typical)

    def _same_likelihood(self, other: Self) -> bool:
        # Ages are stored rounded, so a prior's density at them would give the wrong weights.
        rounded = whole_years(self.life_history) if self.life_history else ()
        kept = all(self.priors_in_force[n] == other.priors_in_force[n] for n in rounded)
        return kept and super()._same_likelihood(other)

    def _schedules(self, values: Mapping[str, Any], xp: Any = np) -> Schedules:
        assert self.life_history is not None
        oldest = life_parameters.oldest_age(self._life_parameters)
        return Schedules(self.life_history, values, oldest, xp)

    @cached_property
    def _typical(self) -> Schedules:
        """The life history with every parameter at its prior's median."""
        assert self.life_history is not None
        return Schedules(self.life_history, life_parameters.medians(self._life_parameters))

    def _life_groups(self, at_age: Schedules, values: Mapping[str, Array]) -> Groups:
        """The life history's draws as they were used, and the mortality that follows."""
        at_age.verify()
        groups = Groups(coords={"age": at_age.ages.astype(int)})
        for name in whole_years(at_age.life):
            groups.posterior[name] = at_age.values[name]
            if not isinstance(prior := self.priors_in_force[name], Fixed):
                groups.log_prior[name] = prior.logpdf(values[name])
        groups.posterior["M"] = at_age.adult_mortality
        return groups

    def plan(self) -> Plan:
        reason = "with no data it is drawn exactly, and as quickly"
        return (
            Plan(sampler={"draws": 2500}, without_laplace=reason) if self.data is None else Plan()
        )

    def _program(self) -> Program:
        return Program("bayes_shark.models.life_history.graph:priors_only", self._parameters)

    def _check_size(self, size: int) -> None:
        ages = life_parameters.oldest_age(self._life_parameters) + 1 if self.life_history else 1
        if size * ages > MOST_CELLS:
            raise InputError(
                f"{size:,} draws of {ages} ages pass the limit of {MOST_CELLS:,} values. Lower "
                "draws or chains, or the upper bound of longevity."
            )

    def exact_draws(self, size: int, rng: np.random.Generator) -> dict[str, Array] | None:
        self._check_size(size)
        if self.data is not None:
            return None
        from bayes_shark.models.life_history.graph import draw

        return draw(self._parameters, size, rng)

    def build(self) -> "pm.Model":
        """The plain PyMC model, with the main results as deterministics, to inspect or extend."""
        import pymc as pm
        import pytensor.tensor as pt

        from bayes_shark.inference.graph import plain_model

        program = dataclasses.replace(self._program(), parameters=self._parameters)
        with plain_model(program) as model:
            values = {item.name: model[item.name] for item in self._parameters}
            for name, value in self._equations(values, pt).items():
                if name not in values:
                    pm.Deterministic(name, value)
        return model

    def simulate(
        self, parameters: Mapping[str, Any] | None = None, *, seed: int | None = None
    ) -> Simulation:
        """One life history, drawn from the priors where not given, and the model fixed at it."""
        rng = generator(seed)
        values = true_values(self._parameters, parameters or {}, 1, rng)
        longevity = float(values.get("longevity", [0])[0])
        if (
            self.life_history
            and longevity > life_parameters.oldest_age(self._life_parameters) + 0.5
        ):
            return self.replace(priors={"longevity": longevity}).simulate(parameters, seed=seed)
        derived = self._derive(values, rng).posterior
        truth = {k: (v[1] if isinstance(v, tuple) else v)[0] for k, v in (values | derived).items()}
        fixed = {
            key: Fixed(value)
            for item in self._parameters
            if not item.internal
            for key, value in zip(item.keys, np.atleast_1d(truth[item.name]), strict=True)
        }
        oldest = int(truth.get("longevity", 0))
        beyond = {f"M_multiplier[{age}]" for age in range(oldest + 1, life_parameters.MOST_AGE + 1)}
        kept = {key: None if key in beyond else prior for key, prior in fixed.items()}
        return Simulation(self.replace(priors=kept), truth)
