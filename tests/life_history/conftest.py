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
    import pymc as pm
    from pytensor.compile.mode import Mode

    def evaluate(model, names):
        mode = Mode(linker="py", optimizer=None)
        drawn = pm.draw([model[name] for name in names], draws=3, random_seed=1, mode=mode)
        return dict(zip(names, drawn, strict=True))

    return evaluate


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")
