"""The fit of a steepness model."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayes_shark.analysis.base import Check
from bayes_shark.arrays import Array
from bayes_shark.biology import recruitment
from bayes_shark.models.life_history.fit import (
    LifeHistoryFit,
    LifeHistoryPlots,
    in_words,
    long_table,
    pup_checks,
    share_in_words,
    too_many_recruits,
)
from bayes_shark.models.steepness.readings import READINGS
from bayes_shark.report import life_history
from bayes_shark.report import recruitment as plots
from bayes_shark.report.blocks import Block, Picture, Section, Table
from bayes_shark.report.style import Panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class SteepnessPlots(LifeHistoryPlots):
    def steepness(self, ax: Panels = None) -> "Figure":
        """Histograms of steepness under each reading, from the table ``steepness``."""
        return self._labelled(
            life_history.histograms(self._fit.table("steepness"), self._fit._glossary, ax)
        )

    def curve(self, ax: "Axes | None" = None) -> "Axes":
        """The Beverton-Holt curve and its low-fecundity match, from the table ``curve``."""
        return self._labelled(plots.relative_curves(self._fit.table("curve"), ax))


class SteepnessFit(LifeHistoryFit):
    """The fit of a ``Steepness`` model."""

    _summary = (
        *("steepness", "s_frac", "beta", "recruits_per_recruit", "pups_per_recruit"),
        *("pre_recruit_survival", "M"),
    )
    _offered = ("steepness", "s_frac", "beta", "M")
    _not_viable = "steepness ≤ 0.2"

    @property
    def plot(self) -> SteepnessPlots:
        return SteepnessPlots(self)

    @property
    def _viable(self) -> Array:
        return (self.draws("steepness") > 0.2) & (self.draws("pups_per_recruit") > 1)

    def _headline(self) -> str:
        reading = self.model.reading.replace("_", "-")
        return (
            f"Beverton-Holt steepness is {in_words(self.draws('steepness'))}, by the {reading} "
            f"reading. It is 0.2 or less in {share_in_words(~self._viable)} of draws. "
            f"{self.model._births}"
        )

    def _warnings(self) -> list[str]:
        found = too_many_recruits(self.draws("steepness"), self.draws("pups_per_recruit"))
        if self._viable.mean() < 0.95:
            found.append(
                f"Steepness is 0.2 or less in {share_in_words(~self._viable)} of draws: that stock "
                "cannot replace itself. Check natural mortality against maturity and litter size."
            )
        return found

    def _checks(self) -> list[Check]:
        pups = self.draws("pups_per_recruit")
        slope = self.draws("recruits_per_recruit") / pups
        return super()._checks() + pup_checks(self.draws("steepness"), pups, slope)

    def _tables(self) -> dict[str, Callable[[], pd.DataFrame]]:
        readings = [name for name in (f"steepness_{n}" for n in READINGS) if self._has(name)]
        tables = {"steepness": lambda: self._histograms(*readings), "low_fecundity": self._at_mean}
        return super()._tables() | tables | ({"curve": self._curves} if self._viable.any() else {})

    def _at_mean(self) -> pd.DataFrame:
        h, pups = self.draws("steepness").mean(), self.draws("pups_per_recruit").mean()
        s_frac, beta = map(float, recruitment.matching_low_fecundity(h, pups))
        reached = recruitment.LowFecundity(1.0, s_frac, beta, pups).steepness()
        row = {"steepness": h, "pups_per_recruit": pups, "s_frac": s_frac, "beta": beta}
        return pd.DataFrame([row | {"low_fecundity_steepness": reached}])

    def _curves(self) -> pd.DataFrame:
        names = ("steepness", "s_frac", "beta", "pups_per_recruit")
        h, s_frac, beta, pups = (self.draws(name)[self._viable][:4000, None] for name in names)
        depletion = np.linspace(0, 1, 51) ** 2
        curves: dict[str, recruitment.Curve] = {
            "beverton_holt": recruitment.BevertonHolt.from_steepness(1.0, h, pups),
            "low_fecundity": recruitment.LowFecundity(1.0, s_frac, beta, pups),
        }
        drawn = {n: recruitment.recruits(curve, depletion * pups) for n, curve in curves.items()}
        return long_table("depletion", depletion, drawn)

    def _sections(self) -> list[Section]:
        blocks: list[Block] = [
            Picture(
                self.plot.steepness,
                "Steepness by each reading. The lifetime sum is the textbook quantity; the "
                "age-averaged one is a reconstruction of Kai and Fujinami's (2017) calculation.",
            ),
            Table(
                self.table("low_fecundity"),
                "The low-fecundity curve nearest to Beverton-Holt at the mean steepness. Its "
                "density-dependent share holds only for that number of pups per recruit.",
                name="low_fecundity",
            ),
        ]
        if self._viable.any():
            caption = "Medians and 95% intervals, over the draws with steepness above 0.2."
            blocks.append(Picture(self.plot.curve, caption))
        return [Section("Steepness", blocks), *self._prior_section(), *self._life_section()]
