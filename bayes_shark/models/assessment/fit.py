"""The fit of a model of biomass dynamics."""

from collections.abc import Callable
from typing import ClassVar

import numpy as np
import pandas as pd

from bayes_shark.analysis import status
from bayes_shark.inference.program import Array
from bayes_shark.models.assessment.plots import AssessmentPlots
from bayes_shark.models.fit import Fit
from bayes_shark.report.blocks import Block, Picture, Section, Table, number, percent


class AssessmentFit(Fit):
    """A fit with trajectories and a stock status."""

    #: The posterior variables by year that play each role, and how to write them.
    _roles: ClassVar[dict[str, tuple[str, str]]] = {
        "biomass": ("biomass", "Biomass"),
        "depletion": ("depletion", "B/K"),
        "b_bmsy": ("b_bmsy", "B/Bmsy"),
        "f": ("f", "F (harvest rate)"),
        "f_fmsy": ("f_fmsy", "F/Fmsy"),
        "deviation": ("process_deviation", "Process deviation"),
    }

    @property
    def plot(self) -> AssessmentPlots:
        return AssessmentPlots(self)

    def _biomass_unit(self) -> str:
        return str(self.model.stock.unit)

    def _series(self, role: str) -> Array:
        """A role's draws, as (draw, year)."""
        return self.draws(self._roles[role][0])

    def _series_names(self) -> list[str]:
        posterior = self.idata["posterior"].data_vars
        return [name for name, _ in self._roles.values() if name in posterior]

    def _labels(self) -> dict[str, str]:
        labels = dict(self._roles.values())
        if unit := self._biomass_unit():
            labels[self._roles["biomass"][0]] += f" ({unit})"
        return labels

    def trajectories(self) -> pd.DataFrame:
        """``quantity, year, median, lower, upper`` for biomass, depletion, F and status."""
        return self.table("trajectories")

    def status(self) -> pd.DataFrame:
        """By year, the probability of each Kobe quadrant, overfished and overfishing."""
        return self.table("status").set_index("year")

    def _tables(self) -> dict[str, Callable[[], pd.DataFrame]]:
        stock, posterior = self.model.stock, self.idata["posterior"]

        def ratios() -> tuple[Array, Array]:
            return self._series("b_bmsy"), self._series("f_fmsy")

        def by_year() -> pd.DataFrame:
            years = {name: posterior[str(posterior[name].dims[-1])] for name in self._series_names()}
            return status.trajectories({k: (np.array(v), self.draws(k)) for k, v in years.items()})

        tables = {
            "trajectories": by_year,
            "status": lambda: status.kobe_shares(*ratios()).assign(year=stock.years)[
                status.COLUMNS
            ],
            "kobe_draws": lambda: status.last_year_draws(*ratios()),
            "catch_by_fleet": self._catch_by_fleet,
        }
        if stock.indices:
            tables["index_fits"] = lambda: status.index_fits(self)
        return tables

    def _catch_by_fleet(self) -> pd.DataFrame:
        """``year, fleet, value``, all in one unit."""
        return self.model.stock.catch

    def _headline(self) -> str:
        last = self.table("status").iloc[-1]
        paths = self.trajectories().groupby("quantity").last()

        def estimate(role: str) -> str:
            name, label = self._roles[role]
            median, lower, upper = (f"{paths.loc[name, k]:.2f}" for k in status.INTERVAL)
            return f"{label} was {median} (95% interval {lower} to {upper})"

        return (
            f"In {int(last['year'])}, {estimate('b_bmsy')} and {estimate('f_fmsy')}: the "
            f"probability that the stock was overfished is {percent(last['overfished'])}, that "
            f"overfishing was occurring {percent(last['overfishing'])}, and of neither "
            f"{percent(last['green'])}."
        )

    def _reference_points(self) -> list[Block]:
        return []

    def _sections(self) -> list[Section]:
        plot, recent = self.plot, self.table("status").tail(5)
        kobe = "Kobe plot: the median path, and draws for the last year with each quadrant's share."
        stock_status: list[Block] = [
            Picture(plot.kobe, kobe),
            Table(recent.astype({"year": str}), "Probabilities (%) in recent years.", shaded=True),
            Picture(
                plot.trajectories, "Medians and 95% intervals. Biomass is at the year's start."
            ),
            Picture(plot.catch, "Catch by fleet, against the median and 95% interval of MSY."),
        ]
        msy = self.table("summary").set_index("quantity").loc["msy"]
        text = (
            f"MSY is {number(msy['median'])} {self.model.stock.unit}".rstrip()
            + f" (95% interval {number(msy['lower'])} to {number(msy['upper'])})."
        )
        sections = [
            Section("Stock status", stock_status),
            Section("Reference points", [text, *self._reference_points()]),
        ]
        if self.model.stock.indices:
            caption = (
                "Observed indices, with the 95% interval of the expected value (dark) and of a new "
                "observation (light)."
            )
            sections.append(Section("Fits to the indices", [Picture(plot.indices, caption)]))
        return sections
