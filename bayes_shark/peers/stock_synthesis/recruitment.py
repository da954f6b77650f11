"""Recruitment, its deviations and the first year, from the control file's terms to the model's."""

from dataclasses import replace

import numpy as np

from bayes_shark.inputs.stock_synthesis.parameters import Line
from bayes_shark.inputs.stock_synthesis.rows import EQUILIBRIUM
from bayes_shark.inputs.stock_synthesis.stock import CATCH_SE_FACTOR
from bayes_shark.peers.stock_synthesis.priors import rounded
from bayes_shark.peers.stock_synthesis.translation import POSITIVE, Translation

_DOMAINS = {"steepness": (0.2, 1.0), "s_frac": (0.0, 1.0), "beta": POSITIVE}
#: From this version a forecast of kind 0 runs for a year, so the last years have deviations.
_SHORT_FORECASTS = (3, 30, 15)


def translate(t: Translation) -> None:
    lines = t.control.recruitment
    t.options["recruitment"] = "low_fecundity" if "s_frac" in lines else "beverton_holt"
    t.options["initial_recruitment"] = "curve" if t.control.starts_on_curve else "unfished"
    t.give("R0", lines["R0"], logged=True)
    for name in ("R0", *_DOMAINS.keys() & lines.keys(), "sigma_r"):
        t.steady(lines[name])
    for name in (name for name in _DOMAINS if name in lines):
        t.give(name, lines[name], _DOMAINS[name])
    if "s_frac" in lines and t.habits and (lines["beta"].value != 1 or t.free(lines["beta"])):
        t.options["low_fecundity_msy"] = "stock_synthesis"
    elif "s_frac" in lines and lines["beta"].value != 1:
        t.remarks.append(
            "MSY is that of the low-fecundity curve's true equilibrium. Stock Synthesis's formula "
            "for it holds only if beta is 1, so its reference points will differ."
        )
    _deviations(t)
    _offset(t)
    _initial_f(t)


def estimated_years(t: Translation) -> list[int]:
    """Those whose deviations the run estimates."""
    own, kind = t.control.deviations, t.folder.forecast.kind
    lines = (line for section in t.control.reader.sections.values() for line in section)
    phases = [own.phase, own.early_phase, *(line.phase for line in lines)]
    late = own.late_phase or max(filter(t.on, phases), default=0) + 1
    # Files that do not say which version wrote them are taken to be recent.
    recent = not t.file.old and (t.folder.version or _SHORT_FORECASTS) >= _SHORT_FORECASTS
    forecasts = kind > 0 or (kind == 0 and recent)
    periods = [
        (own.early_first or own.first, own.first - 1, own.early_phase),
        (own.first, own.last, own.phase),
        (own.last + 1, t.file.last_year, late if forecasts else -1),
    ]
    spans = (range(first, last + 1) for first, last, phase in periods if own.kind and t.on(phase))
    return [year for span in spans for year in span]


def _deviations(t: Translation) -> None:
    own, lines, estimated = t.control.deviations, t.control.recruitment, estimated_years(t)
    span = range(t.file.first_year - t.file.plus_age, t.file.last_year + 1)
    given = {y: value for y, value in own.values.items() if value and own.kind and y in span}
    years = sorted({*estimated, *given})
    t.options["deviations"] = bool(years) and (years[0], years[-1])
    if not years:
        return
    t.give("sigma_r", lines["sigma_r"], POSITIVE)
    if estimated and (years != estimated or len(years) <= years[-1] - years[0]):
        t.refuse("recruitment deviations that are fixed beside others that are estimated", own.line)
    if estimated and t.constant(lines["autocorrelation"]):
        t.refuse("autocorrelated recruitment deviations", lines["autocorrelation"])
    weights = [t.control.weight("recruitment"), *[own.late_weight] * (years[-1] > own.last)]
    if estimated and set(weights) != {1}:
        t.refuse("a lambda other than 1 on recruitment deviations", own.line)
    known = t.at_estimates or not estimated
    if known:
        values = [given.get(year, 0.0) for year in range(years[0], years[-1] + 1)]
        t.options["known_deviations"] = [*map(rounded, values)]
    elif own.kind == 1 and own.first in estimated:
        t.options["deviations_sum_to_zero"] = (own.first, own.last)
    if t.habits or known:
        t.options["bias_adjustment"] = own.bias if own.bias >= 0 else float(own.bias != -3)
        t.options["bias_ramp"] = own.ramp if own.ramp and own.bias >= 0 else None
    elif own.ramp:
        t.remarks.append(
            "The ramp of the bias adjustment is not used. Every year with a recruitment deviation "
            "has the whole adjustment, as in Stock Synthesis's own MCMC."
        )


def offset_line(t: Translation) -> Line | None:
    """The parameter that offsets the recruits of the equilibrium before the first year."""
    line, before_start = t.control.recruitment["regime"], t.file.first_year - 1
    found = line if t.file.old else t.blocks(line, before_start).get((before_start, before_start))
    return found if found and (found.value or t.on(found.phase)) else None


def offset_sd(t: Translation) -> float:
    """Of the program's penalty on that offset: sigma_r over about the mean age."""
    rates = np.broadcast_to(t.options["female"]["mortality"], t.file.plus_age + 1)
    return float(t.control.recruitment["sigma_r"].value / (1 / rates[t.file.plus_age // 2] - 0.5))


def _offset(t: Translation) -> None:
    regime, line = t.control.recruitment["regime"], offset_line(t)
    if not t.file.old and (t.constant(regime) or (line and regime.block_form == 0)):
        t.refuse("a regime of recruitment other than in the year before the first", regime)
    if line is None:
        return
    weight = t.control.weight("recruitment" if t.file.old else "regime")
    if t.free(line) and weight and t.control.deviations.kind:
        if line.prior not in ("none", "normal"):
            t.refuse(f"a {line.prior} prior on the regime (R1) offset", line)
        own = line.prior_sd**-2 if line.prior == "normal" and line.prior_sd > 0 else 0.0
        total = own + weight / max(offset_sd(t), 1e-6) ** 2
        t.give("initial_offset", line)
        t.flat[:] = [key for key in t.flat if key != "initial_offset"]
        mean, sd = rounded(own * line.prior_mean / total), rounded(total**-0.5)
        line = replace(line, prior="normal", prior_mean=mean, prior_sd=sd)
        t.remarks.append(
            "The prior of initial_offset includes Stock Synthesis's penalty on it, worked out at "
            "the starting values of sigma_r and M."
        )
    t.give("initial_offset", line)


def _initial_f(t: Translation) -> None:
    file, rows = t.file, t.file.catch.values
    for fleet, line in t.control.initial_f.items():
        name, own = file.names[fleet], rows[(rows[:, 0] == EQUILIBRIUM) & (rows[:, 2] == fleet + 1)]
        if not (line.value or t.on(line.phase)):
            continue
        t.options.setdefault("initial_f", {})[name] = line.value
        t.give_if_free(f"initial_f[{name}]", line)
        weight = t.control.weight("initial_catch", fleet)
        if (catch := own[:, 3].sum()) > 0 and weight:
            t.options.setdefault("initial_catch", {})[name] = catch
            se = rounded(own[-1, 4] * CATCH_SE_FACTOR / weight**0.5)
            t.options.setdefault("initial_catch_se", {})[name] = se
        elif catch > 0:
            t.remarks.append(
                f"The equilibrium catch of {name} has a lambda of 0, so it only switches on an "
                "initial F."
            )
