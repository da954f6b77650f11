"""The .frq file: regions, fleets, and each fleet's catch, effort and sizes."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from bayes_shark.errors import Faults, InputError
from bayes_shark.inputs import limits
from bayes_shark.inputs.lengths import MAX_BINS
from bayes_shark.inputs.multifan.text import Block, Numbers, read_text
from bayes_shark.inputs.names import tidy
from bayes_shark.inputs.sizes import Sizes
from bayes_shark.inputs.spatial_columns import RECORD, season_of_month
from bayes_shark.inputs.spatial_stock import MAX_REGIONS, SpatialStock

VERSION = 6
_FIELDS = ("year", "month", "week", "fleet", "catch", "effort", "effort weight")
#: MULTIFAN-CL's year has four weeks in each month.
_WEEKS = 48
#: Arithmetic on a sample can leave a count of zero just below it.
_NOISE = -1e-10
UNSUPPORTED = "is not supported."


@dataclass(frozen=True)
class Frq:
    """The data without the tags, and the counts by which the other files are read."""

    stock: SpatialStock
    tag_groups: int
    #: In a year.
    recruitments: int
    moves: int
    length_bins: int


@dataclass(frozen=True)
class _Bins:
    word: str
    count: int
    first: float
    width: float
    #: How many of the file's bins make one of the model's.
    joined: int

    @property
    def starts(self) -> np.ndarray:
        return np.arange(0, self.count, self.joined)


def read_frq(path: Path, labels: Path | None, faults: Faults) -> Frq:
    """Read the file. Settings that are not supported go to ``faults``, and reading goes on."""
    file = Numbers(path)
    regions = file.count("the number of regions", 1, MAX_REGIONS)
    fleets = file.count("the number of fisheries", 1, limits.MAX_SERIES)
    generic = file.take("the choice of movement")
    tag_groups = file.count("the number of tag groups")
    file.take("the first year")
    species, ages = file.take("the number of species or sexes"), file.take("the 7th header value")
    recruitments = file.take("the recruitments in a year")
    month, version = file.take("the month of recruitment"), file.take("the file's version")
    species.refuse(species.values > 1, f"{UNSUPPORTED} The model has one species and one sex.")
    version.refuse(version.values != VERSION, f"{UNSUPPORTED} Give a file of version {VERSION}.")
    per_year = max(int(recruitments.whole(0, 12)), 1)
    names = np.array([str(number + 1) for number in range(regions)], dtype=object)
    areas = file.take("the regions' sizes", regions).positive()
    home = file.take("the fisheries' regions", fleets).whole(1, regions) - 1
    joined = file.take("the incidence matrix", regions * (regions - 1) // 2).whole(0, 1) == 1
    in_weight = file.take("the units of catch", fleets).whole(0, 1) == 1
    projected = file.take("the data flags for projections", 4, fleets)
    recruiting = file.take("the season-region flags", per_year, regions)
    weeks = file.take("the weeks of movement", file.count("the number of movements", 0, _WEEKS))
    records = file.count("the number of records", 1, len(file.words))
    bins = [_bins(file, word) for word in ("length", "weight")]
    aged = file.take("the number of ages in age samples")
    file.take("the first age in age samples")
    aged.refuse(aged.values != 0, f"{UNSUPPORTED} The model takes lengths and weights.")
    for block, bad, remedy in (
        (generic, generic.values != 1, "Use generic movement, 1."),
        (ages, ages.values != 0, "Set it to 0."),
        (month, month.values > 1, "Fish recruit at the start of the year."),
        (projected, projected.values != 0, "Give the run without its projection years."),
        (recruiting, recruiting.values != 1, "Fish recruit in every region and period."),
    ):
        with faults.collecting():
            block.refuse(bad, f"{UNSUPPORTED} {remedy}")
    heads, samples = _records(file, records, bins)
    fleet_names = _fleet_names(labels, fleets)
    catch = _catch(heads, fleet_names)
    seasons = _seasons(heads, recruitments, weeks if regions > 1 else None)
    catch["season"] = season_of_month(catch["month"].to_numpy(), seasons)
    twice = catch.duplicated(RECORD).to_numpy()
    heads[:, 3].called("the fishery").refuse(
        twice, "has an earlier record at this date. Join them."
    )
    one, other = (names[end[joined]] for end in np.triu_indices(regions, 1))
    units = np.where(in_weight, "weight", "numbers")
    frames = {
        "regions": pd.DataFrame({"region": names, "area": areas}),
        "neighbours": pd.DataFrame({"region": one, "neighbour": other}),
        "fleets": pd.DataFrame({"fleet": fleet_names, "region": names[home], "unit": units}),
        "catch": catch,
    }
    lengths, weights = (_sizes(file, catch, *pair) for pair in zip(bins, samples, strict=True))
    stock = SpatialStock(
        frames,
        seasons=seasons,
        first_year=catch["year"].min(),
        last_year=catch["year"].max(),
        lengths=lengths,
        weights=weights,
    )
    _check_ends(path, stock, per_year)
    return Frq(stock, tag_groups, per_year, weeks.values.size, len(bins[0].starts))


def _bins(file: Numbers, word: str) -> _Bins:
    count = file.count(f"the number of {word} bins", 0, MAX_BINS)
    given = file.take(f"the {word} bins' lower edge, width and grouping", 3)
    if not count:
        return _Bins(word, 0, 0.0, 0.0, 1)
    joined = int(given[2].whole(1, max(count - 1, 1)))
    return _Bins(word, count, float(given[0].within(0)), float(given[1].positive()), joined)


def _records(file: Numbers, count: int, bins: list[_Bins]) -> tuple[Block, list[dict[int, int]]]:
    """The fields of each record; and for lengths and weights, where each record's sample begins."""
    starts: list[int] = []
    samples: list[dict[int, int]] = [{} for _ in bins]
    for record in range(count):
        starts.append(file.next)
        head = file.take(f"record {record + 1:,} of {count:,}", len(_FIELDS))
        month, week = head.values[1:3]
        if not (1 <= month <= 12 and 1 <= week <= 4):  # Stop where the counts first go astray.
            head[1].called("the month of a record").whole(1, 12)
            head[2].called("the week of a record").whole(1, 4)
        for kind, found in zip(bins, samples, strict=True):
            if kind.count and file.take(f"a {kind.word} sample").values >= _NOISE:
                found[record] = file.next - 1
                file.next += kind.count - 1
    file.block(np.array([file.next - 1]), "the last record")
    file.finish(f"the last of {count:,} records")
    return file.block(np.add.outer(starts, np.arange(len(_FIELDS))), "a record"), samples


