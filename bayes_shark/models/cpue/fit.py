"""The fit of a catch-rate standardisation."""

import warnings
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from bayes_shark.analysis.base import Check
from bayes_shark.analysis.summaries import intervals
from bayes_shark.arrays import Array
from bayes_shark.errors import AssessmentWarning, InputError
from bayes_shark.inputs.names import spans
from bayes_shark.models.cpue import comparison, diagnostics, effects
from bayes_shark.models.cpue.layout import Layout
from bayes_shark.models.cpue.plots import CpuePlots
from bayes_shark.models.cpue.sections import sections
from bayes_shark.models.cpue.selection import FILTERED, account
from bayes_shark.models.fit import Fit
from bayes_shark.priors import Prior
from bayes_shark.report.blocks import Section, number

ONLY_ZEROS, NO_SETS = "only zeros", "no sets"
#: How far the residuals' SD may be from 1, and the share of zeros from its predictive interval.
SPREAD_TOLERANCE, ZERO_TOLERANCE = 0.15, 0.02
MOST_SE_INFLATION = 1.5
#: With fewer years, leaving any one out changes the others' SEs.
_LEAST_YEARS_SCALED = 5
_MOST_PRIORS_PLOTTED = 9


class CpueFit(Fit):
    """The fit of a ``CpueStandardization``."""

    _summary = ("index", "dispersion", "random_sd")
    _overlaid = ("index",)
    _advised = ("index",)

    @property
    def plot(self) -> CpuePlots:
        return CpuePlots(self)

    def to_index(self) -> pd.DataFrame:
        """The index, as `read_stock` takes it. A year with no sets has no row.

        Returns
        -------
        pandas.DataFrame
            ``year, index, value, se``. ``value`` is the posterior mean, and ``se`` the posterior SD
            of its logarithm.
        """
        if not self.converged:
            warnings.warn(self._cautions()[0], AssessmentWarning, stacklevel=2)
        return self._index()

    def _index(self) -> pd.DataFrame:
        draws, layout = self.draws("index"), self._layout
        name = self.model.index_name or layout.selection.catch_column
        value = draws.mean(axis=0)
        se = np.log(draws).std(axis=0, ddof=1) if len(draws) > 1 else np.nan  # The mode has none.
        return pd.DataFrame({"year": layout.years, "index": name, "value": value, "se": se})

    def loo(self) -> pd.Series:
        """The leave-one-out score: how well the model predicts a set that it has not seen.

        Past 10,000 sets it is scaled up from a random sample of them, which ``se`` allows for.

        Returns
        -------
        pandas.Series
            ``elpd_loo``, of which higher is better, with its ``se`` and ``p_loo``.
        """
        pointwise, sets = self._pointwise_loo, len(self._layout.catch)
        elpd, error = comparison.total(pointwise["elpd"], sets)
        doubtful = int((~(pointwise["pareto_k"] <= comparison.MOST_PARETO_K)).sum())
        summary = {"elpd_loo": elpd, "se": error, "p_loo": sets * pointwise["p_loo"].mean()}
        counts = {"sets": sets, "sets_scored": len(pointwise), "unreliable_sets": doubtful}
        return pd.Series({**summary, **counts, "converged": self.converged}, dtype=object)

    def compare(
        self,
        *,
        families: Sequence[str] | None = None,
        formulas: Sequence[str] | None = None,
        progress: bool = True,
    ) -> comparison.Comparison:
        """Fit each combination of these families and formulas to the same sets, and rank by LOO.

        Parameters
        ----------
        families, formulas : list of str, optional
            Those to try beside the model's own. A count family cannot be compared with a delta one.
        progress : bool
            Whether to show progress.

        Returns
        -------
        Comparison
        """
        given = {"families": families, "formulas": formulas}
        return self._analyse(comparison.Comparison, given, progress)

    @property
    def _layout(self) -> Layout:
        layout: Layout = self.model._layout
        return layout

    @cached_property
    def _values(self) -> dict[str, Array]:
        """Draws of every parameter, with no columns for those that this model lacks."""
        size, names = len(self.draws("index")), [*self.model.kind.priors, "random_effect"]
        return {n: self.draws(n) if self._has(n) else np.zeros((size, 0)) for n in names}

    @cached_property
    def _pointwise_loo(self) -> pd.DataFrame:
        if (size := len(self._values["year_effect"])) < comparison.LEAST_DRAWS:
            raise InputError(f"LOO needs {comparison.LEAST_DRAWS} draws, not {size}. Raise draws.")
        return diagnostics.pointwise_loo(self._layout, self._values)

    def _tables(self) -> dict[str, Callable[[], pd.DataFrame]]:
        layout = self._layout

        def rng(stream: int) -> np.random.Generator:
            return np.random.default_rng([self.seed, stream])

        tables: dict[str, Callable[[], pd.DataFrame]] = {
            "index": self._index,
            "years": self._years,
            "sets_used": self._sets_used,
            "effects": lambda: effects.effects(layout, self._values),
            "influence": lambda: effects.influence(layout, self._values),
            "residuals": lambda: diagnostics.residuals(layout, self._values, rng(1)),
            "zeros": lambda: diagnostics.zero_shares(layout, self._values, rng(2)),
        }
        if water := layout.habitat:
            tables["habitat"] = lambda: effects.preferences(
                water.classes, self._values["preference"]
            )
        if layout.selection.unfiltered is not None:
            tables["reporting_filter"] = self._filtering
        return tables

    def _years(self) -> pd.DataFrame:
        """Every year that the records span, whether or not any of its sets were used."""
        table, index = self._layout.totals.copy(), self._index().set_index("year")
        table["nominal"] = table["nominal_rate"] / table["nominal_rate"].mean()
        table[["value", "se"]] = index[["value", "se"]]
        bounds = intervals(self.draws("index"))
        table = table.assign(lower=bounds["lower"], upper=bounds["upper"])
        table["flag"] = np.where(table["positive_sets"] == 0, ONLY_ZEROS, "")
        years = self.model.data._numbers("year")
        table = table.reindex(pd.RangeIndex(int(np.nanmin(years)), int(np.nanmax(years)) + 1))
        table = table.fillna({"sets": 0, "positive_sets": 0, "flag": NO_SETS})
        return table.astype({"sets": int, "positive_sets": int}).reset_index(names="year")

    def _sets_used(self) -> pd.DataFrame:
        chosen = self._layout.selection
        dropped = [(f"dropped: {why}", count) for why, count in chosen.dropped.items()]
        rows = [("read", len(self.model.data)), *dropped, ("used", len(chosen.rows))]
        return pd.DataFrame(rows, columns=["status", "sets"])

    def _filtering(self) -> pd.DataFrame:
        columns, before = ["sets", "nominal_rate"], self._layout.selection.unfiltered
        assert before is not None
        table = before[columns].join(self._layout.totals[columns].add_suffix("_kept"))
        return table.fillna({"sets_kept": 0}).astype({"sets_kept": int}).reset_index()

    def _plotted(self) -> list[tuple[str, Prior, Array]]:
        others = [entry for entry in self._estimated() if "year_effect[" not in entry[0]]
        return others[:_MOST_PRIORS_PLOTTED]

    def _headline(self) -> str:
        years, index = self._layout.years, self.draws("index")
        n = min(3, len(years) // 2)
        change = intervals(index[:, -n:].mean(axis=1) / index[:, :n].mean(axis=1))
        nominal = self._layout.totals["nominal_rate"].to_numpy()
        raw = ""
        if nominal[:n].any():
            ratio = nominal[-n:].sum() / nominal[:n].sum()
            raw = f"; for the nominal rate the ratio is {number(ratio)}"
        median, lower, upper = (number(float(value)) for value in change.values())
        interval = f" (95% interval {lower} to {upper})" if len(index) > 1 else ""
        return (
            f"The index in {spans(years[-n:])} is {median} times that in {spans(years[:n])}"
            f"{interval}{raw}. {account(self._layout.selection)}."
        )

    def _checks(self) -> list[Check]:
        fit_to_sets = [self._spread_check()]
        if len(self.draws("index")) > 1:  # One draw, the mode, gives no predictive interval.
            fit_to_sets.append(self._zero_check())
        return [*self._coverage_checks(), self._scale_check(), *fit_to_sets]

    def _cautions(self) -> list[str]:
        return [*super()._cautions(), *filter(None, [self._scale_check().remedy])]

    def _scale_check(self) -> Check:
        """Every year is divided by the mean of all, so one vague year blurs the rest."""
        index, years = self.draws("index"), self._layout.years
        se, vaguest = np.log(index).std(axis=0), int(index.std(axis=0).argmax())
        rest = np.delete(index, vaguest, axis=1)
        without = np.log(rest / rest.mean(axis=1, keepdims=True)).std(axis=0)
        if len(years) < _LEAST_YEARS_SCALED or without.min() < 1e-9:
            return Check("se_inflation", np.nan, "", "info")
        ratio = float(np.median(np.delete(se, vaguest) / without))
        remedy = (
            f"The index in {years[vaguest]} is so uncertain that, through the scaling to a mean of "
            f"1, it makes the other years' SEs {ratio:.1f} times as large. Consider leaving out "
            "its sets."
        )
        within = ratio <= MOST_SE_INFLATION
        return Check.judged("se_inflation", ratio, f"≤ {MOST_SE_INFLATION}", within, remedy, "warn")

    def _coverage_checks(self) -> list[Check]:
        table, dropped = self.table("years"), self._layout.selection.dropped
        zeros, gaps = (table.loc[table["flag"] == flag, "year"] for flag in (ONLY_ZEROS, NO_SETS))
        incomplete = sum(count for why, count in dropped.items() if why != FILTERED)
        share = incomplete / len(self.model.data)
        lost = f"{share:.0%} of the sets are incomplete. Check that they are like the rest."
        empty = (
            f"Nothing was caught in {spans(zeros)}. Consider leaving those out of an assessment."
        )
        missing = f"No sets were used in {spans(gaps)}, so the index has no value there."
        checks = [
            Check.judged(
                "incomplete_sets", incomplete, "≤ 10% of sets", share <= 0.1, lost, "warn"
            ),
            Check.judged("years_with_only_zeros", len(zeros), "0", not len(zeros), empty, "warn"),
            Check.judged("years_without_sets", len(gaps), "0", not len(gaps), missing, "warn"),
        ]
        if self.model.reporting_filter:
            checks.append(Check("filtered_sets", dropped.get(FILTERED, 0), "", "info"))
        return checks

    def _spread_check(self) -> Check:
        residuals = self.table("residuals")["residual"]
        # Few sets leave the SD itself uncertain.
        spread, allowed = residuals.std(), max(SPREAD_TOLERANCE, 3 / (2 * len(residuals)) ** 0.5)
        remedy = "The catches vary less than the model expects. Try fewer terms, or another family."
        if spread > 1:
            other = "negative_binomial" if self.model.family == "poisson" else "another family"
            remedy = f"Catches vary more than the model allows: its SEs are too small. Try {other}."
        within, failure = abs(spread - 1) <= allowed, spread > 1
        threshold = f"1 ± {allowed:.2f}"
        return Check.judged(
            "residual_sd", spread, threshold, within, remedy, "fail" if failure else "warn"
        )

    def _zero_check(self) -> Check:
        row = self.table("zeros").iloc[-1]
        low, high = max(row["lower"] - ZERO_TOLERANCE, 0), min(row["upper"] + ZERO_TOLERANCE, 1)
        remedy = (
            f"The model predicts {row['median']:.1%} empty sets, and {row['observed']:.1%} "
            "are empty. Try a delta family, or a term that explains the empty sets."
        )
        within, threshold = low <= row["observed"] <= high, f"{low:.3f} to {high:.3f}"
        return Check.judged("share_of_zeros", row["observed"], threshold, within, remedy, "warn")

    def _sections(self) -> list[Section]:
        return sections(self, self._layout)
