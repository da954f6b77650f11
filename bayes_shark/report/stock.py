"""Plots of a stock's history and status."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayes_shark.report import style
from bayes_shark.report.glossary import Glossary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: Where each role's reference line goes.
LEVELS = {"b_bmsy": 1.0, "f_fmsy": 1.0, "deviation": 0.0}
MOST_FLEETS = 7
# Each quadrant's colour and corner. All are also named, so that colour is never the only cue.
QUADRANTS = {
    "green": (style.GREEN, 1, 0),
    "yellow": (style.YELLOW, 0, 0),
    "orange": (style.ORANGE, 1, 1),
    "red": (style.VERMILION, 0, 1),
}


def kobe_from(
    table: Callable[[str], pd.DataFrame],
    roles: Mapping[str, str],
    glossary: Glossary,
    ax: "Axes | None" = None,
) -> "Axes":
    """The Kobe plot from the tables of a fit or an ensemble, which ``table`` gives by name."""
    medians = table("trajectories").pivot(index="year", columns="quantity", values="median")
    b, f = roles["b_bmsy"], roles["f_fmsy"]
    labels = style.text(glossary.label(b)), style.text(glossary.label(f))
    path = medians[[b, f]].dropna().set_axis(["b_bmsy", "f_fmsy"], axis=1)
    return _kobe(path, table("kobe_draws"), table("status").iloc[-1], labels, ax)


def quadrant_percents(shares: pd.Series) -> dict[str, str]:
    """Each quadrant's share to 0.1%, with the largest remainders rounded up to make 100%."""
    exact = 1000 * shares[[*QUADRANTS]].to_numpy(float)
    tenths = exact.astype(int)
    tenths[np.argsort(tenths - exact, kind="stable")[: 1000 - tenths.sum()]] += 1
    ends = {0: "<0.1%", 1000: ">99.9%"}
    return {name: ends.get(n, f"{n / 10:.1f}%") for name, n in zip(QUADRANTS, tenths, strict=True)}


def _kobe(
    path: pd.DataFrame,
    draws: pd.DataFrame,
    shares: pd.Series,
    labels: tuple[str, str],
    ax: "Axes | None" = None,
) -> "Axes":
    ax = style.axes(ax, (6.6, 5.4))
    right, top = (
        max(2.0, 1.1 * path[name].max(), 1.05 * draws[name].quantile(0.99))
        for name in ("b_bmsy", "f_fmsy")
    )
    percents = quadrant_percents(shares)
    for name, (colour, high_b, high_f) in QUADRANTS.items():
        across, up = (1, right) if high_b else (0, 1), (1, top) if high_f else (0, 1)
        ax.fill_between(across, *up, color=colour, alpha=0.7 if name == "red" else 0.4, linewidth=0)
        ax.annotate(
            f"{name} {percents[name]}",
            (across[high_b], up[high_b or high_f]),  # The corner that a stock is least often in.
            (-4 if high_b else 4, -4 if high_b or high_f else 4),
            textcoords="offset points",
            ha="right" if high_b else "left",
            va="top" if high_b or high_f else "bottom",
            fontweight="bold",
        )
    ax.axvline(1, color=style.INK, linestyle="--", linewidth=0.8)
    style.reference(ax, 1)
    ax.plot(draws["b_bmsy"], draws["f_fmsy"], ".", color=style.BLUE, markersize=3, alpha=0.3)
    ax.plot(path["b_bmsy"], path["f_fmsy"], ".-", color=style.INK, linewidth=1, markersize=4)
    ends = [
        ax.plot(*path.iloc[at], marker, color="white", markeredgecolor=style.INK, markersize=10)[0]
        for at, marker in ((0, "s"), (-1, "o"))
    ]
    style.legend(
        ax, ends, path.index[[0, -1]], loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2
    )
    ax.set(xlim=(0, right), ylim=(0, top), xlabel=labels[0], ylabel=labels[1])
    return ax


def trajectories(
    table: pd.DataFrame,
    labels: Mapping[str, str],
    levels: Mapping[str, float],
    ax: style.Panels = None,
) -> "Figure":
    """A panel for each labelled quantity by year, with a line at any of ``levels``."""
    figure, panels = style.panels(len(labels), ax)
    for panel, (name, label) in zip(panels, labels.items(), strict=True):
        rows = table[table["quantity"] == name]
        style.band(panel, rows["year"], rows)
        finish_series(panel, label, levels.get(name))
    return figure


