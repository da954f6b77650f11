"""Adding up a posterior's compiled routines: each family of priors, and then all the rest."""

import math

import numpy as np

from bayes_shark.inference import slots as s
from bayes_shark.inference.jit import array_at, call_integer

SIGNATURE = "int64(int64, int64, int64, int64, int64)"


def log_posterior(size: int, point: int, gradient: int, result: int, header: int) -> int:
    """Write the log density and its gradient at an unconstrained point, and return a status."""
    at = array_at(header, (s.HEADER_SLOTS,), np.int64)
    last, count = at[s.PRIORS], at[s.INPUT_ELEMENTS]
    routines = array_at(at[s.ROUTINES], (last + 1, 2), np.int64)
    densities = array_at(at[s.DENSITIES], (last + 1,), np.float64)
    sources = array_at(at[s.SOURCES], (count,), np.int64)
    given, slope = array_at(point, (size,), np.float64), array_at(gradient, (size,), np.float64)
    unconstrained = array_at(at[s.UNCONSTRAINED], (size,), np.float64)
    natural = array_at(at[s.NATURAL], (size + count,), np.float64)
    slopes = array_at(at[s.SLOPES], (size,), np.float64)
    prior_gradient = array_at(at[s.PRIOR_GRADIENT], (size,), np.float64)
    inputs = array_at(at[s.INPUTS], (count,), np.float64)
    input_gradient = array_at(at[s.INPUT_GRADIENT], (count,), np.float64)
    for i in range(size):
        unconstrained[i] = natural[i] = given[i]
    total = 0.0
    for routine in range(last + 1):
        if routine == last:
            for i in range(count):
                inputs[i] = natural[sources[i]]
        if math.isfinite(total):
            failed = call_integer(routines[routine, 0], (routines[routine, 1],))
            total += np.nan if failed else densities[routine]
    array_at(result, (1,), np.float64)[0] = total
    for i in range(size):
        slope[i] = prior_gradient[i]
    for i in range(count):
        if sources[i] < size:
            slope[sources[i]] += input_gradient[i] * slopes[sources[i]]
    for i in range(size):
        total += slope[i]
    return s.OK if math.isfinite(total) else s.NOT_FINITE
