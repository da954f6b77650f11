"""A library's compiled module without the package around it, whose imports can outlast a fit."""

import sys
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from typing import Any


@cache
def extension(name: str) -> Any:
    """The module called ``name``, such as ``"nutpie._lib"``; ``None`` if there is none."""
    if name in sys.modules:
        return sys.modules[name]
    library, *folders, _ = name.split(".")
    package: Any = find_spec(library)
    places = [str(Path(place, *folders)) for place in package.submodule_search_locations]
    found: Any = PathFinder.find_spec(name, places)
    if found is None:
        return None
    module = module_from_spec(found)
    found.loader.exec_module(module)
    return module
