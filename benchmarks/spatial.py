"""Time and memory of the spatial model, with its code already compiled.

    python -m benchmarks.spatial small|tenfold|mode|posterior [CORES]

"small" is the posterior of two-regions, and "tenfold" that of the same stock over ten times the
years. "mode" and "posterior" are those of run A of north-pacific-spatial. The exit status is 1 if a
fit does not converge, or a target is missed.
"""

import math
import resource
import runpy
import sys
import time
import warnings

import bayes_shark as bs
from bayes_shark.bundled import ROOT
from bayes_shark.inference.posterior import Posterior
from bayes_shark.models.base import Simulation

SECONDS = {"small": 120, "tenfold": math.inf, "mode": 300, "posterior": 3600}
MEGABYTES = 4096
COMPARED = ["msy", "b0", "biomass_current", "ssb_ssbmsy_current", "f_fmsy_current"]


def simulation(case: str) -> Simulation:
    script = runpy.run_path(str(ROOT / "data" / "simulate_spatial.py"))
    if case in ("mode", "posterior"):
        model = bs.load_spec("north-pacific-spatial").model()
        return Simulation(model, script["north_pacific"]().truth)
    if case == "tenfold":
        return script["two_regions"](years=120)
    return Simulation(bs.load_spec("two-regions").model(), script["two_regions"]().truth)


def main(case: str, cores: str | None = None) -> int:
    warnings.simplefilter("ignore", bs.AssessmentWarning)
    made = simulation(case)
    density = Posterior(made.model.build())
    density(density.centre())  # Compiles it, if it is not in the cache.
    wall, cpu = time.perf_counter(), time.process_time()
    method = "mode" if case == "mode" else "nuts"
    fit = made.model.fit(method=method, seed=1, cores=cores and int(cores))
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    table = fit.summary(COMPARED).assign(truth=[made.truth[name] for name in COMPARED])
    print(made.data, table.to_string(), *fit.sampling.get("attempts", ()), sep="\n")
    print(f"{case}: {wall:.0f} s (target {SECONDS[case]}), {cpu:.0f} CPU s, {peak:.0f} MB peak")
    return int(not (fit.converged and wall < SECONDS[case] and peak < MEGABYTES))


if __name__ == "__main__":
    if not 1 < len(sys.argv) < 4 or sys.argv[1] not in SECONDS:
        sys.exit(__doc__)
    sys.exit(main(*sys.argv[1:]))
