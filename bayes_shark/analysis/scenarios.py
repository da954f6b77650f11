"""What a study found, from its tables: the runs, a tornado, and Kobe shares by axis."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from bayes_shark.analysis import missing_runs
from bayes_shark.analysis.base import Analysis, Check
from bayes_shark.analysis.sampling import MARKS
from bayes_shark.errors import InputError, unknown_name
from bayes_shark.report import sensitivity as plots
from bayes_shark.report.blocks import Block, Caution, Picture, Section, Table
from bayes_shark.report.style import Panels, marked
from bayes_shark.validation import Settings

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BASE = "base"
#: The columns of ``scenarios.csv`` after the scenario's name and the grid's axes.
RUN_COLUMNS = [
    "converged",
    "problem",
    "method",
    "seed",
    "max_r_hat",
    "min_ess",
    "divergences",
    "last_year",
]
RESULT_COLUMNS = ["quantity", "mean", "sd", "median", "lower", "upper"]
_MOST_LISTED = 40


def mode_column(axes: Sequence[str]) -> str:
    """The column of a Laplace run's values at its mode, which gives way to an axis of that name."""
    return "at_mode" if "mode" in axes else "mode"


class StudySettings(Settings):
    axes: tuple[str, ...] = ()
    #: The quantities that the report shows.
    quantities: tuple[str, ...] = ()


