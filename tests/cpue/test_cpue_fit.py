"""The index, the diagnostics and the comparison of models, on simulated sets."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from arviz_stats import loo
from scipy import special, stats

import bayes_shark as bs
from bayes_shark.inference.drawn import Drawn
from bayes_shark.models.cpue import diagnostics
from bayes_shark.models.cpue.comparison import compare_cpue
from bayes_shark.report.style import offscreen

WEIGHTS = {"North": 1.0, "South": 2.0, "West": 7.0}


def test_index_and_se_agree_with_maximum_likelihood(fit, simulated):
    formula = "catch ~ 0 + C(year) + area + np.log(depth)"
    other = smf.negativebinomial(formula, simulated, exposure=simulated["effort"]).fit(
        disp=0, method="bfgs", maxiter=500
    )
    rate, index = np.exp(other.params.to_numpy()[:6]), fit.to_index()
    assert fit.converged
    assert list(index.columns) == ["year", "index", "value", "se"]
    np.testing.assert_allclose(fit.draws("index").mean(axis=1), 1)
    np.testing.assert_allclose(index["value"], rate / rate.mean(), rtol=0.02)
    slopes = np.eye(6) - rate / rate.sum()
    se = np.sqrt(np.diag(slopes @ other.cov_params().to_numpy()[:6, :6] @ slopes.T))
    np.testing.assert_allclose(index["se"], se, rtol=0.1)
    slope = fit.draws("effect[log(depth)]").mean()
    assert slope == pytest.approx(other.params["np.log(depth)"], abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["poisson", "delta_gamma"])
def test_areas_are_weighted_by_size(make, simulated, quick, family):
    frame = simulated.assign(effort=1000)
    frame["catch"] *= np.where((frame["area"] == "West") & (frame["year"] > 2003), 40, 10)
    model = make("year * area", frame, family=family, area_weights=WEIGHTS)
    means = frame.pivot_table("catch", "year", "area")[list(WEIGHTS)] @ list(WEIGHTS.values())
    found = model.fit(**quick).to_index()["value"]
    # With one effort, the mean of each cell is the maximum-likelihood estimate in both families.
    np.testing.assert_allclose(
        found, means / means.mean(), rtol=0.01 if family == "poisson" else 0.1
    )


def test_an_unfished_cell_carries_the_random_effects_spread(make, simulated):
    frame = simulated.query("not (year == 2003 and area == 'West')")
    model = make("year + (1 | year:area)", frame, area_weights={"North": 0, "South": 0, "West": 1})
    values = {"year_effect": np.zeros((4000, 6)), "scaled_random": np.zeros((4000, 17))}
    values["random_sd"] = np.full((4000, 1), 0.4)
    spread = np.log(Drawn(model.build(), values, np.random.default_rng(1))["catch_rate"]).std(
        axis=0
    )
    np.testing.assert_allclose(spread, [0, 0, 0.4, 0, 0, 0], atol=0.02)


@pytest.mark.parametrize("family", ["negative_binomial", "delta_lognormal"])
def test_a_gap_and_a_year_of_zeros(make, simulated, quick, family):
    frame = simulated.query("year != 2003").copy()
    frame.loc[frame["year"] == 2005, "catch"] = 0
    with pytest.warns(bs.AssessmentWarning, match="Nothing was caught in 2005"):
        fit = make("year + area", frame, family=family).fit(**quick)
    index = fit.to_index().set_index("year")
    assert index.index.tolist() == [2001, 2002, 2004, 2005, 2006]
    assert 0 < index.loc[2005, "value"] < 0.06
    assert 0.5 < index.loc[2005, "se"] < 2
    assert index["se"].drop(2005).max() < 0.2
    assert fit.table("years")["flag"].tolist() == ["", "", "no sets", "", "only zeros", ""]
    assert fit.check().set_index("check").loc["years_with_only_zeros", "verdict"] == "warn"
    catch = pd.DataFrame({"year": range(2001, 2007), "longline": 100})
    with pytest.warns(bs.AssessmentWarning, match="index 'catch': Nothing was caught in 2005"):
        np.testing.assert_allclose(bs.read_stock(catch, fit).index["se"], index["se"])


def test_checks_pass_the_right_family_and_fail_the_wrong_one(fit, quick):
    right, poisson = (
        fit.check().set_index("check"),
        fit.model.replace(family="poisson").fit(**quick),
    )
    wrong = poisson.check().set_index("check")
    assert set(right["verdict"]) == {"pass"}
    assert stats.kstest(fit.table("residuals")["residual"], "norm").pvalue > 0.01
    assert wrong.loc[["residual_sd", "share_of_zeros"], "verdict"].tolist() == ["fail", "warn"]
    table = compare_cpue({"poisson": poisson, "negative binomial": fit})
    assert table["model"].tolist() == ["negative binomial", "poisson"]
    assert table["difference"][1] < -3 * table["difference_se"][1] < 0


def test_loo_is_arvizs(fit):
    theirs = loo(fit.idata, reff=1.0)
    ours = fit.loo()[["elpd_loo", "se", "p_loo"]].astype(float)
    np.testing.assert_allclose(ours, [theirs.elpd, theirs.se, theirs.p], rtol=1e-4)


def test_many_sets_keep_only_the_total_log_likelihood(fit, quick, monkeypatch):
    monkeypatch.setattr("bayes_shark.models.cpue.draws.MOST_POINTWISE", 1000)
    large = fit.model.fit(**quick)
    assert "log_likelihood" not in large.idata.children
    ours, theirs = (item.screening().ranking.loc["(likelihood)"] for item in (large, fit))
    assert ours["sensitivity"] == pytest.approx(theirs["sensitivity"], rel=1e-3)


def test_a_year_that_blurs_the_others_is_named_in_the_assessment(make, simulated, quick):
    lone = simulated.head(1).assign(year=2007, catch=0, effort=30)
    with pytest.warns(bs.AssessmentWarning, match="2007"):
        fit = make(frame=pd.concat([simulated, lone])).fit(**quick)
    assert fit.check().set_index("check").loc["se_inflation", "verdict"] == "warn"
    with pytest.warns(bs.AssessmentWarning, match="2007"):
        stock = bs.read_stock(pd.DataFrame({"year": range(2001, 2008), "catch": 5}), fit)
    assert "other years' SEs" in stock.notes[-1]


# The Poisson misfits these counts, so some Pareto k may well be high.
@pytest.mark.filterwarnings("ignore:The stacking weights are uncertain")
def test_a_study_overlays_the_index_and_stacks(fit, quick):
    result = bs.Study(fit.model, scenarios={"poisson": {"family": "poisson"}}).run(
        workers=1, **quick
    )
    assert len(result.plot_trajectories().axes) == 1
    weights = result.ensemble(weights="stacking").members["weight"]
    assert weights.iloc[0] > 0.7


def test_loo_from_a_sample_of_sets_is_within_its_error(fit, tmp_path, monkeypatch):
    whole = fit.loo()
    monkeypatch.setattr(diagnostics, "MOST_SETS", 90)
    sampled = bs.load_fit(fit.save(tmp_path / "fit.nc")).loo()
    assert sampled["sets_scored"] == 90
    assert abs(sampled["elpd_loo"] - whole["elpd_loo"]) < 2 * sampled["se"]
    assert sampled["se"] == pytest.approx(2 * whole["se"], rel=0.25)


def test_only_like_likelihoods_of_the_same_sets_are_compared(fit, make, simulated):
    with pytest.raises(bs.InputError, match="different scales"):
        fit.compare(families=["delta_gamma"])
    rough = {"method": "laplace", "draws": 50, "seed": 1}
    with pytest.warns(bs.AssessmentWarning, match="Laplace"):
        delta, fewer = (
            make(family="delta_gamma").fit(**rough),
            make(frame=simulated[1:]).fit(**rough),
        )
    with pytest.raises(bs.InputError, match=r"(?s)different scales.*not fitted to the same"):
        compare_cpue({"counts": fit, "delta": delta, "fewer": fewer})


def test_a_comparison_keeps_to_the_fits_sets_and_is_saved(make, simulated, quick, tmp_path):
    frame = simulated.assign(depth=simulated["depth"].where(simulated.index % 9 > 0))
    formula = "year + area + log(depth) + (1 | year:area)"
    options = {"area_weights": WEIGHTS, "priors": {"random_sd": bs.HalfNormal(sigma=0.3)}}
    fit = make(formula, frame, drop_incomplete=True, **options).fit(**quick)
    table = fit.compare(formulas=["year"], progress=False).table
    assert table["sets"].tolist() == [320, 320]
    assert table["model"][0] == f"negative_binomial: {formula}"
    again = bs.load_fit(fit.save(tmp_path / "fit.nc"))
    assert again.model == fit.model
    for name, expected in fit.tables().items():
        pd.testing.assert_frame_equal(again.table(name), expected, check_dtype=False)


def test_effects_and_influence_follow_from_the_coefficients(fit, simulated):
    logged = np.log(simulated["depth"])
    slope = np.median(fit.draws("effect[log(depth)]"))
    curve = fit.table("effects").query("term == 'depth'")
    expected = slope * (np.log(curve["x"]) - logged.mean())
    np.testing.assert_allclose(np.log(curve["median"]), expected, atol=0.02)
    yearly = slope * logged.groupby(simulated["year"]).mean()
    found = fit.table("influence").query("term == 'log(depth)'")["median"]
    np.testing.assert_allclose(np.log(found), yearly - yearly.mean(), atol=0.002)


def test_simulation_and_a_delta_model_with_its_own_presence_formula(make, simulated, quick):
    frame = pd.concat([simulated] * 5, ignore_index=True)
    model = make("year + area", frame, family="delta_lognormal", presence_formula="log(depth)")
    trend = np.linspace(1, -1, 6)
    given = {"year_effect": trend, "effect": [0.5, -1], "presence_effect": [-0.5, -1]}
    simulation = model.simulate(given | {"dispersion": 0.5}, seed=1)
    assert "simulated" in simulation.data.notes[0]
    assert simulation.data == model.simulate(given | {"dispersion": 0.5}, seed=1).data
    np.testing.assert_allclose(simulation.truth["index"], 6 * special.softmax(trend))
    fit = simulation.model.fit(**quick)
    for name, truth in simulation.truth.items():
        draws = fit.draws(name)
        assert np.all(np.abs(draws.mean(axis=0) - truth) < 3.5 * draws.std(axis=0)), name
    sets = simulation.data.to_frame().assign(caught=lambda sets: 1 * (sets["catch"] > 0))
    other = smf.glm("caught ~ np.log(depth)", sets, family=sm.families.Binomial()).fit()
    slope = fit.draws("presence_effect[log(depth)]").mean()
    assert slope == pytest.approx(other.params.iloc[1], abs=0.02)


def test_a_plot_of_what_the_model_lacks_says_so(fit):
    with offscreen():
        assert fit.plot.effects("depth").axes[0].get_title() == "depth"
        with pytest.raises(bs.InputError, match="Did you mean 'depth'"):
            fit.plot.effects("dpth")
        with pytest.raises(bs.InputError, match="no `habitat` option"):
            fit.plot.habitat()


def test_a_spec_feeds_an_assessment(fit, simulated, tmp_path):
    simulated.to_csv(tmp_path / "sets.csv", index=False)
    catch = pd.DataFrame({"year": range(2001, 2007), "longline": 100})
    catch.to_csv(tmp_path / "catch.csv", index=False)
    (tmp_path / "cpue.toml").write_text(
        'model = "cpue"\ndata.sets = "sets.csv"\nsampler = { draws = 500, tune = 200 }\n'
        f'options = {{ formula = "{fit.model.formula}", index_name = "Observers" }}'
    )
    (tmp_path / "stock.toml").write_text(
        'model = "surplus_production"\npriors.r = { dist = "lognormal", median = 0.2, cv = 0.3 }\n'
        'data = { catch = "catch.csv", index = { from = "cpue.toml" } }'
    )
    index = bs.load_spec(tmp_path / "stock.toml").model(progress=False).data.index
    pd.testing.assert_frame_equal(index, fit.to_index().assign(index="Observers"))


def test_an_index_that_has_not_converged_says_so_when_taken(make):
    with pytest.warns(bs.AssessmentWarning, match="not converged"):
        fit = make().fit(seed=1, draws=10, tune=20, progress=False)
    with pytest.warns(bs.AssessmentWarning, match="not converged"):
        fit.to_index()
    with pytest.raises(bs.InputError, match="LOO needs 100 draws"):
        fit.loo()


@pytest.mark.parametrize(
    ("formula", "panels"),
    [
        ("year", []),
        ("year + log(depth)", ["depth"]),
        ("year * area", ["year × area"]),
        ("year * depth + t0 * t300", ["depth × year", "t0 × t300"]),
        ("year + depth + log(depth) + cut(hbf, [7]):area", ["depth", "hbf × area"]),
    ],
)
def test_each_kind_of_term_has_its_tables_and_plots(make, formula, panels):
    with pytest.warns(bs.AssessmentWarning, match="Laplace"):
        fit = make(formula, family="delta_gamma").fit(method="laplace", draws=25, seed=1)
    tables = fit.tables()
    assert tables["effects"]["term"].unique().tolist() == panels
    for name in ("effects", "influence"):
        assert np.isfinite(tables[name]["median"].to_numpy(float)).all()
    if panels:
        with offscreen():
            assert [ax.get_title() for ax in fit.plot.effects().axes] == 2 * panels


def test_the_mode_is_the_maximum_likelihood_index(fit, simulated, tmp_path):
    with pytest.warns(bs.AssessmentWarning, match="mode"):
        mode = fit.model.fit(method="mode")
    formula = "catch ~ 0 + C(year) + area + np.log(depth)"
    other = smf.negativebinomial(formula, simulated, exposure=simulated["effort"])
    rate = np.exp(other.fit(disp=0, method="bfgs", maxiter=500).params.to_numpy()[:6])
    np.testing.assert_allclose(mode.to_index()["value"], rate / rate.mean(), rtol=0.005)
    assert mode.to_index()["se"].isna().all()
    assert not {"se_inflation", "share_of_zeros"} & set(
        mode.check().query("verdict != 'info'").check
    )
    assert "interval" not in mode._headline()
    assert "mode" in mode.report(tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_an_extension_reaches_the_index_and_the_rivals(fit, quick):
    def survey(m):
        pm.Normal("survey", m["index"][-1], 0.01, observed=0.9)

    extended = fit.model.extend(survey).fit(**quick)
    assert fit.to_index()["value"].iloc[-1] < 0.8
    assert extended.to_index()["value"].iloc[-1] == pytest.approx(0.9, abs=0.02)
    rivals = extended.compare(formulas=["year"], progress=False).tables()["comparison_indices"]
    np.testing.assert_allclose(rivals.query("year == 2006")["value"], [0.9, 0.9], atol=0.02)
