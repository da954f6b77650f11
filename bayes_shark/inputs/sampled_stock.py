"""A stock with what an age-structured model needs beyond catch and indices."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayes_shark.errors import Faults, InputError, unknown_name
from bayes_shark.inputs import measurements
from bayes_shark.inputs.lengths import Ages, Lengths
from bayes_shark.inputs.names import spans
from bayes_shark.inputs.stock import Stock

SERIES = {
    "name": "str",
    "kind": "str",  # "catch" or "index"
    "unit": "str",  # what it measures, or "" if the file did not say
    "timing": "float64",
    "df": "float64",  # of an index's Student's t; 0 for lognormal
    "initial_catch": "float64",
}
_STATED = {"setting": "str", "name": "str", "value": "float64"}


class SampledStock(Stock):
    """A ``Stock`` with samples of its fish, and whatever its file said of each series."""

    lengths: Lengths | None
    ages: Ages | None
    _series: pd.DataFrame
    _measured: dict[str, pd.DataFrame]
    #: The lower edges of the population's length bins, if the file gave them.
    population_bins: tuple[float, ...]
    #: What else the file stated, by setting and fleet (or ``""``): ``sexes``, ``plus_age``,
    #: ``initial_catch_se``, and ``multiplied`` for a fleet that has a catch multiplier.
    _stated: dict[tuple[str, str], float]

    def __init__(
        self,
        stock: Stock,
        lengths: Lengths | None = None,
        series: pd.DataFrame | None = None,
        population_bins: Sequence[float] = (),
        unused: Sequence[str] = (),
        *,
        ages: Ages | None = None,
        measured: Mapping[str, pd.DataFrame] | None = None,
        stated: Mapping[tuple[str, str], float] | None = None,
    ) -> None:
        notes = (*stock.notes, *(lengths.notes if lengths else ()), *(ages.notes if ages else ()))
        checked = {name: vars(stock)[name] for name in ("_catch", "_index", "first_year", "unit")}
        vars(self).update(checked, notes=tuple(dict.fromkeys(notes)))
        series = pd.DataFrame(columns=[*SERIES]) if series is None else series[[*SERIES]]
        # Every index has a row, so that its name stays known after its values are cut away.
        unlisted = [
            name
            for name in dict.fromkeys((*stock.indices, *unused))
            if name not in set(series["name"])
        ]
        rows = [
            *series.itertuples(index=False),
            *((name, "index", "", np.nan, 0, 0) for name in unlisted),
        ]
        tables = {kind: rows for kind, rows in (measured or {}).items() if len(rows)}
        vars(self).update(
            lengths=lengths,
            ages=ages,
            _series=pd.DataFrame(rows, columns=[*SERIES]).astype(SERIES),
            _measured={kind: measurements.typed(kind, rows) for kind, rows in tables.items()},
            population_bins=tuple(map(float, population_bins)),
            _stated=dict(stated or {}),
        )
        self._check_samples()

    def _check_samples(self) -> None:
        faults = Faults()
        errors = self.measured("ageing_error")["name"].unique()
        for kind, rows in self.sampled().items():
            known = self.fleets if kind == "discards" else self.names
            for name in rows["fleet"].unique():
                if name not in known:
                    what = "fleet" if kind == "discards" else "fleet or index"
                    faults.add(f"{kind}: {unknown_name(what, name, known)}")
            if outside := set(rows["year"]) - set(self.years):
                faults.add(
                    f"there are {kind} for {spans(outside)}, outside the catch years "
                    f"{spans(self.years)}. Remove them, or extend the catch."
                )
            for name in rows["ageing_error"].unique() if "ageing_error" in rows else ():
                if name and name not in errors:
                    faults.add(f"{kind}: {unknown_name('ageing error', name, errors)}")
        faults.raise_any()

    def __eq__(self, other: object) -> bool:
        plain = ("lengths", "ages", "population_bins", "_stated")
        return (
            isinstance(other, SampledStock)
            and super().__eq__(other)
            and all(getattr(self, name) == getattr(other, name) for name in plain)
            and self._series.equals(other._series)
            and self._measured.keys() == other._measured.keys()
            and all(rows.equals(other._measured[kind]) for kind, rows in self._measured.items())
        )

    __hash__ = Stock.__hash__

    def __repr__(self) -> str:
        names = {"lengths": "length samples", "ages": "age samples", "discards": "discard records"}
        names |= {"mean_sizes": "mean sizes", "size_at_age": "mean lengths at age"}
        samples = "".join(f", {len(rows)} {names[kind]}" for kind, rows in self.sampled().items())
        return f"{super().__repr__()[:-1]}{samples}>"

    @property
    def names(self) -> tuple[str, ...]:
        """Every fleet and index, including those whose values have been left out."""
        return tuple(dict.fromkeys((*self.fleets, *self._series["name"])))

    @property
    def series(self) -> pd.DataFrame:
        """``name, kind, unit, timing, df, initial_catch``, as far as the file gave them."""
        return self._series.copy()

    def measured(self, kind: str) -> pd.DataFrame:
        """The table of ``discards``, ``mean_sizes``, ``size_at_age`` or ``ageing_error``."""
        if kind not in measurements.TABLES:
            raise InputError(unknown_name("table", kind, measurements.TABLES))
        empty = pd.DataFrame(columns=[*measurements.TABLES[kind]])
        return measurements.typed(kind, self._measured.get(kind, empty))

    def sampled(self) -> dict[str, pd.DataFrame]:
        """For each kind of sample that there is, a table with a ``year`` and ``fleet`` for each."""
        compositions = {"lengths": self.lengths, "ages": self.ages}
        found = {kind: item.details for kind, item in compositions.items() if item}
        return found | {k: rows.copy() for k, rows in self._measured.items() if "year" in rows}

    def stated(self, setting: str) -> dict[str, float]:
        """What the data file said of a setting, by fleet; under ``""`` if it is the stock's."""
        return {name: value for (key, name), value in self._stated.items() if key == setting}

    def through(self, year: int) -> "SampledStock":
        """The stock without the years after ``year``."""
        lengths, ages = (
            item and item.take(item.samples["year"] <= year) for item in (self.lengths, self.ages)
        )
        measured = {
            kind: rows[rows["year"] <= year] if "year" in rows else rows
            for kind, rows in self._measured.items()
        }
        return self._around(
            self._plain().through(year), lengths=lengths, ages=ages, measured=measured
        )

    def with_lengths(self, lengths: Lengths | None) -> "SampledStock":
        """The stock with other length compositions."""
        return self.with_samples(lengths=lengths)

    def with_samples(self, **samples: Any) -> "SampledStock":
        """The stock with other ``lengths``, ``ages``, or tables of ``measured``, by name."""
        tables = {kind: samples.pop(kind) for kind in measurements.TABLES if kind in samples}
        return self._around(self._plain(), measured=self._measured | tables, **samples)

    def to_tables(self) -> dict[str, pd.DataFrame]:
        """Plain tables from which ``from_tables`` rebuilds the stock exactly."""
        bins = pd.DataFrame({"length": np.array(self.population_bins, dtype=float)})
        own = {"series": self.series, "population_bins": bins}
        own |= {kind: rows.copy() for kind, rows in self._measured.items()}
        if self._stated:
            rows = [(*key, value) for key, value in self._stated.items()]
            own["stated"] = pd.DataFrame(rows, columns=[*_STATED]).astype(_STATED)
        for item in filter(None, (self.lengths, self.ages)):
            own |= item.to_tables()
        return super().to_tables() | own

    @classmethod
    def from_tables(cls, tables: Mapping[str, pd.DataFrame]) -> "SampledStock":
        """The inverse of ``to_tables``."""
        try:
            lengths = Lengths.from_tables(tables) if "length_samples" in tables else None
            ages = Ages.from_tables(tables) if "age_samples" in tables else None
            series, bins = tables["series"], tables["population_bins"]["length"]
        except LookupError as error:
            raise InputError(f"the saved stock lacks {error}. Read its data again.") from None
        stated = tables["stated"].itertuples(index=False) if "stated" in tables else ()
        return cls(
            Stock.from_tables(tables),
            lengths,
            series,
            bins.tolist(),
            ages=ages,
            measured={kind: tables[kind] for kind in measurements.TABLES if kind in tables},
            stated={(setting, name): value for setting, name, value in stated},
        )

    def _plain(self) -> Stock:
        return Stock(
            self._catch, self._index, first_year=self.first_year, unit=self.unit, notes=self.notes
        )

    def _around(self, stock: Stock, **changes: Any) -> "SampledStock":
        kept: dict[str, Any] = {
            "lengths": self.lengths,
            "ages": self.ages,
            "measured": self._measured,
        }
        kept |= {"series": self._series, "population_bins": self.population_bins}
        return SampledStock(stock, stated=self._stated, **kept | changes)

    def _with(self, **changes: Any) -> "SampledStock":
        return self._around(self._plain()._with(**changes))
