"""Spawners and recruits, by year or already in pairs."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from bayes_shark.errors import Faults, InputError
from bayes_shark.inputs.names import YEAR
from bayes_shark.inputs.table import Source, read_table, warn_of

MOST_ROWS = 10_000
_NAMES = {
    "spawners": ("spawners", "ssb", "spawning_output", "spawning_stock", "parents", "stock"),
    "recruits": ("recruits", "recruitment", "rec"),
}


class RecruitmentSeries:
    """Spawners and recruits. Make them with `read_recruitment`.

    Parameters
    ----------
    table : pandas.DataFrame
        ``series``, ``spawners``, ``recruits`` and optionally ``year``.
    notes : sequence of str
        What was assumed in reading the data.
    """

    def __init__(self, table: pd.DataFrame, notes: Sequence[str] = ()) -> None:
        types = {"series": "str", "year": "int64", "spawners": "float64", "recruits": "float64"}
        types = {name: kind for name, kind in types.items() if name in table}
        self._table = table[list(types)].astype(types).reset_index(drop=True)
        self.notes = tuple(notes)

    @property
    def table(self) -> pd.DataFrame:
        """``series``, ``year`` if there is one, ``spawners`` and ``recruits``; NaN if missing."""
        return self._table.copy()

    def without_order(self) -> str:
        """Why the rows cannot be put in order of time.

        Returns
        -------
        str
            Empty if they can.
        """
        if "year" not in self._table:
            return "the table has no year column. Add one"
        repeated = self._table[self._table.duplicated(["series", "year"])]
        if len(repeated):
            return (
                f"the year {repeated['year'].iloc[0]} is in the table twice. If the rows are of "
                "several surveys or seasons, name that column as `series`"
            )
        return ""

    def pairs(self, lag: int = 0) -> pd.DataFrame:
        """Each year's spawners with the recruits that they gave.

        Parameters
        ----------
        lag : int
            Years from spawning to recruitment. With 0, each row is a pair.

        Returns
        -------
        pandas.DataFrame
            The complete pairs, each with the ``row`` of its recruits in `table`.
        """
        table = self._table.assign(row=np.arange(len(self._table)))
        if lag:
            later = table.drop(columns="spawners").assign(year=table["year"] - lag)
            table = table.drop(columns=["recruits", "row"]).merge(later, on=["series", "year"])
        order = [name for name in ("series", "year") if name in table]
        return table.dropna().sort_values(order, kind="stable", ignore_index=True)

    def to_tables(self) -> dict[str, pd.DataFrame]:
        """The data as a saved fit holds them.

        Returns
        -------
        dict of pandas.DataFrame
            Flat tables by name, from which `from_tables` makes equal data.
        """
        notes = pd.DataFrame({"note": pd.Series(self.notes, dtype="str")})
        return {"recruitment": self.table, "notes": notes}

    @classmethod
    def from_tables(cls, tables: Mapping[str, pd.DataFrame]) -> "RecruitmentSeries":
        """The data that gave these tables.

        Parameters
        ----------
        tables : dict of pandas.DataFrame
            What `to_tables` returned.

        Returns
        -------
        RecruitmentSeries
        """
        return cls(tables["recruitment"], [*map(str, tables["notes"]["note"])])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, RecruitmentSeries) and self._table.equals(other._table)

    def __hash__(self) -> int:
        return hash(self._table["spawners"].to_numpy().tobytes())

    def __repr__(self) -> str:
        table = self._table
        years = f", {table['year'].min()}-{table['year'].max()}" if "year" in table else ""
        lines = [f"{len(table)} rows in {table['series'].nunique()} series{years}"]
        for name in _NAMES:
            column = table[name]
            lines.append(f"{name}: {column.count()} values, {column.min():g} to {column.max():g}")
        return "\n".join(lines)


def read_recruitment(
    table: Source,
    *,
    spawners: str | None = None,
    recruits: str | None = None,
    series: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> RecruitmentSeries:
    """Read spawners and recruits.

    Parameters
    ----------
    table : path or DataFrame
        Spawners and recruits, above zero and in any units; either may have gaps. A ``year`` column
        is needed for a lag or for autocorrelation.
    spawners, recruits : str, optional
        Their columns, where the headers are not usual ones such as ``ssb`` and ``rec``.
    series : str, optional
        A column of surveys or seasons, which share one curve but are lagged and correlated
        separately. One that is headed ``series`` is found by itself.
    decimal, encoding : str, optional
        The decimal mark and text encoding, where the files leave them in doubt.

    Returns
    -------
    RecruitmentSeries
        The data of a `StockRecruit`.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"year": [2001, 2002, 2003], "ssb": [90, 76, 61], "rec": [48, 53, 49]})
    >>> len(bs.read_recruitment(table).pairs(lag=1))
    2
    """
    read = read_table(table, what="recruitment", decimal=decimal, encoding=encoding)
    if len(read) > MOST_ROWS:
        raise InputError(f"{read.name} has {len(read):,} rows; the limit is {MOST_ROWS:,}.")
    series = read.find("series") if series is None else series
    faults, columns, headers = Faults(), {"series": np.full(len(read), "all")}, []
    for name, given in {"spawners": spawners, "recruits": recruits, "series": series}.items():
        with faults.collecting():
            if not isinstance(given, str | None):
                raise InputError(f"{name} = {given!r}: give the name of a column.")
            if name in _NAMES:
                headers.append(read.column(*([given] if given else _NAMES[name])))
                columns[name] = read.numbers(headers[-1], optional=True, positive=True)
                if np.isnan(columns[name]).all():
                    raise InputError(f"{read.name}: column {headers[-1]!r} is empty. Fill it in.")
            elif given:
                columns[name] = read.text(given, na_is_name=True)
    with faults.collecting():
        if year := read.find(*YEAR):
            columns["year"] = read.years(year)
    if len(set(headers)) < len(headers):
        faults.add(f"{read.name}: {headers[0]!r} is both spawners and recruits. Name two columns.")
    faults.raise_any()
    warn_of(read.notes)
    return RecruitmentSeries(pd.DataFrame(columns), read.notes)
