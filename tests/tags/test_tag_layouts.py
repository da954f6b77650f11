"""One-region studies, recovery matrices, release dates and per-fish files. Invented counts."""

import io

import numpy as np
import pandas as pd
import pytest

import bayes_shark as bs
from bayes_shark.inference.drawn import Drawn
from bayes_shark.inputs.tags import Tags

MATRIX = "release_year,released,2001,2002,2003\n2001,500,30,18,9\n2002,500,,28,17\n2003,500,,,33\n"
WIDE = pd.read_csv(io.StringIO(MATRIX))
RELEASES = WIDE[["release_year", "released"]].rename(columns={"release_year": "year"})
RECOVERIES = WIDE.drop(columns="released").melt("release_year", None, "year", "recovered").dropna()
FISH = pd.DataFrame(
    [
        (1, "BSH", "2001-03-04", "A", "2002-01-09", "A"),
        (2, "SMA", "2001-05-21", "A", None, None),
        (3, "SMA", "2001-07-02", "A", "2001-11-03", "A"),
        (4, "BSH", "2002-02-11", "A", None, None),
    ],
    columns=[
        "tag",
        "species",
        "release_date",
        "release_region",
        "recovery_date",
        "recovery_region",
    ],
)
POOLED = FISH.drop(columns="species")


def counts(tags):
    return tags.releases["released"].sum(), tags.recoveries["recovered"].sum()


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "tags.csv").write_text(text, encoding="utf-8")
        return tmp_path / "tags.csv"

    return write


def test_a_one_region_study_reads_the_same_in_every_layout(file):
    path, wanted = file(MATRIX), bs.read_tags(RELEASES, RECOVERIES)
    assert (counts(wanted), wanted.regions) == ((1500, 135), ("all",))
    assert wanted.recoveries.iloc[1].tolist() == [2001, "all", 2002, "all", 18]
    indexed = WIDE.set_index("release_year").rename(columns=lambda c: int(c) if c < "3" else c)
    for tables in ([path], [path, path], [None, path], [RELEASES, WIDE], [indexed]):
        assert bs.read_tags(*tables) == wanted
    named = bs.read_tags(RELEASES.assign(region="A"), RECOVERIES)
    assert (counts(named), named.regions) == ((1500, 135), ("A",))
    assert named == bs.read_tags(path, regions=["A"])
    assert named == bs.read_tags(RELEASES, RECOVERIES.assign(region="A"))


@pytest.mark.parametrize(
    "text",
    [
        "Year;N;X2001;X2002;X2003\n2001;500;30;18;9\n2002;500;NA;28;17\n2003;500;NA;NA;33\n",
        "cohort,tagged,2001,2002,2003\n2001,500,30,18,9\n2002,500,-1,28,17\n2003,500,-1,-1,33\n",
        "Year tagged,Number tagged,2001,2002,2003,2004,Total\n"
        "2001,500,30,18,9,,57\n2002,500,0,28,17,,45\n2003,500,-,-,33,,33\n",
    ],
)
def test_matrices_are_read_as_people_write_them(file, text):
    assert bs.read_tags(file(text)) == bs.read_tags(RELEASES, RECOVERIES)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (MATRIX + "Total,1500,30,46,59\n", "line 5: the row of totals was left out"),
        (MATRIX.replace("30,18,9", "39,,18"), "line 2, column '2002': this cell is blank"),
        (MATRIX.replace("2003\n", "2004\n"), "no column for 2003"),
    ],
)
def test_what_a_matrix_leaves_in_doubt_is_said(file, text, note):
    with pytest.warns(bs.AssessmentWarning, match=note):
        assert counts(bs.read_tags(file(text))) == (1500, 135)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            MATRIX.replace(",,28,17", ",28,17,"),
            "line 3, column '2001': '28' .* before their release",
        ),
        (MATRIX.replace(",9\n", ",-9\n"), "line 2, column '2003': '-9' is negative"),
        (MATRIX.replace("500,30", "50,30"), "past the 50 released"),
        ("year,released,1,2\n2001,500,30,18\n", "no calendar year heads"),
        ("year,released,2001,2002,total\n2001,500,30,18,50\n", "not the sum of its row"),
        ("year,2001,2002\n2001,30,18\n", "'released'"),
    ],
)
def test_impossible_matrices_are_refused(file, text, message):
    with pytest.raises(bs.InputError, match=message):
        bs.read_tags(file(text))


