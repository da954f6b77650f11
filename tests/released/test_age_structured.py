"""The age-structured graph against the released kernel, with nothing compiled."""

import json

import numpy as np
import pytest

from bayes_shark.inference.drawn import Drawn
from bayes_shark.inference.posterior import log_density
from tests.released.age_structured import CASES, RECORD

RELEASED = json.loads(RECORD.read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", CASES)
def test_the_density_and_the_derived_quantities_are_as_released(name):
    built, points = CASES[name]().build(), RELEASED[name]
    for point in points:
        assert log_density(built, point["values"]) == pytest.approx(point["log_density"], abs=1e-6)
    drawn = Drawn(built, {key: np.array([value]) for key, value in points[0]["values"].items()})
    for key, draws in drawn.several(points[0]["means"]).items():
        # The released search found Fmsy to about four figures, and kept F by fleet to seven.
        close = 2e-4 if "msy" in key or "equilibrium" in key else 1e-6
        assert draws.mean() == pytest.approx(points[0]["means"][key], rel=close), key
