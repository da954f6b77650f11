"""What the fits of life-history models share: the schedules at age, and priors for other models."""

import dataclasses
import math
import warnings
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np
import pandas as pd

from bayes_shark.analysis.base import Check
from bayes_shark.analysis.summaries import intervals
from bayes_shark.arrays import Array
from bayes_shark.biology.recruitment import greatest_steepness
from bayes_shark.errors import AssessmentWarning, InputError, unknown_name
from bayes_shark.models.fit import Fit
from bayes_shark.models.life_history.beta import Meaning, mark_beta
from bayes_shark.models.life_history.matching import MOST_DISTANCE, PriorMatch, match
from bayes_shark.models.life_history.schedules import Schedules
from bayes_shark.models.plots import Plots
from bayes_shark.priors import Prior
from bayes_shark.report import life_history as plots
from bayes_shark.report import style
from bayes_shark.report.blocks import Block, Caution, Picture, Section, Table, number
from bayes_shark.report.style import Panels
from bayes_shark.validation import checked

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Family = Literal["lognormal", "gamma", "normal", "beta"]
POSITIVE, UNIT = (0.0, math.inf), (0.0, 1.0)


def long_table(
    by: str, labels: Sequence[Hashable] | Array, quantities: Mapping[str, Array]
) -> pd.DataFrame:
    """A row per quantity and label, with the mean, median and 95% interval over draws."""
    parts = [
        pd.DataFrame({"quantity": name, by: labels, "mean": draws.mean(axis=0), **intervals(draws)})
        for name, draws in quantities.items()
    ]
    return pd.concat(parts, ignore_index=True)


def in_words(draws: Array) -> str:
    """A median and its 95% interval."""
    median, lower, upper = (number(float(value)) for value in intervals(draws).values())
    return median if lower == upper else f"{median} (95% interval {lower} to {upper})"


def share_in_words(mask: Array) -> str:
    return f"{100 * float(np.mean(mask)):.3g}%"


class LifeHistoryPlots(Plots):
    def schedules(self, ax: Panels = None) -> "Figure":
        """The life history at age, from the table ``schedules``."""
        return self._labelled(plots.by_age(self._fit.table("schedules"), self._fit._glossary, ax))

    def mortality(self, ax: "Axes | None" = None) -> "Axes":
        """Each method's natural mortality and that in use, from ``mortality_methods``."""
        used = self._fit.table("schedules").query("quantity == 'mortality'")
        return self._labelled(
            plots.mortality(self._fit.table("mortality_methods"), used, self._fit._glossary, ax)
        )

    def prior_match(self, ax: Panels = None) -> "Figure":
        """The priors that this fit offers over their draws, from ``prior_match_densities``."""
        groups = list(self._fit.table("prior_match_densities").groupby("quantity", sort=False))
        figure, panels = style.panels(len(groups), ax, columns=2)
        for panel, (_, rows) in zip(panels, groups, strict=True):
            plots.prior_match(rows, self._fit._glossary, panel)
        return self._labelled(figure)


