"""Warm CPU time for 10,000 demographic draws and for the risk table, against per-draw loops.

The loops are timed on part of the work and scaled up. Exits with 1 if a target is missed.
"""

import sys
import time
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np

import bayes_shark as bs

DRAWS, YEARS = 10_000, 15
MOST_SECONDS, LEAST_RATIO = 5, 10
AGES = np.arange(22)
LITTER = -91.97 + 0.6052 * 310 * (1 - np.exp(-0.13 * (AGES + 1.77)))
RATES = (0.0, 0.1, 0.2, 0.3, 0.4)


def matrix(rng: np.random.Generator) -> np.ndarray:
    young, old = rng.triangular(0.53, 0.74, 0.82), rng.triangular(0.62, 0.81, 0.91)
    survival, longevity = np.where(AGES < 2, young, old), rng.integers(15, 22)
    leslie = np.diag(survival[:-1] * (AGES[:-1] < longevity), -1)
    leslie[0] = survival * LITTER / 4 * ((rng.integers(5, 7) <= AGES) & (longevity >= AGES))
    return leslie


def demography_loop(count: int) -> list[Any]:
    """λ, stable ages, reproductive values and elasticities, by eigendecomposition."""
    rng, found = np.random.default_rng(1), []
    for _ in range(count):
        leslie = matrix(rng)
        (values, right), (same, left) = np.linalg.eig(leslie), np.linalg.eig(leslie.T)
        growth = values.real.max()
        stable, worth = abs(right[:, values.real.argmax()]), abs(left[:, same.real.argmax()])
        elasticity = leslie * np.outer(worth, stable) / (worth @ stable) / growth
        found.append((growth, stable / stable.sum(), worth / worth[0], elasticity.sum(axis=0)))
    return found


def risk_loop(count: int, start: np.ndarray) -> np.ndarray:
    """One trajectory at a time. Like the package, it shares draws among harvests and starts."""
    rng, risk = np.random.default_rng(1), np.zeros((25, 3))
    left = [1 - np.where(AGES >= 5, b, a) * (AGES >= 1) for a, b in product(RATES, RATES)]
    starts = np.array([1, 0.75, 0.5])
    for _ in range(count):
        years = [matrix(rng) for _ in range(YEARS)]
        for cell, escapement in enumerate(left):
            numbers = start
            for leslie in years:
                numbers = leslie @ (escapement * numbers)
            risk[cell] += starts * numbers.sum() < 0.5
    return risk / count


def seconds(work: Callable[[], Any]) -> float:
    """The median of three runs."""
    taken = []
    for _ in range(3):
        began = time.process_time()
        work()
        taken.append(time.process_time() - began)
    return float(np.median(taken))


def main() -> int:
    model = bs.load_spec("north-atlantic-demography").model()
    fit = model.fit(seed=1)
    start = fit.draws("stable_age").mean(axis=0)
    timings = {
        "10,000 demographic draws": (
            seconds(lambda: model.fit(seed=1, chains=4, draws=DRAWS // 4)),
            5 * seconds(lambda: demography_loop(DRAWS // 5)),
        ),
        "75-cell risk table, 10,000 trajectories": (
            seconds(lambda: fit.risk(trajectories=DRAWS, years=YEARS)),
            20 * seconds(lambda: risk_loop(DRAWS // 20, start)),
        ),
    }
    for name, (ours, loop) in timings.items():
        print(f"{name}: {ours:.2f} CPU s; per-draw loop {loop:.1f} s; {loop / ours:.0f} times")
    met = all(ours < MOST_SECONDS and loop >= LEAST_RATIO * ours for ours, loop in timings.values())
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
