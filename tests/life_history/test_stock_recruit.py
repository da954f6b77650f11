import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats

import bayes_shark as bs
from bayes_shark.inference.laplace import find_mode
from bayes_shark.inference.posterior import Posterior, log_density

FAST = {"seed": 1, "progress": False}
CURVES = {
    "beverton_holt": lambda s, a, b: a * b * s / (a + b * s),
    "ricker": lambda s, a, b: b * s * np.exp(-b * s / (np.e * a)),
}


@pytest.fixture(scope="module")
def series():
    """Simulated spawners and recruits, with a gap."""
    rng, years = np.random.default_rng(1), np.delete(np.arange(1960, 2020), [7, 8, 30])
    spawners = rng.uniform(20, 1000, len(years))
    recruits = CURVES["beverton_holt"](spawners, 200, 1.5) * rng.lognormal(0, 0.3, len(years))
    return bs.read_recruitment(pd.DataFrame({"Year": years, "SSB": spawners, "Rec": recruits}))


def test_the_lag_pairs_years_and_not_rows():
    rows = {"year": [1, 2, 4, 3, 1, 3], "survey": list("aaaabb")}
    rows |= {"ssb": [10, 20, 40, None, 1, 3], "rec": [None, 200, 400, 300, 100, 7]}
    data = bs.read_recruitment(pd.DataFrame(rows), series="survey")
    pairs = data.pairs(2)[["series", "year", "spawners", "recruits"]]
    assert pairs.to_numpy().tolist() == [["a", 1, 10, 300], ["a", 2, 20, 400], ["b", 1, 1, 7]]


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        ("spawners,recruits\n1,2\n3,0\n", {}, "line 3, column 'recruits'.*not above zero"),
        ("adults,recruits\n1,2\n", {}, "unknown column 'spawners'"),
        ("ssb,rec\n1,NA\n2,NA\n", {}, "is empty"),
        ("ssb,rec\n1,2\n", {"spawners": "rec"}, "both spawners and recruits"),
        ("ssb,rec\n1,2\n", {"series": 3}, "name of a column"),
    ],
)
def test_bad_tables_are_explained(tmp_path, text, arguments, message):
    (tmp_path / "pairs.csv").write_text(text)
    with pytest.raises(bs.InputError, match=message):
        bs.read_recruitment(tmp_path / "pairs.csv", **arguments)


def test_bad_models_are_explained(series, simple):
    twice = bs.read_recruitment(pd.concat([series.table, series.table]))
    timeless = bs.read_recruitment(series.table.drop(columns="year"))
    for data, options, message in [
        (twice, {"lag": 1}, "1960 is in the table twice"),
        (timeless, {"autocorrelated": True}, "no year column"),
        (series, {"lag": 59}, "hold 1 pairs"),
        (series, {"priors": {"steepness": 0.5}}, "needs unfished spawners per recruit"),
        (series, {"priors": {"alpha": 1, "steepness": 0.5}}, "not on a mixture"),
        (series, {"priors": {"rho": 0.5}}, "autocorrelated is false"),
        (series, {"life_history": simple}, "what spawners are counted in"),
        (series, {"selectivity": [1]}, "selectivity needs a life history"),
        (series, {"curve": "low_fecundity", "spawners_per_recruit": 0.5}, "more than 1"),
        (None, {}, "nothing to set the curve by"),
        (simple, {"lag": 1}, "applies to data"),
        (simple, {"selectivity": [0]}, "zero at every age"),
        (simple, {"recruit_age": 9}, "recruit_age of 6 or less"),
        (simple, {"spawners": "biomass"}, "weight_a and weight_b"),
        (simple, {"priors": {"steepness": 0.2}}, "no equilibrium"),
        (simple, {"priors": {"steepness": bs.Beta(mean=0.6, sd=0.1)}}, "lower=0.2"),
    ]:
        with pytest.raises(bs.InputError, match=message):
            bs.StockRecruit(data, **options)


def test_the_default_steepness_prior_is_kleibers(series):
    prior = bs.StockRecruit(series, spawners_per_recruit=5).priors_in_force["steepness"]
    assert (*prior.parameters, *prior.support) == approx((1.894, 1.094, 0.2, 1), abs=0.001)


def low_fecundity(s):
    return s * np.exp(-np.log(5) + np.log(5) * 0.6 * (1 - (s / 900) ** 1.5))


