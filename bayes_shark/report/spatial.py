"""The plots of a spatial assessment, each from its table."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayes_shark.report import style
from bayes_shark.report.glossary import Glossary
from bayes_shark.report.stock import MOST_FLEETS, finish_series

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

type Grid = tuple[Figure, list[tuple[Axes, pd.DataFrame]]]

#: The most regions in a figure that has a column for each.
_MOST_COLUMNS = 6
_MOST_PANELS = 32


def _grid(table: pd.DataFrame, by: str, label: str, ax: style.Panels) -> Grid:
    """A titled panel for each name in the column ``by``, with ``label`` on those at the left."""
    groups = list(table.groupby(by, sort=False))
    shown, many = groups[:_MOST_PANELS], len(groups) > 9
    figure, axes = style.panels(len(shown), ax, columns=3 + many, height=1.8 if many else 2.4)
    for panel, (name, _) in zip(axes, shown, strict=True):
        panel.set_title(style.wrapped(name, 26), fontsize=9.5)
        place = panel.get_subplotspec()
        if place is None or place.is_first_col():
            panel.set_ylabel(style.wrapped(label, 24))
    if len(groups) > len(shown):
        figure.suptitle(f"The first {len(shown)} of {len(groups)}; the table has all", fontsize=9)
    return figure, [(panel, rows) for panel, (_, rows) in zip(axes, shown, strict=True)]


def _by_time(table: pd.DataFrame, by: str, label: str, ax: style.Panels) -> Grid:
    """Panels that share the span of the column ``time``."""
    figure, panels = _grid(table, by, label, ax)
    for panel, _ in panels:
        panel.set_xlim(np.floor(table["time"].min()), np.floor(table["time"].max()) + 1)
        style.year_axis(panel)
    return figure, panels


def _from_zero(ax: "Axes") -> None:
    ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
    style.amounts(ax.yaxis)


def _with_gaps(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows, with a blank one wherever over two years pass, so that a line breaks there."""
    blanks = rows.loc[rows["time"].diff(-1) < -2, ["time"]] + 0.5
    return pd.concat([rows, blanks]).sort_values("time")


def regions(
    table: pd.DataFrame, unfished: Mapping[str, str | None], glossary: Glossary, ax: style.Panels
) -> "Figure":
    """A row for each quantity, beside its course with no fishing, and a column for each region."""
    names = list(table["region"].unique())
    columns = min(len(names), _MOST_COLUMNS)
    count = columns * len(unfished)
    figure, axes = style.panels(count, ax, columns=columns, height=2.1)
    panels, handles = iter(axes), {}
    for row, (quantity, other) in enumerate(unfished.items()):
        own = table[table["quantity"].isin([quantity, other])]
        for column, region in enumerate(names[:columns]):
            panel, here = next(panels), own[own["region"] == region]
            rows = here[here["quantity"] == quantity]
            handles["As fished"] = style.band(panel, rows["year"], rows)
            if other:
                rows = here[here["quantity"] == other]
                line = style.band(panel, rows["year"], rows, style.GREEN, linestyle="--")
                handles["No fishing"] = line
            panel.set_ylim(0, own["upper"].max() or 1)
            finish_series(panel, "", None)
            if not column:
                panel.set_ylabel(style.wrapped(glossary.label(quantity), 22))
            if not row:
                panel.set_title(style.wrapped(region, 26), fontsize=10)
    if len(names) > columns:
        figure.suptitle(f"The first {columns} of {len(names)}; the table has all", fontsize=9)
    if len(handles) > 1:
        style.shared_legend(figure, axes, handles, own=ax is None)
    return figure


def movement(table: pd.DataFrame, ax: style.Panels) -> "Figure":
    """The share that takes each route, by season."""
    routes = table.assign(route=table["from"] + " to " + table["to"])
    figure, panels = _grid(routes, "route", "Share that moves", ax)
    for panel, rows in panels:
        panel.vlines(rows["season"], rows["lower"], rows["upper"], color=style.BLUE)
        panel.plot(rows["season"], rows["median"], "o", color=style.BLUE)
        panel.set(xlabel="Season", xticks=rows["season"], xlim=(0.5, rows["season"].max() + 0.5))
        panel.set_ylim(0, 1.05 * table["upper"].max() or 1)
    return figure


def selectivity(table: pd.DataFrame, ax: style.Panels) -> "Figure":
    """Each curve by age."""
    figure, panels = _grid(table, "curve", "Selectivity", ax)
    for panel, rows in panels:
        style.band(panel, rows["age_class"], rows)
        panel.set(xlabel="Age class", ylim=(0, 1.05))
        style.year_axis(panel)
    return figure


def growth(table: pd.DataFrame, ax: "Axes | None") -> "Axes":
    """Mean length at age, and the spread of single fish about it."""
    ax, ages = style.axes(ax, (7.0, 3.4)), table["age_class"]
    ends = (table["median"] + side * 2 * table["length_sd_at_age"] for side in (-1, 1))
    spread = ax.fill_between(ages, *ends, color=style.GREY, alpha=0.2, linewidth=0)
    mean = style.band(ax, ages, table)
    style.legend(ax, [mean, spread], ["Mean", "Single fish, within 2 SD"], loc="lower right")
    ax.set(xlabel="Age class", ylabel="Length (cm)", ylim=(0, None))
    style.year_axis(ax)
    return ax


