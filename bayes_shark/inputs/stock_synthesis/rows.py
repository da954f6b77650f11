"""Which rows of a data file Stock Synthesis uses, and what is said of the others."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

import numpy as np

from bayes_shark.errors import Faults
from bayes_shark.inputs.names import spans
from bayes_shark.inputs.sample_columns import THROUGH_YEAR
from bayes_shark.inputs.stock_synthesis.data_file import DataFile
from bayes_shark.inputs.stock_synthesis.values import Rows

EQUILIBRIUM = -999


@dataclass
class Reading:
    """A data file on its way to a stock, with the faults and notes so far."""

    file: DataFile
    name: str
    #: The kinds of data and the fleets that the user leaves out.
    ignore: Collection[str] = ()
    #: If the control file is known, the positions of the fleets that it lets discard.
    discarding: Collection[int] | None = None
    faults: Faults = field(default_factory=Faults)
    notes: list[str] = field(default_factory=list)

    def refuse(self, feature: str, remedy: str) -> None:
        self.faults.add(f"{self.name} has {feature}, which is not modelled. {remedy}")

    def refuse_fleet(self, fleet: int, feature: str) -> None:
        name = self.file.names[fleet]
        self.refuse(f"{feature} for {name!r}", f"Change it, or add {name!r} to `ignore`.")

    def bad_line(self, line: int, problem: str) -> None:
        self.faults.add(f"{self.name}, line {line}: {problem}. Correct it.")

    def usable(self, rows: Rows, what: str) -> Iterator[tuple[int, int, np.ndarray, int]]:
        """Year, fleet, row and line of what Stock Synthesis itself would use."""
        file, skipped, ghosts = self.file, defaultdict(list), defaultdict(list)
        for row, line in rows:
            year, fleet = int(row[0]), abs(int(row[2])) - 1
            if row[0] % 1 or row[2] % 1 or not 0 <= fleet < len(file.names):
                self.bad_line(line, f"there is no year {row[0]:g} of fleet {row[2]:g}")
            elif what != "catch" and file.names[fleet] in self.ignore:
                skipped["as asked", fleet].append(abs(year))
            elif what == "catch" and year == EQUILIBRIUM:
                yield year, fleet, row, line
            elif year < 0 or (row[2] < 0 and row[1] >= 0):
                ghosts[fleet].append((line, abs(year)))
            elif row[1] < 0:
                self.refuse_fleet(fleet, "a super-period")
            elif not file.first_year <= year <= file.last_year:
                skipped["being outside the file's years", fleet].append(year)
            else:
                yield year, fleet, row, line
        for fleet, places in ghosts.items():
            lines, years = (set(part) for part in zip(*places, strict=True))
            one = len(lines) == 1
            self.notes.append(
                f"{self.name}, line{'s' * (not one)} {spans(lines)}: "
                f"{'this row' if one else 'these rows'} of the {what} of {file.names[fleet]!r} "
                f"({spans(years)}) {'is' if one else 'are'} switched off in the file, and left "
                "out. Any other row of the same year is used."
            )
        for (reason, fleet), found in skipped.items():
            self.notes.append(
                f"{self.name}: the {what} of {file.names[fleet]!r} in {spans(set(found))} "
                f"{'are' if what.endswith('s') else 'is'} left out, {reason}."
            )

    def timing(self, fleet: int, month: float, line: int) -> float:
        """The fraction of the year gone at an observation, or ``THROUGH_YEAR``."""
        timing = float(self.file.fleets[fleet, 1])
        if self.file.old or (timing < 0 and month < 1000):
            timing = THROUGH_YEAR if timing < 0 else timing
        else:
            timing = (month % 1000 - 1) / 12
            if timing < 0:
                self.bad_line(line, f"there is no month {month:g}")
        if timing > 1:
            self.bad_line(line, f"the time of year of {self.file.names[fleet]!r} is past its end")
        return timing
