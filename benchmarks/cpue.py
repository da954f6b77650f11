"""Time and memory of catch-rate standardisation, on simulated sets.

    python benchmarks/cpue.py [small] [large] [vessels] [FAMILY ...]

Targets, with a warm cache: 5,000 sets in under a minute; 450,000 sets with factor terms in under
five minutes and 4 GB. Each case is a whole `bayes-shark run` in a process of its own, from reading
the file to writing the report. It measures memory as Linux and macOS do.
"""

import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import bayes_shark as bs

FAMILIES = ("negative_binomial", "poisson", "delta_lognormal", "delta_gamma")
#: Sets, formula, and the most seconds and gigabytes.
CASES = {
    "small": (5_000, "year + area + gear + ns(sst, df=4) + (1 | vessel)", 60, 4),
    "large": (450_000, "year + factor(quarter) + area + gear", 300, 4),
    # Under three sets to a cell, so that the design costs as much as the likelihood.
    "vessels": (450_000, "year + factor(quarter) + area + gear + vessel", 300, 4),
}


def simulate(size: int) -> tuple[pd.DataFrame, np.ndarray]:
    """Logbooks of 32 years and 16 areas, with any number of hooks; and the true index."""
    rng = np.random.default_rng(1)
    year, quarter, area, vessel = (rng.integers(n, size=size) for n in (32, 4, 16, 40))
    deep = rng.random(size) < 0.1 + 0.8 * year / 32
    hooks, abundance = rng.integers(1000, 3500, size), np.exp(0.3 * np.cos(np.arange(32) / 5))
    rate = 0.002 * abundance[year] * np.where(deep, 0.4, 1)
    for level, count, sd in ((quarter, 4, 0.2), (area, 16, 0.5), (vessel, 40, 0.1)):
        rate *= rng.lognormal(0, sd, count)[level]
    columns = {
        "year": 1971 + year,
        "quarter": 1 + quarter,
        "area": np.char.add("A", area.astype(str)),
        "vessel": np.char.add("V", vessel.astype(str)),
        "gear": np.where(deep, "deep", "shallow"),
        "sst": rng.normal(20, 3, size).round(2),
        "effort": hooks,
        "catch": rng.poisson(hooks * rate * rng.gamma(1.5, 1 / 1.5, size)),
    }
    return pd.DataFrame(columns), abundance / abundance.mean()


def run(folder: Path, formula: str, family: str) -> tuple[int, float, float, float]:
    """The exit status, seconds, CPU seconds and peak gigabytes of a run."""
    options = f'[options]\nformula = "{formula}"\nfamily = "{family}"\n'
    (spec := folder / "spec.toml").write_text(
        f'model = "cpue"\n[data]\nsets = "sets.csv"\n{options}'
    )
    command = [sys.executable, "-m", "bayes_shark", "run", str(spec), "--out", str(folder / "out")]
    began = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, used = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    gigabytes = used.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    return process.returncode, time.perf_counter() - began, used.ru_utime + used.ru_stime, gigabytes


def warm_the_cache(sets: pd.DataFrame, formula: str, family: str) -> None:
    model = bs.CpueStandardization(bs.read_sets(sets[:3000]), formula=formula, family=family)
    with warnings.catch_warnings(action="ignore", category=bs.AssessmentWarning):
        model.fit(tune=10, draws=10, progress=False)


def main(chosen: list[str]) -> bool:
    met = True
    for case in [name for name in CASES if name in chosen] or CASES:
        size, formula, most_seconds, most_gigabytes = CASES[case]
        sets, truth = simulate(size)
        with tempfile.TemporaryDirectory() as name:
            sets.to_csv((folder := Path(name)) / "sets.csv", index=False)
            for family in [name for name in FAMILIES if name in chosen] or FAMILIES:
                warm_the_cache(sets, formula, family)
                status, seconds, cpu, gigabytes = run(folder, formula, family)
                if status:
                    sys.exit(f"{case}, {family}: the run ended with status {status}")
                began = time.perf_counter()
                index = bs.load_fit(folder / "out" / "fit.nc").to_index()["value"]
                passed = seconds < most_seconds and gigabytes < most_gigabytes
                met &= passed
                print(
                    f"{case}, {family}: {seconds:.0f} s ({cpu:.0f} CPU-s), {gigabytes:.2f} "
                    f"GB, {'met' if passed else 'MISSED'}; reloaded in "
                    f"{time.perf_counter() - began:.1f} s; index within "
                    f"{np.abs(index / truth - 1).max():.1%} of the truth",
                    flush=True,
                )
    return met


if __name__ == "__main__":
    sys.exit(not main(sys.argv[1:]))
