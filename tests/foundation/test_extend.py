"""A model extended in PyMC is a model like any other. The surveys here are invented."""

import numpy as np
import pymc as pm
import pytest

import bayes_shark as bs

pytestmark = pytest.mark.slow

QUIET = {"seed": 1, "progress": False}
SURVEY, SURVEY_SD, BIAS_SD = 400.0, 0.15, 0.1


def survey(m):
    years = list(m.coords["year"])
    if 2010 in years:
        bias = pm.LogNormal("survey_bias", 0, BIAS_SD)
        seen = pm.Deterministic("surveyed", bias * m["biomass"][years.index(2010)])
        pm.LogNormal("aerial", pm.math.log(seen), SURVEY_SD, observed=SURVEY)


def likelihood(fit):
    """Of the survey, with its bias integrated out."""
    return np.exp(
        -0.5 * np.log(SURVEY / fit.draws("biomass[2010]")) ** 2 / (SURVEY_SD**2 + BIAS_SD**2)
    )


@pytest.fixture(scope="module")
def extended(small_model):
    return small_model.extend(survey).fit(**QUIET)


def test_it_equals_the_plain_fit_weighted_by_the_survey(small_fit, extended):
    for name in ("K", "r", "msy"):
        expected = np.average(small_fit.draws(name), weights=likelihood(small_fit))
        assert extended.draws(name).mean() == pytest.approx(expected, rel=0.02)
    assert extended.draws("K").std() < 0.8 * small_fit.draws("K").std()


def test_its_variables_are_in_the_summary_checks_screening_and_report(extended, tmp_path):
    assert {"survey_bias", "surveyed", "msy"} <= set(extended.summary().index)
    assert extended.check().set_index("check").loc["added_data_p[aerial]", "verdict"] == "pass"
    assert "survey_bias" in extended.screening(progress=False).ranking.index
    assert extended.idata["prior_predictive"]["aerial"].size == 1000
    assert "extended in PyMC by: survey" in extended.report(tmp_path / "report.html").read_text(
        "utf-8"
    )


def test_added_data_that_conflict_are_flagged(extended, tmp_path):
    fit = bs.load_fit(extended.save(tmp_path / "fit.nc"))
    fit.idata["observed_data"]["aerial"] = 10 * SURVEY
    assert fit.check().set_index("check").loc["added_data_p[aerial]", "verdict"] == "warn"


def test_a_saved_fit_works_without_the_function_and_says_how_to_supply_it(extended, tmp_path):
    path = extended.save(tmp_path / "fit.nc")
    fit = bs.load_fit(path)
    assert fit.summary().equals(extended.summary())
    assert fit.project(5).kobe_matrix().equals(extended.project(5).kobe_matrix())
    assert "survey" in fit.report(tmp_path / "report.html").read_text("utf-8")
    for refit in (fit.model.fit, fit.retrospective, lambda: fit.reweight({"r": 0.3})):
        with pytest.raises(bs.InputError, match=r"load_fit\(path, extensions=\[survey\]\)"):
            refit()
    assert fit.model.extend(survey) == extended.model != extended.model.replace(extensions=())
    again = bs.load_fit(path, extensions=[survey]).retrospective(1, progress=False)
    assert again.checks()[0].value == extended.retrospective(1, progress=False).checks()[0].value
    with pytest.raises(bs.InputError, match="unknown extension 'likelihood'"):
        bs.load_fit(path, extensions=[likelihood])


def test_peels_keep_the_extension(extended):
    extended.retrospective(1, progress=False)
    assert "survey_bias" in extended._refits["to 2019"].fit.summary().index


def test_a_study_on_workers_keeps_it_and_notices_when_it_changes(small_model, extended, tmp_path):
    def given(value):
        return lambda m: pm.Normal("aerial", m["biomass"][-1], 50, observed=value)

    def digest(model):
        return bs.Study(model, scenarios={"slow": {"priors": {"r": 0.25}}})._digests["slow"]

    digests = [digest(small_model.extend(given(value))) for value in (400, 400, 401)]
    assert digests[0] == digests[1] != digests[2] != digest(small_model)
    study = bs.Study(extended.model, scenarios={"slow": {"priors": {"r": 0.25}}})
    fit = study.run(tmp_path, workers=2, progress=False).fit("slow")
    assert "survey_bias" in fit.summary().index
    assert fit.model.extensions == (survey,)


def test_mistakes_are_named(small_model):
    with pytest.raises(bs.InputError, match="Did you mean 'biomass'"):
        small_model.extend(lambda m: m["biomas"]).build()
    with pytest.raises(bs.InputError, match="extend takes a function"):
        small_model.extend(3)


@pytest.mark.filterwarnings("ignore::bayes_shark.AssessmentWarning")
def test_added_data_turn_exact_draws_into_a_chain(small_stock):
    model = bs.SurplusProduction(bs.read_stock(small_stock.catch))
    exact, sampled = model.fit(draws=20_000, **QUIET), model.extend(survey).fit(**QUIET)
    assert (exact.sampling["method"], sampled.sampling["method"]) == ("independent", "nuts")
    assert sampled.converged
    expected = np.average(exact.draws("K"), weights=likelihood(exact))
    assert sampled.draws("K").mean() == pytest.approx(expected, rel=0.03)


def test_draws_from_elsewhere_make_the_same_fit(small_model, small_fit):
    fit = small_model.fit_from(small_fit.idata, seed=1)
    np.testing.assert_allclose(fit.summary(), small_fit.summary(), rtol=1e-6)
    assert fit.converged
    assert fit.idata.children.keys() == small_fit.idata.children.keys()


def test_draws_of_another_model_are_refused(small_model, small_fit, extended):
    index = small_model.stock.with_index_values(small_model.stock.index["value"].to_numpy()[::-1])
    others = {
        "other priors or options": small_model.replace(
            priors={"r": bs.LogNormal(median=0.2, cv=1)}
        ),
        "other values of index": small_model.replace(data=index),
        "no draws of survey_bias": extended.model,
        "other values of": small_model.through(2019),
    }
    for fault, model in others.items():
        with pytest.raises(bs.InputError, match=fault):
            model.fit_from(small_fit.idata)
    with pytest.raises(bs.InputError, match="other priors or options"):
        small_model.fit_from(extended.idata)
