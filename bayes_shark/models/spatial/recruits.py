"""Which recruits are estimated, and which spawners the stock-recruit curve pairs them with."""

from functools import cached_property
from typing import Any

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.models.spatial.description import SpatialDescription, within
from bayes_shark.models.spatial.layout import RecruitData

#: The SD of log recruits about their mean, if the curve does not give each of them a prior.
_LEVEL_SD = 2.2


class Recruits:
    def __init__(self, model: SpatialDescription[Any]) -> None:
        self.model, self.options = model, model.recruitment
        self.census = np.arange(len(model._census_times))
        self.yearly = self.options.yearly_totals and model.recruitments > 1
        #: Whether the curve gives every census a prior of its own.
        self.complete = not (model._multifan or self.yearly or self.options.spawning_years)
        self.level_sd = self.options.level_sd or (None if self.complete else _LEVEL_SD)
        self.at_mean = self.census >= len(self.census) - self.options.at_mean
        #: MULTIFAN-CL's first recruits are those of its starting equilibrium.
        self.estimated = ~self.at_mean & (self.census >= model._multifan)

    @property
    def drawable(self) -> bool:
        """Whether their prior is just the curve and its deviations, which can be drawn from."""
        free = self.estimated.all() and self.options.polynomial is None
        return bool(self.complete and free and not self.level_sd)

    @cached_property
    def basis(self) -> Array:
        """From what is sampled to the log recruits by census. Those not estimated get the mean."""
        count, degree = int(self.estimated.sum()), self.options.polynomial
        own: Array = np.eye(count)
        if degree is not None:
            powers = np.polynomial.legendre.legvander(np.linspace(-1, 1, count), degree)
            own = np.linalg.qr(powers).Q
        found = np.tile(own.mean(axis=0), (len(self.census), 1))
        found[self.estimated] = own
        return found

    @cached_property
    def _points(self) -> tuple[Array, Array, Array]:
        """For each point of the curve, its time of spawning and the weights of both its axes."""
        model, lag, count = self.model, self.options.lag, len(self.census)
        parent = self.census - lag
        spawned: Array = np.eye(count + 1)[np.maximum(parent + 1, 0)]
        recruited: Array = np.eye(count)
        times: Array = model._census_times - lag / model.recruitments
        used = (parent >= 0) | self.complete
        if self.yearly:
            years = np.unique(parent[used] // model.recruitments)
            in_year = parent // model.recruitments == years[:, None]
            pairs = in_year.sum(axis=1, keepdims=True)
            # MULTIFAN-CL takes the recruits of a year that is cut short for those of a whole one.
            recruited = in_year / (model.recruitments if model._multifan else pairs)
            spawned, times = in_year @ spawned / pairs, float(model.data.first_year) + years
            used = np.ones(len(years), bool)
        if window := self.options.spawning_years:
            used &= within(times, (np.floor(window[0]), window[1]) if self.yearly else window)
        return times[used], spawned[used], recruited[used]

    @property
    def spawning_times(self) -> Array:
        return self._points[0]

    def data(self) -> RecruitData:
        model, parent = self.model, self.census - self.options.lag
        column, each = np.arange(-1, len(self.census)), model.recruitments if self.yearly else 1
        parents = np.maximum(parent, -1)[:, None] // each == column // each
        # MULTIFAN-CL's last year has only the spawners whose recruits have arrived.
        fished = parents & (column <= parent[-1]) if model._multifan else parents
        early = (self.census > 0) & (self.census < model.initial_years * model.recruitments)
        alike = early & (self.census % model.recruitments == np.arange(model.recruitments)[:, None])
        return RecruitData(
            spawned_in=self._points[1],
            recruited_in=self._points[2],
            parents=parents / parents.sum(axis=1, keepdims=True),
            has_parents=1.0 * ((parent >= 0) | (not model._multifan)),
            fished_parents=fished / fished.sum(axis=1, keepdims=True),
            initial_weights=alike / np.maximum(alike.sum(axis=1, keepdims=True), 1),
            # MULTIFAN-CL sets a year's recruits against the spawners that a season's recruits give.
            yield_factor=np.array(1 / each if model._multifan else 1.0),
        )
