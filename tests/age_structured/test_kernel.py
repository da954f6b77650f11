"""The kernel against the plain reference, and its adjoint against finite differences."""

import numba
import numpy as np
import pytest
from scipy import integrate, special, stats

from bayes_shark.inference.special import digamma
from bayes_shark.models.age_structured.kernel import arrays
from bayes_shark.models.age_structured.kernel.density import evaluate
from bayes_shark.models.age_structured.kernel.loops import decay
from bayes_shark.models.age_structured.kernel.packing import pack
from bayes_shark.models.age_structured.layout import kernel_values
from bayes_shark.models.age_structured.runs import outcomes
from bayes_shark.models.parameters import true_values
from bayes_shark.priors import LogNormal, Uniform
from tests.age_structured.cases import SELECTIVITY, derived, full, one_draw, simple, stock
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


def somewhere(model, seed=0, r0=500):
    """Parameters away from any special value."""
    rng, values = np.random.default_rng(seed), one_draw(model, R0=r0, q=0.001)
    for name, value in values.items():
        values[name] = value * rng.uniform(0.9, 1.1, value.shape)
    for name in ("deviation_z", "q_offset"):
        values[name] = rng.standard_normal(values[name].shape)
    values["selectivity"] += 0.1 * (values["selectivity"] == 0)
    return values


@pytest.fixture(scope="module", params=VARIANTS)
def model(request):
    return full(**VARIANTS[request.param])


def test_the_kernel_agrees_with_the_reference(model):
    values = somewhere(model)
    reference, outcome = Reference(model, values), next(outcomes(model, values))
    expected, found = reference.run(), derived(model, values)
    assert outcome.penalty == 0
    close = {"rtol": 1e-7, "atol": 1e-12}
    np.testing.assert_allclose(outcome.numbers[1:-1].ravel(), expected.numbers.ravel(), **close)
    np.testing.assert_allclose(found["ssb"], expected.ssb, **close)
    np.testing.assert_allclose(found["f_by_fleet"], expected.f, rtol=1e-6)
    np.testing.assert_allclose(outcome.index_fit[0], expected.abundance, **close)
    np.testing.assert_allclose(outcome.length_shares, expected.length_shares, **close)
    np.testing.assert_allclose(
        outcome.length_log_likelihood, expected.length_log_likelihood, **close
    )

    observed, df = (
        model.data.index["value"],
        np.where(model.data.index["index"] == "logbook", 5, np.inf),
    )
    density = stats.t.logpdf(np.log(observed), df, np.log(found["index_fit"]), found["index_sd"])
    np.testing.assert_allclose(outcome.index_fit[2], density - np.log(observed), **close)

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


def assert_gradient(model, values, tolerance):
    layout = model._setup.layout
    settings = layout.settings.copy()
    settings[arrays.LEAST_TAKEN] = 0
    packed, point = pack(layout._replace(settings=settings)), kernel_values(values, 0)
    outcome = evaluate(point, *packed, True)
    for name, array, gradient in zip(point._fields, point, outcome.gradient, strict=True):
        for at, middle in enumerate(array.copy()):
            step, sides = 1e-4 * max(abs(middle), 0.001 if name in ("q", "initial_f") else 0.1), []
            for array[at] in (middle + step, middle - step):
                sides.append(evaluate(point, *packed, False).log_likelihood)
            array[at] = middle
            change = (sides[0] - sides[1]) / 2
            assert gradient[at] * step == pytest.approx(change, rel=tolerance, abs=1e-8), (name, at)
    return outcome


def test_the_adjoint_agrees_with_finite_differences(model):
    assert assert_gradient(model, somewhere(model), 1e-5).penalty == 0


def test_the_adjoint_holds_where_the_catch_cannot_be_taken(model):
    limited = model.replace(max_f=0.1)
    outcome = assert_gradient(limited, somewhere(limited, r0=230), 1e-4)
    assert outcome.penalty < -1
    assert outcome.f.sum(axis=1).max() <= 0.15