class LifeHistoryFit(Fit):
    """A fit that can give priors to other models."""

    #: The quantities whose priors the report shows, where the fit has them.
    _offered: ClassVar[tuple[str, ...]] = ()
    #: What is wrong in a draw that is not ``_viable``.
    _not_viable: ClassVar[str] = "the stock cannot replace itself even unfished"

    @property
    def _viable(self) -> Array:
        """The draws in which the unfished stock can grow."""
        raise NotImplementedError

    @property
    def _beta(self) -> Meaning:
        return "shape"

    @cached_property
    def _values(self) -> dict[str, Array]:
        return {p.name: self.draws(p.name) for p in self.model._parameters}

    @cached_property
    def _at_age(self) -> Schedules:
        found: Schedules = self.model._schedules(self._values)
        return found

    def _domain(self, name: str) -> tuple[float, float]:
        """The values that a prior on this quantity may take."""
        own = {item.name: item.domain for item in self.model._parameters}
        shares = dict.fromkeys(("s_frac", "bmsy_k", "ssbmsy_ssb0", "spr_msy"), UNIT)
        return (shares | own).get(name, (0.2, 1.0) if name.startswith("steepness") else POSITIVE)

    def prior_match(self, quantity: str, *, family: Family | None = None) -> PriorMatch:
        """The prior that ``to_prior`` gives, with a table, a plot and a verdict on its match.

        Parameters
        ----------
        quantity, family : str
            As for `to_prior`.

        Returns
        -------
        PriorMatch
        """
        family = checked("family", family, Family | None)
        found = self._match(quantity, family)
        if quantity == "beta":
            mark_beta(found.prior, self._beta)
        return dataclasses.replace(found, inherited=tuple(self._cautions()))

    def _match(self, quantity: str, family: Family | None = None) -> PriorMatch:
        name = str(quantity).partition("[")[0]
        draws, domain = self.draws(quantity), self._domain(name)
        if draws.ndim > 1:
            raise InputError(unknown_name("quantity", quantity, self._quantities([name])))
        # Inputs and mortality mean the same whether or not the stock can grow.
        unconditional = name == "M" or name in self._values
        usable = np.ones(len(draws), dtype=bool) if unconditional else self._viable
        if domain[0] == -math.inf or not np.all(draws[usable] >= domain[0]):
            raise InputError(f"{quantity} can be negative; priors are fitted to positive values.")
        usual = ("beta",) if domain[1] == 1 else ("lognormal", "gamma", "normal")
        families = (family,) if family else usual
        found = match(quantity, draws, usable, self._not_viable, domain, families)
        return dataclasses.replace(found, glossary=self._glossary)

    def to_prior(self, quantity: str, *, family: Family | None = None) -> Prior:
        """A prior for another model, with the mean and SD of this fit's draws of ``quantity``.

        You are warned if it leaves out 1% of the draws or matches poorly, and of whatever this fit
        warned. `prior_match` shows the comparison.

        Parameters
        ----------
        quantity : str
            A posterior variable or element, such as ``"r"`` or ``"steepness"``.
        family : str, optional
            The prior's family. By default it is a beta for steepness and for shares, and otherwise
            the closest of a lognormal, a gamma and a normal bounded at zero.

        Returns
        -------
        Prior

        Examples
        --------
        >>> fit = bs.load_spec("north-pacific-steepness").model().fit(seed=1)
        >>> fit.to_prior("steepness").support
        (0.2, 1.0)
        """
        found = self.prior_match(quantity, family=family)
        for caution in found.cautions:
            warnings.warn(caution, AssessmentWarning, stacklevel=2)
        return found.prior

    def _warnings(self) -> list[str]:
        """What follows from the draws, and goes with every prior made from them."""
        return []

    def _cautions(self) -> list[str]:
        return super()._cautions() + self._warnings()

    @cached_property
    def _matches(self) -> tuple[list[PriorMatch], list[str]]:
        """The offered priors, and why any of them cannot be made."""
        found, refusals = [], []
        for name in filter(self._has, self._offered):
            try:
                found.append(self._match(name))
            except InputError as error:
                refusals.append(f"No prior on {name}: {error}")
        return [item for item in found if item.prior.dist != "fixed"], refusals

    def _tables(self) -> dict[str, Callable[[], pd.DataFrame]]:
        tables: dict[str, Callable[[], pd.DataFrame]] = {}
        if self.model.life_history is not None:
            tables["schedules"] = self._schedule_table
            tables["mortality_methods"] = lambda: self.model._typical.by_method().reset_index()
        if found := self._matches[0]:
            tables["prior_match"] = lambda: pd.concat([m.table() for m in found], ignore_index=True)
            tables["prior_match_densities"] = lambda: pd.concat(
                [m.densities() for m in found], ignore_index=True
            )
        return tables

    def _schedule_table(self) -> pd.DataFrame:
        at_age, lacks = self._at_age, self.model.life_history._lacks
        needs = {"length": "growth", "weight": "weight", "litter": "litter"}
        names = ("length", "weight", "maturity", "litter", "mortality", "survivors")
        shown = [name for name in names if name not in needs or not lacks(needs[name])]
        return long_table("age", at_age.whole_ages, {n: getattr(at_age, n) for n in shown})

    def _histograms(self, *names: str) -> pd.DataFrame:
        """The share of all draws in each bin; a long upper tail falls outside the bins."""
        parts = []
        for name in names:
            draws = self.draws(name)
            finite = draws[np.isfinite(draws)]
            if len(finite):
                low, quarter, three_quarters, high = np.quantile(finite, [0, 0.25, 0.75, 1])
                high = min(high, three_quarters + 4 * (three_quarters - quarter))
                pad = 0.05 * abs(low) * (high - low <= 1e-9 * abs(low))
                counts, edges = np.histogram(finite, 40, (low - pad, high + pad))
                bins = {"from": edges[:-1], "to": edges[1:], "share": counts / len(draws)}
                parts.append(pd.DataFrame({"quantity": name, **bins}))
        return pd.concat(parts, ignore_index=True)

    def _checks(self) -> list[Check]:
        share = 1 - float(self._viable.mean())
        remedy = (
            f"In these draws {self._not_viable}. Check natural mortality against maturity and "
            "litter size. Priors made from this fit leave them out, and say so."
        )
        checks = [Check.judged("not_viable_share", share, "≤ 0.05", share <= 0.05, remedy, "warn")]
        for item in self._matches[0]:
            name, limit = f"prior_match[{item.quantity}]", f"≤ {MOST_DISTANCE}"
            remedy = "No family follows these draws. Look at the plot before using this prior."
            close = item.distance <= MOST_DISTANCE
            checks.append(Check.judged(name, item.distance, limit, close, remedy, "warn"))
        return checks

    def _prior_section(self) -> list[Section]:
        found, refusals = self._matches
        blocks: list[Block] = [*map(Caution, refusals), *map(repr, found)]
        if found:
            plot: Any = self.plot
            blocks.append(Picture(plot.prior_match, "Each fitted prior, over its draws."))
        return [Section("Priors for other models", blocks)] if blocks else []

    def _life_section(self) -> list[Section]:
        if self.model.life_history is None:
            return []
        plot: Any = self.plot
        methods = self.table("mortality_methods").set_index("age")
        ages = np.unique(np.minimum([0, 1, 2, 5, 10, 500], methods.index[-1]))
        compared = (
            methods.loc[ages].T.add_prefix("Age ").rename_axis(index="quantity", columns=None)
        )
        blocks: list[Block] = [
            Picture(plot.schedules, "The life history at age: medians and 95% intervals."),
            Picture(plot.mortality, "Natural mortality in use, beside the indirect methods."),
            Table(
                compared,
                "Natural mortality per year, with every prior at its median.",
                labels={"quantity": "Method"},
            ),
        ]
        return [Section("Life history", blocks)]


