"""The fit of a demographic model."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Literal

import pandas as pd

from bayes_shark.arrays import Array
from bayes_shark.models.demography.harvest import Harvest
from bayes_shark.models.demography.risk import Risk
from bayes_shark.models.life_history.fit import (
    LifeHistoryFit,
    LifeHistoryPlots,
    in_words,
    long_table,
    share_in_words,
)
from bayes_shark.report import demography as plots
from bayes_shark.report import life_history
from bayes_shark.report.blocks import Block, Picture, Section, Table
from bayes_shark.report.style import Panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_GROWTH = ("lambda", "r", "doubling_time", "net_reproductive_rate", "generation_time")


class DemographyPlots(LifeHistoryPlots):
    def growth(self, ax: Panels = None) -> "Figure":
        """Histograms of λ and the measures that go with it, from the table ``growth``."""
        return self._labelled(
            life_history.histograms(self._fit.table("growth"), self._fit._glossary, ax)
        )

    def ages(self, ax: Panels = None) -> "Figure":
        """The stable age distribution and reproductive values, from the table ``ages``."""
        return self._labelled(life_history.by_age(self._fit.table("ages"), self._fit._glossary, ax))

    def elasticities(self, ax: "Axes | None" = None) -> "Axes":
        """The elasticity of λ to each stage's fertility and survival, from ``elasticities``."""
        return self._labelled(plots.elasticities(self._fit.table("elasticities"), ax))


class DemographyFit(LifeHistoryFit):
    """The fit of a ``Demography`` model."""

    _summary = (*_GROWTH, "M")
    _offered = ("r", "M")
    _not_viable = "λ ≤ 1"

    @property
    def plot(self) -> DemographyPlots:
        return DemographyPlots(self)

    @property
    def _viable(self) -> Array:
        return self.draws("r") > 0

    def harvest(
        self, *, rates: Sequence[float] | None = None, first_ages: Sequence[int] | None = None
    ) -> Harvest:
        """λ at each harvest rate and age at first capture, and each age's stationary harvest.

        Parameters
        ----------
        rates : list of float, optional
            Shares taken each year; by default 0 to 0.6.
        first_ages : list of int, optional
            Ages at first capture; by default from 0 to two years past maturity.

        Returns
        -------
        Harvest
            The stationary harvest is the rate at which λ is 1.
        """
        return self._analyse(Harvest, {"rates": rates, "first_ages": first_ages}, False)

    def risk(
        self,
        *,
        juvenile_harvest: Sequence[float] | None = None,
        adult_harvest: Sequence[float] | None = None,
        initial_depletion: Sequence[float] | None = None,
        threshold: float | None = None,
        years: int | None = None,
        trajectories: int | None = None,
        first_age: int | None = None,
        adult_age: int | None = None,
        redraw: Literal["yearly", "once"] | None = None,
    ) -> Risk:
        """The chance that numbers end under a threshold, for each pair of harvest rates.

        Parameters
        ----------
        juvenile_harvest, adult_harvest : list of float, optional
            Shares taken each year; by default 0 to 0.4.
        initial_depletion : list of float, optional
            Numbers at the start, over unfished numbers; by default 1, 0.75 and 0.5.
        threshold : float, optional
            The level that counts as a decline, on the same scale; by default 0.5.
        years, trajectories : int, optional
            The length and number of the projections; by default 15 and 10,000.
        first_age : int, optional
            The first age that is fished; by default 1.
        adult_age : int, optional
            The first age that is fished as an adult; by default the age at maturity.
        redraw : "yearly" or "once", optional
            Whether a trajectory takes new vital rates every year, the default, or keeps one draw.
            Use ``"once"`` if the priors stand for what is not known.

        Returns
        -------
        Risk
        """
        given = {name: value for name, value in locals().items() if name != "self"}
        return self._analyse(Risk, given, False)

    def _headline(self) -> str:
        declining = ~self._viable
        never = " Those never double, so doubling time has no mean." * bool(declining.any())
        return (
            f"Unfished, the stock multiplies by λ = {in_words(self.draws('lambda'))} a year. "
            f"λ ≤ 1 in {share_in_words(declining)} of draws.{never} {self.model._births}"
        )

    def _warnings(self) -> list[str]:
        if self._viable.mean() >= 0.95:
            return []
        return [
            f"λ ≤ 1 in {share_in_words(~self._viable)} of draws: that stock would decline even "
            "unfished. Check natural mortality against maturity and litter size."
        ]

    def _tables(self) -> dict[str, Callable[[], pd.DataFrame]]:
        def table(by: str, *names: str) -> Callable[[], pd.DataFrame]:
            labels = self.idata["posterior"][by].to_numpy()
            return lambda: long_table(by, labels, {name: self.draws(name) for name in names})

        shown = [name for name in _GROWTH if name != "r"]
        return super()._tables() | {
            "growth": lambda: self._histograms(*shown),
            "ages": table("age", "stable_age", "reproductive_value"),
            "elasticities": table(
                "stage", "fertility_elasticity", "survival_elasticity", "stable_stage"
            ),
        }

    def _sections(self) -> list[Section]:
        blocks: list[Block] = [
            Picture(self.plot.growth, "Growth of the unfished stock, over all draws."),
            Picture(
                self.plot.ages,
                "Each age's share of the stable population, and a female's worth in newborns.",
            ),
            Picture(
                self.plot.elasticities,
                "The percentage change in λ for a 1% change in a stage's rates: medians and 95% "
                "intervals. Survival here is passage to the next age.",
            ),
            Table(
                self.table("elasticities"),
                "Elasticities, and shares of the stable population.",
                name="elasticities",
            ),
        ]
        return [Section("Population growth", blocks), *self._prior_section(), *self._life_section()]
