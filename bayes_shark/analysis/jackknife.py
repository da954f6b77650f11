"""Leaving out one index at a time."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_shark.analysis import refits
from bayes_shark.analysis.base import Analysis, Check
from bayes_shark.analysis.diagnostics import NO_INDEX
from bayes_shark.analysis.fitted import Assessed
from bayes_shark.errors import Faults
from bayes_shark.report import diagnostics as plots
from bayes_shark.report.blocks import Block, Picture, Section, Table
from bayes_shark.report.style import Panels
from bayes_shark.validation import Settings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The ``left_out`` of the whole fit.
NOTHING = "(none)"
SAME_QUADRANT = "same Kobe quadrant"
_ROLES = ("biomass", "f", "b_bmsy", "f_fmsy")


class Jackknife(Analysis):
    """The result of ``fit.jackknife()``."""

    name = "jackknife"

    @classmethod
    def verify(cls, model: Any, settings: Settings, faults: Faults) -> None:
        if not model.stock.indices:
            faults.add(f"{NO_INDEX} Leave the jackknife out.")

    @classmethod
    def compute(cls, fit: Assessed, settings: Settings, progress: bool) -> dict[str, pd.DataFrame]:
        indices = fit.model.stock.indices
        models = {f"without {name}": partial(fit.model.without_index, name) for name in indices}
        runs = {NOTHING: refits.Refit(fit, fit._unconverged())}
        runs |= dict(
            zip(indices, refits.refit_each(fit, models, "Jackknife", progress), strict=True)
        )
        rows = []
        for name, run in runs.items():
            row = {"left_out": name, "converged": not run.problem}
            if run.fit is not None:
                row["msy"] = np.median(run.fit.draws("msy"))
                row |= {fit._roles[k]: np.median(run.fit._series(k)[:, -1]) for k in _ROLES}
                row["p_green"] = run.fit.status()["green"].iloc[-1]
            rows.append(row | {"problem": run.problem})
        fits = {name: run.fit for name, run in runs.items()}
        paths = refits.overlay(fit, fits, "left_out")
        return {"jackknife": paths, "jackknife_status": pd.DataFrame(rows)}

    @property
    def status(self) -> pd.DataFrame:
        """Medians in the last year, and the chance of the green quadrant, without each index."""
        return self._tables["jackknife_status"].set_index("left_out")

    @property
    def trajectories(self) -> pd.DataFrame:
        """The trajectories without each index."""
        return self._tables["jackknife"].copy()

    def plot(self, ax: Panels = None) -> "Figure":
        """The medians without each index, over the whole fit's interval."""
        table = self.trajectories
        table["run"] = ("without " + table["left_out"]).replace(f"without {NOTHING}", "all indices")
        labels, levels = self._fit._panels(_ROLES)
        return self._marked(plots.overlay(table, labels, levels, {}, ax))

    def checks(self) -> list[Check]:
        table, (b, f) = self.status, (self._fit._roles[role] for role in _ROLES[2:])
        whole, checks = table.iloc[0], []
        remedy = (
            "The status depends on this one index (the value is the relative change in B/Bmsy). "
            "Judge which indices to believe, and report both cases."
        )
        for name, row in table.iloc[1:].iterrows():
            label = f"jackknife[{name}]"
            if row["problem"]:
                checks.append(Check.missing(label, SAME_QUADRANT, f"Refit {row['problem']}."))
                continue
            same = (row[b] >= 1) == (whole[b] >= 1) and (row[f] <= 1) == (whole[f] <= 1)
            change = row[b] / whole[b] - 1
            checks.append(Check.judged(label, change, SAME_QUADRANT, same, remedy, "warn"))
        return [refits.refit_check("unconverged_jackknives", table["problem"].iloc[1:]), *checks]

    def sections(self) -> list[Section]:
        table = self.status if any(self.status["problem"]) else self.status.drop(columns="problem")
        blocks: list[Block] = [
            Picture(self.plot, "Refits without each index, over the whole fit's 95% interval."),
            Table(table, "Medians in the last year, without each index."),
        ]
        return [Section("Leaving out an index", blocks)]
