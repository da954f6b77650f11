"""A stock with what an age-structured model needs beyond catch and indices."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayes_shark.errors import Faults, InputError, unknown_name
from bayes_shark.inputs.lengths import Lengths
from bayes_shark.inputs.names import spans
from bayes_shark.inputs.stock import Stock

#: The timing of an index or sample that follows the catch through the year.
THROUGH_YEAR = -1.0
SERIES = {
    "name": "str",
    "kind": "str",  # "catch" or "index"
    "unit": "str",  # "weight", "numbers", or "" if the file did not say
    "timing": "float64",
    "df": "float64",  # of an index's Student's t; 0 for lognormal
    "initial_catch": "float64",
}


class SampledStock(Stock):
    """A ``Stock`` with length compositions, and whatever its file said of each series."""

    lengths: Lengths | None
    _series: pd.DataFrame
    #: The lower edges of the population's length bins, if the file gave them.
    population_bins: tuple[float, ...]

    def __init__(
        self,
        stock: Stock,
        lengths: Lengths | None = None,
        series: pd.DataFrame | None = None,
        population_bins: Sequence[float] = (),
        unused: Sequence[str] = (),
    ) -> None:
        notes = (*stock.notes, *(lengths.notes if lengths else ()))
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
        vars(self).update(
            lengths=lengths,
            _series=pd.DataFrame(rows, columns=[*SERIES]).astype(SERIES),
            population_bins=tuple(map(float, population_bins)),
        )
        if lengths is not None:
            self._check_lengths(lengths)

    def _check_lengths(self, lengths: Lengths) -> None:
        faults, years = Faults(), lengths.samples["year"]
        for name in lengths.fleets:
            if name not in self.names:
                faults.add(f"lengths: {unknown_name('fleet or index', name, self.names)}")
        if outside := set(years) - set(self.years):
            faults.add(
                f"there are lengths for {spans(outside)}, outside the catch years "
                f"{spans(self.years)}. Remove them, or extend the catch."
            )
        faults.raise_any()

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, SampledStock)
            and super().__eq__(other)
            and (self.lengths, self.population_bins) == (other.lengths, other.population_bins)
            and self._series.equals(other._series)
        )

    __hash__ = Stock.__hash__

    def __repr__(self) -> str:
        samples = f", {len(self.lengths)} length samples" if self.lengths else ""
        return f"{super().__repr__()[:-1]}{samples}>"

    @property
    def names(self) -> tuple[str, ...]:
        """Every fleet and index, including those whose values have been left out."""
        return tuple(dict.fromkeys((*self.fleets, *self._series["name"])))

    @property
    def series(self) -> pd.DataFrame:
        """``name, kind, unit, timing, df, initial_catch``, as far as the file gave them."""
        return self._series.copy()

    def through(self, year: int) -> "SampledStock":
        lengths = self.lengths and self.lengths.take(self.lengths.samples["year"] <= year)
        return self._around(self._plain().through(year), lengths)

    def with_lengths(self, lengths: Lengths | None) -> "SampledStock":
        return self._around(self._plain(), lengths)

    def to_tables(self) -> dict[str, pd.DataFrame]:
        bins = pd.DataFrame({"length": np.array(self.population_bins, dtype=float)})
        own = {"series": self.series, "population_bins": bins}
        return super().to_tables() | own | (self.lengths.to_tables() if self.lengths else {})

    @classmethod
    def from_tables(cls, tables: Mapping[str, pd.DataFrame]) -> "SampledStock":
        try:
            lengths = Lengths.from_tables(tables) if "length_samples" in tables else None
            series, bins = tables["series"], tables["population_bins"]["length"]
        except LookupError as error:
            raise InputError(f"the saved stock lacks {error}. Read its data again.") from None
        return cls(Stock.from_tables(tables), lengths, series, bins.tolist())

    def _plain(self) -> Stock:
        return Stock(
            self._catch, self._index, first_year=self.first_year, unit=self.unit, notes=self.notes
        )

    def _around(self, stock: Stock, lengths: Lengths | None) -> "SampledStock":
        return SampledStock(stock, lengths, self._series, self.population_bins)

    def _with(self, **changes: Any) -> "SampledStock":
        return self._around(self._plain()._with(**changes), self.lengths)
