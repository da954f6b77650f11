"""The compositions, mean sizes and discards of a data file, as the model's own tables."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from bayes_shark.inputs.lengths import SEXES, Ages, Lengths
from bayes_shark.inputs.measurements import TABLES
from bayes_shark.inputs.names import spans
from bayes_shark.inputs.sample_columns import PARTS
from bayes_shark.inputs.stock_synthesis.rows import Reading

#: Stands for any age, as the last of the last age bin.
_ANY_AGE = 999


def _table(kind: str, rows: list[tuple[Any, ...]]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=[*TABLES[kind]])


def _described(
    reading: Reading, fleet: int, row: np.ndarray, line: int, sex: float, partition: float
) -> tuple[str, str, float] | None:
    """The sexes, the part of the catch and the time of year; None after a fault."""
    if sex not in range(4) or partition not in range(3):
        reading.bad_line(line, "the sex code is not 0-3, or the partition is not 0-2")
        return None
    file = reading.file
    if reading.discarding is not None:
        discards = fleet in reading.discarding
        if partition == 1 and not discards:
            reading.bad_line(line, f"{file.names[fleet]!r} has no retention, and so no discards")
    else:
        tables = (file.lengths.values[:, [2, 4]], file.ages.values[:, [2, 4]])
        sampled = np.vstack([*tables, file.mean_sizes.values[:, 2:4]])
        discards = partition == 1 or (sampled == [fleet + 1, 1]).all(axis=1).any()
        discards = discards or fleet + 1 in file.discards.values[:, 2]
    sexes = SEXES[int(sex)] if file.sexes == 2 else "pooled"
    return sexes, PARTS[int(partition) * discards], reading.timing(fleet, row[1], line)


def compositions[Kind: Lengths](reading: Reading, kind: type[Kind]) -> Kind | None:
    file, aged = reading.file, kind is Ages
    rows, bins, first = (file.ages, file.age_bins, 9) if aged else (file.lengths, file.bins, 6)
    samples, counts, unread = [], [], defaultdict(set)
    for year, fleet, row, line in reading.usable(rows, f"{kind.word}s"):
        name, size, by_sex = file.names[fleet], row[first - 1], np.zeros((2, len(bins)))
        by_sex[: file.sexes] = row[first:].reshape(file.sexes, -1)
        if not (described := _described(reading, fleet, row, line, *row[3:5])):
            continue
        if size < 0 or (by_sex < 0).any():
            reading.bad_line(line, "a sample size or count is negative")
            continue
        sexes, part, timing = described
        if sexes == "pooled" and by_sex[1].any() and (by_sex[0] != by_sex[1]).any():
            unread[name].add(year)
        if sexes != "both":
            by_sex[0], by_sex[1] = by_sex[int(sexes == "male")], 0
        if not (size and by_sex.any()):
            reading.notes.append(f"{reading.name}, line {line}: an empty sample is left out.")
            continue
        sample = {"year": year, "fleet": name, "sexes": sexes, "sample_size": size}
        sample |= {"timing": timing, "part": part}
        if aged:
            sample["ageing_error"] = _ageing_error(reading, row[5], line)
            sample |= _length_range(reading, row[6], row[7], line)
        samples.append(sample)
        counts.append(by_sex)
    reading.notes += [
        f"{reading.name}: the {kind.word}s of {name!r} in {spans(years)} have sex code 0, so their "
        "male columns are left out, as by Stock Synthesis. Add those to the female columns, or "
        "use code 3, to fit them."
        for name, years in unread.items()
    ]
    with reading.faults.collecting(f"{reading.name}: "):
        return kind(pd.DataFrame(samples), np.array(counts), bins) if samples else None
    return None


def _ageing_error(reading: Reading, number: float, line: int) -> str:
    if number not in range(1, len(reading.file.ageing_errors) // 2 + 1):
        reading.bad_line(line, f"there is no ageing error {number:g}")
    return f"error {number:g}"


def _length_range(reading: Reading, low: float, high: float, line: int) -> dict[str, float]:
    """From the start of one of the population's bins to the end of another."""
    file = reading.file
    edges = np.append(file.population_bins, np.inf)
    listed = file.bins if file.range_method == 2 else file.population_bins
    if not len(listed):
        reading.bad_line(line, "the ages have no length bins to go with them")
        return {}
    if file.range_method < 3:
        high = len(listed) if high <= 0 else high
        low, high = listed[np.clip([low, high], 1, len(listed)).astype(int) - 1]
    else:
        low, high = low if low > 0 else listed[0], min(high if high > 0 else np.inf, listed[-1])
    first, last = (int(np.argmin(abs(edges - length))) for length in (low, high))
    if first > last or not np.allclose(edges[[first, last]], [low, high]):
        reading.bad_line(line, f"{low:g} to {high:g} is not a range of the population's bins")
    return {"min_length": edges[first] if first else 0.0, "max_length": edges[last + 1]}


