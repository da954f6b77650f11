"""The tables of an age-structured fit."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayes_shark.analysis.status import trajectories
from bayes_shark.analysis.summaries import intervals
from bayes_shark.arrays import Array
from bayes_shark.models.age_structured.kernel.arrays import WEIGHT
from bayes_shark.models.age_structured.runs import run_all

if TYPE_CHECKING:
    from bayes_shark.models.age_structured.fit import AgeStructuredFit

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


def management(fit: "AgeStructuredFit") -> pd.DataFrame:
    draws = np.column_stack([fit.draws(name).reshape(fit._size, -1)[:, -1] for name in MANAGEMENT])
    return pd.DataFrame(
        {"quantity": list(MANAGEMENT), "meaning": list(MANAGEMENT.values()), **intervals(draws)}
    )


def yield_curve(fit: "AgeStructuredFit") -> pd.DataFrame:
    depletion = intervals(fit.draws("equilibrium_depletion"))["median"]
    relative = fit.idata["posterior"]["relative_f"].to_numpy()
    return pd.DataFrame(
        {"f_fmsy": relative, "depletion": depletion, **intervals(fit.draws("equilibrium_yield"))}
    )


def stock_recruit(fit: "AgeStructuredFit") -> pd.DataFrame:
    """The curve, as recruits over R0 against depletion."""
    fishery = run_all(fit.model, fit._some_values()).fishery
    most = max(1.0, np.median(fit.draws("depletion"), axis=0).max())
    depletion = np.linspace(0, most, 51)
    recruits = np.column_stack([fishery.recruits(d * fishery.ssb0) for d in depletion])
    return pd.DataFrame({"depletion": depletion, **intervals(recruits / fishery.r0[:, None])})


def relative_recruits(fit: "AgeStructuredFit") -> pd.DataFrame:
    relative = fit.draws("recruits") / fit.draws("R0")[:, None]
    depletion = np.median(fit.draws("depletion"), axis=0)
    return pd.DataFrame(
        {"year": fit.model.data.years, "depletion": depletion, **intervals(relative)}
    )


def _by_fleet(fit: "AgeStructuredFit", columns: dict[str, Array]) -> pd.DataFrame:
    """The catch table's years and fleets, with columns that are given as (year, fleet)."""
    return fit.model.data.catch[["year", "fleet"]].assign(
        **{name: item.T.ravel() for name, item in columns.items()}
    )


def f_by_fleet(fit: "AgeStructuredFit") -> pd.DataFrame:
    return _by_fleet(fit, intervals(fit.draws("f_by_fleet")))


def catch_in_tonnes(fit: "AgeStructuredFit") -> pd.DataFrame:
    """A catch in numbers is weighed by the model's mean weight of that fleet's fish that year."""
    setup, catch = fit.model._setup, fit.model.data.catch_matrix()
    if setup.in_numbers:
        views, units = setup.layout.gears[setup.gear_of_fleet].T
        weights = []
        for outcome in fit._outcomes:
            present = outcome.numbers[1:-1] * outcome.mean_share[1:]
            weights.append(
                present @ outcome.seen[views, WEIGHT].T / (present @ outcome.seen[views, units].T)
            )
        catch = catch * np.median(weights, axis=0)
    return _by_fleet(fit, {"value": catch})


def selectivity(fit: "AgeStructuredFit") -> pd.DataFrame:
    curves, frames = fit.model._setup.curves, []
    for number, (name, curve) in enumerate(curves.own.items()):
        draws = np.array([getattr(item, f"at_{curve.by}")[number] for item in fit._outcomes])
        differ = curve.female or curve.male
        for at, sex in enumerate(("female", "male") if differ else ("pooled",)):
            columns = {"curve": name, "sex": sex, "by": curve.by, "x": curves.points(curve)}
            frames.append(pd.DataFrame(columns | intervals(draws[:, at])))
    return pd.concat(frames, ignore_index=True)


def _sex_rows(sexes: str) -> Sequence[str]:
    return ("female", "male") if sexes == "both" else (sexes,)


def length_fits(fit: "AgeStructuredFit") -> pd.DataFrame:
    """Proportions at length over all years, each sample weighted by its size in the model."""
    setup, frames = fit.model._setup, []
    samples, bins = setup.samples.reset_index(drop=True), fit.model.data.lengths.bins
    observed = fit.model.data.lengths.proportions[setup.samples.index]
    for (fleet, sexes), own in samples.groupby(["fleet", "sexes"], sort=False):
        weights = own["size"].to_numpy() / own["size"].sum()
        draws = np.array(
            [np.tensordot(weights, item.length_shares[own.index], 1) for item in fit._outcomes]
        )
        for at, sex in enumerate(_sex_rows(sexes)):
            columns = {
                "fleet": fleet,
                "sex": sex,
                "length": bins,
                "observed": weights @ observed[own.index, at],
            }
            frames.append(pd.DataFrame({"sample": sexes} | columns | intervals(draws[:, at])))
    return pd.concat(frames, ignore_index=True)


def mean_lengths(fit: "AgeStructuredFit") -> pd.DataFrame:
    """Each sample's mean length, with the standard error that its size in the model implies."""
    setup, lengths = fit.model._setup, fit.model.data.lengths
    widths = np.diff(lengths.bins)
    middles = lengths.bins + np.append(widths, widths[-1]) / 2
    shares = np.array([item.length_shares.sum(axis=1) for item in fit._outcomes])
    typical = shares.mean(axis=0)
    variance = typical @ middles**2 - (typical @ middles) ** 2
    size = setup.samples["size"].to_numpy()
    if fit.model.length_likelihood != "multinomial":
        theta = np.median(fit.draws("theta"), axis=0)[setup.layout.length_rows[:, 0]]
        size = (1 + theta * size) / (1 + theta)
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


def fishery_impact(fit: "AgeStructuredFit") -> pd.DataFrame:
    names = ("ssb", "ssb_unfished", "fishery_impact", "biomass", "biomass_unfished")
    return trajectories({name: (fit.model.data.years, fit.draws(name)) for name in names})
