"""A model's data and options as arrays."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayes_shark.arrays import Array
from bayes_shark.inputs.tag_data import GROUP, Tags
from bayes_shark.models.tag_recovery import structure
from bayes_shark.models.tag_recovery.dynamics import Design
from bayes_shark.priors import Beta

#: The names or years along one axis.
type Labels = Sequence[Hashable] | Array


def _positions(names: Iterable[Hashable], known: Iterable[Hashable]) -> Array:
    return np.asarray(pd.Index(known).get_indexer(names))


class Layout:
    """Years, regions, fisheries and release groups by number.

    A stratum is what the recoveries are recorded by: a fishery, or a region. If ``pooled``, as for
    totals, all releases join one group.
    """

    def __init__(self, data: Tags, options: Mapping[str, Any], *, pooled: bool) -> None:
        fisheries = data.fisheries
        self.data, self.pooled, self.years, self.regions = data, pooled, data.years, data.regions
        self.timing = options["release_timing"]
        self.mixing = options["mixing_years"]
        longest = options["max_years_at_liberty"]
        self.longest = min(len(self.years) - 1, len(self.years) if longest is None else longest)
        self.fisheries = list(fisheries["fishery"])
        self.region_of = _positions(fisheries["region"], self.regions)
        self.by = "fishery" if data.by_fishery else "region"
        self.strata = self.fisheries if data.by_fishery else list(self.regions)
        self.stratum_of = np.arange(len(fisheries)) if data.by_fishery else self.region_of
        self.stratum_region = self.region_of if data.by_fishery else np.arange(len(self.regions))

        self.weights = structure.dirichlet_weights(
            self.regions, options["neighbours"], options["movement_weights"]
        )
        self.moves = np.argwhere(self.weights * (1 - np.eye(len(self.regions))))
        self.q_labels, shares = structure.grouped("shared_q", options["shared_q"], self.fisheries)
        self.q_of = shares.argmax(axis=1)
        self.reporting = structure.reporting(
            options["reporting_groups"], options["reporting_changes"], self.fisheries, self.years
        )

        effort, releases = data.effort, data.releases
        self.fishing_year = effort["year"].to_numpy() - self.years[0]
        self.fishing_fishery = _positions(effort["fishery"], self.fisheries)
        self.fishing_stratum = self.stratum_of[self.fishing_fishery]
        self.fishing_rate = self.reporting.blend_of[self.fishing_year, self.fishing_fishery]
        self.effort = effort["effort"].to_numpy()
        self.release_year = releases["year"].to_numpy() - self.years[0]
        self.release_region = _positions(releases["region"], self.regions)
        self.released = releases["released"].to_numpy()
        self.release_group = np.arange(len(releases)) * (not pooled)
        self.group_year = self.release_year[:1] if pooled else self.release_year
        #: Years at liberty, by year and group; negative before the release.
        self.liberty = np.arange(len(self.years))[:, None] - self.group_year
        self.followed = (self.liberty >= 0) & (self.liberty <= self.longest)
        self.counted = self.followed & (self.liberty >= self.mixing)

    @cached_property
    def share_priors(self) -> list[Beta]:
        """Independent shares for the ``moves`` that make each row of movement Dirichlet."""
        left, priors = self.weights.sum(axis=1), []
        for origin, target in self.moves:
            left[origin] -= self.weights[origin, target]
            priors.append(Beta(alpha=float(self.weights[origin, target]), beta=float(left[origin])))
        return priors

    def _groups(self, rows: pd.DataFrame) -> Array:
        """The group of each row, by its ``release_year`` and ``release_region``."""
        if self.pooled:
            return np.zeros(len(rows), dtype=int)
        groups = pd.MultiIndex.from_frame(self.data.releases[["year", "region"]])
        return np.asarray(groups.get_indexer(pd.MultiIndex.from_frame(rows[GROUP])))

    @cached_property
    def recoveries(self) -> pd.DataFrame:
        """The data's rows, numbered: year ``t``, group ``g``, region ``j`` and stratum ``s``."""
        rows = self.data._placed()
        t, g = rows["year"].to_numpy() - self.years[0], self._groups(rows)
        s = _positions(rows[self.by], self.strata)
        numbered = {"t": t, "g": g, "s": s, "j": self.stratum_region[s]}
        return rows.assign(**numbered, liberty=self.liberty[t, g], counted=self.counted[t, g])

    @cached_property
    def fitted(self) -> pd.DataFrame:
        """The recoveries that enter the likelihood."""
        return self.recoveries[self.recoveries["counted"]]

    @cached_property
    def by_year(self) -> Array:
        """The fitted recoveries, by year and stratum."""
        counts = np.zeros((len(self.years), len(self.strata)), dtype=int)
        np.add.at(counts, (self.fitted["t"], self.fitted["s"]), self.fitted["recovered"])
        return counts

    @cached_property
    def fisheries_at_work(self) -> Array:
        """How many fisheries fish, by year and stratum."""
        counts = np.zeros((len(self.years), len(self.strata)), dtype=int)
        np.add.at(counts, (self.fishing_year, self.fishing_stratum), 1)
        return counts

    @cached_property
    def reachable(self) -> Array:
        """Whether any tag can be there, by year, group and region."""
        there = np.zeros((*self.liberty.shape, len(self.regions)), dtype=bool)
        there[self.release_year, self.release_group, self.release_region] = True
        for t in range(1, len(there)):
            there[t] |= there[t - 1] @ (self.weights > 0)
        return there

    def possible_cells(self, wanted: Array) -> tuple[Array, ...]:
        """Year, group and stratum wherever a recovery can occur, among ``wanted`` group-years."""
        there = self.reachable[:, :, self.stratum_region] & (self.fisheries_at_work > 0)[:, None]
        return np.nonzero(there & wanted[:, :, None])

    @cached_property
    def complete(self) -> Array:
        """By year, the share of the reported tags that came with their year and place."""
        rows = self.data.incomplete
        if rows is None:
            return np.ones(len(self.years))
        placed = self.by_year.sum(axis=1)
        dated = rows.dropna(subset="known_year")
        t = dated["known_year"].to_numpy(int) - self.years[0]
        fitted = dated["recovered"] * self.counted[t, self._groups(dated)]
        reported = placed + np.bincount(t, fitted, len(self.years))
        undated = rows["recovered"].sum() - dated["recovered"].sum()
        with_date = 1 - undated / (rows["recovered"].sum() + self.recoveries["recovered"].sum())
        return np.where(reported > 0, placed / np.maximum(reported, 1), 1) * with_date

    @cached_property
    def timing_is_known(self) -> bool:
        return self.timing is not None or self.data.release_times is not None

    @cached_property
    def batches(self) -> pd.DataFrame:
        """``year, region, released, timing``: the tags of a group that went out together."""
        times = self.data.release_times
        if times is None or self.timing is not None:
            return self.data.releases.assign(timing=self.timing or 0.0)
        return times

    def by_year_and_fishery(self, values: Array) -> Array:
        """Values for each year of each fishery, with zero where it did not fish."""
        spread = np.zeros((len(self.years), len(self.fisheries)))
        spread[self.fishing_year, self.fishing_fishery] = values
        return spread

    @cached_property
    def design(self) -> Design:
        batches, regions = self.batches, np.eye(len(self.regions))
        return Design(
            effort=self.by_year_and_fishery(self.effort),
            q_of=self.q_of,
            in_region=regions[self.region_of],
            in_stratum=np.eye(len(self.strata))[self.stratum_of],
            stratum_in_region=regions[self.stratum_region],
            blends=self.reporting.blends,
            blend_of=self.reporting.blend_of,
            complete=self.complete,
            batch_year=batches["year"].to_numpy() - self.years[0],
            batch_region=_positions(batches["region"], self.regions),
            batch_group=self._groups(batches[["year", "region"]].set_axis(GROUP, axis=1)),
            released=batches["released"].to_numpy(float),
            year_left=1 - batches["timing"].to_numpy(),
            counted=self.counted.astype(float),
        )

    @cached_property
    def fitted_cells(self) -> tuple[Array, ...]:
        """Year, group and stratum of every count in the likelihood, zeros included."""
        return self.possible_cells(self.counted & (self.complete > 0)[:, None])

    def coords(self) -> dict[str, Labels]:
        regional = dict.fromkeys(("region", "from_region", "to_region"), self.regions)
        found: dict[str, Labels] = {"year": self.years, "fishery": self.fisheries, **regional}
        if self.pooled:
            t, _, s = self.fitted_cells
            totals = [f"{self.years[a]}, {self.strata[b]}" for a, b in zip(t, s, strict=True)]
            return found | {"total": totals}
        groups = [f"{row.year}, {row.region}" for row in self.data.releases.itertuples()]
        return found | {"release_group": groups, "years_at_liberty": range(self.longest + 1)}
