"""An ensemble's part of a report, from its tables."""

from dataclasses import replace
from typing import TYPE_CHECKING, Literal

import pandas as pd

from bayes_shark.analysis import missing_runs
from bayes_shark.analysis.base import Analysis, Check
from bayes_shark.analysis.managers import Evidence
from bayes_shark.analysis.policies import ProjectionSettings
from bayes_shark.analysis.projection import Projection
from bayes_shark.analysis.sampling import MARKS
from bayes_shark.report import stock
from bayes_shark.report.blocks import Block, Caution, Picture, Section, Table, estimates
from bayes_shark.report.glossary import ENSEMBLE
from bayes_shark.report.style import marked
from bayes_shark.validation import NonNegative, Settings

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class EnsembleSettings(Settings):
    #: By run, or by axis and then level.
    weights: Literal["equal", "stacking"] | dict[str, NonNegative | dict[str, NonNegative]] = (
        "equal"
    )


class PooledSettings(EnsembleSettings):
    projection: ProjectionSettings | None = None


class Pooled(Analysis):
    """The tables of an ensemble, kept with the base fit of its study."""

    name = "ensemble"
    settings_type = PooledSettings

    def _own(self) -> dict[str, pd.DataFrame]:
        return {name.removeprefix(ENSEMBLE): table for name, table in self._tables.items()}

    def _marked[Drawn](self, drawn: Drawn) -> Drawn:
        methods = set(self._own()["members"]["method"])
        return marked(
            drawn, ["Ensemble", *(MARKS[method] for method in MARKS if method in methods)]
        )

    def _kobe(self, ax: "Axes | None" = None) -> "Axes":
        table = self._own().__getitem__
        return self._marked(stock.kobe_from(table, self._fit._roles, self._glossary, ax))

    def _evidence(self, base: Evidence | None = None) -> Evidence:
        """The ensemble's results, under the checks and assumptions of its study's ``base`` run."""
        tables, roles = self._own(), self._fit._roles
        used = tables["members"].query("draws > 0")
        cautions = [*tables["notes"]["text"][1:], *(base.cautions if base else ())]
        return Evidence(
            glossary=self._glossary,
            ratios=(roles["b_bmsy"], roles["f_fmsy"]),
            table=tables.__getitem__,
            kobe=self._kobe,
            projection=self._projection(),
            source=f"The status and advice are those of an ensemble of {len(used):,} runs."
            + " The checks are those of the base run alone." * bool(base),
            methods={*used["method"]},
            converged=base.converged if base else True,
            checks=base.checks if base else None,
            cautions=[*dict.fromkeys(cautions)],
            has_notice=bool(self._fit.model.notice),
            assumptions=base.assumptions if base else (),
        )

    def _projection(self) -> Projection | None:
        tables = self._own()
        if "projection" not in tables:
            return None
        projection = Projection(self._fit, self.settings.projection, tables)
        projection._history, projection._marked = tables["trajectories"], self._marked  # type: ignore[method-assign]
        return projection

    def checks(self) -> list[Check]:
        found = projection.checks() if (projection := self._projection()) else []
        return [replace(check, check=ENSEMBLE + check.check) for check in found]

    def sections(self) -> list[Section]:
        tables = self._own()
        members, (headline, *cautions) = tables["members"], tables["notes"]["text"]
        blocks: list[Block] = [*map(Caution, cautions), *filter(None, [headline])]
        caption = "Medians and 95% intervals, from the members' pooled draws."
        blocks.append(replace(estimates(tables["summary"]), caption=caption))
        if "status" in tables:
            blocks.append(Picture(self._kobe, "The ensemble's Kobe plot."))
        blocks.append(
            Table(members.drop(columns="method"), "The members and their weights.", name="members")
        )
        if missing_runs.TABLE in tables and tables[missing_runs.TABLE]["missing"].any():
            caption = "Each level's share of the weight, as asked for and without its missing runs."
            blocks.append(Table(tables[missing_runs.TABLE], caption, name=missing_runs.TABLE))
        sections = [Section("Ensemble", blocks)]
        if projection := self._projection():
            sections.append(Section("Ensemble projections", projection.sections()[0].blocks))
        return sections
