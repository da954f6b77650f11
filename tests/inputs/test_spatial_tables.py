"""The tidy tables of a spatial assessment."""

import pickle

import numpy as np
import pandas as pd
import pytest

import bayes_shark as bs
from bayes_shark.inference.packing import pack, unpack
from bayes_shark.inputs.csv_out import to_csv_text
from bayes_shark.inputs.spatial_stock import SpatialStock

TABLES = {
    "fleets": "fleet,region,unit\nline,W,numbers\nnet,E,t\nghost,S,numbers\n",
    "regions": "region,area\nW,1\nE,2.5\nS,1\n",
    "neighbours": "region,neighbour\nS,E\nW,E\nE,W\n",
    "catch": "year,quarter,fleet,catch,effort\n2001,3,net,7.5,\n2000,1,line,10,100\n"
    "2000,2,line,20,150\n2001,3,line,0,30\n2001,1,ghost,,40\n2001,2,line,0,0\n",
    "lengths": "year,quarter,fleet,100,110,120\n2001,3,net,1,2,3\n2000,1,line,4,0,4\n",
    "weights": "year,month,fleet,weight,count\n2000,5,line,10,3\n2000,6,line,30,1\n"
    "2000,5,line,20,2\n",
    "releases": "group,region,year,quarter,length,released\na,W,2000,1,105,40.5\n"
    "a,W,2000,1,115,9\nb,E,2001,2,105,30\n",
    "recaptures": "group,length,fleet,year,quarter,recaptured\na,105,line,2000,2,2\n"
    "a,105,line,2000,2,1\nb,105,net,2001,3,4\na,115,net,2001,3,1\n",
}


@pytest.fixture
def read(tmp_path):
    def reader(change=None, **given):
        texts = TABLES | (change or {})
        for name, text in texts.items():
            (tmp_path / f"{name}.csv").write_text(text or "", encoding="utf-8")
        files = {name: tmp_path / f"{name}.csv" for name, text in texts.items() if text}
        return bs.read_spatial_stock(**files, **given)

    return reader


def test_the_tables_are_understood(read):
    data = read()
    assert (data.seasons, data.periods, data.regions) == (4, 8, ("W", "E", "S"))
    assert data.routes.tolist() == [[0, 1], [1, 0], [1, 2], [2, 1]]
    assert data.in_weight.tolist() == [False, True, False]
    catch = data.catch
    assert data.period_of(catch).tolist() == [0, 1, 6, 6, 4]
    assert data.region_of(catch).tolist() == [0, 0, 0, 1, 2]
    assert catch["month"].tolist() == [2, 5, 8, 8, 2]
    np.testing.assert_array_equal(catch["catch"], [10, 20, 0, 7.5, np.nan])
    np.testing.assert_array_equal(catch["effort"], [100, 150, 30, np.nan, 40])
    assert data.record_of(data.lengths.samples).tolist() == [0, 3]
    assert data.lengths.counts.tolist() == [[4, 0, 4], [1, 2, 3]]
    assert data.lengths.midpoints.tolist() == [105, 115, 125]
    assert data.weights.counts.tolist() == [[3, 2, 1]]
    assert data.recaptures["recaptured"].tolist() == [3, 1, 4]
    assert data.group_of(data.recaptures).tolist() == [0, 0, 1]


def test_stored_written_and_pickled_data_come_back_equal(read):
    for data in (read(), read().through(2000).without("tags").without("weights")):
        stored = unpack(*pack({"data": data.to_tables()}))["data"]
        assert SpatialStock.from_tables(stored) == data
        assert pickle.loads(pickle.dumps(data)) == data
    texts = {name: to_csv_text(frame) for name, frame in read().to_files().items()}
    assert read(texts, **read().calendar) == read() != read().without("tags")


def test_a_peel_cuts_every_table_and_keeps_the_fleets(read):
    peel = read().through(2000)
    assert (peel.periods, len(peel.catch), len(peel.lengths), len(peel.fleets)) == (4, 2, 1, 3)
    assert set(peel.releases["group"]) == {"a"}
    assert peel.recaptures["recaptured"].tolist() == [3]


