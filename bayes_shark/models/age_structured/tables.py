"""The tables of an age-structured fit."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayes_shark.analysis.status import trajectories
from bayes_shark.analysis.summaries import intervals
from bayes_shark.arrays import Array
from bayes_shark.models.age_structured.draws import in_batches, population, values_of
from bayes_shark.models.assessment.compositions import COMPOSITIONS
from bayes_shark.models.fit import Fit

#: How many evenly spaced draws are run again for the tables of selectivity and lengths.
RERUN_DRAWS = 400
#: Table 5 of Rice, Harley & Kai (2014), in its order. "Current" is a mean of the last years.
MANAGEMENT = {
    "catch": "Catch in the last year (t)",
    "catch_msy": "Catch in the last year over MSY",
    "msy": "MSY (t)",
    "R0": "Unfished recruits (thousands)",
    "b0": "Unfished biomass (t)",
    "bmsy": "Biomass at MSY (t)",
    "biomass_current": "Current biomass (t)",
    "ssb0": "Unfished spawning output (thousand pups)",
    "ssb_msy": "Spawning output at MSY",
    "ssb_current": "Current spawning output",
    "biomass_unfished_current": "Current biomass had there been no fishing (t)",
    "ssb_unfished_current": "Current spawning output had there been no fishing",
    "b_b0_current": "Current biomass over unfished",
    "b_bmsy_current": "Current biomass over that at MSY",
    "b_unfished_ratio_current": "Current biomass over that with no fishing",
    "initial_depletion": "Spawning output in the first year over unfished",
    "depletion": "Spawning output in the last year over unfished",
    "depletion_current": "Current spawning output over unfished",
    "bmsy_b0": "Biomass at MSY over unfished",
    "ssb_ssbmsy_current": "Current spawning output over that at MSY",
    "ssb_unfished_ratio_current": "Current spawning output over that with no fishing",
    "ssbmsy_ssb0": "Spawning output at MSY over unfished",
    "ssb_initial_ratio_current": "Current spawning output over the first year's",
    "f_current": "Current F",
    "fmsy": "F at MSY",
    "f_fmsy": "F in the last year over Fmsy",
    "f_fmsy_current": "Current F over Fmsy",
}


def _some_values(fit: Fit) -> dict[str, Array]:
    step = max(len(fit.draws("R0")) // RERUN_DRAWS, 1)
    return {name: draws[::step] for name, draws in values_of(fit).items()}


def _length_shares(fit: Fit) -> Array:
    found = in_batches(fit.model._setup, _some_values(fit), lambda s: {"": s.length_shares})
    return found[""]


def management(fit: Fit) -> pd.DataFrame:
    size = len(fit.draws("R0"))
    draws = np.column_stack([fit.draws(name).reshape(size, -1)[:, -1] for name in MANAGEMENT])
    return pd.DataFrame(
        {"quantity": list(MANAGEMENT), "meaning": list(MANAGEMENT.values()), **intervals(draws)}
    )


def yield_curve(fit: Fit) -> pd.DataFrame:
    depletion = intervals(fit.draws("equilibrium_depletion"))["median"]
    relative = fit.idata["posterior"]["relative_f"].to_numpy()
    return pd.DataFrame(
        {"f_fmsy": relative, "depletion": depletion, **intervals(fit.draws("equilibrium_yield"))}
    )


def stock_recruit(fit: Fit) -> pd.DataFrame:
    """The curve, as recruits over R0 against depletion."""
    life = population(fit.model._setup, _some_values(fit)).life
    most = max(1.0, np.median(fit.draws("depletion"), axis=0).max())
    depletion = np.linspace(0, most, 51)
    recruits = life.recruits(depletion[:, None] * life.ssb0) / life.r0
    return pd.DataFrame({"depletion": depletion, **intervals(recruits.T)})


def relative_recruits(fit: Fit) -> pd.DataFrame:
    relative = fit.draws("recruits") / fit.draws("R0")[:, None]
    depletion = np.median(fit.draws("depletion"), axis=0)
    return pd.DataFrame(
        {"year": fit.model.data.years, "depletion": depletion, **intervals(relative)}
    )


def _by_fleet(fit: Fit, columns: dict[str, Array]) -> pd.DataFrame:
    """The catch table's years and fleets, with columns that are given as (year, fleet)."""
    return fit.model.data.catch[["year", "fleet"]].assign(
        **{name: item.T.ravel() for name, item in columns.items()}
    )


