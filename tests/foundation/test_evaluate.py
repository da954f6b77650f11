"""Graphs evaluated for many draws at once, against PyTensor's own results draw by draw."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.conditional.op import ifelse
from pytensor.scan import until
from scipy import stats

from bayes_shark.inference import evaluate as module
from bayes_shark.inference.drawn import Drawn
from bayes_shark.inference.evaluate import evaluate


def scan(*args, **kwargs):
    return pytensor.scan(*args, **kwargs, return_updates=False)


TWO_LAGS = {"initial": pt.ones(2), "taps": [-2, -1]}
GRAPHS = {
    "elementwise": lambda x, m: pt.softplus(x) + pt.clip(x, 0.5, 1) * pt.log1mexp(-x) / 3,
    "reductions": lambda x, m: pt.cumsum(m, axis=1).max(axis=0) * x.mean() + pt.logsumexp(x),
    "products": lambda x, m: x @ m @ np.arange(9.0).reshape(3, 3) + pt.linalg.solve(m, x),
    "shapes": lambda x, m: pt.concatenate(
        [m.T.ravel(), pt.arange(x.size), pt.full(m.shape[0], x[0])]
    ),
    "repeated places": lambda x, m: pt.zeros(2)[[0, 1, 0]].inc(x),
    "set": lambda x, m: m[1:, 0].set(x[0])[[0, 2], [1, 1]].inc(x[:2])[:, 2].set(7.0),
    "places that vary": lambda x, m: m[x.argmax()][x.argmin()].set(0.0),
    "either": lambda x, m: ifelse(x[0] > x[1], x, m[0]),
    "einsum": lambda x, m: pt.einsum("ij->j", m * x),
    "a failed check": lambda x, m: pm.logp(pm.Normal.dist(0, x - 0.4), m[0]),
    "loop": lambda x, m: scan(lambda row, last, x: last * x + row, m, pt.ones(3), x),
    "two lags": lambda x, m: scan(lambda v, a, b: (a + v * b, a * b), x, [TWO_LAGS, None])[1],
    "early stop": lambda x, m: scan(lambda v: (v / 2, until(v < 0.1)), None, x[0], n_steps=9)[-1],
}


@pytest.mark.parametrize("name", GRAPHS)
def test_equals_pytensor(name, monkeypatch):
    monkeypatch.setattr(module, "_CHUNK_VALUES", 50)
    x, m, rng = pt.dvector(), pt.dmatrix(), np.random.default_rng(1)
    xs, ms, output = rng.gamma(2, 0.5, (23, 3)), rng.normal(size=(23, 3, 3)), GRAPHS[name](x, m)
    mode = pytensor.compile.Mode("py", "fast_compile")
    mode = mode.including("local_check_parameter_to_ninf_switch")
    function = pytensor.function([x, m], output, mode=mode, on_unused_input="ignore")
    with np.errstate(all="ignore"):
        both, one = [*map(function, xs, ms)], [function(row, ms[0]) for row in xs]
    np.testing.assert_allclose(evaluate([output], None, {x: xs, m: ms})[0], both, rtol=1e-10)
    np.testing.assert_allclose(evaluate([output], {m: ms[0]}, {x: xs})[0], one, rtol=1e-10)
    np.testing.assert_allclose(evaluate([output], {x: xs[0], m: ms[0]})[0], one[0], rtol=1e-10)


def test_a_random_variable_is_never_drawn_unasked():
    with pytest.raises(ValueError, match="has been given no value"):
        evaluate([pm.Normal.dist() + 1])


def test_draws_give_the_likelihood_and_the_predictions_of_composite_distributions():
    with pm.Model(coords={"site": ["a", "b"]}) as model:
        mean = pm.Deterministic("mean", 2 * pm.Normal("half", dims="site"), dims="site")
        pm.Truncated("y", pm.StudentT.dist(4, mu=mean), lower=0, observed=[1.0, 2.0], dims="site")
        pm.CustomDist(
            "z", mean, dist=lambda m, size: pm.Normal.dist(m, size=size) * 3, observed=[0, 1]
        )
    half = np.tile([0.0, 0.5], (4000, 1))
    groups = Drawn(model, {"half": half}, np.random.default_rng(1)).groups()
    t = stats.t(4, [0, 1])
    assert groups.log_likelihood["y"][0] == ("site",)
    np.testing.assert_allclose(groups.log_likelihood["y"][1][-1], t.logpdf([1, 2]) - t.logsf(0))
    np.testing.assert_allclose(
        groups.log_likelihood["z"][1][-1], stats.norm.logpdf([0, 1], [0, 3], 3)
    )
    shares = (groups.posterior_predictive["y"][1] > 1).mean(axis=0)
    np.testing.assert_allclose(shares, t.sf(1) / t.sf(0), atol=0.03)
    np.testing.assert_allclose(groups.posterior_predictive["z"][1].std(axis=0), 3, rtol=0.05)
