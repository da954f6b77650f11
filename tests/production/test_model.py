import numpy as np
import pytest

import bayes_shark as bs

PRIOR = bs.LogNormal(median=0.5, cv=0.2)


def test_printing_shows_the_data_options_and_every_prior(small_model):
    shown = repr(small_model)
    for words in ["1991-2020", "shape = 'schaefer'", "r ~ LogNormal(median=0.3, sigma=0.3)\n"]:
        assert words in shown
    names = ["K", "r", "initial_depletion", "process_sd", "q", "extra_sd"]
    assert list(small_model.priors_in_force) == names


def test_a_model_is_immutable_and_replace_keeps_other_priors(small_model):
    with pytest.raises(AttributeError):
        small_model.shape = "fox"
    for table in (small_model.priors, small_model.index_timing):
        with pytest.raises(TypeError, match="replace"):
            table["r"] = 1
    changed = small_model.replace(shape="fox", priors={"q[late]": PRIOR})
    assert set(changed.priors) == {"r", "q[late]"}
    assert changed.priors_in_force["q[early]"] == bs.LogUniform()
    assert changed.replace(shape="schaefer", priors={"q[late]": None}) == small_model


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"shap": "fox"}, "Did you mean 'shape'"),
        ({"shape": "Fox "}, "must be 'schaefer', 'fox' or 'pella'"),
        ({"process_error": "false"}, "process_error = 'false'"),
        ({"catch_cv": -0.1}, "catch_cv = -0.1"),
        ({"index_timing": {"long": 6}}, "index_timing.long = 6"),
        ({"index_timing": {"lung": 0.5}}, "Did you mean 'long'"),
        ({"mean_weight": {"longlines": 40}}, "Did you mean 'longline'"),
        ({"bmsy_k": 0.4}, 'needs shape = "pella"'),
        ({"shape": "pella", "bmsy_k": 0.4, "priors": {"bmsy_k": 0.5}}, "Keep one"),
        ({"shape": "pella", "priors": {"bmsy_k": PRIOR}}, "upper=1"),
        ({"observation_error": "fixed"}, "no fixed_se"),
        ({"observation_error": "reported", "fixed_se": 0.2}, "no effect"),
        (
            {"observation_error": {"long": "reported"}, "fixed_se": {"long": 1, "late": 1}},
            "no effect",
        ),
        ({"observation_error": "estimated", "extra_variance": False}, "give fixed_se"),
        ({"q_groups": {"a": ["long"], "b": ["long"]}}, "listed twice"),
        ({"priors": {"k": PRIOR}}, "Did you mean 'K'"),
        ({"priors": {"q[lat]": PRIOR}}, r"Did you mean 'q\[late\]'"),
        ({"priors": {"r": bs.Normal(mean=0.3, sd=0.1)}}, "lower=0"),
        ({"priors": {"K": bs.LogUniform()}}, "both lower and upper"),
        ({"priors": {"early_catch": PRIOR}}, "first_year"),
        ({"priors": {"depletion[1980]": PRIOR}}, "from 1991 to 2020"),
        ({"priors": {"depletion[2000]": bs.Uniform(lower=0.2, upper=0.5)}}, "hard edges"),
        ({"process_error": False, "priors": {"process_sd": PRIOR}}, "process_error is false"),
        ({"extra_variance": False, "priors": {"extra_sd": PRIOR}}, "no estimated variance"),
        ({"observation_error": "estimated", "priors": {"extra_sd": 0}}, "no error at all"),
    ],
)
def test_bad_options_and_priors_are_refused(small_stock, arguments, words):
    with pytest.raises(bs.InputError, match=words):
        bs.SurplusProduction(small_stock, **arguments)


def test_bad_sampler_settings_are_refused(small_model):
    with pytest.raises(bs.InputError, match="Did you mean 'draws'"):
        small_model.fit(draw=10)
    with pytest.raises(bs.InputError, match="does not suit"):
        small_model.fit(method="laplace")
    with pytest.raises(bs.InputError, match="the limit is"):
        small_model.fit(draws=100_000, chains=64)


@pytest.mark.filterwarnings("ignore::bayes_shark.AssessmentWarning")
def test_missing_ses_are_never_filled_in(small_stock):
    index = small_stock.index
    index.loc[index["index"] == "late", "se"] = np.nan
    stock = bs.read_stock(small_stock.catch, index)
    with pytest.raises(bs.InputError, match="'late' lacks SEs"):
        bs.SurplusProduction(stock)
    model = bs.SurplusProduction(
        stock, observation_error={"late": "estimated"}, fixed_se={"early": 0.3}
    )
    known = dict(zip(index["index"], model._observations.known_variance, strict=True))
    assert known == pytest.approx({"early": 0.09, "long": 0.1**2 + 0.05**2, "late": 0})
    assert model.priors_in_force["extra_sd[early]"] == bs.Fixed(0)


def test_simulation_follows_the_stated_truth(small_model):
    model = small_model.replace(process_error=False, fixed_se=1e-9, index_timing=0.5)
    truth = {"K": 1200, "r": 0.25, "initial_depletion": 0.8, "q": 0.01}
    simulated = model.simulate(truth, seed=1)
    biomass = [960.0]
    for catch in small_model.stock.catch.groupby("year")["value"].sum():
        biomass.append(biomass[-1] + 0.25 * biomass[-1] * (1 - biomass[-1] / 1200) - catch)
    np.testing.assert_allclose(simulated.truth["biomass"], biomass[:-1])
    at = simulated.data.index["year"].to_numpy() - 1991
    middles = (np.take(biomass, at) + np.take(biomass, at + 1)) / 2
    np.testing.assert_allclose(simulated.data.index["value"], 0.01 * middles, rtol=1e-6)
    assert "simulated" in simulated.data.notes[-1]
    with pytest.raises(bs.InputError, match="survives the catches"):
        model.simulate({"K": 50, "r": 0.1}, seed=1)


def test_index_settings_without_an_index_are_refused_but_a_jackknife_sheds_them(small_model):
    with pytest.raises(bs.InputError, match="index_timing, q: there is no index"):
        bs.SurplusProduction(
            bs.read_stock(small_model.stock.catch), index_timing=0.5, priors={"q": PRIOR}
        )
    model = small_model.replace(priors={"q": PRIOR}, min_se=0.1).through(1994)
    assert set(model.without_index("early").priors) == {"r", "K"}
    assert model.replace(fixed_se=0.2).priors_in_force["extra_sd"] == bs.Fixed(0)


def test_pandas_and_numpy_values_are_ordinary_arguments(small_model):
    import pandas as pd

    given = small_model.replace(mean_weight=pd.Series({"longline": 2}), catch_cv=np.float32(0.5))
    assert given == small_model.replace(mean_weight={"longline": 2.0}, catch_cv=0.5)
