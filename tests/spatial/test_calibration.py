"""The spatial model's posterior on simulated data. These share the example's compiled code."""

import numpy as np
import pytest

import bayes_shark as bs
from bayes_shark.inference.posterior import Posterior, log_density

# One short chain is often too little for a fit's own checks. That could only spoil the ranks.
pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::bayes_shark.errors.AssessmentWarning"),
]

SHORT = {"chains": 1, "tune": 150, "draws": 400, "cores": 1, "retries": 0}
#: Narrow enough that a stock drawn from them neither collapses nor goes unfished.
PRIORS = {
    "R0": bs.LogNormal(median=300, sigma=0.3),
    "q[longline]": bs.LogNormal(median=0.012, sigma=0.3),
    "q[North gillnet]": bs.LogNormal(median=0.02, sigma=0.3),
    "selectivity[longline, rise 1]": bs.LogNormal(median=1.5, sigma=0.4),
    "selectivity[longline, rise 2]": bs.HalfNormal(sigma=0.7),
    **{f"selectivity[North gillnet, node {n}]": bs.Normal(mean=1 - n, sd=0.7) for n in (1, 2, 3)},
}
QUANTITIES = [
    *("R0", "steepness", "q", "k", "last_length", "movement_rate", "recruitment_share[North]"),
    *("reporting_rate", "overdispersion", "msy", "depletion", "f_fmsy", "fishery_impact"),
]


@pytest.fixture(scope="module")
def example():
    return bs.load_spec("two-regions").model()


def test_the_compiled_density_and_its_gradient(example):
    built, rng = example.build(), np.random.default_rng(1)
    posterior = Posterior(built, jacobian=False)
    point = posterior.possible_near(posterior.centre(), posterior.jitter(), rng)
    value, gradient = posterior(point)
    drawn = posterior.drawn(point[None])
    assert value == pytest.approx(
        log_density(built, {v.name: drawn[v.name][0] for v in built.free_RVs})
    )
    steps = 1e-5 * np.eye(posterior.size)
    differences = [
        (posterior(point + step)[0] - posterior(point - step)[0]) / 2e-5 for step in steps
    ]
    np.testing.assert_allclose(gradient, differences, rtol=1e-4, atol=1e-4)


def test_six_years_of_the_example_are_calibrated(example):
    model = example.through(2016).replace(priors=PRIORS)
    result = bs.calibrate(model, 20, quantities=QUANTITIES, progress=False, **SHORT)
    summary = result.summary()
    assert summary["replicates"].min() == 20
    assert result.replicates["divergences"].sum() == 0
    assert summary["p_adjusted"].min() > 0.01  # As for the other models.
    assert summary["coverage_95"].mean() == pytest.approx(0.95, abs=0.05)
    assert summary["coverage_50"].mean() == pytest.approx(0.5, abs=0.1)
    assert summary.loc[["k", "last_length", "msy"], "correlation"].min() > 0.6


def without_tags(model):
    """Tags that are all lost at release say nothing, and keep the compiled code."""
    data = model.data.with_observations(note="No recaptures.", recaptures=model.data.recaptures[:0])
    return model.replace(data=data, priors={"initial_loss": 1 - 1e-9})


def test_tags_narrow_the_estimate_of_movement(example):
    fits = [m.fit(seed=1, progress=False, **SHORT) for m in (example, without_tags(example))]
    tagged, untagged = (fit.draws("movement_rate").std(axis=0) for fit in fits)
    assert tagged.mean() < 0.9 * untagged.mean()
