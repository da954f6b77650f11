"""The data of a spatial assessment: regions, fleets, catch and effort, sizes and tags."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_shark.errors import InputError, unknown_name
from bayes_shark.inputs import limits
from bayes_shark.inputs.sizes import Sizes

MAX_SEASONS, MAX_REGIONS = 12, 50
#: The columns of each table.
TABLES = {
    "regions": ("region", "area"),
    "neighbours": ("region", "neighbour"),
    "fleets": ("fleet", "region", "unit"),
    "catch": ("year", "season", "fleet", "catch", "effort", "effort_weight", "month"),
    "tag_groups": ("group", "programme", "region", "year", "season"),
    "releases": ("group", "length", "released"),
    "recaptures": ("group", "length", "fleet", "year", "season", "recaptured"),
}
_TYPES = dict.fromkeys(("region", "neighbour", "fleet", "unit", "group", "programme"), "str")
_TYPES |= {"year": "int64", "season": "int64"}
_RECORD = ["fleet", "year", "season"]
_SIZES = ("lengths", "weights")
_TAGS = ("tag_groups", "releases", "recaptures")


def middle_month(season: ArrayLike, seasons: int) -> np.ndarray:
    """The month in the middle of a season: 2, 5, 8 or 11 for a quarter."""
    return 12 * (np.asarray(season) - 0.5) / seasons + 0.5


class SpatialStock:
    """The data of a ``SpatialAssessment``. Immutable; made by ``read_spatial_stock``.

    A period is one season of one year, and a record is one fleet's fishing in one period.

    Parameters
    ----------
    frames : dict of pandas.DataFrame
        The tables, by name. Their values are not checked.
    seasons, first_year, last_year : int
        The seasons in a year, and the years of the model.
    lengths, weights : Sizes, optional
        The size samples.
    notes : list of str
        What was assumed in reading the data.
    """

    _frames: dict[str, pd.DataFrame]
    seasons: int
    first_year: int
    last_year: int
    lengths: Sizes | None
    weights: Sizes | None
    notes: tuple[str, ...]

    def __init__(
        self,
        frames: Mapping[str, pd.DataFrame],
        *,
        seasons: int,
        first_year: int,
        last_year: int,
        lengths: Sizes | None = None,
        weights: Sizes | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        vars(self).update(
            _frames={name: _typed(frames.get(name), columns) for name, columns in TABLES.items()},
            seasons=int(seasons),
            first_year=int(first_year),
            last_year=int(last_year),
            notes=tuple(dict.fromkeys(map(str, notes))),
        )
        self._check_size()
        self._put_in_order()
        for name, sizes in zip(_SIZES, (lengths, weights), strict=True):
            vars(self)[name] = sizes and sizes.take(np.argsort(self.record_of(sizes.samples)))

    def _check_size(self) -> None:
        for what, count, most in (
            ("years", len(self.years), limits.MAX_YEARS),
            ("seasons", self.seasons, MAX_SEASONS),
            ("regions", len(self.regions), MAX_REGIONS),
            ("fleets", len(self.fleets), limits.MAX_SERIES),
        ):
            if not 1 <= count <= most:
                raise InputError(f"there are {count:,} {what}. Give from 1 to {most}.")

    def _put_in_order(self) -> None:
        """One order for each table, so that the same data are equal however they were listed."""
        frames, names = self._frames, np.array(self.regions, dtype=object)
        ends = [_positions(frames["neighbours"][end], names) for end in TABLES["neighbours"]]
        borders = np.unique(np.sort(np.column_stack(ends), axis=1), axis=0)
        pairs = pd.DataFrame(names[borders], columns=[*TABLES["neighbours"]])
        frames["neighbours"] = _typed(pairs, TABLES["neighbours"])
        catch, releases, found = frames["catch"], frames["releases"], frames["recaptures"]
        frames["catch"] = _sorted(catch, self.fleet_of(catch), self.period_of(catch))
        frames["releases"] = _sorted(releases, self.group_of(releases), releases["length"])
        found = found[found["recaptured"] > 0]
        frames["recaptures"] = _sorted(
            found, self.group_of(found), self.record_of(found), found["length"]
        )

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError("a SpatialStock cannot be changed; read or derive a new one")

    __delattr__ = __setattr__

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, SpatialStock):
            return NotImplemented
        ours, theirs = self.to_tables(), other.to_tables()
        return ours.keys() == theirs.keys() and all(ours[key].equals(theirs[key]) for key in ours)

    def __hash__(self) -> int:
        return hash((self.first_year, self.last_year, self.seasons, self.regions, self.fleets))

    def __repr__(self) -> str:
        counts = {
            "season": self.seasons,
            "region": len(self.regions),
            "fleet": len(self.fleets),
            "catch and effort record": len(self._frames["catch"]),
            "length sample": len(self.lengths or ()),
            "weight sample": len(self.weights or ()),
            "tag group": len(self._frames["tag_groups"]),
        }
        parts = [f"{n:,} {what}{'s' * (n != 1)}" for what, n in counts.items() if n]
        return f"<SpatialStock {self.first_year}-{self.last_year}: {', '.join(parts)}>"

    @property
    def years(self) -> np.ndarray:
        """Every year of the model."""
        return np.arange(self.first_year, self.last_year + 1)

    @property
    def periods(self) -> int:
        """The number of seasons in all the years."""
        return len(self.years) * self.seasons

    @property
    def regions(self) -> tuple[str, ...]:
        """The names of the regions."""
        return tuple(self._frames["regions"]["region"])

    @property
    def areas(self) -> np.ndarray:
        """The relative area of each region."""
        return self._frames["regions"]["area"].to_numpy(copy=True)

    @property
    def neighbours(self) -> tuple[tuple[str, str], ...]:
        """Each pair of regions with a common border, once."""
        return tuple(self._frames["neighbours"].itertuples(index=False, name=None))

    @property
    def routes(self) -> np.ndarray:
        """The positions of the origin and destination of each move, both ways over each border."""
        borders = _positions(np.ravel(self.neighbours), self.regions).reshape(-1, 2)
        return np.unique(np.concatenate([borders, borders[:, ::-1]]), axis=0)

    @property
    def fleets(self) -> tuple[str, ...]:
        """The names of the fleets."""
        return tuple(self._frames["fleets"]["fleet"])

    @property
    def fleet_region(self) -> np.ndarray:
        """The position of each fleet's region."""
        return self.region_of(self._frames["fleets"])

    @property
    def in_weight(self) -> np.ndarray:
        """Whether each fleet's catch is in tonnes, and not in numbers of fish."""
        return (self._frames["fleets"]["unit"] == "weight").to_numpy(bool)

    @property
    def catch(self) -> pd.DataFrame:
        """``year, season, fleet, catch, effort, effort_weight, month``, by fleet and then time.

        Each row is a record. A catch or an effort that is not known is NaN.
        """
        return self._frames["catch"].copy()

    @property
    def has_tags(self) -> bool:
        """Whether any tags were released."""
        return bool(len(self._frames["tag_groups"]))

    @property
    def tag_groups(self) -> pd.DataFrame:
        """``group, programme, region, year, season`` for each release of tags."""
        return self._frames["tag_groups"].copy()

    @property
    def releases(self) -> pd.DataFrame:
        """``group, length, released``."""
        return self._frames["releases"].copy()

    @property
    def recaptures(self) -> pd.DataFrame:
        """``group, length, fleet, year, season, recaptured``. The length is that at release."""
        return self._frames["recaptures"].copy()

    def period_of(self, frame: pd.DataFrame) -> np.ndarray:
        """The period of each row of a table, counted from 0.

        Parameters
        ----------
        frame : pandas.DataFrame
            With ``year`` and ``season``.

        Returns
        -------
        numpy.ndarray
        """
        years = frame["year"].to_numpy(np.int64) - self.first_year
        return years * self.seasons + frame["season"].to_numpy(np.int64) - 1

    def fleet_of(self, frame: pd.DataFrame) -> np.ndarray:
        """The position in ``fleets`` of each row of a table.

        Parameters
        ----------
        frame : pandas.DataFrame
            With ``fleet``.

        Returns
        -------
        numpy.ndarray
        """
        return _positions(frame["fleet"], self.fleets)

    def region_of(self, frame: pd.DataFrame) -> np.ndarray:
        """The position in ``regions`` of each row of a table, by its region or its fleet.

        Parameters
        ----------
        frame : pandas.DataFrame
            With ``region`` or ``fleet``.

        Returns
        -------
        numpy.ndarray
        """
        if "region" in frame:
            return _positions(frame["region"], self.regions)
        return self.fleet_region[self.fleet_of(frame)]

    def group_of(self, frame: pd.DataFrame) -> np.ndarray:
        """The row of ``tag_groups`` to which each row of a table belongs.

        Parameters
        ----------
        frame : pandas.DataFrame
            With ``group``.

        Returns
        -------
        numpy.ndarray
        """
        return _positions(frame["group"], self._frames["tag_groups"]["group"])

    def record_of(self, frame: pd.DataFrame) -> np.ndarray:
        """The row of ``catch`` with the fleet, year and season of each row of a table.

        Parameters
        ----------
        frame : pandas.DataFrame
            With ``fleet``, ``year`` and ``season``.

        Returns
        -------
        numpy.ndarray
        """
        records = pd.MultiIndex.from_frame(self._frames["catch"][_RECORD])
        return _positions(pd.MultiIndex.from_frame(frame[_RECORD]), records)

    def through(self, year: int) -> "SpatialStock":
        """The data without the years after ``year``. Every fleet and region stays.

        Parameters
        ----------
        year : int
            The last year to keep.

        Returns
        -------
        SpatialStock
        """
        if year < (first := self._frames["catch"]["year"].min()):
            raise InputError(f"there is no fishing through {year}. Choose {first} or later.")
        frames = {
            name: frame[frame["year"] <= year] if "year" in frame else frame
            for name, frame in self._frames.items()
        }
        releases = frames["releases"]
        frames["releases"] = releases[releases["group"].isin(frames["tag_groups"]["group"])]
        sizes = {name: s.take(s.samples["year"] <= year) for name, s in self._sizes().items()}
        return self._with(frames, last_year=min(year, self.last_year), **sizes)

    def without(self, part: Literal["tags", "lengths", "weights"]) -> "SpatialStock":
        """The data without the tags, the lengths or the weights.

        Parameters
        ----------
        part : "tags", "lengths" or "weights"
            What to leave out.

        Returns
        -------
        SpatialStock
        """
        if part == "tags":
            return self._with({name: self._frames[name][:0] for name in _TAGS})
        if part not in _SIZES:
            raise InputError(f"{part!r} cannot be left out. Choose tags, lengths or weights.")
        return self._with({}, **{part: None})

    def without_effort(self, fleet: str) -> "SpatialStock":
        """The data with a fleet's effort unknown, wherever its catch is known.

        Parameters
        ----------
        fleet : str
            The fleet's name.

        Returns
        -------
        SpatialStock
        """
        if fleet not in self.fleets:
            raise InputError(unknown_name("fleet", fleet, self.fleets))
        catch = self.catch
        catch.loc[(catch["fleet"] == fleet) & catch["catch"].notna(), "effort"] = np.nan
        return self._with({"catch": catch})

    def with_tags(
        self, groups: pd.DataFrame, releases: pd.DataFrame, recaptures: pd.DataFrame
    ) -> "SpatialStock":
        """The data with these tables as ``tag_groups``, ``releases`` and ``recaptures``.

        Parameters
        ----------
        groups, releases, recaptures : pandas.DataFrame
            With the columns of those tables. Their values are not checked.

        Returns
        -------
        SpatialStock
        """
        return self._with(dict(zip(_TAGS, (groups, releases, recaptures), strict=True)))

    def with_effort_weights(self, weights: ArrayLike) -> "SpatialStock":
        """The data with this weight on each record's effort.

        Parameters
        ----------
        weights : array_like
            A value for each record.

        Returns
        -------
        SpatialStock
        """
        return self._with({"catch": self.catch.assign(effort_weight=np.asarray(weights))})

    def with_observations(
        self,
        *,
        note: str,
        catch: ArrayLike | None = None,
        lengths: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        recaptures: pd.DataFrame | None = None,
    ) -> "SpatialStock":
        """The data with other observations, and a ``note`` that says where these came from.

        Parameters
        ----------
        note : str
            A sentence such as "The data are simulated."
        catch : array_like, optional
            A value for each record.
        lengths, weights : array_like, optional
            Counts by sample and bin.
        recaptures : pandas.DataFrame, optional
            A table with the columns of ``recaptures``.

        Returns
        -------
        SpatialStock
        """
        frames = {} if recaptures is None else {"recaptures": recaptures}
        if catch is not None:
            frames["catch"] = self.catch.assign(catch=np.asarray(catch, dtype=float))
        given = {"lengths": lengths, "weights": weights}
        sizes = {
            name: Sizes(old.samples, np.asarray(given[name]), old.bins)
            for name, old in self._sizes().items()
            if given[name] is not None
        }
        return self._with(frames, notes=(*self.notes, note), **sizes)

    def to_files(self) -> dict[str, pd.DataFrame]:
        """The tables as ``read_spatial_stock`` takes them, by the name of its argument.

        Returns
        -------
        dict of pandas.DataFrame
        """
        files = {name: frame.copy() for name, frame in self._frames.items()}
        files["releases"] = files.pop("tag_groups").merge(files["releases"], on="group")
        files |= {name: sizes.to_frame() for name, sizes in self._sizes().items()}
        return {name: frame for name, frame in files.items() if len(frame)}

    def to_tables(self) -> dict[str, pd.DataFrame]:
        """Plain tables from which ``from_tables`` rebuilds the data exactly.

        Returns
        -------
        dict of pandas.DataFrame
        """
        tables = {name: frame.copy() for name, frame in self._frames.items()}
        tables |= {name: sizes.to_frame() for name, sizes in self._sizes().items()}
        notes = pd.DataFrame({"note": pd.Series(self.notes, dtype="str")})
        return tables | {"calendar": pd.DataFrame([self.calendar]), "notes": notes}

    @classmethod
    def from_tables(cls, tables: Mapping[str, pd.DataFrame]) -> "SpatialStock":
        """The data of which ``to_tables`` gave these tables.

        Parameters
        ----------
        tables : dict of pandas.DataFrame
            The tables, by name.

        Returns
        -------
        SpatialStock
        """
        try:
            frames = {name: tables[name] for name in TABLES}
            parts: dict[Any, Any] = {**tables["calendar"].iloc[0], "notes": tables["notes"]["note"]}
        except LookupError as error:
            raise InputError(f"the saved stock lacks {error}. Read its data again.") from None
        parts |= {name: Sizes.from_frame(tables[name]) for name in _SIZES if name in tables}
        return cls(frames, **parts)

    @property
    def calendar(self) -> dict[str, int]:
        """``seasons``, ``first_year`` and ``last_year``, as ``read_spatial_stock`` takes them."""
        return {"seasons": self.seasons, "first_year": self.first_year, "last_year": self.last_year}

    def _sizes(self) -> dict[str, Sizes]:
        return {name: sizes for name in _SIZES if (sizes := getattr(self, name))}

    def _with(self, frames: Mapping[str, pd.DataFrame], **changes: Any) -> "SpatialStock":
        parts: dict[str, Any] = {**self.calendar, **self._sizes(), "notes": self.notes}
        return SpatialStock({**self._frames, **frames}, **parts | changes)


def _typed(frame: pd.DataFrame | None, columns: Sequence[str]) -> pd.DataFrame:
    frame = pd.DataFrame(columns=[*columns]) if frame is None else frame[[*columns]]
    types = {column: _TYPES.get(column, "float64") for column in columns}
    return frame.astype(types).reset_index(drop=True)


def _sorted(frame: pd.DataFrame, *keys: Any) -> pd.DataFrame:
    return frame.iloc[np.lexsort(keys[::-1])].reset_index(drop=True)


def _positions(wanted: Any, known: Any) -> np.ndarray:
    index = known if isinstance(known, pd.Index) else pd.Index(known)
    found = index.get_indexer(wanted) if index.is_unique else np.array([-1])
    if (found < 0).any():
        raise InputError("the spatial tables do not agree. Read them with `read_spatial_stock`.")
    return found.astype(np.int64)
