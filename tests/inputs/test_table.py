import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from bayes_shark.errors import InputError
from bayes_shark.inputs import limits
from bayes_shark.inputs.table import read_table

PLAIN = "year,Japón: LL/deep\n1990,1200.5\n1991,NA\n1992,0\n"


def assert_plain(table):
    assert table.columns == ("year", "Japón: LL/deep")
    assert table.years().tolist() == [1990, 1991, 1992]
    values = table.numbers("japon ll deep", optional=True)
    np.testing.assert_array_equal(values, [1200.5, np.nan, 0])


SPELLINGS = {
    "plain": PLAIN,
    "windows": PLAIN.replace("\n", "\r\n"),
    "doubled returns": PLAIN.replace("\n", "\r\r\n"),
    "old mac": PLAIN.replace("\n", "\r"),
    "no last line end": PLAIN.strip(),
    "decomposed accent": PLAIN.replace("ó", "o\u0301"),
    "tabs": PLAIN.replace(",", "\t"),
    "bars": PLAIN.replace(",", " | "),
    "decimal comma": PLAIN.replace(",", ";").replace(".", ","),
    "quoted decimal comma": PLAIN.replace("1200.5", '"1200,5"'),
    "grouped by commas": PLAIN.replace("1200.5", '"1,200.5"'),
    "grouped by points": PLAIN.replace(",", ";").replace("1200.5", "1.200,5"),
    "grouped by spaces": PLAIN.replace(",", "\t").replace("1200.5", "1\u202f200,5"),
    "grouped by apostrophes": PLAIN.replace("1200.5", "1'200.5"),
    "grouped years": PLAIN.replace("1990", '"1,990"').replace("1991", "1991.0"),
    "exponent": PLAIN.replace("1200.5", "1.2005E+03"),
    "full width": PLAIN.replace("1200.5", "１２００．５"),
    "dash": PLAIN.replace("NA", "-"),
    "declared separator": "sep=;\n" + PLAIN.replace(",", ";"),
    "titles": "Blue shark, North Pacific, in tonnes\nVersion,2\n\n" + PLAIN,
    "titles with commas": "a, b\nc, d\n" + PLAIN.replace(",", ";").replace(".", ","),
    "commented header": "# from the logbooks\n#" + PLAIN,
    "empty rows": PLAIN.replace("\n", "\n,\n\n") + "NA,NA\n",
    "margins": "".join(f",{line},,\n" for line in PLAIN.splitlines()),
    "units": PLAIN.replace("deep\n", "deep\n,(t)\n"),
    "units as dashes": PLAIN.replace("deep\n", "deep\n,-\n"),
    "write.csv": '"","year","Japón: LL/deep"\n"1",1990,1200.5\n"2",1991,NA\n"7",1992,0\n',
    "write.csv twice": ",X,year,Japón: LL/deep\n1,1,1990,1200.5\n2,2,1991,NA\n3,3,1992,0\n",
    "write.table": '"year" "Japón: LL/deep"\n"1" 1990 1200.5\n"2" 1991 NA\n"3" 1992 0\n',
    "years as row names": PLAIN.replace("year", '""'),
    "aligned": 'year   "Japón: LL/deep"\n 1990   1200.5\n 1991 NA\n 1992\t0  \n',
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings_of_one_table(write, name):
    table = read_table(write(SPELLINGS[name]))
    assert_plain(table)
    assert table.notes == ()


@pytest.mark.parametrize("codec", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_needs_no_note(write, codec):
    table = read_table(write(PLAIN.encode(codec)))
    assert_plain(table)
    assert table.notes == ()


@pytest.mark.parametrize("codec", ["cp1252", "mac_roman", "cp850"])
def test_a_code_page_is_inferred_aloud(write, codec):
    table = read_table(write(PLAIN.encode(codec)))
    assert_plain(table)
    assert f"read as {codec}, which gives 'Japón'" in table.notes[0]


def test_encoding_option(write):
    path = write("年,近海はえ縄\n1990,5\n".encode("cp932"))
    table = read_table(path, encoding="shift_jis")
    assert (table.columns[1], table.years()[0], table.notes) == ("近海はえ縄", 1990, ())
    with pytest.raises(InputError, match="line 1: the text is not valid utf-8"):
        read_table(path, encoding="utf-8")
    with pytest.raises(InputError, match="unknown encoding 'klingon'"):
        read_table(path, encoding="klingon")


@pytest.mark.parametrize(
    "text",
    [
        PLAIN + "Source: ICCAT\n",
        PLAIN + "\nPreliminary, to be revised\n",
        PLAIN.replace("1991", "# revised, twice, in 2020\n1991"),
        PLAIN.replace("1991", "year,Japón: LL/deep\n1991"),
    ],
)
def test_remarks_are_skipped_aloud(write, text):
    table = read_table(write(text))
    assert_plain(table)
    assert "skipped line" in table.notes[0]


def test_rows_above_a_repeated_header_are_kept(write):
    table = read_table(write("tag,length\n,cm\nA,120\ntag,length\nB,130\n"))
    assert table.text("tag").tolist() == ["A", "B"]


def test_a_last_record_with_only_a_name_is_kept(write):
    assert read_table(write("tag,length\nA,120\nB,\n")).text("tag").tolist() == ["A", "B"]


def test_tables_without_years_or_numbers(write):
    table = read_table(write("Fisheries\nfishery;region\nUS rec;NW\nSpain;NE\n"))
    assert table.text("region").tolist() == ["NW", "NE"]
    assert read_table(write("region,1,2\nNW,5,6\n")).columns == ("region", "1", "2")


def test_row_names_that_could_be_a_split_number_are_noted(write):
    table = read_table(write("age,m\n1,0,5\n2,1,3\n"))
    assert table.numbers("m").tolist() == [5, 3]
    assert "taken as a row name" in table.notes[0]


def test_short_lines_are_noted(write):
    table = read_table(write("year,a,b\n1990,1\n1991,2,3\n"))
    assert table.missing("b").tolist() == [True, False]
    assert "line 2: there are fewer cells" in table.notes[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("year,a\n", "no rows of data"),
        ("1990,5\n1991,6\n", "line 1: there is no header"),
        ("year,a,a\n1990,1,2\n", "two columns are named 'a'"),
        ("year,a\n1990,1,234\n1991,2,345\n", "line 2: '234' is beyond the 2 columns"),
        ('year,a\n1990,"5\n1991,6\n', "line 2: a quotation mark"),
        ('year,fleet,a\n1990,x,1\n1991,",2\n1992,",3\n', "line 3: a quotation mark"),
        ("year a b\n1990 1 2\n1991 3\n", "line 3: there are fewer cells"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "not a text table"),
        (b"PK\x03\x04 cut short", "cannot be read as an Excel workbook"),
        pytest.param("a,b\n" + "1," * 1_100_000, "far too long", id="endless line"),
    ],
)
def test_broken_files(write, content, message):
    with pytest.raises(InputError, match=message):
        read_table(write(content))


def test_wrong_sources(tmp_path, write):
    for source, message in [
        (tmp_path / "none.csv", "the catch file .* does not exist"),
        (tmp_path, "is a folder"),
        ({"year": [1]}, "of type dict"),
        (f"{write(PLAIN)}#Sheet1", "has no sheets"),
    ]:
        with pytest.raises(InputError, match=message):
            read_table(source, what="catch")
    assert_plain(read_table(write(PLAIN, "run #2.csv")))


@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [
        ("MAX_FILE_BYTES", 10, "larger than the limit"),
        ("MAX_ROWS", 2, "limit of 2 rows"),
        ("MAX_COLUMNS", 1, "limit of 1 columns"),
        ("MAX_CELLS", 5, "limit of 5 cells"),
        ("MAX_YEARS", 2, "limit of 2 years"),
    ],
)
def test_limits(write, monkeypatch, limit, value, message):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=message):
        read_table(write(PLAIN)).years()


