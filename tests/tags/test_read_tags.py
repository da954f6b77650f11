import pandas as pd
import pytest

from bayes_shark.errors import AssessmentWarning, InputError
from bayes_shark.inputs.tags import Tags, read_tags

RELEASES = "year,region,released\n2000,North,3\n2000,South,2\n2001,North,1\n"
HEAD = "release_year,release_region,year,region,recovered\n"
RECOVERIES = HEAD + "2000,North,2000,North,1\n2000,North,2002,South,1\n2000,South,2001,South,1\n"
FISH = """Tag no;Date released;Release area;Recapture date;Recapture area;Length
1;3 Feb 2000;North;25/12/2000;north;120
2;2000-06-01;North;01/02/2002;South;130
3;June 5, 2000;North;;;140
4;1 de marzo de 2000;South;14.03.2001;South;99
5;31/12/2000;South;NA;NA;100
6;2001-01-01;NORTH;;;180
"""
BY_FISHERY = "release_year,release_region,year,fishery,recovered\n2000,North,2002,line,1\n"
FISHERIES = "fishery,region\nline,North\nnet,South\n"


@pytest.fixture
def read(tmp_path):
    def call(**given):
        for name, text in given.items():
            if isinstance(text, str):
                given[name] = tmp_path / f"{name}.csv"
                given[name].write_text(text, encoding="utf-8")
        return read_tags(**given)

    return call


def test_counts_by_group(read):
    tags = read(releases=RELEASES, recoveries=RECOVERIES)
    assert (tags.regions, list(tags.years)) == (("North", "South"), [2000, 2001, 2002])
    assert tags.by_group and not tags.by_fishery
    assert tags.recoveries.iloc[1].tolist() == [2000, "North", 2002, "South", 1]
    assert tags.fisheries.to_numpy().tolist() == [
        ["North", "North", False],
        ["South", "South", False],
    ]
    assert Tags.from_tables(tags.to_tables()) == tags
    with pytest.raises(AttributeError):
        tags.last_year = 2010


def test_every_layout_gives_the_same_counts(read):
    wanted = read(releases=RELEASES, recoveries=RECOVERIES)
    dated = read(fish=FISH).to_tables()
    assert len(dated.pop("release_times")) == 6
    assert Tags.from_tables(dated) == wanted
    named = "group,year,region,tagged\na,2000,North,3\nb,2000,South,2\nc,2001,North,1\n"
    listed = (
        "tag,group,date,area\n7,a,2000-12-25,North\n8,a,1 Feb 2002,South\n9,b,2001-03-14,South\n"
    )
    assert read(releases=named, recoveries=listed) == wanted
    assert read_tags(wanted.releases, wanted.recoveries) == wanted


def test_ambiguous_dates_need_day_first(read):
    fish = "release_date,release_region,recovery_date,recovery_region\n01/02/2000,A,02/01/2000,A\n"
    with pytest.raises(InputError, match="day_first"):
        read(fish=fish)
    assert read(fish=fish, day_first=False).recoveries["recovered"].tolist() == [1]
    with pytest.raises(InputError, match="line 2: recovered on 2000-01-02, before its release"):
        read(fish=fish, day_first=True)


def test_a_programme_without_recoveries_can_be_read(read):
    fish = "release_date,release_region,recovery_date,recovery_region\n2000-01-02,A,,\n"
    assert read(fish=fish, last_year=2005).recoveries.empty


def test_a_fleet_in_two_regions_is_two_fisheries(read):
    found = "release_year,release_region,year,region,fleet,recovered\n"
    found += "2000,North,2001,North,Spain,1\n2000,North,2001,South,Spain,1\n"
    effort = "year,fleet,region,hooks\n2000,Spain,South,5\n2001,Spain,South,7\n"
    tags = read(releases=RELEASES, recoveries=found, effort=effort)
    assert tags.fisheries["fishery"].tolist() == ["Spain North", "Spain South"]
    assert tags.effort["effort"].tolist() == [1, 5, 1, 7]


def test_long_and_wide_effort_agree(read):
    given = {"releases": RELEASES, "recoveries": BY_FISHERY, "fisheries": FISHERIES}
    long = read(**given, effort="year,fishery,effort\n2000,line,0\n2001,line,2\n2002,Line,3\n")
    assert long == read(**given, effort="year,line\n2000,0\n2001,2\n2002,3\n")
    assert long.effort.query("fishery == 'line'")["year"].tolist() == [2001, 2002]


def test_na_can_be_a_region(read):
    tags = read(
        releases="year,region,released\n2000,NA,5\n", recoveries=HEAD + "2000,NA,2001,NA,1\n"
    )
    assert tags.regions == ("NA",)


