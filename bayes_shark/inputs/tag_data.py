"""The releases, recoveries and fisheries of a tagging programme."""

from collections.abc import Mapping, Sequence
from typing import Annotated, NoReturn

import numpy as np
import pandas as pd
from pydantic import BeforeValidator

#: A region or a fishery, which may be numbered.
Name = Annotated[str, BeforeValidator(lambda name: str(name) if type(name) is int else name)]
GROUP = ["release_year", "release_region"]
SIMULATED = "The recoveries are simulated."
_TYPES = {
    **dict.fromkeys(("year", "release_year", "released", "recovered"), "int64"),
    **dict.fromkeys(("region", "release_region", "fishery", "place"), "str"),
    **{"effort": "float64", "timing": "float64", "known_year": "float64", "has_effort": "bool"},
}


class Tags:
    """Releases and recoveries of tagged fish. They cannot be changed; make them with `read_tags`.

    Parameters
    ----------
    frames : dict of pandas.DataFrame
        The checked tables, by the names of the properties that give them.
    regions : sequence of str
        The regions, in order.
    last_year : int
        The last year in which tags could be returned.
    notes : sequence of str
        What was assumed in reading the data.
    """

    _frames: dict[str, pd.DataFrame]
    regions: tuple[str, ...]
    last_year: int
    notes: tuple[str, ...]

    def __init__(
        self,
        frames: Mapping[str, pd.DataFrame],
        regions: Sequence[str],
        last_year: int,
        notes: Sequence[str] = (),
    ) -> None:
        typed = {
            name: frame.astype({key: _TYPES[key] for key in frame}).reset_index(drop=True)
            for name, frame in frames.items()
        }
        vars(self).update(
            _frames=typed,
            regions=tuple(map(str, regions)),
            last_year=int(last_year),
            notes=tuple(dict.fromkeys(map(str, notes))),
        )

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError("Tags cannot be changed; read new ones")

    __delattr__ = __setattr__

    @property
    def releases(self) -> pd.DataFrame:
        """``year, region, released`` for each release group, oldest first."""
        return self._frames["releases"].copy()

    @property
    def release_times(self) -> pd.DataFrame | None:
        """``year, region, released, timing``, or ``None`` if the releases have no dates.

        ``timing`` is the share of the year gone at release. Each month's tags share a row.
        """
        return self._frames["release_times"].copy() if "release_times" in self._frames else None

    @property
    def incomplete(self) -> pd.DataFrame | None:
        """The recaptures kept without their date or place, or ``None`` if there are none.

        ``release_year, release_region, known_year, recovered``; the year is NaN if not known.
        """
        return self._frames["incomplete"].copy() if "incomplete" in self._frames else None

    @property
    def recoveries(self) -> pd.DataFrame:
        """``release_year, release_region, year, fishery, region, recovered``, without the zeros.

        Totals have no release columns, and recoveries known only by region have no ``fishery``.
        """
        return self._frames["recoveries"].drop(columns="place", errors="ignore")

    @property
    def fisheries(self) -> pd.DataFrame:
        """``fishery, region, has_effort``."""
        return self._frames["fisheries"].copy()

    @property
    def effort(self) -> pd.DataFrame:
        """``year, fishery, effort`` for each year in which a fishery fished; 1 where unknown."""
        return self._frames["effort"].copy()

    @property
    def years(self) -> np.ndarray:
        """From the first release to the last year in which tags could be recovered."""
        return np.arange(self._frames["releases"]["year"].min(), self.last_year + 1)

    @property
    def by_group(self) -> bool:
        """Whether each recovery's release group is known."""
        return "release_year" in self._frames["recoveries"]

    @property
    def by_fishery(self) -> bool:
        """Whether each recovery's fishery is known, and not just its region."""
        return "fishery" in self._frames["recoveries"]

    def _placed(self) -> pd.DataFrame:
        """The recoveries, each with its ``place`` for messages."""
        frame = self._frames["recoveries"]
        return frame if "place" in frame else frame.assign(place="the recoveries")

    def _with_simulated(self, recoveries: pd.DataFrame) -> "Tags":
        frames = self._frames | {"recoveries": recoveries}
        frames.pop("incomplete", None)
        return Tags(frames, self.regions, self.last_year, [SIMULATED])

    def to_tables(self) -> dict[str, pd.DataFrame]:
        """The data as a saved fit holds them.

        Returns
        -------
        dict of pandas.DataFrame
            Flat tables by name, from which `from_tables` makes equal data.
        """
        tables = {name: getattr(self, name) for name in self._frames}
        tables["regions"] = pd.DataFrame({"region": self.regions, "last_year": self.last_year})
        return tables | {"notes": pd.DataFrame({"note": pd.Series(self.notes, dtype="str")})}

    @classmethod
    def from_tables(cls, tables: Mapping[str, pd.DataFrame]) -> "Tags":
        """The data that gave these tables.

        Parameters
        ----------
        tables : dict of pandas.DataFrame
            What `to_tables` returned.

        Returns
        -------
        Tags
        """
        frames = {key: table for key, table in tables.items() if key not in ("regions", "notes")}
        regions, notes = tables["regions"], tables["notes"]["note"]
        return cls(frames, list(regions["region"]), regions["last_year"].iloc[0], list(notes))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Tags):
            return NotImplemented
        ours, theirs = self.to_tables(), other.to_tables()
        return ours.keys() == theirs.keys() and all(ours[key].equals(theirs[key]) for key in ours)

    def __hash__(self) -> int:
        return hash((self.regions, self.last_year, self.releases["released"].sum()))

    def __repr__(self) -> str:
        releases, recovered = self.releases, self.recoveries["recovered"].sum()
        known = "by release group and" if self.by_group else "as totals by"
        simulated = ", simulated" * (SIMULATED in self.notes)
        return (
            f"<Tags {self.years[0]}-{self.last_year}: {releases['released'].sum():,} released, "
            f"{recovered:,} recovered ({known} {'fishery' if self.by_fishery else 'region'}"
            f"{simulated}); release groups {len(releases)}, regions {len(self.regions)}, "
            f"fisheries {len(self.fisheries)}>"
        )
