"""Fitting, and what is done with a fit. All data here are simulated.

The quick tests compile two graphs: the fixture's, and that of ``simple()``. Catch-only fits compile
nothing.
"""

import warnings

import numpy as np
import pytest
from matplotlib import pyplot
from scipy import integrate, stats

import bayes_shark as bs
from bayes_shark.inference.drawn import Drawn
from bayes_shark.inference.posterior import Posterior
from bayes_shark.inputs.sampled_stock import SampledStock
from bayes_shark.inputs.stock import Stock
from bayes_shark.models.age_structured.draws import values_of
from tests.age_structured import published
from tests.age_structured.cases import (
    FEMALE,
    SELECTIVITY,
    derived,
    full,
    one_draw,
    simple,
    stock_of,
)

FIXED = SELECTIVITY | {
    "longline": {"curve": "logistic", "female": {"scale": 0.7}},
    "gillnet": {
        "curve": "double_logistic",
        "rise": 80,
        "rise_slope": 0.1,
        "fall": 150,
        "fall_slope": 0.1,
    },
    "sport": "longline",
    "survey": "longline",
}


def laplace(model, **sampler):
    with pytest.warns(bs.AssessmentWarning, match="Laplace approximation"):
        return model.fit(method="laplace", seed=1, progress=False, **{"draws": 25} | sampler)


def from_catch(model, draws=25):
    with pytest.warns(bs.AssessmentWarning):
        return model.without_index("cpue").fit(seed=1, draws=draws)


@pytest.fixture(scope="module")
def simulation():
    options = {"length_weight": 10, "extra_variance": False, "initial_catch": {}, "index_df": None}
    model = full(selectivity=FIXED, priors={"steepness": 0.7}, **options)
    truth = {"R0": 500, "selectivity": [140, 50]}
    return model.simulate(truth, seed=3)


@pytest.fixture(scope="module")
def fit(simulation):
    return laplace(simulation.model)


@pytest.mark.slow
def test_the_fit_recovers_simulated_selectivity_and_has_the_promised_summary(simulation, fit):
    table = fit.summary()
    assert {"R0", "ssb0", "ssb_msy", "msy", "depletion", "ssb_ssbmsy", "f_fmsy"} <= set(table.index)
    assert any("lengths are simulated" in note for note in simulation.data.notes)
    for name, true in {
        "selectivity[longline, inflection]": 140,
        "selectivity[longline, width]": 50,
    }.items():
        assert abs(table.loc[name, "median"] - true) < 3 * table.loc[name, "sd"] < 20


def test_a_simulation_takes_a_given_value_for_a_fixed_parameter():
    model = simple(min_se=0, observation_error="fixed", fixed_se=1e-6, extra_variance=True)
    made = model.simulate({"R0": 600, "steepness": 0.9, "q": 2}, seed=1)
    expected = stock_of(model, one_draw(model, R0=600, steepness=0.9)).abundance[0]
    np.testing.assert_allclose(made.data.index["value"], 2 * expected, rtol=1e-5)


@pytest.mark.slow
def test_a_saved_fit_gives_the_same_tables(fit, tmp_path):
    again = bs.load_fit(fit.save(tmp_path / "fit.nc"))
    assert again.model == fit.model
    for name in ("management", "selectivity", "length_fits", "catch_by_fleet", "stock_recruit"):
        assert again.table(name).equals(fit.table(name))


@pytest.mark.slow
def test_rerunning_the_kept_draws_gives_the_same_stock(fit):
    stock = stock_of(fit.model, values_of(fit))
    ssb = stock.life.pups(stock.numbers)
    np.testing.assert_allclose(ssb, fit.draws("ssb"), rtol=1e-10)
    tonnes = fit.table("catch_by_fleet").groupby("year")["value"].sum()
    np.testing.assert_allclose(tonnes, np.median(fit.draws("catch"), axis=0), rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "selectivity",
        "lengths",
        "mean_lengths",
        "recruitment",
        "yield_curve",
        "fishery_impact",
        "f_by_fleet",
    ],
)
@pytest.mark.slow
def test_each_plot_is_marked_as_an_approximation(fit, name):
    figure = getattr(fit.plot, name)().figure
    assert "Laplace approximation" in [text.get_text() for text in figure.texts]
    pyplot.close(figure)


