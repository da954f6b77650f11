"""Recruitment, the first population, and the years over which yield is worked out."""

from typing import Any

import numpy as np

from bayes_shark.peers.multifan.draft import NOT_NEGATIVE, ON_OFF, Draft, sd_of
from bayes_shark.priors import Beta, Fixed, Uniform

#: Files up to this version have a value for the first period, which counts only in the mean.
_WITH_FIRST = 1050
THOUSAND = 1000


def recruitment(draft: Draft) -> None:
    flags, per_year, periods = draft.flags, draft.frq.recruitments, draft.censuses
    for flag in (30, 32, 41, 146, 177):
        flags.age(flag, [1])
    flags.age(57, [per_year])
    flags.age(93, [0, per_year])
    flags.age(94, [2])
    flags.age(178, ON_OFF)
    averaged = flags.age(95, range(2 * per_year, periods + 1, per_year))
    regional = flags.age(71, ON_OFF) and len(draft.frq.stock.regions) > 1
    flags.age(70, [flags.age(71)])
    regional_sd = float(sd_of(flags.age(110, NOT_NEGATIVE) / 10 or 0.1))
    options: dict[str, Any] = {
        "regional_sd": regional_sd if regional else 0.0,
        "lag": flags.age(147, range(1, periods)),
        "yearly_totals": bool(flags.age(182, ON_OFF)) and per_year > 1,
        "bias_correction": "yield" if flags.age(161, ON_OFF) else "none",
        "at_mean": flags.parest(400, range(periods - 1)),
        "mean": "arithmetic" if flags.parest(398, ON_OFF) else "geometric",
    }
    if penalty := flags.parest(149, NOT_NEGATIVE):
        options["level_sd"] = float(sd_of(penalty / 10))
    back, omitted = flags.age(199, range(periods + 1)), flags.age(200, range(periods))
    if back:
        first, last = _window(draft, back, omitted)
        whole = [np.floor(first), np.ceil(last)]
        options["spawning_years"] = whole if options["yearly_totals"] else [first, last]
    back = flags.age(148, range(periods + 1)) or per_year
    draft.options |= {
        "recruitment": options,
        "initial_years": averaged // per_year,
        "current_years": _window(draft, back, flags.age(155, range(back))),
        "unfished_recruits": "scaled" if flags.age(171, ON_OFF) else "as_estimated",
    }
    _curve(draft)
    _shares(draft)


def _window(draft: Draft, back: int, omitted: int) -> list[float]:
    """The first and last year of some periods, counted back from the end."""
    end, per_year = draft.frq.stock.last_year + 1, draft.frq.recruitments
    return [end - back / per_year, end - omitted / per_year - 1]


def _curve(draft: Draft) -> None:
    flags = draft.flags
    weight = flags.age(145, [*range(-9, 0), *range(1, 10_000)])
    draft.priors["sigma_r"] = Fixed(float(sd_of(weight if weight > 0 else 10.0**weight)))
    alpha, beta = (flags.age(flag, NOT_NEGATIVE) / 10 for flag in (153, 154))
    bounds: dict[str, Any] = {"lower": 0.2, "upper": 1.0}
    prior = Beta(alpha=alpha, beta=beta, **bounds) if alpha and beta else Uniform(**bounds)
    draft.parameter("steepness", draft.par.biology.steepness, flags.age(162, ON_OFF), prior)


def _shares(draft: Draft) -> None:
    regions, free = draft.frq.stock.regions, draft.flags.each("region", 1, ON_OFF)
    if len(regions) > 1:
        draft.flags.refuse("region", 1, (free == 0) & free.any(), "while other regions' is 1")
        for region, share in zip(regions, draft.par.biology.shares.positive(), strict=True):
            draft.parameter(f"recruitment_weight[{region}]", share, free.any())


def estimated_recruits(draft: Draft) -> tuple[np.ndarray, np.ndarray]:
    """Their log recruits in thousands by period, and the regional deviations by period."""
    file, flags, periods = draft.par.file, draft.flags, draft.censuses
    stored = periods - (draft.par.version > _WITH_FIRST)
    relative = np.log(file.under("relative recruitment", "the recruitments", stored).positive())
    free = relative[: len(relative) - flags.parest(400)]
    relative[len(free) :] = np.log(np.exp(free).mean()) if flags.parest(398) else 0
    scale = file.under("total populations scaling", "the population's scale").values
    total = np.append(0, relative[1 - periods :]) - free.mean() + scale - np.log(THOUSAND)
    shares = draft.par.biology.shares.values
    deviations = np.zeros((periods, len(shares)))
    if draft.options["recruitment"]["regional_sd"]:
        what = "the regional recruitment deviations"
        theirs = file.under("regional recruitment var", what, *deviations.shape)
        deviations[:-1] = theirs.values[:-1]
        if not flags.age(178):
            deviations -= deviations.mean(axis=1, keepdims=True)
            total += np.log(np.exp(deviations) @ shares / shares.sum())
    return total, deviations


def unfished_recruits(draft: Draft, spawners: np.ndarray, per_recruit: float) -> float:
    """R0 of their curve, from the spawning biomass by period and that of an unfished recruit."""
    first = draft.frq.recruitments if draft.options["recruitment"]["yearly_totals"] else 1
    relative = draft.par.sundry[20].called("the stock-recruit curve's parameter").within(0)
    half_saturation, h = spawners[:first].mean() * (relative + 0.001), draft.par.biology.steepness
    return float(half_saturation * (5 * h - 1) / (per_recruit * (1 - h)))
