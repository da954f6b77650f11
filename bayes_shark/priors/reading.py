"""Whatever a user gives as a prior, as one of ours. No code of another library is kept."""

from collections.abc import Callable, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from bayes_shark.errors import InputError
from bayes_shark.priors.base import FAMILIES, Prior, from_table
from bayes_shark.priors.composite import Mixture
from bayes_shark.priors.families import Fixed
from bayes_shark.priors.logged import OnLogScale  # noqa: F401 (a family enters itself)
from bayes_shark.validation import PLAIN_FORMS, library_of

if TYPE_CHECKING:
    from preliz.distributions.distributions import Distribution
    from pytensor.graph import Apply, Op
    from pytensor.tensor import TensorVariable

_DISCRETE = "is discrete, and parameters are continuous. Choose a continuous family"
_SEVERAL = (
    "describes several values, and a prior describes one. Give it single numbers and no shape, "
    'and give each element its own prior, as in "q[NAME]"'
)
_UNKNOWN = (
    "is not a family that can be saved as its numbers. Choose a proper continuous family, "
    "truncated if need be; or put the density in the model with model.extend"
)


def as_prior(given: object) -> Prior:
    """A prior from itself, a number, a spec's table, or a PyMC or PreliZ distribution.

    A table is such as ``{"dist": "lognormal", ...}``. A distribution is any continuous one of a
    single value, such as ``pm.Weibull.dist(2, 0.3)`` or ``pz.Weibull(2, 0.3)``.
    """
    if isinstance(given, Prior):
        return given
    if isinstance(given, Real) and not isinstance(given, bool):
        return Fixed(float(given))
    if library_of(given) in _READERS:
        return _READERS[library_of(given)](given)
    return from_table(given)


def _from_pymc(given: "TensorVariable") -> Prior:
    import pymc as pm
    from pytensor.tensor.random.op import RandomVariable

    op = getattr(getattr(given, "owner", None), "op", None)
    if not isinstance(op, RandomVariable | pm.SymbolicRandomVariable):
        _refuse(
            "A PyTensor expression", "is not a distribution. Give one such as pm.Gamma.dist(2, 5)"
        )
    if given.name is not None:
        _refuse(
            f"The PyMC variable {given.name!r}",
            "belongs to a model. Give an unnamed distribution, such as pm.Gamma.dist(2, 5)",
        )
    if not given.dtype.startswith("float"):
        _refuse(_pymc_label(op), _DISCRETE)
    if given.ndim:
        _refuse(_pymc_label(op), _SEVERAL)
    return _pymc_element(given.owner, ())


def _pymc_element(node: "Apply", at: tuple[int, ...]) -> Prior:
    """The prior that a node describes; of a mixture's vector of components, the one ``at``."""
    import pymc as pm

    op, label = node.op, _pymc_label(node.op)
    if isinstance(op, pm.Truncated):
        whole = _pymc_element(op.base_rv_op.make_node(*node.inputs[:-2]), at)
        return whole.within(*_numbers(label, node.inputs[-2:], at))
    if isinstance(op, pm.Mixture) and not at:
        _, weights, *parts = node.inputs
        [weights] = _numbers(label, [weights], ())
        if len(parts) == 1 and parts[0].ndim:
            components = [_pymc_element(parts[0].owner, (k,)) for k in range(len(weights))]
        else:
            components = [_from_pymc(part) for part in parts]
        return Mixture(weights=weights, components=components)
    for family in FAMILIES.values():
        for name, arguments in family.from_pymc.items():
            # A class without an Op of its own makes a CustomDist that bears its name.
            kind = getattr(getattr(pm, name), "rv_type", None)
            if type(op) is kind or (kind is None and type(op).__name__ == name):
                with np.errstate(all="ignore"):
                    return family(**arguments(*_numbers(label, op.dist_params(node), at)))
    return _refuse(label, _UNKNOWN)


def _numbers(label: str, inputs: Sequence["TensorVariable"], at: tuple[int, ...]) -> list[Any]:
    import pytensor
    from pytensor.graph import Constant, graph_inputs

    # A random variable among them would bring its generator, which is no constant.
    if not all(isinstance(item, Constant) for item in graph_inputs(inputs)):
        _refuse(
            label,
            "depends on other variables or data. Give it plain numbers; a hierarchical prior "
            "belongs in model.extend",
        )
    values = pytensor.function([], list(inputs), mode=pytensor.Mode("py", None))()
    arrays = [np.asarray(value, dtype=float) for value in values]
    if at:
        arrays = [array.flat[0] if array.size == 1 else array[at] for array in arrays]
    return [array[()] for array in arrays]


def _pymc_label(op: "Op") -> str:
    return f"PyMC's {type(op).__name__.removesuffix('RV')}"


def _from_preliz(given: "Distribution") -> Prior:
    name = type(given).__name__
    label = f"PreliZ's {name}"
    if getattr(given, "kind", None) == "discrete":
        _refuse(label, _DISCRETE)
    if not getattr(given, "is_frozen", False):
        _refuse(label, "has no numbers. Give them all, as in pz.Gamma(2, 5)")
    if name == "Mixture":
        return Mixture(weights=given.weights, components=[*map(_from_preliz, given.dist)])
    if name != "Truncated" and any(np.ndim(number) for number in given.params):
        _refuse(label, _SEVERAL)
    if name == "Truncated":
        if np.ndim(given.lower) or np.ndim(given.upper):
            _refuse(label, _SEVERAL)
        return _from_preliz(given.dist).within(float(given.lower), float(given.upper))
    for family in FAMILIES.values():
        if name in family.from_preliz:
            with np.errstate(all="ignore"):
                return family(**family.from_preliz[name](given))
    return _refuse(label, _UNKNOWN)


def _refuse(label: str, why: str) -> NoReturn:
    raise InputError(f"{label} {why}.")


_READERS: dict[str, Callable[..., Prior]] = {"pytensor": _from_pymc, "preliz": _from_preliz}
PLAIN_FORMS.update(dict.fromkeys(_READERS, lambda given: as_prior(given).to_dict()))
