"""The plots of a model of biomass dynamics."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from bayes_shark.errors import InputError
from bayes_shark.models.plots import Plots
from bayes_shark.report import stock
from bayes_shark.report.style import Panels
from bayes_shark.validation import chosen

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class AssessmentPlots(Plots):
    def kobe(self, ax: "Axes | None" = None) -> "Axes":
        """The Kobe plot, from the tables ``trajectories``, ``kobe_draws``, ``status``."""
        fit = self._fit
        return self._labelled(stock.kobe_from(fit.table, fit._roles, fit._glossary, ax))

    def trajectories(
        self, quantities: str | Sequence[str] | None = None, ax: Panels = None
    ) -> "Figure":
        """Medians and 95% intervals by year, from the table ``trajectories``.

        Parameters
        ----------
        quantities : str or list of str, optional
            Those to show, by their names in that table; by default all.
        """
        fit = self._fit
        names = chosen("quantity", quantities, fit._series_names())
        labels = {name: fit._glossary.label(name) for name in names}
        levels = {fit._roles[role]: level for role, level in stock.LEVELS.items()}
        return self._labelled(stock.trajectories(fit.trajectories(), labels, levels, ax))

    def catch(self, ax: "Axes | None" = None) -> "Axes":
        """Catch by fleet against MSY, from the tables ``catch_by_fleet`` and ``summary``."""
        fit = self._fit
        msy = fit.table("summary").set_index("quantity").loc["msy"]
        return self._labelled(stock.catch(fit.table("catch_by_fleet"), msy, fit._glossary, ax))

    def indices(self, ax: Panels = None) -> "Figure":
        """Observed and fitted indices, from the table ``index_fits``."""
        return self._labelled(stock.indices(self._index_table("index_fits"), ax))

    def _index_table(self, name: str) -> pd.DataFrame:
        if not self._fit.model.stock.indices:
            raise InputError("This fit has no index to plot.")
        return self._fit.table(name)
