import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bayes_shark.errors import AssessmentWarning, InputError
from bayes_shark.inputs.stock import read_index

WIDE = "year,US.LL,Japan\n1990,1.5,\n1991,1.2,30\n1992,,40\n"
SE = "year,US.LL,Japan\n1990,0.1,\n1991,0.2,0.3\n1992,,0.4\n"
TIDY = [
    [1990, "US.LL", 1.5, 0.1],
    [1991, "US.LL", 1.2, 0.2],
    [1991, "Japan", 30, 0.3],
    [1992, "Japan", 40, 0.4],
]
LONG = "year,index,value,se\n" + "".join(",".join(map(str, row)) + "\n" for row in TIDY)


@pytest.fixture
def read(write):
    def read_texts(index, se=None, cv=None, **options):
        se, cv = (
            write(text, name) if isinstance(text, str) else text
            for text, name in ((se, "a.csv"), (cv, "b.csv"))
        )
        return read_index(write(index), se, cv, **options)

    return read_texts


@pytest.mark.parametrize(
    ("index", "se"),
    [
        (WIDE, SE),
        (WIDE, "Yr,JAPAN,us ll\n1992,0.4,\n1991,0.3,0.2\n1990,,0.1\n"),
        (WIDE, SE.replace("US.LL,Japan", "se_US.LL,Japan (log SE)")),
        (WIDE, LONG),
        (LONG, None),
        (LONG.replace("index,value,se", "Fleet,Index,SE.log"), None),
        (
            "year,US.LL,US.LL_se,Japan,Japan_se\n1992,,,40,.4\n1991,1.2,.2,30,.3\n1990,1.5,.1,,\n",
            None,
        ),
    ],
)
def test_layouts_join_on_year_and_name(read, index, se):
    frame = read(index, se)
    assert list(frame) == ["year", "index", "value", "se"]
    assert frame.to_numpy().tolist() == TIDY


def test_other_names_are_paired_in_order_aloud(read):
    with pytest.warns(AssessmentWarning, match=r"in order: 'x' with 'US.LL', 'y' with 'Japan'"):
        assert read(WIDE, SE.replace("US.LL,Japan", "x,y")).to_numpy().tolist() == TIDY


@pytest.mark.parametrize(
    ("index", "cv"),
    [
        ("year,value,cv\n1990,2,0.8\n", None),
        ("year,index,CV\n1990,2,80%\n", None),
        ("year,cpue,CV (%)\n1990,2,80\n", None),
        ("year,a,a_cv\n1990,2,0.8\n", None),
        ("year,a\n1990,2\n", "year,cv\n1990,0.8\n"),
        ("year,a\n1990,2\n", 0.8),
    ],
)
def test_a_cv_becomes_the_se_of_the_lognormal_with_that_cv(read, index, cv):
    frame = read(index, cv=cv)
    lognormal = stats.lognorm(frame["se"].item())
    assert lognormal.std() / lognormal.mean() == pytest.approx(0.8)
    assert frame["value"].item() == 2


def test_an_index_without_any_se_keeps_nan(read):
    assert read(WIDE)["se"].isna().all()
    for se in ["year,US.LL\n1990,0.1\n1991,0.2\n", "year,US.LL,Japan\n1990,0.1,\n1991,0.2,\n"]:
        np.testing.assert_array_equal(read(WIDE, se)["se"], [0.1, 0.2, np.nan, np.nan])


THREE = "year,a\n1990,0.5\n1991,0.6\n1992,0.7\n"


