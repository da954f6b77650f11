"""Plots of elasticities, harvest and the risk of decline."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayes_shark.report import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def elasticities(table: pd.DataFrame, ax: "Axes | None" = None) -> "Axes":
    """Bars of each stage's median elasticity, with its interval."""
    ax, bars = style.axes(ax), []
    for rate, shift, colour in (("fertility", -0.2, style.ORANGE), ("survival", 0.2, style.BLUE)):
        rows = table[table["quantity"] == f"{rate}_elasticity"]
        places = np.arange(len(rows))
        bars.append(ax.bar(places + shift, rows["median"], 0.38, color=colour))
        ax.vlines(places + shift, rows["lower"], rows["upper"], color=style.INK, linewidth=1)
    ax.set_xticks(places, list(rows["stage"]))
    ax.set(xlabel="Ages", ylabel="Elasticity of λ")
    style.legend(ax, bars, ["fertility", "survival"])
    return ax


def harvest(surface: pd.DataFrame, stationary: pd.DataFrame, ax: "Axes | None" = None) -> "Axes":
    """Lines of equal mean λ, under the band of the stationary harvest."""
    ax = style.axes(ax)
    grid = surface.pivot(index="harvest_rate", columns="first_age", values="mean")
    if min(grid.shape) > 1:
        lines = ax.contour(grid.columns, grid.index, grid, colors=style.GREY, linewidths=0.8)
        ax.clabel(lines, fmt="λ = %g", fontsize=8)
    line = style.band(ax, stationary["first_age"], stationary, marker="o", markersize=4)
    ax.set(xlabel="Age at first capture", ylabel="Harvest rate", ylim=(0, None))
    style.year_axis(ax)
    style.legend(ax, [line], ["stationary harvest"], loc="upper left")
    return ax


def risk(table: pd.DataFrame, ax: style.Panels = None) -> "Figure":
    """Risk against the harvest of juveniles: a line per adult harvest, a panel per start."""
    groups = list(table.groupby("initial_depletion", sort=False))
    figure, panels = style.panels(len(groups), ax, height=3.0)
    for panel, (level, rows) in zip(panels, groups, strict=True):
        cells = rows.pivot(index="juvenile_harvest", columns="adult_harvest", values="risk")
        lines = [
            panel.plot(cells.index, cells[rate], marker="o", markersize=3, **style.series(at))[0]
            for at, rate in enumerate(cells)
        ]
        panel.set(xlabel="Harvest rate on juveniles", ylabel="Risk", ylim=(-0.03, 1.03))
        panel.set_title(f"From {level:g} of unfished", fontsize=10)
    labels = [f"adults {rate:g}" for rate in cells]
    style.legend(panels[-1], lines, labels, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure
