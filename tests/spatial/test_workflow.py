"""The small example through real fits. They are at the mode or near it, which is quick."""

import numpy as np
import pytest

import bayes_shark as bs

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::bayes_shark.AssessmentWarning")]


@pytest.fixture(scope="module")
def mode():
    return bs.load_spec("two-regions").model().fit(method="mode", seed=1, progress=False)


def test_the_mode_is_near_the_truth_and_fits_its_data(mode, two_regions):
    for name in ("msy", "biomass_current", "f_fmsy_current"):
        assert mode.draws(name)[0] == pytest.approx(two_regions.truth[name], rel=0.25)
    assert np.abs(mode.table("index_fits")["residual"]).max() < 0.35


def test_a_peel_and_a_refit_without_a_fleets_effort_change_little(mode):
    assert abs(mode.retrospective(peels=1, progress=False).rho["ssb"]) < 0.2
    forecasts = mode.hindcast(peels=1, progress=False).predictions
    assert len(forecasts) == 3
    assert forecasts["error"].abs().max() < 0.5
    status = mode.jackknife(progress=False).status
    assert status["converged"].all()
    assert np.allclose(status["msy"], mode.draws("msy"), rtol=0.25)


def test_a_study_changes_an_option_and_a_prior(mode, tmp_path):
    scenarios = {
        "lengths": {"length_samples": {"weight": 0.02}},
        "steep": {"priors": {"steepness": bs.Beta(mean=0.85, sd=0.02, lower=0.2, upper=1)}},
    }
    study = bs.Study(mode.model, scenarios=scenarios)
    medians = study.run(tmp_path, workers=1, method="mode", seed=1, progress=False).medians()
    assert medians.loc["steep", "fmsy"] > 1.3 * medians.loc["base", "fmsy"]
    assert medians.loc["lengths", "msy"] == pytest.approx(medians.loc["base", "msy"], rel=0.2)
