"""Reading a tagging programme's data, and checking that they can be true."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from bayes_shark.errors import Faults, InputError, unknown_name
from bayes_shark.inputs import limits
from bayes_shark.inputs.names import is_one_of, listed
from bayes_shark.inputs.table import Source, Table, read_table, warn_of
from bayes_shark.inputs.tag_checks import check_recoveries
from bayes_shark.inputs.tag_columns import SUMS, year_columns
from bayes_shark.inputs.tag_data import GROUP, Name, Tags
from bayes_shark.inputs.tag_fisheries import (
    effort_by_year,
    effort_rows,
    fishery_list,
    fishery_rows,
    with_fisheries,
)
from bayes_shark.inputs.tag_matrix import matrix_releases, matrix_rows, without_sums
from bayes_shark.inputs.tag_recoveries import fish_rows, recovery_rows, set_aside_incomplete
from bayes_shark.inputs.tag_releases import pooled_releases, release_rows, release_times
from bayes_shark.inputs.tag_rows import RowReader, only_region, refuse
from bayes_shark.inputs.tag_species import of_species
from bayes_shark.validation import checked

__all__ = ["Tags", "read_tags"]

MOST_REGIONS = 50
#: Release groups times years times fisheries or regions.
MOST_CELLS = 20_000_000
MOST_RECOVERIES = 2_000_000
_LAYOUTS = (
    "Give `releases` with `recoveries`, `releases` with `totals`, `fish` alone, or a recovery "
    "matrix alone."
)


def read_tags(
    releases: Source | None = None,
    recoveries: Source | None = None,
    *,
    totals: Source | None = None,
    fish: Source | None = None,
    fisheries: Source | None = None,
    effort: Source | None = None,
    regions: Sequence[str | int] | None = None,
    last_year: int | None = None,
    species: str | Sequence[str] | None = None,
    incomplete_recaptures: Literal["keep", "drop"] | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Tags:
    """Read tag releases and recoveries, each table from a path or a DataFrame.

    Give ``releases`` with ``recoveries`` or ``totals``; or ``fish`` alone; or a recovery matrix
    alone. A study of one region needs no region columns.

    Parameters
    ----------
    releases : path or DataFrame
        ``year, region, released``. A ``date``, ``month`` or ``timing`` tells the model when the
        tags went out. Or a recovery matrix: ``release_year, released`` and a column for each year
        of recovery.
    recoveries : path or DataFrame
        ``release_year, release_region, year, recovered``, and ``fishery`` or ``region``.
    totals : path or DataFrame
        The same without the release columns, for recoveries not traced to their release.
    fish : path or DataFrame
        A row for each tagged fish, recovered or not: ``release_date, release_region,
        recovery_date``, and ``recovery_region`` or ``fishery``.
    fisheries : path or DataFrame, optional
        ``fishery, region``, and optionally ``first_year, last_year``.
    effort : path or DataFrame, optional
        ``year, effort`` and ``fishery`` or ``region``, or a column for each fishery; in any unit.
    regions : list of str, optional
        Fixes the names and their order.
    last_year : int, optional
        The end of the study; by default the last year in the tables.
    species : str or list of str, optional
        Chooses rows by a column of that name.
    incomplete_recaptures : "keep" or "drop", optional
        Whether a recapture without its date or place counts towards F. Unless this is given, such a
        row is an error.
    day_first : bool, optional
        Whether ``01/02/2003`` is in February, where the file leaves that in doubt.
    decimal, encoding : str, optional
        The decimal mark and text encoding, where the files leave them in doubt.

    Returns
    -------
    Tags
        The data of a `TagRecovery`.

    Examples
    --------
    >>> import pandas as pd
    >>> matrix = pd.DataFrame(  # Invented counts.
    ...     [(2001, 500, 30, 18, 9), (2002, 500, None, 28, 17), (2003, 500, None, None, 33)],
    ...     columns=["release_year", "released", 2001, 2002, 2003],
    ... )
    >>> int(bs.read_tags(matrix).recoveries["recovered"].sum())
    135
    """
    sources = {"releases": releases, "recoveries": recoveries, "totals": totals, "fish": fish}
    given = {name for name, source in sources.items() if source is not None}
    alone = given in ({"releases"}, {"recoveries"})
    if not alone and given not in ({"releases", "recoveries"}, {"releases", "totals"}, {"fish"}):
        raise InputError(f"{_LAYOUTS} Given: {listed(sorted(given)) or 'none of them'}.")
    reader = RowReader(
        checked("day_first", day_first, bool | None),
        checked("incomplete_recaptures", incomplete_recaptures, Literal["keep", "drop"] | None),
    )
    named = list(
        dict.fromkeys(reader.regions(checked("regions", regions, list[Name] | None) or []))
    )
    wanted = checked("species", species, Name | list[Name] | None) or []
    tables = _tables(sources | {"fisheries": fisheries, "effort": effort}, decimal, encoding)
    if alone:
        tables["releases"] = tables["recoveries"] = _matrix(tables[given.pop()])
    tables = of_species(tables, [wanted] if isinstance(wanted, str) else wanted, reader.notes)
    reader.only_region = only_region(tables, named)
    rows = _rows(reader, tables)
    known = _regions(rows, named, reader)
    _note_alike("regions", reader.regions.alike() * (not named), reader.notes)
    _note_alike("fisheries", reader.fisheries.alike() * (fisheries is None), reader.notes)
    released, found = pooled_releases(rows["releases"], known), rows["recoveries"]
    years = _years(rows, released, checked("last_year", last_year, int | None), reader.notes)
    fleets = fishery_list(rows.get("fisheries"), [found, rows.get("effort", found)], known)
    _check_size(len(released) * len(years) * max(len(fleets), len(known)), found)
    efforts, has_effort = effort_by_year(fleets, rows.get("effort"), years, reader.notes)
    fleets = fleets.assign(has_effort=has_effort)
    if idle := [region for region in known if region not in set(fleets["region"])]:
        reader.notes.append(f"No fishery is in {listed(idle)}, so F there is taken to be zero.")
    if "fishery" in found:
        found = with_fisheries(found, fleets)
    if fish is None:
        _note_repeats(rows["releases"], found, reader.notes)
    found = found[found["recovered"] > 0]
    check_recoveries(found, rows["incomplete"], released, fleets, efforts, years[-1])
    frames = {
        "releases": released[released["year"] <= years[-1]],
        "recoveries": _pooled_recoveries(found[found["year"] <= years[-1]]),
        "fisheries": fleets.assign(fishery=fleets["label"])[["fishery", "region", "has_effort"]],
        "effort": efforts,
    }
    if "timing" in rows["releases"]:
        frames["release_times"] = release_times(rows["releases"].query(f"year <= {years[-1]}"))
    if reader.incomplete == "keep" and len(kept := _pooled_incomplete(rows, years[-1])):
        frames["incomplete"] = kept
    tags = Tags(frames, known, years[-1], reader.notes)
    warn_of(tags.notes)
    return tags


def _tables(
    sources: dict[str, Source | None], decimal: str | None, encoding: str | None
) -> dict[str, Table]:
    faults, tables = Faults(), {}
    for name, source in sources.items():
        if source is not None:
            with faults.collecting():
                tables[name] = read_table(source, what=name, decimal=decimal, encoding=encoding)
    faults.raise_any()
    return tables


def _matrix(table: Table) -> Table:
    if not year_columns(table):
        raise InputError(
            f"{_LAYOUTS} {table.name} was given alone, but no calendar year heads any of its "
            f"columns ({listed(table.columns)})."
        )
    return table


def _rows(reader: RowReader, tables: dict[str, Table]) -> dict[str, pd.DataFrame]:
    faults, rows = Faults(), {}
    matrix = "recoveries" in tables and bool(year_columns(tables["recoveries"]))
    if matrix:
        both = ("releases", "recoveries")
        tables = tables | {key: without_sums(tables[key], reader.notes) for key in both}
    with faults.collecting():
        if "fish" in tables:
            rows["releases"], rows["recoveries"] = fish_rows(reader, tables["fish"])
        elif matrix and year_columns(tables["releases"]):
            rows["releases"] = matrix_releases(reader, tables["releases"])
        else:
            rows["releases"] = release_rows(reader, tables["releases"])
    for name, parse in (("fisheries", fishery_rows), ("effort", effort_rows)):
        if name in tables:
            with faults.collecting():
                rows[name] = parse(reader, tables[name])
    with faults.collecting():
        if "totals" in tables:
            rows["recoveries"] = recovery_rows(reader, tables["totals"], None)
        elif "recoveries" in tables and "releases" in rows:
            read = matrix_rows if matrix else recovery_rows
            rows["recoveries"] = read(reader, tables["recoveries"], rows["releases"])
    faults.raise_any()
    rows["recoveries"], incomplete = set_aside_incomplete(reader, rows["recoveries"])
    return rows | {"incomplete": incomplete.drop(columns=["fishery", "region"], errors="ignore")}


def _regions(rows: dict[str, pd.DataFrame], named: list[str], reader: RowReader) -> list[str]:
    """The regions as named; or of the releases and fisheries; or of releases and recoveries."""
    known = named
    if not named:
        second = rows.get("fisheries", rows["recoveries"])
        seen = {*rows["releases"]["region"], *second.get("region", ())}
        known = [name for name in reader.regions.names if name in seen]
        only = seen - {*rows["releases"]["region"], *rows.get("effort", {}).get("region", ())}
        if only and "fisheries" not in rows:
            reader.notes.append(
                f"Only the recoveries name {listed(sorted(only))}, which was taken to be a region "
                "without releases. If it is a misspelling, correct it; if not, give `regions`."
            )
    if len(known) > MOST_REGIONS:
        raise InputError(
            f"There are {len(known):,} regions ({listed(known)}), past the limit of "
            f"{MOST_REGIONS}. Pool them."
        )
    faults = Faults()
    for frame in rows.values():
        for key in (key for key in ("region", "fishery") if key in frame):
            with faults.collecting():
                _check_no_sums(frame, key)
        if "region" in frame:
            with faults.collecting():
                strange = ~frame["region"].isin(known)
                refuse(frame, strange, lambda row: unknown_name("region", row.region, known))
    faults.raise_any()
    return known


def _note_alike(what: str, names: list[str], notes: list[str]) -> None:
    if names:
        notes.append(
            f"{listed(names)} were taken to be different {what}. If they are spellings of one, "
            f"correct them; if not, give `{what}`."
        )


def _check_no_sums(frame: pd.DataFrame, key: str) -> None:
    names = frame[key].unique()
    sums = [name for name in names if len(names) > 1 and is_one_of(name, SUMS)]
    problem = f"{{0.{key}!r}} would be counted as one more {key}. Remove the sums, or rename it."
    refuse(frame, frame[key].isin(sums), problem.format)


def _years(
    rows: dict[str, pd.DataFrame], released: pd.DataFrame, last: int | None, notes: list[str]
) -> np.ndarray:
    first, found = released["year"].min(), rows["recoveries"]
    if last is None:
        last = max([rows["releases"]["year"].max(), *found["year"].unique()])
        last = int(max([last, *rows["incomplete"]["year"].dropna()]))
        if "effort" in rows and (fished := rows["effort"].query("effort > 0")["year"].max()) > last:
            notes.append(
                f"The study is taken to end in {last}, though there is effort until {fished}. If "
                "tags could still be returned, set `last_year`: years with none are data too."
            )
    if not first <= last < first + limits.MAX_YEARS:
        raise InputError(
            f"The first release is in {first} and the last year is {last}. The study must span "
            f"from 1 to {limits.MAX_YEARS} years: correct the years, or `last_year`."
        )
    later = released.loc[released["year"] > last, "released"].sum()
    if (after := found.loc[found["year"] > last, "recovered"].sum()) or later:
        notes.append(f"{later:,} releases and {after:,} recoveries after {last} were left out.")
    return np.arange(first, last + 1)


def _check_size(cells: int, found: pd.DataFrame) -> None:
    if cells > MOST_CELLS:
        raise InputError(
            f"Release groups times years times fisheries is {cells:,}, past the limit of "
            f"{MOST_CELLS:,}. Pool regions or fisheries, or use a shorter period."
        )
    if (total := found["recovered"].astype(float).sum()) > MOST_RECOVERIES:
        raise InputError(
            f"There are {total:,.0f} recoveries, past the limit of {MOST_RECOVERIES:,}. "
            "Check that the column counts tags."
        )


def _keys(found: pd.DataFrame) -> list[str]:
    return [key for key in (*GROUP, "year", "fishery", "region") if key in found]


def _note_repeats(releases: pd.DataFrame, found: pd.DataFrame, notes: list[str]) -> None:
    for rows, keys in ((releases, ["year", "region"]), (found, _keys(found))):
        again = rows[
            rows.duplicated([*keys, *(key for key in ("group", "date", "timing") if key in rows)])
        ]
        if len(again):
            notes.append(
                f"{again['place'].iloc[0]}: this row has the same {', '.join(keys)} as an earlier "
                f"one. All such rows ({len(again):,}) were added to the earlier ones."
            )


def _pooled_recoveries(found: pd.DataFrame) -> pd.DataFrame:
    return found.groupby(_keys(found), as_index=False).agg({"recovered": "sum", "place": "first"})


def _pooled_incomplete(rows: dict[str, pd.DataFrame], last_year: int) -> pd.DataFrame:
    found = rows["incomplete"]
    times = found[[key for key in ("year", "release_year") if key in found]]
    found = found[~(times > last_year).any(axis=1)]
    pooled = found.groupby(_keys(found), as_index=False, dropna=False)["recovered"].sum()
    return pooled.rename(columns={"year": "known_year"})
