"""The compiled density against plain PyMC, finite differences and quadrature."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import logsumexp

import bayes_shark as bs
from bayes_shark.inference.posterior import Posterior
from bayes_shark.models.surplus_production.population import Population, true_catch

SMOOTH = bs.LogNormal(median=0.1, sigma=0.5)
STATUS = {
    "depletion[2005]": bs.Beta(mean=0.5, sd=0.1),
    "b_bmsy[1999]": bs.Normal(mean=1.2, sd=0.3),
    "f_fmsy[2010]": bs.Gamma(mean=1, cv=0.4),
}
CASES = {
    "schaefer": {},
    "fox": {"shape": "fox", "index_timing": {"long": 0.5, "late": 1.0}},
    "deterministic": {"process_error": False, "shape": "pella", "catch_cv": 0.2, "priors": STATUS},
    "shape": {
        "shape": "pella",
        "priors": {"bmsy_k": bs.Beta(mean=0.65, sd=0.05), **STATUS},
        "q_groups": {"both": ["early", "long"]},
        "variance_groups": {"all": ["early", "long", "late"]},
    },
    "jabba": {"conventions": "jabba", "shape": "pella", "priors": {"shape_exponent": SMOOTH}},
    "jabba status": {
        "conventions": "jabba",
        "shape": "pella",
        "index_timing": 0.25,
        "priors": {"bmsy_k": bs.Beta(mean=0.4, sd=0.05), **STATUS},
    },
    "jabba deterministic": {"conventions": "jabba", "shape": "fox", "process_error": False},
}


@pytest.fixture(params=CASES)
def model(request, small_stock):
    stock = bs.read_stock(small_stock.catch, small_stock.index, first_year=1988)
    return bs.SurplusProduction(stock, **CASES[request.param])


def points(posterior, count):
    """Possible points, spread widely enough to cross JABBA's soft bounds."""
    rng, centre = np.random.default_rng(2), posterior.centre()
    wide = [key.startswith(("extra_sd", "process_sd")) for key in posterior.keys]
    spread = np.where(wide, 3.8, 0.7 if posterior.size > 50 else 0.3)
    return [posterior.possible_near(centre, spread, rng) for _ in range(count)]


def assert_gradient(posterior, point):
    steps = np.eye(posterior.size) * 1e-6
    numeric = [(posterior(point + d)[0] - posterior(point - d)[0]) / 2e-6 for d in steps]
    gradient = posterior(point)[1]
    np.testing.assert_allclose(gradient, numeric, rtol=2e-5, atol=1e-7 * abs(gradient).max())


@pytest.mark.parametrize("q", [bs.LogUniform(), bs.Uniform(), SMOOTH], ids=repr)
def test_gradient_by_finite_differences(model, q):
    posterior = Posterior(model.replace(priors={"q": q})._program())
    for point in points(posterior, 4):
        assert_gradient(posterior, point)


def states_and_jacobian(model, values):
    """The reported path, and its log determinant in the innovations by central differences."""
    size = len(values["innovation"])
    many = {key: np.repeat([value], 2 * size + 1, axis=0) for key, value in values.items()}
    many["innovation"] += 1e-4 * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
    paths = np.log(model._guide.path(Population.of(model, many), true_catch(model, many), many))
    free = slice(0 if model._jabba else 1, None)
    slopes = (paths[:, 1 : size + 1] - paths[:, size + 1 :]) / 2e-4
    return paths[free, 0], np.linalg.slogdet(slopes[free, free])[1]


def test_density_equals_the_plain_pymc_model(model):
    from pymc.model.transform.conditioning import remove_value_transforms

    priors = {"q": bs.LogNormal(median=0.003, sigma=1), "extra_sd": SMOOTH}
    model = model.replace(priors=priors | ({"process_sd": SMOOTH} if model.process_error else {}))
    plain = model.build()
    plain.rvs_to_initial_values = dict.fromkeys(plain.rvs_to_initial_values)
    plain = remove_value_transforms(plain)
    density = plain.compile_logp(mode="FAST_COMPILE")
    posterior, differences = Posterior(model._program(), jacobian=False), []
    for point in points(posterior, 6):
        values = {k: v[0] for k, v in posterior.named(posterior.constrain(point[None])).items()}
        values |= dict.fromkeys(("bmsy_k", "shape_exponent"), values["shape"])
        jacobian = 0.0
        if model.process_error:
            values["log_depletion"], jacobian = states_and_jacobian(model, values)
        values["catch_deviation_0"] = values["catch_deviation_1"] = values["catch_deviation"][3:]
        theirs = density({item.name: values[item.name] for item in plain.free_RVs})
        differences.append(theirs + jacobian - posterior(point)[0])
    assert np.isfinite(differences).all()
    assert np.ptp(differences) < 1e-5


