"""The recursion through the years (recruit, solve for F, survive, age), with its adjoint.

This is the one derivative that is written by hand, since ``scan`` makes a fit several times slower.
It knows no curve: recruits' survival comes as a table against depletion, and is interpolated.

F is the fixed point of F = catch / (what the gear sees of the mean numbers under F). The adjoint
differentiates that equation rather than the iterations, and is a fixed point of the same kind.
"""

import math
from collections.abc import Sequence
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import DisconnectedType, grad_not_implemented
from pytensor.graph import Apply, Op
from pytensor.link.numba.cache import compile_numba_function_src
from pytensor.link.numba.dispatch.basic import register_funcify_and_cache_key

from bayes_shark.arrays import Array
from bayes_shark.inference.cache import fingerprint, kernel

_KNOTS, _FIRST, _SPACING, _STENCIL = 210, -4.6, 0.036, 8
#: Where survival is tabulated: from 1e-10 to 100, and closest near 1, where curves bend most.
DEPLETIONS = np.exp(np.sinh(_FIRST + _SPACING * np.arange(_KNOTS)) / 2)
_TOLERANCE, _MOST_ITERATIONS = 1e-9, 300
# Sums may be reordered, so that they vectorise; NaN and infinity keep their meaning.
_FAST: dict[str, Any] = {"fastmath": {"reassoc", "contract", "arcp", "nsz"}, "error_model": "numpy"}
_inner = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_FAST)


@_inner
def _row_sums(matrix: Array, x: Array, result: Array) -> None:
    for row in range(result.size):
        total = 0.0
        for cell in range(x.size):
            total += matrix[row, cell] * x[cell]
        result[row] = total


@_inner
def _add_rows(result: Array, factors: Array, matrix: Array) -> None:
    for row in range(factors.size):
        factor = factors[row]
        for cell in range(result.size):
            result[cell] += factor * matrix[row, cell]


@_inner
def _decay(z: float) -> float:
    """exp(-z) to 13 digits for z in 0-20, as a polynomial, which vectorises where exp does not."""
    x, value = min(z, 128.0) / -64.0, 1.0
    for order in range(12, 0, -1):
        value = 1.0 + value * x / order
    for _ in range(6):
        value *= value
    return value


