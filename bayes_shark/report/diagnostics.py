"""Plots of residuals, predictions and refits."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

from bayes_shark.errors import InputError
from bayes_shark.report import style
from bayes_shark.report.stock import finish_series

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MARKERS = "osD^v<>P"


def pair(count: int) -> tuple["Figure", list["Axes"]]:
    """A figure of one or two panels, side by side."""
    return style.panels(count, height=3.1)


def residuals(table: pd.DataFrame, tests: pd.DataFrame, ax: style.Panels = None) -> "Figure":
    """A panel for each index: its log residuals, its three-sigma band and its runs test."""
    groups = list(table.groupby("index", sort=False))
    figure, panels = style.panels(len(groups), ax, height=2.4)
    for panel, (name, rows) in zip(panels, groups, strict=True):
        test = tests[tests["index"] == name].iloc[0]
        p, limit, failed = test["runs_p"], test["three_sigma"], test["runs_p"] < 0.05
        if pd.notna(limit):
            colour = style.VERMILION if failed else style.SKY
            panel.axhspan(-limit, limit, color=colour, alpha=0.2, linewidth=0)
        panel.vlines(rows["year"], 0, rows["residual"], color=style.INK, linewidth=0.8)
        panel.plot(rows["year"], rows["residual"], "o", color=style.INK, markersize=3.5)
        outside = rows[rows["residual"].abs() > limit]
        panel.plot(outside["year"], outside["residual"], "D", color=style.VERMILION)
        verdict = (
            "too short to test" if pd.isna(p) else f"runs p = {p:.3f}{', fails' * int(failed)}"
        )
        panel.set_title(f"{style.wrapped(name)}\n{verdict}", fontsize=9.5)
        panel.set_xlim(rows["year"].min() - 1, rows["year"].max() + 1)
        finish_series(panel, "Log residual", 0.0)
    return figure


def predictive(table: pd.DataFrame, ax: "Axes | None" = None) -> "Axes":
    """By draw, the misfit of replicated data against that of the real data."""
    ax = style.axes(ax, (5.0, 4.2))
    ax.plot(table["observed"], table["replicated"], ".", color=style.BLUE, markersize=3, alpha=0.4)
    ends = [table.min(axis=None), table.max(axis=None)]
    ax.plot(ends, ends, color=style.INK, linestyle="--", linewidth=0.8)
    ax.set(xlabel="Misfit of the real data", ylabel="Misfit of replicated data")
    return ax


def pareto(table: pd.DataFrame, limit: float, ax: "Axes | None" = None) -> "Axes":
    """Each observation's Pareto k. Of many indices, only those with the highest are told apart."""
    ax, handles = style.axes(ax), dict[object, style.Handle]()
    named = table.groupby("index")["pareto_k"].max().nlargest(len(_MARKERS) - 1).index
    for name, rows in table[table["index"].isin(named)].groupby("index", sort=False):
        look = style.series(len(handles), linestyle="", marker=_MARKERS[len(handles)], markersize=4)
        (handles[name],) = ax.plot(rows["year"], rows["pareto_k"], **look)
    if len(rest := table[~table["index"].isin(named)]):
        faint = ax.plot(rest["year"], rest["pareto_k"], ".", color=style.GREY, alpha=0.5, zorder=1)
        handles["other indices"] = faint[0]
    style.reference(ax, limit)
    style.year_axis(ax)
    style.side_legend(ax, handles)
    ax.set_ylabel("Pareto k")
    return ax


def overlay(
    table: pd.DataFrame,
    labels: Mapping[str, str],
    levels: Mapping[str, float],
    titles: Mapping[str, str],
    ax: style.Panels = None,
) -> "Figure":
    """Each ``run``'s medians to its own last year, over the first run's interval."""
    figure, panels = style.panels(len(labels), ax)
    handles = {}
    for panel, (name, label) in zip(panels, labels.items(), strict=True):
        runs = table[table["quantity"] == name].groupby("run", sort=False)
        for at, (run, rows) in enumerate(runs):
            if at == 0:
                handles[run] = style.band(panel, rows["year"], rows, style.INK, linewidth=2)
                continue
            look = style.series(at - 1, marker="o", markevery=[-1], markersize=4)
            if not rows["converged"].all():
                run = f"{run} (not converged)"
                look.update(linestyle=":", marker="x")
            (handles[run],) = panel.plot(rows["year"], rows["median"], linewidth=1.2, **look)
        panel.set_title(titles.get(name, ""), fontsize=9.5)
        finish_series(panel, label, levels.get(name))
    style.shared_legend(figure, panels, handles, own=ax is None)
    return figure


def hindcast(
    forecasts: pd.DataFrame, observed: pd.DataFrame, mase: pd.DataFrame, ax: style.Panels = None
) -> "Figure":
    """A panel for each index that was forecast, with its last observations."""
    if forecasts.empty:
        raise InputError("No index is observed in the peeled years. Use more peels.")
    groups = list(forecasts.groupby("index", sort=False))
    figure, panels = style.panels(len(groups), ax)
    handles = {}
    for panel, (name, rows) in zip(panels, groups, strict=True):
        seen = observed[(observed["index"] == name) & (observed["year"] >= rows["year"].min() - 8)]
        line = panel.plot(seen["year"], seen["value"], "o-", color=style.INK, markersize=4, lw=0.8)
        handles["observed"] = line[0]
        for converged, part in rows.groupby("converged"):
            label, colour = (
                ("forecast", style.ORANGE) if converged else ("not converged", style.GREY)
            )
            panel.vlines(part["year"], part["lower"], part["upper"], color=colour)
            marker = "D" if converged else "x"
            (handles[label],) = panel.plot(part["year"], part["median"], marker, color=colour)
        panel.set_title(f"{style.wrapped(name)}\nMASE {mase.loc[name, 'mase']:.2f}", fontsize=9.5)
        finish_series(panel, "Index", None)
    style.shared_legend(figure, panels, handles, own=ax is None)
    return figure
