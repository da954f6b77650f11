"""A chain of NUTS in which each step is halved as often as its neighbourhood needs.

This is the deterministic form of the method known as WALNUTS. A step is split into the fewest of
1, 2, 4, ... leapfrog steps that nearly conserve energy. If the way back would have been split
differently, the orbit ends there as at a U-turn. That keeps the chain reversible, and so exact.
It also ends at a wall, such as the collapse of a stock, once the finest steps have led up to it.

Everything is passed by address. ``job`` is laid out as ``slots`` says. A state is
the whitened position, the momentum, the gradient and the log density, end to end.
"""

import math

import numba
import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.inference import slots as s
from bayes_shark.inference.jit import INNER, array_at, call_double, call_integer, inner

#: The range of energy that a step may cover. The finest split may cover more, short of diverging.
TOLERANCE, DIVERGENT = 1.0, 1000.0
SIGNATURE = "float64(int64, float64, float64)"
_TAKEN, _ENDED, _DIVERGED = range(3)
#: The error of a step that conserves energy until it meets values which the model rules out.
_WALL = 1e300
#: Met in steps split at least this finely, that is an edge of the posterior and not a divergence.
_WALL_PARTS = 64

_summing = numba.njit(fastmath={"reassoc", "contract"}, **INNER)


@inner
def _copy(target: int, source: int, size: int) -> None:
    to, given = (
        array_at(target, (3 * size + 1,), np.float64),
        array_at(source, (3 * size + 1,), np.float64),
    )
    for i in range(3 * size + 1):
        to[i] = given[i]


@_summing
def _stretch(at: Array, address: int) -> None:
    """Multiply a vector by the symmetric part of the metric's root."""
    size = at[s.SIZE]
    vector = array_at(address, (size,), np.float64)
    axes = array_at(at[s.AXES], (at[s.RANK], size + 1), np.float64)
    for k in range(at[s.RANK]):
        along = 0.0
        for i in range(size):
            along += axes[k, i] * vector[i]
        along *= axes[k, size]
        for i in range(size):
            vector[i] += along * axes[k, i]


@_summing
def _leap(job: int, start: int, end: int, step: float, parts: int, most: float) -> float:
    """Take a step in ``parts``. Returns the range of energy, or stops once that passes ``most``."""
    at = array_at(job, (s.JOB_SLOTS,), np.int64)
    size, step = at[s.SIZE], step / parts
    state, scale = array_at(end, (4, size), np.float64), array_at(at[s.SCALE], (size,), np.float64)
    point, gradient = array_at(at[s.POINT], (size,), np.float64), end + 16 * size
    _copy(end, start, size)
    low = high = _energy(end, size)
    for _ in range(parts):
        for i in range(size):
            state[1, i] += 0.5 * step * state[2, i]
            state[0, i] += step * state[1, i]
            point[i] = state[0, i]
        _stretch(at, at[s.POINT])
        for i in range(size):
            point[i] *= scale[i]
        at[s.GRADIENTS] += 1
        if call_integer(
            at[s.FUNCTION], (size, at[s.POINT], gradient, end + 24 * size, at[s.HEADER])
        ):
            return _WALL if state[3, 0] == -np.inf and high - low <= TOLERANCE else np.inf
        for i in range(size):
            state[2, i] *= scale[i]
        _stretch(at, gradient)
        for i in range(size):
            state[1, i] += 0.5 * step * state[2, i]
        energy = _energy(end, size)
        low, high = energy if energy < low else low, high if energy < high else energy
        if not high - low <= most:
            break
    return high - low if high - low < np.inf else np.inf


@_summing
def _energy(address: int, size: int) -> float:
    state, kinetic = array_at(address, (4, size), np.float64), 0.0
    for i in range(size):
        kinetic += state[1, i] * state[1, i]
    return float(0.5 * kinetic - state[3, 0])


@inner
def _advance(
    job: int, state: int, spare: int, step: float, size: int, halvings: int
) -> tuple[int, float]:
    """Move ``state`` on by a step. Returns the outcome, and how well the whole step would do."""
    parts, acceptance, back = 1, 0.0, False
    while parts:
        most = TOLERANCE if parts < 1 << halvings else DIVERGENT
        error = _leap(job, state, spare, -step if back else step, parts, most)
        if back:
            if error <= most:
                return _ENDED, acceptance
            parts >>= 1
            continue
        if parts == 1:
            acceptance = math.exp(-error)
        if error <= most:
            _copy(state, spare, size)
            parts, back = parts >> 1, True
        elif most == DIVERGENT:
            return _ENDED if error == _WALL and parts >= _WALL_PARTS else _DIVERGED, acceptance
        else:
            parts <<= 1
    return _TAKEN, acceptance


