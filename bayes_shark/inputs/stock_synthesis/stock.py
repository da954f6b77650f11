"""The stock that a Stock Synthesis data file describes."""

import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_shark.errors import InputError, unknown_name
from bayes_shark.inputs.lengths import Ages, Lengths, checked_bins
from bayes_shark.inputs.names import listed
from bayes_shark.inputs.sample_columns import THROUGH_YEAR
from bayes_shark.inputs.sampled_stock import SERIES, SampledStock
from bayes_shark.inputs.stock import Stock
from bayes_shark.inputs.stock_synthesis import samples
from bayes_shark.inputs.stock_synthesis.data_file import SKIPPABLE, parse
from bayes_shark.inputs.stock_synthesis.rows import EQUILIBRIUM, Reading
from bayes_shark.inputs.stock_synthesis.values import Values
from bayes_shark.inputs.table import warn_of
from bayes_shark.validation import checked

#: What is added to each proportion at length unless the model is told otherwise.
LENGTH_FLOOR = 1e-4
#: An equilibrium catch with no larger an error than this is taken as exact.
EXACT_SE = 0.01
#: Stock Synthesis adds a tenth of the observed catch to both sides before taking logarithms, which
#: widens the error by this factor.
CATCH_SE_FACTOR = 1.1
_MODELLED = SKIPPABLE[:4]
_FLEET_TYPES = {2: "bycatch", 4: "predator"}
_INDEX_UNITS = {0: "numbers", 1: "weight", 2: "f", 30: "ssb", 33: "recruits", 34: "depletion"}

type _Series = dict[tuple[str, str], tuple[str, float, float, float]]
#: Some files switch a value off with a huge SE, but its square must be a number.
_MOST_SE = 1e100