def test_tables_as_people_save_them_read_like_clean_ones(read):
    messy = {
        "catch": "\ufeffYear;Qtr;Fishery;Catch (t or no.);Effort\r\n2001;Q3;NET;7,5;NA\r\n"
        "2000;Q1;Line ;10;100\r\n2000;Q2;line;20;150\r\n2001;Q3;line;0;30\r\n2001;Q1;ghost;;40\r\n",
        "recaptures": "release_region,release_year,release_quarter,release_length,fleet,year,month,"
        "tag\nW,2000,1,105,line,2000,4,x1\nW,2000,1,105,line,2000,5,x2\n"
        "W,2000,1,105,line,2000,6,x3\nW,2000,1,115,net,2001,7,x4\n"
        + "".join(f"E,2001,2,105,net,2001,9,y{i}\n" for i in range(4)),
    }
    assert read(messy) == read()


def test_one_region_and_one_season_need_no_columns_for_them(read):
    tables = dict.fromkeys(TABLES) | {"fleets": "fleet,unit\nline,numbers\n"}
    data = read(tables | {"catch": "year,fleet,catch,effort\n2000,line,5,1\n2002,line,6,2\n"})
    assert (data.seasons, data.periods, data.routes.shape, data.has_tags) == (1, 3, (0, 2), False)


@pytest.mark.parametrize(
    ("name", "old", "new", "said"),
    [
        ("catch", "2000,2,line", "2000,1,line", r"catch.csv, line 4.*earlier row"),
        ("catch", "2000,2,line", "2000,5,line", r"line 4, column 'quarter': '5' is not a season"),
        ("catch", "2000,2,line", "2000,2,lien", r"line 4.*unknown fleet 'lien'. Did you mean"),
        ("catch", "20,150", "20,0", r"line 4.*cannot have taken a catch"),
        ("catch", "20,150", "-1,-1", r"2 faults"),
        ("catch", ",,40", ",,", r"line 6.*neither catch nor effort"),
        ("fleets", "net,E,t", "net,E,kg", r"fleets.csv, line 3.*not a unit"),
        ("fleets", "net,E", "net,N", r"line 3.*unknown region 'N'"),
        ("neighbours", "S,E", "S,S", r"line 2.*own neighbour"),
        ("lengths", "2001,3,net", "2001,2,net", r"lengths.csv, line 2.*no catch or effort"),
        ("lengths", "1,2,3", "0.2,0.3,0.5", r"line 2.*proportions"),
        ("releases", "a,W,2000,1,115", "a,E,2000,1,115", r"line 3.*its own group"),
        ("releases", "b,E,2001", "b,E,2002", r"line 4.*outside the years"),
        ("recaptures", "b,105,net,2001,3", "b,105,line,2000,1", r"line 4.*before the release"),
        ("recaptures", "3,4", "3,31", r"31 tags of group 'b'.*only 30"),
    ],
)
def test_a_fault_names_its_file_and_line(read, name, old, new, said):
    with pytest.raises(bs.InputError, match=said):
        read({name: TABLES[name].replace(old, new)})


def test_what_cannot_be_told_is_asked_for(read):
    with pytest.raises(bs.InputError, match="Give `neighbours`"):
        read({"neighbours": None})
    with pytest.raises(bs.InputError, match="Set `seasons`"):
        read({"catch": TABLES["catch"].replace("quarter", "month")})
    with pytest.warns(bs.AssessmentWarning, match="'depth' are not used"):
        read({"regions": "region,area,depth\nW,1,5\nE,2,5\nS,1,5\n"})


def test_a_unit_in_the_catch_s_heading_must_be_the_fleets():
    fleets = pd.DataFrame({"fleet": ["net"], "unit": "weight"})
    catch = pd.DataFrame({"year": [2001, 2002], "fleet": "net", "effort": 1})
    bs.read_spatial_stock(catch.assign(**{"catch (t)": 5}), fleets)
    with pytest.raises(bs.InputError, match="not that of every fleet"):
        bs.read_spatial_stock(catch.assign(**{"catch (kg)": 5}), fleets)
