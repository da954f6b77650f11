"""A Stock Synthesis control file, of version 3.24 or 3.30, read into plain values."""

from dataclasses import dataclass, field

import numpy as np

from bayes_shark.inputs.stock_synthesis.control_biology import Biology, read_biology
from bayes_shark.inputs.stock_synthesis.control_fleets import (
    Catchability,
    Pattern,
    read_catchability,
    read_selectivity,
)
from bayes_shark.inputs.stock_synthesis.data_file import DataFile
from bayes_shark.inputs.stock_synthesis.parameters import Line, LineReader
from bayes_shark.inputs.stock_synthesis.rows import EQUILIBRIUM
from bayes_shark.inputs.stock_synthesis.values import Rows

#: The parameters of each stock-recruit curve after ln R0.
_CURVES = {3: ("steepness",), 7: ("s_frac", "beta")}
_OTHER_CURVES = {
    2: ("Ricker", 1),
    4: ("constant (SCAA)", 1),
    5: ("hockey-stick", 2),
    6: ("flat-topped Beverton-Holt", 1),
    8: ("Shepherd", 2),
    9: ("Ricker power", 2),
}
#: What each code of the variance adjustments and of the lambdas applies to.
ADJUSTED = {1: "index", 2: "discards", 3: "mean_sizes", 4: "lengths", 5: "ages", 6: "size_at_age"}
WEIGHTED = {1: "index", 2: "discards", 3: "mean_sizes", 4: "lengths", 5: "ages", 7: "size_at_age"}
WEIGHTED |= {8: "catch", 9: "initial_catch", 10: "recruitment", 11: "priors", 12: "deviations"}
WEIGHTED |= {17: "ballpark", 18: "regime"}


@dataclass
class Deviations:
    """The settings of the recruitment deviations. A phase of zero comes after all others."""

    #: 0 for none, 1 if the main ones sum to zero, 2 if they are free.
    kind: int = 0
    line: int = 0
    first: int = 0
    last: int = 0
    phase: int = -1
    early_first: int = 0
    early_phase: int = -1
    late_phase: int = 0
    late_weight: float = 1
    #: The four years of the ramp, and the greatest adjustment.
    ramp: tuple[float, ...] = ()
    bias: float = 1
    bounds: tuple[float, ...] = (-5, 5)
    #: By year: from the file's list, or from a run.
    values: dict[int, float] = field(default_factory=dict)


@dataclass
class Control:
    """Fleets are keyed by their position in the data file."""

    name: str
    reader: LineReader
    biology: Biology = field(default_factory=Biology)
    starts_on_curve: bool = False
    #: ``R0`` (its log), the curve's own, ``sigma_r``, ``regime`` and ``autocorrelation``.
    recruitment: dict[str, Line] = field(default_factory=dict)
    deviations: Deviations = field(default_factory=Deviations)
    ballpark_year: int = -1
    f_method: int = 3
    max_f: float = 4
    initial_f: dict[int, Line] = field(default_factory=dict)
    catchability: dict[int, Catchability] = field(default_factory=dict)
    selectivity: dict[str, list[Pattern]] = field(default_factory=dict)
    thetas: list[Line] = field(default_factory=list)
    #: By kind of data and fleet.
    adjustments: dict[tuple[str, int], float] = field(default_factory=dict)
    #: The lambdas of the last phase, by kind and fleet; the fleet is -1 where there is none.
    weights: dict[tuple[str, int], float] = field(default_factory=dict)
    #: Whether the likelihood of a normal error has its log SD.
    sd_offset: bool = True

    def weight(self, kind: str, fleet: int = -1) -> float:
        return self.weights.get((kind, fleet), 1.0)


def parse(reader: LineReader, data: DataFile) -> Control:
    """Raises ``CannotReadOn`` at a feature of unknown layout, which ``reader`` has then listed."""
    control, values = Control(reader.values.name, reader), reader.values
    control.biology = read_biology(reader, data)
    listed = control.biology.listed
    _recruitment(reader, control)
    _deviations(reader, control.deviations, data)
    _fishing(reader, control, data)
    control.catchability = read_catchability(reader, data, listed[2])
    control.selectivity, control.thetas = read_selectivity(reader, data, listed[4])
    if values.whole("whether there are tag parameters", 0, 1):
        raise reader.stop("parameters of tags")
    _weights(reader, control, data)
    # What is left asks for more standard deviations in the report.
    if not values.whole("whether more SDs are reported", 0, 2):
        values.whole("the closing 999", 999, 999)
    return control


def _recruitment(reader: LineReader, control: Control) -> None:
    values = reader.values
    curve = values.whole("the stock-recruit curve", 2, 10)
    if curve not in _CURVES | _OTHER_CURVES:
        raise reader.stop(f"stock-recruit curve {curve}")
    if curve in _OTHER_CURVES:
        reader.refuse(f"the {_OTHER_CURVES[curve][0]} stock-recruit curve")
    own = _CURVES.get(curve) or ("steepness", "third")[: _OTHER_CURVES[curve][1]]
    if not reader.old:
        control.starts_on_curve = bool(values.whole("whether steepness sets the start", 0, 1))
        values.number("an unused option")
    for key in ("R0", *own, "sigma_r", *["environment"] * reader.old, "regime", "autocorrelation"):
        label = {"R0": "ln R0", "regime": "the regime (R1) offset"}.get(key, key)
        control.recruitment[key] = reader.line("SR_parm", label, short=reader.old)
    if not reader.old:
        reader.variation("SR_parm", control.biology.listed[1])
    elif values.numbers(2, "the link from recruitment to the environment").all():
        reader.refuse("a link from recruitment to the environment")


