"""The source of the two callbacks: priors and transforms around any model's likelihood."""

import math

import numpy as np

from bayes_shark.inference.legacy import slots as s
from bayes_shark.inference.legacy.jit import array_at, call_double, calloc, free
from bayes_shark.inference.prior_kernel import constrain, log_density
from bayes_shark.inference.prior_table import COLUMNS


def log_posterior(n: int, point: int, gradient: int, result: int, header: int) -> int:
    """Write the log density and its gradient at an unconstrained point, and return a status."""
    at = array_at(header, (s.HEADER_SLOTS,), np.int64)
    u, slope = array_at(point, (n,), np.float64), array_at(gradient, (n,), np.float64)
    size, jacobian = at[s.ELEMENTS], at[s.JACOBIAN]
    fixed = array_at(at[s.VALUES], (size,), np.float64)
    places = array_at(at[s.FREE], (n,), np.int64)
    priors = array_at(at[s.PRIORS], (n, COLUMNS), np.float64)
    # The values, then the likelihood's gradient, then each transform's slope.
    memory = calloc(3 * size, 8)
    work = array_at(memory, (3 * size,), np.float64)
    for i in range(size):
        work[i] = fixed[i]
    total = 0.0
    for i in range(n):
        x, dx, log_jacobian, jacobian_slope = constrain(priors, i, u[i])
        density, density_slope = log_density(priors, i, x)
        work[places[i]], work[2 * size + i] = x, dx
        total += density + jacobian * log_jacobian
        slope[i] = density_slope * dx + jacobian * jacobian_slope
    if math.isfinite(total):
        total += call_double(at[s.LIKELIHOOD], (memory, memory + 8 * size, at[s.LAYOUT]))
    status = s.OK if math.isfinite(total) else s.NOT_FINITE
    for i in range(n):
        slope[i] += work[size + places[i]] * work[2 * size + i]
        if not math.isfinite(slope[i]):
            status = s.NOT_FINITE
    array_at(result, (1,), np.float64)[0] = total
    free(memory)
    return status


def constrained(n: int, expanded: int, point: int, result: int, header: int) -> int:
    """Write a point's values on their natural scales."""
    priors = array_at(
        array_at(header, (s.HEADER_SLOTS,), np.int64)[s.PRIORS], (n, COLUMNS), np.float64
    )
    u, x = array_at(point, (n,), np.float64), array_at(result, (n,), np.float64)
    for i in range(n):
        x[i] = constrain(priors, i, u[i])[0]
    return s.OK
