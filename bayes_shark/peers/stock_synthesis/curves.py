"""Selectivity and discarding, from the control file's patterns to the model's curves."""

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from bayes_shark.inputs.stock_synthesis.control_fleets import Pattern
from bayes_shark.inputs.stock_synthesis.parameters import Line
from bayes_shark.models.age_structured.options import POSITIVE as POSITIVE_NAMES
from bayes_shark.peers.stock_synthesis.translation import ANY, POSITIVE, Translation

_LOGISTIC = ("logistic", ("inflection", "width"), ("inflection", "width", "scale"))
_DOME = (
    "double_normal",
    ("peak", "top", "ascending", "descending", "start", "end"),
    ("peak", "ascending", "descending", "end", "scale"),
)
#: By pattern: the curve, its parameters, and those of a sex's offsets.
_CURVES: dict[str, dict[int, tuple[str, Sequence[str], Sequence[str]]]] = {
    "length": {
        1: _LOGISTIC,
        9: ("double_logistic", ("rise", "rise_slope", "fall", "fall_slope"), ()),
        24: _DOME,
    },
    "age": {12: _LOGISTIC, 20: _DOME},
}
_MIRRORS = {"length": (5, 15), "age": (15,)}
#: A double normal's limb falls freely at this value, and smaller ones are further codes.
_FREE_LIMB = -999

type Curve = dict[str, Any]


def translate(t: Translation, needed: Collection[str]) -> None:
    """Curves for the ``needed`` fleets. The first to use one owns it, and the others mirror it."""
    file = t.file
    for by, option in (("length", "selectivity"), ("age", "age_selectivity")):
        fleets = {name: _source(t, by, at) for at, name in enumerate(file.names) if name in needed}
        owners = {at: name for name, at in reversed(fleets.items())}
        owners |= {at: file.names[at] for at in owners if file.names[at] in fleets}
        suffix = "" if by == "length" else " age"
        curves = {at: _curve(t, by, at, name + suffix) for at, name in owners.items()}
        t.options[option] = {
            name: curves[at] if owners[at] == name else owners[at]
            for name, at in fleets.items()
            if by == "length" or curves[at] != {"curve": "flat", "by": "age"}
        } or None
    for at, name in enumerate(file.names):
        pattern, at_age = (t.control.selectivity[by][at] for by in ("length", "age"))
        if name in needed and at_age.discarding:
            t.refuse(f"retention at age for {name}", at_age.line)
        if name in needed and pattern.discarding:
            if pattern.discarding not in (1, 2) or file.fleets[at, 0] != 1:
                t.refuse(f"discard option {pattern.discarding} for {name}", pattern.line)
            else:
                t.options.setdefault("discarding", {})[name] = _discarding(
                    t, name, pattern.retention
                )


def _source(t: Translation, by: str, at: int) -> int:
    """The fleet at the end of a chain of mirrors."""
    pattern, name = t.control.selectivity[by][at], t.file.names[at]
    if pattern.number not in _MIRRORS[by]:
        return at
    first, last = [*map(t.constant, pattern.own)] or (1, 0)
    if first > 1 or 0 < last < len(t.file.population_bins) or pattern.male:
        t.refuse(f"a mirror of only some bins, or with sex offsets, for {name}", pattern.line)
    if not 1 <= pattern.setting <= at:
        t.refuse(f"a mirror for {name} of a fleet that does not come before it", pattern.line)
        return at
    return _source(t, by, pattern.setting - 1)


def _term(t: Translation, curve: str, name: str, line: Line, sex: str = "") -> float | str:
    """A curve's setting for one parameter. One that is estimated or varies is given its prior."""
    key = f"selectivity[{curve}, {f'{sex} {name}'.strip()}]"
    domain = POSITIVE if name in POSITIVE_NAMES and (name == "scale" or not sex) else ANY
    if not (t.free(line) or t.varies(line)):
        t.give_if_free(key, line)
        return line.value
    t.give(key, line, domain)
    t.vary(key, line, domain)
    return "estimate"


