"""The one hand-written derivative, against ``scan`` and against finite differences."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.compile import Mode
from pytensor.gradient import verify_grad

from bayes_shark.inference.evaluate import evaluate
from bayes_shark.models.age_structured import graph
from bayes_shark.models.age_structured.year_loop import run_years
from bayes_shark.models.builder import Builder
from tests.age_structured.cases import full, one_draw, simple, somewhere, stock_of
from tests.age_structured.scanned import scanned_years

PYTHON = Mode(linker="py", optimizer=None)
#: Options, R0, and the deviation of one year.
CASES = {
    "ordinary": ({}, 500, 0),
    "catch not taken": ({"max_f": 0.1}, 230, 0),
    "more recruits than pups": ({"recruitment": "low_fecundity", "priors": {"sigma_r": 1}}, 500, 6),
}


@pytest.fixture(scope="module", params=CASES)
def case(request):
    options, r0, deviation = CASES[request.param]
    model = full(initial_catch={}, **options)
    values = somewhere(model, r0=r0)
    values["deviation_z"][0, 10] = deviation
    stock = stock_of(model, values)
    assert (stock.least_taken < 0.95) == (request.param == "catch not taken")
    born = stock.numbers[0] @ (stock.data.age_of_cell == 0)
    assert np.isclose(born, stock.life.pups(stock.numbers[0])).any() == bool(deviation)
    return model, values


def test_it_gives_the_values_of_a_scan(case):
    given, ours, theirs = both_loops(*case, iterations=7)
    found = evaluate([*ours, *theirs], given)
    for op, scan in zip(found[:3], found[3:], strict=True):
        np.testing.assert_allclose(op, scan, rtol=1e-6, atol=1e-9)


def test_the_adjoint_passes_verify_grad(case):
    stock = stock_of(*case)
    inputs = stock.loop_inputs(stock.initial_per_r0, stock.data.gear_catch)
    inputs = [item[0] if at in (0, 1, 2, 3, 5, 6, 7) else item for at, item in enumerate(inputs)]
    rng = np.random.default_rng(0)
    # Three random directions for each input, since each has hundreds of elements.
    directions = [item[..., None] * rng.standard_normal((*item.shape, 3)) for item in inputs[:8]]

    def outputs(*moves):
        moved = [x + (d * by).sum(-1) for x, d, by in zip(inputs, directions, moves, strict=False)]
        found = run_years(*moved, *inputs[8:], xp=pt)
        return pt.concatenate([found[0].ravel() / 100, 10 * found[1].ravel(), found[2]])

    tolerances = {"abs_tol": 1e-7, "rel_tol": 2e-4}
    verify_grad(outputs, list(np.zeros((8, 3))), rng=rng, eps=1e-7, mode=PYTHON, **tolerances)


def both_loops(model, values, iterations):
    names = ["R0", "M", "M_multiplier", "initial_f", "deviation_z", "sigma_r", "selectivity"]
    names += ["s_frac", "beta"] if "beta" in values else ["steepness"]
    given = {name: pt.tensor(shape=(None,) * (values[name].ndim - 1)) for name in names}
    with pm.Model() as built:
        stock = graph.population(model._setup, Builder(built, []))
    stock = type(stock)(stock.form, stock.data, given, pt)
    ours = run_years(*stock.loop_inputs(stock.initial_per_r0, stock.data.gear_catch), xp=pt)
    return {given[name]: values[name][0] for name in names}, ours, scanned_years(stock, iterations)


@pytest.mark.slow
def test_the_adjoint_is_pytensors_gradient_of_a_scan(case):
    given, *loops = both_loops(*case, iterations=7)
    totals = [pt.log(n).sum() + pt.sqrt(f + 0.01).sum() + taken.sum() for n, f, taken in loops]
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        ours, theirs = (evaluate(pt.grad(total, list(given)), given) for total in totals)
    for op, scan in zip(ours, theirs, strict=True):
        np.testing.assert_allclose(op, scan, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize(
    "curve",
    [{"steepness": h} for h in (0.21, 0.6, 0.999, 1.0)]
    + [{"s_frac": 0.9, "beta": beta} for beta in (0.1, 1, 3, 10)],
)
def test_the_table_of_survival_gives_the_curve_itself(curve):
    kind = "low_fecundity" if "beta" in curve else "beverton_holt"
    model = simple(recruitment=kind, priors=curve)
    depletion = np.geomspace(1e-6, 1.3, 300)
    values = {name: np.repeat(item, 300, axis=0) for name, item in one_draw(model).items()}
    stock = stock_of(model, values)
    start = stock.life.unfished * depletion[:, None]
    first = run_years(*stock.loop_inputs(start, 0 * stock.data.gear_catch))[0][:, 0]
    np.testing.assert_allclose(first[:, 0], stock.life.recruits(stock.life.pups(first)), rtol=1e-6)
