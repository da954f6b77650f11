"""Age-structured models across their options, and the recording of their released results.

To record, run this file with a checkout of commit 37658fe first on the path:

    cd CHECKOUT && PYTHONPATH=. python PATH/TO/tests/released/age_structured.py
"""

import json
from pathlib import Path

import numpy as np

import bayes_shark as bs
from tests.age_structured.cases import SELECTIVITY, full, simple, stock

RECORD = Path(__file__).with_suffix(".json")
ONE_SEX = {
    name: curve if isinstance(curve, str) else {k: v for k, v in curve.items() if "male" not in k}
    for name, curve in SELECTIVITY.items()
}
CASES = {
    "beverton_holt": lambda: full(
        priors={
            "M": bs.LogNormal(median=0.2, cv=0.1),
            "M_multiplier[0]": bs.Gamma(mean=1, sd=0.1),
            "sigma_r": bs.HalfNormal(sigma=0.4),
            "initial_f[sport]": bs.Uniform(lower=0, upper=0.05),
        }
    ),
    "low_fecundity": lambda: full(
        recruitment="low_fecundity",
        settlement=0.5,
        selectivity=SELECTIVITY | {"gillnet": {"curve": "double_logistic", "fall": "estimate"}},
        length_likelihood="dirichlet_multinomial",
        length_floor=1e-3,
        q_groups={"shared": ["survey", "sport"]},
        priors={"q[logbook]": bs.Uniform(), "s_frac": 0.5, "theta[sport]": 2},
    ),
    "one_sex": lambda: full(
        data=stock(sexed=False),
        male=None,
        selectivity=ONE_SEX,
        initial_recruitment="unfished",
        variance_groups={"shared": ["survey", "logbook"]},
        length_total=100,
        length_weight={"sport": 0, "gillnet": 0.2},
        min_sample_size=6,
        f_measure="fleet_sum",
        msy_years=3,
        current_years=2,
        priors={"q[survey]": bs.LogNormal(median=0.001, cv=1)},
    ),
    "catch_not_taken": lambda: full(max_f=0.1, msy_years=(2003, 2009)),
    "initial_catch_not_taken": lambda: simple(
        max_f=0.3, initial_recruitment="unfished", initial_catch={"longline": 4000}
    ),
    "recruits_at_most_pups": lambda: simple(
        recruitment="low_fecundity",
        low_fecundity_msy="stock_synthesis",
        deviations=True,
        bias_adjustment=0,
        litter_size=6,
        priors={"sigma_r": 1.0},
    ),
    "production": lambda: simple(observation_error="fixed", fixed_se=0.2, extra_variance=True),
    "catch_only": lambda: simple(catch_in_numbers=["longline"]).without_index("cpue"),
    "north_pacific": lambda: bs.load_spec("north-pacific-age-structured").model(),
}
#: About where each case's points are taken; the others' R0 is 500.
R0 = {
    "catch_not_taken": 290,
    "initial_catch_not_taken": 300,
    "recruits_at_most_pups": 5000,
    "production": 1500,
    "catch_only": 15000,
    "north_pacific": 25000,
}


def _point(model, r0, rng):
    values = {}
    for item in model._parameters:
        typical = [float(p.quantile(0.5)) if p and p.proper else 0.0 for p in item.priors]
        value = np.array([r0] if item.name == "R0" else typical, dtype=float)
        moved = value * rng.uniform(0.9, 1.1, item.size) + 0.1 * (value == 0)
        if item.name in ("deviation_z", "q_offset"):
            moved = rng.standard_normal(item.size)
        value = np.where(item.free, [float(f"{x:.4g}") for x in moved], value)
        values[item.name] = value[None] if item.dim else value
    return values


def _record(model, values):
    """The density of the natural values, with q in place of the offset that the kernel took."""
    from bayes_shark.models.age_structured.runs import outcomes

    outcome = next(outcomes(model, values))
    flat = np.array([not prior.proper for prior in model._parameter("q").priors], dtype=bool)
    density = outcome.log_likelihood
    if flat.any():
        precision = outcome.index_fit[1] ** -2.0 @ model._observations.q_member
        density += (0.5 * np.log(precision) - outcome.log_q)[flat].sum()
    derived = model._derive(values, np.random.default_rng(0)).posterior
    values, point = values | {"q": np.exp(outcome.log_q)[None]}, {}
    for item in model._parameters:
        if item.free.any() and item.name != "q_offset":
            point[item.name] = values[item.name][0].tolist()
            for prior, value in zip(item.priors, np.ravel(point[item.name]), strict=True):
                if prior.proper and not isinstance(prior, bs.Fixed):
                    density += float(prior.logpdf(value))
    means = {name: np.mean(v[1] if isinstance(v, tuple) else v) for name, v in derived.items()}
    return {
        "values": point,
        "log_density": float(density),
        "penalty": outcome.penalty,
        "means": {name: float(f"{mean:.9g}") for name, mean in means.items()},
    }


if __name__ == "__main__":
    lines = []
    for name, make in CASES.items():
        model, rng = make(), np.random.default_rng(0)
        points = [_record(model, _point(model, R0.get(name, 500), rng)) for _ in range(3)]
        for point in points[1:]:
            del point["means"]
        print(name, [(round(p["log_density"], 2), round(p["penalty"], 2)) for p in points])
        lines.append(f"{json.dumps(name)}: {json.dumps(points)}")
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
