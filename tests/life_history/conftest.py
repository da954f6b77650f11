import numpy as np
import pytest
from matplotlib import pyplot

import bayes_shark as bs


@pytest.fixture(scope="session")
def atlantic():
    return bs.load_spec("north-atlantic-demography").fit()


@pytest.fixture(scope="session")
def pacific():
    return bs.load_spec("north-pacific-steepness").fit()


@pytest.fixture(scope="session")
def kleiber():
    return bs.load_spec("north-pacific-yield").fit()


@pytest.fixture
def simple():
    """A simulated species with no uncertainty."""
    return bs.LifeHistory(
        longevity=20, maturity_age=6, litter_size=8, breeding_cycle=2, mortality=0.15
    )


@pytest.fixture(scope="session")
def evaluate():
    """Draws of a PyMC model's variables, by name, with nothing compiled."""
    from bayes_shark.inference.drawn import Drawn

    def evaluate(model, names):
        return Drawn(model, {}, np.random.default_rng(1), size=3).several(names)

    return evaluate


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")