def f_by_fleet(fit: Fit) -> pd.DataFrame:
    return _by_fleet(fit, intervals(fit.draws("f_by_fleet")))


def catch_in_tonnes(fit: Fit) -> pd.DataFrame:
    """A catch in numbers is weighed by the model's mean weight of that fleet's fish that year."""
    setup, catch = fit.model._setup, fit.model.data.catch_matrix()
    if setup.in_numbers:
        stock = population(setup, _some_values(fit))
        tonnes, units = (stock.mean_numbers @ item.mT for item in (stock.weighed, stock.landed))
        catch = catch * np.median(tonnes / units, axis=0)[:, setup.layout.fleet_gear]
    return _by_fleet(fit, {"value": catch})


def selectivity(fit: Fit) -> pd.DataFrame:
    curves, frames = fit.model._setup.curves, []
    stock = population(fit.model._setup, _some_values(fit))
    found = {by: stock.selectivity(by) for by in ("length", "age")}
    for number, (name, curve) in enumerate(curves.own.items()):
        draws = found[curve.by].reshape(
            -1, len(curves.own), curves.sexes, len(curves.points(curve))
        )
        differ = curve.female or curve.male
        for at, sex in enumerate(("female", "male") if differ else ("pooled",)):
            columns = {"curve": name, "sex": sex, "by": curve.by, "x": curves.points(curve)}
            frames.append(pd.DataFrame(columns | intervals(draws[:, number, at])))
    return pd.concat(frames, ignore_index=True)


def _sex_rows(sexes: str) -> Sequence[str]:
    return ("female", "male") if sexes == "both" else (sexes,)


def length_fits(fit: Fit) -> pd.DataFrame:
    """Proportions at length over all years, each sample weighted by its size in the model."""
    setup, frames = fit.model._setup, []
    samples, bins = setup.samples.reset_index(drop=True), fit.model.data.lengths.bins
    observed = fit.model.data.lengths.proportions[setup.samples.index]
    shares = _length_shares(fit)
    for (fleet, sexes), own in samples.groupby(["fleet", "sexes"], sort=False):
        weights = own["size"].to_numpy() / own["size"].sum()
        draws = np.tensordot(weights, shares[:, own.index], (0, 1))
        for at, sex in enumerate(_sex_rows(sexes)):
            columns = {
                "fleet": fleet,
                "sex": sex,
                "length": bins,
                "observed": weights @ observed[own.index, at],
            }
            frames.append(pd.DataFrame({"sample": sexes} | columns | intervals(draws[:, at])))
    return pd.concat(frames, ignore_index=True)


def mean_lengths(fit: Fit) -> pd.DataFrame:
    """Each sample's mean length, with the standard error that its size in the model implies."""
    setup, lengths = fit.model._setup, fit.model.data.lengths
    widths = np.diff(lengths.bins)
    middles = lengths.bins + np.append(widths, widths[-1]) / 2
    shares = _length_shares(fit).sum(axis=2)
    typical = shares.mean(axis=0)
    variance = typical @ middles**2 - (typical @ middles) ** 2
    size = setup.samples["size"].to_numpy()
    if (likelihood := COMPOSITIONS[fit.model.length_likelihood]).dispersed:
        theta = np.median(fit.draws("theta"), axis=0)
        size = likelihood.effective_size(size, theta[setup.sample_fleet])
    return (
        setup.samples[["fleet", "year", "sexes"]]
        .assign(
            sample_size=size,
            observed=lengths.proportions[setup.samples.index].sum(axis=1) @ middles,
            se=np.sqrt(variance / size),
            **intervals(shares @ middles),
        )
        .reset_index(drop=True)
    )


def fishery_impact(fit: Fit) -> pd.DataFrame:
    names = ("ssb", "ssb_unfished", "fishery_impact", "biomass", "biomass_unfished")
    return trajectories({name: (fit.model.data.years, fit.draws(name)) for name in names})
