"""The C functions that serve every model, and so compile once: two callbacks and a chain."""

import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pkgutil import resolve_name

from bayes_shark.inference.cache import cache_root, fingerprint
from bayes_shark.inference.legacy.native import Native, is_kept, native

LOG_POSTERIOR = "bayes_shark.inference.legacy.callback_kernels:log_posterior"
CONSTRAINED = "bayes_shark.inference.legacy.callback_kernels:constrained"
CHAIN = "bayes_shark.inference.legacy.orbits:run"
_TYPES = {
    LOG_POSTERIOR: ["int64"] * 6,
    CONSTRAINED: ["int64"] * 6,
    CHAIN: ["int64", "int64", "float64", "float64"],
}


def _described(name: str) -> list[str]:
    return [name, fingerprint(name.partition(":")[0])]


@cache
def load(name: str) -> Native:
    """One of the functions above. Its module is imported only to compile it."""
    return native(_described(name), _TYPES[name], lambda: resolve_name(name))


@contextmanager
def compiling_meanwhile(names: Sequence[str]) -> Iterator[None]:
    """Compile any that need it in a second process. Should that fail, ``load`` does it later."""
    missing = [name for name in names if not is_kept(_described(name), _TYPES[name])]
    process = _compiler(missing) if missing else None
    try:
        yield
        if process:
            process.wait()
    finally:
        if process:
            process.kill()
            process.wait()


def _compiler(names: Sequence[str]) -> subprocess.Popen[bytes] | None:
    if not sys.executable or getattr(sys, "frozen", False):
        return None
    script = f"import sys; from {__name__} import load; [*map(load, sys.argv[1:])]"
    places = {
        "PYTHONPATH": os.pathsep.join(map(str, sys.path)),
        "BAYES_SHARK_CACHE": str(cache_root()),
    }
    try:
        return subprocess.Popen(
            [sys.executable, "-P", "-c", script, *names],
            env=os.environ | places,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
    except OSError:
        return None