def finish_series(ax: "Axes", label: str, level: float | None) -> None:
    """Label a panel by year. Unless its reference line is zero, it starts from zero."""
    if level is not None:
        style.reference(ax, level)
    if level != 0:
        ax.set_ylim(0, 1.03 * ax.get_ylim()[1])
    ax.set_ylabel(style.wrapped(label, 28))
    style.year_axis(ax)
    style.amounts(ax.yaxis)


def catch(
    table: pd.DataFrame, msy: pd.Series, glossary: Glossary, ax: "Axes | None" = None
) -> "Axes":
    """Catch by fleet, stacked, against the median and interval of MSY."""
    ax = style.axes(ax, (9.0, 3.8))
    wide = table.pivot(index="year", columns="fleet", values="value").fillna(0)
    wide = wide[wide.sum().sort_values(ascending=False).index]
    if wide.shape[1] > MOST_FLEETS + 1:
        rest = wide.iloc[:, MOST_FLEETS:]
        others = rest.sum(axis=1).rename(f"{rest.shape[1]} other fleets")
        wide = pd.concat([wide.iloc[:, :MOST_FLEETS], others], axis=1)
    edges = np.append(wide.index, wide.index[-1] + 1) - 0.5
    tops = wide.cumsum(axis=1).to_numpy().T
    handles: list[style.Handle] = [
        ax.stairs(top, edges, baseline=top - own, fill=True, color=style.series(at)["color"])
        for at, (top, own) in enumerate(zip(tops, wide.to_numpy().T, strict=True))
    ]
    ax.axhspan(msy["lower"], msy["upper"], color=style.GREY, alpha=0.2, linewidth=0, zorder=0)
    handles.append(ax.axhline(msy["median"], color=style.INK, linestyle="--"))
    names = [*wide.columns, "MSY"]
    style.legend(ax, handles[::-1], names[::-1], loc="center left", bbox_to_anchor=(1, 0.5))
    finish_series(ax, glossary.label("catch"), None)
    ax.set_ylim(0, min(ax.get_ylim()[1], 1.5 * max(tops.max(), msy["median"])))
    return ax


def indices(table: pd.DataFrame, ax: style.Panels = None) -> "Figure":
    """A panel for each index: its observations, its fit, and the interval of a new observation."""
    groups = list(table.groupby("index", sort=False))
    figure, panels = style.panels(len(groups), ax)
    for panel, (name, rows) in zip(panels, groups, strict=True):
        years, outer = rows["year"], (rows["predictive_lower"], rows["predictive_upper"])
        if len(rows) == 1:
            panel.vlines(years, *outer, color=style.BLUE, alpha=0.3, linewidth=6)
            panel.set_xlim(years.iloc[0] - 2, years.iloc[0] + 2)
        panel.fill_between(years, *outer, color=style.BLUE, alpha=0.12, linewidth=0)
        style.band(panel, years, rows)
        panel.plot(years, rows["observed"], "o", color=style.INK, markersize=3.5)
        panel.set_title(style.wrapped(name), fontsize=9.5)
        finish_series(panel, "Index", None)
    return figure


def production(
    table: pd.DataFrame, path: pd.DataFrame, glossary: Glossary, ax: "Axes | None"
) -> "Axes":
    """Surplus production against depletion, with the ``path`` of the catches."""
    ax = style.axes(ax)
    curve = style.band(ax, table["depletion"], table)
    (taken,) = ax.plot(path["depletion"], path["catch"], ".-", color=style.INK, linewidth=0.7)
    (last,) = ax.plot(*path[["depletion", "catch"]].iloc[-1], "o", color=style.ORANGE, markersize=9)
    style.legend(ax, [curve, taken, last], ["surplus production", "catch", path.index[-1]])
    across, up = (style.text(glossary.label(name)) for name in ("depletion", "catch"))
    ax.set(xlabel=across, ylabel=up, xlim=(0, None), ylim=(0, None))
    style.amounts(ax.yaxis)
    return ax
