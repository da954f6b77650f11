"""The graphs of the life-history models, against what was released."""

import json
import re

import numpy as np
import pytest
from pytest import approx

from bayes_shark.inference.drawn import Drawn
from bayes_shark.inference.posterior import log_density
from tests.released.life_history import CASES, RECORD

RELEASED = json.loads(RECORD.read_text(encoding="utf-8"))
#: The variables from which the release made a prior of a family that PyMC lacks, or of several.
PART = re.compile(r"^log_alpha$|_(unit|squared|\d)$")
#: These come from a search for a peak, which places it to about five figures.
SOUGHT = {"s_frac", "beta", "fmsy", "fmsy_multiplier", "bmsy", "bmsy_k", "ssb_msy", "ssbmsy_ssb0"}
SOUGHT |= {"spr_msy", "yield_per_recruit_msy"}


def assert_released(found, points):
    for name, draws in found.items():
        expected = np.array([point["derived"][name] for point in points])
        assert draws == approx(expected, rel=1e-4 if name in SOUGHT else 1e-8), name


@pytest.mark.parametrize("case", CASES)
def test_the_graph_and_the_fit_give_the_released_values(case):
    model, released = CASES[case](), RELEASED[case]
    built, points = model.build(), released["points"]
    names = set(points[0]["derived"]) - {"log_likelihood:recruits"}
    values = {name: np.array([p["values"][name] for p in points]) for name in points[0]["values"]}

    # The release's density was that of the logarithm of the recruits.
    jacobian = 0 if model.data is None else np.log(model.data.pairs(model.lag)["recruits"]).sum()
    for point in points:
        assert log_density(built, point["values"]) + jacobian == approx(point["log_density"])

    graph = Drawn(built, values, np.random.default_rng(1))
    assert_released({name: graph[name] for name in names - set(values)}, points)
    dims = {name: list(built.named_vars_to_dims.get(name, ())) for name in names - set(values)}
    assert {name: of for name, of in dims.items() if of} == {
        name: of for name, of in released["dims"].items() if name not in values
    }
    assert {name for name in released["named"] if not PART.search(name)} <= set(built.named_vars)

    groups = model.results(Drawn(built, values, np.random.default_rng(1)))
    found = groups.posterior | {f"log_likelihood:{k}": v for k, v in groups.log_likelihood.items()}
    assert found.keys() == points[0]["derived"].keys()
    assert_released({k: v[1] if isinstance(v, tuple) else v for k, v in found.items()}, points)
