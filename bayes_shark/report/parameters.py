"""Plots that suit any model's parameters."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

from bayes_shark.arrays import Array
from bayes_shark.report import style
from bayes_shark.report.glossary import Glossary

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def priors(densities: pd.DataFrame, glossary: Glossary, ax: style.Panels = None) -> "Figure":
    """Prior and posterior densities, a panel for each parameter."""
    groups = list(densities.groupby("parameter", sort=False))
    figure, panels = style.panels(len(groups), ax, height=2.1)
    for panel, (name, rows) in zip(panels, groups, strict=True):
        posterior = panel.fill_between(
            rows["value"], rows["posterior"], color=style.BLUE, alpha=0.5, linewidth=0
        )
        (prior,) = panel.plot(rows["value"], rows["prior"], color=style.VERMILION, linestyle="--")
        panel.set_title(style.wrapped(glossary.label(str(name)), 40, 3), fontsize=9.5)
        panel.set(yticks=[], ylim=(0, 1.3 * rows["posterior"].max()))
        panel.locator_params(axis="x", nbins=3)
        style.amounts(panel.xaxis)
        if panel is panels[0]:
            style.legend(panel, [prior, posterior], ["prior", "posterior"], loc="upper right")
    return figure


def trace(draws: Mapping[str, Array], glossary: Glossary, ax: style.Panels = None) -> "Figure":
    """Each chain's draws in order, a panel for each quantity."""
    figure, panels = style.panels(len(draws), ax, height=2.1)
    for panel, (name, chains) in zip(panels, draws.items(), strict=True):
        for number, chain in enumerate(chains):
            panel.plot(chain, linewidth=0.4, alpha=0.7, **style.series(number))
        panel.set_title(style.wrapped(glossary.label(str(name)), 40, 3), fontsize=9.5)
        style.amounts(panel.yaxis)
    return figure
