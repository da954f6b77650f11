"""Against importance sampling, JABBA, and seven real stocks."""

import json

import numpy as np
import pandas as pd
import pytest

import bayes_shark as bs
from tests.production.importance import RECORD

STOCKS = [
    "atlantic_bigeye",
    "atlantic_blue_marlin",
    "indian_ocean_blue_shark",
    "north_atlantic_blue_shark",
    "north_pacific_blue_shark",
    "south_atlantic_blue_shark",
    "south_atlantic_swordfish",
]
# Some of these files draw notes on reading, and JABBA's prior on q draws a caution.
pytestmark = pytest.mark.filterwarnings("ignore::bayes_shark.AssessmentWarning")


def read(shared_data, name):
    return bs.read_stock(
        *(shared_data / "stocks" / name / f"{t}.csv" for t in ("catch", "cpue", "se"))
    )


def test_north_pacific_2009_matches_six_million_importance_samples():
    fit = bs.load_spec("north-pacific-2009").fit(progress=False)
    reference = json.loads(RECORD.read_text(encoding="utf-8"))["median_lower_upper"]
    ratios = fit.summary(list(reference))[["median", "lower", "upper"]] / np.array(
        [*reference.values()]
    )
    assert fit.converged
    assert (abs(ratios - 1) <= [0.03, 0.06, 0.06]).all(axis=None), ratios


@pytest.mark.parametrize(
    ("name", "log_uniform_status"),
    [
        ("north_pacific_blue_shark", 1.43),
        ("north_atlantic_blue_shark", 1.50),
        ("south_atlantic_swordfish", 1.10),
    ],
)
def test_matches_jabba(shared_data, name, log_uniform_status):
    results = pd.read_csv(shared_data / "stocks" / "jabba_results.csv")
    jabba = results[results["stock"] == name].set_index("quantity")["median"]
    stock = read(shared_data, name)
    model = bs.SurplusProduction(stock, conventions="jabba", catch_cv=0, min_se=0.05)
    fit = model.fit(seed=1, progress=False)
    assert fit.converged
    for quantity, allowed in {
        "K": 0.1,
        "r": 0.1,
        "msy": 0.03,
        "b_bmsy": 0.05,
        "f_fmsy": 0.05,
    }.items():
        assert fit.summary().loc[quantity, "median"] == pytest.approx(jabba[quantity], rel=allowed)
    other = model.replace(priors={"q": bs.LogUniform()}).fit(seed=1, progress=False)
    assert other.summary().loc["b_bmsy", "median"] == pytest.approx(log_uniform_status, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("name", STOCKS)
def test_converges_on_default_settings(shared_data, name):
    import arviz as az

    fit = bs.SurplusProduction(read(shared_data, name)).fit(seed=1, progress=False)
    names = ["K", "r", "process_sd", "q", "extra_sd", "b_bmsy"]
    assert fit.converged
    assert not fit.idata["sample_stats"]["diverging"].any()
    posterior = fit.idata["posterior"].dataset[names]
    assert max(np.max(values) for values in az.rhat(posterior).values()) <= 1.01
    assert min(np.min(values) for values in az.ess(posterior).values()) >= 400


@pytest.mark.slow
def test_jabbas_white_marlin_example_under_its_vague_prior_on_process_error(shared_data):
    priors = {
        "r": bs.LogNormal(median=0.181, sigma=0.18),
        "process_sd": bs.InverseGammaVariance(shape=0.001, scale=0.001),
    }
    options = {"conventions": "jabba", "shape": "pella", "bmsy_k": 0.39}
    model = bs.SurplusProduction(
        read(shared_data, "atlantic_white_marlin"), priors=priors, **options
    )
    fit = model.fit(seed=1, progress=False)
    assert fit.converged
    # The range of JABBA's two chains.
    jabba = {
        "K": (27_600, 29_900),
        "msy": (1619, 1719),
        "b_bmsy": (0.41, 0.46),
        "f_fmsy": (0.61, 0.64),
    }
    for name, (low, high) in jabba.items():
        assert 0.95 * low < fit.summary().loc[name, "median"] < 1.05 * high


def test_the_smooth_namibian_hake_index_converges_without_ses(shared_data):
    folder = shared_data / "stocks" / "namibian_hake"
    model = bs.SurplusProduction(bs.read_stock(folder / "catch.csv", folder / "cpue.csv"))
    assert model.fit(seed=1, progress=False).converged
