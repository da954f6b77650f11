"""Where machine code is kept between runs, and when it is out of date."""

import ast
import atexit
import hashlib
import io
import json
import os
import pickletools
import shutil
import sys
import tempfile
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from bayes_shark.errors import AssessmentWarning
from bayes_shark.inference.storage import try_writing

_COMPILERS = ("pymc", "pytensor", "numba", "llvmlite", "numpy", "scipy")


@cache
def cache_folder(name: str) -> Path:
    """A folder for code made by these libraries for this processor; a temporary one if need be."""
    root = Path(os.environ.get("BAYES_SHARK_CACHE") or user_cache_path("bayes_shark")).absolute()
    folder = root / _machine() / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        try_writing(folder)
    except OSError as error:
        folder = _temporary(root, error.strerror) / name
        folder.mkdir(parents=True, exist_ok=True)
    return folder


@cache
def _temporary(root: Path, reason: str) -> Path:
    warnings.warn(
        f"The cache folder {root} cannot be written ({reason}), so every run compiles again. "
        "Set BAYES_SHARK_CACHE to a folder that you can write to.",
        AssessmentWarning,
        stacklevel=2,
    )
    folder = Path(tempfile.mkdtemp(prefix="bayes_shark-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def _machine() -> str:
    """Code for one kind of processor can crash another that shares the folder."""
    import llvmlite.binding as llvm
    import numba

    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every system.
        features = ""
    processor = [llvm.get_process_triple(), llvm.get_host_cpu_name(), features]
    processor += [numba.config.CPU_NAME, numba.config.CPU_FEATURES]
    return digest([processor, sys.version, *map(version, _COMPILERS)])[:12]


def is_whole(folder: Path) -> bool:
    """Whether none of Numba's files in a folder has been cut short. Nothing in them is run."""
    try:
        for path in folder.rglob("*.nb[ci]"):
            stream = io.BytesIO(content := path.read_bytes())
            while not content or stream.tell() < len(content):
                deque(pickletools.genops(stream), maxlen=0)
    except (ValueError, OSError):
        return False
    return True


@cache
def version(library: str) -> str:
    """An installed library's version, without importing it."""
    return metadata.version(library)


def digest(described: Any) -> str:
    """A short name for anything that JSON can hold."""
    return hashlib.sha256(json.dumps(described, sort_keys=True).encode()).hexdigest()[:24]


@cache
def fingerprint(module: str) -> str:
    """A hash of a module's source and of all that it imports, at its top, from its own package.

    Numba and PyTensor notice neither a changed callee nor a changed kernel; this does.
    """
    seen: dict[str, str] = {}
    waiting = [module]
    while waiting:
        name = waiting.pop()
        if name not in seen:
            seen[name], imported = _read(name)
            waiting += imported
    return digest(seen)


def source_of(module: str) -> str:
    return _read(module)[0]


@cache
def _read(module: str) -> tuple[str, list[str]]:
    package, *parts = module.split(".")
    found = find_spec(package)
    places = found and (found.submodule_search_locations or [str(found.origin)])
    stem = Path(next(iter(places or ["."])), *parts)
    files = [path for path in (stem / "__init__.py", stem.with_suffix(".py")) if path.is_file()]
    if not files:
        return "", []
    source, imported = files[0].read_text(encoding="utf-8"), []
    for node in ast.parse(source).body:
        if isinstance(node, ast.Import):
            imported += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            imported += [str(node.module), *(f"{node.module}.{item.name}" for item in node.names)]
    return source, [name for name in imported if name.startswith(f"{package}.")]


@contextmanager
def numba_cache(folder: Path | None) -> Iterator[None]:
    """Functions decorated with ``cache=True`` in this block keep their code in ``folder``."""
    import numba

    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or before)
    try:
        yield
    finally:
        numba.config.CACHE_DIR = before


def _kernel_folder(function: Callable[..., Any]) -> Path:
    folder = cache_folder(f"kernels/{fingerprint(function.__module__)}")
    if not is_whole(folder):
        shutil.rmtree(folder, ignore_errors=True)
    return folder


def kernel(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """``numba.njit``, cached until the function's module or anything it imports changes."""
    import numba

    def decorate(function: Callable[..., Any]) -> Any:
        with numba_cache(_kernel_folder(function)):
            settings = {"cache": True, "error_model": "numpy", "nogil": True, **options}
            return numba.njit(**settings)(function)

    return decorate(function) if function else decorate


@cache
def c_function(function: Callable[..., Any], signature: str) -> Any:
    """``numba.cfunc``, cached in the same way."""
    import numba

    with numba_cache(_kernel_folder(function)):
        return numba.cfunc(signature, cache=True, error_model="numpy")(function)
