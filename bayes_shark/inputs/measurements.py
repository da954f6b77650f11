"""The small tables of an age-structured model: discards, mean sizes and ageing error."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_shark.errors import Faults, InputError
from bayes_shark.inputs.choices import Choices, Names
from bayes_shark.inputs.lengths import MAX_SAMPLES
from bayes_shark.inputs.names import is_one_of, listed
from bayes_shark.inputs.sample_columns import PART_WORDS, SEX_WORDS, timing_cells, timings, words
from bayes_shark.inputs.table import Source, Table, read_table
from bayes_shark.inputs.vocabulary import STOCK_COLUMNS


class Column(NamedTuple):
    dtype: str
    read: Callable[[Table, str], np.ndarray]
    #: What stands for a column that is left out; ``None`` if it is needed.
    default: str | float | None = None


def _choice(meanings: Mapping[str, str], default: str | None = None) -> Column:
    return Column("str", lambda table, column: words(table, column, meanings), default)


def _one_of(*names: str, default: str | None = None) -> Column:
    return _choice({name: name for name in names}, default)


_POSITIVE = Column("float64", lambda table, column: table.numbers(column, positive=True))
_AMOUNT = Column("float64", lambda table, column: table.numbers(column, minimum=0))
_NAME = Column("str", lambda table, column: table.text(column, na_is_name=True))
_WHEN = {"year": Column("int64", Table.years), "fleet": _NAME}
_SAMPLED = _WHEN | {
    "part": _choice(PART_WORDS, "all"),
    "timing": Column("float64", timings, np.nan),
}
_MEASURED = {"value": _AMOUNT, "se": _POSITIVE, "df": _AMOUNT._replace(default=0.0)}
#: The columns of each table.
TABLES: dict[str, dict[str, Column]] = {
    "discards": {
        **_WHEN,
        "unit": _one_of("share", "weight", "numbers"),
        **_MEASURED,
        "error": _one_of("normal", "lognormal", default="normal"),
    },
    "mean_sizes": {**_SAMPLED, "measure": _one_of("weight", "length"), **_MEASURED},
    "size_at_age": {
        **_SAMPLED,
        "sex": _choice(SEX_WORDS, "pooled"),
        "ageing_error": Column("str", lambda table, name: table.text(name, optional=True), ""),
        "age": _AMOUNT,
        "last_age": Column("float64", lambda t, name: t.numbers(name, optional=True), np.nan),
        "length": _POSITIVE,
        "sample_size": _POSITIVE,
    },
    "ageing_error": {"name": _NAME, "age": _AMOUNT, "mean": _AMOUNT, "sd": _AMOUNT},
}


def typed(kind: str, frame: pd.DataFrame) -> pd.DataFrame:
    """A copy with exactly the columns of its ``kind``."""
    types = {name: column.dtype for name, column in TABLES[kind].items()}
    if len(frame) > MAX_SAMPLES:
        raise InputError(f"the {kind} table has more than {MAX_SAMPLES:,} rows. Combine some.")
    try:
        return frame[[*types]].astype(types).reset_index(drop=True)
    except (KeyError, TypeError, ValueError):
        raise InputError(f"that is not a table of {kind}. Use `read_sampled_stock`.") from None


def as_written(frame: pd.DataFrame) -> pd.DataFrame:
    """The table in the form that ``read_measurements`` reads."""
    timed = "timing" in frame
    return frame.assign(timing=timing_cells(frame["timing"].to_numpy())) if timed else frame


def read_measurements(
    kind: str,
    source: Source,
    notes: list[str],
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    stock: Names = None,
    year_column: Names = None,
) -> pd.DataFrame:
    """Read one of ``TABLES``, as ``read_sampled_stock`` describes them."""
    table = read_table(source, what=kind.replace("_", " "), decimal=decimal, encoding=encoding)
    choices = Choices(stock=stock, year_column=year_column)
    table = choices.rows_of(table, notes)
    faults, found = Faults(), {}
    headings: dict[str, str | None] = {name: table.find(name) for name in TABLES[kind]}
    if "year" in headings:
        headings["year"] = choices.year_in(table)
    if relative := "se" in headings and not headings["se"] and table.find("cv"):
        headings["se"] = relative
    for name, column in TABLES[kind].items():
        with faults.collecting():
            if headings[name] or column.default is None:
                headings[name] = heading = headings[name] or table.column(name)
                found[name] = column.read(table, heading)
            else:
                found[name] = np.full(len(table), column.default)
    faults.raise_any()
    frame = pd.DataFrame(found)
    if "se" in frame:
        logged = (frame["error"] == "lognormal").to_numpy() if "error" in frame else False
        value, cv = frame["value"].to_numpy(), frame["se"].to_numpy()
        problem = "cannot have a CV or a lognormal error. Give it a normal error, as se."
        table.refuse((value == 0) & (logged | bool(relative)), str(headings["value"]), problem)
        if relative:
            frame["se"] = np.where(logged, np.sqrt(np.log1p(cv**2)), cv * value)
    if kind == "discards":
        over = (frame["unit"] == "share") & (frame["value"] > 1)
        table.refuse(over.to_numpy(), "value", "is more than the whole. Give a share from 0 to 1.")
    if kind == "size_at_age":
        frame["last_age"] = frame["last_age"].fillna(frame["age"])
        wrong = (frame["last_age"] < frame["age"]).to_numpy()
        table.refuse(wrong, "age", "is above last_age. Swap them.")
    notes += table.notes
    unused = [c for c in table.columns if c not in headings.values()]
    if unused := [name for name in unused if not is_one_of(name, STOCK_COLUMNS)]:
        notes.append(f"{table.name}: the columns {listed(unused)} are not used.")
    return typed(kind, frame)
