"""The log likelihood of every family and its gradient, from the sums of each cell.

Terms that no parameter enters are left out.
"""

import math

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.inference.cache import kernel
from bayes_shark.inference.special import digamma

#: The codes of the families are their places in ``programs.FAMILIES``.
POISSON, NEGATIVE_BINOMIAL, LOGNORMAL, GAMMA, PRESENCE = range(5)
#: Below this, differences of log-gamma functions are lost to rounding.
LEAST_DISPERSION = 1e-5


@kernel
def _copy(source: Array, start: int, target: Array, at: int, size: int) -> int:
    for j in range(size):
        target[at + j] = source[start + j]
    return at + size


@kernel
def _shape_terms(family: int, k: float, pooled: Array, tally: Array) -> tuple[float, float]:
    """What depends on the shape k = 1 / dispersion² alone, and its derivative.

    ``pooled`` is the number of positive sets, and the sums of their log rate and of its square.
    ``tally`` holds each distinct count and how many sets had it.
    """
    value, slope, log_k = 0.0, 0.0, math.log(k)
    log_gamma, psi = math.lgamma(k), digamma(k)
    if family == NEGATIVE_BINOMIAL:
        for i in range(tally.shape[0]):
            y, sets = tally[i, 0], tally[i, 1]
            value += sets * (math.lgamma(y + k) - log_gamma - y * log_k)
            slope += sets * (digamma(y + k) - psi - y / k)
    elif family == LOGNORMAL:
        value, slope = (pooled[0] * log_k - k * pooled[2]) / 2, (pooled[0] / k - pooled[2]) / 2
    elif family == GAMMA:
        value = pooled[0] * (k * log_k - log_gamma) + k * pooled[1]
        slope = pooled[0] * (log_k + 1 - psi) + pooled[1]
    return value, slope


@kernel(inline="always")
def _term(
    family: int, eta: float, rate: float, k: float, effort: float, count: float, total: float
) -> tuple[float, float, float]:
    """The log likelihood of one row of sums, and its derivatives by eta and by the shape.

    ``rate`` is exp(eta), but for the lognormal, which has no use for it.
    """
    if family == NEGATIVE_BINOMIAL:
        inverse = 1.0 / k  # Computed once, outside the loops, when this is inlined.
        ratio = rate * effort * inverse
        logged, weight = math.log(1.0 + ratio), total + k * count
        pull = weight * ratio / (1.0 + ratio)
        return total * eta - weight * logged, total - pull, pull * inverse - count * logged
    if family == POISSON:
        return total * eta - effort * rate, total - effort * rate, 0.0
    if family == LOGNORMAL:
        fit = eta * (total - count * eta / 2)
        return k * fit, k * (total - count * eta), fit
    if family == GAMMA:
        relative = total / rate
        return -k * (count * eta + relative), k * (relative - count), -count * eta - relative
    return total * eta - count * math.log(1.0 + rate), total - count * rate / (1.0 + rate), 0.0


