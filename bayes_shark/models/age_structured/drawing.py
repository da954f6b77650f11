"""The plots of an age-structured fit, each from its table."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayes_shark.report import style
from bayes_shark.report.glossary import Glossary
from bayes_shark.report.stock import MOST_FLEETS, finish_series
from bayes_shark.report.style import Panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SEXES = {
    "pooled": {"colour": style.INK},
    "female": {"colour": style.VERMILION},
    "male": {"colour": style.BLUE, "linestyle": "--"},
}
_DISCARD_UNITS = {
    "share": "share discarded",
    "weight": "discards (t)",
    "numbers": "discards (thousands)",
}
#: A profile's rise beyond this says nothing more, and would flatten the rest.
_HIGHEST_RISE = 12.0


def _grid(
    table: pd.DataFrame, keys: list[str], ax: Panels
) -> tuple["Figure", list[tuple["Axes", pd.DataFrame]]]:
    """A titled panel for each group of rows."""
    groups = list(table.groupby(keys, sort=False))
    shown = groups[: style.MOST_PANELS]
    figure, axes = style.panels(len(shown), ax, columns=3 if len(shown) < 10 else 4, height=2.2)
    for panel, (names, _) in zip(axes, shown, strict=True):
        fleet, *sexes = map(str, names)
        alone = sexes[:1] in (["female"], ["male"])
        title = f"{fleet}, {sexes[0]} only" if alone else fleet
        if sexes[:1] == ["both"]:
            title = ", ".join([fleet, *sexes[1:]])
        panel.set_title(style.wrapped(title, 26), fontsize=9.5)
    if len(groups) > len(shown):
        figure.suptitle(f"The first {len(shown)} of {len(groups)}; the table has all", fontsize=9)
    return figure, [(panel, rows) for panel, (_, rows) in zip(axes, shown, strict=True)]


def selectivity(table: pd.DataFrame, ax: Panels = None) -> "Figure":
    figure, panels = _grid(table, ["curve"], ax)
    explained = False
    for panel, rows in panels:
        lines = {
            str(sex): style.band(panel, own["x"], own, **_SEXES[str(sex)])
            for sex, own in rows.groupby("sex")
        }
        panel.set(
            xlabel=rows["by"].iloc[0].capitalize(), ylim=(0, 1.05 * max(1, rows["upper"].max()))
        )
        if len(lines) > 1 and not explained:
            style.legend(
                panel, list(lines.values()), list(lines), loc="upper left", handlelength=1.4
            )
            explained = True
    panels[0][0].set_ylabel("Selectivity")
    return figure


def compositions(table: pd.DataFrame, word: str, ax: Panels = None) -> "Figure":
    figure, panels = _grid(table, ["fleet", "sample", "sex"], ax)
    for panel, rows in panels:
        lower = rows[word].to_numpy()
        edges = np.append(lower, 2 * lower[-1] - lower[-2])
        panel.stairs(rows["observed"], edges, fill=True, color=style.GREY, alpha=0.45)
        style.band(panel, (edges[1:] + edges[:-1]) / 2, rows)
        panel.set(xlabel=word.capitalize(), ylim=(0, None))
    panels[0][0].set_ylabel("Proportion")
    return figure


def over_years(table: pd.DataFrame, keys: list[str], label: str, ax: Panels = None) -> "Figure":
    """What was observed, within two standard errors, and what is fitted."""
    figure, panels = _grid(table, keys, ax)
    for panel, unsorted in panels:
        rows = unsorted.sort_values("year")
        style.band(panel, rows["year"], rows, marker=".")
        panel.errorbar(
            rows["year"], rows["observed"], 2 * rows["se"], fmt="o", ms=3, lw=0.7, color=style.INK
        )
        if rows["year"].nunique() == 1:
            panel.set_xlim(rows["year"].iloc[0] - 2, rows["year"].iloc[0] + 2)
        style.year_axis(panel)
    panels[0][0].set_ylabel(label)
    return figure


def mean_ages(table: pd.DataFrame, ax: Panels = None) -> "Figure":
    """Each year's samples are averaged by their size, since those at length hold few fish."""
    weights = table["sample_size"] / table.groupby(["fleet", "year"])["sample_size"].transform(
        "sum"
    )
    means = table[["observed", "median", "lower", "upper"]].mul(weights, axis=0)
    sums = (
        means.assign(se=(table["se"] * weights) ** 2).groupby([table["fleet"], table["year"]]).sum()
    )
    return over_years(sums.assign(se=sums["se"] ** 0.5).reset_index(), ["fleet"], "Mean age", ax)


def measurements(table: pd.DataFrame, ax: Panels = None) -> "Figure":
    """Discards or mean sizes, with a panel for each fleet and thing measured."""
    if "unit" in table:
        what = table["unit"].map(_DISCARD_UNITS)
        # A log-scale SE is about the CV.
        table = table.assign(
            se=table["se"] * table["observed"].where(table["error"] != "normal", 1)
        )
    else:
        what = ("mean " + table["measure"] + ", " + table["part"]).str.removesuffix(", all")
    return over_years(table.assign(fleet=table["fleet"] + ", " + what), ["fleet"], "", ax)


