"""Laplace fits: the values at the mode, and the checks of the approximation."""

from pathlib import Path

import numpy as np
import pytest

import bayes_shark as bs
from bayes_shark.analysis.approximation import is_poor

pytestmark = pytest.mark.filterwarnings("ignore::bayes_shark.AssessmentWarning")
LAPLACE = {"method": "laplace", "seed": 1, "progress": False}
SHORT = {"draws": 300, "retries": 0, "seed": 1, "progress": False}


@pytest.fixture(scope="module")
def near_normal(small_model):
    """With these priors so narrow, little but K and q is left to learn."""
    medians = {"r": 0.3, "initial_depletion": 0.95, "extra_sd": 0.05}
    priors = {name: bs.LogNormal(median=median, sigma=0.02) for name, median in medians.items()}
    return small_model.replace(process_error=False, priors=priors)


@pytest.fixture(scope="module")
def depleted(near_normal):
    """Simulated indices that fall three times as steeply, which bends the posterior's ridge."""
    stock = near_normal.stock
    steeper = bs.read_stock(
        stock.catch, stock.index.assign(value=stock.index["value"] ** 3), unit="t"
    )
    priors = {
        "r": bs.LogNormal(median=0.3, sigma=0.5),
        "extra_sd": bs.LogNormal(median=0.35, sigma=0.02),
    }
    return near_normal.replace(data=steeper, priors=priors)


def verdicts(fit):
    checks = fit.check().query("check.str.startswith('laplace_') and verdict != 'warn'")
    return checks["verdict"].tolist()


def test_a_near_normal_posterior_passes_and_agrees_with_nuts(near_normal):
    fit = near_normal.fit(**LAPLACE)
    assert verdicts(fit) == ["pass"] * 3
    exact = near_normal.fit(**SHORT).summary()
    for column in ("mode", "median"):
        assert ((fit.summary()[column] - exact["median"]).abs() < 0.3 * exact["sd"]).all()
    assert "mode" not in exact


def test_the_mode_column_is_what_the_mode_method_finds(near_normal, tmp_path):
    fit = bs.load_fit(near_normal.fit(**LAPLACE).save(tmp_path / "fit.nc"))
    mode = near_normal.fit(**LAPLACE | {"method": "mode"})
    np.testing.assert_allclose(fit.summary()["mode"], mode.summary()["median"], rtol=1e-3)
    one = fit.summary("biomass[2000]")["mode"].item()
    assert one == pytest.approx(mode.draws("biomass[2000]").item(), rel=1e-3)
    assert f"At the mode, B/Bmsy was {mode.draws('b_bmsy[2020]').item():.2f}" in repr(fit)


def test_medians_that_flip_the_status_fail_the_checks_but_have_converged(depleted):
    fit, exact = depleted.fit(**LAPLACE), depleted.fit(**SHORT)
    ours, truth = fit.summary().loc["b_bmsy"], exact.summary().loc["b_bmsy", "median"]
    assert truth < 1 < ours["median"]
    assert ours["mode"] == pytest.approx(truth, abs=0.06)
    assert fit.check().set_index("check").loc["laplace_below_mode[b_bmsy]", "verdict"] == "fail"
    assert fit.converged
    assert "Here it fails its checks" in repr(fit)
    assert "another Kobe quadrant" in repr(fit)


@pytest.mark.slow
def test_a_depleted_age_structured_stock():
    """Simulated data, for which NUTS gives F/Fmsy of 1.05 (0.92 to 1.18)."""
    growth = {"length1": 60, "linf": 280, "k": 0.12, "cv_young": 0.12, "cv_old": 0.1}
    model = bs.AgeStructured(
        bs.read_stock_synthesis(Path(__file__).parent / "cases" / "depleted.ss"),
        plus_age=20,
        maturity={"length50": 180, "slope": 0.1},
        litter_size=8,
        deviations=False,
        female={"mortality": 0.15, "growth": growth, "weight": {"a": 5e-6, "b": 3.1}},
        selectivity={
            "Longline": {"curve": "logistic", "inflection": 130, "width": 50},
            "Survey": "Longline",
        },
        min_se=0,
        extra_variance=False,
        priors={
            "steepness": bs.Beta(mean=0.7, sd=0.1, lower=0.2, upper=1),
            "M": bs.LogNormal(median=0.15, sigma=0.15),
        },
    )
    fit = model.fit(**LAPLACE)
    assert fit.summary().loc["f_fmsy", "mode"] == pytest.approx(1.05, abs=0.02)
    assert fit.check().set_index("check").loc["laplace_below_mode[f_fmsy]", "verdict"] == "fail"
    assert fit.converged


def test_a_fit_saved_without_its_mode_is_not_judged(near_normal, tmp_path):
    fit = near_normal.fit(**LAPLACE)
    del fit.idata["at_mode"], fit.sampling["pareto_k"], fit.sampling["importance_ess"]
    old = bs.load_fit(fit.save(tmp_path / "fit.nc"))
    assert (verdicts(old), is_poor(old), old.converged) == (["not computed"] * 3, None, True)
    assert "mode" not in old.summary()
    assert "mode" not in bs.Ensemble({"old": old, "new": near_normal.fit(**LAPLACE)}).summary()


@pytest.mark.slow
def test_a_grid_keeps_its_poor_runs_and_shows_their_modes(near_normal, depleted, tmp_path):
    grid = {"case": {"good": {}, "poor": {"data": depleted.data, "priors": depleted.priors}}}
    result = bs.Study(near_normal, grid=grid).run(tmp_path, workers=1, **LAPLACE)
    _, good, poor = result.runs.index
    assert result.runs["converged"].all()
    assert result.runs["approximation"].tolist() == ["close", "close", "poor"]
    assert [(c.value, c.verdict) for c in result.checks()] == [(0, "pass"), (1, "fail")]
    modes = {name: result.fit(name).summary()["mode"] for name in (good, poor)}
    np.testing.assert_allclose(result.modes().loc[poor], modes[poor])
    tables = result.tables()
    msy = tables["tornado"].query("quantity == 'msy'")
    np.testing.assert_allclose(msy["mode"], [modes[good]["msy"], modes[poor]["msy"]])
    assert tables["kobe_by_axis"]["green_at_mode"].tolist() == [1, 0.5, 1, 0]
    assert "at each run&#39;s mode" in result.report(tmp_path / "study.html").read_text()

    ensemble = result.ensemble({good: 1, poor: 3})
    assert "poor in members with 75% of the weight" in repr(ensemble)
    assert "75% of the weight is overfished" in repr(ensemble)
    np.testing.assert_allclose(ensemble.summary()["mode"], modes[poor])

    base = result.fit()
    base.analyses["study"] = result
    saved = bs.load_fit(base.save(tmp_path / "base.nc")).analyses["study"]
    assert saved.checks() == result.checks()
    assert "poor in 1 of 3 runs" in saved.checks()[1].remedy


def test_a_study_of_modes_alone_says_so(near_normal, tmp_path):
    study = bs.Study(
        near_normal, scenarios={"fast": {"priors": {"r": bs.LogNormal(median=0.4, sigma=0.02)}}}
    )
    result = study.run(tmp_path, workers=1, **LAPLACE | {"method": "mode"})
    assert "each to its mode alone" in result.sections()[0].blocks[0]
    assert "mode alone" in repr(result.ensemble())