def read_stock_synthesis(
    path: str | os.PathLike[str], *, ignore: Sequence[str] = ()
) -> SampledStock:
    """Read a Stock Synthesis data file, of version 3.24 or 3.30, for ``AgeStructured``.

    Biology, selectivity and weights are in the control file, and are given to the model as options.
    ``load_stock_synthesis`` reads those too, from the whole folder.

    Parameters
    ----------
    path : path
        The data file. A feature in it that is not modelled is an error that names it.
    ignore : list of str
        Data to leave out on purpose: any of "discards", "mean_body_size", "age_compositions",
        "mean_size_at_age", "environment", "size_frequencies", "tags", "morph_compositions" and
        "selectivity_priors", or the name of a fleet to leave out all but its catch.

    Returns
    -------
    SampledStock
        The catches, indices, compositions, mean sizes and discards. It also keeps the sexes and
        the oldest age, each fleet's unit and equilibrium catch, each index's unit, timing and
        error distribution, and the population's length bins, which become the model's defaults.

    Examples
    --------
    >>> stock = bs.read_stock_synthesis("data.ss", ignore=["tags"])  # doctest: +SKIP
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"the Stock Synthesis data file is {path!r:.60}. Give its path.")
    reading = Reading(parse(Values.read(Path(path), "data")), str(path), ignored(ignore))
    stock = stock_of(reading)
    warn_of(stock.notes)
    return stock


def ignored(given: Sequence[str]) -> list[str]:
    return [given] if isinstance(given, str) else [*checked("ignore", given, list[str])]


def stock_of(reading: Reading) -> SampledStock:
    """The stock, or an error with every fault that the reading has met."""
    file, faults, series = reading.file, reading.faults, dict[tuple[str, str], Any]()
    check_structure(reading)
    if file.unsupported:
        faults.raise_any()
    stated = {("sexes", ""): -1.0 if file.females_only else file.sexes}
    stated["plus_age", ""] = file.plus_age
    catch, index = _catch(reading, series, stated), _index(reading, series)
    lengths, ages, measured = _samples(reading)
    faults.raise_any()
    if reading.discarding is None:
        _note_settings(reading, lengths, ages, stated)
    tables = [item.samples for item in (lengths, ages) if item] + [*measured.values()]
    sampled = {name for table in tables for name in table.get("fleet", ())}
    for name, (kind, *_) in zip(file.names, file.fleets, strict=True):
        if name in reading.ignore or (kind == 3 and name in sampled):
            series.setdefault((name, "index"), ("", np.nan, 0, 0))
    unit = "t" if (file.fleets[file.fleets[:, 0] == 1, 3] == 1).any() else ""
    bins = file.population_bins
    with faults.collecting(f"{reading.name}: "):
        stock = SampledStock(
            Stock(catch, index, unit=unit, notes=reading.notes),
            lengths,
            pd.DataFrame([(*key, *value) for key, value in series.items()], columns=[*SERIES]),
            checked_bins(bins).tolist() if len(bins) else (),
            ages=ages,
            measured=measured,
            stated=stated,
        )
    faults.raise_any()
    return stock


def check_structure(reading: Reading) -> None:
    file, known = reading.file, (*SKIPPABLE, *reading.file.names)
    for name in reading.ignore:
        if name not in known:
            reading.faults.add(f"ignore: {unknown_name('data', name, known)}")
    for feature in file.unsupported:
        reading.refuse(feature, "Use a file with one area and one season a year, without it.")
    for kind in file.other_data:
        if kind in reading.ignore:
            last = " So is whatever follows them." if kind in SKIPPABLE[5:8] else ""
            if kind == "discards" and reading.discarding is None:
                last = " Fish that die as discards are then missing from the catch."
            reading.notes.append(
                f"{reading.name}: the data on {kind} are left out, as asked.{last}"
            )
        elif kind not in _MODELLED:
            reading.refuse(f"data on {kind}", f"Add {kind!r} to `ignore` to fit without them.")
    for name, (kind, *_) in zip(file.names, file.fleets, strict=True):
        if kind not in (1, 3):
            fleet = f"the {_FLEET_TYPES.get(kind, 'unknown kind of')} fleet {name!r}"
            reading.refuse(fleet, "Make it a fishery, and give its dead catch.")
    if repeated := [name for name, count in Counter(file.names).items() if count > 1]:
        reading.faults.add(
            f"{reading.name}: the fleet names {listed(repeated)} repeat. Rename them."
        )
    if not (file.fleets[:, 0] == 1).any():
        reading.faults.add(f"{reading.name} has no fishing fleet. Add one, with its catch.")


def _catch(reading: Reading, series: _Series, stated: dict[tuple[str, str], float]) -> pd.DataFrame:
    file = reading.file
    years = np.arange(file.first_year, file.last_year + 1)
    catch, uncertain = np.zeros((len(years) + 1, len(file.names))), set()
    for year, fleet, row, line in reading.usable(file.catch, "catch"):
        name = file.names[fleet]
        if row[3] < 0:
            reading.bad_line(line, f"the catch {row[3]:g} is negative")
        elif row[3] and file.fleets[fleet, 0] == 3:
            reading.refuse(f"catch by the survey {name!r}", "Make it a fishery.")
        # Stock Synthesis adds up the lines of one year and fleet.
        catch[-1 if year == EQUILIBRIUM else year - years[0], fleet] += row[3]
        if row[3] > 0 and year == EQUILIBRIUM:
            stated["initial_catch_se", name] = row[4]
        elif row[3] > 0 and row[4] > 0.05:
            uncertain.add(name)
    if uncertain:
        reading.notes.append(
            f"{reading.name}: the catch of {listed(sorted(uncertain))} has errors above 0.05, but "
            "is taken as exact, as by Stock Synthesis's hybrid F."
        )
    frames = []
    for fleet in np.flatnonzero(file.fleets[:, 0] == 1).tolist():
        name, (unit, multiplied) = file.names[fleet], file.fleets[fleet, 3:5]
        if unit not in (1, 2):
            reading.refuse(f"the unit of catch {unit:g} for {name!r}", "Use 1 or 2.")
        if multiplied:
            stated["multiplied", name] = 1
        in_unit = "weight" if unit == 1 else "numbers"
        series[name, "catch"] = (in_unit, THROUGH_YEAR, 0, catch[-1, fleet])
        frames.append(pd.DataFrame({"year": years, "fleet": name, "value": catch[:-1, fleet]}))
    return pd.concat(frames) if frames else pd.DataFrame()


def _index(reading: Reading, series: _Series) -> pd.DataFrame:
    file, rows, seen = reading.file, [], set()
    for year, fleet, row, line in reading.usable(file.index, "index"):
        name, (_, unit, error) = file.names[fleet], file.index_kinds[fleet]
        if unit not in _INDEX_UNITS:
            reading.refuse_fleet(fleet, f"an index of kind {unit:g}")
        if error < 0:
            reading.refuse_fleet(fleet, "an index with normal errors")
        elif error == 1 and not file.old:
            reading.refuse_fleet(fleet, "an index with bias-corrected errors")
        elif row[4] < 0:
            reading.refuse_fleet(fleet, "a super-period")
        elif row[3] <= 0 and unit in _INDEX_UNITS:
            reading.bad_line(line, f"the index value {row[3]:g} is not above zero")
        elif row[4] > _MOST_SE:
            reading.bad_line(line, f"the SE {row[4]:g} of the index is too large")
        facts = (_INDEX_UNITS.get(unit, ""), reading.timing(fleet, row[1], line), error, 0)
        if (year, fleet) in seen or series.setdefault((name, "index"), facts) != facts:
            reading.refuse_fleet(fleet, "an index at more than one time of year")
        seen.add((year, fleet))
        rows.append((year, name, row[3], row[4]))
    return pd.DataFrame(rows, columns=["year", "index", "value", "se"])


def _samples(reading: Reading) -> tuple[Lengths | None, Ages | None, dict[str, pd.DataFrame]]:
    file, ignore = reading.file, reading.ignore
    lengths = samples.compositions(reading, Lengths)
    ages = None if "age_compositions" in ignore else samples.compositions(reading, Ages)
    readers = {"discards": samples.discards, "mean_body_size": samples.mean_sizes}
    readers["mean_size_at_age"] = samples.size_at_age
    tables = zip(("discards", "mean_sizes", "size_at_age"), readers.items(), strict=True)
    measured = {kind: read(reading) for kind, (word, read) in tables if word not in ignore}
    if ages or len(measured.get("size_at_age", ())):
        measured["ageing_error"] = samples.ageing_errors(reading)
    for item, rules in ((lengths, file.length_rules), (ages, file.age_rules)):
        for fleet in map(file.names.index, item.fleets if item else ()):
            if rules[fleet, 3] > 0:
                reading.refuse_fleet(fleet, "a fixed number of bins compressed into the upper tail")
            if rules[fleet, 4] > 1:
                reading.refuse_fleet(fleet, f"the composition error type {rules[fleet, 4]:g}")
    return lengths, ages, measured


def composition_options(item: Lengths, rules: np.ndarray) -> dict[str, Any]:
    """The options that follow a fleet's row of settings, for those that change its samples."""
    (tails, floor, combined, _, error), word = rules[:5].tolist(), item.word
    found: dict[str, Any] = {f"{word}_floor": floor} if floor != LENGTH_FLOOR else {}
    rows = item.proportions.reshape(-1, len(item.bins))
    if (rows[(rows > 0).sum(axis=1) > 1][:, [0, -1]] <= tails).any():
        found[f"{word}_tails"] = tails
    if combined > 0 and item.samples["sexes"].eq("both").any():
        found[f"{word}_sexed_from"] = float(item.bins[min(int(combined), len(item.bins) - 1)])
    return found | ({f"{word}_likelihood": "dirichlet_multinomial"} if error == 1 else {})


