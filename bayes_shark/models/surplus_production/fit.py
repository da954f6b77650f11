"""The fit of a surplus production model."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayes_shark.analysis.stock_size import StockSize
from bayes_shark.analysis.summaries import intervals
from bayes_shark.models.assessment.fit import AssessmentFit
from bayes_shark.models.assessment.plots import AssessmentPlots
from bayes_shark.models.surplus_production.dynamics import ProductionDynamics
from bayes_shark.models.surplus_production.jabba import LEAST_DEPLETION
from bayes_shark.models.surplus_production.population import Population, Setup
from bayes_shark.report import stock
from bayes_shark.report.blocks import Block, Picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class ProductionPlots(AssessmentPlots):
    def production(self, ax: "Axes | None" = None) -> "Axes":
        """Surplus production against depletion, from the table ``production``, with the catches."""
        fit = self._fit
        depletion = fit.trajectories().query("quantity == 'depletion'").set_index("year")["median"]
        catch = fit.table("catch_by_fleet").groupby("year")["value"].sum()
        path = pd.DataFrame({"depletion": depletion, "catch": catch})
        return self._labelled(stock.production(fit.table("production"), path, fit._glossary, ax))


class ProductionFit(AssessmentFit):
    """The fit of a ``SurplusProduction`` model."""

    _summary = (
        *("K", "r", "initial_depletion", "msy", "bmsy", "fmsy", "depletion", "b_bmsy", "f_fmsy"),
        *("bmsy_k", "shape_exponent", "process_sd", "early_catch", "q", "extra_sd"),
    )

    @property
    def plot(self) -> ProductionPlots:
        return ProductionPlots(self)

    def _cautions(self) -> list[str]:
        cautions, model = super()._cautions(), self.model
        if StockSize(self).problem:  # The rest would be its symptoms, with the wrong remedies.
            return cautions
        for name in (name for name in ("K", "r") if name not in model.priors):
            share = model.priors_in_force[name].cdf(np.median(self.draws(name)))
            if not 0.025 < share < 0.975:
                cautions.append(
                    f"The default prior on {name} does not suit this stock: the posterior's median "
                    f"{self._glossary.phrase(name)} is outside its 95% interval, and is pulled "
                    "towards it. Give it your own."
                )
        path = np.median(self.draws("depletion"), axis=0)
        if path.max() > 2:
            cautions.append(
                f"The stock is estimated to reach {path.max():.3g} times its carrying capacity. If "
                "it began depleted, give initial_depletion a lower prior; else check the indices."
            )
        if model._jabba and path.min() < 1.15 * LEAST_DEPLETION:
            cautions.append(
                f"Depletion rests on JABBA's soft bound of {LEAST_DEPLETION}, so the stock "
                "may be smaller, and less certain, than shown. Fit it without the conventions too."
            )
        return cautions

    def _population(self) -> Population:
        names = ("K", "r", *self.model._shape_keys)
        setup: Setup = self.model._setup
        return setup.population({name: self.draws(name) for name in names})

    def _dynamics(self, status_quo: tuple[int, int]) -> ProductionDynamics:
        return ProductionDynamics(self, self._population())

    def _tables(self) -> dict[str, Callable[[], pd.DataFrame]]:
        return super()._tables() | {"production": self._production}

    def _production(self) -> pd.DataFrame:
        population, depletion = self._population(), np.linspace(0, 1, 101)
        surplus = population.production(depletion[:, None]) * population.k
        return pd.DataFrame({"depletion": depletion, **intervals(surplus.T + 0.0)})

    def _catch_by_fleet(self) -> pd.DataFrame:
        model = self.model
        table = model.stock.catch
        table["value"] *= [model.mean_weight.get(fleet, 1.0) for fleet in table["fleet"]]
        if not model._setup.unknown_years:
            return table
        years, mean = (
            model.stock.years[: model._setup.unknown_years],
            np.median(self.draws("early_catch")),
        )
        early = pd.DataFrame({"year": years, "fleet": "unrecorded (estimated)", "value": mean})
        return pd.concat([early, table], ignore_index=True)

    def _reference_points(self) -> list[Block]:
        caption = (
            "Surplus production with its 95% interval. A catch above the curve cuts the stock."
        )
        return [Picture(self.plot.production, caption)]
