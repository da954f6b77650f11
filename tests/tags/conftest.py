import numpy as np
import pandas as pd
import pytest

from bayes_shark.inputs.tags import read_tags
from bayes_shark.models.tag_recovery.model import TagRecovery

YEARS = range(2000, 2008)
FISHERIES = pd.DataFrame(
    {
        "fishery": ["sport", "longline", "gillnet", "trawl"],
        "region": ["A", "A", "B", "C"],
        "first_year": [2000, 2000, 2002, 2000],
    }
)
EFFORT = pd.DataFrame(
    {
        "year": YEARS,
        "longline": [1, 2, 3, 0, 2, 1.5, 1, 2],
        "gillnet": [0, 0, 1, 2, 2, 3, 1, 1],
    }
)
RELEASES = pd.DataFrame(
    {
        "year": [2000, 2000, 2001, 2003, 2003, 2006, 2007],
        "region": ["A", "C", "A", "B", "C", "A", "B"],
        "released": [900, 400, 700, 500, 300, 800, 200],
    }
)
OPTIONS = {
    "neighbours": {"A": ["B"], "B": ["A", "C"], "C": ["B"]},
    "shared_q": {"nets and lines": ["longline", "gillnet"]},
    "reporting_groups": {"fleet": ["longline", "gillnet"]},
    "reporting_changes": {"fleet": [2004]},
}
TRUTH = {
    "overdispersion": 1.5,
    "M": 0.2,
    "shedding": 0.1,
    "initial_loss": 0.15,
    "reporting_rate": [0.4, 0.7, 0.9, 0.6],
    "q": [0.06, 0.1, 0.15],
    "movement": np.array([[0.7, 0.3, 0], [0.1, 0.65, 0.25], [0, 0.4, 0.6]]),
}


def design(by="fishery", totals=False, **options):
    """A small study with every kind of fishery, and no recoveries yet."""
    row = {"year": 2000, by: "sport" if by == "fishery" else "A", "recovered": 0}
    group = {} if totals else {"release_year": 2000, "release_region": "A"}
    found = {"totals" if totals else "recoveries": pd.DataFrame([group | row])}
    data = read_tags(RELEASES, **found, fisheries=FISHERIES, effort=EFFORT, regions=["A", "B", "C"])
    return TagRecovery(data, **OPTIONS | options)


@pytest.fixture(scope="session")
def study():
    return design


@pytest.fixture(scope="session")
def truth():
    return TRUTH


@pytest.fixture(scope="session")
def simulated():
    """The small study with simulated recoveries, and its losses and reporting known."""
    model = design(f_reference=0.2, priors={"M": 0.2, "shedding": 0.1})
    keys = model._parameter("reporting_rate").keys
    known = dict(zip(keys, TRUTH["reporting_rate"], strict=True)) | {"initial_loss": 0.15}
    return model.replace(priors=known).simulate(TRUTH, seed=1)


@pytest.fixture(scope="session")
def fit(simulated):
    return simulated.model.fit(seed=1, draws=600, chains=2, progress=False, cores=1)