class Scenarios(Analysis):
    """A study's tables and plots."""

    name = "study"
    settings_type = StudySettings

    @property
    def table(self) -> pd.DataFrame:
        """A row for each run and quantity, with the run's convergence; one row if it failed."""
        return self._tables["scenarios"].copy()

    @property
    def runs(self) -> pd.DataFrame:
        """A row for each run: its place in the grid, whether it converged, and if not why."""
        results = [*RESULT_COLUMNS, mode_column(self.settings.axes)]
        return (
            self.table.drop(columns=results, errors="ignore")
            .drop_duplicates()
            .set_index("scenario")
        )

    @property
    def missing_by_axis(self) -> pd.DataFrame:
        """For each level of each axis, its runs, and how many failed or did not converge."""
        runs = self.runs
        return missing_runs.by_axis(runs[list(self.settings.axes)], ~runs["converged"])

    def tables(self) -> dict[str, pd.DataFrame]:
        missing = {missing_runs.TABLE: self.missing_by_axis} if self.settings.axes else {}
        return super().tables() | missing

    def _missing_words(self) -> str:
        """A sentence, after a space, on where in the grid runs are missing; empty if none is."""
        return missing_runs.words(self.missing_by_axis)

    def medians(self) -> pd.DataFrame:
        """Each converged run's posterior medians.

        Returns
        -------
        pandas.DataFrame
            A row for each run, and a column for each quantity.
        """
        return self._wide("median")

    def modes(self) -> pd.DataFrame:
        """The values at each Laplace run's mode.

        Returns
        -------
        pandas.DataFrame
            As `medians`.
        """
        if mode_column(self.settings.axes) not in self._tables["scenarios"]:
            raise InputError('This study has no modes. Run it with method = "laplace".')
        return self._wide(mode_column(self.settings.axes))

    def _poor(self) -> pd.Series:
        """For each converged run whose approximation was checked, whether it is poor."""
        verdicts = self.runs.query("converged").get("approximation", pd.Series())
        return verdicts[verdicts.isin(["poor", "close"])] == "poor"

    def _poor_words(self) -> str:
        return (
            f"The Laplace approximation is poor in {self._poor().sum()} of {len(self._poor())} "
            "runs, whose medians and probabilities may be far out. They are kept: compare the "
            'values at their modes, and confirm those that matter with method = "nuts".'
        )

    def _wide(self, column: str) -> pd.DataFrame:
        table = self.table.query("converged")
        wide = table.pivot(index="scenario", columns="quantity", values=column)
        return wide.loc[table["scenario"].unique(), table["quantity"].unique()]

    def _marked[Drawn](self, drawn: Drawn) -> Drawn:
        return marked(drawn, self._marks())

    def _marks(self) -> list[str]:
        methods = set(self._tables["scenarios"]["method"])
        return [mark for method, mark in MARKS.items() if method in methods]

    def _table(self, name: str, what: str) -> pd.DataFrame:
        if name not in self._tables or self._tables[name].empty:
            raise InputError(f"This study has no {what}: its model has none, or no run converged.")
        return self._tables[name]

    def plot_trajectories(self, ax: Panels = None) -> "Figure":
        """Every run's medians by year, from the table ``scenario_trajectories``."""
        table = self._table("scenario_trajectories", "trajectories")
        return self._marked(plots.paths(table, BASE, ax))

    def plot_tornado(self, quantity: str | None = None, ax: "Axes | None" = None) -> "Axes":
        """How far each scenario and axis moves a quantity, from the table ``tornado``.

        Parameters
        ----------
        quantity : str, optional
            By default the first that advice follows from, such as ``"b_bmsy"``.
        """
        table = self._table("tornado", "comparisons")
        quantity = quantity or next(iter(self._compared()), table["quantity"].iloc[0])
        if quantity not in set(table["quantity"]):
            raise InputError(unknown_name("quantity", quantity, table["quantity"].unique()))
        return self._marked(plots.tornado(table[table["quantity"] == quantity], self._glossary, ax))

    def plot_kobe(self, ax: "Axes | None" = None) -> "Axes":
        """Quadrant shares by scenario and by each axis's levels, from ``kobe_by_axis``."""
        return self._marked(plots.kobe_shares(self._table("kobe_by_axis", "Kobe shares"), ax))

    def _compared(self) -> list[str]:
        found = set(self._tables["tornado"]["quantity"])
        return [name for name in self.settings.quantities if name in found]

    def _cautions(self) -> list[str]:
        years = sorted(set(self._tables["scenarios"]["last_year"].dropna()))
        words = (
            f"The runs end in different years ({', '.join(map(str, years))}), and each one's "
            "status is for its own last year. Compare their trajectories, not their status."
        )
        return [words] * (len(years) > 1)

    def checks(self) -> list[Check]:
        count = int((~self.runs["converged"]).sum())
        remedy = "They are in scenarios.csv, and in no comparison. Mend them, or say so in advice."
        remedy += self._missing_words()
        checks = [Check.judged("unconverged_runs", count, "0", not count, remedy)]
        if len(self._poor()):
            poor = int(self._poor().sum())
            checks.append(
                Check.judged("poor_approximations", poor, "0", not poor, self._poor_words())
            )
        return checks

    def sections(self) -> list[Section]:
        runs = self.runs
        bad = runs[~runs["converged"]]
        how = ", each by Laplace approximation" * (MARKS["laplace"] in self._marks())
        how += ", each to its mode alone, with no uncertainty" * (MARKS["mode"] in self._marks())
        blocks: list[Block] = [f"{len(runs) - len(bad)} of {len(runs)} runs converged{how}."]
        blocks += map(Caution, self._cautions())
        blocks += [Caution(self._poor_words())] * bool(self._poor().any())
        if len(bad):
            text = f"{len(bad)} runs failed or did not converge, and are left out of comparisons."
            blocks.append(Caution(text + self._missing_words()))
            if self._missing_words():
                blocks.append(Table(self.missing_by_axis, "The missing runs, by axis and level."))
            blocks.append(Table(bad[["problem"]], "The runs left out."))
        if len(bad) < len(runs) <= _MOST_LISTED:
            medians = self.medians()
            shown = [name for name in self.settings.quantities if name in medians] or list(medians)
            blocks.append(Table(medians[shown[:8]], "Each converged run's medians."))
            if len(self._poor()):
                blocks.append(Table(self.modes()[shown[:8]], "The same, at each run's mode."))
        grid = bool(self.settings.axes)
        caption = "Each scenario's median, as a bar from the base run's."
        caption += " The levels of an axis are drawn from the grid's mean." * grid
        for name in self._compared()[:3]:
            blocks.append(Picture(partial(self.plot_tornado, name), caption))
        if len(self._tables.get("scenario_trajectories", ())):
            caption = "Each run's medians, over the base run's 95% interval."
            blocks.append(Picture(self.plot_trajectories, caption))
        if len(self._tables.get("kobe_by_axis", ())):
            caption = "Kobe quadrants by scenario."
            caption += " For an axis, they are the mean over each level's runs." * grid
            blocks.append(Picture(self.plot_kobe, caption))
            if "green_at_mode" in (kobe := self._tables["kobe_by_axis"]):
                caption = (
                    "The same shares, beside the share of runs whose mode is in each quadrant."
                )
                blocks.append(Table(kobe, caption, name="kobe_by_axis"))
        return [Section("Scenarios", blocks)]
