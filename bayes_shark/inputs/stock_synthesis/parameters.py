"""The parameter lines of a control file, with their blocks and deviations."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from bayes_shark.inputs.stock_synthesis.values import Values

#: The families of prior by their code in version 3.30. In 3.24, none is -1 and normal is 0.
PRIORS = ("none", "symmetric beta", "beta", "lognormal", "mean lognormal", "gamma", "normal")
_GENERATED = -12345


@dataclass(eq=False)
class Line:
    """One parameter, with version 3.30's meanings."""

    label: str
    line: int
    low: float
    high: float
    value: float
    prior: str
    prior_mean: float
    prior_sd: float
    phase: float
    environment: float = 0
    #: 1 multiplies, 2 adds, 3 adds a random walk; 0 for no deviations.
    deviation_link: int = 0
    deviation_years: tuple[int, int] = (0, 0)
    deviation_phase: float = -1
    #: The number of the pattern of blocks; negative for a trend.
    pattern: int = 0
    #: A block's parameter is a log multiplier (0), is added (1), replaces (2), or is a step (3).
    block_form: int = 0
    blocks: list["Line"] = field(default_factory=list)
    #: The SD and the autocorrelation of the deviations.
    deviation_settings: list["Line"] = field(default_factory=list)
    #: In SDs, once they are known from a run.
    deviations: np.ndarray | None = None


class CannotReadOn(Exception):
    """The file has a feature whose layout is not known, so nothing after it can be read."""


@dataclass
class LineReader:
    """Reads parameters, and remembers each section's in the order of a par file."""

    values: Values
    old: bool
    #: By pattern, the first and last year of each block.
    patterns: list[np.ndarray] = field(default_factory=list)
    sections: dict[str, list[Line]] = field(default_factory=dict)
    #: Each feature that is not modelled, and its line.
    unsupported: list[tuple[int, str]] = field(default_factory=list)

    def refuse(self, feature: str, line: int | None = None) -> None:
        self.unsupported.append((line or self.values.line, feature))

    def stop(self, feature: str, line: int | None = None) -> CannotReadOn:
        self.refuse(feature, line)
        return CannotReadOn()

    def line(self, section: str, label: str, *, short: bool = False) -> Line:
        values, start = self.values, self.values.at
        row = values.numbers(7 if short else 14, f"the parameter line of {label}").tolist()
        at = 4 if self.old else 5
        code = {-1: 0, 0: 6}.get(row[at], row[at]) if self.old else row[at]
        if code not in range(len(PRIORS)):
            # What a parameter that is never estimated has for a prior does not matter.
            if row[6] >= 0:
                raise values.fault(f"the prior type of {label}", "is not one", start + at)
            code = 0
        prior = PRIORS[int(code)], row[3], row[9 - at]
        found = Line(label, values.lines[start], row[0], row[1], row[2], *prior, row[6])
        if not short:
            found.environment, found.deviation_link = row[7], int(row[8])
            found.deviation_years, found.deviation_phase = (int(row[9]), int(row[10])), row[11]
            found.pattern, found.block_form = int(row[12]), int(row[13])
            if found.pattern > len(self.patterns):
                raise values.fault(f"the blocks of {label}", "is no pattern of blocks", start + 12)
        self.sections.setdefault(section, []).append(found)
        return found

    def lines(self, section: str, labels: Iterable[str], *, short: bool = False) -> list[Line]:
        return [self.line(section, label, short=short) for label in labels]

    def variation(self, section: str, listed: bool = True) -> None:
        """The short lines that follow a section, for its parameters that vary in time."""
        lines = [*self.sections.get(section, ())]
        for item in lines:
            if item.environment:
                self.refuse(f"a link from {item.label} to the environment", item.line)
            if item.pattern < 0:
                self.refuse(f"a trend in {item.label}", item.line)
        if self.old:
            self._old_variation(section, lines)
            return
        for item in lines:
            if not listed and (item.pattern or item.environment or item.deviation_link):
                feature = f"generated lines for the change in {item.label} (use control.ss_new)"
                self.refuse(feature, item.line)
                continue
            item.blocks = self.lines(section, self._block_labels(item), short=True)
            links = 2 if abs(item.environment) // 100 == 4 else bool(item.environment)
            self.lines(section, [f"the link of {item.label}"] * links, short=True)
            names = ("SD", "autocorrelation") if item.deviation_link else ()
            labels = (f"the {name} of the deviations of {item.label}" for name in names)
            item.deviation_settings = self.lines(section, labels, short=True)
            for own in (*item.blocks, *item.deviation_settings):
                if own.low == _GENERATED:
                    self.refuse(f"a generated line for {own.label} (use control.ss_new)", own.line)

    def _block_labels(self, item: Line) -> list[str]:
        if item.pattern < 0:
            return [f"the trend of {item.label}"] * 3
        years = self.patterns[item.pattern - 1] if item.pattern else ()
        return [f"{item.label} from {first:g}" for first, _ in years]

    def _old_variation(self, section: str, lines: Sequence[Line]) -> None:
        if any(item.environment or item.pattern < 0 for item in lines):
            raise CannotReadOn
        for item in lines:
            if item.deviation_link:
                self.refuse(f"deviations of {item.label} in version 3.24", item.line)
        if blocked := [item for item in lines if item.pattern]:
            each, start = self.values.whole("whether each block has a line", 0, 1), self.values.at
            for item in blocked:
                for label in self._block_labels(item):
                    self.values.at = self.values.at if each else start
                    item.blocks.append(self.line(section, label, short=True))
