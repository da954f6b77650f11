"""The data as they are fitted: under the control file's lambdas and variance adjustments."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from bayes_shark.inputs.lengths import Lengths
from bayes_shark.inputs.names import listed
from bayes_shark.inputs.sample_columns import THROUGH_YEAR
from bayes_shark.inputs.sampled_stock import SampledStock
from bayes_shark.inputs.stock import Stock
from bayes_shark.inputs.stock_synthesis.stock import composition_options, stock_of
from bayes_shark.inputs.stock_synthesis.values import Rows
from bayes_shark.peers.stock_synthesis.priors import rounded
from bayes_shark.peers.stock_synthesis.translation import POSITIVE, Translation

_KINDS = ("index", "discards", "mean_sizes", "lengths", "ages", "size_at_age")
#: The column of the SE or CV, to which a variance adjustment is added.
_ERROR_COLUMNS = {"index": 4, "discards": 4, "mean_sizes": 6}


def adjust(t: Translation) -> None:
    """Apply the adjustments to the data file's rows, and take out those with a lambda of 0."""
    file = t.file
    for kind in _KINDS:
        rows: Rows = getattr(file, kind)
        fleets = abs(rows.values[:, 2]).astype(int) - 1
        for fleet in np.unique(fleets[(fleets >= 0) & (fleets < len(file.names))]).tolist():
            own, given = fleets == fleet, t.control.adjustments.get((kind, fleet))
            if kind in _ERROR_COLUMNS:
                rows.values[own, _ERROR_COLUMNS[kind]] += given or 0
            elif kind == "size_at_age" and given is not None:
                rows.values[own, 7 + file.sexes * len(file.age_bins) :] *= given
            if not t.control.weight(kind, fleet):
                words = kind.replace("_", " ")
                t.remarks.append(
                    f"Left out, with a lambda of 0: the {words} of {file.names[fleet]}."
                )
                fleets[own] = -2
        setattr(file, kind, Rows(rows.values[fleets != -2], rows.lines[fleets != -2]))


def stock(t: Translation) -> SampledStock:
    """The data as plain tables. All else that the file says goes among the options."""
    file, reading = t.file, t.folder.reading
    patterns = t.control.selectivity["length"]
    reading.discarding = {at for at, pattern in enumerate(patterns) if pattern.discarding}
    read = stock_of(reading)
    series = read.series.set_index(["kind", "name"])
    counted = [name for name in read.fleets if series.loc[("catch", name), "unit"] == "numbers"]
    t.options["catch_in_numbers"] = counted or None
    tables = {kind: _weighted(t, kind, read.measured(kind)) for kind in _KINDS[1:3] + _KINDS[5:]}
    lengths = _compositions(t, read.lengths, file.length_rules)
    ages = _compositions(t, read.ages, file.age_rules)
    index = _indices(t, read.index, series.loc["index"] if read.indices else series)
    index["se"] = index["se"].map(rounded)
    sampled = {name for rows in read.sampled().values() for name in rows["fleet"]}
    return SampledStock(
        Stock(read.catch, index, unit="t"),
        lengths,
        unused=[name for name in file.names if name in sampled and name not in read.fleets],
        ages=ages,
        measured=tables | {"ageing_error": read.measured("ageing_error")},
    )


def _refuse_lambda(t: Translation, kind: str, name: str) -> None:
    t.folder.reading.faults.add(
        f"{t.control.name} has a lambda other than 0 or 1 on the {kind.replace('_', ' ')} of "
        f"{name}, which is not modelled for such a likelihood. Adjust its variance instead."
    )


def _weighted(t: Translation, kind: str, rows: pd.DataFrame) -> pd.DataFrame:
    """A lambda on a normal likelihood of known SD is the same as dividing its variance."""
    for name, own in rows.groupby("fleet"):
        if (weight := t.control.weight(kind, t.file.names.index(str(name)))) != 1:
            if "df" not in own or own["df"].any():
                _refuse_lambda(t, kind, str(name))
            else:
                rows.loc[own.index, "se"] /= weight**0.5
    return rows.assign(se=rows["se"].map(rounded)) if "se" in rows else rows


