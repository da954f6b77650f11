"""Which columns are catch, and which are indices. All the numbers are simulated."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest

from bayes_shark.errors import AssessmentWarning, InputError
from bayes_shark.inputs.stock import read_catch, read_index, read_stock

YEARS = np.arange(2000, 2020)
NOISE = np.exp(np.random.default_rng(0).normal(0, 0.3, (8, len(YEARS))))
A, B, C, D = np.round(NOISE[:4] * [[100], [50], [30], [20]], 1)
BIOMASS = np.linspace(3000, 1100, len(YEARS))
quietly = pytest.mark.filterwarnings("ignore::bayes_shark.errors.AssessmentWarning")


def table(**columns):
    return pd.DataFrame({"year": YEARS, **columns})


def headed(names):
    return table(**{name: np.round(100 * NOISE[at], 1) for at, name in enumerate(names.split("|"))})


def series(frame):
    return "|".join(frame.iloc[:, 1].unique())


def choices_offered(read, *tables):
    """The choices in a refusal, each read as a line of a spec."""
    with pytest.raises(InputError) as error:
        read(*tables)
    lines = re.findall(r'\w+ = (?:\[.*?"]|".*?")', str(error.value))
    return [tomllib.loads(line) for line in lines]


@pytest.mark.parametrize(
    ("catch", "other"),
    [
        ("landings|discards", "TAC"),
        ("catch", "biomass|effort|cpue|Fbar"),
        ("Landings|Discards", "Recruitment|High|Low|SSB|ICES advice"),
        ("longline|gillnet", "longline effort|JPNcpue|B/Bmsy|hooks (1000s)"),
        ("Catch in tonnes", "catch_sd|catch per set|Catch limit|Number of vessels"),
        ("Desembarques (t)|Descartes", "Cuota|Esfuerzo|Precio"),
        ("Captures", "Prix moyen|Biomasse"),
        ("Fang", "Bestand|Preis (€/kg)"),
        ("漁獲量(トン)", "資源量|親魚量"),
    ],
)
def test_other_quantities_are_not_catch(catch, other):
    frame = headed(f"{catch}|{other}")
    with pytest.warns(AssessmentWarning, match="not counted as catch") as said:
        read = read_catch(frame)
    assert series(read) == catch
    assert read["value"].sum() == pytest.approx(frame[catch.split("|")].sum().sum())
    assert all(repr(name) in str(said[0].message) for name in other.split("|"))
    assert series(read_catch(frame, catch_columns=list(frame)[1:])) == f"{catch}|{other}"


@pytest.mark.parametrize(
    "names",
    [
        "ESP|PRT|CTP|EUR|CI|SE|F|POR",
        "LL|GN|BT|TB|PS|CT",
        "NW|SW|NE|SE",
        "N|S",
        "M|F",
        "US_NE|US_SE|US",
        "Hook and line|charter boats|FAD sets|Research survey",
        "landings|discards|rec|release mortality",
        "Total longline|Total gillnet",
        "Total landings|discards",
        "LL (t)|GN (n)",
        "Vigo|Horta|Peniche",
        "tuna longline|swordfish longline",
    ],
)
def test_ordinary_fleets_are_read_without_a_word(names):
    assert series(read_catch(headed(names))) == names


@pytest.mark.parametrize(
    ("frame", "sure"),
    [
        (headed("catch|F|R|B"), "catch"),
        (headed("landings|discards|Kontingens"), "landings|discards"),
        (headed("C|I"), "C"),
        (headed("landings|value"), "landings"),
        (headed("Catch (t)|Catch (n)"), "Catch (t)"),
        (headed("blue shark|mako"), "blue shark"),
        (headed("trawl|survey"), "trawl"),
        (headed("Japan longline|Japan gillnet|Japan total"), "Japan longline|Japan gillnet"),
        (table(LL=A, GN=B, F=A / BIOMASS), "LL|GN"),
        # The rest have names that no list knows.
        (table(LL=A, GN=B, Keret=np.repeat([300, 250], 10)), "LL|GN"),
        (table(LL=A, GN=B, Allomany=BIOMASS), "LL|GN"),
        (table(LL=A * 9, GN=B, Arany=C / 30), "LL|GN"),
        (table(LL=A, Eddig=A.cumsum()), "LL"),
        (table(Fogas=A, Suly=A * 1000), "Fogas"),
        (table(Fogas=A, Horog=B, Arany=A / B), "Fogas"),
        (table(a=A, b=B, Osszes=np.r_[5, (A + B)[1:]]), "a|b"),
        (table(Evi=A, Q1=A / 4, Q2=A / 4, Q3=A / 4, Q4=A / 4), "Q1|Q2|Q3|Q4"),
        (table(ESP=A, PRT=B, EU=A + B, JPN=C), "ESP|PRT|JPN"),
        (table(Eszak=A + C, a=A, b=B, c=C, d=D), "a|b|c|d"),
    ],
)
@quietly
def test_a_doubt_asks_for_a_choice_that_works_as_written(frame, sure):
    without, everything = choices_offered(read_catch, frame)
    assert series(read_catch(frame, **without)) == sure
    assert series(read_catch(frame, **everything)) == "|".join(list(frame)[1:])


@pytest.mark.parametrize(
    "frame",
    [
        table(a=A, b=B, c=C, TOT=A + B + C),
        table(Gesamt=np.round(A + B + C), a=A, b=B, c=C),
        table(a=A, b=B, Subtotal=A + B, c=C, Total=A + B + C, Sum=A + B + C),
        table(a=A, b=B, landings=A + B, discards=C, catch=A + B + C),
        table(a=A, b=B, Total=A + B, discards=C),
        table(a=A, b=B, c=C, Total=A + B + C).melt("year", var_name="fleet"),
        table(Annual=A + B + C, Q1=A, Q2=np.where(YEARS < 2005, np.nan, B + C)),
    ],
)
def test_totals_are_not_counted_on_top_of_their_parts(frame):
    with pytest.warns(AssessmentWarning, match="is the sum of"):
        np.testing.assert_allclose(read_stock(frame).catch_matrix().sum(axis=1), A + B + C)


@pytest.mark.parametrize(
    "text",
    [
        "year,Annual,Q1,Q2,Q3,Q4\n2000,100,,,,\n2001,110,,,,\n2002,120,30,30,30,30\n",
        "year,Q1,Q2,Q3,Q4,TOT\n2000,20,30,30,20,100\n2001,25,30,35,20,110\n2002,30,30,30,30,120\n",
        "year,Annual,Q1,Q2\n2000,100,,\n2001,,50,60\n2002,,60,60\n",
    ],
)
@quietly
def test_years_and_their_quarters(write, text):
    stock = read_stock(write(text), blank_catch="zero")
    assert stock.catch_matrix().sum(axis=1).tolist() == [100, 110, 120]


def test_one_catch_shared_out_among_fleets_is_no_total():
    assert series(read_catch(table(LL=A / 2, GN=A * 0.3, PS=A * 0.2))) == "LL|GN|PS"
    assert series(read_catch(table(males=A, females=A))) == "males|females"


def test_many_small_sparse_fleets_raise_no_false_alarm():
    rng = np.random.default_rng(1)
    for _ in range(10):
        values = rng.poisson(np.exp(rng.normal(0, 2.5, 25)) * rng.gamma(2, 1, (len(YEARS), 25)))
        frame = table(**{f"Port {chr(65 + at)}x": values[:, at] for at in range(25)})
        assert read_catch(frame)["value"].sum() == values.sum()


@pytest.mark.parametrize(
    ("indices", "other"),
    [
        ("cpue", "catch|effort"),
        ("Survey", "Landings|TAC"),
        ("CPUE", "Captura|Esfuerzo"),
        ("Japan|US", "Japan_lower|Japan_upper|nobs|sst"),
        ("median", "2.5%|97.5%"),
    ],
)
def test_other_quantities_are_not_indices(indices, other):
    with pytest.warns(AssessmentWarning, match="not used.*`index_columns`"):
        assert series(read_index(headed(f"{other}|{indices}"))) == indices


@pytest.mark.parametrize(
    "names",
    [
        "N|S",
        "catch rate|catch per tow|Catch/effort|N/1000 hooks|mean catch",
        "biomass|SSB|recruits|age 0",
        "Upper Bay|Lower Bay|high seas|Deep sets|shrimp bycatch",
        "CTP|EUR|CI|S3_CTP-LL-N",
    ],
)
def test_ordinary_indices_are_read_without_a_word(names):
    assert series(read_index(headed(names))) == names


def test_n_is_a_sample_size_only_if_it_looks_like_one():
    assert series(read_index(table(N=A / 7, Japan=B))) == "N|Japan"
    counted = table(N=np.round(A), Japan=B)
    with pytest.warns(AssessmentWarning, match=r"'N' \(taken for a sample size\).*index_columns"):
        assert series(read_index(counted)) == "Japan"
    assert series(read_index(counted, indices=["N", "Japan"])) == "N|Japan"
    assert series(read_index(counted, index_columns=["N", "Japan"])) == "N|Japan"


@pytest.mark.parametrize(
    ("frame", "sure"),
    [
        (headed("nominal|standardized"), "standardized"),
        (headed("JPN|JPN_catch"), "JPN"),
        (headed("catch|cpue|F"), "cpue"),
        (headed("JPN|se_1"), "JPN"),
        (table(JPN=A, ESP=B, Atlag=(A + B) / 2), "JPN|ESP"),
    ],
)
@quietly
def test_an_index_in_doubt(frame, sure):
    assert series(read_index(frame, **choices_offered(read_index, frame)[0])) == sure


def test_swapped_or_repeated_tables_are_refused():
    with pytest.raises(InputError, match="given as the catch, but 'cpue' seems to be"):
        read_stock(table(cpue=A), table(survey=B))
    with pytest.raises(InputError, match="given as the catch, but its column 'index' names"):
        read_stock(table(index="JPN", value=A, se=0.2))
    with pytest.raises(InputError, match="given as an index, but 'catch' seems to be catch"):
        read_stock(table(catch=A), table(catch=B))
    with pytest.raises(InputError, match="'JPN' has the same values as the catch of 'LL'"):
        read_stock(table(LL=A, GN=B), table(JPN=A))


@pytest.mark.parametrize(
    ("frame", "choices"),
    [
        (table(catch=A + B, cpue=C), {}),
        (table(LL=A, GN=B, Total=A + B, cpue=C, cv=0.2), {}),
        (table(catch=A + B, index=C, se=0.2), {}),
        (table(catch=A + B, survey=C, survey_cv=0.2, effort=D), {}),
        (table(catch=A + B, CPUE_JPN=C, SE_JPN=0.2), {}),
        (table(catch=A + B, biomass=C), {}),
        (table(catch=A + B, cpue=C, effort=D).melt("year"), {}),
        (table(catch=A + B, JPN=C), {"catch_columns": "catch"}),
        (table(LL=A, GN=B, JPN=C), {"index_columns": "JPN"}),
        (table(LL=A, GN=B, JPN=C), {"indices": "JPN"}),
        (table(LL=A, GN=B, Total=A + B, JPN=C), {"catch_columns": "Total"}),
    ],
)
@quietly
def test_one_file_holds_both_catch_and_index(write, frame, choices):
    path = write(frame.to_csv(index=False))
    stock = read_stock(path, str(path), **choices)
    np.testing.assert_allclose(stock.catch_matrix().sum(axis=1), A + B)
    np.testing.assert_array_equal(stock.index["value"], C)


@quietly
def test_choosing_the_year_and_the_values():
    catch = pd.DataFrame({"Ev": YEARS, "fleet": "LL", "kept": A, "lost": B})
    index = pd.DataFrame({"Idoszak": YEARS, "JPN": C, "JPN_cv": 0.2, "ESP": D})
    assert choices_offered(read_catch, catch) == [{"year_column": "Ev"}]
    chosen = {"year_column": ["Ev", "Idoszak"], "catch_columns": "kept", "index_columns": "jpn"}
    stock = read_stock(catch, index, **chosen)
    assert (stock.fleets, stock.indices) == (("LL",), ("JPN",))
    np.testing.assert_array_equal(stock.catch["value"], A)
    np.testing.assert_allclose(stock.index["se"], np.sqrt(np.log(1.04)))
    for change, message in [
        (
            {"catch_columns": "keptt"},
            "`catch_columns`: unknown column 'keptt'. Did you mean 'kept'",
        ),
        ({"index_columns": ["JPN", "USA"]}, "`index_columns`: unknown column 'USA'"),
        ({"year_column": ["Ev", "Idoszak", "Nap"]}, "`year_column`: unknown column 'Nap'"),
        ({"catch_columns": "Ev"}, "holds the years"),
        ({"catch_columns": []}, "Give a name, or a list of names"),
        ({"stock": "BSH"}, "unknown stock 'BSH'"),
        ({"fleets": "GN"}, "unknown fleet 'GN'"),
    ]:
        with pytest.raises(InputError, match=message):
            read_stock(catch, index, **chosen | change)


@quietly
def test_a_second_year_or_a_value_in_money_is_not_catch():
    assert series(read_catch(table(LL=A, **{"fishing year": YEARS + 1}))) == "LL"
    frame = table(country="Spain", catch=A, value=A * B)
    np.testing.assert_array_equal(
        read_catch(frame, **choices_offered(read_catch, frame)[0])["value"], A
    )


def test_the_shares_of_the_catch():
    stock = read_stock(pd.DataFrame({"year": [1990, 1991], "LL": [10, 20], "GN": [4, 6]}))
    assert stock.catch_shares().to_dict() == {"LL": 0.75, "GN": 0.25}
    assert stock.describe_catch().endswith("'LL' 75.0%, 'GN' 25.0%.")
