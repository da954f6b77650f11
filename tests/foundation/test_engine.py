import os
import subprocess
import sys

import numpy as np
import pytest

import bayes_shark as bs
from bayes_shark.inference import cache, engine
from bayes_shark.inference.compile import compiled_likelihood
from bayes_shark.inference.program import Program
from bayes_shark.inference.settings import Sampler
from bayes_shark.models.parameters import Parameter

REAL = (-np.inf, np.inf)


def toy(observed, *others):
    parameters = [
        Parameter("mean", bs.Normal(mean=1, sd=2), domain=REAL),
        Parameter("others", others, dim="other", labels=range(len(others)), domain=REAL),
    ]
    return Program("tests.foundation.toy_graphs:normal_mean", parameters, {"observed": observed})


def sample(program, seed=1, **settings):
    rng = np.random.default_rng(seed)
    return engine.sample(
        program, Sampler(**settings), rng, judge=lambda s: s.diagnostics, show=False
    )


@pytest.mark.parametrize("settings", [{}, {"max_halvings": 8}, {"method": "laplace"}], ids=str)
def test_conjugate_normal(settings):
    draws = sample(toy([2.0, 3.0, 4.5]), **settings).values["mean"]
    precision = 3 + 1 / 4
    assert draws.mean() == pytest.approx((9.5 + 1 / 4) / precision, abs=0.04)
    assert draws.std() == pytest.approx(precision**-0.5, rel=0.05)


@pytest.mark.parametrize("halvings", [0, 8])
def test_without_data_the_priors_come_back(halvings):
    priors = [
        bs.LogUniform(lower=2, upper=500),
        bs.Beta(alpha=2, beta=5, lower=0.2, upper=1),
        bs.InverseGammaVariance(shape=4, scale=0.01),
        bs.Normal(mean=1, sd=2, upper=2),
        bs.HalfNormal(sigma=30),
    ]
    draws = sample(toy([1.0], *priors, bs.Fixed(7)), thin=2, max_halvings=halvings).values["others"]
    assert (draws[:, -1] == 7).all()
    for prior, column in zip(priors, draws.T, strict=False):
        shares = np.mean(column[:, None] < prior.quantile([0.1, 0.5, 0.9]), axis=0)
        np.testing.assert_allclose(shares, [0.1, 0.5, 0.9], atol=0.035)


@pytest.mark.parametrize("halvings", [0, 8])
def test_same_seed_same_draws_on_any_number_of_cores(halvings):
    cases = [(5, 1), (5, 2), (6, 2)]
    runs = [sample(toy([2.0]), seed, cores=cores, max_halvings=halvings) for seed, cores in cases]
    first, again, other = (run.values["mean"] for run in runs)
    assert (first == again).all()
    assert (first != other).any()


def test_new_data_and_priors_share_the_machine_code():
    one, other = toy([1.0]), toy([1.0, 2.0, 3.0], bs.Gamma(mean=1, cv=1), bs.Fixed(1))
    assert compiled_likelihood(one) is compiled_likelihood(other)


def test_a_short_run_is_retried_and_recorded():
    attempts = sample(toy([2.0]), draws=130, adaptation="diag").details["attempts"]
    assert "ESS" in attempts[0]["outcome"]
    assert attempts[-1]["thin"] > 1


def test_density_op_has_the_right_gradient():
    import pytensor.gradient

    from tests.foundation.toy_graphs import power_sum_op

    point = [np.array([0.5, 1.5, 2.0]), np.array(0.7)]
    assert power_sum_op(*point, 2).eval(mode="FAST_COMPILE") == pytest.approx(0.7 * 6.5)
    rng = np.random.default_rng(1)
    pytensor.gradient.verify_grad(
        lambda *x: power_sum_op(*x, 3), point, rng=rng, mode="FAST_COMPILE"
    )


def test_fingerprint_follows_imports(tmp_path, monkeypatch):
    package = tmp_path / "sample_package"
    package.mkdir()
    (package / "__init__.py").touch()
    (package / "graph.py").write_text("from sample_package import callee\n")
    monkeypatch.syspath_prepend(tmp_path)

    def fingerprint(source):
        (package / "callee.py").write_text(source)
        cache.fingerprint.cache_clear()
        cache._read.cache_clear()
        return cache.fingerprint("sample_package.graph")

    assert fingerprint("A = 1") == fingerprint("A = 1") != fingerprint("A = 2")


def test_an_unusable_cache_folder_falls_back_with_a_warning(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("BAYES_SHARK_CACHE", str(tmp_path / "file" / "cache"))
    with pytest.warns(bs.AssessmentWarning, match="BAYES_SHARK_CACHE"):
        assert cache.cache_root.__wrapped__().is_dir()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spec", "unwanted"), [("north-pacific-2009", "numba"), ("north-atlantic-tags", "pymc")]
)
def test_cache_is_shared_safely_reused_and_mended(tmp_path, spec, unwanted):
    script = (
        "import sys, bayes_shark as bs\n"
        f"fit = bs.load_spec('{spec}').model().fit(seed=1, draws=50, cores=int(sys.argv[1]))\n"
        f"print(fit.summary()['mean'].sum(), '{unwanted}' in sys.modules)"
    )

    def start(cores="2"):
        environment = os.environ | {"BAYES_SHARK_CACHE": str(tmp_path)}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen([sys.executable, "-c", script, cores], env=environment, **pipes)

    together = [process.communicate() for process in [start(), start()]]
    total = together[0][0].split()[0]
    assert together[1][0].split()[0] == total
    assert sum("Compiling" in said for _, said in together) == 1

    out, said = start().communicate()
    assert out.split() == [total, "False"]
    assert "Compiling" not in said

    for path in [*tmp_path.rglob("*.nbc"), *tmp_path.rglob("*.o")]:
        path.write_bytes(path.read_bytes()[:100])
    out, said = start(cores="1").communicate()
    assert out.split()[0] == total
    assert "Compiling" in said
