"""The .tag file: releases by length, and their recaptures."""

from pathlib import Path

import numpy as np
import pandas as pd

from bayes_shark.inputs.lengths import MAX_BINS
from bayes_shark.inputs.multifan.text import Block, Numbers
from bayes_shark.inputs.spatial_columns import RECORD, season_of_month
from bayes_shark.inputs.spatial_stock import SpatialStock


def read_tag(path: Path, stock: SpatialStock, programmes: np.ndarray) -> SpatialStock:
    """The stock with its tags. ``programmes`` has a name for each group."""
    file, count = Numbers(path), len(programmes)
    stated = file.take("the number of tag groups")
    stated.refuse(stated.values != count, f"differs from the {count} of the .frq file. Mend one.")
    first = float(file.take("the lower edge of the lengths").within(0))
    bins = file.count("the number of length bins", 1, MAX_BINS)
    width = float(file.take("the width of the length bins").positive())
    rows = file.take("the number of recapture rows of each group", count).whole()
    parts: list[list[np.ndarray]] = [[], [], []]
    for group, size in enumerate(rows, 1):
        head = file.take(f"the region, year and month of tag group {group}", 3)
        head[0].whole(1, len(stock.regions))  # Stop where the counts first go astray.
        head[1].whole(stock.first_year, stock.last_year)
        released = file.take(f"the releases of tag group {group}", bins)
        found = file.take(f"the recaptures of tag group {group}", size, 5)
        for part, block in zip(parts, (head, released, found), strict=True):
            part.append(block.at)
    file.finish(f"the last of {count} tag groups")
    heads, released = (file.block(np.array(part), "a release") for part in parts[:2])
    names = np.array([str(group + 1) for group in range(count)], dtype=object)
    groups = pd.DataFrame({"group": names, "programme": programmes, **_dates(heads[:, 1:], stock)})
    groups["region"] = np.array(stock.regions)[heads[:, 0].whole() - 1]
    numbers, lengths = released.within(0), first + width * (np.arange(bins) + 0.5)
    released[:, 0].refuse(
        numbers.sum(axis=1) == 0, "begins a group with no tags. Remove the group."
    )
    group, at = np.nonzero(numbers)
    releases = pd.DataFrame(
        {"group": names[group], "length": lengths[at], "released": numbers[group, at]}
    )
    found = file.block(np.concatenate(parts[2]), "a recapture")
    length = found[:, 0].called("the length at release of a recapture")
    at = np.floor((length.within(first, first + width * bins) - first) / width + 1e-9).astype(int)
    recaptures = _recaptures(found, groups.iloc[np.repeat(np.arange(count), rows)], stock)
    recaptures["length"] = lengths[np.minimum(at, bins - 1)]
    keys = ["group", "length", *RECORD]
    return stock.with_tags(groups, releases, recaptures.groupby(keys, as_index=False).sum())


def _dates(block: Block, stock: SpatialStock) -> dict[str, np.ndarray]:
    year = block[:, 0].called(f"the year of {block.what}").whole(stock.first_year, stock.last_year)
    month = block[:, 1].called(f"the month of {block.what}").whole(1, 12)
    return {"year": year, "season": season_of_month(month, stock.seasons)}


def _recaptures(found: Block, groups: pd.DataFrame, stock: SpatialStock) -> pd.DataFrame:
    """``groups`` has the release of each row."""
    fleet = found[:, 1].called("the fishery of a recapture")
    rows = pd.DataFrame({"group": groups["group"].to_numpy(), **_dates(found[:, 2:4], stock)})
    rows["fleet"] = np.array(stock.fleets, dtype=object)[fleet.whole(1, len(stock.fleets)) - 1]
    rows["recaptured"] = found[:, 4].within(0)
    counted = rows["recaptured"].to_numpy() > 0
    early = counted & (stock.period_of(rows) < stock.period_of(groups))
    found[:, 2].refuse(early, "puts it before its release. Correct it.")
    records = pd.MultiIndex.from_frame(stock.catch[RECORD])
    idle = counted & ~pd.MultiIndex.from_frame(rows[RECORD]).isin(records)
    fleet.refuse(idle, "has no record in the .frq file at that date. Correct one or the other.")
    return rows[counted]