def _deviations(reader: LineReader, found: Deviations, data: DataFile) -> None:
    values = reader.values
    found.kind, found.line = values.whole("the kind of recruitment deviations", 0, 4), values.line
    if found.kind > 2:
        reader.refuse("recruitment deviations about R0, and not about the curve")
    found.first, found.last = (values.signed("a year of the main deviations") for _ in range(2))
    found.first = max(found.first, data.first_year - data.plus_age)
    found.last = min(found.last, data.last_year)
    found.phase = values.signed("the phase of the deviations")
    if not values.whole("whether there are advanced options", 0, 1):
        first = data.first_year
        found.ramp = (first - 1000, first - data.plus_age, found.last, data.last_year + 1)
        return
    early = values.signed("the first year of the early deviations")
    if early:
        early = early if early > 0 else found.first + early
        found.early_first = max(early, data.first_year - data.plus_age)
    found.early_phase = values.signed("the phase of the early deviations")
    found.late_phase = values.signed("the phase of the late deviations")
    found.late_weight = values.number("the lambda of the late deviations")
    found.ramp = tuple(values.numbers(4, "the years of the bias ramp").tolist())
    found.bias = values.number("the greatest bias adjustment")
    if cycle := values.whole("the period of recruitment cycles", 0, 100):
        reader.refuse("cycles in recruitment")
    found.bounds = tuple(values.numbers(2, "the bounds of the deviations").tolist())
    count = values.whole("the number of deviations listed", 0, 1000)
    reader.lines("cycle", ["a recruitment cycle"] * cycle)
    found.values = {int(row[0]): row[1] for row, _ in values.rows(count, 2, "a listed deviation")}


def _fishing(reader: LineReader, control: Control, data: DataFile) -> None:
    values = reader.values
    values.number("the F ballpark")
    control.ballpark_year = values.signed("the year of the F ballpark")
    control.f_method = values.whole("the method for F", 1, 4)
    if control.f_method == 1:
        reader.refuse("Pope's approximation for F (use the hybrid method, 3)")
    control.max_f = values.number("the greatest F")
    if control.f_method == 2:
        values.numbers(2, "the starting F and its phase")
        if len(values.rows(values.whole("the number of detailed Fs"), 6, "a detailed F")):
            reader.refuse("detailed settings of F by year")
    if control.f_method == 4:
        values.rows(None, 3, "a fleet's method for F")
    if control.f_method > 2 and values.signed("the number of iterations for F") < 0:
        raise reader.stop("detailed settings of F by year")
    rows = data.catch.values
    started = rows[(rows[:, 0] == EQUILIBRIUM) & (rows[:, 3] != 0), 2]
    for fleet, (kind, *_) in enumerate(data.fleets):
        if kind <= 2 and (reader.old or fleet + 1 in started):
            label = f"the initial F of {data.names[fleet]}"
            control.initial_f[fleet] = reader.line("init_F", label, short=True)


def _weights(reader: LineReader, control: Control, data: DataFile) -> None:
    values, fleets = reader.values, len(data.names)
    adjustments: list[tuple[float, ...]] = []
    if not reader.old:
        adjustments = [tuple(row) for row, _ in values.rows(None, 3, "a variance adjustment")]
    elif values.whole("whether there are variance adjustments", 0, 1):
        table = values.rows(6, fleets, "a variance adjustment").values
        adjustments = [(code + 1, at + 1, value) for (code, at), value in np.ndenumerate(table)]
    for code, fleet, value in adjustments:
        if code in ADJUSTED:
            control.adjustments[ADJUSTED[int(code)], int(fleet) - 1] = float(value)
    phases = values.whole("the last phase of the lambdas", 1, 1000)
    control.sd_offset = bool(values.whole("whether likelihoods have their log SD", 0, 1))
    count = values.whole("the number of lambdas") if reader.old else None
    _lambdas(control, values.rows(count, 5, "a lambda"), phases, fleets)


def _lambdas(control: Control, rows: Rows, phases: int, fleets: int) -> None:
    """Each row holds from its phase on, and later rows overwrite earlier ones."""
    for (code, fleet, phase, value, _), line in rows:
        if code not in WEIGHTED or phase > phases:
            continue
        kind = WEIGHTED[int(code)]
        if value < 0:
            control.reader.refuse(f"a negative lambda on {kind}", line)
        # Version 3.24 has one lambda for the equilibrium catch of all fleets.
        shared = kind == "initial_catch" and control.reader.old
        for at in range(fleets) if shared else [int(fleet) - 1 if code < 10 else -1]:
            control.weights[kind, at] = float(value)
