"""Set-by-set fishing records, and the function that reads them."""

import sys
from collections.abc import Mapping, Sequence
from typing import NoReturn

import numpy as np
import pandas as pd

from bayes_shark.errors import InputError, unknown_name
from bayes_shark.inputs.names import YEAR, is_one_of, listed, matching, spans, tidy
from bayes_shark.inputs.table import Source, Table, read_table, warn_of

_MOST_CELLS_NAMED = 5


class Sets:
    """One row for each set, with a year and any other columns. Make them with `read_sets`.

    Parameters
    ----------
    frame : pandas.DataFrame
        Float or categorical columns, indexed by each row's place in its source.
    name : str
        The source, for messages.
    flaws : dict
        For a column of mostly numbers that is held as text, what is wrong with it as numbers.
    notes : sequence of str
        What was assumed in reading the data.
    """

    name: str
    notes: tuple[str, ...]
    _frame: pd.DataFrame
    _flaws: Mapping[str, str]

    def __init__(
        self, frame: pd.DataFrame, name: str, flaws: Mapping[str, str], notes: Sequence[str]
    ) -> None:
        vars(self).update(_frame=frame, name=name, _flaws=dict(flaws), notes=tuple(notes))

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError("Sets cannot be changed; read new ones")

    __delattr__ = __setattr__

    def __len__(self) -> int:
        return len(self._frame)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sets):
            return NotImplemented
        ours, theirs = (item._frame.reset_index(drop=True) for item in (self, other))
        return self.notes == other.notes and ours.equals(theirs)

    def __hash__(self) -> int:
        return hash((len(self), self.columns))

    def __repr__(self) -> str:
        years = spans(self._frame["year"].dropna().unique().astype(int))
        return f"<Sets: {len(self):,} in {years}, with {listed(self.columns)}>"

    @property
    def columns(self) -> tuple[str, ...]:
        """The names of the columns."""
        return tuple(self._frame.columns)

    def to_frame(self) -> pd.DataFrame:
        """The records as they were understood.

        Returns
        -------
        pandas.DataFrame
            Indexed by each one's line or row in the source.
        """
        return self._frame.copy()

    def to_tables(self) -> dict[str, pd.DataFrame]:
        """The data as a saved fit holds them.

        Returns
        -------
        dict of pandas.DataFrame
            Flat tables by name, from which `from_tables` makes equal data.
        """
        frame = self._frame
        text = [name for name in frame if not self._is_numeric(name)]
        levels = [(name, level) for name in text for level in frame[name].cat.categories]
        coded = frame.assign(**{name: frame[name].cat.codes for name in text})
        return {
            "sets": coded.reset_index(drop=True),
            "places": frame.index.to_frame(index=False),
            "levels": pd.DataFrame(levels, columns=["column", "level"], dtype="str"),
            "text": pd.DataFrame(
                {"column": text, "flaw": [self._flaws.get(name, "") for name in text]}, dtype="str"
            ),
            "words": pd.DataFrame({"text": [self.name, *self.notes]}),
        }

    @classmethod
    def from_tables(cls, tables: Mapping[str, pd.DataFrame]) -> "Sets":
        """The data that gave these tables.

        Parameters
        ----------
        tables : dict of pandas.DataFrame
            What `to_tables` returned.

        Returns
        -------
        Sets
        """
        try:
            frame, levels, text = tables["sets"].copy(), tables["levels"], tables["text"]
            for column in text["column"]:
                names = levels.loc[levels["column"] == column, "level"]
                frame[column] = _categorical(frame[column].to_numpy(), names.tolist())
            frame.index = pd.Index(tables["places"].iloc[:, 0])
            name, *notes = map(str, tables["words"]["text"])
            flaws = {c: flaw for c, flaw in zip(text["column"], text["flaw"], strict=True) if flaw}
        except LookupError as error:
            raise InputError(f"the saved sets lack {error}. Read the data again.") from None
        return cls(frame, name, flaws, notes)

    # For models. Columns go by their exact names, which ``_column`` finds.

    def _column(self, name: str) -> str:
        found = matching(name, self.columns)
        if len(found) > 1:
            raise InputError(
                f"{self.name}: the columns {listed(found)} could each be {name!r}. "
                "Write one of them exactly."
            )
        if not found and is_one_of(name, YEAR):
            return "year"
        if not found:
            raise InputError(f"{self.name}: {unknown_name('column', name, self.columns)}")
        return found[0]

    def _is_numeric(self, column: str) -> bool:
        return self._frame[column].dtype.kind == "f"

    def _looks_numeric(self, column: str) -> bool:
        return self._is_numeric(column) or column in self._flaws

    def _missing(self, column: str) -> np.ndarray:
        return self._frame[column].isna().to_numpy()

    def _numbers(self, column: str) -> np.ndarray:
        """Floats, with NaN for a missing cell."""
        if column in self._flaws:
            raise InputError(*self._flaws[column].split("\n"))
        if not self._is_numeric(column):
            self._refuse(~self._missing(column), column, "stands in a column that must be numbers.")
            return np.full(len(self), np.nan)
        return self._frame[column].to_numpy()

    def _levels(self, column: str) -> tuple[np.ndarray, list[str]]:
        """Each row's level (-1 if missing), and the names of the levels that occur, in order."""
        codes, found = pd.factorize(self._frame[column], sort=True)
        return codes, [_spelt(level) for level in found]

    def _refuse(self, rows: np.ndarray, column: str, problem: str) -> None:
        """Raise "<where>: <value> <problem>" for the rows in a mask, if there are any."""
        bad, cells = np.flatnonzero(rows), self._frame[column]
        faults = []
        for place, value in cells.iloc[bad[:_MOST_CELLS_NAMED]].items():
            shown = "an empty or NA cell" if pd.isna(value) else repr(_spelt(value)[:60])
            where = f"{self.name}, {cells.index.name} {place}, column {column!r}"
            faults.append(f"{where}: {shown} {problem}")
        if (more := len(bad) - _MOST_CELLS_NAMED) > 0:
            faults.append(f"{self.name}, column {column!r}: {more:,} more like these.")
        if faults:
            raise InputError(*faults)

    def _take(self, rows: np.ndarray) -> "Sets":
        return Sets(self._frame.iloc[rows], self.name, self._flaws, self.notes)

    def _with(self, column: str, values: np.ndarray, note: str) -> "Sets":
        frame = self._frame.copy(deep=False)
        frame[column] = np.asarray(values, dtype=float)
        return Sets(frame, self.name, self._flaws, [*dict.fromkeys([*self.notes, note])])


