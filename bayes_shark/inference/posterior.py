"""Any PyMC model's log posterior as a compiled function of one unconstrained vector.

The priors that stand alone are compiled apart, once for each family, and the rest of the density
takes their natural values. So a new prior never compiles a model again.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pymc.distributions.distribution import support_point
from pymc.logprob.transforms import Transform
from pytensor.compile import Mode
from pytensor.graph import Variable
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.op import RandomVariable

from bayes_shark.arrays import Array
from bayes_shark.errors import InputError, SamplingError
from bayes_shark.inference import joint, marks, terms
from bayes_shark.inference import slots as s
from bayes_shark.inference.cache import c_function
from bayes_shark.inference.compile import Routine
from bayes_shark.inference.drawn import Drawn, with_parts
from bayes_shark.inference.evaluate import evaluate
from bayes_shark.inference.walk import substituted

#: 1, or 0 for the density on the natural scale. It is an input, so that both share their code.
_JACOBIAN = pt.dscalar("jacobian")


def log_density(model: pm.Model, values: Mapping[str, ArrayLike]) -> float:
    """The joint log density at natural values by name, with no Jacobian and nothing compiled."""
    named = with_parts(model, {key: np.asarray(value)[None] for key, value in values.items()})
    given = {item: named[item.name][0] for item in model.free_RVs}
    parts = [*(terms.log_term(model, item) for item in model.basic_RVs), *model.potentials]
    return float(sum(map(np.sum, evaluate(parts, given, defined=terms.observations(model)))))


@dataclass(frozen=True)
class _Family:
    """The prior of a vector of independent elements, with a vector for each of its numbers."""

    routine: Routine
    numbers: Sequence[TensorVariable]


_FAMILIES: dict[tuple[Any, ...], _Family] = {}


def _family(
    op: RandomVariable, transform: Transform | None, on_compile: Callable[[], None]
) -> _Family:
    if (op, transform) not in _FAMILIES:
        value, numbers = pt.dvector(), [pt.dvector() for _ in op.ndims_params]
        prior = op(*numbers, rng=pt.random.shared_rng(seed=None), return_next_rng=True)[1]
        natural = transform.backward(value, *prior.owner.inputs) if transform else value
        density = pm.logp(prior, natural).sum()
        density += _JACOBIAN * terms.log_jacobian(transform, prior, value)
        _FAMILIES[op, transform] = _Family(
            Routine([density, natural], [value], on_compile), numbers
        )
    return _FAMILIES[op, transform]


class Posterior:
    """The log density and its gradient, for a model's present data.

    Without ``jacobian`` the density is that of the parameters on their natural scales, whose
    maximum is the penalised-likelihood estimate. Without ``compiled`` it is PyMC's own, in Python.
    """

    def __init__(
        self,
        model: pm.Model,
        *,
        jacobian: bool = True,
        compiled: bool = True,
        on_compile: Callable[[], None] = lambda: None,
    ) -> None:
        if discrete := [item.name for item in model.free_RVs if "float" not in item.dtype]:
            raise InputError(
                f"{discrete[0]} is a discrete parameter, which NUTS cannot sample. Sum it out of "
                "the model, or use pm.sample and then model.fit_from."
            )
        self.model, self._jacobian, self._compiled = model, jacobian, compiled
        self._on_compile = on_compile
        self._families: dict[tuple[Any, ...], list[TensorVariable]] = {}
        for item in model.free_RVs:
            if terms.stands_alone(model, item):
                key = item.owner.op, model.rvs_to_transforms[item]
                self._families.setdefault(key, []).append(item)
        alone = [item for members in self._families.values() for item in members]
        self._others = [item for item in model.free_RVs if item not in alone]
        self._start = self._unconstrained({})
        self._places, self.size = dict[TensorVariable, Array](), 0
        for item in [*alone, *self._others]:
            shape = self._start[item].shape
            self._places[item] = self.size + np.arange(np.prod(shape, dtype=int)).reshape(shape)
            self.size += self._places[item].size

    def __call__(self, point: Array, workspace: Sequence[Array] = ()) -> tuple[float, Array]:
        """The log density and its gradient; minus infinity if the point is impossible."""
        point = np.ascontiguousarray(point, dtype=np.float64).reshape(self.size)
        gradient, result = np.empty(self.size), np.empty(1)
        if not self.size:  # With every parameter fixed, one value is not worth compiling.
            result[0] = log_density(self.model, {})
        elif self._compiled:
            header = (workspace or self._own)[0]
            addresses = (item.ctypes.data for item in (point, gradient, result, header))
            self.function.ctypes(self.size, *addresses)
        else:
            with np.errstate(all="ignore"):
                result[0], gradient = self._in_python(*(point[at] for at in self._places.values()))
        if np.isfinite(result[0]) and np.isfinite(gradient).all():
            return float(result[0]), gradient
        return -np.inf, np.zeros(self.size)

    @property
    def function(self) -> Any:
        """The C function of ``joint.log_posterior``, which needs a ``workspace``'s header."""
        return c_function(joint.log_posterior, joint.SIGNATURE)

    @cached_property
    def _own(self) -> list[Array]:
        return self.workspace()

    @cached_property
    def _in_python(self) -> Callable[..., Any]:
        values = [self.model.rvs_to_values[item] for item in self._places]
        density = self.model.logp(jacobian=self._jacobian)
        gradients = pt.grad(density, values, disconnected_inputs="ignore")
        outputs = [density, pt.concatenate([item.ravel() for item in gradients])]
        mode = Mode(linker="py", optimizer="fast_compile")
        function: Callable[..., Any] = pm.compile(values, outputs, mode=mode)
        return function

    def drawn(self, points: Array, rng: np.random.Generator | None = None) -> Drawn:
        """The model's variables at unconstrained points in rows."""
        values = {self.model.rvs_to_values[v].name: points[:, at] for v, at in self._places.items()}
        return Drawn(self.model, values, rng, size=len(points))

    def centre(self, values: Mapping[str, ArrayLike] | None = None) -> Array:
        """The starting point before jitter, or the point for those natural ``values`` given."""
        rows = {key: np.asarray(value, dtype=float)[None] for key, value in (values or {}).items()}
        given = {key: row[0] for key, row in with_parts(self.model, rows).items()}
        return self._flat(self._unconstrained(given) if given else self._start)

    def jitter(self) -> Array:
        """How far apart the chains start, for each element of the point."""
        return self._flat({item: marks.start_of(item)[1] for item in self._places})

    def lengths(self) -> Array:
        """For each element of the point, how many elements its variable has."""
        return self._flat({item: np.array(at.size) for item, at in self._places.items()})

    def possible_near(self, centre: Array, spread: Array, rng: np.random.Generator) -> Array:
        """A random point of positive density. ``spread`` is a vector or a covariance's root."""
        for scale in (1.0, 0.3, 0.01, 3.0, 10.0):
            for _ in range(40):
                noise = scale * rng.uniform(-1, 1, self.size)
                point = centre + (spread @ noise if spread.ndim == 2 else spread * noise)
                if np.isfinite(self(point)[0]):
                    return np.asarray(point)
        raise SamplingError(
            "No starting values make the data possible: for example, every stock that the priors "
            "allow collapses under the catches. Check the units of the priors, or widen them."
        )

    def _flat(self, values: Mapping[TensorVariable, Array]) -> Array:
        point = np.empty(self.size)
        for item, at in self._places.items():
            point[at] = values[item]
        return point

    def _unconstrained(self, values: Mapping[str, Array]) -> dict[TensorVariable, Array]:
        """Each free variable's start. One may depend on those before it."""
        model, rng = self.model, np.random.default_rng(0)
        naturals: dict[Variable, Any] = {}
        found, observed = {}, terms.observations(model)

        def value_of(expression: Variable) -> Array:
            return evaluate([expression], naturals, defined=observed, rng=rng)[0]

        for item in model.free_RVs:
            initial = model.rvs_to_initial_values[item]
            if initial is None or isinstance(initial, str):
                initial = _typical(item)
            start = value_of(pt.as_tensor(initial))
            for chosen in (marks.start_of(item)[0], values.get(item.name)):
                start = start if chosen is None else np.where(np.isnan(chosen), start, chosen)
            start = pt.as_tensor(np.asarray(start, dtype=float))
            transform = model.rvs_to_transforms[item]
            free = value_of(transform.forward(start, *item.owner.inputs) if transform else start)
            found[item] = np.where(np.isfinite(free), free, 0.0)
            naturals[item] = value_of(terms.natural(model, item, pt.as_tensor(found[item])))
        return found

    @cached_property
    def _priors(self) -> list[tuple[Routine, slice, list[Array]]]:
        """For each family, its routine, its part of the point and its settled arrays."""
        found: list[tuple[Routine, slice, list[Array]]] = []
        for (op, transform), members in self._families.items():
            family, columns = _family(op, transform, self._on_compile), []
            for item in members:
                numbers = evaluate(item.owner.op.dist_params(item.owner))
                columns.append([np.broadcast_to(n, self._places[item].shape) for n in numbers])
            size = sum(self._places[item].size for item in members)
            first = sum(part.stop - part.start for _, part, _ in found)
            values = {
                family.routine.varying[0]: np.zeros(size),
                _JACOBIAN: np.array(self._jacobian),
            }
            for number, parts in zip(family.numbers, zip(*columns, strict=True), strict=True):
                values[number] = np.concatenate([part.ravel() for part in parts])
            found.append(
                (family.routine, slice(first, first + size), family.routine.settled(values))
            )
        return found

    @cached_property
    def _rest(self) -> tuple[Routine, list[Array], Array, list[Array]]:
        """The last routine, where its inputs come from, the fixed ones, and its settled arrays."""
        model, fixed = self.model, list[float]()
        sources, defined = dict[Variable, Array](), terms.observations(model)
        total = [terms.log_term(model, item).sum() for item in [*self._others, *model.observed_RVs]]
        total += [item.sum() for item in model.potentials]
        for item, at in self._places.items():
            sources[value := _input_like(item, at.ndim)] = at
            defined[item] = terms.natural(model, item, value) if item in self._others else value
            if item in self._others and (transform := model.rvs_to_transforms[item]):
                total.append(_JACOBIAN * terms.log_jacobian(transform, item, value))
        for whole in model.named_vars.values():
            made_of = marks.gathered(whole)
            if made_of and not any(model[name] in self._others for name, _ in made_of.parts):
                numbers = made_of.fixed if made_of.parts else whole.get_value()
                at = self.size + len(fixed) + np.arange(numbers.size).reshape(numbers.shape)
                fixed += numbers.ravel().tolist()
                for name, positions in made_of.parts:
                    at[positions] = self._places[model[name]]
                defined[whole] = _input_like(whole, at.ndim)
                sources[defined[whole]] = at
        density = substituted([sum(total, pt.zeros(()))], defined)
        routine = Routine(density, list(sources), self._on_compile)
        values = {item: np.zeros(at.shape) for item, at in sources.items()}
        settled = routine.settled(values | {_JACOBIAN: np.array(self._jacobian)})
        return routine, [sources[item] for item in routine.varying], np.array(fixed), settled

    def workspace(self) -> list[Array]:
        """A header, and all that it points to. Each thread needs its own, and must keep it."""
        (rest, sources, fixed, settled), size = self._rest, self.size
        point, slopes, prior_gradient = np.zeros(size), np.ones(size), np.zeros(size)
        natural, densities = np.append(np.zeros(size), fixed), np.zeros(len(self._priors) + 1)
        routines, tables = [], []
        for at, (routine, part, numbers) in enumerate(self._priors):
            results = [densities[at:], prior_gradient[part], natural[part], slopes[part]]
            routines.append(routine)
            tables.append(Routine.table([point[part], *numbers], results))
        flat = np.concatenate([np.zeros(0, int), *(at.ravel() for at in sources)]).astype(np.int64)
        inputs, gradient = np.zeros((2, len(flat)))
        edges = np.cumsum([at.size for at in sources], dtype=int)
        shaped = [
            p.reshape(at.shape) for p, at in zip(np.split(inputs, edges), sources, strict=False)
        ]
        results = [densities[-1:], *np.split(gradient, edges)[:-1]]
        tables.append(Routine.table([*shaped, *settled], results))
        pairs = zip([*routines, rest], tables, strict=True)
        calls = np.array([(one.address, table.ctypes.data) for one, table in pairs], dtype=np.int64)
        arrays = {
            s.ROUTINES: calls,
            s.DENSITIES: densities,
            s.SOURCES: flat,
            s.UNCONSTRAINED: point,
            s.NATURAL: natural,
            s.SLOPES: slopes,
            s.PRIOR_GRADIENT: prior_gradient,
            s.INPUTS: inputs,
            s.INPUT_GRADIENT: gradient,
        }
        header = np.zeros(s.HEADER_SLOTS, dtype=np.int64)
        header[[s.PRIORS, s.INPUT_ELEMENTS]] = len(routines), len(flat)
        header[list(arrays)] = [item.ctypes.data for item in arrays.values()]
        return [header, *arrays.values(), *tables]


def _typical(variable: TensorVariable) -> TensorVariable:
    """PyMC's support point, or else a draw."""
    try:
        return support_point(variable)
    except NotImplementedError:
        return variable


def _input_like(variable: TensorVariable, ndim: int) -> TensorVariable:
    """Of any length, so that other data compile nothing; but a length of one may broadcast."""
    shape = [1 if length == 1 else None for length in variable.type.shape]
    return pt.tensor(
        variable.name, dtype="float64", shape=shape if len(shape) == ndim else [None] * ndim
    )