@kernel
def log_likelihood(
    dispersion: float,
    random_sd: Array,
    effect: Array,
    presence_effect: Array,
    preference: Array,
    year_effect: Array,
    presence_year_effect: Array,
    scaled_random: Array,
    families: Array,
    part_starts: Array,
    baseline: Array,
    centre: Array,
    row_starts: Array,
    columns: Array,
    entries: Array,
    sum_starts: Array,
    sums: Array,
    pooled: Array,
    tally: Array,
    group_of: Array,
    information: Array,
    kinds: Array,
    share_starts: Array,
    share_kinds: Array,
    shares: Array,
) -> tuple[float, float, Array, Array, Array, Array, Array, Array, Array]:
    """The log density of the catches and the random effects, and its gradients."""
    size, k = centre.shape[1], 1.0 / (dispersion * dispersion)
    beta, by_beta = np.zeros(size), np.zeros(size)
    start = np.int64(0)
    at = _copy(year_effect, start, beta, start, len(year_effect))
    at = _copy(effect, start, beta, at, len(effect))
    at = _copy(presence_year_effect, start, beta, at, len(presence_year_effect))
    fixed = _copy(presence_effect, start, beta, at, len(presence_effect))
    for j in range(len(scaled_random)):
        sd = random_sd[group_of[j]]
        beta[fixed + j] = scaled_random[j] * sd / math.sqrt(1.0 + information[j] * sd * sd)

    liking, by_kind = np.zeros(len(kinds)), np.zeros(len(kinds))
    for j in range(len(kinds)):
        logged = 0.0
        for side in range(2):
            if kinds[j, side] < len(preference):
                logged += preference[kinds[j, side]]
        liking[j] = math.exp(logged)

    value, by_k = _shape_terms(families[0], k, pooled, tally)
    for part in range(len(families)):
        shift, by_shift, family = baseline[part], 0.0, families[part]
        for j in range(size):
            shift -= centre[part, j] * beta[j]
        for row in range(part_starts[part], part_starts[part + 1]):
            eta, habitat = shift, 0.0
            # Unsigned positions spare Numba its test for negative ones, in the hottest loops.
            first, last = np.uint64(row_starts[row]), np.uint64(row_starts[row + 1])
            for n in range(first, last):
                eta += entries[n] * beta[np.uint64(columns[n])]
            if len(kinds):
                for i in range(share_starts[row], share_starts[row + 1]):
                    habitat += shares[i] * liking[share_kinds[i]]
                eta += math.log(habitat)
            rate, by_eta = 1.0 if family == LOGNORMAL else math.exp(eta), 0.0
            for i in range(sum_starts[row], sum_starts[row + 1]):
                term = _term(family, eta, rate, k, sums[i, 0], sums[i, 1], sums[i, 2])
                value, by_eta, by_k = value + term[0], by_eta + term[1], by_k + term[2]
            by_shift += by_eta
            for n in range(first, last):
                by_beta[np.uint64(columns[n])] += entries[n] * by_eta
            if len(kinds):
                for i in range(share_starts[row], share_starts[row + 1]):
                    by_kind[share_kinds[i]] += shares[i] * by_eta / habitat
        for j in range(size):
            by_beta[j] -= centre[part, j] * by_shift

    by_preference = np.zeros(len(preference))
    for j in range(len(kinds)):
        for side in range(2):
            if kinds[j, side] < len(preference):
                by_preference[kinds[j, side]] += by_kind[j] * liking[j]

    # Each random effect is sampled in units of its rough posterior SD: non-centred where its
    # level has few data, and centred where it has many. Its prior includes the Jacobian.
    by_sd, by_scaled = np.zeros(len(random_sd)), np.zeros(len(scaled_random))
    for j in range(len(scaled_random)):
        z, sd = scaled_random[j], random_sd[group_of[j]]
        shrink = 1.0 / (1.0 + information[j] * sd * sd)
        root, pull = math.sqrt(shrink), by_beta[fixed + j]
        value += math.log(root) - shrink * z * z / 2
        by_scaled[j] = pull * sd * root - shrink * z
        by_sd[group_of[j]] += shrink * (
            pull * z * root + information[j] * sd * (shrink * z * z - 1)
        )

    by_year, by_effect = np.zeros(len(year_effect)), np.zeros(len(effect))
    by_odds_year, by_odds = np.zeros(len(presence_year_effect)), np.zeros(len(presence_effect))
    at = _copy(by_beta, start, by_year, start, len(by_year))
    at += _copy(by_beta, at, by_effect, start, len(by_effect))
    at += _copy(by_beta, at, by_odds_year, start, len(by_odds_year))
    _copy(by_beta, at, by_odds, start, len(by_odds))
    if dispersion < LEAST_DISPERSION:
        value = -math.inf
    return (
        value,
        -2.0 * k / dispersion * by_k,
        by_sd,
        by_effect,
        by_odds,
        by_preference,
        by_year,
        by_odds_year,
        by_scaled,
    )
