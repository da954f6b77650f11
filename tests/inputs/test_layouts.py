"""Other programs' tables, several stocks in one table, and decimal times. Numbers are invented."""

import pandas as pd
import pytest

import bayes_shark as bs
from bayes_shark.errors import AssessmentWarning, InputError
from bayes_shark.inputs.csv_out import to_csv_text
from bayes_shark.inputs.stock import Stock, read_catch, read_index, read_stock

quietly = pytest.mark.filterwarnings("ignore::bayes_shark.errors.AssessmentWarning")

CMSY = """Stock,yr,ct,bt,F
other,2000,7,1,0.1
BSH,2000,100,NA,0.1
BSH,2001,110,900,0.2
BSH,2002,120,800,0.3
other,2001,8,2,0.1
"""
RAM = """stockid,stocklong,year,TBbest,TCbest,ERbest,BdivBmsypref,TB,SSB,R,TC,TL,F,TAC,survB,CPUE
other,Another,2000,50,7,0.1,1,50,20,9,7,6,0.1,9,1,NA
BSH,Blue shark,1999,5100,NA,NA,1.3,5100,2100,95,NA,NA,NA,NA,NA,NA
BSH,Blue shark,2000,5000,100,0.02,1.2,5000,2000,90,100,90,0.02,150,NA,NA
BSH,Blue shark,2001,4900,110,0.02,1.1,4900,1900,80,110,95,0.02,150,900,NA
BSH,Blue shark,2002,4800,120,0.03,1.0,4800,1800,70,120,99,0.03,150,800,NA
BSH,Blue shark,2003,4700,NA,NA,0.9,4700,1700,60,NA,NA,NA,150,NA,NA
"""
RAM_LONG = "assessid,stockid,tsid,tsyear,tsvalue\nX-1,other,TC-MT,2000,7\n" + "".join(
    f"X-2,BSH,{series},{2000 + at},{value}\n"
    for series, values in {
        "SSB-MT": [2000, 1900, 1800],
        "TL-MT": [90, 95, 99],
        "TC-MT": [100, 110, 120],
        "survB-index": ["NA", 900, 800],
    }.items()
    for at, value in enumerate(values)
)
SPICT = """timeC,obsC,timeI1,obsI1,stdevfacI1,timeI2,obsI2,timeE,obsE
2000,100,2001.25,900,1,2000,3,2000,5
2001,110,2002.75,800,2,NA,NA,2001,6
2002,120,NA,NA,NA,NA,NA,2002,7
NA,NA,NA,NA,NA,NA,NA,2003,8
"""
ICCAT = """Species,YearC,Stock,FlagName,GearGrp,CatchTypeCode,Qty_t
BSH,2000,ATN,Spain,LL,L,90
BSH,2000,ATN,Spain,LL,DD,4
BSH,2000,ATN,Japan,LL,L,6
BSH,2001,ATN,Spain,LL,L,100
BSH,2001,ATN,Japan,LL,L,10
BSH,2001,ATS,Japan,LL,L,500
SMA,2001,ATN,Japan,LL,L,70
"""


@pytest.mark.parametrize("text", [CMSY, RAM, RAM_LONG], ids=["CMSY", "RAM", "RAM long"])
@quietly
def test_one_stock_of_a_database(write, text):
    path = write(text)
    with pytest.raises(InputError, match=r"names 2 stocks.*'other', 'BSH'.*stock = \"other\""):
        read_stock(path, path)
    with pytest.raises(InputError, match=r"unknown stock 'BHS'. Did you mean 'BSH'"):
        read_stock(path, path, stock="BHS")
    stock = read_stock(path, path, stock="bsh")
    assert stock.catch[["year", "value"]].to_numpy().tolist() == [
        [2000, 100],
        [2001, 110],
        [2002, 120],
    ]
    assert stock.index[["year", "value"]].to_numpy().tolist() == [[2001, 900], [2002, 800]]
    assert any("rows in which" in note for note in stock.notes)


