"""Life-history models as PyMC models: other libraries' priors, extensions and imported draws."""

import numpy as np
import preliz as pz
import pymc as pm
import pytest
import xarray as xr
from pytest import approx
from scipy import stats

import bayes_shark as bs
from bayes_shark.inference.drawn import Drawn
from tests.released.life_history import CASES

QUIET = {"seed": 1, "progress": False, "cores": 1}


def test_pymc_and_preliz_distributions_are_priors_of_a_life_history(simple, tmp_path):
    life = simple.replace(
        longevity=pm.Uniform.dist(18, 20),
        litter_size=pm.Weibull.dist(8, 10),
        mortality=[pz.Gamma(mu=0.3, sigma=0.03), 0.15],
    )
    fit = bs.Demography(life).fit(**QUIET, draws=500)
    assert np.mean(fit.draws("longevity") == 18) == approx(1 / 3, abs=0.035)
    assert stats.kstest(fit.draws("litter_size"), stats.weibull_min(8, scale=10).cdf).pvalue > 0.01
    assert fit.draws("mortality[0]").std() == approx(0.03, rel=0.06)
    assert bs.load_fit(fit.save(tmp_path / "fit.nc")).model == fit.model
    with pytest.raises(bs.InputError, match="litter_size"):
        simple.replace(litter_size=pm.Poisson.dist(8))


def test_an_extension_with_no_data_keeps_the_draws_exact(atlantic):
    def decade(m):
        pm.Deterministic("decade", m["lambda"] ** 10 * m["stable_stage"][0])

    fit = atlantic.model.extend(decade).fit(**QUIET, draws=100)
    assert fit.sampling["method"] == "independent"
    assert fit.draws("decade") == approx(fit.draws("lambda") ** 10 * fit.draws("stable_stage[0]"))


def test_imported_draws_are_rounded_and_decide_the_risk(atlantic):
    rng, model = np.random.default_rng(1), atlantic.model
    posterior = {
        "longevity": (("chain", "draw"), rng.uniform(17.6, 18.4, (4, 500))),
        "maturity_age": (("chain", "draw"), rng.uniform(4.6, 5.4, (4, 500))),
        "survival": (("chain", "draw", "life_stage"), rng.normal([0.6, 0.7], 1e-6, (4, 500, 2))),
    }
    fit = model.fit_from(xr.DataTree.from_dict({"posterior": xr.Dataset(posterior)}))
    fixed = {"longevity": 18, "maturity_age": 5, "survival[0-1]": 0.6, "survival[2+]": 0.7}
    growth = model.replace(priors=fixed).fit(**QUIET, draws=100).draws("lambda")[0]
    assert set(fit.draws("longevity")) == {18}
    assert fit.draws("lambda") == approx(growth, rel=1e-4)
    unfished = {"juvenile_harvest": [0], "adult_harvest": [0], "initial_depletion": [1]}
    final = fit.risk(**unfished, trajectories=100).tables()["risk"]["median_final"][0]
    assert final == approx(growth**15, rel=1e-4)


def test_the_graphs_predictions_run_on_through_a_series():
    priors = {"R0": 180, "steepness": 0.6, "sigma_r": 0.4, "rho": 0.7}
    built = CASES["pairs_autocorrelated"]().replace(priors=priors).build()
    drawn = Drawn(built, {}, np.random.default_rng(1), size=3000)
    recruits = drawn.groups(only=["recruits"]).posterior_predictive["recruits"][1]
    errors = np.log(recruits / drawn["median_recruits"])
    assert errors.std(axis=0) == approx(0.4, abs=0.02)
    # Five years of one series; then four of another, two missing years, and three more.
    expected = [0.7] * 4 + [0] + [0.7] * 3 + [0.7**3] + [0.7] * 2
    assert np.diag(np.corrcoef(errors.T), 1) == approx(expected, abs=0.06)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "name", "value", "sd"),
    [
        ("demography", "lambda", 1.15, 0.02),
        ("steepness", "steepness", 0.6, 0.03),
        ("yield", "fmsy", 0.16, 0.02),
    ],
)
def test_an_observed_result_gives_the_priors_draws_weighted_by_it(case, name, value, sd, tmp_path):
    def estimate(m):
        pm.Normal("estimate", m[name], sd, observed=value)

    model = CASES[case]()
    fit, before = model.extend(estimate).fit(**QUIET, draws=1000), model.fit(**QUIET, draws=10_000)
    weights = stats.norm.pdf(value, before.draws(name), sd)
    assert (fit.sampling["method"], fit.converged) == ("nuts", True)
    assert set(fit.idata["posterior"]) == set(before.idata["posterior"])
    assert fit.draws(name).std() < 0.7 * before.draws(name).std()
    # Doubling time has no mean.
    for key, row in fit.summary().dropna().drop("doubling_time", errors="ignore").iterrows():
        expected = np.average(before.draws(key), weights=weights)
        assert row["mean"] == approx(expected, abs=0.1 * row["sd"] + 1e-9), key
    loaded = bs.load_fit(fit.save(tmp_path / "fit.nc"))
    assert "estimate" in loaded.report(tmp_path / "report.html").read_text("utf-8")