@pytest.mark.parametrize("family", [bs.LogUniform, bs.Uniform])
def test_integrating_q_out_equals_quadrature(small_model, family):
    model = small_model.replace(priors={"q": family()})
    bounded = model.replace(priors={"q[early]": family(lower=1e-9, upper=1e3)})
    integrated, explicit = (Posterior(m._program(), jacobian=False) for m in (model, bounded))
    differences = []
    for point in points(integrated, 3):
        values = {k: v[0] for k, v in integrated.named(integrated.constrain(point[None])).items()}
        logs = np.linspace(-14, 2, 1601)
        grid = (explicit.unconstrain(values | {"q": np.exp(at)}) for at in logs)
        total = logsumexp(np.array([explicit(at)[0] for at in grid]) + logs)
        differences.append(total - integrated(point)[0])
    assert np.ptp(differences) < 1e-6


@pytest.mark.parametrize("conventions", [None, "jabba"])
def test_a_poor_guide_and_the_other_sampler_give_the_same_posterior(small_model, conventions):
    model = small_model.replace(conventions=conventions, priors={"q": bs.LogUniform()})
    misled, good = model.replace(), model._guide
    misled.__dict__["_guide"] = good._replace(aim=0 * good.aim - 1, pull=good.pull * 0 + 300)
    settings = {"seed": 1, "progress": False}
    ours = model.fit(**settings).summary()
    other = misled.fit(**settings, max_halvings=0, tune=500, thin=3, target_accept=0.95).summary()
    error = np.hypot(*(table["sd"] / np.sqrt(table["ess_bulk"]) for table in (ours, other)))
    assert ((ours["mean"] - other["mean"]) / error).abs().max() < 4


def near_collapse(indexed, **options):
    """Simulated: catches that many of the prior's stocks cannot supply, and a worthless index."""
    years = np.arange(2001, 2009)
    catch = pd.DataFrame({"year": years, "value": [50, 80, 100, 100, 120, 120, 100, 300]})
    index = pd.DataFrame({"year": years[-2:], "index": "blind", "value": 1.0, "se": 30.0})
    priors = {"K": bs.LogNormal(median=800, cv=0.2), "bmsy_k": bs.Beta(mean=0.4, sd=0.05)}
    stock = bs.Stock(catch.assign(fleet="all"), index if indexed else None)
    return bs.SurplusProduction(stock, shape="pella", catch_cv=0.1, priors=priors, **options)


def test_gradient_where_the_last_state_is_lifted_off_the_wall():
    model = near_collapse(True)
    posterior = Posterior(model._program())
    given = posterior.unconstrain({"K": 760, "r": 0.2, "shape": 0.45})
    point = np.where(np.isnan(given), posterior.centre(), given)
    values = posterior.named(posterior.constrain(point[None]))
    assert 0 < model._derive(values, np.random.default_rng(1)).posterior["next_depletion"] < 0.02
    assert_gradient(posterior, point)


@pytest.mark.parametrize("process_error", [True, False])
def test_a_posterior_against_the_wall_of_collapse_equals_rejection_sampling(process_error):
    settings = {"seed": 1, "progress": False, "draws": 5000}
    sampled = near_collapse(True, process_error=process_error).fit(**settings)
    with pytest.warns(bs.AssessmentWarning, match="catch-only"):
        exact = near_collapse(False, process_error=process_error).fit(**settings)
    assert len(sampled.sampling["attempts"]) == 1
    assert np.mean(exact.draws("next_depletion") < 0.03) > 0.05
    for name in ("K", "r", "bmsy_k", "next_depletion"):
        edges = np.quantile(exact.draws(name), [0.05, 0.5, 0.95])
        shares = np.mean(sampled.draws(name)[:, None] < edges, axis=0)
        np.testing.assert_allclose(shares, [0.05, 0.5, 0.95], atol=0.02)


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
    posterior = Posterior(model._program())
    assert posterior(posterior.centre())[0] == -np.inf
    assert model.fit(seed=1, progress=False).converged
