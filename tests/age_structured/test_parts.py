"""Growth, ages, discards and changes in time. Nothing here is compiled.

``tests/stock_synthesis`` holds most of these equations to that program's own results.
"""

import numpy as np
import pandas as pd
import pytensor
import pytest
from pytensor.compile.mode import Mode
from scipy import integrate, stats

import bayes_shark as bs
from bayes_shark.analysis.policies import RetentionRule
from bayes_shark.inference.drawn import Drawn
from bayes_shark.inference.posterior import Posterior
from bayes_shark.inputs.stock import Stock
from bayes_shark.models.age_structured.draws import values_of
from bayes_shark.models.age_structured.expected import MEASURED, age_shares
from bayes_shark.models.age_structured.options import Growth
from bayes_shark.models.age_structured.samples import read_as
from bayes_shark.models.age_structured.sizes import length_at_age, length_key
from tests.age_structured.cases import FEMALE, MALE, derived, one_draw, simple, stock_of
from tests.age_structured.sampled import PRIORS, from_priors, rich, tables

pytestmark = pytest.mark.filterwarnings("ignore:This is the posterior's mode alone")

AGES = np.arange(13.0)
SPREAD = {"cv_young": 0.1, "cv_old": 0.1}


@pytest.fixture(scope="module")
def model():
    return rich()


@pytest.fixture(scope="module")
def fit(model):
    return from_priors(model)


def one_fleet(**changes):
    """Two sexes and no deviations, at one R0."""
    model = simple(male=MALE, **changes)
    return model, one_draw(model, R0=1500)


# Growth.


@pytest.mark.parametrize("shape", [-0.5, 2.0])
def test_richards_growth_solves_its_differential_equation(shape):
    ends = {"age1": 1, "length1": 60, "age2": 10, "length2": 200}
    growth = Growth(curve="richards", k=0.2, shape=shape, plus_group="none", **ends, **SPREAD)
    mean = length_at_age(growth, AGES, 0.0, 20)[0]
    assert mean[[1, 10]] == pytest.approx([60, 200])
    limit = length_at_age(growth, 300 * AGES, 0.0, 20)[0][-1]
    path = integrate.solve_ivp(
        lambda _, x: 0.2 / shape * x * ((limit / x) ** shape - 1),
        (1, 12.5),
        [60],
        rtol=1e-9,
        t_eval=AGES[1:] + 0.5,
    )
    np.testing.assert_allclose(length_at_age(growth, AGES, 0.5, 20)[0][1:], path.y[0], rtol=1e-6)


def test_growth_that_ceases_is_straight_and_then_level():
    growth = Growth(curve="cessation", k=20, shape=8, length1=30, linf=170, **SPREAD)
    mean = length_at_age(growth, AGES, 0.0, 20)[0]
    np.testing.assert_allclose(mean[[0, 1, 4, 10, 12]], [30, 50, 110, 170, 170], rtol=1e-6)


def test_a_plus_group_that_grows_along_the_curve_is_the_mean_of_its_ages():
    growth = Growth(k=0.1, length1=50, linf=250, plus_group=0.3, **SPREAD)
    older = np.arange(12, 37)
    mean = np.average(250 - 200 * np.exp(-0.1 * older), weights=np.exp(-0.3 * older))
    assert length_at_age(growth, AGES, 0.0, 20)[0][-1] == pytest.approx(mean)


def test_each_pattern_of_the_spread_of_length():
    curve, bins = {"k": 0.2, "length1": 50, "linf": 250}, np.arange(1.0, 900)
    mean, sd = length_at_age(Growth(**curve, sd_young=4, sd_old=16, spread_by="age"), AGES, 0.0, 20)
    np.testing.assert_allclose(sd, 4 + AGES)
    sd = length_at_age(Growth(**curve, cv_young=0.2, cv_old=0.1, added_sd=5), AGES, 0.0, 20)[1]
    assert sd[3] == pytest.approx(5 + mean[3] * (0.2 - 0.1 * (mean[3] - 50) / 200))
    key = length_key([Growth(**curve, sd_young=0.2, sd_old=0.2, lognormal=True)], AGES, 0.0, bins)
    np.testing.assert_allclose(key @ (bins + 0.5), mean, rtol=1e-6)
    median = mean[5] * np.exp(-0.02)
    assert key[5, :149].sum() == pytest.approx(stats.lognorm.cdf(150, 0.2, scale=median))


