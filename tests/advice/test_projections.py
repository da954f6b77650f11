import numpy as np
import pandas as pd
import pytest

import bayes_shark as bs
from bayes_shark.analysis.policies import deviations


def known_stock(depletion, r=0.296, **priors):
    """A stock of K = 1000 in equilibrium at ``depletion``, with nothing uncertain."""
    catch = pd.DataFrame({"year": [2001, 2002], "catch": 1000 * r * depletion * (1 - depletion)})
    priors = {"K": 1000, "r": r, "initial_depletion": depletion, **priors}
    model = bs.SurplusProduction(
        bs.read_stock(catch), priors=priors, process_error="process_sd" in priors
    )
    with pytest.warns(bs.AssessmentWarning, match="catch-only"):
        return model.fit(seed=1)


def medians(projection, policy, quantity):
    table = projection.trajectories
    rows = table[(table["policy"] == policy) & (table["quantity"] == quantity)]
    return rows.set_index("year")["median"]


def test_table_9_of_kleiber_et_al_2009():
    published = {
        5: [0.79, 0.68, 0.58, 0.49, 0.41, 0.33],
        10: [0.82, 0.67, 0.53, 0.40, 0.30, 0.21],
        15: [0.82, 0.66, 0.50, 0.36, 0.25, 0.15],
    }
    table = known_stock(0.73).project(15, f=[0.05, 0.1, 0.15, 0.2, 0.25, 0.3]).decision_table
    for horizon, expected in published.items():
        rows = table[(table["horizon"] == horizon) & (table["kind"] == "f")]
        np.testing.assert_allclose(rows["mean_depletion"], expected, atol=0.02)
        np.testing.assert_allclose(rows["mean_b_bmsy"], 2 * rows["mean_depletion"])


def test_equilibria_after_a_century():
    rule = {"limit": 0.4, "trigger": 1.6, "f_fmsy": 1.0}
    result = known_stock(0.73).project(100, catch=50, fmsy_multiples=1, control_rule=rule)
    expected = {
        "no catch": 2,
        "catch 50": 1 + np.sqrt(1 - 50 / 74),
        "1 × Fmsy": 1,
        # F/Fmsy = 2 - B/Bmsy meets the rule's (B/Bmsy - 0.4)/1.2.
        "rule 1 × Fmsy, 0.4 to 1.6 Bmsy": 2.8 / 2.2,
    }
    for policy, status in expected.items():
        assert medians(result, policy, "b_bmsy")[2102] == pytest.approx(status, abs=1e-4)
    assert (result.kobe_matrix("no_overfishing").loc["1 × Fmsy"] == 1).all()


def test_kobe_matrix_by_brute_force(fresh_fit):
    result = fresh_fit.project(8, catch=[85], interim_catch=[60, 65], process_error=False)
    k, r, p = (fresh_fit.draws(name) for name in ("K", "r", "next_depletion"))
    for year, catch in zip(range(2021, 2031), [60, 65, *[85] * 8], strict=True):
        enough, gentle = p >= 0.5, catch / (k * p) <= r / 2
        cases = {"green": enough & gentle, "not_overfished": enough, "no_overfishing": gentle}
        for measure, case in cases.items():
            assert result.kobe_matrix(measure).loc["catch 85", year] == pytest.approx(case.mean())
        p = np.maximum(p + r * p * (1 - p) - catch / k, 1e-9)
    assert list(result.kobe_matrix().index) == ["no catch", "catch 85"]
    assert list(medians(result, "no catch", "catch")[:3]) == pytest.approx([60, 65, 0])


def test_status_quo_is_the_mean_of_the_chosen_years(fresh_fit):
    result = fresh_fit.project(3, catch_multiples=1.2, f_multiples=0.8, status_quo=(2006, 2010))
    catch = fresh_fit.model.stock.catch.query("2006 <= year <= 2010")["value"].sum() / 5
    assert medians(result, "1.2 × status quo catch", "catch")[2021] == pytest.approx(1.2 * catch)
    f = np.mean([fresh_fit.draws(f"f[{year}]") for year in range(2006, 2011)], axis=0)
    assert medians(result, "0.8 × status quo F", "f")[2022] == pytest.approx(0.8 * np.median(f))


