"""The diagnostics that need no refit: residuals, predictive checks, deviations and LOO."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_shark.analysis import residuals, status
from bayes_shark.analysis.base import Analysis, Check
from bayes_shark.analysis.fitted import Assessed
from bayes_shark.analysis.loo import pointwise_loo
from bayes_shark.analysis.reweighting import MOST_PARETO_K
from bayes_shark.analysis.summaries import intervals
from bayes_shark.errors import InputError
from bayes_shark.report import diagnostics as plots
from bayes_shark.report.blocks import Block, Picture, Section, Table
from bayes_shark.report.findings import JOINT
from bayes_shark.report.style import Panels
from bayes_shark.validation import Settings

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MOST_RMSE = 0.3
NO_INDEX = "This fit has no index to test."


class DiagnosticsSettings(Settings):
    loo: bool = True


class Diagnostics(Analysis):
    """The result of ``fit.diagnostics()``."""

    name = "diagnostics"
    settings_type = DiagnosticsSettings

    @classmethod
    def compute(
        cls, fit: Assessed, settings: DiagnosticsSettings, progress: bool
    ) -> dict[str, pd.DataFrame]:
        tables = {}
        if fit.model.stock.indices:
            fits = fit.table("index_fits")
            tables["residuals"] = fits[["index", "year", "residual"]]
            tables["residual_tests"] = _residual_tests(fit, fits)
            tables["predictive_discrepancy"] = _discrepancies(fit, fits)
            if settings.loo and fit.sampling["method"] == "nuts":
                tables["loo"] = _loo(fit, fits)
        if fit._roles["deviation"] in fit._series_names():
            draws, years = fit._series("deviation"), fit._years_of("deviation")
            columns = {**intervals(draws), "p_positive": (draws > 0).mean(axis=0)}
            tables["deviations"] = pd.DataFrame({"year": years, **columns})
        return tables

    @property
    def residuals(self) -> pd.DataFrame:
        """``index, year, residual``: log(observed) minus log(median fit)."""
        return self._table("residuals", NO_INDEX)

    @property
    def tests(self) -> pd.DataFrame:
        """For each index, and all together: the runs test, RMSE and posterior predictive p."""
        return self._table("residual_tests", NO_INDEX)

    @property
    def loo(self) -> pd.DataFrame:
        """``index, year, elpd, pareto_k`` from Pareto-smoothed leave-one-out."""
        return self._table("loo", self._why_no_loo())

    @property
    def deviations(self) -> pd.DataFrame:
        """The process or recruitment deviations by year, with the chance that each is positive."""
        return self._table("deviations", "This model has no deviations.")

    def _table(self, name: str, otherwise: str) -> pd.DataFrame:
        if name not in self._tables:
            raise InputError(otherwise)
        return self._tables[name].copy()

    def _why_no_loo(self) -> str:
        if "residuals" not in self._tables:
            return NO_INDEX
        return 'LOO needs method = "nuts".' if self.settings.loo else "It was turned off with loo."

    def plot(self, ax: Panels = None) -> "Figure":
        """Each index's residuals within its three-sigma band."""
        return self._marked(plots.residuals(self.residuals, self.tests, ax))

    def plot_predictive(self, ax: "Axes | None" = None) -> "Axes":
        """The misfit of replicated data against that of the real data."""
        return self._marked(plots.predictive(self._table("predictive_discrepancy", NO_INDEX), ax))

    def plot_loo(self, ax: "Axes | None" = None) -> "Axes":
        """Each observation's Pareto k."""
        return self._marked(plots.pareto(self.loo, MOST_PARETO_K, ax))

    def checks(self) -> list[Check]:
        return [*self._index_checks(), self._loo_check(), *self._deviation_checks()]

    def _index_checks(self) -> list[Check]:
        limits = {"runs_test": "p ≥ 0.05", "rmse": f"≤ {MOST_RMSE}", "predictive_p": "0.05 to 0.95"}
        if "residual_tests" not in self._tables:
            return [Check.missing(name, limit, NO_INDEX) for name, limit in limits.items()]
        checks = []
        for row in self.tests.to_dict("records"):
            label = "" if row["index"] == JOINT else f"[{row['index']}]"
            few = f"It has {row['observations']} observations, which are too few."
            p = row["predictive_p"]
            tests = {
                "runs_test": (row["runs_p"], row["runs_p"] >= 0.05, _RUNS),
                "rmse": (row["rmse"], row["rmse"] <= MOST_RMSE, _RMSE),
                "predictive_p": (p, 0.05 <= p <= 0.95, _TOO_TIGHT if p < 0.5 else _TOO_LOOSE),
            }
            for name, (value, passed, remedy) in tests.items():
                if name == "runs_test" and not label:
                    continue
                if np.isnan(value) or row["observations"] < 2:
                    checks.append(Check.missing(name + label, limits[name], few))
                else:
                    checks.append(Check.judged(name + label, value, limits[name], passed, remedy))
        return sorted(checks, key=lambda item: list(limits).index(item.check.partition("[")[0]))

    def _loo_check(self) -> Check:
        limit = f"≤ {MOST_PARETO_K}"
        if "loo" not in self._tables:
            return Check.missing("pareto_k", limit, self._why_no_loo())
        worst = self.loo.loc[self.loo["pareto_k"].fillna(np.inf).idxmax()]
        remedy = (
            f"{worst['index']} in {worst['year']} weighs so much that LOO is unreliable for it. "
            "Check that value, and compare models by hindcast."
        )
        k = worst["pareto_k"]
        return Check.judged("pareto_k", k, limit, k <= MOST_PARETO_K, remedy, "warn")

    def _deviation_checks(self) -> list[Check]:
        if "deviations" not in self._tables:
            return []
        name, limit = "mean_deviation", "95% interval includes 0"
        if "residuals" not in self._tables:
            return [Check.missing(name, limit, NO_INDEX)]
        mean = intervals(self._fit._series("deviation").mean(axis=1))
        remedy = (
            "The deviations lean one way, doing work that the dynamics should; projections will "
            "not carry that on. Revisit the priors on productivity, and the catches."
        )
        centred = bool(mean["lower"] <= 0 <= mean["upper"])
        return [Check.judged(name, float(mean["median"]), limit, centred, remedy, "warn")]

    def sections(self) -> list[Section]:
        if "residuals" not in self._tables:
            return []
        blocks: list[Block] = [
            Picture(self.plot, "Log residuals, within each index's three-sigma band."),
            Table(
                self.tests,
                "Runs test (too few runs if p < 0.05), RMSE and predictive p-value.",
                name="residual_tests",
            ),
            Picture(self._plot_prediction, _PREDICTION + _PARETO * ("loo" in self._tables)),
        ]
        if "loo" in self._tables:
            elpd = self.loo["elpd"]
            se = np.sqrt(len(elpd) * elpd.var(ddof=0))
            blocks.append(
                f"The LOO expected log predictive density is {elpd.sum():.1f} (SE {se:.1f})."
            )
        return [Section("Diagnostics", blocks)]

    def _plot_prediction(self) -> "Figure":
        figure, panels = plots.pair(1 + ("loo" in self._tables))
        for panel, draw in zip(panels, (self.plot_predictive, self.plot_loo), strict=False):
            draw(panel)
        return figure


