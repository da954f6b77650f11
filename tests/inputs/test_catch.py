import pandas as pd
import pytest

from bayes_shark.errors import AssessmentWarning, InputError
from bayes_shark.inputs import limits
from bayes_shark.inputs.stock import read_catch, read_stock

TIDY = [[1990, "US", 10], [1991, "US", 0], [1990, "Japan", 2.5], [1991, "Japan", 4]]


@pytest.mark.parametrize(
    "text",
    [
        "Year,US,Japan\n1991,0,4\n1990,10,2.5\n",
        "year,fleet,value\n1991,US,0\n1991,Japan,4\n1990,Japan,2.5\n1990,US,10\n",
        "Catch (t);Gear;Yr\n10;US;1990\n0;US;1991\n2,5;Japan;1990\n4;Japan;1991\n",
        "year,US,Japan,notes\n1990,10,2.5,\n1991,0,4,\n",
    ],
)
def test_wide_and_long_agree(write, text):
    catch = read_catch(write(text))
    assert list(catch) == ["year", "fleet", "value"]
    assert catch.to_numpy().tolist() == TIDY


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("year,US,Japan,Total\n1990,10,2.5,12.5\n1991,0,4,4\n", "'Total' is the sum"),
        ("year,Total landed,US,Japan\n1990,12.5,10,2.5\n1991,4,0,4\n", "'Total landed' is the sum"),
        ("year,US,Japan\n1990,10,2.5\n1991,0,4\nTOTAL,10,6.5\n", "line 4: the row 'TOTAL'"),
        ("year,US,Japan,notes\n1990,10,2.5,revised\n1991,0,4,\n", "not used: 'notes'"),
        (
            "year,fleet,value\n1990,US,10\n1991,us,0\n1990,Japan,2.5\n1991,Japan,4\n",
            "'us' was taken to be 'US'",
        ),
        (
            "year,fleet,value\n1990,US,10\n1991,US,0\n1990,Japan,2.5\n1991,Japan,4\n"
            "1990,All,12.5\n1991,All,4\n",
            "'All' is the sum",
        ),
    ],
)
def test_what_is_left_out_or_merged_is_said(write, text, note):
    with pytest.warns(AssessmentWarning, match=note):
        assert read_catch(write(text)).to_numpy().tolist() == TIDY


def test_totals(write):
    assert read_stock(write("year,Total\n1990,5\n")).fleets == ("Total",)
    with pytest.warns(AssessmentWarning, match="left out"):
        assert read_stock(write("year,a,b,Total\n1990,10,20,31\n")).fleets == ("a", "b")
    frame = pd.DataFrame({"year": range(1990, 1995), "a": [1, 5, 2, 8, 3], "b": 4})
    with pytest.raises(InputError, match="'Pacific' equals the sum of 'a', 'b'"):
        read_stock(frame.assign(Pacific=frame.a + frame.b))


def test_names_of_fleets(write):
    assert read_stock(write("year,value\n1990,5\n")).fleets == ("catch",)
    assert read_stock(write("year,fleet,catch\n1990,1,5\n1990,2,6\n")).fleets == ("1", "2")
    assert read_stock(write("year,region,t\n1990,NA,5\n1990,SA,6\n")).fleets == ("NA", "SA")
    assert read_stock(write("year,NW,SE\n1990,5,6\n")).fleets == ("NW", "SE")
    with pytest.warns(AssessmentWarning, match="'discards' counted as catch too"):
        read_stock(write("year,catch,discards\n1990,5,60\n"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,a\n1990,1\n1990,2\n", "line 3, column 'year': 1990 is a duplicate year, first .* 2"),
        ("year,fleet,value\n1990,a,1\n1990,a,2\n", "line 3.* duplicate year for 'a'"),
        ("year,a\n1990,1\n1993,2\n", "gap in the catch, with no row for 1991-1992"),
        ("year,a,b\n1990,1,1\n1991,,\n1992,1,1\n", "line 3, column 'a': the catch of 1991"),
        ("year,a\n1990,\n1991,2\n", "set `first_year` to 1990"),
        ("year,a\n1990,1\n1991,NA\n", "1991 is missing.*remove the row"),
        ("year,a\n1990,-999\n", "line 2, column 'a': '-999' is negative"),
        ("year,a\n1990,\n", "no catch in any year"),
        ("year,a,b,Total\n1990,10,20,45\n", "'Total' is 45 in 1990, but .* add up to 30"),
        ("year,a\n1990,1\n,1\n", "line 3, column 'year': an empty cell is not a year"),
        ("year,a,Year.1,b\n1990,1,1990,2\n", "'Year.1' seems to hold years"),
        ("X,year,a\n7,1990,1\n", "'X' seems to hold years or row numbers"),
        ("year,a,\n1990,1,2\n", "column 3 has no name"),
        ("fleet,1990,1991,1992\na,1,2,3\n", "years across the top"),
        ("yeer,a\n1990,1\n", "Did you mean 'yeer'"),
        ("year,boat,t\n1990,a,1\n1990,b,1\n1991,a,1\n", "'boat' holds text"),
    ],
)
@pytest.mark.parametrize("blank_catch", ["error", "zero"])
def test_faults(write, text, message, blank_catch):
    with pytest.raises(InputError, match=message):
        read_catch(write(text), blank_catch=blank_catch)


def test_blanks_before_a_fleet_began_are_zero(write):
    with pytest.warns(AssessmentWarning, match="'b' in 1990-1991, before its first record"):
        stock = read_stock(write("year,a,b\n1990,1,\n1991,2,-\n1992,3,4\n"))
    assert stock.catch_matrix().tolist() == [[1, 0], [2, 0], [3, 4]]


@pytest.mark.parametrize(
    "text",
    ["year,a,b\n1990,1,4\n1991,2,\n", "year,fleet,value\n1990,a,1\n1991,a,2\n1990,b,4\n"],
)
def test_later_blanks_need_the_option(write, text):
    with pytest.raises(InputError, match=r"'b' has no catch for 1991.*`blank_catch`"):
        read_stock(write(text))
    with pytest.warns(AssessmentWarning, match="'b' in 1991 was counted as zero"):
        stock = read_stock(write(text), blank_catch="zero")
    assert stock.catch_matrix().tolist() == [[1, 4], [2, 0]]
    with pytest.raises(InputError, match="Did you mean 'zero'"):
        read_stock(write(text), blank_catch="zeros")


def test_first_year(write):
    catch, index = write("year,a\n1989,\n1990,1\n1991,2\n"), write("year,i\n1988,3\n", "i.csv")
    stock = read_stock(catch, index, first_year=1987)
    assert stock.years.tolist() == [1987, 1988, 1989, 1990, 1991]
    assert stock.catch_years.tolist() == [1990, 1991]
    assert stock.index["year"].tolist() == [1988]
    for year, message in [(1991, "after the first catch"), (87, "limit"), ("1987", "whole year")]:
        with pytest.raises(InputError, match=message):
            read_stock(catch, first_year=year)


def test_too_many_series():
    frame = pd.DataFrame({"year": 1990, "fleet": range(limits.MAX_SERIES + 1), "value": 1})
    with pytest.raises(InputError, match="201 series, past the limit of 200"):
        read_catch(frame)
