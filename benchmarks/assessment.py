"""The main job, peels and projections, first ever and warm, against their targets."""

import os
import resource
import subprocess
import sys
import tempfile
import time

import numpy as np

import bayes_shark as bs


def timed(work):
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def caches(folder):
    """The environment that keeps all compiled code in a folder."""
    return {"BAYES_SHARK_CACHE": folder, "PYTENSOR_FLAGS": f"base_compiledir={folder}/pytensor"}


def main():
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "bayes_shark", "run", "north-pacific", "--out", folder]
        options = {"check": True, "capture_output": True, "env": os.environ | caches(f"{folder}/c")}
        first, *runs = (timed(lambda: subprocess.run(command, **options))[0] for _ in range(3))
        os.environ.update(options["env"])
        peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
        print(f"run north-pacific, first ever: {first:.1f} s (target 75 s); {peak:.0f} MB")
        print(f"run north-pacific, warm: {np.median(runs):.1f} s (target 25 s)")
        further_fits()


def further_fits():
    model = bs.load_spec("north-pacific").model()
    model.fit(seed=0, progress=False)
    others = {
        "fewer years (target 3 s)": model.through(2015),
        "other prior values (3 s)": model.replace(priors={"r": bs.LogNormal(median=0.3, cv=0.4)}),
        "a new family of prior (15 s)": model.replace(priors={"r": bs.Gamma(mean=0.3, cv=0.4)}),
    }
    for change, other in others.items():
        seconds = timed(lambda other=other: other.fit(seed=1, progress=False))[0]
        print(f"a further fit with {change}: {seconds:.2f} s")

    fits, peels = [], []
    for seed in (1, 2, 3):
        seconds, fit = timed(lambda seed=seed: model.fit(seed=seed, progress=False))
        fits.append((seconds, sum(run["seconds"] for run in fit.sampling["attempts"])))
        peels.append(timed(lambda fit=fit: fit.retrospective(5, progress=False))[0])
    whole, sampling = np.mean(fits, axis=0)
    print(f"one fit: {whole:.2f} s, of which sampling {sampling:.2f} s")
    print(f"five peels: {np.mean(peels):.1f} s")

    catches = np.linspace(4_000, 76_000, 19)
    seconds = np.median([timed(lambda: fit.project(50, catch=catches))[0] for _ in range(5)])
    print(f"20 policies, 50 years, 4,000 draws: {seconds:.2f} s")


if __name__ == "__main__":
    main()
