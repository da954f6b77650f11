"""Calibration as a user runs it. All data here are simulated."""

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import bayes_shark as bs
from bayes_shark.studies import replicates
from bayes_shark.studies.calibration_result import Calibration
from benchmarks import calibration as cases

QUICK = {"chains": 2, "draws": 200, "tune": 150, "cores": 1, "progress": False}


@pytest.fixture(scope="module")
def model():
    return cases.cpue_wrong()["model"].replace(priors={"year_effect": bs.Normal(mean=0, sd=0.5)})


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("calibration")


@pytest.fixture(scope="module")
def result(model, folder):
    return bs.calibrate(model, 40, folder=folder, **QUICK)


def test_a_right_model_passes(result):
    table = result.summary()
    assert result.verdict == "pass"
    assert list(table.index) == [*(f"index[{year}]" for year in range(2001, 2006)), "dispersion"]
    assert (table["correlation"] > 0.5).all()
    assert table["coverage_95"].mean() > 0.88
    assert result.ranks["rank"].between(0, 79).all()
    assert len(result.ranks) == 40 * 6


def test_a_wrong_likelihood_is_caught(model):
    wrong = bs.calibrate(model, 40, fit_with=model.replace(family="poisson"), **QUICK)
    assert wrong.verdict == "fail"
    assert wrong.summary()["coverage_95"].max() < 0.8
    assert "Fail: the ranks are not uniform for index (20" in repr(wrong)


def test_a_run_resumes_and_a_seed_gives_the_same_replicates(model, result, folder, monkeypatch):
    next(folder.glob("*/3.json")).write_text('{"problem": ')
    fitted, fit_model = [], replicates.fit_model
    monkeypatch.setattr(
        replicates, "fit_model", lambda m, *a, **k: fitted.append(m) or fit_model(m, *a, **k)
    )
    again = bs.calibrate(model, 20, folder=folder, **QUICK)
    assert len(set(map(id, fitted))) == 1
    pd.testing.assert_frame_equal(again.ranks, result.ranks.query("replicate <= 20"))


def test_the_plot_draws_its_table(result):
    figure, table = result.plot(), result.tables()["ecdf"].query("quantity == 'dispersion'")
    assert [ax.get_title() for ax in figure.axes] == [
        *(f"Index: {year}" for year in range(2001, 2000 + len(figure.axes))),
        "Dispersion",
    ]
    np.testing.assert_array_equal(figure.axes[-1].lines[-1].get_ydata(), table["difference"])
    assert table["difference"].between(table["lower_adjusted"], table["upper_adjusted"]).all()
    ax = pyplot.subplots()[1]
    assert result.plot("dispersion", ax=ax) is ax.figure
    pyplot.close("all")
    with pytest.raises(bs.InputError, match="Did you mean 'dispersion'"):
        result.plot("dispersoin")


def test_failed_replicates_are_listed_and_withhold_a_pass(model, monkeypatch):
    calls, fit_model = iter(range(1, 100)), replicates.fit_model

    def fragile(*args, **kwargs):
        if next(calls) in (2, 5):
            raise bs.SamplingError("no start")
        return fit_model(*args, **kwargs)

    monkeypatch.setattr(replicates, "fit_model", fragile)
    with pytest.warns(bs.AssessmentWarning, match=r"2 of 20 replicates could not be .*\(2, 5\)"):
        result = bs.calibrate(model, 20, retries=0, quantities="index[2002]", **QUICK)
    assert result.verdict == "inconclusive"
    assert result.replicates.loc[5, "problem"] == "failed: no start"
    assert result.summary()["replicates"].to_dict() == {"index[2002]": 18}


def test_a_model_that_never_fits_stops_early(model):
    with pytest.raises(bs.SamplingError, match=r"first 10 replicates all failed.*too wide"):
        bs.calibrate(model.replace(priors={"year_effect": 40}), **QUICK)


