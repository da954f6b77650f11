"""Against importance sampling, JABBA, and seven real stocks."""

import numpy as np
import pandas as pd
import pytest

import bayes_shark as bs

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
    reference = {
        "K": (38.0e6, 25.5e6, 55.1e6),
        "r": (0.388, 0.246, 0.614),
        "msy": (3.69e6, 3.21e6, 4.07e6),
        "depletion": (0.764, 0.649, 0.806),
    }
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
