"""A study: a base model, named scenarios, and a factorial grid."""

import json
import tempfile
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Unpack

import pandas as pd
from pydantic import Field

from bayes_shark.analysis.scenarios import BASE, StudySettings
from bayes_shark.errors import AssessmentWarning, Faults, InputError
from bayes_shark.inference import checkpoints
from bayes_shark.inference.cache import digest
from bayes_shark.inference.progress import bar, say
from bayes_shark.inference.settings import DEFAULT_SEED, Sampler, usable_cores
from bayes_shark.inference.storage import try_writing, write_atomically
from bayes_shark.models.base import Model
from bayes_shark.models.description import WORDS
from bayes_shark.models.fit import Fit
from bayes_shark.models.sampler_arguments import StudyArguments
from bayes_shark.report import display
from bayes_shark.report.blocks import Table
from bayes_shark.signatures import spelled_out
from bayes_shark.studies import design, jobs
from bayes_shark.studies.design import Run
from bayes_shark.studies.result import StudyResult
from bayes_shark.studies.tables import study_tables
from bayes_shark.studies.workers import outcomes
from bayes_shark.validation import checked

if TYPE_CHECKING:
    from distributed import Client

#: Checking stops after this many faulty runs, since in a grid they repeat.
_MOST_FAULTY = 20