def test_policies_share_their_random_numbers(fresh_fit):
    alone, among = (fresh_fit.project(10, catch=levels, f=0) for levels in ([50], [20, 50]))
    assert medians(alone, "catch 50", "biomass").equals(medians(among, "catch 50", "biomass"))
    assert medians(alone, "F 0", "biomass").equals(medians(alone, "no catch", "biomass"))
    other = fresh_fit.project(10, catch=[50], seed=9)
    assert not medians(other, "catch 50", "biomass").equals(medians(alone, "catch 50", "biomass"))


@pytest.mark.parametrize("rho", [0.0, 0.6])
def test_process_error_has_the_spread_of_the_linearised_model(rho):
    """Near K, log depletion is an autoregression with coefficient 1 - r, driven by the errors."""
    result = known_stock(0.9, r=0.5, process_sd=0.02).project(40, catch=0, autocorrelation=rho)
    last = result.trajectories.query("quantity == 'depletion'").iloc[-1]
    sd = 0.02 * np.sqrt((1 + 0.5 * rho) / ((1 - 0.25) * (1 - 0.5 * rho)))
    assert np.log(last["upper"] / last["lower"]) / 3.92 == pytest.approx(sd, rel=0.05)


def test_autocorrelated_deviations_start_from_the_last():
    noise = deviations(np.full(50_000, 0.3), 0.1, 0.7, 3, np.random.default_rng(1))
    np.testing.assert_allclose(noise.mean(axis=1), 0.3 * 0.7 ** np.arange(1, 4), atol=0.002)


def test_a_catch_that_cannot_be_supplied_is_reported(fresh_fit):
    result = fresh_fit.project(100, catch=[400, 1e9], f=5)
    table = result.trajectories
    assert np.isfinite(table[["median", "lower", "upper"]]).all(axis=None)
    assert (table["lower"] >= 0).all()
    assert medians(result, "catch 400", "catch")[2030] < 1
    assert list(result.kobe_matrix("shortfall")[2030]) == pytest.approx([0, 1, 1, 1], abs=0.01)
    assert list(result.kobe_matrix("no_overfishing")[2120]) == pytest.approx([1, 0, 0, 0], abs=0.01)
    row = fresh_fit.check().set_index("check").loc["projected_shortfall"]
    assert row["verdict"] == "warn"
    assert "catch 400" in row["remedy"]


def test_rebuilding_year_by_hand():
    result = known_stock(0.2).project(30, catch=[60])
    p, year = 0.2, 2003
    while p < 0.5:
        p, year = p + 0.296 * p * (1 - p), year + 1
    assert result.rebuilding_year["no catch"] == year
    assert result.rebuilding_year["catch 60"] is pd.NA
    assert np.isnan(known_stock(0.2).project(2).largest_catch)


def test_the_largest_catch_is_on_the_edge(fresh_fit):
    goal = {"probability": 0.7, "target_year": 2030}
    largest = fresh_fit.project(15, **goal).largest_catch
    green = fresh_fit.project(15, catch=[largest, 1.005 * largest], **goal).kobe_matrix()[2030]
    assert green.iloc[1] >= 0.7 > green.iloc[2]


def years_supplied(catch, p=0.9, r=0.296, k=1000):
    """How many years in a row a known stock can yield ``catch``, up to 200."""
    for year in range(200):
        grown = p + r * p * (1 - p)
        if catch / k > 0.99 * grown:
            return year
        p = grown - catch / k
    return 200


def test_a_catch_that_is_green_in_its_year_and_collapses_later_is_not_called_safe(tmp_path):
    fit = known_stock(0.9)
    result = fit.project(2)
    assert result.largest_catch > 100
    assert years_supplied(result.largest_catch) < 50
    assert result.largest_safe_catch == pytest.approx(74)  # MSY is rK/4.
    checks = fit.check().set_index("check")
    assert checks.loc["largest_catch_shortfall", ["value", "verdict"]].tolist() == [1, "warn"]
    assert checks.loc["largest_catch_over_msy", "value"] == pytest.approx(result.largest_catch / 74)
    assert checks.loc["largest_catch_over_msy", "verdict"] == "warn"
    saved = bs.load_fit(fit.save(tmp_path / "fit.nc")).analyses["projection"]
    shown = [repr(saved), repr(saved.largest_catch), saved.sections()[0].blocks[0].text]
    for text in [*shown, saved.tables()["largest_catch"]["caution"].item()]:
        assert "exceeds the median MSY of 74.0" in text
        assert "by 2052 in over 99% of draws" in text
    assert f"{result.largest_catch}" == str(float(result.largest_catch))
    fit.project(2, catch=result.largest_catch)  # It serves as any number does.


