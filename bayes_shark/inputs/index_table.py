"""The indices of one table, wide or long, with any errors that stand beside them."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from bayes_shark.errors import InputError
from bayes_shark.inputs.choices import Choices, written
from bayes_shark.inputs.headings import heading, left_out_note
from bayes_shark.inputs.index_doubts import sort_indices
from bayes_shark.inputs.known_layouts import known_layout, spict_times
from bayes_shark.inputs.names import fold, is_one_of, listed, matching, words
from bayes_shark.inputs.precision import Errors, kind_of, stem
from bayes_shark.inputs.series import Series, Yearly
from bayes_shark.inputs.table import Table
from bayes_shark.inputs.vocabulary import Holds

NAME_COLUMNS = (
    *("index", "index name", "series", "name", "survey", "fleet", "fleet name", "fishery"),
    *("variable", "tsid"),
)
VALUE_COLUMNS = ("value", "cpue", "index", "obs", "estimate", "est", "mean", "abundance", "tsvalue")
_COMPASS = ("ne", "nw", "sw")


@dataclass(frozen=True)
class Index:
    values: Series
    errors: Errors | float | None = None


def indices_in(
    table: Table, default_name: str, choices: Choices, catch: Collection[str], notes: list[str]
) -> list[Index]:
    """``catch`` names the series of this table that were read as catch."""
    table, year = choices.rows_of(table, notes), choices.year_in(table)
    columns = choices.among("index_columns", table.columns)
    times = {} if year else spict_times(table, "I")
    if times and set(columns) <= set(times):
        return _spict(table, {c: times[c] for c in columns or times}, notes)
    yearly = Yearly(table, notes, year, decimal_times=True)
    if yearly.year in columns:
        raise InputError(f"`index_columns`: {yearly.year!r} holds the years. Take it out.")
    error = error_column(yearly)
    error = None if error in columns else error
    if columns:
        name = yearly.name_column(NAME_COLUMNS, *columns)
        long = (name, columns[0]) if name else None
        if name and len(columns) > 1:
            if table.cells(name).nunique() > 1:
                raise InputError(
                    f"{table.name} names its indices in {name!r}, so one column holds their "
                    f"values. Choose one, as in {written('index_columns', columns[:1])}."
                )
            long = None
    else:
        long = yearly.long_columns(NAME_COLUMNS, VALUE_COLUMNS, error, argument="index_columns")
    if long:
        return _long(yearly, *long, error, choices, catch)
    return _wide(yearly, columns, error, default_name, choices, catch)


def error_column(yearly: Yearly) -> str | None:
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


def _spict(table: Table, times: Mapping[str, str], notes: list[str]) -> list[Index]:
    found = []
    for column, time in times.items():
        if (observed := ~table.missing(column)).any():
            yearly = Yearly(table.take(observed), notes, time, decimal_times=True)
            found += [Index(series) for series in yearly.wide([column], chosen=True)]
    if not found:
        raise InputError(f"{table.name} has no index values. Fill them in.")
    if error := error_column(yearly) if len(found) == 1 else None:
        found = [_with_errors(yearly, found[0].values, error)]
    used = {*map(fold, (*times, *times.values(), error or "")), "timec", "obsc"}
    if unused := [c for c in table.columns if fold(c) not in used and not table.missing(c).all()]:
        notes.append(f"{table.name} is laid out for SPiCT. Columns not used: {listed(unused)}.")
    return found


def _with_errors(yearly: Yearly, series: Series, column: str | None) -> Index:
    if column is None:
        return Index(series)
    if "sd" in words(column) or re.search(r".[\W_]SE$", column):
        yearly.notes.append(
            f"{yearly.table.name}: {column!r} was read as the log-scale SE of {series.name!r}."
        )
    return Index(series, Errors(replace(series, column=column), kind_of(column) or "se"))


def _long(
    yearly: Yearly,
    name: str,
    value: str,
    error: str | None,
    choices: Choices,
    catch: Collection[str],
) -> list[Index]:
    if not choices["index_columns"] and not is_one_of(value, VALUE_COLUMNS):
        _kept(yearly, {value: yearly.table.numbers_or_nan(value)}, Choices(), (), "index_columns")
    labelled = [column for column in yearly.data_columns(name, value) if kind_of(column)]
    error = error or (labelled[0] if len(labelled) == 1 else None)
    yearly.note_unused(name, value, error, yearly.find("timing"))
    series = yearly.long(name, value)
    values = {item.name: item.table.numbers_or_nan(value) for item in series}
    # A fleet may have both a catch and a catch rate, in two columns of one table.
    taken = catch if is_one_of(value, ("value", "tsvalue", "obs")) else ()
    kept = _kept(yearly, values, choices, taken, "indices")
    return [_with_errors(yearly, item, error) for item in series if item.name in kept]


def _wide(
    yearly: Yearly,
    columns: list[str],
    error: str | None,
    default_name: str,
    choices: Choices,
    catch: Collection[str],
) -> list[Index]:
    table, timing = yearly.table, yearly.find("timing")
    offered = yearly.value_columns(error, timing)
    beside = _errors_beside([c for c in offered if not (kind_of(c) and c in columns)])
    offered = [column for column in offered if column not in beside.values()]
    columns = columns or choices.among("stock", offered)
    chosen, explained = bool(columns), list[str]()
    single = error or (yearly.find("value") and "value" not in map(fold, catch))
    if not chosen:
        value = yearly.find(*VALUE_COLUMNS)
        if single and value in offered and not _named(choices, offered):
            columns = [value]
        else:
            values = {column: table.numbers_or_nan(column) for column in offered}
            columns, explained = _kept(yearly, values, choices, catch, "index_columns"), offered
            if single and len(columns) > 1:
                columns, explained = _named(choices, columns) or columns, []
    if error and len(columns) > 1:
        raise InputError(
            f"{table.name}: the column {error!r} could belong to any of {listed(columns)}. Choose "
            f"one, as in {written('index_columns', columns[:1])}, or name each error column after "
            "its index, as in 'Japan_se'."
        )
    for column in () if chosen or single else columns:
        if kind_of(column) == "cv" or (kind_of(column) and stem(column) in beside):
            raise InputError(
                f"{table.name}: the column {column!r} would be read as an index. Keep one "
                "error column for each index, named as in 'Japan_cv', or rename it if it is one."
            )
    errors = {column: error or beside.get(fold(column)) for column in columns}
    yearly.note_unused(*columns, *errors.values(), *explained, *catch, timing)
    found = []
    for series in yearly.wide(columns, chosen=chosen):
        name = default_name if is_one_of(series.name, ["value"]) else series.name
        found.append(_with_errors(yearly, replace(series, name=name), errors[series.column]))
    return found


def _errors_beside(columns: list[str]) -> dict[str, str]:
    """Each index's errors by its folded name: 'Japan_se' is for 'Japan' or 'CPUE_Japan'."""
    plain = [column for column in columns if not kind_of(column)]
    short = [re.sub("cpue|index", "", fold(column)) for column in plain]
    keys = {
        key: fold(c) for key, c in zip(short, plain, strict=True) if key and short.count(key) == 1
    }
    keys |= {fold(column): fold(column) for column in columns}
    return {keys[stem(c)]: c for c in columns if kind_of(c) and stem(c) in keys}


