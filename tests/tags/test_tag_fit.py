import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from bayes_shark.errors import AssessmentWarning, InputError
from bayes_shark.inputs.tags import read_tags
from bayes_shark.models.fitting import fit_model
from bayes_shark.models.loading import load_fit
from bayes_shark.models.tag_recovery.model import TagRecovery
from bayes_shark.priors import Beta, HalfNormal, LogNormal
from bayes_shark.spec import load_spec


def quick(model):
    settings = {"seed": 1, "chains": 1, "draws": 400, "tune": 250, "thin": 1, "retries": 0}
    return fit_model(model, model._sampler(settings), False, prior=False)


def verdicts(fit):
    return fit.check().set_index("check")["verdict"]


def test_the_fit_finds_the_truth(fit, simulated):
    assert fit.converged
    assert set(verdicts(fit)) == {"pass", "info"}
    for name in ("movement", "f", "overdispersion"):
        draws = fit.draws(name)
        assert np.all(abs(draws.mean(axis=0) - simulated.truth[name]) <= 3.5 * draws.std(axis=0))
    assert {"movement[A, B]", "overdispersion", "f[2007, C]"} <= set(fit.summary().index)
    np.testing.assert_allclose(fit.movement().sum(axis=1), 1)
    assert fit.movement().loc["A", "C"] == 0
    assert "Do not rely" not in repr(fit)


def test_the_tables_agree_with_each_other_and_the_data(fit):
    recovered = fit.model.data.recoveries
    for name in ("recoveries_by_year", "recoveries_by_liberty", "recoveries_by_route"):
        table = fit.table(name)
        assert table["observed"].sum() == recovered["recovered"].sum()
        assert table["expected"].sum() == pytest.approx(table["observed"].sum(), rel=0.03)
    route = fit.table("recoveries_by_route").set_index(["release_region", "region"])["observed"]
    wanted = recovered.groupby(["release_region", "region"])["recovered"].sum()
    assert route[route > 0].to_dict() == wanted.to_dict()
    regional = fit.table("fishing_mortality").set_index(["year", "region"])
    summed = fit.table("fishery_mortality").groupby(["year", "region"])["mean"].sum()
    np.testing.assert_allclose(summed, regional["mean"][summed.index], rtol=1e-5)
    above = (fit.draws("f[2005, A]") > 0.2).mean()
    assert fit.probability_f_exceeds().loc[2005, "A"] == above
    assert regional.loc[(2005, "A"), "p_above_reference"] == above
    assert fit.probability_f_exceeds(1e-9).loc[2005].tolist() == [1, 1, 1]


def test_a_saved_fit_gives_the_same_tables_and_a_report(fit, tmp_path):
    loaded = load_fit(fit.save(tmp_path / "fit.nc"))
    assert loaded.model == fit.model
    for name, table in fit.tables().items():
        pd.testing.assert_frame_equal(loaded.table(name), table, check_dtype=False)
    page = loaded.report(tmp_path / "report.html").read_text(encoding="utf-8")
    assert "The recoveries are simulated" in page
    assert "Fit to the recoveries" in page


def test_plots_draw_the_tables_on_given_axes(fit):
    ax = Figure().add_subplot()
    fit.plot.fishing_mortality("B", ax=ax)
    wanted = fit.table("fishing_mortality").query("region == 'B'")["median"]
    np.testing.assert_allclose(ax.lines[0].get_ydata(), wanted)
    with pytest.raises(InputError, match="Did you mean 'sport'"):
        fit.plot.recoveries("sprot")


def test_the_check_says_when_reporting_and_f_are_confounded(study, truth):
    priors = {"reporting_rate": Beta(alpha=2, beta=2), "shedding": LogNormal(median=0.1, cv=0.5)}
    found = verdicts(quick(study(priors=priors).simulate(truth, seed=1).model))
    # The lowest rate: a high one is partly measured by the recoveries and its ceiling of 1.
    assert found["reporting_rate[fleet 2000-2003] apart from F"] == "warn"
    assert found["M apart from shedding"] == "warn"