def test_the_safe_catch_is_on_the_edge_of_the_limit_for_any_policy(fresh_fit):
    result = fresh_fit.project(5, safe_years=80)
    safe = result.largest_safe_catch
    assert safe < min(result.largest_catch, np.median(fresh_fit.draws("msy")))
    levels = [safe, 1.005 * safe, result.largest_catch]
    table = fresh_fit.project(80, catch=levels, horizons=80).decision_table
    _, at_safe, above, at_largest = table["p_any_shortfall"]
    assert at_safe <= 0.05 < above
    assert result.tables()["largest_catch"]["p_any_shortfall"].item() == at_largest


def test_a_rebuilding_catch_is_safe_as_it_stands():
    fit = known_stock(0.2)
    result = fit.project(10)
    assert 0 < result.largest_safe_catch == result.largest_catch < 47
    assert years_supplied(result.largest_catch, p=0.2) == 200
    assert (result.largest_catch_caution, "also safe" in repr(result)) == ("", True)
    assert set(fit.check().query("check.str.startswith('largest')")["verdict"]) == {"pass"}
    assert np.isnan(fit.project(2).largest_safe_catch)


def test_a_projection_saved_without_the_long_run_is_not_called_safe():
    fit = known_stock(0.9)
    result = fit.project(2)
    result._tables["largest_catch"] = result._tables["largest_catch"].iloc[:, :5]
    assert "Project again" in repr(result.largest_catch)
    assert (
        fit.check().set_index("check").loc["largest_catch_shortfall", "verdict"] == "not computed"
    )
    with pytest.raises(bs.InputError, match="Project again"):
        _ = result.largest_safe_catch


def test_an_ensembles_largest_catch_is_checked_too():
    fits = {"fast": known_stock(0.9), "slow": known_stock(0.9, r=0.1, K=2960)}
    with pytest.warns(bs.AssessmentWarning, match="catch-only"):
        ensemble = bs.Ensemble(fits)
    assert ensemble.project(2).largest_safe_catch == pytest.approx(74)
    pooled = ensemble._as_analysis(fits["fast"])
    verdicts = {check.check: check.verdict for check in pooled.checks()}
    assert verdicts["ensemble_largest_catch_shortfall"] == "warn"
    assert "is not safe" in pooled.sections()[1].blocks[0].text


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"years": 101}, "less than or equal to 100"),
        ({"catch": [10, -5]}, "catch.2 = -5"),
        ({"status_quo": (2018, 2025)}, "1991-2020"),
        ({"target_year": 2021, "interim_catch": [50]}, "from 2022"),
        ({"horizons": [2030]}, "number of years"),
        ({"control_rule": {"limit": 1.0, "trigger": 0.5}}, "must be below trigger"),
        ({"control_rule": {"triger": 0.5}}, "Did you mean 'trigger'"),
        ({"probability": 60}, "less than 1"),
    ],
)
def test_bad_settings_are_refused(fresh_fit, arguments, words):
    with pytest.raises(bs.InputError, match=words):
        fresh_fit.project(**arguments)


def test_after_a_ban_the_policies_are_not_multiples_of_nothing(small_stock):
    catch = small_stock.catch.assign(value=lambda table: table["value"] * (table["year"] < 2018))
    with pytest.warns(bs.AssessmentWarning, match="catch-only"):
        fit = bs.SurplusProduction(bs.read_stock(catch)).fit(seed=1, draws=200)
    catches = fit.project(2).trajectories.query("quantity == 'catch' and year == 2021")["median"]
    assert catches.nunique() == 6
    with pytest.raises(bs.InputError, match="2018-2020 is zero"):
        fit.project(f_multiples=1.2)
    assert not fit.retrospective(1, progress=False).peels["used"].any()
    assert "only the priors" in fit.check().set_index("check").loc["mohns_rho[f]", "remedy"]
