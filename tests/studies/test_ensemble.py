import arviz as az
import numpy as np
import pytest

import bayes_shark as bs

QUIET = {"seed": 2, "progress": False}


@pytest.fixture(scope="module")
def fits(small_model):
    rigid = small_model.replace(process_error=False)
    slow = rigid.replace(shape="fox", priors={"r": bs.LogNormal(median=0.15, sigma=0.05)})
    return {"usual": rigid.fit(**QUIET), "slow": slow.fit(**QUIET)}


def test_probabilities_are_the_weighted_means_of_the_members(fits, tmp_path):
    members = {"usual": fits["usual"], "slow": fits["slow"].save(tmp_path / "slow.nc")}
    ensemble = bs.Ensemble(members, weights={"usual": 3, "slow": 1})
    assert list(ensemble.members["draws"]) == [7500, 2500]

    def mixed(read):
        return 0.75 * read(fits["usual"]) + 0.25 * read(fits["slow"])

    np.testing.assert_allclose(ensemble.status(), mixed(lambda fit: fit.status()), atol=0.01)
    mean = mixed(lambda fit: fit.draws("msy").mean())
    assert ensemble.summary().loc["msy", "mean"] == pytest.approx(mean, rel=0.003)
    assert ensemble.draws("b_bmsy[2000]").shape == (10_000,)
    policies = {"catch": [55, 70], "fmsy_multiples": 0.9, "catch_multiples": 1.2}
    expected = mixed(lambda fit: fit.project(12, **policies).kobe_matrix())
    assert 0.1 < expected.loc["catch 70", 2032] < 0.9
    np.testing.assert_allclose(ensemble.project(12, **policies).kobe_matrix(), expected, atol=0.01)
    assert "Kobe II matrix" in ensemble.report(tmp_path / "ensemble.html").read_text(
        encoding="utf-8"
    )


@pytest.mark.filterwarnings("ignore:Estimated shape parameter", "ignore:The stacking weights")
def test_stacking_weights_are_arvizs(fits):
    theirs = az.compare({name: fit.idata for name, fit in fits.items()}, round_to="none")["weight"]
    ours = bs.Ensemble(fits, weights="stacking").members["weight"]
    np.testing.assert_allclose(ours, theirs[ours.index], atol=0.02)


def test_stacking_finds_an_interior_optimum():
    from bayes_shark.studies.weights import stack

    # Each model predicts its own points alone, so the best weights are the shares of points.
    scores = np.log([[1, 1e-12]] * 30 + [[1e-12, 1]] * 70)
    np.testing.assert_allclose(stack(scores), [0.3, 0.7], atol=1e-5)


def test_unlike_members_are_refused(fits):
    model = fits["usual"].model
    other = model.without_index("late").fit(**QUIET)
    with pytest.raises(bs.InputError, match="fitted to other data"):
        bs.Ensemble(fits | {"other": other}, weights="stacking")
    with pytest.raises(bs.InputError, match="last year 2018"):
        bs.Ensemble(fits | {"peel": model.through(2018).fit(**QUIET)})
    with pytest.raises(bs.InputError, match="'slow' has none"):
        bs.Ensemble(fits, weights={"usual": 1})
    doubled = model.replace(mean_weight={"longline": 2}).fit(**QUIET)
    with pytest.raises(bs.InputError, match="status quo catches differ"):
        bs.Ensemble(fits | {"doubled": doubled}).project(5, catch_multiples=1)


def test_an_unconverged_fit_is_listed_and_left_out(fits):
    with pytest.warns(bs.AssessmentWarning, match="not converged"):
        poor = fits["usual"].model.fit(draws=20, tune=20, **QUIET)
    with pytest.warns(bs.AssessmentWarning, match="1 of 3 runs, with 33% of the weight.*poor"):
        members = bs.Ensemble(fits | {"poor": poor}).members
    assert list(members["weight"]) == [0.5, 0.5, 0]
    assert "not converged" in members.loc["poor", "problem"]
