"""The equations against the plain reference, and the graph's gradient. Nothing is compiled."""

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import stats

from bayes_shark.inference import terms
from bayes_shark.inference.evaluate import evaluate
from bayes_shark.inference.posterior import Posterior, log_density
from bayes_shark.inference.walk import substituted
from bayes_shark.models.assessment.compositions import COMPOSITIONS
from bayes_shark.models.parameters import true_values
from bayes_shark.priors import LogNormal, Uniform
from tests.age_structured.cases import (
    SELECTIVITY,
    derived,
    full,
    one_draw,
    pointwise,
    simple,
    somewhere,
    stock,
    stock_of,
)
from tests.age_structured.reference import Reference

ONE_SEX = {
    name: curve if isinstance(curve, str) else {k: v for k, v in curve.items() if "male" not in k}
    for name, curve in SELECTIVITY.items()
}
VARIANTS = {
    "beverton_holt": {},
    "low_fecundity": {
        "recruitment": "low_fecundity",
        "settlement": 0.5,
        "selectivity": SELECTIVITY | {"gillnet": {"curve": "double_logistic", "fall": "estimate"}},
        "length_likelihood": "dirichlet_multinomial",
        "q_groups": {"shared": ["survey", "sport"]},
        "priors": {"q[logbook]": Uniform(), "s_frac": 0.5},
    },
    "one_sex": {
        "data": stock(sexed=False),
        "male": None,
        "selectivity": ONE_SEX,
        "initial_recruitment": "unfished",
        "variance_groups": {"shared": ["survey", "logbook"]},
        "length_total": 100,
        "length_weight": {"sport": 0, "gillnet": 0.2},
        "f_measure": "fleet_sum",
        "msy_years": 3,
        "priors": {"q[survey]": LogNormal(median=0.001, cv=1)},
    },
}


@pytest.fixture(scope="module", params=VARIANTS)
def model(request):
    return full(**VARIANTS[request.param])


def test_the_population_and_likelihood_agree_with_the_reference(model):
    values = somewhere(model)
    reference, ours = Reference(model, values), stock_of(model, values)
    expected, found, each = reference.run(), derived(model, values), pointwise(model, values)
    assert ours.log_penalty == 0
    close = {"rtol": 1e-7, "atol": 1e-12}
    np.testing.assert_allclose(ours.numbers.ravel(), expected.numbers.ravel(), **close)
    np.testing.assert_allclose(found["ssb"], expected.ssb, **close)
    np.testing.assert_allclose(found["f_by_fleet"], expected.f, **close)
    np.testing.assert_allclose(ours.abundance[0], expected.abundance, **close)
    rows = ours.length_shares.shape[2]
    np.testing.assert_allclose(ours.length_shares[0], expected.length_shares[:, :rows], **close)
    np.testing.assert_allclose(each["lengths"], expected.length_log_likelihood, **close)

    observed = model._observations
    df = np.where(model.data.index["index"] == "logbook", 5, np.inf)
    mean = np.log(values["q"][0, observed.q_group] * expected.abundance)
    density = stats.t.logpdf(np.log(observed.value), df, mean, observed.sd(values["extra_sd"])[0])
    np.testing.assert_allclose(each["index"], density - np.log(observed.value), **close)

    msy, multiplier = reference.msy(expected.f[-model.msy_years :].mean(axis=0))
    assert found["msy"] == pytest.approx(msy, rel=1e-6)
    if model.msy_years == 1:
        assert found["f_fmsy"][-1] == pytest.approx(1 / multiplier, rel=2e-4)
        assert found["f"][-1] == pytest.approx((reference.z(expected.f[-1]) - reference.m).max())
    else:
        assert found["f_fmsy"][-3:].mean() == pytest.approx(1 / multiplier, rel=2e-4)


def test_the_stock_without_fishing_agrees_with_the_reference(model):
    values = somewhere(model)
    reference = Reference(model, values)
    shocks = [reference.shock(2001 - age) for age in range(9)]
    numbers, expected = reference.equilibrium(np.zeros(5)) * shocks, []
    for year in model.data.years:
        numbers = reference.born(numbers, reference.shock(year))
        expected.append((numbers * reference.pups).sum())
        numbers = reference.older(numbers, reference.m)
    np.testing.assert_allclose(derived(model, values)["ssb_unfished"], expected, rtol=1e-9)