def test_recruits_never_outnumber_pups():
    model = full(recruitment="low_fecundity", priors={"sigma_r": 1.0})
    values = somewhere(model)
    values["deviation_z"][0, 10] = 6
    assert_gradient(model, values, 1e-5)
    found = derived(model, values)
    assert (found["recruits"] / found["ssb"]).max() == pytest.approx(1)


def test_catch_is_taken_exactly_up_to_collapse_and_never_silently_after():
    model = simple(initial_catch={"longline": 500})
    sizes = np.geomspace(30, 3000, 150)
    results = [next(outcomes(model, one_draw(model, R0=size))) for size in sizes]
    supplied = np.array([item.penalty == 0 for item in results])
    assert not supplied[0]
    assert np.all(supplied[np.argmax(supplied) :])
    assert results[0].log_likelihood == -np.inf
    smallest = derived(model, one_draw(model, R0=sizes[np.argmax(supplied)]))
    assert smallest["f"].max() > 0.5
    np.testing.assert_allclose(smallest["catch"], model.data.catch["value"], rtol=1e-7)


def test_f_is_found_for_any_stock_that_the_priors_allow(model):
    priors = {"R0": LogNormal(median=250, sigma=1), "selectivity[sport, male width]": 0.1}
    model = model.replace(priors={k: v for k, v in priors.items() if model.male or k == "R0"})
    values = true_values(model._parameters, {"q": 1, "q_offset": 0}, 500, np.random.default_rng(0))
    taken = np.array([outcome.taken for outcome in outcomes(model, values)])
    assert np.isfinite(taken).all()
    assert 0.2 < (taken == 1).all(axis=1).mean() < 0.9


@pytest.mark.parametrize("share", [0.5, 0.99, 0.9999])
def test_an_initial_catch_near_msy_finds_the_lower_f(share):
    model = simple()
    points = derived(model, values := one_draw(model, R0=3000))
    model = model.replace(initial_catch={"longline": share * points["msy"]})
    outcome = next(outcomes(model, values))
    assert outcome.taken[0] == 1
    assert outcome.numbers[0] @ model._setup.layout.fecundity > points["ssb_msy"]
    assert Reference(model, values).first_numbers()[0, 1:] == pytest.approx(
        outcome.numbers[0, 1:], rel=1e-5
    )
    beyond = model.replace(initial_catch={"longline": 1.01 * points["msy"]})
    assert next(outcomes(beyond, values)).log_likelihood == -np.inf


@pytest.mark.parametrize(("prior", "power"), [(None, 0), (Uniform(), 1)])
def test_the_offset_for_q_integrates_to_the_marginal_likelihood(prior, power):
    model = simple(index_df=4, priors={"q": prior})
    offsets = np.linspace(-12, 12, 241)
    results = [next(outcomes(model, one_draw(model, R0=1500, q_offset=at))) for at in offsets]
    ours = integrate.trapezoid(np.exp([item.log_likelihood for item in results]), offsets)
    abundance, sd = results[0].index_fit[:2]
    observed = model.data.index["value"].to_numpy()

    def density(log_q):
        each = stats.t.pdf(np.log(observed / abundance), 4, log_q, sd) / observed
        return each.prod() * np.exp(power * log_q)

    centre = np.log(observed / abundance).mean()
    assert ours == pytest.approx(integrate.quad(density, centre - 1, centre + 1)[0], rel=1e-6)


def test_special_functions():
    both = numba.njit(lambda z, x: (decay(z), digamma(x)))
    z, x = np.linspace(0, 20, 200), np.geomspace(1e-8, 1e6, 200)
    decayed, psi = np.transpose([both(*pair) for pair in zip(z, x, strict=True)])
    np.testing.assert_allclose(decayed, np.exp(-z), rtol=1e-13)
    np.testing.assert_allclose(psi, special.digamma(x), rtol=1e-11)
