"""The catch and abundance indices of a stock, and the functions that read them."""

from collections.abc import Mapping, Sequence
from typing import Any, NoReturn, Self, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_shark.errors import Faults, InputError, unknown_name
from bayes_shark.inputs import limits
from bayes_shark.inputs.catch import catch_frame
from bayes_shark.inputs.choices import Choices, Chosen, Names
from bayes_shark.inputs.fleets import fleets_in
from bayes_shark.inputs.indices import ErrorSources, IndexSources, index_frame, is_among
from bayes_shark.inputs.names import matching
from bayes_shark.inputs.table import Source, read_table, warn_of

_CATCH = {"year": "int64", "fleet": "str", "value": "float64"}
_INDEX = {"year": "int64", "index": "str", "value": "float64", "se": "float64"}
_SIMULATED = "The index values are simulated."


class Stock:
    """The catch and abundance indices of one stock. It cannot be changed; make it with
    `read_stock`.

    Parameters
    ----------
    catch : pandas.DataFrame
        ``year, fleet, value``, with every fleet in every year.
    index : pandas.DataFrame, optional
        ``year, index, value, se``, and optionally ``timing``. ``se`` is on the log scale.
    first_year : int, optional
        A year before the catch begins. The years between have unknown catch.
    unit : str
        A label for the catch, such as ``"t"``.
    notes : sequence of str
        What was assumed in reading the data.
    """

    _catch: pd.DataFrame
    _index: pd.DataFrame
    first_year: int
    unit: str
    notes: tuple[str, ...]

    def __init__(
        self,
        catch: pd.DataFrame,
        index: pd.DataFrame | None = None,
        *,
        first_year: int | None = None,
        unit: str = "",
        notes: Sequence[str] = (),
    ) -> None:
        catch = _ordered(catch, _CATCH, "fleet")
        index = pd.DataFrame(columns=[*_INDEX]) if index is None else index
        timed = "timing" in index and index["timing"].notna().any()
        index = _ordered(index, _INDEX | ({"timing": "float64"} if timed else {}), "index")
        _check_catch(catch)
        first_year = _first_year(first_year, catch)
        _check_index(index, first_year, catch["year"].max())
        if not isinstance(unit, str):
            raise InputError(f"`unit` is {unit!r}. Give a label such as 't'.")
        vars(self).update(
            _catch=catch,
            _index=index,
            first_year=first_year,
            unit=unit,
            notes=tuple(dict.fromkeys(notes)),
        )

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError("a Stock cannot be changed; read or derive a new one")

    __delattr__ = __setattr__

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Stock):
            return NotImplemented
        return (
            (self.first_year, self.unit, self.notes) == (other.first_year, other.unit, other.notes)
            and self._catch.equals(other._catch)
            and self._index.equals(other._index)
        )

    def __hash__(self) -> int:
        return hash((self.first_year, self.fleets, self.indices, self.catch_matrix().tobytes()))

    def __repr__(self) -> str:
        fleets, indices, years = len(self.fleets), len(self.indices), self.catch_years
        late = f" from {years[0]}" if years[0] > self.first_year else ""
        unit = f" in {self.unit}" if self.unit else ""
        return (
            f"<Stock {self.first_year}-{years[-1]}: catch{unit}{late} of {fleets} "
            f"fleet{'s' * (fleets != 1)}, {indices} {'index' if indices == 1 else 'indices'}>"
        )

    @property
    def catch(self) -> pd.DataFrame:
        """``year, fleet, value`` for every fleet in every catch year, by fleet and then year."""
        return self._catch.copy()

    @property
    def index(self) -> pd.DataFrame:
        """``year, index, value, se`` for each observation, by index and then year.

        ``se`` is on the log scale, and NaN for an index that was given none. If any index came
        with decimal times, ``timing`` is the fraction of the year gone, and NaN for the others.
        """
        return self._index.copy()

    @property
    def years(self) -> np.ndarray:
        """From ``first_year`` to the last catch year."""
        return np.arange(self.first_year, self._catch["year"].max() + 1)

    @property
    def catch_years(self) -> np.ndarray:
        """The years whose catch is known."""
        return np.unique(self._catch["year"])

    @property
    def fleets(self) -> tuple[str, ...]:
        """The names of the fleets, in the order of the file."""
        return tuple(self._catch["fleet"].unique())

    @property
    def indices(self) -> tuple[str, ...]:
        """The names of the indices, in the order of the files."""
        return tuple(self._index["index"].unique())

    def catch_matrix(self) -> np.ndarray:
        """The catch as an array.

        Returns
        -------
        numpy.ndarray
            A row for each of `catch_years` and a column for each of `fleets`.
        """
        return self._catch["value"].to_numpy().reshape(len(self.fleets), -1).T.copy()

    def index_timings(self) -> dict[str, np.ndarray]:
        """When each index that came with decimal times was observed.

        Returns
        -------
        dict of arrays
            By index, the fraction of each year gone.
        """
        timed = self._index.dropna(subset="timing") if "timing" in self._index else self._index[:0]
        return {
            str(name): rows["timing"].to_numpy(copy=True)
            for name, rows in timed.groupby("index", sort=False)
        }

    def catch_shares(self) -> pd.Series:
        """Each fleet's share of the catch of all years, in whatever units the values were given.

        Returns
        -------
        pandas.Series
            By fleet, from 0 to 1.
        """
        totals = self._catch.groupby("fleet", sort=False)["value"].sum()
        return (totals / (totals.sum() or 1)).rename("share")

    def describe_catch(self) -> str:
        """A sentence that says what was added up to make the catch.

        Returns
        -------
        str
        """
        if len(self.fleets) == 1:
            return f"The catch is {self.fleets[0]!r} alone."
        parts = [
            f"{fleet!r} {'under 0.1%' if 0 < share < 0.0005 else format(share, '.1%')}"
            for fleet, share in self.catch_shares().items()
        ]
        return f"The catch is the sum of these, by share of all values given: {', '.join(parts)}."

    def through(self, year: int) -> "Stock":
        """The stock without its latest years. An index left empty drops out.

        Parameters
        ----------
        year : int
            The last year to keep.

        Returns
        -------
        Stock
        """
        if year < self.catch_years[0]:
            raise InputError(
                f"there is no catch through {year}. Choose {self.catch_years[0]} or later."
            )
        catch, index = (frame[frame["year"] <= year] for frame in (self._catch, self._index))
        return self._with(catch=catch, index=index)

    def without_index(self, name: str) -> "Stock":
        """The stock without one index.

        Parameters
        ----------
        name : str
            The index to leave out.

        Returns
        -------
        Stock
        """
        found = matching(name, self.indices)
        if len(found) != 1:
            raise InputError(unknown_name("index", name, self.indices))
        return self._with(index=self._index[self._index["index"] != found[0]])

    def with_index_values(self, values: ArrayLike) -> Self:
        """The stock with simulated index values, and a note saying so.

        Parameters
        ----------
        values : array
            One for each row of `index`.

        Returns
        -------
        Stock
        """
        values = np.asarray(values, dtype=float)
        if values.shape != (len(self._index),):
            raise InputError(
                f"the index values have the shape {values.shape}. "
                f"Give {len(self._index)} values, one for each row of `index`."
            )
        return self._with(index=self._index.assign(value=values), notes=(*self.notes, _SIMULATED))

    def to_tables(self) -> dict[str, pd.DataFrame]:
        """The data as a saved fit holds them.

        Returns
        -------
        dict of pandas.DataFrame
            Flat tables by name, from which `from_tables` makes equal data.
        """
        return {
            "catch": self.catch,
            "index": self.index,
            "stock": pd.DataFrame({"first_year": [self.first_year], "unit": [self.unit]}),
            "notes": pd.DataFrame({"note": pd.Series(self.notes, dtype="str")}),
        }

    @classmethod
    def from_tables(cls, tables: Mapping[str, pd.DataFrame]) -> "Stock":
        """The data that gave these tables.

        Parameters
        ----------
        tables : dict of pandas.DataFrame
            What `to_tables` returned.

        Returns
        -------
        Stock
        """
        try:
            about, notes = tables["stock"].iloc[0], tables["notes"]["note"]
            catch, index = tables["catch"], tables["index"]
            first_year, unit = int(about["first_year"]), str(about["unit"])
        except LookupError as error:
            raise InputError(f"the saved stock lacks {error}. Read its data again.") from None
        return cls(catch, index, first_year=first_year, unit=unit, notes=[*map(str, notes)])

    def _with(self, **changes: Any) -> Self:
        parts = {name.removeprefix("_"): value for name, value in vars(self).items()}
        return type(self)(**(parts | changes))


