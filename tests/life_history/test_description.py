import pickle
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx

import bayes_shark as bs
from bayes_shark.biology import mortality

GROWTH = {"linf": 310, "k": 0.13, "t0": -1.77}


def growth_rate(life, **options):
    return bs.Demography(life, **options).fit(seed=1, draws=100).draws("lambda")


def test_a_description_is_a_value(simple):
    life = simple.replace(litter_size=bs.LogNormal(median=8, cv=0.2))
    assert life == simple.replace(litter_size={"dist": "lognormal", "median": 8, "cv": 0.2})
    assert life != simple
    assert eval(repr(life), {"LifeHistory": bs.LifeHistory}) == life
    model = bs.Demography(life)
    assert pickle.loads(pickle.dumps(model)) == model == bs.Demography(life_history=life)
    assert model.priors_in_force["litter_size"] == bs.LogNormal(median=8, cv=0.2)


def test_the_three_ways_to_write_growth_agree(simple):
    def length(age):
        return 310 * (1 - np.exp(-0.13 * (age + 1.77)))

    life = simple.replace(
        **GROWTH, litter_size=None, litter_intercept=-20, litter_slope=0.2, mortality=None,
        mortality_method="chen_watanabe",
    )  # fmt: skip
    by_birth = life.replace(t0=None, birth_length=length(0))
    points = {"age1": 1, "length1": length(1), "age2": 20, "length2": length(20)}
    assert growth_rate(by_birth) == approx(growth_rate(life))
    assert growth_rate(life.replace(t0=None, linf=None, **points)) == approx(growth_rate(life))


def test_the_ways_to_write_maturity_and_mortality_agree(simple):
    expected = growth_rate(simple)
    by_length = {**GROWTH, "maturity_age": None, "maturity_length": 190}  # between ages 5 and 6
    for changes in (
        by_length,
        by_length | {"maturity_slope": 10},
        {"maturity_age": 5.5, "maturity_slope": 100},
        {"mortality": None, "survival": np.exp(-0.15)},
        {"mortality": [0.1, 0.2, 0.15]},
        {"mortality": [0.2, 0.1, 0.15], "stages": [0, 2, 4]},
        {"mortality": 0.3, "M_multiplier": 0.5},
        {"mortality": None, "mortality_method": "jensen_growth", **GROWTH, "k": 0.1},
    ):
        assert growth_rate(simple.replace(**changes)) == approx(expected), changes


def test_whole_ages_are_equally_likely(atlantic):
    for name, ages in (("longevity", range(15, 22)), ("maturity_age", (5, 6))):
        found, counts = np.unique(atlantic.draws(name), return_counts=True)
        assert found.tolist() == list(ages)
        assert counts / counts.sum() == approx(1 / len(ages), abs=0.015)


def test_priors_replace_values_and_may_be_bounded(simple):
    narrow = bs.Gamma(mean=8, sd=2, lower=14, upper=15)
    priors = {"litter_size": narrow, "longevity": bs.Uniform(lower=30, upper=31)}
    fit = bs.Demography(simple, priors=priors).fit(seed=1, draws=500)
    assert narrow.cdf(fit.draws("litter_size")).mean() == approx(0.5, abs=0.03)
    assert set(fit.draws("longevity")) == {30, 31}


def test_the_table_compares_every_method(atlantic):
    life = atlantic.model.life_history.replace(target_mortality=0.23)
    table = life.mortality_table()
    assert table.shape == (19, 11)
    assert table.loc[3, "hoenig"] == approx(mortality.hoenig(18))
    assert table["length_scaled"][:18].mean() == approx(0.23)
    assert table["peterson_wroblewski_dry"].to_numpy() == approx(
        table["peterson_wroblewski"].to_numpy() * 5**0.25
    )
    for method in table:
        one = life.replace(survival=None, stages=None, mortality_method=method)
        model = bs.Demography(one, priors={"longevity": 18, "maturity_age": 6})
        assert model._typical.mortality == approx(table[method].to_numpy())