def test_the_gradient_agrees_with_finite_differences_through_the_searches(monkeypatch):
    """The initial F, the least R0 and Fmsy are each found by a loop that carries no gradient."""
    # A difference must be far larger than the error of the search for Fmsy.
    monkeypatch.setattr("bayes_shark.biology.per_recruit._FINE_STEPS", 33)
    priors = {"M": LogNormal(median=0.2, cv=0.1), "s_frac": Uniform(lower=0.3, upper=0.7)}
    model = full(**VARIANTS["low_fecundity"] | {"priors": priors})
    built, values = model.build(), somewhere(model)
    given = {name: pt.tensor(shape=(None,) * (values[name].ndim - 1)) for name in values}
    wanted = [built["catch_not_taken"], built["ssb_msy"], built["R0"].owner.inputs[2]]
    wanted[0] += sum(terms.log_term(built, item).sum() for item in built.observed_RVs)
    known = {built[name]: item for name, item in given.items()} | terms.observations(built)
    outputs = substituted(wanted, known)
    rng, names = np.random.default_rng(0), ["R0", "M", "s_frac", "beta", "selectivity", "theta"]
    moves = {
        name: 1e-3 * values[name][0] * rng.normal(size=values[name][0].shape) for name in names
    }
    slopes = [
        pt.grad(item, [given[name] for name in names], disconnected_inputs="ignore")
        for item in outputs
    ]
    changes = [(row[at] * moves[name]).sum() for at, name in enumerate(names) for row in slopes]
    expected = evaluate(changes, {given[name]: item[0] for name, item in values.items()})
    batch = {name: np.repeat(item, 2 * len(names), axis=0) for name, item in values.items()}
    for at, name in enumerate(names):
        batch[name][2 * at] += moves[name]
        batch[name][2 * at + 1] -= moves[name]
    sides = np.transpose(evaluate(outputs, batched={given[name]: batch[name] for name in batch}))
    found = (sides[::2] - sides[1::2]).ravel() / 2
    np.testing.assert_allclose(expected, found, rtol=1e-3, atol=1e-9)


def test_recruits_never_outnumber_pups():
    model = full(recruitment="low_fecundity", priors={"sigma_r": 1.0})
    values = somewhere(model)
    values["deviation_z"][0, 10] = 6
    found = derived(model, values)
    assert (found["recruits"] / found["ssb"]).max() == pytest.approx(1)


def of_sizes(model, sizes, values=None):
    many = {
        name: np.repeat(v, len(sizes), axis=0) for name, v in (values or one_draw(model)).items()
    }
    return stock_of(model, many | {"R0": np.asarray(sizes)})


def test_catch_is_taken_exactly_up_to_collapse_and_never_silently_after():
    model = simple(initial_catch={"longline": 500})
    sizes = np.geomspace(30, 3000, 150)
    penalty = of_sizes(model, sizes).log_penalty
    supplied = penalty == 0
    assert penalty[0] == -np.inf
    assert np.all(supplied[np.argmax(supplied) :])
    smallest = derived(model, one_draw(model, R0=sizes[np.argmax(supplied)]))
    assert smallest["f"].max() > 0.5
    np.testing.assert_allclose(smallest["catch"], model.data.catch["value"], rtol=1e-7)


def test_f_stays_below_its_limit_where_the_catch_cannot_be_taken(model):
    limited = model.replace(max_f=0.1)
    found = stock_of(limited, somewhere(limited, r0=230))
    assert found.log_penalty < -1
    assert 0.1 < found.f.sum(axis=-1).max() <= 0.15


def test_f_is_found_for_any_stock_that_the_priors_allow(model):
    priors = {"R0": LogNormal(median=250, sigma=1), "selectivity[sport, male width]": 0.1}
    model = model.replace(priors={k: v for k, v in priors.items() if model.male or k == "R0"})
    rng = np.random.default_rng(0)
    values = true_values(model._parameters, {"q": 1}, 500, rng)
    values["deviation_z"] = rng.standard_normal((500, len(model._setup.deviation_years)))
    with np.errstate(all="ignore"):
        taken = stock_of(model, values).least_taken
    assert np.isfinite(taken).all()
    assert 0.2 < (taken == 1).mean() < 0.9


@pytest.mark.parametrize("share", [0.5, 0.99, 0.9999])
def test_an_initial_catch_near_msy_finds_the_lower_f(share):
    model = simple()
    points = derived(model, values := one_draw(model, R0=3000))
    model = model.replace(initial_catch={"longline": share * points["msy"]})
    found = stock_of(model, values)
    assert found.least_taken == 1
    assert found.life.pups(found.numbers[0, 0]) > points["ssb_msy"]
    assert Reference(model, values).first_numbers()[0] == pytest.approx(
        found.numbers[0, 0], rel=1e-5
    )
    assert found.initial_catch.least_r0(False) == pytest.approx(3000 * share, rel=1e-7)
    beyond = model.replace(initial_catch={"longline": 1.01 * points["msy"]})
    assert stock_of(beyond, values).log_penalty == -np.inf