_RUNS = (
    "The residuals stay on one side for long stretches: catchability may have changed, or the "
    "index conflicts with another. Split it, or compare the jackknife."
)
_RMSE = "The fit to this is poor. Revisit the standardisation, or leave out a conflicting index."
_TOO_TIGHT = "The data scatter more than their errors allow. Raise min_se, or estimate extra_sd."
_TOO_LOOSE = (
    "The data scatter less than their errors imply, and so count for little. Check the SEs."
)
_PREDICTION = "Chi-square misfit of replicated and real data: a good model straddles the diagonal."
_PARETO = " Pareto k: above the line, one observation sways the fit."


def _predictive_parts(fit: Assessed, fits: pd.DataFrame) -> list[Any]:
    observed = fits["observed"].to_numpy()[None]
    return [observed, status.replicates(fit), fit.draws("index_fit"), fit.draws("index_sd")]


def _residual_tests(fit: Assessed, fits: pd.DataFrame) -> pd.DataFrame:
    parts, rows = _predictive_parts(fit, fits), []
    subsets = [(name, (fits["index"] == name).to_numpy()) for name in fit.model.stock.indices]
    for name, mine in [*subsets, (JOINT, np.ones(len(fits), dtype=bool))]:
        own = fits["residual"].to_numpy()[mine]
        row = {"index": name, "observations": len(own)}
        if name != JOINT:
            row["runs"], row["runs_p"] = residuals.runs_test(own)
            row["three_sigma"] = residuals.three_sigma(own)
        p = residuals.predictive_p(*(part[:, mine] for part in parts))
        rows.append(row | {"rmse": residuals.rmse(own), "predictive_p": p})
    return pd.DataFrame(rows).astype({"runs": "Int64"})


def _discrepancies(fit: Assessed, fits: pd.DataFrame) -> pd.DataFrame:
    observed, replicated, expected, sd = _predictive_parts(fit, fits)
    pairs = {"observed": observed, "replicated": replicated}
    table = pd.DataFrame({k: residuals.chi_square(y, expected, sd) for k, y in pairs.items()})
    return table.iloc[:: max(len(table) // 1000, 1)].reset_index(drop=True)


def _loo(fit: Assessed, fits: pd.DataFrame) -> pd.DataFrame:
    try:
        elpd, k = pointwise_loo(fit, "index")
    except ValueError:  # Too few draws to fit a tail.
        elpd = k = np.full(len(fits), np.nan)
    return fits[["index", "year"]].assign(elpd=elpd, pareto_k=k)
