"""The compiled density against plain PyMC, finite differences and quadrature."""

import numpy as np
import pytest
from scipy.special import logsumexp

import bayes_shark as bs
from bayes_shark.inference.posterior import Posterior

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


@pytest.mark.parametrize("q", [bs.LogUniform(), bs.Uniform(), SMOOTH], ids=repr)
def test_gradient_by_finite_differences(model, q):
    posterior = Posterior(model.replace(priors={"q": q})._program())
    for point in points(posterior, 4):
        steps = np.eye(posterior.size) * 1e-6
        numeric = [(posterior(point + d)[0] - posterior(point - d)[0]) / 2e-6 for d in steps]
        gradient = posterior(point)[1]
        np.testing.assert_allclose(gradient, numeric, rtol=2e-5, atol=1e-7 * abs(gradient).max())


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
        values["log_depletion"] = values["log_depletion"][not model._jabba :]
        values["catch_deviation_0"] = values["catch_deviation_1"] = values["catch_deviation"][3:]
        theirs = density({item.name: values[item.name] for item in plain.free_RVs})
        differences.append(theirs - posterior(point)[0])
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
