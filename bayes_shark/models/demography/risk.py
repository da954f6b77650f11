"""The risk of decline, by the harvest of juveniles and of adults and by starting depletion."""

from itertools import product
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from bayes_shark.analysis.base import Analysis
from bayes_shark.arrays import Array
from bayes_shark.biology import leslie
from bayes_shark.errors import Faults, InputError
from bayes_shark.models.demography import vital_rates
from bayes_shark.models.life_history.parameters import oldest_age
from bayes_shark.models.life_history.traits import Age
from bayes_shark.report import demography as plots
from bayes_shark.report.blocks import Block, Picture, Section, Table
from bayes_shark.report.style import Panels
from bayes_shark.validation import Positive, Settings, Share

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bayes_shark.models.fit import Fit
    from bayes_shark.models.life_history.fit import LifeHistoryFit
    from bayes_shark.models.life_history.model import LifeHistoryModel

#: Harvests × trajectories × years × ages, which is about half a minute's work.
MOST_STEPS = 10_000_000_000
#: Harvests × trajectories, which bounds the memory.
MOST_HELD = 25_000_000
#: Vital rates held at a time.
_BATCH = 300_000
#: Drawing a year's vital rates is as much work as projecting this many harvests.
_DRAWING = 30
Rates = Annotated[tuple[Share, ...], Field(min_length=1, max_length=50)]
_RATES = (0.0, 0.1, 0.2, 0.3, 0.4)


class RiskSettings(Settings):
    juvenile_harvest: Rates = _RATES
    adult_harvest: Rates = _RATES
    initial_depletion: Annotated[tuple[Positive, ...], Field(min_length=1, max_length=12)] = (
        1.0,
        0.75,
        0.5,
    )
    threshold: Positive = 0.5
    years: Annotated[int, Field(ge=1, le=200)] = 15
    trajectories: Annotated[int, Field(ge=100, le=1_000_000)] = 10_000
    first_age: Age = 1
    adult_age: Age | None = None
    redraw: Literal["yearly", "once"] = "yearly"


class Risk(Analysis):
    """The table ``risk`` and its plot."""

    name = "risk"
    settings_type = RiskSettings

    @classmethod
    def verify(cls, model: "LifeHistoryModel[Fit]", settings: RiskSettings, faults: Faults) -> None:
        s, ages = settings, oldest_age(model._life_parameters) + 1
        vital_rates.verify_ages(model, faults, first_age=s.first_age, adult_age=s.adult_age)
        harvests = len(s.juvenile_harvest) * len(s.adult_harvest)
        steps = (harvests + _DRAWING) * s.trajectories * s.years * ages
        if steps > MOST_STEPS or harvests * s.trajectories > MOST_HELD:
            faults.add("this table is too large. Lower trajectories or years, or give fewer rates.")

    @classmethod
    def compute(
        cls, fit: "LifeHistoryFit", settings: RiskSettings, progress: bool
    ) -> dict[str, pd.DataFrame]:
        s, at_age = settings, fit._at_age
        adult = fit.model._adult_age if s.adult_age is None else s.adult_age
        if adult < s.first_age:
            raise InputError(
                f"first_age = {s.first_age} is past the adult age of {adult}. Raise adult_age."
            )
        pairs = list(product(sorted(set(s.juvenile_harvest)), sorted(set(s.adult_harvest))))
        fished = at_age.ages >= s.first_age
        left = [1 - fished * np.where(at_age.ages >= adult, old, young) for young, old in pairs]
        rows = []
        for (young, old), final in zip(pairs, _final_numbers(fit, s, left), strict=True):
            middle = np.median(final)
            rows += [
                (level, young, old, np.mean(level * final < s.threshold), level * middle)
                for level in dict.fromkeys(s.initial_depletion)
            ]
        names = ["initial_depletion", "juvenile_harvest", "adult_harvest", "risk", "median_final"]
        table = pd.DataFrame(rows, columns=names).assign(adult_age=adult)
        table = table.sort_values(names[:3], ascending=[False, True, True], ignore_index=True)
        return {"risk": table}

    def plot(self, ax: Panels = None) -> "Figure":
        """Risk against the harvest of juveniles, with a panel for each starting depletion."""
        drawn: Figure = self._fit.plot._labelled(plots.risk(self._tables["risk"], ax))
        return drawn

    def sections(self) -> list[Section]:
        s, table = self.settings, self._tables["risk"]
        variation = {
            "yearly": "Vital rates are drawn afresh each year, so good and bad years average out. "
            'If the priors stand for what is unknown, redraw = "once" gives the fairer risk.',
            "once": "Each trajectory keeps one draw of the vital rates throughout.",
        }
        blocks: list[Block] = [
            f"The chance that numbers are under {s.threshold:g} of their unfished level after "
            f"{s.years} years, from {s.trajectories:,} trajectories. Fishing starts at age "
            f"{s.first_age}, and adults at age {table['adult_age'].iloc[0]}. {variation[s.redraw]}",
            Picture(self.plot, "Risk of decline, with a line for each harvest rate on adults."),
        ]
        for level, rows in table.groupby("initial_depletion", sort=False):
            cells = rows.pivot(index="juvenile_harvest", columns="adult_harvest", values="risk")
            cells = cells.rename(index="{:g}".format, columns="Adults {:g}".format)
            caption = f"Risk, in percent, from a start at {level:g} of unfished numbers."
            blocks.append(Table(cells.rename_axis(columns=None), caption, shaded=True, name="risk"))
        return [Section("Risk of decline", blocks)]


def _life_histories(fit: "LifeHistoryFit", size: int, rng: np.random.Generator) -> dict[str, Array]:
    """Draws from the posterior.

    Where that is the prior they are new ones, since reusing the fit's would compound their
    sampling error over the years.
    """
    if fit.sampling["method"] == "independent":
        return {item.name: item.draw(size, rng) for item in fit.model._parameters}
    chosen = rng.integers(len(fit._values["longevity"]), size=size)
    return {name: draws[chosen] for name, draws in fit._values.items()}


def _final_numbers(
    fit: "LifeHistoryFit", settings: RiskSettings, escapements: list[Array]
) -> Array:
    """Numbers at the end over those at the start, as (harvest, trajectory).

    Every harvest meets the same years, so cells differ by more than noise.
    """
    model, rng = fit.model, np.random.default_rng([fit.seed, 1])
    start = fit.draws("stable_age").mean(axis=0)
    batch, found = max(_BATCH // (settings.years * len(start)), 1), []
    for done in range(0, settings.trajectories, batch):
        count = min(batch, settings.trajectories - done)
        size = count * (settings.years if settings.redraw == "yearly" else 1)
        at_age = model._schedules(_life_histories(fit, size, rng))
        at_age.verify()
        rates = []
        for rate in (vital_rates.survival(at_age), vital_rates.fertility(at_age)):
            by_year = rate.reshape(-1, count, len(start)).transpose(0, 2, 1).copy()
            rates.append(np.broadcast_to(by_year, (settings.years, len(start), count)))
        found.append([leslie.project(start, rates[0], rates[1], left) for left in escapements])
    return np.concatenate(found, axis=1)
