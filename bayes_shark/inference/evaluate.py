"""Evaluating a PyTensor graph in NumPy, for many draws at once and with nothing compiled.

A model's derived quantities are wanted once for each fit, so compiling them would cost far more
than it saved. PyTensor vectorises most operations; this adds its loops and its random variables.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pymc.logprob.utils import CheckParameterValue
from pytensor.compile import DeepCopyOp, SharedVariable, ViewOp
from pytensor.compile.builders import OpFromGraph
from pytensor.conditional.op import IfElse
from pytensor.graph import Apply, Constant, Variable, vectorize_graph
from pytensor.raise_op import CheckAndRaise
from pytensor.scan.op import Scan
from pytensor.tensor.basic import ScalarFromTensor, TensorFromScalar
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.elemwise import Elemwise
from pytensor.tensor.random.op import RandomVariable
from pytensor.tensor.random.type import RandomType
from pytensor.tensor.shape import Shape, Shape_i, SpecifyShape
from pytensor.tensor.subtensor import AdvancedIncSubtensor, IncSubtensor

from bayes_shark.arrays import Array
from bayes_shark.inference import batch
from bayes_shark.inference.batch import Batch, bare, by_draw
from bayes_shark.inference.walk import Step, needs, steps

#: Draws are taken in chunks that keep the largest intermediate array to about this many numbers.
_CHUNK_VALUES, _FIRST_CHUNK = 2_000_000, 4
_UNCHANGED = (ViewOp, DeepCopyOp, SpecifyShape, ScalarFromTensor, TensorFromScalar, CheckAndRaise)


def evaluate(
    outputs: Sequence[Variable],
    given: Mapping[Variable, ArrayLike] | None = None,
    batched: Mapping[Variable, Array] | None = None,
    *,
    defined: Mapping[Variable, Variable] | None = None,
    size: int | None = None,
    rng: np.random.Generator | None = None,
) -> list[Array]:
    """The values of the ``outputs``. With ``batched`` or ``size``, each has an axis of draws.

    The graph is cut at the ``given`` variables, and at the ``batched``, whose values have the draws
    on their first axis. A ``defined`` variable takes the value of another expression. Any other
    random variable is drawn, if there is an ``rng``.
    """
    batched, defined = batched or {}, defined or {}
    known: dict[Variable, Any] = {
        key: np.asarray(value, dtype=key.type.dtype) for key, value in (given or {}).items()
    }
    size = next(map(len, batched.values()), None) if size is None else size
    order, machine = steps(outputs, {*known, *batched}, defined), _Machine(rng)
    results: list[list[Array]] = []
    first, chunk = 0, _FIRST_CHUNK
    with np.errstate(all="ignore"):
        while first < (size or 1):
            machine.size = min(chunk, (size or 1) - first)
            some = {key: Batch(item[first : first + machine.size]) for key, item in batched.items()}
            made = machine.run(order, outputs, known | some, defined, keep=known)
            results.append([by_draw(item, machine.size) for item in made])
            first, chunk = first + machine.size, max(_CHUNK_VALUES // machine.largest, 1)
    joined = [np.concatenate(column) for column in zip(*results, strict=True)]
    return [item[0, ...] for item in joined] if size is None else joined


class _Machine:
    def __init__(self, rng: np.random.Generator | None) -> None:
        self.rng, self.size = rng, 1
        #: The most numbers that one draw has needed for one variable.
        self.largest = 1
        self._graphs: dict[Any, Any] = {}

    def run(
        self,
        order: Sequence[Step],
        outputs: Sequence[Variable],
        values: dict[Variable, Any],
        defined: Mapping[Variable, Variable],
        keep: dict[Variable, Any] | None = None,
    ) -> list[Any]:
        """``keep`` gathers what is the same for all draws, so that it is worked out only once."""
        last_use = {need: step for step in order for need in needs(step, defined)}
        last_use |= dict.fromkeys(outputs)
        for step in order:
            made, wanted = (
                step.outputs if not isinstance(step, Variable) else [step],
                needs(step, defined),
            )
            if not all(item in values for item in made):
                inputs = [values[item] if item in values else _stored(item) for item in wanted]
                results = self._apply(step, inputs) if not isinstance(step, Variable) else inputs
                for item, value in zip(made, results, strict=True):
                    values.setdefault(item, value)
                    if isinstance(value, Batch):
                        self.largest = max(self.largest, value.draws[0].size)
                    elif keep is not None:
                        keep[item] = value
            for item in wanted:
                if last_use[item] is step:
                    values.pop(item, None)
        return [values[item] if item in values else _stored(item) for item in outputs]

    def _inner(self, node: Apply, inputs: Sequence[Any]) -> list[Any]:
        if node not in self._graphs:
            graph = node.op.fgraph.unfreeze()
            self._graphs[node] = steps(graph.outputs, (), {}), graph.inputs, graph.outputs
        order, given, outputs = self._graphs[node]
        return self.run(order, outputs, dict(zip(given, inputs, strict=True)), {})

    def _apply(self, node: Apply, inputs: list[Any]) -> Sequence[Any]:
        op, varies = node.op, [isinstance(item, Batch) for item in inputs]
        if isinstance(op, Elemwise):
            return batch.elementwise(node, inputs)
        if isinstance(op, RandomVariable):
            if self.rng is None:
                raise ValueError(f"{node.outputs[1]} is random, and has been given no value")
            return None, batch.random(node, inputs, self.size, self.rng)
        if isinstance(op, OpFromGraph):
            return self._inner(node, inputs)
        if isinstance(op, Scan) and not op.info.n_mit_mot:
            return self._loop(node, inputs)
        if isinstance(op, CheckParameterValue):
            met = np.all([by_draw(item, self.size) for item in inputs[1:]], axis=0)
            return inputs[:1] if met.all() else [self._either(Batch(met), inputs[0], -np.inf)]
        if isinstance(op, IfElse):
            pairs = zip(inputs[1 : 1 + op.n_outs], inputs[1 + op.n_outs :], strict=True)
            return [self._either(inputs[0], *pair) for pair in pairs]
        if not any(varies):
            return batch.perform(node, inputs)
        if isinstance(op, Shape | Shape_i):
            return batch.perform(node, [inputs[0].draws[0, ...]])
        if isinstance(op, _UNCHANGED):
            return inputs[:1]
        if isinstance(op, IncSubtensor | AdvancedIncSubtensor) and not any(varies[2:]):
            return batch.updated(node, inputs, self.size)
        return self._vectorised(node, inputs, varies)

    def _either(self, condition: Any, yes: Any, no: Any) -> Any:
        if not isinstance(condition, Batch):
            return yes if condition else no
        yes = by_draw(yes, self.size)
        return Batch(np.where(condition.draws.reshape(-1, *[1] * (yes.ndim - 1)), yes, bare(no)))

    def _vectorised(self, node: Apply, inputs: list[Any], varies: list[bool]) -> list[Batch]:
        key = (node, *varies)
        if key not in self._graphs:
            self._graphs[key] = _vectorise(node, varies)
        if self._graphs[key] is None:
            return batch.draw_by_draw(node, inputs, self.size)
        order, fresh, outputs = self._graphs[key]
        made = self.run(order, outputs, dict(zip(fresh, map(bare, inputs), strict=True)), {})
        return [
            Batch(item if np.ndim(item) > old.type.ndim else by_draw(item, self.size))
            for item, old in zip(made, node.outputs, strict=True)
        ]

    def _loop(self, node: Apply, inputs: list[Any]) -> list[Any]:
        """A ``scan``, a step at a time. A traced state's input begins with its earlier values."""
        info, rest = node.op.info, iter(inputs[1:])
        lags = [*info.mit_sot_in_slices, *info.sit_sot_in_slices]
        counts = info.n_seqs, len(lags), info.n_untraced_sit_sot, info.n_nit_sot, info.n_non_seqs
        series, traced, untraced, _, fixed = ([next(rest) for _ in range(n)] for n in counts)
        pasts = [
            [_at(start, time) for time in range(-min(back))]
            for start, back in zip(traced, lags, strict=True)
        ]
        pasts += [[] for _ in range(info.n_nit_sot)]
        done: Any = False
        last: list[Any] = []
        for time in range(int(inputs[0])):
            earlier = [past[lag] for past, back in zip(pasts, lags, strict=False) for lag in back]
            now = [_at(item, time) for item in series]
            made = self._inner(node, [*now, *earlier, *untraced, *fixed])
            stop = made.pop() if info.as_while else False
            if np.any(bare(done)):  # A draw that has met the condition keeps its last values.
                pairs = zip(last, made, strict=True)
                made = [new if new is None else self._either(done, old, new) for old, new in pairs]
            for past, value in zip(pasts, made, strict=False):
                past.append(value)
            last, untraced = made, made[len(pasts) :]
            done = Batch(by_draw(done, self.size) | by_draw(stop, self.size))
            if done.draws.all():
                break
        return [*map(self._stacked, pasts), *untraced]

    def _stacked(self, values: list[Any]) -> Any:
        if any(isinstance(item, Batch) for item in values):
            return Batch(np.stack([by_draw(item, self.size) for item in values], axis=1))
        return np.array(values)


