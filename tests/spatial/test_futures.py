"""Projections and forecasts, against the model's own history over the same years."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bayes_shark as bs
from bayes_shark.models.spatial.draws import values_of
from bayes_shark.models.spatial.forecast import extended, next_catch_rates
from tests.spatial import cases
from tests.spatial.near import cut, fit_near

YEARS = range(2001, 2010)


def steady(regions=("west", "east"), **options):
    """Fishing that differs by season and region, and is the same in every year."""
    fleets = pd.DataFrame({"fleet": regions, "region": regions, "unit": "numbers"})
    catch = cases.records(regions, YEARS, 4).assign(catch=5000.0)
    catch["effort"] = (
        1 + (len(regions) - 1) * (catch["season"] + 3 * (catch["fleet"] == "east")) % 4
    )
    options = cases.BIOLOGY | {"recruitment": {"regional_sd": 0}} | options
    model = bs.SpatialAssessment(cases.read(catch, fleets), **options)
    return model, {name: item[0] for name, item in cases.somewhere(model).items()}


def population(model, truth):
    return model._setup.population({name: truth[name][None] for name in model._setup.needs})


@pytest.mark.parametrize(("each", "lag"), [(1, 1), (1, 2), (4, 3)])
def test_a_projection_is_the_model_run_for_more_years(each, lag):
    recruitment = {"regional_sd": 0, "lag": lag}
    whole, truth = steady(recruitments=each, recruitment=recruitment, movement={"by_age": True})
    truth |= {"q": np.array([0.03, 0.06]), "effort_deviation": 0 * truth["effort_deviation"]}
    truth["log_recruits"] = np.repeat(np.linspace(-0.5, 0.3, len(YEARS)), each)
    for census in range(6 * each, len(YEARS) * each):  # From 2007, recruits are on the curve.
        stock = population(whole, truth)
        recruits = stock.life.recruits(stock.spawners[:, census - lag])
        truth["log_recruits"][census] = np.log(recruits[0] / truth["R0"])
    stock, peel = population(whole, truth), whole.through(2006)
    catches = stock.catch_weight[0].reshape(len(YEARS), -1).sum(axis=1)
    f = stock.f_at_age[0].reshape(len(YEARS), each, -1).sum(axis=1).max(axis=1)

    dynamics = fit_near(peel, cut(truth, whole, peel), 1, 0)._dynamics((2004, 2006))
    state, none = dynamics.start(0.0, False)[0], np.zeros(1)
    for year in range(6, len(YEARS)):
        assert_allclose(dynamics.status(state)["biomass"], stock.spawners[:, each * year], 1e-4)
        assert_allclose(dynamics.advance(state, none, f=f[[year]])[1], catches[year], 1e-4)
        state, taken, fished, short = dynamics.advance(state, none, catch=catches[year])
        assert_allclose([taken[0], fished[0]], [catches[year], f[year]], 1e-4)
        assert not short


@pytest.fixture(scope="module")
def one_region():
    model, truth = steady(regions=("west",))
    return fit_near(model, truth | {"q": np.array([0.03])}, size=2, spread=0)


def test_in_one_region_fmsy_leads_to_msy_and_no_catch_to_the_unfished_stock(one_region):
    future = one_region.project(years=100, fmsy_multiples=1, process_error=False, safe_years=1)
    last = future.trajectories.query("year == year.max()").set_index(["policy", "quantity"])
    assert last["median"]["no catch", "depletion"] == pytest.approx(1, rel=1e-3)
    assert last["median"]["1 × Fmsy", "ssb_ssbmsy"] == pytest.approx(1, rel=2e-3)
    # The yield curve weighs a year's catch at the mean of its seasons' weights.
    assert last["median"]["1 × Fmsy", "catch"] == pytest.approx(
        one_region.draws("msy")[0], rel=0.02
    )


def test_a_catch_that_the_stock_cannot_supply_is_a_shortfall(one_region):
    dynamics = one_region._dynamics((2007, 2009))
    wanted = 10 * one_region.draws("biomass")[0, -1]
    _, taken, f, short = dynamics.advance(dynamics.start(0.0, True)[0], np.zeros(2), catch=wanted)
    assert short.all()
    assert (taken < wanted / 5).all()
    assert_allclose(f, 4)


@pytest.mark.parametrize("each", [1, 4])
def test_future_recruits_have_the_mean_and_variance_of_a_years_total(each):
    model, truth = steady(regions=("west",), recruitments=each, priors={"sigma_r": 0.6})
    dynamics = fit_near(model, truth, 1, 0)._dynamics((2007, 2009))
    dynamics.start(0.0, True)
    rng = np.random.default_rng(1)
    ours = np.exp(rng.normal(-dynamics._bias, dynamics.deviation_sd, 200_000))
    apart = np.exp(rng.normal(-(0.6**2) / 2, 0.6, (200_000, each))).mean(axis=1)
    assert_allclose([ours.mean(), ours.std()], [apart.mean(), apart.std()], rtol=0.02)


def test_a_weak_penalty_on_recruits_is_not_taken_for_their_scatter():
    recruitment = {"bias_correction": "none"}
    model, truth = steady(regions=("west",), recruitment=recruitment, priors={"sigma_r": 7.0})
    fit = fit_near(model, truth, 1, 0)
    scatter = np.sqrt(np.mean(fit.draws("recruitment_deviation") ** 2))
    assert fit._dynamics((2007, 2009)).deviation_sd == pytest.approx(scatter)
    peel = model.through(2008)
    draws = fit_near(peel, cut(truth, model, peel), 30, 0)
    forecasts = next_catch_rates(draws, model, np.random.default_rng(1))[:, -1]
    assert 0 < np.log(forecasts).std() < scatter


def test_a_peels_draws_give_the_same_history_in_the_longer_model():
    """Its further year has a new selectivity, new steps in q, and another mean effort."""
    longer = cases.full().through(2004)
    made = longer.through(2003).simulate({"R0": 200}, seed=1)
    peel = fit_near(made.model, made.truth, size=3)
    stock = longer._setup.population(extended(peel, longer._setup, np.random.default_rng(1)))
    before = made.model._setup.population(values_of(peel))
    assert_allclose(stock.numbers[:, :3], before.numbers)
    assert_allclose(stock.f[:, :12], before.f)


def test_a_forecast_does_not_see_the_catch_rate_that_it_is_scored_on(two_regions):
    whole, peel = two_regions.model, two_regions.model.through(2021)
    fit = fit_near(peel, cut(two_regions.truth, whole, peel), size=5)
    tables = whole.data.to_files()
    catch = tables["catch"]
    catch.loc[(catch["year"] == 2022) & catch["catch"].notna(), "effort"] *= 3
    other = whole.replace(data=cases.read(**tables))
    rows = (whole.stock.index["year"] == 2022).to_numpy()
    ours, theirs = (next_catch_rates(fit, m, np.random.default_rng(1)) for m in (whole, other))
    assert_allclose(other.stock.index["value"][rows], whole.stock.index["value"][rows] / 3)
    assert_allclose(theirs[:, rows], ours[:, rows], rtol=1e-4)