def test_column_look_up(write):
    table = read_table(write("Año,Hooks  Observed,Depth (m),a_b,a.b\n1990,1,2,3,4\n"))
    assert table.column("year") == "Año"
    assert table.column("effort", "hooks_observed") == "Hooks Observed"
    assert table.column("depth") == table.column("depth_m") == "Depth (m)"
    assert table.find("a.b") == "a.b"
    assert table.find("soak") is None
    with pytest.raises(InputError, match="Did you mean 'Hooks Observed'"):
        table.column("hooks_obsrved")
    with pytest.raises(InputError, match="could each be 'A B'"):
        table.find("A B")


def test_messages_give_the_line_in_the_file(write):
    path = write('Title\n\nyear,note,a\n1990,"two\nlines",1\n\n1991,,x\n1992,,-3\n')
    table = read_table(path).take(np.array([False, True, True]))
    assert table.where(0, "A") == f"{path}, line 7, column 'a'"
    with pytest.raises(InputError) as error:
        table.numbers("a", minimum=0)
    assert "line 7, column 'a': 'x' is not a number" in error.value.faults[0]
    assert "line 8, column 'a': '-3' is negative" in error.value.faults[1]


def test_many_batches_keep_their_order_and_lines(write):
    rows = "".join(f"{row},{row / 4},a\n" for row in range(70_000))
    table = read_table(write("id,x,name\n" + rows))
    np.testing.assert_array_equal(table.numbers("x"), np.arange(70_000) / 4)
    assert table.place(69_999) == "line 70001"
    with pytest.raises(InputError, match="69,980 more like these"):
        table.numbers("name")


