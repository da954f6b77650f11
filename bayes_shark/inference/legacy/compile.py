"""Turn a program's graph into a C function, once per machine.

The function is generated as a small module in the cache folder, which Numba caches like any other.
Loading it again needs neither PyMC nor PyTensor. A kernel that makes no arrays is kept as an
object file instead, and needs no Numba either.
"""

import shutil
import sys
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

from bayes_shark.inference.cache import cache_root, digest, fingerprint, numba_cache, version
from bayes_shark.inference.legacy.native import native
from bayes_shark.inference.program import Program

_LOADED: dict[str, Any] = {}
_ONE_AT_A_TIME = threading.Lock()  # PyTensor's compilation is not thread-safe.
_TYPES = ("float64", "int64", "int64", "int64")

_OPENING = """\
import numpy as np

from bayes_shark.inference.legacy.jit import array_at, calloc, free


def entry(values, gradient, layout):
    at = array_at(layout, ({slots} + 1,), np.int64)
"""
_GUARDED = """\
    try:
        out = likelihood({arguments})
    except Exception:
        return np.nan
{copies}
    return out[0].item()
"""
_WITH_WORK = """\
    memory = calloc(at[{slots}], 8)
    out = likelihood({arguments}, memory)
{copies}
    free(memory)
    return out[0]
"""


def compiled_likelihood(program: Program, on_compile: Callable[[], None] = lambda: None) -> Any:
    """The C function ``(values, gradient, layout) -> log density`` for this program.

    ``layout`` holds each parameter's offset and length, then each array's address and shape, and
    last the size of the work space.
    """
    source = _entry_source(program)
    modules = [program.graph.partition(":")[0], "bayes_shark.inference.legacy.jit"]
    modules += [] if program.kernel else ["bayes_shark.inference.graph"]
    described = [source, program.graph, program.structure, *map(fingerprint, modules)]
    described += [[item.name for item in program.parameters], list(program.data)]
    key = digest(described)
    with _ONE_AT_A_TIME:
        if key not in _LOADED:
            load = _through_numba if program.work is None else _standing_alone
            _LOADED[key] = load(key, source, program, on_compile)
    return _LOADED[key]


def _standing_alone(key: str, source: str, program: Program, on_compile: Callable[[], None]) -> Any:
    def entry() -> Any:
        on_compile()
        scope = {"__name__": "builtins", "likelihood": resolve_name(program.graph)}
        exec(source, scope)
        return scope["entry"]

    return native(key, _TYPES, entry)


def _through_numba(key: str, source: str, program: Program, on_compile: Callable[[], None]) -> Any:
    from filelock import FileLock

    folder = cache_root() / "models" / digest([key, _stack()])
    folder.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(folder.with_suffix(".lock")):
        return _load(folder) or _build(folder, source, program, on_compile)


@cache
def _stack() -> list[str]:
    return [sys.version, *map(version, ("pymc", "pytensor", "numba", "numpy", "scipy"))]


def _entry_source(program: Program) -> str:
    def argument(address: str, shape: str, kind: Any) -> str:
        if not shape and program.kernel:  # PyTensor's scalars are arrays, and a kernel's numbers.
            return f"array_at({address}, (1,), np.{kind})[0]"
        return f"array_at({address}, ({shape}), np.{kind})"

    arguments, copies, slot = [], [], 0
    for number, item in enumerate(program.parameters, start=1):
        shape = f"at[{slot + 1}]," if item.dim else ""
        arguments.append(argument(f"values + 8 * at[{slot}]", shape, "float64"))
        target = argument(f"gradient + 8 * at[{slot}]", f"at[{slot + 1}],", "float64")
        if item.dim:
            copies += [
                f"to = {target}",
                "for i in range(len(to)):",
                f"    to[i] = out[{number}][i]",
            ]
        else:
            copies.append(f"{target}[0] = out[{number}]{'' if program.kernel else '.item()'}")
        slot += 2
    for array in program.arrays().values():
        shape = "".join(f"at[{slot + 1 + axis}], " for axis in range(array.ndim))
        arguments.append(argument(f"at[{slot}]", shape, array.dtype))
        slot += 1 + array.ndim
    template = _OPENING + (_GUARDED if program.work is None else _WITH_WORK)
    indented = "\n".join(f"    {line}" for line in copies)
    return template.format(slots=slot, arguments=", ".join(arguments), copies=indented)


def _entry(folder: Path, likelihood: Any = None) -> Any:
    import numba

    path = folder / "entry.py"
    module = ModuleType(f"_bayes_shark_{folder.name}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    exec(compile(path.read_text(encoding="utf-8"), path, "exec"), module.__dict__)
    if likelihood is not None:
        module.__dict__["likelihood"] = likelihood
    with numba_cache(folder):
        return numba.cfunc("float64(int64, int64, int64)", cache=True)(module.entry)


def _load(folder: Path) -> Any:
    """The cached function, or ``None``. On a miss Numba fails at the undefined ``likelihood``."""
    if not (folder / "entry.py").is_file():
        return None
    try:
        return _entry(folder)
    except Exception:  # A damaged cache can raise anything; compiling again always mends it.
        return None


def _build(folder: Path, source: str, program: Program, on_compile: Callable[[], None]) -> Any:
    on_compile()
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(exist_ok=True)
    (folder / "entry.py").write_text(source, encoding="utf-8")
    if program.kernel:
        return _entry(folder, resolve_name(program.graph))
    from bayes_shark.inference.graph import likelihood_function

    return _entry(folder, likelihood_function(program))
