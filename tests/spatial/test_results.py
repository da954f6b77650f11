"""A spatial fit's tables, checks, plots and report, from draws near a known truth."""

import copy
import html
import re

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose

import bayes_shark as bs
from bayes_shark.models.spatial import data_fits
from tests.spatial import cases
from tests.spatial.near import cut, fit_near


@pytest.fixture(scope="module")
def shared(two_regions):
    return fit_near(two_regions.model, two_regions.truth, size=400)


@pytest.fixture
def fit(shared):
    own = copy.copy(shared)
    own.analyses, own._refits = {}, {}
    yield own
    pyplot.close("all")


def test_the_bundled_data_are_those_of_the_script(two_regions):
    bundled, made = bs.load_spec("two-regions").model().data, two_regions.data
    assert_allclose(bundled.catch["catch"], made.catch["catch"], atol=0.5)
    assert_allclose(bundled.lengths.counts, made.lengths.counts)
    assert bundled.recaptures.equals(made.recaptures)


def test_the_north_pacific_example_has_the_papers_frame_and_catches(simulator):
    spec = bs.load_spec("north-pacific-spatial")
    model = spec.model()
    data, deviates = model.data, model._setup.fishing.effort_sd > 0
    assert (len(data.regions), len(data.fleets), data.periods) == (4, 25, 128)
    japanese = data.catch["fleet"].str.startswith("JP")
    assert (deviates[japanese].sum(), deviates[~japanese].sum()) == (788, 984)
    assert "SIMULATED" in model.title
    published = pd.read_csv(simulator["HERE"] / "north_pacific_2009_catch.csv", index_col="year")
    driftnets = data.catch[data.catch["fleet"].str.startswith("DF")]
    assert_allclose(driftnets["catch"].sum(), published["driftnet"].sum(), rtol=0.05)


def test_its_scenarios_have_the_weights_of_the_papers_runs():
    """Table 5: a penalty p is an SD of 1/√(2p), which falls with effort if p is negative."""
    study = bs.load_spec("north-pacific-spatial").study()
    runs = {"base": (-50, -10, 50, 50), "J": (1, 1, 500, 500), "K": (5, 5, 250, 250)}
    for name, (*penalties, japanese, others) in (runs | {"L": (5, -50, 250, 50)}).items():
        setup = study._model_of(next(run for run in study._runs if run.name == name))._setup
        fleets, samples = setup.fishing.records["fleet"], setup.sizes["length"]
        for start, p, size in zip(("JP", "DF"), penalties, (japanese, others), strict=True):
            own = fleets.str.startswith(start)
            weight = p if p > 0 else -p * np.sqrt(0.01 + setup.fishing.effort[own])
            assert_allclose(setup.fishing.effort_sd[own], (2 * weight) ** -0.5, rtol=0.02)
            assert_allclose(samples.size[samples.samples["fleet"].str.startswith(start)], size)
        assert not setup.fishing.effort_sd[fleets.str.startswith("Cp")].any()


def test_a_catch_rate_is_the_effort_weighted_geometric_mean_of_its_seasons():
    model = cases.full()
    records, index = model.data.catch, model.stock.index.set_index(["index", "year"])["value"]
    assert "cryptic" not in model.stock.indices
    for (fleet, year), value in index.items():
        own = records.query(f"fleet == {fleet!r} and year == {year} and catch > 0").dropna()
        rates = np.log(own["catch"] / own["effort"])
        assert value == pytest.approx(np.exp(np.average(rates, weights=own["effort"])))


@pytest.mark.slow
@pytest.mark.parametrize("errors", ["normal", "robust"])
def test_catch_rates_scatter_about_their_fit_by_their_stated_error(two_regions, errors):
    model = two_regions.model.replace(
        data=two_regions.data.without("tags"), tags={}, effort_errors=errors
    )
    given = {item.name: two_regions.truth[item.name] for item in model._parameters}
    made = model.simulate(given, seed=0)
    sd, scores = fit_near(made.model, made.truth, 1, 0).draws("index_sd")[0], []
    for seed in range(25):
        made = model.simulate(given, seed=seed)
        expected = made.truth["catch_fit"] * np.exp(-made.truth["effort_deviation"])
        scores += [np.log(made.model.stock.index["value"] / model._catch_rates.of(expected)) / sd]
    assert abs(np.mean(scores)) < 0.1
    assert np.std(scores) == pytest.approx(1, abs=0.07)


