"""The spatial model's options, faults, peels and simulator."""

import subprocess
import sys

import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose

import bayes_shark as bs
from bayes_shark.inference.drawn import Drawn
from bayes_shark.inference.draws import Groups
from bayes_shark.models.registry import rebuild_model
from bayes_shark.models.results import PRIOR_DRAWS, add_prior_draws
from bayes_shark.models.spatial import results
from tests.spatial.cases import BIOLOGY, full, full_data, in_graph, somewhere

MULTIFAN = {"conventions": "multifan"}
LINE = {"fleets": ["line west", "line east", "cryptic"]}


@pytest.fixture(scope="module")
def model():
    return full()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"growth": None}, "the option growth is missing"),
        ({"recruitments": 3}, "divides the data's 4 seasons"),
        ({"ages": 200, "mortality": 0.2, "initial_years": 7}, "initial_years = 7: .* 6 at most"),
        ({"mortality": [0.2, 0.3]}, "mortality has 2 values. Give one for each of the 7 ages"),
        ({"maturity": {"length50": 1400, "slope": 0.1}}, "maturity: at most"),
        ({"growth": BIOLOGY["growth"] | {"first_length": 700, "last_length": 1900}}, "in one unit"),
        ({"q_groups": {"line": ["line wset"]}}, "q_groups: unknown fleet .* mean 'line west'"),
        ({"q_groups": {"a": ["net"], "b": ["net", "cryptic"]}}, "'net' is named more than once"),
        ({"q_groups": {"net": ["sport", "cryptic"]}}, "'net' is the name of a fleet that is not"),
        ({"q_groups": {}}, r"q\[cryptic\]: no catch of this group is known"),
        ({"selectivity": {"line": {}}}, "selectivity: unknown fleet 'line'"),
        ({"selectivity": {"net": {"shape": "zero_when_old"}}}, "needs constant_from"),
        ({"selectivity": {"net": {"blocks": [2001]}}}, "a block cannot begin in 2001"),
        ({"selectivity": {"net": {"curve": "logistic", "nodes": 3}}}, "has no nodes"),
        ({"effort_sd": {"nett": 0.1}}, "effort_sd: unknown fleet 'nett'"),
        ({"current_years": [2010, 2012]}, "no fleet fished then"),
        ({"recruitment": {"spawning_years": [1950, 1960]}}, "spawning_years has no year"),
        ({"tags": {"mixing": 3, "pool_after": 3}}, "more than the 3 seasons of mixing"),
        ({"tags": {"mixing": {"erly": 2}}}, "tags.mixing: .* Did you mean 'early'"),
        ({"tags": {"reporting_by": {"pooled": {"net": "x"}}}}, "unknown programme or group"),
        ({"held": {"log_recruits": [0.0]}}, "held.log_recruits has 1 values. Give 6"),
        ({"multifan_version": 1046}, 'needs conventions = "multifan"'),
        (MULTIFAN | {"initial_years": 1}, "Give 2 or more"),
        ({"priors": {"selectivity[line, rise 1]": -1}}, "allows values of 0 or less"),
        ({"priors": {"reporting_rate[net]": 0}}, "no tag could be recovered"),
        ({"priors": {"recruitment_weight": 0}}, "no region has any recruits"),
    ],
)
def test_faults(model, changes, message):
    with pytest.raises(bs.InputError, match=message):
        model.replace(**changes)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"recaptured": 2.5}, "2.5 of group 'b' by 'sport' in 2002, season 3, is not a whole"),
        ({"fleet": "line west", "year": 2001, "season": 4}, "another region"),
        ({"fleet": "net", "year": 2002, "season": 4}, "catch was zero"),
    ],
)
def test_recaptures_that_cannot_be_fitted_are_refused(model, row, message):
    found = model.data.recaptures
    found.loc[found["fleet"] == "sport", list(row)] = list(row.values())
    with pytest.raises(bs.InputError, match=message):
        model.replace(data=model.data.with_observations(note="Changed.", recaptures=found))


def test_what_is_not_fitted_is_said(model):
    assert [text[:38] for text in model.cautions()] == ["1 of the records have a catch of zero."]
    unsampled = model.replace(length_samples={"weight": {"sport": 0}})
    assert "The selectivity of 'sport' has no size samples" in unsampled.cautions()[1]
    yearly = model.replace(**MULTIFAN, recruitments=4, recruitment={"yearly_totals": True})
    assert "MSY and Fmsy are too high" in yearly.cautions()[0]


def test_a_model_is_rebuilt_from_what_is_saved(model):
    assert rebuild_model(model._as_spec(), model.data.to_tables()) == model


