"""Recovery matrices: a row for each release group, and a column for each year of recovery."""

from collections import Counter
from functools import partial

import numpy as np
import pandas as pd

from bayes_shark.errors import Faults, InputError
from bayes_shark.inputs.names import is_one_of, listed, spans
from bayes_shark.inputs.table import Table
from bayes_shark.inputs.tag_columns import (
    COUNT,
    FISHERY,
    GROUP_NAME,
    RECOVERED,
    REGION,
    RELEASE_YEAR,
    RELEASED,
    SUMS,
    at_recovery,
    at_release,
    year_columns,
)
from bayes_shark.inputs.tag_data import GROUP
from bayes_shark.inputs.tag_recoveries import release_regions
from bayes_shark.inputs.tag_releases import release_rows
from bayes_shark.inputs.tag_rows import RowReader, refuse

_PLACES = (*at_recovery(*REGION, *FISHERY), *FISHERY)
_ROW_SUMS = (*SUMS, *RECOVERED, "total recovered", "total recoveries", "total recaptures")
_DATES = (*at_release("date"), "date")


def without_sums(table: Table, notes: list[str]) -> Table:
    """A matrix without its row of totals."""
    sums = np.array([is_one_of(cell, SUMS) for cell in table.cells(table.columns[0])], dtype=bool)
    if sums.any():
        notes.append(f"{table.where(int(sums.argmax()))}: the row of totals was left out.")
    return table.take(~sums)


def matrix_releases(reader: RowReader, table: Table) -> pd.DataFrame:
    """The releases in a matrix. One with several rows for a group repeats the number released."""
    rows = release_rows(reader, table, [*year_columns(table), *_ROW_SUMS, *_PLACES])
    if not table.find(*_PLACES) and not (table.find(*REGION) and table.find(*at_release(*REGION))):
        return rows
    rows = rows.drop_duplicates([key for key in rows if key != "place"])
    refuse(
        rows,
        rows.duplicated(["year", "region"]),
        lambda row: (
            f"an earlier row gives other releases for {row.region!r} in {row.year}. Repeat the "
            "group's whole number in each of its rows, or give `releases` as a table of its own."
        ),
    )
    return rows


def matrix_rows(reader: RowReader, table: Table, releases: pd.DataFrame) -> pd.DataFrame:
    """The recoveries in a matrix, a row for each cell from its group's release on."""
    columns = year_columns(table)
    if twice := [name for name, year in columns.items() if Counter(columns.values())[year] > 1]:
        raise InputError(f"{table.name}: the columns {listed(twice)} repeat a year. Keep one.")
    groups = reader.rows(
        table,
        **reader.time(table, _DATES, RELEASE_YEAR),
        release_region=partial(release_regions, reader, table, releases),
        **reader.whereabouts(table),
    )
    groups = groups.rename(columns={"year": "release_year"})
    counts = _counts(table, columns, groups["release_year"].to_numpy())
    _check_sums(table, counts)
    _check_released(table, groups, releases)
    timings = ["release_timing", "timing", "month", *at_release("month")]
    known = [*RELEASE_YEAR, *_DATES, *timings, *at_release(*REGION), *REGION, *_PLACES]
    reader.note_unused(table, *known, *columns, *_ROW_SUMS, *RELEASED, *COUNT, *GROUP_NAME)
    years = np.array(list(columns.values()))
    if np.isnan(counts).all():
        raise InputError(f"{table.name}: the matrix is blank. Write 0 for no recoveries.")
    last = years[~np.isnan(counts).all(axis=0)].max()
    row, column = np.nonzero((years >= groups[["release_year"]].to_numpy()) & (years <= last))
    cells = groups.iloc[row].assign(year=years[column], recovered=counts[row, column])
    cells["place"] += [f", column {name!r}" for name in np.array(list(columns))[column].tolist()]
    if (blank := cells.loc[cells["recovered"].isna(), "place"]).size:
        reader.notes.append(
            f"{blank.iloc[0]}: this cell is blank. All such cells ({blank.size:,}) were taken as "
            "no recoveries. If tags were not followed so long, set max_years_at_liberty."
        )
    if absent := {*range(groups["release_year"].min(), last)} - {*years}:
        reader.notes.append(
            f"{table.name} has no column for {spans(absent)}, which was taken as no recoveries. "
            "If the first year at liberty was left out, set mixing_years."
        )
    return cells.fillna({"recovered": 0}).astype({"recovered": int}).reset_index(drop=True)


def _counts(table: Table, columns: dict[str, int], released_in: np.ndarray) -> np.ndarray:
    """By row and column, NaN where blank. Before its release a row may have blanks, 0 or -1."""
    faults, counts = Faults(), np.full((len(table), len(columns)), np.nan)
    for at, (column, year) in enumerate(columns.items()):
        with faults.collecting():
            values, early = table.numbers(column, optional=True, whole=True), year < released_in
            table.refuse(~early & (values < 0), column, "is negative. Correct it.")
            table.refuse(
                early & (values > 0),
                column,
                "counts recoveries before their release. Give each year of release a row, and put "
                "each count under the calendar year of its recovery.",
            )
            counts[~early, at] = values[~early]
    faults.raise_any()
    return counts


def _check_sums(table: Table, counts: np.ndarray) -> None:
    if column := table.find(*_ROW_SUMS):
        sums = table.numbers(column, optional=True)
        wrong = ~np.isnan(sums) & (sums != np.nansum(counts, axis=1))
        table.refuse(wrong, column, "is not the sum of its row. Correct it, or remove the column.")


def _check_released(table: Table, groups: pd.DataFrame, releases: pd.DataFrame) -> None:
    """Numbers released beside the recoveries must be the whole group's, or one of its rows'."""
    if column := table.find(*RELEASED):
        keys = ["year", "region", "released"]
        whole = releases.groupby(keys[:2], as_index=False)["released"].sum()
        known = pd.MultiIndex.from_frame(pd.concat([whole, releases[keys]]))
        stated = groups[GROUP].assign(released=table.integers(column, minimum=0))
        other = ~pd.MultiIndex.from_frame(stated).isin(known)
        table.refuse(other, column, "is not the number in `releases`. Correct one of them.")
