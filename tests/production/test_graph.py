"""The production graph's changes of variables, and its posterior where the answer is known."""

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import pytest

import bayes_shark as bs
from bayes_shark.inference.drawn import Drawn
from bayes_shark.inference.evaluate import evaluate
from bayes_shark.inference.posterior import Posterior, log_density
from bayes_shark.models.surplus_production import graph
from tests.released.production import model_of


@pytest.mark.parametrize("case", ["schaefer", "shape and groups", "jabba status"])
@pytest.mark.parametrize("name", ["log_depletion", "q"])
def test_each_change_of_variables_has_its_inverse_and_its_jacobian(case, name):
    posterior = Posterior(built := model_of(case).build())
    rng, variable = np.random.default_rng(1), built[name]
    drawn = posterior.drawn(posterior.centre()[None] + rng.uniform(-0.3, 0.3, posterior.size))
    others = {item: drawn[item.name][0] for item in built.free_RVs if item is not variable}
    transform, value, inputs = (
        built.rvs_to_transforms[variable],
        pt.dvector(),
        variable.owner.inputs,
    )
    point = rng.normal(size=drawn[name].shape[1])
    natural = transform.backward(value, *inputs)
    back, claimed = evaluate(
        [transform.forward(natural, *inputs), transform.log_jac_det(value, *inputs).sum()],
        others | {value: point},
    )
    moves = 1e-5 * np.eye(len(point))
    up, down = (evaluate([natural], others, {value: point + m})[0] for m in (moves, -moves))
    np.testing.assert_allclose(back, point, atol=1e-8)
    assert claimed == pytest.approx(np.linalg.slogdet((up - down) / 2e-5)[1], abs=1e-6)


@pytest.mark.parametrize("family", [bs.LogUniform, bs.Uniform])
def test_an_unbounded_prior_on_q_is_the_limit_of_a_bounded_one(small_model, family):
    unbounded = small_model.replace(priors={"q": family()}).build()
    bounded = small_model.replace(priors={"q": family(lower=1e-9, upper=1e3)}).build()
    posterior, rng = Posterior(unbounded), np.random.default_rng(1)
    drawn = posterior.drawn(posterior.centre() + rng.uniform(-0.3, 0.3, (3, posterior.size)))
    values = drawn.several([item.name for item in unbounded.free_RVs])
    points = [{name: draws[at] for name, draws in values.items()} for at in range(3)]
    assert np.ptp([log_density(unbounded, p) - log_density(bounded, p) for p in points]) < 1e-8


@pytest.mark.parametrize("case", ["fox", "jabba"])
def test_the_path_is_drawn_from_the_distribution_that_scores_it(case):
    model = model_of(case).replace(priors={"K": 5000, "process_sd": 0.1})
    drawn = Drawn(model.build(), {}, np.random.default_rng(1), size=4000)
    errors = drawn["process_deviation"]
    assert errors.std(axis=0) == pytest.approx(0.1, rel=0.05)
    first = np.log(drawn["depletion"][:, 0] / drawn["initial_depletion"])
    assert first.std() == pytest.approx(0.1 * (case == "jabba"), abs=0.005)
    squares = (errors**2).sum(axis=1) + first**2
    assert np.ptp(drawn.log_density("log_depletion") + squares / 0.02) < 1e-8


def test_a_poor_guide_gives_the_same_posterior(small_model, small_fit, monkeypatch):
    through = graph.guide_through

    def misled(*arguments):
        good = through(*arguments)
        return good._replace(aim=0 * good.aim - 1, held=0 * good.held + 300)

    monkeypatch.setattr(graph, "guide_through", misled)
    ours, other = small_fit.summary(), small_model.fit(seed=1, progress=False, thin=3).summary()
    error = np.hypot(*(table["sd"] / np.sqrt(table["ess_bulk"]) for table in (ours, other)))
    assert 0 < ((ours["mean"] - other["mean"]) / error).abs().max() < 4


