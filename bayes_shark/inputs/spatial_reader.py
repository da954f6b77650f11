"""Reading the tidy tables of a spatial assessment."""

import re
from collections.abc import Sequence
from typing import Annotated

import numpy as np
import pandas as pd
from pydantic import Field

from bayes_shark.errors import Faults, InputError
from bayes_shark.inputs import limits
from bayes_shark.inputs.choices import Choices, Names
from bayes_shark.inputs.lengths import MAX_SAMPLES, bin_of, looks_like_shares, size_cells
from bayes_shark.inputs.names import YEAR, fold, listed
from bayes_shark.inputs.sizes import Sizes
from bayes_shark.inputs.spatial_columns import (
    FLEET,
    RECORD,
    REGION,
    SEASON,
    Columns,
    Opener,
    count_seasons,
    read_times,
    refuse_unfished,
)
from bayes_shark.inputs.spatial_stock import MAX_SEASONS, SpatialStock, middle_month
from bayes_shark.inputs.spatial_tags import read_recaptures, read_releases
from bayes_shark.inputs.table import Source, warn_of
from bayes_shark.validation import checked

#: The arguments of ``read_spatial_stock`` that name tables.
FILES = ("catch", "fleets", "regions", "neighbours", "lengths", "weights", "releases", "recaptures")
_UNITS = {
    **dict.fromkeys(("numbers", "number", "n", "no", "fish", "count", "individuals"), "numbers"),
    **dict.fromkeys(("weight", "t", "mt", "tonnes", "tonne", "biomass"), "weight"),
}
_Year = Annotated[int, Field(ge=limits.EARLIEST_YEAR, le=limits.LATEST_YEAR)] | None
_Seasons = Annotated[int, Field(ge=1, le=MAX_SEASONS)] | None


