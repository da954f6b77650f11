"""Plots of projections."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

from bayes_shark.report import style
from bayes_shark.report.stock import finish_series

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_BANDS = 3
#: F/Fmsy of a collapsing stock would flatten every other line.
_HIGHEST_RATIO = 4.0


def projections(
    table: pd.DataFrame,
    history: pd.DataFrame,
    labels: Mapping[str, str],
    levels: Mapping[str, float],
    ax: style.Panels = None,
) -> "Figure":
    """A panel for each labelled quantity: its ``history``, and then a line for each policy."""
    figure, panels = style.panels(len(labels), ax, height=3.0)
    handles, banded = {}, table["policy"].nunique() <= _MOST_BANDS
    for panel, (name, label) in zip(panels, labels.items(), strict=True):
        past = history[history["quantity"] == name]
        if len(past):
            style.band(panel, past["year"], past, style.INK)
        futures = table[table["quantity"] == name].groupby("policy", sort=False)
        for at, (policy, rows) in enumerate(futures):
            look, joined = style.series(at), pd.concat([past.tail(1), rows])
            if banded:
                style.band(panel, joined["year"], joined, look["color"], linewidth=0)
            (handles[policy],) = panel.plot(joined["year"], joined["median"], linewidth=1.4, **look)
        finish_series(panel, label, levels.get(name))
        if name in levels:
            top = max(_HIGHEST_RATIO, 1.1 * past["median"].max())
            panel.set_ylim(0, min(panel.get_ylim()[1], top))
    style.shared_legend(figure, panels, handles, own=ax is None)
    return figure
