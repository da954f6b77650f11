"""The source of a C function that runs a rewritten graph, by calling PyTensor's code for each node.

PyTensor's own function for a whole graph would have to be called through two more. Numba
optimises and translates all that is below each level of call again, which takes minutes.
"""

from collections.abc import Sequence
from types import ModuleType

import numpy as np
from pytensor.graph import Constant, FunctionGraph, Variable
from pytensor.link.numba.dispatch.basic import numba_funcify_ensure_cache, numba_typify

#: Above this many nodes the calls themselves are not optimised, for the time that would take.
MOST_OPTIMISED = 300
_HEAD = """\
import numpy as np

from bayes_shark.inference import jit
from bayes_shark.inference.jit import array_at, attempt_again, leave_unoptimised


def entry(table):
    if table > 0:
        return attempt_again(-table)
"""


def entry_source(graph: FunctionGraph) -> tuple[str, dict[str, object]]:
    """A module that defines ``entry``, and the functions and constants that it must be given.

    ``entry`` takes a table of integers: each input's address and shape, and then the address for
    each output. It returns 1 if the calculation raised an error.
    """
    names: dict[Variable, str] = {}
    # Numba cannot cache unoptimised code that calls a function by a global name of its own.
    operations = ModuleType("operations")
    given: dict[str, object] = {"operations": operations}

    def listed(variables: Sequence[Variable]) -> str:
        for item in variables:
            if item not in names:
                names[item] = f"v{len(names)}"
                if isinstance(item, Constant):
                    given[names[item]] = numba_typify(item.data, variable=item)
        return ", ".join(names[item] for item in variables)

    slots = sum(1 + item.ndim for item in graph.inputs) + len(graph.outputs)
    lines, slot = [f"at = array_at(-table, ({slots},), np.int64)"], 0
    lines += ["leave_unoptimised()"] * (len(graph.apply_nodes) > MOST_OPTIMISED)
    for item in graph.inputs:
        shape = "".join(f"at[{slot + 1 + axis}], " for axis in range(item.ndim))
        dtype = np.dtype(item.dtype).name.replace("bool", "bool_")
        lines.append(f"{listed([item])} = array_at(at[{slot}], ({shape}), np.{dtype})")
        slot += 1 + item.ndim
    inner_graphs: dict[object, object] = {}
    for at, node in enumerate(graph.toposort()):
        function, _ = numba_funcify_ensure_cache(node.op, node=node, ofg_memo=inner_graphs)
        setattr(operations, f"op{at}", function)
        lines.append(f"{listed(node.outputs)} = operations.op{at}({listed(node.inputs)})")
    for at, item in enumerate(graph.outputs, start=slot):
        write = "write_vector" if item.ndim else "write_number"
        lines.append(f"jit.{write}(at[{at}], {listed([item])})")
    return _HEAD + "".join(f"    {line}\n" for line in [*lines, "return 0"]), given
