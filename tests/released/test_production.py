"""The production graph against the densities and derived quantities of the first release."""

import json

import numpy as np
import pytest

from bayes_shark.inference.drawn import Drawn
from bayes_shark.inference.posterior import log_density
from tests.released.production import OPTIONS, RECORD, model_of


@pytest.mark.parametrize("case", OPTIONS)
def test_the_density_and_what_is_derived(case):
    built, differences = model_of(case).build(), []
    for point in json.loads(RECORD.read_text(encoding="utf-8"))[case]:
        ours, theirs = log_density(built, point["values"]), point["log_density"]
        assert (ours == -np.inf) == (theirs == -np.inf)
        differences += [ours - theirs] * (theirs > -np.inf)
        drawn = Drawn(built, {name: np.array([value]) for name, value in point["values"].items()})
        last = {name: draws.ravel()[-1] for name, draws in drawn.several(point["derived"]).items()}
        assert last == pytest.approx(point["derived"], rel=1e-9)
    assert len(differences) > 1
    assert np.ptp(differences) < 1e-5
