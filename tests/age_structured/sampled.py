"""An invented stock with ages, discards and changes in time, read from plain tables."""

import numpy as np
import pandas as pd

import bayes_shark as bs
from bayes_shark.inference.drawn import Drawn
from bayes_shark.inference.engine import Sampled
from bayes_shark.models.fitting import assemble
from tests.age_structured.cases import FEMALE, MALE

YEARS = np.arange(2001, 2013)
RETENTION = {"curve": "ogive", "inflection": "estimate", "spread": 8, "height": "estimate"}
PRIORS = {
    "R0": bs.LogNormal(median=900, sigma=0.1),
    "steepness": 0.6,
    "M_male_ratio": bs.LogNormal(median=1.2, sigma=0.1),
    "growth[female, k]": bs.LogNormal(median=0.2, sigma=0.05),
    "growth[female, linf]": bs.Normal(mean=270, sd=5, lower=200),
    "growth[male, k over female]": bs.LogNormal(median=1.2, sigma=0.05),
    "growth[male, cv_old over young]": bs.LogNormal(median=0.8, sigma=0.1),
    "initial_offset": bs.Normal(mean=-0.1, sd=0.05),
    "initial_f[line]": bs.LogNormal(median=0.03, sigma=0.2),
    "discard_mortality[line]": bs.Beta(mean=0.3, sd=0.05),
    "selectivity[line, inflection]": bs.Normal(mean=110, sd=5),
    "selectivity[line retention, inflection]": bs.Normal(mean=130, sd=5),
    "selectivity[line retention, height]": bs.Normal(mean=2, sd=0.3),
}


def tables():
    rng, rise = np.random.default_rng(2), np.linspace(0.5, 1.5, len(YEARS))

    def counts(rows, columns, bins):
        frame = pd.DataFrame(rows, columns=columns)
        return frame.assign(**{str(edge): rng.poisson(3, len(frame)) for edge in bins})

    lengths = [(2003, "line", sex, "retained") for sex in ("female", "male")]
    lengths += [(2003, "line", "pooled", "discarded"), (2011, "survey", "pooled", "all")]
    ages = [(2004, "line", sex, "", "", "reader") for sex in ("female", "male")]
    ages += [(2012, "survey", "female", low, low + 40, "") for low in (100, 140)]
    by_age = np.arange(9)
    return {
        "catch": pd.DataFrame({"year": YEARS, "line": 900 * rise, "net": 8 * rise[::-1]}),
        "index": pd.DataFrame({"year": YEARS, "survey": 2 - 0.4 * rise}),
        "se": 0.2,
        "lengths": counts(lengths, ["year", "fleet", "sex", "part"], range(60, 260, 20)),
        "ages": counts(
            ages, ["year", "fleet", "sex", "min_length", "max_length", "ageing_error"], range(1, 8)
        ),
        "ageing_error": pd.DataFrame(
            {"name": "reader", "age": by_age, "mean": by_age + 0.5, "sd": 0.3 + 0.1 * by_age}
        ),
        "discards": pd.DataFrame(
            [
                (2005, "line", "share", 0.3, 0.2, "normal"),
                (2011, "line", "weight", 400, 0.3, "lognormal"),
            ],
            columns=["year", "fleet", "unit", "value", "cv", "error"],
        ),
        "mean_sizes": pd.DataFrame(
            [
                (2006, "line", "discarded", "weight", 14, 3, 5),
                (2012, "net", "all", "length", 120, 9, 0),
            ],
            columns=["year", "fleet", "part", "measure", "value", "se", "df"],
        ),
        "size_at_age": pd.DataFrame(
            {"year": 2008, "fleet": "survey", "sex": "male", "age": [1, 3], "length": [95, 150]}
        ).assign(sample_size=12),
    }


def rich(**changes):
    options = {
        "plus_age": 8,
        "female": FEMALE,
        "male": MALE,
        "length_bins": {"first": 30, "last": 320, "width": 10},
        "maturity": {"length50": 170, "slope": 0.1, "first_age": 2},
        "litter_size": {"intercept": 0, "slope": 0.4, "by": "weight", "power": 0.9},
        "settlement": 0.25,
        "back_calculate_recruits": True,
        "deviations": (1999, 2011),
        "deviations_sum_to_zero": (2001, 2011),
        "catch_in_numbers": ["net"],
        "catch_multiplier": {"net": 0.8},
        "initial_catch": {"line": 400},
        "initial_catch_se": {"line": 0.2},
        "selectivity": {
            "line": {"curve": "logistic", "width": 40},
            "net": {"curve": "flat", "last": 200},
            "survey": {"curve": "logistic", "inflection": 90, "width": 30},
        },
        "age_selectivity": {"survey": {"curve": "flat", "by": "age", "first": 1}},
        "discarding": {"line": {"retention": RETENTION, "mortality": 0.3}},
        "changes": {
            "M": {"blocks": [(2005, 2007)], "sd": 0.1},
            "q[survey]": {"yearly": (2010, 2012), "sd": 0.1, "cumulative": True},
            "selectivity[line retention, height]": {"blocks": [(2009, 2012)], "effect": "replace"},
        },
        "index_unit": "numbers",
        "extra_sd_adds_to": "sd",
        "length_tails": 0.05,
        "length_sexed_from": 100,
        "age_likelihood": "dirichlet_multinomial",
        "f_measure": "harvest_weight",
        "f_ages": (1, 8),
        "priors": PRIORS,
    }
    data = changes.pop("data", None) or bs.read_sampled_stock(**tables())
    return bs.AgeStructured(data, **options | changes)


def from_priors(model, size=6, seed=0):
    """A fit whose draws are the priors', which needs no sampler."""
    rng = np.random.default_rng(seed)
    values = {item.name: item.draw(size, rng) for item in model._parameters if item.free.any()}
    values |= {"q": np.full((size, 1), 1e-3)} if "q" in values else {}
    sampled = Sampled(Drawn(model.build(), values, rng, size=size), "independent", 1)
    return assemble(model, model._sampler({"seed": 1}), sampled)
