"""Trajectories, Kobe quadrants and fitted indices, as tables."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bayes_shark.analysis.base import Fitted
from bayes_shark.analysis.summaries import intervals
from bayes_shark.arrays import Array

INTERVAL = ["median", "lower", "upper"]
COLUMNS = ["year", "green", "yellow", "orange", "red", "overfished", "overfishing"]
#: Fishing at exactly Fmsy is not overfishing, whatever the rounding.
_SLACK = 1e-9
_POINTS = 1000


def trajectories(series: Mapping[str, tuple[Array, Array]]) -> pd.DataFrame:
    """Intervals by quantity and year, from each quantity's years and (draw, year) values."""
    frames = (
        pd.DataFrame({"quantity": name, "year": years, **intervals(draws)})
        for name, (years, draws) in series.items()
    )
    return pd.concat(frames, ignore_index=True)


def kobe_shares(b_bmsy: Array, f_fmsy: Array) -> pd.DataFrame:
    """The probability of each quadrant over the first axis. An undefined draw is never green."""
    enough, gentle = b_bmsy >= 1 - _SLACK, f_fmsy <= 1 + _SLACK
    cases = {
        "green": enough & gentle,
        "yellow": ~enough & gentle,
        "orange": enough & ~gentle,
        "red": ~enough & ~gentle,
        "overfished": ~enough,
        "overfishing": ~gentle,
    }
    return pd.DataFrame({name: case.sum(axis=0) / len(case) for name, case in cases.items()})


def last_year_draws(b_bmsy: Array, f_fmsy: Array) -> pd.DataFrame:
    """Evenly spaced draws of the final status, enough to plot."""
    step = max(len(b_bmsy) // _POINTS, 1)
    return pd.DataFrame({"b_bmsy": b_bmsy[::step, -1], "f_fmsy": f_fmsy[::step, -1]})


def replicates(fit: Fitted) -> Array:
    """Posterior predictive index values, as (draw, observation)."""
    values = fit.idata["posterior_predictive"]["index"].to_numpy()
    return np.asarray(values.reshape(-1, values.shape[-1]))


def index_fits(fit: Fitted) -> pd.DataFrame:
    """Each observation with its fit. The residual is log(observed / median fit)."""
    table = fit.model.stock.index[["index", "year", "value"]].rename(columns={"value": "observed"})
    predicted = intervals(replicates(fit))
    table = table.assign(
        **intervals(fit.draws("index_fit")),
        predictive_lower=predicted["lower"],
        predictive_upper=predicted["upper"],
        sd=intervals(fit.draws("index_sd"))["median"],
    )
    return table.assign(residual=np.log(table["observed"] / table["median"]))
