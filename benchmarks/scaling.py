"""Each model at its usual size and at ten times that, on simulated data: CPU time and memory.

Usage: python benchmarks/scaling.py [MODEL ...]. Every case is a process of its own, with short
chains and no retry, and is timed after a first brief fit has loaded the code. Run it twice if
the code has yet to be compiled, since that takes memory.
"""

import resource
import subprocess
import sys
import time
import warnings

import numpy as np
import pandas as pd

import bayes_shark as bs

SHORT = {"seed": 1, "chains": 2, "tune": 300, "draws": 300, "retries": 0, "progress": False}


def layout(years, indices):
    """Catches that rise and fall, and indices to be filled in by simulation."""
    span = np.arange(2020 - years, 2020)
    catch = pd.DataFrame({"year": span, "fleet": 550 - 450 * np.cos(np.arange(years) / 5)})
    table = pd.DataFrame({"year": span} | {f"index{i}": 1.0 for i in range(indices)})
    return bs.read_stock(catch, table, se=0.2)


def surplus_production(times):
    """Years."""
    truth = {"K": 12_000, "r": 0.3, "initial_depletion": 0.9, "process_sd": 0.05, "extra_sd": 0.1}
    return bs.SurplusProduction(layout(40 * times, 3)).simulate(truth, seed=1).model, {}


def demography(times):
    """Draws."""
    return bs.load_spec("north-atlantic-demography").model(), {"draws": 5000 * times}


def steepness(times):
    """Draws."""
    return bs.load_spec("north-pacific-steepness").model(), {"draws": 5000 * times}


def stock_recruit(times):
    """Years."""
    rng, count = np.random.default_rng(1), 40 * times
    spawners = rng.uniform(50, 1000, count)
    recruits = 600 * spawners / (200 + spawners) * rng.lognormal(0, 0.3, count)
    table = pd.DataFrame({"year": range(2020 - count, 2020), "spawners": spawners})
    return bs.StockRecruit(bs.read_recruitment(table.assign(recruits=recruits)), lag=0), {}


def tag_recovery(times):
    """Years of releases."""
    rng, years = np.random.default_rng(1), range(2020 - 15 * times, 2020)
    releases = pd.DataFrame([(y, r, 2000) for y in years for r in "WE"])
    rows = [
        (year, home, year + lag, region, rng.poisson(2000 * 0.05 * 0.65**lag * share))
        for year, home, _ in releases.itertuples(index=False)
        for lag in range(min(10, 2020 - year))
        for region in "WE"
        if (share := 0.5 + (0.5 if region == home else -0.5) * 0.6**lag)
    ]
    columns = ["release_year", "release_region", "year", "region", "recovered"]
    releases.columns = ["year", "region", "released"]
    data = bs.read_tags(releases, pd.DataFrame(rows, columns=columns))
    priors = {"M": 0.22, "shedding": 0.11, "reporting_rate": 0.5}
    return bs.TagRecovery(data, max_years_at_liberty=10, priors=priors), {}


def cpue(times):
    """Sets, with a continuous term so that none can be summed."""
    rng, count = np.random.default_rng(1), 2000 * times
    sets = pd.DataFrame({"year": rng.integers(2000, 2020, count), "sst": rng.normal(20, 3, count)})
    mean = np.exp(1 + 0.1 * (sets["sst"] - 20) - 0.03 * (sets["year"] - 2000))
    sets = sets.assign(hooks=1000, sharks=rng.negative_binomial(2, 2 / (2 + mean)))
    options = {"catch": "sharks", "effort": "hooks", "formula": "year + sst"}
    return bs.CpueStandardization(bs.read_sets(sets), **options), {}


def age_structured(times):
    """Years."""
    stock = layout(30 * times, 2)
    growth = {"linf": 260, "k": 0.15, "t0": -1, "cv_young": 0.15, "cv_old": 0.1}
    model = bs.AgeStructured(
        stock,
        plus_age=20,
        female={"mortality": 0.22, "growth": growth, "weight": {"a": 5.4e-6, "b": 3.1}},
        maturity={"length50": 157, "slope": 0.16},
        litter_size=35,
        selectivity={"fleet": {"curve": "logistic", "by": "age", "inflection": 3, "width": 2}}
        | dict.fromkeys(stock.indices, "fleet"),
        index_unit="weight",
        priors={"steepness": 0.6, "sigma_r": 0.3},
    )
    return model.simulate({"R0": 300, "extra_sd": 0.1}, seed=1).model, {}


CASES = [
    surplus_production,
    demography,
    steepness,
    stock_recruit,
    tag_recovery,
    cpue,
    age_structured,
]
CASES = {case.__name__: case for case in CASES}


def measure(name, times):
    warnings.simplefilter("ignore", bs.AssessmentWarning)
    CASES[name](1)[0].fit(**SHORT | {"tune": 10, "draws": 10})
    model, settings = CASES[name](times)
    start = time.process_time()
    model.fit(**SHORT | settings)
    print(time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)


def main(names):
    def run(name, times):
        command = [sys.executable, __file__, "--one", name, str(times)]
        return np.array(subprocess.check_output(command, text=True).split(), dtype=float)

    for name in names or CASES:
        (seconds, memory), (longer, more) = run(name, 1), run(name, 10)
        print(
            f"{name} ({CASES[name].__doc__}) {seconds:.2f} to {longer:.2f} CPU s "
            f"(× {longer / seconds:.1f}); {memory:.0f} to {more:.0f} MB",
            flush=True,
        )


if __name__ == "__main__":
    measure(sys.argv[2], int(sys.argv[3])) if sys.argv[1:2] == ["--one"] else main(sys.argv[1:])
