"""Tables of releases and recoveries as plain rows, each with its place in the file."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayes_shark.errors import Faults, InputError
from bayes_shark.inputs.names import YEAR, fold, listed
from bayes_shark.inputs.table import Table
from bayes_shark.inputs.tag_data import GROUP

REGION = ("region", "area")
FISHERY = ("fishery", "fleet")
_RELEASED = ("released", "releases", "tagged", "tags released", "number released")
_RECOVERED = ("recovered", "recoveries", "recaptured", "recaptures", "tags recovered", "returns")
_COUNT = ("count", "number", "n")
_GROUP = ("group", "release group", "tag group")
_TAG = ("tag", "tag id", "tag number", "tag no", "fish id", "id")
_YES = ("1", "y", "yes", "t", "true", "x", "si", "sim", "oui")
_MOST_NAMED = 20


def _at_release(*names: str) -> list[str]:
    forms = ("release {}", "{} released", "{} of release", "tagging {}", "{} tagged", "rel {}")
    return [form.format(name).replace(" ", "_") for name in names for form in forms]


def _at_recovery(*names: str) -> list[str]:
    forms = ("recovery {}", "{} recovered", "{} of recovery", "recapture {}", "{} recaptured")
    return [form.format(name).replace(" ", "_") for name in names for form in (*forms, "rec {}")]


def _header(table: Table, names: Sequence[str]) -> str:
    """The first of ``names`` that the table has; failing all, the plainest is asked for."""
    plainest = next((name for name in ("year", "region") if name in names), names[0])
    return table.find(*names) or table.column(plainest)


def refuse(rows: pd.DataFrame, bad: Any, problem: Callable[[Any], str]) -> None:
    """Raise a fault for each row in the mask, at its ``place``."""
    found = rows[np.asarray(bad, dtype=bool)]
    faults = [f"{row.place}: {problem(row)}" for row in found.head(_MOST_NAMED).itertuples()]
    if len(found) > _MOST_NAMED:
        faults.append(f"{len(found) - _MOST_NAMED:,} more like that of {found['place'].iloc[0]}.")
    if faults:
        raise InputError(*faults)


class Spellings:
    """Names in order of appearance. Another case, width or final stop takes the first spelling.

    2.0 is 2, since a column of numbered regions with blanks in it is often saved as decimals.
    """

    def __init__(self) -> None:
        self._known: dict[str, str] = {}

    def __call__(self, names: Iterable[str]) -> np.ndarray:
        codes, distinct = pd.factorize(np.array(list(names), dtype=object))
        whole = (re.sub(r"^([0-9]+)[.,]0$", r"\1", name) for name in distinct)
        spelt = [self._known.setdefault(self._key(name), name) for name in whole]
        return np.array(spelt, dtype=object)[codes]

    @staticmethod
    def _key(name: str) -> str:
        return unicodedata.normalize("NFKC", name).casefold().removesuffix(".")

    def alike(self) -> list[str]:
        """The names that differ from another only in accents, spacing or punctuation."""
        folded = Counter(map(fold, self.names))
        return [name for name in self.names if folded[fold(name)] > 1]

    @property
    def names(self) -> list[str]:
        return list(self._known.values())


class RowReader:
    """Reads the tables of one programme, so that they agree on the spelling of names."""

    def __init__(self, day_first: bool | None) -> None:
        self.day_first = day_first
        self.regions, self.fisheries = Spellings(), Spellings()
        self.notes: list[str] = []

    def rows(self, table: Table, **columns: Callable[[], Any] | None) -> pd.DataFrame:
        """A frame of the columns that are not ``None``, with the faults of all reported at once."""
        faults, values = Faults(), {}
        for name, read in columns.items():
            if read is not None:
                with faults.collecting():
                    values[name] = read()
        faults.raise_any()
        self.notes += table.notes
        return pd.DataFrame(values).assign(place=[table.where(at) for at in range(len(table))])

    def note_unused(self, table: Table, *known: str) -> None:
        used = {table.find(name) for name in known}
        unused = [key for key in table.columns if key not in used and not table.missing(key).all()]
        if unused:
            self.notes.append(f"{table.name}: columns not used: {listed(unused)}.")

    def region(self, table: Table, *names: str, declares: bool = False) -> np.ndarray:
        """NA may be the North Atlantic where regions are declared, and is otherwise missing."""
        is_name = declares or "NA" in self.regions.names
        return self.regions(table.text(_header(table, names), na_is_name=is_name))

    def fishery(self, table: Table, *names: str) -> np.ndarray:
        is_name = "NA" in self.regions.names
        return self.fisheries(table.text(table.column(*names), na_is_name=is_name))

    def whereabouts(self, table: Table) -> dict[str, Any]:
        """Readers of ``fishery`` and ``region``, of which a recovery needs at least one."""
        fishery = table.find(*_at_recovery(*FISHERY), *FISHERY)
        regions = [*_at_recovery(*REGION), *REGION]
        return {
            "fishery": partial(self.fishery, table, fishery) if fishery else None,
            "region": (
                partial(self.region, table, *regions)
                if table.find(*regions) or not fishery
                else None
            ),
        }

    def _time(self, table: Table, dates: list[str], years: list[str]) -> dict[str, Any]:
        """Readers of the ``date``, if there is one, or else of the ``year``.

        A bare "date" or "year" gives way to a column that says of which event it is.
        """
        if table.find(*(name for name in years if name not in YEAR)):
            dates = [name for name in dates if name != "date"]
        if column := table.find(*dates):
            return {"date": lambda: table.dates(column, day_first=self.day_first)}
        return {"year": lambda: table.years(_header(table, years))}

    def _timed(self, table: Table, dates: list[str], years: list[str], **rest: Any) -> pd.DataFrame:
        rows = self.rows(table, **self._time(table, dates, years), **rest)
        return rows.assign(year=rows["date"].dt.year) if "date" in rows else rows

    def releases(self, table: Table) -> pd.DataFrame:
        """``year, region, released``, and ``group`` if the groups have names."""
        years, regions = [*_at_release("year"), *YEAR], [*_at_release(*REGION), *REGION]
        dates, group = [*_at_release("date"), "date"], table.find(*_GROUP)
        rows = self._timed(
            table,
            dates,
            years,
            region=lambda: self.region(table, *regions, declares=True),
            released=lambda: table.integers(table.column(*_RELEASED, *_COUNT), minimum=0),
            group=partial(table.text, group) if group else None,
        )
        self.note_unused(table, *years, *dates, *regions, *_RELEASED, *_COUNT, *_GROUP, *_RECOVERED)
        if group:
            again = "the group {!r} is listed twice. Give each release group one row."
            refuse(rows, rows["group"].duplicated(), lambda row: again.format(row.group))
        return rows

    def recoveries(self, table: Table, releases: pd.DataFrame | None) -> pd.DataFrame:
        """Counts of recoveries; without ``releases`` to trace them to, they are totals."""
        years, dates = [*_at_recovery("year"), *YEAR], [*_at_recovery("date"), "date"]
        counted = table.find(*_RECOVERED, *_COUNT) or not table.find(*_TAG)
        if not counted:
            _check_tag_numbers(table)
        rows = self._timed(
            table,
            dates,
            years,
            **({} if releases is None else self._origin(table, "group" in releases)),
            **self.whereabouts(table),
            recovered=lambda: (
                table.integers(table.column(*_RECOVERED, *_COUNT), minimum=0)
                if counted
                else np.ones(len(table), dtype=int)
            ),
        )
        known = [*years, *dates, *REGION, *FISHERY, *_at_recovery(*REGION, *FISHERY), *_TAG]
        origin = [] if releases is None else [*_GROUP, *_at_release("year", "date", *REGION)]
        self.note_unused(table, *known, *origin, *_RECOVERED, *_COUNT, *_RELEASED)
        if releases is None or "group" not in rows:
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

    def _origin(self, table: Table, named_groups: bool) -> dict[str, Any]:
        group = table.find(*_GROUP) if named_groups else None
        year, date, region = (table.find(*_at_release(*n)) for n in (["year"], ["date"], REGION))
        if not (group or year or date or region):
            raise InputError(
                f"{table.name} does not say where the tags were released. Add the columns "
                "release_year and release_region, or a column 'group' to this table and the "
                "releases. If only totals are known, give the table as `totals`."
            )

        def years() -> np.ndarray:
            if date and not year:
                return pd.DatetimeIndex(table.dates(date, day_first=self.day_first)).year.to_numpy()
            return table.years(year or "release_year")

        def regions() -> np.ndarray:
            return self.region(table, *_at_release(*REGION))

        return {
            "group": partial(table.text, group) if group else None,
            "release_year": years if year or date or not group else None,
            "release_region": regions if region or not group else None,
        }

    def fish(self, table: Table) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The releases and the recoveries in a table with a row for each tagged fish."""
        _check_tag_numbers(table)
        dates, years = _at_release("date"), _at_release("year")
        table.column(*dates, *years)
        releases = self._timed(
            table,
            dates,
            years,
            region=lambda: self.region(table, *_at_release(*REGION), declares=True),
        )
        dates, years = _at_recovery("date"), _at_recovery("year")
        told = [
            table.column(*dates, *years),
            table.find(*_at_recovery(*REGION)),
            table.find(*_at_recovery(*FISHERY), *FISHERY),
        ]
        if not any(told[1:]):
            table.column(*_at_recovery(*REGION))
        # A recovery that lacks its date or its place is an error, not a fish still at liberty.
        told.append(table.find(*years))
        caught = np.any([~table.missing(column) for column in told if column], axis=0)
        _check_single_fish(table, caught)
        part, origin = table.take(caught), releases[caught].reset_index(drop=True)
        found = self._timed(part, dates, years, **self.whereabouts(part))
        found = found.assign(release_year=origin["year"], release_region=origin["region"])
        if "date" in found and "date" in origin:
            refuse(
                found.assign(released=origin["date"]),
                found["date"] < origin["date"],
                lambda row: (
                    f"recovered on {row.date:%Y-%m-%d}, before its release on "
                    f"{row.released:%Y-%m-%d}. Correct one of the dates."
                ),
            )
        return releases.assign(released=1), found.assign(recovered=1)


def _check_single_fish(table: Table, caught: np.ndarray) -> None:
    """Refuse rows that a count, or a column such as "recaptured", shows to be misread."""
    if (column := table.find("count", "n", *_RELEASED)) and table.is_numeric(column):
        counts = table.numbers(column, optional=True)
        remedy = "but each row of `fish` is one fish. Give counts as `releases` and `recoveries`."
        table.refuse((counts != 1) & ~np.isnan(counts), column, f"is a count, {remedy}")
    if column := table.find(*_RECOVERED):
        said = np.array([fold(text) in _YES for text in table.text(column, optional=True)])
        problem = "marks a recovery that has no date or place. Give them, or remove the row."
        table.refuse(said & ~caught, column, problem)


def _check_tag_numbers(table: Table) -> None:
    if column := table.find(*_TAG):
        numbers = pd.Series(table.text(column, optional=True))
        again = (numbers.duplicated() & (numbers != "")).to_numpy()
        table.refuse(again, column, "is a tag that an earlier row has too. Keep one row per tag.")
