"""Retrospective peels and Mohn's rho."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_shark.analysis import refits
from bayes_shark.analysis.base import Analysis, Check
from bayes_shark.analysis.fitted import Assessed
from bayes_shark.errors import Faults
from bayes_shark.report import diagnostics as plots
from bayes_shark.report.blocks import Block, Picture, Section, Table
from bayes_shark.report.style import Panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RHO_RANGE = (-0.15, 0.20)
RHO_LIMIT = f"{RHO_RANGE[0]} to {RHO_RANGE[1]}"
_ROLES = ("biomass", "f", "b_bmsy", "f_fmsy", "depletion")
_JUDGED = _ROLES[:4]


class Retrospective(Analysis):
    """The result of ``fit.retrospective()``."""

    name = "retrospective"
    settings_type = refits.PeelSettings

    @classmethod
    def verify(cls, model: Any, settings: refits.PeelSettings, faults: Faults) -> None:
        refits.verify_peels(model, settings.peels, faults)

    @classmethod
    def compute(
        cls, fit: Assessed, settings: refits.PeelSettings, progress: bool
    ) -> dict[str, pd.DataFrame]:
        peels = refits.peeled(fit, settings.peels, progress)
        names = [fit._roles[role] for role in _ROLES]
        rows = []
        for number, (end, peel) in enumerate(peels.items(), start=1):
            row: dict[str, object] = {
                "peel": number,
                "last_year": end,
                "converged": not peel.problem,
            }
            row |= dict.fromkeys([*names, "msy"], np.nan)
            dropped, blind = [], peel.fit is not None and peel.fit.model._catch_only
            row["used"] = not (peel.problem or blind)
            if peel.fit is not None:
                theirs, ours = (_estimates(run, names, end) for run in (peel.fit, fit))
                row |= (theirs / ours.where(ours != 0) - 1).to_dict()
                dropped = [
                    i for i in fit.model.stock.indices if i not in peel.fit.model.stock.indices
                ]
            rows.append(row | {"indices_dropped": ", ".join(dropped), "problem": peel.problem})
        table = pd.DataFrame(rows)
        usable = table.loc[table["used"], [*names, "msy"]]
        rho = pd.DataFrame({"rho": usable.mean(), "peels": usable.count()})
        runs = dict(enumerate([fit, *(peel.fit for peel in peels.values())]))
        return {
            "retrospective": refits.overlay(fit, runs, "peel"),
            "retrospective_peels": table,
            "mohns_rho": rho.rename_axis("quantity").reset_index(),
        }

    @property
    def rho(self) -> pd.Series:
        """Mohn's rho by quantity: the mean of ``peels`` over those that converged."""
        return self._tables["mohns_rho"].set_index("quantity")["rho"].copy()

    @property
    def peels(self) -> pd.DataFrame:
        """Each peel's relative difference from the whole fit, in the peel's own last year."""
        return self._tables["retrospective_peels"].copy()

    @property
    def trajectories(self) -> pd.DataFrame:
        """The trajectories of each peel, to its last year. Peel 0 is the whole fit."""
        return self._tables["retrospective"].copy()

    def plot(self, ax: Panels = None) -> "Figure":
        """Each peel's medians over the whole fit's interval."""
        fit, table = self._fit, self.trajectories
        table["run"] = (int(fit.model.stock.years[-1]) - table["peel"]).map("to {}".format)
        titles = {name: f"Mohn's rho {rho:z.3f}" for name, rho in self.rho.dropna().items()}
        labels, levels = fit._panels(_JUDGED)
        return self._marked(plots.overlay(table, labels, levels, titles, ax))

    def checks(self) -> list[Check]:
        remedy = (
            "Each new year revises the estimate the same way. Look for a change in catchability "
            "or productivity, or misreported catch, and allow for the bias in advice."
        )
        problems = self.peels.set_index("last_year")["problem"]
        checks = [refits.refit_check("unconverged_peels", problems)]
        for name in (self._fit._roles[role] for role in _JUDGED):
            label, rho = f"mohns_rho[{name}]", self.rho[name]
            inside = RHO_RANGE[0] <= rho <= RHO_RANGE[1]
            if np.isnan(rho) or not self._fit.converged:
                checks.append(Check.missing(label, RHO_LIMIT, self._why_not()))
            else:
                checks.append(Check.judged(label, rho, RHO_LIMIT, inside, remedy))
        return checks

    def _why_not(self) -> str:
        if not self._fit.converged:
            return "The whole fit has not converged."
        if not self.peels["converged"].any():
            return "No peel converged."
        if not self.peels["used"].any():
            return "No peel has an index left, so they show only the priors."
        return "It is zero in the peeled years."

    def sections(self) -> list[Section]:
        peels = self.peels
        peels = peels.drop(columns=[k for k in ("indices_dropped", "problem") if not any(peels[k])])
        blocks: list[Block] = [
            Picture(self.plot, "Refits without the last years, over the whole fit's 95% interval."),
            Table(
                peels,
                "Relative difference from the whole fit, in each peel's last year.",
                name="retrospective_peels",
            ),
            Table(
                self._tables["mohns_rho"],
                "Mohn's rho: the mean over the peels used: those that converged with an index.",
                name="mohns_rho",
            ),
        ]
        return [Section("Retrospective", blocks)]


def _estimates(fit: Assessed, names: list[str], year: int) -> pd.Series:
    table = fit.trajectories()
    medians = table[table["year"] == year].set_index("quantity")["median"][names]
    return pd.Series({**medians, "msy": np.median(fit.draws("msy"))})
