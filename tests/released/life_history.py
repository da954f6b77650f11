"""Cases of the three life-history models, and the recording of what commit 37658fe gave for them.

To record, run this file with a checkout of that commit first on the path. Every species that is
not from a bundled spec is invented, and the spawners and recruits are simulated.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import bayes_shark as bs

RECORD = Path(__file__).with_suffix(".json")
POINTS = 2
GROWTH = {"linf": 280, "k": bs.LogNormal(median=0.12, cv=0.1), "birth_length": 65}
WEIGHT = {"weight_a": 6e-6, "weight_b": 3.05}
LENGTHS = {"k": 0.15, "age1": 1, "length1": bs.Gamma(mean=90, sd=3), "age2": 12, "length2": 240}
METHODS = (
    *("hoenig", "pauly", "chen_watanabe", "peterson_wroblewski", "peterson_wroblewski_dry"),
    *("jensen_maturity", "jensen_growth", "lorenzen", "then", "then_growth", "length_scaled"),
)


def life(**changes):
    values = {
        "longevity": bs.Uniform(lower=11, upper=13),
        "maturity_age": 4,
        "litter_size": bs.Gamma(mean=14, sd=2),
        "breeding_cycle": 2,
        "mortality": bs.LogNormal(median=0.17, cv=0.1),
    }
    return bs.LifeHistory(**values | changes)


def by_length(**changes):
    maturity = {"maturity_age": None, "maturity_length": bs.Normal(mean=160, sd=5, lower=100)}
    litter = {"litter_size": None, "litter_intercept": bs.Normal(mean=-15, sd=1)}
    return life(**GROWTH | WEIGHT | maturity | litter | {"litter_slope": 0.2} | changes)


def by_method(method):
    inputs = {"temperature": 17, "target_mortality": bs.Beta(mean=0.2, sd=0.02), "target_age": 1}
    return lambda: bs.Demography(by_length(mortality=None, mortality_method=method, **inputs))


def pairs():
    rng, years = np.random.default_rng(1), np.delete(np.arange(2000, 2014), [4, 5])
    spawners = rng.uniform(50, 1000, len(years))
    recruits = 300 * spawners / (200 + 1.5 * spawners) * rng.lognormal(0, 0.3, len(years))
    series = np.where(years < 2009, "spring", "autumn")
    columns = {"year": years, "series": series, "spawners": spawners, "recruits": recruits}
    return bs.read_recruitment(pd.DataFrame(columns))


def bundled(name):
    return lambda: bs.load_spec(name).model()


STEEPNESS = {"steepness": bs.Beta(mean=0.45, sd=0.05, lower=0.2, upper=1)}
SLOPE = {"alpha": bs.LogUniform(lower=100, upper=400), "beta": bs.Gamma(mean=1.5, sd=0.2)}
CASES = {
    "demography": bundled("north-atlantic-demography"),
    "demography_logistic_age": lambda: bs.Demography(
        life(maturity_age=bs.Triangular(lower=4, mode=4.5, upper=5), maturity_slope=2)
    ),
    "demography_two_lengths": lambda: bs.Demography(
        life(**LENGTHS, maturity_age=None, maturity_length=170, maturity_slope=0.1),
        elasticity_stages=[0, 3],
    ),
    "demography_stages": lambda: bs.Demography(
        life(
            mortality=[bs.Uniform(lower=0.3, upper=0.5), 0.2, bs.Gamma(mean=0.15, cv=0.1)],
            stages=[0, 1, 4],
            M_multiplier=bs.Gamma(mean=1, cv=0.2),
            female_share=bs.Beta(mean=0.5, sd=0.02),
        ),
        priors={"M_multiplier[0]": 1},
    ),
    "demography_declining": lambda: bs.Demography(life(mortality=None, survival=0.55)),
    **{
        f"demography_{spread}_methods": lambda spread=spread: bs.Demography(
            by_length(
                mortality=None,
                mortality_method=["hoenig", "chen_watanabe", "lorenzen"],
                stages=[0, 2],
                survival_distribution=spread,
            )
        )
        for spread in ("triangular", "lognormal")
    },
    **{f"demography_{method}": by_method(method) for method in METHODS},
    "steepness": bundled("north-pacific-steepness"),
    "steepness_no_weight": lambda: bs.Steepness(
        life(), priors={"egg_survival": bs.Beta(mean=0.9, sd=0.03)}
    ),
    "steepness_lifetime_sum": lambda: bs.Steepness(by_length(maturity_slope=0.1)),
    "steepness_declining": lambda: bs.Steepness(life(mortality=0.6)),
    "yield": bundled("north-pacific-yield"),
    "yield_in_weight": lambda: bs.StockRecruit(
        by_length(), spawners="biomass", plus_group=False, recruit_age=2, priors=STEEPNESS
    ),
    "yield_ricker": lambda: bs.StockRecruit(
        by_length(),
        curve="ricker",
        selectivity=[0, 0.5, 1, 0.7],
        yield_in="numbers",
        priors=STEEPNESS | {"f_current": bs.LogNormal(median=0.1, cv=0.2), "R0": 500},
    ),
    "yield_low_fecundity": lambda: bs.StockRecruit(life(), curve="low_fecundity", selectivity=[1]),
    "yield_without_peak": lambda: bs.StockRecruit(life(), selectivity=[1], priors={"steepness": 1}),
    "yield_collapsed": lambda: bs.StockRecruit(life(), spawners="numbers", priors={"beta": 0.1}),
    "curve_alone": lambda: bs.StockRecruit(priors=SLOPE),
    "pairs": lambda: bs.StockRecruit(pairs()),
    "pairs_ricker": lambda: bs.StockRecruit(
        pairs(), curve="ricker", lag=1, bias_correction=True, spawners_per_recruit=5, priors=SLOPE
    ),
    "pairs_autocorrelated": lambda: bs.StockRecruit(
        pairs(),
        autocorrelated=True,
        spawners_per_recruit=5,
        priors={"sigma_r": bs.InverseGammaVariance(shape=4, scale=0.4)},
    ),
    "pairs_low_fecundity": lambda: bs.StockRecruit(
        pairs(), curve="low_fecundity", life_history=life(), autocorrelated=True, lag=1
    ),
    "pairs_life_history": lambda: bs.StockRecruit(
        pairs(), life_history=by_length(), spawners="numbers", selectivity=[0, 1], priors=STEEPNESS
    ),
}


def _short(values):
    return np.vectorize(lambda value: float(f"{value:.10g}"))(values).tolist()


def _record(model):
    """Through the private methods that 37658fe had."""
    from pytensor.compile.mode import Mode

    rng = np.random.default_rng(1)
    values = {item.name: np.array(_short(item.draw(400, rng))) for item in model._parameters}
    groups, points = model._derive(values, rng), []
    public = [item for item in model._parameters if not item.internal]
    derived = groups.posterior | {
        f"log_likelihood:{k}": v for k, v in groups.log_likelihood.items()
    }
    for at in range(POINTS):
        density = sum(
            float(prior.logpdf(value))
            for item in public
            for prior, value in zip(item.priors, np.atleast_1d(values[item.name][at]), strict=True)
        )
        if model.data is not None:
            fixed = {p.name: values[p.name][at] for p in model._curve_parameters if not p.internal}
            built = model.replace(priors=fixed).build()
            density += float(built.observedlogp.eval(mode=Mode(linker="py", optimizer=None)))
        found = {k: (v[1] if isinstance(v, tuple) else v)[at] for k, v in derived.items()}
        points.append(
            {
                "values": {item.name: values[item.name][at].tolist() for item in public},
                "log_density": density,
                "derived": {name: _short(value) for name, value in found.items()},
            }
        )
    dims = {k: list(v[0]) for k, v in groups.posterior.items() if isinstance(v, tuple) and v[0]}
    return {"named": sorted(model.build().named_vars), "dims": dims, "points": points}


if __name__ == "__main__":
    lines = [f'"{name}": {json.dumps(_record(make()))}' for name, make in CASES.items()]
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
