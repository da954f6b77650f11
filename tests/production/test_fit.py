import arviz as az
import numpy as np
import pytest
from scipy import stats

import bayes_shark as bs
from bayes_shark.inference.posterior import Posterior, log_density

QUIET = {"seed": 1, "progress": False}


def medians(fit, names):
    return fit.summary(names)["median"].to_numpy()


def test_recovers_the_simulated_stock(small_fit):
    summary = small_fit.summary()
    assert small_fit.converged
    for name, truth in {"K": 1000, "r": 0.3, "msy": 75, "q[long]": 0.005}.items():
        assert summary.loc[name, "lower"] < truth < summary.loc[name, "upper"]
    lower = np.quantile(small_fit.draws("b_bmsy[2020]"), 0.025)
    assert summary.loc["b_bmsy", "lower"] == pytest.approx(lower)


def test_derived_quantities_by_hand(small_fit):
    draws = small_fit.draws
    k, r, biomass = draws("K")[:, None], draws("r")[:, None], draws("biomass")
    catch = small_fit.model.stock.catch.groupby("year")["value"].sum().to_numpy()
    np.testing.assert_allclose(draws("msy"), (r * k / 4)[:, 0])
    np.testing.assert_allclose(draws("b_bmsy"), 2 * biomass / k)
    np.testing.assert_allclose(draws("f_fmsy"), catch / biomass / (r / 2))
    np.testing.assert_allclose(draws("depletion[1991]"), draws("initial_depletion"))
    after = (biomass + r * biomass * (1 - biomass / k) - catch) * np.exp(draws("process_deviation"))
    np.testing.assert_allclose(after[:, :-1], biomass[:, 1:])
    middle = draws("q[long]") * (draws("biomass[2000]") + draws("biomass[2001]")) / 2
    np.testing.assert_allclose(draws("index_fit[long 2000]"), middle)
    sd = np.sqrt(0.1**2 + 0.05**2 + draws("extra_sd[long]") ** 2)
    point = {"observation": "long 2000"}
    value = small_fit.idata["observed_data"]["index"].sel(point).item()
    stored = small_fit.idata["log_likelihood"]["index"].sel(point).to_numpy().ravel()
    np.testing.assert_allclose(stored, stats.lognorm.logpdf(value, sd, scale=middle))


@pytest.mark.slow
@pytest.mark.parametrize("family", [bs.LogUniform, bs.Uniform])
@pytest.mark.filterwarnings("ignore:.*uniform prior on q")
def test_q_about_its_best_fit_matches_q_sampled_as_it_is(small_model, family):
    priors = (family(), family(lower=1e-9, upper=10))
    after, during = (small_model.replace(priors={"q": q}) for q in priors)
    fits = [model.fit(**QUIET) for model in (after, during)]
    # Times biomass, which removes their common uncertainty. "late" has two observations.
    ours, theirs = (np.log(fit.draws("q[late]") * fit.draws("biomass[2020]")) for fit in fits)
    assert ours.mean() == pytest.approx(theirs.mean(), abs=0.02)
    assert ours.std() == pytest.approx(theirs.std(), rel=0.1)


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_arviz_works_on_the_idata(small_fit, small_model):
    rigid = small_model.replace(process_error=False).fit(**QUIET)
    assert az.loo(small_fit.idata).n_data_points == len(small_model.stock.index)
    assert set(az.compare({"a": small_fit.idata, "b": rigid.idata}).index) == {"a", "b"}
    sensitivity = az.psense(small_fit.idata, var_names=["r"], group="prior")
    assert sensitivity["r"].item() > 0.02
    assert np.median(small_fit.idata["prior"]["r"]) == pytest.approx(0.3, rel=0.05)
    assert np.isfinite(small_fit.idata["prior_predictive"]["index"]).all()


@pytest.mark.parametrize("factor", [1e-3, 1e3])
@pytest.mark.parametrize("options", [{}, {"conventions": "jabba"}, {"process_error": False}])
@pytest.mark.filterwarnings("ignore:.*uniform prior on q")
def test_units_do_not_matter(small_stock, factor, options):
    """The densities agree point for point, which is stronger than comparing samples."""

    def built(scale):
        catch = small_stock.catch.assign(value=lambda table: table["value"] * scale)
        stock = bs.read_stock(catch, small_stock.index, first_year=1989)
        return bs.SurplusProduction(stock, **options).build()

    usual, scaled = Posterior(built(1)), Posterior(built(factor))
    noise = np.random.default_rng(1).uniform(-0.1, 0.1, (3, usual.size))
    names, gaps = [item.name for item in usual.model.free_RVs], []
    here, there = (p.drawn(p.centre() + noise).several(names) for p in (usual, scaled))
    for name in names:
        power = {"K": 1, "early_catch": 1, "q": -1}.get(name, 0)
        np.testing.assert_allclose(there[name], here[name] * factor**power, rtol=1e-7)
    for at in range(3):
        ours, theirs = ({name: v[at] for name, v in draws.items()} for draws in (here, there))
        gaps.append(log_density(usual.model, ours) - log_density(scaled.model, theirs))
    assert np.ptp(gaps) < 1e-6


def test_a_fleet_in_numbers_equals_its_weight(small_model, small_fit):
    catch = small_model.stock.catch
    catch.loc[catch["fleet"] == "driftnet", "value"] *= 32
    stock = bs.read_stock(catch, small_model.stock.index, unit="t")
    fit = small_model.replace(data=stock, mean_weight={"driftnet": 1 / 32}).fit(**QUIET)
    np.testing.assert_array_equal(fit.draws("msy"), small_fit.draws("msy"))
    assert fit.table("catch_by_fleet").equals(small_fit.table("catch_by_fleet"))