def test_chains_that_are_too_short_are_lengthened():
    model, rng = cases.stock_recruit()["model"].simulate(seed=1).model, np.random.default_rng
    short = {"chains": 2, "draws": 100, "tune": 100, "thin": 1, "cores": 1}
    _, first = replicates._fit(model, short | {"retries": 0}, rng(1))
    _, last = replicates._fit(model, short, rng(1))
    assert "ESS" in first["problem"]
    assert last["min_ess"] >= replicates.LEAST_ESS > first["min_ess"]


def made_up(ranks, problems=None):
    """A result from ranks by quantity, which are ``"fixed"`` for one that is."""
    size, records = len(next(iter(ranks.values()))), []
    for at in range(size):
        rows = [
            {"quantity": name, "truth": at, "median": at, "fixed": isinstance(own, str)}
            | {"rank": 0 if isinstance(own, str) else own[at]}
            for name, own in ranks.items()
        ]
        records.append({"problem": (problems or {}).get(at, ""), "ranks": rows})
    return Calibration("test", 1, records)


EVEN = list(range(80))


def test_unconverged_replicates_stay_in_the_test():
    stuck = dict.fromkeys(range(80, 110), "not converged (R-hat 2)")
    result = made_up({"K": EVEN + [0] * 30}, stuck)
    assert result.verdict == "fail"
    assert result.summary().loc["K", "p_converged"] > 0.9
    assert "30 of 110 did not converge" in repr(result)
    assert made_up({"K": EVEN}, dict.fromkeys(range(5), "not converged")).verdict == "inconclusive"


def test_many_quantities_are_allowed_for_and_fixed_ones_are_not_tested():
    odd = [0] * 6 + EVEN[6:]
    assert made_up({"K": odd, "M": "fixed"}).verdict == "fail"
    many = made_up({"K": odd, "M": "fixed", **{f"x{at}": EVEN for at in range(29)}})
    table = many.summary()
    assert many.verdict == "pass"
    assert table.loc["K", "p_adjusted"] == pytest.approx(30 * table.loc["K", "p_value"])
    assert table.loc["M", "verdict"] == "fixed"


def test_a_notebook_shows_the_verdict_and_keeps_names_as_text():
    html = made_up({"<K>": [0] * 80, "M": "fixed"})._repr_html_()
    assert "not uniform for &lt;K&gt;" in html
    assert "not tested: M" in html
    assert "<K>" not in html


def test_undefined_ranks_never_pass():
    assert made_up({"K": [None] * 80}).verdict == "inconclusive"
    assert made_up({"K": EVEN, "r": [None] * 80}).verdict == "inconclusive"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"replicates": 5}, "replicates"),
        ({"draws": 20}, "too few to rank"),
        ({"drawz": 500}, "Did you mean 'draws'"),
        ({"seed": -1}, "seed"),
        ({"quantities": []}, "quantities"),
        ({"quantities": "indx"}, "Did you mean 'index'"),
        ({"quantities": "index[1900]"}, "unknown quantity"),
        ({"fit_with": "poisson"}, "takes a model, not str"),
    ],
)
def test_bad_arguments_are_refused(model, arguments, message):
    with pytest.raises(bs.InputError, match=message):
        bs.calibrate(model, **QUICK | arguments)


@pytest.mark.parametrize(
    "case",
    [
        *(
            pytest.param(case, marks=pytest.mark.slow)
            for case in ("production", "stock_recruit", "tags")
        ),
        *(
            pytest.param(case, marks=pytest.mark.long)
            for case in ("production_depleted", "age_structured")
        ),
    ],
)
def test_each_model_is_calibrated(case):
    arguments = cases.SHORT | cases.CASES[case]() | {"replicates": 100}
    summary = bs.calibrate(**arguments, progress=False).summary()
    assert summary["p_adjusted"].min() > 0.05 / 5  # The verdict's 5%, shared among the five.
    assert summary["replicates"].min() >= 95
