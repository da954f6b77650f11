"""A PyTensor graph and its gradients as a C function, compiled once on each machine.

PyTensor writes the code, for Numba. We add an entry point in the cache folder, which Numba
keeps like any other function, so that a later run need not even rewrite the graph.
"""

import pickle
import shutil
import sys
import threading
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle
import numba
import numpy as np
import pytensor
import pytensor.tensor as pt
from filelock import FileLock
from pymc.pytensorf import rewrite_pregrad
from pytensor.compile import FunctionMaker
from pytensor.graph import Constant, Variable, rewrite_graph
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.shape import Shape, Shape_i
from pytensor.tensor.type import DenseTensorType

from bayes_shark.arrays import Array
from bayes_shark.errors import InputError
from bayes_shark.inference.cache import cache_folder, digest, is_whole, numba_cache, source_of
from bayes_shark.inference.entry import entry_source
from bayes_shark.inference.evaluate import evaluate
from bayes_shark.inference.structure import inputs_of, structure
from bayes_shark.inference.walk import steps, substituted

#: The code that decides what a graph compiles to.
_WRITERS = digest(
    [source_of(f"{__package__}.{name}") for name in ("compile", "entry", "jit", "walk")]
)
_ONE_AT_A_TIME = threading.Lock()  # PyTensor's compilation is not thread-safe.


@dataclass(frozen=True)
class _Code:
    function: Any
    #: The graph's inputs, and the expressions of them that do not change while it is sampled.
    inputs: Sequence[Variable]
    settled: Sequence[Variable]
    #: Conditions on the data and shapes that the code takes for granted, and what each one means.
    checks: Mapping[Variable, str]


_LOADED: dict[str, _Code] = {}


class Routine:
    """Computes each output, followed by the gradient of its sum for each varying input.

    The C function is the one that ``entry_source`` describes.
    """

    def __init__(
        self,
        outputs: Sequence[Variable],
        varying: Sequence[Variable],
        on_compile: Callable[[], None],
    ) -> None:
        self._inputs = [v for v in inputs_of(outputs) if isinstance(v.type, pt.TensorType)]
        #: Those of the varying inputs that matter, in the order of their gradients.
        self.varying = [item for item in self._inputs if item in varying]
        places = [self._inputs.index(item) for item in self.varying]

        def build(folder: Path | None) -> _Code:
            on_compile()
            with np.errstate(all="ignore"):  # PyTensor's rewrites work with infinite constants.
                return _compile(outputs, self._inputs, places, folder)

        described = structure(outputs)
        with _ONE_AT_A_TIME:
            if described is None:
                self._code = build(None)
            else:
                key = digest([described, places, _WRITERS])
                self._code = _LOADED[key] = _LOADED.get(key) or _from_cache(key, build)
        self.address: int = self._code.function.address

    def settled(self, values: Mapping[Variable, Array]) -> list[Array]:
        """The arrays that follow the varying ones. Of those, ``values`` gives only the shapes."""
        given = {
            own: values[item] if item in values else item.get_value(borrow=True)
            for own, item in zip(self._code.inputs, self._inputs, strict=True)
        }
        settled, checks = self._code.settled, self._code.checks
        found = evaluate([*settled, *checks], given)
        for holds, words in zip(found[len(settled) :], checks.values(), strict=True):
            if not np.all(holds):
                raise InputError(f"The model's data do not suit its equations: {words}")
        pairs = zip(found, settled, strict=False)
        return [np.array(value, dtype=item.dtype, order="C") for value, item in pairs]

    @staticmethod
    def table(arrays: Sequence[Array], results: Sequence[Array]) -> Array:
        slots = [number for item in arrays for number in (item.ctypes.data, *item.shape)]
        return np.array([*slots, *(item.ctypes.data for item in results)], dtype=np.int64)


def _from_cache(key: str, build: Callable[[Path], _Code]) -> _Code:
    folder = cache_folder("models") / key
    with FileLock(folder.with_suffix(".lock")):
        if (folder / "settled.pickle").is_file() and is_whole(folder):
            try:
                # If Numba finds no code of its own, it fails at the first undefined name.
                function = _entry((folder / "entry.py").read_text(encoding="utf-8"), folder, {})
                return _Code(function, *pickle.loads((folder / "settled.pickle").read_bytes()))
            except Exception:  # A damaged cache can raise anything; compiling again mends it.
                pass
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(exist_ok=True)
        return build(folder)


