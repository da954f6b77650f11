"""Reading Stock Synthesis data files. The two files written here are made up."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bayes_shark.errors import AssessmentWarning, InputError
from bayes_shark.inputs.sampled_reader import read_sampled_stock
from bayes_shark.inputs.sampled_stock import SampledStock
from bayes_shark.inputs.stock_synthesis import read_stock_synthesis

NEW = """#V3.30 made up
2001 2003 1 12 # years, seasons, months
2 1 # subseasons, spawning month
2 3 1 3 # sexes, ages, areas, fleets
1 -1 1 1 0 LL
1 1 1 2 0 NET
3 1 1 1 0 SURVEY
-999 1 1 50 0.01
2001 1 1 100 0.01
2002 1 1 60 0.01
2002 1 1 50 0.01
2003 1 2 7 0.01
-9999 0 0 0 0
1 1 0 0 # index kinds
2 1 0 0
3 0 8 0
2001 7 1 1.5 0.2
2002 4 3 20 0.3
2003 4 3 18 0.3
-9999 1 1 1 1
0 # discards
0 # mean size
2 10 40 100 # population bins
1 # lengths
-1 0.0001 0 0 0 0 1 # LL
-1 0.0001 0 0 0 0 1
-1 0.0001 0 0 0 0 1
3 50 70 90
2001 7 1 3 0 30 1 2 3 4 5 0
2002 10 2 0 0 20 2 3 4 0 0 0
2003 4 3 2 2 10 9 9 9 0 1 3
-9999 0 0 0 0 0 0 0 0 0 0 0
0 # ages
0 # size at age
0 # environment
0 # size frequencies
0 # tags
0 # morphs
0 # priors
999
"""
OLD = """2001 2003 1 12 1 2 1 1
LL%NET%SURVEY
-1 0.75 0.25
1 1 1
1 2
0.01 0.01
2 3
50 0
3
100 0 2001 1
110 0 2002 1
0 7 2003 1
3
1 1 0
2 1 0
3 0 8
2001 1 1 1.5 0.2
2002 1 3 20 0.3
2003 1 3 18 0.3
0 0 # discards
0 30 # mean weight
3 7 40 50 60 70 80 90 100
-1 0.0001 0
3 50 70 90
3
2001 1 1 3 0 30 1 2 3 4 5 0
2002 1 2 0 0 20 2 3 4 2 3 4
2003 1 3 2 2 10 9 9 9 0 1 3
0 0 0 1 0 # ages
0 0 0 0 0 0
999
"""


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    def from_text(text, **arguments):
        path = tmp_path_factory.getbasetemp() / "data.ss"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_stock_synthesis(path, **arguments)

    return from_text


def changed(text, old, new):
    assert old in text
    return text.replace(old, new, 1)


def test_what_a_file_holds(read):
    stock = read(NEW)
    assert stock.fleets == ("LL", "NET")
    assert stock.catch_matrix().tolist() == [[100, 0], [110, 0], [0, 7]]
    assert stock.index.to_numpy().tolist() == [
        [2001, "LL", 1.5, 0.2],
        [2002, "SURVEY", 20, 0.3],
        [2003, "SURVEY", 18, 0.3],
    ]
    assert stock.series.to_numpy().tolist() == [
        ["LL", "catch", "weight", -1, 0, 50],
        ["NET", "catch", "numbers", -1, 0, 0],
        ["LL", "index", "weight", -1, 0, 0],
        ["SURVEY", "index", "numbers", 0.25, 8, 0],
    ]
    assert stock.population_bins == tuple(range(40, 101, 10))
    assert stock.lengths.samples.to_numpy().tolist() == [
        [2001, "LL", "both", 30, -1],
        [2002, "NET", "pooled", 20, 0.75],
        [2003, "SURVEY", "male", 10, 0.25],
    ]
    assert stock.lengths.counts.reshape(3, 6).tolist() == [
        [1, 2, 3, 4, 5, 0],
        [2, 3, 4, 0, 0, 0],
        [0, 1, 3, 0, 0, 0],
    ]
    assert SampledStock.from_tables(stock.to_tables()) == stock


def test_versions_line_endings_and_code_pages_make_no_difference(read):
    assert read(OLD) == read(NEW)
    assert read(("# Espa\xf1a\n" + OLD).replace("\n", "\r\n").encode("cp1252")) == read(NEW)
    assert read(NEW.encode("utf-8-sig")) == read(NEW)


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("2003 1 12", "2003 2 6 6", "2 seasons"),
        ("2003 1 12", "2003 1 3", "time step of 3 months"),
        ("2 1 # sub", "2 7 # sub", "spawning in month 7"),
        ("2 3 1 3", "2 3 2 3", "2 areas"),
        ("1 1 1 2 0 NET", "4 1 1 2 0 NET", "predator fleet 'NET'"),
        ("3 0 8 0", "3 31 0 0", "index of kind 31"),
        ("3 0 8 0", "3 0 -1 0", "normal errors for 'SURVEY'"),
        ("2003 4 3 18", "2003 9 3 18", "more than one time of year"),
        ("2003 4 3 18", "2003 -4 3 18", "super-period"),
        ("2003 1 2 7", "2003 1 3 7", "catch by the survey"),
        ("0 # environment", "1 2001 1 0.3 -9999 0 0", "environment"),
        ("0 # size freq", "2 # size freq", "size_frequencies"),
        ("0 # tags", "1 # tags", "tags"),
        ("1 # lengths", "2 # lengths", "by partition"),
        ("-1 0.0001 0 0 0 0 1 #", "-1 0.0001 0 0 3 0 1 #", "error type 3"),
        ("7 1 3 0 30", "7 1 3 5 30", "partition is not 0-2"),
        ("2001 1 1 100", "2001 1 1 1OO", r"line 9: '1OO' stands where a catch should be"),
        ("2001 1 1 100", "2001 1 1 -100", "line 9: the catch -100 is negative"),
        ("2001 1 1 100", "2001 1 9 100", "line 9: there is no year 2001 of fleet 9"),
        ("0 # priors\n999", "0", "ends before the closing 999"),
    ],
)
def test_what_is_not_modelled_or_not_sound_is_named(read, old, new, named):
    with pytest.raises(InputError, match=named):
        read(changed(NEW, old, new))


def test_whatever_is_left_out_is_said(read):
    text = changed(changed(NEW, "0 # tags", "1"), "2001 7 1 1.5", "2001 7 -1 1.5")
    with pytest.warns(AssessmentWarning) as said:
        stock = read(changed(text, "2002 10 2", "2004 10 2"), ignore=["tags", "SURVEY"])
    assert (stock.indices, stock.lengths.fleets) == ((), ("LL",))
    assert "SURVEY" in stock.names
    for words in ("tags are left out", "switched off", "outside the file's years", "as asked"):
        assert any(words in str(item.message) for item in said)
    with pytest.raises(InputError, match="Did you mean 'tags'"):
        read(NEW, ignore=["tag"])


@given(
    st.sampled_from([NEW, OLD]),
    st.integers(0, 400),
    st.sampled_from(["", "-1", "0", "2.5", "1e30", "nan", "x", "4"]),
)
def test_a_damaged_file_is_read_or_refused_in_words(read, text, at, word):
    words = [item for line in text.splitlines() for item in line.partition("#")[0].split()]
    words[at % len(words)] = word
    with warnings.catch_warnings(action="ignore", category=AssessmentWarning):
        try:
            outcome = read(" ".join(words))
        except InputError as error:
            outcome = str(error)
    assert isinstance(outcome, SampledStock) or "data.ss" in outcome


def test_a_file_damaged_in_many_places_is_read_or_refused_in_words(read):
    rng, refused = np.random.default_rng(4), 0
    junk = ["-9999", "-999", "999", "-1", "0", "1", "2", "0.5", "1e308", "1e-320", "inf", "%", "#"]
    for text in [NEW, OLD] * 150:
        lines = [line.partition("#")[0].split() for line in text.splitlines()]
        for _ in range(rng.integers(1, 4)):
            line = lines[rng.integers(len(lines))]
            at, kind = rng.integers(len(line) + 1), rng.integers(6)
            if kind == 0:
                lines.insert(rng.integers(len(lines)), [*line])
            else:
                line[at : at + (kind > 1)] = [rng.choice(junk)] * int(kind != 2)
        with warnings.catch_warnings(action="ignore", category=AssessmentWarning):
            try:
                assert np.isfinite(read("\n".join(map(" ".join, lines))).catch_matrix()).all()
            except InputError:
                refused += 1
    assert 100 < refused < 300


def test_the_male_columns_of_a_pooled_sample_are_not_read(read):
    with pytest.warns(AssessmentWarning, match="'NET' in 2002 have sex code 0"):
        stock = read(changed(NEW, "2 3 4 0 0 0", "2 3 4 50 0 0"))
    assert stock.lengths == read(NEW).lengths


def test_an_uncertain_equilibrium_catch_is_noted(read):
    with pytest.warns(AssessmentWarning, match="equilibrium catch of 'LL'.*give initial_f"):
        read(changed(NEW, "50 0.01", "50 0.3"))


@pytest.mark.parametrize("ignore", [None, 3, [1]])
def test_ignore_takes_names(read, ignore):
    with pytest.raises(InputError, match="ignore"):
        read(NEW, ignore=ignore)


def test_a_file_holds_all_the_data():
    with pytest.raises(InputError, match="Remove 'catch'"):
        read_sampled_stock("catch.csv", stock_synthesis="data.ss")


def test_a_real_file_and_stock_synthesis_own_copy_of_it(shared_data):
    folder = shared_data / "ss3_blue_shark_2015"
    with pytest.warns(AssessmentWarning, match="lengths of 'F2' in 2014 are left out"):
        stock, copy = (read_stock_synthesis(folder / name) for name in ("Data.SS", "data.ss_new"))
    assert (len(stock.fleets), len(stock.indices), len(stock.index), len(stock.lengths)) == (
        9,
        10,
        201,
        72,
    )
    np.testing.assert_allclose(stock.catch_matrix(), copy.catch_matrix())
    np.testing.assert_allclose(stock.index["value"], copy.index["value"], rtol=1e-5)
    np.testing.assert_allclose(stock.lengths.proportions, copy.lengths.proportions, atol=1e-6)


def test_a_real_file_with_ages(shared_data):
    path = shared_data / "ss3_simple" / "data.ss"
    with pytest.warns(AssessmentWarning):
        whole, stock = (
            read_stock_synthesis(path, ignore=kinds)
            for kinds in ([], ["age_compositions", "mean_size_at_age"])
        )
    assert (whole.ages.counts.shape, len(whole.measured("size_at_age"))) == ((16, 2, 15), 120)
    assert [*stock.sampled()] == ["lengths"]
    assert (stock.fleets, stock.indices) == (("FISHERY",), ("SURVEY1", "SURVEY2"))
    assert stock.lengths.counts.shape == (16, 2, 25)
    assert stock.lengths.counts[0].sum() == stock.lengths.samples["sample_size"][0]


def test_discards_and_mean_sizes_are_read(read):
    text = changed(NEW, "0 # discards", "1 1 1 0 2001 7 1 5 0.2 -9999 0 0 0 0")
    stock = read(changed(text, "0 # mean size", "1 30\n2001 7 1 1 2 9 0.1\n-9999 0 0 0 0 0 0"))
    assert stock.measured("discards").to_numpy().tolist() == [
        [2001, "LL", "weight", 5, 1, 0, "normal"]
    ]
    sizes = stock.measured("mean_sizes").to_numpy().tolist()
    assert sizes == [[2001, "LL", "discarded", -1, "weight", 9, 0.9, 30]]
