"""The two C callbacks that nutpie calls. They serve every model, so they compile once."""

import math
import shutil
from typing import Any

import numba
import numpy as np
from numba import carray

from bayes_shark.inference.cache import cache_root, fingerprint, numba_cache
from bayes_shark.inference.pointers import call_likelihood, pointer
from bayes_shark.inference.prior_table import COLUMNS, constrain, log_density

# The slots of the header through which a callback finds its posterior.
LIKELIHOOD, LAYOUT, SIZE, VALUES, FREE, PRIORS, JACOBIAN = range(7)
SLOTS = 7
# nutpie's codes: a positive one ends the trajectory as a divergence.
OK, NOT_FINITE = 0, 4


def _log_posterior(n: int, point: Any, gradient: Any, result: Any, header: Any) -> int:
    at = carray(header, SLOTS, np.int64)
    u, slope = carray(point, n, np.float64), carray(gradient, n, np.float64)
    size, jacobian = at[SIZE], at[JACOBIAN]
    fixed = carray(pointer(at[VALUES]), size, np.float64)
    free = carray(pointer(at[FREE]), n, np.int64)
    priors = carray(pointer(at[PRIORS]), (n, COLUMNS), np.float64)
    # The values, then the likelihood's gradient, then each transform's slope.
    work = np.empty(3 * size)
    for i in range(size):
        work[i] = fixed[i]
    total = 0.0
    for i in range(n):
        x, dx, log_jacobian, jacobian_slope = constrain(priors, i, u[i])
        density, density_slope = log_density(priors, i, x)
        work[free[i]], work[2 * size + i] = x, dx
        total += density + jacobian * log_jacobian
        slope[i] = density_slope * dx + jacobian * jacobian_slope
    if math.isfinite(total):
        address = np.int64(work.ctypes.data)
        total += call_likelihood(at[LIKELIHOOD], address, address + 8 * size, at[LAYOUT])
    status = OK if math.isfinite(total) else NOT_FINITE
    for i in range(n):
        slope[i] += work[size + free[i]] * work[2 * size + i]
        if not math.isfinite(slope[i]):
            status = NOT_FINITE
    carray(result, 1, np.float64)[0] = total
    return status


def _constrained(n: int, expanded: int, point: Any, result: Any, header: Any) -> int:
    priors = carray(pointer(carray(header, SLOTS, np.int64)[PRIORS]), (n, COLUMNS), np.float64)
    u, x = carray(point, n, np.float64), carray(result, n, np.float64)
    for i in range(n):
        x[i] = constrain(priors, i, u[i])[0]
    return OK


def _compiled(function: Any, signature: str) -> Any:
    folder = cache_root() / "kernels" / fingerprint(__name__)
    with numba_cache(folder):
        try:
            return numba.cfunc(signature, cache=True)(function)
        except Exception:  # A damaged cache can raise anything; compiling again mends it.
            shutil.rmtree(folder, ignore_errors=True)
            return numba.cfunc(signature, cache=True)(function)


log_posterior = _compiled(_log_posterior, "int64(int64, voidptr, voidptr, voidptr, voidptr)")
constrained = _compiled(_constrained, "int64(int64, int64, voidptr, voidptr, voidptr)")
