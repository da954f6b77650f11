"""Tables of recoveries: counts, a row for each recaptured tag, or a row for each tagged fish."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_shark.errors import Faults, InputError
from bayes_shark.inputs.names import YEAR, fold
from bayes_shark.inputs.table import Table
from bayes_shark.inputs.tag_columns import (
    COUNT,
    FISHERY,
    GROUP_NAME,
    RECOVERED,
    REGION,
    RELEASED,
    TAG,
    at_recovery,
    at_release,
)
from bayes_shark.inputs.tag_data import GROUP
from bayes_shark.inputs.tag_releases import timed
from bayes_shark.inputs.tag_rows import Readers, RowReader, is_unknown, refuse, time_column

_YES = ("1", "y", "yes", "t", "true", "x", "si", "sim", "oui")
_PLACES = ((*at_recovery(*FISHERY), *FISHERY), (*at_recovery(*REGION), *REGION))
_WAY_ON = 'or set `incomplete_recaptures` to "keep" or "drop".'
#: Programmes get back far less than this share of their tags.
_MOST_RETURNED = 0.8


def recovery_rows(reader: RowReader, table: Table, releases: pd.DataFrame | None) -> pd.DataFrame:
    """Counts of recoveries; without ``releases`` to trace them to, they are totals.

    The year or the place is missing in a row that lacks it, if the reader allows such rows.
    """
    years, dates = [*at_recovery("year"), *YEAR], [*at_recovery("date"), "date"]
    known = [*years, *dates, *_PLACES[0], *_PLACES[1], *TAG, *RECOVERED, *COUNT, *RELEASED]
    known += [] if releases is None else [*GROUP_NAME, *at_release("year", "date", *REGION)]
    used = {table.find(name) for name in known}
    # Without a tag number, a dated row is one fish unless some other column may be its count.
    single = table.find(*TAG) or (
        table.find(*dates) and not any(table.is_numeric(c) for c in table.columns if c not in used)
    )
    counted = table.find(*RECOVERED, *COUNT) or not single
    if not counted:
        _check_tag_numbers(table)
    rows = _recaptures(
        reader,
        table,
        dates,
        years,
        **({} if releases is None else origin(reader, table, releases)),
        recovered=lambda: (
            table.integers(table.column(*RECOVERED, *COUNT), minimum=0)
            if counted
            else np.ones(len(table), dtype=int)
        ),
    )
    reader.note_unused(table, *known)
    return rows if releases is None else traced(rows, releases)


def origin(reader: RowReader, table: Table, releases: pd.DataFrame) -> Readers:
    """Readers of the release group, by its name or by its year and region."""
    group = table.find(*GROUP_NAME) if "group" in releases else None
    year, date, region = (table.find(*at_release(*n)) for n in (["year"], ["date"], REGION))
    if not (group or year or date or region):
        raise InputError(
            f"{table.name} does not say where the tags were released. Add the columns "
            "release_year and release_region, or a column 'group' to this table and the "
            "releases. If only totals are known, give the table as `totals`."
        )

    def years() -> np.ndarray:
        if date and not year:
            return pd.DatetimeIndex(table.dates(date, day_first=reader.day_first)).year.to_numpy()
        return table.years(year or "release_year")

    regions = partial(release_regions, reader, table, releases)
    return {
        "group": partial(table.text, group) if group else None,
        "release_year": years if year or date or not group else None,
        "release_region": regions if region or not group else None,
    }


def release_regions(reader: RowReader, table: Table, releases: pd.DataFrame) -> np.ndarray:
    """No column is needed if every tag was released in one region."""
    names = releases["region"].unique()
    if len(names) == 1 and not table.find(*at_release(*REGION)):
        return np.array(names, dtype=object).repeat(len(table))
    return reader.region(table, *at_release(*REGION))


def traced(rows: pd.DataFrame, releases: pd.DataFrame) -> pd.DataFrame:
    """The rows with the year and region of any group that they name."""
    if "group" not in rows:
        return rows
    named = releases.set_index("group")[["year", "region"]].set_axis(GROUP, axis=1)
    refuse(
        rows,
        ~rows["group"].isin(named.index),
        lambda row: f"there is no release group {row.group!r}. Correct it, or add its release.",
    )
    rows = rows.rename(columns={key: f"{key}_stated" for key in GROUP}).join(named, on="group")
    for key in (key for key in GROUP if f"{key}_stated" in rows):
        other = f"the group {{0.group!r}} has the {key} {{0.{key}}}, not {{0.{key}_stated}}."
        refuse(rows, rows[key] != rows[f"{key}_stated"], f"{other} Correct the row.".format)
    return rows


def _recaptures(
    reader: RowReader,
    table: Table,
    dates: list[str],
    years: list[str],
    **rest: Callable[[], ArrayLike] | None,
) -> pd.DataFrame:
    """Each row's time and place, which are missing where not known, and the ``rest``."""
    faults, (when, dated) = Faults(), time_column(table, dates, years)
    no_time, no_place = table.missing(when), np.zeros(len(table), dtype=bool)
    gaps = [(no_time, when, f"stands where a {'date' if dated else 'year'} is needed")]
    for column in filter(None, (table.find(*names) for names in _PLACES)):
        names = table.text(column, optional=True, na_is_name="NA" in reader.regions.names)
        declared = {*reader.regions.names, *reader.fisheries.names}
        lacking = [n for n in pd.unique(names) if not n or (is_unknown(n) and n not in declared)]
        gaps.append((np.isin(names, lacking), column, "counts as missing, but a name is needed"))
        no_place |= gaps[-1][0]
    for rows, column, problem in gaps * (reader.incomplete is None):
        with faults.collecting():
            table.refuse(rows, column, f"{problem}. Fill it in, {_WAY_ON}")
    parts = []
    for kept, readers in (
        (np.ones(len(table), dtype=bool), lambda _: rest),
        (~no_time, lambda part: reader.time(part, dates, years)),
        (~no_place, reader.whereabouts),
    ):
        with faults.collecting():
            part = table if kept.all() else table.take(kept)
            parts.append(reader.rows(part, **readers(part)).set_axis(np.flatnonzero(kept)))
    faults.raise_any()
    return parts[0].join([part.drop(columns="place") for part in parts[1:]])


