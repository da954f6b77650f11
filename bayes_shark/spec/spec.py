"""A spec, and running what it asks for."""

import warnings
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayes_shark.bundled import bundled_specs, locate
from bayes_shark.errors import AssessmentWarning, Faults, InputError
from bayes_shark.inference.progress import say
from bayes_shark.inference.settings import DEFAULT_SEED
from bayes_shark.inputs.table import split_sheet
from bayes_shark.peers.folders import peer_of
from bayes_shark.spec.building import STUDY_KEYS, Builder, Resolver
from bayes_shark.spec.reading import beside, read_content, with_paths

if TYPE_CHECKING:
    from bayes_shark.models.base import Model
    from bayes_shark.models.fit import Fit
    from bayes_shark.studies.result import StudyResult
    from bayes_shark.studies.study import Study


def load_spec(spec: str | PathLike[str]) -> "Spec":
    """Read a spec, and check it with all its data. Nothing is sampled.

    Parameters
    ----------
    spec : path or str
        A TOML file, the name of a bundled spec, or the folder of a program that can be read.

    Returns
    -------
    Spec

    Raises
    ------
    InputError
        With every fault found.

    Examples
    --------
    >>> spec = bs.load_spec("north-pacific")
    >>> spec.model().kind.name
    'surplus_production'
    >>> fit = spec.fit()  # doctest: +SKIP
    """
    loaded = open_spec(spec)
    loaded.validate()
    return loaded


def open_spec(spec: str | PathLike[str]) -> "Spec":
    """A spec not yet checked: a file, a bundled one, or the folder of another program."""
    folder = Path(spec).expanduser()
    if folder.is_dir() and str(Path(spec)) not in bundled_specs():
        return _Folder(folder)
    return Spec(locate(Path(spec)))


