"""Functions that need only the C library, kept as object files and loaded without Numba."""

import ctypes
import hashlib
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from llvmlite import binding as llvm

from bayes_shark.inference.cache import cache_root, digest, fingerprint, version

_C_TYPES: dict[str, Any] = {"int64": ctypes.c_int64, "float64": ctypes.c_double}
_C_LIBRARY = {
    "calloc",
    "free",
    "memcpy",
    "memset",
    "cos",
    "exp",
    "expm1",
    "log",
    "log1p",
    "pow",
    "sqrt",
}
_SYMBOL = "bayes_shark_entry"
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Native:
    address: int
    call: Callable[..., Any]
    #: What holds the machine code in memory.
    owner: Any


def native(described: Any, types: Sequence[str], source: Callable[[], Any]) -> Native:
    """A C function, compiled from ``source()`` unless one ``described`` alike has been kept.

    ``types`` are those of the result and then of the arguments.
    """
    path = _path(described, types)
    with _ONE_AT_A_TIME:
        code = _read(path) or _built(path, types, source)
        if isinstance(code, Native):
            return code
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        address = engine.get_function_address(_SYMBOL)
    return Native(address, ctypes.CFUNCTYPE(*map(_C_TYPES.__getitem__, types))(address), engine)


def _built(path: Path, types: Sequence[str], source: Callable[[], Any]) -> bytes | Native:
    """The object file's content; or, if it cannot stand alone, the function as Numba holds it."""
    import numba
    from filelock import FileLock

    path.parent.mkdir(parents=True, exist_ok=True)
    with FileLock(path.with_suffix(".lock")):
        if code := _read(path):  # Another run has just made it.
            return code
        signature = f"{types[0]}({', '.join(types[1:])})"
        compiled = numba.cfunc(signature, error_model="numpy", _nrt=False)(source())
        if code := _object_file(compiled):
            path.write_bytes(code + hashlib.sha256(code).digest())
        return code or Native(compiled.address, compiled.ctypes, compiled)


def is_kept(described: Any, types: Sequence[str]) -> bool:
    return _path(described, types).is_file()


def _path(described: Any, types: Sequence[str]) -> Path:
    stack = [fingerprint(__name__), version("numba"), llvm.llvm_version_info, _processor()]
    return cache_root() / "native" / f"{digest([described, types, stack])}.o"


@cache
def _processor() -> tuple[str, str, str]:
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # Not every system reports them; the processor's name implies most.
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features


def _machine() -> Any:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    triple, cpu, features = _processor()
    return llvm.Target.from_triple(triple).create_target_machine(cpu, features, jit=True)


def _object_file(compiled: Any) -> bytes | None:
    """``None`` if the code still needs Numba, as it does when Numba is set to check bounds."""
    module, machine = llvm.parse_assembly(compiled.inspect_llvm()), _machine()
    for item in (*module.functions, *module.global_variables):
        if item.name == compiled.native_name:
            item.name = _SYMBOL
        elif not item.is_declaration:
            item.linkage = "internal"
    # With every caller in sight, LLVM finds that nothing raises, and drops the calls into Python.
    builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=1))
    builder.getModulePassManager().run(module, builder)
    items = (*module.functions, *module.global_variables)
    needed = {item.name for item in items if item.is_declaration} - _C_LIBRARY
    if any(not name.startswith("llvm.") for name in needed):
        return None
    return bytes(machine.emit_object(module))


def _read(path: Path) -> bytes | None:
    """Damaged machine code would crash the process, so each file ends with a hash of the rest."""
    try:
        kept = path.read_bytes()
    except OSError:
        return None
    return kept[:-32] if hashlib.sha256(kept[:-32]).digest() == kept[-32:] else None
