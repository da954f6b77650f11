"""The F of each gear that takes its catch by the Baranov equation.

F is the fixed point of F = catch / (what the gear sees of the mean numbers under F). The adjoint
differentiates that equation rather than the iterations, and is a fixed point of the same kind.
"""

import math
from typing import NamedTuple

from bayes_shark.models.age_structured.kernel.arrays import Array
from bayes_shark.models.age_structured.kernel.loops import (
    add_rows,
    add_scaled,
    assign,
    clear,
    decay,
    dot,
    inner,
    row_dots,
)
from bayes_shark.models.age_structured.kernel.recruitment import Life, equilibrium, pull_equilibrium

SHORTFALL_SD = 0.05  # of log(catch / catch taken), where the stock cannot supply the catch
_TOLERANCE = 1e-9
_MOST_ITERATIONS = 300
CELL_ROWS, GEAR_ROWS = 4, 6


class Gears(NamedTuple):
    selected: Array  # [gear, cell], mortality per unit of F
    landed: Array  # [gear, cell], the same, times the unit of catch per fish
    max_f: float
    cell_work: Array  # [CELL_ROWS, cell]
    gear_work: Array  # [GEAR_ROWS, gear]


class Year(NamedTuple):
    """One year's rows of a history."""

    catch: Array
    numbers: Array
    z: Array
    survival: Array
    mean_share: Array  # mean numbers through the year, over those at its start
    f: Array
    wanted: Array  # the F that the catch asks for; above f only past max_f


@inner
def allowed_share(wanted: float, max_f: float) -> tuple[float, float]:
    """The share of the wanted total F that is applied, and its slope. F tends to 1.5 max_f."""
    if wanted <= max_f:
        return 1.0, 0.0
    bend = math.tanh(2.0 * (wanted - max_f) / max_f)
    share = max_f * (1.0 + 0.5 * bend) / wanted
    return share, (1.0 - bend * bend - share) / wanted


@inner
def _advance(x: Array, target: Array, last_target: Array, last_gap: Array, step: int) -> bool:
    """Move ``x`` on by the secant rule (Anderson's, of depth one), unless it equals its target."""
    largest, widest, along, squared = 0.0, 0.0, 0.0, 1e-300
    for i in range(x.size):
        gap = target[i] - x[i]
        largest, widest = max(largest, abs(target[i])), max(widest, abs(gap))
        along += gap * (last_gap[i] - gap)
        squared += (last_gap[i] - gap) * (last_gap[i] - gap)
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


@inner
def _target_f(gears: Gears, year: Year, mean_share: Array, target: Array) -> float:
    exposed, total = gears.cell_work[0], 0.0
    for cell in range(exposed.size):
        exposed[cell] = year.numbers[cell] * mean_share[cell]
    row_dots(gears.landed, exposed, target)
    for gear in range(target.size):
        year.wanted[gear] = year.catch[gear] / (max(target[gear], 0.0) + 1e-100)
        total += year.wanted[gear]
    share = allowed_share(total, gears.max_f)[0]
    for gear in range(target.size):
        target[gear] = share * year.wanted[gear]
    return share


@inner
def harvest(
    life: Life, gears: Gears, year: Year, base_z: Array, last_mean_share: Array, initial: bool
) -> float:
    """Fill in the year, and return the share of its catch that is taken (NaN if none is found).

    ``base_z`` is the mortality that does not depend on the catch. In the ``initial`` equilibrium
    the numbers depend on F too, and the search rises from 0 to the lowest F that gives the catch.
    """
    target, f, z = gears.gear_work[0], year.f, year.z
    if not initial:
        _target_f(gears, year, last_mean_share, f)
    for step in range(_MOST_ITERATIONS):
        assign(z, base_z)
        add_rows(z, f, gears.selected)
        for cell in range(z.size):
            year.survival[cell] = decay(z[cell])
        for cell in range(z.size):
            year.mean_share[cell] = (1.0 - year.survival[cell]) / z[cell]
        if initial:
            equilibrium(life, year.survival, year.numbers)
        share = _target_f(gears, year, year.mean_share, target)
        if _advance(f, target, gears.gear_work[1], gears.gear_work[2], step):
            return share
        for gear in range(f.size):
            f[gear] = max(f[gear], 0.1 * target[gear])
    return math.nan


@inner
def pull_harvest(
    life: Life,
    gears: Gears,
    year: Year,
    initial: bool,
    numbers_bar: Array,
    z_bar: Array,
    gears_bar: Array,
    curve_bar: Array,
) -> None:
    """Complete ``numbers_bar`` and ``z_bar``, and add to ``gears_bar[(selected, landed)]``.

    The penalty on catch not taken is included. If ``initial``, ``curve_bar`` is set.
    """
    work, cells = gears.gear_work, gears.cell_work
    target, f_bar, seen_bar, by_seen = work[0], work[3], work[4], work[5]
    exposed_bar, all_numbers_bar, all_z_bar, by_z = cells[0], cells[1], cells[2], cells[3]
    total = 0.0
    for gear in range(f_bar.size):
        total += year.wanted[gear]
        by_seen[gear] = -year.wanted[gear] * year.wanted[gear] / (year.catch[gear] + 1e-300)
    row_dots(gears.selected, z_bar, f_bar)
    share, slope = allowed_share(total, gears.max_f)
    penalty_bar = -math.log(share) / (share * SHORTFALL_SD * SHORTFALL_SD)
    for cell in range(by_z.size):
        by_z[cell] = (
            year.numbers[cell] * (year.survival[cell] - year.mean_share[cell]) / year.z[cell]
        )
    for step in range(_MOST_ITERATIONS):
        total_bar = slope * (dot(f_bar, year.wanted) + penalty_bar)
        clear(exposed_bar)
        for gear in range(f_bar.size):
            seen_bar[gear] = (f_bar[gear] * share + total_bar) * by_seen[gear]
        add_rows(exposed_bar, seen_bar, gears.landed)
        for cell in range(by_z.size):
            all_z_bar[cell] = z_bar[cell] + exposed_bar[cell] * by_z[cell]
        if initial:
            for cell in range(by_z.size):
                all_numbers_bar[cell] = (
                    numbers_bar[cell] + exposed_bar[cell] * year.mean_share[cell]
                )
            pull_equilibrium(
                life, year.survival, year.numbers, all_numbers_bar, all_z_bar, curve_bar
            )
        row_dots(gears.selected, all_z_bar, target)
        if _advance(f_bar, target, work[1], work[2], step):
            break
    exposed = by_z
    for cell in range(by_z.size):
        numbers_bar[cell] += exposed_bar[cell] * year.mean_share[cell]
        exposed[cell] = year.numbers[cell] * year.mean_share[cell]
    assign(z_bar, all_z_bar)
    for gear in range(f_bar.size):
        if year.catch[gear] > 0.0:
            add_scaled(gears_bar[0, gear], year.f[gear], z_bar)
            add_scaled(gears_bar[1, gear], seen_bar[gear], exposed)
