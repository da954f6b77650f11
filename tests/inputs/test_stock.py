import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from bayes_shark.errors import InputError
from bayes_shark.inputs.csv_out import to_csv_text
from bayes_shark.inputs.stock import Stock, read_stock

DATA = Path(__file__).parents[2] / "data"
CATCH = pd.DataFrame({"year": [1990, 1991, 1992], "z": [1, 2, 3], "=a": [4, 5, 6.1]})
INDEX = pd.DataFrame({"year": [1989, 1991, 1992], "late": [None, None, 3], "early": [1, 2, None]})


@pytest.fixture
def stock():
    return read_stock(CATCH, INDEX, se=0.2, first_year=1988, unit="t")


def test_what_a_stock_holds(stock):
    assert repr(stock) == "<Stock 1988-1992: catch in t from 1990 of 2 fleets, 2 indices>"
    assert (stock.fleets, stock.indices) == (("z", "=a"), ("late", "early"))
    assert stock.catch_matrix().tolist() == [[1, 4], [2, 5], [3, 6.1]]
    assert stock.index["year"].tolist() == [1992, 1989, 1991]
    assert read_stock(CATCH).index.dtypes.equals(stock.index.dtypes)


def test_a_stock_cannot_be_changed(stock):
    before = pickle.loads(pickle.dumps(stock))
    for frame in (stock.catch, stock.index, stock.to_tables()["catch"]):
        frame.loc[0, "value"] = 99
    stock.catch_matrix()[:] = 99
    stock.years[:] = 0
    with pytest.raises(AttributeError):
        stock.unit = "kg"
    with pytest.raises(AttributeError):
        del stock.unit
    assert stock == before
    assert hash(stock) == hash(before)
    assert stock != read_stock(CATCH, INDEX, se=0.3, first_year=1988, unit="t")
    assert stock != read_stock(CATCH, INDEX, se=0.2, first_year=1987, unit="t")


def test_derived_stocks(stock):
    early = stock.through(1991)
    assert early == read_stock(CATCH[:2], INDEX[["year", "early"]], 0.2, first_year=1988, unit="t")
    assert stock.without_index("late").index.equals(early.index)
    simulated = stock.with_index_values([7, 8, 9]).with_index_values([4, 5, 6])
    assert simulated.index.equals(stock.index.assign(value=[4.0, 5.0, 6.0]))
    assert simulated.notes == ("The index values are simulated.",)
    for change, message in [
        (lambda: stock.through(1989), "no catch through 1989"),
        (lambda: stock.without_index("lat"), "Did you mean 'late'"),
        (lambda: stock.with_index_values([1, 2]), "Give 3 values"),
        (lambda: stock.with_index_values([1, np.nan, 2]), "'early' in 1989 is not above zero"),
    ]:
        with pytest.raises(InputError, match=message):
            change()


def test_tables_round_trip(stock):
    for original in (stock, stock.with_index_values([1 / 3, 2, 3]), read_stock(CATCH)):
        assert Stock.from_tables(original.to_tables()) == original
    tables = stock.to_tables()
    with pytest.raises(InputError, match="each fleet once in each year"):
        Stock.from_tables(tables | {"catch": tables["catch"][1:]})
    with pytest.raises(InputError, match="lacks 'stock'"):
        Stock.from_tables({})


def test_tidy_output_reads_back(write):
    stock = read_stock(CATCH, INDEX, first_year=1989)
    catch, index = write(to_csv_text(stock.catch)), write(to_csv_text(stock.index), "index.csv")
    assert read_stock(catch, index, first_year=1989) == stock


def test_an_index_outside_the_catch_years():
    with pytest.raises(InputError, match=r"row 0, column 'early'.*1990-1992.*`first_year` to 1989"):
        read_stock(CATCH, INDEX)
    with pytest.raises(InputError, match="'late' has values in 1992, outside"):
        read_stock(CATCH[:2], INDEX, first_year=1989)


def test_faults_of_all_tables_come_at_once():
    with pytest.raises(InputError) as error:
        read_stock(CATCH.assign(z=[1, -2, "x"]), INDEX.assign(late=[None, None, 0]))
    assert len(error.value.faults) == 3


def test_bundled_data():
    catch, index = DATA / "north_pacific_2022_catch.csv", DATA / "north_pacific_2022_indices.csv"
    stock = read_stock(catch, index, indices=["JPN_EARLY", "JPN_LATE"])
    np.testing.assert_array_equal(stock.catch_matrix(), pd.read_csv(catch, index_col=0))
    assert stock.indices == ("JPN_EARLY", "JPN_LATE")
    assert stock.index.iloc[0].tolist() == [1976, "JPN_EARLY", 1.35, 0.02]


@pytest.mark.parametrize(
    ("name", "notes"),
    [
        ("atlantic_bigeye", ["paired in order"]),
        # Its SEs for four indices are close to a fixed share of the index.
        ("atlantic_blue_marlin", ["rise and fall"] * 4),
        ("indian_ocean_blue_shark", []),
        ("north_atlantic_blue_shark", []),
        ("north_pacific_blue_shark", []),
        ("south_atlantic_blue_shark", []),
        ("south_atlantic_swordfish", []),
    ],
)
def test_jabba_tables_agree_with_pandas(shared_data, name, notes):
    paths = [shared_data / "stocks" / name / f"{table}.csv" for table in ("catch", "cpue", "se")]
    with warnings.catch_warnings(record=True, action="always") as caught:
        stock = read_stock(*paths)
    assert tuple(str(warning.message) for warning in caught) == stock.notes
    assert all(part in note for part, note in zip(notes, stock.notes, strict=True))

    catch, cpue, se = (pd.read_csv(p, index_col=0) for p in paths)
    np.testing.assert_array_equal(stock.years, catch.index)
    np.testing.assert_array_equal(stock.catch_matrix(), catch)
    assert stock.indices == tuple(cpue)
    for column, expected in (("value", cpue), ("se", se)):
        wide = stock.index.pivot(index="year", columns="index", values=column)
        np.testing.assert_array_equal(wide.reindex(index=cpue.index, columns=list(cpue)), expected)
