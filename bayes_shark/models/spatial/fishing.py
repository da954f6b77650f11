"""The records of catch and effort, laid out for the equations."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayes_shark.arrays import Array
from bayes_shark.models.spatial.description import CATCH_SD, EFFORT_SD, SpatialDescription
from bayes_shark.models.spatial.layout import FishingData


class Fishing:
    """Its arrays are by record."""

    def __init__(self, model: SpatialDescription[Any]) -> None:
        self.model, self.records = model, model.data.catch
        self.period, self.fleet = (
            model.data.period_of(self.records),
            model.data.fleet_of(self.records),
        )
        self.catch = self.records["catch"].to_numpy()
        self.q_names, self.fleet_q = model._grouped(model.q_groups)
        #: Added to a catch, observed or predicted, before its logarithm is taken.
        self.offset = float(model._multifan)
        #: A lognormal error cannot give a catch of zero, so such a record takes no fish.
        self.fished = (self.catch != 0) | model._multifan
        self.fitted = self.fished & ~np.isnan(self.catch)
        self.catch_sd = model._by_fleet(model.catch_sd, CATCH_SD)[self.fleet]
        self.unit = np.where(model.data.in_weight[self.fleet], 1.0, 1000.0)

    @cached_property
    def effort(self) -> Array:
        """Per unit of area, and over the mean of the fleets that share its catchability."""
        data, by = self.model.data, self.fleet
        filled = self.records["effort"].groupby(by).ffill().groupby(by).bfill()
        relative = (filled / filled.groupby(self.fleet_q[by]).transform("mean")).fillna(1.0)
        area = pd.Series(data.areas[data.fleet_region])
        area /= area.groupby(self.fleet_q).transform("mean")
        return np.asarray(relative.to_numpy() / area.to_numpy()[by])

    @cached_property
    def effort_sd(self) -> Array:
        """Zero where there is no deviation."""
        model, records = self.model, self.records
        weight, falls = records["effort_weight"].to_numpy(), model.effort_sd_falls
        falling = falls if isinstance(falls, bool) else records["fleet"].isin(falls).to_numpy()
        weight = weight * np.where(falling, np.sqrt(0.01 + self.effort), 1.0)
        sd = model._by_fleet(model.effort_sd, EFFORT_SD)[self.fleet] / np.sqrt(weight)
        return np.asarray(
            np.where(records["effort"].isna(), model.missing_effort_sd, sd) * self.fished
        )

    @property
    def rounds(self) -> int:
        """The more exact the catches, the more exactly F must be centred on them."""
        if not (self.effort_sd > 0).any() or "effort_deviation" in self.model.held:
            return 0
        least = self.catch_sd[self.fitted].min(initial=1.0)
        return 1 if least >= 0.05 else 2 if least >= 0.01 else 3

    @cached_property
    def _walks(self) -> tuple[pd.DataFrame, Array, Array]:
        data, rows = self.model.data, list[tuple[str, int, int, float]]()
        first, last = np.zeros((2, len(self.records)), int)
        for name, walk in self.model.q_walks.items():
            own = self.records["fleet"].isin(self.model._walk_fleets[name]).to_numpy()
            periods = np.unique(self.period[own])
            taken, first[own] = [*periods[:1]], len(rows)
            for period in periods[1:]:
                if (years := (period - taken[-1]) / data.seasons) > walk.years - 1e-6:
                    year, season = divmod(int(period), data.seasons)
                    rows.append((name, data.first_year + year, season + 1, walk.sd * years**0.5))
                    taken.append(period)
            last[own] = first[own] + np.searchsorted(taken[1:], self.period[own], side="right")
        return pd.DataFrame(rows, columns=["walk", "year", "season", "sd"]), first, last

    @property
    def steps(self) -> pd.DataFrame:
        """``walk, year, season, sd`` for each step of catchability."""
        return self._walks[0]

    @cached_property
    def timing(self) -> tuple[Array, Array, Array]:
        """The times in a census; the position of each record's; and their shares in the yield."""
        model = self.model
        months = np.round(2 * self.records["month"].to_numpy()) / 2 - (
            1 if model._multifan else 0.5
        )
        fishing = months / 12 * model.recruitments % 1
        if model._multifan:  # It grows fish by a share of the year, whatever a class's length.
            fishing /= model.recruitments
        middles = (np.arange(model._census_seasons) + 0.5) / model._census_seasons
        landing = np.zeros(1) if model._multifan else middles
        times, at = np.unique(np.round([0, *fishing, *landing], 9), return_inverse=True)
        in_yield = np.bincount(at[-len(landing) :], minlength=len(times)) / len(landing)
        return times, at[1 : -len(landing)], in_yield

    def by_period(self, values: Array) -> Array:
        """By period and fleet; zero where there is no record."""
        found = np.zeros((self.model.data.periods, len(self.model.data.fleets)), values.dtype)
        found[self.period, self.fleet] = values
        return found

    def data(self, curve_of: Array) -> FishingData:
        model, deviates = self.model, self.effort_sd > 0
        seasons = {
            fleet: at for at, own in enumerate(model.season_groups.values()) for fleet in own
        }
        season_of = np.array([seasons.get(name, -1) for name in model.data.fleets])[self.fleet]
        angle = 2 * np.pi * self.records["month"].to_numpy() / 12
        # Given the stock, log F is nearly normal: the effort and the catch each give a value.
        catch = np.where(self.fitted, np.maximum(self.catch, 0.01 * self.offset), 1.0)
        catch_variance = (self.catch_sd * (1 + self.offset / catch)) ** 2
        pull = self.fitted * self.effort_sd**2 / (self.effort_sd**2 + catch_variance)
        return FishingData(
            curve_of=curve_of,
            time_of=self.by_period(self.timing[1]),
            record_of=self.by_period(np.arange(len(self.records))),
            fished=self.by_period(1.0 * self.fished),
            region=model.data.fleet_region,
            in_weight=model.data.in_weight,
            period=self.period,
            fleet=self.fleet,
            unit=self.unit,
            log_effort=np.log(self.effort),
            q_of=self.fleet_q[self.fleet],
            season_of=np.maximum(season_of, 0),
            sine=np.sin(angle) * (season_of >= 0),
            cosine=np.cos(angle) * (season_of >= 0),
            first_step=self._walks[1],
            last_step=self._walks[2],
            deviates=1.0 * deviates,
            effort_sd=np.where(deviates, self.effort_sd, 1.0),
            z_of=np.maximum(deviates.cumsum() - 1, 0),
            # The F of the first years sets the start, and so cannot wait for its numbers.
            pull=pull * (self.period >= model.initial_years * model.data.seasons),
            log_catch=np.log(catch / self.unit),
            spread=self.effort_sd * np.sqrt(1 - pull),
        )
