"""Selectivity, catchability, effort, and the weight of catches and size samples."""

from pathlib import Path

import numpy as np
import pandas as pd

from bayes_shark.inputs.multifan.par import read_blocks
from bayes_shark.inputs.names import spans
from bayes_shark.peers.multifan.draft import NOT_NEGATIVE, ON_OFF, POSITIVE, Draft, sd_of
from bayes_shark.priors import Normal

_LOGISTIC, _SPLINE = 1, 3
_SHAPES = {0: "free", 1: "rising", 2: "zero_when_old"}
#: From this version on, logistic curves and time blocks are kept with the splines.
_ONE_TABLE = 1048
_ROBUST_NORMAL = 3
_MOST_SAMPLED = 1000


def selectivity(draft: Draft, blocks_file: Path | None) -> None:
    flags, ages, early = draft.flags, draft.par.biology.ages, draft.par.version < _ONE_TABLE
    curve = flags.fish(57, [_SPLINE] if early else [_LOGISTIC, _SPLINE])
    constant = np.where(flags.fish(3, range(ages + 1)) > 0, flags.fish(3), ages - 1)
    unselected, shape = flags.fish(75, range(ages - 1)), flags.fish(16, _SHAPES)
    nodes, free = flags.fish(61), flags.fish(48, ON_OFF)
    flags.refuse("fish", 61, (curve == _SPLINE) & ((nodes < 2) | (nodes > ages)))
    flags.refuse("fish", 26, (curve == _SPLINE) & ~np.isin(flags.fish(26, (0, 1, 2)), (1, 2)))
    flags.fish(74, ON_OFF)
    breaks = flags.fish(71, [0] if early else range(len(draft.frq.stock.years)))
    groups = draft.groups(24, "selectivity", alike=(3, 16, 48, 57, 61, 71, 75))
    if any(flags.refused("fish", flag) for flag in (57, 61, 71, 74)):
        return  # The table of estimates cannot be read.
    years = read_blocks(blocks_file, breaks, draft.frq)
    rows = draft.par.file.under("fishery selectivity", "selectivity", (breaks + 1).sum(), ages)
    estimates = np.split(rows.values, np.cumsum(breaks + 1))
    curves = draft.options["selectivity"] = {}
    for name, fleets in groups.items():
        fleet = fleets[0]
        spline = curve[fleet] == _SPLINE
        curves[name] = {
            "fleets": draft.names(fleets),
            **({"nodes": int(nodes[fleet])} if spline else {"curve": "logistic"}),
            "first_age": int(unselected[fleet]) + 1,
            "constant_from": int(constant[fleet]),
            "shape": _SHAPES.get(shape[fleet], "free"),
            "blocks": years[fleet],
        }
        differ = [years[other] != years[fleet] for other in fleets]
        flags.refuse("fish", 71, np.isin(range(len(curve)), fleets[differ]), "with other years")
        blocks = [name, *(f"{name} from {year}" for year in years[fleet])]
        for block, row in zip(blocks, estimates[fleet], strict=True):
            found = _nodes(row[: nodes[fleet]]) if spline else _logistic(row, constant[fleet])
            for part, value in found.items():
                draft.parameter(f"selectivity[{block}, {part}]", value, free[fleet])


def _nodes(row: np.ndarray) -> dict[str, float]:
    return {f"node {number}": value for number, value in enumerate(row, 1)}


def _logistic(row: np.ndarray, last: int) -> dict[str, float]:
    """Theirs is in tenths, on an axis from 1 at the first age to -1 at the last that differs."""
    half = (last - 1) / 2
    return {"inflection": 1 + half * (1 - row[0] / 10), "width": half * (1 + row[1] / 10)}


def catchability(draft: Draft) -> None:
    flags, file, fleets = draft.flags, draft.par.file, len(draft.frq.stock.fleets)
    groups = draft.groups(29, "q", alike=(1, 10, 15, 23))
    means = {tuple(members) for members in draft.groups(60, "q").values()}
    for members in groups.values():
        apart = np.isin(range(fleets), members) & (tuple(members) not in means)
        flags.refuse("fish", 60, apart, "with other groups than those of fish flag 29")
    q = file.under("average catchability", "the mean catchabilities", fleets).positive()
    free, walks = flags.fish(1, ON_OFF), flags.fish(10, ON_OFF)
    months, penalty = flags.fish(23, NOT_NEGATIVE), flags.fish(15, NOT_NEGATIVE)
    draft.options["q_groups"] = {n: draft.names(f) for n, f in groups.items() if len(f) > 1}
    draft.options["q_walks"] = {}
    for name, (fleet, *_) in groups.items():
        draft.parameter(f"q[{name}]", q[fleet], free[fleet])
        if walks[fleet]:
            # A step comes once more than so many whole months have passed.
            years, sd = (int(months[fleet]) + 1) / 12, float(sd_of(penalty[fleet] or 50))
            draft.options["q_walks"][name] = {"years": years, "sd": sd}
    seasonal = flags.fish(27, ON_OFF)
    amplitude, phase = extra_parameters(draft)[:2]
    groups = {n: f for n, f in draft.groups(28, "season", alike=[27]).items() if seasonal[f[0]]}
    draft.options["season_groups"] = {name: draft.names(f) for name, f in groups.items()}
    if groups and not draft.at_estimates:
        prior = Normal(mean=0, sd=float(sd_of(0.1)))
        draft.priors |= {"q_sine": prior, "q_cosine": prior}
    for name, (fleet, *_) in groups.items():
        wave = amplitude[fleet] * np.exp(-2j * np.pi * phase[fleet])
        draft.parameter(f"q_sine[{name}]", wave.real, True)
        draft.parameter(f"q_cosine[{name}]", wave.imag, True)


