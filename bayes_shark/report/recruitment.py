"""Plots of stock-recruit curves and of equilibrium yield."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayes_shark.report import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def relative_curves(table: pd.DataFrame, ax: "Axes | None" = None) -> "Axes":
    """The Beverton-Holt and low-fecundity curves, both relative to the unfished stock."""
    ax = style.axes(ax)
    looks = ((style.BLUE, "-"), (style.ORANGE, "--"))
    lines = [
        style.band(ax, rows["depletion"], rows, colour, linestyle=dash)
        for (_, rows), (colour, dash) in zip(table.groupby("quantity"), looks, strict=True)
    ]
    ax.axvline(0.2, color=style.GREY, linestyle=":", linewidth=0.8)
    ax.set(xlabel="Spawners / unfished", ylabel="Recruits / unfished", xlim=(0, 1), ylim=(0, None))
    style.legend(ax, lines, ["Beverton-Holt", "low-fecundity"], loc="lower right")
    return ax


def curve(
    table: pd.DataFrame,
    pairs: pd.DataFrame | None,
    slopes: Sequence[float],
    ax: "Axes | None" = None,
) -> "Axes":
    """Recruits against spawners, with the observations and straight lines of given slopes."""
    ax = style.axes(ax)
    shown: dict[str, style.Handle] = {"curve": style.band(ax, table["spawners"], table)}
    top = table["upper"].max()
    if pairs is not None:
        shown["observed"] = ax.scatter(pairs["spawners"], pairs["recruits"], 14, color=style.INK)
        top = max(top, pairs["recruits"].max())
    for slope in slopes:
        look: dict[str, Any] = {"color": style.VERMILION, "linestyle": "--", "linewidth": 1}
        shown["range of the slope from life history"] = ax.axline((0, 0), slope=slope, **look)
    ax.set(xlabel="Spawners", ylabel="Recruits")
    ax.set(xlim=(0, table["spawners"].max()), ylim=(0, 1.05 * top))
    style.amounts(ax.xaxis)
    style.amounts(ax.yaxis)
    place = {"loc": "lower left", "bbox_to_anchor": (0, 1), "ncols": 3}
    style.legend(ax, list(shown.values()), list(shown), **place)
    return ax


def residuals(pairs: pd.DataFrame, ax: "Axes | None" = None) -> "Axes":
    """Log residuals against the spawners' year, or against spawners if there are no years."""
    ax, by = style.axes(ax, (7.0, 3.0)), "year" if "year" in pairs else "spawners"
    groups = list(pairs.groupby("series", sort=False))
    marks = [
        ax.scatter(rows[by], rows["residual"], 16, color=style.series(at)["color"])
        for at, (_, rows) in enumerate(groups)
    ]
    style.reference(ax, 0)
    ax.set(xlabel=by.capitalize(), ylabel="ln(observed / curve)")
    if by == "year":
        style.year_axis(ax)
    if len(groups) > 1:
        style.legend(ax, marks, [name for name, _ in groups])
    return ax


def against_f(
    table: pd.DataFrame, labels: Mapping[str, str], multiplier: bool, ax: style.Panels = None
) -> "Figure":
    """A panel for each labelled quantity, against F or against the multiple of current F."""
    figure, panels = style.panels(len(labels), ax, height=3.2)
    for panel, (name, label) in zip(panels, labels.items(), strict=True):
        rows = table[table["quantity"] == name]
        style.band(panel, rows["f_multiplier"], rows)
        if multiplier:
            panel.axvline(1, color=style.INK, linestyle="--", linewidth=0.8)
        across = "Multiple of current F" if multiplier else "F on fully selected ages"
        panel.set(xlabel=across, ylabel=label, xlim=(0, None), ylim=(0, None))
        style.amounts(panel.yaxis)
    return figure
