"""The plots of a spatial fit."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from bayes_shark.errors import InputError
from bayes_shark.models.age_structured import drawing
from bayes_shark.models.assessment.plots import AssessmentPlots
from bayes_shark.models.spatial.tables import REGIONAL
from bayes_shark.report import spatial
from bayes_shark.report.style import Panels
from bayes_shark.validation import chosen

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Names = str | Sequence[str] | None


class SpatialPlots(AssessmentPlots):
    """The plots of a spatial assessment, as in ``fit.plot.regions()``.

    Each reads one of the fit's tables. A figure shows at most 32 fleets; name others to see them.
    """

    def _rows(self, name: str, lacking: str, fleets: Names = None) -> pd.DataFrame:
        if name not in self._fit._makers():
            raise InputError(f"This model has no {lacking}, so there is nothing to plot.")
        table = self._fit.table(name)
        if fleets is None:
            return table
        return table[table["fleet"].isin(chosen("fleet", fleets, list(table["fleet"].unique())))]

    def regions(self, quantities: Names = None, ax: Panels = None) -> "Figure":
        """Each region's history, from the table ``regional_trajectories``.

        Parameters
        ----------
        quantities : str or list of str, optional
            Any of ``"biomass"``, ``"ssb"``, ``"recruits"`` and ``"f"``; by default all.
        """
        shown = {name: REGIONAL[name] for name in chosen("quantity", quantities, list(REGIONAL))}
        table = self._fit.table("regional_trajectories")
        return self._labelled(spatial.regions(table, shown, self._fit._glossary, ax))

    def movement(self, ax: Panels = None) -> "Figure":
        """The share that takes each route by season, from ``seasonal_movement``."""
        return self._labelled(spatial.movement(self._rows("seasonal_movement", "movement"), ax))

    def recruitment(self, ax: Panels = None) -> "Figure":
        """Recruits by year and about their curve, from ``recruitment`` and ``stock_recruit``."""
        table = self._fit.table
        return self._labelled(drawing.recruitment(table("recruitment"), table("stock_recruit"), ax))

    def yield_curve(self, ax: Panels = None) -> "Figure":
        """Equilibrium yield against F and against depletion, from the table ``yield_curve``."""
        return self._labelled(drawing.yield_curve(self._fit.table("yield_curve"), ax))

    def fishery_impact(self, ax: Panels = None) -> "Figure":
        """Spawning biomass with and without fishing, from the table ``fishery_impact``."""
        table = self._fit.table("fishery_impact")
        return self._labelled(drawing.fishery_impact(table, self._fit._glossary, ax))

    def impact(self, ax: "Axes | None" = None) -> "Axes":
        """What each group of fleets has removed, from the table ``impact_by_group``."""
        return self._labelled(spatial.impact(self._fit.table("impact_by_group"), ax))

    def growth(self, ax: "Axes | None" = None) -> "Axes":
        """The mean and the spread of length at age, from the table ``length_at_age``."""
        return self._labelled(spatial.growth(self._fit.table("length_at_age"), ax))

    def selectivity(self, ax: Panels = None) -> "Figure":
        """Each curve over its highest value, from the table ``selectivity_at_age``."""
        return self._labelled(spatial.selectivity(self._fit.table("selectivity_at_age"), ax))

    def catchability(self, fleets: Names = None, ax: Panels = None) -> "Figure":
        """Each fleet's catchability through time, from ``catchability_by_season``.

        Parameters
        ----------
        fleets : str or list of str, optional
            The fleets to show; by default all.
        """
        table = self._rows("catchability_by_season", "fishing", fleets)
        return self._labelled(spatial.catchability(table, ax))

    def effort_deviations(self, fleets: Names = None, ax: Panels = None) -> "Figure":
        """The effort deviations and their yearly means, from ``effort_deviations``.

        Parameters
        ----------
        fleets : str or list of str, optional
            The fleets to show; by default all.
        """
        table = self._rows("effort_deviations", "deviations from a known effort", fleets)
        return self._labelled(spatial.effort_deviations(table, ax))

    def catch_fits(self, fleets: Names = None, ax: Panels = None) -> "Figure":
        """Observed and fitted catches by season, from the table ``catch_fits``.

        Parameters
        ----------
        fleets : str or list of str, optional
            The fleets to show; by default all.
        """
        return self._labelled(spatial.catch_fits(self._rows("catch_fits", "fishing", fleets), ax))

    def lengths(self, fleets: Names = None, ax: Panels = None) -> "Figure":
        """Observed and fitted lengths over all years, from the table ``lengths_by_fleet``.

        Parameters
        ----------
        fleets : str or list of str, optional
            The fleets to show; by default all.
        """
        table = self._rows("lengths_by_fleet", "lengths", fleets)
        return self._labelled(spatial.sizes(table, "Length (cm)", ax))

    def weights(self, fleets: Names = None, ax: Panels = None) -> "Figure":
        """Observed and fitted weights over all years, from the table ``weights_by_fleet``.

        Parameters
        ----------
        fleets : str or list of str, optional
            The fleets to show; by default all.
        """
        table = self._rows("weights_by_fleet", "weights", fleets)
        return self._labelled(spatial.sizes(table, "Weight (kg)", ax))

    def mean_lengths(self, fleets: Names = None, ax: Panels = None) -> "Figure":
        """Each sample's mean length and its fit, from ``mean_lengths_by_season``.

        Parameters
        ----------
        fleets : str or list of str, optional
            The fleets to show; by default all.
        """
        table = self._rows("mean_lengths_by_season", "lengths", fleets)
        return self._labelled(spatial.mean_sizes(table, "Mean length (cm)", ax))

    def mean_weights(self, fleets: Names = None, ax: Panels = None) -> "Figure":
        """Each sample's mean weight and its fit, from ``mean_weights_by_season``.

        Parameters
        ----------
        fleets : str or list of str, optional
            The fleets to show; by default all.
        """
        table = self._rows("mean_weights_by_season", "weights", fleets)
        return self._labelled(spatial.mean_sizes(table, "Mean weight (kg)", ax))

    def tags(self, ax: Panels = None) -> "Figure":
        """Observed and expected tag returns by season, from the table ``tag_returns``."""
        return self._labelled(spatial.tags(self._rows("tag_returns", "tags"), ax))

    def tag_routes(self, ax: Panels = None) -> "Figure":
        """Tag returns by route and time at liberty, from the table ``tag_routes``."""
        table = self._rows("tag_routes", "tags that are followed before they are pooled")
        return self._labelled(spatial.tags_at_liberty(table, ax))
