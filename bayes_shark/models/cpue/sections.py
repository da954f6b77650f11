"""The report's sections on a standardisation."""

from bayes_shark.models.cpue.layout import Layout
from bayes_shark.models.cpue.plots import CpuePlots
from bayes_shark.models.fit import Fit
from bayes_shark.report.blocks import Block, Picture, Section, Table


def sections(fit: Fit, layout: Layout) -> list[Section]:
    plot = CpuePlots(fit)
    found = {
        "Index": _index(fit, plot),
        "Sets used": _sets(fit, plot),
        "Effects and influence": _terms(fit, plot),
        "Fit to the sets": _diagnostics(fit, layout, plot),
    }
    return [Section(title, blocks) for title, blocks in found.items() if blocks]


def _index(fit: Fit, plot: CpuePlots) -> list[Block]:
    table = fit.table("years").drop(columns=["catch", "effort"])
    return [
        fit.model._reference(),
        Picture(plot.index, "The index with its 95% interval, and the nominal rate."),
        Table(
            table,
            "The nominal rate is catch over effort. The interval is that of the index.",
            name="years",
        ),
    ]


def _sets(fit: Fit, plot: CpuePlots) -> list[Block]:
    blocks: list[Block] = [
        Table(fit.table("sets_used"), "What became of the records.", name="sets_used")
    ]
    if rule := fit.model.reporting_filter:
        caption = (
            f"The filter keeps trips that report sharks on at least {rule.minimum:.0%} of sets. It "
            "also removes true zeros, so it can hide a decline if sharks become scarce."
        )
        blocks.append(Picture(plot.reporting_filter, caption))
    return blocks


def _terms(fit: Fit, plot: CpuePlots) -> list[Block]:
    blocks: list[Block] = []
    if len(fit.table("effects")):
        caption = "What each term multiplies by, against the average set, with 95% intervals."
        blocks.append(Picture(plot.effects, caption))
    if fit.model.habitat:
        caption = "A hook's catch in each class of water, against the most fished class."
        blocks.append(Picture(plot.habitat, caption))
    if len(fit.table("influence")):
        caption = (
            "Influence. Above 1, that year's mix of sets raised its nominal rate, so the term "
            "lowered the index; below 1, the term raised it."
        )
        blocks.append(Picture(plot.influence, caption))
    return blocks


def _diagnostics(fit: Fit, layout: Layout, plot: CpuePlots) -> list[Block]:
    shown, used = len(fit.table("residuals")), len(layout.catch)
    residuals = (
        "Quantile residuals, which are standard normal with no pattern if the model is right."
    )
    if shown < used:
        residuals += f" They are those of {shown:,} sets drawn at random from {used:,}."
    zeros = "The share of sets with no catch in each year, with 95% predictive intervals."
    if layout.family.positive:
        zeros += " A delta model with year in its presence part matches these by construction."
    return [Picture(plot.residuals, residuals), Picture(plot.zeros, zeros)]
