"""From the parameters of selectivity to the numbers and weight that each view sees in a cell.

The curves are those of ``bayes_shark.biology.selectivity``, here with their derivatives.
"""

import math

from bayes_shark.models.age_structured.kernel.arrays import (
    DOUBLE_NORMAL,
    LOGISTIC,
    NUMBERS,
    WEIGHT,
    Array,
    Layout,
)
from bayes_shark.models.age_structured.kernel.loops import dot, inner


@inner
def _expit(x: float) -> float:
    return 1.0 / (1.0 + math.exp(-x))


@inner
def _logistic(x: Array, p: Array, value: Array, slopes: Array) -> None:
    rate = math.log(19.0) / p[1] if p[1] > 0.0 else math.nan
    for i in range(x.size):
        share = _expit(rate * (x[i] - p[0]))
        value[i] = p[6] * share
        slopes[0, i] = -value[i] * (1.0 - share) * rate
        slopes[1, i] = slopes[0, i] * (x[i] - p[0]) / p[1]
        slopes[6, i] = share


@inner
def _double_logistic(x: Array, p: Array, value: Array, slopes: Array) -> None:
    highest = 0
    for i in range(x.size):
        up, down = _expit(p[1] * (x[i] - p[0])), _expit(-p[3] * (x[i] - p[2]))
        value[i] = up * down + 1e-6
        # Derivatives of the log, from which those of the highest point are then taken.
        by_up, by_down = up * down * (1.0 - up) / value[i], up * down * (1.0 - down) / value[i]
        slopes[0, i], slopes[1, i] = -by_up * p[1], by_up * (x[i] - p[0])
        slopes[2, i], slopes[3, i] = by_down * p[3], -by_down * (x[i] - p[2])
        if value[i] > value[highest]:
            highest = i
    top = value[highest]
    for i in range(x.size):
        slopes[6, i] = value[i] / top
        value[i] = p[6] * slopes[6, i]
    for slot in range(4):
        at_top = slopes[slot, highest]
        for i in range(x.size):
            slopes[slot, i] = value[i] * (slopes[slot, i] - at_top)


@inner
def _limb(distance: float, edge: float, at_edge: float, spread: float) -> tuple[float, ...]:
    """A half normal, rescaled to be 0 at ``edge``; its slopes in its centre and its log spread."""
    bell = math.exp(-distance * distance / spread)
    height = (bell - at_edge) / (1.0 - at_edge)
    by_bell, by_edge = bell * distance, (height - 1.0) * at_edge * edge
    divisor = spread * (1.0 - at_edge)
    return (
        height,
        2.0 * (by_bell + by_edge) / divisor,
        (by_bell * distance + by_edge * edge) / divisor,
    )


@inner
def _switch(distance: float) -> tuple[float, float]:
    reach = 1.0 + abs(distance)
    value = _expit(20.0 * distance / reach)
    return value, value * (1.0 - value) * 20.0 / (reach * reach)


