"""The cost of a further scenario; and, with `grid FOLDER`, of the bundled 540-run grid."""

import resource
import subprocess
import sys
import time

import numpy as np
import pandas as pd

import bayes_shark as bs


def scenarios():
    model = bs.load_spec("north-pacific").model()
    model.fit(seed=0, progress=False)
    priors = [bs.LogNormal(median=median, sigma=0.3) for median in np.linspace(0.2, 0.45, 9)]
    study = bs.Study(model, grid={"priors.r": priors})
    start = time.perf_counter()
    study.run(workers=1, progress=False)
    print(f"a production scenario: {(time.perf_counter() - start) / len(study):.2f} s (target 3 s)")


def grid(folder):
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "bayes_shark", "run", "north-pacific-grid", "--out", folder]
    )
    minutes = (time.perf_counter() - start) / 60
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    runs = pd.read_csv(f"{folder}/scenarios.csv").drop_duplicates("scenario")
    print(f"the grid: {minutes:.1f} minutes (target 20); largest process {peak:.0f} MB")
    print(f"{runs['converged'].sum()} of {len(runs)} runs converged")


if __name__ == "__main__":
    grid(sys.argv[2]) if sys.argv[1:2] == ["grid"] else scenarios()
