"""Catch-rate standardisations across their options, and the script that recorded cpue.json.

Run it with a checkout of 37658fe first on the path. All the sets are simulated.
"""

import json
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd

import bayes_shark as bs

RECORD = Path(__file__).with_suffix(".json")
GEAR = {"hooks_between_floats": "hbf", "float_line": 10, "branch_line": 20, "hook_spacing": 50}
WATER = {"depths": [0, 300], "temperature": ["sst", "t300"], "temperature_breaks": [15, 18, 21]}
HABITAT = {**GEAR, **WATER, "sag_ratio": 0.75}
OXYGEN = {"oxygen": ["o0", "o300"], "oxygen_breaks": [3, 4]}
WEIGHTS = {"North": 1.0, "Central": 2.0, "South": 7.0}


@cache
def sets():
    """Every fourth year of the bundled sets, with some further columns."""
    frame = pd.read_csv(Path(__file__).parents[2] / "data" / "simulated_longline_sets.csv")
    frame = frame[frame["year"] % 4 == 1].reset_index(drop=True)
    row = frame.index.to_numpy()
    return frame.assign(
        boat=frame["vessel"].str[1:].astype(int) % 4,
        month=1 + row * 5 % 12,
        hbf=4 + row * 3 % 8,
        soak=8 + row % 5,
        trip=row // 6,
        weight=frame["blue_shark"] * (20.5 + row % 7),
        t300=8 + row % 6,
        o0=5.0,
        o300=1 + row % 4,
    )


def without(query):
    return sets().query(f"not ({query})")


def zeros_in(query):
    return sets().assign(blue_shark=sets()["blue_shark"].mask(sets().eval(query), 0))


def case(formula, frame=sets, **options):
    options = {"catch": "blue_shark", "effort": "hooks", "formula": formula} | options
    return lambda: bs.CpueStandardization(bs.read_sets(frame()), **options)


CASES = {
    "year_alone": case("year"),
    **{
        family: case("year + area * log(sst) + (1 | boat)", family=family)
        for family in ("poisson", "negative_binomial", "delta_lognormal", "delta_gamma")
    },
    "splines": case("year + ns(sst, df=3) + bs(soak, df=3) + cc(month, period=12, df=3)"),
    "classes": case("year + poly(sst, 2) + cut(hbf, [7]) / scale(soak)", effort="hooks * soak"),
    "random_slopes": case("year + (sst | boat) + (1 | area)", family="poisson"),
    "year_by_area": case("year * area + target", area_weights=WEIGHTS),
    "unfished_cell": case(
        "year + (1 | year:area)",
        lambda: without("year == 2005 and area == 'South'"),
        family="delta_gamma",
        area_weights=WEIGHTS,
    ),
    "year_of_zeros": case(
        "year + area", lambda: zeros_in("year == 2009"), family="delta_lognormal"
    ),
    "cells_of_zeros": case(
        "year * target",
        lambda: zeros_in("year < 2010 and target == 'swordfish'"),
        family="delta_gamma",
        presence_formula="year",
    ),
    "presence_formula": case(
        "year + target + (1 | area)",
        catch="weight",
        family="delta_lognormal",
        presence_formula="area + (0 + log(sst) | boat)",
    ),
    "habitat": case("year", family="poisson", habitat=HABITAT),
    "habitat_by_area": case("year + area", habitat=HABITAT | OXYGEN | {"by": "area"}),
    "filtered": case("year + target", reporting_filter={"trip": "trip"}),
    "other_priors": case(
        "year + area + sst + (1 | boat) + (1 | month)",
        priors={
            "dispersion": bs.Gamma(mean=1, sd=0.5),
            "effect[sst]": bs.Uniform(lower=-1, upper=1),
            "effect[area=North]": 0.3,
            "year_effect": bs.Normal(mean=0.1, sd=1, lower=-3),
            "random_sd[boat]": bs.LogNormal(median=0.4, sigma=0.5),
            "random_sd[month]": 0,
        },
    ),
    "fixed_dispersion": case("year + area", family="delta_gamma", priors={"dispersion": 0.7}),
}


def record(model, rng):
    """Three points. Every random deviate that the index needs is taken to be 1."""
    from bayes_shark.inference.posterior import Posterior
    from bayes_shark.models.cpue import draws, programs

    posterior, layout, points = Posterior(model._program(), jacobian=False), model._layout, []
    for _ in range(3):
        free = posterior.constrain(posterior.jitter()[None] * rng.normal(size=posterior.size))
        values = posterior.named(free.round(3))
        values["scaled_random"] = rng.normal(size=values["scaled_random"].shape).round(2)
        point = posterior.unconstrain({name: value[0] for name, value in values.items()})
        random = programs.random_effects(layout, values["scaled_random"], values["random_sd"])
        whole = values | {"random_effect": random}
        rate = draws.catch_rate(layout, whole, SimpleNamespace(standard_normal=np.ones))
        pointwise = draws.catches(layout, whole, slice(None)).log_likelihood(layout.catch)
        kept = {name: value[0].tolist() for name, value in values.items() if value.size}
        if model.family == "poisson":
            del kept["dispersion"]
        points.append(
            {
                "values": kept,
                "log_density": posterior(point)[0],
                "log_likelihood": pointwise.sum(),
                "catch_rate": [float(f"{value:.10g}") for value in rate[0]],
            }
        )
    return points


if __name__ == "__main__":
    found = {name: record(make(), np.random.default_rng(1)) for name, make in CASES.items()}
    lines = [f"{json.dumps(name)}: {json.dumps(points)}" for name, points in found.items()]
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
