import html
import pickle
from xml.etree import ElementTree

import pandas as pd
import pytest
from matplotlib import pyplot

import bayes_shark as bs

MARKUP = '<img src=x onerror="a()"> & $x$'


def text_of(shown):
    """The words on the screen. Parsing as XML also fails on any tag that is left open."""
    root = ElementTree.fromstring(shown._repr_html_().replace("<details open>", "<details>"))
    assert not root.findall(".//img")
    return " ".join(root.itertext())


@pytest.mark.parametrize(
    "name",
    [
        *("north-pacific", "north-pacific-age-structured", "north-atlantic-demography"),
        *("north-pacific-steepness", "north-pacific-yield", "north-atlantic-tags", "longline-cpue"),
    ],
)
def test_a_model_shows_its_title_and_every_prior(name):
    model = bs.load_spec(name).model().replace(title=MARKUP)
    text = text_of(model)
    assert MARKUP in text
    assert all(f"{key} {prior!r}" in text for key, prior in model.priors_in_force.items())


def test_a_model_tells_given_priors_from_defaults(small_model):
    priors, text = small_model.priors_in_force, text_of(small_model)
    assert f"r {priors['r']!r} given" in text
    assert f"K {priors['K']!r} default" in text


def test_a_fit_shows_its_medians(small_fit):
    text = text_of(small_fit)
    assert f"{small_fit.summary().loc['r', 'median']:.3f}" in text
    assert "not converged" not in text


def test_an_unconverged_fit_and_its_analyses_say_so_and_escape_names(small_stock):
    index = small_stock.index.replace({"index": {"long": "<b>&"}})
    model = bs.SurplusProduction(bs.read_stock(small_stock.catch, index), title=MARKUP)
    with pytest.warns(bs.AssessmentWarning, match="not converged"):
        fit = model.fit(seed=1, draws=30, tune=100, progress=False)
    assert MARKUP in text_of(fit)
    assert "q[<b>&]" in text_of(fit)
    assert "rmse[<b>&]" in text_of(fit.check())
    for shown in (fit, fit.diagnostics(), fit.project(3, catch=[50])):
        assert "Do not use it for advice" in text_of(shown)


def test_showing_an_analysis_draws_nothing(fresh_fit):
    before = pyplot.get_fignums()
    assert "catch 50" in text_of(fresh_fit.project(3, catch=[50]))
    assert pyplot.get_fignums() == before


@pytest.mark.slow
def test_studies_and_ensembles_show_their_runs(small_model, tmp_path):
    study = bs.Study(small_model, scenarios={"<b>Fox": {"shape": "fox"}})
    result = study.run(tmp_path, workers=1, progress=False)
    assert "<b>Fox" in text_of(study)
    assert "<b>Fox" in text_of(result)
    assert "2 of 2 runs converged" in text_of(result)
    assert "Ensemble of 2 fits" in text_of(result.ensemble())


def test_remedies_are_shown_whole_even_after_filtering(fresh_fit):
    checks = fresh_fit.check()
    longest = max(checks["remedy"], key=len)
    assert len(longest) > pd.get_option("display.max_colwidth")
    for table in (checks, checks.query("verdict != 'pass'"), checks.set_index("check")):
        assert html.escape(longest) in table._repr_html_()
        assert longest in " ".join(repr(table).split())


def test_checks_remain_a_dataframe(fresh_fit):
    checks = fresh_fit.check()
    plain = pd.DataFrame(checks)
    assert isinstance(checks, pd.DataFrame)
    assert checks.to_csv() == plain.to_csv()
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(checks)), checks)
    for reshape in (
        lambda table: table.T,
        lambda table: table.describe(),
        lambda table: table.head(0),
        lambda table: table.groupby("verdict").count().drop(columns="check"),
        lambda table: table.set_index("check", drop=False),
        lambda table: pd.concat([table, table], axis=1),
    ):
        assert reshape(checks)._repr_html_() == reshape(plain)._repr_html_()
