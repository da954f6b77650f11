"""A study's tables, from the records of its runs."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayes_shark.analysis.scenarios import BASE, RESULT_COLUMNS, RUN_COLUMNS, mode_column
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
        result = named | about | record.get("summary", _NO_RESULT)
        if "modes" in record:
            result[mode_column(axes)] = record["modes"]
            result["approximation"] = {True: "poor", False: "close"}.get(
                record["poor_approximation"], ""
            )
        results.append(pd.DataFrame(result))
        if record.get("paths"):
            paths.append(pd.DataFrame({"scenario": run.name, **converged, **record["paths"]}))
        at_mode = {f"{key}_at_mode": v for key, v in record.get("status_at_mode", {}).items()}
        statuses.append(named | converged | record.get("status", {}) | at_mode)
    types = {"max_r_hat": float, "min_ess": float, "divergences": "Int64", "last_year": "Int64"}
    table = pd.concat([frame.astype(types) for frame in results], ignore_index=True)
    tornado = _tornado(table, axes, "median")
    if "approximation" in table:
        table["approximation"] = table["approximation"].fillna("")
        modes = _tornado(table, axes, mode_column(axes))
        modes.columns = pd.Index([*modes.columns[:3], "mode", "reference_mode"])
        tornado = tornado.merge(modes, how="left", on=list(modes.columns[:3]))
    tables = {"scenarios": table, "tornado": tornado}
    if paths:
        tables["scenario_trajectories"] = pd.concat(paths, ignore_index=True)
    if "green" in (status := pd.DataFrame(statuses)):
        tables["kobe_by_axis"] = _kobe(status, axes)
    return tables


def _in_grid(table: pd.DataFrame, axes: Sequence[str]) -> pd.Series:
    return (table[list(axes)] != "").any(axis=1).astype(bool)


def _tornado(table: pd.DataFrame, axes: Sequence[str], column: str) -> pd.DataFrame:
    """Each scenario's medians beside the base's; each level's mean median beside the grid's.

    ``column`` holds the medians, or whatever is to be compared in their place.
    """
    table = table[table["converged"]].assign(median=lambda rows: rows[column])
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
    shares = [*QUADRANTS, *(f"{key}_at_mode" for key in QUADRANTS if f"{key}_at_mode" in status)]
    rows = []
    for factor, level, runs in groups:
        used = runs[runs["converged"]]
        counts = {"runs": len(used), "left_out": len(runs) - len(used)}
        rows.append({"factor": factor, "level": level, **counts, **used[shares].mean()})
    return pd.DataFrame(rows)