def too_many_recruits(steepness: Array, pups_per_recruit: Array) -> list[str]:
    """The warning for draws whose steepness needs more recruits than there are pups."""
    over = steepness > np.maximum(greatest_steepness(pups_per_recruit), 0.2)
    if not over.any():
        return []
    return [
        f"In {share_in_words(over)} of draws, steepness needs more recruits than there are pups. "
        "It cannot pass a fifth of the pups per unfished recruit, whose median in those draws is "
        f"{number(float(np.median(pups_per_recruit[over])))}. Lower steepness, or use the "
        "low-fecundity curve."
    ]


def pup_checks(steepness: Array, pups_per_recruit: Array, slope: Array) -> list[Check]:
    """Whether recruits exceed pups at a fifth of S0, and at the origin, where ``slope`` is R/S."""
    over = float(np.mean(steepness > np.maximum(greatest_steepness(pups_per_recruit), 0.2)))
    near_origin = float(np.mean(slope > 1 + 1e-9))
    remedy = "The curve gives more recruits than pups {}. Lower steepness, or use low fecundity."
    return [
        Check.judged(
            "recruits_exceed_pups", over, "0", not over, remedy.format("at 0.2 S0"), "warn"
        ),
        Check.judged(
            "recruits_exceed_pups_near_origin",
            near_origin,
            "≤ 0.05",
            near_origin <= 0.05,
            remedy.format("in a depleted stock"),
            "warn",
        ),
    ]
