"""Speed, memory and coverage of the tag model at the size of the North Atlantic study.

python benchmarks/tags.py fit         time and peak memory of a default fit; run it twice
python benchmarks/tags.py gradient    the time for the log density and its gradient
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
        f"{time.perf_counter() - start:.0f} s (target 20), {usage.ru_utime + usage.ru_stime:.0f} "
        f"CPU s with imports, {usage.ru_maxrss / 1024:.0f} MB peak (target 2048), least ESS of "
        f"movement {ess:.0f} (target 400), converged: {result.converged}"
    )


def gradient() -> None:
    posterior = Posterior(thesis_model().build())
    centre = posterior.centre()
    posterior(centre)
    times = timeit.repeat(lambda: posterior(centre), timer=time.process_time, number=20, repeat=25)
    print(f"log density and gradient: {1e6 * np.median(times) / 20:.0f} µs")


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
