import math
import pickle
import subprocess
import sys

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import bayes_shark as bs
from bayes_shark.priors import as_prior
from bayes_shark.priors.variables import log_density, variable

UNCOMPILED = pytensor.Mode("py", None)

PRIORS = [
    bs.Normal(mean=-2, sd=3),
    bs.Normal(mean=1, sd=2, lower=0),
    bs.Normal(mean=1, sd=2, upper=2),
    bs.LogNormal(median=0.3, cv=0.4),
    bs.LogNormal(median=0.3, sigma=0.9, lower=0.1, upper=1),
    bs.Uniform(lower=-1, upper=4),
    bs.LogUniform(lower=2, upper=500),
    bs.Beta(mean=0.3, sd=0.1),
    bs.Beta(mean=0.707, sd=0.193, lower=0.2, upper=1),
    bs.Gamma(mean=2, cv=0.5),
    bs.HalfNormal(sigma=0.3),
    bs.InverseGammaVariance(shape=4, scale=0.01),
    bs.InverseGammaVariance(shape=2, scale=0.5, upper=1.25),
    bs.Triangular(lower=0.5, mode=0.7, upper=0.8),
]


def moment(prior, power):
    ends = prior.quantile([1e-12, 0.5, 1 - 1e-12])
    return sum(
        integrate.quad(lambda x: x**power * np.exp(prior.logpdf(x)), *ends[at : at + 2])[0]
        for at in (0, 1)
    )


@pytest.mark.parametrize("prior", PRIORS, ids=repr)
def test_density_draws_and_quantiles_agree(prior):
    assert moment(prior, 0) == pytest.approx(1, abs=1e-6)
    draws = prior.draw(20_000, seed=1)
    assert draws.mean() == pytest.approx(moment(prior, 1), abs=4 * draws.std() / 141)
    assert np.mean(draws < prior.quantile(0.2)) == pytest.approx(0.2, abs=0.012)
    assert as_prior(prior.to_dict()) == prior == pickle.loads(pickle.dumps(prior))


def evaluated(*outputs):
    return pytensor.function([], list(outputs), mode=UNCOMPILED)()


@pytest.mark.parametrize("prior", PRIORS, ids=repr)
def test_the_pymc_variable_has_the_same_distribution(prior):
    x = np.append(prior.quantile([0.1, 0.5, 0.9]), [-7.0, 900.0])
    with pm.Model() as model:
        many = variable("many", [prior], shape=4000)
        one = variable("one", [prior])
        derived = log_density(prior, x, "derived")
    assert model.free_RVs == [many, one]
    with np.errstate(all="ignore"):
        for density in evaluated(pm.logp(one, x), derived):
            np.testing.assert_allclose(density, prior.logpdf(x), atol=1e-9)
    drawn = pm.draw(many, random_seed=1, mode=UNCOMPILED)
    np.testing.assert_allclose(np.mean(drawn[:, None] < x[:3], axis=0), [0.1, 0.5, 0.9], atol=0.03)
    assert evaluated(pm.distributions.distribution.support_point(one))[0] == pytest.approx(x[1])


@pytest.mark.parametrize(
    ("prior", "x", "unconstrained"),
    [
        (bs.Normal(mean=-2, sd=3), 4, 2),
        (bs.Normal(mean=1, sd=2, lower=-1), 2, math.log(3)),
        (bs.Normal(mean=1, sd=2, upper=2), -1, math.log(3)),
        (bs.Uniform(lower=-1, upper=4), 3, math.log(4)),
        (bs.LogUniform(lower=1, upper=1000), 100, math.log(2)),
        (bs.LogNormal(median=1, sigma=1, lower=1, upper=1000), 100, math.log(2)),
        (bs.LogNormal(median=1, sigma=1, upper=4), 3, math.log(3)),
        (bs.HalfNormal(sigma=8), math.log(4), math.log(3)),
        (bs.LogUniform(), 3, math.log(3)),
    ],
    ids=str,
)
def test_the_unconstrained_scale_and_its_jacobian(prior, x, unconstrained):
    with pm.Model() as model:
        rv = variable("x", [prior])
    transform, inputs = model.rvs_to_transforms[rv], rv.owner.inputs
    u = pt.constant(unconstrained, dtype="float64")
    natural = transform.backward(u, *inputs)
    forward = transform.forward(pt.constant(x, dtype="float64"), *inputs)
    found = evaluated(natural, forward, transform.log_jac_det(u, *inputs), pt.grad(natural, u))
    np.testing.assert_allclose(found[:3], [x, unconstrained, np.log(abs(found[3]))], atol=1e-12)


def test_elements_have_their_own_numbers_and_share_one_op():
    priors = [bs.Gamma(mean=m, cv=0.5, lower=m, upper=m * 1.000001) for m in (1, 20, 300)]
    with pm.Model(coords={"index": list("abc")}):
        rv = variable("q", priors, dims="index")
        assert rv.owner.op == variable("other", [bs.Gamma(mean=2, cv=1, upper=9)]).owner.op
        with pytest.raises(ValueError, match="one form"):
            variable("mixed", [*priors[:2], bs.Gamma(mean=2, cv=1)], dims="index")
    drawn = pm.draw(rv, mode=UNCOMPILED)
    np.testing.assert_allclose(drawn, [1, 20, 300], rtol=1e-6)
    np.testing.assert_allclose(evaluated(pm.logp(rv, drawn))[0], -np.log(drawn / 1e6), atol=1e-4)