def test_a_matrix_must_agree_with_the_releases():
    with pytest.raises(bs.InputError, match="not the number in `releases`"):
        bs.read_tags(RELEASES.assign(released=400), WIDE)


def test_a_matrix_with_a_row_for_each_region_of_recovery_counts_its_releases_once(file):
    head = "release_year,release_region,released,region,2001,2002\n"
    tags = bs.read_tags(file(head + "2001,A,500,A,30,18\n2001,A,500,B,0,4\n2001,B,90,B,7,2\n"))
    assert counts(tags) == (590, 61)
    assert tags.recoveries.query("release_region != region")["recovered"].tolist() == [4]


def test_regions_are_never_guessed():
    two = pd.concat([RELEASES.assign(region="A"), RELEASES.assign(region="B")])
    with pytest.raises(bs.InputError, match="release_region") as refusal:
        bs.read_tags(two, RECOVERIES)
    assert "Did you mean 'release_year'" not in str(refusal.value)
    with pytest.raises(bs.InputError, match="'zone' may be one"):
        bs.read_tags(two.rename(columns={"region": "zone"}), RECOVERIES)


def test_one_region_needs_no_region_in_any_table():
    fish = POOLED.drop(columns=["release_region", "recovery_region"])
    assert counts(bs.read_tags(fish=fish)) == (4, 2)
    totals = RECOVERIES.groupby("year", as_index=False)["recovered"].sum()
    assert counts(bs.read_tags(RELEASES, totals=totals)) == (1500, 135)
    fleets = pd.DataFrame({"fishery": ["line", "net"]})
    tags = bs.read_tags(RELEASES, RECOVERIES.assign(fishery="net"), fisheries=fleets)
    assert tags.fisheries["region"].tolist() == ["all", "all"]


@pytest.mark.parametrize(
    ("column", "timing"),
    [
        ({"date": ["2001-09-01", "2002-01-01", "2003-12-31"]}, [243 / 365, 0, 364 / 365]),
        ({"timing": [0.25, 0, 0.9]}, [0.25, 0, 0.9]),
        ({"month": ["Sep", "1", "diciembre"]}, np.array([8.5, 0.5, 11.5]) / 12),
    ],
)
def test_the_releases_may_say_when_the_tags_went_out(column, timing):
    tags = bs.read_tags(RELEASES.assign(**column), RECOVERIES)
    np.testing.assert_allclose(tags.release_times["timing"], timing)
    assert Tags.from_tables(tags.to_tables()) == tags != bs.read_tags(RELEASES, RECOVERIES)


def test_times_of_release_that_cannot_be_used_are_named():
    with pytest.raises(bs.InputError, match="'6' is not a share of the year"):
        bs.read_tags(RELEASES.assign(timing=6), RECOVERIES)
    with pytest.warns(bs.AssessmentWarning, match="'13' is not a month, so no release's month"):
        assert bs.read_tags(RELEASES.assign(month=[1, 13, 2]), RECOVERIES).release_times is None


def test_tags_released_all_through_a_year_each_count_from_their_own_day():
    days = pd.date_range("2001-01-01", "2001-12-31")
    none = pd.DataFrame({"release_year": [2001], "year": 2002, "recovered": 0})
    model = bs.TagRecovery(bs.read_tags(pd.DataFrame({"date": days, "released": 10}), none))
    given = {"q": 0.6, "M": 0.4, "effort_deviation": 0}

    def expected(model):
        return model.simulate(given, seed=1).truth["expected_recoveries"]["expected"]

    def exactly(left):
        alive = 10 * np.exp(-left).sum()
        return [0.6 * (3650 - alive), 0.6 * alive * (1 - np.exp(-1))]

    np.testing.assert_allclose(expected(model), exactly(1 - np.arange(365) / 365), rtol=1e-3)
    np.testing.assert_allclose(expected(model.replace(release_timing=0)), exactly(np.ones(365)))
    assert "release_timing = 'as the releases give it'" in repr(model)


def test_a_model_saved_without_times_of_release_keeps_its_start_of_the_year():
    tables = bs.read_tags(fish=POOLED).to_tables()
    del tables["release_times"]
    assert (bs.TagRecovery(Tags.from_tables(tables))._layout.design.year_left == 1).all()


