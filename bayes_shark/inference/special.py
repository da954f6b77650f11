"""Special functions for kernels, since Numba cannot cache calls into SciPy."""

import math

import numba


@numba.njit(error_model="numpy")
def digamma(x: float) -> float:
    """For positive ``x``: by recurrence up to where the asymptotic series is exact enough."""
    result = 0.0
    while x < 12.0:
        result -= 1.0 / x
        x += 1.0
    r = 1.0 / (x * x)
    series = r * (1 / 12 - r * (1 / 120 - r * (1 / 252 - r * (1 / 240 - r / 132))))
    return result + math.log(x) - 0.5 / x - series
