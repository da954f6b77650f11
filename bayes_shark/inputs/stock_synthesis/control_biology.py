"""The first part of a control file: mortality, growth, maturity and fecundity."""

from dataclasses import dataclass, field

import numpy as np

from bayes_shark.inputs.stock_synthesis.data_file import DataFile
from bayes_shark.inputs.stock_synthesis.parameters import Line, LineReader

SECTION = "MGparm"
LOGISTIC_CHANGES = "blocks on the logit scale of a parameter's bounds (method 2)"
_MORTALITY = {1: "by break points", 2: "of Lorenzen", 5: "of Maunder", 6: "of Lorenzen by ages"}


@dataclass
class Biology:
    """Codes are those of the file."""

    settlement_month: float = 1
    female_share: float = 0.5
    mortality_type: int = 0
    #: By sex and age, for mortality types 3 and 4.
    mortality_at_age: np.ndarray | None = None
    growth_type: int = 1
    age1: float = 0
    age2: float = 999
    plus_group_decay: float = -999
    added_sd: float = 0
    spread_pattern: int = 0
    maturity_type: int = 1
    #: Maturity or fecundity by age, for maturity types 3 and 4.
    maturity_at_age: np.ndarray | None = None
    first_mature_age: int = 1
    fecundity_type: int = 1
    offset_approach: int = 1
    #: By sex: ``M``, ``length1``, ``length2``, ``k``, ``shape``, ``young``, ``old``, ``a``, ``b``.
    sexes: list[dict[str, Line]] = field(default_factory=list)
    #: The point of half maturity and its slope, and the two parameters of fecundity.
    breeding: list[Line] = field(default_factory=list)
    #: By the fleet's name.
    catch_multipliers: dict[str, Line] = field(default_factory=dict)
    female_share_line: Line | None = None
    #: Those that change nothing with one area, season and growth pattern.
    idle: list[Line] = field(default_factory=list)
    cohort_growth: Line | None = None
    #: Whether version 3.24 changes parameters on the logit scale of their bounds.
    logistic_changes: bool = False
    #: For each section of parameters, whether the file lists the lines of its changes in time.
    listed: tuple[bool, ...] = (True,) * 5


def read_biology(reader: LineReader, data: DataFile) -> Biology:
    found, values = Biology(), reader.values
    distribution = _structure(reader, found)
    counts = values.numbers(values.whole("the number of block patterns", 0, 500), "its blocks")
    for count in counts:
        if count % 1 or not 0 <= count <= 500:
            raise values.fault("a number of blocks", "is not one", values.at - 1)
        reader.patterns.append(values.rows(int(count), 2, "the years of a block").values)
    if reader.old:
        found.female_share = values.number("the fraction female")
    else:
        values.whole("the check of changing parameters against their bounds", 1, 3)
        found.listed = tuple(values.numbers(5, "whether lines are generated") > 0)
    names = _mortality(reader, found, data) + _growth(reader, found)
    changes_sex = _breeding(reader, found, data)
    if reader.old:
        found.logistic_changes = values.whole("the method for changing parameters", 1, 3) == 2
    _lines(reader, found, data, names)
    reader.lines(SECTION, ["sex change"] * 3 * changes_sex)
    found.idle = reader.lines(SECTION, ["the distribution of recruits"] * distribution)
    found.cohort_growth = reader.line(SECTION, "the cohort growth deviation")
    if (data.ageing_errors.values[1::2, 0] < 0).any():
        reader.lines(SECTION, ["ageing error"] * 7)
    for name, (*_, multiplied) in zip(data.names, data.fleets, strict=True):
        if multiplied:
            found.catch_multipliers[name] = reader.line(SECTION, f"the catch multiplier of {name}")
    if not reader.old:
        found.female_share_line = reader.line(SECTION, "the fraction female")
    reader.variation(SECTION, found.listed[0])
    if found.logistic_changes and any(item.blocks for item in reader.sections[SECTION]):
        reader.refuse(LOGISTIC_CHANGES)
    if values.numbers(10, "the seasonal effects on biology").any():
        raise reader.stop("seasonal effects on biology")
    if reader.old and any(item.deviation_link for item in reader.sections[SECTION]):
        values.number("the phase of deviations")
    return found