@pytest.mark.parametrize(
    ("index", "se", "cv", "message"),
    [
        (WIDE, SE, SE, "both `se` and `cv`"),
        (LONG, SE, None, "has its own SE or CV column"),
        ("year,value,se,cv\n1990,1,0.1,0.1\n", None, None, "Keep only one"),
        (WIDE, SE.replace("Japan", "Japan_CV"), None, "given as `se`, but .*'Japan_CV' says CV"),
        (WIDE, None, LONG, "given as `cv`, but its column 'se' says SE"),
        (WIDE, SE.replace("0.3", ""), None, "line 3, column 'Japan': the SE of 'Japan' in 1991"),
        (WIDE, SE.replace("1992,,0.4\n", ""), None, "the SE of 'Japan' in 1992 is missing"),
        (LONG.replace("0.3", "NA"), None, None, "line 4, column 'se': the SE of 'Japan' in 1991"),
        (WIDE, SE.replace("0.3", "-0.3"), None, "'-0.3' is negative"),
        (WIDE, "year,x,y\n1990,,0.1\n1991,0.3,0.2\n1992,0.4,\n", None, "same count and gaps"),
        (WIDE, SE.replace("0.3", "6").replace("0.4", "8"), None, "too large for an SE on the log"),
        (THREE, None, "year,a\n1990,20\n1991,25\n1992,30\n", "percentages, divide by 100"),
        (THREE, None, "year,a\n1990,0.2\n1991,25\n1992,0.3\n", "line 3.*25 is too large"),
        ("year,value,se\n1990,0.002,0.0004\n", None, None, "too small for an SE"),
        (THREE, THREE, None, "the same as its values"),
        (THREE, 20, None, "0.2 for 20%"),
        (WIDE.replace("1.2", "0"), None, None, "line 3, column 'US.LL': '0' is not above zero"),
        (LONG + "1992,Japan,41,0.4\n", None, None, "line 6.*duplicate year for 'Japan'"),
        ("year,a,b,se\n1990,1,2,0.1\n", None, None, "could belong to any of 'a', 'b'"),
        ("year,a,b,c_cv\n1990,1,2,0.1\n", None, None, "'c_cv' would be read as an index"),
        ("year,a\n1990,\n", None, None, "has no index values"),
    ],
)
def test_faults(read, index, se, cv, message):
    with pytest.raises(InputError, match=message):
        read(index, se, cv)


@pytest.mark.parametrize(
    ("index", "se", "note", "names"),
    [
        ("year,a,b\n1990,1,\n", None, "no values were left out: 'b'", ["a"]),
        ("year,cpue,lower,upper\n1990,2,1,3\n", None, "not used: 'lower', 'upper'", ["cpue"]),
        ("year,a\n1990,1\n", "year,a\n1990,0.1\n1991,0.2\n", "no value in 1991", ["a"]),
        ("year,a\n1990,1\n", "year,a,b\n1990,0.1,0.2\n", "'b' matches no index", ["a"]),
        ("year,a,se\n1990,1,0\n", None, "is zero in 1990", ["a"]),
        ("year,US,US-SE\n1990,1,0.9\n", None, "'US-SE' was read as the log-scale SE", ["US"]),
    ],
)
def test_notes(read, index, se, note, names):
    with pytest.warns(AssessmentWarning, match=note):
        assert read(index, se)["index"].tolist() == names


def test_errors_in_proportion_to_the_index_are_noted():
    value = np.linspace(0.5, 3, 10)
    frame = pd.DataFrame({"year": range(1990, 2000), "value": value, "se": 0.2 * value})
    with pytest.warns(AssessmentWarning, match="rise and fall with the index"):
        np.testing.assert_array_equal(read_index(frame)["se"], frame["se"])


def test_the_south_east_is_not_a_standard_error(read):
    assert read("year,NW,SE\n1990,1,0.5\n")["index"].tolist() == ["NW", "SE"]
    frame = read("year,US,EU_SE\n1990,1,2\n", "year,EU_SE,US\n1990,0.2,0.1\n")
    assert frame["se"].tolist() == [0.1, 0.2]


def test_selecting_spares_the_others_from_checks(read):
    assert read(WIDE.replace("1.2", "0"), SE, indices=["japan"]).to_numpy().tolist() == TIDY[2:]
    with pytest.raises(InputError, match="Did you mean 'Japan'"):
        read(WIDE, indices="Japn")


def test_several_sources_and_a_fit(write):
    class Fit:
        def to_index(self):
            return pd.DataFrame({"year": [1991], "index": "sets", "value": 2.0, "se": 0.5})

    sources = [write(WIDE), Fit(), write("year,value\n1990,7\n", "survey.csv")]
    frame = read_index(sources, se=[write(SE, "se.csv"), None, 0.25])
    assert frame.to_numpy().tolist() == [*TIDY, [1991, "sets", 2, 0.5], [1990, "survey", 7, 0.25]]
    with pytest.raises(InputError, match="`index` has 3 tables but `se` has 1"):
        read_index(sources, se=write(SE, "se.csv"))
    with pytest.raises(InputError, match=r"the index 'sets' is in .* Rename or remove one"):
        read_index([Fit(), Fit()])