def test_an_age_with_no_error_is_read_as_its_mean():
    errors = pd.DataFrame({"name": "a", "age": [0, 1, 2], "mean": [0.5, 1, 2], "sd": [0, 0, 1]})
    read = read_as(errors, "a", AGES[:3], np.array([-np.inf, 1, 2, np.inf]))
    np.testing.assert_allclose(read, [[1, 0, 0], [0, 1, 0], [0.1587, 0.3413, 0.5]], atol=1e-4)


def test_estimated_growth_and_male_mortality_are_the_same_as_options_of_those_values():
    given = {"growth[female, k]": 0.25, "growth[male, k over female]": 1.2, "M_male": 0.4}
    given |= {"growth[male, cv_old over young]": 0.5, "M": 0.19, "steepness": 0.6}
    female = FEMALE | {"mortality": 0.19, "growth": FEMALE["growth"] | {"k": 0.25}}
    male = MALE | {"mortality": 0.4, "growth": MALE["growth"] | {"k": 0.3, "cv_old": 0.06}}
    shared = {"length_bins": {"first": 20, "last": 340, "width": 10}}
    estimated = simple(female=FEMALE | {"mortality": 0.3}, male=MALE, priors=given, **shared)
    fixed = simple(female=female, male=male, **shared)
    ours, theirs = (derived(item, one_draw(item, R0=1500)) for item in (estimated, fixed))
    for name in ("ssb", "biomass", "f", "msy"):
        np.testing.assert_allclose(ours[name], theirs[name], rtol=1e-9)


# Changes in time.


def test_a_block_of_natural_mortality_is_what_each_cohort_dies_of():
    model, values = one_fleet(changes={"M": {"blocks": [(2000, 2004)]}})
    values["change"][:] = np.log(1.5)
    stock = stock_of(model, values)
    numbers, fishing = stock.numbers[0], stock.fishing_mortality[0]
    natural = -np.log(numbers[1:, 4] / numbers[:-1, 3]) - fishing[:-1, 3]
    years = model.data.years[:-1]
    np.testing.assert_allclose(natural, 0.24 * np.where((years >= 2000) & (years <= 2004), 1.5, 1))
    np.testing.assert_allclose(
        derived(model, values)["catch"], model.data.catch["value"], rtol=1e-7
    )
    values["change"][:] = 0
    np.testing.assert_allclose(stock_of(model, values).numbers, stock_of(*one_fleet()).numbers)


@pytest.mark.parametrize(
    ("change", "size"),
    [({"effect": "replace"}, 160), ({"effect": "add", "sd": 9}, 30), ({}, np.log(16 / 13))],
)
def test_a_block_of_selectivity_is_the_same_as_a_second_fleet(change, size):
    key, curve = "selectivity[longline, inflection]", {"curve": "logistic", "width": 40}
    blocked, values = one_fleet(
        selectivity={"longline": curve, "cpue": curve | {"inflection": 130}},
        changes={key: {"blocks": [(2006, 2015)], **change}},
        priors={"steepness": 0.6, key: 130, "change": size},
    )
    catch = blocked.data.catch
    late = catch["year"] >= 2006
    fleets = [
        catch.assign(fleet=name, value=catch["value"] * own)
        for name, own in (("a", ~late), ("b", late))
    ]
    curves = {"a": curve | {"inflection": 130}, "b": curve | {"inflection": 160}, "cpue": "a"}
    split = one_fleet(data=Stock(pd.concat(fleets), blocked.data.index), selectivity=curves)
    ours, theirs = derived(blocked, values), derived(*split)
    for name in ("ssb", "f", "msy", "fmsy"):
        np.testing.assert_allclose(ours[name], theirs[name], rtol=1e-7)
    np.testing.assert_allclose(
        ours["f_by_fleet"][:, 0], theirs["f_by_fleet"].sum(axis=1), rtol=1e-7
    )


def test_a_random_walk_in_catchability_adds_up_and_ends():
    model, values = one_fleet(changes={"q[cpue]": {"yearly": (2011, 2013), "cumulative": True}})
    values["change"][:] = [0.1, 0.2, -0.05]
    ratio = stock_of(model, values).abundance / stock_of(*one_fleet()).abundance
    np.testing.assert_allclose(np.log(ratio[0, -6:]), [0, 0.1, 0.3, 0.25, 0, 0], atol=1e-12)


# The catch and the recruits.


