"""The part of a control file that is by fleet: catchability, selectivity and retention."""

from dataclasses import dataclass, field

from bayes_shark.inputs.stock_synthesis.control_biology import LOGISTIC_CHANGES
from bayes_shark.inputs.stock_synthesis.data_file import DataFile
from bayes_shark.inputs.stock_synthesis.parameters import Line, LineReader

#: The parameters of each pattern, beside any that depend on its setting or on the ages.
_COUNTS = {
    "length": {0: 0, 1: 2, 2: 6, 5: 2, 6: 2, 8: 8, 9: 6, 11: 2, 15: 0, 21: 0, 22: 4, 23: 6, 24: 6}
    | {25: 3, 27: 3, 30: 0, 31: 0, 32: 0, 33: 0, 34: 0, 35: 0, 42: 5, 43: 4},
    "age": {0: 0, 10: 0, 11: 2, 12: 2, 13: 8, 14: 0, 15: 0, 16: 2, 17: 0, 18: 8, 19: 6, 20: 6}
    | {26: 3, 27: 3, 41: 2, 42: 5},
}
_PER_SETTING = {6: 1, 21: 2, 27: 2, 42: 2, 43: 1}
_RETENTION_COUNTS = {1: 4, 2: 8, 4: 11}


@dataclass
class Catchability:
    line: int
    #: Whether it is worked out from the index, rather than being a parameter.
    floats: bool = True
    #: The position of the fleet whose catchability it shares.
    mirror: int | None = None
    log_q: Line | None = None
    extra_sd: Line | None = None


@dataclass
class Pattern:
    """A fleet's selectivity at length or at age. Codes are those of the file."""

    line: int
    number: int
    discarding: int
    male: int
    setting: int
    own: list[Line] = field(default_factory=list)
    retention: list[Line] = field(default_factory=list)
    offsets: list[Line] = field(default_factory=list)


def read_catchability(reader: LineReader, data: DataFile, listed: bool) -> dict[int, Catchability]:
    """By the position of each fleet that has one."""
    if reader.old:
        return _old_catchability(reader, data)
    found, rows = {}, reader.values.rows(None, 6, "the setup of a catchability")
    for row, line in sorted(rows, key=lambda pair: pair[0][0]):
        fleet, link, other, extra, adjusted, floats = map(int, row)
        if not 1 <= fleet <= len(data.names) or link not in range(1, 7):
            raise reader.stop(f"a catchability of fleet {fleet} with link {link}", line)
        name = data.names[fleet - 1]
        found[fleet - 1] = own = Catchability(line, bool(floats), other - 1 if link == 2 else None)
        own.log_q = reader.line("Q_parm", f"ln q of {name}")
        if link > 2:
            reader.refuse(f"a power or an offset in the catchability of {name}", line)
            reader.lines("Q_parm", [f"the link of the index {name}"] * (1 + (link == 6)))
        if adjusted and floats:
            reader.refuse(f"a bias adjustment of the catchability of {name}", line)
        if extra:
            own.extra_sd = reader.line("Q_parm", f"the extra SD of {name}")
    reader.variation("Q_parm", listed)
    return found


def _old_catchability(reader: LineReader, data: DataFile) -> dict[int, Catchability]:
    rows, found = reader.values.rows(len(data.names), 4, "the setup of a catchability"), {}
    for fleet, ((power, environment, _, kind), line) in enumerate(rows):
        name = data.names[fleet]
        if power or environment or kind in (3, 4) or kind > 5:
            raise reader.stop(f"a power, link or deviations in the catchability of {name}", line)
        if kind in (1, 5):
            reader.refuse(f"a bias adjustment of the catchability of {name}", line)
        found[fleet] = Catchability(line, kind != 2, -int(kind) - 1 if kind < 0 else None)
    for fleet, (row, _) in enumerate(rows):
        if row[2]:
            label = f"the extra SD of {data.names[fleet]}"
            found[fleet].extra_sd = reader.line("Q_parm", label, short=True)
    for fleet, (row, _) in enumerate(rows):
        if row[3] >= 2:
            found[fleet].log_q = reader.line("Q_parm", f"ln q of {data.names[fleet]}", short=True)
    return found


def read_selectivity(
    reader: LineReader, data: DataFile, listed: bool
) -> tuple[dict[str, list[Pattern]], list[Line]]:
    """Each fleet's pattern by ``"length"`` and ``"age"``, and the Dirichlet's log parameters."""
    values, found = reader.values, {}
    for by in _COUNTS:
        rows = values.rows(len(data.names), 4, f"a pattern of selectivity at {by}")
        found[by] = [Pattern(line, int(a), int(b), int(c), int(d)) for (a, b, c, d), line in rows]
    for by, patterns in found.items():
        for name, pattern in zip(data.names, patterns, strict=True):
            _lines(reader, pattern, by, name, data.plus_age)
    rules = [row for row in (*data.length_rules, *data.age_rules) if row[4]]
    count = int(min(max((row[5] for row in rules), default=0), 2 * len(data.names)))
    thetas = reader.lines("selparm", (f"ln theta {at + 1}" for at in range(count)))
    reader.variation("selparm", listed)
    lines = reader.sections.get("selparm", [])
    if not reader.old:
        if values.whole("whether selectivity has deviations by year and age", 0, 1):
            raise reader.stop("autoregressive deviations of selectivity (2D_AR1)")
        return found, thetas
    if deviations := any(item.deviation_link for item in lines):
        values.number("the phase of deviations")
    changing = deviations or any(item.pattern for item in lines)
    if changing and values.whole("the method for changing parameters", 1, 3) == 2:
        reader.refuse(LOGISTIC_CHANGES)
    return found, thetas


def _lines(reader: LineReader, pattern: Pattern, by: str, name: str, plus_age: int) -> None:
    number, setting = pattern.number, pattern.setting
    what = f"{by} selectivity of {name}"
    if number not in _COUNTS[by] or (reader.old and (by, number) == ("length", 2)):
        raise reader.stop(f"pattern {number} for the {what}", pattern.line)
    count = _COUNTS[by][number] + _PER_SETTING.get(number, 0) * setting
    if by == "age" and number in (14, 17, 41):
        count += (abs(setting) if setting and number != 14 else plus_age) + 1
    offsets = {0: 0, 1: 4, 2: 4}.get(pattern.male, 3 if number in (1, 12) else 5)
    groups = {
        what: (pattern.own, count),
        f"retention of {name}": (pattern.retention, _RETENTION_COUNTS.get(pattern.discarding, 0)),
        f"sex offset in the {what}": (pattern.offsets, offsets),
    }
    for words, (lines, size) in groups.items():
        lines += reader.lines(
            "selparm", (f"parameter {at + 1} of the {words}" for at in range(size))
        )
