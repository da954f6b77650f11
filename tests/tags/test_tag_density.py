"""The kernel against plain loops with SciPy, against PyMC, and against finite differences."""

import numpy as np
import pymc as pm
import pytensor
import pytest
from scipy import special, stats

from bayes_shark.inference.posterior import Posterior
from bayes_shark.models.tag_recovery import draws, kernel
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
}


@pytest.fixture(params=CASES)
def model(request, study, truth):
    given = {key: truth[key] for key in ("q", "movement")}
    return study(priors=FREE, **CASES[request.param]).simulate(given, seed=1).model


def a_draw(model, seed=1):
    rng = np.random.default_rng(seed)
    return {item.name: item.draw(1, rng) for item in model._plain_parameters()}


def kernel_density(model, values, guide):
    """With the constants that the kernel leaves out."""
    layout = model._layout
    data = layout.dynamics(guide) | layout.observations()
    value = kernel.log_density(*(item[0] for item in values.values()), *data.values())[0]
    value -= special.gammaln(layout.fitted["recovered"] + 1).sum()
    return value - len(layout.effort) * np.log(2 * np.pi) / 2


def plain_rate(model, values, fishery, year):
    rates = dict(
        zip(model._parameter("reporting_rate").labels, values["reporting_rate"], strict=True)
    )
    fleet = rates["fleet 2000-2003" if year < 2004 else "fleet 2004-2007"]
    if "rest" not in rates:
        return rates.get(fishery, fleet)
    # Three in four of the longline's reports come from the fleet.
    pooled = 4 / (3 / fleet + 1 / rates["rest"])
    return {"longline": pooled, "gillnet": fleet}.get(fishery, rates["rest"])


def plain_means(model, values, movement):
    """Expected recoveries by (group, year, stratum), one group and one year at a time."""
    data, means = model.data, {}
    home = dict(zip(data.fisheries["fishery"], data.fisheries["region"], strict=True))
    q = dict(zip(home, values["q"][[1, 0, 0, 2]], strict=True))
    sd = dict(zip(home, values["effort_sd"], strict=True))
    rows = zip(data.effort.itertuples(index=False), values["scaled_deviation"], strict=True)
    fishing = {(year, f): q[f] * effort * np.exp(sd[f] * z) for (year, f, effort), z in rows}
    longest = 99 if model.max_years_at_liberty is None else model.max_years_at_liberty
    for first, origin, released in data.releases.itertuples(index=False):
        tags = released * (1 - values["initial_loss"]) * (np.array(data.regions) == origin)
        for year in range(first, min(data.last_year, first + longest) + 1):
            for j, region in enumerate(data.regions):
                own = {f: x for (t, f), x in fishing.items() if t == year and home[f] == region}
                z = values["M"] + values["shedding"] + sum(own.values())
                for f, x in own.items() if year - first >= model.mixing_years else ():
                    group = (first, origin) if data.by_group else ()
                    key = (*group, year, f if data.by_fishery else region)
                    caught = tags[j] * x / z * (1 - np.exp(-z))
                    means[key] = means.get(key, 0) + plain_rate(model, values, f, year) * caught
                tags[j] *= np.exp(-z)
            tags = tags @ movement
    return {key: mean for key, mean in means.items() if mean > 0}


def plain_log_likelihood(model, values):
    (course,) = draws.courses(model._layout, values)
    one = {name: value[0] for name, value in values.items()}
    means, tau = plain_means(model, one, course.movement), one["overdispersion"]
    found = model.data.recoveries.drop(columns=["region"] * model.data.by_fishery)
    seen = {tuple(row[:-1]): row[-1] for row in found.itertuples(index=False)}
    counts, mean = [seen.get(key, 0) for key in means], np.array(list(means.values()))
    if tau == 1:
        return stats.poisson.logpmf(counts, mean).sum()
    return stats.nbinom.logpmf(counts, mean / (tau - 1), 1 / tau).sum()


def test_kernel_equals_plain_loops(model):
    values = a_draw(model)
    plain = (
        plain_log_likelihood(model, values) + stats.norm.logpdf(values["scaled_deviation"]).sum()
    )
    assert kernel_density(model, values, None) == pytest.approx(plain, rel=1e-10)


def test_the_samplers_coordinates_leave_the_posterior_unchanged(model):
    layout, values = model._layout, a_draw(model)

    def deviations(distance):
        moved = values | {"scaled_deviation": distance[None]}
        return next(draws.courses(layout, moved, layout.guide())).deviation

    at, steps = values["scaled_deviation"][0], 1e-6 * np.eye(len(layout.effort))
    jacobian = np.array([deviations(at + step) - deviations(at - step) for step in steps]) / 2e-6
    plain = values | {"scaled_deviation": deviations(at)[None]}
    wanted = kernel_density(model, plain, None) + np.linalg.slogdet(jacobian)[1]
    assert abs(np.linalg.slogdet(jacobian)[1]) > 0.1
    assert kernel_density(model, values, layout.guide()) == pytest.approx(wanted, abs=1e-6)
    (stored,) = model._derive(values, np.random.default_rng(1)).log_likelihood.values()
    assert stored[1].sum() == pytest.approx(plain_log_likelihood(model, plain), rel=1e-9)


def test_gradient_equals_finite_differences(model):
    posterior = Posterior(model._program())
    point = posterior.centre() + np.random.default_rng(1).normal(0, 0.5, posterior.size)
    steps = 1e-5 * np.eye(posterior.size)
    slopes = [(posterior(point + step)[0] - posterior(point - step)[0]) / 2e-5 for step in steps]
    np.testing.assert_allclose(posterior(point)[1], slopes, rtol=1e-6, atol=1e-5)


def test_large_counts_do_not_overflow(study):
    model = study(priors=FREE, by="region", totals=True).simulate({"q": 3.0}, seed=1).model
    values = a_draw(model) | {"overdispersion": np.array([400.0])}
    plain = (
        plain_log_likelihood(model, values) + stats.norm.logpdf(values["scaled_deviation"]).sum()
    )
    assert model.data.recoveries["recovered"].max() > 300
    assert kernel_density(model, values, None) == pytest.approx(plain, rel=1e-10)


@pytest.mark.parametrize("case", ["mixing and longest", "totals by region", "poisson"])
@pytensor.config.change_flags(mode="FAST_COMPILE", cxx="")
def test_the_plain_pymc_model_has_the_same_likelihood(study, case):
    model = study(priors=FREE, **CASES[case]).simulate(seed=1).model
    built, values = model.build(), a_draw(model)
    names = [name for name in values if name != "overdispersion" or case != "poisson"]
    observed = built["recoveries"]
    logp = pm.logp(observed, built.rvs_to_values[observed]).sum()
    mode = pytensor.compile.Mode(linker="py", optimizer=None)
    function = pytensor.function([built[name] for name in names], logp, mode=mode)
    ours = kernel_density(model, values, None) - stats.norm.logpdf(values["scaled_deviation"]).sum()
    assert function(*(values[name][0] for name in names)) == pytest.approx(ours, rel=1e-9)
