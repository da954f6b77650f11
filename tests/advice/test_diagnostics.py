import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.sandbox.stats.runs import runstest_1samp

import bayes_shark as bs
from bayes_shark.analysis import residuals


@given(st.lists(st.booleans(), min_size=6, max_size=60).filter(lambda signs: len(set(signs)) > 1))
def test_runs_test_against_statsmodels(signs):
    values = np.where(signs, 0.3, -0.2)
    z, two_sided = runstest_1samp(values, cutoff=0, correction=False)
    one_sided = two_sided / 2 if z < 0 else 1 - two_sided / 2
    assert residuals.runs_test(values)[1] == pytest.approx(one_sided)


def test_runs_test_edges():
    assert residuals.runs_test(np.ones(8)) == (1, 1 / 128)
    assert np.isnan(residuals.runs_test(np.array([1.0, 1, -1, -1, -1]))[1])


def test_three_sigma_by_hand():
    # Nine ranges of 0.1 and one of 2, which is over 3.267 times their mean and is left out.
    values = np.array([0, 0.1] * 5 + [2.1])
    assert residuals.three_sigma(values) == pytest.approx(3 * 0.1 / 1.128)


def test_each_index_gets_its_own_residuals(fresh_fit):
    result, index = fresh_fit.diagnostics(), fresh_fit.model.stock.index
    tests = result.tests.set_index("index")
    for name, rows in index.groupby("index"):
        fitted = [np.median(fresh_fit.draws(f"index_fit[{name} {year}]")) for year in rows["year"]]
        expected = np.log(rows["value"] / fitted)
        own = result.residuals[result.residuals["index"] == name]
        assert list(own["year"]) == list(rows["year"])
        np.testing.assert_allclose(own["residual"], expected)
        assert tests.loc[name, "rmse"] == pytest.approx(np.sqrt(np.mean(expected**2)))
    assert tests.loc["(all)", "observations"] == len(index)


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_loo_is_arvizs(fresh_fit):
    import arviz as az

    ours = fresh_fit.diagnostics().loo["elpd"].sum()
    assert ours == pytest.approx(az.loo(fresh_fit.idata).elpd, abs=0.1)


def test_what_is_not_computed_says_why_and_never_passes(fresh_fit):
    fresh_fit.diagnostics(loo=False)
    checks = fresh_fit.check().set_index("check")
    for name, why in [
        ("runs_test[late]", "2 observations"),
        ("pareto_k", "turned off"),
        ("mohns_rho", "fit.retrospective()"),
        ("mase", "[hindcast]"),
    ]:
        assert checks.loc[name, "verdict"] == "not computed"
        assert why in checks.loc[name, "remedy"]
    assert checks.loc[checks["verdict"] == "pass", "value"].notna().all()
    assert checks.loc["cv2_ratio[K]", "value"] < 0.5


def test_errors_far_too_small_fail_the_predictive_check(small_model):
    fit = small_model.replace(fixed_se=0.04, process_error=False).fit(seed=1, progress=False)
    row = fit.check().set_index("check").loc["predictive_p"]
    assert (row["verdict"], row["value"]) == ("fail", 0)
    assert "scatter more" in row["remedy"]


def simulated_checks(small_model, seed, drift):
    """Three indices over the same years, in one of which q changes by ``drift`` a year."""
    layout = pd.DataFrame({"year": range(1991, 2021), "a": 1.0, "b": 1.0, "drifting": 1.0})
    model = small_model.replace(
        data=bs.read_stock(small_model.stock.catch, layout, se=0.1), index_timing=0
    )
    truth = {"K": 1100, "r": 0.3, "initial_depletion": 0.95, "process_sd": 0.04, "extra_sd": 0.05}
    stock = model.simulate(truth, seed=seed).data
    index = stock.index
    creep = np.exp(drift * (index["year"] - 1991) * (index["index"] == "drifting"))
    model = model.replace(data=stock.with_index_values(index["value"] * creep))
    fit = model.fit(seed=seed, progress=False)
    fit.retrospective(4, progress=False)
    checks = fit.check()
    wanted = checks["check"].str.match("runs_test|rmse|predictive_p|mohns_rho|mean_deviation")
    return checks[wanted & (checks["verdict"] != "not computed")]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayes_shark.AssessmentWarning")
def test_drifting_catchability_trips_the_checks_and_a_correct_model_mostly_passes(small_model):
    correct = [simulated_checks(small_model, seed, 0)["verdict"] == "pass" for seed in range(4)]
    assert np.mean(np.concatenate(correct)) > 0.9
    for seed in range(3):
        verdicts = simulated_checks(small_model, seed, 0.04).set_index("check")["verdict"]
        assert verdicts["runs_test[drifting]"] == "fail"


def test_a_catch_only_fit_has_no_residuals(small_stock):
    with pytest.warns(bs.AssessmentWarning):
        fit = bs.SurplusProduction(bs.read_stock(small_stock.catch)).fit(seed=1, draws=200)
    for call in (lambda: fit.diagnostics().residuals, fit.hindcast, fit.jackknife):
        with pytest.raises(bs.InputError, match="no index"):
            call()
