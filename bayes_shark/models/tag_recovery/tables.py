"""The tables of a tag fit."""

from collections.abc import Hashable, Iterable, Mapping

import numpy as np
import pandas as pd

from bayes_shark.analysis.summaries import intervals
from bayes_shark.arrays import Array
from bayes_shark.models.fit import Fit
from bayes_shark.models.tag_recovery.dynamics import total_mortality

#: Above this ratio of posterior to prior SD, the prior gives over half of the precision.
MOST_SD_RATIO = 0.5**0.5


def _grid(labels: Mapping[str, Iterable[Hashable]], **columns: Array) -> pd.DataFrame:
    """A row for each combination of the labels, the last of which varies fastest."""
    keys = pd.MultiIndex.from_product(list(labels.values()), names=list(labels))
    return keys.to_frame(index=False).assign(**{k: np.ravel(v) for k, v in columns.items()})


def _sd(draws: Array) -> Array:
    """Blank for the mode, which is one draw."""
    return draws.std(axis=0, ddof=1) if len(draws) > 1 else np.full(draws.shape[1:], np.nan)


def movement(fit: Fit) -> pd.DataFrame:
    layout, draws = fit.model._layout, fit.draws("movement")
    total = layout.weights.sum(axis=1, keepdims=True)
    prior_mean = layout.weights / total
    table = _grid(
        {"from": layout.regions, "to": layout.regions},
        mean=draws.mean(axis=0),
        sd=_sd(draws),
        **intervals(draws),
        prior_mean=prior_mean,
        prior_sd=np.sqrt(prior_mean * (1 - prior_mean) / (total + 1)),
    )
    wide = table["sd"] >= MOST_SD_RATIO * table["prior_sd"]
    table["mostly_prior"] = (table["prior_sd"] > 0) & wide
    return table[table["prior_mean"] > 0].reset_index(drop=True)


def _by_year_and_region(fit: Fit, draws: Array, **more: Array) -> pd.DataFrame:
    layout = fit.model._layout
    columns = {"mean": draws.mean(axis=0), "sd": _sd(draws), **intervals(draws)}
    return _grid({"year": layout.years, "region": layout.regions}, **columns, **more)


def by_region(fit: Fit) -> pd.DataFrame:
    draws, columns = fit.draws("f"), {}
    if fit.model.f_reference is not None:
        columns["p_above_reference"] = (draws > fit.model.f_reference).mean(axis=0)
    columns["tags_at_liberty"] = np.median(fit.draws("tags_at_liberty"), axis=0)
    return _by_year_and_region(fit, draws, **columns)


def _z(fit: Fit) -> Array:
    """From F and M, which fits saved without ``z`` have too."""
    return np.asarray(total_mortality(fit.draws("f"), fit.draws("M")[:, None, None]))


def z(fit: Fit) -> pd.DataFrame:
    return _by_year_and_region(fit, _z(fit))


def survival(fit: Fit) -> pd.DataFrame:
    return _by_year_and_region(fit, np.exp(-_z(fit)))


def by_fishery(fit: Fit) -> pd.DataFrame:
    layout, draws = fit.model._layout, fit.draws("f_by_fishery")
    table = _grid(
        {"year": layout.years, "fishery": layout.fisheries},
        region=np.tile(np.array(layout.regions)[layout.region_of], len(layout.years)),
        mean=draws.mean(axis=0, dtype=float),
        **intervals(draws),
        effort_deviation=np.median(fit.draws("effort_deviation"), axis=0).astype(float),
    )
    fished = np.sort(layout.fishing_year * len(layout.fisheries) + layout.fishing_fishery)
    return table.iloc[fished].reset_index(drop=True)


def catchability(fit: Fit) -> pd.DataFrame:
    layout = fit.model._layout
    group = np.array(layout.q_labels)[layout.q_of]
    return fit.model.data.fisheries.assign(q=group, **intervals(fit.draws("q")[:, layout.q_of]))


def _compared(fit: Fit, name: str, labels: Mapping[str, Iterable[Hashable]]) -> pd.DataFrame:
    """Observed counts, their expected value, and the 95% interval of the predicted counts."""
    predicted = fit.idata["posterior_predictive"][name].to_numpy()
    predicted = predicted.reshape(-1, *predicted.shape[2:])
    return _grid(
        labels,
        observed=fit.idata["observed_data"][name].to_numpy(),
        expected=fit.draws(f"expected_{name}").mean(axis=0, dtype=float),
        **intervals(predicted),
    )


def recoveries_by_year(fit: Fit) -> pd.DataFrame:
    layout = fit.model._layout
    table = _compared(fit, "recoveries", {"year": layout.years, layout.by: layout.strata})
    return table[table["expected"] > 0].reset_index(drop=True)


def recoveries_by_liberty(fit: Fit) -> pd.DataFrame:
    layout = fit.model._layout
    years = np.arange(layout.longest + 1)
    table = _compared(fit, "recoveries_by_liberty", {"years_at_liberty": years})
    return table.assign(fitted=years >= layout.mixing)


def recoveries_by_route(fit: Fit) -> pd.DataFrame:
    regions = fit.model.data.regions
    table = _compared(fit, "recoveries_by_route", {"release_region": regions, "region": regions})
    return table[table["expected"] > 0].reset_index(drop=True)