def test_making_a_model_does_not_import_pymc():
    code = (
        "import sys, bayes_shark as bs; bs.SpatialAssessment; assert 'pytensor' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_peel_keeps_its_priors_and_drops_what_has_gone(model):
    given = {"selectivity[net from 2004, node 1]": 0.5, "reporting_rate[late line]": 0.4, "k": 0.3}
    whole = model.replace(priors=given, recruitment={})
    peel = whole.through(2002)
    before, after = whole._priors_by_element(), peel._priors_by_element()
    assert after == {key: before[key] for key in after}
    assert {key.partition(",")[0] for key in before.keys() - after} == {
        "selectivity[net from 2004",
        "reporting_rate[late line]",
    }
    assert peel.current_years == (2000, 2002)
    assert whole.through(2006)._priors_by_element() == before
    with pytest.raises(bs.InputError, match="the data end in 2006"):
        whole.through(2007)


def test_a_fleet_that_has_yet_to_fish_needs_no_catchability(model):
    tables = model.data.without("tags").without("lengths").to_tables()
    tables["catch"] = tables["catch"].query("fleet != 'sport' or year > 2004")
    late = full(data=bs.SpatialStock.from_tables(tables), priors={})
    assert late.through(2004).priors_in_force["q[sport]"] == bs.Fixed(1.0)


def test_without_an_index_a_fleets_catches_stay(model):
    fishing = model.without_index("net")._setup.fishing
    own = (fishing.records["fleet"] == "net") & fishing.fitted
    assert set(fishing.effort_sd[own]) == {3.0}
    assert_allclose(fishing.catch, model._setup.fishing.catch)


def test_steps_of_catchability(model):
    steps = model._setup.fishing.steps
    assert steps[["walk", "year", "season"]].to_numpy().tolist() == [
        *(["net", 2002, 3], ["net", 2004, 1], ["net", 2005, 3]),
        ["sport", 2003, 3],
        ["sport", 2005, 3],
    ]
    assert_allclose(steps["sd"], 0.1 * np.sqrt([1.5, 1.5, 1.5, 2, 2]))


def test_simulated_data_scatter_about_the_truth_as_the_likelihood_says(model):
    truth = {name: item[0] for name, item in somewhere(model).items()}
    made = [model.simulate(truth, seed=seed) for seed in range(6)]
    setup, stock = model._setup, model._setup.population(somewhere(model))
    fishing = setup.fishing
    errors = [
        np.log(s.data.catch["catch"][fishing.fitted] / stock.catch[0, fishing.fitted]) for s in made
    ]
    assert np.std(errors / fishing.catch_sd[fishing.fitted]) == pytest.approx(1, abs=0.1)
    assert np.array_equal(
        made[0].data.catch["catch"][~fishing.fitted], fishing.catch[~fishing.fitted], equal_nan=True
    )
    counts, mean = (
        np.array([s.model._setup.tags.cells["recaptured"] for s in made]),
        stock.tags.expected,
    )
    assert counts.mean() == pytest.approx(mean.mean(), rel=0.15)
    assert ((counts - mean) ** 2).mean() / mean.mean() == pytest.approx(
        truth["overdispersion"], rel=0.25
    )
    shares = np.mean([s.model._setup.sizes["length"].observed for s in made], axis=(0, 1))
    assert_allclose(shares, stock.shares("length")[0].mean(axis=0), atol=0.02)
    assert made[0].data == model.simulate(truth, seed=0).data != made[1].data


def test_what_cannot_be_simulated_is_refused(model):
    with pytest.raises(bs.InputError, match="robust_normal likelihood is no distribution"):
        model.replace(length_samples={"likelihood": "robust_normal"}).simulate()
    smooth = model.replace(recruitment={"polynomial": 2})
    with pytest.raises(bs.InputError, match='Give "log_recruits"'):
        smooth.simulate()
    with pytest.raises(bs.InputError, match=r"no bounds(.|\n)*polynomial(.|\n)*too few fish"):
        bs.calibrate(smooth.replace(weight_samples={"weight": 0.002}))


def test_polynomial_recruits_and_those_at_the_mean(model):
    options = {"polynomial": 2, "at_mean": 1, "mean": "arithmetic", "level_sd": 0.5}
    drawn = in_graph(
        model.replace(recruitment=options, mortality_smoothing={"steps": 0.2, "bends": 0.1})
    )
    logged = drawn["log_recruits"][0]
    assert drawn["recruitment_z"].shape == (1, 3)
    assert_allclose(np.diff(logged[:-1], 3), 0, atol=1e-12)
    assert np.exp(logged[-1]) == pytest.approx(np.exp(logged[:-1]).mean())
    prior, smoothing = drawn.evaluate(
        [drawn.model[name] for name in ("recruitment_prior", "mortality_smoothing")]
    )
    squares = (drawn["recruitment_deviation"] ** 2).sum() / 0.3**2 + 5 * logged[:-1].var() / 0.5**2
    assert prior[0] == pytest.approx(-squares / 2 - 6 * np.log(0.3 * np.sqrt(2 * np.pi)))
    a, b, c = np.log(drawn["M_multiplier"][0])
    assert smoothing[0] == pytest.approx(
        -((b - a) ** 2 + (c - b) ** 2) / 0.08 - (a - 2 * b + c) ** 2 / 0.02
    )


def test_the_curve_on_yearly_totals(model):
    quarterly = model.replace(
        recruitments=4, recruitment={"yearly_totals": True, "spawning_years": [2002, 2005]}
    )
    stock = quarterly._setup.population(somewhere(quarterly))
    recruits, spawners = stock.recruits[0].sum(axis=1), stock.spawners[0].reshape(6, 4).mean(axis=1)
    totals = recruits[5:21].reshape(4, 4).sum(axis=1)
    assert_allclose(
        stock.recruitment_residuals[0], np.log(totals / 4 / stock.life.recruits(spawners[1:5]))
    )
    unfished = stock.numbers_unfished[0].sum(axis=1)
    more = stock.life.recruits((unfished @ stock.life.spawning[0]).reshape(6, 4).mean(axis=1))
    assert_allclose(
        unfished[1:, 0] / recruits[1:],
        np.repeat(more / stock.life.recruits(spawners), 4)[:-1],
        rtol=1e-4,
    )
    same = quarterly.replace(unfished_recruits="as_estimated")._setup.population(stock.values)
    assert_allclose(same.numbers_unfished[..., 0], stock.recruits)


@pytest.mark.parametrize("initial_years", [0, 2])
def test_a_stock_under_steady_fishing_stays_at_its_start(initial_years):
    tables = full_data().without("tags").without("lengths").without("weights").to_tables()
    tables["catch"] = tables["catch"].query("fleet == 'line east'").assign(effort=1.0, catch=1.0)
    options = {"recruitments": 2, "initial_years": initial_years, "movement": {"by_age": True}}
    priors = {"q": 0.02 if initial_years else 1e-12, "initial_recruitment": 1}
    steady = bs.SpatialAssessment(
        bs.SpatialStock.from_tables(tables), **BIOLOGY, **options, priors=priors
    )
    values = somewhere(steady)
    values |= {name: 0 * values[name] for name in steady._setup.latents} | {"sigma_r": np.zeros(1)}
    values["log_recruits"] = steady._setup.population(values).drawn(values["log_recruits"])
    numbers = steady._setup.population(values).numbers[0]
    # The seasons differ, so a year's two censuses give slightly different recruits.
    assert_allclose(numbers[-2], numbers[0], rtol=5e-3 if initial_years else 1e-9)


def test_multifans_start_has_its_plus_group(model):
    """With yearly ages and no movement, the inflow is twice the survival times the true one."""
    theirs = model.replace(**MULTIFAN, priors={"movement_rate": 0})
    stock = theirs._setup.population(somewhere(theirs))
    survival = np.exp(-stock.z[0, :8].sum(axis=0) / 2 - 4e-4)
    first = stock.numbers[0, 0]
    assert_allclose(first[:, 0], stock.recruits[0, 1])
    assert_allclose(first[:, 1:-1], first[:, :-2] * survival[:, :-2])
    inflow = 2 * survival[:, -1] * survival[:, -2] * first[:, -2]
    assert_allclose(first[:, -1], inflow / (1 - survival[:, -1]))


def extra(m):
    pm.Deterministic("last_biomass", m["biomass"][-1])


@pytest.fixture(scope="module")
def plain():
    return bs.SpatialAssessment(
        full_data().without("tags"), **BIOLOGY, q_groups={"line": LINE["fleets"]}
    ).extend(extra)


@pytest.mark.parametrize("q", [None, bs.LogNormal(median=0.005, sigma=0.3)])
def test_the_priors_give_stocks_only_if_catchability_can_be_drawn(plain, q):
    groups = Groups()
    add_prior_draws(plain.replace(priors={"q": q}), groups, np.random.default_rng(1))
    assert groups.prior["R0"][1].shape == (PRIOR_DRAWS,)
    if q:
        assert_allclose(groups.prior["last_biomass"][1], groups.prior["biomass"][1][:, -1])
        assert np.std(groups.prior["recruitment_deviation"][1]) == pytest.approx(0.3, rel=0.2)
    else:
        assert {"q", "biomass"}.isdisjoint(groups.prior)
        assert np.isnan(groups.prior["last_biomass"][1]).all()


def test_large_predictions_are_left_out(plain, monkeypatch):
    monkeypatch.setattr(results, "MOST_PREDICTED", 100)
    drawn = in_graph(plain, draws=2)
    groups = plain.results(Drawn(drawn.model, drawn.values))
    assert set(groups.posterior_predictive) == {"catches", "index", "weights"}
    assert_allclose(groups.log_likelihood["lengths"][1], drawn.log_density("lengths"))
    assert "lengths" in groups.observed_data
