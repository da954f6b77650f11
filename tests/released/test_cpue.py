"""The catch-rate graph has the released density, and gives the released catch rates."""

import json

import numpy as np
import pytest

from bayes_shark.inference.drawn import Drawn
from bayes_shark.inference.posterior import log_density
from tests.released.cpue import CASES, RECORD

RELEASED = json.loads(RECORD.read_text(encoding="utf-8"))


@pytest.mark.parametrize("case", CASES)
def test_density_and_catch_rate_are_as_released(case):
    model, gaps = CASES[case](), []
    built = model.build()
    ones = {name: np.ones(size) for name, size in model._layout.unknowns.items() if size}
    for point in RELEASED[case]:
        values = {name: np.array(value) for name, value in point["values"].items()} | ones
        gaps.append(log_density(built, values) - point["log_density"])
        groups = model.results(Drawn(built, {name: value[None] for name, value in values.items()}))
        np.testing.assert_allclose(groups.posterior["catch_rate"][1][0], point["catch_rate"], 1e-8)
        [(_, pointwise)] = groups.log_likelihood.values()
        assert pointwise.sum(dtype=float) == pytest.approx(point["log_likelihood"], rel=1e-6)
    assert np.ptp(gaps) < 1e-7
