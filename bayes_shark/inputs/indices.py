"""Abundance indices, joined with their standard errors on year and name."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from os import PathLike
from os.path import realpath
from pathlib import Path
from typing import Protocol, TypeGuard

import numpy as np
import pandas as pd

from bayes_shark.errors import Faults, InputError, unknown_name
from bayes_shark.inputs.choices import Choices
from bayes_shark.inputs.index_table import (
    NAME_COLUMNS,
    VALUE_COLUMNS,
    Index,
    error_column,
    indices_in,
)
from bayes_shark.inputs.names import fold, listed, matching, spans, words
from bayes_shark.inputs.precision import Errors, check_scale, kind_of, log_se, stem
from bayes_shark.inputs.series import Series, Yearly
from bayes_shark.inputs.table import Source, Table, read_table, split_sheet


class HasIndex(Protocol):
    """A result that gives an index, such as a standardised catch rate."""

    def to_index(self) -> pd.DataFrame: ...


type IndexSources = Source | HasIndex | Sequence[Source | HasIndex]
type ErrorSources = Source | float | Sequence[Source | float | None]


def index_frame(
    index: IndexSources | None,
    se: ErrorSources | None,
    cv: ErrorSources | None,
    notes: list[str],
    *,
    indices: str | Sequence[str] | None,
    choices: Choices,
    span: tuple[int, int] | None,
    catch: tuple[Source, Collection[str]] | None = None,
    decimal: str | None,
    encoding: str | None,
) -> pd.DataFrame:
    """The tidy indices, all within the years of ``span``. What is assumed goes into ``notes``.

    ``catch`` is the source of the catch and the names of its series, which are no indices.
    """
    sources = _as_list(index)
    ses, cvs = _one_each(se, "se", len(sources)), _one_each(cv, "cv", len(sources))
    text = {"decimal": decimal, "encoding": encoding}
    found: list[Index] = []
    faults = Faults()
    for number, (own_se, own_cv) in enumerate(zip(ses, cvs, strict=True)):
        if own_se is not None and own_cv is not None:
            raise InputError("both `se` and `cv` are given. Give only the one that you have.")
        kind, given = ("cv", own_cv) if own_se is None else ("se", own_se)
        with faults.collecting():
            taken = catch[1] if catch and _is_same(catch[0], sources[number]) else ()
            table, own = _read_indices(sources, number, choices, taken, notes, **text)
            if given is not None and any(item.errors is not None for item in own):
                raise InputError(
                    f"{table.name} has its own SE or CV column, and `{kind}` is given too. "
                    "Remove one of them."
                )
            if isinstance(given, int | float | np.number):
                own = [replace(item, errors=_constant(given, kind)) for item in own]
            elif given is not None:
                beside = choices.rows_of(_read(given, kind, notes, **text), notes)
                errors = Yearly(beside, notes, choices.year_in(beside), decimal_times=True)
                own = _paired(own, _errors_in(errors, kind), notes)
            found += own
    faults.raise_any()
    choices.check_found("index_columns")
    frames = []
    for item in _selected(found, indices, notes):
        with faults.collecting():
            frames.append(_tidy(item, span, notes))
    faults.raise_any()
    empty = pd.DataFrame(columns=["year", "index", "value", "se"])
    frame = pd.concat(frames, ignore_index=True) if frames else empty
    return frame.astype({"year": "int64", "index": "str", "value": float, "se": float})


def index_names(
    index: IndexSources, choices: Choices, decimal: str | None, encoding: str | None
) -> list[str]:
    """The names of all the indices in the tables, whose values are not looked at."""
    sources, text = _as_list(index), {"decimal": decimal, "encoding": encoding}
    return [
        item.values.name
        for number in range(len(sources))
        for item in _read_indices(sources, number, choices, (), [], **text)[1]
    ]


def is_among(catch: Source, index: IndexSources | None) -> bool:
    """Whether the table of catch is given as an index table too."""
    return any(_is_same(catch, source) for source in _as_list(index))


def _is_same(one: object, other: object) -> bool:
    if isinstance(one, str | PathLike) and isinstance(other, str | PathLike):
        (first, sheet), (second, other_sheet) = split_sheet(one), split_sheet(other)
        return sheet == other_sheet and realpath(first) == realpath(second)
    return isinstance(one, pd.DataFrame) and isinstance(other, pd.DataFrame) and one.equals(other)


def _read_indices(
    sources: list[object],
    number: int,
    choices: Choices,
    catch: Collection[str],
    notes: list[str],
    **text: str | None,
) -> tuple[Table, list[Index]]:
    source, alone = sources[number], len(sources) == 1
    name = "index" if alone else _default_name(source, number + 1)
    table = _read(source, "index" if alone else f"index {number + 1}", notes, **text)
    if _has_index(source):  # Its name is the user's own, whatever it says.
        choices = Choices(indices=list(table.text("index")))
    return table, indices_in(table, name, choices, catch, notes)


def _read(source: object, what: str, notes: list[str], **text: str | None) -> Table:
    if _has_index(source):
        source = _index_of(source, notes)
    return read_table(source, what=what, decimal=text["decimal"], encoding=text["encoding"])


def _has_index(source: object) -> TypeGuard[HasIndex]:
    return not isinstance(source, pd.DataFrame) and hasattr(source, "to_index")


def _index_of(fit: HasIndex, notes: list[str]) -> pd.DataFrame:
    """A fit's index. Its cautions become notes, so that the assessment's report repeats them."""
    index: pd.DataFrame = fit.to_index()
    cautions = fit._cautions() if hasattr(fit, "_cautions") else []
    notes += [f"The standardised index {index['index'].iloc[0]!r}: {text}" for text in cautions]
    return index


def _as_list(sources: object) -> list[object]:
    if sources is None:
        return []
    return list(sources) if isinstance(sources, list | tuple) else [sources]


def _one_each(given: object, kind: str, count: int) -> list[object]:
    if given is None:
        return [None] * count
    if not count:
        raise InputError(f"`{kind}` is given without `index`. Give the index table too.")
    items = _as_list(given) * (count if isinstance(given, int | float) else 1)
    if len(items) != count:
        raise InputError(
            f"`index` has {count} tables but `{kind}` has {len(items)}. Give one for each, "
            f"in the same order, or put a column named {kind!r} in each index table."
        )
    return items


def _default_name(source: object, number: int) -> str:
    if isinstance(source, str | Path):
        return Path(source).name.partition("#")[2] or Path(source).stem
    return f"index_{number}"


def _constant(value: float | np.number, kind: str) -> float:
    if isinstance(value, bool) or not 0 < value <= 2:
        raise InputError(f"`{kind}` is {value}. Give a number above 0 and up to 2: 0.2 for 20%.")
    return float(log_se(np.asarray(value, dtype=float), kind))


def _errors_in(yearly: Yearly, kind: str) -> list[Errors]:
    """The series of a table that was given as ``se`` or as ``cv``."""
    bare = error_column(yearly)
    if long := yearly.long_columns(NAME_COLUMNS, [bare] if bare else ["value"]):
        found = yearly.long(*long)
    else:
        found = yearly.wide(
            [bare] if bare and yearly.find(*VALUE_COLUMNS) else yearly.value_columns()
        )
    other = "cv" if kind == "se" else "se"
    contrary = [series.column for series in found if kind_of(series.column) == other]
    # Among other names, one with SE in it is more likely the south-east.
    if contrary and (other == "cv" or len(contrary) == len(found)):
        raise InputError(
            f"{yearly.table.name} is given as `{kind}`, but its column {contrary[0]!r} says "
            f"{other.upper()}. Give it as `{other}`, or rename the column."
        )
    said = words(Path(yearly.table.name).name)
    if other in said and kind not in said:
        yearly.notes.append(
            f"{yearly.table.name} was read as `{kind}`, though its name says {other.upper()}."
        )
    return [Errors(series, kind) for series in found]


def _paired(found: list[Index], errors: list[Errors], notes: list[str]) -> list[Index]:
    """Pair by name; what is left, in order, but only if the counts and the gaps agree."""
    table = errors[0].series.table.name
    spare = {item.series.name: item for item in errors}
    pairs: dict[str, Errors] = {}
    for rule in (str, fold, stem):
        for name in (item.values.name for item in found if item.values.name not in pairs):
            key = name if rule is str else fold(name)
            if len(same := [other for other in spare if rule(other) == key]) == 1:
                pairs[name] = spare.pop(same[0])
    lone = [item.values for item in found if item.values.name not in pairs]
    if lone and spare:
        gaps = [item.series.observed() for item in spare.values()]
        if gaps != [series.observed() for series in lone]:
            raise InputError(
                *(
                    f"{table}: no errors for the index {series.name!r}, and the other columns "
                    f"({listed(spare)}) do not have the same count and gaps as the indices. "
                    "Name each column exactly as its index."
                    for series in lone
                )
            )
        pairs |= {series.name: item for series, item in zip(lone, spare.values(), strict=True)}
        if len(found) > 1 or stem(next(iter(spare))) not in ("", "value"):
            said = ", ".join(f"{pairs[s.name].series.name!r} with {s.name!r}" for s in lone)
            notes.append(
                f"The columns of {table} are named differently from the indices but have the "
                f"same gaps, and were paired in order: {said}."
            )
    elif spare:
        notes.append(f"{table}: {listed(spare)} matches no index, and was not used.")
    return [replace(item, errors=pairs.get(item.values.name)) for item in found]


def _selected(
    found: list[Index], wanted: str | Sequence[str] | None, notes: list[str]
) -> list[Index]:
    names = [item.values.name for item in found]
    faults = Faults()
    if wanted is None:
        chosen = {item.values.name for item in found if item.values.observed()}
        if found and not chosen:
            faults.add(f"{found[0].values.table.name} has no index values. Fill them in.")
        if empty := [name for name in names if name not in chosen]:
            notes.append(f"Indices with no values were left out: {listed(empty)}.")
    else:
        chosen = set()
        for name in [wanted] if isinstance(wanted, str) else wanted:
            same = set(matching(str(name), names))
            if len(same) != 1:
                faults.add(f"`indices`: {unknown_name('index', name, names)}")
            chosen |= same
    for name in sorted(chosen):
        if len(tables := [i.values.table.name for i in found if i.values.name == name]) > 1:
            faults.add(f"the index {name!r} is in {' and '.join(tables)}. Rename or remove one.")
    faults.raise_any()
    return [item for item in found if item.values.name in chosen]


def _tidy(item: Index, span: tuple[int, int] | None, notes: list[str]) -> pd.DataFrame:
    series = item.values.one_a_year()
    table, observed = series.table, ~series.table.missing(series.column)
    if not observed.any():
        raise InputError(f"{table.name}: {series.name!r} has no values. Leave it out of `indices`.")
    faults = Faults()
    with faults.collecting():
        values = table.numbers(series.column, optional=True, positive=True)[observed]
    years = series.years[observed]
    if span and (outside := years[(years < span[0]) | (years > span[1])]).size:
        early = f", or set `first_year` to {outside.min()}" if outside.min() < span[0] else ""
        faults.add(
            f"{series.where(outside.min())}: {series.name!r} has values in {spans(outside)}, "
            f"outside the catch years {span[0]}-{span[1]}. Remove them, or extend the catch{early}."
        )
    se = np.full(len(years), item.errors if isinstance(item.errors, float) else np.nan)
    if isinstance(item.errors, Errors):
        with faults.collecting():
            given = item.errors.in_years(years, series.name, notes)
            if not faults.found:
                check_scale(item.errors, given, values, years, series.name, notes)
            se = log_se(given, item.errors.kind)
    faults.raise_any()
    frame = pd.DataFrame({"year": years, "index": series.name, "value": values, "se": se})
    if (timing := _timing(series.take(observed), notes)) is not None:
        frame["timing"] = timing
    return frame.sort_values("year")


def _timing(series: Series, notes: list[str]) -> np.ndarray | None:
    """When in its year each value was observed, from decimal times or a column 'timing'."""
    table, timing = series.table, series.timing
    timing = timing if timing is not None and timing.any() else None
    column = table.find("timing")
    if column is None or column == series.column or table.missing(column).all():
        if timing is not None:
            notes.append(
                f"{table.name}: the fraction of each time is when in the year {series.name!r} was "
                f"observed ({time_range(timing)})."
            )
        return timing
    stated = table.numbers_or_nan(column)
    if not (np.isnan(stated) | ((stated >= 0) & (stated <= 1))).all() or np.isnan(stated).all():
        notes.append(f"{table.name}: {column!r} is not a fraction of the year, and was not used.")
        return timing
    stated = table.numbers(column)
    if timing is not None:
        table.refuse(np.abs(stated - timing) > 0.005, column, "contradicts its time. Correct one.")
    return stated


def time_range(timing: np.ndarray) -> str:
    low, high = f"{timing.min():.3g}", f"{timing.max():.3g}"
    return low if low == high else f"{low} to {high}"
