"""That each model's simulator and posterior are made to agree. All data here are simulated."""

from types import SimpleNamespace

import numpy as np
import pytest

import bayes_shark as bs
from bayes_shark.inference.posterior import Posterior
from bayes_shark.models.cpue.equations import Equations
from bayes_shark.studies import joint
from bayes_shark.studies.replicates import Experiment
from benchmarks import calibration as cases


def simulated(model, seed=1):
    return joint.simulate(model, np.random.default_rng(seed))


def test_default_priors_that_follow_the_data_are_frozen():
    model = cases.stock_recruit()["model"]
    data, _ = simulated(model)
    assert model.replace(data=data).priors_in_force != model.priors_in_force
    assert joint.refitted(model, data).priors_in_force == model.priors_in_force


@pytest.mark.parametrize("case", ["cpue", "cpue_delta"])
def test_the_true_effects_give_the_same_catch_rates_in_the_refitted_model(case):
    model = cases.CASES[case]()["model"]
    data, truth = simulated(model)
    names = [*model.kind.priors, "random_effect"]
    values = {name: np.asarray(truth.get(name, []))[None] for name in names}

    def level(of):
        return Equations(of._layout, values).catches().level

    assert not np.allclose(level(model.replace(data=data)), level(model))
    np.testing.assert_allclose(level(joint.refitted(model, data)), level(model))


def test_the_scale_of_an_index_does_not_matter_under_a_log_uniform_q():
    model = cases.production()["model"].simulate(seed=1).model
    scaled = model.replace(data=model.data.with_index_values(1000 * model.data.index["value"]))
    one, other = (Posterior(item.build(), compiled=False) for item in (model, scaled))
    points = one.centre() + np.random.default_rng(1).uniform(-0.1, 0.1, (3, one.size))
    assert np.ptp([one(point)[0] - other(point)[0] for point in points]) < 1e-6


def test_tag_counts_follow_the_likelihood_even_past_the_releases():
    model = cases.tags()["model"].replace(priors={"q": 5, "reporting_rate": 1})

    def most(data):
        return data.recoveries.groupby(["release_year", "release_region"])["recovered"].sum().max()

    assert max(most(simulated(model, seed)[0]) for seed in range(3)) > 300
    assert max(most(model.simulate(seed=seed).data) for seed in range(3)) <= 300


def test_age_structured_draws_that_fall_short_of_the_catch_are_not_ranked():
    taken = {"catch_taken": np.array([1, 0.98, 1])}
    fit = SimpleNamespace(model=cases.age_structured()["model"], draws=taken.get)
    assert list(joint.comparable(fit)) == [True, False, True]


def test_truths_are_matched_to_years_and_a_fixed_value_is_recognised():
    model = cases.production()["model"].replace(priors={"r": 0.3})
    names = ["r", "depletion", "depletion[2020]", "depletion[2001]", "initial_depletion"]
    record = Experiment(model, model, names, cases.SHORT | {"retries": 0}, 1).replicate(1)
    rows = {row.pop("quantity"): row for row in record["ranks"]}
    assert [row["fixed"] for row in rows.values()] == [True, False, False, False, False]
    assert rows["depletion"] == rows["depletion[2020]"] != rows["depletion[2001]"]
    assert rows["depletion[2001]"] == pytest.approx(rows["initial_depletion"])


def test_what_cannot_be_calibrated_is_refused():
    model, aged = cases.production()["model"], cases.age_structured()["model"]
    refused = {
        "uniform prior with no bounds": model.replace(priors={"q": bs.Uniform()}),
        "penalise an extra_sd": model.replace(conventions="jabba", priors={"q": bs.LogUniform()}),
        "no observations": model.without_index("early").without_index("late"),
        "nothing to calibrate": bs.StockRecruit(spawners_per_recruit=4),
        "too few fish": aged.replace(length_weight=0.01),
    }
    for message, bad in refused.items():
        with pytest.raises(bs.InputError, match=message):
            bs.calibrate(bad)
    for other in (model.without_index("early"), aged):
        with pytest.raises(bs.InputError, match="same kind of model, on the same data"):
            bs.calibrate(model, fit_with=other)
