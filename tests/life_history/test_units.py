"""Lengths and weights in the wrong units, across the sharks and rays.

The values are round numbers of each species' order of size, for this test only.
"""

import pytest

import bayes_shark as bs

#: L∞, k, length at birth, length at maturity, longevity, and kg per cubic cm. Rays are by disc.
SPECIES = {
    "dwarf lantern shark": (21, 0.2, 6, 16, 15, 5e-6),
    "velvet belly": (56, 0.12, 12, 34, 18, 4e-6),
    "sleeper ray": (15, 0.4, 3, 10, 8, 1.5e-5),
    "round stingray": (23, 0.15, 7, 15, 14, 6e-5),
    "catshark": (75, 0.15, 10, 57, 17, 3.5e-6),
    "sharpnose shark": (73, 1.0, 25, 54, 7, 5e-6),
    "spiny dogfish": (130, 0.04, 26, 94, 80, 4e-6),
    "thornback ray": (118, 0.16, 12, 75, 15, 6e-6),
    "cownose ray": (120, 0.1, 36, 86, 21, 1.5e-5),
    "frilled shark": (200, 0.08, 50, 140, 25, 2e-6),
    "smooth hound": (158, 0.25, 60, 120, 20, 4e-6),
    "blue shark": (310, 0.13, 45, 185, 20, 6e-6),
    "tiger shark": (403, 0.31, 80, 330, 22, 6e-6),
    "bigeye thresher": (422, 0.09, 137, 335, 20, 2.5e-6),
    "common thresher": (636, 0.16, 158, 315, 15, 2e-6),
    "sawfish": (600, 0.14, 80, 380, 30, 3e-6),
    "Greenland shark": (546, 0.006, 42, 400, 390, 1e-5),
    "manta ray": (700, 0.1, 200, 450, 40, 8e-6),
    "white shark": (764, 0.058, 140, 480, 27, 1e-5),
    "basking shark": (1000, 0.062, 180, 800, 50, 5e-6),
    "male whale shark": (850, 0.088, 60, 750, 50, 1e-5),
    "whale shark": (2190, 0.014, 55, 900, 80, 1e-5),
}
#: In mm these have the numbers of a large shark in cm, so that nothing can tell.
LIKE_A_LARGE_SHARK = {"dwarf lantern shark", "velvet belly", "sleeper ray", "round stingray"}


def life(name, lengths=1.0, weights=1.0, **changes):
    linf, k, birth, mature, longevity, condition = SPECIES[name]
    values = {"linf": linf * lengths, "k": k, "birth_length": birth * lengths}
    values |= {"maturity_length": mature * lengths, "weight_a": condition * weights, "weight_b": 3}
    values |= {"longevity": longevity, "mortality": 2 / longevity, "litter_size": 10}
    return bs.LifeHistory(**values | changes, breeding_cycle=1)


def warned(*arguments, **changes):
    return " ".join(bs.Demography(life(*arguments, **changes)).cautions())


@pytest.mark.parametrize("name", SPECIES)
def test_cm_and_kg_raise_no_alarm_and_other_units_do(name):
    assert not warned(name)
    assert "as if it were in m." in warned(name, 0.01)
    assert "for grams" in warned(name, weights=1000)
    assert "for kg and mm" in warned(name, weights=0.001)
    assert "for lengths in m" in warned(name, weights=1e6)
    if name not in LIKE_A_LARGE_SHARK:
        assert "as if it were in mm" in warned(name, 10)


@pytest.mark.parametrize(
    ("changes", "warning"),
    [
        ({"birth_length": 0.45}, "a newborn pup is 0.45 cm long"),
        ({"linf": 2400}, "in its first year"),
        ({"maturity_length": 60}, "as if in two units"),
        ({"litter_size": None, "litter_intercept": -92, "litter_slope": 6}, "pups, as if"),
        ({"lengths": 7, "birth_length": None, "t0": -1.77}, "a newborn pup is 446 cm"),
    ],
)
def test_one_length_in_another_unit_is_warned_of(changes, warning):
    assert warning in warned("blue shark", **changes)


def test_a_fitted_curve_may_miss_the_length_at_birth():
    assert not warned("thornback ray", birth_length=None, t0=-0.05)
    assert not warned("basking shark", birth_length=None, t0=-4.2)


def test_a_six_metre_pup_is_a_warning_wherever_the_numbers_go(tmp_path):
    wrong = life("smooth hound", 10, mortality=None, mortality_method="then_growth")
    for show in (wrong.mortality_table, lambda: bs.Demography(wrong).fit(seed=1, draws=100)):
        with pytest.warns(bs.AssessmentWarning, match="a newborn pup is 600 cm long"):
            fit = show()
    checks = bs.load_fit(fit.save(tmp_path / "fit.nc")).check().set_index("check")
    assert checks.loc["caution", "verdict"] == "warn"


def test_lengths_given_as_priors_are_judged_too():
    priors = {"linf": bs.LogNormal(median=1580, cv=0.05), "birth_length": 600}
    model = bs.Steepness(life("smooth hound"), priors=priors | {"maturity_length": 1200})
    assert "as if it were in mm" in model.cautions()[0]
