import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import bayes_shark as bs
from bayes_shark.analysis.hindcast import scores
from bayes_shark.analysis.refits import Refit
from bayes_shark.inference import compile as compiler

PEELS = 3


@pytest.fixture
def peels(fresh_fit):
    fresh_fit.retrospective(PEELS, progress=False)
    return {end: fresh_fit._refits[f"to {end}"].fit for end in (2019, 2018, 2017)}


def relative(peel, whole, name, year):
    theirs, ours = (np.median(fit.draws(f"{name}[{year}]")) for fit in (peel, whole))
    return (theirs - ours) / ours


def test_rho_is_the_mean_over_peels_at_each_ones_last_year(fresh_fit, peels):
    rho = fresh_fit.analyses["retrospective"].rho
    for name in ("biomass", "f", "b_bmsy", "f_fmsy"):
        each = [relative(peel, fresh_fit, name, end) for end, peel in peels.items()]
        assert rho[name] == pytest.approx(sum(each) / PEELS)


def test_a_peel_removes_calendar_years(fresh_fit, peels):
    """One index ends in 2008, and another is observed mid-year."""
    for end, peel in peels.items():
        last = peel.model.stock.index.groupby("index")["year"].max()
        assert (last["early"], last["long"], peel.model.stock.years[-1]) == (2008, end, end)
        assert peel.model.index_timing == {"long": 0.5}


def test_an_index_inside_the_peeled_years_drops_out(fresh_fit, peels):
    assert list(fresh_fit.analyses["retrospective"].peels["indices_dropped"]) == [
        "",
        "late",
        "late",
    ]
    assert "q[late]" not in peels[2018].summary().index
    assert peels[2018].converged


def test_a_reduced_model_keeps_its_priors_and_forgets_what_is_gone(small_model):
    status, q = bs.LogNormal(median=0.5, cv=0.3), bs.LogNormal(median=0.001, cv=1)
    model = small_model.replace(
        priors={"q[late]": q, "depletion[2019]": status, "depletion[1994]": status},
        fixed_se={"late": 0.2},
        variance_groups={"pair": ["early", "long"]},
    )
    cut = model.through(1995)
    assert set(cut.priors) == {"r", "K", "depletion[1994]"}
    assert cut.priors["K"] == model.priors_in_force["K"]
    assert cut.variance_groups == {"pair": ("early",)}


def test_a_peeled_series_is_not_drawn_past_its_end(fresh_fit, peels):
    figure = fresh_fit.analyses["retrospective"].plot()
    for panel in figure.axes:
        assert [line.get_xdata()[-1] for line in panel.lines[:4]] == [2020, 2019, 2018, 2017]
    pyplot.close(figure)


def test_an_unconverged_peel_is_flagged_and_not_averaged_in(fresh_fit, peels):
    with pytest.warns(bs.AssessmentWarning, match="not converged"):
        poor = peels[2018].model.fit(seed=1, draws=20, tune=20, progress=False)
    fresh_fit._refits = fresh_fit._refits | {"to 2018": Refit(poor, poor._unconverged())}
    result = fresh_fit.retrospective(PEELS)
    assert list(result.peels["converged"]) == [True, False, True]
    others = [relative(peels[end], fresh_fit, "biomass", end) for end in (2019, 2017)]
    assert result.rho["biomass"] == pytest.approx(np.mean(others))
    assert fresh_fit.hindcast(PEELS).mase.loc["long", "forecasts"] == 2
    row = fresh_fit.check().set_index("check").loc["unconverged_peels"]
    assert (row["verdict"], row["value"]) == ("fail", 1)
    assert "2018" in row["remedy"]


def test_with_no_converged_peel_rho_is_not_computed(small_model):
    with pytest.warns(bs.AssessmentWarning, match="not converged"):
        fit = small_model.fit(seed=1, draws=20, tune=20, progress=False)
    assert fit.retrospective(2, progress=False).rho.isna().all()
    assert fit.check().set_index("check").loc["mohns_rho[biomass]", "verdict"] == "not computed"


