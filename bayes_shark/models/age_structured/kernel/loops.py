"""How the kernel is compiled, and the small loops that all of its parts use."""

from typing import Any

import numba

from bayes_shark.models.age_structured.kernel.arrays import Array

# Sums may be reordered, so that they vectorise; NaN and infinity keep their meaning.
OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
# These two cannot be called from Python, which halves the time to compile. Counting references to
# arrays, as a function that makes them must, would cost more than the arithmetic of short loops.
allocating = numba.njit(no_cpython_wrapper=True, **OPTIONS)
inner = numba.njit(no_cpython_wrapper=True, _nrt=False, **OPTIONS)


@inner
def dot(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(a.size):
        total += a[i] * b[i]
    return total


@inner
def add_scaled(target: Array, factor: float, source: Array) -> None:
    for i in range(target.size):
        target[i] += factor * source[i]


@inner
def row_dots(matrix: Array, x: Array, result: Array) -> None:
    """result = matrix @ x. The rows are short, so four share each pass."""
    last = result.size - 1
    for row in range(0, result.size, 4):
        second, third, fourth = min(row + 1, last), min(row + 2, last), min(row + 3, last)
        a, b, c, d = matrix[row], matrix[second], matrix[third], matrix[fourth]
        sum_a, sum_b, sum_c, sum_d = 0.0, 0.0, 0.0, 0.0
        for i in range(x.size):
            sum_a += a[i] * x[i]
            sum_b += b[i] * x[i]
            sum_c += c[i] * x[i]
            sum_d += d[i] * x[i]
        result[row], result[second], result[third], result[fourth] = sum_a, sum_b, sum_c, sum_d


@inner
def add_rows(target: Array, factors: Array, matrix: Array) -> None:
    """target += factors @ matrix, four rows to a pass."""
    blocked = factors.size - factors.size % 4
    for row in range(0, blocked, 4):
        a, b, c, d = matrix[row], matrix[row + 1], matrix[row + 2], matrix[row + 3]
        by_a, by_b, by_c, by_d = factors[row], factors[row + 1], factors[row + 2], factors[row + 3]
        for i in range(target.size):
            target[i] += by_a * a[i] + by_b * b[i] + by_c * c[i] + by_d * d[i]
    for row in range(blocked, factors.size):
        add_scaled(target, factors[row], matrix[row])


@inner
def assign(target: Array, source: Array) -> None:
    for i in range(target.size):
        target[i] = source[i]


@inner
def clear(target: Array) -> None:
    for i in range(target.size):
        target[i] = 0.0


@inner
def decay(z: float) -> float:
    """exp(-z) to 13 digits for z in 0-20, as a polynomial, which vectorises where exp does not."""
    x = min(z, 128.0) * (-1.0 / 64.0)
    tail = 1 / 40320 + x * (1 / 362880 + x * (1 / 3628800 + x * (1 / 39916800 + x / 479001600)))
    middle = 1 / 24 + x * (1 / 120 + x * (1 / 720 + x * (1 / 5040 + x * tail)))
    value = 1.0 + x * (1.0 + x * (0.5 + x * (1 / 6 + x * middle)))
    for _ in range(6):
        value *= value
    return value
