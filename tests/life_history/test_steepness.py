import numpy as np
import pytest
from pytest import approx

import bayes_shark as bs

CHECKED = [
    (16, 1, 0.671, 0.776),
    (16, 2, 0.512, 0.636),
    (19, 1, 0.662, 0.760),
    (19, 2, 0.499, 0.617),
    (24, 1, 0.628, 0.726),
    (24, 2, 0.463, 0.573),
]


@pytest.mark.parametrize(("longevity", "cycle", "averaged", "lifetime"), CHECKED)
def test_the_checked_values_of_both_readings(pacific, longevity, cycle, averaged, lifetime):
    """The mean of 10,000 draws has an error of 0.0009, and the reference has its own."""
    priors = {"longevity": longevity, "breeding_cycle": cycle}
    fit = pacific.model.replace(priors=priors).fit(seed=1)
    assert fit.draws("steepness").mean() == approx(averaged, abs=0.004)
    assert fit.draws("steepness_lifetime_sum").mean() == approx(lifetime, abs=0.004)


def test_the_spread_of_the_reference_case(pacific):
    assert pacific.draws("steepness").std() == approx(0.072, abs=0.0025)


def test_each_reading_equals_its_equation_written_out(pacific):
    ages = np.arange(17)
    length = 256.3 * (1 - np.exp(-0.147 * (ages + 0.97)))
    weight, mature = 5.859e-6 * length**3.093, 1 / (1 + np.exp(24.52 - 0.16 * length))
    litter = np.maximum(-45.54 + 0.455 * length, 0)
    scale = 0.23 * 16 / np.log(length[0] / (length[0] + 256.3 * np.expm1(0.147 * 16)))
    rates = scale * np.log(length / (length + 256.3 * np.expm1(0.147)))
    rates, born = rates * pacific.draws("M_multiplier")[7], 0.5 * 0.965 * 0.993
    lifetime = born * sum(np.exp(-rates[:a].sum()) * mature[a] * litter[a] for a in ages)
    biomass = sum(np.exp(-rates[1 : a + 1].sum()) * mature[a] * weight[a] for a in ages[1:])
    averaged = born * np.exp(-rates[0]) * np.mean((litter * mature / weight)[1:]) * biomass
    assert pacific.draws("steepness_lifetime_sum")[7] == approx(lifetime / (4 + lifetime))
    assert pacific.draws("steepness")[7] == approx(averaged / (4 + averaged))


def test_a_closed_form_with_a_prior_on_early_survival(simple):
    fit = bs.Steepness(simple, priors={"egg_survival": bs.Beta(mean=0.9, sd=0.03)}).fit(seed=1)
    pups = 2 * (np.exp(-0.15 * 6) - np.exp(-0.15 * 21)) / (1 - np.exp(-0.15))
    replacement = pups * fit.draws("egg_survival")
    assert fit.draws("pups_per_recruit") == approx(pups)
    assert fit.draws("steepness") == approx(replacement / (4 + replacement))
    assert fit.draws("egg_survival").std() == approx(0.03, rel=0.05)


def test_more_recruits_than_pups_is_a_warning(pacific):
    with pytest.warns(bs.AssessmentWarning, match="more recruits than there are pups"):
        fit = pacific.model.replace(pups_per_recruit=3).fit(seed=1, draws=250)
    row = fit.check().set_index("check").loc["recruits_exceed_pups"]
    assert (row["value"], row["verdict"]) == (np.mean(fit.draws("steepness") > 0.6), "warn")
    with pytest.warns(bs.AssessmentWarning, match="more recruits than there are pups"):
        fit.to_prior("steepness")


def test_the_pymc_graph_gives_the_same_results(pacific, evaluate):
    found = evaluate(pacific.model.build(), ["M_multiplier", "steepness"])
    truth = pacific.model.simulate({"M_multiplier": found["M_multiplier"][0]}).truth
    assert found["steepness"][0] == approx(truth["steepness"])


def test_the_averaged_reading_needs_weight(simple):
    with pytest.raises(bs.InputError, match="weight_a and weight_b"):
        bs.Steepness(simple, reading="age_averaged")
