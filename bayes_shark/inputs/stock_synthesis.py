"""Catches, indices and lengths from a Stock Synthesis data file."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from bayes_shark.errors import Faults, InputError, unknown_name
from bayes_shark.inputs.lengths import SEXES, Lengths, checked_bins
from bayes_shark.inputs.names import listed, spans
from bayes_shark.inputs.sampled_stock import SERIES, THROUGH_YEAR, SampledStock
from bayes_shark.inputs.stock import Stock
from bayes_shark.inputs.stock_synthesis_format import SKIPPABLE, DataFile, Rows, parse
from bayes_shark.inputs.table import read_bytes, warn_of
from bayes_shark.validation import checked

#: What is added to each proportion at length unless the model is told otherwise.
LENGTH_FLOOR = 1e-4
_EQUILIBRIUM = -999
_FLEET_TYPES = {2: "bycatch", 4: "predator"}
#: How the note on an uncertain catch ends, by whether it is the equilibrium's.
_EXACT = {
    False: ", as by Stock Synthesis's hybrid F.",
    True: ". Stock Synthesis fits it; to leave it uncertain, give initial_f and a prior for it.",
}


def read_stock_synthesis(
    path: str | os.PathLike[str], *, ignore: Sequence[str] = ()
) -> SampledStock:
    """Read a Stock Synthesis data file, of version 3.24 or 3.30, for ``AgeStructured``.

    The stock keeps each fleet's unit and equilibrium catch, each index's unit, timing and error
    distribution, the lengths, and the population's length bins. Biology, selectivity and weights
    are in the control file, and are given to the model as options.

    A feature that is not modelled is an error that names it. Name data in ``ignore`` to leave them
    out on purpose: any of "discards", "mean_body_size", "age_compositions", "mean_size_at_age",
    "environment", "size_frequencies", "tags", "morph_compositions" and "selectivity_priors", or
    the name of a fleet to leave out its index and lengths.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"the Stock Synthesis data file is {path!r:.60}. Give its path.")
    ignore = [ignore] if isinstance(ignore, str) else checked("ignore", ignore, list[str])
    data = read_bytes(Path(path), "Stock Synthesis data")
    # Comments are often in a legacy code page, and do not matter.
    file = parse(data.decode("utf-8-sig", errors="replace"), str(path))
    stock = _Reader(file, str(path), [*ignore]).stock()
    warn_of(stock.notes)
    return stock


