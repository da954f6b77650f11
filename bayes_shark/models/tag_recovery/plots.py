"""The plots of a tag fit."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from bayes_shark.errors import InputError, unknown_name
from bayes_shark.models.plots import Plots
from bayes_shark.models.tag_recovery.checks import FEW_TAGS
from bayes_shark.report import style, tags
from bayes_shark.report.style import Panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

type Names = str | Sequence[str] | None


def _chosen(table: pd.DataFrame, column: str, names: Names, order: Sequence[str]) -> pd.DataFrame:
    """The rows of the named panels, in that order."""
    known = [name for name in order if name in set(table[column])]
    wanted = [names] if isinstance(names, str) else list(names or known)
    if faults := [unknown_name(column, name, known) for name in wanted if name not in known]:
        raise InputError(*faults)
    if len(wanted) > style.MOST_PANELS:
        raise InputError(f"A plot holds {style.MOST_PANELS} panels. Name the ones that you want.")
    return pd.concat(table[table[column] == name] for name in wanted)


class TagPlots(Plots):
    def movement(self, ax: "Axes | None" = None) -> "Axes":
        """The yearly movement matrix, from the table ``movement``."""
        table, regions = self._fit.table("movement"), self._fit.model.data.regions
        return self._labelled(tags.movement(table, regions, ax))

    def fishing_mortality(self, regions: Names = None, ax: Panels = None) -> "Figure":
        """Each region's F by year, from the table ``fishing_mortality``.

        Parameters
        ----------
        regions : str or list of str, optional
            Those to show; by default all.
        """
        model = self._fit.model
        table = _chosen(self._fit.table("fishing_mortality"), "region", regions, model.data.regions)
        return self._labelled(tags.mortality(table, model.f_reference, FEW_TAGS, ax))

    def survival(self, regions: Names = None, ax: Panels = None) -> "Figure":
        """Each region's yearly survival, from the table ``survival``.

        Parameters
        ----------
        regions : str or list of str, optional
            Those to show; by default all.
        """
        table = _chosen(
            self._fit.table("survival"), "region", regions, self._fit.model.data.regions
        )
        return self._labelled(tags.survival(table, ax))

    def fisheries(self, fisheries: Names = None, ax: Panels = None) -> "Figure":
        """Each fishery's F by year, from the table ``fishery_mortality``.

        Parameters
        ----------
        fisheries : str or list of str, optional
            Those to show; by default all.
        """
        table, order = self._fit.table("fishery_mortality"), self._fit.model._layout.fisheries
        return self._labelled(tags.fisheries(_chosen(table, "fishery", fisheries, order), ax))

    def recoveries(self, names: Names = None, ax: Panels = None) -> "Figure":
        """Observed and predicted recoveries, from the table ``recoveries_by_year``.

        There is a panel for each fishery, or each region if the fisheries are not known.

        Parameters
        ----------
        names : str or list of str, optional
            Those to show; by default all.
        """
        layout = self._fit.model._layout
        table = _chosen(self._fit.table("recoveries_by_year"), layout.by, names, layout.strata)
        return self._labelled(tags.recoveries(table, layout.by, ax))

    def time_at_liberty(self, ax: "Axes | None" = None) -> "Axes":
        """Observed and predicted recoveries, from the table ``recoveries_by_liberty``."""
        if not self._fit.model.data.by_group:
            raise InputError("These recoveries are totals, which have no time at liberty to plot.")
        return self._labelled(tags.liberty(self._fit.table("recoveries_by_liberty"), ax))
