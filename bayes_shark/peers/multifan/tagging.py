"""Mixing periods, reporting rates and the likelihood of tag returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_shark.inputs.multifan.frq import UNSUPPORTED
from bayes_shark.inputs.multifan.text import Block
from bayes_shark.peers.multifan.draft import NOT_NEGATIVE, ON_OFF, Draft, sd_of
from bayes_shark.peers.multifan.fishing import extra_parameters
from bayes_shark.priors import Fixed, LogUniform, Normal, Prior, Uniform

_LIKELIHOODS = {2: "poisson", 4: "negative_binomial"}
_LEAST_RATE = 0.001


@dataclass(frozen=True)
class Tagging:
    """The ``tags`` option and the reporting rates' priors, with each group's programme."""

    programmes: np.ndarray
    options: dict[str, Any]
    priors: dict[str, Prior]


def reporting(
    tables: Sequence[Block], mixing: np.ndarray, fleets: Sequence[str], ceiling: float | None
) -> Tagging:
    """Groups that mix and are reported alike make a programme. No ``ceiling`` fixes the rates."""
    rates, sets, active, targets, penalties = tables
    number = sets.whole()
    if not number.any():
        number = np.arange(1, number.size + 1).reshape(number.shape)
    priors: dict[str, Prior] = {}
    for rate in np.unique(number):
        members, key = number == rate, f"reporting_rate[rate {rate}]"
        value = rates.within(0, 1.01)[members][0]
        if ceiling is None or not active.values[members].any():
            rates.refuse(members & (rates.values != value), f"{UNSUPPORTED} It differs in a group.")
            priors[key] = Fixed(min(float(value), 1.0))
            continue
        bounds: dict[str, Any] = {"lower": _LEAST_RATE, "upper": ceiling}
        priors[key] = Uniform(**bounds)
        if (first := members & (penalties.values > 0)).any():
            mean, sd = targets.values[first][0] / 100, sd_of(penalties.values[first][0])
            priors[key] = Normal(mean=float(mean), sd=float(sd), **bounds)
    kinds = np.column_stack([number[:-1], mixing])
    _, examples, kind = np.unique(kinds, axis=0, return_index=True, return_inverse=True)
    names = [f"programme {n + 1}" for n in range(len(examples))]
    rows = dict(zip(names, number[examples], strict=True)) | {"pooled": number[-1]}
    periods = dict(zip(names, mixing[examples].tolist(), strict=True))
    options = {
        "mixing": periods if np.ptp(mixing) else int(mixing[0]),
        "reporting_by": {
            name: {fleet: f"rate {rate}" for fleet, rate in zip(fleets, row, strict=True)}
            for name, row in rows.items()
        },
    }
    return Tagging(np.array(names, dtype=object)[kind], options, priors)


def without_pool(tagging: Tagging) -> Tagging:
    """The same without the reporting rates that only pooled tags have."""
    rows = {k: row for k, row in tagging.options["reporting_by"].items() if k != "pooled"}
    used = {f"reporting_rate[{rate}]" for row in rows.values() for rate in row.values()}
    priors = {key: prior for key, prior in tagging.priors.items() if key in used}
    return Tagging(tagging.programmes, tagging.options | {"reporting_by": rows}, priors)


def tags(draft: Draft) -> np.ndarray | None:
    """Add the options and priors of the tags, and return each group's programme."""
    flags, tagged = draft.flags, bool(draft.frq.tag_groups)
    likelihood, ceiling = flags.parest(111, _LIKELIHOODS if tagged else None), flags.parest(33)
    pooled, capped, logged = flags.age(96, NOT_NEGATIVE), flags.age(116), flags.parest(305, ON_OFF)
    flags.age(198, [1] if tagged else None)
    for flag in range(33, 37):  # Rates by fishery alone, which age flag 198 replaces.
        flags.fish(flag)
    sets, dispersed = draft.groups(32, "tag set"), draft.groups(44, "overdispersion", alike=[43])
    if not tagged:
        return None
    ceiling_in_force = None if draft.at_estimates else min(ceiling / 100 or 1.0, 1.0)
    mixing = flags.each("tag", 1, NOT_NEGATIVE)
    found = reporting(draft.par.biology.reporting, mixing, draft.frq.stock.fleets, ceiling_in_force)
    found = found if pooled else without_pool(found)
    draft.priors |= found.priors
    draft.options["tags"] = found.options | {
        "likelihood": _LIKELIHOODS.get(likelihood),
        "fleet_sets": {name: draft.names(f) for name, f in sets.items() if len(f) > 1},
        # The program follows a group for so many seasons after that of its release.
        **({"pool_after": pooled + 1} if pooled else {}),
    }
    if mixing.any():
        draft.departures.append(
            f"Mortality in a mixing period is not capped at {capped / 100 or 0.7} (age flag 116)."
        )
    if draft.options["tags"]["likelihood"] == "negative_binomial":
        free, theta = flags.fish(43, ON_OFF), extra_parameters(draft)[3]
        if (free.any() and len(dispersed) > 1) or np.ptp(theta):
            flags.refuse("fish", 44, why="since all fisheries share one overdispersion here")
        tau = 1 + (np.exp(theta[0]) if logged else 1 / (theta[0] + 50.0001))
        prior = LogUniform(lower=1 + np.exp(-5), upper=1 + np.exp(5))
        draft.parameter("overdispersion", tau, free.any(), prior)
    return found.programmes
