"""Everything that follows from draws of the parameters."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_shark.inference.draws import Groups
from bayes_shark.models.age_structured.equilibrium import Fishery
from bayes_shark.models.age_structured.kernel.arrays import Array
from bayes_shark.models.age_structured.runs import Runs, run_all

if TYPE_CHECKING:
    from bayes_shark.models.age_structured.model import AgeStructured


def derive(model: "AgeStructured", values: Mapping[str, Array], rng: np.random.Generator) -> Groups:
    runs, data, groups = run_all(model, values), model.data, Groups()
    points = reference_points(runs.fishery)
    series = _series(model, values, runs, points)
    groups.posterior |= points | _current(model, series, points)
    groups.posterior |= {name: (("year",), item) for name, item in series.items()}
    groups.posterior["f_by_fleet"] = (("year", "fleet"), _f_by_fleet(model, runs))
    groups.posterior["catch_taken"] = runs.kept["taken"]
    groups.coords |= {"year": data.years, "fleet": data.fleets}
    _add_yield_curve(groups, runs.fishery, points["fmsy"])
    if runs.fishery.beta is not None:
        groups.posterior["steepness"] = runs.fishery.recruits(0.2 * points["ssb0"]) / values["R0"]
    if len(years := model._setup.deviation_years):
        deviations = values["sigma_r"][:, None] * values["deviation_z"]
        groups.posterior["recruitment_deviation"] = (("deviation_year",), deviations)
        groups.coords["deviation_year"] = years
    _add_observations(groups, model, runs, rng)
    return groups


def reference_points(fishery: Fishery) -> dict[str, Array]:
    fmsy = fishery.fmsy()
    best = fishery.at(fmsy)
    return {
        "ssb0": fishery.ssb0,
        "b0": fishery.r0 * (fishery.unfished @ fishery.weight),
        "msy": best.catch,
        "fmsy": fmsy,
        "ssb_msy": best.ssb,
        "bmsy": best.biomass,
        "spr_msy": best.spr,
        "ssbmsy_ssb0": best.ssb / fishery.ssb0,
    }


def _series(
    model: "AgeStructured", values: Mapping[str, Array], runs: Runs, points: dict[str, Array]
) -> dict[str, Array]:
    series = {name: runs.kept[name] for name in ("ssb", "biomass", "recruits", "f", "catch")}
    ssb, (ssb_free, biomass_free) = series["ssb"], _without_fishing(model, values, runs.fishery)
    with np.errstate(divide="ignore"):
        return series | {
            "depletion": ssb / points["ssb0"][:, None],
            "ssb_ssbmsy": ssb / points["ssb_msy"][:, None],
            "f_fmsy": series["f"] / points["fmsy"][:, None],
            "harvest_rate": series["catch"] / series["biomass"],
            "ssb_unfished": ssb_free,
            "biomass_unfished": biomass_free,
            "fishery_impact": 1 - ssb / ssb_free,
        }


def _without_fishing(
    model: "AgeStructured", values: Mapping[str, Array], fishery: Fishery
) -> Array:
    """Spawning output and biomass, had there been the same deviations and never any fishing."""
    years, plus, sigma = model.data.years, model.plus_age, values["sigma_r"][:, None]
    shocks = np.zeros((len(sigma), plus + len(years)))
    places = model._setup.deviation_years - years[0] + plus
    shocks[:, places] = sigma * (values["deviation_z"] - model.bias_adjustment * sigma / 2)
    cohorts = np.tile(np.exp(shocks[:, plus::-1]), len(fishery.birth_share))
    numbers = fishery.r0[:, None] * fishery.unfished * cohorts
    result = np.empty((2, len(sigma), len(years)))
    for year in range(len(years)):
        numbers = fishery.recruited(numbers, shocks[:, plus + year])
        result[:, :, year] = numbers @ fishery.fecundity, numbers @ fishery.weight
        numbers = fishery.survivors(numbers, fishery.mortality)
    return result


def _current(
    model: "AgeStructured", series: dict[str, Array], points: dict[str, Array]
) -> dict[str, Array]:
    """The quantities of Table 5 of Rice, Harley & Kai (2014) that are not reference points."""
    mean = {name: item[:, -model.current_years :].mean(axis=1) for name, item in series.items()}
    averaged = (
        "biomass",
        "ssb",
        "biomass_unfished",
        "ssb_unfished",
        "f",
        "depletion",
        "ssb_ssbmsy",
        "f_fmsy",
    )
    with np.errstate(divide="ignore"):
        return {f"{name}_current": mean[name] for name in averaged} | {
            # Rounded, so that an unfished start is exactly 1 and its noise is not taken for draws.
            "initial_depletion": series["depletion"][:, 0].round(10),
            "catch_msy": series["catch"][:, -1] / points["msy"],
            "bmsy_b0": points["bmsy"] / points["b0"],
            "b_b0_current": mean["biomass"] / points["b0"],
            "b_bmsy_current": mean["biomass"] / points["bmsy"],
            "b_unfished_ratio_current": mean["biomass"] / mean["biomass_unfished"],
            "ssb_unfished_ratio_current": mean["ssb"] / mean["ssb_unfished"],
            "ssb_initial_ratio_current": mean["ssb"] / series["ssb"][:, 0],
        }


def _add_yield_curve(groups: Groups, fishery: Fishery, fmsy: Array) -> None:
    groups.coords["relative_f"] = relative = np.arange(41) / 10
    states = [fishery.at(share * fmsy) for share in relative]
    depletion = np.column_stack([state.ssb / fishery.ssb0 for state in states])
    groups.posterior["equilibrium_depletion"] = (("relative_f",), depletion)
    groups.posterior["equilibrium_yield"] = (
        ("relative_f",),
        np.column_stack([s.catch for s in states]),
    )


def _f_by_fleet(model: "AgeStructured", runs: Runs) -> Any:
    """The multiplier of each fleet's selectivity: its gear's, shared out as the catch is."""
    gear = model._setup.gear_of_fleet
    of_gear = model._setup.layout.catch[1:, gear]
    share = model.data.catch_matrix() / np.where(of_gear > 0, of_gear, 1)
    return runs.kept["f_by_gear"].astype(np.float32)[:, :, gear] * share.astype(np.float32)


def index_noise(model: "AgeStructured", size: int, rng: np.random.Generator) -> Array:
    """Standardised errors of each index value, normal or Student's t."""
    layout = model._setup.layout
    df = layout.index_df[layout.index_rows[:, 0]]
    noise = rng.standard_normal((size, len(df)))
    noise[:, df > 0] = rng.standard_t(df[df > 0], (size, int((df > 0).sum())))
    return noise


def _add_observations(
    groups: Groups, model: "AgeStructured", runs: Runs, rng: np.random.Generator
) -> None:
    layout, kept = model._setup.layout, runs.kept
    if model.data.indices:
        abundance, sd, pointwise = np.moveaxis(kept["index_fit"], 1, 0)
        observed, dims = model._observations, ("observation",)
        q = np.exp(kept["log_q"])
        expected = abundance * q[:, observed.q_group]
        groups.coords["observation"] = observed.labels
        groups.posterior["q"] = (("q_group",), q)
        groups.posterior["index_fit"] = (dims, expected)
        groups.posterior["index_sd"] = (dims, sd)
        groups.log_likelihood["index"] = (dims, pointwise)
        noise = index_noise(model, len(sd), rng)
        groups.posterior_predictive["index"] = (dims, expected * np.exp(sd * noise))
        groups.observed_data["index"] = (dims, observed.value)
    if len(layout.length_rows):
        groups.log_likelihood["lengths"] = (("length_sample",), kept["length_log_likelihood"])
