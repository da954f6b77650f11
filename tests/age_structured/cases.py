"""A small invented stock that uses every feature of the model. Its data are made up."""

import numpy as np
import pandas as pd

from bayes_shark.inputs.lengths import Lengths
from bayes_shark.inputs.sampled_stock import SampledStock
from bayes_shark.inputs.stock import Stock
from bayes_shark.models.age_structured.model import AgeStructured

YEARS = np.arange(2001, 2016)
BINS = np.arange(60.0, 260, 20)
FEMALE = {
    "mortality": [0.5, 0.35, 0.28, 0.24, 0.22, 0.2, 0.2, 0.19, 0.18],
    "growth": {"linf": 270, "k": 0.2, "t0": -1.1, "cv_young": 0.15, "cv_old": 0.09},
    "weight": {"a": 5e-6, "b": 3.1},
}
MALE = {
    "mortality": 0.3,
    "growth": {
        "age1": 1,
        "length1": 85,
        "age2": 7,
        "length2": 200,
        "k": 0.25,
        "cv_young": 0.12,
        "cv_old": 0.1,
    },
    "weight": {"a": 4e-6, "b": 3.15},
}
SELECTIVITY = {
    "longline": {
        "curve": "double_normal",
        "start": "estimate",
        "end": "estimate",
        "female": dict.fromkeys(("peak", "ascending", "descending", "end", "scale"), "estimate"),
    },
    "bycatch": "longline",
    "gillnet": {"curve": "double_logistic", "male": {"rise": 10, "scale": 0.7}},
    "sport": {"curve": "logistic", "by": "age", "male": {"width": "estimate"}},
    "trawl": {"curve": "given", "by": "age", "values": [1, 0.8, 0.5, 0.2, 0.1, 0, 0, 0, 0]},
    "survey": {"curve": "double_normal", "by": "age", "top": -2},
    "logbook": "bycatch",
}


def stock(sexed=True):
    rng, rise = np.random.default_rng(1), np.linspace(0.4, 1.6, len(YEARS))
    amounts = {
        "longline": 900 * rise,
        "bycatch": 150 * rise[::-1],
        "gillnet": 12 * (YEARS > 2005),
        "sport": 100 * rise,
        "trawl": 20 * (YEARS % 2),
    }
    catch = pd.DataFrame(amounts).assign(year=YEARS).melt("year", var_name="fleet")
    index = pd.concat(
        pd.DataFrame(
            {
                "year": years,
                "index": name,
                "value": rng.lognormal(0, 0.2, len(years)),
                "se": rng.uniform(0.1, 0.3, len(years)),
            }
        )
        for name, years in {"survey": YEARS[::2], "logbook": YEARS[4:], "sport": YEARS[-4:]}.items()
    )
    rows = [
        (2003, "longline", "both", 80, np.nan),
        (2012, "longline", "male", 25.5, np.nan),
        (2015, "bycatch", "female", 30, 0.75),
        (2009, "gillnet", "pooled", 60, np.nan),
        (2010, "sport", "both", 40, np.nan),
        (2014, "survey", "pooled", 50, np.nan),
    ]
    samples = pd.DataFrame(rows, columns=["year", "fleet", "sexes", "sample_size", "timing"])
    samples["sexes"] = samples["sexes"] if sexed else "pooled"
    counts = rng.poisson(4 * np.exp(-(((BINS - 150) / 50) ** 2)), (len(rows), 2, len(BINS)))
    counts[samples["sexes"] != "both", 1] = 0
    return SampledStock(Stock(catch, index), Lengths(samples, counts, BINS))


def full(**changes):
    options = {
        "plus_age": 8,
        "female": FEMALE,
        "male": MALE,
        "female_share": 0.45,
        "length_bins": {"first": 30, "last": 320, "width": 10},
        "maturity": {"length50": 170, "slope": 0.1, "first_age": 2},
        "litter_size": {"intercept": -30, "slope": 0.3},
        "breeding_cycle": 1.5,
        "msy_years": 1,
        "deviations": (1997, 2014),
        "bias_adjustment": 0.8,
        "catch_in_numbers": ["gillnet"],
        "initial_catch": {"longline": 300, "gillnet": 3},
        "initial_f": {"sport": 0.01},
        "selectivity": SELECTIVITY,
        "index_unit": {"survey": "numbers", "logbook": "weight", "sport": "numbers"},
        "index_timing": {"survey": 0.2, "logbook": "year"},
        "index_df": {"logbook": 5},
    }
    return AgeStructured(changes.pop("data", None) or stock(), **options | changes)


def simple(**changes):
    """One sex, one fleet, one index and fixed selectivity: an age-structured production model."""
    years = np.arange(1991, 2016)
    catch = pd.DataFrame(
        {
            "year": years,
            "fleet": "longline",
            "value": np.interp(years, [1991, 2005, 2015], [300, 3000, 900]),
        }
    )
    index = pd.DataFrame(
        {
            "year": years,
            "index": "cpue",
            "value": np.interp(years, [1991, 2008, 2015], [1, 0.5, 0.6]),
            "se": 0.15,
        }
    )
    options = {
        "plus_age": 8,
        "female": FEMALE,
        "maturity": {"age50": 4, "slope": 2},
        "litter_size": 25,
        "deviations": False,
        "selectivity": {
            "longline": {"curve": "logistic", "inflection": 130, "width": 40},
            "cpue": "longline",
        },
        "index_unit": "weight",
        "extra_variance": False,
        "priors": {"steepness": 0.6},
    }
    return AgeStructured(changes.pop("data", None) or Stock(catch, index), **options | changes)


def one_draw(model, **given):
    """Every parameter at its prior's median and no recruitment deviations, or as given."""
    count = len(model._setup.deviation_years)
    values = {"deviation_z": np.broadcast_to(given.get("deviation_z", 0.0), (1, count)).copy()}
    for item in model._parameters:
        typical = [float(prior.quantile(0.5)) if prior.proper else 1.0 for prior in item.priors]
        value = np.broadcast_to(given.get(item.name, typical), item.size).astype(float)
        values[item.name] = value[None] if item.dim else value
    return values


def somewhere(model, seed=0, r0=500):
    """Parameters away from any special value."""
    rng, values = np.random.default_rng(seed), one_draw(model, R0=r0, q=0.001)
    for name, value in values.items():
        values[name] = value * rng.uniform(0.9, 1.1, value.shape)
    values["deviation_z"] = rng.standard_normal(values["deviation_z"].shape)
    values["selectivity"] += 0.1 * (values["selectivity"] == 0)
    return values


def stock_of(model, values):
    from bayes_shark.models.age_structured.draws import population

    return population(model._setup, values)


def derived(model, values):
    """The derived quantities of one draw."""
    from bayes_shark.models.age_structured.draws import quantities

    return {name: item[0] for name, item in quantities(stock_of(model, values)).items()}


def pointwise(model, values):
    """The graph's log likelihood of each index value and length sample, for one draw."""
    from bayes_shark.inference.drawn import Drawn

    built = model.build()
    for item in model._parameters:
        if item.size and not item.free.any():
            built.set_data(item.name, values[item.name][0])
    drawn = Drawn(built, values)
    return {name: drawn.log_density(name)[0] for name in ("index", "lengths")}
