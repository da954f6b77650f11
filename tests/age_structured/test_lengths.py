"""Reading tables of lengths."""

import io

import pandas as pd
import pytest

from bayes_shark.errors import AssessmentWarning, InputError
from bayes_shark.inputs.lengths import read_lengths
from bayes_shark.inputs.sampled_reader import read_sampled_stock

WIDE = """year,fleet,sex,100,110,120,130
2001,LL,F,1,2,0,1
2001,LL,M,0,1,0,
2002,LL,male,2,0,0,1
2002,NET,pooled,1,1,0,0
"""
LONG = """year,fleet,sex,length,count
2001,LL,female,100,1
2001,LL,female,110,2
2001,LL,female,130,1
2001,LL,male,110,1
2002,LL,male,100,2
2002,LL,male,130,1
2002,NET,pooled,100,1
2002,NET,pooled,110,1
"""


def table(text):
    return pd.read_csv(io.StringIO(text))


def test_wide_long_and_one_row_a_fish_agree(tmp_path):
    (path := tmp_path / "lengths.csv").write_text(WIDE)
    lengths = read_lengths(path)
    assert lengths.bins.tolist() == [100, 110, 120, 130]
    assert lengths.samples["sexes"].tolist() == ["both", "male", "pooled"]
    assert lengths.samples["sample_size"].tolist() == [5, 3, 2]
    assert lengths.counts[:2].tolist() == [[[1, 2, 0, 1], [0, 1, 0, 0]], [[2, 0, 0, 1], [0] * 4]]
    long = table(LONG)
    assert read_lengths(long) == lengths
    fish = long.loc[long.index.repeat(long["count"])].drop(columns="count").reset_index(drop=True)
    fish["length"] += 3.7
    assert read_lengths(fish, bins=[100, 110, 120, 130]) == lengths


def test_the_end_bins_take_the_tails():
    assert read_lengths(table(LONG), bins=[105, 120]).counts[0].tolist() == [[3, 1], [1, 0]]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("year,fleet,100,110\n2001,LL,0.4,0.6", "Add a column 'sample_size'"),
        (
            "year,fleet,sex,sample_size,100,110\n2001,LL,f,9,0.4,0.6\n2001,LL,m,9,0.5,0.5",
            "loses the sex ratio",
        ),
        ("year,fleet,sex,sample_size,100,110\n2001,LL,f,9,4,5\n2001,LL,m,2,1,1", "whole sample"),
        ("year,fleet,sex,100,110\n2001,LL,1,4,5", "not female, male or pooled"),
        ("year,fleet,100,110\n2001,LL,-4,5", "is negative"),
        ("year,fleet,100,110\n2001,LL,4,5\n2001,LL,4,5", "repeats a year"),
        ("year,fleet,100,total\n2001,LL,4,4", "'total' cannot be a length bin"),
        ("year,fleet,length,fish\n2001,LL,100,4\n2001,LL,110,2", "no column 'count'"),
        ("year,fleet,length\n2001,LL,100\n2001,LL,103\n2001,LL,110.1", "Give `bins`"),
        ("year,fleet,100,110\n2001,LL,0,0", "holds no fish"),
    ],
)
def test_a_doubtful_table_is_refused(text, said):
    with pytest.raises(InputError, match=said):
        read_lengths(table(text))


def test_an_empty_sample_is_left_out_aloud():
    with pytest.warns(AssessmentWarning, match="'LL in 2002' hold no fish"):
        assert len(read_lengths(table("year,fleet,100,110\n2001,LL,4,5\n2002,LL,0,0"))) == 1


def test_lengths_must_belong_to_the_stock():
    catch = table("year,LL,NETS\n2000,1,1\n2001,1,1")
    with pytest.raises(InputError, match=r"(?s)Did you mean 'NETS'.*lengths for 2002"):
        read_sampled_stock(catch, lengths=table(WIDE))


def test_a_peel_cuts_the_lengths_too():
    stock = read_sampled_stock(
        table("year,LL,NET\n2000,1,1\n2001,1,1\n2002,1,1"), lengths=table(WIDE)
    )
    assert [len(stock.through(year).lengths or ()) for year in (2002, 2001, 2000)] == [3, 1, 0]


def test_the_bins_of_a_wide_table_can_be_joined_but_not_split():
    assert read_lengths(table(WIDE), bins=[100, 120]).counts[0].tolist() == [[3, 1], [1, 0]]
    for bins in ([100, 115, 130], [100, 120, 140], [90, 100, 110]):
        with pytest.raises(InputError, match="would split"):
            read_lengths(table(WIDE), bins=bins)


def test_headings_may_have_a_decimal_comma(tmp_path):
    (path := tmp_path / "lengths.csv").write_text("year;fleet;50;52,5\n2001;LL;1,5;4\n")
    lengths = read_lengths(path)
    assert (lengths.bins.tolist(), lengths.counts[0, 0].tolist()) == ([50, 52.5], [1.5, 4])
