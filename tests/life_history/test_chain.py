import shutil

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import bayes_shark as bs
from bayes_shark.bundled import bundled_specs


def moments(prior):
    grid = prior.quantile((np.arange(20_000) + 0.5) / 20_000)
    return grid.mean(), grid.std()


def test_the_prior_on_r_says_what_it_leaves_out(atlantic):
    r = atlantic.draws("r")
    prior = atlantic.to_prior("r")
    assert f"{100 * np.mean(r <= 0):.3g}% of draws in which" in str(atlantic.prior_match("r"))
    assert moments(prior) == approx((r[r > 0].mean(), r[r > 0].std()), rel=0.003)
    found = atlantic.prior_match("r")
    assert found.prior == prior
    assert found.distance == approx(stats.kstest(r[r > 0], prior.cdf).statistic)
    assert found.distance < atlantic.prior_match("r", family="lognormal").distance
    assert found.table()["draws_median"][0] == np.median(r[r > 0])
    assert found.plot().get_xlabel() == "Intrinsic rate of increase (per year)"
    increase = atlantic.prior_match("annual_increase").prior
    assert moments(increase)[0] == approx(np.expm1(r[r > 0]).mean(), rel=0.003)


def test_a_prior_cut_at_zero_keeps_the_moments(simple):
    life = simple.replace(mortality=bs.LogNormal(median=0.24, cv=0.25))
    with pytest.warns(bs.AssessmentWarning, match="λ ≤ 1"):
        fit = bs.Demography(life).fit(seed=1)
    found = fit.prior_match("r", family="normal")
    assert 0.2 < found.left_out < 0.5
    assert any("more hopeful" in caution for caution in found.cautions)
    assert moments(found.prior) == approx((found.draws.mean(), found.draws.std()), rel=0.005)
    assert fit.prior_match("M").left_out == 0


@pytest.mark.parametrize("kind", ["Demography", "Steepness"])
def test_no_prior_comes_from_a_doomed_stock(simple, kind, tmp_path):
    with pytest.warns(bs.AssessmentWarning, match="100% of draws"):
        fit = getattr(bs, kind)(simple.replace(mortality=0.6)).fit(draws=100)
    with pytest.raises(bs.InputError, match="would mislead"):
        fit.to_prior(fit._offered[0])
    assert len(fit._sections()) == 3


def test_a_certain_life_history_gives_a_fixed_value(simple):
    fit = bs.Demography(simple).fit(draws=100)
    assert fit.to_prior("r") == bs.Fixed(fit.draws("r")[0])


def test_steepness_and_bmsy_k_become_betas(pacific, kleiber):
    for fit, name, support in ((pacific, "steepness", (0.2, 1)), (kleiber, "bmsy_k", (0, 1))):
        prior, draws = fit.to_prior(name), fit.draws(name)
        assert (type(prior), prior.support) == (bs.Beta, support)
        assert moments(prior) == approx((draws.mean(), draws.std()), rel=0.001)


def test_a_poor_match_is_a_warning(pacific):
    with pytest.warns(bs.AssessmentWarning, match="matches its draws poorly"):
        assert pacific.to_prior("s_frac").support == (0, 1)


@pytest.mark.parametrize(
    ("quantity", "family", "message"),
    [
        ("steepness", None, "unknown quantity"),
        ("survival", None, r"survival\[0-1\]"),
        ("t0", None, "can be negative"),
        ("r", "beta", "needs an upper bound"),
        ("r", "cauchy", "family = 'cauchy'"),
    ],
)
def test_bad_requests_are_explained(atlantic, quantity, family, message):
    with pytest.raises(bs.InputError, match=message):
        atlantic.to_prior(quantity, family=family)


def test_the_bundled_chain(atlantic):
    model = bs.load_spec("north-pacific-demographic-prior").model(progress=False)
    assert model.priors["r"] == atlantic.prior_match("r").prior
    assert "leaves out" in model.notes


def test_a_spec_takes_priors_from_specs_and_saved_fits(pacific, kleiber, tmp_path):
    pacific.save(tmp_path / "steepness.nc")
    shutil.copy(bundled_specs()["north-pacific-yield"], tmp_path / "yield.toml")
    (tmp_path / "catch.csv").write_text("year,catch\n2000,10\n2001,12\n2002,11\n")
    (tmp_path / "stock.toml").write_text(
        'model = "surplus_production"\ndata.catch = "catch.csv"\noptions.shape = "pella"\n'
        'priors.bmsy_k = { from = "yield.toml" }\n'
    )
    (tmp_path / "curve.toml").write_text(
        'model = "stock_recruit"\noptions.spawners_per_recruit = 25\n'
        'priors.steepness = { from = "steepness.nc", family = "normal" }\n'
    )
    stock = bs.load_spec(tmp_path / "stock.toml").model(progress=False)
    assert stock.priors["bmsy_k"] == kleiber.to_prior("bmsy_k")
    curve = bs.load_spec(tmp_path / "curve.toml").model(progress=False)
    assert curve.priors["steepness"] == pacific.to_prior("steepness", family="normal")


@pytest.mark.parametrize(
    ("name", "heading"),
    [("atlantic", "Risk of decline"), ("pacific", "Steepness"), ("kleiber", "Equilibrium yield")],
)
def test_a_saved_fit_gives_the_same_tables_and_a_report(name, heading, request, tmp_path):
    fit = request.getfixturevalue(name)
    loaded = bs.load_fit(fit.save(tmp_path / "fit.nc"))
    assert loaded.model == fit.model
    for key, table in fit.tables().items():
        pd.testing.assert_frame_equal(loaded.table(key), table, check_dtype=False)
    page = loaded.report(tmp_path / "report.html").read_text(encoding="utf-8")
    assert heading in page
    assert "Priors for other models" in page


def test_the_age_structured_model_accepts_the_priors(pacific):
    model = bs.load_spec("north-pacific-age-structured").model()
    for curve, names in (("beverton_holt", ["steepness"]), ("low_fecundity", ["s_frac", "beta"])):
        given = {name: pacific.prior_match(name).prior for name in [*names, "M"]}
        cleared = dict.fromkeys(["steepness", "s_frac", "beta"])
        changed = model.replace(recruitment=curve, priors=cleared | given)
        assert given.items() <= changed.priors_in_force.items()


def test_the_age_structured_model_refuses_a_slope_as_its_shape():
    from bayes_shark.models.life_history.beta import mark_beta

    slope = bs.LogNormal(median=3, cv=0.2)
    mark_beta(slope, "slope")
    model = bs.load_spec("north-pacific-age-structured").model()
    priors = {"steepness": None, "s_frac": 0.3, "beta": slope}
    with pytest.raises(bs.InputError, match="slope at the origin"):
        model.replace(recruitment="low_fecundity", priors=priors)
