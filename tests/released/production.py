"""The production model across its options, and the script that records a release's densities.

From a checkout of commit 37658fe, run ``python PATH/TO/production.py``. The data are simulated.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import bayes_shark as bs

RECORD = Path(__file__).with_suffix(".json")
DERIVED = ("msy", "bmsy", "fmsy", "biomass", "b_bmsy", "f_fmsy", "next_depletion", "index_fit")
SMOOTH = bs.LogNormal(median=0.1, sigma=0.5)
Q = bs.LogNormal(median=0.003, sigma=1)
STATUS = {
    "depletion[2005]": bs.Beta(mean=0.5, sd=0.1),
    "b_bmsy[2003]": bs.Normal(mean=1.2, sd=0.3),
    "f_fmsy[2008]": bs.Gamma(mean=1, cv=0.4),
}
OPTIONS = {
    "schaefer": {},
    "fox": {"shape": "fox", "index_timing": {"long": 0.5, "late": 1.0}, "priors": {"q": Q}},
    "deterministic": {"process_error": False, "shape": "pella", "catch_cv": 0.2, "priors": STATUS},
    "shape and groups": {
        "shape": "pella",
        "priors": {"bmsy_k": bs.Beta(mean=0.65, sd=0.05), **STATUS},
        "q_groups": {"both": ["early", "long"]},
        "variance_groups": {"all": ["early", "long", "late"]},
    },
    "errors and weights": {
        "observation_error": {"early": "estimated", "late": "fixed"},
        "fixed_se": {"late": 0.2},
        "min_se": 0.02,
        "mean_weight": {"driftnet": 0.5},
        "priors": {"q[early]": bs.Uniform(), "q[late]": bs.LogUniform(lower=1e-5, upper=1)},
    },
    "other families": {
        "extra_variance": False,
        "priors": {
            "K": bs.LogUniform(lower=300, upper=9000),
            "r": bs.Triangular(lower=0.1, mode=0.3, upper=0.6),
            "initial_depletion": 0.9,
            "process_sd": bs.HalfNormal(sigma=0.1),
            "early_catch": bs.Normal(mean=20, sd=10, lower=0),
        },
    },
    "jabba": {"conventions": "jabba"},
    "jabba exponent": {
        "conventions": "jabba",
        "shape": "pella",
        "priors": {"shape_exponent": bs.LogNormal(median=1.5, sigma=0.5)},
    },
    "jabba status": {
        "conventions": "jabba",
        "shape": "pella",
        "index_timing": 0.25,
        "priors": {"bmsy_k": bs.Beta(mean=0.4, sd=0.05), **STATUS},
    },
    "jabba deterministic": {"conventions": "jabba", "shape": "fox", "process_error": False},
}


def model_of(case):
    years, rng = np.arange(2001, 2011), np.random.default_rng(3)
    catch = np.interp(years, [2001, 2006, 2010], [20, 110, 45])
    fleets = pd.DataFrame({"year": years, "longline": 0.75 * catch, "driftnet": 0.25 * catch})
    spans = {"early": (2001, 2005), "long": (2002, 2010), "late": (2009, 2010)}
    rows = [
        (year, name, round(rng.lognormal((2005 - year) / 20, 0.1), 3), 0.1)
        for name, (first, last) in spans.items()
        for year in range(first, last + 1)
    ]
    index = pd.DataFrame(rows, columns=["year", "index", "value", "se"])
    return bs.SurplusProduction(bs.read_stock(fleets, index, first_year=1999), **OPTIONS[case])


def _point(model, rng, wild):
    """Natural values. The ``wild`` ones cross JABBA's soft bounds."""
    sizes = {item.name: (item.size,) * bool(item.dim) for item in model._parameters}
    typical = {"K": 2000, "r": 0.3, "initial_depletion": 0.9, "early_catch": 20, "q": 0.001}
    typical |= {"bmsy_k": 0.5, "shape_exponent": 1.4}
    typical |= {"process_sd": 0.25 if wild else 0.07, "extra_sd": 1.1 if wild else 0.1}
    values = {name: typical[name] * rng.uniform(0.9, 1.1, size) for name, size in sizes.items()}
    for item in model._parameters:
        if not item.free.all():
            fixed = [getattr(prior, "value", 0) for prior in item.priors]
            values[item.name] = np.where(item.free, values[item.name], fixed).reshape(
                sizes[item.name]
            )
    states = len(model.stock.years) + (model.conventions == "jabba")
    values["log_depletion"] = rng.normal(0.3 if wild else -0.3, 0.1, states)
    values["catch_deviation"] = (
        rng.normal(size=12) * (np.arange(12) >= 2) * bool(model._catch_sigma)
    )
    return {name: np.round(value, 6) for name, value in values.items()}


def _released(model, values):
    """The released PyMC model's density, without the Jacobians of its helper variables."""
    from pymc.model.transform.conditioning import remove_value_transforms

    plain = model.build()
    plain.rvs_to_initial_values = dict.fromkeys(plain.rvs_to_initial_values)
    plain, given, jacobian = remove_value_transforms(plain), {}, 0.0
    parts = {"catch_deviation_1": values["catch_deviation"][2:], **values}
    for item in model._parameters:
        for number, places in enumerate(item.by_prior().values()):
            parts[f"{item.name}_{number}"] = np.atleast_1d(values[item.name])[places]
    for name in (item.name for item in plain.free_RVs):
        if name.endswith("_squared"):
            given[name] = (natural := parts[name.removesuffix("_squared")]) ** 2
            jacobian += np.log(2 * natural).sum()
        elif name not in parts:
            given[name] = np.log(parts[name.removeprefix("log_")])
            jacobian -= given[name].sum()
        else:
            given[name] = parts[name]
    density = plain.compile_logp(mode="FAST_COMPILE")(given) + jacobian
    from bayes_shark.models.assessment import indices

    rows = {name: np.array([value]) for name, value in values.items()}
    first = [np.log(values["initial_depletion"])] * (model.conventions != "jabba")
    rows["log_depletion"] = np.array([[*first, *values["log_depletion"]]])
    if not model.process_error:
        del rows["log_depletion"]
    indices.conditional_q = lambda observed, q, values, seen, noise: values["q"]
    derived = model._derive(rows, np.random.default_rng(1))
    return float(density), {
        name: derived.variable(name, 1).values[0, 0].ravel()[-1] for name in DERIVED
    }


if __name__ == "__main__":
    lines = []
    for case in OPTIONS:
        model, rng, points = model_of(case), np.random.default_rng(1), []
        for wild in (False, False, True):
            values = _point(model, rng, wild)
            density, derived = _released(model, values)
            listed = {name: value.tolist() for name, value in values.items()}
            points.append({"values": listed, "log_density": density, "derived": derived})
        lines.append(f"{json.dumps(case)}: {json.dumps(points)}")
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