def test_the_regional_table_has_each_regions_own_numbers(fit, two_regions):
    table = fit.table("regional_trajectories").set_index(["quantity", "region", "year"])["median"]
    for name in ("biomass", "ssb", "ssb_unfished", "recruits", "f"):
        truth = two_regions.truth[f"{name}_by_region"]
        assert_allclose(table.xs(name).unstack("region")[["North", "South"]], truth, rtol=0.03)
    total = fit.trajectories().query("quantity == 'ssb'")["median"]
    assert_allclose(table.xs("ssb").groupby("year").sum(), total, rtol=0.01)


def test_movement_is_the_share_that_crosses_each_way(fit):
    """With two regions, implicit movement takes ν / (1 + ν + ν back)."""
    table = fit.table("seasonal_movement").set_index(["from", "to", "season"])["median"]
    assert table["North", "South", 3] == pytest.approx(0.25 / 1.28, rel=0.01)
    assert table["South", "North", 1] == pytest.approx(0.2 / 1.25, rel=0.01)


def test_management_quantities_and_their_probabilities(fit, two_regions):
    table, truth = fit.table("management").set_index("quantity")["median"], two_regions.truth
    assert table["msy"] == pytest.approx(truth["msy"], rel=0.02)
    ratio = truth["ssb_at_current_f"] / truth["ssb_msy"]
    assert table["ssb_ssbmsy_at_current_f"] == pytest.approx(ratio, rel=0.02)
    chances = fit.table("current_status").set_index("quantity")
    for name in ("ssb_ssbmsy_current", "b_bmsy_current"):
        assert chances.loc[name, "overfished"] == np.mean(fit.draws(name) < 1)
        assert chances.loc[name, "overfishing"] == np.mean(fit.draws("f_fmsy_current") > 1)


def test_the_catch_is_in_tonnes_and_includes_the_unreported_fleet(fit, two_regions):
    table = fit.table("catch_by_fleet").pivot(index="year", columns="fleet", values="value")
    truth = two_regions.truth["catch_by_fleet"]
    assert_allclose(table[list(fit.model.data.fleets)], truth, rtol=0.03)
    assert table["South unreported"].min() > 0


def test_the_tag_tables_count_each_return_once(fit):
    data = fit.model.data
    found = data.recaptures.merge(data.tag_groups, on="group", suffixes=("", "_released"))
    at_liberty = 4 * (found["year"] - found["year_released"]) + found["season"] - 2
    assert fit.table("tag_returns")["observed"].sum() == found["recaptured"].sum()
    routes = fit.table("tag_routes").groupby(["from", "to"])[["observed", "expected"]].sum()
    crossed = (found["region"] == "North") & found["fleet"].str.startswith("South")
    assert (
        routes["observed"]["North", "South"]
        == found["recaptured"][crossed & (at_liberty < 8)].sum()
    )
    assert_allclose(routes["expected"], routes["observed"], rtol=0.35)


def test_mean_lengths_scatter_by_their_standard_errors(fit):
    table = fit.table("mean_lengths_by_season")
    assert ((table["observed"] - table["median"]) / table["se"]).std() == pytest.approx(1, abs=0.3)
    sums = fit.table("lengths_by_fleet").groupby("fleet")[["observed", "median"]].sum()
    assert_allclose(sums, 1, atol=0.02)


def verdicts(checks):
    return {check.check: check.verdict for check in checks}


def test_the_checks_of_catches_and_tags_pass_at_the_truth_and_warn_away_from_it(fit, two_regions):
    model, truth = two_regions.model, two_regions.truth
    assert {"catch_fit_p": "pass", "tag_fit_p": "pass"}.items() <= verdicts(
        data_fits.checks(fit_near(model, truth, spread=0.002))
    ).items()
    wrong = truth | {"movement_rate": truth["movement_rate"] / 10, "R0": 2 * truth["R0"]}
    found = verdicts(data_fits.checks(fit_near(model, wrong)))
    assert (found["catch_fit_p"], found["tag_fit_p"]) == ("warn", "warn")


