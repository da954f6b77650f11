"""Stripped down, the spatial model is the age-structured model, or the tag model."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import bayes_shark as bs
from bayes_shark.inference.drawn import Drawn
from bayes_shark.inputs.stock import Stock
from tests.age_structured import cases as aged
from tests.spatial.cases import BIOLOGY, read, records, somewhere

YEARS, PLUS_AGE, INITIAL_F = np.arange(1991, 2016), 20, 0.06
SELECTED = [0, 0.2, 0.6, 1, 0.9, *[0.7] * (PLUS_AGE - 4)]
MORTALITY = [0.6, 0.4, 0.3, *[0.22] * (PLUS_AGE - 2)]
# The two models spread lengths differently. With weight in proportion to length that has no effect.
WEIGHT = {"a": 0.1, "b": 1}


def age_structured(first_catch):
    catch = np.interp(YEARS, [1991, 2005, 2015], [first_catch, 3500, 900])
    table = pd.DataFrame({"year": YEARS, "fleet": "line", "value": catch})
    growth = {"linf": 200, "k": 0.6, "t0": -0.7, "cv_young": 0.1, "cv_old": 0.1}
    model = bs.AgeStructured(
        Stock(table, None),
        plus_age=PLUS_AGE,
        female={"mortality": MORTALITY, "growth": growth, "weight": WEIGHT},
        length_bins={"first": 0, "last": 350, "width": 2},
        maturity={"age50": 4, "slope": 2},
        litter_size=25,
        selectivity={"line": {"curve": "given", "by": "age", "values": SELECTED}},
        initial_f={"line": INITIAL_F},
        priors={"steepness": 0.6},
    )
    deviations = np.random.default_rng(1).standard_normal(len(YEARS))
    return model, aged.one_draw(model, R0=900, deviation_z=deviations)


def test_one_region_and_one_season_give_the_age_structured_model():
    """Its fish of age 1 are the first class here, and its pups are the spawning biomass."""
    first = aged.stock_of(*age_structured(100))
    catch = first.fishery(np.arange(len(YEARS)) == 0).catch(
        first.numbers[:, 0], np.array([INITIAL_F])
    )
    other, given = age_structured(catch[0])
    theirs, known = aged.stock_of(other, given), aged.derived(other, given)
    assert known["f"][0] == pytest.approx(INITIAL_F)
    assert known["depletion"].min() < 0.5

    length = 200 * (1 - np.exp(-0.6 * (np.arange(1, PLUS_AGE + 1) + 0.7)))
    maturity = theirs.data.fecundity[1:] / length
    table = pd.DataFrame(
        {"year": YEARS, "fleet": "line", "catch": known["catch"], "effort": known["f"]}
    )
    model = bs.SpatialAssessment(
        read(table, pd.DataFrame({"fleet": ["line"], "unit": "weight"})),
        ages=PLUS_AGE,
        growth={
            "first_length": length[0],
            "last_length": length[-1],
            "k": 0.6,
            "sd": 10,
            "estimate": False,
        },
        weight=WEIGHT,
        maturity=maturity / maturity.max(),
        mortality=MORTALITY[1:],
        selectivity={"line": {"curve": "given", "values": SELECTED[1:]}},
        effort_sd=0,
        current_years=3,
        priors={
            "R0": 900 * np.exp(-0.6),
            "steepness": 0.6,
            "initial_recruitment": 1,
            "q": known["f"].mean(),
        },
    )
    values = somewhere(model)
    deviations = np.append(0.3**2 / 2, known["recruitment_deviation"][:-1])
    ours = Drawn(
        model.build(), {"recruitment_z": model._setup.population(values).drawn(deviations[None])}
    )

    assert_allclose(ours["recruits"][0], theirs.numbers[0, :, 1], rtol=1e-6)
    for name in ("f", "depletion", "fishery_impact"):
        assert_allclose(ours[name][0], known[name], rtol=1e-6, err_msg=name)
    assert_allclose(
        ours["biomass"][0], theirs.numbers[0, :, 1:] @ theirs.data.weight_at_age[1:], rtol=1e-4
    )
    for name in ("catch", "msy"):
        assert_allclose(ours[name][0], known[name], rtol=1e-4, err_msg=name)
    for name in ("fmsy", "f_fmsy", "ssb_ssbmsy"):
        assert_allclose(ours[name][0], known[name], rtol=5e-4, err_msg=name)


def test_tags_alone_give_the_tag_model_under_the_same_movement():
    rng, regions, fleets = np.random.default_rng(1), ["A", "B", "C"], ["a", "b", "c", "d"]
    homes = pd.DataFrame({"fleet": fleets, "region": ["A", "B", "C", "A"], "unit": "numbers"})
    effort = records(fleets, range(2000, 2008), 1).assign(
        catch=np.nan, effort=rng.uniform(1, 3, 32)
    )
    effort.loc[0, "catch"] = 1000  # The reader needs one. With no deviations it cannot move F.
    releases = pd.DataFrame(
        {
            "year": [2000, 2000, 2002, 2005],
            "region": ["A", "C", "B", "A"],
            "released": [900, 400, 700, 500],
        }
    ).assign(group=list("wxyz"), length=120)
    one = pd.DataFrame([{"group": "w", "length": 120, "fleet": "a", "year": 2000, "recaptured": 1}])
    shared = {"M": 0.2, "shedding": 0.1, "initial_loss": 0.15, "overdispersion": 1.5}
    q, reporting = np.array([0.05, 0.1, 0.08, 0.02]), np.array([0.4, 0.7, 0.9, 0.6])
    mean_effort = effort.groupby("fleet")["effort"].mean().to_numpy()
    borders = pd.DataFrame({"region": ["A", "B"], "neighbour": ["B", "C"]})
    simulated = bs.SpatialAssessment(
        read(effort, homes, neighbours=borders, releases=releases, recaptures=one),
        **BIOLOGY,
        selectivity={"flat": {"fleets": fleets, "curve": "given", "values": [1] * 7}},
        effort_sd=0,
        tags={"mixing": 0, "reporting": {name: [name] for name in fleets}},
        priors=shared
        | {f"q[{n}]": value for n, value in zip(fleets, q * mean_effort, strict=True)},
    ).simulate({"reporting_rate": reporting, "movement_rate": [0.3, 0.1, 0.4, 0.2]}, seed=1)
    truth, cells = simulated.truth, simulated.model._setup.tags.cells
    ours = Drawn(
        simulated.model.build(),
        {name: np.asarray(item)[None] for name, item in truth.items()}
        | {"recruitment_z": truth["log_recruits"][None], "initial_z": np.zeros(1)},
    )

    found = simulated.data.recaptures.merge(
        releases.drop(columns="length"), on="group", suffixes=("", "_of")
    )
    found = found.rename(
        columns={"year_of": "release_year", "region": "release_region", "fleet": "fishery"}
    )
    columns = ["release_year", "release_region", "year", "fishery"]
    tags = bs.read_tags(
        releases[["year", "region", "released"]],
        recoveries=found[columns].assign(recovered=found["recaptured"].astype(int)),
        fisheries=homes[["fleet", "region"]].rename(columns={"fleet": "fishery"}),
        effort=effort.pivot(index="year", columns="fleet", values="effort").reset_index(),
        regions=regions,
    )
    rates = {f"reporting_rate[{name}]": rate for name, rate in zip(fleets, reporting, strict=True)}
    other = bs.TagRecovery(tags, priors=shared | rates | {"effort_sd": 0})
    theirs = Drawn(other.build(), {"q": q[None], "movement": truth["movement"]})

    expected = cells.assign(expected=ours["expected_recaptures"][0])
    by_year = expected.pivot_table("expected", "year", "fleet_set", "sum", 0)
    assert cells["recaptured"].sum() > 300
    assert_allclose(by_year, theirs["expected_recoveries"][0], rtol=1e-8)
    assert ours.log_density("recaptures").sum() == pytest.approx(
        theirs.log_density("recoveries").sum()
    )
