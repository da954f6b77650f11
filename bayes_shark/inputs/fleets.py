"""The series of a catch table that may be fleets, wide or long, and those that the user chose."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayes_shark.errors import InputError
from bayes_shark.inputs.choices import Choices, written
from bayes_shark.inputs.fleet_doubts import not_catch
from bayes_shark.inputs.headings import heading, left_out_note
from bayes_shark.inputs.known_layouts import known_layout, spict_times
from bayes_shark.inputs.names import is_one_of, listed, matching
from bayes_shark.inputs.series import UNIT_COLUMNS, Series, Yearly
from bayes_shark.inputs.table import Table
from bayes_shark.inputs.vocabulary import Holds

_FLEET = ("fleet", "fleet name", "fishery", "gear", "flag", "country", "region")
_MORE_FLEETS = (
    *("fleet code", "flag name", "country un code", "flota", "frota", "flottille", "arte", "engin"),
    *("país", "pays"),
)
#: These name series too, without saying that they are fleets.
_SERIES = ("name", "series", "variable", "tsid")
_NAMES = (*_FLEET, *_SERIES, *_MORE_FLEETS)
_VALUE = ("value", "catch", "catches", "landings", "removals", "tonnes", "obs", "qty t", "tsvalue")


@dataclass(frozen=True)
class Fleets:
    series: list[Series]
    #: The argument by which the user chooses among them.
    argument: str
    #: Whether the user, or a known layout, has settled that they are the catch.
    settled: bool = False
    #: Whether the table calls them fleets.
    declared: bool = False
    #: Whether the table holds other things too, and so may have rows for years without catch.
    mixed: bool = False


def fleets_in(
    table: Table, choices: Choices, notes: list[str], *, holds_indices: bool = False
) -> Fleets:
    """``holds_indices`` says that the same table was given as the index."""
    table, year = choices.rows_of(table, notes), choices.year_in(table)
    columns = choices.among("catch_columns", table.columns)
    by = choices.among("fleet_column", table.columns)
    choices.check_found("catch_columns", "fleet_column")
    if len(by) > 1:
        raise InputError(f"`fleet_column` names {listed(by)}. Give one column.")
    if not year and (times := spict_times(table, "C")):
        # Its columns are of different lengths, and the shorter ones end in blanks.
        column, year = next(iter(times.items()))
        table = table.take(~(table.missing(year) & table.missing(column)))
    yearly = Yearly(table, notes, year, decimal_times=True)
    yearly.check_one_unit()
    if yearly.year in columns:
        raise InputError(f"`catch_columns`: {yearly.year!r} holds the years. Take it out.")
    if long := _long_columns(yearly, columns, by):
        return _long(yearly, choices, *long, holds_indices=holds_indices)
    return _wide(yearly, choices, columns, holds_indices=holds_indices)


def _long_columns(
    yearly: Yearly, columns: list[str], by: list[str]
) -> tuple[str, list[str]] | None:
    plain = [column for column in yearly.columns if heading(column).is_whole_catch]
    index = yearly.find("index", "index name")
    if index and yearly.is_text(index) and not (columns or plain):
        raise InputError(
            f"{yearly.table.name} is given as the catch, but its column {index!r} names indices. "
            "Give the table of catch, or name its column of catch in `catch_columns`."
        )
    if columns:
        name = by[0] if by else yearly.name_column(_NAMES, *columns)
        one = name and not by and len(columns) > 1 and yearly.table.cells(name).nunique() == 1
        return (name, columns) if name and not one else None
    found = yearly.long_columns(by or _NAMES, (*_VALUE, *plain[:1]), argument="catch_columns")
    if not found:
        if by:
            raise InputError(
                f"{yearly.table.name}: which of {listed(yearly.data_columns(*by))} holds the "
                "catch? Name it in `catch_columns`."
            )
        return None
    name, value = found
    rivals = [column for column in plain if column != value and yearly.table.is_numeric(column)]
    holds = heading(value).quantity
    if holds and (rivals or not is_one_of(value, ["value"])):
        raise InputError(
            f"{yearly.table.name}: the column {value!r} would be read as the catch, but may be "
            f"{holds.value}. Name the column of catch, as in "
            f"{written('catch_columns', rivals[:1] or [value])}."
        )
    return name, [value]


def _long(
    yearly: Yearly, choices: Choices, name: str, columns: list[str], *, holds_indices: bool
) -> Fleets:
    summed = bool(choices["fleet_column"])
    yearly.note_unused(name, *columns)
    series: list[Series] = []
    for column in columns:
        own = yearly.long(name, column, repeats=True)
        series += [replace(s, name=f"{s.name} {column}") if len(columns) > 1 else s for s in own]
    names = [item.name for item in series]
    empty = [item.name for item in series if not item.observed()]
    names, settled, mixed = _chosen(yearly, choices, names, empty, "fleets", holds_indices)
    kept = [item for item in series if item.name in names]
    _check_rows(yearly, kept, name, columns, summed=summed)
    return Fleets(kept, "fleets", settled, not is_one_of(name, _SERIES), mixed)


def _wide(yearly: Yearly, choices: Choices, columns: list[str], *, holds_indices: bool) -> Fleets:
    # Some tables have a column for each stock.
    columns = columns or choices.among("stock", yearly.value_columns())
    if columns and not choices["fleets"]:
        names, settled, mixed = columns, True, len(columns) < len(yearly.columns)
        yearly.note_unused(*columns)
    else:
        offered = columns or yearly.value_columns()
        empty = [column for column in offered if yearly.table.missing(column).all()]
        yearly.note_unused(*offered)
        names, settled, mixed = _chosen(
            yearly, choices, offered, empty, "catch_columns", holds_indices
        )
    series = yearly.wide(names, chosen=settled)
    if len(series) == 1 and is_one_of(names[0], ["value"]):
        series = [replace(series[0], name="catch")]
    return Fleets(series, "catch_columns", settled, mixed=mixed)


def _chosen(
    yearly: Yearly,
    choices: Choices,
    names: Sequence[str],
    empty: Sequence[str],
    argument: str,
    holds_indices: bool,
) -> tuple[list[str], bool, bool]:
    """The names to keep, whether that is settled, and whether other things were left out."""
    table = yearly.table
    wanted = choices.among("fleets", names)
    choices.check_found("fleets")
    if wanted:
        if others := [name for name in names if name not in (*wanted, *empty)]:
            yearly.notes.append(f"{table.name}: not in `fleets`, so left out: {listed(others)}.")
        return [name for name in names if name in wanted], True, len(wanted) < len(names)
    if layout := known_layout(names, table.columns):
        if catch := [name for name in layout.catch if name not in empty][:1]:
            others = [
                n for n in names if n not in (*catch, *empty, *layout.indices * holds_indices)
            ]
            # A column of discards added to CMSY's or SPiCT's table is judged like any other.
            if layout.name == "RAM Legacy" or not any(heading(n).is_removal for n in others):
                if others:
                    yearly.notes.append(
                        f"{table.name} is laid out for {layout.name}, so {catch[0]!r} is the "
                        f"catch. Not counted as catch: {listed(others)}."
                    )
                return catch, True, len(names) > 1
        elif layout.catch:
            raise InputError(f"{table.name} has no catch in {listed(layout.catch)}. Fill it in.")
    other = not_catch(names, holds_indices=holds_indices)
    if holds_indices:
        for index in (*choices["index_columns"], *choices["indices"]):
            other |= dict.fromkeys(matching(index, names), Holds.INDEX)
    kept = [name for name in names if name not in other]
    if other and not kept:
        name, holds = next(iter(other.items()))
        raise InputError(
            f"{table.name} is given as the catch, but {name!r} seems to be {holds.value}. Give "
            f"the table of catch; or, if this is it, write {written(argument, [name])}."
        )
    expected = (Holds.INDEX, Holds.SURVEY, Holds.ERROR) if holds_indices else ()
    said = {n: holds for n, holds in other.items() if holds not in expected and n not in empty}
    if said:
        yearly.notes.append(left_out_note(table.name, "not counted as catch", said, argument))
    return kept, False, bool(other)


def _check_rows(
    yearly: Yearly, fleets: list[Series], name: str, values: list[str], *, summed: bool
) -> None:
    """A fleet's rows of one time are summed only on request, and only if they differ in a label."""
    labels = [c for c in yearly.columns if c != name and c not in values]
    over: dict[str, None] = {}
    for fleet in fleets:
        times = fleet.years + (0 if fleet.timing is None else fleet.timing)
        if pd.Index(times).is_unique:
            continue
        cells = pd.DataFrame(
            {c: fleet.table.cells(c).to_numpy() for c in labels}, range(len(times))
        )
        differing = [c for c in labels if cells[c].groupby(times).nunique().max() > 1]
        if not summed or not differing:
            remedy = ""
            if differing:
                remedy = (
                    f"The rows differ in {listed(differing)}. To add them up, write "
                    f"{written('fleet_column', name)}; to keep some, name them in `stock`."
                )
            yearly.check_repeats(fleet.table, times, f" for {fleet.name!r}", remedy)
        for column in differing:
            totals = [cell for cell in cells[column].unique() if heading(cell).is_whole_total]
            fleet.table.refuse(
                np.isin(cells[column], totals), column, "would be added to its parts. Remove it."
            )
            if is_one_of(column, UNIT_COLUMNS):
                raise InputError(
                    f"{fleet.table.name}: the rows of {fleet.name!r} differ in {column!r}, so they "
                    "cannot be added up. Convert them, or name the unit to keep in `stock`."
                )
        over |= dict.fromkeys(differing)
    if over:
        yearly.notes.append(
            f"{yearly.table.name}: the rows of each {name!r} and year were added up, whatever "
            f"their {listed(over)}."
        )
