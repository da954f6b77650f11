"""One run of a study, as plain values that can go to any worker and come back."""

import hashlib
import threading
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from bayes_shark import __version__
from bayes_shark.analysis.approximation import is_poor
from bayes_shark.analysis.scenarios import RESULT_COLUMNS
from bayes_shark.errors import AssessmentWarning, InputError, SamplingError
from bayes_shark.inference import checkpoints, storage
from bayes_shark.inference.cache import digest
from bayes_shark.inference.settings import Sampler
from bayes_shark.models.description import Description
from bayes_shark.models.extension import Extension
from bayes_shark.models.fit import Fit
from bayes_shark.models.kind import Data
from bayes_shark.models.registry import rebuild_model

_ONE_AT_A_TIME = threading.Lock()  # PyTensor is not thread-safe, and Dask workers have threads.


def data_digest(data: Data | None) -> str:
    """The same for equal data, wherever and however they were read."""
    tables = {} if data is None else data.to_tables()
    return digest(
        {
            name: [
                list(frame),
                hashlib.sha256(pd.util.hash_pandas_object(frame).values).hexdigest(),
            ]
            for name, frame in tables.items()
            if name not in ("notes", "words")
        }
    )


def model_digest(model: Description) -> str:
    spec = model._as_spec()
    described = [spec["model"], spec["options"], spec["priors"], data_digest(model.data)]
    if model.extensions or not type(model).__module__.startswith("bayes_shark."):
        from bayes_shark.inference.terms import identity

        described.append(identity(model.build()))  # The user's code may have changed.
    return digest(described)


def run_key(model: str, sampler: Sampler) -> str:
    """The name of a run's files. A new release runs it again, as it may have mended a result."""
    return digest([model, sampler.model_dump(exclude={"cores"}), __version__])


@dataclass(frozen=True)
class Job:
    key: str
    spec: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame] | None
    sampler: Mapping[str, Any]
    #: The user's code, if any, travels by cloudpickle.
    model_class: type
    extensions: Sequence[Extension]
    #: The folder for its checkpoints; none on a cluster, whose disks may not be ours.
    checkpoints: Path | None


@dataclass(frozen=True)
class Outcome:
    """What the study's tables need, and the saved fit; or only a record of the ``problem``."""

    record: dict[str, Any]
    fit: bytes | None = None

    @classmethod
    def failure(cls, error: BaseException) -> "Outcome":
        expected = isinstance(error, InputError | SamplingError)
        words = str(error) if expected else f"{type(error).__name__}: {error}"
        return cls({"problem": f"failed: {words}"})


def execute(job: Job) -> Outcome:
    from threadpoolctl import threadpool_limits

    from bayes_shark.models.fitting import fit_model

    # One BLAS thread, so that sums are added in the same order on every worker.
    with _ONE_AT_A_TIME, threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", AssessmentWarning)  # They stay in the saved fit.
        try:
            model = rebuild_model(job.spec, job.tables, job.model_class, job.extensions)
            with checkpoints.kept_in(job.checkpoints):
                fit = fit_model(model, Sampler.parse(job.sampler), False)
            return Outcome(_record(fit), bytes(storage.encode(fit._stored())))
        except Exception as error:  # One run's failure must not end a night's work.
            return Outcome.failure(error)


def _record(fit: Fit) -> dict[str, object]:
    mixing, nuts = fit._diagnostics, fit.sampling["method"] == "nuts"
    record = {
        "problem": fit._unconverged(),
        "method": fit.sampling["method"],
        "max_r_hat": float(mixing["r_hat"].max()),
        "min_ess": float(mixing[["ess_bulk", "ess_tail"]].min().min()),
        "divergences": fit.sampling["divergences"] if nuts else None,
        "summary": fit.table("summary")[RESULT_COLUMNS].to_dict("list"),
        "advice": list(fit._advice()),
        "paths": fit._paths().to_dict("list"),
    }
    if hasattr(fit, "status"):
        record["last_year"] = int(fit.status().index[-1])
        record["status"] = fit.status().iloc[-1].to_dict()
    if mode := fit._at_mode():
        record["modes"] = fit.table("summary")["mode"].tolist()
        record["poor_approximation"] = is_poor(fit)
        if hasattr(mode, "status"):
            record["status_at_mode"] = mode.status().iloc[-1].to_dict()
    return record