class Study:
    """The runs of a sensitivity study. Making one checks every run's model, and fits none.

    Parameters
    ----------
    model : Model
        The base, which is always run.
    scenarios : dict, optional
        By name, a whole model or a change to the base: a dict of ``options``, ``priors`` and
        ``data``, as in ``{"wide r": {"priors": {"r": ...}}, "Fox": {"shape": "fox"}}``.
    grid : dict, optional
        Axes, all of whose combinations are run. Each is one setting's values, as in
        ``{"priors.r": [...], "shape": [...]}``, or a dict of named changes.

    Examples
    --------
    >>> model = bs.load_spec("north-pacific").model()
    >>> study = bs.Study(
    ...     model,
    ...     scenarios={"wide r": {"priors": {"r": bs.LogNormal(median=0.34, sigma=0.9)}}},
    ...     grid={"shape": ["schaefer", "fox"], "priors.initial_depletion": [0.8, 1]},
    ... )
    >>> len(study)
    6
    >>> result = study.run("my-study")  # doctest: +SKIP
    """

    def __init__(
        self,
        model: Model[Fit],
        *,
        scenarios: Mapping[str, object] | None = None,
        grid: Mapping[str, object] | None = None,
    ) -> None:
        if not isinstance(model, Model):
            raise InputError(f"a study takes a model, not {type(model).__name__}.")
        self.model = model
        self._runs, self._axes = design.plan(scenarios or {}, grid or {})
        self._digests: dict[str, str] = {}
        faults, seen = Faults(), set[str]()
        for run in self._to_check():
            try:
                self._digests[run.name] = self._digest_of(self._model_of(run))
            except InputError as error:
                for fault in (fault for fault in error.faults if fault not in seen):
                    faults.add(f"run {run.name!r}: {fault}")
                seen |= set(error.faults)
                if len(seen) >= _MOST_FAULTY:
                    break
        faults.raise_any()
        for run in self._runs[1:]:
            if not run.levels and self._digests.get(run.name) == self._digests[BASE]:
                self._warn_of_no_change(run.name)

    def _digest_of(self, model: Model[Fit]) -> str:
        return jobs.model_digest(model)

    def _warn_of_no_change(self, name: str) -> None:
        words = f"The scenario {name!r} is the same as the base."
        warnings.warn(words, AssessmentWarning, stacklevel=3)

    def _to_check(self) -> Sequence[Run]:
        return self._runs

    def __len__(self) -> int:
        return len(self._runs)

    def _repr_html_(self) -> str:
        runs = pd.DataFrame({"run": [run.name for run in self._runs]})
        return display.html(repr(self), [Table(runs, "")], self.model._glossary)

    def __repr__(self) -> str:
        cells = sum(bool(run.levels) for run in self._runs)
        parts = ["the base"]
        parts += [f"{len(self) - cells - 1} named"] * (len(self) - cells > 1)
        sizes = " × ".join(f"{len(levels)} ({axis})" for axis, levels in self._axes.items())
        parts += [f"a grid of {sizes}"] * bool(cells)
        return f"A study of {len(self):,} runs: {'; '.join(parts)}."

    def _start(self) -> Mapping[str, Any]:
        """The base's data, options and priors."""
        spec = self.model._as_spec()
        return {"data": self.model.data, "options": spec["options"], "priors": self.model.priors}

    def _make(self, parts: Mapping[str, Any]) -> Model[Fit]:
        words: dict[str, Any] = {key: getattr(self.model, key) for key in WORDS}
        words["extensions"] = self.model.extensions
        return type(self.model)(parts["data"], priors=parts["priors"], **words, **parts["options"])

    def _model_of(self, run: Run) -> Model[Fit]:
        if not run.changes:
            return self.model
        if isinstance(run.changes[0], Model) and not run.levels:
            return run.changes[0]
        parts = self._start()
        for change in run.changes:
            parts = design.changed(parts, change, self.model)
        return self._make(parts)

    def _usual_sampler(self) -> Mapping[str, object]:
        return {}

    def _settings(self, given: Mapping[str, object]) -> Callable[[Run, Model[Fit]], Sampler]:
        """A run's sampler. Its seed follows from the study's and from what the run fits."""
        seed = self.model._sampler(given).seed
        seed = DEFAULT_SEED if seed is None else seed

        def of(run: Run, model: Model[Fit]) -> Sampler:
            content = self._digests[run.name]
            own = int(digest([seed, content]), 16) % 2**32
            chosen = seed if content == self._digests[BASE] else own
            settings: Sampler = model._sampler({**given, "seed": chosen})
            return settings

        return of

    @spelled_out
    def run(
        self,
        folder: str | PathLike[str] | None = None,
        *,
        workers: int | None = None,
        client: "Client | None" = None,
        progress: bool = True,
        **sampler: Unpack[StudyArguments],
    ) -> StudyResult:
        """Fit every run that ``folder`` does not already hold.

        Parameters
        ----------
        folder : path, optional
            Where each run is saved as it finishes, so that a stopped study resumes. By default a
            temporary one, which lasts as long as the result.
        workers : int, optional
            Local processes: by default one for each core. With 1, runs are fitted in this one.
        client : distributed.Client, optional
            To run on Dask instead. Its workers need no shared disk.
        progress : bool
            Whether to show progress.
        **sampler
            The sampler's settings, as for ``model.fit``. The seed is 1 unless given.

        Returns
        -------
        StudyResult
        """
        workers = checked("workers", workers, Annotated[int, Field(ge=1, le=1024)] | None)
        if client is not None and workers is not None:
            raise InputError("workers is for local processes, and Dask has its own. Give one.")
        temporary = None
        if folder is None:  # Windows cannot remove a file that is still open.
            temporary = tempfile.TemporaryDirectory("", "bayes_shark-", ignore_cleanup_errors=True)
        place = Path(temporary.name if temporary else folder or ".").expanduser() / "runs"
        settings_of, keys, seeds, faults = (
            self._settings({**self._usual_sampler(), **sampler}),
            {},
            {},
            Faults(),
        )
        for run in self._runs:
            with faults.collecting(f"run {run.name!r}: "):
                settings = settings_of(run, self._model_of(run))
                keys[run.name] = jobs.run_key(self._digests[run.name], settings)
                seeds[run.name] = settings.seed
        faults.raise_any()
        distinct = {keys[run.name]: run for run in reversed(self._runs)}
        waiting = [run for key, run in reversed(distinct.items()) if _read(place, key) is None]
        if waiting:
            _refuse_unwritable(place)
        say(f"{self!r} {len(waiting):,} to fit; the rest are on disk, or repeats.", progress)

        workers = max(1, min(workers or usable_cores(), len(waiting)))
        local = place if client is None else None
        made = self._jobs(waiting, keys, settings_of, local, alone=workers == 1 and client is None)
        failures = {}
        with bar("Fitting the runs", progress and bool(waiting)) as report:
            for done, (key, outcome) in enumerate(outcomes(made, workers, client), start=1):
                if outcome.fit is None:
                    failures[key] = outcome.record  # Not saved, so that it is tried again.
                else:
                    write_atomically(place / f"{key}.nc", outcome.fit)
                    record = outcome.record | {"bytes": len(outcome.fit)}
                    write_atomically(place / f"{key}.json", json.dumps(record).encode())
                    checkpoints.clear(place / key)
                report(done / len(waiting))

        def record_of(run: Run) -> dict[str, Any]:
            record = failures.get(keys[run.name]) or _read(place, keys[run.name]) or _GONE
            return record | {"seed": seeds[run.name]}

        tables = study_tables(self._runs, list(self._axes), record_of)
        advice: list[str] = next(
            (found for run in self._runs if (found := record_of(run).get("advice"))), []
        )
        files = {name: place / f"{key}.nc" for name, key in keys.items()}
        described = StudySettings(axes=tuple(self._axes), quantities=tuple(advice))
        named = {run.name: run for run in self._runs}
        result = StudyResult(
            lambda name: self._model_of(named[name]), described, tables, files, temporary
        )
        if bad := list(result.runs.query("not converged").index):
            listed = "; ".join(bad[:5]) + ("; ..." if len(bad) > 5 else "")
            words = f"{len(bad)} of {len(self)} runs failed or did not converge: {listed}."
            warnings.warn(words + result._missing_words(), AssessmentWarning, stacklevel=2)
        for words in result._cautions():
            warnings.warn(words, AssessmentWarning, stacklevel=2)
        return result

    def _jobs(
        self,
        runs: Sequence[Run],
        keys: Mapping[str, str],
        settings_of: Callable[[Run, Model[Fit]], Sampler],
        place: Path | None,
        alone: bool,
    ) -> Iterator[jobs.Job]:
        for run in runs:
            model = self._model_of(run)
            settings = settings_of(run, model).model_dump() | ({} if alone else {"cores": 1})
            tables = None if model.data is None else model.data.to_tables()
            key, code = keys[run.name], (type(model), model.extensions)
            yield jobs.Job(key, model._as_spec(), tables, settings, *code, place and place / key)


_GONE = {"problem": "failed: its files were removed while the study ran"}


def _refuse_unwritable(place: Path) -> None:
    try:
        try_writing(place)
    except OSError as error:
        raise InputError(
            f"{place}: the runs cannot be written there ({error.strerror}). Choose another folder."
        ) from error


def _read(place: Path, key: str) -> dict[str, Any] | None:
    """A finished run's record, which is written last; ``None`` if it or its fit is not whole."""
    try:
        record: dict[str, Any] = json.loads((place / f"{key}.json").read_bytes())
        return record if (place / f"{key}.nc").stat().st_size == record["bytes"] else None
    except (OSError, ValueError, KeyError):
        return None
