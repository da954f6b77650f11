"""The tables of CMSY, SPiCT and the RAM Legacy database, whose names have fixed meanings."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from bayes_shark.inputs.names import fold, is_one_of
from bayes_shark.inputs.table import Table


@dataclass(frozen=True)
class Layout:
    name: str
    #: The series that may be the catch, of which the first that has values is.
    catch: list[str]
    indices: list[str]


def known_layout(names: Sequence[str], columns: Sequence[str]) -> Layout | None:
    """The layout of a table with these ``columns``, whose series have these ``names``."""

    def named(*patterns: str) -> list[str]:
        return [n for pattern in patterns for n in names if re.fullmatch(pattern, n, re.IGNORECASE)]

    # In capitals and among other codes, CT and BT are Connecticut and beam trawls.
    others = set(names) - set(named("ct", "bt"))
    if named("ct") and ("ct" in names or (named("bt") and not others)):
        return Layout("CMSY", named("ct"), named("bt"))
    catch, indices = named(r"obs[\W_]?C"), named(r"obs[\W_]?I([\W_].*|\d*)")
    if len(catch) == 1 or (indices and not catch):
        return Layout("SPiCT", catch, indices)
    from_ram = any(is_one_of(column, ("stockid", "assessid", "tsid")) for column in columns)
    catch = named("TCbest(-MT)?", "TCbest-.*", "TC(-MT)?", "TL(-MT)?", "TC-.*", "TL-.*")
    if named("T[BC]best(-.*)?") or (from_ram and catch):
        return Layout("RAM Legacy", catch, named("survB(-.*)?", "CPUE(-.*)?"))
    return None


def spict_times(table: Table, kind: str) -> dict[str, str]:
    """SPiCT's columns of catch ("C") or of indices ("I"), each with its own column of times."""
    times = {fold(column): column for column in table.columns}
    found = {}
    for column in table.columns:
        if (key := fold(column)).startswith(f"obs{kind.lower()}"):
            time = times.get(key.replace("obs", "time", 1)) or times.get(f"time{kind.lower()}")
            if time:
                found[column] = time
    return found