def _curve(t: Translation, by: str, at: int, name: str) -> Curve:
    pattern, found = t.control.selectivity[by][at], {"by": "age"} if by == "age" else {}
    shape, names, offsets = _CURVES[by].get(pattern.number, ("flat", (), ()))
    what = f"the {by} selectivity of {t.file.names[at]}"
    if pattern.male and (pattern.male < 3 or not offsets):
        t.refuse(f"sex offsets of kind {pattern.male} in {what}", pattern.line)
    if shape == "flat":
        return {"curve": shape} | found | _range(t, by, pattern, what)
    lines = dict(zip(names, pattern.own, strict=False))
    if shape == "double_logistic":
        first_bin, relative = map(t.constant, pattern.own[4:])
        if first_bin > 1:
            t.refuse(f"a first selected bin in {what}", pattern.own[4])
        if relative:
            lines["plateau"] = lines.pop("fall")
    for end in ("start", "end"):
        if end in lines and lines[end].value <= _FREE_LIMB:
            t.steady(lines[end])
            if lines.pop(end).value < _FREE_LIMB - 1:
                t.refuse(f"a code below -1000 for the {end} of {what}", pattern.line)
    curve: Curve = {"curve": shape} | found
    curve |= {key: _term(t, name, key, line) for key, line in lines.items()}
    if "plateau" in lines:
        t.give(f"selectivity[{name}, plateau]", lines["plateau"])
        del curve["plateau"]
    bins = t.file.bins
    if pattern.number == 24 and len(bins) and bins[0] > t.file.population_bins[0]:
        curve["smallest"] = float(bins[0])
    if pattern.male in (3, 4) and t.file.sexes == 2:
        sex = "male" if pattern.male == 3 else "female"
        own = zip(offsets, pattern.offsets, strict=False)
        curve[sex] = {
            key: _term(t, name, key, line, sex) for key, line in own if key != "end" or key in lines
        }
    return curve


def _range(t: Translation, by: str, pattern: Pattern, what: str) -> Curve:
    """The limits of a flat curve."""
    if pattern.number == 11:
        first, last = (int(t.constant(line)) for line in pattern.own)
        if by == "age":
            return ({"first": first} if first > 0 else {}) | (
                {"last": last} if last < t.file.plus_age else {}
            )
        edges = np.append(t.file.population_bins, np.inf)
        low, high = edges[
            np.clip([first - 1, last if last > 0 else math.inf], 0, len(edges) - 1).astype(int)
        ]
        return {"first": low} | ({"last": high} if high < np.inf else {})
    if pattern.number not in ((0, 10, 15) if by == "age" else (0, 5, 15)):
        t.refuse(f"pattern {pattern.number} for {what}", pattern.line)
    return {"first": 1} if (by, pattern.number) == ("age", 10) else {}


def _ogive(t: Translation, name: str, inflection: Line, spread: Line, male: Line) -> Curve:
    curve: Curve = {"curve": "ogive", "inflection": _term(t, name, "inflection", inflection)}
    curve["spread"] = _term(t, name, "spread", spread)
    if t.file.sexes == 2 and (offset := _term(t, name, "inflection", male, "male")):
        curve["male"] = {"inflection": offset}
    return curve


def _discarding(t: Translation, name: str, lines: Sequence[Line]) -> dict[str, Any]:
    inflection, spread, height, male = lines[:4]
    retention = _ogive(t, f"{name} retention", inflection, spread, male)
    if t.file.old:  # It has the share itself, where 3.30 has its logit.
        share = max(t.constant(height), 1e-12)
        retention |= {"height": math.log(share / (1 - share))} if share < 1 else {}
    else:
        retention["height"] = _term(t, f"{name} retention", "height", height)
    found = {"retention": retention, "mortality": 1.0}
    if len(lines) > 4:
        inflection, spread, level, male = lines[4:]
        found["mortality"], key = level.value, f"discard_mortality[{name}]"
        t.give_if_free(key, level, (0, 1))
        t.vary(key, level, (0, 1))
        if spread.value or t.on(spread.phase):
            found["survival"] = _ogive(t, f"{name} survival", inflection, spread, male)
        elif (first := t.constant(inflection)) > t.file.population_bins[0] or t.constant(male):
            found["survival"] = {"curve": "flat", "first": first}
            if male.value:
                t.refuse(f"a knife edge by sex in the discard mortality of {name}", male)
    return found