def _fleet_names(labels: Path | None, fleets: int) -> np.ndarray:
    """Their numbers, with the names that a labels.tmp gives."""
    lines = map(tidy, read_text(labels).splitlines()) if labels else ()
    named = {line.partition(".")[0]: line for line in lines if ". " in line}
    return np.array([named.get(str(n), str(n)) for n in range(1, fleets + 1)], dtype=object)


def _catch(heads: Block, fleets: np.ndarray) -> pd.DataFrame:
    field = {
        name: heads[:, at].called(f"the {name} of a record") for at, name in enumerate(_FIELDS)
    }
    catch, effort, weight = (field[name] for name in _FIELDS[4:])
    faults = Faults()
    with faults.collecting():
        year = field["year"].whole(limits.EARLIEST_YEAR, limits.LATEST_YEAR)
        far = np.abs(year - np.median(year)) >= limits.MAX_YEARS / 2
        field["year"].refuse(far, "is far from the other years. Correct it.")
    with faults.collecting():
        fleet = fleets[field["fleet"].whole(1, len(fleets)) - 1]
    unknown = "Write -1 where it is not known."
    for block, bad, problem in (
        (catch, (catch.values < 0) & (catch.values != -1), f"is negative. {unknown}"),
        (effort, (effort.values <= 0) & (effort.values != -1), f"is not above zero. {unknown}"),
        (effort, (effort.values < 0) & (catch.values < 0), "is unknown like its catch. Give one."),
        (weight, (weight.values == 0) & (effort.values > 0), f"is not above zero. {unknown}"),
    ):
        with faults.collecting():
            block.refuse(bad, problem)
    faults.raise_any()
    return pd.DataFrame(
        {
            "year": year,
            "month": field["month"].whole(1, 12),
            "fleet": fleet,
            "catch": np.where(catch.values < 0, np.nan, catch.values),
            "effort": np.where(effort.values < 0, np.nan, effort.values),
            "effort_weight": np.where(weight.values <= 0, 1.0, weight.values),
        }
    )


def _seasons(heads: Block, recruitments: Block, moves: Block | None) -> int:
    """The fewest equal seasons that have one date of fishing each, and one move just before it."""
    week = (4 * (heads.values[:, 1] - 1) + heads.values[:, 2]).astype(int)
    dates, counts = np.unique(week, return_counts=True)
    per_year = max(int(recruitments.values), 1)
    gaps = [_WEEKS, _WEEKS // per_year, *np.diff(dates)]
    if moves is not None:
        gaps += [*np.diff(moves.whole(1, _WEEKS))]
    length = int(np.gcd.reduce(gaps))
    seasons = _WEEKS // length
    if length % 4 or 2 * len(dates) < seasons:
        heads[:, 1].called("the month of a record").refuse(
            week == dates[counts.argmin()],
            f"{UNSUPPORTED} All fishing of a season must have the same month and week.",
        )
    recruitments.refuse(
        np.array(per_year not in (1, seasons)),
        f"{UNSUPPORTED} Fish recruit once a year, or in each of its {seasons} seasons.",
    )
    if moves is not None:
        fishing = (dates[0] - 1) % length + 1 + length * np.arange(seasons)
        ahead = fishing - moves.values if moves.values.size == seasons else np.array([-1])
        if (ahead < 0).any() or (ahead >= fishing[0]).any():
            raise InputError(
                f"{recruitments.file.where(int(moves.at[0]) if moves.at.size else 0)}: movement in "
                f"weeks {moves.values.astype(int).tolist()} {UNSUPPORTED} Fish move once in each "
                f"season, before the fishing, which is in weeks {fishing.tolist()}."
            )
    return seasons


def _sizes(file: Numbers, catch: pd.DataFrame, bins: _Bins, found: dict[int, int]) -> Sizes | None:
    if not found:
        return None
    at = np.add.outer(list(found.values()), np.arange(bins.count))
    block = file.block(at, f"a {bins.word} sample")
    block.refuse(block.values < _NOISE, "is negative. Check it, and the counts above it.")
    counts = np.add.reduceat(block.values.clip(0), bins.starts, axis=1)
    total = counts.sum(axis=1)
    samples, some = catch.iloc[list(found)].assign(sample_size=total), total > 0
    return Sizes(samples[some], counts[some], bins.first + bins.width * bins.starts) or None


def _check_ends(path: Path, stock: SpatialStock, recruitments: int) -> None:
    """MULTIFAN-CL begins and ends with the records, and this model with whole years."""
    period = stock.period_of(stock.catch)
    if period.min() > 0 or (recruitments > 1 and period.max() < stock.periods - 1):
        raise InputError(
            f"{path}: a run that begins or ends within a year {UNSUPPORTED} The records must reach "
            f"from the first season of {stock.first_year} to the last of {stock.last_year}."
        )
