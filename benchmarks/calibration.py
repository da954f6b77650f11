"""The calibrations of docs/calibration.md: `calibration.py FOLDER [CASE[:REPLICATES] ...]`.

Replicates are saved in FOLDER, with each case's tables and plot. The layouts are invented, and
their observations only set the scale of default priors. The case `power` fits nothing.
"""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

import bayes_shark as bs
from bayes_shark.studies import uniformity

SHORT = {"chains": 2, "draws": 200, "tune": 300, "cores": 1}


def production():
    years = np.arange(2001, 2021)
    catch = pd.DataFrame(
        {"year": years, "fleet": np.interp(years, [2001, 2010, 2020], [20, 100, 40])}
    )
    index = pd.DataFrame(
        [
            (year, name, 1.0, 0.15)
            for name, span in {"early": years[:14], "late": years[8:]}.items()
            for year in span
        ],
        columns=["year", "index", "value", "se"],
    )
    return {"model": bs.SurplusProduction(bs.read_stock(catch, index))}


def production_depleted():
    """Without process error, and with priors under which many stocks only just survive."""
    priors = {"K": bs.LogNormal(median=900, cv=0.3), "r": bs.LogNormal(median=0.2, cv=0.3)}
    return {"model": production()["model"].replace(process_error=False, priors=priors)}


def production_wrong():
    """Simulated with extra variance in the indices, and fitted without."""
    model = production()["model"]
    return {"model": model, "fit_with": model.replace(extra_variance=False), "replicates": 50}


def stock_recruit():
    years = np.arange(1991, 2021)
    spawners = np.interp(years, [1991, 2008, 2020], [1000, 100, 500])
    table = pd.DataFrame({"year": years, "spawners": spawners})
    data = bs.read_recruitment(table.assign(recruits=300 * spawners / (150 + spawners)))
    model = bs.StockRecruit(data, spawners_per_recruit=4, autocorrelated=True)
    return {"model": model, "replicates": 1000}


def stock_recruit_2():
    return stock_recruit() | {"seed": 2}


def stock_recruit_3():
    return stock_recruit() | {"seed": 3}


def stock_recruit_wrong():
    """Simulated with autocorrelation, and fitted without."""
    model = stock_recruit()["model"]
    return {"model": model, "fit_with": model.replace(autocorrelated=False)}


def tags():
    years, regions = range(2001, 2005), ["east", "west"]
    releases = pd.DataFrame(
        [(year, region, 300) for year in years for region in regions],
        columns=["year", "region", "released"],
    )
    found = {"release_year": 2001, "release_region": "east", "year": 2001, "fishery": "longline"}
    data = bs.read_tags(
        releases,
        recoveries=pd.DataFrame([found | {"recovered": 1}]),
        fisheries=pd.DataFrame({"fishery": ["longline", "gillnet"], "region": regions}),
        effort=pd.DataFrame({"year": years, "longline": [1, 2, 3, 2], "gillnet": [2, 1, 1, 2]}),
    )
    return {"model": bs.TagRecovery(data, priors={"reporting_rate": bs.Beta(mean=0.6, sd=0.1)})}


def _sets():
    rng, size = np.random.default_rng(1), 200
    columns = {
        "year": np.repeat(np.arange(2001, 2006), size // 5),
        "area": rng.choice(["north", "south"], size),
        "vessel": rng.choice(list("abcdef"), size),
        "effort": rng.integers(500, 2000, size),
    }
    return bs.read_sets(pd.DataFrame(columns).assign(catch=rng.poisson(2, size)))


def cpue():
    model = bs.CpueStandardization(_sets(), formula="year + area + (1 | vessel)")
    return {"model": model, "quantities": ["index", "effect", "dispersion", "random_sd"]}


def cpue_wrong():
    """Simulated as negative binomial, and fitted as Poisson."""
    model = bs.CpueStandardization(_sets(), formula="year + area")
    return {"model": model, "fit_with": model.replace(family="poisson"), "replicates": 50}


def cpue_delta():
    model = bs.CpueStandardization(_sets(), formula="year + area", family="delta_lognormal")
    return {"model": model, "quantities": ["index", "effect", "presence_effect", "dispersion"]}


def age_structured():
    years, bins = np.arange(2001, 2016), np.arange(60, 260, 20)
    catch = pd.DataFrame(
        {"year": years, "longline": np.interp(years, [2001, 2009, 2015], [300, 3000, 900])}
    )
    index = pd.DataFrame({"year": years, "index": "cpue", "value": 1.0, "se": 0.15})
    lengths = pd.DataFrame(
        [(year, "longline", length, 5) for year in years[2::4] for length in bins],
        columns=["year", "fleet", "length", "count"],
    )
    growth = {"linf": 270, "k": 0.2, "t0": -1.1, "cv_young": 0.15, "cv_old": 0.09}
    model = bs.AgeStructured(
        bs.read_sampled_stock(catch=catch, index=index, lengths=lengths),
        plus_age=8,
        female={"mortality": 0.25, "growth": growth, "weight": {"a": 5e-6, "b": 3.1}},
        maturity={"age50": 4, "slope": 2},
        litter_size=25,
        selectivity={"longline": {"curve": "logistic", "width": 40}, "cpue": "longline"},
        index_unit="weight",
        priors={"selectivity[longline, inflection]": bs.Normal(mean=130, sd=15)},
    )
    return {"model": model, "replicates": 200}


def power(trials=400, replicates=200, quantities=10):
    """How often one faulty quantity of ten is caught, where the right posterior is normal."""
    rng = np.random.default_rng(1)
    for bias, width in [(0, 1), (0.15, 1), (0.3, 1), (0, 0.8), (0, 0.7), (0, 1.5)]:
        draws = rng.normal(bias, width, (trials, replicates, uniformity.DRAWS))
        ranks = (draws < rng.normal(size=(trials, replicates, 1))).sum(axis=2)
        low, high = uniformity.band(replicates, 0.05 / quantities)
        counts = np.array([uniformity.counts_below(row) for row in ranks])
        caught = ((counts < low) | (counts > high)).any(axis=1).mean()
        print(f"bias {bias} SD, width × {width}: caught in {caught:.1%} of {trials} trials")


CASES = {
    case.__name__: case
    for case in (
        *(production, production_depleted, stock_recruit, stock_recruit_2, stock_recruit_3),
        *(tags, cpue, cpue_delta, age_structured),
        *(production_wrong, stock_recruit_wrong, cpue_wrong),
    )
}


def run(folder, name, replicates):
    start, arguments = time.process_time(), SHORT | CASES[name]()
    arguments |= {"replicates": int(replicates)} if replicates else {}
    result = bs.calibrate(**arguments, folder=folder)
    print(f"{name}: {time.process_time() - start:.0f} CPU s\n{result}\n", flush=True)
    for table, frame in result.tables().items():
        frame.to_csv(folder / f"{name}_{table}.csv", index=False)
    result.plot().savefig(folder / f"{name}.png", dpi=90)


if __name__ == "__main__":
    for wanted in sys.argv[2:] or [*CASES, "power"]:
        name, _, replicates = wanted.partition(":")
        power() if name == "power" else run(Path(sys.argv[1]), name, replicates)