def _at(series: Any, time: int) -> Any:
    return Batch(series.draws[:, time]) if isinstance(series, Batch) else series[time, ...]


def _stored(variable: Variable) -> Any:
    if isinstance(variable.type, RandomType):
        return None  # Draws come from the caller's generator.
    if isinstance(variable, Constant):
        return variable.data
    if isinstance(variable, SharedVariable):
        return variable.get_value(borrow=True)
    raise ValueError(f"{variable} has been given no value")


def _vectorise(node: Apply, varies: Sequence[bool]) -> tuple[Any, ...] | None:
    """The steps, inputs and outputs of PyTensor's vectorised form, if that is more than a loop."""
    if any(hasattr(item.type, "format") for item in (*node.inputs, *node.outputs)):  # Sparse.
        return None
    fresh = [item if isinstance(item, Constant) else item.type() for item in node.inputs]
    wide = {
        item: pt.tensor(dtype=item.type.dtype, shape=(None, *item.type.shape))
        for item, differs in zip(fresh, varies, strict=True)
        if differs
    }
    outputs = vectorize_graph(node.clone_with_new_inputs(fresh).outputs, wide)
    order = steps(outputs, (), {})
    loops = (step.op for step in order if isinstance(step.op, Blockwise))
    if not all(op.gufunc_spec or getattr(op.core_op, "gufunc_spec", None) for op in loops):
        return None
    return order, [wide.get(item, item) for item in fresh], outputs
