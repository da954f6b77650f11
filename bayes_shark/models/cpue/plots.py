"""The plots of a standardisation."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd

from bayes_shark.errors import InputError, unknown_name
from bayes_shark.models.plots import Plots
from bayes_shark.report import cpue
from bayes_shark.report.style import Panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Terms = str | Sequence[str] | None


class CpuePlots(Plots):
    def index(self, ax: "Axes | None" = None) -> "Axes":
        """The index and its 95% interval beside the nominal rate, from the table ``years``."""
        return self._labelled(cpue.index(self._fit.table("years"), ax))

    def residuals(self, ax: Panels = None) -> "Figure":
        """Quantile residuals against the normal, the expected catch and year."""
        return self._labelled(cpue.residuals(self._fit.table("residuals"), ax))

    def zeros(self, ax: "Axes | None" = None) -> "Axes":
        """The predicted against the observed share of empty sets, from the table ``zeros``."""
        return self._labelled(cpue.zeros(self._fit.table("zeros"), ax))

    def effects(self, terms: Terms = None, ax: Panels = None) -> "Figure":
        """What each term does to the catch rate, from the table ``effects``.

        Parameters
        ----------
        terms : str or list of str, optional
            The terms of the formula to show; by default all.
        """
        return self._labelled(cpue.effects(self._by_term("effects", terms), ax))

    def influence(self, terms: Terms = None, ax: Panels = None) -> "Figure":
        """How each term moved the nominal rate away from the index, from ``influence``.

        Parameters
        ----------
        terms : str or list of str, optional
            The terms of the formula to show; by default all.
        """
        return self._labelled(cpue.influence(self._by_term("influence", terms), ax))

    def habitat(self, ax: Panels = None) -> "Figure":
        """Preferences for temperature and oxygen, from the table ``habitat``."""
        return self._labelled(cpue.habitat(self._optional("habitat"), ax))

    def reporting_filter(self, ax: Panels = None) -> "Figure":
        """Sets and nominal rates before and after the filter, from ``reporting_filter``."""
        return self._labelled(cpue.reporting_filter(self._optional("reporting_filter"), ax))

    def _optional(self, name: str) -> pd.DataFrame:
        if getattr(self._fit.model, name) is None:
            raise InputError(f"This model has no `{name}` option, so there is nothing to plot.")
        return self._fit.table(name)

    def _by_term(self, name: str, terms: Terms) -> pd.DataFrame:
        table = self._fit.table(name)
        if not len(table):
            raise InputError(f"The formula has no term but year, so there is no plot of {name}.")
        known = list(table["term"].unique())
        wanted = [terms] if isinstance(terms, str) else list(terms or known)
        if faults := [unknown_name("term", term, known) for term in wanted if term not in known]:
            raise InputError(*faults)
        return table[table["term"].isin(wanted)]
