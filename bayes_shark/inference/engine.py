"""From any PyMC model to draws: NUTS with retries, the Laplace approximation, or the mode."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import pymc as pm
from threadpoolctl import threadpool_limits

from bayes_shark.arrays import Array
from bayes_shark.errors import InputError
from bayes_shark.inference import progress
from bayes_shark.inference.checkpoints import Checkpoint
from bayes_shark.inference.convergence import LEAST_ESS, diagnose_sampled, shortfalls
from bayes_shark.inference.drawn import Drawn
from bayes_shark.inference.halving import run_halving
from bayes_shark.inference.laplace import MOST_PARAMETERS, Mode, approximate, curvature, find_mode
from bayes_shark.inference.metric import Metric
from bayes_shark.inference.posterior import Posterior
from bayes_shark.inference.settings import Sampler, refuse_too_many
from bayes_shark.inference.terms import identity

COMPILING = (
    "Compiling the model to machine code. This is slow, and happens once on each machine: later "
    "fits with the same options reuse the code, whatever their data."
)
RESUMING = "Resuming from the checkpoint of an earlier run."
#: A retry multiplies the iterations per kept draw up to this, which bounds its time and memory.
MOST_THIN = 16
#: No retry is made that is expected to cost more than this many times the first run.
MOST_WORK = 40
#: The fewest importance weights to whose tail a Pareto distribution is fitted.
_LEAST_WEIGHTS = 100
#: With no more parameters than this, the mode is found too soon for a progress bar.
_QUICK_MODE = 200


@dataclass
class Sampled:
    """Draws of a model's variables, chains end to end, and how they were made."""

    drawn: Drawn
    #: ``"nuts"``, ``"laplace"``, ``"mode"`` or ``"independent"``.
    method: str
    chains: int
    statistics: dict[str, Array] = field(default_factory=dict)
    #: Numbers worth keeping, such as the log density at the mode.
    details: dict[str, Any] = field(default_factory=dict)
    at_mode: Drawn | None = None

    @property
    def divergences(self) -> int:
        return int(np.sum(self.statistics.get("diverging", 0)))

    def diagnose(self) -> pd.DataFrame:
        """R-hat and ESS of each element of the free variables."""
        return diagnose_sampled(self.drawn.estimated(), self.chains)


def sample(
    model: pm.Model,
    settings: Sampler,
    rng: np.random.Generator,
    *,
    judge: Callable[[Sampled], pd.DataFrame] = Sampled.diagnose,
    start_at_mode: bool = False,
    show: bool = False,
) -> Sampled:
    """Sample, and again more strictly while the diagnostics that ``judge`` gives fall short."""
    posterior = Posterior(model, on_compile=cache(lambda: progress.say(COMPILING, show)))
    if not posterior.size and settings.method != "mode":
        raise InputError("Every parameter is fixed, so there is nothing to fit. Give one a prior.")
    refuse_too_many(posterior.size, settings)
    if settings.method != "nuts":
        return _about_the_mode(posterior, settings, rng, show)
    start, metric = _starts(posterior, settings, start_at_mode, rng, show)
    attempts: list[dict[str, Any]] = []
    first = 0.0
    while True:
        began = time.perf_counter()
        sampled = _nuts(posterior, start, metric, settings, rng, show)
        attempt = settings.model_dump(include={"tune", "thin", "target_accept"})
        attempt["seconds"] = round(time.perf_counter() - began, 2)
        table = judge(sampled)
        faults = shortfalls(table, sampled.divergences)
        attempts.append(attempt | {"outcome": ", ".join(faults) or "converged"})
        stricter = _stricter(settings, table, sampled.divergences) if faults else None
        steps = sampled.statistics["n_steps"].mean()
        first = first or steps * settings.iterations
        # Halving the step roughly doubles the steps. Counted, not timed, to be reproducible.
        costly = stricter and 2 * steps * stricter.iterations > MOST_WORK * first
        if stricter is None or costly or len(attempts) > settings.retries:
            sampled.details["attempts"] = attempts
            return sampled
        settings = stricter
        progress.say(
            f"Not converged ({', '.join(faults)}). Retrying with a stricter sampler: target_accept "
            f"{settings.target_accept:g}, tune {settings.tune}, thin {settings.thin}.",
            show,
        )


def _stricter(settings: Sampler, table: pd.DataFrame, divergences: int) -> Sampler | None:
    """Smaller steps cure divergences, and longer chains the rest."""
    if settings.chains * settings.draws <= LEAST_ESS:
        return None  # So few draws can never pass, and were asked for as a quick look.
    changes: dict[str, Any] = {"tune": int(settings.tune * 1.5)}
    if divergences:
        changes["target_accept"] = round(1 - (1 - settings.target_accept) / 4, 6)
    if shortfalls(table, 0):
        least = table[["ess_bulk", "ess_tail"]].min(axis=None)
        factor = 4 if least < LEAST_ESS / 2 and not divergences else 2
        changes["thin"] = max(settings.thin, min(settings.thin * factor, MOST_THIN))
    return settings.model_copy(update=changes)