@pytest.mark.parametrize("name", ["beverton_holt", "low_fecundity"])
def test_the_least_r0_is_where_the_initial_catch_of_several_fleets_becomes_impossible(name):
    model = full(**VARIANTS[name], initial_catch={"longline": 6000, "gillnet": 150})
    values = somewhere(model)
    (least,) = stock_of(model, values).initial_catch.least_r0(True)
    penalty = of_sizes(model, least * np.array([1 - 1e-6, 1 + 1e-6]), values).log_penalty
    assert penalty.tolist() == [-np.inf, 0]


def test_no_possible_stock_is_below_the_least_r0_when_fishing_cannot_collapse_it():
    model = simple(max_f=0.1, initial_catch={"longline": 9000})
    (least,) = stock_of(model, one_draw(model)).initial_catch.least_r0(False)
    penalty = of_sizes(model, least * np.array([0.999, 1.2])).log_penalty
    assert penalty[0] == -np.inf < penalty[1] < 0


@pytest.mark.parametrize(
    "prior",
    [
        LogNormal(median=2000, sigma=0.5),
        Uniform(lower=100, upper=4000),
        Uniform(lower=2500, upper=4000),
    ],
)
def test_the_stretched_scale_of_r0_covers_all_of_the_prior_above_the_wall(prior):
    model = simple(initial_catch={"longline": 10_000}, priors={"R0": prior, "steepness": 0.6})
    built, free = model.build(), pt.dscalar()
    r0, transform = built["R0"], built.rvs_to_transforms[built["R0"]]
    natural = terms.natural(built, r0, free)
    grid = np.linspace(-25, 25, 5001)
    outputs = [natural, terms.log_jacobian(transform, r0, free)]
    size, log_slope, back = evaluate(
        [*outputs, transform.forward(natural, *r0.owner.inputs)], batched={free: grid}
    )
    (wall,) = stock_of(model, one_draw(model)).initial_catch.least_r0(False)
    assert 1000 < wall < 2500
    mass = np.trapezoid(np.exp(prior.logpdf(size) + log_slope), grid)
    assert mass == pytest.approx(1 - prior.cdf(wall), rel=1e-5)
    inside = size > 1.001 * max(wall, prior.support[0])
    np.testing.assert_allclose(back[inside], grid[inside], atol=1e-3)


def test_pymc_itself_takes_the_graph_with_a_wall_that_moves_with_other_parameters():
    model = full(
        selectivity=dict.fromkeys(SELECTIVITY, "sport") | {"sport": {"curve": "logistic"}},
        initial_catch={"longline": 3000},
    )
    built, rng = model.build(), np.random.default_rng(0)
    posterior = Posterior(built)
    at = posterior.drawn(posterior.centre()[None] + 0.01 * rng.normal(size=posterior.size))
    given = {item: at.values[item.name][0] for item in built.value_vars}
    natural = {name: item[0] for name, item in at.several([v.name for v in built.free_RVs]).items()}
    (theirs,) = evaluate([built.logp(jacobian=False)], given)
    assert np.isfinite(theirs)
    assert theirs == pytest.approx(log_density(built, natural))


@pytest.mark.parametrize("name", ["multinomial", "dirichlet_multinomial"])
def test_a_composition_has_scipys_density_and_draws_with_its_variance(name):
    likelihood, size, theta = COMPOSITIONS[name], np.array(20.0), np.array(0.5)
    expected, counts = np.array([[0.2, 0.3, 0.5], [0, 0, 0]]), np.array([[3, 9, 8], [0, 0, 0]])
    theirs = stats.multinomial(20, expected[0])
    if likelihood.dispersed:
        theirs = stats.dirichlet_multinomial(10 * expected[0], 20)
    found = likelihood.log_density(counts / 20, expected, size, theta)
    assert found == pytest.approx(theirs.logpmf(counts[0]))
    many = np.broadcast_to(expected, (20_000, 2, 3))
    drawn = likelihood.counts(many, size, theta, np.random.default_rng(0))
    assert not drawn[:, 1].any()
    np.testing.assert_allclose(np.cov(drawn[:, 0].T), theirs.cov(), rtol=0.06)
    worth = likelihood.effective_size(size, theta)
    assert theirs.cov()[0, 0] / 400 == pytest.approx(0.2 * 0.8 / worth)
