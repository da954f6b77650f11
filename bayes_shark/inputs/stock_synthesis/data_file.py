"""The layout of Stock Synthesis data files, versions 3.24 and 3.30, read into plain arrays."""

import math
from dataclasses import dataclass, field

import numpy as np

from bayes_shark.inputs.stock_synthesis.values import Rows, Values, as_number

#: The kinds of data that can be left out at the user's word.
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


@dataclass
class DataFile:
    """Either version, in the terms of 3.30."""

    old: bool
    first_year: int
    last_year: int
    sexes: int = 1
    #: With one sex, whether spawning output counts the female share alone.
    females_only: bool = False
    subseasons: int = 2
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
    #: By fleet with discards: its number, their unit, their error type.
    discard_kinds: Rows = field(default_factory=Rows)
    #: Year, month or season, fleet, value, its CV or SE.
    discards: Rows = field(default_factory=Rows)
    mean_size_df: float = 0
    #: Year, month or season, fleet, partition, 1 for length or 2 for weight, value, CV.
    mean_sizes: Rows = field(default_factory=Rows)
    age_bins: np.ndarray = field(default_factory=lambda: np.empty(0))
    #: For each definition, a row of the means and one of the SDs of the age that is read.
    ageing_errors: Rows = field(default_factory=Rows)
    #: As ``length_rules``.
    age_rules: np.ndarray = field(default_factory=lambda: np.empty((0, 7)))
    #: A sample's range of lengths is in population bins (1), data bins (2) or lengths (3).
    range_method: int = 1
    #: Year, month or season, fleet, sexes, partition, ageing error, range, sample size, counts.
    ages: Rows = field(default_factory=Rows)
    #: Year, month or season, fleet, sexes, partition, ageing error, unused, means, sample sizes.
    size_at_age: Rows = field(default_factory=Rows)
    #: Which of ``SKIPPABLE`` the file has.
    other_data: list[str] = field(default_factory=list)
    #: Structure that is not modelled, in words.
    unsupported: list[str] = field(default_factory=list)

    @property
    def fisheries(self) -> list[str]:
        return [name for name, row in zip(self.names, self.fleets, strict=True) if row[0] == 1]

    def has(self, kind: str, amount: float) -> bool:
        if amount:
            self.other_data.append(kind)
        return bool(amount)


def parse(values: Values) -> DataFile:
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
    _discards_and_mean_sizes(values, file)
    if _lengths(values, file):
        _ages(values, file)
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
    file.subseasons = values.whole("the number of subseasons", 2, 52)
    if (month := values.number("the spawning month")) != 1:
        file.unsupported.append(f"spawning in month {month:g} (it is at the start of the year)")
    sexes = values.whole("the number of sexes", -1, 2)
    file.sexes, file.females_only = abs(sexes) or 1, sexes < 0
    file.plus_age = values.whole("the oldest age", 1, 500)
    areas = values.whole("the number of areas", 1)
    file.fleets = np.zeros((values.whole("the number of fleets", 1, 400), 5))
    for row in file.fleets:
        row[:] = values.numbers(5, "a fleet's type, timing, area and units")
        file.names.append(values.word("a fleet's name"))
    values.rows(int((file.fleets[:, 0] == 2).sum()), 6, "a bycatch fleet's settings")
    file.catch = values.rows(None, 5, "a catch")
    return areas


def _discards_and_mean_sizes(values: Values, file: DataFile) -> None:
    fleets = values.whole("the number of fleets with discards")
    file.discard_kinds = values.rows(fleets, 3, "the units of discards")
    if file.old or fleets:
        count = values.whole("the number of discards") if file.old else None
        file.discards = values.rows(count, 5, "a discard")
        file.has("discards", len(file.discards))
    count = values.whole("the amount of mean body size data")
    if file.old or count:
        file.mean_size_df = values.number("the degrees of freedom of mean body size")
        # Early files have no column for the measure, and mark a length by a negative partition.
        short = file.old or values.left_on_line == 6
        rows = values.rows(count if file.old else None, 7 - short, "a mean body size")
        if short:
            rows.values = np.insert(rows.values, 4, 2 - (rows.values[:, 3] < 0), axis=1)
            rows.values[:, 3] = abs(rows.values[:, 3])
        file.mean_sizes = rows
        file.has("mean_body_size", len(rows))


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


def _ages(values: Values, file: DataFile) -> None:
    bins, fleets = values.whole("the number of age bins"), len(file.names)
    if bins or file.old:
        file.age_bins = values.numbers(bins, "an age bin")
        keys = values.whole("the number of ageing errors")
        file.ageing_errors = values.rows(2 * keys, file.plus_age + 1, "an ageing error")
        count = values.whole("the number of age samples") if file.old else None
        if not file.old:
            file.age_rules = values.rows(fleets, 7, "the settings for ages").values
        file.range_method = values.whole("how the lengths of aged fish are given", 0, 3)
        if file.old:
            file.age_rules = file.length_rules.copy()
            file.age_rules[:, 2] = values.number("the age bin below which sexes are combined")
        file.ages = values.rows(count, 9 + file.sexes * bins, "an age sample")
        file.has("age_compositions", len(file.ages))
    if count := values.whole("the amount of size-at-age data"):
        width = 7 + 2 * file.sexes * bins
        file.size_at_age = values.rows(count if file.old else None, width, "a size at age")
        file.has("mean_size_at_age", len(file.size_at_age))


def _skip_rest(values: Values, file: DataFile) -> None:
    variables = values.whole("the number of environmental variables")
    if variables or file.old:
        count = values.whole("the number of environmental values") if file.old else None
        file.has("environment", len(values.rows(count, 3, "an environmental value")))
    # Nothing that is modelled follows, so the first of these that is present ends the reading.
    for kind in SKIPPABLE[5 : 8 if file.old else 9]:
        flag = values.whole(f"the amount of {kind.replace('_', ' ')}", -1, 999)
        if flag == 999 or file.has(kind, flag):
            return
    if values.number("the closing 999") != 999:
        raise values.fault("the closing 999", "is not that", values.at - 1)