def catchability(table: pd.DataFrame, ax: style.Panels) -> "Figure":
    """Each fleet's catchability through time."""
    figure, panels = _by_time(table, "fleet", "Catchability", ax)
    for panel, own in panels:
        rows = _with_gaps(own)
        style.band(panel, rows["time"], rows, linewidth=0.8, marker=".", markersize=1.5)
        _from_zero(panel)
    return figure


def effort_deviations(table: pd.DataFrame, ax: style.Panels) -> "Figure":
    """The deviations of the records with known effort, and their mean in each year."""
    figure, panels = _by_time(table, "fleet", "Log effort deviation", ax)
    for panel, rows in panels:
        panel.vlines(rows["time"], rows["lower"], rows["upper"], color=style.SKY, linewidth=0.5)
        panel.plot(rows["time"], rows["median"], ".", color=style.BLUE, markersize=3)
        yearly = _with_gaps(rows.groupby("year")[["time", "median"]].mean())
        panel.plot(yearly["time"], yearly["median"], color=style.INK, linewidth=1.2)
        style.reference(panel, 0)
    return figure


def _observed(ax: "Axes", x: pd.Series, rows: pd.DataFrame) -> None:
    style.band(ax, x, rows, linewidth=1, marker="_", markersize=3)
    ax.plot(x, rows["observed"], "o", color=style.INK, markersize=2, clip_on=False)


def catch_fits(table: pd.DataFrame, ax: style.Panels) -> "Figure":
    """Each fleet's observed and fitted catch, in its own unit."""
    named = table.assign(fleet=table["fleet"] + " (" + table["unit"] + ")")
    figure, panels = _by_time(named, "fleet", "Catch", ax)
    for panel, own in panels:
        rows = _with_gaps(own)
        _observed(panel, rows["time"], rows)
        _from_zero(panel)
    return figure


def sizes(table: pd.DataFrame, label: str, ax: style.Panels) -> "Figure":
    """Observed and fitted proportions by size, over all years."""
    figure, panels = _grid(table, "fleet", "Proportion", ax)
    for panel, rows in panels:
        lower = rows["bin"].to_numpy()
        edges = np.append(lower, 2 * lower[-1] - lower[-2])
        panel.stairs(rows["observed"], edges, fill=True, color=style.GREY, alpha=0.45)
        style.band(panel, (edges[1:] + edges[:-1]) / 2, rows)
        panel.set(xlabel=label, ylim=(0, None))
    return figure


def mean_sizes(table: pd.DataFrame, label: str, ax: style.Panels) -> "Figure":
    """Each sample's mean within two standard errors, and the fit."""
    figure, panels = _by_time(table, "fleet", label, ax)
    for panel, own in panels:
        rows = _with_gaps(own)
        ends = (rows["observed"] + side * 2 * rows["se"] for side in (-1, 1))
        panel.vlines(rows["time"], *ends, color=style.GREY, linewidth=0.5)
        _observed(panel, rows["time"], rows)
    return figure


def tags(table: pd.DataFrame, ax: style.Panels) -> "Figure":
    """Observed and expected returns through time, by set of fleets."""
    figure, panels = _by_time(table, "fleet_set", "Tags returned", ax)
    for panel, own in panels:
        rows = _with_gaps(own)
        _observed(panel, rows["time"], rows.assign(median=rows["expected"]))
        _from_zero(panel)
    return figure


def tags_at_liberty(table: pd.DataFrame, ax: style.Panels) -> "Figure":
    """Observed and expected returns by time at liberty, for each region of release and return."""
    routes = table.assign(route=table["from"] + " to " + table["to"])
    figure, panels = _grid(routes, "route", "Tags returned", ax)
    for panel, rows in panels:
        _observed(panel, rows["seasons_at_liberty"], rows.assign(median=rows["expected"]))
        panel.set_xlabel("Seasons at liberty")
        style.year_axis(panel)
        _from_zero(panel)
    return figure


def impact(table: pd.DataFrame, ax: "Axes | None") -> "Axes":
    """What each group of fleets has removed; the largest, if there are many."""
    ax, handles = style.axes(ax, (9.0, 3.8)), {}
    order = table.groupby("group")["median"].max().sort_values(ascending=False).index
    for at, name in enumerate(order[: MOST_FLEETS + 1]):
        rows = table[table["group"] == name]
        handles[name] = style.band(ax, rows["year"], rows, style.series(at)["color"])
    if len(order) > len(handles):
        ax.set_title(f"The largest {len(handles)} of {len(order)}; the table has all", fontsize=9)
    style.side_legend(ax, handles)
    finish_series(ax, "Share of spawning biomass removed", None)
    return ax
