"""With a gestation, the three models describe one animal."""

import numpy as np
import pytest
from pytest import approx

import bayes_shark as bs

QUICK = {"seed": 1, "draws": 100, "progress": False}
MAKO = {"longevity": 21, "mortality": 0.2193, "litter_size": 12.5, "breeding_cycle": 3}
SIZE = {"linf": 280, "k": 0.12, "birth_length": 65, "weight_a": 6e-6, "weight_b": 3.05}


def three_fits(life, **options):
    curve = bs.StockRecruit(life, selectivity=[1], priors={"steepness": 0.3}, **options)
    return [model.fit(**QUICK) for model in (bs.Demography(life), bs.Steepness(life), curve)]


def lifetime_daughters(fits):
    names = "net_reproductive_rate", "recruits_per_recruit", "spawners_per_recruit"
    return np.array([fit.draws(name) for fit, name in zip(fits, names, strict=True)])


@pytest.mark.parametrize(("maturity_age", "gestation"), [(7, 0), (6, 1), (5, 2)])
def test_a_mako_that_gives_birth_from_7_to_21(maturity_age, gestation):
    fits = three_fits(bs.LifeHistory(**MAKO, maturity_age=maturity_age, gestation=gestation))
    # The reference's mortality is given to four places, which leaves this uncertain by 0.001.
    assert lifetime_daughters(fits) == approx(2.1944, abs=2e-4)
    assert fits[0].draws("lambda") == approx(1.0810, abs=1e-4)
    assert fits[1].draws("steepness") == approx(0.354, abs=5e-4)


@pytest.mark.parametrize("gestation", [0, 0.75, 1, 1.5, 3])
def test_every_model_counts_the_births_of_a_life_table(gestation):
    life = bs.LifeHistory(
        **SIZE, longevity=18, maturity_length=180, maturity_slope=0.1, litter_intercept=-20,
        litter_slope=0.2, breeding_cycle=2, mortality=[0.4, 0.25, 0.15], gestation=gestation,
    )  # fmt: skip
    ages = np.arange(19)
    length = 280 - 215 * np.exp(-0.12 * ages)
    conceived = np.maximum(0.2 * length - 20, 0) / 4 / (1 + np.exp(-0.1 * (length - 180)))
    survivors = np.exp(-np.cumsum([0, 0.4, 0.25, *[0.15] * 16]))
    births = survivors * np.interp(ages - gestation, ages, conceived)
    fits = three_fits(life)
    assert lifetime_daughters(fits) == approx(births.sum())
    assert births @ fits[0].draws("lambda")[0] ** -ages == approx(1)


def test_the_models_agree_in_every_draw_of_an_uncertain_gestation(simple):
    life = simple.replace(longevity=bs.Uniform(lower=12, upper=16))
    life = life.replace(gestation=bs.Uniform(lower=0.5, upper=2))
    for fit, found in zip(fits := three_fits(life), lifetime_daughters(fits), strict=True):
        ages = np.arange(17)
        mothers = np.clip(ages - 5 - fit.draws("gestation")[:, None], 0, 1)
        alive = ages <= fit.draws("longevity")[:, None]
        assert found == approx((2 * mothers * alive) @ np.exp(-0.15 * ages))


@pytest.mark.parametrize("spawners", ["numbers", "biomass", "pups"])
def test_yield_depends_on_the_age_at_first_birth_alone(spawners):
    early, late = (
        three_fits(bs.LifeHistory(**MAKO | SIZE, **timing), spawners=spawners)[2]
        for timing in ({"maturity_age": 5, "gestation": 2}, {"maturity_age": 7, "gestation": 0})
    )
    plain = bs.LifeHistory(**MAKO | SIZE, maturity_age=7)
    expected = three_fits(plain, spawners=spawners, plus_group=False)[2]
    for name in ("msy", "fmsy", "ssb0"):
        assert early.draws(name) == approx(expected.draws(name), rel=1e-5)
        assert late.draws(name) == approx(expected.draws(name), rel=1e-5)
    assert "plus_group = False" in repr(early.model)


def test_the_averaged_reading_equals_the_sum_where_pups_are_proportional_to_weight():
    """But for the share of its ages at which a female gives birth, over which it averages."""
    life = bs.LifeHistory(
        **SIZE | {"weight_a": 0.3, "weight_b": 1}, longevity=20, maturity_age=6, gestation=0,
        litter_intercept=0, litter_slope=0.05, breeding_cycle=2, mortality=0.15,
    )  # fmt: skip
    averaged = bs.Steepness(life, reading="age_averaged").fit(**QUICK)
    summed = bs.Steepness(life).fit(**QUICK).draws("recruits_per_recruit")
    assert averaged.draws("recruits_per_recruit") == approx(summed * 15 / 20)


def test_harvest_and_risk_follow_the_gestation():
    fit = bs.Demography(bs.LifeHistory(**MAKO, maturity_age=5, gestation=2)).fit(**QUICK)
    level = fit.harvest(first_ages=[0]).tables()["stationary_harvest"]["mean"][0]
    assert level == approx(1 - 1 / 1.0810, abs=1e-4)
    unfished = {"juvenile_harvest": [0], "adult_harvest": [0], "initial_depletion": [1]}
    final = fit.risk(**unfished, trajectories=100).tables()["risk"]["median_final"][0]
    assert final == approx(1.0810**15, rel=1e-3)


@pytest.mark.parametrize("kind", [bs.Demography, bs.Steepness, bs.StockRecruit])
def test_a_first_birth_after_longevity_is_refused(kind):
    life = bs.LifeHistory(**MAKO | {"longevity": 5}, maturity_age=5, gestation=1)
    with pytest.raises(bs.InputError, match="no female lives to the end of her gestation"):
        kind(life)


def test_each_fit_says_when_a_female_gives_birth(simple):
    papers = "Aires-da-Silva", "Kai and Fujinami", "Kleiber"
    for fit, paper in zip(three_fits(simple), papers, strict=True):
        assert f"With no gestation given, births follow {paper}" in repr(fit)
    for fit in three_fits(simple.replace(gestation=1.5)):
        assert "a gestation of 1.5 years after she matures" in repr(fit)


def test_a_gestation_in_months_is_warned_of_and_a_negative_one_refused(simple):
    assert "in months" in bs.Demography(simple.replace(gestation=11)).cautions()[0]
    with pytest.raises(bs.InputError, match=r"gestation.*impossible"):
        simple.replace(gestation=-1)
