"""The tag model's log density and its gradient.

Three things make it quick.

- Survival and movement are the same for all groups in a year, so each is worked out once and
  applied along a contiguous run of groups.
- With variance τ·μ and d = τ - 1, a count y has the log probability
  Σ log(μ + i·d) - y·log τ - μ·log(τ)/d - log y!, summed over i < y. That is linear in μ where y is
  zero, so only the total of μ and the cells with recoveries are needed. At d = 0 it is Poisson.
- The sampler moves each effort deviation as a distance from where that year's recoveries would put
  it, given the tags then at liberty, in units of the spread that they would leave. Those distances
  are nearly independent of q, movement and reporting. The change is triangular, and its Jacobian is
  included, so the posterior is the plain model's. With ``TAGS`` zero, the distance is the deviation
  in standard deviations.
"""

import math
from typing import Any

import numpy as np

from bayes_shark.inference.cache import kernel
from bayes_shark.models.tag_recovery.columns import (
    BLOCK,
    EFFORT,
    FIRST_FISHING,
    FIRST_RELEASE,
    FISHERY,
    MIXED,
    OLDEST,
    RATE,
    RATES,
    REGION,
    REGIONS,
    RELEASED,
    STRATA,
    STRATUM,
    TAGS,
    Q,
)

# Rough values of 1/τ and of (1 - exp(-Z))/Z. They affect only how fast the chains mix.
_INFORMATION_PER_TAG, _SHARE_OF_YEAR = 0.65, 0.8
# The rows of ``fished``, by year of a fishery, and of ``regional``, by year and region.
MORTALITY, DEVIATION, _SHRINK, _GAP = range(4)
EXPOSED, _TOTAL, _SURVIVAL, _LIVED = range(4)
# Factors multiplied together before their product is checked for overflow.
_RUN = 8

_SUMS = {"reassoc", "contract"}
_inner = kernel(no_cpython_wrapper=True, no_cfunc_wrapper=True, fastmath=_SUMS)
# Unsigned indices spare the test for negative ones, which would stop loops being vectorised.
_at = np.uint64


@_inner
def _movement(shares: Any, moves: Any, regions: int) -> Any:
    """Each move takes its share of the fish that earlier moves left; the rest stay."""
    matrix = np.zeros((regions, regions))
    for j in range(regions):
        matrix[j, j] = 1.0
    for k in range(len(shares)):
        j = moves[k, 0]
        matrix[j, moves[k, 1]] = matrix[j, j] * shares[k]
        matrix[j, j] *= 1 - shares[k]
    return matrix


@_inner
def _pooled_rates(reporting: Any, mix: Any, mix_share: Any, count: int) -> Any:
    """Tags reported over tags caught, for fisheries whose reports come from several groups."""
    rates = np.zeros(count)
    for k in range(len(mix)):
        rates[mix[k, 0]] += mix_share[k] / reporting[mix[k, 1]]
    for k in range(count):
        rates[k] = 1 / rates[k]
    return rates


@_inner
def _advance(tags: Any, calendar: Any, t: int, survival: Any, movement: Any) -> None:
    """Carry year ``t``'s survivors into the next year's block."""
    width = calendar[t, RELEASED] - calendar[t, OLDEST]
    next_width = calendar[t + 1, RELEASED] - calendar[t + 1, OLDEST]
    dropped = calendar[t + 1, OLDEST] - calendar[t, OLDEST]
    for j in range(len(movement)):
        source = _at(calendar[t, BLOCK] + j * width + dropped)
        for a in range(len(movement)):
            if movement[j, a] > 0:
                target = _at(calendar[t + 1, BLOCK] + a * next_width)
                share = survival[t, j] * movement[j, a]
                for g in range(_at(width - dropped)):
                    tags[target + g] += share * tags[source + g]