@pytest.mark.slow
def test_a_status_prior_reweights_the_posterior(small_model, small_fit):
    before = small_fit.draws("depletion[2020]")
    prior = bs.LogNormal(median=float(np.quantile(before, 0.2)), sigma=0.15)
    fit = small_model.replace(priors={"depletion[2020]": prior}).fit(**QUIET)
    expected = np.average(before, weights=np.exp(prior.logpdf(before)))
    assert fit.draws("depletion[2020]").mean() == pytest.approx(expected, rel=0.02)
    assert "depletion[2020]" in set(fit.table("priors")["parameter"])


@pytest.mark.slow
def test_all_the_options_together_give_a_report(small_stock, tmp_path):
    stock = bs.read_stock(small_stock.catch, small_stock.index, first_year=1985)
    priors = {"bmsy_k": bs.Beta(mean=0.45, sd=0.05), "initial_depletion": 1}
    model = bs.SurplusProduction(stock, shape="pella", catch_cv=0.1, priors=priors)
    fit = model.fit(**QUIET)
    np.testing.assert_allclose(fit.draws("bmsy"), fit.draws("bmsy_k") * fit.draws("K"))
    assert fit.summary().loc["initial_depletion", "sd"] == 0
    assert 5 < medians(fit, "early_catch")[0] < 100
    assert "unrecorded" in set(fit.table("catch_by_fleet")["fleet"].str.split().str[0])
    assert "early_catch" in fit.report(tmp_path / "report.html").read_text(encoding="utf-8")


def test_catch_only_is_the_prior_among_survivors(small_stock, tmp_path):
    status = bs.Uniform(lower=0.2, upper=0.6)
    model = bs.SurplusProduction(
        bs.read_stock(small_stock.catch), process_error=False, priors={"depletion[2020]": status}
    )
    with pytest.warns(bs.AssessmentWarning, match="priors decide"):
        fit = model.fit(**QUIET)
    rng, priors = np.random.default_rng(0), model.priors_in_force
    k, r, p = (priors[name].draw(300_000, rng) for name in ("K", "r", "initial_depletion"))
    for catch in small_stock.catch.groupby("year")["value"].sum():
        last, p = p, np.maximum(p + r * p * (1 - p) - catch / k, 0)
    kept = (p > 0) & (last > 0.2) & (last < 0.6)
    expected = [np.median(values[kept]) for values in (k, r, last)]
    np.testing.assert_allclose(medians(fit, ["K", "r", "depletion"]), expected, rtol=0.03)
    assert "priors decide" in fit.report(tmp_path / "report.html").read_text(encoding="utf-8")
    assert fit.check().set_index("check").loc["runs_test", "verdict"] == "not computed"


def test_priors_that_cannot_supply_the_catch_end_clearly(small_model):
    model = small_model.replace(process_error=False, priors={"K": bs.Uniform(lower=1, upper=9)})
    with pytest.raises(bs.SamplingError, match="units"):
        model.fit(**QUIET)


def test_laplace_is_close_and_labelled(small_model, tmp_path):
    model = small_model.replace(process_error=False, fixed_se=0.12)
    with pytest.warns(bs.AssessmentWarning, match="Laplace approximation"):
        quick = model.fit(method="laplace", **QUIET)
    names = ["K", "r", "msy"]
    exact = model.fit(**QUIET).summary(names)
    # The posterior of K is skewed, which puts the approximation about a third of an SD low.
    assert (np.abs(medians(quick, names) - exact["median"]) < 0.5 * exact["sd"]).all()
    assert quick.summary()["r_hat"].isna().all()
    assert "Laplace approximation" in repr(bs.load_fit(quick.save(tmp_path / "fit.nc")))


def test_the_mode_has_every_derived_quantity_and_a_report(small_model, tmp_path):
    model = small_model.replace(process_error=False, fixed_se=0.12)
    with pytest.warns(bs.AssessmentWarning, match="mode alone"):
        fit = model.fit(method="mode", **QUIET)
    with pytest.warns(bs.AssessmentWarning, match="Laplace"):
        about = model.fit(method="laplace", **QUIET)
    assert fit.converged
    assert fit.draws("biomass").shape == (1, 30)
    assert fit.draws("msy") == pytest.approx(fit.draws("r") * fit.draws("K") / 4)
    assert fit.draws("K") == pytest.approx([about.sampling["mode"]["K"]], rel=1e-3)
    assert set(fit.idata["posterior"]) == set(about.idata["posterior"])
    fit.project(5)
    again = bs.load_fit(fit.save(tmp_path / "fit.nc"))
    assert "mode alone" in again.report(tmp_path / "report.html").read_text(encoding="utf-8")
    with pytest.raises(bs.InputError, match='"mode" does not suit'):
        small_model.fit(method="mode")


@pytest.mark.slow
def test_a_default_prior_that_does_not_suit_the_stock_is_flagged(small_stock):
    priors = {"r": 0.01, "q": 1}  # Absolute surveys, which fix the scale.
    model = bs.SurplusProduction(small_stock, process_error=False, priors=priors, fixed_se=0.1)
    with pytest.warns(bs.AssessmentWarning, match="default prior on K does not suit"):
        fit = model.simulate({"K": 30_000}, seed=1).model.fit(**QUIET)
    assert fit.check().set_index("check").loc["prior_conflict[K]", "verdict"] == "warn"
