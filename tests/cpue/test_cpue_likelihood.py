"""The graph and the NumPy densities, against SciPy. Nothing here is compiled."""

from dataclasses import dataclass
from typing import get_args

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import integrate, optimize, special, stats

from bayes_shark import Beta, InputError
from bayes_shark.inference.drawn import Drawn
from bayes_shark.inference.draws import Groups
from bayes_shark.inference.evaluate import evaluate
from bayes_shark.inference.posterior import Posterior
from bayes_shark.models.cpue import families
from bayes_shark.models.cpue.draws import add_log_likelihood, log_likelihood
from bayes_shark.models.cpue.equations import Equations
from bayes_shark.models.cpue.habitat import hook_depths
from bayes_shark.models.parameters import Parameter

FAMILIES = get_args(families.Family)
FORMULA = "year + area * log(depth) + (1 | vessel)"


def some_draws(model, size=1):
    """The graph at arbitrary values, and the values that the equations take in NumPy."""
    rng = np.random.default_rng(1)
    values = {
        item.name: rng.uniform(0.3, 0.9, (size, item.size) if item.dim else size)
        for item in model._parameters
    }
    drawn = Drawn(model.build(), {k: v for k, v in values.items() if v.size}, rng)
    return drawn, values | drawn.several(["random_effect"] * bool(model._layout.groups))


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
    random = dict(zip(model._layout.random_labels, values["random_effect"][0], strict=True))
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


@pytest.mark.parametrize("family", FAMILIES)
def test_the_graph_and_the_fit_match_scipy_set_by_set(make, simulated, family):
    model = make(FORMULA, family=family)
    drawn, values = some_draws(model)
    level = predictor_by_hand(model, simulated, values, "") + np.log(simulated["effort"])
    odds = predictor_by_hand(model, simulated, values, "presence_") if "delta" in family else 0
    catch = simulated["catch"].to_numpy(float)
    expected = by_scipy(family, catch, level.to_numpy(), odds, values.get("dispersion", [1])[0])
    kept = log_likelihood(model._layout, values, slice(None))[0]
    np.testing.assert_allclose(kept, expected, rtol=1e-9, atol=1e-10)
    observed = drawn.groups().log_likelihood
    dims, found = observed["catch"]
    if "delta" in family:
        assert (dims, observed["presence"][0]) == (("positive_set",), ("set",))
        amounts, found = found, observed["presence"][1].copy()
        found[:, catch > 0] += amounts
    else:
        assert dims == ("set",)
    np.testing.assert_allclose(found[0], expected, rtol=1e-9, atol=1e-10)


@pytest.mark.parametrize("counts", [[0, 3, 1, 1, 0], [0, 5, 1, 1, 0], [2, 70_000_000_000], [0]])
def test_the_negative_binomial_holds_for_counts_of_any_size(counts):
    counts, level = np.array(counts), np.log1p(counts)
    found = families.NegativeBinomial(level, np.array([[0.5], [2.0]])).log_density(counts)
    expected = [by_scipy("negative_binomial", counts, level, 0, d) for d in (0.5, 2.0)]
    np.testing.assert_allclose(found, expected, rtol=1e-4 if counts.max() > 100 else 1e-12)


def test_the_graph_scores_other_catches_than_its_own(make, simulated):
    built, other = make().build(), simulated["catch"].to_numpy()[::-1] * 3
    given = {built["year_effect"]: np.zeros(6), built["dispersion"]: 0.5}
    pooled = simulated["catch"].sum() / simulated["effort"].sum()
    expected = by_scipy("negative_binomial", other, np.log(pooled * simulated["effort"]), 0, 0.5)
    np.testing.assert_allclose(evaluate([pm.logp(built["catch"], other)], given)[0], expected)