def _mode(posterior: Posterior, settings: Sampler, rng: np.random.Generator, show: bool) -> Mode:
    if show := show and posterior.size > _QUICK_MODE:
        posterior(posterior.centre())  # Any word of compiling comes before the bar.
    with progress.bar("Finding the mode", show) as report:
        return find_mode(posterior, rng, cores=settings.allowed_cores, report=report)


def _from_the_mode(
    posterior: Posterior, settings: Sampler, seed: int, show: bool
) -> tuple[Array, Metric]:
    """The mode, and a metric from the curvature there."""
    checkpoint = Checkpoint(lambda: ["mode", identity(posterior.model), seed])
    if not (found := checkpoint.read()):
        # One BLAS thread, so that a seed's draws do not depend on the number of cores.
        with threadpool_limits(1):
            point = _mode(posterior, settings, np.random.default_rng(seed), show).point
            metric = Metric.at_mode(curvature(posterior, point, settings.allowed_cores))
        found = {"point": point, **vars(metric)}
        checkpoint.offer(lambda: found)
    return found["point"], Metric(found["scale"], found["axes"], found["stretch"])


def _starts(
    posterior: Posterior, settings: Sampler, at_mode: bool, rng: np.random.Generator, show: bool
) -> tuple[Callable[[int], Array], Metric | None]:
    """A chain's starting point from its seed, and any metric to start with."""
    centre, spread, metric = posterior.centre(), posterior.jitter(), None
    if posterior.size > MOST_PARAMETERS:
        pass  # The curvature is out of reach, and tuning must find the way alone.
    elif settings.adaptation == "mode":
        centre, metric = _from_the_mode(posterior, settings, int(rng.integers(2**63)), show)
        spread = 2 * metric.points(np.eye(posterior.size)).T
    elif at_mode:
        mode = _mode(posterior, settings, rng, show)
        # Uniform noise on ±2 of the root is a little wider than the posterior, as R-hat wants.
        centre, spread = mode.point, spread / 10 if mode.root is None else 2 * mode.root
    # Fail here with our own message, not later inside the sampler's threads.
    fallback = posterior.possible_near(centre, spread, rng)

    def start(seed: int) -> Array:
        own = np.random.default_rng(seed)
        try:
            return np.asarray(posterior.possible_near(centre, spread, own))
        except RuntimeError:
            return np.asarray(posterior.possible_near(fallback, spread / 10, own))

    return start, metric


def _nuts(
    posterior: Posterior,
    start: Callable[[int], Array],
    metric: Metric | None,
    settings: Sampler,
    rng: np.random.Generator,
    show: bool,
) -> Sampled:
    seed = int(rng.integers(2**63))
    with progress.bar(f"Sampling {settings.chains} chains", show) as report:
        points, statistics = run_halving(
            posterior, start, settings, seed, report, metric, lambda: progress.say(RESUMING, show)
        )
    drawn = posterior.drawn(points.reshape(-1, posterior.size), rng)
    flat = {name: column.ravel() for name, column in statistics.items()}
    return Sampled(drawn, "nuts", settings.chains, flat)


def _about_the_mode(
    posterior: Posterior, settings: Sampler, rng: np.random.Generator, show: bool
) -> Sampled:
    from arviz_stats.base import array_stats

    mode = _mode(posterior, settings, rng, show)
    at_mode = posterior.drawn(mode.point[None], rng)
    details: dict[str, Any] = {
        "mode": {key: float(draws[0]) for key, draws in at_mode.estimated().items()},
        "log_density": mode.log_density,
        "remaining": mode.remaining,
        "mode_found": mode.converged,
    }
    if settings.method == "mode":
        return Sampled(at_mode, "mode", 1, details=details)
    size = settings.chains * settings.draws
    points, ratios, details["impossible_share"] = approximate(posterior, mode, size, rng)
    # Equal ratios, as for a posterior that is exactly normal, have no tail to fit.
    logged, k = ratios - ratios.max(), 0.0 if size >= _LEAST_WEIGHTS else np.nan
    if np.ptp(ratios) > 1e-3 and size >= _LEAST_WEIGHTS:
        with np.errstate(all="ignore"):
            logged, k = array_stats.psislw(-logged)
    weights = np.exp(logged - logged.max())
    details |= {
        "pareto_k": float(k),
        "importance_ess": float(weights.sum() ** 2 / (weights @ weights)),
    }
    drawn, statistics = posterior.drawn(points, rng), {"log_weight": ratios}
    return Sampled(drawn, "laplace", settings.chains, statistics, details, at_mode)