def read_stock(
    catch: Source,
    index: IndexSources | None = None,
    se: ErrorSources | None = None,
    *,
    cv: ErrorSources | None = None,
    indices: str | Sequence[str] | None = None,
    first_year: int | None = None,
    blank_catch: str = "error",
    unit: str = "",
    decimal: str | None = None,
    encoding: str | None = None,
    stock: Names = None,
    year_column: Names = None,
    catch_columns: Names = None,
    fleet_column: str | None = None,
    fleets: Names = None,
    index_columns: Names = None,
) -> Stock:
    """Read a stock's catch and abundance indices from files or DataFrames, wide or long.

    Whatever had to be assumed is kept in the stock's ``notes`` and issued as a warning.

    Parameters
    ----------
    catch : path or DataFrame
        A year column and one column per fleet, or ``year, fleet, value``.
    index : path, DataFrame, CpueFit or list, optional
        A year column and one column per index, or ``year, index, value`` with ``se`` or ``cv``;
        a standardised catch-rate fit; or a list of these.
    se, cv : path, DataFrame, float or list, optional
        Standard errors on the log scale, or CVs, where the index table has none: a table laid
        out like it, or one number for all. For a list of index tables, a list as long.
    indices : list of str, optional
        The names of the indices to keep. All by default.
    first_year : int, optional
        A year before the catch begins, to model the years between with unknown catch.
    blank_catch : "error" or "zero"
        ``"zero"`` counts a fleet's blanks as zero even after its first record.
    unit : str
        A label for the catch, such as ``"t"``. Nothing is converted.
    decimal, encoding : str, optional
        The decimal mark and text encoding, where the files leave them in doubt.
    stock : str or list of str, optional
        The stock or species to read from tables of several. Give a list where it takes more than
        one label, as in ``["BSH", "ATN"]``, or where the tables name it differently.
    year_column : str or list of str, optional
        The column of years or decimal times; a list if the tables name it differently.
    catch_columns, index_columns : str or list of str, optional
        The columns that hold the catch, which are added up, and those that hold indices. By
        default they are recognised, and a column in doubt is an error that asks for this choice.
    fleet_column : str, optional
        The column that names a long table's fleets. A fleet's rows of one year are then added up.
    fleets : list of str, optional
        The names of the fleets to keep. All by default.

    Returns
    -------
    Stock
        The data of a `SurplusProduction` or an `AgeStructured`.

    Raises
    ------
    InputError
        With every fault found, each naming its file, line, column and remedy.

    Examples
    --------
    >>> import pandas as pd
    >>> catch = pd.DataFrame({"year": [2001, 2002, 2003], "longline": [500, 620, 580]})
    >>> index = pd.DataFrame({"year": [2001, 2002, 2003], "cpue": [1.2, 1.0, 0.9]})
    >>> bs.read_stock(catch, index, cv=0.2, unit="t")  # or paths, as "catch.csv"
    <Stock 2001-2003: catch in t of 1 fleet, 1 index>
    """
    choices = Choices(
        stock=stock,
        year_column=year_column,
        catch_columns=catch_columns,
        fleet_column=fleet_column,
        fleets=fleets,
        index_columns=index_columns,
        indices=indices,
    )
    notes: list[str] = []
    faults, span, taken = Faults(), None, None
    shared = is_among(catch, index)
    with faults.collecting():
        table = read_table(catch, what="catch", decimal=decimal, encoding=encoding)
        found = fleets_in(table, choices, notes, holds_indices=shared)
        taken = catch, [series.name for series in found.series]
        catches = catch_frame(found, notes, blank_catch=blank_catch, first_year=first_year)
        span = _first_year(first_year, catches), int(catches["year"].max())
    if shared:  # Which of its columns are indices depends on which are catch.
        faults.raise_any()
    with faults.collecting():
        observed = index_frame(
            index,
            se,
            cv,
            notes,
            indices=indices,
            choices=choices,
            span=span,
            catch=taken,
            decimal=decimal,
            encoding=encoding,
        )
    faults.raise_any()
    choices.check_found("stock", "year_column")
    _check_distinct(catches, observed, choices, notes)
    result = Stock(catches, observed, first_year=first_year, unit=unit, notes=notes)
    warn_of(result.notes)
    return result


