"""Time, memory and results of the age-structured model, with its code already compiled.

    python -m benchmarks.age_structured mode|posterior|2015 [CORES]
    python -m benchmarks.age_structured scan

"scan" times the 2015 model's gradient with the year loop as our Op and as a plain ``scan``, on
Numba and, if it is installed, on JAX. It and "2015" need the validation data in ../shared/data. The
exit status is 1 if a target is missed.
"""

import resource
import sys
import time
import warnings
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from unittest import mock

import numpy as np

import bayes_shark as bs
from benchmarks.backends import on_jax, on_numba, timed

SECONDS = {"mode": 5, "posterior": 180, "2015": 150}
MEGABYTES = 3000
#: Steps towards each year's F in the scan. That favours it: the Op goes on to nine figures.
SCAN_STEPS = 4


def north_atlantic():
    from tests.age_structured.published import blue_shark

    return blue_shark(Path(__file__).resolve().parents[2] / "shared" / "data", estimate=True)


def within_one_sd(fit, published) -> bool:
    """Whether our mode and our posterior median are each within an SD of Stock Synthesis's mode.

    It gives no SD for depletion. The median is held to the one that follows from its spawning
    output, and the mode to the smaller one from its B/Bmsy.
    """
    from tests.age_structured.published import at_mode

    mode, results = at_mode(fit.model), published.results
    medians, close = fit.summary()["median"], []
    wider = {"msy": results["msy"][1], "depletion": results["SPB_2013"][1] / results["ssb0"][0]}
    for name in ("msy", "depletion"):
        value, sd = results[name]
        print(
            f"{name}: Stock Synthesis {value:.5g}; mode {mode[name]:.5g} (within {sd:.3g}?); "
            f"posterior median {medians[name]:.5g} (within {wider[name]:.3g}?)"
        )
        close += [abs(mode[name] - value) <= sd, abs(medians[name] - value) <= wider[name]]
    return all(close)


def against_scan() -> int:
    """Every version takes the same steps, so a fit's sampling time is in these proportions."""
    from bayes_shark.models.age_structured.population import Population
    from tests.age_structured.scanned import scanned_years

    model, years = north_atlantic().model, Population._years
    plain = cached_property(lambda s: years.func(s) if s.xp is np else scanned_years(s, SCAN_STEPS))
    plain.__set_name__(Population, "_years")
    with mock.patch.object(Population, "_years", plain):
        # JAX cannot stop a loop early, so the scans are spared the search for the initial F.
        scanned = model.replace(initial_catch={}).build()
    ours = timed("Op on Numba", lambda: on_numba(model.build()))
    theirs = [timed("scan on JAX", lambda: on_jax(scanned))] if find_spec("jax") else []
    theirs.append(timed("scan on Numba", lambda: on_numba(scanned)))
    print(f"The Op is {min(theirs) / ours:.1f} times as fast as the better scan (target 2).")
    return int(min(theirs) < 2 * ours)


def main(case: str, cores: str | None = None) -> int:
    warnings.simplefilter("ignore", bs.AssessmentWarning)
    if case == "scan":
        return against_scan()
    published = north_atlantic() if case == "2015" else None
    model = published.model if published else bs.load_spec("north-pacific-age-structured").model()
    model.fit(method="laplace", draws=10, seed=0)
    wall, cpu = time.perf_counter(), time.process_time()
    method = "laplace" if case == "mode" else "nuts"
    fit = model.fit(method=method, seed=1, cores=cores and int(cores), progress=False)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(fit, *fit.sampling.get("attempts", ()), sep="\n")
    print(f"{case}: {wall:.1f} s (target {SECONDS[case]}), {cpu:.1f} CPU s, {peak:.0f} MB peak")
    agrees = published is None or within_one_sd(fit, published)
    return int(not (fit.converged and agrees and wall < SECONDS[case] and peak < MEGABYTES))


if __name__ == "__main__":
    if not 1 < len(sys.argv) < 4 or sys.argv[1] not in (*SECONDS, "scan"):
        sys.exit(__doc__)
    sys.exit(main(*sys.argv[1:]))
