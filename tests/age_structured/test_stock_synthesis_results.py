"""At Stock Synthesis's own estimates, we give its results."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import gammaln

import bayes_shark as bs
from tests.age_structured import published
from tests.age_structured.cases import derived, one_draw, pointwise, stock_of
from tests.age_structured.reference import Reference

#: Its reports have six figures, and those of the mako's natural mortality three.
CLOSE = {"rtol": 5e-4}


@pytest.fixture(scope="module")
def blue_shark(shared_data):
    return published.blue_shark(shared_data)


@pytest.fixture(scope="module")
def mako(shared_data):
    return published.mako(shared_data)


@pytest.fixture(params=["blue_shark", "mako"])
def run(request):
    return request.getfixturevalue(request.param)


def test_the_population(run):
    stock, found = stock_of(run.model, run.parameters), derived(run.model, run.parameters)
    np.testing.assert_allclose(stock.numbers[0], run.numbers, **CLOSE)
    np.testing.assert_allclose(found["ssb"], run.ssb, **CLOSE)
    np.testing.assert_allclose(found["ssb0"], run.results["ssb0"][0], **CLOSE)
    np.testing.assert_allclose(found["f_by_fleet"], run.f_by_fleet, **CLOSE)
    np.testing.assert_allclose(stock.abundance[0], run.abundance, **CLOSE)
    shares = stock.length_shares[0]
    np.testing.assert_allclose(shares, run.length_shares[:, : shares.shape[1]], **CLOSE)


def test_the_reference(run):
    result = Reference(run.model, run.parameters).run()
    np.testing.assert_allclose(result.numbers.reshape(run.numbers.shape), run.numbers, **CLOSE)
    np.testing.assert_allclose(result.abundance, run.abundance, **CLOSE)
    np.testing.assert_allclose(result.length_shares, run.length_shares, **CLOSE)


def test_blue_shark_reference_points(blue_shark):
    found = derived(blue_shark.model, blue_shark.parameters)
    for name in ("msy", "ssb_msy"):
        np.testing.assert_allclose(found[name], blue_shark.results[name][0], **CLOSE)
    np.testing.assert_allclose(found["b0"], blue_shark.results["TotBio_Unfished"][0], **CLOSE)
    np.testing.assert_allclose(found["ssb_unfished"], blue_shark.ssb_unfished, **CLOSE)


def test_blue_shark_length_likelihood(blue_shark):
    """Stock Synthesis measures it from a perfect fit."""
    setup = blue_shark.model._setup
    size, observed = setup.samples["size"].to_numpy(), setup.compositions["length"].observed[:, 0]
    counts = size[:, None] * observed
    perfect = gammaln(size + 1) + (counts * np.log(observed) - gammaln(counts + 1)).sum(axis=1)
    loss = perfect - pointwise(blue_shark.model, blue_shark.parameters)["lengths"]
    for fleet in setup.length_fleets:
        ours = loss[setup.samples["fleet"] == fleet].sum()
        assert ours == pytest.approx(blue_shark.results["length_like"][fleet], rel=5e-4)


def test_mako_msy_by_stock_synthesis_formula(mako):
    found = derived(mako.model.replace(low_fecundity_msy="stock_synthesis"), mako.parameters)
    for name in ("msy", "ssb_msy"):
        np.testing.assert_allclose(found[name], mako.results[name][0], **CLOSE)
    np.testing.assert_allclose(found["fmsy"], mako.results["annF_MSY"][0], **CLOSE)
    np.testing.assert_allclose(found["f_fmsy"][-1], mako.results["F_2015"][0], **CLOSE)


def test_mako_settles_at_our_msy_and_dwindles_at_stock_synthesis_fmsy(mako):
    """Why the default is not its formula: fished at its Fmsy for ever, the stock dies out."""
    stock, found = stock_of(mako.model, mako.parameters), derived(mako.model, mako.parameters)

    def last_catch(f):
        fishery, numbers = stock.fishery(stock.data.in_msy_years), stock.survivors
        for _ in range(4000):
            numbers = stock.life.recruited(numbers, 0.0)
            catch = fishery.catch(numbers, np.array([f]))[0]
            numbers = stock.life.survivors(numbers, fishery.z(np.array([f])))
        return catch

    assert last_catch(found["fmsy"]) == pytest.approx(found["msy"], rel=1e-4)
    assert last_catch(mako.results["annF_MSY"][0]) < 0.02 * mako.results["msy"][0]


def test_the_bundled_model_at_the_published_2022_estimates():
    """Selectivity that varied in time is not in the spec, and matters most around 1990."""
    spec = bs.load_spec("north-pacific-age-structured")
    model = spec.model().replace(bias_adjustment=0)
    results = pd.read_csv(spec.path.parent.parent / "data" / "north_pacific_2022_results.csv")
    ssb, ssb0, h = results["ssb"], 243_875, 0.613
    on_curve = np.exp(9.6547) * 4 * h * ssb / (ssb0 * (1 - h) + ssb * (5 * h - 1))
    z = published.as_z(model, np.log(results["recruits"] / on_curve))
    found = derived(model, one_draw(model, R0=np.exp(9.6547), deviation_z=z))
    assert found["msy"] == pytest.approx(53_902, rel=0.01)
    assert found["ssb_msy"] == pytest.approx(89_706, rel=0.01)
    assert np.all(np.abs(found["ssb"] - ssb) < results["ssb_sd"] / 3)
