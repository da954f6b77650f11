"""The tag graph has the density that commit 37658fe had."""

import json
from pathlib import Path

import numpy as np
import pytest

from bayes_shark.inference.drawn import Drawn
from bayes_shark.inference.posterior import log_density
from tests.released.tag_recovery import CASES

RECORDED = json.loads(Path(__file__).with_name("tag_recovery.json").read_text(encoding="utf-8"))


def in_the_graph(built, recorded):
    """The graph's values for a recorded point, and the log Jacobian of its deviations.

    The graph samples each deviation as a distance, of which it is a linear function.
    """
    values = {name: np.array(value) for name, value in recorded.items() if name in built.named_vars}
    if "scaled_deviation" not in values:
        return values, 0.0
    scaled = values.pop("scaled_deviation")
    scaled = scaled[scaled != 0]  # Exact effort has no deviation.
    twice = {name: np.array([value, value]) for name, value in values.items()}
    twice["deviation_distance"] = np.outer([0, 1], np.ones(len(scaled)))
    at_zero, at_one = Drawn(built, twice)["scaled_deviation"]
    slope = at_one - at_zero
    return values | {"deviation_distance": (scaled - at_zero) / slope}, np.log(slope).sum()


@pytest.mark.parametrize("case", CASES)
def test_the_density_and_what_follows_are_as_released(case):
    built, gaps = CASES[case]().build(), []
    for point in RECORDED[case]:
        values, jacobian = in_the_graph(built, point["values"])
        gaps.append(log_density(built, values) - jacobian - point["log_density"])
        drawn = Drawn(built, {name: value[None] for name, value in values.items()})
        for name, then in point["derived"].items():
            now = drawn[name][0] if name == "movement" else drawn[name][0, -1]
            np.testing.assert_allclose(now, then, rtol=1e-8, atol=1e-8, err_msg=name)
    assert np.ptp(gaps) < 1e-7
