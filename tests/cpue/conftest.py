import numpy as np
import pandas as pd
import pytest

from bayes_shark import CpueStandardization
from bayes_shark.inputs.sets import read_sets


@pytest.fixture(scope="session")
def simulated():
    """Six years of simulated sets. Do not change the frame: tests share it."""
    rng, size = np.random.default_rng(3), 360
    frame = pd.DataFrame(
        {
            "year": np.repeat(np.arange(2001, 2007), size // 6),
            "area": rng.choice(["North", "South", "West"], size),
            "vessel": rng.integers(101, 107, size),
            "depth": rng.uniform(20, 300, size).round(1),
            "effort": rng.integers(300, 3000, size),
            "hbf": rng.integers(4, 12, size),
            "t0": rng.uniform(20, 27, size).round(1),
            "t300": rng.uniform(8, 14, size).round(1),
            "o0": 5.0,
            "o300": rng.uniform(1, 4, size).round(1),
        }
    )
    rate = 0.02 * 0.85 ** (frame["year"] - 2001) / frame["depth"] ** 0.4
    rate *= frame["area"].map({"North": 1.6, "South": 1.0, "West": 0.5})
    return frame.assign(catch=rng.poisson(frame["effort"] * rate * rng.gamma(2, 0.5, size)))


@pytest.fixture(scope="session")
def habitat():
    gear = {"float_line": 10, "branch_line": 20, "hook_spacing": 50, "sag_ratio": 0.75}
    water = {"depths": [0, 300], "temperature": ["t0", "t300"], "oxygen": ["o0", "o300"]}
    breaks = {"temperature_breaks": [15, 18, 21], "oxygen_breaks": [3, 4]}
    return {"hooks_between_floats": "hbf", **gear, **water, **breaks}


@pytest.fixture(scope="session")
def make(simulated):
    def make(formula="year", frame=simulated, **options):
        return CpueStandardization(read_sets(frame), formula=formula, **options)

    return make


@pytest.fixture(scope="session")
def quick():
    """Enough draws to converge on these small models."""
    return {"seed": 1, "progress": False, "draws": 500, "tune": 200}


@pytest.fixture(scope="session")
def fit(make, quick):
    return make("year + area + log(depth)").fit(**quick)