@quietly
def test_an_assessments_own_biomass_is_an_index_only_on_request(write):
    path = write(RAM.replace(",900,NA", ",NA,NA").replace(",800,NA", ",NA,NA"))
    with pytest.raises(InputError, match=r'no survey or CPUE.*index_columns = \["TBbest"]'):
        read_index(path, stock="BSH")
    assert read_index(path, stock="BSH", index_columns="TBbest")["value"].iloc[0] == 5100


@quietly
def test_spict(write):
    stock = read_stock(path := write(SPICT), path)
    assert stock.catch["value"].tolist() == [100, 110, 120]
    assert stock.index[["year", "value"]].to_numpy().tolist() == [
        [2001, 900],
        [2002, 800],
        [2000, 3],
    ]
    assert {k: list(v) for k, v in stock.index_timings().items()} == {"obsI1": [0.25, 0.75]}
    assert any("'stdevfacI1'" in note for note in stock.notes)


@quietly
def test_iccat_and_fao(write):
    path = write(ICCAT)
    with pytest.raises(InputError, match=r'stock = \["BSH", "ATN"]'):
        read_stock(path, stock="BSH")
    with pytest.raises(InputError, match=r'differ in .CatchTypeCode.*fleet_column = "FlagName"'):
        read_stock(path, stock=["BSH", "ATN"])
    chosen = {"stock": ["BSH", "ATN"], "fleet_column": "FlagName"}
    assert read_stock(path, **chosen).catch_matrix().tolist() == [[94, 6], [100, 10]]
    assert read_stock(path, **chosen, fleets="Japan").catch_matrix().tolist() == [[6], [10]]
    for old, new, message in [(",DD,", ",Total,", "added to its parts"), ("DD,4", "DD,", "short")]:
        with pytest.raises(InputError, match=message):
            read_stock(write(ICCAT.replace(old, new)), **chosen)
    fao = "COUNTRY.UN_CODE,SPECIES.ALPHA_3_CODE,AREA.CODE,MEASURE,PERIOD,VALUE,STATUS\n"
    fao += "724,BSH,27,Q_tlw,2000,90,A\n724,BSH,34,Q_tlw,2000,5,A\n724,SMA,27,Q_tlw,2000,7,A\n"
    read = read_catch(write(fao), stock="BSH", fleet_column="COUNTRY.UN_CODE")
    assert read.to_numpy().tolist() == [[2000, "724", 95]]


@quietly
def test_species_are_never_pooled_unasked(write):
    catch = write("year,species,fleet,catch\n2000,BSH,LL,5\n2000,SMA,GN,6\n")
    index = write("year,especie,cpue\n2000,Tintorera,2\n", "i.csv")
    lengths = write("year,species,fleet,50,60\n2000,BSH,LL,1,2\n2000,SMA,GN,3,4\n", "l.csv")
    with pytest.raises(InputError, match="names 2 stocks or species"):
        read_stock(catch)
    with pytest.raises(InputError, match="list both names"):
        read_stock(catch, index, stock="BSH")
    stock = bs.read_sampled_stock(catch, index, lengths=lengths, stock=["BSH", "Tintorera"])
    assert (stock.fleets, stock.indices, len(stock.lengths)) == (("LL",), ("cpue",), 1)
    assert read_stock(catch, stock=["BSH", "SMA"]).fleets == ("LL", "GN")
    assert read_stock(write("year,BSH,SMA\n2000,5,6\n"), stock="SMA").fleets == ("SMA",)


def test_a_totals_row_is_no_stock_and_a_slip_in_a_label_is_noted(write):
    text = "species,year,catch\nBSH,2000,5\nBSH,2001,6\nTotal,,11\n"
    with pytest.warns(AssessmentWarning) as said:
        assert read_catch(write(text))["value"].tolist() == [5, 6]
    assert "the row 'Total' was left out" in str(said[0].message)
    with pytest.warns(AssessmentWarning) as said:
        read_catch(write(text.replace("BSH,2000", "BSH.,2000")), stock="BSH")
    assert "'BSH.' was taken for another stock" in str(said[0].message)


