"""Reading the releases and recaptures of a spatial assessment."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayes_shark.errors import InputError
from bayes_shark.inputs.names import YEAR
from bayes_shark.inputs.spatial_columns import (
    FLEET,
    REGION,
    SEASON,
    Columns,
    read_times,
    refuse_unfished,
)
from bayes_shark.inputs.tag_columns import (
    COUNT,
    GROUP_NAME,
    RECOVERED,
    RELEASED,
    TAG,
    at_recovery,
    at_release,
)

_LENGTH = (*at_release("length"), "length at release", "length")
_RELEASE = ["region", "year", "season"]
DEFAULT_PROGRAMME = "tags"


def read_releases(
    columns: Columns, regions: Sequence[str], seasons: int, years: range
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tag groups, and the numbers that each released by length."""
    table = columns.table
    rows = _place_and_time(columns, regions, seasons, plain=True)
    outside = f"is outside the years {years[0]}-{years[-1]} of the model. Correct or remove it."
    table.refuse(~rows["year"].isin(years).to_numpy(), _year_heading(columns), outside)
    programme, group = (
        columns.find("programme", "program", "tag program"),
        columns.find(*GROUP_NAME),
    )
    rows["programme"] = columns.names(programme) if programme else DEFAULT_PROGRAMME
    described = ["programme", *_RELEASE]
    parts = rows[described if programme else _RELEASE].astype(str)
    rows["group"] = columns.names(group) if group else parts.agg(" ".join, axis=1)
    if group:
        first = rows.groupby("group")[described].transform("first")
        table.refuse(
            (rows[described] != first).any(axis=1).to_numpy(),
            group,
            "has another programme, region or time in an earlier row. Give each its own group.",
        )
    rows["length"] = table.numbers(columns.need("length", *_LENGTH), positive=True)
    rows["released"] = _counts(columns, RELEASED)
    rows = rows[rows["released"] > 0]
    if rows.empty:
        raise InputError(f"{table.name} releases no tags. Give some, or leave the table out.")
    released = rows.groupby(["group", "length"], sort=False, as_index=False)["released"].sum()
    return rows.drop_duplicates("group"), released


def read_recaptures(
    columns: Columns,
    groups: pd.DataFrame,
    released: pd.DataFrame,
    fleets: pd.DataFrame,
    catch: pd.DataFrame,
    seasons: int,
) -> pd.DataFrame:
    """The recaptures, each of a known group and after its release."""
    table = columns.table
    if named := columns.find(*GROUP_NAME):
        group = columns.among(named, list(groups["group"]), "tag group")
    else:
        group = _group_by_release(columns, groups, seasons)
    years = (*at_recovery("year"), *YEAR)
    months = (*at_recovery("month"), "month")
    rows = read_times(columns, seasons, ("year", *years), (*SEASON, *at_recovery(*SEASON)), months)
    fleet = columns.need(*FLEET, *at_recovery(*FLEET))
    rows["group"], rows["fleet"] = group, columns.among(fleet, list(fleets["fleet"]), "fleet")
    rows["length"] = table.numbers(columns.need(*_LENGTH), positive=True)
    rows["recaptured"] = _counts(columns, ("recaptured", *RECOVERED))
    counted = (rows["recaptured"] > 0).to_numpy()
    release = groups.set_index("group").loc[group]
    now, then = ((f["year"] * seasons + f["season"]).to_numpy() for f in (rows, release))
    early = "puts the recapture before the release. Correct it."
    table.refuse(counted & (now < then), table.column(*years), early)
    refuse_unfished(columns, rows, catch, fleet, counted)
    _refuse_surplus(table.name, rows, released)
    keys = ["group", "length", "fleet", "year", "season"]
    return rows[counted].groupby(keys, as_index=False)["recaptured"].sum()


def _refuse_surplus(table: str, recaptures: pd.DataFrame, released: pd.DataFrame) -> None:
    """Fractional releases were scaled down for unusable returns, and so may be exceeded."""
    back = recaptures.groupby("group")["recaptured"].sum()
    out = released.groupby("group")["released"].sum()[back.index]
    if faults := [
        f"{table}: {back[name]:g} tags of group {name!r} were recaptured, but only "
        f"{out[name]:g} were released. Correct one or the other."
        for name in back.index[(back > out) & (out % 1 == 0)]
    ]:
        raise InputError(*faults)


def _place_and_time(
    columns: Columns, regions: Sequence[str], seasons: int, *, plain: bool
) -> pd.DataFrame:
    """Where and when the tags were released. Only a table of releases may say just 'year'."""

    def names(*words: str) -> tuple[str, ...]:
        return (*(words if plain else ()), *at_release(*words))

    rows = read_times(columns, seasons, names(*YEAR), names(*SEASON), names("month"))
    region = (columns.need if len(regions) > 1 else columns.find)(*names(*REGION))
    return rows.assign(region=columns.among(region, regions, "region") if region else regions[0])


def _year_heading(columns: Columns) -> str:
    return columns.table.column(*YEAR, *at_release(*YEAR))


def _group_by_release(columns: Columns, groups: pd.DataFrame, seasons: int) -> np.ndarray:
    table = columns.table
    if groups.duplicated(_RELEASE).any() or not table.find(*at_release(*YEAR)):
        raise InputError(
            f"{table.name} does not say from which release each tag came. Add a column 'group' "
            "to it and to the releases, or give release_region, release_year and release_season."
        )
    rows = _place_and_time(columns, list(groups["region"].unique()), seasons, plain=False)
    group = rows[_RELEASE].merge(groups, how="left", on=_RELEASE)["group"]
    unknown = "names a region, year and season in which no tags were released. Correct it."
    table.refuse(group.isna().to_numpy(), table.column(*at_release(*YEAR)), unknown)
    return group.to_numpy(object)


def _counts(columns: Columns, names: Sequence[str]) -> np.ndarray:
    """The numbers of tags; a table with a tag's number and no count has a row for each fish."""
    if columns.table.find(*names, *COUNT) is None and columns.find(*TAG):
        return np.ones(len(columns.table))
    return columns.table.numbers(columns.need(*names, *COUNT), minimum=0)
