"""Catch by year and fleet."""

import numpy as np
import pandas as pd

from bayes_shark.errors import Faults, InputError, unknown_name
from bayes_shark.inputs.choices import written
from bayes_shark.inputs.fleet_doubts import doubts
from bayes_shark.inputs.fleets import Fleets
from bayes_shark.inputs.headings import heading
from bayes_shark.inputs.names import listed, spans
from bayes_shark.inputs.series import Series
from bayes_shark.inputs.totals import without_totals

_BLANK_CATCH = ("error", "zero")


def catch_frame(
    found: Fleets, notes: list[str], *, blank_catch: str, first_year: int | None
) -> pd.DataFrame:
    """The tidy catch, with every fleet in every year. What is assumed is added to ``notes``."""
    if blank_catch not in _BLANK_CATCH:
        raise InputError(unknown_name("`blank_catch`", blank_catch, _BLANK_CATCH))
    fleets, name = found.series, found.series[0].table.name
    listed_years = np.concatenate([fleet.years for fleet in fleets])
    years = np.arange(listed_years.min(), listed_years.max() + 1)
    values = np.full((len(years), len(fleets)), np.nan)
    faults = Faults()
    for place, fleet in enumerate(fleets):
        with faults.collecting():
            values[:, place] = _by_year(fleet, years, blank_catch, notes)
    recorded = np.column_stack([np.isin(years, list(fleet.observed())) for fleet in fleets])
    if not recorded.any():
        raise InputError(f"{name} has no catch in any year. Fill it in.")
    try:
        kept = _catch_among(found, years, values, notes, readable=not faults.found)
    except InputError as error:
        raise InputError(*error.faults, *faults.found) from None
    fleets, values, recorded = [fleets[at] for at in kept], values[:, kept], recorded[:, kept]
    first, last = np.flatnonzero(recorded.any(axis=1))[[0, -1]]
    trim = found.settled and found.mixed
    used = slice(first if trim or first_year is not None else 0, last + 1 if trim else None)
    if trim and (unused := set(years.tolist()) - set(years[used].tolist())):
        notes.append(
            f"{name} has no catch for {spans(unused)}, so the catch runs from {years[first]} to "
            f"{years[last]}."
        )
    years, values, recorded = years[used], values[used], recorded[used]
    with faults.collecting():
        _check_years(fleets, years, recorded.any(axis=1))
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


def _by_year(fleet: Series, years: np.ndarray, blank_catch: str, notes: list[str]) -> np.ndarray:
    """A fleet's catch in each of ``years``, with the rows of a year added up."""
    table = fleet.table
    found = pd.Series(table.numbers(fleet.column, optional=True, minimum=0))
    if fleet.timing is not None:
        _check_seasons(fleet, fleet.timing, notes)
    partial = found.isna().to_numpy() & np.isin(fleet.years, list(fleet.observed()))
    if blank_catch == "error":
        table.refuse(
            partial,
            fleet.column,
            "leaves the sum for its year short. Enter the catch or 0, or set `blank_catch` to "
            "'zero' to count every blank as zero.",
        )
    elif partial.any():
        blank = spans(set(fleet.years[partial].tolist()))
        notes.append(f"The blank rows of {fleet.name!r} in {blank} were counted as zero.")
    return found.groupby(fleet.years).sum(min_count=1).reindex(years).to_numpy()


def _check_seasons(fleet: Series, timing: np.ndarray, notes: list[str]) -> None:
    """Catch at decimal times is of whole years, or of seasons that must make up whole years."""
    seasons = pd.Series(timing).groupby(fleet.years).nunique()
    # Yearly catch may give way to seasonal catch, but a year that begins late lacks a season.
    whole = (seasons == 1) & (pd.Series(timing).groupby(fleet.years).min() == 0)
    whole &= seasons.index < seasons.idxmax()
    if short := seasons.index[(seasons < seasons.max()) & ~whole].tolist():
        raise InputError(
            f"{fleet.where(short[0])}: {fleet.name!r} has {seasons.max()} seasons in some years "
            f"but fewer in {spans(short)}. Complete those years, or give the catch by year."
        )
    if seasons.max() > 1:
        notes.append(f"{fleet.table.name}: the catches within each year were added up.")
    elif timing.any():
        notes.append(
            f"{fleet.table.name}: each catch was taken as that of the whole calendar year in "
            "which its time falls."
        )


def _catch_among(
    found: Fleets, years: np.ndarray, values: np.ndarray, notes: list[str], *, readable: bool
) -> list[int]:
    """The places of the series to add up. Any doubt is for the user to settle."""
    fleets, table = found.series, found.series[0].table.name
    kept = list(range(len(fleets)))
    doubtful: dict[str, str] = {}
    if readable:
        kept, doubtful = without_totals(found, years, values, notes)
    if found.settled:
        notes += [f"{name!r} {why}, but was counted as chosen." for name, why in doubtful.items()]
        return kept
    rest = [at for at in kept if fleets[at].name not in doubtful]
    names = [fleets[at].name for at in rest]
    doubtful |= doubts(names, values[:, rest], declared=found.declared, mixed=found.mixed)
    names = [fleets[at].name for at in kept]
    if doubtful:
        sure = [name for name in names if name not in doubtful] or names[:1]
        why = "; ".join(f"{name!r} {why}" for name, why in doubtful.items())
        without = f"{written(found.argument, sure)}, or, to count" if sure != names else "to count"
        raise InputError(
            f"{table}: it is in doubt what to count as catch: {why}. Choose: write {without} "
            f"everything, {written(found.argument, names)}."
        )
    whole = [name for name in names if heading(name).stem in ("catch", "catches")]
    if whole and len(names) > 1 and not found.declared:
        notes.append(
            f"{table}: {listed(name for name in names if name != whole[0])} counted as catch too, "
            f"in addition to {whole[0]!r}. If that includes them, write "
            f"{written(found.argument, whole[:1])}."
        )
    return kept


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
