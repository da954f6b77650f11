"""Make simulated_longline_sets.csv and simulated_longline_truth.csv. Nothing in them is real.

A stock halves over twenty years while the fleet turns from deep tuna sets to shallow swordfish
sets, which catch more sharks, so that the nominal catch rate rises. This uses NumPy alone, and is
therefore an independent test of the model.
"""

from pathlib import Path

import numpy as np
import pandas as pd

YEARS = np.arange(2001, 2021)
AREAS = {"North": 1.5, "Central": 1.0, "South": 0.6}
SWORDFISH_EFFECT, VESSEL_SD, DISPERSION = 4.0, 0.3, 0.7


def simulate(sets_a_year: int = 120, seed: int = 1) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The sets, and the true index."""
    rng = np.random.default_rng(seed)
    progress = np.linspace(0, 1, len(YEARS))
    abundance = 0.5**progress
    at = np.repeat(np.arange(len(YEARS)), sets_a_year)
    size = len(at)
    swordfish = rng.random(size) < 0.1 + 0.8 / (1 + np.exp(-10 * (progress[at] - 0.5)))
    area, vessel = rng.integers(len(AREAS), size=size), rng.integers(15, size=size)
    temperature = np.round(rng.normal(19 + 2 * area, 2.5), 1)
    hooks = 50 * rng.integers(16, 49, size=size)
    rate = 0.0015 * abundance[at] * np.array(list(AREAS.values()))[area]
    rate *= np.where(swordfish, SWORDFISH_EFFECT, 1) * np.exp(-(((temperature - 19) / 7) ** 2))
    rate *= rng.lognormal(0, VESSEL_SD, 15)[vessel]
    catch = rng.poisson(hooks * rate * rng.gamma(DISPERSION**-2, DISPERSION**2, size))
    sets = {
        "year": YEARS[at],
        "vessel": [f"V{number + 1:02}" for number in vessel],
        "area": np.array(list(AREAS))[area],
        "target": np.where(swordfish, "swordfish", "tuna"),
        "sst": temperature,
        "hooks": hooks,
        "blue_shark": catch,
    }
    truth = {"year": YEARS, "true_index": np.round(abundance / abundance.mean(), 4)}
    return pd.DataFrame(sets), pd.DataFrame(truth)


if __name__ == "__main__":
    for name, table in zip(("sets", "truth"), simulate(), strict=True):
        table.to_csv(Path(__file__).with_name(f"simulated_longline_{name}.csv"), index=False)
