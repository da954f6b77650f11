"""Growth, natural mortality and movement."""

from typing import Any

import numpy as np

from bayes_shark.inputs.multifan.frq import UNSUPPORTED, Frq
from bayes_shark.inputs.multifan.par import Biology, by_move
from bayes_shark.peers.multifan.draft import NOT_NEGATIVE, ON_OFF, Draft, sd_of
from bayes_shark.priors import LogNormal, Normal, Uniform

#: Each parameter of growth, and the parest flag that frees it.
_GROWTH = {"first_length": 12, "last_length": 13, "k": 14, "length_sd": 15, "length_sd_trend": 16}
_SPLINE = 2
_MOST_MOVEMENT = 3.0
#: Maturity that the program has converted from lengths can be a little over 1.
_MOST_MATURE = 1.5
#: From this version on, a row of movement acts in its own season, and not in the next.
OWN_SEASON = 1057


def life_history(biology: Biology, frq: Frq) -> dict[str, Any]:
    """The options that need no flags. The program's rates are by recruitment period."""
    first, last, k = biology.growth[:, 0].positive().tolist()
    a, b = biology.weight.positive().tolist()
    deviation = biology.by_age.values[1]
    mortality = biology.mortality.positive() * np.exp(deviation - deviation.mean())
    yearly = (mortality * frq.recruitments).tolist()
    return {
        "ages": biology.ages,
        "recruitments": frq.recruitments,
        "growth": {
            "first_length": first,
            "last_length": last,
            "k": k * frq.recruitments,
            "sd": float(biology.spread[0, 0].positive()),
            "sd_trend": float(biology.spread.values[1, 0]),
        },
        "weight": {"a": a, "b": b},
        "maturity": biology.maturity.within(0, _MOST_MATURE).tolist(),
        "mortality": yearly if deviation.any() else yearly[0],
        "movement": {"seasonal": _seasonal(biology, frq)},
    }


def _seasonal(biology: Biology, frq: Frq) -> bool:
    rows = biology.movement_map
    if len(frq.stock.regions) == 1 or (rows.values == 1).all():
        return False
    wrong = rows.values != np.arange(1, frq.moves + 1)
    rows.refuse(wrong, f"{UNSUPPORTED} Movement is the same in all seasons, or differs in each.")
    return True


def growth(draft: Draft) -> None:
    flags, biology, options = draft.flags, draft.par.biology, draft.options["growth"]
    free = {name: flags.parest(flag, NOT_NEGATIVE) for name, flag in _GROWTH.items()}
    rows = np.concatenate([biology.growth.values, biology.spread.values])
    rows[2] *= draft.frq.recruitments
    for name, (value, lower, upper) in zip(_GROWTH, rows.tolist(), strict=True):
        within = Uniform(lower=lower, upper=upper) if free[name] else None
        draft.parameter(name, value, free[name], within)
    if ages := flags.parest(173, range(biology.ages)):
        options["free_ages"] = ages
    prior = Normal(mean=0, sd=float(sd_of(flags.parest(182, NOT_NEGATIVE) / 10 or 0.01)))
    offsets_free = flags.parest(184, ON_OFF)
    for age in range(2, ages + 1):
        offset = biology.by_age.values[2, age - 2]
        draft.parameter(f"length_offset[{age}]", offset, offsets_free, prior)
    if flags.age(188, (0, 1, 2)) and any(free.values()):
        draft.departures.append(
            "Maturity at age stays as the run left it, and does not follow growth (age flag 188)."
        )


def mortality(draft: Draft) -> None:
    flags, biology, per_year = draft.flags, draft.par.biology, draft.frq.recruitments
    level = float(biology.mortality.values) * per_year
    bends, steps, spread, _ = (flags.age(flag, NOT_NEGATIVE) for flag in range(77, 81))
    if flags.age(109, (0, _SPLINE)) == _SPLINE:
        nodes, same = flags.parest(121, range(2, biology.ages + 1)), flags.parest(122, NOT_NEGATIVE)
        constant = {"constant_from": biology.ages + 1 - same} if same > 1 else {}
        draft.options |= {"mortality": level, "mortality_spline": {"nodes": nodes, **constant}}
        for node, value in enumerate(np.exp(biology.by_age.values[4, :nodes]) * per_year, 1):
            key = f"M_multiplier[node {node}]"
            draft.parameter(key, value / level, True, LogNormal(median=1, sigma=1))
        return
    target, weight = flags.age(82, NOT_NEGATIVE) / 100 * per_year, flags.age(84, NOT_NEGATIVE)
    if flags.age(33, ON_OFF) and not draft.at_estimates:
        sigma = float(sd_of(weight)) if target and weight else 1.0
        draft.priors["M"] = LogNormal(median=target if target and weight else level, sigma=sigma)
    if flags.age(73, ON_OFF) and not draft.at_estimates:
        draft.priors["M_multiplier"] = LogNormal(median=1, sigma=float(sd_of(spread or 10)))
        smoothing = {"steps": float(sd_of(steps or 5)), "bends": float(sd_of(bends or 25))}
        draft.options |= {"mortality": level, "mortality_smoothing": smoothing}


def movement(draft: Draft) -> None:
    flags, par, stock = draft.flags, draft.par, draft.frq.stock
    free, by_age = flags.age(68, ON_OFF), flags.age(89, ON_OFF)
    flags.age(88, [by_age])
    penalties = flags.age(27), flags.age(28)
    early = par.version < OWN_SEASON
    draft.options["multifan_version"] = par.version
    if flags.parest(357, ON_OFF):  # A later program has already moved the rows of an early file.
        draft.options["multifan_version"] = min(par.version, OWN_SEASON - 1)
    if not len(stock.routes):
        return
    draft.options["movement"]["by_age"] = bool(by_age)
    routes = [", ".join(stock.regions[end] for end in route) for route in stock.routes]
    seasonal = draft.options["movement"]["seasonal"]
    labels = [f"{s + 1}, {route}" for s in range(stock.seasons) for route in routes]

    def flat(rows: np.ndarray) -> list[float]:
        return (np.roll(rows, int(early), axis=0).ravel() if seasonal else rows[0]).tolist()

    def give(name: str, rows: np.ndarray, centre: str, penalty: int, **bounds: Any) -> None:
        means = by_move(par.file, draft.frq, centre, "the movement priors").values * (penalty < 0)
        sd, estimated = float(sd_of(abs(penalty) / 10 or 5)), free or name != "movement_rate"
        if estimated and not draft.at_estimates and not np.ptp(means):
            draft.priors[name] = Normal(mean=float(means[0, 0]), sd=sd, **bounds)
            return
        keys = labels if seasonal else routes
        for key, value, mean in zip(keys, flat(rows), flat(means), strict=True):
            draft.parameter(f"{name}[{key}]", value, estimated, Normal(mean=mean, sd=sd, **bounds))

    rates, bounds = par.biology.movement.within(0), {"lower": 0.0, "upper": _MOST_MOVEMENT}
    give("movement_rate", rates, "movement coefficients priors", penalties[0], **bounds)
    if by_age:
        heading = "age dependent movement coefficients"
        effects = by_move(par.file, draft.frq, f"{heading}$", "movement by age").values
        give("movement_age_effect", effects, f"{heading} priors", penalties[1])