def growth(curves: pd.DataFrame, ax: "Axes | None" = None) -> "Axes":
    panel = style.panels(1, ax)[1][0]
    lines = {
        str(sex): style.band(panel, own["age"], own, **_SEXES[str(sex)])
        for sex, own in curves.groupby("sex")
    }
    if len(lines) > 1:
        style.legend(panel, list(lines.values()), list(lines), loc="lower right")
    panel.set(xlabel="Age (years)", ylabel="Mean length", ylim=(0, None))
    return panel


def size_at_age(table: pd.DataFrame, ax: Panels = None) -> "Figure":
    named = table.assign(fleet=table["fleet"] + ", " + table["year"].astype(str))
    part = (", " + table["part"]).where(table["part"] != "all", "")
    figure, panels = _grid(named.assign(fleet=named["fleet"] + part), ["fleet"], ax)
    for panel, rows in panels:
        for sex, own in rows.sort_values("age").groupby("sex"):
            style.band(panel, own["age"], own, **_SEXES[str(sex)])
            panel.plot(own["age"], own["observed"], "o", ms=3, color=_SEXES[str(sex)]["colour"])
        panel.set_xlabel("Age (years)")
    panels[0][0].set_ylabel("Mean length")
    return figure


def recruitment(by_year: pd.DataFrame, curve: pd.DataFrame, ax: Panels = None) -> "Figure":
    figure, (left, right) = style.panels(2, ax, height=3.2)
    style.band(left, by_year["year"], by_year)
    finish_series(left, "Recruits / R0", 1.0)
    style.band(right, curve["depletion"], curve, style.INK)
    dots = right.scatter(by_year["depletion"], by_year["median"], c=by_year["year"], s=16, zorder=3)
    figure.colorbar(dots, ax=right, format="%d")
    right.set(xlabel="SSB/SSB0", xlim=(0, None), ylim=left.get_ylim())
    return figure


def yield_curve(table: pd.DataFrame, ax: Panels = None) -> "Figure":
    figure, (left, right) = style.panels(2, ax, height=3.2)
    style.band(left, table["f_fmsy"], table)
    style.band(right, table["depletion"], table)
    left.set(xlabel="F/Fmsy", ylabel="Equilibrium yield (t)", xlim=(0, None), ylim=(0, None))
    right.set(xlabel="SSB/SSB0 (median)", xlim=(0, 1), ylim=left.get_ylim())
    for panel in (left, right):
        style.amounts(panel.yaxis)
    return figure


def fishery_impact(table: pd.DataFrame, glossary: Glossary, ax: Panels = None) -> "Figure":
    figure, (left, right) = style.panels(2, ax, height=3.2)
    rows = {name: own for name, own in table.groupby("quantity")}  # noqa: C416
    free = style.band(
        left, rows["ssb_unfished"]["year"], rows["ssb_unfished"], style.GREEN, linestyle="--"
    )
    fished = style.band(left, rows["ssb"]["year"], rows["ssb"])
    style.legend(
        left,
        [free, fished],
        ["No fishing", "As fished"],
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=2,
    )
    finish_series(left, glossary.label("ssb"), None)
    style.band(right, rows["fishery_impact"]["year"], rows["fishery_impact"], style.VERMILION)
    finish_series(right, "Share removed by fishing", None)
    return figure


def f_by_fleet(table: pd.DataFrame, ax: "Axes | None" = None) -> "Axes":
    ax = style.axes(ax, (9.0, 3.8))
    wide = table.pivot(index="year", columns="fleet", values="median")
    order = wide.sum().sort_values(ascending=False).index
    names = [
        *order[:MOST_FLEETS],
        *[f"{len(order) - MOST_FLEETS} other fleets"] * (len(order) > MOST_FLEETS),
    ]
    layers = np.add.reduceat(wide[order].to_numpy(), range(len(names)), axis=1).T
    colours = [style.series(at)["color"] for at in range(len(names))]
    handles = ax.stackplot(wide.index, layers, colors=colours, step="mid")
    style.legend(ax, handles[::-1], names[::-1], loc="center left", bbox_to_anchor=(1, 0.5))
    finish_series(ax, "F (per year)", None)
    return ax


def profile(table: pd.DataFrame, ax: "Axes | None" = None) -> "Axes":
    ax = style.axes(ax, (8.5, 4.2))
    groups = [
        (name, rows)
        for name, rows in table.groupby("component", sort=False)
        if rows["change"].max() > 1e-6
    ]
    lines = []
    for at, (name, rows) in enumerate(groups):
        look = {"color": style.INK, "linewidth": 2.8} if name == "total" else style.series(at - 1)
        lines += ax.plot(rows["R0"], rows["change"], **look)
    style.legend(
        ax, lines, [name for name, _ in groups], loc="center left", bbox_to_anchor=(1, 0.5)
    )
    top = min(1.05 * table["change"].max(), _HIGHEST_RISE)
    ax.set(
        xlabel="Unfished recruitment R0 (thousands)",
        ylabel="Rise in minus log density",
        ylim=(0, top or 1),
    )
    style.amounts(ax.xaxis)
    return ax
