"""Single PyTensor operations, applied in NumPy to many draws at once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, reduce
from pkgutil import resolve_name
from typing import Any

import numpy as np
import pytensor.scalar as ps
from pytensor.graph import Apply
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.subtensor import indices_from_subtensor

from bayes_shark.arrays import Array


@dataclass(frozen=True)
class Batch:
    """A value that differs between draws, which are on its first axis."""

    draws: Array


def bare(value: Any) -> Any:
    return value.draws if isinstance(value, Batch) else value


def by_draw(value: Any, size: int) -> Array:
    """With an axis of draws, whether or not it differs between them."""
    if isinstance(value, Batch):
        return value.draws
    return np.broadcast_to(value, (size, *np.shape(value)))


def perform(node: Apply, inputs: Sequence[Any]) -> list[Any]:
    """The operation's own Python code."""
    storage: list[list[Any]] = [[None] for _ in node.outputs]
    if isinstance(node.op, Blockwise) and not hasattr(node.tag, "gufunc"):
        node.op.prepare_node(node, None, None, impl="py")  # It would otherwise compile its core.
    node.op.perform(node, list(inputs), storage)
    return [cell[0] for cell in storage]


def draw_by_draw(node: Apply, inputs: Sequence[Any], size: int) -> list[Batch]:
    def of_draw(at: int) -> list[Any]:
        return [item.draws[at, ...] if isinstance(item, Batch) else item for item in inputs]

    rows = [perform(node, of_draw(at)) for at in range(size)]
    return [Batch(np.array(column)) for column in zip(*rows, strict=True)]


#: The scalar operations that name no NumPy function, and would be called for each element.
_UNNAMED: dict[type, Callable[..., Any]] = {
    ps.Add: lambda *terms: reduce(np.add, terms),
    ps.Mul: lambda *terms: reduce(np.multiply, terms),
    ps.Cast: np.asarray,
    ps.Identity: np.asarray,
    ps.Second: lambda like, value: np.broadcast_arrays(like, value)[1],
    ps.Clip: lambda x, low, high: np.where(x < low, low, np.where(x > high, high, x)),
    ps.Reciprocal: lambda x: 1 / x,
    ps.Softplus: lambda x: np.logaddexp(0, x),
    ps.Log1mexp: lambda x: np.where(x < -0.7, np.log1p(-np.exp(x)), np.log(-np.expm1(x))),
}


@cache
def _named(name: str) -> Callable[..., Any]:
    found: Callable[..., Any] = resolve_name(name) if "." in name else getattr(np, name)
    return found


def elementwise(node: Apply, inputs: Sequence[Any]) -> list[Any]:
    """All inputs have the same rank, so those with no axis of draws broadcast along it."""
    op, kinds = node.op.scalar_op, [item.dtype for item in node.outputs]
    arrays = [np.asarray(bare(item)) for item in inputs]
    if kinds[0] == "float64":  # PyTensor keeps small constants in narrow types.
        arrays = [item.astype(float, copy=False) for item in arrays]
    elif kinds[0] == "int64":
        arrays = [item.astype(int) if item.dtype.kind in "bi" else item for item in arrays]
    if type(op) in _UNNAMED:
        made = _UNNAMED[type(op)](*arrays)
    elif (spec := getattr(op, "nfunc_spec", None)) and spec[1] == len(arrays):
        made = _named(spec[0])(*arrays)
    else:
        made = np.vectorize(op.impl, otypes=kinds)(*arrays)
    outputs = map(np.asarray, made if len(kinds) > 1 else [made], kinds)
    return list(map(Batch, outputs) if any(isinstance(i, Batch) for i in inputs) else outputs)


def updated(node: Apply, inputs: Sequence[Any], size: int) -> list[Batch]:
    """Setting or adding to elements, at positions that are the same in every draw."""
    # With the draws last, the positions mean what they did.
    whole, part = (np.moveaxis(by_draw(item, size), 0, -1) for item in inputs[:2])
    whole, op = whole.copy(), node.op
    places = indices_from_subtensor(inputs[2:], op.idx_list)
    if op.set_instead_of_inc:
        whole[places] = part
    elif getattr(op, "ignore_duplicates", True):
        whole[places] += part
    else:
        np.add.at(whole, places, part)
    return [Batch(np.moveaxis(whole, -1, 0))]


def random(node: Apply, inputs: Sequence[Any], size: int, rng: np.random.Generator) -> Batch:
    """Draws of a random variable; NaN where its distribution has none."""
    op, shape, numbers = node.op, inputs[1], [by_draw(item, size) for item in inputs[2:]]
    if shape is None:
        ranks = zip(numbers, op.ndims_params, strict=True)
        shape = np.broadcast_shapes(*(item.shape[1 : item.ndim - rank] for item, rank in ranks))
    shape = (size, *map(int, shape))
    try:
        return Batch(np.asarray(op.rng_fn(rng, *numbers, shape), dtype=node.outputs[1].dtype))
    except (NotImplementedError, ValueError):
        return Batch(np.full(shape + numbers[0].shape[-1:] if op.ndim_supp else shape, np.nan))
