"""The NUTS that halves its steps, on posteriors known in closed form."""

import _thread
import signal
import threading

import numpy as np
import pymc as pm
import pytest
from scipy import stats

from bayes_shark.inference import halving
from bayes_shark.inference.metric import Metric
from bayes_shark.inference.posterior import Posterior
from bayes_shark.inference.settings import Sampler
from tests.foundation.toy_models import correlated, funnel, sample, walled
from tests.foundation.toy_models import normal_mean as toy

FUNNEL = funnel()


def test_it_reaches_the_neck_of_a_funnel_where_one_step_size_cannot():
    settings = {"draws": 10_000, "thin": 10, "retries": 0, "target_accept": 0.8}
    halved = sample(FUNNEL, max_halvings=12, **settings)
    levels = np.array([0.01, 0.05, 0.5, 0.95])
    shares = np.mean(halved.drawn["v"][:, None] < stats.norm.ppf(levels, scale=3), axis=0)
    ess = halved.diagnose().loc["v", "ess_tail"]
    assert ess > 2000
    assert (np.abs(shares - levels) < 4 * np.sqrt(levels * (1 - levels) / ess)).all()
    assert halved.divergences == 0

    plain = sample(FUNNEL, **settings | {"thin": 1})
    assert plain.divergences > 0
    assert np.mean(plain.drawn["v"] < stats.norm.ppf(0.01, scale=3)) < 0.003


@pytest.mark.parametrize(("beyond", "diverges"), [(-np.inf, False), (np.nan, True)])
def test_an_impossible_region_is_an_edge_but_a_failed_calculation_diverges(beyond, diverges):
    sampled = sample(walled(beyond), max_halvings=8, draws=10_000, retries=0)
    assert (sampled.divergences > 0) == diverges
    exact = stats.truncnorm(0.5 / np.sqrt(2), np.inf, scale=np.sqrt(2))
    assert sampled.drawn["x"].sum(axis=1).mean() == pytest.approx(exact.mean(), abs=0.03)


def test_too_few_halvings_are_reported_as_divergences():
    assert sample(FUNNEL, max_halvings=1, draws=20_000, target_accept=0.6, retries=0).divergences


@pytest.mark.parametrize("target_accept", [0.3, 0.9])
def test_a_correlated_normal_on_very_different_scales(target_accept):
    """At the low target most steps are halved, so a fault in reversing them would show."""
    rng, size = np.random.default_rng(1), 12
    root = np.logspace(-3, 2, size)[:, None] * (np.eye(size) + rng.normal(size=(size, size)))
    model = correlated(np.linalg.inv(root @ root.T))
    sampled = sample(model, max_halvings=8, draws=10_000, thin=2, target_accept=target_accept)
    white = np.linalg.solve(root, sampled.drawn["x"].T)
    assert len(sampled.details["attempts"]) == 1
    np.testing.assert_allclose(np.cov(white), np.eye(size), atol=0.04)
    assert (white**2).mean() == pytest.approx(1, abs=0.012)


def test_the_metric_of_a_normal_is_found_from_draws_that_have_not_mixed():
    rng, covariance = np.random.default_rng(1), np.array([[4.0, 1.9], [1.9, 1.0]])
    metric, points = Metric.of(np.eye(2), None), rng.normal(size=(20_000, 2)) * [0.1, 0.3]
    for _ in range(5):
        positions = np.array([metric.whitened(point) for point in points])
        gradients = metric.whitened_gradient(-points @ np.linalg.inv(covariance))
        metric = metric.improved(positions, gradients, False)
    root = metric.points(np.eye(2))
    np.testing.assert_allclose(root.T @ root, covariance, rtol=0.1)


def test_the_statistics_are_the_same_with_and_without_halving():
    one, other = (sample(toy([2.0]), max_halvings=most).statistics for most in (0, 8))
    assert {k: v.dtype for k, v in one.items()} == {k: v.dtype for k, v in other.items()}
    assert other["lp"].mean() == pytest.approx(one["lp"].mean(), abs=0.1)
    assert (other["energy"] + other["lp"]).mean() == pytest.approx(0.5, abs=0.06)  # Kinetic.


def test_an_interruption_stops_the_chains(monkeypatch, request):
    # A process started in the background ignores interruptions.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    chains, run = [], halving.Chain.run

    def interrupted(chain, metric, draws, tuning, before):
        if not tuning and not chains:
            chains.append(chain)
            threading.Timer(0.05, _thread.interrupt_main).start()
        return run(chain, metric, draws, tuning, before)

    monkeypatch.setattr(halving.Chain, "run", interrupted)
    with pytest.raises(KeyboardInterrupt):
        sample(toy([2.0]), max_halvings=8, draws=100_000, thin=1000)
    assert chains[0].job[halving.s.DONE] < 50_000_000


@pytest.mark.parametrize("adaptation", ["low_rank", "diag"])
def test_thousands_of_parameters(adaptation):
    sds = np.geomspace(0.01, 100, 3000)
    with pm.Model() as model:
        pm.Normal("x", 0, sds)
    settings = {"tune": 150, "draws": 100, "chains": 2, "target_accept": 0.8}
    start = np.zeros(len(sds))
    points, statistics = halving.run_halving(
        Posterior(model),
        lambda seed: start,
        Sampler(max_halvings=8, adaptation=adaptation, **settings),
        1,
        lambda share: None,
    )
    assert ((points / sds) ** 2).mean() == pytest.approx(1, abs=0.02)
    assert statistics["n_steps"].mean() < 150


def test_a_large_metric_shortens_a_long_ridge():
    rng, size = np.random.default_rng(1), 2000
    ridge = np.ones(size) / np.sqrt(size)
    truth = Metric(np.ones(size), ridge[None], np.array([20.0]))
    metric = Metric.from_curvature(np.ones(size), False)
    for _ in range(3):
        white = rng.normal(size=(1000, size))
        gradients = metric.whitened_gradient(-truth.whitened(white))
        metric = metric.improved(metric.whitened(truth.points(white)), gradients, False)
    # One SD along the ridge is 20 units long to a metric that has learnt nothing.
    assert np.linalg.norm(metric.whitened(20 * ridge)) < 10


@pytest.mark.slow
def test_the_curvature_at_the_mode_shortens_the_orbits_of_a_large_correlated_posterior():
    """Random walks of 600 steps in all: too many long directions to learn from the draws."""
    walk = np.eye(20) - np.eye(20, k=-1)
    root = np.kron(np.diag(np.geomspace(1, 100, 30)), 10 * walk)
    model, settings = correlated(root.T @ root), {"chains": 2, "tune": 60, "draws": 100}
    learnt, given = (
        sample(model, adaptation=adaptation, max_depth=7, retries=0, **settings)
        for adaptation in ("low_rank", "mode")
    )
    assert ((given.drawn["x"] @ root.T) ** 2).mean() == pytest.approx(1, abs=0.03)
    assert given.statistics["n_steps"].mean() < learnt.statistics["n_steps"].mean() / 2
