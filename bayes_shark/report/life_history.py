"""Plots of a life history at age, of draws, and of priors fitted to them."""

from typing import TYPE_CHECKING

import pandas as pd

from bayes_shark.report import style
from bayes_shark.report.glossary import Glossary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: The value at which a stock just replaces itself.
_REPLACEMENT = {"lambda": 1.0, "net_reproductive_rate": 1.0}


def by_age(table: pd.DataFrame, glossary: Glossary, ax: style.Panels = None) -> "Figure":
    """A panel for each quantity: its median and interval against age."""
    groups = list(table.groupby("quantity", sort=False))
    figure, panels = style.panels(len(groups), ax)
    for panel, (name, rows) in zip(panels, groups, strict=True):
        style.band(panel, rows["age"], rows)
        panel.set(
            xlabel="Age (years)",
            ylabel=style.wrapped(glossary.label(str(name)), 28),
            ylim=(0, 1.05 * rows["upper"].max()),
        )
        style.year_axis(panel)
    return figure


def mortality(
    methods: pd.DataFrame, used: pd.DataFrame, glossary: Glossary, ax: "Axes | None" = None
) -> "Axes":
    """A line for each indirect method, over the band of the mortality in use."""
    ax, names = style.axes(ax, (8.0, 4.0)), list(methods.columns.drop("age"))
    lines = [style.band(ax, used["age"], used, style.GREY, linewidth=4)]
    for number, name in enumerate(names):
        look = style.series(number + (number >= 7))  # Grey is taken.
        lines += ax.plot(methods["age"], methods[name], linewidth=1.2, **look)
    ax.set(xlabel="Age (years)", ylabel=glossary.label("mortality"), ylim=(0, None))
    style.year_axis(ax)
    style.legend(
        ax,
        lines,
        ["In use", *map(glossary.label, names)],
        loc="center left",
        bbox_to_anchor=(1, 0.5),
    )
    return ax


def histograms(table: pd.DataFrame, glossary: Glossary, ax: style.Panels = None) -> "Figure":
    """A panel for each quantity, from its bins."""
    groups = list(table.groupby("quantity", sort=False))
    figure, panels = style.panels(len(groups), ax)
    for panel, (name, rows) in zip(panels, groups, strict=True):
        edges = [*rows["from"], rows["to"].iloc[-1]]
        panel.stairs(rows["share"], edges, fill=True, color=style.BLUE, alpha=0.6)
        if name in _REPLACEMENT:
            panel.axvline(_REPLACEMENT[str(name)], color=style.INK, linestyle="--", linewidth=0.8)
        panel.set(xlabel=glossary.label(str(name)), ylabel="Share of draws")
        if (beyond := 1 - rows["share"].sum()) >= 0.001:
            panel.set_title(f"{beyond:.1%} lie further right", loc="right", fontsize=8.5)
    return figure


def prior_match(table: pd.DataFrame, glossary: Glossary, ax: "Axes | None" = None) -> "Axes":
    """A fitted prior's density over that of the draws."""
    ax = style.axes(ax)
    draws = ax.fill_between(
        table["value"], table["draws"], color=style.BLUE, alpha=0.5, linewidth=0
    )
    (prior,) = ax.plot(table["value"], table["prior"], color=style.VERMILION, linestyle="--")
    ax.set(
        xlabel=style.text(glossary.label(table["quantity"].iloc[0])), ylabel="Density", yticks=[]
    )
    ax.set_ylim(0, 1.35 * table["draws"].max())
    style.legend(ax, [draws, prior], ["draws", "fitted prior"], loc="upper right", ncols=2)
    return ax