@pytest.mark.parametrize("family", FAMILIES)
def test_catches_can_be_drawn_from_the_far_tail_of_the_priors(make, family):
    values = {"year_effect": np.array([[-60.0, 0, 0, 0, 0, 60]]), "dispersion": np.array([0.5])}
    drawn = Drawn(make(family=family).build(), values, np.random.default_rng(1))
    [catch] = drawn.groups().posterior_predictive["catch"][1]
    assert 0 <= catch[0] < 1e-15
    assert 1e15 < catch[-1] < np.inf


def test_the_gradient_matches_differences(make, habitat):
    model = make("year + (1 | area)", habitat=habitat)
    posterior, rng = Posterior(model.build(), compiled=False), np.random.default_rng(1)
    point, steps = rng.normal(0, 0.3, posterior.size), rng.normal(0, 1e-6, (4, posterior.size))
    numeric = [(posterior(point + step)[0] - posterior(point - step)[0]) / 2 for step in steps]
    np.testing.assert_allclose(steps @ posterior(point)[1], numeric, rtol=1e-5)


def test_the_total_log_likelihood_is_the_sum_over_sets(make, monkeypatch):
    model, groups = make("year + (1 | area)", family="delta_gamma"), Groups()
    values = some_draws(model, 5)[1]
    monkeypatch.setattr("bayes_shark.models.cpue.draws.BLOCK", 100)
    monkeypatch.setattr("bayes_shark.models.cpue.draws.MOST_POINTWISE", 100)
    add_log_likelihood(groups, model._layout, values)
    expected = log_likelihood(model._layout, values, slice(None)).sum(axis=1)
    np.testing.assert_allclose(groups.sample_stats["total_log_likelihood"], expected)
    assert not groups.log_likelihood


def test_the_graph_grows_with_the_sets_and_not_with_sets_times_terms(make, simulated):
    frame = pd.concat([simulated] * 20).assign(trip=np.arange(7200) // 2)
    built = make("year + log(depth) + (1 | trip)", frame).build()
    assert max(item.get_value().size for item in built.data_vars) <= 3 * len(frame)


@dataclass(frozen=True)
class Thinned(families.Poisson):
    """A zero-inflated Poisson, with a parameter of its own: all that a new family has to be."""

    log_odds: np.ndarray
    seen: np.ndarray

    parameters = (Parameter("seen", Beta(mean=0.5, sd=0.1), domain=(0, 1)),)

    def log_density(self, catch, xp=np):
        count = families.Poisson(self.level + xp.log(self.seen)).log_density(catch, xp)
        count = count + self.log_odds
        return xp.where(catch > 0, count, xp.logaddexp(count, 0)) - xp.logaddexp(self.log_odds, 0)


def test_a_new_family_is_one_class(make, simulated, monkeypatch):
    monkeypatch.setitem(families.FAMILIES, "poisson", Thinned)
    model = make(family="poisson", presence_formula="1 + area")
    drawn, values = some_draws(model)
    law, catch = Equations(model._layout, values).catches(), simulated["catch"].to_numpy()
    present, count = special.expit(law.log_odds), stats.poisson(law.seen * np.exp(law.level))
    expected = np.log(present * count.pmf(catch) + (1 - present) * (catch == 0))
    np.testing.assert_allclose(drawn.groups().log_likelihood["catch"][1], expected)


@pytest.mark.parametrize("family", FAMILIES)
def test_draws_agree_with_the_mean_the_zeros_and_the_cdf(family):
    size, rng = 20_000, np.random.default_rng(1)
    kind, level = families.FAMILIES[family], np.full(size, 0.7)
    law = kind(level, *[0.8] * len(kind.parameters))
    law = families.Delta(level, families.Presence(level - 0.2), law) if kind.positive else law
    drawn = law.draw(rng)
    assert drawn.mean() == pytest.approx(law.mean()[0], rel=0.03)
    assert np.mean(drawn == 0) == pytest.approx(law.zero()[0], abs=0.01)
    below, up_to = law.steps(drawn)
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
    layout = make("year + area", habitat=habitat | {"by": by})._layout
    water = layout.habitat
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
    found = Equations(layout, {"preference": preference}).log_preference(slice(25))
    np.testing.assert_allclose(found[0], expected)
