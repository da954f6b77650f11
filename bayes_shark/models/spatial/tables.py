"""The tables of a spatial fit's results."""

import numpy as np
import pandas as pd

from bayes_shark.analysis.base import Fitted
from bayes_shark.analysis.status import kobe_shares
from bayes_shark.analysis.summaries import intervals
from bayes_shark.arrays import Array
from bayes_shark.models.fit import Fit
from bayes_shark.models.spatial.draws import values_of

#: What is given by region, each with its course had there been no fishing.
REGIONAL = {"biomass": "biomass_unfished", "ssb": "ssb_unfished", "recruits": None, "f": None}
#: Tables 12, 13 and 11 of Kleiber et al. (2009), in their order.
MANAGEMENT = (
    *("msy", "yield_at_current_f"),
    *("biomass_current", "biomass_unfished_current", "biomass_at_current_f", "b0", "bmsy"),
    *("ssb_current", "ssb_unfished_current", "ssb_at_current_f", "ssb0", "ssb_msy"),
    *("f_current", "fmsy", "f_multiplier_msy", "f_fmsy_current"),
    *("b_bmsy_current", "b_unfished_ratio_current", "b_equilibrium_ratio", "b_b0_current"),
    *("b_b0_at_current_f", "b_bmsy_at_current_f"),
    *("ssb_ssbmsy_current", "ssb_unfished_ratio_current", "ssb_equilibrium_ratio"),
    *("depletion_current", "depletion_at_current_f", "ssb_ssbmsy_at_current_f"),
    *("optimal_maturity_age", "biomass_end_start", "biomass_unfished_end_start"),
)
#: Those of them that are one variable over another.
_RATIOS = {
    "b_equilibrium_ratio": ("biomass_current", "biomass_at_current_f"),
    "b_b0_at_current_f": ("biomass_at_current_f", "b0"),
    "b_bmsy_at_current_f": ("biomass_at_current_f", "bmsy"),
    "ssb_equilibrium_ratio": ("ssb_current", "ssb_at_current_f"),
    "depletion_at_current_f": ("ssb_at_current_f", "ssb0"),
    "ssb_ssbmsy_at_current_f": ("ssb_at_current_f", "ssb_msy"),
}


def tidy(draws: Array, **labels: object) -> pd.DataFrame:
    """A row for each element of a variable, with a column of ``labels`` for each of its axes."""
    rows = pd.MultiIndex.from_product(list(labels.values()), names=list(labels))
    return rows.to_frame(index=False).assign(**intervals(draws.reshape(len(draws), -1)))


def management(fit: Fit) -> pd.DataFrame:
    # Where current F would wipe the stock out, today's biomass is infinitely above its equilibrium.
    with np.errstate(divide="ignore"):
        found = {name: fit.draws(a) / fit.draws(b) for name, (a, b) in _RATIOS.items()}
    draws = [found[name] if name in found else fit.draws(name) for name in MANAGEMENT]
    table = tidy(np.column_stack(draws), quantity=MANAGEMENT)
    table.insert(1, "meaning", [fit._glossary.label(name) for name in MANAGEMENT])
    return table


def current_status(fit: Fitted) -> pd.DataFrame:
    """The probabilities of the Kobe quadrants, by spawning biomass and by all biomass."""
    names = ["ssb_ssbmsy_current", "b_bmsy_current"]
    ratios = np.column_stack([fit.draws(name) for name in names])
    table = kobe_shares(ratios, np.column_stack([fit.draws("f_fmsy_current")] * len(names)))
    table.insert(0, "quantity", names)
    return table


def regional_trajectories(fit: Fitted) -> pd.DataFrame:
    data = fit.model.data
    names = [name for pair in REGIONAL.items() for name in pair if name]
    found = {name: fit.draws(f"{name}_by_region").mT for name in names}
    found["fishery_impact"] = 1 - found["ssb"] / found["ssb_unfished"]
    draws = np.stack(list(found.values()), axis=1)
    return tidy(draws, quantity=list(found), region=data.regions, year=data.years)


def impact_by_group(fit: Fitted) -> pd.DataFrame:
    groups, years = list(fit.model._setup.impact_groups), fit.model.data.years
    return tidy(fit.draws("impact_by_group").mT, group=groups, year=years)


def catch_in_tonnes(fit: Fitted) -> pd.DataFrame:
    data = fit.model.data
    table = tidy(fit.draws("catch_by_fleet").mT, fleet=data.fleets, year=data.years)
    return table.rename(columns={"median": "value"})[["year", "fleet", "value"]]


def movement(fit: Fitted) -> pd.DataFrame:
    """The share of a region's fish that cross to each neighbour at the start of each season."""
    data = fit.model.data
    draws = fit.draws("movement")[:, :, *data.routes.T].mT
    table = tidy(draws, route=range(len(data.routes)), season=range(1, data.seasons + 1))
    ends = np.array(data.regions)[data.routes[table.pop("route")]]
    return pd.DataFrame(ends, columns=["from", "to"]).join(table)


def selectivity(fit: Fitted) -> pd.DataFrame:
    """Each draw's curve over its own highest value."""
    draws, curves = fit.draws("selectivity_at_age"), fit.model._setup.curves.names
    draws = draws / draws.max(axis=-1, keepdims=True)
    return tidy(draws, curve=curves, age_class=range(1, fit.model.ages + 1))


def growth(fit: Fitted) -> pd.DataFrame:
    table = tidy(fit.draws("length_at_age"), age_class=range(1, fit.model.ages + 1))
    others = ("length_sd_at_age", "weight_at_age", "mortality_at_age")
    return table.assign(**{name: np.median(fit.draws(name), axis=0) for name in others})


def recruitment(fit: Fitted) -> pd.DataFrame:
    """Each year's recruits over the unfished, beside the depletion of the year of their birth."""
    model = fit.model
    relative = fit.draws("recruits") / (model.recruitments * fit.draws("R0")[:, None])
    born = model.data.years - model.recruitment.lag / model.recruitments
    depletion = np.interp(born, model.data.years, np.median(fit.draws("depletion"), axis=0))
    return pd.DataFrame({"year": model.data.years, "depletion": depletion, **intervals(relative)})


def stock_recruit(fit: Fitted) -> pd.DataFrame:
    """The curve, as recruits over R0 against depletion."""
    values = values_of(fit, thinned=True)
    life = fit.model._setup.population(values).life
    depletion = np.linspace(0, max(1.0, np.median(fit.draws("depletion"), axis=0).max()), 51)
    spawners = depletion[:, None] * values["R0"] * life.spawners_per_recruit
    return tidy((life.recruits(spawners) / values["R0"]).T, depletion=depletion)
