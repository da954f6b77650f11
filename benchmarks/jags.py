"""One model in JAGS, at JABBA's settings, and in bayes_shark, each as a whole process.

Usage: python benchmarks/jags.py FOLDER, where the folder holds catch.csv, cpue.csv and se.csv.
It needs `jags` on the path.
"""

import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import arviz_stats
import numpy as np
import pandas as pd
from assessment import caches

import bayes_shark as bs

#: ESS is the least bulk ESS among these, on both sides.
WATCHED = ["K", "r", "process_sd", "msy", "b_bmsy", "f_fmsy"]
MIN_SE = 0.05
OURS = f"""
import sys, bayes_shark as bs
stock = bs.read_stock(*sys.argv[2:])
model = bs.SurplusProduction(stock, conventions="jabba", catch_cv=0, min_se={MIN_SE})
print(model.fit(seed=int(sys.argv[1])).summary({WATCHED}).to_json())
"""


def timed(command, **options):
    start = time.perf_counter()
    done = subprocess.run(command, check=True, capture_output=True, text=True, **options)
    return time.perf_counter() - start, done.stdout


def dump(path, **values):
    lines = (f"{key} <- c({', '.join(map(str, np.ravel(v)))})" for key, v in values.items())
    path.write_text("\n".join(lines).replace("nan", "NA") + "\n")


def jags(stock, folder, every_cell):
    """With ``every_cell``, each index has a node in each year, observed or not, as in JABBA."""
    index, catch, count = stock.index, stock.catch_matrix().sum(axis=1), len(stock.indices)
    if every_cell:
        cells = pd.MultiIndex.from_product([stock.indices, stock.years], names=["index", "year"])
        index = index.set_index(["index", "year"]).reindex(cells).reset_index().fillna({"se": 0.3})
    dump(
        folder / "data.R",
        catch=catch,
        years=len(catch),
        indices=count,
        observations=len(index),
        value=index["value"],
        year=index["year"] - stock.first_year + 1,
        series=[stock.indices.index(name) + 1 for name in index["index"]],
        known=index["se"] ** 2 + MIN_SE**2,
        zero=np.zeros(len(catch) + count + 1),
    )
    level = index.groupby("index", sort=False)["value"].mean()
    for chain, k in enumerate(catch.max() * np.array([7, 10])):
        path = folder / f"start{chain}.R"
        starts = {"K": k, "r": 0.3, "q": level / (0.7 * k), "P": np.full(len(catch), 0.7)}
        dump(path, **starts, extra_precision=np.full(count, 50))
        seed = f'".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- {chain + 1}\n'
        path.write_text(path.read_text(encoding="utf-8") + seed)
    script = [
        f'model in "{Path(__file__).resolve().with_name("production.bug")}"',
        'data in "data.R"',
        "compile, nchains(2)",
        *(f'parameters in "start{chain}.R", chain({chain + 1})' for chain in (0, 1)),
        "initialize",
        "adapt 1000",
        "update 4000",
        *(f"monitor {name}, thin(5)" for name in WATCHED),
        "update 25000",
        "coda *",
    ]
    (folder / "script").write_text("\n".join(script) + "\nexit\n")
    seconds, _ = timed(["jags", "script"], cwd=folder)
    chains = np.array([np.loadtxt(folder / f"CODAchain{chain}.txt")[:, 1] for chain in (1, 2)])
    rows = (
        line.split() for line in (folder / "CODAindex.txt").read_text(encoding="utf-8").splitlines()
    )
    draws = {name: chains[:, int(first) - 1 : int(last)] for name, first, last in rows}
    ess = min(arviz_stats.ess(values, chain_axis=0, draw_axis=1) for values in draws.values())
    return seconds, float(ess), {name: np.median(draws[name]) for name in WATCHED}


def main(source):
    """The two take turns, since a shared machine's speed drifts by more than the margins."""
    files = [str(Path(source, f"{name}.csv").resolve()) for name in ("catch", "cpue", "se")]
    stock, seeds, rounds = bs.read_stock(*files), itertools.count(), []

    def ours(cache):
        command = [sys.executable, "-c", OURS, str(next(seeds)), *files]
        seconds, printed = timed(command, env=os.environ | caches(cache))
        summary = json.loads(printed)
        return {"seconds": seconds, "ess": min(summary["ess_bulk"].values()), **summary["median"]}

    cache = tempfile.TemporaryDirectory()
    first = ours(cache.name)
    for every_cell in (False, True):
        with tempfile.TemporaryDirectory() as scratch:
            before = [ours(cache.name) for _ in range(2)]
            seconds, ess, medians = jags(stock, Path(scratch), every_cell)
            warm = pd.DataFrame(before + [ours(cache.name) for _ in range(2)]).median()
        rounds.append(
            {
                "JAGS, s": seconds,
                "JAGS, least ESS": ess,
                "first run, s": first["seconds"],
                "warm, s": warm["seconds"],
                "least ESS": warm["ess"],
                "first run's speed-up": seconds / first["seconds"],
                "warm speed-up (target 3)": seconds / warm["seconds"],
                "ratio of ESS per second (target 100)": warm["ess"]
                / warm["seconds"]
                / (ess / seconds),
            }
        )
    table = pd.DataFrame(rounds)
    print(table.T.assign(median=table.median()).round(1).to_string())
    print(pd.DataFrame({"JAGS": medians, "bayes_shark": warm[WATCHED]}).map("{:.4g}".format))


if __name__ == "__main__":
    main(sys.argv[1])