@pytest.mark.parametrize(
    ("curve", "priors", "expected"),
    [
        ("beverton_holt", {"alpha": 200, "beta": 1.5}, lambda s: 300 * s / (200 + 1.5 * s)),
        ("beverton_holt", {"R0": 180, "steepness": 0.6}, lambda s: 432 * s / (360 + 2 * s)),
        ("beverton_holt", {"R0": 180, "steepness": 1}, lambda s: 180 + 0 * s),
        ("ricker", {"alpha": 200, "beta": 1.5}, lambda s: CURVES["ricker"](s, 200, 1.5)),
        ("ricker", {"R0": 180, "steepness": 1.2}, lambda s: s / 5 * 6 ** (1.25 * (1 - s / 900))),
        ("low_fecundity", {"R0": 180, "s_frac": 0.6, "beta": 1.5}, low_fecundity),
    ],
)
def test_the_likelihood_is_a_multivariate_normal(series, curve, priors, expected):
    model = bs.StockRecruit(
        series, curve=curve, spawners_per_recruit=5, lag=1, autocorrelated=True,
        bias_correction=True, priors=priors | {"sigma_r": 0.4, "rho": -0.6},
    )  # fmt: skip
    pairs = series.pairs(1)
    years, logged = pairs["year"].to_numpy(), np.log(pairs["recruits"].to_numpy())
    covariance = 0.4**2 * (-0.6) ** np.abs(years[:, None] - years)
    mean = np.log(expected(pairs["spawners"].to_numpy())) - 0.4**2 / 2
    density = stats.multivariate_normal(mean, covariance).logpdf(logged)
    assert log_density(model.build(), {}) == approx(density - logged.sum())


def test_a_fit_recovers_simulated_values_and_survives_saving(series, simple, tmp_path):
    life = simple.replace(mortality=bs.LogNormal(median=0.15, cv=0.1))
    options = {"life_history": life, "spawners": "numbers", "selectivity": [0, 1]}
    model = bs.StockRecruit(series, form="alpha_beta", lag=2, autocorrelated=True, **options)
    simulated = model.simulate({"alpha": 200, "beta": 1.2, "sigma_r": 0.2, "rho": 0.6}, seed=1)
    fit = simulated.model.fit(**FAST, draws=500)
    summary = fit.summary(interval=0.99)
    for name, value in simulated.truth.items():
        assert summary.loc[name, "lower"] < value < summary.loc[name, "upper"], name
    assert summary.loc["beta", "sd"] < 0.3
    assert fit.draws("mortality").std() == approx(0.015, rel=0.1)
    replacement = fit.draws("beta") * fit.draws("spawners_per_recruit")
    assert fit.draws("steepness") == approx(replacement / (4 + replacement))
    errors = np.log(fit.idata["posterior_predictive"]["recruits"].to_numpy().reshape(2000, -1))
    errors -= np.log(fit.draws("median_recruits"))
    assert np.corrcoef(errors[:, 0], errors[:, 1])[0, 1] == approx(fit.draws("rho").mean(), abs=0.1)
    loaded = bs.load_fit(fit.save(tmp_path / "fit.nc"))
    assert loaded.model == fit.model
    for name, table in fit.tables().items():
        pd.testing.assert_frame_equal(loaded.table(name), table, check_dtype=False)
    assert len(loaded.plot.residuals().collections[0].get_offsets()) == len(series.pairs(2))


def test_the_mode_has_every_quantity_and_a_report(series, simple, tmp_path):
    life = simple.replace(mortality=bs.LogNormal(median=0.15, cv=0.1))
    model = bs.StockRecruit(series, life_history=life, spawners="numbers", selectivity=[0, 1])
    with pytest.warns(bs.AssessmentWarning):
        fit = model.fit(**FAST, method="mode")
    fixed = {name: fit.draws(name)[0] for name in ("alpha", "beta", "mortality")}
    same = model.replace(data=None, priors=fixed).fit(**FAST, draws=100)
    assert fit.draws("mortality") == approx([0.15], rel=1e-3)
    assert fit.draws("msy") == approx(same.draws("msy")[:1])
    assert "Equilibrium yield" in fit.report(tmp_path / "report.html").read_text("utf-8")


