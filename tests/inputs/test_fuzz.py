"""Seeded damage to small tables. Each must be read or refused, and raise nothing else."""

import io
import random
import warnings
import zipfile

import openpyxl
import pytest

from bayes_shark.errors import AssessmentWarning, InputError
from bayes_shark.inputs.sets import read_sets
from bayes_shark.inputs.stock import read_catch, read_index

SAMPLES = [
    b"year,Japan,Spain\n1990,1200,3.5\n1991,980,0\n1992,1500,12.25\n",
    b'"";"Yr";"A";"A_cv"\r\n"1";1990;1,5;0,2\r\n"2";1991;NA;NA\r\n"3";1992;0,75;0,3\r\n',
    b"Indices\n\nyear\tindex\tvalue\tse\n1990\tA\t1.5\t0.2\n1991\tA\t2\t0.25\n1990\tB\t3\t0.1\n",
    b'"year" "fleet" "catch"\n"1" 1990 "North Sea" 5\n"2" 1991 "North Sea" 1e+05\n',
]
PIECES = [
    *(bytes([mark]) for mark in b",;\t|\n\r\"' .-#%()\x00\xff\xe9"),
    *b"NA year total se cv value fleet 1e999 1e308 1,234 1990 -0 sep=;".split(),
    *(text.encode() for text in ("\ufeff", "²", "٣", "\u2028", "9" * 400)),
]
CELL_PIECES = [b'"', b"<", b"0", b"99999999", b"ZZ", b' t="e"', b' t="s"', b' t="d"', b"<f>1</f>"]


def damaged(data, rng, pieces):
    for _ in range(rng.randint(1, 4)):
        at, other = rng.randrange(len(data) + 1), rng.randrange(len(data) + 1)
        inserted = rng.choice([b"", rng.choice(pieces), data[other : other + rng.randint(1, 20)]])
        data = data[:at] + inserted + data[at + rng.choice([0, 0, 1, 4, 20]) :]
    return data


def damaged_workbook(book, rng):
    if rng.random() < 0.2:
        return damaged(book, rng, PIECES)
    part = rng.choice(["sheet1.xml"] * 4 + ["workbook.xml", "workbook.xml.rels", "styles.xml"])
    with zipfile.ZipFile(io.BytesIO(book)) as old, zipfile.ZipFile(out := io.BytesIO(), "w") as new:
        for name in old.namelist():
            data = old.read(name)
            new.writestr(name, damaged(data, rng, CELL_PIECES) if name.endswith(part) else data)
    return out.getvalue()


def workbook():
    book = openpyxl.Workbook()
    for row in [["year", "a", "b"], *([1990 + at, 1.5, at + 1] for at in range(8))]:
        book.active.append(row)
    book.save(out := io.BytesIO())
    return out.getvalue()


def is_read(path, reader):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AssessmentWarning)
        try:
            reader(path)
        except InputError:
            return False
    return True


@pytest.mark.parametrize("reader", [read_catch, read_index, read_sets])
def test_damaged_tables_are_read_or_refused(write, reader):
    rng, book = random.Random(1), workbook()
    files = [damaged(sample, rng, PIECES) for sample in SAMPLES * 10]
    files += [damaged_workbook(book, rng) for _ in range(20)]
    assert {is_read(write(content), reader) for content in files} == {True, False}
