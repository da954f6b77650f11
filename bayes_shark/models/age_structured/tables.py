"""The tables of an age-structured fit."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayes_shark.analysis.status import trajectories
from bayes_shark.analysis.summaries import intervals
from bayes_shark.arrays import Array
from bayes_shark.inputs.names import spans
from bayes_shark.models.age_structured.curves import EVERY_FISH
from bayes_shark.models.age_structured.draws import in_batches, population, values_of
from bayes_shark.models.age_structured.expected import SHARES
from bayes_shark.models.age_structured.population import Population
from bayes_shark.models.age_structured.samples import Composition
from bayes_shark.models.age_structured.sizes import SEXES, growth_numbers, length_at_age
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


def _shares(fit: Fit, word: str) -> Array:
    return in_batches(fit.model._setup, _some_values(fit), lambda s: {"": SHARES[word](s)})[""]


def management(fit: Fit) -> pd.DataFrame:
    size = len(fit.draws("R0"))
    draws = np.column_stack([fit.draws(name).reshape(size, -1)[:, -1] for name in MANAGEMENT])
    unit = fit._glossary["ssb0"].unit
    meanings = [text.replace("thousand pups", unit) for text in MANAGEMENT.values()]
    return pd.DataFrame({"quantity": list(MANAGEMENT), "meaning": meanings, **intervals(draws)})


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
    """The fish that die. The model weighs a catch in numbers, and adds its dead discards."""
    setup = fit.model._setup
    catch, gear = setup.catch, np.broadcast_to(setup.layout.fleet_gear, setup.catch.shape)

    def ratio(stock: Population) -> dict[str, Array]:
        tonnes, units = (stock.mean_numbers @ item.mT for item in (stock.weighed, stock.landed))
        return {"": tonnes / units}

    if setup.in_numbers or fit.model.discarding:
        by_gear = np.median(in_batches(setup, _some_values(fit), ratio)[""], axis=0)
        catch = catch * np.take_along_axis(by_gear, gear, axis=1)
    return _by_fleet(fit, {"value": catch})


def selectivity(fit: Fit) -> pd.DataFrame:
    """Each curve. One that changes is given for each set of years that it is the same in."""
    curves, years, frames = fit.model._setup.curves, fit.model.data.years, []
    stock = population(fit.model._setup, _some_values(fit))
    found = {by: stock.selectivity(by) for by in ("length", "age")}
    for name, curve in curves.own.items():
        numbers = np.array([curves.number(name, at) for at in range(len(years))])
        points, differ = curves.points(curve), curve.female or curve.male
        draws = found[curve.by].reshape(-1, len(curves.variants), curves.sexes, len(points))
        for number in dict.fromkeys(numbers) if name != EVERY_FISH else ():
            label = f"{name}, {spans(years[numbers == number])}" if np.ptp(numbers) else name
            for at, sex in enumerate(("female", "male") if differ else ("pooled",)):
                columns = {"curve": label, "sex": sex, "by": curve.by, "x": points}
                frames.append(pd.DataFrame(columns | intervals(draws[:, number, at])))
    return pd.concat(frames, ignore_index=True)


def growth(fit: Fit) -> pd.DataFrame:
    """Mean length at the start of the year, by sex and age."""
    setup, frames = fit.model._setup, []
    numbers = growth_numbers(setup.growth_terms, _some_values(fit)["growth"])
    for name, sex, own in zip(SEXES, fit.model._sexes, numbers, strict=False):
        mean, _ = length_at_age(sex.growth, setup.life.grown_for, 0.0, setup.life.bins[0], own)
        columns = {"sex": name if fit.model.male else "pooled", "age": setup.life.ages}
        frames.append(pd.DataFrame(columns | intervals(mean[:, 0])))
    return pd.concat(frames, ignore_index=True)


def _sex_rows(sexes: str) -> Sequence[str]:
    return ("female", "male") if sexes == "both" else (sexes,)


def _labelled(own: Composition) -> pd.DataFrame:
    """The samples in order, with the part of the catch, if not all, in the fleet's name."""
    samples = own.samples.reset_index(drop=True)
    part = samples["part"].where(samples["part"] != "all")
    return samples.assign(fleet=(samples["fleet"] + ", " + part).fillna(samples["fleet"]))


def composition_fits(fit: Fit, word: str) -> pd.DataFrame:
    """Proportions over all years, each sample weighted by its size in the model."""
    whole, shares, frames = fit.model._setup.compositions[word], _shares(fit, word), []
    for (fleet, sexes), own in _labelled(whole).groupby(["fleet", "sexes"], sort=False):
        weights = own["size"].to_numpy() / own["size"].sum()
        draws = np.tensordot(weights, shares[:, own.index], (0, 1))
        for at, sex in enumerate(_sex_rows(sexes)):
            observed = weights @ whole.pooled_shares[own.index, at]
            columns = {"fleet": fleet, "sex": sex, word: whole.data.bins, "observed": observed}
            frames.append(pd.DataFrame({"sample": sexes} | columns | intervals(draws[:, at])))
    return pd.concat(frames, ignore_index=True)


def composition_means(fit: Fit, word: str) -> pd.DataFrame:
    """Each sample's mean, with the standard error that its size in the model implies."""
    own = fit.model._setup.compositions[word]
    widths, size = np.diff(own.data.bins), own.size
    middles = own.data.bins + np.append(widths, widths[-1]) / 2
    shares = _shares(fit, word).sum(axis=2)
    typical = shares.mean(axis=0)
    variance = typical @ middles**2 - (typical @ middles) ** 2
    if own.likelihood.dispersed:
        theta = np.median(fit.draws(own.theta), axis=0)
        size = own.likelihood.effective_size(size, theta[own.sample_fleet])
    columns = ["fleet", "year", "sexes", *["min_length", "max_length"] * (word == "age")]
    return _labelled(own)[columns].assign(
        sample_size=size,
        observed=own.pooled_shares.sum(axis=1) @ middles,
        se=np.sqrt(variance / size),
        **intervals(shares @ middles),
    )


def measurement_fits(fit: Fit, kind: str) -> pd.DataFrame:
    """The discards, mean sizes or equilibrium catch, with their errors and what is expected."""
    rows = fit.model._setup.measurements[kind].rename(columns={"value": "observed"})
    if kind == "size_at_age":
        rows = rows.drop(columns="length").assign(se=np.median(fit.draws(f"{kind}_se"), axis=0))
    return rows.drop(columns="logged").assign(**intervals(fit.draws(f"{kind}_fit")))


def fishery_impact(fit: Fit) -> pd.DataFrame:
    names = ("ssb", "ssb_unfished", "fishery_impact", "biomass", "biomass_unfished")
    return trajectories({name: (fit.model.data.years, fit.draws(name)) for name in names})
