"""JABBA's three tables, written as R and Excel write them."""

import numpy as np
import pytest

from bayes_shark.inputs.stock import read_stock

YEARS = [1990, 1991, 1992]
TABLES = {
    "catch": {"Total": [3646, 100000, 1234.5]},
    "index": {"Japan.LL": [None, 1.234, 0.0001], "Spain": [0.875, 2.456, None]},
    "se": {"Japan.LL": [None, 0.2, 0.125], "Spain": [0.3, 0.25, None]},
}


def in_r(series, sep=",", dec=".", quote='"', corner=True, rows="123", na="NA"):
    def number(value):
        short = {100000: "1e+05", 0.0001: "1e-04"}
        return na if value is None else short.get(value, str(value).replace(".", dec))

    names = [""] * bool(corner and rows) + ["Yr", *series]
    lines = [[quote + name + quote for name in names]]
    for at, values in enumerate(zip(YEARS, *series.values(), strict=True)):
        label = [f"{quote}{rows[at]}{quote}"] if rows else []
        lines.append([*label, *map(number, values)])
    return "".join(sep.join(line) + "\n" for line in lines)


def in_excel(series, sep=",", dec=".", end="\r\n", encoding="utf-8-sig", na=""):
    """With grouped thousands, and the empty cells that once held something."""

    def number(value):
        marks = str.maketrans(".,", ",." if dec == "," else ".,")
        text = na if value is None else f"{value:,}".translate(marks)
        return f'"{text}"' if sep in text else text

    rows = zip(YEARS, *series.values(), strict=True)
    lines = [["Yr", *series], *([str(year), *map(number, rest)] for year, *rest in rows)]
    lines.append([""] * len(lines[0]))
    return "".join(sep.join([*line, ""]) + end for line in lines).encode(encoding)


@pytest.mark.parametrize(
    ("program", "options"),
    [
        (in_r, {}),
        (in_r, {"rows": None, "na": ""}),
        (in_r, {"rows": YEARS}),
        (in_r, {"rows": [41, 42, 43]}),
        (in_r, {"sep": ";", "dec": ","}),
        (in_r, {"sep": " ", "corner": False}),
        (in_r, {"sep": " ", "corner": False, "quote": ""}),
        (in_r, {"sep": " ", "corner": False, "rows": YEARS}),
        (in_r, {"sep": " ", "corner": False, "dec": ","}),
        (in_r, {"sep": " ", "rows": None, "dec": ",", "quote": ""}),
        (in_r, {"sep": " "}),
        (in_r, {"sep": "\t", "corner": False}),
        (in_r, {"sep": "\t", "corner": False, "na": ""}),
        (in_r, {"sep": "\t", "dec": ",", "quote": ""}),
        (in_excel, {}),
        (in_excel, {"na": "#N/A", "end": "\r", "encoding": "mac_roman"}),
        (in_excel, {"sep": ";", "dec": ",", "encoding": "cp1252"}),
        (in_excel, {"sep": ";", "dec": ",", "na": "#N/D"}),
        (in_excel, {"sep": "\t", "encoding": "utf-16"}),
    ],
)
def test_the_same_stock_is_read(write, program, options):
    files = {name: write(program(table, **options), name) for name, table in TABLES.items()}
    stock = read_stock(**files)
    assert stock.catch.to_numpy().tolist() == [
        [year, "Total", value] for year, value in zip(YEARS, TABLES["catch"]["Total"], strict=True)
    ]
    assert stock.index["year"].tolist() == [1991, 1992, 1990, 1991]
    expected = [[1.234, 0.2], [0.0001, 0.125], [0.875, 0.3], [2.456, 0.25]]
    np.testing.assert_array_equal(stock.index[["value", "se"]], expected)
