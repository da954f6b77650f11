"""A study's tables, from the records of its runs."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayes_shark.analysis.scenarios import BASE, RESULT_COLUMNS, RUN_COLUMNS
from bayes_shark.report.stock import QUADRANTS
from bayes_shark.studies.design import Run

_NO_RESULT = {"quantity": [""], **{name: [np.nan] for name in RESULT_COLUMNS[1:]}}


def study_tables(
    runs: Sequence[Run], axes: Sequence[str], record_of: Callable[[Run], Mapping[str, Any]]
) -> dict[str, pd.DataFrame]:
    results, paths, statuses = [], [], []
    for run in runs:
        record = record_of(run)
        named = {"scenario": run.name, **{axis: run.levels.get(axis, "") for axis in axes}}
        converged = {"converged": not record["problem"]}
        about = {key: record.get(key) for key in RUN_COLUMNS} | converged
        about["method"] = about["method"] or ""
        results.append(pd.DataFrame(named | about | record.get("summary", _NO_RESULT)))
        if record.get("paths"):
            paths.append(pd.DataFrame({"scenario": run.name, **converged, **record["paths"]}))
        statuses.append(named | converged | record.get("status", {}))
    types = {"max_r_hat": float, "min_ess": float, "divergences": "Int64", "last_year": "Int64"}
    table = pd.concat([frame.astype(types) for frame in results], ignore_index=True)
    tables = {"scenarios": table, "tornado": _tornado(table, axes)}
    if paths:
        tables["scenario_trajectories"] = pd.concat(paths, ignore_index=True)
    if "green" in (status := pd.DataFrame(statuses)):
        tables["kobe_by_axis"] = _kobe(status, axes)
    return tables


def _in_grid(table: pd.DataFrame, axes: Sequence[str]) -> pd.Series:
    return (table[list(axes)] != "").any(axis=1).astype(bool)


def _tornado(table: pd.DataFrame, axes: Sequence[str]) -> pd.DataFrame:
    """Each scenario's medians beside the base's; each level's mean median beside the grid's."""
    table = table[table["converged"]]
    grid, named = table[_in_grid(table, axes)], table[~_in_grid(table, axes)]
    base = named[named["scenario"] == BASE].set_index("quantity")["median"]
    others = named.loc[named["scenario"] != BASE, ["scenario", "quantity", "median"]]
    frames = [
        others.rename(columns={"scenario": "factor"}).assign(
            level="", reference=base.reindex(others["quantity"]).to_numpy()
        )
    ]
    overall = grid.groupby("quantity")["median"].mean()
    for axis in axes:
        means = grid.groupby([axis, "quantity"], sort=False)["median"].mean().reset_index()
        reference = overall.reindex(means["quantity"]).to_numpy()
        frames.append(
            means.rename(columns={axis: "level"}).assign(factor=axis, reference=reference)
        )
    whole = pd.concat(frames)[["factor", "level", "quantity", "median", "reference"]]
    return whole[np.isfinite(whole["median"] + whole["reference"])].reset_index(drop=True)


def _kobe(status: pd.DataFrame, axes: Sequence[str]) -> pd.DataFrame:
    grid, named = status[_in_grid(status, axes)], status[~_in_grid(status, axes)]
    groups: list[Any] = [(name, "", rows) for name, rows in named.groupby("scenario", sort=False)]
    groups += [("whole grid", "", grid)] * bool(axes)
    groups += [(axis, *group) for axis in axes for group in grid.groupby(axis, sort=False)]
    rows = []
    for factor, level, runs in groups:
        used = runs[runs["converged"]]
        counts = {"runs": len(used), "left_out": len(runs) - len(used)}
        rows.append({"factor": factor, "level": level, **counts, **used[list(QUADRANTS)].mean()})
    return pd.DataFrame(rows)
