"""Mistakes that would otherwise give believable numbers. Every species here is simulated."""

import numpy as np
import pandas as pd
import pytest

import bayes_shark as bs

QUICK = {"seed": 1, "draws": 150, "progress": False}
GROWTH = {"linf": 280, "k": 0.12, "birth_length": 65}


@pytest.fixture
def uncertain(simple):
    return simple.replace(mortality=bs.LogNormal(median=0.15, cv=0.1))


def pairs(scale=1.0):
    spawners, unfished = np.linspace(300, 2500, 30), 1000 * np.exp(-0.9) / -np.expm1(-0.15)
    recruits = 2000 * spawners / (0.5 * unfished + 1.5 * spawners)
    recruits *= np.random.default_rng(0).lognormal(0, 0.2, 30)
    return bs.read_recruitment(pd.DataFrame({"ssb": spawners * scale, "rec": recruits}))


def test_a_slope_and_a_shape_are_not_priors_for_each_other(uncertain):
    shape = bs.Steepness(uncertain).fit(**QUICK).to_prior("beta")
    curve = bs.StockRecruit(priors={"beta": bs.LogNormal(median=0.6, cv=0.1)})
    slope = curve.fit(**QUICK).to_prior("beta")
    for kind, right, wrong in (("ricker", slope, shape), ("low_fecundity", shape, slope)):
        model = bs.StockRecruit(uncertain, curve=kind, spawners="pups", priors={"beta": right})
        with pytest.raises(bs.InputError, match="and here beta is"):
            model.replace(priors={"beta": wrong})


def test_a_spec_cannot_take_a_shape_for_a_slope(uncertain, tmp_path):
    bs.Steepness(uncertain).fit(**QUICK).save(tmp_path / "fit.nc")
    spec = tmp_path / "spec.toml"
    spec.write_text('model = "stock_recruit"\n[priors]\nbeta = { from = "fit.nc" }\n')
    with pytest.raises(bs.InputError, match="describes the shape"):
        bs.load_spec(spec).model()


def test_changing_the_curve_does_not_turn_a_slope_into_a_shape(simple):
    model = bs.StockRecruit(simple, spawners="pups", priors={"beta": 0.8})
    assert model.replace(curve="ricker").priors == model.priors
    with pytest.raises(bs.InputError, match="would become the shape"):
        model.replace(curve="low_fecundity")
    assert not model.replace(curve="low_fecundity", priors={"beta": None}).priors


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        (GROWTH | {"weight_a": 6e-3, "weight_b": 3.05}, "1,000 times too large"),
        (GROWTH | {"linf": 2.8, "birth_length": 0.65}, "Give lengths in cm"),
        ({"maturity_slope": 0.16}, "28% of newborn females"),
    ],
)
def test_wrong_units_are_warned_of_and_follow_the_prior(uncertain, changes, warning):
    with pytest.warns(bs.AssessmentWarning, match=warning):
        fit = bs.Demography(uncertain.replace(**changes)).fit(**QUICK)
    assert warning in str(fit.prior_match("r"))
    with pytest.warns(bs.AssessmentWarning, match=warning):
        fit.to_prior("r")


def test_a_column_by_age_must_start_at_zero(simple):
    column = pd.Series([0.5, 0.2], index=pd.Index([1, 2], name="Age"))
    with pytest.raises(bs.InputError, match="first ages are 1, 2"):
        simple.replace(mortality=column)
    with pytest.raises(bs.InputError, match="first ages are 1, 2"):
        bs.StockRecruit(simple, selectivity=column)
    assert len(simple.replace(mortality=simple.mortality_table()["then"]).mortality) == 21


def test_low_fecundity_has_no_stock_with_under_one_pup_per_recruit(simple):
    life = simple.replace(mortality=bs.LogNormal(median=0.28, cv=0.2))
    model = bs.StockRecruit(life, curve="low_fecundity", priors={"s_frac": 0.5, "beta": 1})
    with pytest.warns(bs.AssessmentWarning, match="cannot replace itself"):
        fit = model.fit(**QUICK)
    viable = fit.draws("spawners_per_recruit") > 1
    assert 0.5 < viable.mean() < 0.9
    np.testing.assert_allclose(fit.draws("ssb0"), viable * fit.draws("spawners_per_recruit"))


def test_the_yield_curve_of_a_very_slow_species_shows_its_peak(simple):
    life = simple.replace(longevity=390, maturity_age=150, mortality=0.015)
    fit = bs.StockRecruit(life, priors={"steepness": 0.25}).fit(**QUICK)
    peak = fit.equilibrium().query("quantity == 'yield'")["median"].max()
    assert peak == pytest.approx(fit.draws("msy")[0], rel=0.01)


def test_a_simulated_longevity_may_pass_its_prior(simple):
    truth = bs.Demography(simple).simulate({"longevity": 40}, seed=1).truth
    fit = bs.Demography(simple.replace(longevity=40)).fit(**QUICK)
    assert truth["lambda"] == pytest.approx(fit.draws("lambda")[0])


def test_a_prior_on_a_rounded_age_is_screened(simple):
    life = simple.replace(maturity_age=bs.Triangular(lower=5, mode=6, upper=7))
    assert bs.Demography(life).fit(**QUICK).screening().ranking["sensitivity"].iloc[0] > 0


def test_a_new_prior_on_a_rounded_age_gives_each_age_its_share(simple):
    life = simple.replace(maturity_age=bs.Uniform(lower=5, upper=7))
    fit = bs.StockRecruit(pairs(), life_history=life, spawners="numbers").fit(seed=1, cores=1)
    other = fit.reweight({"maturity_age": bs.Triangular(lower=5, mode=6, upper=7)})
    assert np.mean(other.draws("maturity_age") == 6) == pytest.approx(0.75, abs=0.03)


def test_spawners_and_recruits_in_different_multiples_are_warned_of(simple):
    model = bs.StockRecruit(pairs(1e-3), life_history=simple, spawners="numbers")
    with pytest.warns(bs.AssessmentWarning) as caught:
        model.fit(seed=1, cores=1)
    assert any("in the same multiple" in str(item.message) for item in caught)


def test_a_ricker_fit_says_that_the_default_prior_caps_steepness(simple):
    model = bs.StockRecruit(pairs(), life_history=simple, spawners="numbers", curve="ricker")
    assert "default prior stops there" in model.cautions()[0]
    assert not model.replace(form="alpha_beta").cautions()


def test_a_lag_never_crosses_a_column_headed_series():
    table = pd.DataFrame({"series": [*"aabb"], "year": range(2000, 2004), "ssb": 2.0, "rec": 3.0})
    assert list(bs.read_recruitment(table).pairs(1)["year"]) == [2000, 2002]