@pytest.mark.parametrize(
    "text",
    [
        "Time,Fleet_name,Obs,SE\n2000.62,survey,1.2,0.2\n2001.62,survey,1.1,0.2\n",
        "year;survey;survey_se\n2000,62;1,2;0,2\n2001,62;1,1;0,2\n",
        "timeI,obsI,se\n2000.62,1.2,0.2\n2001.62,1.1,0.2\n",
    ],
)
def test_the_fraction_of_a_time_is_the_timing(write, text):
    with pytest.warns(AssessmentWarning, match=r"when in the year .* \(0.62\)"):
        index = read_index(write(text))
    assert index.drop(columns="index").to_numpy().tolist() == [
        [2000, 1.2, 0.2, 0.62],
        [2001, 1.1, 0.2, 0.62],
    ]
    assert read_index(write(to_csv_text(index))).equals(index)


@quietly
def test_several_times_in_a_year(write):
    index = write("time,spring,autumn\n2000.25,1,\n2000.75,,2\n2001.25,3,\n")
    se = write("time,spring,autumn\n2000.25,0.1,\n2000.75,,0.2\n2001.25,0.3,\n", "se.csv")
    assert read_index(index, se).to_numpy().tolist() == [
        [2000, "spring", 1, 0.1, 0.25],
        [2001, "spring", 3, 0.3, 0.25],
        [2000, "autumn", 2, 0.2, 0.75],
    ]
    with pytest.raises(InputError, match=r"line 3.*second value in 2000"):
        read_index(write("time,a\n2000.25,1\n2000.75,2\n"))
    seasons = "timeC,obsC\n1999,9\n2000,1\n2000.5,2\n2001,3\n2001.5,4\n"
    assert read_catch(write(seasons))["value"].tolist() == [9, 3, 7]
    with pytest.raises(InputError, match="2 seasons in some years but fewer in 2002"):
        read_catch(write(seasons + "2002,5\n"))


@pytest.fixture
def timed():
    catch = pd.DataFrame({"year": range(2000, 2004), "catch": [5, 6, 7, 8]})
    index = {
        "time": [2001.6, 2002.7, 2000],
        "index": ["survey", "survey", "cpue"],
        "value": [3, 2, 1],
    }
    with pytest.warns(AssessmentWarning):
        return read_stock(catch, pd.DataFrame(index), se=0.2)


def test_timing_survives_saving_and_peels(timed):
    assert Stock.from_tables(timed.to_tables()) == timed
    assert timed.with_index_values([1, 2, 3]).index_timings()["survey"].tolist() == [0.6, 0.7]
    assert list(timed.without_index("survey").index) == ["year", "index", "value", "se"]
    model = bs.SurplusProduction(timed)
    assert model._observations.timing.tolist() == [0.6, 0.7, 0]
    assert model.through(2001)._observations.timing.tolist() == [0.6, 0]
    assert model.without_index("survey").without_index("cpue").stock.indices == ()
    saved = bs.SurplusProduction(timed, **model._as_spec()["options"])
    assert saved._observations.timing.tolist() == [0.6, 0.7, 0]


@pytest.mark.parametrize(
    ("given", "timing", "cautioned"),
    [
        ({"cpue": 0.5}, [0.6, 0.7, 0.5], False),
        ({"survey": 0.1}, [0.1, 0.1, 0], True),
        (0.0, [0, 0, 0], True),
    ],
)
def test_an_explicit_timing_wins_aloud(timed, given, timing, cautioned):
    model = bs.SurplusProduction(timed, index_timing=given)
    assert model._observations.timing.tolist() == timing
    assert any("replaces the times" in text for text in model.cautions()) == cautioned
