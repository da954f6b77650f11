import runpy
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def simulator():
    """The script that made the bundled spatial data."""
    return runpy.run_path(str(Path(__file__).resolve().parents[2] / "data" / "simulate_spatial.py"))


@pytest.fixture(scope="session")
def two_regions(simulator):
    """The small example, with its truth."""
    return simulator["two_regions"]()