def ageing_errors(reading: Reading) -> pd.DataFrame:
    table, found = reading.file.ageing_errors, []
    for at, (means, sds) in enumerate(zip(table.values[::2], table.values[1::2], strict=True)):
        if sds.min() < 0:
            where = f"on line {table.lines[2 * at + 1]}"
            reading.refuse(f"an ageing error from parameters {where}", "Give each SD.")
        for age, (mean, sd) in enumerate(zip(means, sds, strict=True)):
            found.append((f"error {at + 1}", age, age + 0.5 if mean < 0 else mean, sd))
    return _table("ageing_error", found)


def size_at_age(reading: Reading) -> pd.DataFrame:
    file, found = reading.file, []
    first, last = np.append(0, file.age_bins[1:]), np.append(file.age_bins[1:] - 1, _ANY_AGE)
    for year, fleet, row, line in reading.usable(file.size_at_age, "mean sizes at age"):
        if row[5] < 0:
            reading.refuse_fleet(fleet, "mean weight at age")
        elif described := _described(reading, fleet, row, line, *row[3:5]):
            (sexes, part, timing), error = described, _ageing_error(reading, row[5], line)
            means, sizes = row[7:].reshape(2, file.sexes, len(file.age_bins))
            for sex in ("female", "male") if sexes == "both" else (sexes,):
                own = zip(first, last, means[int(sex == "male")], sizes[int(sex == "male")])  # noqa: B905
                what = (year, file.names[fleet], part, timing, sex, error)
                found += [(*what, *cell) for cell in own if min(cell[2:]) > 0]
    return _table("size_at_age", found)


def mean_sizes(reading: Reading) -> pd.DataFrame:
    file, found = reading.file, []
    for year, fleet, row, line in reading.usable(file.mean_sizes, "mean body sizes"):
        measure, value, cv = row[4:7]
        if measure not in (1, 2) or min(value, cv, file.mean_size_df) <= 0:
            problem = "the type is not 1 or 2, or the value, CV or degrees of freedom not above 0"
            reading.bad_line(line, problem)
        elif described := _described(reading, fleet, row, line, 0, row[3]):
            what = (year, file.names[fleet], *described[1:], "length" if measure == 1 else "weight")
            found.append((*what, value, cv * value, file.mean_size_df))
    return _table("mean_sizes", found)


def discards(reading: Reading) -> pd.DataFrame:
    file, found = reading.file, []
    kinds = {row[0] - 1: row[1:] for row, _ in file.discard_kinds}
    for year, fleet, row, line in reading.usable(file.discards, "discards"):
        (unit, error), (value, spread) = kinds.get(fleet, (0, 0)), row[3:5]
        se = spread * value if error >= 0 else spread
        if error < -2:
            reading.refuse_fleet(fleet, "discards with truncated normal errors")
        elif unit not in (1, 2, 3):
            reading.bad_line(line, f"the discards of {file.names[fleet]!r} have no unit of 1-3")
        elif se <= 0 or value < 0 or (error == -2 and not value):
            reading.bad_line(line, "the discard or its error is not above zero")
        else:
            in_weight = unit == 1 and file.fleets[fleet, 3] == 1
            what = "share" if unit == 2 else "weight" if in_weight else "numbers"
            kind = "lognormal" if error == -2 else "normal"
            found.append((year, file.names[fleet], what, value, se, max(error, 0), kind))
    return _table("discards", found)