@_inner
def _interpolate(table: Array, depletion: float, weights: Array) -> tuple[int, float, float]:
    """By Lagrange's rule: the first knot used, the value, and its slope in log depletion."""
    logged = 2 * math.log(depletion)
    place = (math.asinh(logged) - _FIRST) / _SPACING - (_STENCIL // 2 - 1)
    inside = 0 <= place <= _KNOTS - _STENCIL
    place = place if inside else float(_KNOTS - _STENCIL) if place > 0 else 0.0
    first, value, slope = int(place), 0.0, 0.0
    at = place - first + (_STENCIL // 2 - 1)
    for knot in range(_STENCIL):
        weight, rate, divisor = 1.0, 0.0, 1.0
        for other in range(_STENCIL):
            if other != knot:
                weight, rate = weight * (at - other), rate * (at - other) + weight
                divisor *= knot - other
        weights[knot] = weight / divisor
        value += table[first + knot] * weights[knot]
        slope += table[first + knot] * rate / divisor
    return first, value, inside * slope * 2 / (_SPACING * math.sqrt(1 + logged**2))


@_inner
def _settle(x: Array, target: Array, last_target: Array, last_gap: Array, step: int) -> bool:
    """Move ``x`` on by the secant rule (Anderson's, of depth one), unless it equals its target."""
    largest, widest, along, squared = 0.0, 0.0, 0.0, 1e-300
    for i in range(x.size):
        gap = target[i] - x[i]
        largest, widest = max(largest, abs(target[i])), max(widest, abs(gap))
        along += gap * (last_gap[i] - gap)
        squared += (last_gap[i] - gap) ** 2
        last_gap[i] = gap
    if widest <= _TOLERANCE * largest:
        return True
    # Plain steps always converge, if slowly; a search that drags on takes mostly those.
    leaping = step > 0 and (step < 20 or step % 4 == 0) and along > -0.5 * squared
    leap = min(along / squared, 100.0) if leaping else 0.0
    for i in range(x.size):
        x[i] = target[i] + leap * (target[i] - last_target[i]) if leaping else target[i]
        last_target[i] = target[i]
    return False


@_inner
def _fish(
    f: Array, numbers: Array, catch: Array, fishery: Any, cells: Any, wanted: Array
) -> tuple[float, float]:
    """Fill ``cells`` under ``f``, and the F ``wanted``. Returns the share allowed and its slope."""
    mortality, selected, landed, max_f = fishery
    z, survival, present = cells
    for cell in range(z.size):
        z[cell] = mortality[cell]
    _add_rows(z, f, selected)
    for cell in range(z.size):
        survival[cell] = _decay(z[cell])
    for cell in range(z.size):
        present[cell] = numbers[cell] * (1 - survival[cell]) / z[cell]
    _row_sums(landed, present, wanted)
    total = 0.0
    for gear in range(f.size):
        wanted[gear] = catch[gear] / (max(wanted[gear], 0.0) + 1e-100)
        total += wanted[gear]
    if total <= max_f:
        return 1.0, 0.0
    bend = math.tanh(2 * (total - max_f) / max_f)
    share = max_f * (1 + bend / 2) / total
    return share, (1 - bend**2 - share) / total


@kernel(**_FAST)
def _forward(inputs: tuple[Array, ...]) -> tuple[Array, Array, Array]:
    start, mortality, selected, landed, fecundity, shocks, table, ssb0 = inputs[:8]
    catch, newborn, next_cell, limits = inputs[8:]
    (years, gears), size = catch.shape, start.size
    numbers, f, taken = np.zeros((years, size)), np.zeros((years, gears)), np.zeros(years)
    fishery, weights = (mortality, selected, landed, limits[1]), np.zeros(_STENCIL)
    _, survival, _ = cells = np.zeros(size), np.zeros(size), np.zeros(size)
    target, last_target, last_gap = np.zeros(gears), np.zeros(gears), np.zeros(gears)
    for year in range(years):
        now, own, pups = numbers[year], f[year], 1e-200
        for cell in range(size):
            if year:
                now[int(next_cell[cell])] += numbers[year - 1, cell] * survival[cell]
            else:
                now[cell] = start[cell]
        for cell in range(size):
            pups += now[cell] * fecundity[cell]
        logged = _interpolate(table, pups / ssb0[0], weights)[1] + shocks[year]
        recruits = pups * math.exp(limits[0] if logged > limits[0] else logged)
        for cell in range(size):
            now[cell] += recruits * newborn[cell]
        for gear in range(gears if year else 0):
            own[gear] = f[year - 1, gear] * min(
                catch[year, gear] / (catch[year - 1, gear] + 1e-99), 2
            )
        taken[year] = math.nan
        for step in range(_MOST_ITERATIONS):
            share = _fish(own, now, catch[year], fishery, cells, target)[0]
            for gear in range(gears):
                target[gear] *= share
            if _settle(own, target, last_target, last_gap, step):
                taken[year] = share
                break
            for gear in range(gears):
                own[gear] = max(own[gear], 0.1 * target[gear])
    return numbers, f, taken


@kernel(**_FAST)
def _backward(inputs: tuple[Array, ...]) -> tuple[Array, ...]:
    """``x_bar`` is the derivative of the log density with respect to ``x``."""
    start, mortality, selected, landed, fecundity, shocks, table, ssb0 = inputs[:8]
    catch, newborn, next_cell, limits, numbers, f, numbers_bar, given_f_bar, taken_bar = inputs[8:]
    (years, gears), size = catch.shape, start.size
    fishery, weights = (mortality, selected, landed, limits[1]), np.zeros(_STENCIL)
    z, survival, present = cells = np.zeros(size), np.zeros(size), np.zeros(size)
    mortality_bar, fecundity_bar, ssb0_bar = np.zeros(size), np.zeros(size), np.zeros(1)
    selected_bar, landed_bar = np.zeros((gears, size)), np.zeros((gears, size))
    shocks_bar, table_bar = np.zeros(years), np.zeros(table.size)
    by_z, aged_bar, z_bar, present_bar = np.zeros(size), np.zeros(size), np.zeros(size), z.copy()
    wanted, f_bar, seen_bar = np.zeros(gears), np.zeros(gears), np.zeros(gears)
    target, last_target, last_gap = np.zeros(gears), np.zeros(gears), np.zeros(gears)
    for year in range(years - 1, -1, -1):
        now, now_bar = numbers[year], numbers_bar[year]
        share, slope = _fish(f[year], now, catch[year], fishery, cells, wanted)
        for cell in range(size if year < years - 1 else 0):
            onward = numbers_bar[year + 1, int(next_cell[cell])] * survival[cell]
            now_bar[cell] += onward
            aged_bar[cell] = -onward * now[cell]
        for cell in range(size):
            by_z[cell] = (now[cell] * survival[cell] - present[cell]) / z[cell]
        _row_sums(selected, aged_bar, f_bar)
        for gear in range(gears):
            f_bar[gear] += given_f_bar[year, gear]
        for step in range(_MOST_ITERATIONS):
            share_bar = taken_bar[year]
            for gear in range(gears):
                share_bar += f_bar[gear] * wanted[gear]
            for gear in range(gears):
                by_seen = -(wanted[gear] ** 2) / (catch[year, gear] + 1e-300)
                seen_bar[gear] = (f_bar[gear] * share + share_bar * slope) * by_seen
            present_bar.fill(0.0)
            _add_rows(present_bar, seen_bar, landed)
            for cell in range(size):
                z_bar[cell] = aged_bar[cell] + present_bar[cell] * by_z[cell]
            _row_sums(selected, z_bar, target)
            for gear in range(gears):
                target[gear] += given_f_bar[year, gear]
            if _settle(f_bar, target, last_target, last_gap, step):
                break
        for gear in range(gears):
            own, seen = f[year, gear], seen_bar[gear]
            for cell in range(size):
                selected_bar[gear, cell] += own * z_bar[cell]
                landed_bar[gear, cell] += seen * present[cell]
        pups, recruits_bar = 1e-200, 0.0
        for cell in range(size):
            mortality_bar[cell] += z_bar[cell]
            now_bar[cell] += present_bar[cell] * (1 - survival[cell]) / z[cell]
            pups += now[cell] * fecundity[cell]
            recruits_bar += now_bar[cell] * newborn[cell]
        first, logged, rate = _interpolate(table, pups / ssb0[0], weights)
        pups_bar = recruits_bar * math.exp(min(logged + shocks[year], limits[0]))
        if logged + shocks[year] <= limits[0]:
            shocks_bar[year] = pups_bar * pups
            ssb0_bar[0] -= shocks_bar[year] * rate / ssb0[0]
            for knot in range(_STENCIL):
                table_bar[first + knot] += shocks_bar[year] * weights[knot]
            pups_bar *= 1 + rate
        for cell in range(size):
            now_bar[cell] += pups_bar * fecundity[cell]
            fecundity_bar[cell] += pups_bar * now[cell] * (newborn[cell] == 0)
    bars = numbers_bar[0], mortality_bar, selected_bar, landed_bar, fecundity_bar
    return (*bars, shocks_bar, table_bar, ssb0_bar)


_INPUTS = "(c),(c),(g,c),(g,c),(c),(y),(k),(u),(y,g),(c),(c),(v)"
_KERNELS = {
    "forward": (_forward, f"{_INPUTS}->(y,c),(y,g),(y)"),
    "backward": (
        _backward,
        f"{_INPUTS},(y,c),(y,g),(y,c),(y,g),(y)->(c),(c),(g,c),(g,c),(c),(y),(k),(u)",
    ),
}


class YearLoop(Op):
    """See ``run_years``. Its ``version`` makes compiled graphs follow a change to this file."""

    __props__ = ("direction", "version")

    def __init__(self, direction: str = "forward") -> None:
        self.direction, self.version = direction, fingerprint(__name__)
        self.gufunc_signature = _KERNELS[direction][1]

    def make_node(self, *inputs: Any) -> Apply:
        shapes = self.gufunc_signature.split("->")[1].split("),")
        outputs = [pt.tensor(shape=(None,) * (shape.count(",") + 1)) for shape in shapes]
        return Apply(self, [pt.as_tensor(item).astype("float64") for item in inputs], outputs)

    def in_numpy(self, *inputs: Array) -> tuple[Array, ...]:
        # Copies are contiguous and writable, so that a kernel is compiled for one type only.
        copies = tuple(np.array(item, dtype=float, order="C") for item in inputs)
        return tuple(_KERNELS[self.direction][0](copies))

    def perform(self, node: Apply, inputs: Sequence[Any], outputs: list[list[Any]]) -> None:
        for storage, value in zip(outputs, self.in_numpy(*inputs), strict=True):
            storage[0] = value

    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Any) -> list[Any]:
        found: Any = []
        if self.direction == "forward":
            pairs = zip(outputs, cotangents, strict=True)
            bars = [0 * out if isinstance(b.type, DisconnectedType) else b for out, b in pairs]
            found = YearLoop("backward")(*inputs, *outputs[:2], *bars)
        rest = range(len(found), len(inputs))
        return [*found, *(grad_not_implemented(self, at, inputs[at]) for at in rest)]


@register_funcify_and_cache_key(YearLoop)
def _in_numba(op: YearLoop, node: Apply, **_: Any) -> tuple[Any, str]:
    names = [f"a{at}" for at in range(len(node.inputs))]
    source = f"def loop({', '.join(names)}): return run(({'.copy(), '.join(names)}.copy()))"
    loop = compile_numba_function_src(source, "loop", {"run": _KERNELS[op.direction][0]})
    return _inner(loop), f"year_loop_{op.direction}_{op.version}"


def run_years(*inputs: Any, xp: Any = np) -> Sequence[Any]:
    """Numbers by year and cell, F by year and gear, and the share of each year's catch taken.

    That share is NaN if no F was found. NumPy arrays may have leading axes of draws. The inputs:

    - ``start``, the first year's numbers before its recruits, and natural ``mortality``;
    - by gear and cell, the share ``selected``, and what is ``landed`` in the unit of the catch;
    - ``fecundity``, which is zero for recruits, and each year's log multiplier of recruitment;
    - a ``table`` of the pups' log survival at ``DEPLETIONS``, and ``[ssb0]``;
    - and, with no derivative: ``catch`` by year and gear, each cell's share of the ``newborn``,
      the ``next_cell`` of its survivors, and ``[the greatest log survival of pups, max_f]``.
    """
    op = YearLoop()
    call: Any = np.vectorize(op.in_numpy, signature=op.gufunc_signature) if xp is np else op
    return tuple(call(*inputs))