def test_several_methods_make_a_prior_for_each_stage(simple):
    methods = ["hoenig", "jensen_maturity", "chen_watanabe"]
    life = simple.replace(**GROWTH, mortality=None, mortality_method=methods, stages=[0, 2])
    young = life.mortality_table().loc[:1, methods].to_numpy()
    prior = bs.Demography(life).priors_in_force["survival[0-1]"]
    assert prior.support == approx((np.exp(-young.max()), np.exp(-young.min())), rel=1e-5)
    assert prior.parameters[0] == approx(np.exp(-0.275), rel=1e-5)
    logged = bs.Demography(life.replace(survival_distribution="lognormal"))
    drawn = logged.priors_in_force["mortality[0-1]"].draw(40_000, 1)
    assert (drawn.mean(), drawn.std()) == approx((young.mean(), young.std(ddof=1)), rel=0.03)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"longevty": 20}, "Did you mean 'longevity'"),
        ({"longevity": None}, "longevity is missing"),
        ({"longevity": bs.LogNormal(median=20, cv=0.1)}, "upper=500"),
        ({"longevity": "old"}, "must be a number"),
        ({"linf": 300, "k": 0.1}, "Give linf, k and t0"),
        (GROWTH | {"t0": 0.97}, "t0.*impossible"),
        ({"maturity_length": 150}, "either maturity_age or maturity_length"),
        ({"weight_a": 1e-6, "weight_b": 3}, "needs a growth curve"),
        ({"breeding_cycle": None}, "breeding_cycle is missing"),
        ({"survival": 0.8}, "exactly one of"),
        ({"mortality": None, "survival": 80}, "between 0 and 1"),
        ({"mortality": []}, "empty"),
        ({"mortality": [0.3, 0.2], "stages": [0, 1, 2]}, "3 stages but 2 values"),
        ({"mortality": [0.3, 0.2], "stages": [1, 2]}, "rising ages from 0"),
        ({"mortality": [0.2] * 30}, "past the longevity"),
        ({"mortality": None, "mortality_method": "honig"}, "Did you mean 'hoenig'"),
        ({"mortality": None, "mortality_method": "pauly"}, "needs growth and temperature"),
        ({"litter_size": {"dist": "lognormal", "median": 8}}, "litter_size: LogNormal"),
        ({"litter_size": None}, "needs the litter"),
        ({"maturity_age": 25}, "no female lives to maturity"),
        ({"linf": 100, "k": 0.1, "birth_length": 120}, "no curve that rises"),
        (GROWTH | {"maturity_age": None, "maturity_length": 1.8}, "mature at birth"),
    ],
)
def test_bad_descriptions_are_explained(simple, changes, message):
    with pytest.raises(bs.InputError, match=message):
        bs.Demography(simple.replace(**changes))


def test_draws_that_contradict_each_other_are_refused(simple):
    model = bs.Demography(simple, priors={"maturity_age": bs.Uniform(lower=10, upper=22)})
    with pytest.raises(bs.InputError, match=r"no female lives to maturity in 1\d.*% of draws"):
        model.fit(seed=1)


def test_misplaced_priors_and_settings_are_refused(simple):
    with pytest.raises(bs.InputError, match="needs a life history"):
        bs.Steepness()
    with pytest.raises(bs.InputError, match="unknown prior for this model"):
        bs.Demography(simple, priors={"linf": 300})
    with pytest.raises(bs.InputError, match="does not suit"):
        bs.Demography(simple).fit(method="laplace")
    with pytest.raises(bs.InputError, match="pass the limit"):
        bs.Demography(simple).fit(draws=100_000, chains=64)


def test_importing_the_models_loads_no_heavy_library():
    code = (
        "import sys, bayes_shark as bs; bs.Demography, bs.Steepness, bs.StockRecruit;"
        "print({'pymc', 'numba', 'scipy', 'xarray', 'matplotlib'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