@kernel(fastmath=_SUMS)
def follow(
    other_loss: float,
    initial_loss: float,
    reporting: Any,
    q: Any,
    effort_sd: Any,
    shares: Any,
    distance: Any,
    sizes: Any,
    calendar: Any,
    releases: Any,
    fishing: Any,
    amounts: Any,
    moves: Any,
    mix: Any,
    mix_share: Any,
) -> tuple[Any, Any, Any, Any, Any, Any]:
    """Follow the tags through the years.

    Returns the tags at liberty; the chance that one is reported, by year and stratum; ``fished``;
    ``regional``; the movement matrix; and the pooled reporting rates.
    """
    years, regions = len(calendar) - 1, sizes[REGIONS]
    movement = _movement(shares, moves, regions)
    rates = _pooled_rates(reporting, mix, mix_share, sizes[RATES])
    tags, chance = np.zeros(calendar[years, BLOCK]), np.zeros((years, sizes[STRATA]))
    fished, regional = np.zeros((4, len(fishing))), np.zeros((4, years, regions))
    survival = regional[_SURVIVAL]
    for t in range(years):
        for k in range(calendar[t, FIRST_RELEASE], calendar[t + 1, FIRST_RELEASE]):
            tags[releases[k, 0]] += releases[k, 1] * (1 - initial_loss)
        width = calendar[t, RELEASED] - calendar[t, OLDEST]
        for j in range(regions):
            first, exposed = _at(calendar[t, BLOCK] + j * width), 0.0
            for g in range(_at(calendar[t, MIXED] - calendar[t, OLDEST])):
                exposed += tags[first + g]
            regional[EXPOSED, t, j], regional[_TOTAL, t, j] = exposed, other_loss
        for c in range(calendar[t, FIRST_FISHING], calendar[t + 1, FIRST_FISHING]):
            j, sd, seen = fishing[c, REGION], effort_sd[fishing[c, FISHERY]], amounts[c, TAGS]
            typical, deviation = q[fishing[c, Q]] * amounts[c, EFFORT], distance[c]
            if seen > 0:
                information = _INFORMATION_PER_TAG * seen
                shrink = 1 / math.sqrt(1 + information * sd * sd)
                reportable = rates[fishing[c, RATE]] * regional[EXPOSED, t, j] + seen
                gap = math.log(seen / (reportable * _SHARE_OF_YEAR * typical))
                deviation = shrink * (deviation + information * sd * shrink * gap)
                fished[_SHRINK, c], fished[_GAP, c] = shrink, gap
            fished[DEVIATION, c] = deviation
            fished[MORTALITY, c] = typical * math.exp(sd * deviation)
            regional[_TOTAL, t, j] += fished[MORTALITY, c]
        for j in range(regions):
            z = regional[_TOTAL, t, j]
            survival[t, j] = math.exp(-z)
            regional[_LIVED, t, j] = (1 - survival[t, j]) / z if z > 1e-6 else 1 - z / 2
        for c in range(calendar[t, FIRST_FISHING], calendar[t + 1, FIRST_FISHING]):
            caught = fished[MORTALITY, c] * regional[_LIVED, t, fishing[c, REGION]]
            chance[t, fishing[c, STRATUM]] += rates[fishing[c, RATE]] * caught
        if t + 1 < years:
            _advance(tags, calendar, t, survival, movement)
    return tags, chance, fished, regional, movement, rates


@_inner
def _recoveries(
    excess: float, tags: Any, chance: Any, cells: Any, layers: Any, d_tags: Any, d_chance: Any
) -> tuple[float, float]:
    """Σ log(μ + i·excess) over recovered tags and its slope in ``excess``; adds the other slopes.

    The cells are in order of falling count, and ``layers[i]`` of them have more than i tags.
    """
    count = cells.shape[1]
    mean, slope, product = np.empty(count), np.zeros(count), np.empty(count)
    for c in range(count):
        mean[c], product[c] = tags[_at(cells[0, c])] * chance[_at(cells[1, c])], 1.0
    value, running, d_excess = 0.0, 1.0, 0.0
    for start in range(0, len(layers), _RUN):
        for i in range(start, min(start + _RUN, len(layers))):
            added, total = i * excess, 0.0
            for c in range(_at(layers[i])):
                inverse = 1 / (mean[c] + added)
                product[c] *= mean[c] + added
                slope[c] += inverse
                total += inverse
            d_excess += i * total
        for c in range(_at(layers[start])):
            running *= product[c]
            product[c] = 1.0
            if not 1e-100 < running < 1e100:
                value, running = value + math.log(running), 1.0
    for c in range(count):
        d_tags[_at(cells[0, c])] += slope[c] * chance[_at(cells[1, c])]
        d_chance[_at(cells[1, c])] += slope[c] * tags[_at(cells[0, c])]
    return value + math.log(running), d_excess


