"""Catch by year and fleet."""

import numpy as np
import pandas as pd

from bayes_shark.errors import Faults, InputError, unknown_name
from bayes_shark.inputs.names import is_one_of, listed, spans, words
from bayes_shark.inputs.series import TOTAL, Series, Yearly
from bayes_shark.inputs.table import Table

_FLEET = ("fleet", "fleet name", "fishery", "gear", "flag", "country", "region", "name", "series")
_VALUE = ("value", "catch", "catches", "landings", "removals", "tonnes", "obs")
_WHOLE = (*TOTAL, "all", "all fleets", "total catch", "catch total", "total t")
_BLANK_CATCH = ("error", "zero")


def catch_frame(
    table: Table, notes: list[str], *, blank_catch: str, first_year: int | None
) -> pd.DataFrame:
    """The tidy catch, with every fleet in every year. What is assumed is added to ``notes``."""
    if blank_catch not in _BLANK_CATCH:
        raise InputError(unknown_name("`blank_catch`", blank_catch, _BLANK_CATCH))
    fleets = _fleets(Yearly(table, notes))
    listed_years = np.concatenate([fleet.years for fleet in fleets])
    years = np.arange(listed_years.min(), listed_years.max() + 1)
    values = np.full((len(years), len(fleets)), np.nan)
    faults = Faults()
    for place, fleet in enumerate(fleets):
        with faults.collecting():
            found = fleet.table.numbers(fleet.column, optional=True, minimum=0)
            values[fleet.years - years[0], place] = found
    recorded = np.column_stack([np.isin(years, list(fleet.observed())) for fleet in fleets])
    if not recorded.any():
        raise InputError(f"{table.name} has no catch in any year. Fill it in.")
    if first_year is not None:
        start = recorded.any(axis=1).argmax()
        years, values, recorded = years[start:], values[start:], recorded[start:]
    with faults.collecting():
        _check_years(fleets, years, recorded.any(axis=1))
    if not faults.found and (total := _total_column(fleets, years, values, notes)) is not None:
        del fleets[total]
        values, recorded = np.delete(values, total, axis=1), np.delete(recorded, total, axis=1)
    for fleet, has_record in zip(fleets, recorded.T, strict=True):
        with faults.collecting():
            known = recorded.any(axis=1)
            _check_blanks(fleet, years[known], has_record[known], blank_catch, notes)
    faults.raise_any()
    return pd.DataFrame(
        {
            "year": np.tile(years, len(fleets)),
            "fleet": np.repeat([fleet.name for fleet in fleets], len(years)),
            "value": np.nan_to_num(values).T.ravel(),
        }
    )


def _fleets(yearly: Yearly) -> list[Series]:
    yearly.check_one_unit()
    if long := yearly.long_columns(_FLEET, _VALUE):
        yearly.note_unused(*long)
        return yearly.long(*long)
    columns = yearly.data_columns()
    for column in columns:
        if len(columns) > 1 and _is_not_catch(column, columns):
            raise InputError(
                f"{yearly.table.name}: the column {column!r} would be added to the catch as a "
                "fleet. Remove it, or rename it if it is one."
            )
    yearly.note_unused(*columns)
    fleets = yearly.wide(columns)
    if len(columns) > 1 and (whole := yearly.find("catch", "value")):
        yearly.notes.append(
            f"{yearly.table.name}: {listed(c for c in columns if c != whole)} counted as catch "
            f"too, in addition to {whole!r}. Remove any column that is not a fleet."
        )
    if len(fleets) == 1 and is_one_of(columns[0], ["value"]):
        return [Series("catch", yearly.table, columns[0], yearly.years)]
    return fleets


def _is_not_catch(column: str, columns: list[str]) -> bool:
    others = ("effort", "hooks", "cpue", "index", "cv", "catch cv", "catch se", "season", "month")
    # Beside other fleets, SE is more likely the south-east.
    lone_se = is_one_of(column, ["se"]) and any(is_one_of(name, _VALUE) for name in columns)
    return lone_se or is_one_of(column, (*others, "quarter", "fleet"))


def _check_years(fleets: list[Series], years: np.ndarray, known: np.ndarray) -> None:
    faults = Faults()
    name = fleets[0].table.name
    absent = set(years.tolist()).difference(*(fleet.years.tolist() for fleet in fleets))
    if absent:
        faults.add(
            f"{name}: there is a gap in the catch, with no row for {spans(absent)}. "
            "Add every year, with 0 if nothing was caught or an estimate if it is unknown."
        )
    for year in sorted(set(years[~known].tolist()) - absent):
        remedy = "Enter 0 if nothing was caught, or an estimate if it is unknown"
        if year < years[known][0]:
            remedy += f"; or set `first_year` to {years[0]} to have the early catch estimated"
        elif year > years[known][-1]:
            remedy += "; or remove the row"
        cell = next(fleet for fleet in fleets if year in fleet.years).where(year)
        faults.add(f"{cell}: the catch of {year} is missing. {remedy}.")
    faults.raise_any()


def _check_blanks(
    fleet: Series, years: np.ndarray, recorded: np.ndarray, blank_catch: str, notes: list[str]
) -> None:
    """Blanks before a fleet's first record are zero. Later ones may be catch not yet reported."""
    if recorded.all():
        return
    doubtful = years[~recorded & (np.arange(len(years)) >= recorded.argmax())]
    if doubtful.size and blank_catch == "error":
        raise InputError(
            f"{fleet.where(doubtful[0])}: {fleet.name!r} has no catch for {spans(doubtful)}, "
            "which may be unreported rather than zero. Enter the catch or 0, or set "
            "`blank_catch` to 'zero' to count every blank as zero."
        )
    why = "" if doubtful.size else ", before its first record,"
    notes.append(
        f"The blank catch of {fleet.name!r} in {spans(years[~recorded])}{why} was counted as zero."
    )


def _total_column(
    fleets: list[Series], years: np.ndarray, values: np.ndarray, notes: list[str]
) -> int | None:
    """The place of a series that only adds up the others, and would double the catch."""
    if len(fleets) == 1:
        return None
    filled = np.nan_to_num(values)
    for place, fleet in reversed(list(enumerate(fleets))):
        own, others = filled[:, place], np.delete(filled, place, axis=1)
        rest = others.sum(axis=1)
        # Each printed figure may have been rounded by half of its last digit.
        rounding = 0.5 * len(fleets) * (filled % 1 == 0).all()
        differs = np.abs(own - rest) > np.maximum(0.005 * own, np.minimum(rounding, 0.2 * own))
        differs &= ~np.isnan(values[:, place])
        is_total = is_one_of(fleet.name, _WHOLE)
        if is_total and differs.any():
            row = differs.argmax()
            raise InputError(
                f"{fleet.where(years[row])}: {fleet.name!r} is {own[row]:g} in {years[row]}, but "
                f"the other fleets add up to {rest[row]:g}. Correct it, keep only the total or "
                "only the fleets, or rename it if it is a fleet."
            )
        if differs.any() or np.isnan(values[:, place]).all():
            continue
        if is_total or set(words(fleet.name)) & set(TOTAL):
            notes.append(f"{fleet.name!r} is the sum of the other fleets, and was left out.")
            return place
        # Fixed shares of one series, such as a half, 0.3 and 0.2, can add up by coincidence.
        shares = others[own > 0] / own[own > 0, None]
        if len(shares) > 4 and np.ptp(shares, axis=0).max() > 0.02:
            notes.append(
                f"{fleet.name!r} equals the sum of the other fleets but was counted as a fleet. "
                "If it is a total, remove it: the catch is otherwise doubled."
            )
    return None
