import os
import subprocess
import sys

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.compile.ops import wrap_py
from pytensor.raise_op import Assert
from scipy import stats

import bayes_shark as bs
from bayes_shark.inference import cache
from bayes_shark.inference.posterior import Posterior, log_density
from tests.conftest import ROOT
from tests.foundation.toy_models import normal_mean as toy
from tests.foundation.toy_models import sample


@pytest.mark.parametrize("settings", [{}, {"max_halvings": 8}, {"method": "laplace"}], ids=str)
def test_conjugate_normal(settings):
    draws = sample(toy([2.0, 3.0, 4.5]), **settings).drawn["mean"]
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
    draws = sample(toy([1.0], *priors, bs.Fixed(7)), thin=2, max_halvings=halvings).drawn["others"]
    assert (draws[:, -1] == 7).all()
    for prior, column in zip(priors, draws.T, strict=False):
        shares = np.mean(column[:, None] < prior.quantile([0.1, 0.5, 0.9]), axis=0)
        np.testing.assert_allclose(shares, [0.1, 0.5, 0.9], atol=0.035)


@pytest.mark.parametrize("halvings", [0, 8])
def test_same_seed_same_draws_on_any_number_of_cores(halvings):
    cases = [(5, 1), (5, 2), (6, 2)]
    runs = [sample(toy([2.0]), seed, cores=cores, max_halvings=halvings) for seed, cores in cases]
    first, again, other = (run.drawn["mean"] for run in runs)
    assert (first == again).all()
    assert (first != other).any()


def test_new_data_and_priors_share_the_machine_code():
    sample(toy([1.0]), draws=10, tune=10)
    other = Posterior(toy([1.0, 2.0, 3.0], bs.Fixed(1), mean=5.0), on_compile=pytest.fail)
    assert other(np.array([2.0]))[0] == pytest.approx(
        stats.norm.logpdf([1, 2, 3], 2).sum() + stats.norm.logpdf(2, 5, 2)
    )


def test_a_new_family_of_prior_compiles_only_itself():
    models = toy([1.0]), toy([1.0], bs.Normal(mean=0, sd=1))
    assert len({Posterior(model)._rest[0].address for model in models}) == 1


def mixed():
    """Transforms that depend on other variables, a composite distribution and a matrix."""
    with pm.Model(coords={"row": ["a", "b"]}) as model:
        top = pm.HalfNormal("top", 2)
        inside = pm.Uniform("inside", 0, top, dims="row")
        shares = pm.Dirichlet("shares", np.ones(3), shape=(2, 3))
        mean = pm.Deterministic("mean", inside @ shares)
        pm.Censored("y", pm.Normal.dist(mean, 1), lower=0, upper=None, observed=[0.0, 0.5, 1.0])
        pm.Potential("penalty", -(top**2))
    return model


@pytest.mark.slow
@pytest.mark.parametrize("jacobian", [True, False])
def test_the_compiled_density_is_pymcs_own(jacobian):
    ours, theirs = (Posterior(mixed(), jacobian=jacobian, compiled=c) for c in (True, False))
    for point in np.random.default_rng(1).normal(size=(3, ours.size)):
        for own, other in zip(ours(point), theirs(point), strict=True):
            np.testing.assert_allclose(own, other, rtol=1e-9)
        drawn = ours.drawn(point[None])
        values = {name: drawn[name][0] for name in ("top", "inside", "shares")}
        np.testing.assert_allclose(ours.centre(values), point)
        assert (log_density(ours.model, values) == pytest.approx(ours(point)[0])) != jacobian


def test_graphs_share_code_only_if_their_equations_and_constants_are_the_same():
    from bayes_shark.inference.structure import structure

    def key(function, name="x"):
        return structure([function(pt.dvector(name), pt.dvector())])

    def looped(step):
        return lambda x, y: pytensor.scan(step, x, y[0], return_updates=False)

    different = [
        *(lambda x, y: x - 2 * y, lambda x, y: x - 3 * y, lambda x, y: x - 2 * x),
        *(lambda x, y: x[:1] + y, lambda x, y: x[1:] + y, lambda x, y: x.sum() + y),
        *(lambda x, y: x[0].set(y[0]), lambda x, y: x[0].inc(y[0])),
        *(looped(lambda a, b: a + b), looped(lambda a, b: a * b)),
    ]
    keys = [*map(key, different)]
    assert len(set(keys) - {None}) == len(different)
    assert keys == [key(function, "renamed") for function in different]
    assert key(lambda x, y: wrap_py([pt.dvector], [pt.dvector])(np.exp)(x)) is None


