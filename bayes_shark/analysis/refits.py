"""Refits of a reduced model, as retrospectives, hindcasts and jackknives need them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

import pandas as pd
from pydantic import Field

from bayes_shark.analysis.base import Check
from bayes_shark.analysis.fitted import Assessed
from bayes_shark.errors import Faults, InputError, SamplingError
from bayes_shark.inference.progress import bar, say
from bayes_shark.validation import Settings

#: The fewest years of catch that a peel may leave.
LEAST_YEARS = 5


class PeelSettings(Settings):
    peels: Annotated[int, Field(ge=1, le=30)] = 5


@dataclass(frozen=True)
class Refit:
    """A refit, or ``None`` where it failed; ``problem`` is empty if it can be used."""

    fit: Assessed | None
    problem: str


def refit_each(
    fit: Assessed, models: Mapping[str, Callable[[], object]], title: str, progress: bool
) -> list[Refit]:
    """A refit of each model. They are kept by name, so that analyses share them."""
    fit.model._require_code()
    waiting = [name for name in models if name not in fit._refits]
    with bar(f"{title}: {len(waiting)} refits", progress and bool(waiting)) as report:
        for done, name in enumerate(waiting):
            report(done / len(waiting))
            try:
                result = fit._refit(models[name](), name)
                fit._refits[name] = Refit(result, result._unconverged())
            except (SamplingError, InputError) as error:
                fit._refits[name] = Refit(None, f"failed: {error}")
    for name in waiting:
        refit = fit._refits[name]
        if refit.problem:
            say(f"The refit {name} is left out: {refit.problem}.", progress)
        elif len(refit.fit.sampling.get("attempts", ())) > 1:
            say(f"The refit {name} converged on a retry with a stricter sampler.", progress)
    return [fit._refits[name] for name in models]


def peeled(fit: Assessed, peels: int, progress: bool) -> dict[int, Refit]:
    """By its last year, the refit without each number of final calendar years."""
    ends = [int(fit.model.stock.years[-1]) - peel for peel in range(1, peels + 1)]
    models = {f"to {end}": partial(fit.model.through, end) for end in ends}
    return dict(zip(ends, refit_each(fit, models, "Peels", progress), strict=True))


def verify_peels(model: Any, peels: int, faults: Faults) -> None:
    most = len(model.stock.catch_years) - LEAST_YEARS
    if peels > most:
        remedy = f"Use at most {most}." if most > 0 else "The series is too short to peel."
        faults.add(f"peels = {peels} leaves fewer than {LEAST_YEARS} years of catch. {remedy}")


def refit_check(name: str, problems: pd.Series) -> Check:
    """Whether all refits converged; ``problems`` is indexed by their names."""
    failed = problems[problems != ""]
    listed = "; ".join(f"{label}: {problem}" for label, problem in failed.items())
    remedy = f"These are left out ({listed}). Fit again with more draws, thin or retries."
    return Check.judged(name, len(failed), "0", failed.empty, remedy)


def overlay[Label](
    fit: Assessed, runs: Mapping[Label, Assessed | None], column: str
) -> pd.DataFrame:
    """The trajectories of several fits, end to end, each marked in ``column``."""
    deviation, frames = fit._roles["deviation"], []
    for label, run in runs.items():
        if run is not None:
            table = run.trajectories()
            table.insert(0, "converged", run.converged)
            table.insert(0, column, label)
            frames.append(table[table["quantity"] != deviation])
    return pd.concat(frames, ignore_index=True)
