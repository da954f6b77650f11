"""The releases and recaptures of tags, laid out for the equations."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayes_shark.arrays import Array
from bayes_shark.models.spatial.description import SpatialDescription
from bayes_shark.models.spatial.fishing import Fishing
from bayes_shark.models.spatial.layout import TagData
from bayes_shark.models.spatial.options import POOLED, Tags

#: The reporting rate of the fleets that are given no other.
COMMON_RATE = "all"


class Tagging:
    """A group mixes, is then followed on its own in a slot, and at last joins the pool."""

    def __init__(self, model: SpatialDescription[Any], fishing: Fishing) -> None:
        data, options = model.data, model.tags
        self.model, self.groups, self.recaptures = model, data.tag_groups, data.recaptures
        self.set_names, self.fleet_set = model._grouped(options.fleet_sets)
        self.dispersed = options.likelihood == "negative_binomial"
        self.fished = fishing.by_period(fishing.fished)
        self.released_in = data.period_of(self.groups)
        names = list(zip(self.groups["group"], self.groups["programme"], strict=True))
        given, usual = options.mixing, Tags.model_fields["mixing"].default
        if isinstance(given, Mapping):
            self.mixing = np.array(
                [given.get(own, given.get(wider, usual)) for own, wider in names]
            )
        else:
            self.mixing = np.full(len(names), given)
        self.mixed_in = self.released_in + self.mixing
        self.pooled_in = self.released_in + (options.pool_after or data.periods)
        self.periods = np.arange(min(self.mixed_in.min(), data.periods), data.periods)
        usual = {fleet: rate for rate, fleets in options.reporting.items() for fleet in fleets}
        rates = [
            usual | options.reporting_by.get(wider, {}) | options.reporting_by.get(own, {})
            for own, wider in [*names, *[(POOLED, POOLED)] * bool(options.pool_after)]
        ]
        rate_of, labels = pd.factorize(
            np.array([row.get(fleet, COMMON_RATE) for row in rates for fleet in data.fleets])
        )
        #: The reporting rates; and the position of that of each group (the pool last) and fleet.
        self.rate_names, self.rate_of = labels.tolist(), rate_of.reshape(len(rates), -1)
        #: For each row of the recaptures.
        self.group, self.fleet = data.group_of(self.recaptures), data.fleet_of(self.recaptures)
        self.period = data.period_of(self.recaptures)
        self.while_mixing = self.period < self.mixed_in[self.group]

    @cached_property
    def slot(self) -> Array:
        """Of each group: the first that is free when it has mixed."""
        slot, free_from = np.zeros(len(self.groups), int), [np.inf]
        for group in np.argsort(self.mixed_in, kind="stable"):
            free = (at for at, time in enumerate(free_from) if time <= self.mixed_in[group])
            slot[group] = at = next(free, len(free_from))
            free_from[at : at + 1] = [self.pooled_in[group]]
        return slot

    def _places(self, periods: Array) -> tuple[Array, Array]:
        """The groups whose period is one of those followed, and its position among them."""
        groups = np.flatnonzero(periods < self.model.data.periods)
        return groups, periods[groups] - self.periods[0]

    @cached_property
    def _holder(self) -> Array:
        """By period and slot, the group that is in it; -1 for the pool, and for none."""
        holder = np.full((len(self.periods), self.slot.max() + 1), -1)
        for group, slot in enumerate(self.slot):
            holder[
                (self.periods >= self.mixed_in[group]) & (self.periods < self.pooled_in[group]),
                slot,
            ] = group
        return holder

    @cached_property
    def _cells(self) -> tuple[Array, Array, Array]:
        """The time, slot and set of fleets of each count that could be above zero."""
        data, holder = self.model.data, self._holder
        followed = holder >= 0
        followed[:, 0] = self.periods >= self.pooled_in.min()
        possible = followed[:, :, None] & self.fished[self.periods, None, :]
        if not self.model._multifan:
            new = (holder >= 0) & (self.released_in[holder] == self.periods[:, None])
            elsewhere = data.region_of(self.groups)[holder][:, :, None] != data.fleet_region
            possible &= ~(new[:, :, None] & elsewhere)
        time, slot, fleets = (possible @ np.eye(len(self.set_names))[self.fleet_set]).nonzero()
        return time, slot, fleets

    @cached_property
    def cell_of(self) -> Array:
        """For each row of the recaptures; -1 if it has none, as while its group is mixing."""
        numbered = np.full((self.model.data.periods, self.slot.max() + 1, len(self.set_names)), -1)
        time, slot, fleets = self._cells
        numbered[self.periods[time], slot, fleets] = np.arange(len(time))
        slot = np.where(self.period < self.pooled_in[self.group], self.slot[self.group], 0)
        return np.where(
            self.while_mixing, -1, numbered[self.period, slot, self.fleet_set[self.fleet]]
        )

    @cached_property
    def cells(self) -> pd.DataFrame:
        """``group, year, season, fleet_set, at_liberty, recaptured``. The pool's time is NaN."""
        data, (time, slot, fleets) = self.model.data, self._cells
        group, period, counted = self._holder[time, slot], self.periods[time], self.cell_of >= 0
        counts = self.recaptures["recaptured"].to_numpy()[counted]
        return pd.DataFrame(
            {
                "group": np.array([*self.groups["group"], POOLED])[group],
                "year": data.first_year + period // data.seasons,
                "season": period % data.seasons + 1,
                "fleet_set": np.array(self.set_names)[fleets],
                "at_liberty": np.where(group >= 0, period - self.released_in[group], np.nan),
                "recaptured": np.bincount(self.cell_of[counted], counts, len(time)),
            }
        )

    def data(self) -> TagData:
        data, slots = self.model.data, self.slot.max() + 1
        regroup = np.tile(np.eye(slots), (len(self.periods), 1, 1))
        groups, time = self._places(self.pooled_in)
        regroup[time, self.slot[groups], self.slot[groups]] = 0
        regroup[time, 0, self.slot[groups]] = 1
        entering = np.full((len(self.periods), slots), -1)
        groups, time = self._places(self.mixed_in)
        entering[time, self.slot[groups]] = groups
        return TagData(
            **self._sizes(),
            **self._mixing(),
            in_region=np.eye(len(data.regions))[data.region_of(self.groups)],
            period=self.periods,
            before=np.maximum(self.periods - 1, 0),
            regroup=regroup,
            entering=np.maximum(entering, 0),
            enters=1.0 * (entering >= 0),
            rate_of=self.rate_of[self._holder],
            in_set=np.eye(len(self.set_names))[self.fleet_set],
            cell_time=self._cells[0],
            cell_slot=self._cells[1],
            cell_set=self._cells[2],
        )

    def _mixing(self) -> dict[str, Array]:
        data, early, season = (
            self.model.data,
            self.while_mixing,
            np.arange(self.mixing.max())[:, None],
        )
        found = np.zeros((len(season), len(self.groups), len(data.fleets)))
        place = self.period - self.released_in[self.group], self.group, self.fleet
        np.add.at(found, tuple(at[early] for at in place), self.recaptures["recaptured"][early])
        return {
            "mixing_period": np.minimum(self.released_in + season, data.periods - 1),
            "mixing_next": np.minimum(self.released_in + season + 1, data.periods - 1),
            "is_mixing": season < self.mixing,
            "mixing_recaptures": found,
            "mixing_rate": self.rate_of[: len(self.groups)],
        }

    def _sizes(self) -> dict[str, Array]:
        model, releases, each = self.model, self.model.data.releases, self.model._census_seasons
        elapsed = (self.released_in % each + 0.5) / each * (not model._multifan)
        group = np.concatenate([model.data.group_of(releases), self.group])
        lengths = np.concatenate([releases["length"], self.recaptures["length"]])
        classes, class_of = np.unique(
            np.column_stack([lengths, elapsed[group]]), axis=0, return_inverse=True
        )
        released, count = np.zeros((len(self.groups), len(classes))), len(releases)
        np.add.at(released, (group[:count], class_of[:count]), releases["released"])
        # Only MULTIFAN-CL counts recaptures by age.
        by_age = np.full(len(self.group), model._multifan)
        aged = np.minimum(self.period // each - self.released_in[self.group] // each, model.ages)
        kinds, kind_of = np.unique(
            np.column_stack([class_of[count:], aged])[by_age], axis=0, return_inverse=True
        )
        mixing = self.period - self.released_in[self.group], self.group, self.fleet_set[self.fleet]
        places = np.column_stack(
            [self.while_mixing, self.cell_of, *(self.while_mixing * at for at in mixing)]
        )
        cells, cell_of = np.unique(places[by_age], axis=0, return_inverse=True)
        found = np.zeros((len(cells), len(kinds)))
        np.add.at(found, (cell_of, kind_of), self.recaptures["recaptured"][by_age])
        return {
            "length": classes[:, 0],
            "elapsed": classes[:, 1],
            "released": released,
            "found_cell": cells[cells[:, 0] == 0, 1],
            "found_mixing": cells[cells[:, 0] == 1, 2:].T,
            "found": found,
            "kind_class": kinds[:, 0],
            "kind_aged": kinds[:, 1],
        }
