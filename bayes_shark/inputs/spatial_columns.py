"""The columns that the tables of a spatial assessment share: names, seasons and records."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_shark.errors import Faults, InputError, unknown_name
from bayes_shark.inputs.choices import Choices
from bayes_shark.inputs.names import is_one_of, listed, matching
from bayes_shark.inputs.spatial_stock import MAX_SEASONS
from bayes_shark.inputs.table import Source, Table, read_table
from bayes_shark.inputs.vocabulary import STOCK_COLUMNS

FLEET = ("fleet", "fishery", "fleet name", "fishery name")
REGION = ("region", "area", "zone")
QUARTER = ("quarter", "qtr", "trimestre", "q")
SEASON = ("season", *QUARTER)
RECORD = ["fleet", "year", "season"]


class Columns:
    """A table, and which of its columns have been used."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self.used: set[str | None] = {c for c in table.columns if is_one_of(c, STOCK_COLUMNS)}

    def find(self, *names: str) -> str | None:
        """The heading of the first of ``names`` that the table has and is not yet used."""
        found = (self.table.find(name) for name in names)
        heading = next((item for item in found if item and item not in self.used), None)
        self.used.add(heading)
        return heading

    def need(self, *names: str) -> str:
        """As ``find``, but an absent column is a fault."""
        if heading := self.find(*names):
            return heading
        free = [column for column in self.table.columns if column not in self.used]
        raise InputError(f"{self.table.name}: {unknown_name('column', names[0], free)}")

    def names(self, column: str) -> np.ndarray:
        """The cells as names. A spreadsheet may have written fleet 1 as 1.0."""
        cells = pd.Series(self.table.text(column, na_is_name=True), dtype="str")
        return cells.str.replace(r"^(\d+)\.0$", r"\1", regex=True).to_numpy(object)

    def distinct(self, column: str) -> np.ndarray:
        """Names of which none may come twice."""
        names = self.names(column)
        twice = pd.Series(names).str.casefold().duplicated().to_numpy()
        self.table.refuse(twice, column, "is listed twice. Keep one row.")
        return names

    def among(self, column: str, known: Sequence[str], kind: str) -> np.ndarray:
        """Each cell as the known name that it means."""
        codes, written = pd.factorize(self.names(column))
        meant, faults = [matching(name, known) for name in written], Faults()
        for code, name in enumerate(written):
            if len(meant[code]) != 1:
                where = self.table.where(int((codes == code).argmax()), column)
                faults.add(f"{where}: {unknown_name(kind, name, known)}")
        faults.raise_any()
        return np.array([found[0] for found in meant], dtype=object)[codes]

    def seasons(self, column: str, most: int) -> np.ndarray:
        """Seasons from 1 to ``most``, which may be written as Q1 or S1."""
        digits = self.table.cells(column).str.extract(r"^(?:[A-Za-z]+\W?)?(\d{1,3})(?:[.,]0+)?$")[0]
        values = pd.to_numeric(digits).fillna(0).to_numpy(np.int64)
        wrong = f"is not a season from 1 to {most}. Correct it, or set `seasons`."
        self.table.refuse((values < 1) | (values > most), column, wrong)
        return values

    def months(self, column: str) -> np.ndarray:
        values = self.table.numbers(column, minimum=0.5)
        self.table.refuse(values >= 12.5, column, "is not a month from 1 to 12. Correct it.")
        return values

    def notes(self) -> list[str]:
        extra = [name for name in self.table.columns if name not in self.used]
        unused = [f"{self.table.name}: the columns {listed(extra)} are not used."] * bool(extra)
        return [*self.table.notes, *unused]


@dataclass
class Opener:
    """Opens tables under the same settings, and gathers what was assumed in reading them."""

    choices: Choices
    decimal: str | None
    encoding: str | None

    def __post_init__(self) -> None:
        self.notes: list[str] = []
        self._opened: list[Columns] = []

    def __call__(self, source: Source, what: str) -> Columns:
        table = read_table(source, what=what, decimal=self.decimal, encoding=self.encoding)
        self._opened.append(Columns(self.choices.rows_of(table, self.notes)))
        return self._opened[-1]

    def all_notes(self) -> list[str]:
        return self.notes + [note for columns in self._opened for note in columns.notes()]


def season_of_month(month: np.ndarray, seasons: int) -> np.ndarray:
    return np.floor((month - 0.5) * seasons / 12).astype(np.int64) + 1


def count_seasons(columns: Columns) -> int:
    """The seasons in a year, where the catch table leaves no doubt."""
    table = columns.table
    if table.find("season") is None and table.find(*QUARTER):
        return 4
    if column := table.find("season"):
        present = set(columns.seasons(column, MAX_SEASONS))
        if len(present) == max(present):
            return len(present)
    elif table.find("month") is None:
        return 1
    raise InputError(f"{table.name} leaves the number of seasons in a year open. Set `seasons`.")


def read_times(
    columns: Columns,
    seasons: int,
    years: Sequence[str],
    named: Sequence[str],
    months: Sequence[str],
) -> pd.DataFrame:
    """``year`` and ``season``; and ``month``, if there is one, which can stand for the season."""
    table = columns.table
    times = pd.DataFrame({"year": table.years(columns.need(*years))})
    season, month = columns.find(*named), columns.find(*months)
    if month:
        times["month"] = columns.months(month)
        times["season"] = season_of_month(times["month"].to_numpy(), seasons)
    if season:
        given = columns.seasons(season, seasons)
        if month:
            wrong = (times["season"] != given).to_numpy()
            table.refuse(wrong, month, f"is not in the row's season, of {seasons} a year. Mend it.")
        times["season"] = given
    elif not month:
        if seasons > 1:
            columns.need(*named)
        times["season"] = 1
    return times


def refuse_unfished(
    columns: Columns, rows: pd.DataFrame, catch: pd.DataFrame, fleet: str, counted: np.ndarray
) -> None:
    """Fish cannot be sampled or recaptured by a fleet that was not fishing."""
    fished = pd.MultiIndex.from_frame(rows[RECORD]).isin(pd.MultiIndex.from_frame(catch[RECORD]))
    columns.table.refuse(
        ~fished & counted,
        fleet,
        "has no catch or effort in this year and season. Add them, or remove this row.",
    )