def read_shared(folder, name):
    return bs.read_recruitment(folder / "stock_recruit" / f"{name}.csv")


@pytest.mark.parametrize("curve", ["beverton_holt", pytest.param("ricker", marks=pytest.mark.slow)])
@pytest.mark.parametrize(("name", "count"), [("BSkateGB", 31), ("HalibutPAC", 47)])
def test_the_mode_is_scipys_optimum(shared_data, name, count, curve):
    data = read_shared(shared_data, name)
    spawners, recruits = data.pairs()[["spawners", "recruits"]].to_numpy().T
    best = optimize.least_squares(
        lambda x: np.log(recruits / CURVES[curve](spawners, *np.exp(x))),
        np.log([recruits.mean(), 2 * np.mean(recruits / spawners)]),
        xtol=1e-14,
        ftol=1e-14,
    )
    # Under flat priors the mode is that of the likelihood.
    reach = {"alpha": recruits.max(), "beta": (recruits / spawners).max(), "sigma_r": 1}
    flat = {key: bs.Uniform(lower=0, upper=20 * value) for key, value in reach.items()}
    model = bs.StockRecruit(data, curve=curve, priors=flat)
    posterior = Posterior(model.build(), jacobian=False)
    drawn = posterior.drawn(find_mode(posterior, np.random.default_rng(1)).point[None])
    mode = [drawn[name][0] for name in reach]
    assert len(spawners) == count
    assert mode == approx([*np.exp(best.x), np.sqrt(2 * best.cost / count)], rel=1e-4)


@pytest.mark.parametrize("name", ["BSkateGB", "HalibutPAC"])
def test_the_posterior_equals_a_grid(shared_data, name):
    data = read_shared(shared_data, name)
    fit = bs.StockRecruit(data).fit(**FAST)
    spawners, recruits = data.pairs()[["spawners", "recruits"]].to_numpy().T
    priors = fit.model.priors_in_force
    axes = [np.geomspace(*priors[key].quantile([1e-4, 0.9999]), 400) for key in ("alpha", "beta")]
    alpha, beta = np.meshgrid(*axes, indexing="ij")
    fitted = CURVES["beverton_holt"](spawners, alpha[..., None], beta[..., None])
    squares = (np.log(recruits / fitted) ** 2).sum(axis=-1)
    weight = sum(
        sd ** -len(spawners) * np.exp(-squares / (2 * sd**2) - sd**2 / 2)
        for sd in np.linspace(0.2, 2.2, 101)
    )
    weight *= alpha * beta * np.exp(priors["alpha"].logpdf(alpha) + priors["beta"].logpdf(beta))
    for key, grid in (("alpha", alpha), ("beta", beta)):
        logged = np.log(fit.draws(key))
        expected = np.average(np.log(grid), weights=weight)
        assert logged.mean() == approx(expected, abs=0.1 * logged.std())
    if name == "HalibutPAC":
        assert fit.check().set_index("check").loc["residual_autocorrelation", "verdict"] == "fail"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("curve", "truth"),
    [
        ("beverton_holt", {"R0": 180, "steepness": 0.55}),
        ("ricker", {"R0": 180, "steepness": 0.55}),
        ("low_fecundity", {"R0": 180, "s_frac": 0.6, "beta": 1.5}),
    ],
)
def test_curves_with_r0_recover_simulated_values(series, simple, curve, truth):
    life = simple.replace(longevity=bs.Uniform(lower=18, upper=22))
    model = bs.StockRecruit(series, curve=curve, life_history=life, spawners="pups")
    fit = model.simulate(truth | {"sigma_r": 0.1}, seed=1).model.fit(**FAST)
    summary = fit.summary(interval=0.99)
    assert fit.converged
    for name, value in truth.items():
        assert summary.loc[name, "lower"] < value < summary.loc[name, "upper"], name
        assert summary.loc[name, "sd"] < 0.3 * value


def kleiber_yield(f, alpha, beta):
    """Equations 3 to 6, for the bundled spec."""
    total = f + 0.22
    numbers = np.exp(-total * np.arange(15))
    numbers[-1] /= 1 - np.exp(-total)
    parents = numbers[6:].sum()
    recruits = max((alpha * beta * parents - alpha) / (beta * parents), 0)
    return recruits * numbers.sum() * f / total * (1 - np.exp(-total))


