"""Ranks and their test, against enumeration, simulation and ArviZ."""

from itertools import combinations_with_replacement

import numpy as np
import pytest
from arviz_stats.ecdf_utils import get_pointwise_confidence_band, simulate_confidence_bands
from scipy import stats

from bayes_shark.studies import uniformity
from bayes_shark.studies.uniformity import DRAWS, SHARES


def statistic(counts, size):
    below = stats.binom.cdf(counts, size, SHARES)
    return np.minimum(below, stats.binom.sf(counts - 1, size, SHARES)).min(axis=-1)


@pytest.mark.parametrize("ranks", [(0, 0), (3, 70), (20, 60), (78, 79)])
def test_the_p_value_of_two_ranks_is_that_of_enumeration(ranks):
    pairs = np.array(list(combinations_with_replacement(range(DRAWS + 1), 2)))
    chance = np.where(pairs[:, 0] == pairs[:, 1], 1, 2) / (DRAWS + 1) ** 2
    every = statistic((pairs[:, :, None] <= np.arange(DRAWS)).sum(axis=1), 2)
    own = statistic(uniformity.counts_below(np.array(ranks)), 2)
    expected = chance[every <= own * (1 + 1e-9)].sum()
    assert uniformity.p_value(np.array(ranks)) == pytest.approx(expected)


def test_uniform_ranks_leave_the_band_as_often_as_it_says():
    counts = np.random.default_rng(1).multinomial(200, [1 / 80] * 80, 40_000).cumsum(1)[:, :-1]
    for level in (0.05, 0.005):
        low, high = uniformity.band(200, level)
        outside = ((counts < low) | (counts > high)).any(axis=1).mean()
        assert outside == pytest.approx(level, abs=4 * np.sqrt(level / len(counts)))


def test_ranks_leave_the_band_exactly_when_the_test_rejects():
    rng, (low, high), rejected = np.random.default_rng(2), uniformity.band(50, 0.05), []
    for ranks in (80 * rng.beta(1.3, 1, (60, 50))).astype(int):
        counts = uniformity.counts_below(ranks)
        rejected.append(uniformity.p_value(ranks) <= 0.05)
        assert rejected[-1] == ((counts < low) | (counts > high)).any()
    assert 5 < sum(rejected) < 55


def test_the_band_is_that_of_arviz():
    pointwise = simulate_confidence_bands(200, 1, SHARES, 0.95, 3000, np.random.default_rng(1))
    theirs = 200 * np.array(get_pointwise_confidence_band(pointwise, 200, SHARES))
    np.testing.assert_allclose(uniformity.band(200, 0.05), theirs, atol=1.01)


def test_hopeless_ranks_have_a_tiny_p_value_at_any_size():
    assert uniformity.p_value(np.zeros(20, int)) == pytest.approx(2 / 80**20, rel=1e-6, abs=0)
    assert uniformity.p_value(np.zeros(2000, int)) < 1e-100
    assert uniformity.p_value(np.arange(2000) % 80) == pytest.approx(1)


def test_ties_fall_at_random_so_that_a_discrete_quantity_is_uniform():
    rng = np.random.default_rng(3)
    values = 1.0 * (rng.random((1000, DRAWS + 1)) < 0.3)
    ranks = np.array([uniformity.rank(row[0], row[1:], rng) for row in values])
    assert stats.chisquare(np.bincount(ranks // 10)).pvalue > 0.01


def test_thinning_spreads_over_every_chain():
    rng = np.random.default_rng(4)
    assert [uniformity.rank(x, np.arange(790.0), rng) for x in (-1, 395, 800)] == [0, 40, DRAWS]


def test_exactly_uniform_ranks_have_exactly_the_nominal_coverage():
    assert [uniformity.coverage(np.arange(80), level) for level in (0.5, 0.95)] == [0.5, 0.95]
