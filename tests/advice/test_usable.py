"""What a fit rests on, and fits that must never be called usable."""

import pandas as pd
import pytest

import bayes_shark as bs
from bayes_shark import cli
from bayes_shark.analysis.recent_indices import RecentIndices, pooled_words
from bayes_shark.analysis.scenarios import StudySettings
from bayes_shark.analysis.stock_size import StockSize
from bayes_shark.studies import jobs
from bayes_shark.studies.design import plan
from bayes_shark.studies.result import StudyResult
from bayes_shark.studies.tables import study_tables


def scaled(fit, factor, draws=slice(None)):
    """The same well-mixed fit, but with the stock's size multiplied in some ``draws``."""
    tree = fit.idata.copy(deep=True)
    for name in ("K", "biomass"):
        tree["posterior"][name].values[:, draws] *= factor
    changed = type(fit)(fit.model, tree, fit._sampler, fit.sampling, fit.versions)
    changed._diagnostics = fit._diagnostics
    return changed


@pytest.mark.parametrize(
    ("factor", "draws", "check", "words"),
    [
        (0.15, slice(None), "catch_over_biomass", "times the biomass that it was taken from"),
        (1e-4, slice(None), "unfished_over_catch", "and the largest catch 110"),
        (1e3, slice(None), "unfished_over_catch", "and the largest catch 110"),
        (1e-3, slice(None, None, 10), "impossible_draws", "in 10% of draws"),
    ],
)
def test_a_stock_out_of_all_proportion_to_its_catch_is_unusable(
    small_fit, factor, draws, check, words
):
    assert small_fit.converged
    fit = scaled(small_fit, factor, draws)
    assert not fit.converged
    assert cli._status(fit) == cli.NOT_CONVERGED
    assert fit.check().set_index("check").loc[check, "verdict"] == "fail"
    first, remedy, *_ = fit._cautions()
    assert first.startswith("This fit has an impossible stock")
    assert words in first
    assert "not converged" not in first
    assert "same unit" in remedy
    assert words in jobs._record(fit)["problem"]
    with pytest.warns(bs.AssessmentWarning, match="1 of 2 runs"):
        assert bs.Ensemble({"good": small_fit, "bad": fit}).members.loc["bad", "weight"] == 0


@pytest.mark.parametrize(("r", "depletion"), [(1.9, 0.5), (1.9, 0.45), (1.2, 0.2)])
def test_a_productive_stock_may_yield_about_all_of_its_biomass(r, depletion):
    """In equilibrium the harvest rate is r(1 - depletion): 0.95, 1.045 and 0.96."""
    catch = pd.DataFrame({"year": [2001, 2002], "catch": 1000 * r * depletion * (1 - depletion)})
    priors = {"K": 1000, "r": r, "initial_depletion": depletion}
    with pytest.warns(bs.AssessmentWarning, match="catch-only"):
        fit = bs.SurplusProduction(bs.read_stock(catch), priors=priors, process_error=False).fit(
            seed=1
        )
    assert fit.converged
    value = fit.check().set_index("check").loc["catch_over_biomass", "value"]
    assert value == pytest.approx(r * (1 - depletion))


def stock_with(**spans):
    rows = [(year, name, 1 + year % 3, 0.2) for name, span in spans.items() for year in span]
    index = pd.DataFrame(rows, columns=["year", "index", "value", "se"])
    return bs.read_stock(pd.DataFrame({"year": range(2000, 2021), "catch": 9.0}), index)


def test_which_indices_tell_of_the_present():
    late = range(2010, 2021)
    two = RecentIndices(stock_with(a=late, b=range(2000, 2019)))
    assert (two.words(), two.checks()[0].verdict) == ("", "pass")
    one = RecentIndices(stock_with(a=late, b=range(2000, 2018), short=[2019, 2020]))
    assert (one.names, one.checks()[0].verdict) == (["a"], "warn")
    old = RecentIndices(stock_with(b=range(2000, 2015)))
    assert "one index, b, which ends in 2014" in old.words()
    assert "75% of the weight, the status rests on one index (a or b)" in pooled_words(
        [one, two, old], [2, 1, 1]
    )
    assert pooled_words([two, two], [1, 1]) == ""


def test_the_headline_says_that_the_status_rests_on_one_index(small_fit):
    assert "This status rests on one index, long" in repr(small_fit)
    assert "This status rests on one index, long" in repr(bs.Ensemble({"only": small_fit}))
    assert small_fit.check().set_index("check").loc["recent_indices", "verdict"] == "warn"


def test_missing_runs_are_reported_by_axis_and_level(small_fit, tmp_path):
    runs, axes = plan({}, {"shape": ["fox", "schaefer"], "min_se": [0.1, 0.2, 0.3]})
    good, path = jobs._record(small_fit), small_fit.save(tmp_path / "fit.nc")

    def record_of(run):
        lost = run.levels.get("shape") == "fox" and run.levels["min_se"] != "0.3"
        return {"problem": "failed: no mode"} if lost else good

    good |= {"modes": good["summary"]["median"], "poor_approximation": False}  # As of Laplace runs.
    tables, files = study_tables(runs, list(axes), record_of), {run.name: path for run in runs}
    result = StudyResult(
        lambda name: small_fit.model, StudySettings(axes=tuple(axes)), tables, files
    )
    table = result.tables()["missing_by_axis"]
    assert table["level"].tolist() == ["fox", "schaefer", "0.1", "0.2", "0.3"]
    assert table[["runs", "missing"]].to_numpy().T.tolist() == [[3, 3, 2, 2, 2], [2, 0, 1, 1, 0]]
    words = "shape = fox lacks 2 of 3; min_se = 0.1 lacks 1 of 2"
    assert words in result.checks()[0].remedy
    assert words in result.sections()[0].blocks[1].text

    base = result.fit()
    base.analyses["study"] = result
    saved = bs.load_fit(base.save(tmp_path / "base.nc")).analyses["study"]
    assert saved.checks() == result.checks()

    with pytest.warns(bs.AssessmentWarning, match=words):
        ensemble = result.ensemble({"shape": {"fox": 3, "schaefer": 1}})
    weights = ensemble.tables()["missing_by_axis"].set_index("level")
    assert weights.loc["fox", ["weight_asked", "weight"]].tolist() == pytest.approx([0.75, 0.5])


def test_an_age_structured_stock_is_judged_by_f_and_the_catch_that_it_supplies(pytestconfig):
    """Its spawning output, in thousands of pups, cannot be set beside its catch."""
    fit = bs.load_fit(pytestconfig.rootpath / "tests/stored/format-1/age_structured.nc")
    assert StockSize(fit).problem == ""
    posterior = fit.idata["posterior"]
    posterior["catch_taken"] = 0.6 * posterior["catch_taken"]
    assert "can supply only 60% of one year's catch" in fit._unconverged()
    posterior["f"] = 1e-4 * posterior["f"]
    assert "so large that F never exceeds" in fit._unconverged()