class _Reader:
    def __init__(self, file: DataFile, name: str, ignore: list[str]) -> None:
        self.file, self.name, self.ignore = file, name, ignore
        self.faults = Faults()
        self.notes: list[str] = []
        self.series: dict[tuple[str, str], tuple[str, float, float, float]] = {}

    def refuse(self, feature: str, remedy: str = "Remove it from the file.") -> None:
        self.faults.add(f"{self.name} has {feature}, which is not modelled. {remedy}")

    def refuse_fleet(self, fleet: int, feature: str) -> None:
        name = self.file.names[fleet]
        self.refuse(f"{feature} for {name!r}", f"Change it, or add {name!r} to `ignore`.")

    def bad_line(self, line: int, problem: str) -> None:
        self.faults.add(f"{self.name}, line {line}: {problem}. Correct it.")

    def stock(self) -> SampledStock:
        self._check_structure()
        if self.file.unsupported:
            self.faults.raise_any()
        catch, index, lengths = self._catch(), self._index(), self._lengths()
        self.faults.raise_any()
        for name in (name for name in self.ignore if name in self.file.names):
            self.series.setdefault((name, "index"), ("", np.nan, 0, 0))
        rows = [(*key, *value) for key, value in self.series.items()]
        units = {value[0] for (_, kind), value in self.series.items() if kind == "catch"}
        unit = "t" if "weight" in units else ""
        bins = self.file.population_bins
        with self.faults.collecting(f"{self.name}: "):
            stock = SampledStock(
                Stock(catch, index, unit=unit, notes=self.notes),
                lengths,
                pd.DataFrame(rows, columns=[*SERIES]),
                checked_bins(bins).tolist() if len(bins) else (),
            )
        self.faults.raise_any()
        return stock

    def _check_structure(self) -> None:
        file = self.file
        for name in self.ignore:
            if name not in (*SKIPPABLE, *file.names):
                self.faults.add(f"ignore: {unknown_name('data', name, (*SKIPPABLE, *file.names))}")
        for feature in file.unsupported:
            self.refuse(feature, "Use a file with one area and one season a year, without it.")
        for kind in file.other_data:
            if kind in self.ignore:
                last = " So is whatever follows them." if kind in SKIPPABLE[5:8] else ""
                if kind == "discards":
                    last = " Fish that die as discards are then missing from the catch."
                self.notes.append(f"{self.name}: the data on {kind} are left out, as asked.{last}")
            else:
                self.refuse(f"data on {kind}", f"Add {kind!r} to `ignore` to fit without them.")
        for name, (kind, _, _, _, multiplier) in zip(file.names, file.fleets, strict=True):
            if kind not in (1, 3):
                self.refuse(f"the {_FLEET_TYPES.get(kind, 'unknown kind of')} fleet {name!r}")
            if multiplier:
                self.refuse(f"a catch multiplier for {name!r}")
        if repeated := [name for name, count in Counter(file.names).items() if count > 1]:
            self.faults.add(f"{self.name}: the fleet names {listed(repeated)} repeat. Rename them.")
        if not (file.fleets[:, 0] == 1).any():
            self.faults.add(f"{self.name} has no fishing fleet. Add one, with its catch.")

    def _usable(self, rows: Rows, what: str) -> Iterator[tuple[int, int, np.ndarray, int]]:
        """Year, fleet, row and line of what Stock Synthesis itself would use."""
        file, skipped = self.file, defaultdict(list)
        for row, line in rows:
            year, fleet = int(row[0]), abs(int(row[2])) - 1
            if row[0] % 1 or row[2] % 1 or not 0 <= fleet < len(file.names):
                self.bad_line(line, f"there is no year {row[0]:g} of fleet {row[2]:g}")
            elif what != "catch" and file.names[fleet] in self.ignore:
                skipped["as asked", fleet].append(abs(year))
            elif what == "catch" and year == _EQUILIBRIUM:
                yield year, fleet, row, line
            elif row[1] < 0:
                self.refuse_fleet(fleet, "a super-period")
            elif year < 0 or row[2] < 0:
                skipped["being switched off in the file", fleet].append(abs(year))
            elif not file.first_year <= year <= file.last_year:
                skipped["being outside the file's years", fleet].append(year)
            else:
                yield year, fleet, row, line
        for (reason, fleet), years in skipped.items():
            self.notes.append(
                f"{self.name}: the {what} of {file.names[fleet]!r} in {spans(set(years))} "
                f"{'are' if what == 'lengths' else 'is'} left out, {reason}."
            )

    def _catch(self) -> pd.DataFrame:
        file = self.file
        years = np.arange(file.first_year, file.last_year + 1)
        catch, uncertain = np.zeros((len(years) + 1, len(file.names))), defaultdict(set)
        for year, fleet, row, line in self._usable(file.catch, "catch"):
            if row[3] < 0:
                self.bad_line(line, f"the catch {row[3]:g} is negative")
            elif row[3] and file.fleets[fleet, 0] == 3:
                self.refuse(f"catch by the survey {file.names[fleet]!r}", "Make it a fishery.")
            # Stock Synthesis adds up the lines of one year and fleet.
            catch[-1 if year == _EQUILIBRIUM else year - years[0], fleet] += row[3]
            if row[3] > 0 and row[4] > 0.05:
                uncertain[year == _EQUILIBRIUM].add(file.names[fleet])
        self.notes += [
            f"{self.name}: the {'equilibrium ' * initial}catch of {listed(sorted(names))} has "
            f"errors above 0.05, but is taken as exact{_EXACT[initial]}"
            for initial, names in uncertain.items()
        ]
        frames = []
        for fleet in np.flatnonzero(file.fleets[:, 0] == 1).tolist():
            name, unit = file.names[fleet], file.fleets[fleet, 3]
            if unit not in (1, 2):
                self.refuse(f"the unit of catch {unit:g} for {name!r}", "Use 1 or 2.")
            in_unit = "weight" if unit == 1 else "numbers"
            self.series[name, "catch"] = (in_unit, THROUGH_YEAR, 0, catch[-1, fleet])
            frames.append(pd.DataFrame({"year": years, "fleet": name, "value": catch[:-1, fleet]}))
        return pd.concat(frames) if frames else pd.DataFrame()

    def _timing(self, fleet: int, month: float, line: int) -> float:
        timing = float(self.file.fleets[fleet, 1])
        if self.file.old or (timing < 0 and month < 1000):
            timing = THROUGH_YEAR if timing < 0 else timing
        else:
            timing = (month % 1000 - 1) / 12
            if timing < 0:
                self.bad_line(line, f"there is no month {month:g}")
        if timing > 1:
            self.bad_line(line, f"the time of year of {self.file.names[fleet]!r} is past its end")
        return timing

    def _index(self) -> pd.DataFrame:
        file, rows, seen = self.file, [], set()
        for year, fleet, row, line in self._usable(file.index, "index"):
            name, (_, unit, error) = file.names[fleet], file.index_kinds[fleet]
            if unit not in (0, 1):
                self.refuse_fleet(fleet, f"an index of kind {unit:g}, not numbers or weight,")
            if error < 0:
                self.refuse_fleet(fleet, "an index with normal errors")
            elif error == 1 and not file.old:
                self.refuse_fleet(fleet, "an index with bias-corrected errors")
            elif row[4] < 0:
                self.refuse_fleet(fleet, "a super-period")
            elif row[3] <= 0 and unit in (0, 1):
                self.bad_line(line, f"the index value {row[3]:g} is not above zero")
            facts = ("weight" if unit else "numbers", self._timing(fleet, row[1], line), error, 0)
            if (year, fleet) in seen or self.series.setdefault((name, "index"), facts) != facts:
                self.refuse_fleet(fleet, "an index at more than one time of year")
            seen.add((year, fleet))
            rows.append((year, name, row[3], row[4]))
        return pd.DataFrame(rows, columns=["year", "index", "value", "se"])

    def _lengths(self) -> Lengths | None:
        file, samples, counts, unread = self.file, [], [], defaultdict(set)
        for year, fleet, row, line in self._usable(file.lengths, "lengths"):
            name, (code, partition, size) = file.names[fleet], row[3:6]
            by_sex = np.zeros((2, len(file.bins)))
            by_sex[: file.sexes] = row[6:].reshape(file.sexes, -1)
            if code not in range(4) or partition not in range(3):
                self.bad_line(line, "the sex code is not 0-3, or the partition is not 0-2")
                continue
            if size < 0 or (by_sex < 0).any():
                self.bad_line(line, "a sample size or count is negative")
                continue
            if partition == 1 or (partition == 2 and "discards" in file.other_data):
                self.refuse_fleet(fleet, "lengths of the discarded or retained catch alone")
            sexes = SEXES[int(code)] if file.sexes == 2 else "pooled"
            if sexes == "pooled" and by_sex[1].any() and (by_sex[0] != by_sex[1]).any():
                unread[name].add(year)
            if sexes != "both":
                by_sex[0], by_sex[1] = by_sex[int(sexes == "male")], 0
            if not (size and by_sex.any()):
                self.notes.append(f"{self.name}, line {line}: an empty sample is left out.")
                continue
            if file.fleets[fleet, 0] == 3:
                self.series.setdefault((name, "index"), ("", np.nan, 0, 0))
            samples.append((year, name, sexes, size, self._timing(fleet, row[1], line)))
            counts.append(by_sex)
        self.notes += [
            f"{self.name}: the lengths of {name!r} in {spans(years)} have sex code 0, so their "
            "male columns are left out, as by Stock Synthesis. Add those to the female columns, or "
            "use code 3, to fit them."
            for name, years in unread.items()
        ]
        frame = pd.DataFrame(samples, columns=["year", "fleet", "sexes", "sample_size", "timing"])
        self._check_length_rules(frame)
        with self.faults.collecting(f"{self.name}: "):
            return Lengths(frame, np.array(counts), file.bins) if samples else None
        return None

    def _check_length_rules(self, samples: pd.DataFrame) -> None:
        for name, own in samples.groupby("fleet"):
            fleet = self.file.names.index(str(name))
            tails, floor, combined, compressed, error, _, least = self.file.length_rules[fleet]
            if tails >= 0 or compressed > 0:
                self.refuse(
                    "compression of the tails of length compositions",
                    "Set the tail compression to -1 and the bins compressed to 0.",
                )
            if combined > 0 and own["sexes"].eq("both").any():
                self.refuse_fleet(fleet, "sexes combined in the smallest length bins")
            if error > 1:
                self.refuse_fleet(fleet, f"the composition error type {error:g}")
            elif error == 1:
                self.notes.append(
                    f"{self.name} asks for Dirichlet-multinomial lengths; to follow it, give the "
                    'model length_likelihood = "dirichlet_multinomial".'
                )
            if own["sample_size"].min() < least:
                self.notes.append(
                    f"{self.name} raises sample sizes to at least {least:g}; to follow it, give "
                    f"the model min_sample_size = {least:g}."
                )
            if floor != LENGTH_FLOOR:
                self.notes.append(
                    f"{self.name} adds {floor:g} to proportions at length; to follow it, give the "
                    f"model length_floor = {floor:g}."
                )
