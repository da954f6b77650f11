"""The quantities that follow from a population, each by name and with its dimensions."""

import numpy as np

from bayes_shark.arrays import Values
from bayes_shark.biology.maturity import optimal_age
from bayes_shark.biology.per_recruit import across
from bayes_shark.models.spatial.population import Population

type Quantities = dict[str, tuple[tuple[str, ...], Values]]

#: The multiples of Fmsy at which the yield curve is given.
RELATIVE_F = np.arange(41) / 10
#: The years at each end that the ratios of the last biomass to the first are means of.
_END_YEARS = 3


def quantities(stock: Population) -> Quantities:
    xp, data, life = stock.xp, stock.data, stock.life
    kept = data.kept[(slice(None), *[None] * stock.values["R0"].ndim)]
    reruns = stock.rerun(kept)

    def weighed(numbers: Values, each: Values) -> Values:
        return (numbers * each[..., None, None, :]).sum(axis=-1)

    def yearly(by_census: Values) -> Values:
        return by_census[..., data.censuses_of_year, :].mean(axis=-2)

    by_census = {
        "biomass": weighed(stock.numbers, life.weight),
        "ssb": weighed(stock.numbers, life.spawning),
        "biomass_unfished": weighed(reruns[0], life.weight),
        "ssb_unfished": weighed(reruns[0], life.spawning),
    }
    by_region = {name: yearly(item) for name, item in by_census.items()}
    by_region["recruits"] = yearly(stock.recruits) * stock.form.recruitments
    series = {name: item.sum(axis=-1) for name, item in by_region.items()}
    by_region["f"] = stock.fishing_mortality[..., data.periods_of_year, :, :].sum(-3).max(axis=-1)
    series["f"] = yearly(stock.f_at_age).max(axis=-1) * stock.form.recruitments
    catch = stock.catch_weight[..., data.periods_of_year, :].sum(axis=-2)
    series["catch"] = catch.sum(axis=-1)
    without = yearly(weighed(reruns[1:], life.spawning)).sum(axis=-1)
    impact = xp.moveaxis((without - series["ssb"]) / series["ssb_unfished"], 0, -1)

    current = {name: item.sum(axis=-1) @ data.current for name, item in by_census.items()}
    single, curve = _reference_points(stock, current)
    for name in ("biomass", "biomass_unfished"):
        last, first = series[name][..., -_END_YEARS:], series[name][..., :_END_YEARS]
        single[f"{name}_end_start"] = last.sum(axis=-1) / first.sum(axis=-1)
    series |= {
        "harvest_rate": series["catch"] / series["biomass"],
        "depletion": series["ssb"] / single["ssb0"][..., None],
        "b_bmsy": series["biomass"] / single["bmsy"][..., None],
        "ssb_ssbmsy": series["ssb"] / single["ssb_msy"][..., None],
        "f_fmsy": series["f"] / single["fmsy"][..., None],
        "fishery_impact": 1 - series["ssb"] / series["ssb_unfished"],
    }
    found: Quantities = {name: ((), item) for name, item in single.items()}
    found |= {name: (("year",), item) for name, item in series.items()}
    found |= {f"{name}_by_region": (("year", "region"), item) for name, item in by_region.items()}
    found |= {name: (("relative_f",), item) for name, item in curve.items()}
    found["catch_by_fleet"] = ("year", "fleet"), catch
    found["impact_by_group"] = ("year", "impact_group"), impact
    return found | _biology(stock)


def _reference_points(
    stock: Population, current: dict[str, Values]
) -> tuple[dict[str, Values], dict[str, Values]]:
    """Those of Tables 11 to 13 of Kleiber et al. (2009), and the yield curve."""
    fishery = stock.fishery(stock.data.current)
    curve = fishery.at(across(RELATIVE_F, fishery.fmsy) * fishery.fmsy)
    best, now, b0, ssb0 = (
        fishery.at(fishery.fmsy),
        fishery.at(fishery.f),
        curve.biomass[0],
        curve.ssb[0],
    )
    points = {f"{name}_current": item for name, item in current.items()} | {
        "msy": best.catch,
        "fmsy": fishery.fmsy,
        "bmsy": best.biomass,
        "ssb_msy": best.ssb,
        "b0": b0,
        "ssb0": ssb0,
        "f_multiplier_msy": fishery.fmsy / fishery.f,
        "harvest_rate_msy": best.catch / best.biomass,
        "f_current": fishery.f,
        "yield_at_current_f": now.catch,
        "biomass_at_current_f": now.biomass,
        "ssb_at_current_f": now.ssb,
        "f_fmsy_current": fishery.f / fishery.fmsy,
        "b_bmsy_current": current["biomass"] / best.biomass,
        "ssb_ssbmsy_current": current["ssb"] / best.ssb,
        "b_b0_current": current["biomass"] / b0,
        "depletion_current": current["ssb"] / ssb0,
        "b_unfished_ratio_current": current["biomass"] / current["biomass_unfished"],
        "ssb_unfished_ratio_current": current["ssb"] / current["ssb_unfished"],
    }
    return points, {
        "equilibrium_yield": curve.catch.T,
        "equilibrium_depletion": (curve.ssb / ssb0).T,
    }


def _biology(stock: Population) -> Quantities:
    life, values = stock.life, stock.values
    by_age = {
        "length_at_age": life.lengths[0][..., 0, :],
        "length_sd_at_age": life.lengths[1][..., 0, :],
        "weight_at_age": life.weight,
        "mortality_at_age": life.mortality * stock.form.recruitments,
    }
    found: Quantities = {name: (("age",), item) for name, item in by_age.items()}
    return found | {
        "linf": ((), life.linf),
        "optimal_maturity_age": ((), optimal_age(values["k"], values["M"], stock.xp)),
        "recruitment_share": (("region",), life.shares),
        "selectivity_at_age": (("selectivity_curve", "age"), stock.selectivity),
        "movement": (("season", "from_region", "to_region"), life.middle_movement),
        "recruitment_deviation": (("spawning",), stock.recruitment_residuals + stock.bias),
    }
