"""The manual's delay-difference model, which is defined outside the package."""

import numpy as np
import pytest

import bayes_shark as bs
from bayes_shark.inference.drawn import Drawn
from tests.manual.test_examples_in_docs import ROOT, blocks

VALUES = {"B0": 1000.0, "steepness": 0.6, "M": 0.2, "sigma_r": 0.3}


@pytest.fixture(scope="module")
def page():
    namespace = {"__name__": "__main__"}
    exec(blocks(ROOT / "docs" / "adding-a-model.md", "python")[0], namespace)
    return namespace


def test_it_equals_an_age_structured_stock_and_settles_at_its_msy(page, small_stock):
    model = page["DelayDifference"](small_stock)
    values = {name: np.array([value]) for name, value in VALUES.items()}
    drawn = Drawn(model.build(), values | {"z": np.zeros((1, 30))})
    ages = np.arange(400)
    weights = 16 / 0.13 + (30 - 16 / 0.13) * 0.87**ages
    numbers = 1000 * np.exp(-0.2 * ages) / (np.exp(-0.2 * ages) @ weights)
    r0, biomass = numbers[0], [1000.0] * 5
    for year in range(330):
        fmsy = drawn["fmsy"][0]
        harvest = small_stock.catch_matrix()[year].sum() / biomass[-1] if year < 30 else fmsy
        recruits = 2.4 * r0 * biomass[-5] / (400 + 2 * biomass[-5])
        numbers = np.append(recruits, numbers[:-1] * np.exp(-0.2) * (1 - harvest))
        biomass.append(numbers @ weights)
    np.testing.assert_allclose(drawn["biomass"][0], biomass[4:34])
    assert fmsy * biomass[-1] == pytest.approx(drawn["msy"][0], rel=1e-4)


@pytest.mark.slow
def test_it_gets_checks_peels_projections_saving_and_the_report(page, small_stock, tmp_path):
    fit = page["DelayDifference"](small_stock).fit(seed=1, progress=False)
    assert fit.converged
    assert {"B0", "steepness", "msy", "b_bmsy", "q[long]"} <= set(fit.summary().index)
    fit.retrospective(2, progress=False)
    assert len(fit.hindcast(2, progress=False).predictions) == 3
    matrix = fit.project(10, catch=[20, 200]).kobe_matrix()
    assert matrix.iloc[1, -1] > 0.5 > matrix.iloc[2, -1]
    checks = fit.check().set_index("check")["verdict"]
    assert (checks[checks.index.str.startswith("mohns_rho")] == "pass").all()
    again = bs.load_fit(fit.save(tmp_path / "fit.nc"))
    assert again.model == fit.model
    text = again.report(tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(f"<h2>{part}" in text for part in ("Stock status", "Retrospective", "Projection"))
