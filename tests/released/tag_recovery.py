"""Tag models across their options, and the recording of their log densities at commit 37658fe.

Run this file with that commit's package on the path to write tag_recovery.json. All the counts
are invented.
"""

import json
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import bayes_shark as bs

YEARS = range(2000, 2008)
FISHERIES = pd.DataFrame(
    {
        "fishery": ["sport", "longline", "gillnet", "trawl"],
        "region": ["A", "A", "B", "C"],
        "first_year": [2000, 2000, 2002, 2000],
    }
)
EFFORT = pd.DataFrame(
    {"year": YEARS, "longline": [1, 2, 3, 0, 2, 1.5, 1, 2], "gillnet": [0, 0, 1, 2, 2, 3, 1, 1]}
)
RELEASES = pd.DataFrame(
    {
        "year": [2000, 2000, 2001, 2003, 2003, 2006, 2007],
        "region": ["A", "C", "A", "B", "C", "A", "B"],
        "released": [900, 400, 700, 500, 300, 800, 200],
    }
)
OPTIONS = {
    "neighbours": {"A": ["B"], "B": ["A", "C"], "C": ["B"]},
    "shared_q": {"nets and lines": ["longline", "gillnet"]},
    "reporting_groups": {"fleet": ["longline", "gillnet"]},
    "reporting_changes": {"fleet": [2004]},
}
FREE = {
    "shedding": bs.LogNormal(median=0.1, sigma=0.3),
    "initial_loss": bs.Beta(alpha=2, beta=10),
    "reporting_rate": bs.Beta(alpha=6, beta=4),
    "effort_sd": bs.HalfNormal(sigma=0.6),
}
MIXED = {
    "M": bs.Uniform(lower=0.05, upper=0.5),
    "overdispersion": 2.5,
    "q": bs.LogUniform(lower=0.01, upper=0.5),
    "q[sport]": 0.1,
    "reporting_rate": 0.6,
    "reporting_rate[trawl]": bs.Normal(mean=0.5, sd=0.2, lower=0, upper=1),
    "effort_sd[longline]": 0,
    "effort_sd[trawl]": bs.LogNormal(median=0.5, sigma=0.3),
}
POOLED = {"fleet": {"longline": 3, "gillnet": 1}, "rest": {"longline": 1, "sport": 2, "trawl": 5}}


def recoveries(moving):
    """Counts that fall with time and distance, with zeros scattered among them."""
    rows = []
    for first, origin, released in RELEASES.itertuples(index=False):
        for year in range(first, YEARS[-1] + 1):
            for fishery, region, _ in FISHERIES.itertuples(index=False):
                steps = abs(ord(region) - ord(origin))
                fishing = fishery not in EFFORT or EFFORT[fishery][year - YEARS[0]] > 0
                if fishing and steps <= (year - first) * moving:
                    count = released * (len(rows) * 7 % 5) // (40 * (1 + year - first + steps) ** 2)
                    rows.append((first, origin, year, fishery, region, count))
    columns = ["release_year", "release_region", "year", "fishery", "region", "recovered"]
    return pd.DataFrame(rows, columns=columns)


def study(by="fishery", totals=False, moving=True, priors=FREE, **options):
    keys = ["release_year", "release_region"] * (not totals) + ["year", by]
    found = recoveries(moving).groupby(keys, as_index=False)["recovered"].sum()
    data = bs.read_tags(
        RELEASES,
        **{"totals" if totals else "recoveries": found},
        fisheries=FISHERIES,
        effort=EFFORT,
        regions=["A", "B", "C"],
    )
    return bs.TagRecovery(data, priors=priors, **OPTIONS | options)


CASES = {
    "default priors": partial(study, priors={}),
    "by fishery": study,
    "by region": partial(study, by="region"),
    "totals by region": partial(study, by="region", totals=True),
    "totals by fishery": partial(study, totals=True),
    "poisson": partial(study, family="poisson"),
    "poisson totals": partial(study, family="poisson", totals=True),
    "mixing and longest": partial(study, mixing_years=2, max_years_at_liberty=3),
    "years without tags": partial(study, max_years_at_liberty=1),
    "pooled reporting": partial(study, reporting_groups=POOLED, reporting_changes=[2003]),
    "any move": partial(study, neighbours=None, movement_weights={"B": {"B": 6, "C": 3}}),
    "no move": partial(study, moving=False, neighbours={"A": [], "B": [], "C": []}),
    "mixed priors": partial(study, priors=MIXED),
    "exact effort and no other loss": partial(study, priors={"effort_sd": 0, "M": 0}),
}


def record(model, rng):
    """A point drawn from the priors, its log density with no Jacobian, and what follows from it."""
    from bayes_shark.models.tag_recovery import draws, kernel

    layout, parameters = model._layout, model._plain_parameters()
    values = {item.name: item.draw(1, rng).round(4) for item in parameters}
    data = layout.dynamics() | layout.observations()
    density = kernel.log_density(*(value[0] for value in values.values()), *data.values())[0]
    for item in parameters[:-1]:  # The kernel has the density of the deviations.
        for prior, value, free in zip(item.priors, values[item.name].flat, item.free, strict=True):
            density += float(prior.logpdf(value)) if free else 0
    (course,) = draws.courses(layout, values)
    derived = {
        "movement": course.movement,
        "f": draws.by_year_and_region(layout, course.mortality)[-1],
        "tags_at_liberty": course.exposed[-1],
        "expected_recoveries": (course.exposed[:, layout.stratum_region] * course.chance)[-1],
    }
    return {
        "values": {name: value[0].tolist() for name, value in values.items()},
        "log_density": density,
        "derived": {name: value.round(9).tolist() for name, value in derived.items()},
    }


if __name__ == "__main__":
    generator = np.random.default_rng(1)
    lines = [
        f"{json.dumps(name)}: {json.dumps([record(make(), generator) for _ in range(3)])}"
        for name, make in CASES.items()
    ]
    text = "{\n" + ",\n".join(lines) + "\n}\n"
    Path(__file__).with_suffix(".json").write_text(text, encoding="utf-8")