@pytest.mark.slow
def test_the_yield_curve_peaks_at_msy(fit):
    curve = fit.draws("equilibrium_yield")
    np.testing.assert_allclose(curve.max(axis=1), fit.draws("msy"))
    np.testing.assert_allclose(fit.draws("equilibrium_depletion")[:, 0], 1)


def test_a_projected_year_is_the_year_that_the_model_would_compute():
    model = simple(
        deviations=True, priors={"steepness": 0.6, "R0": bs.LogNormal(median=900, cv=0.1)}
    )
    peel = from_catch(model.through(2014))
    dynamics, z = peel._dynamics((2012, 2014)), np.linspace(-2, 2, 100)
    state, _ = dynamics.start(0.0, True)
    after, taken, f, short = dynamics.advance(state, 0.3 * z, catch=900.0)
    values = values_of(peel)
    values["deviation_z"] = np.column_stack([values["deviation_z"], z])
    np.testing.assert_allclose(after, stock_of(model, values).survivors, rtol=1e-6)
    np.testing.assert_allclose(taken, 900, rtol=1e-6)
    assert not short.any()
    assert dynamics.advance(state, 0 * z, catch=1e9)[3].all()
    np.testing.assert_allclose(dynamics.advance(state, 0.3 * z, f=f)[0], after)


@pytest.mark.slow
def test_the_seven_scenarios_and_the_long_run_at_fmsy(fit):
    multiples = [0.8, 1, 1.2]
    projection = fit.project(
        100,
        catch_multiples=multiples,
        f_multiples=multiples,
        fmsy_multiples=1,
        status_quo=(2015, 2015),
        process_error=False,
    )
    last = projection.trajectories.query("year == year.max()").set_index(["policy", "quantity"])
    assert len(projection.kobe_matrix()) == 8
    assert last.loc[("no catch", "depletion"), "median"] == pytest.approx(1, abs=1e-4)
    assert last.loc[("1 × Fmsy", "ssb_ssbmsy"), "median"] == pytest.approx(1, abs=1e-3)
    assert last.loc[("1 × Fmsy", "catch"), "median"] == pytest.approx(
        np.median(fit.draws("msy")), rel=1e-3
    )


@pytest.mark.slow
def test_an_ensemble_of_unlike_structures_projects_as_its_members_do(fit):
    members = {
        "two sexes": fit,
        "one": from_catch(simple(recruitment="low_fecundity", priors={}), 500),
    }
    with pytest.warns(bs.AssessmentWarning):
        ensemble = bs.Ensemble(members)
    policy = {"catch": 2500, "process_error": False}
    for result in (
        lambda item: item.status().tail(15),
        lambda item: item.project(5, **policy).kobe_matrix(),
    ):
        mean = sum(map(result, members.values())) / 2
        np.testing.assert_allclose(result(ensemble), mean, atol=0.01)


@pytest.mark.slow
def test_a_hindcast_without_deviations_is_the_fit_of_the_longer_model():
    model = simple()
    peel = laplace(model.through(2014))
    seen = peel._next_seen(model, np.array([24]), np.random.default_rng(0))
    expected = stock_of(model, one_draw(model, R0=peel.draws("R0")[0])).abundance[0, 24]
    assert seen[0, 0] == pytest.approx(expected, rel=1e-12)


@pytest.mark.slow
def test_retrospective_hindcast_and_jackknife_run_with_lengths(simulation):
    fit = laplace(simulation.model, draws=10)
    assert fit.retrospective(1, progress=False).rho.abs().max() < 1
    assert len(fit.hindcast(1, progress=False).predictions.dropna()) == 3
    assert fit.jackknife(progress=False).status["converged"].all()


def index_log_likelihood(model, sizes):
    """For each R0, at the best q. With one SD for all years, integrating q out adds a constant."""
    values = {name: np.repeat(item, len(sizes), axis=0) for name, item in one_draw(model).items()}
    stock, observed = stock_of(model, values | {"R0": sizes}), model._observations
    gaps = np.log(observed.value / stock.abundance)
    each = stats.norm.logpdf(gaps, gaps.mean(axis=1, keepdims=True), observed.known_variance**0.5)
    return (each - np.log(observed.value)).sum(axis=1) + stock.log_penalty


