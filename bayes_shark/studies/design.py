"""What a study will run: each scenario and grid cell, as changes to a base."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations, product
from typing import Any

from bayes_shark.analysis.scenarios import BASE, RESULT_COLUMNS, RUN_COLUMNS
from bayes_shark.errors import Faults, InputError, unknown_name
from bayes_shark.models.assessment.index_options import IndexOptions
from bayes_shark.models.description import Description
from bayes_shark.models.parameters import merged_priors
from bayes_shark.priors import as_prior
from bayes_shark.validation import PLAIN_FORMS, Settings, library_of, plain

MOST_RUNS = 5000
PARTS = ("data", "options", "priors")


@dataclass(frozen=True)
class Run:
    name: str
    #: Applied to the base in order.
    changes: tuple[Any, ...] = ()
    #: Its level on each axis, for a cell of the grid.
    levels: Mapping[str, str] = field(default_factory=dict)


def plan(scenarios: object, grid: object) -> tuple[list[Run], dict[str, dict[str, Any]]]:
    """The base, the scenarios and the grid's cells; and each axis's changes by level."""
    if not isinstance(scenarios, Mapping) or not isinstance(grid, Mapping):
        raise InputError("give scenarios and the grid by name, as tables.")
    faults, axes = Faults(), dict(_axes(grid))
    for axis, levels in axes.items():
        if axis in ("scenario", *RUN_COLUMNS, *RESULT_COLUMNS):
            faults.add(f"grid: {axis!r} names a column of the results. Rename the axis.")
        if not levels:
            faults.add(f"grid: the axis {axis!r} has no levels. Give some, or remove it.")
    for fault in _clashes(axes):
        faults.add(fault)
    count = 1 + len(scenarios) + (math.prod(map(len, axes.values())) if axes else 0)
    if count > MOST_RUNS:
        faults.add(f"this study has {count:,} runs, and the limit is {MOST_RUNS:,}. Use fewer.")
    faults.raise_any()
    runs = [Run(BASE), *(Run(str(name), (change,)) for name, change in scenarios.items())]
    for cell in product(*axes.values()) if axes else ():
        levels = dict(zip(axes, cell, strict=True))
        name = ", ".join(f"{axis} = {level}" for axis, level in levels.items())
        runs.append(Run(name, tuple(axes[axis][level] for axis, level in levels.items()), levels))
    names = [run.name for run in runs]
    if "" in names or len(set(names)) < len(names):
        raise InputError(f"each scenario needs a name of its own, other than {BASE!r}.")
    return runs, axes


def _clashes(axes: Mapping[str, Mapping[str, Any]]) -> Iterator[str]:
    """Axes that set the same thing, of which the later would hide the earlier."""
    touched = {
        axis: {p for c in levels.values() for p in _settings(c)} for axis, levels in axes.items()
    }
    for (one, ours), (other, theirs) in combinations(touched.items(), 2):
        shared = [a for a in ours for b in theirs if a[: len(b)] == b[: len(a)]]
        if shared:
            yield (
                f"grid: the axes {one!r} and {other!r} both set {'.'.join(min(shared))}. "
                "Join them into one axis, with a level for each combination."
            )


def _settings(change: object, path: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    """The place of each value that a change sets."""
    whole = len(path) == 2 and path[0] != "options"
    if whole or not isinstance(change, Mapping) or "dist" in change or "curve" in change:
        yield from [path] * bool(path)
        return
    for key, value in change.items():
        if path or key in PARTS:
            yield from _settings(value, (*path, str(key)))
        elif key != "remove":
            yield from _settings(value, ("options", str(key)))


def _axes(grid: Mapping[str, Any], path: tuple[str, ...] = ()) -> Iterator[tuple[str, Any]]:
    """A list is the values of one setting; a table that is not a part holds named levels."""
    for key, given in grid.items():
        place = (*path, key) if path else _place(str(key))
        if not isinstance(given, Mapping):
            values = given.tolist() if hasattr(given, "tolist") else given
            if isinstance(values, str) or not isinstance(values, Sequence):
                raise InputError(f"grid: {'.'.join(place)} = {given!r}: give a list of values.")
            levels = {_label(value): _nested(place, value) for value in values}
            if len(levels) < len(values):
                raise InputError(
                    f"grid: {'.'.join(place)} has a value twice, or two that print alike. Remove "
                    "one, or write the axis as named levels."
                )
            yield ".".join(place), levels
        elif place[0] in PARTS:
            yield from _axes(given, place)
        else:
            yield str(key), {str(level): change for level, change in given.items()}


def _place(path: str) -> tuple[str, ...]:
    """The keys of a dotted path. A prior's name may itself hold dots."""
    return tuple(path.split(".", 1 if path.startswith("priors.") else -1))


