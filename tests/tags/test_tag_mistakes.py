"""Tables that could be misread without a word. All the counts are invented."""

import pandas as pd
import pytest

import bayes_shark as bs

RELEASES = pd.DataFrame({"group": ["a", "b"], "year": [2001, 2002], "region": "A", "released": 99})
RECOVERIES = pd.DataFrame({"group": ["a", "b"], "year": 2002, "region": "A", "recovered": 5})
FISH = pd.DataFrame(
    {
        "release_date": "2001-03-04",
        "release_region": [1, 2, 1, 2],
        "recovery_date": ["2002-01-01", None, None, "2003-05-05"],
        "recovery_region": [2, None, None, 2],
    }
)


def test_numbered_regions_survive_a_csv_and_may_be_given_as_numbers(tmp_path):
    FISH.to_csv(tmp_path / "fish.csv", index=False)
    data = bs.read_tags(fish=tmp_path / "fish.csv")
    assert data.regions == ("1", "2")
    assert data == bs.read_tags(fish=FISH, regions=[1, 2])
    assert bs.TagRecovery(data, neighbours={1: [2], 2: []}).neighbours == {"1": ("2",), "2": ()}


@pytest.mark.parametrize(
    ("column", "message"),
    [
        ({"n": [1, 100, 1, 1]}, "each row of `fish` is one fish"),
        ({"recaptured": ["Y", "Y", "N", "Y"]}, "a recovery that has no date or place"),
        ({"recovery_year": [2002, 2004, None, 2003]}, "where a date is needed"),
    ],
)
def test_a_column_that_contradicts_the_rows_of_fish_is_refused(column, message):
    with pytest.raises(bs.InputError, match=f"(?s)row 1.*{message}"):
        bs.read_tags(fish=FISH.assign(**column))


@pytest.mark.parametrize("bare", [{"year": [2001, 2002]}, {"date": ["2001-05-05", "2002-05-05"]}])
def test_the_year_of_recovery_is_the_column_that_says_so(bare):
    table = RECOVERIES.assign(recovery_year=[2003, 2004], **bare)
    assert list(bs.read_tags(RELEASES, table).recoveries["year"]) == [2003, 2004]


def test_a_group_must_agree_with_its_stated_release():
    stated = RECOVERIES.assign(release_year=[2001, 2002], release_region="A")
    assert bs.read_tags(RELEASES, stated) == bs.read_tags(RELEASES, RECOVERIES)
    with pytest.raises(bs.InputError, match="'b' has the release_year 2002, not 2001"):
        bs.read_tags(RELEASES, stated.assign(release_year=2001))


def test_recoveries_may_give_the_date_of_release():
    dated = RECOVERIES.drop(columns="group").assign(
        release_date=["4 Mar 2001", "2002-01-30"], release_region="A"
    )
    assert bs.read_tags(RELEASES, dated) == bs.read_tags(RELEASES, RECOVERIES)


def test_a_row_of_sums_is_not_a_region():
    sums = RELEASES.assign(region="Total", group=["c", "d"])
    with pytest.raises(bs.InputError, match="'Total' would be counted as one more region"):
        bs.read_tags(pd.concat([RELEASES, sums]), RECOVERIES)


def test_the_only_fishery_need_not_be_named_and_later_effort_is_noted():
    effort = pd.DataFrame({"year": [2001, 2002, 2003], "effort": [5, 9, 7]})
    with pytest.warns(bs.AssessmentWarning, match="end in 2002, though there is effort until 2003"):
        bs.read_tags(RELEASES, RECOVERIES, effort=effort)
    data = bs.read_tags(RELEASES, RECOVERIES, effort=effort, last_year=2003)
    assert list(data.effort["effort"]) == [5, 9, 7]


def test_a_study_without_recoveries_is_cautioned():
    data = bs.read_tags(RELEASES, RECOVERIES.assign(recovered=0))
    with pytest.warns(bs.AssessmentWarning) as caught:
        bs.TagRecovery(data).fit(seed=1, draws=50, tune=50, chains=2, retries=0, cores=1)
    assert any("no recovery to fit" in str(item.message) for item in caught)


def test_spellings_of_one_region_are_joined_or_noted():
    same = FISH.assign(release_region=["NW", "nw.", "ＮＷ", "NW"], recovery_region=None)
    same["recovery_date"] = None
    assert bs.read_tags(fish=same).regions == ("NW",)
    with pytest.warns(bs.AssessmentWarning, match="'NW', 'N-W' were taken to be different"):
        bs.read_tags(fish=same.assign(release_region=["NW", "N-W"] * 2))


def test_a_blank_column_of_effort_is_noted():
    effort = pd.DataFrame({"year": [2001, 2002], "1": [5, 9], "2": None})
    with pytest.warns(bs.AssessmentWarning, match="effort of '2' is blank"):
        bs.read_tags(fish=FISH.iloc[:2], effort=effort)


def test_a_misfit_taken_for_noise_is_flagged():
    releases = RELEASES.assign(released=5000)
    data = bs.read_tags(releases, RECOVERIES.assign(recovered=[1500, 1]), last_year=2005)
    with pytest.warns(bs.AssessmentWarning):
        fit = bs.TagRecovery(data).fit(seed=1, draws=200, tune=200, chains=2, retries=0, cores=1)
    assert fit.check().set_index("check").loc["overdispersion", "verdict"] == "warn"
