"""What follows from draws of a curve: predictions of the pairs, and equilibria."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.biology.per_recruit import PerRecruit, survivorship
from bayes_shark.biology.recruitment import Curve
from bayes_shark.inference.draws import Groups
from bayes_shark.models.life_history.schedules import Schedules
from bayes_shark.models.stock_recruit.curves import curve_of, given_the_last, log_median

if TYPE_CHECKING:
    from bayes_shark.models.stock_recruit.model import StockRecruit

#: Depletion at MSY tends to this as a stock's surplus vanishes.
LIMITING_DEPLETION = 0.5


def spawning(at_age: Schedules, unit: str) -> Any:
    """What one animal adds to the spawners. Males follow the females' schedules."""
    if unit == "pups":
        return at_age.daughters  # A female's daughters equal the pups of an animal of either sex.
    return at_age.maturity * (at_age.weight if unit == "biomass" else 1.0)


def unfished_per_recruit(model: "StockRecruit", at_age: Schedules, unit: str) -> Any:
    xp, first = at_age.xp, model._recruit_age
    numbers = at_age.alive[..., first:] * survivorship(at_age.mortality[..., first:], xp)
    if model.plus_group:
        oldest = at_age["longevity"] <= at_age.ages[first:]
        numbers = xp.where(oldest, -numbers / xp.expm1(-at_age.mortality[..., first:]), numbers)
    return (numbers * spawning(at_age, unit)[..., first:]).sum(axis=-1)


def selectivity(model: "StockRecruit", at_age: Schedules) -> Array:
    if model.selectivity is None:
        return np.asarray(at_age.maturity)
    return np.array(model.selectivity)[
        np.minimum(at_age.ages, len(model.selectivity) - 1).astype(int)
    ]


def per_recruit(model: "StockRecruit", at_age: Schedules) -> PerRecruit:
    first = model._recruit_age
    weight = at_age.weight if model._yield_in == "weight" else np.ones(len(at_age.ages))
    parts = at_age.mortality, selectivity(model, at_age), spawning(at_age, model._spawners), weight
    mortality, selected, spawned, weighed = (part[..., first:] for part in parts)
    last = at_age.values["longevity"] - first
    return PerRecruit(mortality, selected, spawned, weighed, last, model.plus_group)


def reference_points(stock: PerRecruit, curve: Curve) -> dict[str, Array]:
    fmsy = stock.fmsy(curve)
    unfished, best = stock.equilibrium(curve, 0.0), stock.equilibrium(curve, fmsy)
    viable = unfished["recruits"] > 0

    def depletion(name: str) -> Array:
        return np.where(
            viable, best[name] / np.where(viable, unfished[name], 1), LIMITING_DEPLETION
        )

    each = stock.at(fmsy)
    return {
        "msy": best["yield"],
        "fmsy": fmsy,
        "bmsy": best["vulnerable"],
        "b0": unfished["vulnerable"],
        "bmsy_k": depletion("vulnerable"),
        "ssb_msy": best["spawners"],
        "ssb0": unfished["spawners"],
        "ssbmsy_ssb0": depletion("spawners"),
        "spr_msy": each["spawners"] / stock.at(0.0)["spawners"],
        "yield_per_recruit_msy": each["yield"],
    }


def as_columns(model: "StockRecruit", values: Mapping[str, Array]) -> dict[str, Array]:
    """The curve's and the errors' draws as columns, with the data as rows."""
    own = {item.name: values[item.name][:, None] for item in model._curve_parameters}
    return own | model._arrays


def fitted_median(model: "StockRecruit", columns: Mapping[str, Array]) -> Array:
    return np.asarray(
        log_median(curve_of(model.curve, model._form, columns, columns["phi0"]), columns)
    )


def replicate(median: Array, columns: Mapping[str, Array], rng: np.random.Generator) -> Array:
    """New recruitments at the observed spawners, with errors that run on through each series."""
    kept = columns["linked"] * columns["rho"] ** columns["gap"]
    errors = columns["sigma_r"] * np.sqrt(1 - kept**2) * rng.standard_normal(median.shape)
    for pair in np.flatnonzero(columns["linked"]):
        errors[:, pair] += kept[:, pair] * errors[:, pair - 1]
    return np.asarray(np.exp(median + errors))


def add_pairs(
    model: "StockRecruit", groups: Groups, values: Mapping[str, Array], rng: np.random.Generator
) -> None:
    columns, pairs, dims = as_columns(model, values), model._pairs, ("pair",)
    median = fitted_median(model, columns)
    mean, sd = given_the_last(median, columns)
    z = (columns["log_recruits"] - mean) / sd
    density = -0.5 * z**2 - np.log(sd * np.sqrt(2 * np.pi)) - columns["log_recruits"]
    groups.posterior["median_recruits"] = (dims, np.exp(median))
    groups.log_likelihood["recruits"] = (dims, density)
    groups.posterior_predictive["recruits"] = (dims, replicate(median, columns, rng))
    groups.observed_data["recruits"] = (dims, pairs["recruits"].to_numpy())
    groups.constant_data["spawners"] = (dims, pairs["spawners"].to_numpy())


def derive(model: "StockRecruit", sampled: Mapping[str, Array], rng: np.random.Generator) -> Groups:
    # The pairs say nothing of the life history, so NUTS leaves it out, and it is drawn here.
    size = len(next(iter(sampled.values())))
    unsampled = {p.name: p.draw(size, rng) for p in model._parameters if p.name not in sampled}
    values = {**sampled, **unsampled}
    at_age = None if model.life_history is None else model._schedules(values)
    groups = Groups() if at_age is None else model._life_groups(at_age, values)
    dims = {item.name: (item.dim,) if item.dim else () for item in model._parameters}
    for name, drawn in unsampled.items():
        groups.posterior.setdefault(name, (dims[name], drawn))
    with np.errstate(divide="ignore"):
        found = model._equations(values, np)
    curve = model._curve(values)
    if "spawners_per_recruit" in found and "R0" not in values:
        found["R0"] = curve.equilibrium(found["spawners_per_recruit"])
    if at_age is not None:
        stock = per_recruit(model, at_age)
        found |= reference_points(stock, curve)
        if not at_age.life._lacks("litter"):
            found["pups_per_recruit"] = unfished_per_recruit(model, at_age, "pups")
        if "f_current" in model.priors:
            found["fmsy_multiplier"] = found["fmsy"] / values["f_current"]
            found["current_yield"] = stock.equilibrium(curve, values["f_current"])["yield"]
    groups.posterior |= {n: np.broadcast_to(v, size).copy() for n, v in found.items()}
    if model.data is not None:
        add_pairs(model, groups, values, rng)
    return groups