def read_sets(sets: Source, *, decimal: str | None = None, encoding: str | None = None) -> Sets:
    """Read set-by-set fishing records.

    Parameters
    ----------
    sets : path or DataFrame
        A row for each set, with a ``year`` column. Every column is kept, and is checked only if a
        model uses it.
    decimal, encoding : str, optional
        The decimal mark and text encoding, where the files leave them in doubt.

    Returns
    -------
    Sets
        The data of a `CpueStandardization`.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"year": [2001, 2001, 2002], "catch": [3, 0, 5], "hooks": 900})
    >>> bs.read_sets(table).columns
    ('year', 'catch', 'hooks')
    """
    table = read_table(sets, what="sets", decimal=decimal, encoding=encoding)
    year = table.column("year")
    known = ~table.missing(year)
    if not known.any():
        raise InputError(f"{table.name} has no sets with a year. Give one row for each set.")
    years = np.full(len(table), np.nan)
    years[known] = table.take(known).years(year)
    columns: dict[str, np.ndarray | pd.Categorical] = {"year": years}
    flaws: dict[str, str] = {}
    factors = _declared_factors(sets)
    for name in table.columns:
        if name != year:
            columns[name] = _factor(table, name) if name in factors else _typed(table, name, flaws)
    result = Sets(pd.DataFrame(columns, index=_places(table)), table.name, flaws, table.notes)
    warn_of(result.notes)
    return result


def _declared_factors(sets: Source) -> set[str]:
    """A DataFrame's categorical columns, which are factors even if their levels are numbers."""
    kinds = sets.dtypes.items() if isinstance(sets, pd.DataFrame) else ()
    return {tidy(str(name)) for name, kind in kinds if isinstance(kind, pd.CategoricalDtype)}


def _typed(table: Table, name: str, flaws: dict[str, str]) -> np.ndarray | pd.Categorical:
    if table.is_numeric(name):
        try:
            values = table.numbers(name, optional=True)
            # Longer numbers are identifiers, which floats would merge.
            table.refuse(np.abs(values) >= 2**53, name, "is too large for a number. Correct it.")
        except InputError as error:
            flaws[name] = "\n".join(error.faults)
        else:
            return values
    return _factor(table, name)


def _factor(table: Table, name: str) -> pd.Categorical:
    text = table.text(name, optional=True)
    # Among names, as of baits or light sticks, "none" is one of them.
    blank = np.flatnonzero(text == "")
    written = table.take(blank).cells(name)
    none = (written.str.lower() == "none").to_numpy(bool)
    text[blank[none]] = written[none].to_numpy(object)
    levels = sorted(set(text) - {""}, key=_in_order)
    return _categorical(pd.Index(levels, dtype=object).get_indexer(text), levels)


def _in_order(level: str) -> tuple[int, str]:
    """Whole numbers come first, by size, and then words."""
    return (len(level) if level.isdecimal() else sys.maxsize), level


def _categorical(codes: np.ndarray, levels: list[str]) -> pd.Categorical:
    return pd.Categorical.from_codes(codes, pd.Index(levels, dtype="str"))


def _places(table: Table) -> pd.Index:
    lines = np.asarray(table._grid.lines)
    whole = lines.dtype.kind in "iu"
    places = lines.astype(np.int64) if whole else np.arange(len(table))
    return pd.Index(places, name=table._grid.row_word)


def _spelt(value: str | float) -> str:
    return value if isinstance(value, str) else str(float(value)).removesuffix(".0")
