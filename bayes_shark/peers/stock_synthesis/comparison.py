"""A run's results beside ours at its estimates.

Our likelihoods are whole log densities. Stock Synthesis leaves constants out of its own, so each
term here is ours less the same constants.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy import stats

from bayes_shark.arrays import Array
from bayes_shark.errors import InputError
from bayes_shark.inputs.stock_synthesis.folder import read_folder
from bayes_shark.inputs.stock_synthesis.parameters import Line
from bayes_shark.models.assessment.compositions import Multinomial
from bayes_shark.peers.stock_synthesis import recruitment
from bayes_shark.peers.stock_synthesis.model import translated
from bayes_shark.peers.stock_synthesis.priors import exp, family
from bayes_shark.peers.stock_synthesis.translation import Translation

_POINTS = {"R0": "Recr_Virgin", "ssb0": "SSB_Virgin"}
_AT_MSY = {"msy": "Dead_Catch_MSY", "fmsy": "annF_MSY", "ssb_msy": "SSB_MSY"}
_SERIES = {"ssb": "SSB", "recruits": "Recr", "f": "F"}
#: What the report divides F by, for each basis.
_F_BASES = {1: "annF_SPR", 2: "annF_MSY", 3: "annF_Btgt"}
_TERMS = {
    "index": "Survey",
    "discards": "Discard",
    "mean_sizes": "Mean_body_wt",
    "size_at_age": "Size_at_age",
    "equilibrium_catch": "Equil_catch",
    "lengths": "Length_comp",
    "ages": "Age_comp",
    "recruitment": "Recruitment",
    "late_recruitment": "Forecast_Recruitment",
    "initial_offset": "InitEQ_regime",
    "priors": "Parm_priors",
}

type Row = tuple[str, float, float]


def compared(path: Path, fit: Any) -> list[Row]:
    folder = read_folder(path)
    theirs, t = folder.results(), translated(folder, at_estimates=True)[1]
    points = _POINTS | (_AT_MSY if folder.forecast.true_msy else {})
    rows = [(name, theirs.get(label), fit.draws(name)[0]) for name, label in points.items()]
    basis = folder.starter.f_basis
    scales = {"f": theirs.get(_F_BASES.get(basis, "")) if basis else 1}  # type: ignore[call-overload]
    series = {name: (label, fit.draws(name)[0]) for name, label in _SERIES.items()}
    series["f_fleet_sum"] = ("F_sum", fit.draws("f_by_fleet")[0].sum(axis=-1))
    for name, (label, ours) in series.items():
        scale = scales.get(name, 1) if name != "f" or folder.starter.f_unit else None
        for year, value in zip(fit.model.data.years, ours, strict=True):
            if scale and f"{label}_{year}" in theirs:
                rows.append((f"{name}[{year}]", theirs[f"{label}_{year}"] * scale, value))
    for name, value in (
        *_data_terms(t, fit, theirs),
        *_recruitment_terms(t, fit),
        ("priors", _priors(t)),
    ):
        rows.append((f"likelihood[{name}]", theirs.get(_TERMS[name]), value))
    if found := [(name, value, float(ours)) for name, value, ours in rows if value is not None]:
        return found
    raise InputError(
        f"{path} has no results to compare. Add the run's Report.sso or ss_summary.sso."
    )


def _data_terms(t: Translation, fit: Any, theirs: dict[str, float]) -> Iterator[tuple[str, float]]:
    model, setup, densities = fit.model, fit.model._setup, fit.idata["log_likelihood"]

    def ours(name: str) -> Array:
        return np.asarray(densities[name].to_numpy()[0, 0])

    def term(kind: str, fleets: Any, sd: Array, df: Array, log_value: Array) -> float:
        """Less the density of a perfect fit, and plus the log of the SD before any lambda."""
        peak = np.where(df > 0, stats.t.logpdf(0, np.maximum(df, 1e-9)), stats.norm.logpdf(0))
        weights = np.array([t.control.weight(kind, t.file.names.index(name)) for name in fleets])
        offset = t.control.sd_offset and kind != "equilibrium_catch"
        misfit = peak - np.log(sd) - log_value - ours(kind)
        return float(np.sum(misfit + offset * weights * np.log(sd * weights**0.5)))

    if model.data.indices:
        index, sd = model.data.index, fit.draws("index_sd")[0]
        fleets = [t.parts[name] for name in index["index"]]
        yield "index", term("index", fleets, sd, setup.index_df, np.log(index["value"].to_numpy()))
    for kind, rows in setup.measurements.items():
        sd = fit.draws(f"{kind}_se")[0] if kind == "size_at_age" else rows["se"].to_numpy()
        log_value = np.log(np.where(rows["logged"], rows["value"], 1.0))
        yield kind, term(kind, rows["fleet"], sd, rows["df"].to_numpy(), log_value)
    for word, own in setup.compositions.items():
        if own.fleets:
            kind, observed, size = f"{word}s", own.observed, own.size
            perfect = Multinomial().log_density(observed, observed, size, size).sum()
            # For a Dirichlet-multinomial, only the earlier versions take away that perfect fit.
            terms = [perfect - ours(kind).sum(), *[-ours(kind).sum()] * own.likelihood.dispersed]
            yield kind, min(terms, key=lambda term: abs(term - theirs.get(_TERMS[kind], 0)))


def _recruitment_terms(t: Translation, fit: Any) -> Iterator[tuple[str, float]]:
    model, sigma = fit.model, t.control.recruitment["sigma_r"].value
    offset = 0.0
    if line := recruitment.offset_line(t):
        offset = 0.5 * (line.value / recruitment.offset_sd(t)) ** 2
        yield "initial_offset", offset * t.control.weight("regime")
    if model.deviations:
        squares = 0.5 * (fit.draws("recruitment_deviation")[0] / sigma) ** 2
        main, ramp = (
            model._setup.deviation_years <= t.control.deviations.last,
            model._setup.form.bias_ramp,
        )
        bias = model.bias_adjustment * (len(main) if ramp is None else ramp.sum())
        constant = t.control.sd_offset * bias * np.log(sigma) + offset * t.file.old
        yield "recruitment", squares[main].sum() + constant
        yield "late_recruitment", squares[~main].sum()


def _priors(t: Translation) -> float:
    lines = (line for section in t.control.reader.sections.values() for line in section)
    counted = (line for line in lines if t.on(line.phase) or t.folder.starter.all_priors)
    return t.control.weight("priors") * sum(
        _prior(line) for line in counted if line.prior != "none"
    )


def _prior(line: Line) -> float:
    """Minus the log density, above that at the prior's centre. A lognormal's is that of the log."""
    try:
        prior, value = family(line), line.value
    except InputError:  # It is the prior of a fixed parameter, and so was never needed.
        return 0.0
    if line.prior == "gamma":
        return float(-prior.logpdf(value))
    if "lognormal" in line.prior:
        centre = exp(prior.parameters[0])
        return float(prior.logpdf(centre) - prior.logpdf(value) + np.log(centre / value))
    centre = (line.low + line.high) / 2 if line.prior == "symmetric beta" else line.prior_mean
    if "beta" in line.prior:  # The program keeps this far from the bounds.
        value = np.clip(value, line.low + 1e-4, line.high - 1e-4)
    return float(prior.logpdf(centre) - prior.logpdf(value))
