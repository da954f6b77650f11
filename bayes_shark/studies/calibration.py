"""Simulation-based calibration (Talts et al. 2018) of a model on its own layout of data."""

import json
import warnings
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Unpack

from pydantic import Field

from bayes_shark import __version__
from bayes_shark.errors import AssessmentWarning, Faults, InputError, SamplingError
from bayes_shark.inference.cache import digest
from bayes_shark.inference.progress import bar
from bayes_shark.inference.settings import DEFAULT_SEED
from bayes_shark.inference.storage import write_atomically
from bayes_shark.models.base import Model
from bayes_shark.models.fit import Fit
from bayes_shark.models.sampler_arguments import SamplerArguments
from bayes_shark.signatures import spelled_out
from bayes_shark.studies import jobs, joint
from bayes_shark.studies.calibration_result import Calibration
from bayes_shark.studies.replicates import LEAST_ESS, Experiment
from bayes_shark.validation import checked

_Replicates = Annotated[int, Field(ge=20, le=10_000)]
_Names = Annotated[tuple[str, ...], Field(min_length=1)]
#: If this many replicates fail before any succeeds, the rest would too.
_HOPELESS = 10


@spelled_out
def calibrate(
    model: Model[Fit],
    replicates: int = 200,
    *,
    fit_with: Model[Fit] | None = None,
    quantities: str | Sequence[str] | None = None,
    seed: int | None = None,
    folder: str | PathLike[str] | None = None,
    progress: bool = True,
    **sampler: Unpack[SamplerArguments],
) -> Calibration:
    """Test whether a model's intervals are right, on data simulated from its own priors.

    Each replicate draws a truth from the priors, simulates data laid out like the model's, fits
    them, and ranks the truth among the draws. If the posterior is right, the ranks are uniform.
    This tests the computation, and says nothing of whether the model suits the real data.

    Parameters
    ----------
    model : Model
        What simulates. Default priors that scale with its data are held as they are.
    replicates : int
        How many data sets to simulate and fit.
    fit_with : Model, optional
        What is fitted, if not ``model``: the same model with other options or priors.
    quantities : str or list of str, optional
        Posterior variables or elements, as for ``fit.summary``. By default, those of the summary
        for which the simulator gives a true value.
    seed : int, optional
        1 unless given.
    folder : path, optional
        Where each replicate is saved as it finishes, so that a run can be resumed or extended.
    progress : bool
        Whether to show progress.
    **sampler
        The sampler's settings, as for ``model.fit``.

    Returns
    -------
    Calibration
        With its ``verdict``, the ranks, and the coverage of intervals.

    Examples
    --------
    >>> model = bs.load_spec("north-pacific").model()
    >>> bs.calibrate(model, replicates=200, folder="calibration").summary()  # doctest: +SKIP

    References
    ----------
    Talts, S., Betancourt, M., Simpson, D., Vehtari, A. and Gelman, A. (2018). Validating Bayesian
    inference algorithms with simulation-based calibration. arXiv:1804.06788.
    """
    names = [quantities] if isinstance(quantities, str) else quantities
    experiment = _experiment(model, replicates, fit_with, names, {**sampler, "seed": seed})
    place = None if folder is None else Path(folder).expanduser() / _key(experiment)
    records: list[dict[str, Any]] = []
    with bar(f"Fitting {replicates:,} simulated data sets", progress) as report:
        for number in range(1, int(replicates) + 1):
            records.append(_record(experiment, number, place))
            if number == _HOPELESS and not any("ranks" in record for record in records):
                first = records[0]["problem"].removeprefix("failed: ")
                raise SamplingError(f"The first {number} replicates all failed. The first: {first}")
            report(number / replicates)
    result = Calibration(model.title or model.kind.label, experiment.seed, records, model._glossary)
    if result.verdict == "inconclusive":
        warnings.warn(result._headline(), AssessmentWarning, stacklevel=2)
    return result


def _experiment(
    model: Model[Fit],
    replicates: int,
    fit_with: Model[Fit] | None,
    names: Sequence[str] | None,
    sampler: dict[str, object],
) -> Experiment:
    fit_with, faults = model if fit_with is None else fit_with, Faults()
    for given in (model, fit_with):
        if not isinstance(given, Model):
            raise InputError(f"calibrate takes a model, not {type(given).__name__}.")
    joint.verify(model, fit_with, faults)
    with faults.collecting():
        checked("replicates", replicates, _Replicates)
    with faults.collecting():
        names = checked("quantities", names, _Names | None)
    with faults.collecting():
        settings = fit_with._sampler(sampler)
        if settings.chains * settings.draws < 2 * LEAST_ESS:
            faults.add(
                f"{settings.chains} chains of {settings.draws} draws are too few to rank a truth "
                f"among. Give {2 * LEAST_ESS} draws or more in all."
            )
    faults.raise_any()
    seed = DEFAULT_SEED if settings.seed is None else settings.seed
    return Experiment(model, fit_with, names, sampler | {"seed": None}, seed)


def _key(experiment: Experiment) -> str:
    """The name of the folder of an experiment's replicates."""
    models = [jobs.model_digest(model) for model in (experiment.model, experiment.fit_with)]
    settings = experiment.fit_with._sampler(experiment.sampler).model_dump(exclude={"cores"})
    return digest([models, settings, experiment.quantities, experiment.seed, __version__])


def _record(experiment: Experiment, number: int, place: Path | None) -> dict[str, Any]:
    if place is None:
        return experiment.replicate(number)
    path = place / f"{number}.json"
    try:
        record: dict[str, Any] = json.loads(path.read_bytes())
    except (OSError, ValueError):
        record = experiment.replicate(number)
        if "ranks" in record:  # A failure is not saved, so that it is tried again.
            write_atomically(path, json.dumps(record).encode())
    return record
