"""The result of running a study."""

import weakref
from collections.abc import Callable, Mapping
from functools import cached_property
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import pandas as pd

from bayes_shark.analysis.pooled import EnsembleSettings
from bayes_shark.analysis.scenarios import BASE, Scenarios, StudySettings
from bayes_shark.errors import InputError, unknown_name
from bayes_shark.inference.storage import write_atomically
from bayes_shark.models.base import Model
from bayes_shark.models.fit import Fit
from bayes_shark.report.glossary import Glossary
from bayes_shark.report.page import render

if TYPE_CHECKING:
    from bayes_shark.studies.ensemble import Ensemble


class StudyResult(Scenarios):
    """A study's tables and plots, as ``study.run`` returns them.

    Its fits stay on disk until one is asked for.

    Parameters
    ----------
    model_of : callable
        Gives a run's model, from its name.
    files : dict
        Each run's saved fit.
    temporary : tempfile.TemporaryDirectory, optional
        Their folder, if it is to be removed with the result.
    """

    def __init__(
        self,
        model_of: Callable[[str], Model[Fit]],
        settings: StudySettings,
        tables: Mapping[str, pd.DataFrame],
        files: Mapping[str, Path],
        temporary: TemporaryDirectory[str] | None = None,
    ) -> None:
        self._model_of, self._files = model_of, dict(files)
        self.settings, self._tables = settings, dict(tables)
        if temporary is not None:
            weakref.finalize(self, temporary.cleanup)

    def fit(self, scenario: str = BASE) -> Any:
        """One run's whole fit.

        Parameters
        ----------
        scenario : str
            The run's name, as in `runs`; by default the base.

        Returns
        -------
        Fit
        """
        from bayes_shark.models.loading import load_fit

        if scenario not in self._files:
            raise InputError(unknown_name("scenario", scenario, self._files))
        if (problem := self.runs.loc[scenario, "problem"]).startswith("failed"):
            raise InputError(f"The run {scenario!r} has no fit: it {problem}")
        fit = load_fit(self._files[scenario])
        fit.model = self._model_of(scenario)  # The same model, but its title or notes may be newer.
        return fit

    def ensemble(self, weights: str | Mapping[str, object] = "equal") -> "Ensemble":
        """The runs pooled. With a grid, the base is left out, since it is usually a cell too.

        Parameters
        ----------
        weights : {"equal", "stacking"} or dict
            A dict has a weight for each run; or for some axes a weight for each level, which are
            multiplied.

        Returns
        -------
        Ensemble
        """
        from bayes_shark.studies.ensemble import Ensemble, Failed, Vouched

        runs = self.runs.drop(BASE) if self.settings.axes else self.runs
        members = {
            name: Failed(problem) if problem else Vouched(self._files[name])
            for name, problem in runs["problem"].items()
        }
        levels = runs[list(self.settings.axes)]
        return Ensemble(members, weights=run_weights(weights, levels), levels=levels)

    def report(self, path: str | PathLike[str]) -> Path:
        """Write the study's report, one HTML page that needs no network.

        Parameters
        ----------
        path : path
            The file to write.

        Returns
        -------
        pathlib.Path
            The file that was written.
        """
        model, target = self._model_of(BASE), Path(path).expanduser()
        title = model.title or model.kind.label
        page = render(
            title, "Sensitivity study", self.sections(), self._glossary, notice=model.notice
        )
        write_atomically(target, page.encode())
        return target

    @cached_property
    def _glossary(self) -> Glossary:
        glossary: Glossary = self._model_of(BASE)._glossary
        return glossary


def run_weights(given: str | Mapping[str, object], levels: pd.DataFrame) -> Any:
    """Weights by axis and level, as weights by run. ``levels`` has each run's place in the grid."""
    weights = EnsembleSettings.parse({"weights": given}).weights
    if isinstance(weights, str) or not any(isinstance(item, Mapping) for item in weights.values()):
        return weights
    product = pd.Series(1.0, levels.index)
    for axis, by_level in weights.items():
        if axis not in levels or not isinstance(by_level, Mapping):
            raise InputError(f"weights: {unknown_name('axis', axis, levels)}")
        known = [level for level in levels[axis].unique() if level]
        if set(by_level) != set(known):
            raise InputError(f"weights for {axis}: give one for each of {', '.join(known)}.")
        # A named scenario has no place in the grid, and so no weight.
        product *= levels[axis].map(by_level).fillna(0)
    return product.to_dict()