@_summing
def _turned(first: int, last: int, step: float, size: int) -> bool:
    a, b = array_at(first, (2, size), np.float64), array_at(last, (2, size), np.float64)
    at_first, at_last = 0.0, 0.0
    for i in range(size):
        moved = (b[0, i] - a[0, i]) * step
        at_first += moved * a[1, i]
        at_last += moved * b[1, i]
    return at_first < 0 or at_last < 0


@inner
def _orbit(job: int, step: float) -> tuple[int, int, float]:
    """Replace the first state by a draw from its orbit. Returns outcome, depth and acceptance."""
    at = array_at(job, (s.JOB_SLOTS,), np.int64)
    size, uniform, generator = at[s.SIZE], at[s.UNIFORM], (at[s.GENERATOR],)
    current, length = at[s.STATES], 8 * (3 * size + 1)
    spare, proposal, ends = current + length, current + 2 * length, current + 3 * length
    _copy(ends, current, size)
    _copy(ends + length, current, size)
    start = _energy(current, size)
    weight, accepted, steps, depth, outcome, going = 1.0, 0.0, 0, 0, _TAKEN, True
    while going and depth < at[s.MAX_DEPTH]:
        forwards = call_double(uniform, generator) < 0.5
        end, signed, new_weight = ends + length * forwards, step if forwards else -step, 0.0
        for leaf in range(1 << depth):
            outcome, acceptance = _advance(job, end, spare, signed, size, at[s.MAX_HALVINGS])
            going, accepted, steps = outcome == _TAKEN, accepted + acceptance, steps + 1
            # Each run of 2, 4, 8, ... steps is tested for a U-turn when it is complete.
            for level in range(depth):
                first, last = ends + (2 + level) * length, (2 << level) - 1
                if leaf & last == 0:
                    _copy(first, end, size)
                elif leaf & last == last and _turned(first, end, signed, size):
                    going = False
            if not going:
                break
            gain = start - _energy(end, size)
            own = math.exp(gain if gain < 600 else 600.0)
            new_weight += own
            if call_double(uniform, generator) * new_weight <= own:
                _copy(proposal, end, size)
        if going:
            if call_double(uniform, generator) * weight < new_weight:
                _copy(current, proposal, size)
            weight, depth = weight + new_weight, depth + 1
            going = not _turned(ends, ends + length, step, size)
    return outcome, depth, accepted / steps


def run(job: int, step: float, target_accept: float) -> float:
    """Fill the job's rows of draws. Returns the step, adapted if ``target_accept`` is positive."""
    at = array_at(job, (s.JOB_SLOTS,), np.int64)
    size, uniform, generator = at[s.SIZE], at[s.UNIFORM], (at[s.GENERATOR],)
    state = array_at(at[s.STATES], (4, size), np.float64)
    rows = array_at(at[s.ROWS], (at[s.DRAWS], s.COLUMNS + 2 * size), np.float64)
    for iteration in range(at[s.FIRST] * at[s.THIN], at[s.DRAWS] * at[s.THIN]):
        if at[s.STOP]:
            break
        for i in range(size):  # Box and Muller's normal numbers.
            radius = math.sqrt(-2 * math.log(1 - call_double(uniform, generator)))
            state[1, i] = radius * math.cos(2 * math.pi * call_double(uniform, generator))
        at[s.GRADIENTS], draw = 0, iteration // at[s.THIN]
        # A step that varies cannot fall in time with the orbit, and so miss its U-turn.
        outcome, depth, acceptance = _orbit(
            job, step * (0.8 + 0.4 * call_double(uniform, generator))
        )
        rows[draw, s.DIVERGING] += outcome == _DIVERGED
        rows[draw, s.LP], rows[draw, s.ENERGY] = state[3, 0], _energy(at[s.STATES], size)
        rows[draw, s.TREE_DEPTH], rows[draw, s.N_STEPS] = depth, at[s.GRADIENTS]
        rows[draw, s.ACCEPTANCE_RATE], rows[draw, s.STEP_SIZE] = acceptance, step
        for i in range(size):
            rows[draw, s.COLUMNS + i], rows[draw, s.COLUMNS + size + i] = state[0, i], state[2, i]
        if target_accept > 0:
            step *= math.exp(3 * (acceptance - target_accept) / (iteration + 3) ** 0.6)
        at[s.DONE] += 1
    return step