def _nested(place: Sequence[str], value: object) -> object:
    return {place[0]: _nested(place[1:], value)} if place else value


def _label(value: object) -> str:
    if library_of(value) in PLAIN_FORMS or (isinstance(value, Mapping) and "dist" in value):
        return repr(as_prior(value))
    if isinstance(value, list | tuple):
        return " + ".join(map(_label, value))
    if isinstance(value, float):
        return f"{value:.10g}"
    return str(value).lower() if isinstance(value, bool) else str(value)


def changed(
    base: Mapping[str, Any], change: object, model: Description | None = None
) -> dict[str, Any]:
    """``base``, a table of data, options and priors, with one change applied.

    ``model`` is the one that the base describes, if it has been built.
    """
    options = model._option_names() if model else ()
    if not isinstance(change, Mapping):
        raise InputError(
            f"{change!r} is not a change. Give a table of {', '.join(PARTS)}; for an axis inside "
            "an option's table, write options.NAME.KEY = [...]."
        )
    result = {part: base.get(part, {}) for part in PARTS}
    removed = change.get("remove", ())
    for path in removed if isinstance(removed, list | tuple) else [removed]:
        result = _without(result, _place(str(path)), str(path))
    for key, value in change.items():
        if key in options:
            key, value = "options", {key: value}
        if key == "data" and not (isinstance(value, Mapping) and isinstance(result[key], Mapping)):
            result[key] = value
        elif key in PARTS and not isinstance(value, Mapping):
            raise InputError(f"{key} = {value!r}: give a table, by name.")
        elif key == "options":
            # An object, such as a LifeHistory, is complete, and takes nothing from the base's.
            kept = {k: v for k, v in result[key].items() if not isinstance(value.get(k), Settings)}
            result[key] = _merged(_by_name(kept, plain(value), model), plain(value))
        elif key == "priors":
            result[key] = merged_priors(result[key], value)
        elif key in PARTS:
            result[key] = {**result[key], **value}
        elif key != "remove":
            raise InputError(unknown_name("key", key, [*PARTS, "remove", *options]))
    return result


def _by_name(
    base: Mapping[str, Any], change: Mapping[str, Any], model: Description | None
) -> dict[str, Any]:
    """Where a change names some indices and the base has one value for all, the rest keep it."""
    spelt = dict(base)
    for option, value in change.items():
        single = isinstance(base.get(option), str | int | float)
        if not (single and isinstance(value, Mapping)) or "dist" in value:
            continue
        if not isinstance(model, IndexOptions) or option not in model._by_index:
            raise InputError(
                f"{option} is {base[option]!r} in the base, and a table here, so what the table "
                f'leaves out is in doubt. Give it all, with remove = ["options.{option}"].'
            )
        spelt[option] = dict.fromkeys(model.stock.indices, base[option])
    return spelt


def _merged(base: object, change: object) -> object:
    """Tables merge key by key; but a prior, or a curve of a stated kind, is replaced whole."""
    if not (isinstance(base, Mapping) and isinstance(change, Mapping)):
        return change
    if "dist" in change or "curve" in change:
        return change
    return {**base, **{key: _merged(base.get(key), value) for key, value in change.items()}}


def _without(table: object, place: Sequence[str], path: str) -> dict[str, Any]:
    if not isinstance(table, Mapping) or place[0] not in table:
        known = table if isinstance(table, Mapping) else ()
        raise InputError(f"remove {path!r}: {unknown_name('key', place[0], known)}")
    if len(place) == 1:
        return {key: value for key, value in table.items() if key != place[0]}
    return {**table, place[0]: _without(table[place[0]], place[1:], path)}
