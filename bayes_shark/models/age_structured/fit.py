"""The fit of an age-structured model."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from bayes_shark.analysis.base import Check
from bayes_shark.arrays import Array
from bayes_shark.errors import InputError
from bayes_shark.inputs.names import spans
from bayes_shark.models.age_structured import drawing, tables
from bayes_shark.models.age_structured.dynamics import AgeDynamics, next_seen
from bayes_shark.models.age_structured.profile import Profile
from bayes_shark.models.assessment.fit import AssessmentFit
from bayes_shark.models.assessment.plots import AssessmentPlots
from bayes_shark.report.blocks import Block, Picture, Section, Table
from bayes_shark.report.style import Panels

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: The share of draws that may be at a limit before it shapes the result.
RARE = 0.01
#: By section of the report: each plot of the samples, the table that it needs, and its caption.
_FITTED = {
    "Fits to the lengths": [
        ("lengths", "length_fits", "Observed lengths (grey) and the fit, over all years."),
        ("mean_lengths", "mean_lengths", "Mean length, within two standard errors, and the fit."),
    ],
    "Ages and growth": [
        (
            "growth_curves",
            "growth_curves",
            "Mean length at the start of the year, with its 95% interval.",
        ),
        ("ages", "age_fits", "Observed ages (grey) and the fit, over all years and lengths."),
        ("mean_ages", "mean_ages", "Mean age, within two standard errors, and the fit."),
        ("size_at_age", "size_at_age_fits", "Mean length at age, and the fit; males are dashed."),
    ],
    "Discards and mean sizes": [
        ("discards", "discards_fits", "Discards, within two standard errors, and the fit."),
        ("mean_sizes", "mean_sizes_fits", "Mean size, within two standard errors, and the fit."),
    ],
}
_F_MEASURES = {
    "apical": "the highest at any age and sex",
    "fleet_sum": "the sum over fleets",
    "harvest_weight": "the weight of the fish killed over that of ages {}",
    "harvest_numbers": "the number of fish killed over that of ages {}",
    "weighted_mean": "the mean over ages {}, weighted by numbers",
    "mean": "the mean over ages {}",
}


class AgeStructuredPlots(AssessmentPlots):
    def selectivity(self, ax: Panels = None) -> "Figure":
        """Each curve, by sex where they differ, from the table ``selectivity``."""
        return self._labelled(drawing.selectivity(self._fit.table("selectivity"), ax))

    def lengths(self, ax: Panels = None) -> "Figure":
        """Observed and fitted lengths over all years, from the table ``length_fits``."""
        return self._labelled(
            drawing.compositions(self._table_of("length_fits", "lengths"), "length", ax)
        )

    def mean_lengths(self, ax: Panels = None) -> "Figure":
        """Observed and fitted mean length by year, from the table ``mean_lengths``."""
        table = self._table_of("mean_lengths", "lengths")
        return self._labelled(drawing.over_years(table, ["fleet", "sexes"], "Mean length", ax))

    def ages(self, ax: Panels = None) -> "Figure":
        """Observed and fitted ages over all years and lengths, from the table ``age_fits``."""
        return self._labelled(drawing.compositions(self._table_of("age_fits", "ages"), "age", ax))

    def mean_ages(self, ax: Panels = None) -> "Figure":
        """Observed and fitted mean age by year, from the table ``mean_ages``."""
        return self._labelled(drawing.mean_ages(self._table_of("mean_ages", "ages"), ax))

    def size_at_age(self, ax: Panels = None) -> "Figure":
        """Observed and fitted mean length at age, from the table ``size_at_age_fits``."""
        table = self._table_of("size_at_age_fits", "mean lengths at age")
        return self._labelled(drawing.size_at_age(table, ax))

    def mean_sizes(self, ax: Panels = None) -> "Figure":
        """Observed and fitted mean weight or length, from the table ``mean_sizes_fits``."""
        table = self._table_of("mean_sizes_fits", "mean sizes")
        return self._labelled(drawing.measurements(table, ax))

    def discards(self, ax: Panels = None) -> "Figure":
        """Observed and fitted discards, from the table ``discards_fits``."""
        return self._labelled(drawing.measurements(self._table_of("discards_fits", "discards"), ax))

    def growth_curves(self, ax: "Axes | None" = None) -> "Axes":
        """Mean length at age, from the table ``growth``."""
        return self._labelled(drawing.growth(self._table_of("growth_curves", "growth curves"), ax))

    def recruitment(self, ax: Panels = None) -> "Figure":
        """Recruits by year and about their curve, from ``recruitment`` and ``stock_recruit``."""
        table = self._fit.table
        return self._labelled(drawing.recruitment(table("recruitment"), table("stock_recruit"), ax))

    def yield_curve(self, ax: Panels = None) -> "Figure":
        """Equilibrium yield against F and against depletion, from the table ``yield_curve``."""
        return self._labelled(drawing.yield_curve(self._fit.table("yield_curve"), ax))

    def fishery_impact(self, ax: Panels = None) -> "Figure":
        """Spawning output with and without fishing, from the table ``fishery_impact``."""
        return self._labelled(
            drawing.fishery_impact(self._fit.table("fishery_impact"), self._fit._glossary, ax)
        )

    def f_by_fleet(self, ax: "Axes | None" = None) -> "Axes":
        """Each fleet's median F, stacked, from the table ``f_by_fleet``."""
        return self._labelled(drawing.f_by_fleet(self._fit.table("f_by_fleet"), ax))

    def _table_of(self, name: str, what: str) -> Any:
        if name not in self._fit._tables():
            raise InputError(f"This model was fitted to no {what}, so there are none to plot.")
        return self._fit.table(name)


