"""A folder on its way to a model: the options and priors so far, and what is said of the rest."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

from bayes_shark.errors import InputError
from bayes_shark.inputs.stock_synthesis.control_file import Control
from bayes_shark.inputs.stock_synthesis.data_file import DataFile
from bayes_shark.inputs.stock_synthesis.folder import Folder
from bayes_shark.inputs.stock_synthesis.parameters import Line
from bayes_shark.models.age_structured.changes import Block
from bayes_shark.peers.stock_synthesis.priors import exp, prior_of, rounded
from bayes_shark.priors import Fixed, Prior

#: Our effect for each form of block and each link of deviations, and whether they accumulate.
_BLOCK_FORMS = {0: ("multiply", False), 1: ("add", False), 2: ("replace", False), 3: ("add", True)}
_LINKS = {1: ("multiply", False), 2: ("add", False), 3: ("add", True)}
POSITIVE = (0.0, math.inf)
ANY = (-math.inf, math.inf)


@dataclass
class Translation:
    folder: Folder
    #: Whether every parameter is fixed at the value that the folder has for it.
    at_estimates: bool
    #: Whether to follow the program's habits that suit a mode and not a posterior.
    habits: bool
    options: dict[str, Any] = field(default_factory=dict)
    priors: dict[str, Prior] = field(default_factory=dict)
    starts: dict[str, float] = field(default_factory=dict)
    #: The estimated parameters that have bounds and no prior.
    flat: list[str] = field(default_factory=list)
    #: Where the model departs from the folder, or needs explaining, in whole sentences.
    remarks: list[str] = field(default_factory=list)
    #: The indices whose catchability is worked out from their own values.
    floating: list[str] = field(default_factory=list)
    #: For each of our indices, the fleet of whose index it is all or part.
    parts: dict[str, str] = field(default_factory=dict)
    _used: set[Line] = field(default_factory=set)

    @property
    def control(self) -> Control:
        return self.folder.control

    @property
    def file(self) -> DataFile:
        return self.folder.reading.file

    def refuse(self, feature: str, line: Line | int) -> None:
        self.folder.refuse(feature, line if isinstance(line, int) else line.line)

    def on(self, phase: float) -> bool:
        """Whether the run estimates what has this phase. A run with no phases would do nothing."""
        last = self.folder.starter.last_phase
        return phase >= 0 and (phase <= last or last <= 0)

    def free(self, line: Line) -> bool:
        return self.on(line.phase) and not self.at_estimates

    def unused(self) -> list[str]:
        """The parameters that the run estimates although they change nothing that is fitted."""
        lines = (line for section in self.control.reader.sections.values() for line in section)
        return [line.label for line in lines if self.on(line.phase) and line not in self._used]

    def has_used(self, line: Line) -> bool:
        return line in self._used

    # Parameters.

    def fix(self, key: str, value: float) -> None:
        self.priors[key] = Fixed(value)

    def constant(self, line: Line) -> float:
        """The value of a parameter that can be neither estimated nor changed in time."""
        self._used.add(line)
        if self.on(line.phase):
            self.refuse(f"an estimate of {line.label}", line)
        self.steady(line)
        return line.value

    def steady(self, line: Line) -> None:
        if self.varies(line):
            self.refuse(f"changes in time of {line.label}", line)

    def give(
        self, key: str, line: Line, domain: tuple[float, float] = ANY, *, logged: bool = False
    ) -> None:
        """Give our parameter ``key`` a line's value or prior, and its value to start from."""
        self._used.add(line)
        value = exp(line.value) if logged else rounded(line.value)
        self.fix(key, value)
        if not self.free(line):
            return
        if not self.control.weight("priors"):
            line = replace(line, prior="none")
        try:
            self.priors[key] = prior_of(line, logged=logged).within(*domain)
        except InputError as error:
            place = f"{self.control.name}, line {line.line}"
            self.folder.reading.faults.add(f"{place}, the prior of {line.label}: {error}")
        self.starts[key] = value
        self.flat += [key] * (line.prior == "none")

    def give_if_free(self, key: str, line: Line, domain: tuple[float, float] = POSITIVE) -> None:
        """For a parameter whose value is among the options."""
        self._used.add(line)
        if self.free(line):
            self.give(key, line, domain)

    # Changes in time.

    def blocks(self, line: Line, first_year: int | None = None) -> dict[tuple[int, int], Line]:
        """By its years within the data's, the line of each block."""
        file, found = self.file, dict[tuple[int, int], Line]()
        years = self.control.reader.patterns[line.pattern - 1] if line.pattern > 0 else ()
        for (first, last), own in zip(years, line.blocks, strict=False):
            first = max(file.first_year - 1 if first < 0 else first, first_year or file.first_year)
            last = file.last_year if last < 0 else min(last, file.last_year)
            found |= {(int(first), int(last)): own} if first <= last else {}
        return found

    def _has_blocks(self, line: Line) -> bool:
        same = line.value if line.block_form == 2 else 0
        apart = line.block_form == 2 and self.on(line.phase)
        return any(apart or self.on(b.phase) or b.value != same for b in self.blocks(line).values())

    def _has_deviations(self, line: Line) -> bool:
        known = line.deviations is not None and bool(line.deviations.any())
        return bool(line.deviation_link) and (self.on(line.deviation_phase) or known)

    def varies(self, line: Line) -> bool:
        return self._has_blocks(line) or self._has_deviations(line)

    def vary(
        self, key: str, line: Line, domain: tuple[float, float] = ANY, *, logged: bool = False
    ) -> None:
        """Give ``key`` a line's blocks or deviations. If ``logged``, adding to it multiplies."""
        if not self.varies(line):
            return
        blocked = self._has_blocks(line)
        form = _BLOCK_FORMS.get(line.block_form) if blocked else _LINKS.get(line.deviation_link)
        if blocked and self._has_deviations(line):
            self.refuse(f"both blocks and deviations of {line.label}", line)
        elif not form or (logged and form[0] != "add"):
            self.refuse(f"changes in time of {line.label} in that form", line)
        else:
            change = {"effect": "multiply" if logged else form[0], "cumulative": form[1]}
            change |= self._blocks(key, line, domain) if blocked else self._deviations(key, line)
            self.options.setdefault("changes", {})[key] = change

    def _blocks(self, key: str, line: Line, domain: tuple[float, float]) -> dict[str, Any]:
        blocks, replaces = self.blocks(line), line.block_form == 2
        for span, own in blocks.items():
            self.give(f"change[{Block(key, *span).label}]", own, domain if replaces else ANY)
        # Each block has its own prior, so this SD is never used.
        return {"blocks": [*blocks]} | ({"sd": 1.0} if line.block_form in (1, 3) else {})

    def _deviations(self, key: str, line: Line) -> dict[str, Any]:
        first = max(line.deviation_years[0], self.file.first_year)
        last = min(line.deviation_years[1], self.file.last_year)
        sd, autocorrelation = [*map(self.constant, line.deviation_settings)] or (1.0, 0.0)
        if autocorrelation or self.control.weight("deviations") != 1:
            self.refuse(f"an autocorrelation or a lambda on the deviations of {line.label}", line)
        if line.deviations is not None:
            fixed = self.at_estimates or not self.on(line.deviation_phase)
            for year, z in zip(range(first, last + 1), line.deviations.tolist(), strict=False):
                own = f"change[{Block(key, year, year).label}]"
                self.priors |= {own: Fixed(rounded(z * sd))} if fixed else {}
                self.starts |= {} if fixed else {own: rounded(z * sd)}
        elif self.at_estimates:
            self.refuse(f"deviations of {line.label}, but no par file to give their values", line)
        return {"yearly": (first, last), "sd": sd}
