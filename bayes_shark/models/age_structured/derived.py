"""The quantities that follow from a population, each by name and with its dimensions."""

import numpy as np

from bayes_shark.arrays import Values
from bayes_shark.biology.per_recruit import across
from bayes_shark.models.age_structured.equilibrium import Fishery, measured_f
from bayes_shark.models.age_structured.population import Population

type Quantities = dict[str, tuple[tuple[str, ...], Values]]

#: The multiples of Fmsy at which the yield curve is given.
RELATIVE_F = np.arange(41) / 10
_AVERAGED = (
    *("biomass", "ssb", "biomass_unfished", "ssb_unfished"),
    *("f", "depletion", "ssb_ssbmsy", "f_fmsy"),
)


def quantities(stock: Population) -> Quantities:
    data, life = stock.data, stock.life
    fishery = stock.fishery(data.in_msy_years)
    points = reference_points(fishery)
    series = _series(stock, points)
    single = points | _current(series, points, data.in_current_years)
    found: Quantities = {name: ((), item) for name, item in single.items()}
    found |= {name: (("year",), item) for name, item in series.items()}
    found["f_by_fleet"] = ("year", "fleet"), stock.f_by_fleet
    found["catch_taken"] = (), stock.least_taken
    curve = fishery.at(across(RELATIVE_F, fishery.best) * fishery.best)
    found["equilibrium_depletion"] = ("relative_f",), (curve.ssb / life.ssb0).T
    found["equilibrium_yield"] = ("relative_f",), curve.catch.T
    if "steepness" not in life.recruitment.parameters:
        found["steepness"] = (), life.recruits(0.2 * life.ssb0) / life.r0
    if stock.form.f_cells is not None:
        found["fmsy_fleet_sum"] = (), fishery.best
    if stock.form.deviations:
        deviations = stock.values["sigma_r"][..., None] * stock.deviation_z
        found["recruitment_deviation"] = ("deviation_year",), deviations
    return found


def reference_points(fishery: Fishery) -> dict[str, Values]:
    life, best = fishery.life, fishery.at(fishery.best)
    return {
        "ssb0": life.ssb0,
        "b0": life.r0 * life.biomass(life.unfished),
        "msy": best.catch,
        "fmsy": fishery.fmsy,
        "ssb_msy": best.ssb,
        "bmsy": best.biomass,
        "spr_msy": best.spr,
        "ssbmsy_ssb0": best.ssb / life.ssb0,
    }


def _series(stock: Population, points: dict[str, Values]) -> dict[str, Values]:
    life, numbers = stock.life, stock.numbers
    ssb, biomass = life.pups(numbers, yearly=True), life.biomass(numbers, yearly=True)
    unfished, form, fishing = stock.numbers_unfished, stock.form, stock.fishing_mortality
    catch = ((stock.f @ stock.weighed) * stock.mean_numbers).sum(-1)
    ssb_unfished = life.pups(unfished, yearly=True)
    if form.f_cells is None:
        f = fishing.max(axis=-1) if form.f_measure == "apical" else stock.f.sum(axis=-1)
    else:
        share = catch / life.biomass(numbers * form.f_cells, yearly=True)
        f = measured_f(form, numbers, fishing, stock.z, share, stock.xp)
    return {
        "ssb": ssb,
        "biomass": biomass,
        "recruits": stock.recruits,
        "f": f,
        "catch": catch,
        "depletion": ssb / points["ssb0"][..., None],
        "ssb_ssbmsy": ssb / points["ssb_msy"][..., None],
        "f_fmsy": f / points["fmsy"][..., None],
        "harvest_rate": catch / biomass,
        "ssb_unfished": ssb_unfished,
        "biomass_unfished": life.biomass(unfished, yearly=True),
        "fishery_impact": 1 - ssb / ssb_unfished,
    }


def _current(
    series: dict[str, Values], points: dict[str, Values], weights: Values
) -> dict[str, Values]:
    """The quantities of Table 5 of Rice, Harley & Kai (2014) that are not reference points."""
    mean = {name: series[name] @ weights for name in _AVERAGED}
    return {f"{name}_current": item for name, item in mean.items()} | {
        "initial_depletion": series["depletion"][..., 0],
        "catch_msy": series["catch"][..., -1] / points["msy"],
        "bmsy_b0": points["bmsy"] / points["b0"],
        "b_b0_current": mean["biomass"] / points["b0"],
        "b_bmsy_current": mean["biomass"] / points["bmsy"],
        "b_unfished_ratio_current": mean["biomass"] / mean["biomass_unfished"],
        "ssb_unfished_ratio_current": mean["ssb"] / mean["ssb_unfished"],
        "ssb_initial_ratio_current": mean["ssb"] / series["ssb"][..., 0],
    }
