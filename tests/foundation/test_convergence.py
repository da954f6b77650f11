import arviz_stats
import numpy as np
import pytest
from scipy.signal import lfilter

from bayes_shark.inference.convergence import diagnose, shortfalls


def chains(rho, shape=(4, 601), seed=0):
    return lfilter([1], [1, -rho], np.random.default_rng(seed).standard_normal(shape), axis=1)


@pytest.mark.parametrize(
    "draws",
    [
        chains(0),
        chains(0.9),
        chains(-0.5),
        np.exp(3 * chains(0.5)),
        np.round(chains(0.6)),
        chains(0.3) + np.array([[0], [0], [0], [1.0]]),
        chains(0.3) * np.array([[1], [1], [1], [3.0]]),
    ],
)
def test_agrees_with_arviz(draws):
    ours = diagnose(["x"], draws[None]).iloc[0]
    axes = {"chain_axis": 0, "draw_axis": 1}
    assert ours["r_hat"] == pytest.approx(arviz_stats.rhat(draws, **axes), rel=1e-6)
    assert ours["ess_bulk"] == pytest.approx(arviz_stats.ess(draws, **axes), rel=0.01)
    tail = arviz_stats.ess(draws, method="tail", prob=(0.05, 0.95), **axes)
    assert ours["ess_tail"] == pytest.approx(tail, rel=0.01)


def test_names_what_falls_short():
    table = diagnose(["good", "slow", "fixed"], np.array([chains(0), chains(0.98), chains(0) * 0]))
    assert table.loc["fixed"].isna().all()
    found = shortfalls(table, 2)
    assert found[0] == "2 divergences"
    assert [text.split()[-1] for text in found[1:]] == ["slow", "slow"]
    assert shortfalls(table.drop("slow"), 0) == []