def near_collapse(indexed, **options):
    """Simulated: catches that many of the prior's stocks cannot supply, and a worthless index."""
    years = np.arange(2001, 2009)
    catch = pd.DataFrame({"year": years, "value": [50, 80, 100, 100, 120, 120, 100, 300]})
    index = pd.DataFrame({"year": years[-2:], "index": "blind", "value": 1.0, "se": 30.0})
    priors = {"K": bs.LogNormal(median=800, cv=0.2), "bmsy_k": bs.Beta(mean=0.4, sd=0.05)}
    stock = bs.Stock(catch.assign(fleet="all"), index if indexed else None)
    return bs.SurplusProduction(stock, shape="pella", catch_cv=0.1, priors=priors, **options)


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:This fit has not converged")
@pytest.mark.parametrize("process_error", [True, False])
def test_a_posterior_against_the_wall_of_collapse_equals_rejection_sampling(process_error):
    settings = {"seed": 1, "progress": False}
    sampled = near_collapse(True, process_error=process_error).fit(**settings, retries=0)
    with pytest.warns(bs.AssessmentWarning, match="catch-only"):
        exact = near_collapse(False, process_error=process_error).fit(**settings, draws=10_000)
    assert not sampled.sampling["divergences"]
    assert np.mean(exact.draws("next_depletion") < 0.03) > 0.05
    for name in ("K", "r", "bmsy_k", "next_depletion"):
        levels = np.array([0.05, 0.5, 0.95])
        shares = np.mean(
            sampled.draws(name)[:, None] < np.quantile(exact.draws(name), levels), axis=0
        )
        ess = sampled.summary(name)["ess_bulk"].item()
        assert ess > 400
        assert (np.abs(shares - levels) < 3.5 * np.sqrt(levels * (1 - levels) / ess)).all()


@pytest.mark.filterwarnings("ignore::bayes_shark.AssessmentWarning")
@pytest.mark.parametrize("case", ["small K", "hundredfold decline"])
def test_no_chain_is_left_at_a_start_that_collapses(small_stock, case):
    if case == "small K":
        model = bs.SurplusProduction(small_stock, priors={"K": 400})
    else:
        index = small_stock.index.query("index == 'long'").assign(value=np.geomspace(1, 0.01, 25))
        model = bs.SurplusProduction(bs.Stock(small_stock.catch, index))
    for seed in range(6):
        fit = model.fit(seed=seed, draws=100, progress=False)
        assert np.isfinite(fit.draws("b_bmsy")).all()
        assert np.ptp(fit.idata["sample_stats"]["lp"].mean("draw").values) < 15


def test_a_stock_far_above_its_carrying_capacity_is_cautioned(small_stock):
    index = small_stock.index.query("index == 'long'").assign(value=np.geomspace(0.01, 1, 25))
    with pytest.warns(bs.AssessmentWarning) as said:
        bs.SurplusProduction(bs.Stock(small_stock.catch, index)).fit(seed=1, progress=False)
    assert any("times its carrying capacity" in str(item.message) for item in said)


@pytest.mark.filterwarnings("ignore::bayes_shark.AssessmentWarning")
def test_the_mode_is_found_where_the_typical_stock_collapses(small_stock):
    model = bs.SurplusProduction(small_stock, process_error=False, priors={"K": 600})
    posterior = Posterior(model.build())
    assert posterior(posterior.centre())[0] == -np.inf
    assert model.fit(seed=1, progress=False).converged


def test_a_smooth_index_without_ses_converges_at_once(small_stock):
    """Simulated: the index has almost no error of its own, so its estimated SD nears zero."""
    values = np.geomspace(1.5, 0.7, 30) * np.exp(0.03 * np.sin(np.arange(30)))
    index = pd.DataFrame({"year": small_stock.years, "cpue": values})
    fit = bs.SurplusProduction(bs.read_stock(small_stock.catch, index)).fit(seed=1, progress=False)
    assert fit.converged
    assert len(fit.sampling["attempts"]) == 1
    assert np.quantile(fit.draws("extra_sd"), 0.1) < 0.003


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayes_shark.AssessmentWarning")
def test_a_vague_prior_on_the_process_sd_does_not_start_on_jabbas_floor(small_stock):
    usual = bs.SurplusProduction(small_stock, conventions="jabba", catch_cv=0)
    vague = usual.replace(priors={"process_sd": bs.InverseGammaVariance(shape=1e-3, scale=1e-3)})
    fits = [model.fit(seed=1, progress=False) for model in (usual, vague)]
    assert fits[1].converged
    assert np.median(fits[1].draws("K")) == pytest.approx(np.median(fits[0].draws("K")), rel=0.1)