@pytest.mark.slow
def test_the_profile_of_one_parameter_is_its_likelihood():
    fit, sizes = laplace(simple()), [800.0, 1000.0, 2000.0]
    table = fit.profile(sizes).table.pivot(index="R0", columns="component", values="value")
    for size in sizes:
        best = index_log_likelihood(fit.model, np.array([size]))[0]
        assert table.loc[size, "index cpue"] == pytest.approx(-best, abs=1e-4)


@pytest.mark.slow
def test_the_profile_has_every_component_and_disfavours_a_small_stock(fit):
    profile = fit.profile(points=4)
    table = profile.table.pivot(index="R0", columns="component", values="value")
    assert {"index survey", "lengths gillnet", "recruitment"} <= set(table)
    assert profile.table["converged"].all()
    np.testing.assert_allclose(table.drop(columns="total").sum(axis=1), table["total"])
    assert table["total"].to_numpy().argmax() == 0
    pyplot.close(profile.plot().figure)


@pytest.mark.slow
@pytest.mark.parametrize("initial_catch", [0, 3000])
def test_nuts_agrees_with_quadrature(initial_catch):
    priors = {"steepness": 0.6, "R0": bs.LogNormal(median=1000, sigma=0.5)}
    model = simple(priors=priors, initial_catch={"longline": initial_catch})
    log_r0 = np.linspace(np.log(100), np.log(8000), 6000)
    prior = stats.norm.logpdf(log_r0, np.log(1000), 0.5)
    density = np.exp(index_log_likelihood(model, np.exp(log_r0)) + prior)
    mean = integrate.trapezoid(log_r0 * density) / integrate.trapezoid(density)
    sd = np.sqrt(integrate.trapezoid((log_r0 - mean) ** 2 * density) / integrate.trapezoid(density))
    draws = np.log(model.fit(seed=1, draws=500, tune=300, progress=False).draws("R0"))
    assert draws.mean() == pytest.approx(mean, abs=0.15 * sd)
    assert draws.std() == pytest.approx(sd, rel=0.15)


@pytest.mark.slow
def test_a_stock_that_fits_best_where_it_barely_sustains_its_initial_catch_has_a_mode():
    """The density of R0 peaks within 1% of the wall, but most of the probability is above it."""
    data = simple().data.with_index_values(np.linspace(1, 1.9, 25))
    priors = {"steepness": 0.6, "R0": bs.LogNormal(median=1000, sigma=0.5)}
    model = simple(data=data, priors=priors, initial_catch={"longline": 5000}, min_se=0.5)
    sizes = np.geomspace(500, 10_000, 20_000)
    density = np.exp(index_log_likelihood(model, sizes) + priors["R0"].logpdf(sizes)) * sizes
    assert sizes[density.argmax()] < 1.01 * sizes[np.flatnonzero(density)[0]]
    fit = laplace(model, draws=250)
    assert fit.sampling["mode_found"]
    assert fit.sampling["impossible_share"] == 0
    below = np.interp(np.median(fit.draws("R0")), sizes, np.cumsum(density) / density.sum())
    assert 0.25 < below < 0.75


@pytest.mark.parametrize(
    "moving_wall",
    [pytest.param(False, marks=pytest.mark.slow), pytest.param(True, marks=pytest.mark.long)],
)
def test_the_compiled_gradient_agrees_with_finite_differences(simulation, moving_wall):
    model = simulation.model
    if moving_wall:  # The least R0 is then sought at every step, over two fleets' shares of F.
        known = {"curve": "logistic", "inflection": 130, "width": 40}
        options = {"selectivity": FIXED | {"longline": known}, "index_df": None, "initial_f": None}
        initial = {"longline": 3000, "gillnet": 60}
        data = SampledStock(Stock(model.data.catch, model.data.index))
        model = full(data=data, initial_catch=initial, deviations=False, **options)
    posterior = Posterior(model.build())
    point = posterior.centre() - 0.3 * moving_wall + 0.01
    assert np.isfinite(posterior(point)[0])
    steps = 1e-5 * np.eye(posterior.size)
    slopes = [(posterior(point + step)[0] - posterior(point - step)[0]) / 2e-5 for step in steps]
    np.testing.assert_allclose(posterior(point)[1], slopes, rtol=1e-4, atol=1e-4)


