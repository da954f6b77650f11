"""Numba kernels with hand-written derivatives, as PyTensor operations.

A kernel receives scalars as numbers and everything else as contiguous arrays. Its first
``differentiable`` arguments are floats that have derivatives; the rest are data.
"""

from collections.abc import Sequence
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import register_funcify_and_cache_key


class _Density(Op):
    """Calls a kernel that returns a number and then its gradients."""

    __props__ = ("function", "ranks")

    def __init__(self, function: Any, ranks: tuple[int, ...]) -> None:
        self.function, self.ranks = function, ranks

    def __str__(self) -> str:
        return str(self.function.__name__)

    def make_node(self, *inputs: Any) -> Apply:
        outputs = [pt.tensor(dtype="float64", shape=(None,) * rank) for rank in self.ranks]
        return Apply(self, list(inputs), outputs)

    def perform(self, node: Apply, inputs: Sequence[Any], outputs: list[list[Any]]) -> None:
        given = [np.ascontiguousarray(item) if item.ndim else item.item() for item in inputs]
        for storage, value in zip(outputs, self.function(*given), strict=True):
            storage[0] = np.asarray(value, dtype=np.float64)

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[at < len(self.ranks) - 1] * len(self.ranks) for at in range(len(node.inputs))]

    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Any) -> list[Any]:
        if not all(isinstance(item.type, DisconnectedType) for item in cotangents[1:]):
            raise NotImplementedError(f"{self} has no second derivatives")
        gradients = [cotangents[0] * gradient for gradient in outputs[1:]]
        return [*gradients, *(DisconnectedType()() for _ in inputs[len(gradients) :])]


@register_funcify_and_cache_key(_Density)
def _funcify(op: _Density, node: Apply, **kwargs: Any) -> tuple[Any, None]:
    names = [f"a{at}" for at in range(len(node.inputs))]
    given = [
        f"np.ascontiguousarray({name})" if item.ndim else f"{name}.item()"
        for name, item in zip(names, node.inputs, strict=True)
    ]
    returned = [
        f"out[{at}]" if rank else f"np.asarray(out[{at}])" for at, rank in enumerate(op.ranks)
    ]
    scope = {"__name__": "builtins", "np": np, "function": op.function}
    exec(
        f"def call({', '.join(names)}):\n"
        f"    out = function({', '.join(given)})\n"
        f"    return {', '.join(returned)}",
        scope,
    )
    # Inlined, because each level of call has LLVM optimise the whole kernel again. No cache key:
    # PyTensor's would outlive a change to the kernel, which has its own cache.
    return numba.njit(inline="always")(scope["call"]), None


def _tensors(inputs: Sequence[Any], differentiable: int) -> list[Any]:
    tensors = [pt.as_tensor(item) for item in inputs]
    floats = [at < differentiable or "float" in item.dtype for at, item in enumerate(tensors)]
    return [t.astype("float64" if f else "int64") for t, f in zip(tensors, floats, strict=True)]


def density_op(value_and_gradient: Any, *, differentiable: int) -> Any:
    """A scalar PyTensor function from a kernel that returns ``(value, *gradients)``."""

    def apply(*inputs: Any) -> Any:
        tensors = _tensors(inputs, differentiable)
        ranks = (0, *(item.ndim for item in tensors[:differentiable]))
        return _Density(value_and_gradient, ranks)(*tensors)[0]

    return apply
