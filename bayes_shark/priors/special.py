"""Special functions, sparing a small fit the tenth of its time that importing SciPy's takes."""

from importlib import import_module
from statistics import NormalDist
from typing import Any

import numpy as np

from bayes_shark.extensions import extension

#: For more values than this, SciPy's speed repays its import.
_FEW = 20_000


def __getattr__(name: str) -> Any:
    """Any function of ``scipy.special``. Many are in one private module, which loads at once."""
    if name.startswith("_"):
        raise AttributeError(name)
    import_module("scipy")  # This finds its shared libraries, and is quick.
    quick = getattr(extension("scipy.special._special_ufuncs"), name, None)
    return quick or getattr(import_module("scipy.special"), name)


def ndtri(probability: Any) -> Any:
    """Quantiles of the standard normal."""
    p = np.asarray(probability, dtype=float)
    if p.size > _FEW:
        return import_module("scipy.special").ndtri(p)
    result, inside = np.select([p == 0, p == 1], [-np.inf, np.inf], np.nan), (p > 0) & (p < 1)
    result[inside] = list(map(NormalDist().inv_cdf, p[inside].tolist()))
    return result
