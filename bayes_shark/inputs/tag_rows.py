"""What the readers of tag tables share: rows with their place in the file, and names."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_shark.errors import Faults, InputError
from bayes_shark.inputs.names import YEAR, fold, listed, words
from bayes_shark.inputs.table import Table
from bayes_shark.inputs.tag_columns import FISHERY, REGION, at_recovery, at_release, header
from bayes_shark.inputs.tag_species import SPECIES

#: A function that reads each column, or ``None`` for one that the table lacks.
type Readers = dict[str, Callable[[], ArrayLike] | None]

#: The region of a study that names none.
WHOLE_AREA = "all"
_MOST_NAMED = 20
_NO_PLACE = ("unknown", "unk", "not known", "not recorded", "missing", "desconocido", "inconnu")
_PLACE_WORDS = {"region", "area", "zone", "location", "site", "place", "stratum", "box", "stock"}


def refuse(rows: pd.DataFrame, bad: ArrayLike, problem: Callable[[Any], str]) -> None:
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


def is_unknown(name: str) -> bool:
    return fold(name) in map(fold, _NO_PLACE)


def only_region(tables: Mapping[str, Table], named: Sequence[str]) -> str | None:
    """The study's region, if its tables and ``named`` have no more than one between them."""
    spellings = Spellings()
    spellings(named)
    for key, table in tables.items():
        for names in (at_release(*REGION), at_recovery(*REGION), REGION):
            if column := table.find(*names):
                declares = key in ("releases", "fisheries") or names == at_release(*REGION)
                found = pd.unique(table.text(column, optional=True, na_is_name=declares))
                spellings(name for name in found if name and not is_unknown(name))
    if spellings.names:
        return spellings.names[0] if len(spellings.names) == 1 else None
    for table in tables.values():
        for column in table.columns:
            if _PLACE_WORDS & {*words(column)} and table.cells(column).nunique() > 1:
                raise InputError(
                    f"{table.name} has no column of regions, but {column!r} may be one. Rename it "
                    "with the word 'region', or set `regions` to one name for the whole study."
                )
    return WHOLE_AREA


class RowReader:
    """Reads the tables of one programme, so that they agree on the spelling of names."""

    def __init__(self, day_first: bool | None, incomplete: str | None) -> None:
        self.day_first = day_first
        #: What to do with a recapture that lacks its date or place; ``None`` refuses it.
        self.incomplete = incomplete
        #: In a study of one region, its name, which the tables may then leave out.
        self.only_region: str | None = None
        self.regions, self.fisheries = Spellings(), Spellings()
        self.notes: list[str] = []

    def rows(self, table: Table, **columns: Callable[[], ArrayLike] | None) -> pd.DataFrame:
        """A frame of the columns that are not ``None``, with the faults of all reported at once."""
        faults, values = Faults(), {}
        for name, read in columns.items():
            if read is not None:
                with faults.collecting():
                    values[name] = read()
        faults.raise_any()
        self.notes += table.notes
        rows = pd.DataFrame(values | {"place": [table.where(at) for at in range(len(table))]})
        return rows.assign(year=rows["date"].dt.year) if "date" in rows else rows

    def note_unused(self, table: Table, *known: str) -> None:
        used = {table.find(name) for name in (*known, *SPECIES)}
        unused = [key for key in table.columns if key not in used and not table.missing(key).all()]
        if unused:
            self.notes.append(f"{table.name}: columns not used: {listed(unused)}.")

    def region(self, table: Table, *names: str, declares: bool = False) -> np.ndarray:
        """NA may be the North Atlantic where regions are declared, and is otherwise missing."""
        if self.only_region and not table.find(*names):
            return self.regions([self.only_region]).repeat(len(table))
        is_name = declares or "NA" in self.regions.names
        return self.regions(table.text(header(table, *names), na_is_name=is_name))

    def fishery(self, table: Table, *names: str) -> np.ndarray:
        is_name = "NA" in self.regions.names
        return self.fisheries(table.text(table.column(*names), na_is_name=is_name))

    def whereabouts(self, table: Table, *, recoveries: bool = True) -> Readers:
        """Readers of ``fishery`` and ``region``, of which a row needs at least one."""
        fishery = table.find(*at_recovery(*FISHERY), *FISHERY)
        regions = [*at_recovery(*REGION), *REGION]
        known = table.find(*regions) or (recoveries and self.only_region)
        return {
            "fishery": partial(self.fishery, table, fishery) if fishery else None,
            "region": partial(self.region, table, *regions) if known or not fishery else None,
        }

    def time(self, table: Table, dates: Sequence[str], years: Sequence[str]) -> Readers:
        """A reader of the ``date``, if there is one, or else of the ``year``."""
        column, dated = time_column(table, dates, years)
        if dated:
            return {"date": lambda: table.dates(column, day_first=self.day_first)}
        return {"year": lambda: table.years(column)}


def time_column(table: Table, dates: Sequence[str], years: Sequence[str]) -> tuple[str, bool]:
    """The column that says when, and whether it holds dates.

    A bare "date" or "year" gives way to a column that says of which event it is.
    """
    if table.find(*(name for name in years if name not in YEAR)):
        dates = [name for name in dates if name != "date"]
    column = table.find(*dates)
    return (column, True) if column else (header(table, *years), False)
