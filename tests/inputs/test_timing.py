"""Decimal times reach the likelihood of both assessments, observation by observation."""

import numpy as np
import pandas as pd
import pytest

import bayes_shark as bs
from bayes_shark.inference.posterior import Posterior, log_density

YEARS = np.arange(2001, 2007)
FEMALE = {
    "mortality": 0.25,
    "growth": {"linf": 270, "k": 0.2, "t0": -1.1, "cv_young": 0.15, "cv_old": 0.09},
    "weight": {"a": 5e-6, "b": 3.1},
}


def age_structured(stock, **options):
    curves = {"longline": {"curve": "logistic", "width": 40, "inflection": 130}}
    return bs.AgeStructured(
        stock,
        plus_age=6,
        female=FEMALE,
        maturity={"age50": 4, "slope": 2},
        litter_size=25,
        selectivity=curves | dict.fromkeys(stock.indices, "longline"),
        index_unit="weight",
        **options,
    )


@pytest.mark.filterwarnings("ignore::bayes_shark.errors.AssessmentWarning")
@pytest.mark.parametrize("make", [bs.SurplusProduction, age_structured])
def test_times_equal_an_index_for_each_season_with_one_catchability(make):
    point = {}

    def density(times, names, **options):
        catch = pd.DataFrame({"year": YEARS, "longline": [100, 300, 900, 700, 400, 200]})
        index = pd.DataFrame({"time": times, "index": names, "value": [9, 8, 6, 4, 3, 4]})
        model = make(bs.read_stock(catch, index, se=0.2), extra_variance=False, **options)
        built = model.build()
        if not point:
            posterior = Posterior(built, compiled=False)
            drawn = posterior.drawn(posterior.centre()[None] + 0.05)
            point.update({item.name: drawn[item.name][0] for item in built.free_RVs})
        return log_density(built, point)

    timed = density(YEARS + np.repeat([0.2, 0.8], 3), "survey")
    seasons = {"spring": 0.2, "autumn": 0.8}
    split = density(
        YEARS, np.repeat([*seasons], 3), index_timing=seasons, q_groups={"survey": [*seasons]}
    )
    assert timed == pytest.approx(split, rel=1e-9)
    assert abs(timed - density(YEARS, "survey", index_timing=0.5)) > 1e-3
