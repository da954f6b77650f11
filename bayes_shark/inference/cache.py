"""Where machine code is kept between runs, and when it is out of date."""

import ast
import atexit
import hashlib
import json
import os
import re
import shutil
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from platformdirs import user_cache_path

from bayes_shark.errors import AssessmentWarning


@cache
def cache_root() -> Path:
    """The cache folder, or a temporary one if that cannot be written."""
    root = Path(os.environ.get("BAYES_SHARK_CACHE") or user_cache_path("bayes_shark")).absolute()
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError as error:
        warnings.warn(
            f"The cache folder {root} cannot be written ({error.strerror}), so every run compiles "
            "again. Set BAYES_SHARK_CACHE to a folder that you can write to.",
            AssessmentWarning,
            stacklevel=2,
        )
        root = Path(tempfile.mkdtemp(prefix="bayes_shark-"))
        atexit.register(shutil.rmtree, root, ignore_errors=True)
    return root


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
    top = re.split(r"\n\n\n(?=def |class |@)", source, maxsplit=1)[0]
    for node in ast.parse(top).body:
        if isinstance(node, ast.Import):
            imported += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            imported += [str(node.module), *(f"{node.module}.{item.name}" for item in node.names)]
    return source, [name for name in imported if name.startswith(f"{package}.")]


@contextmanager
def numba_cache(folder: Path) -> Iterator[None]:
    """Functions decorated with ``cache=True`` in this block keep their code in ``folder``."""
    import numba

    before = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        yield
    finally:
        numba.config.CACHE_DIR = before


def _load_or_forget(stored: Any, load: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return load(*arguments)
    except Exception:  # A damaged cache can raise anything; compiling again always mends it.
        stored.flush()
        return None


def kernel(function: Callable[..., Any] | None = None, **options: Any) -> Any:
    """``numba.njit``, cached until the function's module or anything it imports changes."""

    import numba

    def decorate(function: Callable[..., Any]) -> Any:
        with numba_cache(cache_root() / "kernels" / fingerprint(function.__module__)):
            settings = {"cache": True, "error_model": "numpy", "nogil": True, **options}
            compiled = numba.njit(**settings)(function)
        if stored := getattr(compiled, "_cache", None):  # There is none when Numba is switched off.
            stored.load_overload = partial(_load_or_forget, stored, stored.load_overload)
        return compiled

    return decorate(function) if function else decorate