def test_msy_equals_the_papers_equations(kleiber):
    names = ("alpha", "beta", "msy", "fmsy", "fmsy_multiplier", "current_yield")
    for alpha, beta, msy, fmsy, multiplier, current in np.array([*map(kleiber.draws, names)]).T[:5]:
        best = optimize.minimize_scalar(
            lambda f, *curve: -kleiber_yield(f, *curve), bounds=(0, 0.3), args=(alpha, beta)
        )
        assert (msy, fmsy, multiplier) == approx((-best.fun, best.x, best.x / 0.19), rel=1e-4)
        assert current == approx(kleiber_yield(0.19, alpha, beta))
    assert len(kleiber.draws("msy")) == 4000
    assert kleiber.draws("bmsy_k") == approx(kleiber.draws("bmsy") / kleiber.draws("b0"))
    assert kleiber.draws("ssb0") == approx(
        kleiber.draws("R0") * kleiber.draws("spawners_per_recruit")
    )


def test_the_range_of_recruitment_potential(kleiber):
    assert kleiber.table("recruitment_potential")["beta"].tolist() == approx([3.81, 22.2], rel=2e-3)


def test_nothing_is_left_past_collapse(kleiber):
    table = kleiber.equilibrium([0, 10]).set_index(["quantity", "f_multiplier"])
    for name in ("yield", "spawners", "recruits"):
        assert table.loc[(name, 10)].tolist() == [0, 0, 0, 0]
    assert table.loc[("yield_per_recruit", 10), "median"] == approx(1.9 / 2.12)
    assert table.loc[("recruits", 0), "mean"] == approx(kleiber.draws("R0").mean())


def test_a_steepness_of_one(simple, tmp_path):
    model = bs.StockRecruit(simple, selectivity=[1], priors={"steepness": 1, "R0": 500})
    with pytest.warns(bs.AssessmentWarning, match="Fmsy is infinite"):
        fit = model.replace(life_history=simple.replace(litter_size=40)).fit(draws=100)
    # In numbers, the most is had by catching every recruit at once.
    assert fit.summary().loc[["msy", "fmsy"], "median"].tolist() == [approx(500), np.inf]
    assert fit.table("curve")["median"][:3].tolist() == approx([0, 500, 500])
    assert "Fmsy is infinite" in fit.report(tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_steepness_of_one_gives_fmax(pacific):
    life = pacific.model.life_history.replace(M_multiplier=None)
    fit = bs.StockRecruit(life, selectivity=[1], priors={"steepness": 1}).fit(draws=100)
    table = fit.equilibrium(np.linspace(0.01, 1, 199)).query("quantity == 'yield_per_recruit'")
    best = table.loc[table["median"].idxmax()]
    assert fit.draws("fmsy")[0] == approx(best["f_multiplier"], abs=0.005)
    assert fit.draws("msy")[0] == approx(best["median"], rel=1e-3)


def test_a_stock_that_cannot_replace_itself(kleiber):
    model = kleiber.model.replace(priors={"beta": bs.Uniform(lower=0.5, upper=2)})
    with pytest.warns(bs.AssessmentWarning, match="cannot replace itself"):
        fit = model.fit(seed=1, draws=250)
    doomed = fit.draws("beta") * fit.draws("spawners_per_recruit") <= 1
    assert not np.any([fit.draws(name)[doomed] for name in ("msy", "fmsy", "R0", "bmsy")])
    assert fit.prior_match("bmsy_k").left_out == approx(doomed.mean())


def test_with_no_data_steepness_holds_in_every_life_history(atlantic, evaluate):
    life = atlantic.model.life_history.replace(survival=0.8, stages=None)
    model = bs.StockRecruit(life, priors={"steepness": 0.3, "R0": 100})
    fit = model.replace(selectivity=[0, 1]).fit(seed=1, draws=100)
    assert fit.draws("ssb0") == approx(100 * fit.draws("spawners_per_recruit"))
    found = evaluate(model.build(), ["beta", "spawners_per_recruit"])
    assert found["beta"] * found["spawners_per_recruit"] == approx(4 * 0.3 / 0.7)


def test_a_default_curve_with_no_data_is_a_warning():
    with pytest.warns(bs.AssessmentWarning, match="rest on the default prior on steepness"):
        bs.StockRecruit(spawners_per_recruit=10).fit(draws=100)
