import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def shared_data():
    """The folder of third-party validation data, which is not part of the repository."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        if os.environ.get("BAYES_SHARK_REQUIRE_SHARED_DATA"):
            pytest.fail(f"validation data not found in {folder}")
        pytest.skip("needs the validation data in ../shared/data")
    return folder


@pytest.fixture(scope="session")
def small_stock():
    """Simulated: 30 years under K = 1000 and r = 0.3, with an early, a long and a late index."""
    import numpy as np
    import pandas as pd

    import bayes_shark as bs

    rng, years = np.random.default_rng(3), np.arange(1991, 2021)
    catch = np.interp(years, [1991, 2002, 2010, 2020], [20, 110, 70, 45])
    path = [0.95]
    for taken in catch[:-1]:
        path.append(path[-1] + 0.3 * path[-1] * (1 - path[-1]) - taken / 1000)
    spans = {"early": (1991, 2008, 2.0), "long": (1996, 2020, 5.0), "late": (2019, 2020, 1.0)}
    rows = [
        (year, name, q * path[year - 1991] * np.exp(rng.normal(0, 0.12)), 0.1)
        for name, (first, last, q) in spans.items()
        for year in range(first, last + 1)
    ]
    fleets = pd.DataFrame({"year": years, "longline": 0.75 * catch, "driftnet": 0.25 * catch})
    index = pd.DataFrame(rows, columns=["year", "index", "value", "se"])
    return bs.read_stock(fleets, index, unit="t")


@pytest.fixture(scope="session")
def small_model(small_stock):
    import bayes_shark as bs

    priors = {"r": bs.LogNormal(median=0.3, sigma=0.3)}
    return bs.SurplusProduction(small_stock, priors=priors, index_timing={"long": 0.5})


@pytest.fixture(scope="session")
def small_fit(small_model):
    """Shared between tests; those that run analyses on it use ``fresh_fit``."""
    return small_model.fit(seed=1, progress=False)


@pytest.fixture
def fresh_fit(small_fit):
    """A copy of ``small_fit`` with no analyses, which still shares its refits."""
    import copy

    fit = copy.copy(small_fit)
    fit.analyses = {}
    return fit
