"""The fit of a spatial assessment."""

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from bayes_shark.analysis import assumptions
from bayes_shark.analysis.base import Check
from bayes_shark.arrays import Array
from bayes_shark.inputs.names import spans
from bayes_shark.models.age_structured.fit import RARE
from bayes_shark.models.age_structured.tables import fishery_impact, yield_curve
from bayes_shark.models.assessment.fit import AssessmentFit
from bayes_shark.models.spatial import data_fits, tables
from bayes_shark.models.spatial.dynamics import SpatialDynamics
from bayes_shark.models.spatial.forecast import next_catch_rates
from bayes_shark.models.spatial.plots import SpatialPlots
from bayes_shark.models.spatial.sections import sections
from bayes_shark.models.spatial.yields import MAX_F
from bayes_shark.report.blocks import Block, Picture, Section, Table, joined

#: A posterior SD over this share of the prior's is taken to be mostly the prior's.
_MOSTLY_PRIOR = 0.7


class SpatialFit(AssessmentFit):
    """The fit of a `SpatialAssessment`, with results by region and for the whole stock.

    Status is that of the whole stock, by its spawning biomass. The indices of its checks and
    hindcasts are the fleets' yearly catches per effort.
    """

    _terminal = ("depletion", "ssb_ssbmsy", "f_fmsy")
    _summary = (
        *("R0", "ssb0", "ssb_msy", "msy", "fmsy", *_terminal),
        *("ssb_ssbmsy_current", "f_fmsy_current", "b_unfished_ratio_current"),
        *("steepness", "sigma_r", "M", "linf", "k", "recruitment_share", "q"),
        *("reporting_rate", "overdispersion"),
    )
    _roles: ClassVar[dict[str, str]] = AssessmentFit._roles | {
        "biomass": "ssb",
        "b_bmsy": "ssb_ssbmsy",
        "deviation": "yearly_deviation",
    }
    _biomass_timing = "at the year's census, or the mean of its censuses"
    # Each catch has a deviation of its own. The catch rates stand for them.
    _unscored = ("catches",)

    @property
    def plot(self) -> SpatialPlots:
        """The plots, as in ``fit.plot.regions()``."""
        return SpatialPlots(self)

    def _dynamics(self, status_quo: tuple[int, int]) -> SpatialDynamics:
        return SpatialDynamics(self, status_quo)

    def _forecast(self, whole: Any, rows: Array, rng: np.random.Generator) -> Array:
        return next_catch_rates(self, whole, rng)[:, rows]

    def _catch_by_fleet(self) -> pd.DataFrame:
        return tables.catch_in_tonnes(self)

    def _tables(self) -> dict[str, Callable[[], pd.DataFrame]]:
        setup, fishing = self.model._setup, self.model._setup.fishing
        makers = {
            "management": tables.management,
            "current_status": tables.current_status,
            "yield_curve": yield_curve,
            "regional_trajectories": tables.regional_trajectories,
            "fishery_impact": fishery_impact,
            "impact_by_group": tables.impact_by_group,
            "recruitment": tables.recruitment,
            "stock_recruit": tables.stock_recruit,
            "length_at_age": tables.growth,
            "selectivity_at_age": tables.selectivity,
            "catchability_by_season": data_fits.catchability,
            "catch_fits": data_fits.catch_fits,
        }
        if setup.form.routes:
            makers["seasonal_movement"] = tables.movement
        if fishing.effort_sd[fishing.records["effort"].notna()].any():
            makers["effort_deviations"] = data_fits.effort_deviations
        if setup.tags:
            makers["tag_returns"] = data_fits.tag_returns
            if setup.tags.cells["at_liberty"].notna().any():
                makers["tag_routes"] = data_fits.tag_routes
        found = super()._tables() | {name: partial(make, self) for name, make in makers.items()}
        for kind in setup.sizes:
            found[f"{kind}s_by_fleet"] = partial(data_fits.sizes_by_fleet, self, kind)
            found[f"mean_{kind}s_by_season"] = partial(data_fits.mean_sizes, self, kind)
        return found

    def _checks(self) -> list[Check]:
        share = float(np.mean(self.draws("fmsy") > 0.99 * MAX_F * self.model.recruitments))
        remedy = (
            "Yield is still rising at the highest F that is tried, so MSY and F/Fmsy depend on it. "
            "The selectivity may leave the spawners unfished."
        )
        name = "share of draws with Fmsy at max_f"
        bounded = Check.judged(name, share, f"≤ {RARE}", share <= RARE, remedy)
        return [*super()._checks(), bounded, *self._movement_checks(), *data_fits.checks(self)]

    def _movement_checks(self) -> list[Check]:
        shares = (np.arange(500) + 0.5) / 500
        narrowed = [
            draws.std() / prior.quantile(shares).std()
            for key, prior, draws in self._estimated()
            if key.startswith("movement_rate[") and prior.proper and len(draws) > 1
        ]
        if not narrowed:
            return []
        remedy = (
            "The data say little about movement. Add tags, or run scenarios with other priors on "
            "movement_rate."
        )
        value, limit = float(np.median(narrowed)), f"≤ {_MOSTLY_PRIOR}"
        passed = value <= _MOSTLY_PRIOR
        return [Check.judged("movement_from_prior", value, limit, passed, remedy, "warn")]

    def _assumptions(self, screening: pd.DataFrame) -> list[str]:
        found, fishing = super()._assumptions(screening), self.model._setup.fishing
        known = fishing.records.groupby("fleet", sort=False)["catch"].count()
        cryptic = [str(name) for name in known.index[known == 0]]
        own = "Each fleet's catch rate is taken to follow the stock in its region"
        own += ", apart from any drift that is estimated." if self.model.q_walks else "."
        own += f" The catch of {joined(cryptic, 4)} is inferred from effort alone." * bool(cryptic)
        found[found.index(assumptions.data(self.model.stock.indices))] = own
        return found

    def _reference_points(self) -> list[Block]:
        model = self.model
        current = spans(np.unique(model._census_times[model._setup.current].astype(int)))
        caption = (
            f"Management quantities. Current is the mean of {current}, whose pattern of fishing by "
            "age also gives MSY. F is that of the most fished age, over the whole stock."
        )
        chances = self.table("current_status").set_index("quantity")
        return [
            Picture(self.plot.yield_curve, "Equilibrium yield, with its 95% interval."),
            Table(self.table("management").drop(columns="meaning"), caption),
            Table(
                chances,
                f"Probabilities (%) for {current}, judged by spawning biomass and by all biomass.",
                shaded=True,
                name="current_status",
            ),
        ]

    def _sections(self) -> list[Section]:
        found = super()._sections()
        if self.model.stock.indices:
            about = (
                "A fleet's index is its catch per effort: the geometric mean of the year's "
                "seasons, weighted by their effort. The fit is the rate with no effort deviation."
            )
            found[-1] = Section(found[-1].title, [about, *found[-1].blocks])
        return found + sections(self.plot, set(self._makers()))
