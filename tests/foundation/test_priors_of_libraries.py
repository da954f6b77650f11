"""PyMC's and PreliZ's distributions as priors, each held to its own library's density."""

import json
import pickle
import tomllib

import matplotlib
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
import tomli_w
from scipy import integrate

import bayes_shark as bs
from bayes_shark.priors import as_prior
from bayes_shark.priors.base import FAMILIES
from bayes_shark.priors.variables import variable
from bayes_shark.studies.design import _axes

with matplotlib.rc_context():  # Importing PreliZ changes how figures are saved.
    import preliz as pz

UNCOMPILED = pytensor.Mode("py", None)
SHARES = np.array([0.002, 0.2, 0.5, 0.85, 0.998])

#: No number is 0 or 1, and no two of a family are alike, so that any mix-up shows.
BOTH = {
    "AsymmetricLaplace": [{"kappa": 1.7, "mu": 0.4, "b": 2.5}, {"q": 0.3, "mu": 0.4, "b": 2.5}],
    "Beta": [{"alpha": 2.5, "beta": 4}, {"mu": 0.3, "sigma": 0.1}, {"mu": 0.3, "nu": 9}],
    "Cauchy": [{"alpha": 0.4, "beta": 2.5}],
    "ChiSquared": [{"nu": 5}],
    "ExGaussian": [{"mu": 0.4, "sigma": 0.7, "nu": 2.5}],
    "Exponential": [{"lam": 2.5}, {"scale": 2.5}],
    "Gamma": [{"alpha": 2.5, "beta": 4}, {"mu": 3, "sigma": 0.7}],
    "Gumbel": [{"mu": 0.4, "beta": 2.5}],
    "HalfCauchy": [{"beta": 2.5}],
    "HalfNormal": [{"sigma": 2.5}, {"tau": 2.5}],
    "HalfStudentT": [{"nu": 4, "sigma": 2.5}, {"nu": 4, "lam": 2.5}],
    "InverseGamma": [{"alpha": 2.5, "beta": 4}, {"mu": 3, "sigma": 0.7}],
    "Kumaraswamy": [{"a": 2.5, "b": 4}],
    "Laplace": [{"mu": 0.4, "b": 2.5}],
    "Logistic": [{"mu": 0.4, "s": 2.5}],
    "LogitNormal": [{"mu": 0.4, "sigma": 0.7}, {"mu": 0.4, "tau": 2.5}],
    "LogNormal": [{"mu": 0.4, "sigma": 0.7}],
    "Moyal": [{"mu": 0.4, "sigma": 2.5}],
    "Normal": [{"mu": 0.4, "sigma": 2.5}, {"mu": 0.4, "tau": 2.5}],
    "Pareto": [{"alpha": 2.5, "m": 4}],
    "Rice": [{"nu": 4, "sigma": 2.5}],
    "SkewNormal": [{"mu": 0.4, "sigma": 2.5, "alpha": -3}],
    "SkewStudentT": [{"a": 3, "b": 5, "mu": 0.4, "sigma": 2.5}],
    "StudentT": [{"nu": 4, "mu": 0.4, "sigma": 2.5}, {"nu": 4, "mu": 0.4, "lam": 2.5}],
    "Triangular": [{"lower": 0.4, "c": 2.5, "upper": 4}],
    "TruncatedNormal": [
        {"mu": 0.4, "sigma": 2.5, "lower": -2, "upper": 3},
        {"mu": 0.4, "sigma": 2.5, "lower": -2, "upper": np.inf},
    ],
    "Uniform": [{"lower": 0.4, "upper": 2.5}],
    "VonMises": [{"mu": 0.4, "kappa": 2.5}],
    "Wald": [{"mu": 0.4, "lam": 2.5}, {"mu": 0.4, "phi": 2.5}],
    "Weibull": [{"alpha": 2.5, "beta": 0.4}],
}
PYMC = BOTH | {
    "Interpolated": [
        {"x_points": np.array([2, 3, 5, 9.0]), "pdf_points": np.array([2, 7, 3, 0.0])}
    ],
    "Wald": [*BOTH["Wald"], {"mu": 0.4, "lam": 2.5, "alpha": 3}],
}
PRELIZ = BOTH | {
    "BetaPrime": [{"alpha": 2.5, "beta": 4}, {"mu": 2.5, "nu": 4}],
    "BetaScaled": [{"alpha": 2.5, "beta": 4, "lower": -2, "upper": 3}],
    "Frechet": [{"alpha": 2.5, "sigma": 4}],
    "LogLogistic": [{"alpha": 2.5, "beta": 4}],
}


def evaluated(*outputs):
    return pytensor.function([], list(outputs), mode=UNCOMPILED)()