def test_the_mode_is_one_draw():
    sampled = sample(toy([2.0, 3.0, 4.5]), method="mode")
    assert sampled.drawn["mean"] == pytest.approx([(9.5 + 1 / 4) / (3 + 1 / 4)])
    assert sampled.details["mode_found"]


def test_a_discrete_parameter_is_refused():
    with pm.Model() as model:
        pm.Poisson("count", 3)
    with pytest.raises(bs.InputError, match="count is a discrete parameter"):
        sample(model)


def test_a_short_run_is_retried_and_recorded():
    attempts = sample(toy([2.0]), draws=130, adaptation="diag").details["attempts"]
    assert "ESS" in attempts[0]["outcome"]
    assert attempts[-1]["thin"] > 1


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
        assert cache.cache_folder.__wrapped__("models").is_dir()


def test_each_kind_of_processor_has_its_own_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("BAYES_SHARK_CACHE", str(tmp_path))
    here = cache.cache_folder.__wrapped__("models")
    monkeypatch.setattr("llvmlite.binding.get_host_cpu_name", lambda: "another")
    assert not cache.cache_folder.__wrapped__("models").is_relative_to(here.parent)


@pytest.mark.slow
def test_cache_is_shared_safely_reused_and_mended(tmp_path):
    script = (
        "import sys\n"
        "from tests.foundation.toy_models import Sampler, engine, normal_mean, np\n"
        "settings, rng = Sampler(draws=50, cores=int(sys.argv[1])), np.random.default_rng(1)\n"
        "print(engine.sample(normal_mean([2.0]), settings, rng, show=True).drawn['mean'].sum())"
    )

    def start(cores="2"):
        environment = os.environ | {"BAYES_SHARK_CACHE": str(tmp_path)}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen(
            [sys.executable, "-c", script, cores], env=environment, cwd=ROOT, **pipes
        )

    together = [process.communicate() for process in [start(), start()]]
    total = together[0][0].split()[0]
    assert together[1][0].split()[0] == total
    assert any("Compiling" in said for _, said in together)

    out, said = start().communicate()
    assert out.split() == [total]
    assert "Compiling" not in said

    for path in tmp_path.rglob("*.nbc"):
        path.write_bytes(path.read_bytes()[:100])
    out, said = start(cores="1").communicate()
    assert out.split()[0] == total
    assert "Compiling" in said


@pytest.mark.parametrize("observed", [2.0, -1.0])
def test_the_mode_of_a_model_with_nothing_free_compiles_nothing(monkeypatch, observed):
    monkeypatch.setattr("bayes_shark.inference.posterior.Routine", None)
    with pm.Model() as model:
        pm.Exponential("y", 3.0, observed=observed)
    if observed < 0:
        with pytest.raises(bs.SamplingError, match="Every parameter is fixed"):
            sample(model, method="mode")
    else:
        assert sample(model, method="mode").details["log_density"] == pytest.approx(np.log(3) - 6)


@pytest.mark.parametrize("most_optimised", [0, 300])
def test_code_is_cached_and_its_errors_make_a_point_impossible(monkeypatch, capfd, most_optimised):
    monkeypatch.setattr("bayes_shark.inference.entry.MOST_OPTIMISED", most_optimised)
    with pm.Model() as model:
        x = pm.Flat("x")
        # The constant differs, so that the two cases do not share their code.
        pm.Potential("checked", Assert("x is negative")(most_optimised - x**3, x > 0))
    posterior = Posterior(model)
    assert posterior(np.array([-2.0]))[0] == -np.inf
    density, gradient = posterior(np.array([2.0]))
    assert (density, gradient[0]) == pytest.approx((most_optimised - 8, -12))
    assert capfd.readouterr().err == ""
    monkeypatch.setattr("bayes_shark.inference.compile._LOADED", {})
    assert Posterior(model, on_compile=pytest.fail)(np.array([2.0]))[0] == density


def test_a_check_on_the_data_is_made_before_sampling():
    def model(weight):
        with pm.Model() as made:
            given = pm.Data("weight", weight)
            pm.Potential("normal", -Assert("weight <= 0")(given, given > 0) * pm.Flat("x") ** 2)
        return made

    assert Posterior(model(3.0))(np.ones(1))[0] == -3
    with pytest.raises(bs.InputError, match="weight <= 0"):
        Posterior(model(-3.0))(np.ones(1))
