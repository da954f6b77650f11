"""Numbers and dates in cells, and CSV written and read back."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bayes_shark.errors import InputError
from bayes_shark.inputs.csv_out import to_csv_text
from bayes_shark.inputs.table import read_table


def column_of(*cells):
    return read_table(pd.DataFrame({"a": cells, "n": 1}))


@pytest.mark.parametrize(
    ("text", "decimal", "expected"),
    [
        ("n,a\n1,1.234\n2,5\n", None, [1.234, 5]),
        ("n;a\n1;1.234\n2;0.5\n", None, [1.234, 0.5]),
        ("n;a\n1;1.234\n2;0,5\n", None, [1234, 0.5]),
        ("n;a\n1;1,234\n2;0,500\n", None, [1.234, 0.5]),
        ("n;a\n1;1.234\n2;1.234.567\n", None, [1234, 1234567]),
        ("n;a\n0,5;1.234\n2;5\n", None, [1234, 5]),
        ('n,a\n0.5,"1,234"\n2,5\n', None, [1234, 5]),
        ('n,a\n1,"1,234"\n2,"12,34,567"\n', None, [1234, 1234567]),
        ("n;a\n1;1,234\n2;5\n", ",", [1.234, 5]),
        ("n;a\n1;1,234\n2;5\n", ".", [1234, 5]),
        ("n,a\n1,1.234\n2,5\n", ",", [1234, 5]),
        ("n;a\n0.5;1,234\n2;−2,5\n", None, [1.234, -2.5]),
    ],
)
def test_the_decimal_mark_is_settled_by_evidence(write, text, decimal, expected):
    assert read_table(write(text), decimal=decimal).numbers("a").tolist() == expected


@pytest.mark.parametrize(
    "text",
    [
        "n;a\n1;1.234\n2;5\n",
        "n\ta\n1\t1,234\n2\t5\n",
        'n,a\n1,"1,234"\n2,5\n',
        "n;a;b\n0.5;1.234;0,5\n",
        "n;a\nsee 2;1.234\n2,5;7\nnot known;8\n",
    ],
)
def test_an_ambiguous_number_is_an_error(write, text):
    with pytest.raises(InputError, match=r"line 2, column 'a': '1.234' is ambiguous.*`decimal`"):
        read_table(write(text)).numbers("a")


def test_a_column_of_ambiguous_numbers_is_one_fault(write):
    with pytest.raises(InputError) as error:
        read_table(write('n,a\n1,5\n2,"1,234"\n3,"2,345"\n')).numbers("a")
    assert str(error.value).count("is ambiguous") == 1 and "line 3" in str(error.value)


def test_evidence_outside_the_rows_taken_still_counts(write):
    table = read_table(write("n;a\n1;1.234\n2;0,5\n"))
    assert table.take(np.array([0])).numbers("a").tolist() == [1234]


def test_two_decimal_marks_in_a_column_are_an_error():
    with pytest.raises(InputError, match="'3,5' does not fit the decimal mark"):
        column_of("1.5", "2.5", "3,5").numbers("a")


@pytest.mark.parametrize(
    "cell", ["inf", "1e999", "1_000", "0x10", "12 t", "<5", "1 2", "1,23,4", "5%", "#DIV/0!", True]
)
def test_what_is_not_a_number(cell):
    with pytest.raises(InputError, match="is not a number"):
        column_of(cell).numbers("a", optional=True)


def test_whole_numbers_years_and_percentages():
    assert column_of("3.0", "1e3").integers("a").tolist() == [3, 1000]
    assert column_of("20 %", "0.3").numbers("a", percent=True).tolist() == [0.2, 0.3]
    for cell, message in [("2.5", "not a whole number"), ("1e30", "too large"), ("", "needed")]:
        with pytest.raises(InputError, match=message):
            column_of(cell).integers("a")
    for cell in ["1990.5", "1990/91", "19900", "", "inf"]:
        with pytest.raises(InputError, match="is not a year"):
            column_of(cell).years("a")


@given(st.lists(st.integers(-(10**11), 10**11), min_size=1), st.sampled_from([",.", ".,", " ,"]))
def test_grouped_numbers_read_back(cents, marks):
    cells = [f"{value / 100:,.2f}".translate(str.maketrans(",.", marks)) for value in cents]
    assert column_of(*cells).numbers("a").tolist() == [value / 100 for value in cents]


@pytest.mark.parametrize(
    "cell",
    [
        "2003-02-01",
        "2003/2/1",
        "20030201",
        "2003-02-01T23:30:00-05:00",
        "1 Feb 2003",
        "01-FEB-2003 3:05 PM",
        "01FEB2003",
        "February 1st, 2003",
        "Sat, 1 Feb 2003",
        "1 de febrero de 2003",
        "1er février 2003",
        "2003年2月1日",
        "37653",
        pd.Timestamp("2003-02-01 10:00"),
    ],
)
def test_dates(cell):
    assert str(column_of(cell).dates("a")[0]) == "2003-02-01"


def test_day_and_month_order():
    def first(*cells, **options):
        return str(column_of(*cells).dates("a", **options)[0])

    assert first("01/02/2003", "13/02/2003") == first("1.2.2003", day_first=True) == "2003-02-01"
    assert first("01/02/2003", "02/13/2003") == first("1/2/2003", day_first=False) == "2003-01-02"
    assert first("02/02/2003") == "2003-02-02"
    assert first("NA", "2003-02-01", optional=True) == "NaT"
    with pytest.raises(InputError, match="may have the day or the month first"):
        first("01/02/2003", "2003-02-13")
    with pytest.raises(InputError, match="Use one order throughout"):
        first("13/02/2003", "02/13/2003")
    for cell in ["31/02/2003", "2003", "Feb 2003", "1 jui 2003"]:
        with pytest.raises(InputError, match="is not a date"):
            first(cell)


def test_two_digit_years_are_past_and_noted():
    table = column_of("13-Mar-98", "13-Mar-05")
    assert table.dates("a").astype(str).tolist() == ["1998-03-13", "2005-03-13"]
    assert "two-digit years" in table.notes[0]


NAMES = ["=1+1", "+US", "-LL", "@SUM(A1)", "'=x", "'tis", 'say "hi", twice', "a;=b", "-5"]


def test_formulas_stay_text_and_numbers_stay_numbers():
    frame = pd.DataFrame({"=name": [" =1", "\t1", "-LL"], "x": [-1.5, np.nan, -2e-9], "n": -3})
    assert list(csv.reader(io.StringIO(to_csv_text(frame)))) == [
        ["'=name", "x", "n"],
        ["' =1", "-1.5", "-3"],
        ["'\t1", "", "-3"],
        ["'-LL", "-2e-09", "-3"],
    ]
    assert to_csv_text(pd.DataFrame({"a": ["x;=1", -4, None]})) == 'a\n"x;=1"\n-4\n""\n'


def test_names_and_numbers_read_back_exactly(write):
    values = np.random.default_rng(1).normal(size=len(NAMES)) * 10.0 ** np.arange(-12, 15, 3)
    table = read_table(write(to_csv_text(pd.DataFrame({"name": NAMES, "x": values}))))
    assert table.text("name").tolist() == NAMES
    np.testing.assert_array_equal(table.numbers("x"), values)
    wide = pd.DataFrame([values], columns=NAMES, index=pd.Index([1990], name="year"))
    assert read_table(write(to_csv_text(wide))).columns == ("year", *NAMES)
