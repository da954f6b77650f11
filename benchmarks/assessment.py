"""The main job, peels and projections, with a warm cache, against their targets."""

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


def main():
    model = bs.load_spec("north-pacific").model()
    model.fit(seed=0, progress=False)

    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "bayes_shark", "run", "north-pacific", "--out", folder]
        runs = [
            timed(lambda: subprocess.run(command, check=True, capture_output=True))[0]
            for _ in range(3)
        ]
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    print(f"run north-pacific: {np.median(runs):.1f} s, {peak:.0f} MB (targets 25 s, 1,000 MB)")

    fits, peels = [], []
    for seed in (1, 2, 3):
        seconds, fit = timed(lambda seed=seed: model.fit(seed=seed, progress=False))
        fits.append((seconds, sum(run["seconds"] for run in fit.sampling["attempts"])))
        peels.append(timed(lambda fit=fit: fit.retrospective(5, progress=False))[0])
    whole, sampling = np.mean(fits, axis=0)
    print(f"one fit: {whole:.2f} s, of which sampling {sampling:.2f} s")
    print(f"five peels: {np.mean(peels) / sampling:.1f} times one fit's sampling (target 6)")

    catches = np.linspace(4_000, 76_000, 19)
    seconds = np.median([timed(lambda: fit.project(50, catch=catches))[0] for _ in range(5)])
    print(f"20 policies, 50 years, 4,000 draws: {seconds:.2f} s (target 1 s)")


if __name__ == "__main__":
    main()
