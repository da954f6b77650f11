"""A name for a graph's structure: what its machine code depends on, and nothing else."""

import dataclasses
import hashlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pytensor.compile.ops import FromFunctionOp
from pytensor.graph import Constant, Op, Variable
from pytensor.graph.type import Type

from bayes_shark.inference.cache import digest, fingerprint
from bayes_shark.inference.walk import steps

#: Their versions are part of every cache key, so their operations are known by name.
_LIBRARIES = ("pytensor", "pymc")


class _Unnameable(Exception):
    """The graph holds code that could change without its description changing."""


def inputs_of(outputs: Sequence[Variable]) -> list[Variable]:
    """The variables that a graph starts from, in an order that depends on its structure alone."""
    used = [item for node in steps(outputs, (), {}) for item in node.inputs] + list(outputs)
    return [*dict.fromkeys(v for v in used if v.owner is None and not isinstance(v, Constant))]


def structure(outputs: Sequence[Variable]) -> str | None:
    """The same for graphs that differ only in their names and their inputs' values."""
    try:
        return _graph(inputs_of(outputs), outputs)
    except _Unnameable:
        return None


def _graph(inputs: Sequence[Variable], outputs: Sequence[Variable]) -> str:
    places = {item: at for at, item in enumerate(inputs)}
    lines: list[Any] = [_described(item.type) for item in inputs]

    def place(item: Variable) -> Any:
        return places[item] if item in places else _described([item.type, item.data])

    for node in steps(outputs, places, {}):
        lines.append([_operation(node.op), [*map(place, node.inputs)]])
        places |= {item: len(places) + at for at, item in enumerate(node.outputs)}
    return digest([lines, [*map(place, outputs)]])


def _operation(op: Op) -> list[Any]:
    kind, props = type(op), getattr(op, "__props__", None)
    found: list[Any] = [kind.__module__, kind.__qualname__]
    if isinstance(op, FromFunctionOp):
        raise _Unnameable
    if kind.__module__.partition(".")[0] not in _LIBRARIES:
        if props is None or kind.__module__ == "__main__" or "<" in kind.__qualname__:
            raise _Unnameable
        found.append(fingerprint(kind.__module__))
    if (inner := getattr(op, "fgraph", None)) is not None:
        own = getattr(op, "pullback_overrides", None)
        if own and str(getattr(own, "__module__", "")).partition(".")[0] not in _LIBRARIES:
            raise _Unnameable
        settings = [getattr(op, key, None) for key in ("info", "truncate_gradient", "is_while")]
        found += [_graph(inner.inputs, inner.outputs), _described(settings)]
    elif props is None:
        found.append(str(op))
    return found + [_described(getattr(op, name)) for name in props or ()]


def _described(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return [value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).hexdigest()]
    if value is None or isinstance(value, str | int | float | type | np.dtype):
        return repr(value)
    if isinstance(value, Op):
        return _operation(value)
    if isinstance(value, Type):
        return [type(value).__name__, *(repr(getattr(value, k, "")) for k in ("dtype", "shape"))]
    if isinstance(value, slice):
        return ["slice", *map(_described, (value.start, value.stop, value.step))]
    if isinstance(value, Mapping):
        return _described(sorted(value.items()))
    if isinstance(value, list | tuple):
        return [*map(_described, value)]
    if dataclasses.is_dataclass(value):
        return [_described(getattr(value, item.name)) for item in dataclasses.fields(value)]
    raise _Unnameable
