import re
import zipfile
from datetime import date

import openpyxl
import pytest
import xlwt

from bayes_shark.errors import InputError
from bayes_shark.inputs import limits
from bayes_shark.inputs.table import read_table


@pytest.fixture
def book(tmp_path):
    def save(cells=None, **sheets):
        workbook = openpyxl.Workbook()
        workbook.remove(workbook.active)
        for title, rows in sheets.items():
            sheet = workbook.create_sheet(title)
            for row in rows:
                sheet.append(row)
        for place, value in (cells or {}).items():
            sheet[place] = value
        workbook.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


ROWS = [["year", "a"], [1990, 1.234], [1991, 5]]


def test_the_only_filled_sheet_with_titles_margins_and_mixed_cells(book):
    rows = [[], ["Tags"], [None, "year", "a", "day"], [None, 1990, 1.234, date(1990, 2, 1)]]
    path = book(Empty=[], Tags=[*rows, [None, "1991", "2,5", "3 Feb 1991"]])
    table = read_table(path)
    assert table.years().tolist() == [1990, 1991]
    assert table.numbers("a").tolist() == [1.234, 2.5]
    assert table.dates("day").astype(str).tolist() == ["1990-02-01", "1991-02-03"]
    assert table.where(1, "a") == f"{path}#Tags, row 5, column 'a'"


def test_choosing_a_sheet(book):
    path = book(Catch=ROWS, Index=[["year", "a"], [2000, 7]])
    assert read_table(f"{path}#index").numbers("a").tolist() == [7]
    with pytest.raises(InputError, match=r"several sheets: 'Catch', 'Index'. Choose one"):
        read_table(path, what="catch")
    with pytest.raises(InputError, match="Did you mean 'Catch'"):
        read_table(f"{path}#cach")


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("#DIV/0!", "'#DIV/0!' is not a number"),
        ("=B2*2", "'=uncalculated formula' is not a number"),
        ("1.234", "'1.234' is ambiguous"),
    ],
)
def test_doubtful_cells_are_not_taken_for_blanks_or_numbers(book, cell, message):
    with pytest.raises(InputError, match=f"row 3, column 'a': {message}"):
        read_table(book({"B3": cell}, Data=ROWS)).numbers("a", optional=True)


def test_a_far_cell_is_refused_before_the_sheet_is_laid_out(book):
    with pytest.raises(InputError, match="limit of 40,000,000 cells"):
        read_table(book({"CV500000": 1}, Data=ROWS))


def test_unpacked_size_is_limited(book, monkeypatch):
    path = book(Data=ROWS)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", path.stat().st_size)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read_table(path)


def test_an_empty_workbook(book):
    with pytest.raises(InputError, match="is empty"):
        read_table(book(One=[], Two=[]))


def test_sheets_of_notes_are_passed_over_aloud(book):
    table = read_table(book(ReadMe=[["Version", 2]], Sheet2=[["From the logbooks"]], Data=ROWS))
    assert table.numbers("a").tolist() == [1.234, 5]
    assert "'Data' was read; 'ReadMe', 'Sheet2' was taken as notes" in table.notes[0]


@pytest.mark.parametrize("cell", ["#DIV/0!", "=B2*2"])
@pytest.mark.parametrize(
    "changes",
    [
        [(r"<(/?)(?=\w)", r"<\1x:"), ("xmlns=", "xmlns:x=")],
        [('"', "'")],
        [(r' r="\w+"', "")],
    ],
    ids=["prefixed", "apostrophes", "unplaced"],
)
def test_errors_are_found_however_the_xml_is_written(book, tmp_path, cell, changes):
    path = tmp_path / "other.xlsx"
    with zipfile.ZipFile(book({"B3": cell}, Data=ROWS)) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            xml = old.read(name).decode()
            for pattern, replacement in changes if name.endswith("sheet1.xml") else ():
                xml = re.sub(pattern, replacement, xml)
            new.writestr(name, xml)
    with pytest.raises(InputError, match=r"row 3, column 'a': '[#=].*' is not a number"):
        read_table(path).numbers("a", optional=True)


def test_an_error_in_an_old_workbook(tmp_path):
    old = xlwt.Workbook()
    sheet = old.add_sheet("Data")
    for row, cells in enumerate([*ROWS, [1992]]):
        for place, value in enumerate(cells):
            sheet.write(row, place, value)
    sheet.row(3).set_cell_error(1, "#REF!")
    old.save(tmp_path / "book.xls")
    with pytest.raises(InputError, match="row 4, column 'a': '#REF!' is not a number"):
        read_table(tmp_path / "book.xls").numbers("a", optional=True)
