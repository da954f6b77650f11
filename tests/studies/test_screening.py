import arviz as az
import numpy as np
import pytest

import bayes_shark as bs

pytestmark = pytest.mark.slow

QUIET = {"seed": 2, "progress": False}
NAMES = ["r", "K", "msy", "b_bmsy"]


def test_power_scaling_is_arvizs_and_ranks_the_priors(fresh_fit):
    result = fresh_fit.screening()
    table = result.tables()["screening"].set_index(["scaled", "quantity"])["sensitivity"]
    logged = fresh_fit.idata.copy(deep=True)
    logged["log_prior"]["r"] = -0.5 * (np.log(logged["posterior"]["r"] / 0.3) / 0.3) ** 2
    prior = az.psense(logged, var_names=["msy"], group="prior", group_var_names=["r"])
    assert table["r", "msy"] == pytest.approx(prior["msy"].item())
    likelihood = az.psense(fresh_fit.idata, var_names=["msy"], group="likelihood")
    assert table["(likelihood)", "msy"] == pytest.approx(likelihood["msy"].item())
    assert result.ranking["sensitivity"].dropna().is_monotonic_decreasing
    assert "flat" in result.ranking.loc["q", "note"]
    assert len(result.ranking) == 7


def test_a_prior_far_too_low_is_sensitive_and_a_flat_one_is_unseen(small_model):
    priors = {"r": bs.LogNormal(median=0.08, sigma=0.2), "K": bs.LogUniform(lower=100, upper=9000)}
    model = small_model.replace(priors=priors, process_error=False, fixed_se=0.12)
    fit = model.fit(**QUIET)
    ranking = fit.screening().ranking
    assert ranking.loc["r", "sensitivity"] > 0.1
    draws = fit._quantities()[ranking.loc["r", "quantity"]].ravel()
    tilted = np.average(draws, weights=np.exp(-0.005 * (np.log(fit.draws("r") / 0.08) / 0.2) ** 2))
    doubled = (tilted - draws.mean()) / draws.std() / np.log2(1.01)
    assert ranking.loc["r", "shift"] == pytest.approx(doubled, rel=0.05)
    assert "flat" in ranking.loc["K", "note"]
    assert np.isnan(ranking.loc["K", "sensitivity"])


@pytest.mark.parametrize(
    "priors",
    [
        {"r": bs.LogNormal(median=0.36, sigma=0.2)},
        {"r": bs.LogNormal(median=0.3, sigma=0.3, upper=0.3)},
        {"depletion[2020]": bs.LogNormal(median=0.45, sigma=0.3)},
    ],
    ids=str,
)
def test_reweighting_agrees_with_refitting(small_fit, priors, tmp_path):
    quick = small_fit.reweight(priors)
    assert quick.sampling["method"] == "reweighted"
    assert quick.sampling["pareto_k"] < 0.7
    refit = small_fit.model.replace(priors=priors).fit(**QUIET).summary(NAMES)
    apart = (quick.summary(NAMES)["median"] - refit["median"]) / refit["sd"]
    moved = (small_fit.summary(NAMES)["median"] - refit["median"]) / refit["sd"]
    assert apart.abs().max() < 0.15 < 0.3 < moved.abs().max()
    ((key, prior),) = priors.items()
    stored = quick.idata["log_prior"][key].to_numpy().ravel()
    np.testing.assert_allclose(stored, prior.logpdf(quick.draws(key)))
    assert bs.load_fit(quick.save(tmp_path / "f.nc")).model.priors[key] == prior


@pytest.mark.parametrize(
    ("priors", "why"),
    [
        ({"r": bs.LogNormal(median=0.08, sigma=0.1)}, "Pareto k"),
        ({"initial_depletion": 1}, "is fixed"),
    ],
)
def test_it_refits_when_the_weights_cannot_be_trusted(small_fit, priors, why):
    refit = small_fit.reweight(priors, progress=False)
    assert refit.sampling["method"] == "nuts"
    assert why in refit.sampling["refit_because"]
    assert refit.model == small_fit.model.replace(priors=priors)


def test_lifting_a_bound_refits_though_k_cannot_see_it(small_model):
    narrow = small_model.replace(priors={"r": bs.Uniform(lower=0.1, upper=0.25)}).fit(**QUIET)
    wide = narrow.reweight({"r": bs.Uniform(lower=0.1, upper=0.6)}, progress=False)
    assert wide.draws("r").max() > 0.4


def test_what_ifs_are_ranked_and_reported(fresh_fit, tmp_path):
    slight, strong = (bs.LogNormal(median=m, sigma=0.25) for m in (0.3, 0.4))
    table = fresh_fit.screening({"slight": {"r": slight}, "strong": {"r": strong}}).what_if
    assert list(table["what_if"].unique()) == ["(as fitted)", "strong", "slight"]
    page = (
        bs.load_fit(fresh_fit.save(tmp_path / "f.nc"))
        .report(tmp_path / "r.html")
        .read_text(encoding="utf-8")
    )
    assert "<h2>Prior sensitivity" in page
    assert "strong" in page
    with pytest.raises(bs.InputError, match="what_if 'a': unknown prior"):
        fresh_fit.screening({"a": {"rr": slight}})


def test_a_uniform_q_warns_and_shows_both_answers(shared_data, tmp_path):
    folder = shared_data / "stocks" / "north_atlantic_blue_shark"
    stock = bs.read_stock(*(folder / f"{name}.csv" for name in ("catch", "cpue", "se")))
    model = bs.SurplusProduction(stock, conventions="jabba", catch_cv=0, min_se=0.05)
    with pytest.warns(bs.AssessmentWarning, match=r"K\^-8"):
        fit = model.fit(**QUIET)
    page = fit.report(tmp_path / "report.html").read_text(encoding="utf-8")
    assert fit.analyses["screening"].ranking.drop("(likelihood)").index[0] == "q"
    rows = fit.analyses["screening"].what_if.query("quantity == 'b_bmsy'")
    assert list(rows["median"]) == pytest.approx([0.91, 1.50], rel=0.05)
    uniform, logged = rows["median"]
    assert f"B/Bmsy is {uniform:.2f} with the uniform prior on q, and {logged:.2f} with" in page