def test_text(write):
    table = read_table(write("region,n\n North  West ,1\nNA,2\n007,3\n"))
    assert table.text("region", optional=True).tolist() == ["North West", "", "007"]
    assert table.text("region", na_is_name=True)[1] == "NA"
    with pytest.raises(InputError, match="line 3, column 'region': 'NA' counts as missing"):
        table.text("region")


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame,
        lambda frame: frame.set_index("year"),
        lambda frame: frame.set_index("year", drop=False),
        lambda frame: frame.set_index("year").rename_axis(None),
        lambda frame: frame.set_index("year").iloc[:, 0],
        lambda frame: frame.set_axis([2000, 2001, 2002]),
        lambda frame: frame.astype(str),
        lambda frame: frame.astype(object),
        lambda frame: frame.astype("category"),
        lambda frame: frame.convert_dtypes(),
        lambda frame: frame.reset_index(names="Unnamed: 0"),
    ],
)
def test_data_frames(change):
    frame = pd.DataFrame({"year": [1990, 1991, 1992], "Japón: LL/deep": [1200.5, None, 0]})
    assert_plain(read_table(change(frame)))


def test_a_frame_is_copied_and_its_labels_name_the_rows():
    frame = pd.DataFrame({"a": [1.0, np.inf]}, index=["p", "q"])
    table = read_table(frame, what="sets")
    frame.loc["q", "a"] = 2
    with pytest.raises(InputError, match="the sets table, row q, column 'a': 'inf' is not a"):
        table.numbers("a")


def test_importing_loads_no_heavy_library():
    heavy = {"pymc", "scipy", "matplotlib", "charset_normalizer", "python_calamine"}
    code = f"import sys, bayes_shark.inputs.stock; print({heavy} & set(sys.modules))"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert result.stdout.strip() == "set()"


def test_spaces_in_one_quoted_cell_do_not_become_the_separator(tmp_path):
    path = tmp_path / "fish.csv"
    path.write_text('tag,place\nA1,"from 76 to 40 m"\nA2,West\nA3,East\n')
    assert list(read_table(path).text("place")) == ["from 76 to 40 m", "West", "East"]


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("title", ["", "Tagged fish of 2001 to 2002\n"])
def test_spaces_in_cells_never_outvote_a_regular_separator(write, separator, title):
    rows = [["tag", "place", "comment"], *[["A1", "Area 27 4 b", "about 180 cm and 40 kg"]] * 3]
    table = read_table(write(title + "".join(separator.join(row) + "\n" for row in rows)))
    assert table.columns == ("tag", "place", "comment")
    assert table.cell(2, "comment") == "about 180 cm and 40 kg"


@pytest.mark.parametrize("separator", [",", ";", "\t", "|", " ", "   "])
def test_too_many_cells_are_refused_before_any_row_is_read(write, monkeypatch, separator):
    monkeypatch.setattr(limits, "MAX_CELLS", 250)
    monkeypatch.setattr("bayes_shark.inputs.layout.from_rows", None)
    with pytest.raises(InputError, match="limit of 250 cells"):
        read_table(
            write("a b c\n".replace(" ", separator) + "1 2 3\n".replace(" ", separator) * 99)
        )


def test_short_rows_under_a_wide_header_are_refused_unread(write, monkeypatch):
    monkeypatch.setattr(limits, "MAX_CELLS", 250)
    monkeypatch.setattr("bayes_shark.inputs.layout._collect", None)
    with pytest.raises(InputError, match="limit of 250 cells"):
        read_table(write("a,b,c,d,e,f\n" + "1,2\n" * 50))