class Spec:
    """A model, its data files, its sampler and its analyses. `load_spec` makes and checks one.

    Parameters
    ----------
    path : pathlib.Path
        The TOML file.
    """

    def __init__(self, path: Path, _named_by: tuple[Path, ...] = ()) -> None:
        self.path = path
        self.content: Mapping[str, Any] = read_content(path, _named_by)
        self._lineage = (*_named_by, path.resolve())
        self._builder = Builder(path, self.content)
        self._fits: dict[Path, Fit] = {}

    def __repr__(self) -> str:
        return f"<Spec {self.path}>"

    def validate(self) -> Any:
        """Raise one error with every fault. Nothing is sampled.

        Returns
        -------
        Model or None
            The model, without any prior that is yet to come from another spec; or ``None`` if its
            data are yet to come from one.
        """
        return self._validated()[0]

    def _validated(self) -> tuple["Model[Fit] | None", "Study | None"]:
        model = self._builder.build(self._without_sampling)
        if model is None or not self._is_study:
            return model, None
        return model, self._study(model, self._without_sampling, None, to_run=False)

    def model(self, *, progress: bool = True) -> Any:
        """The model. A spec that it names as a source of priors or data is fitted first.

        Parameters
        ----------
        progress : bool
            Whether to say what is being fitted, and show the sampler's progress.

        Returns
        -------
        Model
            Of the class that the spec names.
        """
        return self._builder.build(lambda path: self._source_fit(path, progress))

    def fit(self, *, seed: int | None = None, progress: bool = True) -> Any:
        """Fit the model and run every analysis that the spec asks for, but not its study.

        Parameters
        ----------
        seed : int, optional
            In the place of the spec's own, which is 1 unless it names another.
        progress : bool
            Whether to say what is being fitted, and show the sampler's progress.

        Returns
        -------
        Fit
            The model's own kind of fit. No file is written.
        """
        fit = self.model(progress=progress).fit(progress=progress, **self._sampler(seed))
        return self._analysed(fit, progress)

    def study(self, *, seed: int | None = None, progress: bool = True) -> "Study":
        """The spec's scenarios and grid, set to run with its sampler.

        Parameters
        ----------
        seed : int, optional
            In the place of the spec's own, which is 1 unless it names another.
        progress : bool
            Whether to say what is being fitted, and show the sampler's progress.

        Returns
        -------
        Study
            Not yet run.
        """
        model = self.model(progress=progress)
        return self._study(model, lambda path: self._source_fit(path, progress), seed)

    @property
    def _is_study(self) -> bool:
        return any(key in self.content for key in STUDY_KEYS)

    def _study(
        self, model: "Model[Fit]", resolve: Resolver, seed: int | None, to_run: bool = True
    ) -> "Study":
        from bayes_shark.spec.studies import SpecStudy

        if not self.content.get("scenario") and not self.content.get("grid"):
            raise InputError(f"{self.path}: a study needs a [[scenario]] or a [grid]. Add one.")
        return SpecStudy(model, self._builder, resolve, self._sampler(seed), to_run=to_run)

    def _base_of(self, result: "StudyResult", faults: Faults, progress: bool) -> "Fit":
        """A study's base fit with the spec's analyses, the study's tables and its ensemble's."""
        fit = self._analysed(result.fit(), progress)
        for caution in fit._cautions():
            warnings.warn(caution, AssessmentWarning, stacklevel=2)
        fit.analyses[result.name] = result
        if "ensemble" in self.content:
            say("Pooling the ensemble ...", progress)
            # Whatever goes wrong now, the runs' outputs are still to be written.
            with faults.collecting(f"{self.path}: [ensemble] "):
                ensemble = result.ensemble(**self.content["ensemble"])
                if "projection" in self.content:
                    with faults.collecting(f"{self.path}: the ensemble's [projection]: "):
                        ensemble.project(**self.content["projection"])
                fit.analyses["ensemble"] = ensemble._as_analysis(fit)
        return fit

    def _analysed(self, fit: "Fit", progress: bool) -> "Fit":
        for kind in fit.model._analysis_types():
            if kind.name in self.content:
                fit._analyse(kind, self.content[kind.name], progress)
        return fit

    def _sampler(self, seed: int | None = None) -> dict[str, Any]:
        chosen = {} if seed is None else {"seed": seed}
        return {"seed": DEFAULT_SEED, **self.content.get("sampler", {}), **chosen}

    def _files(self) -> list[Path]:
        """The spec, and every file that it, a scenario or the grid may name."""
        names: list[str] = []
        with_paths(self.path, self.content, names.append)
        waiting = [self.content.get(key) for key in STUDY_KEYS]
        while waiting:
            item = waiting.pop()
            names += [item] if isinstance(item, str) else []
            waiting += (
                item.values() if isinstance(item, dict) else item if isinstance(item, list) else ()
            )
        return [self.path, *(Path(split_sheet(beside(self.path, name))[0]) for name in names)]

    def _source_fit(self, path: Path, progress: bool) -> "Fit":
        if path not in self._fits:
            if path.suffix == ".toml":
                say(f"Fitting {path.name}, which {self.path.name} needs.", progress)
                source = Spec(path, self._lineage)
                fit = source.model(progress=progress).fit(progress=progress, **source._sampler())
            else:
                from bayes_shark.models.loading import load_fit

                fit = load_fit(path)
            if not fit.converged:
                raise InputError(f"{path} has not converged, so it cannot be used. Mend it first.")
            self._fits[path] = fit
        return self._fits[path]

    def _without_sampling(self, path: Path) -> "Fit | None":
        if path.suffix != ".toml":
            return self._source_fit(path, False)
        Spec(path, self._lineage).validate()
        return None


class _Folder(Spec):
    """The model in the folder of another program, which asks for no analyses."""

    def __init__(self, folder: Path) -> None:
        self.path, self.content = folder.resolve(), {}
        self._model = peer_of(folder).load(folder)

    def _validated(self) -> tuple["Model[Fit]", None]:
        return self._model, None

    def model(self, *, progress: bool = True) -> Any:
        return self._model

    def _files(self) -> list[Path]:
        return [path for path in self.path.iterdir() if path.suffix not in (".csv", ".nc", ".html")]
