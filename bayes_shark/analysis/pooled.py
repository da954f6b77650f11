"""An ensemble's part of a report, from its tables."""

from dataclasses import replace
from typing import Any, Literal

import pandas as pd

from bayes_shark.analysis import missing_runs
from bayes_shark.analysis.base import Analysis, Check
from bayes_shark.analysis.policies import ProjectionSettings
from bayes_shark.analysis.projection import Projection
from bayes_shark.analysis.sampling import MARKS
from bayes_shark.report import stock
from bayes_shark.report.blocks import Block, Caution, Picture, Section, Table
from bayes_shark.report.style import marked
from bayes_shark.validation import NonNegative, Settings

PREFIX = "ensemble_"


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
        return {name.removeprefix(PREFIX): table for name, table in self._tables.items()}

    def _marked[Drawn](self, drawn: Drawn) -> Drawn:
        methods = set(self._own()["members"]["method"])
        return marked(
            drawn, ["Ensemble", *(MARKS[method] for method in MARKS if method in methods)]
        )

    def _kobe(self) -> Any:
        return self._marked(stock.kobe_from(self._own().__getitem__, self._fit._roles))

    def _projection(self) -> Projection | None:
        tables = self._own()
        if "projection" not in tables:
            return None
        projection = Projection(self._fit, self.settings.projection, tables)
        projection._history, projection._marked = tables["trajectories"], self._marked  # type: ignore[method-assign]
        return projection

    def checks(self) -> list[Check]:
        found = projection.checks() if (projection := self._projection()) else []
        return [replace(check, check=PREFIX + check.check) for check in found]

    def sections(self) -> list[Section]:
        tables = self._own()
        members, (headline, *cautions) = tables["members"], tables["notes"]["text"]
        blocks: list[Block] = [*map(Caution, cautions), *filter(None, [headline])]
        blocks.append(Table(tables["summary"], "Estimates from the members' pooled draws."))
        if "status" in tables:
            blocks.append(Picture(self._kobe, "The ensemble's Kobe plot."))
        blocks.append(Table(members.drop(columns="method"), "The members and their weights."))
        if missing_runs.TABLE in tables and tables[missing_runs.TABLE]["missing"].any():
            caption = "Each level's share of the weight, as asked for and without its missing runs."
            blocks.append(Table(tables[missing_runs.TABLE], caption))
        sections = [Section("Ensemble", blocks)]
        if projection := self._projection():
            sections.append(Section("Ensemble projections", projection.sections()[0].blocks))
        return sections