def stored(given):
    """The prior after a journey through a saved fit's JSON, a spec's TOML and a pickle."""
    prior = as_prior(given)
    table = tomllib.loads(tomli_w.dumps(json.loads(json.dumps(prior.to_dict()))))
    back = pickle.loads(pickle.dumps(as_prior(table)))
    assert (back, hash(back), repr(back)) == (prior, hash(prior), repr(prior))
    return back


def assert_is(prior, their_logpdf):
    """Density, sampled density and slope, quantiles and draws all follow from ``their_logpdf``."""
    x = prior.quantile(SHARES)
    np.testing.assert_allclose(prior.logpdf(x), their_logpdf(x), atol=1e-8)
    np.testing.assert_allclose(prior.cdf(x), SHARES, atol=1e-8)
    grid = np.linspace(x[1], x[3], 2001)
    assert integrate.simpson(np.exp(prior.logpdf(grid)), x=grid) == pytest.approx(0.65, abs=1e-5)
    assert prior.quantile([0, 1]) == pytest.approx(prior.support)

    with pm.Model():
        rv, many = variable("x", [prior], shape=5), variable("many", [prior], shape=1500)
    at = pt.as_tensor(x)
    density = pm.logp(rv, at)
    sampled, slope = evaluated(density, pt.grad(density.sum(), at))
    np.testing.assert_allclose(sampled, prior.logpdf(x), atol=1e-8)
    numeric = (prior.logpdf(x + 1e-7) - prior.logpdf(x - 1e-7)) / 2e-7
    smooth = [0, 1, 3, 4]  # A Laplace has a corner at its median.
    np.testing.assert_allclose(slope[smooth], numeric[smooth], rtol=1e-4, atol=1e-5)
    draws = many.owner.op.rng_fn(np.random.default_rng(1), *evaluated(*many.owner.inputs[2:]), None)
    np.testing.assert_allclose(np.mean(draws[:, None] < x, axis=0), SHARES, atol=0.04)


def pymc_logpdf(dist):
    return lambda x: evaluated(pm.logp(dist, x))[0]


@pytest.fixture(autouse=True)
def nothing_compiled():
    """PyMC folds constants while it derives some densities, for which it would compile C."""
    with pytensor.config.change_flags(cxx="", mode="FAST_COMPILE"):
        yield


@pytest.fixture
def uncompiled_preliz(monkeypatch):
    """PreliZ compiles each function with Numba on first use, which takes seconds."""
    compiled = pytensor.function

    def function(*args, **options):
        return compiled(*args, **options | {"mode": UNCOMPILED})

    monkeypatch.setattr("preliz.internal.distribution_helper.function", function, raising=False)


def test_every_continuous_family_of_both_libraries_is_tried():
    assert set(PRELIZ) == {family.__name__ for family in pz.distributions.all_continuous}
    without_a_density_to_sample = {"Flat", "HalfFlat", "PolyaGamma"}
    assert set(PYMC) == set(pm.distributions.continuous.__all__) - without_a_density_to_sample


@pytest.mark.parametrize("name", PYMC)
def test_a_pymc_distribution_keeps_its_density(name):
    for arguments in PYMC[name]:
        theirs = getattr(pm, name).dist(**arguments)
        assert_is(stored(theirs), pymc_logpdf(theirs))


@pytest.mark.parametrize("name", PRELIZ)
def test_a_preliz_distribution_keeps_its_density_whole_and_truncated(name, uncompiled_preliz):
    for arguments in PRELIZ[name]:
        theirs = getattr(pz, name)(**arguments)
        prior = stored(theirs)
        x = prior.quantile(SHARES)
        np.testing.assert_allclose(prior.logpdf(x), theirs.logpdf(x), atol=1e-8)
    cut = stored(pz.Truncated(theirs, *x[[1, 3]]))
    assert cut.support == tuple(x[[1, 3]])
    assert not cut.smooth
    assert_is(cut, lambda x: theirs.logpdf(x) - np.log(0.65))


@pytest.mark.parametrize(
    "make",
    [
        lambda: pm.Truncated.dist(pm.Normal.dist(0.4, 2.5), lower=-1),
        lambda: pm.Truncated.dist(pm.Beta.dist(2.5, 4), lower=0.2, upper=0.6),
        lambda: pm.Truncated.dist(pm.Gamma.dist(2.5, 4), lower=-1, upper=0.6),
        lambda: pm.Truncated.dist(pm.HalfNormal.dist(2.5), lower=0.4),
        lambda: pm.Truncated.dist(pm.LogitNormal.dist(0.4, 0.7), upper=0.7),
        lambda: pm.Truncated.dist(pm.Laplace.dist(0.4, 2.5), upper=3),
        lambda: pm.NormalMixture.dist([0.3, 0.7], mu=[0.4, 3], sigma=0.7),
        lambda: pm.Mixture.dist([0.3, 0.7], [pm.Gamma.dist(2.5, 4), pm.HalfStudentT.dist(4, 2.5)]),
    ],
)
def test_pymcs_truncations_and_mixtures(make):
    theirs = make()
    assert_is(stored(theirs), pymc_logpdf(theirs))