def test_with_catch_alone_the_prior_comes_back_less_the_stocks_that_collapse():
    prior = bs.LogNormal(median=300, sigma=0.5)
    model = simple(priors={"steepness": 1.0, "R0": prior}).without_index("cpue")
    with pytest.warns(bs.AssessmentWarning, match="catch-only"):
        draws = model.fit(seed=1, draws=200).draws("R0")
    below = prior.cdf(draws.min())
    assert stock_of(model, one_draw(model, R0=0.98 * draws.min())).log_penalty < 0
    assert stats.kstest((prior.cdf(draws) - below) / (1 - below), "uniform").pvalue > 0.01
    with pytest.raises(bs.InputError, match="Raise R0"):
        model.simulate({"R0": 5})


def test_a_steepness_fit_gives_the_priors():
    with warnings.catch_warnings(action="ignore", category=bs.AssessmentWarning):
        source = bs.load_spec("north-pacific-steepness").model().fit(seed=1, draws=100)
        priors = {name: source.to_prior(name) for name in ("steepness", "s_frac", "beta", "M")}
    for recruitment, names in (
        ("beverton_holt", ["steepness"]),
        ("low_fecundity", ["s_frac", "beta"]),
    ):
        chosen = {name: priors[name] for name in (*names, "M")}
        model = simple(recruitment=recruitment, priors=chosen)
        assert from_catch(model).summary().loc[list(chosen), "sd"].gt(0).all()


def test_m_scales_the_whole_schedule():
    model = simple()
    doubled = FEMALE | {"mortality": [2 * rate for rate in FEMALE["mortality"]]}
    twice = model.replace(priors={"M": 2 * model.priors_in_force["M"].value})
    ours, theirs = (
        derived(item, one_draw(item, R0=9000)) for item in (twice, simple(female=doubled))
    )
    assert ours["msy"] == pytest.approx(theirs["msy"])


@pytest.mark.slow
def test_the_2015_mode_is_stock_synthesis_within_its_sd(shared_data):
    run = published.blue_shark(shared_data, estimate=True)
    for name, ours in published.at_mode(run.model).items():
        theirs, sd = run.results[name]
        assert ours == pytest.approx(theirs, abs=sd)


@pytest.mark.slow
def test_lengths_can_be_drawn_from_the_graph(fit):
    values = {name: np.repeat(item[:1], 400, axis=0) for name, item in values_of(fit).items()}
    drawn = Drawn(fit.model.build(), values, np.random.default_rng(0))
    dims, lengths = drawn.groups(only=["lengths"]).posterior_predictive["lengths"]
    assert dims == ("length_sample", "length_row", "length_bin")
    np.testing.assert_allclose(lengths.mean(axis=0), drawn["length_fit"][0], atol=0.006)


@pytest.mark.slow
def test_the_report_has_every_section(fit, tmp_path):
    page = fit.report(tmp_path / "report.html").read_text(encoding="utf-8")
    for title in ("Stock status", "Fits to the lengths", "Fishing", "Recruitment", "Laplace"):
        assert title in page


@pytest.mark.long
def test_intervals_cover_the_truth_behind_simulated_data():
    """Truths come from the priors, so each one's rank among the draws is uniform."""
    priors = {
        "R0": bs.LogNormal(median=1200, cv=0.25),
        "steepness": bs.Beta(mean=0.6, sd=0.08, lower=0.2, upper=1),
    }
    model, ranks = simple(deviations=True, priors=priors), []
    for seed in range(30):
        simulated = model.simulate(seed=seed)
        with pytest.warns(bs.AssessmentWarning, match="not converged"):
            fit = simulated.model.fit(seed=seed, chains=1, draws=200, tune=200, progress=False)
        truth = simulated.truth
        ranks.append(
            [
                np.mean(fit.draws("msy") < truth["msy"]),
                np.mean(fit.draws("depletion")[:, -1] < truth["depletion"][-1]),
            ]
        )
    for column in np.transpose(ranks):
        assert stats.kstest(column, "uniform").pvalue > 0.005