@pytest.mark.slow
def test_known_mortality_separates_reporting_from_f():
    releases = pd.DataFrame({"year": [2000, 2001], "region": "all", "released": 5000})
    none = {"release_year": 2000, "release_region": "all", "year": 2009, "region": "all"}
    priors = {"M": 0.1, "effort_sd": 0, "reporting_rate": Beta(alpha=1, beta=1)}
    data = read_tags(releases, pd.DataFrame([none | {"recovered": 0}]))
    model = TagRecovery(data, priors=priors, family="poisson")
    fit = quick(model.simulate({"q": 0.3, "reporting_rate": 0.4}, seed=1).model)
    assert verdicts(fit)["reporting_rate[all] apart from F"] == "pass"
    assert fit.draws("reporting_rate").mean() == pytest.approx(0.4, abs=0.03)
    assert fit.summary().loc["overdispersion", "mean"] == 1


def test_the_check_says_when_a_movement_rate_is_only_its_prior():
    """No tag is ever in B, so nothing is learnt of where its fish go."""
    releases = pd.DataFrame({"year": [2000], "region": "A", "released": 2000})
    none = {"release_year": 2000, "release_region": "A", "year": 2005, "region": "A"}
    data = read_tags(releases, pd.DataFrame([none | {"recovered": 0}]), regions=["A", "B"])
    model = TagRecovery(data, neighbours={"A": [], "B": ["A"]})
    fit = quick(model.simulate({"q": 0.1}, seed=1).model)
    found = verdicts(fit)
    assert (found["movement[B, A]"], found["tags_at_liberty"]) == ("warn", "warn")
    assert fit.draws("movement[B, A]").std() == pytest.approx(12**-0.5, rel=0.15)


def test_the_checks_notice_tags_that_do_not_mix(simulated):
    data, found = simulated.data, simulated.data.recoveries
    fresh = found["year"] == found["release_year"]
    heavy = data._with_simulated(found.assign(recovered=found["recovered"] * (1 + 2 * fresh)))
    model = simulated.model.replace(data=heavy)
    assert verdicts(quick(model))["recoveries_by_liberty"] == "warn"
    mixed = verdicts(quick(model.replace(mixing_years=1)))
    assert (mixed["recoveries_by_liberty"], mixed["removed_while_mixing"]) == ("pass", "warn")


@pytest.mark.long
def test_the_real_totals_inform_f_in_the_northwest_but_not_movement(tmp_path):
    """Short chains serve here. The default ones must converge, in tests/released."""
    brief = {"seed": 1, "chains": 2, "thin": 2, "retries": 0, "progress": False}
    with pytest.warns(AssessmentWarning) as caught:
        fit = load_spec("north-atlantic-tags").model().fit(**brief)
    assert any("are totals" in str(item.message) for item in caught)
    low, high = np.quantile(fit.draws("f[2000, NW]"), [0.025, 0.975])
    assert 0.04 < low < 0.100 < high < 0.2
    assert verdicts(fit)["movement[NW, SW]"] == "warn"
    page = fit.report(tmp_path / "report.html").read_text(encoding="utf-8")
    assert "they say little about movement" in page
    assert "Do not rely on F in 'SW', 'NE', 'SE':" in repr(fit)
    with pytest.raises(InputError, match="no time at liberty"):
        fit.plot.time_at_liberty()


@pytest.mark.slow
def test_sablefish_converge_on_default_settings(shared_data):
    folder = shared_data / "sablefish_tags"
    with pytest.warns(AssessmentWarning, match="catch stands in for effort"):
        data = read_tags(
            folder / "releases.csv", folder / "recoveries.csv", effort=folder / "catch.csv"
        )
    model = TagRecovery(
        data,
        mixing_years=1,
        max_years_at_liberty=14,
        reporting_groups={"all": data.regions},
        reporting_changes=[2010, 2013, 2020],
        priors={"reporting_rate": Beta(alpha=2, beta=2), "effort_sd": HalfNormal(sigma=1)},
    )
    with pytest.warns(AssessmentWarning, match="Only 499 tags came back in their year of release"):
        fit = model.fit(seed=1, progress=False)
    assert fit.converged
    checks = ["recoveries_by_year", "recoveries_by_liberty", "recoveries_by_route"]
    assert verdicts(fit)[checks].tolist() == ["pass", "pass", "warn"]


@pytest.mark.long
def test_intervals_cover_the_truth_at_the_thesis_size():
    """The bounds are about three standard errors for 16 replicates of correlated values."""
    from benchmarks.tags import coverage

    table = coverage(16)
    assert table.loc["movement", 0.95] > 0.87
    assert 0.33 < table.loc["movement", 0.5] < 0.67
    assert 0.91 < table.loc["f", 0.95] < 0.98
    assert 0.44 < table.loc["f", 0.5] < 0.56
    assert table.loc["overdispersion", 0.95] >= 13 / 16