def test_a_preliz_mixture(uncompiled_preliz):
    theirs = pz.Mixture([pz.Gamma(2.5, 4), pz.LogNormal(0.4, 0.7)], [0.3, 0.7])
    assert_is(stored(theirs), theirs.logpdf)


def test_a_family_of_ours_comes_back_as_ours():
    assert as_prior(pm.Gamma.dist(2, 4)) == as_prior(pz.Gamma(2, 4)) == bs.Gamma(shape=2, rate=4)
    assert as_prior(pm.HalfFlat.dist()) == bs.Uniform()
    assert repr(as_prior(pm.Weibull.dist(2, 0.3))) == "Weibull(alpha=2, beta=0.3)"
    assert as_prior({"dist": "HalfCauchy", "beta": 2}) == as_prior(pz.HalfCauchy(2))


def test_smooth_means_that_the_density_vanishes_at_each_end():
    assert as_prior(pm.Weibull.dist(2, 0.3)).smooth
    assert as_prior(pm.StudentT.dist(4)).smooth
    assert as_prior(pm.LogitNormal.dist()).smooth
    assert not as_prior(pm.Weibull.dist(1, 0.3)).smooth
    assert not as_prior(pm.Pareto.dist(2, 0.3)).smooth


def named():
    with pm.Model():
        return pm.Gamma("r", 2, 5)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: pm.Poisson.dist(3), "PyMC's Poisson is discrete"),
        (lambda: pz.Poisson(3), "PreliZ's Poisson is discrete"),
        (lambda: pz.Truncated(pz.Poisson(3), 1, 5), "is discrete"),
        (lambda: pm.MvNormal.dist(np.zeros(2), np.eye(2)), "several values"),
        (lambda: pz.MvNormal(np.zeros(2), np.eye(2)), "several values"),
        (lambda: pm.Normal.dist([1, 2], 1), "several values"),
        (lambda: pz.Normal([1, 2], 1), "several values"),
        (named, "'r' belongs to a model"),
        (lambda: pm.Normal.dist(pm.Normal.dist(), 1), "depends on other variables"),
        (lambda: 2 * pm.Normal.dist(), "is not a distribution"),
        (lambda: pm.Censored.dist(pm.Normal.dist(), 0, 1), "Censored is not a family"),
        (lambda: pz.Censored(pz.Normal(0, 1), 0, 1), "Censored is not a family"),
        (lambda: pm.Flat.dist(), "Choose a proper continuous family"),
        (lambda: pz.Gamma(), "has no numbers"),
        (lambda: pm.Weibull.dist(-2, 1), "alpha = -2.0: it must be greater than 0"),
        (lambda: pz.Truncated(pz.Beta(2, 3), 2, 3), "none of it lies between 2 and 3"),
        (lambda: pz.Mixture([pz.Gamma(2, 3), pz.Normal(0, 1)], [0.5, 0.5]), "over the same range"),
        (lambda: {"dist": "weibull", "alpha": 2}, "give alpha and beta"),
        (lambda: {"dist": "weibull", "alpha": 2, "bta": 1}, "Did you mean 'beta'"),
        (lambda: {"dist": "logit_normal", "mu": 0, "sigma": 1, "upper": 2}, "lie below 1"),
    ],
)
def test_what_cannot_be_a_prior_is_refused(make, words):
    with pytest.raises(bs.InputError, match=words):
        as_prior(make())


def test_they_serve_wherever_a_prior_does():
    weibull = {"dist": "weibull", "alpha": 2.0, "beta": 0.3}
    model = bs.load_spec("north-pacific").model()
    changed = model.replace(priors={"r": pm.Weibull.dist(2, 0.3)})
    assert changed == model.replace(priors={"r": weibull})
    with pytest.raises(bs.InputError, match="Give it lower=0"):
        model.replace(priors={"r": pm.StudentT.dist(4, 0.3, sigma=0.1)})

    life = {"longevity": 20, "maturity_age": 5}
    theirs = bs.LifeHistory(**life, mortality=pz.Weibull(2, 0.3))
    assert theirs == bs.LifeHistory(**life, mortality=weibull)
    with pytest.raises(bs.InputError, match="mortality: PyMC's Poisson is discrete"):
        bs.LifeHistory(**life, mortality=pm.Poisson.dist(3))

    [(_, levels)] = _axes({"priors.r": [pm.Weibull.dist(2, 0.3), pz.Weibull(2, 0.4)]})
    assert list(levels) == ["Weibull(alpha=2, beta=0.3)", "Weibull(alpha=2, beta=0.4)"]


def test_the_manual_names_every_family(pytestconfig):
    manual = (pytestconfig.rootpath / "docs" / "priors.md").read_text(encoding="utf-8")
    assert [name for name in FAMILIES if f"`{name}`" not in manual] == []
