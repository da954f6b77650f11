"""Plots of screenings and studies."""

from collections.abc import Collection
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_shark.report import style
from bayes_shark.report.glossary import Glossary
from bayes_shark.report.stock import QUADRANTS, finish_series

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_BARS = 30
_MOST_NAMED = 16


def _rows(ax: "Axes", names: Collection[str]) -> None:
    """Name the rows of a bar chart, the first at the top."""
    ax.set_yticks(range(len(names)), [style.short(name, 44) for name in names])
    ax.set_ylim(max(len(names), 1) - 0.4, -0.6)


def ranking(
    table: pd.DataFrame, threshold: float, glossary: Glossary, ax: "Axes | None" = None
) -> "Axes":
    """Each prior's sensitivity as a bar, against the ``threshold``."""
    table = table.head(MOST_BARS)
    ax, values = style.axes(ax, (7.0, 0.9 + 0.26 * len(table))), table["sensitivity"]
    colours = [style.GREY if name.startswith("(") else style.BLUE for name in table.index]
    ax.barh(range(len(table)), values.fillna(0), color=colours)
    for at in np.flatnonzero(values.isna()).tolist():
        ax.text(0, at, " not measurable", va="center", fontsize=8)
    ax.axvline(threshold, color=style.INK, linestyle="--", linewidth=0.8)
    ax.set(xlabel="Sensitivity to power-scaling", xlim=(0, None))
    _rows(ax, [glossary.label(name, unit=False) for name in table.index])
    return ax


def paths(table: pd.DataFrame, base: str, ax: style.Panels = None) -> "Figure":
    """Every run's medians, over the base run's interval."""
    groups = list(table.groupby("label", sort=False))
    figure, panels = style.panels(len(groups), ax)
    order = [name for name in table["scenario"].unique() if name != base]
    named, handles = len(order) <= _MOST_NAMED, {}
    for panel, (label, series) in zip(panels, groups, strict=True):
        for name, rows in series.groupby("scenario", sort=False):
            converged, years = rows["converged"].all(), rows["year"]
            # A year without a value is a gap in the line.
            rows = rows.set_index("year").reindex(range(years.min(), years.max() + 1))
            rows = rows.reset_index()
            if name == base:
                line = style.band(panel, rows["year"], rows, style.INK, linewidth=2, zorder=3)
            else:
                faint = {"color": style.BLUE, "alpha": max(0.06, 8 / len(order))}
                look: dict[str, Any] = style.series(order.index(name)) if named else faint
                look |= {} if converged else {"linestyle": ":", "alpha": 0.8}
                look |= {} if converged or named else {"color": style.VERMILION}
                (line,) = panel.plot(rows["year"], rows["median"], linewidth=1.1, **look)
            shown = name if named or name == base else "other runs"
            handles[shown if converged else f"{shown} (not converged)"] = line
        level = series["level"].iloc[0]
        finish_series(panel, str(label), None if pd.isna(level) else level)
    style.shared_legend(figure, panels, handles, own=ax is None)
    return figure


def tornado(table: pd.DataFrame, glossary: Glossary, ax: "Axes | None" = None) -> "Axes":
    """For one quantity, how far each factor moves it from its reference, the widest on top."""
    spans = table.groupby("factor", sort=False).agg(
        low=("median", "min"), high=("median", "max"), reference=("reference", "first")
    )
    spans["low"], spans["high"] = spans.min(axis=1), spans.max(axis=1)
    spans = spans.loc[(spans["low"] - spans["high"]).sort_values().index].head(MOST_BARS)
    ax, at = style.axes(ax, (8.0, 1.1 + 0.32 * len(spans))), np.arange(len(spans))
    for reach, colour in (("low", style.VERMILION), ("high", style.BLUE)):
        ax.barh(at, spans[reach] - spans["reference"], 0.6, spans["reference"], color=colour)
    ax.vlines(spans["reference"], at - 0.5, at + 0.5, color=style.INK, linewidth=1)
    for row, factor in enumerate(spans.index):
        levels = table[(table["factor"] == factor) & (table["level"] != "")].sort_values("median")
        for end, side, gap in ((0, "right", -3), (-1, "left", 3)) if len(levels) > 1 else ():
            place = spans.iloc[row]["high" if end else "low"], row
            offset: dict[str, Any] = {"xytext": (gap, 0), "textcoords": "offset points"}
            words = style.short(levels["level"].iloc[end], 22)
            ax.annotate(words, place, ha=side, va="center", fontsize=8, **offset)
    ax.use_sticky_edges = False
    ax.margins(x=0.35 if (table["level"] != "").any() else 0.05)
    ax.set_xlabel(style.text(f"{glossary.label(table['quantity'].iloc[0])}, median"))
    style.amounts(ax.xaxis)
    _rows(ax, spans.index)
    return ax


def kobe_shares(table: pd.DataFrame, ax: "Axes | None" = None) -> "Axes":
    """A bar for each scenario or level, divided among the Kobe quadrants."""
    ax, left = style.axes(ax, (8.0, 1.2 + 0.27 * len(table))), np.zeros(len(table))
    handles = {}
    for (name, (colour, *_)), hatch in zip(QUADRANTS.items(), ("", "..", "//", "xx"), strict=True):
        shares = table[name].fillna(0).to_numpy()
        look: dict[str, Any] = {"color": colour, "hatch": hatch, "edgecolor": "white"}
        handles[name] = ax.barh(range(len(table)), shares, left=left, linewidth=0, **look)
        left = left + shares
    pairs = zip(table["factor"], table["level"], strict=True)
    _rows(ax, [f"{factor}: {level}" if level else factor for factor, level in pairs])
    ax.set(xlim=(0, 1), xlabel="Probability of each Kobe quadrant in the last year")
    style.side_legend(ax, handles)
    return ax
