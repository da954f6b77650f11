import pytest

from bayes_shark.errors import unknown_name


@pytest.mark.parametrize(
    ("name", "known"),
    [
        ("release_region", "release_year"),
        ("release_region", "recovery_region"),
        ("recovery_date", "recovery_rate_date"),
        ("released", "recovered"),
        ("depletion", "initial_depletion"),
        ("sigma", "sigma_r"),
        ("fmsy", "bmsy"),
        ("male", "female"),
        ("north", "south"),
        ("min_se", "max_se"),
        ("catch_cv", "catch_se"),
        ("length", "weight"),
        ("release_date", "release_rate"),
        ("year", "gear"),
        ("NE", "NW"),
        ("JPN_LL1", "JPN_LL2"),
        ("JPN_EARLY", "JPN_LATE"),
        ("linf", "lmat"),
        ("mature", "immature"),
        ("fished", "unfished"),
    ],
)
def test_a_different_thing_is_never_suggested(name, known):
    assert "Did you mean" not in unknown_name("key", name, [known]) + unknown_name(
        "key", known, [name]
    )


@pytest.mark.parametrize(
    ("name", "known"),
    [
        ("relase_region", "release_region"),
        ("Release Region", "release_region"),
        ("region_release", "release_region"),
        ("releaseregoin", "release_region"),
        ("stepness", "steepness"),
        ("yaer", "year"),
        ("lognorm", "lognormal"),
        ("k", "K"),
    ],
)
def test_a_misspelling_is(name, known):
    assert f"Did you mean {known!r}?" in unknown_name("key", name, ["release_year", "r", known])
