"""The layout of Stock Synthesis data files, versions 3.24 and 3.30, read into plain arrays."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from bayes_shark.errors import InputError

#: The kinds of data that can be stepped over, and so left out at the user's word.
SKIPPABLE = (
    "discards",
    "mean_body_size",
    "age_compositions",
    "mean_size_at_age",
    "environment",
    "size_frequencies",
    "tags",
    "morph_compositions",
    "selectivity_priors",
)
MAX_VALUES = 5_000_000
_END = -9999


class Values:
    """The file as Stock Synthesis sees it: values in order, whatever the line breaks."""

    def __init__(self, text: str, name: str) -> None:
        self.name, self.at = name, 0
        self.words: list[str] = []
        self.lines: list[int] = []
        for number, line in enumerate(re.split(r"\r\n|\r|\n", text), 1):
            words = line.partition("#")[0].split()
            self.words += words
            self.lines += [number] * len(words)
            if len(self.words) > MAX_VALUES:
                raise InputError(f"{name} has more than {MAX_VALUES:,} values. Check the file.")

    def fault(self, what: str, problem: str, at: int) -> InputError:
        return InputError(
            f"{self.name}, line {self.lines[at]}: {self.words[at][:40]!r} stands where {what} "
            f"should be, and {problem}. Check this line and the counts above it."
        )

    def word(self, what: str) -> str:
        self._need(1, what)
        self.at += 1
        return self.words[self.at - 1]

    def _need(self, count: int, what: str) -> None:
        if self.at + count > len(self.words):
            raise InputError(
                f"{self.name} ends before {what}. Give a whole Stock Synthesis data file, of "
                "version 3.24 or 3.30."
            )

    def numbers(self, count: int, what: str) -> np.ndarray:
        self._need(count, what)
        values = np.array([as_number(word) for word in self.words[self.at : self.at + count]])
        if not np.isfinite(values).all():
            raise self.fault(what, "is not a number", self.at + int(np.argmin(np.isfinite(values))))
        self.at += count
        return values

    def whole(self, what: str, least: int = 0, most: int = MAX_VALUES) -> int:
        value = self.numbers(1, what)[0]
        if value % 1 or not least <= value <= most:
            raise self.fault(what, f"is not a whole number from {least} to {most}", self.at - 1)
        return int(value)

    def rows(self, count: int | None, width: int, what: str) -> "Rows":
        """``count`` rows, or else rows up to the one that begins with -9999."""
        self._need((count or 0) * width, what)
        found: list[np.ndarray] = []
        lines = []
        while len(found) != count:
            row = self.numbers(width, what)
            if count is None and row[0] == _END:
                break
            found.append(row)
            lines.append(self.lines[self.at - width])
        return Rows(np.reshape(found, (-1, width)), np.array(lines, dtype=int))


def as_number(word: str) -> float:
    try:
        return float(word)
    except ValueError:
        return math.nan


@dataclass
class Rows:
    values: np.ndarray = field(default_factory=lambda: np.empty((0, 6)))
    lines: np.ndarray = field(default_factory=lambda: np.empty(0, dtype=int))

    def __iter__(self) -> Iterator[tuple[np.ndarray, int]]:
        return zip(self.values, self.lines.tolist(), strict=True)


@dataclass
class DataFile:
    """Either version, in the terms of 3.30."""

    old: bool
    first_year: int
    last_year: int
    sexes: int = 1
    plus_age: int = 0
    names: list[str] = field(default_factory=list)
    #: By fleet: type (1 fishery, 3 survey), timing, area, unit of catch, catch multiplier.
    fleets: np.ndarray = field(default_factory=lambda: np.empty((0, 5)))
    #: Year (-999 for the equilibrium), season, fleet, catch, se.
    catch: Rows = field(default_factory=Rows)
    #: By fleet: its number, unit of index, error type.
    index_kinds: np.ndarray = field(default_factory=lambda: np.empty((0, 3)))
    #: Year, month or season, fleet, value, se.
    index: Rows = field(default_factory=Rows)
    population_bins: np.ndarray = field(default_factory=lambda: np.empty(0))
    bins: np.ndarray = field(default_factory=lambda: np.empty(0))
    #: By fleet: tail compression, added constant, sexes combined, bins compressed, error type,
    #: its parameter, least sample size.
    length_rules: np.ndarray = field(default_factory=lambda: np.empty((0, 7)))
    #: Year, month or season, fleet, sexes, partition, sample size, counts.
    lengths: Rows = field(default_factory=Rows)
    #: Which of ``SKIPPABLE`` the file has.
    other_data: list[str] = field(default_factory=list)
    #: Structure that is not modelled, in words.
    unsupported: list[str] = field(default_factory=list)

    def has(self, kind: str, amount: float) -> bool:
        if amount:
            self.other_data.append(kind)
        return bool(amount)


def parse(text: str, name: str) -> DataFile:
    values = Values(text, name)
    first = values.whole("the first year", 1, 2999)
    last = values.whole("the last year", first, first + 499)
    seasons = values.whole("the number of seasons", 1, 52)
    months = values.numbers(seasons, "the months in each season")
    # After four more numbers 3.24 names its fleets, where 3.30 has another number.
    old = any(math.isnan(as_number(word)) for word in values.words[values.at + 4 : values.at + 5])
    file = DataFile(old, first, last)
    if seasons > 1:
        file.unsupported.append(f"{seasons} seasons")
    elif not (math.isclose(months[0], 12, abs_tol=0.1) or (old and months[0] == 1)):
        file.unsupported.append(f"a time step of {months[0]:g} months")
    areas = _old_fleets(values, file) if old else _fleets(values, file)
    if areas > 1:
        file.unsupported.append(f"{areas} areas")
    count = values.whole("the number of index values") if old else None
    kinds = values.rows(len(file.names), 3 if old else 4, "the units of each index")
    file.index_kinds = kinds.values[:, :3]
    file.index = values.rows(count, 5, "an index value")
    _skip_discards_and_weights(values, file)
    if _lengths(values, file):
        _skip_ages(values, file)
        _skip_rest(values, file)
    return file


def _old_fleets(values: Values, file: DataFile) -> int:
    values.whole("the spawning season", 1)
    fisheries = values.whole("the number of fleets", 1, 200)
    total = fisheries + values.whole("the number of surveys", 0, 200)
    areas = values.whole("the number of areas", 1)
    file.names = values.word("the fleets' names").rstrip("%").split("%")
    if len(file.names) != total:
        raise values.fault(f"{total} names joined by %", f"has {len(file.names)}", values.at - 1)
    file.fleets = np.zeros((total, 5))
    file.fleets[:, 0] = np.where(np.arange(total) < fisheries, 1, 3)
    file.fleets[:, 1] = values.numbers(total, "each fleet's timing")
    file.fleets[:, 2] = values.numbers(total, "each fleet's area")
    file.fleets[:fisheries, 3] = values.numbers(fisheries, "each fleet's unit of catch")
    errors = values.numbers(fisheries, "each fleet's catch error")
    if (errors < 0).any():
        file.unsupported.append("fleets that only discard")
    file.sexes = values.whole("the number of sexes", 1, 2)
    file.plus_age = values.whole("the oldest age", 1, 500)
    initial = values.rows(1, fisheries, "the equilibrium catch")
    yearly = values.rows(values.whole("the number of catch lines"), fisheries + 2, "a catch")
    table = np.vstack([[*initial.values[0], -999, 1], yearly.values])
    rows = [(*row[-2:], at + 1, row[at], errors[at]) for row in table for at in range(fisheries)]
    file.catch = Rows(np.array(rows), np.repeat([*initial.lines, *yearly.lines], fisheries))
    return areas


def _fleets(values: Values, file: DataFile) -> int:
    values.whole("the number of subseasons", 2)
    if (month := values.numbers(1, "the spawning month")[0]) != 1:
        file.unsupported.append(f"spawning in month {month:g} (it is at the start of the year)")
    file.sexes = abs(values.whole("the number of sexes", -1, 2)) or 1
    file.plus_age = values.whole("the oldest age", 1, 500)
    areas = values.whole("the number of areas", 1)
    file.fleets = np.zeros((values.whole("the number of fleets", 1, 400), 5))
    for row in file.fleets:
        row[:] = values.numbers(5, "a fleet's type, timing, area and units")
        file.names.append(values.word("a fleet's name"))
    values.rows(int((file.fleets[:, 0] == 2).sum()), 6, "a bycatch fleet's settings")
    file.catch = values.rows(None, 5, "a catch")
    return areas


def _skip_discards_and_weights(values: Values, file: DataFile) -> None:
    fleets = values.whole("the number of fleets with discards")
    values.rows(fleets, 3, "the units of discards")
    if file.old or fleets:
        count = values.whole("the number of discards") if file.old else None
        file.has("discards", len(values.rows(count, 5, "a discard").lines))
    count = values.whole("the amount of mean body size data")
    if file.old or count:
        values.numbers(1, "the degrees of freedom of mean body size")
        rows = values.rows(count if file.old else None, 6 if file.old else 7, "a mean body size")
        file.has("mean_body_size", len(rows.lines))


def _lengths(values: Values, file: DataFile) -> bool:
    """Whether the rest of the file can be read."""
    method = values.whole("the method for length bins", 1, 3)
    if method == 2:
        width, least, most = values.numbers(3, "the width and range of length bins")
        if not 0 < most - least < 5000 * width:
            raise values.fault("the width of length bins", "does not suit the range", values.at - 3)
        file.population_bins = np.arange(least, most + width / 1000, width)
    elif method == 3:
        file.population_bins = values.numbers(values.whole("the number of bins"), "a length bin")
    used = 1 if file.old else values.whole("whether there are lengths", 0, 2)
    if used == 2:
        file.unsupported.append("composition settings by partition (length data option 2)")
        return False
    if file.old:
        rules = [*values.numbers(3, "the settings for lengths"), 0, 0, 0, 1]
        file.length_rules = np.tile(rules, (len(file.names), 1))
    elif used:
        file.length_rules = values.rows(len(file.names), 7, "the settings for lengths").values
    if used:
        file.bins = values.numbers(values.whole("the number of length bins"), "a length bin")
        count = values.whole("the number of length samples") if file.old else None
        file.lengths = values.rows(count, 6 + file.sexes * len(file.bins), "a length sample")
    if method == 1:
        file.population_bins = file.bins
    return True


def _skip_ages(values: Values, file: DataFile) -> None:
    bins = values.whole("the number of age bins")
    if bins or file.old:
        values.numbers(bins, "an age bin")
        keys = values.whole("the number of ageing errors")
        values.rows(2 * keys, file.plus_age + 1, "an ageing error")
        count = values.whole("the number of age samples") if file.old else None
        values.numbers(2 if file.old else 7 * len(file.names) + 1, "the settings for ages")
        rows = values.rows(count, 9 + file.sexes * bins, "an age sample")
        file.has("age_compositions", len(rows.lines))
    if count := values.whole("the amount of size-at-age data"):
        rows = values.rows(count if file.old else None, 7 + 2 * file.sexes * bins, "a size at age")
        file.has("mean_size_at_age", len(rows.lines))


def _skip_rest(values: Values, file: DataFile) -> None:
    variables = values.whole("the number of environmental variables")
    if variables or file.old:
        count = values.whole("the number of environmental values") if file.old else None
        file.has("environment", len(values.rows(count, 3, "an environmental value").lines))
    # Nothing that is modelled follows, so the first of these that is present ends the reading.
    for kind in SKIPPABLE[5 : 8 if file.old else 9]:
        flag = values.whole(f"the amount of {kind.replace('_', ' ')}", -1, 999)
        if flag == 999 or file.has(kind, flag):
            return
    if values.numbers(1, "the closing 999")[0] != 999:
        raise values.fault("the closing 999", "is not that", values.at - 1)
