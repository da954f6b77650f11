"""Plots of a standardised catch rate, its terms and its fit to the sets."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_shark.report import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_LEVELS_NAMED, _MOST_LINES_NAMED, _MOST_BANDS = 20, 8, 4
_LONGEST_LABEL = 60


def _short(label: object, most: int = _LONGEST_LABEL) -> str:
    return str(label) if len(str(label)) <= most else f"{str(label)[: most - 1]}…"


def _with_gaps(table: pd.DataFrame) -> pd.DataFrame:
    """Indexed by every year, so that no line crosses a year without sets."""
    return table.set_index("year").reindex(range(table["year"].min(), table["year"].max() + 1))


def _bars(
    ax: "Axes", x: ArrayLike, table: pd.DataFrame, colour: str = style.BLUE, size: float = 4
) -> style.Handle:
    ax.vlines(x, table["lower"], table["upper"], color=colour, linewidth=size / 4, alpha=0.6)
    return ax.plot(x, table["median"], "o", color=colour, markersize=size)[0]


def _ratio_axis(ax: "Axes", label: str) -> None:
    """A log scale about 1, with plain numbers."""
    from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

    style.reference(ax, 1)
    ax.set_yscale("log")
    low, high = ax.get_ylim()
    steps = (1, 1.5, 2, 3, 5, 7) if high / low < 10 else (1, 2, 5) if high / low < 300 else (1,)
    ax.yaxis.set_major_locator(MaxNLocator(5) if high / low < 3 else LogLocator(subs=steps))
    ax.yaxis.set_minor_locator(NullLocator())
    ax.yaxis.set_major_formatter("{x:g}")
    ax.set_ylabel(label)


def index(table: pd.DataFrame, ax: "Axes | None" = None) -> "Axes":
    """The standardised index with its interval, beside the nominal rate."""
    ax, years = style.axes(ax), table["year"]
    ax.vlines(years, table["lower"], table["upper"], color=style.BLUE, linewidth=3, alpha=0.3)
    lines = {
        "Standardised": ax.plot(years, table["value"], "o-", color=style.BLUE, markersize=4),
        "Nominal": ax.plot(years, table["nominal"], "x--", color=style.ORANGE, linewidth=1),
    }
    if len(empty := table[(table["sets"] > 0) & (table["positive_sets"] == 0)]):
        mark: dict[str, Any] = {"color": style.VERMILION, "markersize": 8, "clip_on": False}
        lines["Only zeros"] = ax.plot(empty["year"], empty["value"], "v", **mark)
    place: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": 3}
    style.legend(ax, [line for (line,) in lines.values()], list(lines), **place)
    ax.set(ylim=(0, None), xlabel="Year", ylabel="Catch rate, relative to its mean")
    style.year_axis(ax)
    return ax


def rivals(table: pd.DataFrame, ax: "Axes | None" = None) -> "Axes":
    """Each compared model's index."""
    models = {name: _with_gaps(rows) for name, rows in table.groupby("model", sort=False)}
    ax = style.axes(ax, (7.0, 3.8 + 0.2 * len(models)))
    lines = [
        ax.plot(rows["value"], marker=".", **style.series(at))[0]
        for at, rows in enumerate(models.values())
    ]
    labels = [_short(name, 100) for name in models]
    style.legend(ax, lines, labels, loc="lower left", bbox_to_anchor=(0, 1))
    ax.set(ylim=(0, None), xlabel="Year", ylabel="Index")
    style.year_axis(ax)
    return ax