def _compositions[Kind: Lengths](
    t: Translation, item: Kind | None, rules: np.ndarray
) -> Kind | None:
    if item is None:
        return None
    word, kind, samples = item.word, f"{item.word}s", item.samples
    fleets = {name: t.file.names.index(name) for name in item.fleets}
    shared = np.unique(rules[[*fleets.values()]][:, [0, 1, 2, 4]].clip([-1, 0, 0, 0]), axis=0)
    shared[shared[:, 0] < 0, 0] = -1
    if len(np.unique(shared, axis=0)) > 1:
        t.folder.reading.faults.add(
            f"{t.folder.reading.name} gives the {kind} of {listed(fleets)} different likelihoods, "
            "tail compressions, added constants or combined sexes, which is not modelled. Give "
            "them the same."
        )
    first, weights = rules[next(iter(fleets.values()))].copy(), {}
    first[1] = max(first[1], 1e-12)
    t.options |= composition_options(item, first)
    for name, fleet in fleets.items():
        adjustment = t.control.adjustments.get((kind, fleet), 1.0) or 1e-9
        # The least sample size applies after the adjustment, and before the lambda.
        own, least = samples["fleet"] == name, rounded(rules[fleet, 6] / adjustment)
        samples.loc[own, "sample_size"] = samples.loc[own, "sample_size"].clip(lower=least)
        weights[name] = rounded(adjustment * t.control.weight(kind, fleet))
        if first[4] == 1:
            _theta(t, word, name, int(rules[fleet, 5]))
    t.options[f"{word}_weight"] = {k: weight for k, weight in weights.items() if weight != 1} or 1.0
    return type(item)(samples, item.counts, item.bins)


def _theta(t: Translation, word: str, name: str, number: int) -> None:
    if t.control.weight(f"{word}s", t.file.names.index(name)) != 1:
        _refuse_lambda(t, f"{word}s", name)
    if not 1 <= number <= len(t.control.thetas):
        return
    line = t.control.thetas[number - 1]
    if t.on(line.phase) and t.has_used(line):
        t.refuse("a Dirichlet-multinomial parameter that several sets of samples share", line)
    t.steady(line)
    t.give(f"{'age_' * (word == 'age')}theta[{name}]", line, logged=True)


def _indices(t: Translation, index: pd.DataFrame, series: pd.DataFrame) -> pd.DataFrame:
    """Sets their options and priors. A block that replaces q makes an index of its own."""
    names, options = [*dict.fromkeys(index["index"])], dict[str, dict[str, Any]]()
    if not names:
        return index
    for name in names:
        fleet, said = t.file.names.index(name), series.loc[name]
        catchability = t.control.catchability.get(fleet)
        if catchability is None:
            t.folder.reading.faults.add(f"{t.control.name} has no catchability for {name}. Add it.")
            continue
        extra, weight = catchability.extra_sd, t.control.weight("index", fleet)
        if weight != 1 and (said["df"] or (extra and (extra.value or t.on(extra.phase)))):
            _refuse_lambda(t, "index", name)
        parts = [*_catchabilities(t, name, names, index, options)]
        for part in parts:
            timing = "year" if said["timing"] == THROUGH_YEAR else rounded(said["timing"])
            options.setdefault("index_unit", {})[part] = said["unit"]
            options.setdefault("index_timing", {})[part] = timing
            if said["df"]:
                options.setdefault("index_df", {})[part] = said["df"]
            if weight != 1:
                options.setdefault("index_weight", {})[part] = weight
            t.parts[part] = name
        if len(parts) > 1:
            options.setdefault("variance_groups", {})[name] = parts
        key = f"extra_sd[{name if len(parts) > 1 else parts[0]}]"
        t.fix(key, 0.0)
        if extra:
            t.steady(extra)
            t.give(key, extra, POSITIVE)
    t.options |= options | {"min_se": 0.0, "extra_sd_adds_to": "sd"}
    return index


def _catchabilities(
    t: Translation, name: str, names: list[str], index: pd.DataFrame, options: dict[str, Any]
) -> Iterator[str]:
    """The names of the parts of an index, each of which is given its catchability."""
    fleet = t.file.names.index(name)
    own = t.control.catchability[fleet]
    line, rows = own.log_q, index["index"] == name
    if own.mirror is not None:
        source = t.file.names[own.mirror] if own.mirror in range(fleet) else ""
        theirs = t.control.catchability.get(own.mirror)
        simple = theirs and theirs.mirror is None and not (theirs.log_q and t.varies(theirs.log_q))
        if source not in names or not simple:
            t.refuse(f"a catchability for {name} that mirrors no plain index before it", own.line)
        options.setdefault("q_groups", {}).setdefault(source, [source]).append(name)
    elif own.floats or line is None:
        if line and (t.varies(line) or (line.prior != "none" and t.folder.starter.all_priors)):
            t.refuse(f"a floating catchability of {name} with a prior or changes in time", line)
        t.floating.append(name)
    else:
        replaced = line.block_form == 2 and t.varies(line) and not line.deviation_link
        for (first, last), block in t.blocks(line).items() if replaced else ():
            if (among := rows & index["year"].between(first, last)).any():
                index.loc[among, "index"] = part = f"{name} from {first}"
                t.give(f"q[{part}]", block, logged=True)
                yield part
        if not (index["index"] == name).any():
            return
        t.give(f"q[{name}]", line, logged=True)
        if not replaced:
            t.vary(f"q[{name}]", line, logged=True)
    yield name