def _structure(reader: LineReader, found: Biology) -> int:
    """The number of parameters that distribute recruits."""
    values = reader.values
    if not reader.old and values.whole("whether weights at age are read", 0, 1):
        reader.refuse("weights at age from wtatage.ss")
    if (count := values.whole("the number of growth patterns", 1)) > 1:
        raise reader.stop(f"{count} growth patterns (morphs)")
    if (count := values.whole("the number of platoons", 1, 5)) > 1:
        reader.refuse(f"{count} platoons")
        values.numbers(1 + count, "the spread of platoons")
    if reader.old:
        return 3
    method = values.whole("the method for distributing recruits", 1, 4)
    values.number("whether recruitment is by area")
    if (count := values.whole("the number of settlements", 1)) > 1:
        raise reader.stop(f"{count} settlements a year")
    values.number("an unused option")
    _, found.settlement_month, _, age = values.numbers(4, "the settlement").tolist()
    if age or not 1 <= found.settlement_month < 12.4:
        reader.refuse("settlement after the year of birth")
    return {1: 3, 2: 3, 3: 1, 4: 0}[method]


def _mortality(reader: LineReader, found: Biology, data: DataFile) -> list[str]:
    values = reader.values
    found.mortality_type = kind = values.whole("the type of natural mortality", 0, 6)
    if kind in _MORTALITY:
        reader.refuse(f"natural mortality {_MORTALITY[kind]} (give it by age, as type 3)")
    if kind in (3, 4):
        rows = values.rows(data.sexes, data.plus_age + 1, "natural mortality at age")
        found.mortality_at_age = rows.values
        return []
    if kind == 1:
        return ["M"] * len(values.numbers(values.whole("the number of break points"), "their ages"))
    if kind == 5:
        return ["M"] * (6 if values.whole("the form of Maunder's mortality") == 3 else 4)
    values.numbers({0: 0, 2: 1, 6: 2}[kind], "the reference age of natural mortality")
    return ["M"]


def _growth(reader: LineReader, found: Biology) -> list[str]:
    values = reader.values
    found.growth_type = kind = values.whole("the growth model", 1, 8)
    if kind in (6, 7):
        raise reader.stop(f"growth model {kind}")
    found.age1, found.age2 = values.numbers(2, "the ages of the two lengths").tolist()
    if not reader.old:
        found.plus_group_decay = values.numbers(2, "the growth of the plus group")[0].item()
    further = ["shape"] * (kind in (2, 8))
    if kind in (3, 4, 5):
        reader.refuse("a growth rate k that changes with age")
        further = ["k"] * len(
            values.numbers(values.whole("the number of ages for k"), "those ages")
        )
    found.added_sd = values.number("the SD added to length at age")
    found.spread_pattern = values.whole("the pattern of the spread of length at age", 0, 4)
    return ["length1", "length2", "k", *further, "young", "old"]


def _breeding(reader: LineReader, found: Biology, data: DataFile) -> bool:
    """Whether fish change sex."""
    values = reader.values
    found.maturity_type = kind = values.whole("the maturity option", 1, 6)
    if kind in (3, 4):
        found.maturity_at_age = values.numbers(data.plus_age + 1, "maturity at age")
    elif kind == 5:
        reader.refuse("fecundity from wtatage.ss")
    elif kind == 6:
        reader.refuse("maturity listed by length")
        values.numbers(len(data.population_bins), "maturity at length")
    found.first_mature_age = int(values.number("the first mature age"))
    found.fecundity_type = values.whole("the fecundity option", 1, 5)
    if changes_sex := values.whole("the option for hermaphrodites", -1, 1):
        reader.refuse("fish that change sex")
        values.numbers(2, "the settings for hermaphrodites")
    found.offset_approach = values.whole("the offset approach", 1, 3)
    return bool(changes_sex)


def _lines(reader: LineReader, found: Biology, data: DataFile, names: list[str]) -> None:
    sexes = ("female", "male")[: data.sexes]
    found.sexes = [{} for _ in sexes]
    words = {"young": "spread of young", "old": "spread of old", "a": "weight a", "b": "weight b"}

    def read(at: int, keys: list[str]) -> None:
        for key in keys:
            found.sexes[at][key] = reader.line(SECTION, f"{sexes[at]} {words.get(key, key)}")

    # Version 3.24 has both sexes' growth before any weight.
    for at in range(data.sexes if reader.old else 0):
        read(at, names)
    for at in range(data.sexes):
        read(at, ["a", "b"] if reader.old else [*names, "a", "b"])
        if at == 0:
            labels = ("half maturity", "maturity slope", "fecundity a", "fecundity b")
            found.breeding = reader.lines(SECTION, labels)
