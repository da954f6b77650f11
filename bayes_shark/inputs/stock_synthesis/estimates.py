"""What a run of Stock Synthesis left behind: its estimates, and its results."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bayes_shark.errors import Faults, InputError
from bayes_shark.inputs.stock_synthesis.control_file import Control
from bayes_shark.inputs.stock_synthesis.values import as_number, read_text

_SECTIONS = ("MGparm", "SR_parm", "init_F", "Q_parm", "selparm")
_RENAMED = {"SRparm": "SR_parm", "recdev2": "recdev1"}
#: Older names of the results.
_RESULTS = {"SPB": "SSB", "Fstd": "annF", "TotYield": "Dead_Catch"}


def _par_values(path: Path) -> dict[str, list[list[float]]]:
    """For each name, the values under each of its headings."""
    found: dict[str, list[list[float]]] = defaultdict(list)
    current: list[float] = []
    for number, line in enumerate(read_text(path, "par").splitlines(), 1):
        if heading := re.match(r"\s*#\s*(\w+)(\[\d+\])?:\s*$", line):
            found[_RENAMED.get(heading[1], heading[1])].append(current := [])
        for word in line.partition("#")[0].split():
            if not math.isfinite(value := as_number(word)):
                raise InputError(
                    f"{path}, line {number}: {word[:40]!r} is not a number. Give the par file of "
                    "a run that ended well."
                )
            current.append(value)
    return found


def take_par(path: Path, control: Control, last_year: int) -> None:
    """Put the values of a par file in the place of the control file's."""
    found, faults, deviations = _par_values(path), Faults(), control.deviations

    def counted[Item](name: str, values: Sequence[Item], count: int) -> Sequence[Item]:
        if len(values) == count:
            return values
        faults.add(
            f"{path} has {len(values)} values of {name}, where {control.name} has {count}. Give "
            "the par file of a run of this control file."
        )
        return []

    def flat(name: str) -> list[float]:
        return [value for values in found[name] for value in values]

    varying = []
    for name in _SECTIONS:
        lines = control.reader.sections.get(name, [])
        for line, value in zip(lines, counted(name, flat(name), len(lines)), strict=False):
            line.value = value
        varying += [line for line in lines if line.deviation_link]
    vectors = counted("parm_dev", found["parm_dev"], len(varying))
    for line, values in zip(varying, vectors, strict=False):
        line.deviations = np.array(values)
    spans = {"recdev1": range(deviations.first, deviations.last + 1)} if deviations.kind else {}
    if deviations.kind and deviations.early_first:
        spans["recdev_early"] = range(deviations.early_first, deviations.first)
    for name, years in spans.items():
        deviations.values |= zip(years, counted(name, flat(name), len(years)), strict=False)
    late = range(deviations.last + 1, last_year + 1) if deviations.kind else ()
    deviations.values |= zip(late, flat("Fcast_recruitments"), strict=False)
    faults.raise_any()


def _comments_after(text: str, heading: str) -> list[list[str]]:
    """The words of the comment lines that follow a heading."""
    found = re.search(rf"^#[ _]*{heading}.*\n((?:#.*\n)*)", text.replace("\r", ""), re.MULTILINE)
    return [line[1:].split() for line in found[1].splitlines()] if found else []


def listed_deviations(text: str) -> dict[int, float]:
    """The recruitment deviations that a run lists in the comments of the control file it writes."""
    lines: list[list[str]] = [*_comments_after(text, "all recruitment deviations"), [], []]
    years, values = lines[:2]
    numbers = [*map(as_number, values)]
    if len(years) != len(numbers) or not np.isfinite(numbers).all():
        return {}
    pairs = zip(years, numbers, strict=True)
    return {int(year[:4]): value for year, value in pairs if re.fullmatch(r"\d{4}[A-Z]", year)}


def listed_f(text: str, fleets: Sequence[str]) -> dict[int, float]:
    """By year, the sum of the F that it lists there too, if that is for all these fleets."""
    years, *rows = _comments_after(text, "F rates by fleet") or [[]]
    table = [[*map(as_number, row[1:])] for row in rows if row and row[0] in fleets]
    if len(table) != len(fleets) or {len(row) for row in table} != {len(years) - 1}:
        return {}
    pairs = zip(years[1:], np.sum(table, axis=0).tolist(), strict=True)
    return {int(year): value for year, value in pairs if year.isdigit()}


def read_results(paths: Sequence[Path]) -> dict[str, float]:
    """Each label of a summary or report that begins a line, with the first number it is given."""
    found: dict[str, float] = {}
    for path in paths:
        for label, word in re.findall(r"(?m)^ ?([A-Za-z]\w*) +(\S+)", read_text(path, "report")):
            start, mark, rest = label.partition("_")
            if math.isfinite(value := as_number(word)):
                found.setdefault(_RESULTS.get(start, start) + mark + rest, value)
    return found
