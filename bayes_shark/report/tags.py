"""Plots of movement, fishing mortality and tag recoveries."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from bayes_shark.report import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: Past this many regions, the cells of the movement matrix have no room for numbers.
_MOST_WRITTEN = 10


def movement(table: pd.DataFrame, regions: Sequence[str], ax: "Axes | None" = None) -> "Axes":
    """The movement matrix. Moves that are not allowed are blank, and those mostly prior starred."""
    side = float(np.clip(1.05 * len(regions), 3.2, 9))
    ax = style.axes(ax, (side + 2.2, side + 0.4))
    means = table.pivot(index="from", columns="to", values="mean").loc[[*regions], [*regions]]
    image = ax.imshow(means, cmap="Blues", vmin=0, vmax=1)
    for row in table.to_dict("records") if len(regions) <= _MOST_WRITTEN else ():
        digits = 3 if row["upper"] < 0.1 else 2
        label = f"{row['mean']:.{digits}f}{'*' * row['mostly_prior']}"
        label += f"\n{row['lower']:.{digits}f}–{row['upper']:.{digits}f}"
        colour = "white" if row["mean"] > 0.6 else style.INK
        x, y = regions.index(row["to"]), regions.index(row["from"])
        ax.text(x, y, label, ha="center", va="center", fontsize=8.5, color=colour)
    names = [style.short(name, 24) for name in regions]
    crowded = len(regions) > _MOST_WRITTEN or max(map(len, names)) > 10
    ax.set_xticks(range(len(names)), names, rotation=90 * crowded)
    ax.set_yticks(range(len(names)), names)
    ax.set(xlabel="To", ylabel="From")
    if table["mostly_prior"].any() and len(regions) <= _MOST_WRITTEN:
        ax.set_title("* mostly the prior", loc="right", fontsize=8.5)
    ax.figure.colorbar(image, ax=ax, label="Probability per year", shrink=0.8)
    return ax


def _yearly(
    table: pd.DataFrame, by: str, label: str, ax: style.Panels
) -> Iterator[tuple["Axes", pd.DataFrame]]:
    """A panel and its rows for each name. Years without a row are left as gaps."""
    groups = list(table.groupby(by, sort=False))
    many = len(groups) > 9
    _, panels = style.panels(len(groups), ax, columns=3 + many, height=1.7 if many else 2.6)
    years = np.arange(table["year"].min(), table["year"].max() + 1)
    for panel, (name, rows) in zip(panels, groups, strict=True):
        yield panel, rows.set_index("year").reindex(years)
        panel.set_title(style.wrapped(name, 26 if many else 34), fontsize=9.5)
        panel.set(xlim=(years[0] - 0.5, years[-1] + 0.5), ylim=(0, None))
        place = panel.get_subplotspec()
        if place is None or place.is_first_col():
            panel.set_ylabel(label)
        style.year_axis(panel)


def mortality(
    table: pd.DataFrame, reference: float | None, few: int, ax: style.Panels = None
) -> "Figure":
    """F by region, against the reference point. Years with under ``few`` tags are grey."""
    for panel, rows in _yearly(table, "region", "F (per year)", ax):
        for year in rows.index[rows["tags_at_liberty"] < few]:
            panel.axvspan(year - 0.5, year + 0.5, color="#E6E6E6", linewidth=0, zorder=0)
        style.band(panel, rows.index, rows)
        if reference is not None:
            style.reference(panel, reference)
    return cast("Figure", panel.figure)


def survival(table: pd.DataFrame, ax: style.Panels = None) -> "Figure":
    """Each region's yearly survival."""
    for panel, rows in _yearly(table, "region", "Survival (per year)", ax):
        style.band(panel, rows.index, rows)
        panel.set_ylim(top=1)
    return cast("Figure", panel.figure)


def fisheries(table: pd.DataFrame, ax: style.Panels = None) -> "Figure":
    """Each fishery's F by year."""
    for panel, rows in _yearly(table, "fishery", "F (per year)", ax):
        style.band(panel, rows.index, rows, linewidth=1.2)
    return cast("Figure", panel.figure)


def recoveries(table: pd.DataFrame, by: str, ax: style.Panels = None) -> "Figure":
    """Observed and expected recoveries by year, with a panel for each value of ``by``."""
    for panel, rows in _yearly(table, by, "Recoveries", ax):
        style.band(panel, rows.index, rows.assign(median=rows["expected"]), linewidth=1.2)
        panel.plot(rows.index, rows["observed"], "o", color=style.INK, markersize=2, clip_on=False)
        panel.set_ylim(top=max(panel.get_ylim()[1], 1))
    return cast("Figure", panel.figure)


def liberty(table: pd.DataFrame, ax: "Axes | None" = None) -> "Axes":
    """On a log scale above one recovery, where steady mortality is a straight line."""
    from matplotlib.ticker import LogLocator

    ax = style.axes(ax)
    years, fitted = table["years_at_liberty"], table["fitted"]
    shown = {"expected, with 95% predictive interval": None, "observed": fitted}
    handles = [style.band(ax, years, table.assign(median=table["expected"]))]
    if not fitted.all():
        shown["observed while mixing, not fitted"] = ~fitted
    for rows, face in zip(list(shown.values())[1:], (style.INK, "white"), strict=False):
        marks: dict[str, Any] = {
            "color": style.INK,
            "markerfacecolor": face,
            "markersize": 4,
            "clip_on": False,
        }
        handles += ax.plot(years[rows], table.loc[rows, "observed"], "o", **marks)
    if table[["observed", "lower"]].min(axis=None) < 1:
        ax.set_yscale("symlog", linthresh=1, linscale=0.4)
        ax.set_ylim(0, 1.5 * table[["observed", "upper"]].max(axis=None) + 1)
    else:
        ax.set_yscale("log")
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.minorticks_off()
    style.amounts(ax.yaxis)
    style.year_axis(ax)
    ax.set(xlabel="Years after the year of release", ylabel="Recoveries")
    style.legend(ax, handles, list(shown))
    return ax