def test_movement_that_is_as_wide_as_its_prior_is_flagged(fit, two_regions):
    assert verdicts(fit._movement_checks()) == {"movement_from_prior": "pass"}
    narrow = {"movement_rate": bs.LogNormal(median=0.1, cv=0.01)}
    other = fit_near(two_regions.model.replace(priors=narrow), two_regions.truth)
    assert verdicts(other._movement_checks()) == {"movement_from_prior": "warn"}


def test_peels_hindcasts_and_jackknives_run_on_the_catch_rates(fit, two_regions, monkeypatch):
    """Every refit is at the truth, so none revises the stock."""

    def refit(model, name):
        return fit_near(model, cut(two_regions.truth, fit.model, model), size=400)

    monkeypatch.setattr(fit, "_refit", refit)
    assert abs(fit.retrospective(peels=1, progress=False).rho["ssb"]) < 0.01
    forecasts = fit.hindcast(peels=1, progress=False).predictions
    assert set(forecasts["index"]) == set(fit.model.stock.indices)
    fitted = fit.table("index_fits").query("year == 2022").set_index("index")
    assert_allclose(forecasts["median"], fitted["median"][forecasts["index"]], rtol=0.2)
    assert "North gillnet" not in fit.model.without_index("North gillnet").stock.indices


@pytest.mark.slow
def test_a_saved_fit_gives_the_same_tables_and_a_report_in_words(fit, tmp_path):
    fit.project(years=3, catch=200, safe_years=3)
    loaded = bs.load_fit(fit.save(tmp_path / "fit.nc"))
    for name in [*fit._makers(), "projection"]:
        pd.testing.assert_frame_equal(loaded.table(name), fit.table(name))
    page = html.unescape(loaded.report(tmp_path / "report.html").read_text(encoding="utf-8"))
    for words in ("Summary for managers", "Regions and movement", "Fits to the tags"):
        assert words in page
    assert "South unreported is inferred from effort alone" in page
    assert not re.search("spawning output|pups\\)", page, re.I)


def test_plots_choose_fleets_and_refuse_what_the_model_lacks(fit):
    titles = [panel.get_title() for panel in fit.plot.effort_deviations("North gillnet").axes]
    assert titles == ["North gillnet"]
    assert len(fit.plot.regions("ssb").axes) == 2
    with pytest.raises(bs.InputError, match="no weights"):
        fit.plot.weights()
    with pytest.raises(bs.InputError, match="North gillnet"):
        fit.plot.catchability("North gilnet")


def test_every_option_at_once_has_every_table():
    made = cases.full(recruitments=4).simulate({"R0": 200}, seed=1)
    tables = fit_near(made.model, made.truth, size=4).tables()
    assert {"weights_by_fleet", "mean_weights_by_season", "tag_routes"} <= set(tables)
    assert tables["trajectories"]["year"].dtype.kind == "i"
    for name in ("management", "regional_trajectories", "index_fits", "mean_weights_by_season"):
        assert np.isfinite(tables[name]["median"]).all(), name


def test_an_extension_sees_the_regions_and_is_checked(two_regions):
    def survey(m):
        import pymc as pm

        pm.Normal("northern_survey", m["biomass_by_region"][-1, 0], 50, observed=5000)

    fit = fit_near(two_regions.model.extend(survey), two_regions.truth, size=100)
    assert fit.check().set_index("check").loc["added_data_p[northern_survey]", "verdict"] == "warn"


@pytest.mark.slow
def test_an_ensemble_pools_status_and_projects_each_member_by_its_own_stock(fit, two_regions):
    larger = two_regions.truth | {"R0": 450, "q": two_regions.truth["q"] / 1.5}
    other = fit_near(two_regions.model, larger, size=400)
    ensemble = bs.Ensemble({"a": fit, "b": other})
    assert np.mean(ensemble.draws("msy") > 1.25 * two_regions.truth["msy"]) == pytest.approx(
        0.5, abs=0.02
    )
    future = ensemble.project(years=1, catch=100, safe_years=1).trajectories
    first = future.query("quantity == 'ssb'").iloc[0]
    assert first["upper"] / first["lower"] > 1.5
