"""Writes a tiny fit of each model in today's format: `python -m tests.stored.make`.

Run it only when the format's number rises. The files of earlier formats must never be replaced:
they are what users have on disk. The fits are far too short to have converged.
"""

import json
import warnings
from pathlib import Path

import pandas as pd

import bayes_shark as bs
from bayes_shark.bundled import ROOT
from bayes_shark.inference.storage import FORMAT_VERSION

FOLDER = Path(__file__).with_name(f"format-{FORMAT_VERSION}")
BRIEF = {"seed": 1, "chains": 2, "draws": 10, "tune": 100, "progress": False}


def bundled(name):
    return bs.load_spec(name).model()


def production():
    fit = bundled("north-pacific").fit(**BRIEF)
    fit.retrospective(1), fit.hindcast(1), fit.jackknife(), fit.project(3, catch=[30_000])
    return fit


def tags():
    # Invented counts.
    releases = pd.DataFrame({"year": 2001, "region": ["W", "E"], "released": [3000, 2000]})
    rows = [("W", 2001, "W", 130), ("W", 2002, "E", 33), ("E", 2001, "E", 160), ("E", 2002, "W", 9)]
    recoveries = pd.DataFrame(rows, columns=["release_region", "year", "region", "recovered"])
    data = bs.read_tags(releases, recoveries.assign(release_year=2001))
    priors = {"M": 0.22, "shedding": 0.11, "reporting_rate": 0.5}
    return bs.TagRecovery(data, priors=priors).fit(**BRIEF)


def stock_recruit():
    # Invented numbers.
    pairs = {"spawners": [900, 610, 250, 70, 330, 540], "recruits": [480, 490, 330, 120, 310, 390]}
    data = bs.read_recruitment(pd.DataFrame({"year": range(2001, 2007), **pairs}))
    life = bs.LifeHistory(longevity=20, maturity_age=5, mortality=0.2)
    options = {"life_history": life, "spawners": "numbers", "selectivity": [0, 1]}
    return bs.StockRecruit(data, lag=0, **options).fit(**BRIEF)


def age_structured():
    return bundled("north-pacific-age-structured").fit(method="laplace", **BRIEF)


def cpue():
    sets = bs.read_sets(pd.read_csv(ROOT / "data" / "simulated_longline_sets.csv").iloc[::4])
    options = {"catch": "blue_shark", "effort": "hooks", "formula": "year + target"}
    return bs.CpueStandardization(sets, **options).fit(**BRIEF)


MAKERS = {
    "surplus_production": production,
    "demography": lambda: bundled("north-atlantic-demography").fit(**BRIEF),
    "steepness": lambda: bundled("north-pacific-steepness").fit(**BRIEF),
    "stock_recruit": stock_recruit,
    "tag_recovery": tags,
    "cpue": cpue,
    "age_structured": age_structured,
    "spatial": lambda: bundled("two-regions").fit(**BRIEF),
}


def facts(fit):
    """What must come back from the file."""
    return {
        "medians": fit.summary()["median"].to_dict(),
        "priors": {key: prior.to_dict() for key, prior in fit.model.priors_in_force.items()},
        "options": fit.model._as_spec()["options"],
        "columns": {name: list(table) for name, table in fit.tables().items()},
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore", bs.AssessmentWarning)
    FOLDER.mkdir()
    for name, make in MAKERS.items():
        fit = make()
        (FOLDER / f"{name}.json").write_text(json.dumps(facts(fit)) + "\n")
        fit.save(FOLDER / f"{name}.nc")
