"""Tables of releases, and when in the year the tags went out."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_shark.errors import InputError
from bayes_shark.inputs.dates import read_month, share_of_year
from bayes_shark.inputs.table import Table
from bayes_shark.inputs.tag_columns import (
    COUNT,
    GROUP_NAME,
    RECOVERED,
    REGION,
    RELEASE_YEAR,
    RELEASED,
    at_release,
)
from bayes_shark.inputs.tag_rows import Readers, RowReader, refuse, time_column


def release_rows(reader: RowReader, table: Table, known: Sequence[str] = ()) -> pd.DataFrame:
    """``year, region, released``, with ``timing`` and ``group`` where the table gives them.

    ``known`` are further columns that are read elsewhere.
    """
    dates, regions = [*at_release("date"), "date"], [*at_release(*REGION), *REGION]
    group, timings = table.find(*GROUP_NAME), ["release_timing", "timing"]
    months = [*at_release("month"), "month"]
    rows = timed(
        reader,
        table,
        reader.time(table, dates, RELEASE_YEAR),
        timings,
        months,
        region=lambda: reader.region(table, *regions, declares=True),
        released=lambda: table.integers(table.column(*RELEASED, *COUNT), minimum=0),
        group=partial(table.text, group) if group else None,
    )
    times = [time_column(table, dates, RELEASE_YEAR)[0], *RELEASE_YEAR, *timings, *months]
    reader.note_unused(table, *known, *times, *regions, *RELEASED, *COUNT, *GROUP_NAME, *RECOVERED)
    if group:
        again = "the group {!r} is listed twice. Give each release group one row."
        refuse(rows, rows["group"].duplicated(), lambda row: again.format(row.group))
    return rows


def timed(
    reader: RowReader,
    table: Table,
    time: Readers,
    timings: Sequence[str],
    months: Sequence[str],
    **rest: Callable[[], ArrayLike] | None,
) -> pd.DataFrame:
    """Releases with their ``timing``: from dates, or else a column of timings, or else months."""
    rows = reader.rows(table, **time, **rest)
    if "date" in rows:
        return rows.assign(timing=share_of_year(rows["date"].to_numpy()))
    if column := table.find(*timings):
        timing = table.numbers(column, minimum=0)
        problem = "is not a share of the year. Give a number from 0 to under 1, as 0.5 for 1 July."
        table.refuse(timing >= 1, column, problem)
        return rows.assign(timing=timing)
    if column := table.find(*months):
        codes, names = pd.factorize(table.text(column, optional=True))
        month = np.array([read_month(name) or np.nan for name in names])[codes]
        try:
            table.refuse(np.isnan(month), column, "is not a month")
        except InputError as error:
            reader.notes.append(
                f"{error.faults[0]}, so no release's month was used. Correct it, or set the "
                "model's release_timing."
            )
        else:
            return rows.assign(timing=(month - 0.5) / 12)
    return rows


def pooled_releases(rows: pd.DataFrame, regions: Sequence[str]) -> pd.DataFrame:
    """``year, region, released`` for each release group, oldest first."""
    pooled = (
        rows[rows["released"] > 0].groupby(["year", "region"], as_index=False)["released"].sum()
    )
    if not len(pooled):
        raise InputError("No tags were released. Give at least one release above zero.")
    order = np.lexsort((pd.Index(regions).get_indexer(pooled["region"]), pooled["year"]))
    return pooled.iloc[order]


def release_times(rows: pd.DataFrame) -> pd.DataFrame:
    """``year, region, released, timing`` for each twelfth of a year, at its tags' mean timing."""
    rows = rows[rows["released"] > 0]
    parts = rows.assign(part=rows["timing"] * 12 // 1, timing=rows["timing"] * rows["released"])
    pooled = parts.groupby(["year", "region", "part"], as_index=False)[["released", "timing"]].sum()
    return pooled.drop(columns="part").assign(timing=pooled["timing"] / pooled["released"])