@pytest.mark.parametrize(
    ("changes", "note"),
    [
        ({"last_year": 2001}, "0 releases and 1 recoveries after 2001 were left out"),
        ({"recoveries": RECOVERIES + "2000,South,2001,South,1\n"}, "line 5: .* were added"),
        ({"recoveries": RECOVERIES + "2000,South,2001,Suoth,1\n"}, "Only the recoveries name"),
        (
            {
                "effort": "year,North\n2000,1\n2001,1\n2002,1\n",
                "regions": None,
                "releases": RELEASES + "1999,North,1\n",
            },
            "no effort before 2000",
        ),
        (
            {"releases": "year,region,released,sex\n2000,North,3,F\n2000,South,3,F\n"},
            "not used: 'sex'",
        ),
        (
            {"recoveries": BY_FISHERY, "fisheries": "fishery,region\nline,North\n"},
            "No fishery is in 'South'",
        ),
    ],
)
def test_what_is_assumed_is_said(read, changes, note):
    with pytest.warns(AssessmentWarning, match=note):
        read(**{"releases": RELEASES, "recoveries": RECOVERIES} | changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"recoveries": HEAD + "2001,North,2000,North,1\n"},
            r"recoveries\.csv, line 2: recovered in 2000, before its release in 2001",
        ),
        (
            {"recoveries": HEAD + "2001,South,2002,North,1\n"},
            "line 2: no tags were released in 'South' in 2001",
        ),
        (
            {"recoveries": RECOVERIES + "2000,South,2002,North,2\n"},
            "line 5: .* past the 2 released; they add up to 3",
        ),
        ({"recoveries": HEAD + "2000,North,2001,North,-1\n"}, "is negative"),
        ({"recoveries": HEAD + "2000,North,2001,North,0.5\n"}, "not a whole number"),
        ({"recoveries": "year,region,recovered\n2000,North,1\n"}, "give the table as `totals`"),
        (
            {"recoveries": HEAD.replace("recovered", "recoverd") + "2000,North,2001,North,2\n"},
            "Did you mean 'recoverd'",
        ),
        ({"recoveries": BY_FISHERY}, "region of each fishery is not given"),
        (
            {"recoveries": BY_FISHERY.replace("line", "lines"), "fisheries": FISHERIES},
            "line 2: unknown fishery 'lines'. Did you mean 'line'",
        ),
        ({"regions": ["North"]}, "line 3: unknown region 'South'"),
        (
            {"effort": "year,North\n2000,0\n2001,1\n2002,1\n"},
            "line 2: a recovery in 2000, when the region 'North' had no fishing",
        ),
        ({"effort": "year,North\n2000,1\n2001,1\n"}, "'North' has no effort for 2002"),
        ({"effort": "year,region,effort\n2000,North,1\n2000,North,2\n"}, "line 3: a second effort"),
        (
            {
                "fisheries": FISHERIES + "trap,North\n",
                "effort": "year,region,effort\n2000,North,1\n",
            },
            "has 2 fisheries",
        ),
        (
            {"releases": "year,region,released\n2000,North,0\n2000,South,0\n"},
            "No tags were released",
        ),
        ({"last_year": 1990}, "first release is in 2000"),
        ({"recoveries": None}, "Give `releases` with"),
        (
            {"recoveries": None, "totals": "year,region,recovered\n1999,North,1\n"},
            "line 2: a recovery in 1999, before any release",
        ),
        (
            {"recoveries": None, "totals": "year,region,recovered\n2000,North,6\n"},
            "past the 5 released by then",
        ),
        (
            {
                "releases": "group,year,region,n\na,2000,North,3\n",
                "recoveries": "group,year,region,n\nb,2000,North,1\n",
            },
            "no release group 'b'",
        ),
    ],
)
def test_impossible_counts_are_refused(read, changes, message):
    with pytest.raises(InputError, match=message):
        read(**{"releases": RELEASES, "recoveries": RECOVERIES} | changes)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1;2000-01-01;North;;;1", "line 8, .*'1' is a tag that an earlier row has"),
        ("7;2000-01-01;North;;South;1", "line 8, .* where a date is needed"),
        ("7;2000-01-01;North;2001-01-01;NA;1", "line 8, .* a name is needed"),
        ("7;2000-02-30;North;;;1", "line 8, .* is not a date"),
    ],
)
def test_impossible_fish_are_refused(read, row, message):
    with pytest.raises(InputError, match=message):
        read(fish=f"{FISH}{row}\n")


def test_too_many_regions_are_refused():
    releases = pd.DataFrame({"year": 2000, "region": [f"R{n}" for n in range(51)], "released": 9})
    with pytest.raises(InputError, match="past the limit of 50"):
        read_tags(releases, totals=releases.rename(columns={"released": "recovered"}))


def test_a_frame_with_timestamps_and_numbered_regions():
    fish = pd.DataFrame(
        {
            "release_date": pd.to_datetime(["2000-01-02", "2000-03-04", "2001-01-01"]),
            "release_region": [1, 2, 1],
            "recovery_date": pd.to_datetime(["2001-02-01", None, None]),
            "recovery_region": [2, None, None],
        }
    )
    tags = read_tags(fish=fish)
    assert tags.regions == ("1", "2")
    assert tags.recoveries.iloc[0].tolist() == [2000, "1", 2001, "2", 1]
