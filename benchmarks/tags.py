"""Speed, memory and coverage of the tag model at the size of the North Atlantic study.

python benchmarks/tags.py fit         time and peak memory of a default fit; run it twice
python benchmarks/tags.py gradient    the kernel against the same model through scan
python benchmarks/tags.py coverage    how often intervals hold the truth, over 60 simulations
"""

import resource
import runpy
import sys
import time
import timeit

import numpy as np
import pandas as pd

from bayes_shark.bundled import ROOT
from bayes_shark.inference.posterior import Posterior
from bayes_shark.models.fitting import fit_model
from bayes_shark.spec import load_spec

LEVELS = (0.5, 0.8, 0.95)


def thesis_model():
    return load_spec("north-atlantic-tags-simulated").model()


def fit() -> None:
    start = time.perf_counter()
    result = thesis_model().fit(seed=1, progress=False)
    ess = result.summary("movement")["ess_bulk"].min()
    usage = resource.getrusage(resource.RUSAGE_SELF)
    print(
        f"{time.perf_counter() - start:.0f} s (target 180), {usage.ru_utime + usage.ru_stime:.0f} "
        f"CPU s with imports, {usage.ru_maxrss / 1024:.0f} MB peak (target 2048), least ESS of "
        f"movement {ess:.0f} (target 400), converged: {result.converged}"
    )


def _microseconds(call) -> float:
    call()
    return (
        1e6
        * float(np.median(timeit.repeat(call, timer=time.process_time, number=20, repeat=25)))
        / 20
    )


def gradient() -> None:
    """Both give the log posterior and its whole gradient, as machine code called from Python."""
    model = thesis_model()
    posterior = Posterior(model._program())
    centre = posterior.centre()
    ours = _microseconds(lambda: posterior(centre))
    plain = model.build()
    function = plain.logp_dlogp_function(ravel_inputs=True, mode="NUMBA")
    function.set_extra_values({})
    start = plain.initial_point()
    point = np.concatenate([np.ravel(start[item.name]) for item in plain.value_vars])
    if not np.isfinite(function(point)[1]).all():
        raise SystemExit("The plain model has no gradient at its starting point.")
    theirs = _microseconds(lambda: function(point))
    print(f"kernel {ours:.0f} µs, scan {theirs:.0f} µs: {theirs / ours:.0f} times (target 5)")


def coverage(replicates: int = 60) -> pd.DataFrame:
    """The share of true values inside central intervals, with the published estimates as truth.

    Each replicate draws new effort deviations and recoveries, and is fitted under default priors.
    """
    model = thesis_model()
    script = runpy.run_path(str(ROOT / "data" / "simulate_north_atlantic_tags.py"))
    truth, ranks = script["true_values"](model), {"movement": [], "f": [], "overdispersion": []}
    for seed in range(replicates):
        simulation = model.simulate(truth, seed=seed)
        short = {"seed": seed, "chains": 1, "draws": 500, "tune": 250, "retries": 0}
        result = fit_model(simulation.model, model._sampler(short), False, prior=False)
        for name, found in ranks.items():
            true = np.asarray(simulation.truth[name])
            found.extend(np.asarray((result.draws(name) < true).mean(axis=0))[true > 0])
    rows = {
        name: {"values": len(found)}
        | {level: np.mean(np.abs(np.array(found) - 0.5) <= level / 2) for level in LEVELS}
        for name, found in ranks.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index")


if __name__ == "__main__":
    tasks = {"fit": fit, "gradient": gradient, "coverage": lambda: print(coverage().round(3))}
    for task in sys.argv[1:] or ["fit", "gradient"]:
        tasks[task]()