class AgeStructuredFit(AssessmentFit):
    """The fit of an ``AgeStructured`` model."""

    _terminal = ("depletion", "ssb_ssbmsy", "f_fmsy")
    _summary = (
        *("R0", "ssb0", "ssb_msy", "msy", "fmsy", *_terminal, "initial_depletion"),
        *("steepness", "s_frac", "beta", "sigma_r", "M", "initial_f", "selectivity"),
        *("q", "extra_sd", "theta", "age_theta", "M_male", "M_male_ratio", "growth"),
        *("initial_offset", "discard_mortality", "change"),
    )
    _roles: ClassVar[dict[str, str]] = AssessmentFit._roles | {
        "biomass": "ssb",
        "b_bmsy": "ssb_ssbmsy",
        "deviation": "recruitment_deviation",
    }

    @property
    def plot(self) -> AgeStructuredPlots:
        return AgeStructuredPlots(self)

    def profile(
        self,
        values: Sequence[float] | None = None,
        *,
        points: int | None = None,
        progress: bool = True,
    ) -> Profile:
        """The mode at fixed values of R0, by component of the data.

        Parameters
        ----------
        values : list of float, optional
            The values of R0, in thousands of recruits; by default spread over its posterior.
        points : int, optional
            How many to spread, if no values are given; by default 12.
        progress : bool
            Whether to show progress.

        Returns
        -------
        Profile
        """
        return self._analyse(Profile, {"values": values, "points": points}, progress)

    def _dynamics(self, status_quo: tuple[int, int]) -> AgeDynamics:
        return AgeDynamics(self, status_quo)

    def _next_seen(self, whole: Any, rows: Array, rng: np.random.Generator) -> Array:
        return next_seen(self, whole, rows, rng)

    def _catch_by_fleet(self) -> pd.DataFrame:
        return tables.catch_in_tonnes(self)

    def _tables(self) -> dict[str, Callable[[], pd.DataFrame]]:
        makers: dict[str, Callable[[Any], pd.DataFrame]] = {
            "management": tables.management,
            "yield_curve": tables.yield_curve,
            "f_by_fleet": tables.f_by_fleet,
            "selectivity": tables.selectivity,
            "recruitment": tables.relative_recruits,
            "stock_recruit": tables.stock_recruit,
            "fishery_impact": tables.fishery_impact,
        }
        setup = self.model._setup
        for word in (word for word, own in setup.compositions.items() if own.fleets):
            makers[f"{word}_fits"] = partial(tables.composition_fits, word=word)
            makers[f"mean_{word}s"] = partial(tables.composition_means, word=word)
        makers |= {
            f"{k}_fits": partial(tables.measurement_fits, kind=k) for k in setup.measurements
        }
        makers |= {"growth_curves": tables.growth} if setup.growth_terms else {}
        return super()._tables() | {name: partial(make, self) for name, make in makers.items()}

    def _checks(self) -> list[Check]:
        short = float(np.mean(self.draws("catch_taken") < 0.99))
        fmsy = self.draws("fmsy" if self.model._setup.form.f_cells is None else "fmsy_fleet_sum")
        unbounded = float(np.mean(fmsy > 0.99 * self.model.max_f))
        checks = [
            Check.judged(
                "share of draws that cannot supply the catch",
                short,
                f"≤ {RARE}",
                short <= RARE,
                "The stock is too small for its catches. Check their units, the prior on R0, and "
                "that each fleet selects fish that exist.",
            ),
            Check.judged(
                "share of draws with Fmsy at max_f",
                unbounded,
                f"≤ {RARE}",
                unbounded <= RARE,
                "Yield is still rising at max_f, so MSY and F/Fmsy depend on it. The selectivity "
                "may leave the spawners unfished.",
            ),
        ]
        if self.model._setup.length_fleets:
            for fleet, own in self.table("mean_lengths").groupby("fleet", sort=False):
                spread = ((own["observed"] - own["median"]) / own["se"]).var()
                advice = (
                    "Francis's factor for length_weight; well under 1, the lengths weigh too much."
                )
                if spread > 0:
                    checks.append(
                        Check(f"length weight factor[{fleet}]", 1 / spread, "", "info", advice)
                    )
        return super()._checks() + checks

    def _assumptions(self, screening: pd.DataFrame) -> list[str]:
        found = super()._assumptions(screening)
        if not self.model._parameter("selectivity").free.any():
            found.insert(3, "The sizes and ages that each fleet catches are taken as known.")
        return found

    def _reference_points(self) -> list[Block]:
        years, model = self.model.data.years, self.model
        pattern, current = years[model._setup.pattern_years], years[-model.current_years :]
        first, last = model.f_ages or (0, model.plus_age)
        measure = _F_MEASURES[model.f_measure].format(f"{first:g} to {min(last, model.plus_age):g}")
        caption = (
            f"Management quantities. Current is the mean of {spans(current)}. F is {measure}, "
            f"shared among fleets at MSY as in {spans(pattern)}."
        )
        labels = self._last_year_labels() | {"catch": self._glossary.label("catch", year=years[-1])}
        return [
            Picture(self.plot.yield_curve, "Equilibrium yield, with its 95% interval."),
            Table(self.table("management").drop(columns="meaning"), caption, labels=labels),
        ]

    def _sections(self) -> list[Section]:
        plot = self.plot
        fishing: list[Block] = [
            Picture(
                plot.fishery_impact,
                "Spawning output against that of the same recruitment deviations with no fishing.",
            ),
            Picture(plot.f_by_fleet, "Median F by fleet, each the multiplier of its selectivity."),
            Picture(plot.selectivity, "Selectivity, with 95% intervals where it is estimated."),
        ]
        recruits = Picture(plot.recruitment, "Recruits over R0: medians and 95% intervals.")
        sections = [Section("Fishing", fishing), Section("Recruitment", [recruits])]
        have, fitted = self._tables(), []
        for title, pictures in _FITTED.items():
            own = [
                Picture(getattr(plot, name), text)
                for name, table, text in pictures
                if table in have
            ]
            fitted += [Section(title, [*own])] if own else []
        sections = fitted + sections
        return super()._sections() + sections