@_inner
def _retreat(
    tags: Any,
    calendar: Any,
    t: int,
    survival: Any,
    movement: Any,
    d_tags: Any,
    d_movement: Any,
    d_total: Any,
) -> None:
    """The adjoint of ``_advance``, with survival's slope passed on to total mortality."""
    width = calendar[t, RELEASED] - calendar[t, OLDEST]
    next_width = calendar[t + 1, RELEASED] - calendar[t + 1, OLDEST]
    dropped = calendar[t + 1, OLDEST] - calendar[t, OLDEST]
    for j in range(len(movement)):
        source = _at(calendar[t, BLOCK] + j * width + dropped)
        for a in range(len(movement)):
            if movement[j, a] > 0:
                target = _at(calendar[t + 1, BLOCK] + a * next_width)
                share, d_share = survival[t, j] * movement[j, a], 0.0
                for g in range(_at(width - dropped)):
                    later = d_tags[target + g]
                    d_share += later * tags[source + g]
                    d_tags[source + g] += share * later
                d_movement[j, a] += d_share * survival[t, j]
                d_total[j] -= d_share * share


@_inner
def _share_slopes(shares: Any, moves: Any, movement: Any, d_movement: Any) -> Any:
    """The adjoint of ``_movement``, which overwrites the diagonals of both matrices."""
    d_shares = np.zeros(len(shares))
    for k in range(len(shares) - 1, -1, -1):
        j, a = moves[k, 0], moves[k, 1]
        movement[j, j] += movement[j, a]
        d_shares[k] = movement[j, j] * (d_movement[j, a] - d_movement[j, j])
        d_movement[j, j] += shares[k] * (d_movement[j, a] - d_movement[j, j])
    return d_shares


