"""The summary never gives advice more confidence than the checks allow."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayes_shark as bs
from bayes_shark.analysis import assumptions, largest_catch, managers
from bayes_shark.analysis.base import Check, check_table
from bayes_shark.models.reporting import verdict
from bayes_shark.report.blocks import number
from bayes_shark.report.brief import on_one_page
from bayes_shark.report.stock import QUADRANTS, quadrant_percents

PASSED = [Check(name, 0.1, "", "pass") for name in ("mase[A]", "mohns_rho[f]", "jackknife[A]")]


@pytest.fixture
def projected(fresh_fit):
    fresh_fit.project(years=5, safe_years=5)
    return fresh_fit


@pytest.fixture
def brief_with(projected):
    evidence = replace(projected._evidence(projected.check()), cautions=[])

    def make(*checks, **changes):
        table = check_table(checks, evidence.glossary)
        return managers.brief(replace(evidence, checks=table, **changes))

    return make


def test_the_verdict_follows_the_checks(brief_with):
    assert (brief_with(*PASSED).level, brief_with(*PASSED).verdict) == ("sound", "No check failed.")
    doubtful = {
        "there are warnings": brief_with(*PASSED, Check("pareto_k", 0.9, "", "warn")),
        "notice at the top": brief_with(*PASSED, has_notice=True),
        "It has had no hindcast.": brief_with(*PASSED[1:], Check.missing("mase", "", "")),
        "failed a check: hindcast": brief_with(*PASSED, Check("mase[B]", 2, "", "fail")),
        "failed a check: mine": brief_with(*PASSED, Check("mine", 2, "", "fail")),
    }
    for words, brief in doubtful.items():
        assert brief.level == "caution"
        assert words in f"{brief.verdict} {brief.reason}"
        assert len(brief.advice) > 1  # The catch never stands without its qualification.


def test_no_catch_is_advised_from_an_approximate_or_very_uncertain_fit(brief_with):
    for brief in (
        brief_with(*PASSED, methods={"laplace", "nuts"}),
        brief_with(*PASSED, Check("interval_ratio[b_bmsy]", 30, "", "fail")),
    ):
        assert (brief.level, brief.policies) == ("stop", None)
        assert brief.advice[0].startswith("No catch advice") and brief.figures
    assert brief_with(*PASSED, methods={"mode"}).figures is None


def test_an_unconverged_fit_gives_neither_status_nor_advice(projected):
    projected.sampling = projected.sampling | {"divergences": 7}
    brief = projected._brief(projected.check())
    assert (brief.figures, brief.kobe, brief.policies) == (None, None, None)
    first, failure, *_, advice = verdict(projected, projected.check())
    assert first.startswith("Do not use this assessment for advice.")
    assert "could not follow part of the posterior (divergences: 7)" in failure
    assert advice == "Advice: No catch advice is given."


def test_its_numbers_are_the_fits(projected):
    brief, projection = projected._brief(projected.check()), projected.analyses["projection"]
    figures = brief.figures.frame["Estimate"]
    assert figures["b_bmsy"] == number(np.median(projected.draws("b_bmsy[2020]")))
    assert figures["catch"] == "45.0"
    advised = float(brief.advice[0].partition("up to ")[2].split()[0])
    assert 0.99 * projection.largest_safe_catch < advised <= projection.largest_safe_catch
    assert list(brief.policies.frame["p_green"]) == list(projection.kobe_matrix()[2025])


def test_the_advice_says_what_is_caught_before_it_begins(fresh_fit):
    for interim, words in (([40], "40.0 t in 2021."), ([40, 30], "40.0 and 30.0 t in 2021-2022.")):
        future = fresh_fit.project(years=2, catch=10, safe_years=2, interim_catch=interim)
        assert future._advice()[0].endswith(f"assume a catch of {words}")


def test_only_a_safe_catch_is_advised():
    row = {"catch": 900.0, "year": 2030, "probability": 0.6, "safe_until": 2070, "p_green": 0.4}
    for safe, msy, end in (
        (500.9, 800, "but would run a greater risk of collapse."),
        (500.9, 500.9, "but would exceed MSY."),
        (900.0, 950, "at most 5%."),
    ):
        words = largest_catch.advice(row | {"safe_catch": safe, "msy": msy}, " t", 2021)
        assert f"up to {int(safe)} t" in words and words.endswith(end)
    for unsafe in (row, row | {"safe_catch": 0.0}, row | {"catch": np.nan}):
        assert "up to" not in largest_catch.advice(unsafe, " t", 2021)


def test_an_ensemble_says_that_it_has_not_seen_its_members_checks(small_fit, tmp_path):
    page = bs.Ensemble({"only": small_fit}).report(tmp_path / "e.html").read_text("utf-8")
    assert "This assessment is not fully checked" in page
    assert "No projection was run" in page


def test_a_crowded_page_still_names_each_failure(brief_with):
    kinds = ["runs_test", "rmse", "predictive_p", "mohns_rho", "mase", "bmsy_k"]
    full = brief_with(*(Check(f"{kind}[{'x ' * 40}]", 2, "", "fail") for kind in kinds))
    cut = on_one_page(full, "A title", "A notice. " * 60)
    assert cut.untold and [*cut.findings, *cut.untold] == full.findings
    assert all(item.label in cut.others for item in cut.untold)
    kept = cut.policies.frame["p_green"]
    assert len(kept) < len(full.policies.frame) and "1 × status quo catch" in kept
    assert kept.min() == full.policies.frame["p_green"].min()


def test_a_warning_without_room_is_still_in_plain_words(brief_with):
    full = brief_with(*(Check(kind, 1, "", "warn") for kind in ("mine", "recent_indices")))
    others = replace(full, findings=[], untold=full.findings).others
    assert others.startswith("Also: Only one index tells of the last years. There is 1 more")


@pytest.mark.parametrize(
    ("share", "words"),
    [
        (0.004, "was very probably not"),
        (0.2, "was probably not"),
        (0.5, "may have been"),
        (0.8, "was probably"),
        (0.97, "was very probably"),
    ],
)
def test_the_status_is_as_firm_as_its_probability(share, words):
    last = pd.Series({"year": 2020, "overfished": share, "overfishing": 0.5})
    assert f"stock {words} overfished, and overfishing may have" in managers._status_words(last)


def test_the_kobe_shares_add_up():
    for counts in np.random.default_rng(0).multinomial(4000, [0.9, 0.05, 0.03, 0.02], 50):
        shown = quadrant_percents(pd.Series(counts / 4000, [*QUADRANTS])).values()
        values = np.array([float(text.removesuffix("%")) for text in shown])
        assert values.sum() == pytest.approx(100) and np.abs(values - counts / 40).max() < 0.1
    certain = quadrant_percents(pd.Series([1.0, 0, 0, 0], [*QUADRANTS]))
    assert (certain["green"], certain["red"]) == (">99.9%", "<0.1%")


def test_scale_rests_on_the_prior_only_of_the_parameter_that_sets_it(small_model):
    size, other = np.random.default_rng(0).lognormal(size=(2, 200))

    def caution(name, sensitivity):
        table = pd.DataFrame({"scaled": [name], "quantity": "msy", "sensitivity": sensitivity})
        draws = {"r": other, "K": size**2}
        return assumptions.scale_from_prior(table, draws, size, small_model._glossary)

    assert "the prior on carrying capacity" in caution("K", 0.2)
    assert caution("K", 0.01) == caution("r", 0.2) == ""


def test_a_notice_is_saved_inherited_and_limited(fresh_fit, tmp_path):
    fresh_fit.model = fresh_fit.model.replace(notice="Only a draft.")
    loaded = bs.load_fit(fresh_fit.save(tmp_path / "fit.nc"))
    assert repr(loaded).splitlines()[1] == "Only a draft."
    (tmp_path / "s.toml").write_text('base = "north-pacific-age-structured"', encoding="utf-8")
    assert "twice the published" in bs.load_spec(tmp_path / "s.toml").model().notice
    with pytest.raises(bs.InputError, match="limit is 600"):
        loaded.model.replace(notice="x" * 601)
