"""The distribution of tag recoveries, for NumPy or PyTensor.

A count is negative binomial, with a variance of ``overdispersion`` times its mean. That is one
number for all counts, and ``None`` makes them Poisson. A sum of such counts is of the same kind.
"""

import math
from types import ModuleType

import numpy as np
from scipy import special

from bayes_shark.arrays import Values
from bayes_shark.models.tag_recovery.dynamics import add_at

_FEW = 4


def log_probability(
    counts: Values, mean: Values, overdispersion: Values, xp: ModuleType = np
) -> Values:
    """Of each count, for means above zero."""
    return log_of_none(mean, overdispersion, xp) + log_odds(counts, mean, overdispersion, xp)


def log_of_none(mean: Values, overdispersion: Values, xp: ModuleType = np) -> Values:
    """The log probability of zero. It is linear in the mean, so empty cells can be added up."""
    if overdispersion is None:
        return -mean
    return -mean * (xp.log(overdispersion) / (overdispersion - 1))


def log_odds(counts: Values, mean: Values, overdispersion: Values, xp: ModuleType = np) -> Values:
    """The log probability of each count, less that of zero."""
    gammaln = special.gammaln if xp is np else xp.gammaln
    if overdispersion is None:
        return counts * xp.log(mean) - gammaln(counts + 1)
    # The odds have a factor mean + i·excess for each i under the count. Most counts are small, and
    # multiplying a few factors is much quicker than the gamma functions that stand for the rest.
    excess, many = overdispersion - 1, (counts > _FEW).nonzero()
    first = math.prod(xp.where(counts > i, mean + i * excess, 1) for i in range(_FEW))
    size, more = mean[many] / excess + _FEW, counts[many] - _FEW
    rest = gammaln(size + more) - gammaln(size) + more * xp.log(excess)
    odds = xp.log(first) - counts * xp.log(overdispersion) - gammaln(counts + 1)
    return add_at(odds, many, rest, xp)


def log_odds_of_fractions(
    counts: Values, mean: Values, overdispersion: Values, xp: ModuleType = np
) -> Values:
    """As ``log_odds``, and slower, for counts that need not be whole."""
    if overdispersion is None:
        return log_odds(counts, mean, None, xp)
    gammaln, excess = special.gammaln if xp is np else xp.gammaln, overdispersion - 1
    orders = gammaln(mean / excess + counts) - gammaln(mean / excess) - gammaln(counts + 1)
    return orders + counts * xp.log(excess / overdispersion)


def draw_counts(mean: Values, overdispersion: Values, rng: np.random.Generator) -> Values:
    """A count for each mean, against which ``overdispersion`` broadcasts."""
    if overdispersion is not None and np.all(excess := overdispersion - 1):
        mean = rng.gamma(mean / excess, excess)
    return np.asarray(rng.poisson(mean), dtype=np.int32)
