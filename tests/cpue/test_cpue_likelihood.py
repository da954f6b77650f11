"""The kernel, the plain PyMC model and the NumPy densities, against SciPy and each other."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, special, stats

from bayes_shark import InputError
from bayes_shark.inference.posterior import Posterior
from bayes_shark.inference.special import digamma
from bayes_shark.models.cpue import programs
from bayes_shark.models.cpue.draws import catches, total_log_likelihood
from bayes_shark.models.cpue.families import Catches
from bayes_shark.models.cpue.habitat import hook_depths
from bayes_shark.models.cpue.statistics import sums

FAMILIES = ["poisson", "negative_binomial", "delta_lognormal", "delta_gamma"]
FORMULA = "year + area * log(depth) + (1 | vessel)"


def at(posterior, point):
    """The parameters at a point, each with an axis of one draw."""
    return posterior.named(posterior.constrain(point[None]))


def with_random(model, values):
    random = programs.random_effects(model._layout, values["scaled_random"], values["random_sd"])
    return values | {"random_effect": random}


def log_prior(model, values):
    public = [item for item in model._parameters if not item.internal]
    pairs = [pair for p in public for pair in zip(p.priors, values[p.name].ravel(), strict=True)]
    return sum(prior.logpdf(value) for prior, value in pairs)


def by_scipy(family, catch, level, log_odds, d):
    if family == "poisson":
        return stats.poisson.logpmf(catch, np.exp(level))
    if family == "negative_binomial":
        return stats.nbinom.logpmf(catch, d**-2, 1 / (1 + d**2 * np.exp(level)))
    amount = stats.gamma(d**-2, scale=np.exp(level) * d**2)
    if family == "delta_lognormal":
        amount = stats.lognorm(d, scale=np.exp(level))
    presence = stats.bernoulli.logpmf(catch > 0, special.expit(log_odds))
    return presence + np.where(catch > 0, amount.logpdf(np.maximum(catch, 1e-9)), 0)


def predictor_by_hand(model, frame, values, prefix):
    """``FORMULA``, from the labels of the parameters alone."""
    labels = {item.name: item.labels for item in model._parameters}
    effect = dict(zip(labels[f"{prefix}effect"], values[f"{prefix}effect"][0], strict=True))
    random = dict(zip(labels["scaled_random"], values["random_effect"][0], strict=True))
    x = np.log(frame["depth"]) - np.log(frame["depth"]).mean()
    shift = frame["area"].map(lambda name: effect.get(f"area={name}", 0.0))
    slope = frame["area"].map(lambda name: effect.get(f"area={name}:log(depth)", 0.0))
    vessel = frame["vessel"].map(lambda name: random[f"{prefix.replace('_', ' ')}vessel={name}"])
    rest = shift + (effect["log(depth)"] + slope) * x + vessel
    caught = frame["catch"] > 0
    used = frame[caught] if model.family.startswith("delta") and not prefix else frame
    pooled = np.log(used["catch"].sum() / used["effort"].sum())
    if prefix:
        pooled = np.log((caught.sum() + 0.5) / ((~caught).sum() + 0.5))
    year = values[f"{prefix}year_effect"][0][frame["year"] - 2001]
    return (pooled + year + rest - rest[used.index].mean()).to_numpy()


def assert_gradient(posterior, point):
    steps = 1e-5 * np.eye(posterior.size)
    numeric = [(posterior(point + step)[0] - posterior(point - step)[0]) / 2e-5 for step in steps]
    np.testing.assert_allclose(posterior(point)[1], numeric, rtol=1e-5, atol=1e-4)


@pytest.mark.parametrize("family", FAMILIES)
def test_total_log_likelihood_is_the_sum_over_sets(make, habitat, family, monkeypatch):
    monkeypatch.setattr("bayes_shark.models.cpue.draws.BLOCK", 100)
    options = {"habitat": habitat} if family == "poisson" else {}
    model = make("year + (1 | area)", family=family, **options)
    layout, rng = model._layout, np.random.default_rng(1)
    values = {item.name: rng.uniform(0.3, 1.2, (5, item.size)) for item in model._parameters}
    values = with_random(model, values | {"dispersion": rng.uniform(0.3, 2, 5)})
    pointwise = catches(layout, values, slice(None)).log_likelihood(layout.catch)
    assert np.ptp(total_log_likelihood(layout, values) - pointwise.sum(axis=0)) < 1e-6


@pytest.mark.parametrize("family", FAMILIES)
def test_kernel_matches_scipy_set_by_set(make, simulated, family):
    model, rng = make(FORMULA, family=family), np.random.default_rng(1)
    posterior, gaps = Posterior(model._program(), jacobian=False), []
    for point in rng.normal(0, 0.4, (3, posterior.size)):
        values = with_random(model, at(posterior, point))
        level = predictor_by_hand(model, simulated, values, "") + np.log(simulated["effort"])
        odds = predictor_by_hand(model, simulated, values, "presence_") if "delta" in family else 0
        catch = simulated["catch"].to_numpy(float)
        pointwise = by_scipy(family, catch, level.to_numpy(), odds, values["dispersion"][0])
        ours = catches(model._layout, values, slice(None)).log_likelihood(catch)
        np.testing.assert_allclose(ours[:, 0], pointwise, rtol=1e-9, atol=1e-10)
        random, sd = values["random_effect"][0], np.repeat(values["random_sd"][0], 6)
        jacobian = np.log(random / values["scaled_random"][0])
        hierarchy = np.sum(stats.norm.logpdf(random, 0, sd) + jacobian)
        gaps.append(posterior(point)[0] - pointwise.sum() - hierarchy - log_prior(model, values))
    assert np.ptp(gaps) < 1e-6
    assert_gradient(posterior, point)


@pytest.mark.parametrize("family", FAMILIES)
def test_plain_model_has_the_kernels_density(make, habitat, family):
    options = {"presence_formula": "area + (0 + log(depth) | vessel)"}
    options = options if "delta" in family else {"habitat": habitat}
    model = make("year + ns(depth, 3) + (1 | year:area)", family=family, **options)
    posterior, plain = Posterior(model._program(), jacobian=False), model.build()
    logp, gaps = plain.compile_logp(jacobian=False, mode="FAST_COMPILE"), []
    for point in np.random.default_rng(2).normal(0, 0.3, (3, posterior.size)):
        values = with_random(model, at(posterior, point))
        standard = values["random_effect"][0] / values["random_sd"][0][model._layout.group_of]
        given = {"standard_random": standard}
        for item in model._parameters:
            groups, own = item.by_prior(), values[item.name][0]
            for number, elements in enumerate(groups.values()):
                name = item.name if len(groups) == 1 else f"{item.name}_{number}"
                given[name] = own[elements] if item.dim else own
        inputs = {}
        for name in (variable.name for variable in plain.value_vars):
            bare = name.removesuffix("_log__").removeprefix("log_")
            inputs[name] = given[name] if bare == name else np.log(given[bare])
        jacobian = np.log(standard / values["scaled_random"][0]).sum()
        # PyMC samples a lognormal prior through its logarithm, whose density has a factor more.
        jacobian -= np.log(values["dispersion"][0]) * ("log_dispersion" in inputs)
        gaps.append(posterior(point)[0] - logp(inputs) - jacobian)
    assert np.ptp(gaps) < 1e-6
    assert_gradient(posterior, point)


def test_pooled_efforts_give_the_exact_negative_binomial_sum():
    rng = np.random.default_rng(1)
    cell = rng.integers(0, 6, 6000)
    effort = np.exp(rng.uniform(-1, 1, 6000) * np.array([0, 1e-3, 0.3, 1, 3, 7])[cell])
    catch = rng.poisson(3, 6000).astype(float)
    pooled = sums("negative_binomial", cell, catch, effort)
    assert len(pooled.cell) < 120
    for rate in (1e-4, 0.3, 1.0, 50.0, 1e5):
        exact = np.bincount(cell, (catch + 2) * np.log1p(rate * effort))
        terms = (pooled.total + 2 * pooled.count) * np.log1p(rate * pooled.effort)
        np.testing.assert_allclose(np.bincount(pooled.cell, terms), exact, rtol=0, atol=1e-6)


def test_kernel_with_pooled_efforts_matches_scipy(make, simulated):
    model = make("year")
    assert len(model._program().data["sums"]) < len(simulated) / 3
    posterior, gaps = Posterior(model._program(), jacobian=False), []
    for point in np.random.default_rng(1).normal(0, 1, (3, posterior.size)):
        values = at(posterior, point)
        pooled = simulated["catch"].sum() / simulated["effort"].sum()
        level = values["year_effect"][0][simulated["year"] - 2001]
        level = level + np.log(pooled * simulated["effort"].to_numpy())
        exact = by_scipy(model.family, simulated["catch"], level, 0, values["dispersion"][0])
        gaps.append(posterior(point)[0] - exact.sum() - log_prior(model, values))
    assert np.ptp(gaps) < 1e-6


def test_digamma():
    x = np.geomspace(1e-3, 1e7, 50)
    np.testing.assert_allclose([digamma(value) for value in x], special.digamma(x), atol=1e-12)


@pytest.mark.parametrize("family", FAMILIES)
def test_draws_agree_with_the_mean_the_zeros_and_the_cdf(family):
    size, rng = 20_000, np.random.default_rng(1)
    odds = np.full((size, 1), 0.5) if "delta" in family else None
    law = Catches(family, np.full((size, 1), 0.7), odds, np.array([0.8]))
    drawn = law.draw(rng)[:, 0]
    assert drawn.mean() == pytest.approx(law.mean()[0, 0], rel=0.03)
    assert np.mean(drawn == 0) == pytest.approx(law.zero()[0, 0], abs=0.01)
    below, up_to = (step[:, 0] for step in law.steps(drawn))
    assert stats.kstest(rng.uniform(below, up_to), "uniform").pvalue > 0.001


def test_hook_depths_follow_a_hanging_chain():
    gear = {"float_line": 15, "branch_line": 25, "hook_spacing": 50, "sag_ratio": 0.72}
    half = 50 * 10 / 2
    reach = 0.72 * half

    def length(x, a):
        return integrate.quad(lambda t: np.hypot(1, np.sinh(t / a)), 0, x)[0]

    a = optimize.brentq(lambda a: length(reach, a) - half, 30, 1000)
    along = np.abs(half - 50 * np.arange(1, 10))
    x = np.array([optimize.brentq(lambda x, s=s: length(x, a) - s, -1, reach) for s in along])
    expected = 40 + a * (np.cosh(reach / a) - np.cosh(x / a))
    np.testing.assert_allclose(hook_depths(hooks_between_floats=9, **gear), expected, rtol=1e-8)
    with pytest.raises(InputError, match="sag_ratio = 72"):
        hook_depths(hooks_between_floats=9, **gear | {"sag_ratio": 72})


@pytest.mark.parametrize("by", [None, "area"])
def test_habitat_sums_preferences_over_hooks(make, simulated, habitat, by):
    water = make("year + area", habitat=habitat | {"by": by})._layout.habitat
    preference = np.random.default_rng(1).normal(size=(1, len(water.labels)))
    known = dict(zip(water.labels, preference[0], strict=True))
    gear = {key: habitat[key] for key in ("float_line", "branch_line", "hook_spacing", "sag_ratio")}
    classes = {
        "temperature": ([15, 18, 21], ["under 15", "15 to 18", "18 to 21", "21 or more"]),
        "oxygen": ([3, 4], ["under 3", "3 to 4", "4 or more"]),
    }
    expected = []
    for row in simulated.head(25).to_dict("records"):
        depths, logged = hook_depths(hooks_between_floats=row["hbf"], **gear), 0
        for name, (breaks, names) in classes.items():
            values = np.interp(depths, [0, 300], [row[f"{name[0]}0"], row[f"{name[0]}300"]])
            found = pd.cut(values, [-np.inf, *breaks, np.inf], right=False, labels=names)
            within = f" in {row['area']}" if by else ""
            logged += np.array([known.get(f"{name}={level}{within}", 0.0) for level in found])
        expected.append(np.log(np.exp(logged).mean()))
    np.testing.assert_allclose(water.log_multiplier(preference, slice(25))[:, 0], expected)