@kernel(fastmath=_SUMS)
def log_density(
    overdispersion: float,
    natural_mortality: float,
    shedding: float,
    initial_loss: float,
    reporting: Any,
    q: Any,
    effort_sd: Any,
    shares: Any,
    distance: Any,
    sizes: Any,
    calendar: Any,
    releases: Any,
    fishing: Any,
    amounts: Any,
    moves: Any,
    mix: Any,
    mix_share: Any,
    cells: Any,
    layers: Any,
) -> tuple[Any, ...]:
    """The recoveries' and effort deviations' log density, less constants, and nine gradients."""
    tags, chance, fished, regional, movement, rates = follow(
        natural_mortality + shedding, initial_loss, reporting, q, effort_sd, shares, distance,
        sizes, calendar, releases, fishing, amounts, moves, mix, mix_share,
    )  # fmt: skip
    years, regions, strata = len(calendar) - 1, sizes[REGIONS], sizes[STRATA]
    excess, survival = overdispersion - 1, regional[_SURVIVAL]
    # Each expected recovery costs log(τ)/(τ - 1).
    cost, d_cost = 1 - excess / 2 + excess * excess / 3, 2 * excess / 3 - 0.5
    if excess > 1e-5:
        cost = math.log1p(excess) / excess
        d_cost = (1 / overdispersion - cost) / excess
    d_tags, d_chance = np.zeros(len(tags)), np.zeros(years * strata)
    value, d_tau = _recoveries(excess, tags, chance.ravel(), cells, layers, d_tags, d_chance)

    d_movement, d_rates = np.zeros((regions, regions)), np.zeros(len(rates))
    d_q, d_sd, d_distance = np.zeros(len(q)), np.zeros(len(effort_sd)), np.zeros(len(distance))
    d_total, d_lived, d_exposed = np.zeros(regions), np.zeros(regions), np.zeros(regions)
    expected, jacobian, d_other, d_initial = 0.0, 1.0, 0.0, 0.0
    for t in range(years - 1, -1, -1):
        for j in range(regions):
            d_total[j] = d_lived[j] = d_exposed[j] = 0.0
        if t + 1 < years:
            _retreat(tags, calendar, t, survival, movement, d_tags, d_movement, d_total)
        for c in range(calendar[t, FIRST_FISHING], calendar[t + 1, FIRST_FISHING]):
            j, reported = fishing[c, REGION], rates[fishing[c, RATE]] * fished[MORTALITY, c]
            exposed, lived = regional[EXPOSED, t, j], regional[_LIVED, t, j]
            expected += exposed * reported * lived
            d_exposed[j] -= cost * reported * lived
            d_lived[j] += (d_chance[t * strata + fishing[c, STRATUM]] - cost * exposed) * reported
        for j in range(regions):
            z = regional[_TOTAL, t, j]
            slope = (survival[t, j] - regional[_LIVED, t, j]) / z if z > 1e-4 else z / 3 - 0.5
            d_total[j] += d_lived[j] * slope
            d_other += d_total[j]
        for c in range(calendar[t, FIRST_FISHING], calendar[t + 1, FIRST_FISHING]):
            j, f, r = fishing[c, REGION], fishing[c, FISHERY], fishing[c, RATE]
            sd, seen, exposed = effort_sd[f], amounts[c, TAGS], regional[EXPOSED, t, j]
            mortality, deviation = fished[MORTALITY, c], fished[DEVIATION, c]
            d_reported = d_chance[t * strata + fishing[c, STRATUM]] - cost * exposed
            d_reported *= regional[_LIVED, t, j]
            d_rates[r] += d_reported * mortality
            d_log = (d_total[j] + d_reported * rates[r]) * mortality
            value -= 0.5 * deviation * deviation
            d_deviation = d_log * sd - deviation
            d_sd[f] += d_log * deviation
            if seen > 0:
                shrink, gap = fished[_SHRINK, c], fished[_GAP, c]
                weight = _INFORMATION_PER_TAG * seen * shrink * shrink
                moved = gap * (2 * shrink * shrink - 1) - sd * shrink * distance[c]
                d_sd[f] += weight * (d_deviation * moved - sd)
                d_gap = d_deviation * weight * sd
                d_reportable = -d_gap / (rates[r] * exposed + seen)
                d_rates[r] += d_reportable * exposed
                d_exposed[j] += d_reportable * rates[r]
                d_log, d_deviation = d_log - d_gap, d_deviation * shrink
                jacobian *= shrink
                if jacobian < 1e-100:
                    value, jacobian = value + math.log(jacobian), 1.0
            d_q[fishing[c, Q]] += d_log
            d_distance[c] = d_deviation
        width = calendar[t, RELEASED] - calendar[t, OLDEST]
        for j in range(regions):
            first, slope = _at(calendar[t, BLOCK] + j * width), d_exposed[j]
            for g in range(_at(calendar[t, MIXED] - calendar[t, OLDEST])):
                d_tags[first + g] += slope
        for k in range(calendar[t, FIRST_RELEASE], calendar[t + 1, FIRST_RELEASE]):
            d_initial -= releases[k, 1] * d_tags[releases[k, 0]]

    recovered, d_reporting = 0, np.zeros(len(reporting))
    for i in range(len(layers)):
        recovered += layers[i]
    for k in range(len(q)):
        d_q[k] /= q[k]
    for k in range(len(mix)):
        ratio = rates[mix[k, 0]] / reporting[mix[k, 1]]
        d_reporting[mix[k, 1]] += d_rates[mix[k, 0]] * mix_share[k] * ratio * ratio
    value += math.log(jacobian) - cost * expected - recovered * math.log(overdispersion)
    d_tau -= d_cost * expected + recovered / overdispersion
    d_shares = _share_slopes(shares, moves, movement, d_movement)
    return value, d_tau, d_other, d_other, d_initial, d_reporting, d_q, d_sd, d_shares, d_distance
