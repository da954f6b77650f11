"""Turn a program's graph into a C function, once per machine.

The function is generated as a small module in the cache folder, which Numba caches like any other.
Loading it again needs neither PyMC nor PyTensor.
"""

import hashlib
import json
import shutil
import sys
import threading
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

import numba
from filelock import FileLock

from bayes_shark.inference.cache import cache_root, fingerprint, numba_cache
from bayes_shark.inference.program import Program

_LOADED: dict[str, Any] = {}
_ONE_AT_A_TIME = threading.Lock()  # PyTensor's compilation is not thread-safe.

_TEMPLATE = """\
import numpy as np
from numba import carray

from bayes_shark.inference.pointers import pointer


def entry(values, gradient, layout):
    at = carray(pointer(layout), {slots}, np.int64)
    try:
        out = likelihood({arguments})
    except Exception:
        return np.nan
{copies}
    return out[0].item()
"""


def compiled_likelihood(program: Program, on_compile: Callable[[], None] = lambda: None) -> Any:
    """The C function ``(values, gradient, layout) -> log density`` for this program.

    ``layout`` holds each parameter's offset and length, then each array's address and shape.
    """
    source = _entry_source(program)
    modules = [program.graph.partition(":")[0]]
    modules += [] if program.kernel else ["bayes_shark.inference.graph"]
    described = [source, program.graph, program.structure, *map(fingerprint, modules), _stack()]
    described += [[item.name for item in program.parameters], list(program.data)]
    key = hashlib.sha256(json.dumps(described, sort_keys=True).encode()).hexdigest()[:24]
    with _ONE_AT_A_TIME:
        if key not in _LOADED:
            folder = cache_root() / "models" / key
            folder.parent.mkdir(parents=True, exist_ok=True)
            with FileLock(folder.with_suffix(".lock")):
                _LOADED[key] = _load(folder) or _build(folder, source, program, on_compile)
    return _LOADED[key]


@cache
def _stack() -> list[str]:
    libraries = ("pymc", "pytensor", "numba", "numpy", "scipy")
    return [sys.version, fingerprint("bayes_shark.inference.pointers"), *map(version, libraries)]


def _entry_source(program: Program) -> str:
    arguments, copies, slot = [], [], 0
    scalar = ".item()" * program.kernel  # PyTensor's scalars are arrays, and a kernel's numbers.
    for number, item in enumerate(program.parameters, start=1):
        shape = f"(at[{slot + 1}],)" if item.dim else "()"
        arguments.append(f"carray(pointer(values + 8 * at[{slot}]), {shape}, np.float64)")
        arguments[-1] += "" if item.dim else scalar
        element = f"out[{number}][i]" if item.dim else f"out[{number}].item()"
        copies += [
            f"    to = carray(pointer(gradient + 8 * at[{slot}]), (at[{slot + 1}],), np.float64)",
            f"    for i in range(at[{slot + 1}]):",
            f"        to[i] = {element}",
        ]
        slot += 2
    for array in program.arrays().values():
        shape = "".join(f"at[{slot + 1 + axis}], " for axis in range(array.ndim))
        arguments.append(f"carray(pointer(at[{slot}]), ({shape}), np.{array.dtype})")
        arguments[-1] += "" if array.ndim else scalar
        slot += 1 + array.ndim
    return _TEMPLATE.format(slots=slot, arguments=", ".join(arguments), copies="\n".join(copies))


def _entry(folder: Path, likelihood: Any = None) -> Any:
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
