"""A model's data and options as arrays."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_shark.arrays import Array
from bayes_shark.inputs.tag_data import GROUP
from bayes_shark.models.tag_recovery import columns, structure

if TYPE_CHECKING:
    from bayes_shark.models.tag_recovery.model import TagRecovery


def _positions(names: Any, known: Any) -> Array:
    return np.asarray(pd.Index(known).get_indexer(names))


class Layout:
    """Years, regions, fisheries and release groups by number.

    A stratum is what the recoveries are recorded by: a fishery, or a region. If ``pooled``, as for
    totals, all releases join one group.
    """

    def __init__(self, model: "TagRecovery", *, pooled: bool) -> None:
        data, fisheries = model.data, model.data.fisheries
        self.data, self.pooled, self.years, self.regions = data, pooled, data.years, data.regions
        self.mixing = model.mixing_years
        longest = model.max_years_at_liberty
        self.longest = min(len(self.years) - 1, len(self.years) if longest is None else longest)
        self.fisheries = list(fisheries["fishery"])
        self.region_of = _positions(fisheries["region"], self.regions)
        self.by = "fishery" if data.by_fishery else "region"
        self.strata = self.fisheries if data.by_fishery else list(self.regions)
        self.stratum_of = np.arange(len(fisheries)) if data.by_fishery else self.region_of
        self.stratum_region = self.region_of if data.by_fishery else np.arange(len(self.regions))

        self.weights = structure.dirichlet_weights(
            self.regions, model.neighbours, model.movement_weights
        )
        self.moves = np.argwhere(self.weights * (1 - np.eye(len(self.regions))))
        self.q_labels, shares = structure.grouped("shared_q", model.shared_q, self.fisheries)
        self.q_of = shares.argmax(axis=1)
        self.reporting = structure.reporting(
            model.reporting_groups, model.reporting_changes, self.fisheries, self.years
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
    def recoveries(self) -> pd.DataFrame:
        """The data's rows, numbered: year ``t``, group ``g``, region ``j`` and stratum ``s``."""
        rows = self.data._placed()
        t, g = rows["year"].to_numpy() - self.years[0], np.zeros(len(rows), dtype=int)
        if not self.pooled:
            groups = pd.MultiIndex.from_frame(self.data.releases[["year", "region"]])
            g = groups.get_indexer(pd.MultiIndex.from_frame(rows[GROUP]))
        s = _positions(rows[self.by], self.strata)
        numbered = {"t": t, "g": g, "s": s, "j": self.stratum_region[s]}
        return rows.assign(**numbered, liberty=self.liberty[t, g], counted=self.counted[t, g])

    @cached_property
    def fitted(self) -> pd.DataFrame:
        """The recoveries that enter the likelihood, largest count first."""
        rows = self.recoveries[self.recoveries["counted"]]
        return rows.sort_values(["recovered", "t"], ascending=[False, True], kind="stable")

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

    def release_array(self) -> Array:
        """Tags released, by year, group and region."""
        released = np.zeros((*self.liberty.shape, len(self.regions)))
        released[self.release_year, self.release_group, self.release_region] = self.released
        return released

    @cached_property
    def reachable(self) -> Array:
        """Whether any tag can be there, by year, group and region."""
        there = self.release_array() > 0
        for t in range(1, len(there)):
            there[t] |= there[t - 1] @ (self.weights > 0)
        return there

    def possible_cells(self, wanted: Array) -> tuple[Array, ...]:
        """Year, group and stratum wherever a recovery can occur, among ``wanted`` group-years."""
        there = self.reachable[:, :, self.stratum_region] & (self.fisheries_at_work > 0)[:, None]
        return np.nonzero(there & wanted[:, :, None])

    @cached_property
    def calendar(self) -> Array:
        t = np.arange(len(self.years) + 1)
        oldest = np.searchsorted(self.group_year, t - self.longest)
        released = np.searchsorted(self.group_year, t, side="right")
        mixed = np.maximum(np.searchsorted(self.group_year, t - self.mixing, side="right"), oldest)
        block = np.append(0, np.cumsum((released - oldest)[:-1]) * len(self.regions))
        firsts = [np.searchsorted(years, t) for years in (self.release_year, self.fishing_year)]
        return np.column_stack([block, oldest, mixed, released, *firsts])

    def position(self, year: Any, group: Any, region: Any) -> Array:
        """Where the kernel keeps those tags."""
        rows = self.calendar[np.asarray(year)].T
        width = rows[columns.RELEASED] - rows[columns.OLDEST]
        return np.asarray(rows[columns.BLOCK] + region * width + group - rows[columns.OLDEST])

    def dynamics(self, guide: Array | None = None) -> dict[str, Array]:
        """The data of ``kernel.follow``, in order. ``guide`` is its column ``TAGS``."""
        fishery, blends = self.fishing_fishery, self.reporting.blends
        at = self.position(self.release_year, self.release_group, self.release_region)
        fishing = [fishery, self.region_of[fishery], self.fishing_stratum, self.q_of[fishery]]
        arrays = {
            "sizes": np.array([len(self.regions), len(self.strata), len(blends)]),
            "calendar": self.calendar,
            "releases": np.column_stack([at, self.released]),
            "fishing": np.column_stack([*fishing, self.fishing_rate]),
            "amounts": np.column_stack([self.effort, 0 * self.effort if guide is None else guide]),
            "moves": self.moves,
            "mix": np.argwhere(blends),
            "mix_share": blends[blends > 0],
        }
        return {name: np.array(array, order="C") for name, array in arrays.items()}

    def guide(self) -> Array:
        """The recoveries of each year of a fishery, where they are known to be its own."""
        own = self.by_year * (self.fisheries_at_work == 1)
        return np.asarray(own[self.fishing_year, self.fishing_stratum], dtype=float)

    def observations(self) -> dict[str, Array]:
        """The further data of ``kernel.log_density``."""
        t, g, j, s, counts = (self.fitted[key].to_numpy() for key in (*"tgjs", "recovered"))
        return {
            "cells": np.array([self.position(t, g, j), t * len(self.strata) + s]),
            "layers": np.searchsorted(-counts, -np.arange(counts.max(initial=0))),
        }

    def plain_arrays(self) -> dict[str, Array]:
        """The data of ``graph.plain``."""
        t, g, s = self.possible_cells(self.counted)
        counts = np.zeros((*self.liberty.shape, len(self.strata)), dtype=int)
        counts[self.fitted["t"], self.fitted["g"], self.fitted["s"]] = self.fitted["recovered"]
        return {
            "released": self.release_array(),
            "in_region": np.eye(len(self.regions))[self.region_of],
            "in_stratum": np.eye(len(self.strata))[self.stratum_of],
            "reported_by": self.reporting.blends,
            "move_from": self.moves[:, 0],
            "move_to": self.moves[:, 1],
            "effort": self.effort,
            "fishing_year": self.fishing_year,
            "fishing_fishery": self.fishing_fishery,
            "fishing_region": self.region_of[self.fishing_fishery],
            "fishing_q": self.q_of[self.fishing_fishery],
            "fishing_rate": self.fishing_rate,
            "cell_year": t,
            "cell_group": g,
            "cell_stratum": s,
            "cell_region": self.stratum_region[s],
            "recovered": counts[t, g, s],
        }

    def coords(self) -> dict[str, Any]:
        regional = dict.fromkeys(("region", "from_region", "to_region"), self.regions)
        return {"year": self.years, "fishery": self.fisheries, **regional}