def fish_rows(reader: RowReader, table: Table) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The releases and the recoveries in a table with a row for each tagged fish."""
    _check_tag_numbers(table)
    dates, years = at_release("date"), at_release("year")
    table.column(*dates, *years)
    if table.find(*REGION) and not reader.only_region:
        table.column(*at_release(*REGION))
    releases = timed(
        reader,
        table,
        reader.time(table, dates, years),
        ["release_timing"],
        at_release("month"),
        region=lambda: reader.region(table, *at_release(*REGION), declares=True),
    )
    dates, years = at_recovery("date"), at_recovery("year")
    told = [table.find(*at_recovery(*REGION)), table.find(*_PLACES[0])]
    if not any(told) and not reader.only_region:
        table.column(*at_recovery(*REGION))
    # A recovery that lacks its date or its place is not a fish still at liberty.
    told += [table.column(*dates, *years), table.find(*years)]
    caught = np.any([~table.missing(column) for column in told if column], axis=0)
    caught |= _marked_as_caught(table, caught, refused=reader.incomplete is None)
    start = releases[caught].reset_index(drop=True)
    found = _recaptures(reader, table.take(caught), dates, years)
    found = found.assign(release_year=start["year"], release_region=start["region"])
    if "date" in found and "date" in start:
        refuse(
            found.assign(released=start["date"]),
            found["date"] < start["date"],
            lambda row: (
                f"recovered on {row.date:%Y-%m-%d}, before its release on "
                f"{row.released:%Y-%m-%d}. Correct one of the dates."
            ),
        )
    if len(table) > 1 and caught.mean() > _MOST_RETURNED:
        share = "every tag" if caught.all() else f"{caught.mean():.0%} of the tags"
        reader.notes.append(
            f"{table.name}: {share} came back. If the file leaves out fish that were never seen "
            "again, F will be far too high. Add their rows, or give the file as `recoveries` and "
            "the numbers tagged as `releases`."
        )
    return releases.assign(released=1), found.assign(recovered=1)


def _marked_as_caught(table: Table, caught: np.ndarray, *, refused: bool) -> np.ndarray:
    """By a column such as "recaptured". Rows that it or a count shows to be misread are refused."""
    if (column := table.find("count", "n", *RELEASED)) and table.is_numeric(column):
        counts = table.numbers(column, optional=True)
        remedy = "but each row of `fish` is one fish. Give counts as `releases` and `recoveries`."
        table.refuse((counts != 1) & ~np.isnan(counts), column, f"is a count, {remedy}")
    if not (column := table.find(*RECOVERED)):
        return caught
    said = np.array([fold(text) in _YES for text in table.text(column, optional=True)])
    problem = f"marks a recovery that has no date or place. Give them, {_WAY_ON}"
    table.refuse(said & ~caught & refused, column, problem)
    return said


def _check_tag_numbers(table: Table) -> None:
    if column := table.find(*TAG):
        numbers = pd.Series(table.text(column, optional=True))
        again = (numbers.duplicated() & (numbers != "")).to_numpy()
        table.refuse(again, column, "is a tag that an earlier row has too. Keep one row per tag.")


def set_aside_incomplete(
    reader: RowReader, rows: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The recoveries that have a year and a place, and those that do not."""
    places = [key for key in ("fishery", "region") if key in rows]
    lacking = rows[["year", *places]].isna().any(axis=1)
    if count := rows.loc[lacking, "recovered"].sum():
        share, where = count / rows["recovered"].sum(), rows.loc[lacking, "place"].iloc[0]
        fate = (
            "They count towards F, as if their years and places were like the others'."
            if reader.incomplete == "keep"
            else f"They were taken as never reported, which makes F about {share:.0%} too low "
            "unless reporting_rate allows for it."
        )
        reader.notes.append(
            f"{where}: the date or place is lacking. Such recaptures number {count:,}. {fate}"
        )
    if reader.incomplete == "keep" and reader.only_region and places == ["region"]:
        rows, lacking = (
            rows.assign(region=reader.regions([reader.only_region])[0]),
            rows["year"].isna(),
        )
    return rows[~lacking].astype({"year": int}), rows[lacking & (rows["recovered"] > 0)]
