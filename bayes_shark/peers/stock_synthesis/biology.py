"""Mortality, growth and breeding, from the control file's terms to the model's."""

from typing import Any

import numpy as np

from bayes_shark.inputs.stock_synthesis.parameters import Line
from bayes_shark.models.age_structured.sizes import SEXES
from bayes_shark.peers.stock_synthesis.priors import exp, rounded
from bayes_shark.peers.stock_synthesis.translation import ANY, POSITIVE, Translation

_CURVES = {2: "richards", 8: "cessation"}
#: The age at which a length stands for L∞.
_INFINITE_AGE = 999


def translate(t: Translation) -> None:
    file, biology = t.file, t.control.biology
    line = biology.female_share_line
    share = t.constant(line) if line else biology.female_share
    cohorts = biology.cohort_growth
    if cohorts and t.varies(cohorts):
        t.refuse("growth that differs between cohorts", cohorts)
    edges = file.population_bins
    even = (
        {"first": edges[0], "last": edges[-1], "width": edges[1] - edges[0]}
        if len(edges) > 2
        else {}
    )
    t.options |= {
        "plus_age": file.plus_age,
        "female_share": share if file.sexes == 2 or file.females_only else 1.0,
        "length_bins": even if even and np.ptp(np.diff(edges)) == 0 else edges.tolist() or None,
        "length_times": (np.arange(file.subseasons) / file.subseasons).tolist()
        if not file.old
        else [0.5],
        "settlement": rounded((biology.settlement_month - 1) / 12),
        "back_calculate_recruits": biology.settlement_month > 1,
    }
    for sex, lines, mortality, growth in zip(
        SEXES, biology.sexes, _mortality(t), _growth(t), strict=False
    ):
        weight = {name: t.constant(lines[name]) for name in "ab"}
        t.options[sex] = {"mortality": mortality, "growth": growth, "weight": weight}
    _breeding(t)
    if multipliers := {name: t.constant(line) for name, line in biology.catch_multipliers.items()}:
        t.options["catch_multiplier"] = {
            k: v for k, v in multipliers.items() if k in file.fisheries
        }


def _like_females(t: Translation, line: Line) -> bool:
    """Without offsets, a male parameter that is fixed at zero takes the female one's value."""
    return line.value == 0 and line.phase < 0


def _mortality(t: Translation) -> list[Any]:
    biology = t.control.biology
    if (rates := biology.mortality_at_age) is not None:
        if biology.mortality_type == 4:
            # The rate is read at the fish's real age, which lags by the time until settlement.
            rates = rates - t.options["settlement"] * np.diff(rates, append=rates[:, -1:])
        return [[*map(rounded, row)] for row in rates]
    female, *others = (lines["M"] for lines in biology.sexes)
    t.give_if_free("M", female)
    t.vary("M", female, POSITIVE)
    found = [female.value]
    for male in others:
        if biology.offset_approach > 1:
            t.steady(male)
            if t.on(male.phase):
                t.give("M_male_ratio", male, logged=True)
            found.append(rounded(female.value * exp(male.value)))
        elif _like_females(t, male):
            t.steady(male)
            found.append(female.value)
        else:
            if any(t.on(line.phase) or t.varies(line) for line in (female, male)):
                t.give("M_male", male, POSITIVE)
                t.vary("M_male", male, POSITIVE)
            found.append(male.value)
    return found


def _growth(t: Translation) -> list[dict[str, Any]]:
    biology, file = t.control.biology, t.file
    curve, spread = _CURVES.get(biology.growth_type), "cv" if biology.spread_pattern < 2 else "sd"
    to_limit = biology.age2 == _INFINITE_AGE or curve == "cessation"
    names = {"length1": "length1", "length2": "linf" if to_limit else "length2", "k": "k"}
    names |= {"shape": "shape"} if curve else {}
    names |= {"young": f"{spread}_young", "old": f"{spread}_old"}
    if curve == "cessation" and (biology.age1 or biology.age2 < file.plus_age):
        t.refuse("growth cessation between other ages than 0 and 999", biology.sexes[0]["k"])
    decay = biology.plus_group_decay
    shared = {
        "curve": curve,
        "age1": biology.age1,
        "age2": None if to_limit else biology.age2,
        "spread_by": "age" if biology.spread_pattern in (1, 3, 4) else None,
        "added_sd": biology.added_sd or None,
        "lognormal": biology.spread_pattern == 4 or None,
        "plus_group": None if decay == -999 else "none" if decay < -997 else decay,
    }
    estimated = any(t.free(lines[name]) for lines in biology.sexes for name in names)
    values: list[dict[str, float]] = []
    for sex, lines in zip(SEXES, biology.sexes, strict=False):
        values.append(own := dict[str, float]())
        for theirs, name in names.items():
            line, key, over = lines[theirs], f"growth[{sex}, {name}", ""
            t.steady(line)
            if biology.offset_approach == 3 and theirs == "old":
                over, base = "young", own[names["young"]]
            elif sex == "male" and (biology.offset_approach > 1 or _like_females(t, line)):
                over, base = "female", values[0][name]
            own[name] = rounded(base * exp(line.value)) if over else line.value
            if not over:
                t.give_if_free(f"{key}]", line, ANY if name == "shape" else POSITIVE)
            elif estimated:
                t.give(f"{key} over {over}]", line, logged=True)
            else:
                t.give_if_free(key, line)
    return [{k: v for k, v in (shared | own).items() if v is not None} for own in values]


def _breeding(t: Translation) -> None:
    biology, listed = t.control.biology, t.control.biology.maturity_at_age
    if listed is not None:
        # Recruits arrive after the year's spawning.
        listed = np.append(0.0, listed[1:])
        t.options["maturity"] = (
            listed if biology.maturity_type == 3 else 1.0 * (listed > 0)
        ).tolist()
    else:
        half, slope = map(t.constant, biology.breeding[:2])
        measure = "length50" if biology.maturity_type == 1 else "age50"
        first_age = max(biology.first_mature_age, 1)
        t.options["maturity"] = {measure: half, "slope": -slope, "first_age": first_age}
    if listed is not None and biology.maturity_type == 4:
        t.options["litter_size"] = listed.tolist()
        return
    a, b = map(t.constant, biology.breeding[2:])
    line, power = {"intercept": a, "slope": b}, {"intercept": 0.0, "slope": a, "power": b}
    by_weight = {"by": "weight"}
    forms = {1: line | by_weight | {"per_kg": True}, 2: power, 3: power | by_weight, 4: line}
    litter = (forms | {5: line | by_weight})[biology.fecundity_type]
    t.options["litter_size"] = a if not b and biology.fecundity_type > 1 else litter
