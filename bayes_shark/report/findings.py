"""Checks in words: a label for each, and a sentence for each kind that failed or warned."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import pandas as pd

from bayes_shark.report.blocks import clipped, joined, statistic, width
from bayes_shark.report.glossary import ENSEMBLE, Glossary, capital, split, words

#: The element of a check that pools all indices, where it has one.
JOINT = "(all)"
_MOST_NAMED, _WIDEST_NAMES = 3, 60


@dataclass(frozen=True)
class CheckWords:
    """A check's entry in ``words/checks.toml``, which explains the fields."""

    label: str
    says: str = ""
    means: str = ""
    of: Literal["", "quantity", "index"] = ""
    effect: Literal["", "void", "provisional"] = ""
    expected: str = ""
    told_elsewhere: bool = False


@dataclass(frozen=True)
class Finding:
    """The checks of one kind that failed, or that warned."""

    label: str
    #: What was found, and what it means for the results.
    text: str
    failed: bool
    effect: str = ""
    #: What was found, alone, if the check has plain words for it.
    gist: str = ""


def parse(check: str) -> tuple[str, str]:
    """A check's kind and its element, as in ``mase[A]`` or ``reporting_rate[A] apart from F``."""
    apart = re.fullmatch(r"(.+) (apart from \w+)", check)
    return (apart[2], apart[1]) if apart else split(check)


def check_words(kind: str) -> CheckWords:
    """The words for a kind of check. One that has none, such as a user's, goes by its name."""
    entry = words("checks").get(kind.removeprefix(ENSEMBLE))
    if entry is None:
        return CheckWords(kind)
    found = CheckWords(**entry)
    return replace(found, label=f"ensemble, {found.label}") if kind.startswith(ENSEMBLE) else found


def _element(entry: CheckWords, element: str, glossary: Glossary) -> str:
    if element in ("", JOINT):
        return "all indices together"
    return glossary.phrase(element) if entry.of == "quantity" else element


def check_label(check: str, glossary: Glossary) -> str:
    """``Hindcast skill (MASE): JPN_LATE`` for ``mase[JPN_LATE]``."""
    kind, element = parse(check)
    entry = check_words(kind)
    if kind.removeprefix(ENSEMBLE) not in words("checks"):
        return check
    return capital(entry.label) + f": {_element(entry, element, glossary)}" * bool(element)


def findings(checks: pd.DataFrame, glossary: Glossary) -> list[Finding]:
    """A finding for each kind of check that failed, the gravest first; then those that warned."""
    found = []
    for verdict in ("fail", "warn"):
        rows = checks[checks["verdict"] == verdict]
        for kind, own in rows.groupby(_kinds(rows), sort=False):
            entry = check_words(str(kind))
            if not entry.told_elsewhere:
                failed = verdict == "fail"
                said = _sentence(entry, own, glossary)
                text, gist = f"{said} {entry.means}".strip(), said * bool(entry.says)
                found.append(Finding(entry.label, text, failed, entry.effect * failed, gist))
    return sorted(found, key=lambda item: ("void", "provisional", "").index(item.effect))


def _kinds(checks: pd.DataFrame) -> pd.Series:
    return pd.Series([parse(name)[0] for name in checks["check"]], checks.index, dtype="str")


def _sentence(entry: CheckWords, rows: pd.DataFrame, glossary: Glossary) -> str:
    rows = rows.assign(element=[parse(name)[1] for name in rows["check"]])
    named = rows[~rows["element"].isin(["", JOINT])]
    rows = named if len(named) else rows
    names = [clipped(_element(entry, name, glossary), _WIDEST_NAMES) for name in rows["element"]]
    if not entry.says:
        which = f", for {joined(names, _MOST_NAMED)}" * bool(len(named))
        remedy = rows["remedy"].iloc[0] or "It is outside its limit."
        return f"{capital(entry.label)}{which}: {remedy}"
    listed = joined(names, _MOST_NAMED)
    if entry.of == "index" and (len(names) > _MOST_NAMED or width(listed) > _WIDEST_NAMES):
        listed = f"{len(names)} of the indices"
    return entry.says.format(names=listed, values=_values([*rows["value"]]))


def _values(values: Sequence[float]) -> str:
    if len(values) > _MOST_NAMED:
        return f"from {statistic(min(values))} to {statistic(max(values))}"
    return joined([*map(statistic, values)])


def not_run(checks: pd.DataFrame) -> list[str]:
    """The tests that advice should not go without, and of which no part was computed."""
    missing = (checks["verdict"] == "not computed").groupby(_kinds(checks), sort=False).all()
    return [*filter(None, (check_words(kind).expected for kind in missing.index[missing]))]
