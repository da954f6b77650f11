"""Whether the recoveries can be true, given the releases and the fishing."""

import numpy as np
import pandas as pd

from bayes_shark.errors import Faults
from bayes_shark.inputs.tag_data import GROUP
from bayes_shark.inputs.tag_rows import refuse


def check_recoveries(
    found: pd.DataFrame,
    incomplete: pd.DataFrame,
    released: pd.DataFrame,
    fisheries: pd.DataFrame,
    effort: pd.DataFrame,
    last_year: int,
) -> None:
    faults = Faults()
    # The latest possible year stands in for one that is not known.
    latest = max(last_year, released["year"].max())
    every = pd.concat([found, incomplete.fillna({"year": latest}).astype({"year": int})])
    with faults.collecting():
        (_check_groups if "release_year" in found else _check_totals)(every, released)
    by = "fishery" if "fishery" in found else "region"
    effort = effort.assign(region=effort["fishery"].map(fisheries.set_index("label")["region"]))
    fished = pd.MultiIndex.from_frame(found[["year", by]]).isin(
        pd.MultiIndex.from_frame(effort[["year", by]])
    )
    with faults.collecting():
        refuse(
            found,
            ~fished & found["year"].between(released["year"].min(), last_year),
            lambda row: (
                f"a recovery in {row.year}, when the {by} {getattr(row, by)!r} had no fishing. "
                "Correct the row, or the effort and years of the fishery."
            ),
        )
    faults.raise_any()


def _check_groups(found: pd.DataFrame, released: pd.DataFrame) -> None:
    numbers = released.rename(columns=dict(zip(("year", "region"), GROUP, strict=True)))
    rows = found.merge(numbers, on=GROUP, how="left")
    groups = rows.groupby(GROUP)["recovered"]
    rows = rows.assign(total=groups.transform("sum"), so_far=groups.cumsum())
    early = "recovered in {0.year}, before its release in {0.release_year}. Correct a year."
    unknown = (
        "no tags were released in {0.release_region!r} in {0.release_year}. Correct the release "
        "group, or add it to the releases."
    )
    excess = (
        "this row takes the recoveries from {0.release_region!r} in {0.release_year} past the "
        "{0.released:,.0f} released; they add up to {0.total:,}. Correct the counts."
    )
    past = rows["so_far"] > rows["released"]
    faults = Faults()
    for bad, problem in (
        (rows["year"] < rows["release_year"], early),
        (rows["released"].isna(), unknown),
        (past & (rows["so_far"] - rows["recovered"] <= rows["released"]), excess),
    ):
        with faults.collecting():
            refuse(rows, bad, problem.format)
    faults.raise_any()


def _check_totals(found: pd.DataFrame, released: pd.DataFrame) -> None:
    rows = found.sort_values("year", kind="stable")
    so_far = np.append(0, released["released"].cumsum())
    at = np.searchsorted(released["year"], rows["year"], side="right")
    rows = rows.assign(total=rows["recovered"].cumsum(), released=so_far[at])
    early = "a recovery in {0.year}, before any release. Correct the year, or add the releases."
    refuse(rows, rows["released"] == 0, early.format)
    excess = (
        "this row takes the recoveries up to {0.year} to {0.total:,}, past the {0.released:,} "
        "released by then. Correct the counts."
    )
    past = rows["total"] > rows["released"]
    refuse(rows, past & (past.cumsum() == 1), excess.format)