def read_catch(
    source: Source,
    *,
    first_year: int | None = None,
    blank_catch: str = "error",
    decimal: str | None = None,
    encoding: str | None = None,
    **chosen: Unpack[Chosen],
) -> pd.DataFrame:
    """A catch table as ``read_stock`` understands it: ``year, fleet, value``."""
    choices = Choices(**chosen)
    notes: list[str] = []
    table = read_table(source, what="catch", decimal=decimal, encoding=encoding)
    found = fleets_in(table, choices, notes)
    choices.check_found("stock", "year_column")
    frame = catch_frame(found, notes, blank_catch=blank_catch, first_year=first_year)
    result = Stock(frame, first_year=first_year, notes=notes)
    warn_of(result.notes)
    return result.catch


def read_index(
    source: IndexSources,
    se: ErrorSources | None = None,
    cv: ErrorSources | None = None,
    *,
    indices: str | Sequence[str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    **chosen: Unpack[Chosen],
) -> pd.DataFrame:
    """Indices as ``read_stock`` understands them: the table of ``Stock.index``."""
    choices = Choices(**chosen, indices=indices)
    notes: list[str] = []
    frame = index_frame(
        source,
        se,
        cv,
        notes,
        indices=indices,
        choices=choices,
        span=None,
        decimal=decimal,
        encoding=encoding,
    )
    choices.check_found("stock", "year_column")
    warn_of(dict.fromkeys(notes))
    return frame


def _check_distinct(
    catch: pd.DataFrame, index: pd.DataFrame, choices: Choices, notes: list[str]
) -> None:
    """Refuse an index that is the catch again, unless the user asked for it by name."""
    if index.empty:
        return
    wide = catch.pivot(index="year", columns="fleet", values="value")
    known = {f"the catch of {fleet!r}": wide[fleet] for fleet in wide} | {
        "the catch": wide.sum(axis=1)
    }
    for name, rows in index.groupby("index", sort=False):
        for what, values in known.items() if rows["value"].nunique() > 3 else ():
            if np.allclose(values.reindex(rows["year"]), rows["value"], rtol=1e-4, atol=0):
                said = f"index {name!r} has the same values as {what}"
                if not any(
                    matching(n, [str(name)]) for n in choices["indices"] + choices["index_columns"]
                ):
                    raise InputError(
                        f"the {said}, so one of them is not what it is taken for. Name the catch "
                        "in `catch_columns`, and the indices in `index_columns`."
                    )
                notes.append(f"The {said}.")
                break


def _ordered(frame: pd.DataFrame, types: dict[str, str], name: str) -> pd.DataFrame:
    """A copy with exactly these columns, by series in order of appearance and then by year."""
    try:
        typed = frame[[*types]].astype(types)
        if (typed["year"] != frame["year"]).any() or typed[name].isna().any():
            raise ValueError
    except (KeyError, TypeError, ValueError):
        raise InputError(
            f"a Stock needs a tidy table of {', '.join(types)}. Use `read_stock` for any other."
        ) from None
    if typed[name].nunique() > limits.MAX_SERIES:
        raise InputError(f"there are more than {limits.MAX_SERIES} series. Combine or remove some.")
    order = np.lexsort((typed["year"], pd.factorize(typed[name])[0]))
    return typed.iloc[order].reset_index(drop=True)


def _check_catch(catch: pd.DataFrame) -> None:
    years = catch["year"]
    complete = len(catch) and len(catch) == (np.ptp(years) + 1) * catch["fleet"].nunique()
    if not complete or catch.duplicated(["year", "fleet"]).any():
        raise InputError("the catch must have each fleet once in each year. Use `read_stock`.")
    _refuse_rows(catch, ~catch["value"].between(0, np.inf, "left"), "is not zero or more")


def _check_index(index: pd.DataFrame, first: int, last: int) -> None:
    _refuse_rows(index, ~index["value"].between(0, np.inf, "neither"), "is not above zero")
    _refuse_rows(index, index.duplicated(["year", "index"]), "repeats a year")
    _refuse_rows(index, ~index["year"].between(first, last), f"is outside {first}-{last}")
    _refuse_rows(index, (index["se"] < 0) | np.isinf(index["se"]), "has an impossible SE")
    if "timing" in index:
        timed = index["timing"].notna()
        _refuse_rows(
            index, ~timed & timed.groupby(index["index"]).transform("any"), "has no timing"
        )
        _refuse_rows(
            index, (index["timing"] < 0) | (index["timing"] > 1), "has a timing outside 0-1"
        )


def _refuse_rows(frame: pd.DataFrame, bad: pd.Series, problem: str) -> None:
    if bad.any():
        year, name, value = frame[bad].iloc[0, :3]
        raise InputError(f"the value {value:g} of {name!r} in {year} {problem}. Correct it.")


def _first_year(first_year: int | None, catch: pd.DataFrame) -> int:
    start, end = int(catch["year"].min()), int(catch["year"].max())
    if first_year is None:
        first_year = start
    if isinstance(first_year, bool) or not isinstance(first_year, int | np.integer):
        raise InputError(f"`first_year` is {first_year!r}. Give a whole year, such as 1950.")
    if first_year > start:
        raise InputError(
            f"`first_year` is {first_year}, after the first catch in {start}. It can only extend "
            "the years backwards; to start later, remove the early rows from the tables."
        )
    if end - first_year >= limits.MAX_YEARS:
        raise InputError(
            f"the years {first_year}-{end} are past the limit of {limits.MAX_YEARS}. Start later."
        )
    return int(first_year)
