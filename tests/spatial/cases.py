"""Small invented stocks for the spatial model. Their data are made up."""

import warnings

import numpy as np
import pandas as pd

import bayes_shark as bs
from bayes_shark.inference.drawn import Drawn

BIOLOGY = {
    "ages": 7,
    "growth": {"first_length": 70, "last_length": 190, "k": 0.25, "sd": 11, "sd_trend": 0.2},
    "weight": {"a": 5e-6, "b": 3.1},
    "maturity": {"age50": 4, "slope": 2},
    "mortality": 0.3,
}
FLEETS = pd.DataFrame(
    [
        ("line west", "west", "numbers"),
        ("line east", "east", "numbers"),
        ("net", "middle", "weight"),
        ("cryptic", "west", "numbers"),
        ("sport", "east", "numbers"),
    ],
    columns=["fleet", "region", "unit"],
)


def read(*tables, **more):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bs.AssessmentWarning)
        return bs.read_spatial_stock(*tables, **more)


def records(fleets, years, seasons):
    grid = pd.MultiIndex.from_product([fleets, years, range(1, seasons + 1)])
    return grid.to_frame(index=False, name=["fleet", "year", "season"])


def samples(rows, bins, rng):
    counts = rng.integers(1, 60, (len(rows), len(bins)))
    table = rows[["year", "season", "fleet"]].reset_index(drop=True)
    return table.join(pd.DataFrame(counts, columns=[str(edge) for edge in bins]))


def full_data():
    """Three regions in a row, six years of quarters, and every kind of gap and of observation."""
    rng = np.random.default_rng(1)
    catch = records(FLEETS["fleet"], range(2001, 2007), 4)
    catch["effort"] = rng.uniform(50, 150, len(catch))
    catch["catch"] = rng.uniform(2000, 6000, len(catch)) / np.where(catch["fleet"] == "net", 40, 1)
    catch["effort_weight"] = rng.uniform(0.5, 2, len(catch))
    catch.loc[catch["fleet"] == "cryptic", "catch"] = np.nan
    catch.loc[[0, 9, 30], "effort"] = np.nan
    catch.loc[[12, 55], "catch"] = np.nan, 0.0
    catch = catch.drop(index=[50, 51, 96, 97, 110])
    releases = pd.DataFrame(
        [
            (group, programme, region, year, season, length, count)
            for group, programme, region, year, season in [
                ("a", "early", "west", 2001, 2),
                ("b", "early", "east", 2001, 4),
                ("c", "late", "middle", 2003, 3),
                ("d", "late", "west", 2006, 3),
            ]
            for length, count in [(60, 100), (105, 300), (150, 200), (230, 20)]
        ],
        columns=["group", "programme", "region", "year", "season", "length", "released"],
    )
    recaptures = pd.DataFrame(
        [
            ("a", 105, "line west", 2001, 2, 9),
            ("a", 150, "line west", 2001, 3, 5),
            ("a", 150, "cryptic", 2001, 3, 2),
            ("a", 105, "net", 2002, 1, 3),
            ("b", 60, "sport", 2002, 3, 6),
            ("b", 150, "line east", 2002, 3, 1),
            ("b", 105, "line east", 2005, 1, 2),
            ("c", 105, "net", 2003, 3, 7),
            ("c", 105, "line west", 2004, 2, 1),
            ("d", 230, "line west", 2006, 4, 1),
        ],
        columns=["group", "length", "fleet", "year", "season", "recaptured"],
    )
    return read(
        catch,
        FLEETS,
        regions=pd.DataFrame({"region": ["west", "middle", "east"], "area": [2, 1, 3]}),
        neighbours=pd.DataFrame({"region": ["west", "middle"], "neighbour": ["middle", "east"]}),
        lengths=samples(catch[catch["fleet"] != "cryptic"][::3], range(50, 230, 20), rng),
        weights=samples(catch[catch["fleet"] == "net"][::4], range(2, 62, 10), rng),
        releases=releases,
        recaptures=recaptures,
    )


def full(**changes):
    """Nearly every option at once."""
    options = BIOLOGY | {
        "growth": BIOLOGY["growth"] | {"free_ages": 3},
        "maturity": {"length50": 140, "slope": 0.1},
        "mortality": [0.5, 0.4, 0.3, 0.3, 0.25, 0.25, 0.25],
        "mortality_spline": {"nodes": 3, "constant_from": 6},
        "initial_years": 2,
        "recruitment": {"lag": 2},
        "movement": {"by_age": True},
        "selectivity": {
            "line": {
                "fleets": ["line west", "line east", "cryptic"],
                "nodes": 4,
                "shape": "rising",
                "constant_from": 6,
            },
            "net": {"nodes": 3, "shape": "zero_when_old", "constant_from": 6, "blocks": [2004]},
            "sport": {"curve": "logistic", "first_age": 2},
        },
        "q_groups": {"line": ["line west", "line east", "cryptic"]},
        "season_groups": {"line": ["line west", "cryptic"], "net": ["net"]},
        "q_walks": {"net": {"years": 1.5}, "sport": {}},
        "catch_sd": {"net": 0.03},
        "effort_sd": {"cryptic": 0, "sport": 0.4},
        "effort_sd_falls": ["net"],
        "effort_errors": "robust",
        "length_samples": {"likelihood": "dirichlet_multinomial", "weight": {"net": 0.2}},
        "tags": {
            "mixing": {"early": 2, "b": 0},
            "pool_after": 6,
            "fleet_sets": {"east": ["line east", "sport"]},
            "reporting": {"net": ["net"]},
            "reporting_by": {"late": {"line west": "late line"}, "pooled": {"sport": "net"}},
        },
        "current_years": [2003, 2005],
        "priors": {"shedding": 0.1, "initial_loss": 0.05},
    }
    return bs.SpatialAssessment(changes.pop("data", None) or full_data(), **options | changes)


def somewhere(model, draws=1, seed=0):
    """Draws of all that the population needs, near the priors' middles but at no special value."""
    rng, setup, values = np.random.default_rng(seed), model._setup, {}
    for item in model._parameters:
        shares = rng.uniform(0.25, 0.75, (draws, item.size))
        columns = [
            prior.quantile(share) if prior.proper else 0.01 * share
            for prior, share in zip(item.priors, shares.T, strict=True)
        ]
        values[item.name] = np.column_stack(columns) if item.dim else np.asarray(columns[0])
    for name in setup.latents:
        values[name] = rng.normal(0, 0.2, (draws, *setup.shape_of(name)))
    values["effort_deviation"] *= setup.fishing.effort_sd > 0
    return values


def in_graph(model, draws=1, seed=0):
    """The graph's variables at random values of those that are sampled."""
    built, rng = model.build(), np.random.default_rng(seed)
    values = {
        k: v for k, v in somewhere(model, draws, seed).items() if k not in model._setup.latents
    }
    if "initial_z" in built.named_vars:
        del values["initial_recruitment"]
    for item in built.free_RVs:
        if item.name.endswith("_z"):
            shape = [len(built.coords[dim]) for dim in built.named_vars_to_dims.get(item.name, ())]
            values[item.name] = rng.normal(0, 0.3, (draws, *shape))
    return Drawn(built, values, rng)
