"""Each bundled spec against the first release's posterior, and against plain PyMC."""

import json
from functools import cache

import numpy as np
import pymc as pm
import pytest

import bayes_shark as bs
from tests.released import summaries

THEN = json.loads(summaries.RECORD.read_text(encoding="utf-8"))
#: Monte Carlo errors. Of the thousands of quantiles compared, one in 150,000 passes it by chance.
MOST_ERRORS = 4.5
#: One spec for each model and each form of it, with the ``target_accept`` that PyMC is given.
PLAIN = {
    "north-pacific": 0.9,
    "north-pacific-2009": 0.95,
    "north-pacific-age-structured": 0.95,
    "north-atlantic-demography": 0.8,
    "north-pacific-steepness": 0.8,
    "north-pacific-yield": 0.8,
    "north-atlantic-tags-simulated": 0.9,
    "longline-cpue": 0.9,
}
pytestmark = pytest.mark.filterwarnings("ignore::bayes_shark.AssessmentWarning")


def each(names, longest):
    return pytest.mark.parametrize(
        "name",
        [
            pytest.param(n, marks=pytest.mark.long if n in longest else pytest.mark.slow)
            for n in names
        ],
    )


@cache
def fitted(name):
    return summaries.fitted(name, seed=1)


def assert_same(ours, theirs):
    assert ours.keys() >= theirs.keys()
    for key, (values, errors) in theirs.items():
        # The record has six figures, and a quantity in whole numbers has no Monte Carlo error.
        allowed = MOST_ERRORS * np.hypot(errors, ours[key][1]) + 1e-5 * np.abs(values)
        assert (np.abs(ours[key][0] - values) <= allowed).all(), (key, ours[key], values, errors)


@each(THEN, {"north-atlantic-tags", "north-atlantic-tags-sensitivity", "north-pacific-grid"})
def test_the_posterior_and_its_layout_are_the_released_ones(name):
    fit = fitted(name)
    assert fit.converged
    assert_same(summaries.summarised(fit), THEN[name]["quantiles"])
    now = summaries.layout(fit)
    for group, variables in THEN[name]["layout"].items():
        assert {key: now[group].get(key) for key in variables} == variables


@pytest.mark.filterwarnings("ignore:Numba will use object mode", "ignore:The effect of Potentials")
@each(PLAIN, set(PLAIN) - {"north-pacific"})
def test_plain_pymc_gives_the_same_fit(name, tmp_path):
    fit = fitted(name)
    built, quiet = fit.model.build(), {"progressbar": False, "random_seed": 1}
    idata = pm.sample(model=built, target_accept=PLAIN[name], chains=2, **quiet)
    other = fit.model.fit_from(idata, seed=1)
    assert_same(summaries.summarised(other), summaries.summarised(fit))
    # Exact draws have no table of convergence.
    assert other.tables().keys() == fit.tables().keys() | {"convergence"}
    assert bs.load_fit(other.save(tmp_path / "fit.nc")).summary().equals(other.summary())

    few = idata.isel(draw=slice(5), missing_dims="ignore")
    for variable in built.observed_RVs[:1]:
        pointwise = pm.compute_log_likelihood(few, model=built, progressbar=False)["log_likelihood"]
        predicted = pm.sample_posterior_predictive(few, model=built, **quiet)
        assert np.isfinite(pointwise[variable.name]).all()
        assert np.isfinite(predicted["posterior_predictive"][variable.name]).all()
    prior = pm.sample_prior_predictive(5, model=built, random_seed=1)["prior"]
    assert {item.name for item in built.free_RVs} <= set(prior.data_vars)
