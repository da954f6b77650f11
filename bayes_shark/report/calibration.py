"""The plot of a calibration."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from bayes_shark.report import style
from bayes_shark.report.glossary import Glossary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def ecdf(
    table: pd.DataFrame,
    summary: pd.DataFrame,
    total: int,
    glossary: Glossary,
    ax: style.Panels = None,
) -> "Figure":
    """A panel for each row of ``summary``, which holds some or all of ``total`` quantities."""
    columns = 3 if len(summary) < 10 else 4
    figure, panels = style.panels(len(summary), ax, columns=columns, height=2.1)
    for panel, (name, row) in zip(panels, summary.iterrows(), strict=True):
        handles = _panel(panel, table[table["quantity"] == name], row["verdict"] == "fail")
        verdict = ": fails" * (row["verdict"] == "fail")
        panel.set_title(
            style.wrapped(glossary.label(str(name), unit=False), 30) + verdict, fontsize=9
        )
        place = panel.get_subplotspec()
        if ax is not None or place is None or place.is_first_col():
            panel.set_ylabel("ECDF − uniform", fontsize=9)
        if ax is not None or place is None or place.num1 + place.get_geometry()[1] >= len(panels):
            panel.set_xlabel("Rank of the truth, as a share", fontsize=9)
    if total > len(summary) and ax is None:
        figure.suptitle(f"The {len(summary)} least uniform of {total} quantities", fontsize=9)
    style.shared_legend(figure, panels, handles, own=ax is None)
    return figure


def _panel(ax: "Axes", rows: pd.DataFrame, failed: bool) -> dict[str, style.Handle]:
    x = rows["rank"]
    shade: dict[str, Any] = {"color": style.GREY, "linewidth": 0}
    outer = ax.fill_between(x, rows["lower_adjusted"], rows["upper_adjusted"], alpha=0.18, **shade)
    inner = ax.fill_between(x, rows["lower"], rows["upper"], alpha=0.35, **shade)
    style.reference(ax, 0)
    ax.plot(x, rows["difference"], color=style.VERMILION if failed else style.BLUE)
    ax.set_xlim(0, 1)
    return {"95% band for one quantity": inner, "95% band for all quantities together": outer}
