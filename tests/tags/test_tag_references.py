"""Fits whose right answer is known."""

import numpy as np
import pandas as pd
import pytest

import bayes_shark as bs

BRIEF = {"seed": 1, "chains": 2, "draws": 500, "tune": 200, "cores": 1, "progress": False}
KNOWN = {"M": 0.2, "reporting_rate": 1}


def tagged_on_1_september(**when):
    """Invented returns with no noise, under F = 0.15 and M = 0.2, with every tag reported."""
    returns = [142, 338, 238, 168, 118, 83]
    rows = [
        (first, year, count)
        for first in range(2001, 2005)
        for year, count in zip(range(first, 2007), returns, strict=False)
    ]
    releases = pd.DataFrame({"year": range(2001, 2005), "released": 3000, **when})
    return bs.read_tags(releases, pd.DataFrame(rows, columns=["release_year", "year", "recovered"]))


@pytest.mark.parametrize(
    ("when", "options"),
    [
        ({}, {"release_timing": 2 / 3}),
        ({}, {"release_timing": 2 / 3, "mixing_years": 1}),
        ({"date": [f"1 Sep {year}" for year in range(2001, 2005)]}, {}),
    ],
)
def test_tags_put_out_in_september_give_the_true_f_z_and_survival(when, options):
    fit = bs.TagRecovery(tagged_on_1_september(**when), priors=KNOWN, **options).fit(**BRIEF)
    # While its only tags mix, nothing measures the first year's F.
    fitted = slice(fit.model.mixing_years, None)
    for name, true in (
        ("fishing_mortality", 0.15),
        ("total_mortality", 0.35),
        ("survival", 0.7047),
    ):
        table = fit.table(name)
        np.testing.assert_allclose(table["median"][fitted], true, atol=0.004)
        assert ((table["lower"] < true) & (true < table["upper"])).all()
    assert set(fit.check()["verdict"]) == {"pass", "info"}
    assert "Z was 0.35" in repr(fit)


@pytest.mark.parametrize("mixing_years", [0, 1])
def test_late_tagging_that_the_model_was_not_told_of_is_noticed(mixing_years):
    model = bs.TagRecovery(tagged_on_1_september(), priors=KNOWN, mixing_years=mixing_years)
    with pytest.warns(bs.AssessmentWarning, match="Only 568 tags.*mixing_years does not correct"):
        fit = model.fit(**BRIEF)
    assert fit.check().set_index("check").loc["release_timing", "verdict"] == "warn"


#: Hoenig et al. (1998), as R's fishmethods::irm_h fits their data with reporting of 0.18.
HOENIG = {"f[1960, all]": 0.554, "f[1961, all]": 0.697, "f[1962, all]": 0.431, "M": 0.157}


def test_hoenigs_estimates_are_near_the_centre_of_the_posterior(shared_data):
    data = bs.read_tags(shared_data / "one_region_tags" / "hoenig_matrix.csv")
    fit = bs.TagRecovery(data, priors={"reporting_rate": 0.18}).fit(**BRIEF)
    for name, theirs in HOENIG.items():
        assert 0.25 < (fit.draws(name) < theirs).mean() < 0.75, name


def test_the_mode_under_vague_priors_is_hoenigs_estimate(shared_data, tmp_path):
    """His counts are multinomial, and ours nearly Poisson, which moves the third decimal."""
    data = bs.read_tags(shared_data / "one_region_tags" / "hoenig_matrix.csv")
    vague = {"M": bs.LogNormal(median=0.2, sigma=10), "effort_sd": 10, "overdispersion": 1.0001}
    model = bs.TagRecovery(data, priors={"reporting_rate": 0.18, **vague})
    with pytest.warns(bs.AssessmentWarning, match="mode"):
        fit = model.fit(method="mode", seed=1, progress=False)
    assert {name: fit.draws(name)[0] for name in HOENIG} == pytest.approx(HOENIG, abs=0.01)
    assert fit.check().set_index("check").loc["tag checks", "verdict"] == "not computed"
    assert "F per year in 1962: 0.43. Z was 0.58" in fit.report(tmp_path / "r.html").read_text(
        "utf-8"
    )
