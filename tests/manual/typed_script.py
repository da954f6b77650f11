"""A user's script, for mypy to check and never to run.

Each ``type: ignore`` marks a mistake that must be caught: mypy reports one that is not needed.
"""

from typing import assert_type

import bayes_shark as bs

stock = bs.read_stock("catch.csv", "cpue.csv", cv=0.2, unit="t")
model = bs.SurplusProduction(
    stock,
    shape="fox",
    q_groups={"japan": ["JPN_EARLY", "JPN_LATE"]},
    priors={"r": bs.LogNormal(median=0.3, cv=0.3), "initial_depletion": 1},
)
assert_type(model.priors["r"], bs.Prior)
assert_type(model.q_groups["japan"], tuple[str, ...])
assert_type(model.replace(shape="pella").through(2010), bs.SurplusProduction)
fit = model.fit(seed=1, draws=500, method="nuts")
assert_type(fit.converged, bool)
fit.project(years=10, catch=[30_000, 60_000]).plot()
fit.retrospective(peels=2)
fit.plot.kobe()

life = bs.LifeHistory(
    longevity=bs.Uniform(lower=25, upper=30), maturity_age=8, mortality=[0.5, 0.3, 0.15]
)
assert_type(bs.Demography(life, elasticity_stages=[0, 1, 5]).fit().to_prior("r"), bs.Prior)
bs.StockRecruit(life, selectivity=[0, 0.5, 1]).fit().equilibrium([0, 0.1])
bs.TagRecovery(bs.read_tags("matrix.csv"), neighbours={"W": ["E"], "E": ["W"]}).fit().movement()
bs.CpueStandardization(bs.read_sets("sets.csv"), effort=["hooks", "soak_time"]).fit().to_index()
bs.AgeStructured(
    stock,
    plus_age=20,
    female={
        "mortality": 0.22,
        "growth": {"linf": 260, "k": 0.15, "t0": -1, "cv_young": 0.15, "cv_old": 0.1},
        "weight": {"a": 5.4e-6, "b": 3.1},
    },
    maturity={"length50": 157, "slope": 0.16},
    litter_size=35,
    deviations=[1990, 2015],
    selectivity={"Longline": {"curve": "double_normal"}, "CPUE": "Longline"},
).fit(method="mode").profile()
bs.Study(model, grid={"shape": ["fox", "schaefer"]}).run(draws=500).ensemble().project(years=5)

bs.SurplusProducton(stock)  # type: ignore[attr-defined]
bs.SurplusProduction(stock, shape="ricker")  # type: ignore[arg-type]
bs.SurplusProduction(life)  # type: ignore[arg-type]
bs.LogNormal(meadian=0.3, cv=0.3)  # type: ignore[call-arg]
bs.LifeHistory(longevity=20, maturity=5)  # type: ignore[call-arg]
model.fit(drawz=500)  # type: ignore[call-arg]
fit.movement()  # type: ignore[attr-defined]