def test_unbounded_priors_have_a_density_and_no_draws():
    with pm.Model():
        flat, logged = variable("a", [bs.Uniform()]), variable("b", [bs.LogUniform()])
    assert evaluated(pm.logp(flat, 5.0), pm.logp(logged, 5.0)) == pytest.approx([0, -math.log(5)])
    for rv in (flat, logged):
        with pytest.raises(NotImplementedError, match="without bounds"):
            pm.draw(rv, mode=UNCOMPILED)


def test_making_a_prior_imports_neither_pymc_nor_scipy_stats():
    code = (
        "import sys, bayes_shark as bs; prior = bs.Gamma(interval=(1, 2), upper=3);"
        "prior.form, prior.smooth; print({'pymc', 'pytensor', 'scipy.stats'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("family", [bs.Normal, bs.LogNormal, bs.Gamma, bs.Beta])
def test_stated_moments_and_intervals_are_met(family):
    prior = family(mean=0.4, cv=0.25)
    assert moment(prior, 1) == pytest.approx(0.4)
    assert math.sqrt(moment(prior, 2) - 0.16) == pytest.approx(0.1, rel=1e-5)
    np.testing.assert_allclose(family(interval=(0.1, 0.6)).quantile([0.025, 0.975]), [0.1, 0.6])


@given(st.floats(1e-6, 1e9), st.floats(0.01, 5))
def test_a_lognormals_median_and_cv(median, cv):
    prior = bs.LogNormal(median=median, cv=cv)
    assert prior.quantile(0.5) == pytest.approx(median)
    assert math.sqrt(math.expm1(prior.parameters[1] ** 2)) == pytest.approx(cv)


def test_published_beta_shapes():
    shapes = bs.Beta(mean=0.707, sd=0.193, lower=0.2, upper=1).parameters
    np.testing.assert_allclose(shapes, [1.894, 1.094], rtol=0.01)


def test_inverse_gamma_variance_is_a_gamma_on_the_precision():
    precision = bs.InverseGammaVariance(shape=4, scale=0.01).draw(50_000, seed=1) ** -2
    assert (precision.mean(), precision.std()) == pytest.approx((400, 200), rel=0.02)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: bs.LogNormal(0.3, 0.2), "name each number"),
        (lambda: bs.LogNormal(median=0.3, sigm=0.2), "Did you mean 'sigma'"),
        (lambda: bs.LogNormal(median=0.3, cv=0.2, sigma=0.2), "give median and cv"),
        (lambda: bs.LogNormal(median=0.3, sd=0.2), "give median and cv"),
        (lambda: bs.LogNormal(median=-1, cv=0.2), "median = -1: it must be greater than 0"),
        (lambda: bs.Normal(mean=float("nan"), sd=1), "mean = nan"),
        (lambda: bs.Normal(mean="1", sd=1), "must be a number"),
        (lambda: bs.Uniform(lower=2, upper=1), "lower must be less than upper"),
        (lambda: bs.Beta(mean=0.5, sd=0.6), "SD must be under 0.5"),
        (lambda: bs.Fixed(True), "must be a number"),
        (lambda: as_prior({"dist": "lognorm"}), "Did you mean 'lognormal'"),
        (lambda: as_prior([0.2, 0.5]), "is not a prior"),
    ],
)
def test_bad_priors_say_what_to_write(make, words):
    with pytest.raises(bs.InputError, match=words):
        make()


@pytest.mark.parametrize(
    ("prior", "theirs"),
    [
        (bs.Normal(mean=1, sd=2, lower=0, upper=5), stats.truncnorm(-0.5, 2, 1, 2)),
        (bs.HalfNormal(sigma=0.3), stats.halfnorm(0, 0.3)),
        (bs.LogNormal(median=3, sigma=0.4), stats.lognorm(0.4, scale=3)),
        (bs.Uniform(lower=-1, upper=4), stats.uniform(-1, 5)),
        (bs.LogUniform(lower=2, upper=500), stats.loguniform(2, 500)),
        (bs.Beta(alpha=2, beta=0.7, lower=1, upper=4), stats.beta(2, 0.7, 1, 3)),
        (bs.Gamma(shape=3, rate=2), stats.gamma(3, scale=0.5)),
        (bs.InverseGammaVariance(shape=4, scale=0.01), stats.gengamma(4, -2, scale=0.1)),
        *((bs.Triangular(lower=1, mode=1 + c, upper=2), stats.triang(c, 1)) for c in (0, 0.3, 1)),
    ],
    ids=lambda value: getattr(value, "dist", "") if isinstance(value, bs.Prior) else "",
)
def test_agrees_with_scipy(prior, theirs):
    shares = np.array([0.001, 0.2, 0.5, 0.9, 0.999])
    np.testing.assert_allclose(prior.quantile(shares), theirs.ppf(shares))
    x = np.append(theirs.ppf(shares), [-7.0, 900.0])
    np.testing.assert_allclose(prior.cdf(x), theirs.cdf(x), atol=1e-12)
    np.testing.assert_allclose(prior.logpdf(x[:-1]), theirs.logpdf(x[:-1]), atol=1e-9)
