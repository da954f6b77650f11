"""Tables of releases and recoveries as plain rows, each with its place in the file."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayes_shark.errors import Faults, InputError
from bayes_shark.inputs.names import YEAR, listed
from bayes_shark.inputs.table import Table
from bayes_shark.inputs.tag_data import GROUP

REGION = ("region", "area")
FISHERY = ("fishery", "fleet")
_RELEASED = ("released", "releases", "tagged", "tags released", "number released")
_RECOVERED = ("recovered", "recoveries", "recaptured", "recaptures", "tags recovered", "returns")
_COUNT = ("count", "number", "n")
_GROUP = ("group", "release group", "tag group")
_TAG = ("tag", "tag id", "tag number", "tag no", "fish id", "id")
_MOST_NAMED = 20


def _at_release(*names: str) -> list[str]:
    forms = ("release {}", "{} released", "{} of release", "tagging {}", "{} tagged", "rel {}")
    return [form.format(name).replace(" ", "_") for name in names for form in forms]


def _at_recovery(*names: str) -> list[str]:
    forms = ("recovery {}", "{} recovered", "{} of recovery", "recapture {}", "{} recaptured")
    return [form.format(name).replace(" ", "_") for name in names for form in (*forms, "rec {}")]


def refuse(rows: pd.DataFrame, bad: Any, problem: Callable[[Any], str]) -> None:
    """Raise a fault for each row in the mask, at its ``place``."""
    found = rows[np.asarray(bad, dtype=bool)]
    faults = [f"{row.place}: {problem(row)}" for row in found.head(_MOST_NAMED).itertuples()]
    if len(found) > _MOST_NAMED:
        faults.append(f"{len(found) - _MOST_NAMED:,} more like that of {found['place'].iloc[0]}.")
    if faults:
        raise InputError(*faults)


class Spellings:
    """Names in order of appearance. Those that differ only in case take the first spelling."""

    def __init__(self) -> None:
        self._known: dict[str, str] = {}

    def __call__(self, names: Iterable[str]) -> np.ndarray:
        codes, distinct = pd.factorize(np.array(list(names), dtype=object))
        spelt = [self._known.setdefault(name.casefold(), name) for name in distinct]
        return np.array(spelt, dtype=object)[codes]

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
        return self.regions(table.text(table.column(*names), na_is_name=is_name))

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
        """Readers of the ``date``, if there is one, or else of the ``year``."""
        if column := table.find(*dates):
            return {"date": lambda: table.dates(column, day_first=self.day_first)}
        return {"year": lambda: table.years(table.column(*years))}

    def _timed(self, table: Table, dates: list[str], years: list[str], **rest: Any) -> pd.DataFrame:
        rows = self.rows(table, **self._time(table, dates, years), **rest)
        return rows.assign(year=rows["date"].dt.year) if "date" in rows else rows

    def releases(self, table: Table) -> pd.DataFrame:
        """``year, region, released``, and ``group`` if the groups have names."""
        years, regions = [*YEAR, *_at_release("year")], [*REGION, *_at_release(*REGION)]
        dates, group = ["date", *_at_release("date")], table.find(*_GROUP)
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
        years, dates = [*YEAR, *_at_recovery("year")], ["date", *_at_recovery("date")]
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
        origin = [] if releases is None else [*_GROUP, *_at_release("year", *REGION)]
        self.note_unused(table, *known, *origin, *_RECOVERED, *_COUNT, *_RELEASED)
        if releases is None or "group" not in rows:
            return rows
        named = releases.set_index("group")[["year", "region"]].set_axis(GROUP, axis=1)
        refuse(
            rows,
            ~rows["group"].isin(named.index),
            lambda row: f"there is no release group {row.group!r}. Correct it, or add its release.",
        )
        return rows.join(named, on="group")

    def _origin(self, table: Table, named_groups: bool) -> dict[str, Any]:
        if named_groups and (group := table.find(*_GROUP)):
            return {"group": lambda: table.text(group)}
        if not table.find(*_at_release("year", *REGION)):
            raise InputError(
                f"{table.name} does not say where the tags were released. Add the columns "
                "release_year and release_region, or a column 'group' to this table and the "
                "releases. If only totals are known, give the table as `totals`."
            )
        return {
            "release_year": lambda: table.years(table.column(*_at_release("year"))),
            "release_region": lambda: self.region(table, *_at_release(*REGION)),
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
        caught = np.any([~table.missing(column) for column in told if column], axis=0)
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


def _check_tag_numbers(table: Table) -> None:
    if column := table.find(*_TAG):
        numbers = pd.Series(table.text(column, optional=True))
        again = (numbers.duplicated() & (numbers != "")).to_numpy()
        table.refuse(again, column, "is a tag that an earlier row has too. Keep one row per tag.")
