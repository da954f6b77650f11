"""λ over harvest rate and age at first capture, and the harvest that holds the stock level."""

from typing import TYPE_CHECKING, Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from bayes_shark.analysis.base import Analysis
from bayes_shark.analysis.summaries import intervals
from bayes_shark.arrays import Array
from bayes_shark.biology import leslie
from bayes_shark.errors import Faults
from bayes_shark.models.demography.vital_rates import net_maternity, verify_ages
from bayes_shark.models.life_history.traits import Age
from bayes_shark.report import demography as plots
from bayes_shark.report.blocks import Block, Picture, Section, Table
from bayes_shark.validation import Settings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from bayes_shark.models.fit import Fit
    from bayes_shark.models.life_history.fit import LifeHistoryFit
    from bayes_shark.models.life_history.model import LifeHistoryModel

Rate = Annotated[float, Field(ge=0, lt=1)]


class HarvestSettings(Settings):
    rates: Annotated[tuple[Rate, ...], Field(min_length=1, max_length=50)] = (
        *(step / 10 for step in range(7)),
    )
    first_ages: Annotated[tuple[Age, ...], Field(min_length=1, max_length=50)] | None = None


class Harvest(Analysis):
    """The tables ``harvest`` and ``stationary_harvest``, and their plot."""

    name = "harvest"
    settings_type = HarvestSettings

    @classmethod
    def verify(
        cls, model: "LifeHistoryModel[Fit]", settings: HarvestSettings, faults: Faults
    ) -> None:
        verify_ages(model, faults, first_ages=max(settings.first_ages or [0]))

    @classmethod
    def compute(
        cls, fit: "LifeHistoryFit", settings: HarvestSettings, progress: bool
    ) -> dict[str, pd.DataFrame]:
        at_age = fit._at_age
        net, last = net_maternity(at_age), min(fit.model._adult_age + 2, int(at_age.ages[-1]))
        ages = sorted(set(settings.first_ages or range(0, last + 1, 1 + last // 15)))
        surface, level = [], []
        for age in ages:
            for rate in sorted(set(settings.rates)):
                growth = leslie.harvested_lambda(net, rate, age)
                row = {"first_age": age, "harvest_rate": rate, **_described(growth)}
                surface.append(row | {"p_decline": np.mean(growth < 1)})
            rates = leslie.stationary_harvest(net, age)
            shares = {"p_none": np.mean(rates == 0), "p_any": np.mean(rates == 1)}
            level.append({"first_age": age, **_described(rates), **shares})
        return {"harvest": pd.DataFrame(surface), "stationary_harvest": pd.DataFrame(level)}

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Lines of equal mean λ, with the stationary harvest and its 95% interval."""
        drawn: Axes = self._fit.plot._labelled(plots.harvest(*self._pair(), ax))
        return drawn

    def _pair(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        return self._tables["harvest"], self._tables["stationary_harvest"]

    def sections(self) -> list[Section]:
        blocks: list[Block] = [
            Picture(
                self.plot, "Mean λ under harvest. Above the stationary harvest the stock falls."
            ),
            Table(
                self._pair()[1],
                "The stationary harvest: the yearly share taken at which λ = 1. It is 0 where the "
                "stock declines unfished, and 1 where the unfished ages alone replace it. With no "
                "density dependence, it is a limit and not a target.",
                name="stationary_harvest",
            ),
        ]
        return [Section("Harvest", blocks)]


def _described(draws: Array) -> dict[str, float]:
    return {"mean": draws.mean(), **{name: float(v) for name, v in intervals(draws).items()}}