def extra_parameters(draft: Draft) -> np.ndarray:
    """By fleet: the season's amplitude and phase, the reporting rate, the tags' overdispersion."""
    fleets = len(draft.frq.stock.fleets)
    block = draft.par.file.under("extra fishery param", "the extra fishery parameters", -1, fleets)
    return block.values


def estimated_steps(draft: Draft, steps: pd.DataFrame) -> np.ndarray:
    """Their step in log catchability at each ``walk, year, season`` of the model's."""
    stock, file = draft.frq.stock, draft.par.file
    catch, groups = stock.catch, draft.groups(29, "q")
    period, fleet = stock.period_of(catch), stock.fleet_of(catch)
    times = [
        (name, t) for name, f in groups.items() for t in np.unique(period[np.isin(fleet, f)])[1:]
    ]
    heading = "the grouped_catch_dev_coffs$" if draft.flags.fish(29).any() else "catchability dev"
    theirs = file.under(heading, "the steps in catchability", len(times))
    ours = pd.MultiIndex.from_arrays([steps["walk"], stock.period_of(steps)])
    at = pd.MultiIndex.from_tuples(times).get_indexer(ours)
    stray = (theirs.values != 0) & ~np.isin(range(len(times)), at)
    theirs.refuse(stray, "is at a time for which fish flags 10 and 23 allow no step.")
    return theirs.values[at]


def effort(draft: Draft) -> None:
    flags = draft.flags
    penalty = np.where(flags.fish(13), flags.fish(13), 10)
    free = (flags.fish(4, (0, 2, 4)) > 0) & bool(flags.age(34, ON_OFF))
    bound = flags.age(35, NOT_NEGATIVE) or 6
    draft.options |= {
        "effort_sd": draft.by_fleet(sd_of(np.abs(penalty)) * free),
        "effort_sd_falls": draft.names(np.flatnonzero(penalty < 0)) or False,
        "effort_errors": "robust",
        "missing_effort_sd": bound / np.sqrt(3),
    }
    draft.departures.append(
        f"Effort deviations are not bounded at {bound} (age flag 35). Where effort is unknown, "
        "they have a normal prior as wide as those bounds."
    )
    if (limit := flags.fish(14, NOT_NEGATIVE)).any():
        draft.departures.append(
            f"The F of fisheries {spans(np.flatnonzero(limit) + 1)} has no limit (fish flag 14)."
        )
    removed = flags.fish(55, ON_OFF)
    if np.ptp(removed):
        draft.options["impact_groups"] = {"fish flag 55": draft.names(np.flatnonzero(removed))}


def estimated_effort(draft: Draft) -> np.ndarray:
    """Their effort deviation for each record."""
    stock = draft.frq.stock
    fleet = stock.fleet_of(stock.catch)
    theirs = draft.par.file.under("effort deviation coef", "the effort deviations", len(fleet))
    idle = (draft.flags.fish(4) * draft.flags.age(34) == 0)[fleet]
    theirs.refuse(idle & (theirs.values != 0), "is not zero, though fish flag 4 leaves it out.")
    return theirs.values


def likelihoods(draft: Draft) -> None:
    flags, stock = draft.flags, draft.frq.stock
    common = flags.age(144, NOT_NEGATIVE if flags.fish(45).any() else POSITIVE)
    weight = flags.fish(45, POSITIVE) if flags.fish(45).any() else [common]
    draft.options["catch_sd"] = draft.by_fleet(sd_of(np.divide(weight, 100)))
    for word, sizes, form, divisor in (
        ("length", stock.lengths, 141, 49),
        ("weight", stock.weights, 139, 50),
    ):
        flags.parest(form, [_ROBUST_NORMAL] if sizes else None)
        divisors = flags.fish(divisor, NOT_NEGATIVE if sizes else None)
        if sizes:
            draft.options[f"{word}_samples"] = {
                "likelihood": "robust_normal",
                "weight": draft.by_fleet(1 / np.where(divisors > 0, divisors, 10)),
                "max_size": _MOST_SAMPLED,
            }