def test_removals_are_the_catch_divided_by_its_multiplier():
    model, values = one_fleet(catch_multiplier={"longline": 0.8}, initial_catch={"longline": 400})
    catch = model.data.catch.assign(value=model.data.catch["value"] / 0.8)
    whole = one_fleet(data=Stock(catch, model.data.index), initial_catch={"longline": 500})
    np.testing.assert_allclose(stock_of(model, values).numbers, stock_of(*whole).numbers)


def test_discards_that_all_die_are_the_same_as_a_larger_catch():
    half = {"retention": {"curve": "ogive", "inflection": -500, "spread": 1, "height": 0}}
    dying, living = (
        derived(*one_fleet(discarding={"longline": half | {"mortality": share}}))
        for share in (1, 0)
    )
    doubled, plain = derived(*one_fleet(catch_multiplier={"longline": 0.5})), derived(*one_fleet())
    for name in ("ssb", "catch", "f", "msy"):
        np.testing.assert_allclose(dying[name], doubled[name], rtol=1e-6)
        np.testing.assert_allclose(living[name], plain[name], rtol=1e-6)


def test_the_initial_offset_scales_the_first_ages_and_not_the_unfished_stock():
    ours, usual = one_fleet(priors={"steepness": 0.6, "initial_offset": -0.3}), one_fleet()
    ratio = (stock_of(*ours).numbers / stock_of(*usual).numbers)[0, 0]
    np.testing.assert_allclose(ratio[1:9], np.exp(-0.3))
    assert derived(*ours)["ssb0"] == derived(*usual)["ssb0"]


def test_deviations_that_sum_to_zero_do_so_and_leave_the_others_alone(model):
    z = np.random.default_rng(1).standard_normal(13)
    found = derived(model, one_draw(model, deviation_z=z))["recruitment_deviation"]
    np.testing.assert_allclose(found, 0.3 * np.append(z[:2], z[2:] - z[2:].mean()))


def test_the_mean_f_is_over_the_ages_named():
    model, values = one_fleet(f_measure="mean", f_ages=(2, 4))
    fishing = stock_of(model, values).fishing_mortality[0].reshape(-1, 2, 9)
    np.testing.assert_allclose(derived(model, values)["f"], fishing[..., 2:5].mean(axis=(1, 2)))


# The graph.


def test_the_graph_has_the_values_and_likelihoods_that_a_fit_keeps(model, fit):
    values = values_of(fit)
    drawn, stock = Drawn(model.build(), values), stock_of(model, values)
    for name in ("ssb", "f", "fmsy", "msy", "f_by_fleet", "index_fit", "size_at_age_se"):
        np.testing.assert_allclose(drawn[name], fit.draws(name), rtol=1e-4)
    np.testing.assert_allclose(drawn["age_fit"], age_shares(stock), atol=1e-12)
    kept = {name: draws.to_numpy()[0] for name, draws in fit.idata["log_likelihood"].items()}
    for name in ("lengths", "ages", *MEASURED):
        np.testing.assert_allclose(drawn.log_density(name), kept[name], rtol=1e-8)
    share, tonnes = fit.draws("discards_fit").T
    np.testing.assert_allclose(kept["discards"][:, 0], stats.norm.logpdf(0.3, share, 0.06))
    spread = np.sqrt(np.log(1.09))
    np.testing.assert_allclose(kept["discards"][:, 1], stats.lognorm.logpdf(400, spread, 0, tonnes))
    weight = fit.draws("mean_sizes_fit")[:, 0]
    np.testing.assert_allclose(kept["mean_sizes"][:, 0], stats.t.logpdf(14, 5, weight, 3))
    sd = np.hypot(0.2, 0.05) + fit.draws("extra_sd")
    np.testing.assert_allclose(fit.draws("index_sd")[:, :1], sd)


@pytest.mark.slow
def test_the_gradient_agrees_with_finite_differences(model):
    built, rng = model.build(), np.random.default_rng(0)
    density = built.logp()
    outputs = [density, *pytensor.grad(density, built.value_vars)]
    # Rewriting a graph of this size would take far longer than running it.
    at = pytensor.function(built.value_vars, outputs, mode=Mode("py", None))
    posterior = Posterior(built, compiled=False)
    centre = posterior.centre()
    point = [rng.normal(centre[posterior._places[item]], 0.02) for item in built.free_RVs]
    for moved, gradient in enumerate(at(*point)[1:]):
        step = rng.normal(0, 1e-6, gradient.shape)
        up, down = (
            at(*(value + sign * step if k == moved else value for k, value in enumerate(point)))[0]
            for sign in (1, -1)
        )
        assert gradient.all()
        assert 2 * (gradient * step).sum() == pytest.approx(up - down, rel=1e-3, abs=1e-10)