@inner
def _double_normal(x: Array, p: Array, value: Array, slopes: Array) -> None:
    peak, scale, last = p[0], p[6], x[x.size - 1]
    step, top = x[x.size // 2] - x[x.size // 2 - 1], _expit(p[1])
    room = 0.99 * last - peak - step
    shoulder = peak + step + room * top
    rise, fall = math.exp(p[2]), math.exp(p[3])
    start, end, first_bell, last_bell = 0.0, 0.0, 0.0, 0.0
    if not math.isinf(p[4]):
        start, first_bell = _expit(p[4]), math.exp(-(x[0] - peak) * (x[0] - peak) / rise)
    if not math.isinf(p[5]):
        end, last_bell = _expit(p[5]), math.exp(-(last - shoulder) * (last - shoulder) / fall)
    for i in range(x.size):
        up, up_centre, up_spread = _limb(x[i] - peak, x[0] - peak, first_bell, rise)
        down, down_centre, down_spread = _limb(x[i] - shoulder, last - shoulder, last_bell, fall)
        past_peak, peak_slope = _switch(x[i] - peak)
        past_shoulder, shoulder_slope = _switch(x[i] - shoulder)
        left = start + (scale - start) * up
        drop = (1.0 - end) * (1.0 - down)
        right = 1.0 - drop * past_shoulder
        value[i] = left * (1.0 - past_peak) + past_peak * scale * right
        by_up = (1.0 - past_peak) * (scale - start)
        by_down = past_peak * scale * past_shoulder * (1.0 - end)
        by_shoulder = by_down * down_centre + past_peak * scale * drop * shoulder_slope
        by_peak = by_up * up_centre + (left - scale * right) * peak_slope
        slopes[0, i] = by_peak + by_shoulder * (1.0 - top)
        slopes[1, i] = by_shoulder * room * top * (1.0 - top)
        slopes[2, i] = by_up * up_spread
        slopes[3, i] = by_down * down_spread
        slopes[4, i] = (1.0 - past_peak) * (1.0 - up) * start * (1.0 - start)
        slopes[5, i] = by_down * (1.0 - down) * end
        slopes[6, i] = (1.0 - past_peak) * up + past_peak * right


@inner
def fill_curves(
    data: Layout,
    parameters: Array,
    ages: Array,
    shape: Array,
    at_length: Array,
    at_age: Array,
    slopes: Array,
) -> None:
    """Compute the estimated curves, and ``slopes[estimated curve, sex, slot, point]``."""
    terms = data.shape_terms
    for term in range(terms.shape[0]):
        shape[terms[term, 1], terms[term, 2], terms[term, 3]] += parameters[terms[term, 0]]
    for row in range(data.shapes.shape[0]):
        curve, kind, by_age = data.shapes[row, 0], data.shapes[row, 1], data.shapes[row, 2]
        x = ages if by_age else data.lengths
        for sex in range(shape.shape[1]):
            value = at_age[curve, sex] if by_age else at_length[curve, sex]
            if kind == LOGISTIC:
                _logistic(x, shape[row, sex], value, slopes[row, sex])
            elif kind == DOUBLE_NORMAL:
                _double_normal(x, shape[row, sex], value, slopes[row, sex])
            else:
                _double_logistic(x, shape[row, sex], value, slopes[row, sex])


@inner
def fill_views(data: Layout, at_length: Array, at_age: Array, seen: Array) -> None:
    """``seen[view, unit, cell]``: the numbers and weight selected, per fish in the cell."""
    sexes, ages = at_age.shape[1], at_age.shape[2]
    for view in range(data.views.shape[0]):
        curve, key = data.views[view, 0], data.length_key[data.views[view, 1]]
        for sex in range(sexes):
            selected, weight = at_length[curve, sex], data.weight[sex]
            for age in range(ages):
                cell = sex * ages + age
                shares = key[cell]
                count, mass = 0.0, 0.0
                for i in range(shares.size):
                    count += shares[i] * selected[i]
                    mass += shares[i] * selected[i] * weight[i]
                seen[view, NUMBERS, cell] = count * at_age[curve, sex, age]
                seen[view, WEIGHT, cell] = mass * at_age[curve, sex, age]


@inner
def pull_selectivity(
    data: Layout,
    slopes: Array,
    seen_bar: Array,
    at_length_bar: Array,
    at_age_bar: Array,
    parameters_bar: Array,
) -> None:
    """The adjoint of ``fill_views`` and ``fill_curves``. A curve at length is 1 at every age."""
    sexes, ages = at_age_bar.shape[1], at_age_bar.shape[2]
    for row in range(data.shapes.shape[0]):
        curve, by_age = data.shapes[row, 0], data.shapes[row, 2]
        for view in range(data.views.shape[0]):
            if data.views[view, 0] != curve:
                continue
            for cell in range(sexes * ages):
                sex = cell // ages
                shares, weight = data.length_key[data.views[view, 1], cell], data.weight[sex]
                count_bar, mass_bar = seen_bar[view, NUMBERS, cell], seen_bar[view, WEIGHT, cell]
                if by_age:
                    at_age_bar[curve, sex, cell % ages] += count_bar + mass_bar * dot(
                        shares, weight
                    )
                else:
                    target = at_length_bar[curve, sex]
                    for i in range(shares.size):
                        target[i] += shares[i] * (count_bar + mass_bar * weight[i])
    terms = data.shape_terms
    for term in range(terms.shape[0]):
        row, sex = terms[term, 1], terms[term, 2]
        curve = data.shapes[row, 0]
        value_bar = at_age_bar[curve, sex] if data.shapes[row, 2] else at_length_bar[curve, sex]
        parameters_bar[terms[term, 0]] += dot(value_bar, slopes[row, sex, terms[term, 3]])
