"""The graph against plain loops with SciPy, and its gradient against finite differences."""

import numpy as np
import pytest
from scipy import stats

from bayes_shark.inference import terms
from bayes_shark.inference.drawn import Drawn
from bayes_shark.inference.posterior import Posterior
from bayes_shark.models.tag_recovery import likelihood
from bayes_shark.priors import Beta, HalfNormal, LogNormal

FREE = {
    "shedding": LogNormal(median=0.1, sigma=0.3),
    "initial_loss": Beta(alpha=2, beta=10),
    "reporting_rate": Beta(alpha=6, beta=4),
    "effort_sd": HalfNormal(sigma=0.6),
}
POOLED = {"fleet": {"longline": 3, "gillnet": 1}, "rest": {"longline": 1, "sport": 2, "trawl": 5}}
CASES = {
    "by fishery": {},
    "by region": {"by": "region"},
    "totals by region": {"by": "region", "totals": True},
    "totals by fishery": {"totals": True},
    "poisson": {"family": "poisson"},
    "mixing and longest": {"mixing_years": 2, "max_years_at_liberty": 3},
    "years without tags": {"max_years_at_liberty": 1},
    "pooled reporting": {"reporting_groups": POOLED},
    "any move": {"neighbours": None},
    "late releases": {"release_timing": 0.7},
    "late releases that mix": {"release_timing": 0.4, "mixing_years": 1},
    "late releases and totals": {"release_timing": 0.7, "totals": True},
}


def a_model(study, truth, case):
    given = {key: truth[key] for key in ("q", "movement")}
    return study(priors=FREE, **CASES[case]).simulate(given, seed=1).model


def plain_rate(model, drawn, fishery, year):
    labels = model._parameter("reporting_rate").labels
    rates = dict(zip(labels, drawn["reporting_rate"][0], strict=True))
    fleet = rates["fleet 2000-2003" if year < 2004 else "fleet 2004-2007"]
    if "rest" not in rates:
        return rates.get(fishery, fleet)
    # Three in four of the longline's reports come from the fleet.
    pooled = 4 / (3 / fleet + 1 / rates["rest"])
    return {"longline": pooled, "gillnet": fleet}.get(fishery, rates["rest"])


def plain_means(model, drawn):
    """Expected recoveries by (group, year, stratum), one group and one year at a time."""
    data, means = model.data, {}
    home = dict(zip(data.fisheries["fishery"], data.fisheries["region"], strict=True))
    q = dict(zip(home, drawn["q"][0, [1, 0, 0, 2]], strict=True))
    sd = dict(zip(home, drawn["effort_sd"][0], strict=True))
    rows = zip(data.effort.itertuples(index=False), drawn["scaled_deviation"][0], strict=True)
    fishing = {(year, f): q[f] * effort * np.exp(sd[f] * z) for (year, f, effort), z in rows}
    longest = 99 if model.max_years_at_liberty is None else model.max_years_at_liberty
    for first, origin, released in data.releases.itertuples(index=False):
        tags = released * (1 - drawn["initial_loss"][0]) * (np.array(data.regions) == origin)
        for year in range(first, min(data.last_year, first + longest) + 1):
            time = 1 - (model.release_timing or 0) * (year == first)
            for j, region in enumerate(data.regions):
                own = {f: x for (t, f), x in fishing.items() if t == year and home[f] == region}
                z = drawn["M"][0] + drawn["shedding"][0] + sum(own.values())
                for f, x in own.items() if year - first >= model.mixing_years else ():
                    group = (first, origin) if data.by_group else ()
                    key = (*group, year, f if data.by_fishery else region)
                    caught = tags[j] * x / z * (1 - np.exp(-z * time))
                    means[key] = means.get(key, 0) + plain_rate(model, drawn, f, year) * caught
                tags[j] *= np.exp(-z * time)
            tags = tags @ drawn["movement"][0]
    return {key: mean for key, mean in means.items() if mean > 0}


def plain_log_likelihood(model, drawn):
    """Of each cell."""
    means = plain_means(model, drawn)
    found = model.data.recoveries.drop(columns=["region"] * model.data.by_fishery)
    seen = {tuple(row[:-1]): row[-1] for row in found.itertuples(index=False)}
    counts, mean = [seen.get(key, 0) for key in means], np.array(list(means.values()))
    if model.family == "poisson":
        return dict(zip(means, stats.poisson.logpmf(counts, mean), strict=True))
    tau = drawn["overdispersion"][0]
    return dict(zip(means, stats.nbinom.logpmf(counts, mean / (tau - 1), 1 / tau), strict=True))


@pytest.mark.parametrize("case", CASES)
def test_the_likelihood_equals_plain_loops(study, truth, case):
    model = a_model(study, truth, case)
    built = model.build()
    drawn = Drawn(built, {}, np.random.default_rng(1), size=1)
    (ours,) = drawn.evaluate([terms.log_term(built, built["recoveries"])])
    plain = dict.fromkeys(built.coords["release_group" if model.data.by_group else "total"], 0)
    for key, value in plain_log_likelihood(model, drawn).items():
        plain[f"{key[0]}, {key[1]}"] += value
    np.testing.assert_allclose(ours[0], list(plain.values()), rtol=1e-9)


@pytest.mark.parametrize("tau", [1 + 1e-6, 1.6, 400])
def test_small_and_large_counts_have_scipys_probability(tau):
    counts, mean = np.array([0, 1, 7, 30_000]), np.array([0.3, 1e-9, 9, 29_000])
    theirs = stats.nbinom.logpmf(counts, mean / (tau - 1), 1 / tau)
    np.testing.assert_allclose(likelihood.log_probability(counts, mean, tau), theirs, atol=1e-3)


def test_the_samplers_coordinates_leave_the_deviations_standard_normal(study, truth):
    drawn = Drawn(
        a_model(study, truth, "by fishery").build(), {}, np.random.default_rng(1), size=500
    )
    scaled = drawn["scaled_deviation"]
    assert drawn["deviation_distance"].std() > 3
    assert stats.kstest(scaled.ravel(), "norm").pvalue > 0.01
    assert abs(np.corrcoef(scaled.mean(axis=1), np.log(drawn["q"][:, 0]))[0, 1]) < 0.15


def test_the_compiled_gradient_equals_finite_differences(study, truth):
    posterior = Posterior(a_model(study, truth, "late releases that mix").build())
    rng = np.random.default_rng(1)
    point = posterior.centre() + rng.normal(0, 0.5, posterior.size)
    ways = rng.normal(size=(4, posterior.size))
    slopes = [
        (posterior(point + step)[0] - posterior(point - step)[0]) / 2e-6 for step in 1e-6 * ways
    ]
    np.testing.assert_allclose(ways @ posterior(point)[1], slopes, rtol=1e-5)


@pytest.mark.parametrize("case", ["late releases", "poisson", "totals by region"])
def test_the_observed_variable_is_drawn_about_its_means(study, truth, case):
    built = a_model(study, truth, case).build()
    drawn = Drawn(built, {}, np.random.default_rng(1), size=30)
    mean = drawn["expected_recoveries"]
    _, counts = drawn.groups(only=["recoveries"]).posterior_predictive["recoveries"]
    assert counts.shape[1:] == built["recovered"].get_value().shape
    ratio = counts.reshape(30, -1).sum(axis=1) / mean.sum(axis=(1, 2))
    assert np.median(ratio) == pytest.approx(1, abs=0.05)