# What follows from a fit.


@pytest.mark.slow
def test_a_saved_fit_has_the_same_model_and_tables(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    loaded = bs.load_fit(tmp_path / "fit.nc")
    assert loaded.model == fit.model
    for name in ("growth_curves", "age_fits", "mean_ages", "discards_fits", "size_at_age_fits"):
        pd.testing.assert_frame_equal(loaded.table(name), fit.table(name))
    assert "line retention, 2009-2012" in set(fit.table("selectivity")["curve"])
    dead = fit.table("catch_by_fleet").groupby("year")["value"].sum()
    np.testing.assert_allclose(dead, np.median(fit.draws("catch"), axis=0), rtol=0.02)


@pytest.mark.slow
def test_a_projected_year_is_the_year_that_the_model_would_compute():
    changes = {"M": {"blocks": [(2005, 2012)], "sd": 0.1}}
    catch = tables()["catch"].assign(net=0.0)
    whole = rich(data=bs.read_sampled_stock(**tables() | {"catch": catch}), changes=changes)
    peel = from_priors(whole.through(2011))
    stock, dynamics = stock_of(whole, values_of(peel)), peel._dynamics((2011, 2011))
    state, _ = dynamics.start(0.0, False)
    f = np.array(
        [
            derived(whole, {k: v[[at]] for k, v in values_of(peel).items()})["f"][-1]
            for at in range(6)
        ]
    )
    after, _, measured, _ = dynamics.advance(state, np.zeros(6), f=f)
    np.testing.assert_allclose(after, stock.survivors, rtol=1e-5)
    np.testing.assert_allclose(measured, f, rtol=1e-6)


@pytest.mark.parametrize("measure", ["harvest_weight", "harvest_numbers", "weighted_mean", "mean"])
def test_fishing_at_fmsy_leads_to_msy_by_each_measure(measure):
    fit = simple(f_measure=measure, f_ages=(2, 8), priors={"steepness": 0.6, "R0": 1500, "q": 1})
    fit = fit.replace(priors={"extra_sd": 0}).fit(method="mode", progress=False)
    dynamics = fit._dynamics((2013, 2015))
    state, _ = dynamics.start(0.0, False)
    for _ in range(150):
        state, catch, _, _ = dynamics.advance(state, np.zeros(1), f=fit.draws("fmsy"))
    np.testing.assert_allclose(catch, fit.draws("msy"), rtol=1e-4)


def test_a_ban_and_a_size_limit_spare_the_fish_that_survive_release(fit):
    rules = [{"ban": True, "mortality": share} for share in (0, 0.5, 1)]
    rules += [{"min_length": 155, "mortality": 0.5}, {"ban": True, "fleets": ["line"]}]
    paths = fit.project(2, f_multiples=1, retention=rules, safe_years=2).trajectories
    catch = paths.query("quantity == 'catch' and year == 2013").set_index("policy")["median"]
    usual, ban = catch["1 × status quo F"], "retention ban, mortality {}".format
    assert catch[ban(1)] == pytest.approx(usual)
    assert catch[ban(0)] < catch[ban(0.5)] < catch["keep from 155, mortality 0.5"] < usual
    assert catch[ban(0)] < catch["retention ban, line"] < usual
    with pytest.raises(bs.InputError, match="no discard mortality for 'net'"):
        fit.project(retention={"ban": True})


def test_a_size_limit_kills_what_a_fleet_with_that_retention_would():
    fixed = {"steepness": 0.6, "R0": 1500, "q": 1}
    shared = {"length_bins": {"first": 20, "last": 340, "width": 10}, "f_measure": "fleet_sum"}
    limit = {"retention": {"curve": "flat", "first": 150, "last": 220}, "mortality": 0.25}
    keeping = simple(priors=fixed, **shared).fit(method="mode", progress=False)
    releasing = simple(priors=fixed, discarding={"longline": limit}, **shared)
    rule = RetentionRule(min_length=150, max_length=220, mortality=0.25)
    ruled, stock = (
        keeping._dynamics((2015, 2015)).under(rule),
        stock_of(releasing, one_draw(releasing)),
    )
    np.testing.assert_allclose(ruled._killing.selected, stock.selected[:, 0], atol=1e-12)
    np.testing.assert_allclose(ruled._killing.landed, stock.weighed[:, 0], atol=1e-12)


@pytest.mark.slow
def test_a_peel_keeps_what_its_years_have(model):
    peel = model.through(2007)
    assert {kind: len(rows) for kind, rows in peel.data.sampled().items()} == {
        "lengths": 2, "ages": 1, "discards": 1, "mean_sizes": 1
    }  # fmt: skip
    assert (peel.deviations, peel.deviations_sum_to_zero) == ((1999, 2007), (2001, 2007))
    assert peel._parameter("age_theta").labels == ["line"]
    seen = from_priors(peel)._next_seen(model, np.array([7]), np.random.default_rng(0))
    assert seen.shape == (6, 1)
    assert (seen > 0).all()
    without = model.without_index("survey")
    assert "q[survey]" not in without.changes
    assert without.data.ages.samples["timing"].tolist()[1:] == [0.5, 0.5]


@pytest.mark.slow
def test_simulated_samples_lie_about_the_truth(model):
    precise = tables()
    precise["discards"]["cv"], precise["mean_sizes"]["se"] = 1e-4, 1e-3
    precise["size_at_age"]["sample_size"] = precise["ages"]["sample_size"] = 1e8
    model = rich(data=bs.read_sampled_stock(**precise), initial_catch_se={"line": 1e-4})
    made = model.simulate({"age_theta": 1e3}, seed=1)
    data, truth = made.data, made.truth
    for kind, column in (("discards", "value"), ("mean_sizes", "value"), ("size_at_age", "length")):
        np.testing.assert_allclose(data.measured(kind)[column], truth[f"{kind}_fit"], rtol=2e-3)
    np.testing.assert_allclose(data.ages.proportions, truth["age_fit"], atol=1e-3)
    assert made.model.initial_catch["line"] == pytest.approx(truth["equilibrium_catch_fit"], 1e-3)


@pytest.mark.slow
def test_the_report_shows_the_ages_and_discards(fit, tmp_path):
    fit.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Ages and growth" in page
    assert "Discards and mean sizes" in page


# Faults.


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        (
            {"discarding": None, "changes": None, "priors": {}},
            "discards of 'line'. Give that fleet's",
        ),
        ({"changes": {"steepness": {"yearly": (2001, 2003)}}}, "parameter that can vary"),
        ({"changes": {"M": {"blocks": [(2005, 2003)]}}}, "in order and not overlapping"),
        (
            {"changes": {"M": {"blocks": [(2005, 2007)], "effect": "replace"}}},
            "a number or a prior",
        ),
        (
            {"changes": {"q[survey]": {"yearly": (2001, 2002), "effect": "add", "sd": 1}}},
            "multiply",
        ),
        (
            {"priors": PRIORS | {"growth[male, k over female]": bs.Normal(mean=1, sd=1)}},
            "not above 0",
        ),
        ({"priors": {"growth[female, t1]": 1}}, "unknown prior"),
        ({"initial_catch": {}}, "no initial catch above zero"),
        ({"deviations": False}, "no deviations for 'deviations_sum_to_zero'"),
        (
            {"length_bins": {"first": 20, "last": 340, "width": 40}},
            "edges that the population lacks",
        ),
        ({"f_measure": "apical"}, "f_ages has no effect"),
        ({"starting_values": {"R1": 3}}, "starting_values: unknown parameter"),
        ({"plus_age": 9, "female": FEMALE | {"mortality": 0.2}}, "each true age from 0 to 9"),
    ],
)
def test_an_unsound_option_is_explained(model, changes, named):
    with pytest.raises(bs.InputError, match=named):
        rich(data=model.data, **changes)


@pytest.mark.parametrize(
    ("table", "column", "value", "named"),
    [
        ("discards", "value", 1.5, "more than the whole"),
        ("discards", "fleet", "survey", "unknown fleet 'survey'"),
        ("discards", "year", 1990, "discards for 1990, outside"),
        ("mean_sizes", "measure", "girth", "is not length or weight"),
        ("ages", "ageing_error", "expert", "unknown ageing error 'expert'"),
        ("ages", "max_length", 100, "not above min_length"),
        ("lengths", "timing", 7, "past the end of the year"),
    ],
)
def test_an_unsound_table_is_explained(table, column, value, named):
    given = tables()
    with pytest.raises(bs.InputError, match=named):
        bs.read_sampled_stock(**given | {table: given[table].assign(**{column: value})})
