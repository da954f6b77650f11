"""Priors as PyMC variables."""

import math
import warnings
from collections.abc import Hashable, Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import NDArray
from pymc.distributions.distribution import _support_point
from pymc.logprob.abstract import _logprob
from pytensor.graph import Variable
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.op import RandomVariable
from scipy import stats

from bayes_shark.priors.base import FAMILIES, Form, Prior
from bayes_shark.priors.transforms import TRANSFORMS, Placement

# PyMC's prior predictive draws call SciPy from compiled code. That is meant, and is quick enough.
warnings.filterwarnings("ignore", "Numba will use object mode to run PriorRV", UserWarning)


class PriorRV(RandomVariable):
    """A prior of one form. Its inputs are the family's numbers, and then a ``Placement``."""

    __props__ = (*RandomVariable.__props__, "family", "structure")
    dtype = "float64"

    def __init__(self, *, family: str, structure: tuple[Hashable, ...], **props: object) -> None:
        super().__init__(**props)
        self.family, self.structure = family, structure
        label = FAMILIES[family].__name__
        self._print_name = (label, rf"\operatorname{{{label}}}")

    def rng_fn(self, rng: np.random.Generator, *inputs: Any) -> NDArray[np.float64]:
        """By inverting the distribution function, which no narrow truncation can defeat."""
        *inputs_, size = inputs
        numbers, place = Placement.split(inputs_)
        with np.errstate(all="ignore"):
            whole = FAMILIES[self.family].in_scipy(stats, *self.structure, *numbers)
            shares = rng.random(np.shape(place.lower) if size is None else size)
            draws = whole.between(place.lower, place.upper).ppf(shares)
        if not np.isfinite(draws).all():
            raise NotImplementedError(f"Cannot sample from a {self.family} prior without bounds")
        return np.asarray(draws)


@_logprob.register(PriorRV)
def _prior_logp(
    op: PriorRV,
    values: Sequence[TensorVariable],
    rng: Variable,
    size: TensorVariable,
    *inputs: TensorVariable,
    **_: object,
) -> TensorVariable:
    return _log_density(op.family, op.structure, values[0], inputs)


@_support_point.register(PriorRV)
def _prior_start(
    op: PriorRV, rv: TensorVariable, rng: Variable, size: TensorVariable, *inputs: TensorVariable
) -> TensorVariable:
    """The start that the model has marked, for each element that has one, or else the median."""
    start = pt.as_tensor(getattr(rv.tag, "start", np.nan))
    return pt.where(pt.isnan(start), Placement.split(inputs)[1].centre, start)


def variable(
    name: str,
    priors: Sequence[Prior],
    dims: str | None = None,
    shape: int | tuple[int, ...] | None = None,
) -> TensorVariable:
    """Add one free variable, on the natural scale, to the current ``pm.Model``.

    ``priors`` has one prior for all the elements or one for each, and all of one ``form``. The
    variable is a scalar if neither ``dims`` nor ``shape`` is given.
    """
    model, form = pm.modelcontext(None), priors[0].form
    if form.family == "fixed" or any(prior.form != form for prior in priors):
        raise ValueError(f"{name} needs priors of one form, none of them fixed, not {priors}")
    if shape is None:
        shape = () if dims is None else int(model.dim_lengths[dims].get_value())
    shape = (shape,) if isinstance(shape, int | np.integer) else tuple(shape)
    rows = [_inputs(prior) for prior in priors] * (math.prod(shape) if len(priors) == 1 else 1)
    columns = [np.array(column) for column in zip(*rows, strict=True)]
    inputs = [pt.constant(column.reshape(shape + column.shape[1:])) for column in columns]
    size = None if dims is None else (model.dim_lengths[dims],)
    _, made = _op(form, tuple(column.ndim > 1 for column in columns))(
        *inputs, size=size, rng=pt.random.shared_rng(seed=None), return_next_rng=True
    )
    axes = None if dims is None else (dims,)  # PyMC would take each letter of a string for one.
    return model.register_rv(made, name, dims=axes, default_transform=TRANSFORMS[form.scale])


def log_density(prior: Prior, value: TensorVariable, name: str) -> TensorVariable:
    """The log density of ``prior`` at a tensor, for a prior on a derived quantity.

    The prior's numbers are added to the current ``pm.Model`` as the data ``<name>_prior``.
    """
    inputs = _inputs(prior)
    held, parts, at = pm.Data(f"{name}_prior", np.hstack(inputs)), [], 0
    for item in inputs:
        parts.append(held[at : at + item.size] if item.ndim else held[at])
        at += item.size
    return _log_density(prior.dist, prior.form.structure, pt.as_tensor(value), parts)


def _log_density(
    family: str,
    structure: tuple[Hashable, ...],
    value: TensorVariable,
    inputs: Sequence[TensorVariable],
) -> TensorVariable:
    numbers, place = Placement.split(inputs)
    density = FAMILIES[family].in_pymc(pm, value, *structure, *numbers) - place.log_normaliser
    return pt.switch((value < place.lower) | (value > place.upper), -np.inf, density)


@lru_cache(maxsize=4096)
def _inputs(prior: Prior) -> tuple[NDArray[np.float64], ...]:
    """Remembered, since every peel and every run of a grid builds the same priors again."""
    place = Placement(*prior.support, prior.log_normaliser, *prior.centre_and_spread)
    return tuple(np.asarray(item, dtype=float) for item in (*prior.numbers, *place))


@cache
def _op(form: Form, vectors: tuple[bool, ...]) -> PriorRV:
    signature = ",".join("(k)" if vector else "()" for vector in vectors) + "->()"
    name = f"{form.family}_prior"
    return PriorRV(name=name, signature=signature, family=form.family, structure=form.structure)