def _note_settings(
    reading: Reading,
    lengths: Lengths | None,
    ages: Ages | None,
    stated: dict[tuple[str, str], float],
) -> None:
    """Say what the model must be told, when there is no control file to tell it."""
    file, start = reading.file, reading.name
    for (setting, name), value in stated.items():
        if setting == "multiplied":
            reading.notes.append(
                f"{start}: the removals of {name!r} are its catch divided by a catch multiplier, "
                "which is in the control file. Give it to the model as catch_multiplier."
            )
        elif setting == "initial_catch_se" and value > EXACT_SE:
            reading.notes.append(
                f"{start}: the equilibrium catch of {name!r} is fitted with its error, {value:g}, "
                "by an initial F. To take it as exact, give initial_catch; to leave it out, give "
                "initial_f."
            )
    for item, rules in ((lengths, file.length_rules), (ages, file.age_rules)):
        for name in item.fleets if item else ():
            own = item and item.take(item.samples["fleet"] == name)
            assert own
            row = rules[file.names.index(name)]
            options = composition_options(own, row)
            if own.samples["sample_size"].min() < row[6]:
                options["min_sample_size"] = float(row[6])
            reading.notes += [
                f"{start} has a setting for its {own.word}s; to follow it, give the model "
                f"{option} = {value!r}."
                for option, value in options.items()
            ]
