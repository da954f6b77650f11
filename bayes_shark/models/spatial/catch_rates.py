"""Each fleet's yearly catch per effort, which is an effort-driven model's index of abundance.

The model is fitted by season. Checks, hindcasts and projections read a stock by year, and get it
from here.
"""

from functools import cached_property

import numpy as np
import pandas as pd

from bayes_shark.arrays import Array
from bayes_shark.inputs.spatial_stock import SpatialStock
from bayes_shark.inputs.stock import Stock


class YearlyStock(Stock):
    """The known catches by year, each in its fleet's own unit, and the yearly catch rates.

    ``unit`` is that of MSY and of projected catches. A fit's ``catch_by_fleet`` is in that unit.
    """

    def __repr__(self) -> str:
        return (
            f"<Stock {self.years[0]}-{self.years[-1]}: catch by fleet, each in its own unit; "
            f"catch rates of {len(self.indices)} of them>"
        )

    def describe_catch(self) -> str:
        """Say what the catch of the plots and projections is.

        Returns
        -------
        str
        """
        return (
            "This is the model's estimate of the catch in tonnes. It includes the fleets that "
            "report numbers of fish, and any whose catch is not known."
        )


class CatchRates:
    """A year's rate is the geometric mean of its seasons', weighted by their effort.

    So its log residual is a weighted mean of the effort deviations and the errors of the catch.
    """

    def __init__(self, data: SpatialStock) -> None:
        self._data, records = data, data.catch
        #: The records with an effort and a catch above zero.
        self.rows = np.flatnonzero((records["catch"] > 0) & records["effort"].notna())
        self._used = records.iloc[self.rows]
        by_year = self._used.groupby(["fleet", "year"], sort=False)["effort"]
        self._weights = (self._used["effort"] / by_year.transform("sum")).to_numpy()
        self._firsts = np.flatnonzero(by_year.cumcount() == 0)

    def _summed(self, values: Array) -> Array:
        return np.asarray(np.add.reduceat(values, self._firsts, axis=-1))

    def of(self, catch: Array) -> Array:
        """The yearly rates, from catches by record."""
        logged = np.log(catch[..., self.rows] / self._used["effort"].to_numpy())
        return np.asarray(np.exp(self._summed(self._weights * logged)))

    def sd(self, variance: Array) -> Array:
        """The SD of their logarithms, from the variance of each record's."""
        return np.asarray(np.sqrt(self._summed(self._weights**2 * variance[self.rows])))

    @cached_property
    def stock(self) -> YearlyStock:
        data, records = self._data, self._data.catch
        every = pd.MultiIndex.from_product([data.fleets, data.years], names=["fleet", "year"])
        catch = records.groupby(["fleet", "year"])["catch"].sum().reindex(every, fill_value=0.0)
        index = self._used.iloc[self._firsts].rename(columns={"fleet": "index"})
        index = index.assign(value=self.of(records["catch"].to_numpy()), se=np.nan)
        return YearlyStock(catch.rename("value").reset_index(), index, unit="t")
