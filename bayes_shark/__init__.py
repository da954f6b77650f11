"""Bayesian shark stock assessment. Names load on first use, so that importing is instant."""

import ast
import sys
from importlib import import_module
from pkgutil import get_data

from bayes_shark.printing import spell_out_on

__version__ = "0.1.0"

_MODULES = {
    alias.name: statement.module
    for statement in ast.parse(get_data(__name__, "__init__.pyi")).body
    if isinstance(statement, ast.ImportFrom)
    for alias in statement.names
}
__all__ = sorted(_MODULES)

spell_out_on(sys.stdout)


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'bayes_shark' has no attribute {name!r}", name=name)
    return getattr(import_module(_MODULES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
