"""Whole analyses: real survey sets, and simulated ones whose truth is known."""

import runpy
import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

import bayes_shark as bs
from bayes_shark.bundled import ROOT
from bayes_shark.inputs.sets import read_sets
from bayes_shark.models.cpue.habitat import hook_depths
from bayes_shark.outputs import write_outputs

FAMILIES = ["poisson", "negative_binomial", "delta_lognormal", "delta_gamma"]
DOGFISH = "north_pacific_spiny_dogfish"


def fit_survey(shared_data, catch, family):
    model = bs.CpueStandardization(
        read_sets(shared_data / "longline_sets" / "shark_sets.csv"),
        catch=catch,
        effort="hooks_observed",
        formula="year + log(depth_m)",
        family=family,
        drop_incomplete=True,
    )
    return model.fit(seed=1, progress=False)


def by_statsmodels(sets, family):
    right, hooks = "~ C(year) + np.log(depth_m)", sets["hooks_observed"]
    sets = sets.assign(y=sets[DOGFISH], caught=1 * (sets[DOGFISH] > 0), rate=sets[DOGFISH] / hooks)
    years = pd.DataFrame({"year": sets["year"].unique()})
    years["depth_m"] = np.exp(np.log(sets["depth_m"]).mean())
    if family == "poisson":
        return smf.poisson(f"y {right}", sets, exposure=hooks).fit(disp=0).predict(years)
    if family == "negative_binomial":
        model = smf.negativebinomial(f"y {right}", sets, exposure=hooks)
        return model.fit(disp=0, method="bfgs", maxiter=500).predict(years)
    presence = smf.glm(f"caught {right}", sets, family=sm.families.Binomial()).fit().predict(years)
    positive = sets.query("caught == 1")
    if family == "delta_lognormal":
        return presence * np.exp(smf.ols(f"np.log(rate) {right}", positive).fit().predict(years))
    gamma = sm.families.Gamma(sm.families.links.Log())
    return presence * smf.glm(f"rate {right}", positive, family=gamma).fit().predict(years)


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_dogfish_agrees_with_statsmodels(shared_data, family):
    fit = fit_survey(shared_data, DOGFISH, family)
    sets = pd.read_csv(shared_data / "longline_sets" / "shark_sets.csv")
    rate = by_statsmodels(sets.query("depth_m > 0 and hooks_observed > 0"), family)
    assert fit.converged
    np.testing.assert_allclose(fit.to_index()["value"], rate / rate.mean(), rtol=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
def test_blue_shark_converges_with_years_of_zeros(shared_data, family):
    with pytest.warns(bs.AssessmentWarning, match="Nothing was caught in 2006, 2011, 2025"):
        fit = fit_survey(shared_data, "blue_shark", family)
    assert fit.converged
    assert fit.to_index()[["value", "se"]].stack().between(0.01, 5).all()
    assert fit.table("sets_used")["sets"].tolist() == [5196, 115, 1, 5080]


def test_the_bundled_sets_are_what_their_script_makes():
    made = runpy.run_path(str(ROOT / "data" / "simulate_longline_sets.py"))["simulate"]()
    for name, table in zip(("sets", "truth"), made, strict=True):
        kept = pd.read_csv(ROOT / "data" / f"simulated_longline_{name}.csv")
        pd.testing.assert_frame_equal(kept, table)


@pytest.mark.slow
def test_the_index_sees_through_a_shift_in_targeting(tmp_path):
    fit = bs.load_spec("longline-cpue").fit(progress=False)
    truth = pd.read_csv(ROOT / "data" / "simulated_longline_truth.csv")["true_index"]
    years = fit.table("years")

    def slope(values):
        return np.polyfit(years["year"], np.log(values), 1)[0]

    assert slope(years["value"]) == pytest.approx(slope(truth), abs=0.008)
    assert slope(years["nominal"]) > 0 > slope(truth)
    assert truth.between(years["lower"], years["upper"]).sum() >= 17
    assert slope(fit.table("influence").query("term == 'target'")["median"]) > 0.05
    assert set(fit.check()["verdict"]) == {"pass"}
    write_outputs(fit, tmp_path)
    assert (
        (tmp_path / "index.csv")
        .read_text(encoding="utf-8")
        .lstrip("\ufeff")
        .startswith("year,index,value,se")
    )
    assert "These sets are simulated" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_the_habitat_model_sees_through_deepening_gear(make, habitat, tmp_path):
    rng, size = np.random.default_rng(1), 1600
    year = np.repeat(np.arange(8), size // 8)
    hbf, surface = 4 + year + rng.integers(0, 5, size), rng.uniform(19, 27, size).round()
    gear = {key: habitat[key] for key in ("float_line", "branch_line", "hook_spacing", "sag_ratio")}
    depths = {n: hook_depths(hooks_between_floats=int(n), **gear) for n in np.unique(hbf)}
    liking = np.array([0.1, 0.5, 1.0, 2.0])
    water = (np.interp(depths[n], [0, 300], [t, 8]) for n, t in zip(hbf, surface, strict=True))
    exposure = np.array([liking[np.digitize(t, [15, 18, 21])].mean() for t in water])
    frame = pd.DataFrame(
        {"year": 2001 + year, "hbf": hbf, "t0": surface, "t300": 8, "effort": 1000}
    )
    frame = frame.assign(catch=rng.poisson(20 * exposure), trip=np.arange(size) // 20)
    frame.loc[frame["trip"] % 10 == 0, "catch"] *= rng.random(160) < 0.3
    options = {"habitat": habitat | {"oxygen": []}, "reporting_filter": {"trip": "trip"}}
    fit = make(frame=frame, family="poisson", **options).fit(seed=1, progress=False)
    years, found = fit.table("years"), fit.table("habitat")
    assert years["nominal"].iloc[-1] < 0.7 * years["nominal"].iloc[0]
    np.testing.assert_allclose(years["value"], 1, atol=0.08)
    np.testing.assert_allclose(
        found["median"], liking / liking[found["hook_share"].argmax()], rtol=0.15
    )
    assert fit.table("reporting_filter")["sets_kept"].tolist() == [180] * 8
    assert "most fished class" in fit.report(tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_intervals_cover_the_truth_at_their_nominal_rate(make):
    narrow = {"year_effect": bs.Normal(mean=0, sd=0.5), "effect": bs.Normal(mean=0, sd=0.5)}
    model, covered = make("year + area + (1 | year:area)", priors=narrow), []
    for seed in range(20):
        simulation = model.simulate({"dispersion": 0.7, "random_sd": 0.4}, seed=seed)
        wide = simulation.model.replace(priors=dict.fromkeys(narrow))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "This fit has not converged")  # Few draws suffice.
            fit = wide.fit(seed=seed, progress=False, chains=1, draws=300, tune=200)
        bounds = fit.summary("index", interval=0.8)
        truth = simulation.truth["index"]
        covered += list((bounds["lower"] < truth) & (truth < bounds["upper"]))
    assert np.mean(covered) == pytest.approx(0.8, abs=0.11)