def test_pooled_species_are_noted_and_one_can_be_chosen():
    with pytest.warns(bs.AssessmentWarning, match=r"several species \('BSH', 'SMA'\).*`species`"):
        assert counts(bs.read_tags(fish=FISH)) == (4, 2)
    assert bs.read_tags(fish=FISH, species="bsh") == bs.read_tags(fish=POOLED.iloc[[0, 3]])
    assert bs.read_tags(fish=FISH, species=["BSH", "SMA"]) == bs.read_tags(fish=POOLED)
    with pytest.raises(bs.InputError, match="unknown species 'POR'"):
        bs.read_tags(fish=FISH, species="POR")
    with pytest.raises(bs.InputError, match="no table has a column 'species'"):
        bs.read_tags(fish=POOLED, species="BSH")


def test_a_species_is_chosen_in_every_table_of_counts():
    releases, found = (
        pd.concat([table.assign(species="BSH"), table.assign(species="SMA")])
        for table in (RELEASES, RECOVERIES)
    )
    assert counts(bs.read_tags(releases, found, species="SMA")) == (1500, 135)
    with pytest.raises(bs.InputError, match="cannot be told from those of 'BSH'"):
        bs.read_tags(releases, RECOVERIES, species="SMA")


def test_a_file_of_recaptures_alone_is_noted_and_can_join_the_releases():
    with pytest.warns(bs.AssessmentWarning, match="every tag came back.*`recoveries`"):
        bs.read_tags(fish=POOLED.dropna())
    for recaptures in (POOLED.dropna(), POOLED.dropna().drop(columns="tag")):
        assert counts(bs.read_tags(RELEASES.head(2), recaptures)) == (1000, 2)


@pytest.mark.parametrize("place", [None, "Unknown", "?"])
def test_a_recapture_of_unknown_place_can_be_kept_or_dropped(place):
    fish = POOLED.assign(recovery_region=[place, None, "A", None])
    with pytest.raises(bs.InputError, match=r"row 0, .*`incomplete_recaptures`"):
        bs.read_tags(fish=fish)
    with pytest.warns(bs.AssessmentWarning, match="F about 50% too low"):
        assert counts(bs.read_tags(fish=fish, incomplete_recaptures="drop")) == (4, 1)
    with pytest.warns(bs.AssessmentWarning, match="count towards F"):
        kept = bs.read_tags(fish=fish, incomplete_recaptures="keep")
    pd.testing.assert_frame_equal(kept.recoveries, bs.read_tags(fish=POOLED).recoveries)


def test_kept_recaptures_scale_the_expected_ones_by_the_share_that_is_complete():
    releases = pd.DataFrame({"year": 2001, "region": ["A", "B"], "released": 500})
    rows = [(2001, "A", 30), (2001, None, 10), (2002, "B", 18), (2002, None, 2), (None, "A", 15)]
    found = pd.DataFrame(rows, columns=["year", "region", "recovered"])
    found = found.assign(release_year=2001, release_region="A")
    expected = {}
    for choice in ("keep", "drop"):
        with pytest.warns(bs.AssessmentWarning, match="lack"):
            tags = bs.read_tags(releases, found, incomplete_recaptures=choice)
        assert Tags.from_tables(tags.to_tables()) == tags
        values = {"M": [0.2], "q": [[0.1, 0.2]], "movement_share": [[0.3, 0.1]]}
        values["scaled_deviation"] = np.zeros((1, 4))
        drawn = Drawn(bs.TagRecovery(tags).build(), {k: np.array(v) for k, v in values.items()})
        expected[choice] = drawn["expected_recoveries"][0].sum(axis=1)
    np.testing.assert_allclose(expected["keep"] / expected["drop"], [0.75 * 0.8, 0.9 * 0.8])
    with pytest.raises(bs.InputError, match="past the 70 released"):
        bs.read_tags(releases.assign(released=70), found, incomplete_recaptures="keep")


def test_spaces_in_cells_do_not_split_a_csv(file):
    text = (
        "tag,release_date,release_region,recovery_date,recovery_region,comment\n"
        'A1,2001-03-04,North West,2002-01-09,North East,"hooked in jaw, good condition, 180 cm"\n'
        "A2,2001-05-21,North West,,,\n"
        'A3,2001-07-02,North East,2001-11-03,North East,"net marks, fin cut, 150 cm"\n'
        "A4,2002-02-11,North West,,,\n"
    )
    assert counts(bs.read_tags(fish=file(text))) == (4, 2)