def residuals(table: pd.DataFrame, ax: style.Panels = None) -> "Figure":
    """Quantile residuals against the normal, the expected catch and the year."""
    figure, (normal, expected, yearly) = style.panels(3, ax)
    dots: dict[str, Any] = {"color": style.BLUE, "markersize": 2, "linestyle": "", "marker": "."}
    normal.plot(table["normal_quantile"], table["residual"], **dots)
    normal.axline((0, 0), slope=1, color=style.INK, linestyle="--", linewidth=0.8)
    normal.set(xlabel="Normal quantile", ylabel="Quantile residual")
    expected.plot(table["expected"], table["residual"], alpha=0.3, **dots)
    bins = table.groupby(table["expected"].rank(method="first") * 10 // (len(table) + 1))
    expected.plot(bins["expected"].median(), bins["residual"].mean(), color=style.VERMILION)
    expected.set(xscale="log", xlabel="Expected catch (line: mean)")
    by_year = table.groupby("year")["residual"]
    shares = {"median": 0.5, "lower": 0.025, "upper": 0.975}
    spread = pd.DataFrame({name: by_year.quantile(share) for name, share in shares.items()})
    _bars(yearly, spread.index, spread, size=3)
    for level in (-1.96, 1.96):
        yearly.axhline(level, color=style.GREY, linestyle=":", linewidth=0.8)
    yearly.set_xlabel("Year (median and central 95%)")
    style.year_axis(yearly)
    for panel in (expected, yearly):
        style.reference(panel, 0)
    return figure


def zeros(table: pd.DataFrame, ax: "Axes | None" = None) -> "Axes":
    """The predicted against the observed share of empty sets."""
    ax, yearly, overall = style.axes(ax, (5.2, 4.6)), table.iloc[:-1], table.iloc[-1:]
    marks = [
        _bars(ax, yearly["observed"], yearly),
        _bars(ax, overall["observed"], overall, style.VERMILION, 8),
    ]
    middle = overall["observed"].iloc[0]
    ax.axline((middle, middle), slope=1, color=style.INK, linestyle="--", linewidth=0.8)
    style.legend(ax, marks, ["Each year", "All years"], loc="upper left")
    ax.set(xlabel="Observed share of zeros", ylabel="Predicted share of zeros")
    return ax


def effects(table: pd.DataFrame, ax: style.Panels = None) -> "Figure":
    """A panel for each term, with what it multiplies by."""
    terms = list(table.groupby(["part", "term"], sort=False))[: style.MOST_PANELS]
    figure, panels = style.panels(len(terms), ax, height=3.0)
    for panel, ((part, term), rows) in zip(panels, terms, strict=True):
        random = str(term).startswith("(")
        if rows["x"].notna().all():
            _curves(panel, rows)
        else:
            _levels(panel, rows, rank=random)
        panel.set_title(style.text(_short(term, 40)), fontsize=10)
        _ratio_axis(panel, "Odds of a catch ×" if part == "presence" else "Catch rate ×")
    return figure


def _curves(ax: "Axes", table: pd.DataFrame) -> None:
    groups, lines = dict(list(table.groupby("group", sort=False))), []
    by_year = table["term"].iloc[0].startswith("year ×")
    marker = "." if by_year else ""
    for at, rows in enumerate(groups.values()):
        look = style.series(at)
        if by_year:
            rows = _with_gaps(rows.assign(year=rows["x"].astype(int)))
        if len(groups) <= _MOST_BANDS:
            lines.append(style.band(ax, rows["x"], rows, look["color"], marker=marker))
        else:
            lines += ax.plot(rows["x"], rows["median"], linewidth=1, marker=marker, **look)
    if by_year:
        style.year_axis(ax)
    _key(ax, lines, list(groups))


def _levels(
    ax: "Axes", table: pd.DataFrame, rank: bool = False, order: Sequence[str] | None = None
) -> None:
    levels = pd.Index(table["level"].unique() if order is None else order)
    if rank and len(levels) > _MOST_LEVELS_NAMED:
        levels = pd.Index(table.sort_values("median")["level"].unique())
    groups, marks = dict(list(table.groupby("group", sort=False))), []
    size = 4 if len(table) <= 60 else 2
    for at, rows in enumerate(groups.values()):
        x = levels.get_indexer(rows["level"]) + 0.6 * ((at + 0.5) / len(groups) - 0.5)
        marks.append(_bars(ax, x, rows, style.series(at)["color"], size))
    names = [style.text(_short(level, 16)) for level in levels]
    if len(levels) > _MOST_LEVELS_NAMED:
        ax.set(xticks=[], xlabel=f"{len(levels):,} levels" + ", by effect" * rank)
    else:
        crowded = len(names) * max(map(len, names)) > 28
        ax.set_xticks(range(len(names)), names, rotation=90 * crowded)
    ax.set_xlim(-0.5, len(levels) - 0.5)
    _key(ax, marks, list(groups))


def _key(ax: "Axes", handles: Sequence[style.Handle], names: Sequence[object]) -> None:
    if 1 < len(names) <= _MOST_LINES_NAMED:
        style.legend(ax, handles, [_short(name, 30) for name in names])


def influence(table: pd.DataFrame, ax: style.Panels = None) -> "Figure":
    """A panel for each term, with how it moved the nominal rate in each year."""
    terms = list(table.groupby("term", sort=False))[: style.MOST_PANELS]
    figure, panels = style.panels(len(terms), ax)
    reach = max(table["upper"].max(), 1 / table["lower"].min(), 1.05) ** 1.1
    for panel, (term, rows) in zip(panels, terms, strict=True):
        rows = _with_gaps(rows)
        style.band(panel, rows.index, rows, marker=".")
        panel.set_ylim(1 / reach, reach)
        panel.set_title(style.text(_short(term, 40)), fontsize=10)
        _ratio_axis(panel, "Influence")
        style.year_axis(panel)
    return figure


def habitat(table: pd.DataFrame, ax: style.Panels = None) -> "Figure":
    """A panel for each variable, with the preference for each of its classes."""
    variables = list(table.groupby("variable", sort=False))
    figure, panels = style.panels(len(variables), ax, height=3.6)
    for panel, (name, rows) in zip(panels, variables, strict=True):
        order = rows.sort_values("from", na_position="first")["level"].unique().tolist()
        _levels(panel, rows.rename(columns={"by": "group"}), order=order)
        panel.set_xlabel(str(name).capitalize())
        _ratio_axis(panel, "Preference")
    return figure


def reporting_filter(table: pd.DataFrame, ax: style.Panels = None) -> "Figure":
    """Sets and nominal rates, before and after the filter."""
    figure, panels = style.panels(2, ax)
    table, labels = _with_gaps(table), {"sets": "Sets", "nominal_rate": "Nominal catch rate"}
    for panel, (name, label) in zip(panels, labels.items(), strict=True):
        lines = panel.plot(table[name], "x--", color=style.ORANGE, linewidth=1)
        lines += panel.plot(table[f"{name}_kept"], ".-", color=style.BLUE)
        panel.set(ylim=(0, 1.1 * np.nanmax(table[[name, f"{name}_kept"]])), ylabel=label)
        style.year_axis(panel)
    style.legend(panels[0], lines, ["All trips", "Trips kept"])
    return figure
