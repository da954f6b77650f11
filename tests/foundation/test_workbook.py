"""results.xlsx, read back by another library than the one that wrote it."""

import io

import numpy as np
import pandas as pd
import pytest
from openpyxl import load_workbook

from bayes_shark.report import workbook
from bayes_shark.report.glossary import Glossary


def written(tables, title="", notes=()):
    return load_workbook(io.BytesIO(workbook.workbook(title, notes, tables, Glossary())))


def test_it_lists_and_holds_every_table(fresh_fit, tmp_path):
    fresh_fit.model = fresh_fit.model.replace(notice="A draft.")
    fresh_fit.project(years=3, catch_multiples=[1.0])
    book, tables = load_workbook(fresh_fit.to_excel(tmp_path / "r.xlsx")), fresh_fit.tables()
    assert book.sheetnames[:3] == ["Contents", "Estimates", "Checks"]
    assert book["Contents"]["A2"].value == "A draft."
    links = {row[3].value: row[0] for row in book["Contents"].rows if row[0].hyperlink}
    for name, table in tables.items():
        link = links[f"{name}.csv"]
        assert link.hyperlink.location == f"'{link.value.replace("'", "''")}'!A1"
        codes, *rows = list(book[link.value].values)[3:]
        back = pd.DataFrame(rows, columns=codes)
        assert [code for code in codes if code] == list(table)
        for column in table.select_dtypes("float"):
            assert back[column].to_numpy(float) == pytest.approx(table[column], 1e-14, nan_ok=True)
    assert [cell.value for cell in book["Estimates"][5][:2]] == ["Carrying capacity (t)", "K"]
    assert "1 × status quo catch" in {row[0] for row in book["Kobe II matrix"].values}
    assert ("MSY", "t") in {row[:2] for row in book["Glossary"].values}


def test_users_text_stays_text():
    names = ["=SUM(A1)", "+1", "{=A1}", "007", "1e5", "mailto:a", "<r>&</r>", "延縄 ≤ 2"]
    book = written({"mine": pd.DataFrame({"=fleet": names})}, "=1+1", ["=2+2"])
    cells = [row[0] for row in book["mine"].iter_rows(min_row=4)]
    cells += [book["Contents"][place] for place in ("A1", "A2")]
    assert [cell.value for cell in cells] == ["=fleet", *names, "=1+1", "=2+2"]
    assert {(cell.data_type, cell.hyperlink) for cell in cells} == {("s", None)}


def test_awkward_tables_and_their_names(monkeypatch):
    monkeypatch.setattr(workbook, "MOST_ROWS", 3)
    odd = pd.DataFrame({"x": [np.inf, np.nan, 1.5, 2], "n": pd.array([1, None, 3, 4], "Int64")})
    names = ["contents", "a/b", "A:B", "x" * 40, "x" * 41]
    book = written({"odd": odd} | dict.fromkeys(names, pd.DataFrame()))
    assert len({name.lower() for name in book.sheetnames}) == 8
    assert list(book["odd"].values)[4:] == [("∞", 1), (None, None), (1.5, 3)]
    assert "Only the first 3 rows fit; odd.csv has all" in book["odd"]["A2"].value