def read_spatial_stock(
    catch: Source,
    fleets: Source,
    *,
    regions: Source | None = None,
    neighbours: Source | None = None,
    lengths: Source | None = None,
    weights: Source | None = None,
    releases: Source | None = None,
    recaptures: Source | None = None,
    seasons: int | None = None,
    first_year: int | None = None,
    last_year: int | None = None,
    length_bins: Sequence[float] | None = None,
    weight_bins: Sequence[float] | None = None,
    stock: Names = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> SpatialStock:
    """Read the data of a ``SpatialAssessment`` from files or DataFrames.

    Seasons count from 1, and a ``month`` may stand for the season. With one season or one
    region, that column can be left out.

    Parameters
    ----------
    catch : path or pandas.DataFrame
        ``year, season, fleet, catch, effort``, a row for each season in which a fleet fished. An
        empty catch or effort is unknown. Optionally ``effort_weight``, the relative precision of
        the effort, and ``month``, the time of the fishing (by default the middle of the season).
    fleets : path or pandas.DataFrame
        ``fleet, region, unit``. The unit of the catch is ``numbers`` or ``weight`` (tonnes).
    regions : path or pandas.DataFrame, optional
        ``region, area``. By default the fleets' regions, with equal areas.
    neighbours : path or pandas.DataFrame, optional
        ``region, neighbour``, a row for each border. Needed for three regions or more.
    lengths, weights : path or pandas.DataFrame, optional
        ``year, season, fleet`` and optionally ``sample_size``; then a column for each bin, headed
        by its lower edge, or else ``length`` (cm) or ``weight`` (kg) with ``count``.
    releases : path or pandas.DataFrame, optional
        ``group, region, year, season, length, released``, and optionally ``programme``. The length
        is that of the fish, or the middle of its bin.
    recaptures : path or pandas.DataFrame, optional
        ``group, length, fleet, year, season, recaptured``, with the length at release. Without
        ``group``, give ``release_region, release_year, release_season``.
    seasons : int, optional
        The number of seasons in a year, where the catch table leaves it in doubt.
    first_year, last_year : int, optional
        The years of the model, if they reach beyond those of the catch table.
    length_bins, weight_bins : list of float, optional
        Lower edges to group the sizes by. By default the table's own.
    stock : str or list of str, optional
        The stock or species to read from tables of several.
    decimal, encoding : str, optional
        The decimal mark and text encoding, where the files leave them in doubt.

    Returns
    -------
    SpatialStock
        The checked data. Whatever had to be assumed is in its ``notes``, and is warned of.

    Examples
    --------
    >>> import pandas as pd
    >>> fleets = pd.DataFrame({"fleet": ["longline"], "region": "west", "unit": "numbers"})
    >>> catch = pd.DataFrame({"year": 2020, "season": [1, 2, 3, 4], "fleet": "longline"})
    >>> bs.read_spatial_stock(catch.assign(catch=[50, 80, 70, 40], effort=1000), fleets)
    <SpatialStock 2020-2020: 4 seasons, 1 region, 1 fleet, 4 catch and effort records>
    """
    seasons = checked("seasons", seasons, _Seasons)
    span = checked("first_year", first_year, _Year), checked("last_year", last_year, _Year)
    if (releases is None) != (recaptures is None):
        raise InputError("tags need both releases and recaptures. Give both, or neither.")
    opened, faults = Opener(Choices(stock=stock), decimal, encoding), Faults()
    frames = _fleets_and_regions(opened, fleets, regions)
    names = list(frames["regions"]["region"])
    with faults.collecting():
        frames["neighbours"] = _neighbours(opened, neighbours, names)
    with faults.collecting():
        columns = opened(catch, "catch")
        seasons = seasons or count_seasons(columns)
        frames["catch"] = _records(columns, frames["fleets"], seasons, opened.notes)
        years = _years(frames["catch"]["year"], *span)
    faults.raise_any()
    sizes = {}
    for word, source, bins in (("length", lengths, length_bins), ("weight", weights, weight_bins)):
        if source is None and bins is not None:
            faults.add(f"there are {word}_bins but no {word}s. Give {word}s, or remove the bins.")
        elif source is not None:
            with faults.collecting():
                columns = opened(source, f"{word}s")
                sizes[word] = _sizes(columns, word, bins, frames, seasons, opened.notes)
    if releases is not None and recaptures is not None:
        with faults.collecting():
            tags = read_releases(opened(releases, "releases"), names, seasons, years)
            frames["tag_groups"], frames["releases"] = tags
            frames["recaptures"] = read_recaptures(
                opened(recaptures, "recaptures"), *tags, frames["fleets"], frames["catch"], seasons
            )
    faults.raise_any()
    opened.choices.check_found("stock")
    result = SpatialStock(
        frames,
        seasons=seasons,
        first_year=years[0],
        last_year=years[-1],
        lengths=sizes.get("length"),
        weights=sizes.get("weight"),
        notes=opened.all_notes(),
    )
    warn_of(result.notes)
    return result


def _fleets_and_regions(
    opened: Opener, source: Source, regions: Source | None
) -> dict[str, pd.DataFrame]:
    places = None
    if regions is not None:
        columns = opened(regions, "regions")
        name, area = columns.need(*REGION, "name"), columns.find("area", "size", "relative area")
        sizes = columns.table.numbers(area, positive=True) if area else 1.0
        places = pd.DataFrame({"region": columns.distinct(name), "area": sizes})
    columns = opened(source, "fleets")
    fleets = pd.DataFrame({"fleet": columns.distinct(columns.need(*FLEET, "name"))})
    region = (columns.need if places is not None and len(places) > 1 else columns.find)(*REGION)
    if places is None:
        written = pd.Series(columns.names(region) if region else ["all"])
        places = pd.DataFrame({"region": written[~written.map(fold).duplicated()], "area": 1.0})
    known = list(places["region"])
    fleets["region"] = columns.among(region, known, "region") if region else known[0]
    unit = columns.need("unit", "units", "catch unit", "catch units")
    fleets["unit"] = [_UNITS.get(fold(cell)) for cell in columns.table.cells(unit)]
    wrong = "is not a unit of catch. Write numbers (of fish) or weight (in tonnes)."
    columns.table.refuse(fleets["unit"].isna().to_numpy(), unit, wrong)
    return {"fleets": fleets, "regions": places}


def _neighbours(opened: Opener, source: Source | None, regions: list[str]) -> pd.DataFrame:
    if source is None:
        if len(regions) > 2:
            raise InputError(
                f"there are {len(regions)} regions, and nothing says which share a border. Give "
                "`neighbours`, a table of region and neighbour."
            )
        return pd.DataFrame({"region": regions[:-1], "neighbour": regions[1:]})
    columns = opened(source, "neighbours")
    one = columns.need(*REGION, "from", "origin")
    other = columns.need("neighbour", "neighbor", "to", "destination")
    ends = [columns.among(column, regions, "region") for column in (one, other)]
    columns.table.refuse(ends[0] == ends[1], other, "cannot be its own neighbour. Remove the row.")
    return pd.DataFrame({"region": ends[0], "neighbour": ends[1]})


def _rows(columns: Columns, fleets: pd.DataFrame, seasons: int) -> tuple[pd.DataFrame, str]:
    """The time and fleet of each row, and the heading of the fleets."""
    faults, fleet = Faults(), columns.need(*FLEET)
    with faults.collecting():
        rows = read_times(columns, seasons, YEAR, SEASON, ["month"])
    with faults.collecting():
        names = columns.among(fleet, list(fleets["fleet"]), "fleet")
    faults.raise_any()
    if region := columns.find(*REGION):
        own = fleets.set_index("fleet")["region"][names].map(fold).to_numpy()
        columns.table.refuse(
            own != [*map(fold, columns.names(region))],
            region,
            "is not this fleet's region. A fleet fishes in one region, so give each its own name.",
        )
    return rows.assign(fleet=names), fleet


def _check_unit(table: str, heading: str, units: set[str]) -> None:
    """A unit in the catch's heading must be that of the fleets."""
    stated = re.search(r"[(\[](.*)[)\]]", heading)
    words = re.split(r"/|,| or ", stated[1].casefold()) if stated else []
    if words and not {_UNITS.get(word.strip(" .")) for word in words} >= units:
        raise InputError(
            f"{table}: the unit in {heading!r} is not that of every fleet. Give catches in tonnes "
            "or single fish, as the fleets' table says, and head the column 'catch'."
        )


def _records(
    columns: Columns, fleets: pd.DataFrame, seasons: int, notes: list[str]
) -> pd.DataFrame:
    table, faults, values = columns.table, Faults(), {}
    headings = {"catch": columns.need("catch", "catches"), "effort": columns.need("effort")}
    with faults.collecting():
        _check_unit(table.name, headings["catch"], set(fleets["unit"]))
    with faults.collecting():
        rows, fleet = _rows(columns, fleets, seasons)
    for name, heading in headings.items():
        with faults.collecting():
            values[name] = table.numbers(heading, optional=True, minimum=0)
    with faults.collecting():
        weight = columns.find("effort_weight")
        given = table.numbers(weight, optional=True, positive=True) if weight else 1.0
        values["effort_weight"] = np.nan_to_num(given, nan=1.0)
    faults.raise_any()
    rows, catch, effort = rows.assign(**values), values["catch"], values["effort"]
    for bad, column, problem in (
        (rows.duplicated(RECORD), fleet, "has an earlier row for this season. Combine the rows."),
        (
            (effort == 0) & (catch > 0),
            headings["effort"],
            "cannot have taken a catch. Leave the effort empty if it is not known.",
        ),
        (
            np.isnan(effort) & np.isnan(catch),
            fleet,
            "has neither catch nor effort. Give one, or remove the row if the fleet did not fish.",
        ),
    ):
        with faults.collecting():
            table.refuse(np.asarray(bad), column, problem)
    faults.raise_any()
    rows = rows[effort != 0]  # No effort is no fishing, like an absent row.
    if not (rows["catch"] > 0).any():
        raise InputError(f"{table.name} has no catch above zero. Give the catch of some fleet.")
    if idle := [name for name in fleets["fleet"] if name not in set(rows["fleet"])]:
        notes.append(f"{table.name} has no fishing by {listed(idle)}.")
    return rows if "month" in rows else rows.assign(month=middle_month(rows["season"], seasons))


def _years(fished: pd.Series, first: int | None, last: int | None) -> range:
    start, end = int(fished.min()), int(fished.max())
    if (first or start) > start or (last or end) < end:
        raise InputError(
            f"`first_year` and `last_year` must take in the catch, which runs from {start} to "
            f"{end}. To model fewer years, remove their rows from the tables."
        )
    return range(first or start, (last or end) + 1)


def _sizes(
    columns: Columns,
    word: str,
    bins: Sequence[float] | None,
    frames: dict[str, pd.DataFrame],
    seasons: int,
    notes: list[str],
) -> Sizes:
    table = columns.table
    rows, fleet = _rows(columns, frames["fleets"], seasons)
    stated, size = columns.find("sample_size", "nsamp"), table.find(word, "bin", "size")
    rows["sample_size"] = table.numbers(stated, positive=True) if stated else np.nan
    groups = rows.groupby(RECORD, sort=False)
    if groups.ngroups > MAX_SAMPLES:
        raise InputError(f"{table.name} has more than {MAX_SAMPLES:,} samples. Combine some.")
    if not size:
        twice = rows.duplicated(RECORD).to_numpy()
        table.refuse(twice, fleet, "has an earlier row for this season. Combine the rows.")
    elif stated:
        differs = (rows["sample_size"] != groups["sample_size"].transform("first")).to_numpy()
        table.refuse(differs, stated, "differs within one sample. Give that of the whole sample.")
    try:
        (row, value, count), edges = size_cells(table, size, columns.used, bins, word)
    except InputError as error:
        raise InputError(*(f.replace("`bins`", f"`{word}_bins`") for f in error.faults)) from None
    sample, counts = groups.ngroup().to_numpy(), np.zeros((groups.ngroups, len(edges)))
    np.add.at(counts, (sample[row], bin_of(value, edges)), count)
    total, first = counts.sum(axis=1), ~rows.duplicated(RECORD).to_numpy()
    if not stated:
        shares = first & looks_like_shares(counts)[sample]
        table.refuse(shares, fleet, "has what look like proportions. Add a column 'sample_size'.")
    refuse_unfished(columns, rows, frames["catch"], fleet, first & (total > 0)[sample])
    if not total.any():
        raise InputError(f"{table.name} holds no fish. Give some, or leave the table out.")
    if empty := (total == 0).sum():
        notes.append(f"{table.name}: {empty:,} of the samples hold no fish, and are left out.")
    samples = rows[first] if stated else rows[first].assign(sample_size=total)
    return Sizes(samples[total > 0], counts[total > 0], edges)
