"""A table as the text of its cells, which the page, a notebook and the terminal all show."""

from dataclasses import dataclass, replace
from numbers import Real

import pandas as pd

from bayes_shark.report.blocks import Table, number, statistic
from bayes_shark.report.findings import check_label
from bayes_shark.report.glossary import Glossary, table_words

#: The columns whose cells name a quantity.
NAMING = ("quantity", "parameter", "scaled")


@dataclass(frozen=True)
class Cell:
    """One cell or heading."""

    text: str
    #: ``number``, or ``verdict`` and the verdict; the page's classes.
    style: str = ""
    #: The opacity of its background.
    shade: float = 0.0
    #: The code name that the text stands for, and what that means.
    code: str = ""
    meaning: str = ""


@dataclass(frozen=True)
class Cells:
    """A table's headings and first rows."""

    header: list[Cell]
    rows: list[list[Cell]]
    #: The rows that are left off.
    more: int


def flat(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with a named index as its first column."""
    return frame.reset_index(allow_duplicates=True) if any(frame.index.names) else frame


def cells(table: Table, glossary: Glossary, most_rows: int) -> Cells:
    """The table in words and readable numbers."""
    frame, header = flat(table.frame), []
    columns = [*map(str, frame.columns)]
    for column, dtype in zip(columns, frame.dtypes, strict=True):
        heading, meaning = glossary.heading(column, table.name)
        if column in table.labels:
            heading, meaning = table.labels[column], ""
        header.append(
            Cell(heading, "number" * pd.api.types.is_numeric_dtype(dtype), 0, "", meaning)
        )
    rows = [
        [
            _number(value, column, table, "check" in columns)
            if heading.style
            else _words(value, column, table, glossary)
            for value, column, heading in zip(row, columns, header, strict=True)
        ]
        for row in frame.head(most_rows).itertuples(index=False)
    ]
    if table.explained:  # The elements of one quantity are explained once.
        for above, row in zip(rows[-2::-1], rows[::-1], strict=False):
            if row[0].meaning == above[0].meaning:
                row[0] = replace(row[0], meaning="")
    return Cells(header, rows, len(frame) - len(rows))


def _words(value: object, column: str, table: Table, glossary: Glossary) -> Cell:
    text = number(value)
    if column == "verdict":
        return Cell(text, "verdict " + text.replace(" ", "-"))
    if column == "check":
        label, meaning = check_label(text, glossary), ""
    elif column in NAMING:
        usual = glossary.label(text, unit=table_words(table.name).units)
        label, meaning = table.labels.get(text, usual), glossary[text].meaning
    else:
        return Cell(text)
    return Cell(label, code=text * (label != text), meaning=meaning)


def _number(value: object, column: str, table: Table, of_checks: bool) -> Cell:
    if isinstance(value, Real) and pd.notna(share := float(value)):
        if table.shaded:
            text = ">99" if share > 0.99 else "<1" if share < 0.01 else f"{100 * share:.0f}"
            return Cell(text, "number", round(0.5 * share, 2))
        if column in ("r_hat", "max_r_hat"):
            return Cell(f"{share:.3f}", "number")
        if column == "value" and of_checks:
            return Cell(statistic(share), "number")
    return Cell(number(value), "number")
