"""Expected recoveries against single fish, and the simulator."""

import numpy as np
import pandas as pd
import pytest

from bayes_shark.errors import InputError
from bayes_shark.inference.drawn import Drawn
from bayes_shark.inputs.tags import read_tags
from bayes_shark.models.tag_recovery.likelihood import draw_counts
from bayes_shark.models.tag_recovery.model import TagRecovery

CELL = ["release_year", "release_region", "year", "fishery"]


def one_by_one(data, truth, timing, copies, rng):
    """Follow single fish, each racing an exponential clock for every way to lose its tag."""
    fisheries, regions = data.fisheries, list(data.regions)
    home = np.array([regions.index(name) for name in fisheries["region"]])
    early, late, sport, trawl = truth["reporting_rate"]
    rows = []
    for year, region, released in data.releases.itertuples(index=False):
        where = np.full(released * copies, regions.index(region))
        where = where[rng.random(len(where)) > truth["initial_loss"]]
        for now in range(year, data.last_year + 1):
            fleet = early if now < 2004 else late
            reporting = np.array([sport, fleet, fleet, trawl, 0, 0])
            fishing = truth["f_by_fishery"][now - data.years[0]] * (home == where[:, None])
            others = np.tile([truth["M"], truth["shedding"]], (len(where), 1))
            with np.errstate(divide="ignore"):
                clocks = rng.exponential(size=(len(where), 6)) / np.hstack([fishing, others])
            ended, cause = clocks.min(axis=1) < 1 - timing * (now == year), clocks.argmin(axis=1)
            told = np.bincount(cause[ended & (rng.random(len(where)) < reporting[cause])], None, 4)
            rows += [
                (year, region, now, f, n) for f, n in zip(fisheries["fishery"], told, strict=True)
            ]
            where = where[~ended]
            where = (rng.random((len(where), 1)) > truth["movement"].cumsum(axis=1)[where]).sum(1)
    return pd.DataFrame(rows, columns=[*CELL, "seen"])


@pytest.mark.parametrize("timing", [0, 0.6])
def test_expected_recoveries_agree_with_single_fish(simulated, truth, timing):
    simulated = simulated.model.replace(release_timing=timing).simulate(truth, seed=1)
    copies, rng = 100, np.random.default_rng(1)
    seen = pd.concat(
        one_by_one(simulated.data, simulated.truth, timing, copies, rng) for _ in range(3)
    )
    both = seen.merge(simulated.truth["expected_recoveries"], on=CELL, how="outer")
    possible = both.dropna(subset="expected")
    assert both.loc[both["expected"].isna(), "seen"].sum() == 0
    z = (possible["seen"] - copies * possible["expected"]) / np.sqrt(copies * possible["expected"])
    assert len(z) > 270
    assert z.abs().max() < 4
    assert 0.8 < z.std() < 1.2
    assert possible["seen"].sum() == pytest.approx(copies * possible["expected"].sum(), rel=0.01)


def test_f_is_q_times_effort_times_the_deviation(simulated):
    truth = simulated.truth
    longline = 0.06 * np.array([1, 2, 3, 0, 2, 1.5, 1, 2]) * np.exp(truth["effort_deviation"][:, 1])
    sport = 0.1 * np.exp(truth["effort_deviation"][:, 0])
    np.testing.assert_allclose(truth["f_by_fishery"][:, 1], longline)
    np.testing.assert_allclose(truth["f"][:, 0], longline + sport)
    assert not truth["f"][:2, 1].any()


@pytest.mark.parametrize("totals", [False, True])
def test_tags_are_conserved(study, totals):
    """Each tag is lost at release, caught, lost later, or still at liberty."""
    model = study(totals=totals, priors={"shedding": 0.1, "initial_loss": 0.2})
    drawn = Drawn(model.build(), {}, np.random.default_rng(2), size=5)
    tags, other = drawn["tags_at_liberty"], drawn["M"][:, None, None] + 0.1
    loss = drawn["f"] + other
    caught = drawn["expected_recoveries"].sum(axis=(1, 2))
    lost = (tags * other / loss * (1 - np.exp(-loss))).sum(axis=(1, 2))
    left = (tags * np.exp(-loss))[:, -1].sum(axis=1)
    np.testing.assert_allclose(caught + lost + left, 0.8 * model.data.releases["released"].sum())


def test_one_region_is_the_baranov_equation():
    releases = pd.DataFrame({"year": [2000], "region": "all", "released": 1000})
    totals = pd.DataFrame({"year": [2003], "region": "all", "recovered": 0})
    model = TagRecovery(read_tags(releases, totals=totals))
    given = {"q": 0.3, "M": 0.2, "reporting_rate": 0.5, "effort_deviation": 0}
    expected = model.simulate(given, seed=1).truth["expected_recoveries"]["expected"]
    first = 1000 * 0.5 * 0.3 / 0.5 * (1 - np.exp(-0.5))
    np.testing.assert_allclose(expected, first * np.exp(-0.5 * np.arange(4)))


@pytest.mark.parametrize("tau", [1.0, 2.5])
def test_counts_have_variance_tau_times_their_mean(tau):
    mean = np.tile([0.0, 0.3, 40.0], (100_000, 1))
    counts = draw_counts(mean, tau, np.random.default_rng(1))
    np.testing.assert_allclose(counts.mean(axis=0), mean[0], rtol=0.03)
    np.testing.assert_allclose(counts.var(axis=0), tau * mean[0], rtol=0.05)


def test_simulation_is_seeded_labelled_and_never_returns_more_than_was_released(study, truth):
    model = study()
    assert model.simulate(truth, seed=3).data == model.simulate(truth, seed=3).data
    assert model.simulate(truth, seed=3).data != model.simulate(truth, seed=4).data
    data = model.simulate({"q": 20.0, "overdispersion": 50.0}, seed=1).data
    assert "simulated" in repr(data)
    returned = data.recoveries.groupby(CELL[:2])["recovered"].sum()
    assert (
        returned <= data.releases.set_index(["year", "region"])["released"][returned.index]
    ).all()


def test_the_movement_prior_is_dirichlet(study):
    model = study(movement_weights={"B": {"B": 6, "C": 3}})
    rng = np.random.default_rng(1)
    ours = Drawn(model.build(), {}, rng, size=4000)["movement"][:, 1]
    theirs = rng.dirichlet([1, 6, 3], 100_000)
    np.testing.assert_allclose(ours.mean(axis=0), [0.1, 0.6, 0.3], atol=0.01)
    np.testing.assert_allclose(np.cov(ours.T), np.cov(theirs.T), atol=0.0015)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"movment": 1}, "Did you mean 'movement'"),
        ({"movement": np.full((3, 3), 0.5)}, "add up to 1"),
        ({"movement": np.full((3, 3), 1 / 3)}, "'C' is not a neighbour of 'A'"),
        ({"effort_deviation": [1, 2]}, "8 rows"),
        ({"reporting_rate": 2}, "from 0 to 1"),
    ],
)
def test_impossible_true_values_are_refused(study, given, message):
    with pytest.raises(InputError, match=message):
        study().simulate(given)
