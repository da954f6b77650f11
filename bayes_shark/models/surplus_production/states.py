"""The path of a stock with process error, as one PyMC variable: its log depletion by year."""

from collections.abc import Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform
from pytensor.tensor import TensorVariable

from bayes_shark.arrays import Array, Values
from bayes_shark.models.surplus_production.guide import Guide
from bayes_shark.models.surplus_production.population import Population

_TINY = 1e-100


class _Inputs(NamedTuple):
    sd: Values
    initial: Values
    k: Values
    r: Values
    exponent: Values
    catch: Values
    #: Only gives the variable its length.
    states: Values
    #: The total precision of the indices.
    information: Values
    guide: Guide

    @classmethod
    def of(cls, inputs: Sequence[Values]) -> "_Inputs":
        """PyMC gives a transform only the variable's inputs, so the guide is among them."""
        own = len(cls._fields) - 1
        return cls._make([*inputs[:own], Guide._make(inputs[own:])])


@dataclass(frozen=True, eq=False)
class _Process:
    """Under JABBA's conventions the first year has process error too, and so has a state."""

    jabba: bool
    schaefer: bool

    def population(self, given: _Inputs, xp: ModuleType = pt) -> Population:
        return Population(given.k, given.r, 2 if self.schaefer else given.exponent, self.jabba, xp)

    def whole(self, logged: TensorVariable, initial: TensorVariable) -> TensorVariable:
        """Depletion from the first year on."""
        return pt.exp(logged) if self.jabba else pt.concatenate([initial[None], pt.exp(logged)])

    def medians(self, depletion: TensorVariable, given: _Inputs) -> TensorVariable:
        """Each state's median, from the depletion in every year of the catch."""
        later = self.population(given).median_next(depletion, given.catch)
        return pt.concatenate([given.initial[None], later]) if self.jabba else later

    def logp(self, logged: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        given = _Inputs.of(inputs)
        medians = self.medians(self.whole(logged, given.initial)[:-1], given)
        density = pm.logp(pm.Normal.dist(pt.log(pt.maximum(medians, _TINY)), given.sd), logged)
        return pt.where(medians > 0, density, -np.inf).sum()

    def random(self, *inputs: Array, rng: np.random.Generator, size: Sequence[int] | None) -> Array:
        """A stock that collapses stays at zero."""
        given = _Inputs.of(inputs)
        shapes = *map(np.shape, inputs[:5]), given.catch.shape[:-1], () if size is None else size
        shape = np.broadcast_shapes(*shapes)
        catch = np.moveaxis(np.broadcast_to(given.catch, (*shape, given.catch.shape[-1])), -1, 0)
        with np.errstate(all="ignore"):
            errors = given.sd * rng.standard_normal((len(catch) + 1, *shape))
            first = given.initial * np.exp(errors[0] * self.jabba)
            path = self.population(given, np).forward(first, catch, errors[1:])
            logged = np.log(np.nan_to_num(path, posinf=0.0))
        return np.moveaxis(logged[not self.jabba :], 0, -1)


@dataclass(frozen=True, eq=False)
class _Guided(Transform):
    """See ``guide``. Nothing follows from the last state, which is left as a process error."""

    process: _Process
    name = "guided"
    ndim_supp = 1

    def _normal(self, given: _Inputs) -> tuple[TensorVariable, TensorVariable]:
        """The mean and the SD of each departure from the aim."""
        guide, process = given.guide, self.process
        medians = process.medians(process.whole(self._aim(given), given.initial), given)[:-1]
        # Kept off zero, for parameters under which the catch would wipe out the rough path.
        errors = -pt.log(pt.softplus(10 * medians * pt.exp(-self._aim(given))) / 10 + 0.05) + 0.05
        variance = 1 / (1 + (guide.held + given.information * guide.precision) * given.sd**2)
        told = guide.weighted + guide.anchored * (pt.log(given.initial) - guide.aim[0])
        mean = (given.information * given.sd**2 * told - guide.errors @ errors) * variance
        return mean, given.sd * pt.sqrt(variance)

    def _aim(self, given: _Inputs) -> TensorVariable:
        return given.guide.aim[int(not self.process.jabba) :]

    def _last_median(self, earlier: TensorVariable, given: _Inputs) -> TensorVariable:
        median = self.process.population(given).median_next(
            self.process.whole(earlier, given.initial)[-1], given.catch[-1]
        )
        return pt.log(pt.maximum(median, _TINY))

    def backward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        given = _Inputs.of(inputs[2:])
        mean, sd = self._normal(given)
        earlier = self._aim(given) + given.guide.basis @ (mean + sd * value[:-1])
        last = self._last_median(earlier, given) + given.sd * value[-1]
        return pt.concatenate([earlier, last[None]])

    def forward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        given, earlier = _Inputs.of(inputs[2:]), value[:-1]
        mean, sd = self._normal(given)
        last = (value[-1] - self._last_median(earlier, given)) / given.sd
        return pt.concatenate(
            [(given.guide.inverse @ (earlier - self._aim(given)) - mean) / sd, last[None]]
        )

    def log_jac_det(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        """The basis has a determinant of ±1."""
        given = _Inputs.of(inputs[2:])
        return pt.log(self._normal(given)[1]).sum() + pt.log(given.sd)

    def start(
        self, variable: TensorVariable, size: TensorVariable, *inputs: TensorVariable
    ) -> TensorVariable:
        """The guide's mean, raised where need be to twice the year's catch."""
        given = _Inputs.of(inputs)
        typical = self.backward(pt.zeros_like(given.states), None, None, *inputs)[:-1]
        earlier = pt.maximum(
            typical, pt.log(2 * given.catch / given.k)[int(not self.process.jabba) :]
        )
        return pt.concatenate([earlier, self._last_median(earlier, given)[None]])


def add_path(
    population: Population,
    initial: Values,
    catch: Values,
    sd: Values,
    information: Values,
    guide: Guide,
) -> TensorVariable:
    """Add ``log_depletion`` and ``process_deviation``. Returns depletion from the first year on."""
    process = _Process(population.jabba, isinstance(population.exponent, int | float))
    held = [pm.Data(f"guide_{key}", item) for key, item in guide._asdict().items()]
    transform = _Guided(process)
    states = pt.zeros([pm.modelcontext(None).dim_lengths["state_year"]])
    logged = pm.CustomDist(
        "log_depletion",
        *(sd, initial, population.k, population.r, population.exponent, catch, states),
        *(information, *held),
        logp=process.logp,
        random=process.random,
        support_point=transform.start,
        signature="(),(),(),(),(),(t),(s),(),(t),(n,n),(n,n),(n,n),(n),(n),(n),(n)->(s)",
        default_transform=transform,
        dims="state_year",
    )
    path = process.whole(logged, initial)
    deviations = pt.log(path[1:] / population.median_next(path[:-1], catch))
    pm.Deterministic("process_deviation", deviations, dims="year")
    return path