def _compile(
    outputs: Sequence[Variable],
    inputs: Sequence[Variable],
    places: Sequence[int],
    folder: Path | None,
) -> _Code:
    fresh = [item.type(item.name) for item in inputs]
    varying = [fresh[at] for at in places]
    results = _with_gradients(substituted(outputs, dict(zip(inputs, fresh, strict=True))), varying)
    if stray := [item for item in inputs_of(results) if item not in fresh]:
        raise InputError(
            f"The model's density depends on {stray[0]}, which is neither one of its variables nor "
            "an array. Give every random variable a name, and make it inside the model."
        )
    results, checks = _without_settled_checks(results, varying)
    settled = _settled(results, varying)
    stand_ins = {item: item.type() for item in settled}
    arguments = [*varying, *stand_ins.values()]
    results = [pytensor.Out(item, borrow=True) for item in substituted(results, stand_ins)]
    taken = [pytensor.In(item) for item in arguments]
    graph = FunctionMaker(taken, results, mode="NUMBA", on_unused_input="ignore").fgraph

    def compiled(reuse: bool) -> Any:
        with pytensor.config.change_flags(numba__cache=reuse), warnings.catch_warnings():
            # Numba's advice on code that PyTensor wrote, which a user cannot act on.
            warnings.simplefilter("ignore", numba.NumbaWarning)
            source, given = entry_source(graph)
            if folder:
                (folder / "entry.py").write_text(source, encoding="utf-8")
            return _entry(source, folder, given)

    try:
        # PyTensor keeps each operation's code, which halves the time for a similar graph.
        function = compiled(reuse=folder is not None and pytensor.config.numba__cache)
    except (OSError, EOFError, pickle.UnpicklingError):  # Its cache is damaged, or is not ours.
        function = compiled(reuse=False)
    if folder:
        (folder / "settled.pickle").write_bytes(cloudpickle.dumps((fresh, settled, checks)))
    return _Code(function, fresh, settled, checks)


def _with_gradients(outputs: Sequence[Variable], varying: Sequence[Variable]) -> list[Variable]:
    # A value that a distribution rules out is impossible, as in PyMC, and is no error.
    checked = rewrite_graph(
        outputs, include=["canonicalize", "local_check_parameter_to_ninf_switch"]
    )
    results = []
    for output in rewrite_pregrad(checked):
        results += [output, *pt.grad(output.sum(), varying, disconnected_inputs="ignore")]
    flat = [(item.ravel() if item.ndim > 1 else item).astype("float64") for item in results]
    return list(rewrite_graph(flat, include=["ShapeOpt", "canonicalize", "stabilize", "merge"]))


def _moving(results: Sequence[Variable], varying: Sequence[Variable], kind: type) -> set[Variable]:
    """The parts of the graph that depend on more than data and shapes, or on another kind."""
    moving = set(varying)
    for node in steps(results, (), {}):
        measures = isinstance(node.op, Shape | Shape_i) and node.inputs[0].owner is None
        usual = all(isinstance(item.type, kind) for item in node.outputs)
        if not usual or (moving.intersection(node.inputs) and not measures):
            moving.update(node.outputs)
    return moving


def _without_settled_checks(
    results: Sequence[Variable], varying: Sequence[Variable]
) -> tuple[list[Variable], dict[Variable, str]]:
    """Take out the checks of shapes, which are a quarter of a large graph, to be made just once."""
    moving, unchecked = _moving(results, varying, object), {}
    checks: dict[Variable, str] = {}
    for node in steps(results, (), {}):
        if isinstance(node.op, CheckAndRaise) and moving.isdisjoint(node.inputs[1:]):
            unchecked[node.outputs[0]] = node.inputs[0]
            checks |= dict.fromkeys(node.inputs[1:], node.op.msg)
    return substituted(results, unchecked), checks


def _settled(results: Sequence[Variable], varying: Sequence[Variable]) -> list[Variable]:
    """The largest arrays in the graph that depend on data and shapes alone."""
    moving = _moving(results, varying, DenseTensorType)
    nodes = [node for node in steps(results, (), {}) if node.outputs[0] in moving]
    used = [*results, *(item for node in nodes for item in node.inputs)]
    return [v for v in dict.fromkeys(used) if v not in moving and not isinstance(v, Constant)]


def _entry(source: str, folder: Path | None, given: Mapping[str, object]) -> Any:
    module = ModuleType(f"_bayes_shark_{folder.name if folder else 'graph'}")
    module.__file__ = str(folder / "entry.py") if folder else "<graph>"
    sys.modules[module.__name__] = module
    exec(compile(source, module.__file__, "exec"), module.__dict__)
    module.__dict__.update(given)
    with numba_cache(folder):
        return numba.cfunc("int64(int64)", cache=folder is not None)(module.entry)
