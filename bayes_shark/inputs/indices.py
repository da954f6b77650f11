"""Abundance indices, joined with their standard errors on year and name."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Protocol

import numpy as np
import pandas as pd

from bayes_shark.errors import Faults, InputError, unknown_name
from bayes_shark.inputs.names import fold, is_one_of, listed, matching, spans, words
from bayes_shark.inputs.precision import Errors, check_scale, kind_of, log_se, stem
from bayes_shark.inputs.series import Series, Yearly
from bayes_shark.inputs.table import Source, Table, read_table


class HasIndex(Protocol):
    """A result that gives an index, such as a standardised catch rate."""

    def to_index(self) -> pd.DataFrame: ...


type IndexSources = Source | HasIndex | Sequence[Source | HasIndex]
type ErrorSources = Source | float | Sequence[Source | float | None]

_NAME = ("index", "index name", "series", "name", "survey", "fleet", "fleet name", "fishery")
_VALUE = ("value", "cpue", "index", "obs", "estimate", "est", "mean", "abundance")
_NOT_INDICES = ("lower", "upper", "lci", "uci", "lcl", "ucl", "lwr", "upr", "n", "effort", "month")
_COMPASS = ("ne", "nw", "sw")


@dataclass(frozen=True)
class _Index:
    values: Series
    errors: Errors | float | None = None


def index_frame(
    index: IndexSources | None,
    se: ErrorSources | None,
    cv: ErrorSources | None,
    notes: list[str],
    *,
    indices: str | Sequence[str] | None,
    span: tuple[int, int] | None,
    decimal: str | None,
    encoding: str | None,
) -> pd.DataFrame:
    """The tidy indices, all within the years of ``span``. What is assumed goes into ``notes``."""
    sources = _as_list(index)
    ses, cvs = _one_each(se, "se", len(sources)), _one_each(cv, "cv", len(sources))
    text = {"decimal": decimal, "encoding": encoding}
    found: list[_Index] = []
    faults = Faults()
    for number, (own_se, own_cv) in enumerate(zip(ses, cvs, strict=True)):
        if own_se is not None and own_cv is not None:
            raise InputError("both `se` and `cv` are given. Give only the one that you have.")
        kind, given = ("cv", own_cv) if own_se is None else ("se", own_se)
        with faults.collecting():
            table, own = _read_indices(sources, number, notes, **text)
            if given is not None and any(item.errors is not None for item in own):
                raise InputError(
                    f"{table.name} has its own SE or CV column, and `{kind}` is given too. "
                    "Remove one of them."
                )
            if isinstance(given, int | float | np.number):
                own = [replace(item, errors=_constant(given, kind)) for item in own]
            elif given is not None:
                errors = Yearly(_read(given, kind, notes, **text), notes)
                own = _paired(own, _errors_in(errors, kind), notes)
            found += own
    faults.raise_any()
    frames = []
    for item in _selected(found, indices, notes):
        with faults.collecting():
            frames.append(_tidy(item, span, notes))
    faults.raise_any()
    empty = pd.DataFrame(columns=["year", "index", "value", "se"])
    frame = pd.concat(frames, ignore_index=True) if frames else empty
    return frame.astype({"year": "int64", "index": "str", "value": float, "se": float})


def index_names(index: IndexSources, decimal: str | None, encoding: str | None) -> list[str]:
    """The names of all the indices in the tables, whose values are not looked at."""
    sources = _as_list(index)
    return [
        item.values.name
        for number in range(len(sources))
        for item in _read_indices(sources, number, [], decimal=decimal, encoding=encoding)[1]
    ]


def _read_indices(
    sources: list[object], number: int, notes: list[str], **text: str | None
) -> tuple[Table, list["_Index"]]:
    source, alone = sources[number], len(sources) == 1
    name = "index" if alone else _default_name(source, number + 1)
    table = _read(source, "index" if alone else f"index {number + 1}", notes, **text)
    return table, _indices_in(Yearly(table, notes), name)


def _read(source: object, what: str, notes: list[str], **text: str | None) -> Table:
    if _has_index(source):
        source = _index_of(source, notes)
    return read_table(source, what=what, decimal=text["decimal"], encoding=text["encoding"])


def _has_index(source: object) -> bool:
    return not isinstance(source, pd.DataFrame) and hasattr(source, "to_index")


def _index_of(fit: Any, notes: list[str]) -> pd.DataFrame:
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


def _error_column(yearly: Yearly) -> str | None:
    """The column named just SE or CV, if there is one."""
    found = [column for column in yearly.columns if kind_of(column) and not stem(column)]
    if any(is_one_of(column, _COMPASS) for column in yearly.columns):
        found = [column for column in found if column != "SE"]
    found = [column for column in found if not yearly.table.missing(column).all()] or found[:1]
    if len(found) > 1:
        raise InputError(
            f"{yearly.table.name} has the columns {listed(found)}. Keep only one: "
            "'se' for the standard error on the log scale, or 'cv'."
        )
    return found[0] if found else None


def _indices_in(yearly: Yearly, default_name: str) -> list[_Index]:
    """The indices of a long table, a single series or a wide table, with any errors beside them."""

    def with_errors(series: Series, column: str | None) -> _Index:
        if column is None:
            return _Index(series)
        if "sd" in words(column) or re.search(r".[\W_]SE$", column):
            yearly.notes.append(
                f"{yearly.table.name}: {column!r} was read as the log-scale SE of {series.name!r}."
            )
        return _Index(series, Errors(replace(series, column=column), kind_of(column) or "se"))

    error = _error_column(yearly)
    if long := yearly.long_columns(_NAME, _VALUE, error):
        labelled = [column for column in yearly.data_columns(*long) if kind_of(column)]
        error = error or (labelled[0] if len(labelled) == 1 else None)
        yearly.note_unused(*long, error)
        return [with_errors(series, error) for series in yearly.long(*long)]

    columns = [c for c in yearly.data_columns(error) if not is_one_of(c, _NOT_INDICES)]
    if error or yearly.find("value"):
        value = columns[0] if len(columns) == 1 else yearly.find(*_VALUE)
        if value is None:
            raise InputError(
                f"{yearly.table.name}: the column {error!r} could belong to any of "
                f"{listed(columns)}. Call the index 'value', or name each error column after "
                "its index, as in 'Japan_se'."
            )
        error = error or next((c for c in columns if kind_of(c) and stem(c) == fold(value)), None)
        yearly.note_unused(value, error)
        (series,) = yearly.wide([value])
        name = default_name if is_one_of(value, ["value"]) else value
        return [with_errors(replace(series, name=name), error)]

    yearly.note_unused(*columns)
    keys = {fold(column) for column in columns}
    beside = {stem(c): c for c in columns if kind_of(c) and stem(c) in keys}
    columns = [column for column in columns if column not in beside.values()]
    for column in columns:
        if kind_of(column) == "cv" or (kind_of(column) and stem(column) in beside):
            raise InputError(
                f"{yearly.table.name}: the column {column!r} would be read as an index. Keep one "
                "error column for each index, named as in 'Japan_cv', or rename it if it is one."
            )
    return [with_errors(series, beside.get(fold(series.name))) for series in yearly.wide(columns)]


def _errors_in(yearly: Yearly, kind: str) -> list[Errors]:
    """The series of a table that was given as ``se`` or as ``cv``."""
    bare = _error_column(yearly)
    if long := yearly.long_columns(_NAME, [bare] if bare else ["value"]):
        found = yearly.long(*long)
    else:
        found = yearly.wide([bare] if bare and yearly.find(*_VALUE) else yearly.data_columns())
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


def _paired(found: list[_Index], errors: list[Errors], notes: list[str]) -> list[_Index]:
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
    found: list[_Index], wanted: str | Sequence[str] | None, notes: list[str]
) -> list[_Index]:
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


def _tidy(item: _Index, span: tuple[int, int] | None, notes: list[str]) -> pd.DataFrame:
    series = item.values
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
    return frame.sort_values("year")