def _named(choices: Choices, names: list[str]) -> list[str]:
    wanted = {name for index in choices["indices"] for name in matching(index, names)}
    return [name for name in names if name in wanted]


def _kept(
    yearly: Yearly,
    values: Mapping[str, np.ndarray],
    choices: Choices,
    catch: Collection[str],
    argument: str,
) -> list[str]:
    """The names of the series that are indices. Any doubt is for the user to settle."""
    table, names = yearly.table, list(values)
    wanted = _named(choices, names)
    if not names:
        return []
    if not wanted and (layout := known_layout(names, table.columns)):
        kept = [name for name in layout.indices if not np.isnan(values[name]).all()]
        others = [n for n in names if n not in (*kept, *catch) and not np.isnan(values[n]).all()]
        others = [name for name in others if name not in layout.catch]
        if kept and others:
            yearly.notes.append(
                f"{table.name} is laid out for {layout.name}, so its index is {listed(kept)}. "
                f"Not used as indices: {listed(others)}."
            )
        if kept:
            return kept
        if layout.name == "RAM Legacy" or not others:
            choice = [n for n in others if heading(n).quantity is Holds.BIOMASS][:1] or others[:1]
            remedy = f", or choose a series, as in {written(argument, choice)}" if choice else ""
            raise InputError(
                f"{table.name} is laid out for {layout.name}, and has no survey or CPUE for this "
                f"stock. Leave out `index` for a catch-only fit{remedy}."
            )
    other, doubtful = sort_indices(values, catch, declared=argument == "indices")
    other = {name: holds for name, holds in other.items() if name not in wanted}
    kept = [name for name in names if name not in other]
    if not kept:
        name, holds = list(other.items())[-1]
        both = " Name the catch in `catch_columns` too." if catch else ""
        raise InputError(
            f"{table.name} is given as an index, but {name!r} seems to be {holds.value}. Give the "
            f"table of indices; or, if this is one, write {written(argument, [name])}.{both}"
        )
    doubtful = {name: why for name, why in doubtful.items() if name in kept}
    if doubtful and not choices["indices"]:
        sure = [name for name in kept if name not in doubtful]
        without = f"{written(argument, sure)}, or, to use" if sure else "to use"
        why = "; ".join(f"{name!r} {why}" for name, why in doubtful.items())
        raise InputError(
            f"{table.name}: it is in doubt what to use as an index: {why}. Choose: write "
            f"{without} everything, {written(argument, kept)}."
        )
    said = {n: h for n, h in other.items() if n not in catch and not np.isnan(values[n]).all()}
    if said:
        yearly.notes.append(left_out_note(table.name, "columns not used", said, argument))
    return kept
