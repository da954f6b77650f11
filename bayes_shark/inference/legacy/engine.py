"""From a program to draws: NUTS with retries, or the Laplace approximation."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bayes_shark.arrays import Array
from bayes_shark.errors import InputError
from bayes_shark.inference import progress
from bayes_shark.inference.convergence import LEAST_ESS, diagnose, shortfalls
from bayes_shark.inference.program import Program
from bayes_shark.inference.settings import Sampler

COMPILING = (
    "Compiling the model to machine code. This is slow, and happens once on each machine: later "
    "fits reuse the code, whatever their data and priors."
)
#: A retry multiplies the iterations per kept draw up to this, which bounds its time and memory.
MOST_THIN = 16
#: No retry is made that is expected to cost more than this many times the first run.
MOST_WORK = 40


@dataclass
class Sampled:
    """Draws of every parameter, chains end to end, and how they were made."""

    values: dict[str, Array]
    #: ``"nuts"``, ``"laplace"`` or ``"independent"``.
    method: str
    statistics: dict[str, Array] = field(default_factory=dict)
    #: R-hat and ESS of each element that NUTS moved.
    diagnostics: pd.DataFrame | None = None
    #: Numbers worth keeping, such as the log density at the mode.
    details: dict[str, Any] = field(default_factory=dict)

    @property
    def divergences(self) -> int:
        return int(np.sum(self.statistics.get("diverging", 0)))


def sample(
    program: Program,
    settings: Sampler,
    rng: np.random.Generator,
    *,
    judge: Callable[[Sampled], pd.DataFrame],
    show: bool,
) -> Sampled:
    """Sample, and again more strictly while the chains fall short.

    ``judge`` gives the diagnostics of the quantities derived from a set of draws.
    """
    if not any(item.free.any() for item in program.parameters):
        raise InputError("Every parameter is fixed, so there is nothing to fit. Give one a prior.")
    posterior = _posterior(program, settings, show)
    if settings.method == "laplace":
        return _laplace(posterior, settings, rng)
    start = _starts(posterior, rng)
    attempts: list[dict[str, Any]] = []
    first = 0.0
    while True:
        began = time.perf_counter()
        sampled = _nuts(posterior, start, settings, rng, show)
        attempt = settings.model_dump(include={"tune", "thin", "target_accept"})
        attempt["seconds"] = round(time.perf_counter() - began, 2)
        table = sampled.diagnostics
        faults = shortfalls(table, sampled.divergences)
        if not faults:
            table = judge(sampled)
            faults = shortfalls(table, 0)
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


def _posterior(program: Program, settings: Sampler, show: bool) -> Any:
    from bayes_shark.inference.legacy import callbacks
    from bayes_shark.inference.legacy.posterior import Posterior

    needed = [callbacks.LOG_POSTERIOR, callbacks.CONSTRAINED]
    needed += [callbacks.CHAIN] * (settings.method == "nuts" and settings.max_halvings > 0)
    with callbacks.compiling_meanwhile(needed * (settings.allowed_cores > 1)):
        return Posterior(program, on_compile=lambda: progress.say(COMPILING, show))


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


def _starts(posterior: Any, rng: np.random.Generator) -> Callable[[int], Array]:
    centre, spread = posterior.centre(), posterior.jitter()
    if posterior.program.start == "mode":
        from bayes_shark.inference.legacy.laplace import find_mode

        mode = find_mode(posterior, rng)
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

    return start


def _nuts(
    posterior: Any,
    start: Callable[[int], Array],
    settings: Sampler,
    rng: np.random.Generator,
    show: bool,
) -> Sampled:
    if settings.max_halvings:
        from bayes_shark.inference.legacy.halving import run_halving as run
    else:
        from bayes_shark.inference.legacy.nuts import run_nuts as run

    seed = int(rng.integers(2**63))
    with progress.bar(f"Sampling {settings.chains} chains", show) as report:
        values, statistics = run(posterior, start, settings, seed, report)
    table = diagnose(posterior.keys, values.transpose(2, 0, 1))
    # A parameter that never moved has no R-hat, and must not pass for want of one.
    table = table.fillna({"ess_bulk": 0.0, "ess_tail": 0.0, "r_hat": np.inf})
    flat = {name: column.ravel() for name, column in statistics.items()}
    return Sampled(posterior.named(values.reshape(-1, posterior.size)), "nuts", flat, table)


def _laplace(posterior: Any, settings: Sampler, rng: np.random.Generator) -> Sampled:
    from bayes_shark.inference.legacy.laplace import approximate, find_mode

    mode = find_mode(posterior, rng)
    values, impossible = approximate(posterior, mode, settings.chains * settings.draws, rng)
    at_mode = posterior.constrain(mode.point[None])[0]
    details = {
        "mode": dict(zip(posterior.keys, at_mode.tolist(), strict=True)),
        "log_density": mode.log_density,
        "remaining": mode.remaining,
        "mode_found": mode.converged,
        "impossible_share": impossible,
    }
    return Sampled(posterior.named(values), "laplace", details=details)
