"""What a PyMC model may tell the engine about its variables. Other samplers ignore it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pymc as pm
from numpy.typing import ArrayLike
from pytensor.tensor import TensorVariable

from bayes_shark.arrays import Array

DEFAULT_JITTER = 0.5


@dataclass(frozen=True)
class Gathered:
    """A variable whose elements are each a ``fixed`` number or an element of a free variable."""

    fixed: Array
    #: The name of each free variable, and the positions that it fills.
    parts: Sequence[tuple[str, Array]]


def gather(
    name: str, fixed: Array, parts: Sequence[tuple[TensorVariable, Array]], dim: str | None
) -> TensorVariable:
    """Add such a variable to the model. Compiled code then does not depend on its make-up."""
    if not parts:
        whole = pm.Data(name, fixed, dims=dim)
    else:
        whole = pm.Data(f"{name}_fixed", fixed)
        for part, positions in parts:
            whole = whole[positions].set(part)
        whole = pm.Deterministic(name, whole, dims=dim)
    whole.tag.gathered = Gathered(fixed, [(part.name, at) for part, at in parts])
    return whole


def gathered(variable: TensorVariable) -> Gathered | None:
    found: Gathered | None = getattr(variable.tag, "gathered", None)
    return found


def set_start(variable: TensorVariable, value: ArrayLike | None, jitter: ArrayLike | None) -> None:
    """Where a free variable starts, and how far apart the chains are on its unconstrained scale.

    PyMC's own initial values would do, but ``pm.compute_log_likelihood`` refuses a model with any.
    """
    if value is not None:
        variable.tag.start = np.asarray(value, dtype=float)
    if jitter is not None:
        variable.tag.jitter = np.asarray(jitter, dtype=float)


def start_of(variable: TensorVariable) -> tuple[Array | None, Array]:
    """A free variable's starting value, if it was given one, and its jitter."""
    jitter = getattr(variable.tag, "jitter", np.array(DEFAULT_JITTER))
    return getattr(variable.tag, "start", None), jitter