def test_mase_by_hand(fresh_fit, peels):
    result = fresh_fit.hindcast(PEELS)
    stock = fresh_fit.model.stock
    observed = stock.index.set_index(["index", "year"])["value"]
    catch = stock.catch.groupby("year")["value"].sum()
    rng, errors, naive = np.random.default_rng(0), [], []
    for end, peel in peels.items():
        k, r, p = (peel.draws(name) for name in ("K", "r", "next_depletion"))
        after = (p + r * p * (1 - p) - catch[end + 1] / k) * rng.lognormal(
            0, peel.draws("process_sd")
        )
        forecast = np.median(peel.draws("q[long]") * k * (p + after) / 2)
        errors.append(abs(np.log(observed["long", end + 1] / forecast)))
        naive.append(abs(np.log(observed["long", end + 1] / observed["long", end])))
    mase = result.mase
    assert mase.loc["long", "mase"] == pytest.approx(np.mean(errors) / np.mean(naive), rel=0.03)
    floored = np.mean(errors) / np.mean(np.maximum(naive, 0.1))
    assert mase.loc["long", "mase_floored"] == pytest.approx(floored, rel=0.03)

    joint = result.predictions[["error", "naive_error"]].abs().mean()
    checks = fresh_fit.check().set_index("check")["value"]
    assert checks["mase[(all)]"] == result.joint_mase["mase"]
    assert result.joint_mase["mase"] == pytest.approx(joint["error"] / joint["naive_error"])
    assert checks["mase_ss3diags[long]"] == mase.loc["long", "mase_ss3diags"]

    late = peels[2019]
    forecast = np.median(late.draws("q[late]") * late.draws("K") * late.draws("next_depletion"))
    assert result.predictions.query("index == 'late'")["median"].item() == pytest.approx(forecast)
    assert fresh_fit.check().set_index("check").loc["mase[early]", "verdict"] == "not computed"


def test_jabba_floors_each_naive_error_and_ss3diags_their_mean():
    rows = [
        ("a", True, 0.1, 0.02),
        ("a", True, -0.2, -0.28),
        ("a", False, 9.0, 0.01),
        ("flat", True, 0.06, 0.03),
    ]
    table = pd.DataFrame(rows, columns=["index", "converged", "error", "naive_error"])
    found = scores(table, ("a", "flat", "old"))
    by_index = found["mase"].set_index("index")[["mase", "mase_jabba", "mase_ss3diags"]]
    np.testing.assert_allclose(by_index, [[1, 0.15 / 0.19, 1], [2, 0.6, 0.6], [np.nan] * 3])
    assert found["mase"]["mase_floored"].equals(found["mase"]["mase_jabba"])
    np.testing.assert_allclose(found["joint_mase"].iloc[0], [3, *[0.12 / 0.11] * 4])


@pytest.mark.slow
def test_jackknife_leaves_out_each_index_and_compiles_nothing(fresh_fit, monkeypatch, tmp_path):
    def refuse(*arguments):
        pytest.fail("a refit compiled or loaded new code")

    monkeypatch.setattr(compiler, "_from_cache", refuse)
    monkeypatch.setattr(compiler, "_compile", refuse)
    status = fresh_fit.jackknife(progress=False).status
    fresh_fit.retrospective(PEELS + 1, progress=False)
    fresh_fit.hindcast(PEELS)
    assert list(status.index) == ["(none)", "early", "long", "late"]
    assert fresh_fit._refits["without long"].fit.model.stock.indices == ("early", "late")
    stock = fresh_fit.model.stock
    direct = fresh_fit.model.replace(
        data=bs.read_stock(stock.catch, stock.index, indices=["long", "late"])
    ).fit(seed=2, progress=False)
    assert status.loc["early", "msy"] == pytest.approx(np.median(direct.draws("msy")), rel=0.03)
    page = (
        bs.load_fit(fresh_fit.save(tmp_path / "f.nc"))
        .report(tmp_path / "r.html")
        .read_text(encoding="utf-8")
    )
    assert all(f"<h2>{title}" in page for title in ("Retrospective", "Hindcast", "Leaving out"))


def test_too_many_peels_are_refused(fresh_fit):
    with pytest.raises(bs.InputError, match="at most 25"):
        fresh_fit.retrospective(28)
