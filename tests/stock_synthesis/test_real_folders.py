"""Real models, at the estimates of Stock Synthesis, against its own results."""

import numpy as np
import pytest

import bayes_shark as bs
from bayes_shark.inference.drawn import Drawn
from bayes_shark.inference.posterior import Posterior
from bayes_shark.inputs.stock_synthesis.folder import read_folder
from bayes_shark.peers.folders import convert
from bayes_shark.peers.stock_synthesis import PEER
from bayes_shark.peers.stock_synthesis.model import translated

pytestmark = pytest.mark.filterwarnings("ignore:This is the posterior's mode alone")

SLOW = pytest.mark.slow
#: Each folder with estimates, and the terms of the likelihood that it has beyond the usual.
RUNS = {
    "ss3/spiny_dogfish_2011": {"mean_sizes"},
    "ss3_blue_shark_2015": {"equilibrium_catch", "recruitment"},
    "ss3/big_skate_2019": {"discards", "mean_sizes", "ages"},
    "ss3/simple_small": {"ages", "size_at_age", "equilibrium_catch", "recruitment"},
    "ss3/simple_with_discard": {"discards", "mean_sizes", "ages", "size_at_age", "recruitment"},
}
INPUTS = [f"ss3/{name}" for name in ("dogfish_a0", "dogfish_b2", "mako_s1", "mako_s3")]
INPUTS.append("ss3/oceanic_whitetip_2025")


def marked(names, quick=()):
    return [pytest.param(name, marks=() if name in quick else SLOW) for name in names]


@pytest.mark.parametrize("name", marked(RUNS, ["ss3/simple_with_discard"]))
def test_at_their_estimates_the_results_are_theirs(shared_data, name):
    table = PEER.comparison(shared_data / name).set_index("quantity")
    terms = table[table.index.str.startswith("likelihood")]
    results = table.drop(terms.index)
    assert {"R0", "msy", "fmsy", "ssb", "recruits", "f"} <= {
        q.partition("[")[0] for q in results.index
    }
    assert results["difference"].abs().max() < 1e-4
    assert {f"likelihood[{term}]" for term in {"index", "lengths", "priors"} | RUNS[name]} <= {
        *terms.index
    }
    np.testing.assert_allclose(terms["ours"], terms["theirs"], rtol=0, atol=0.01)


@SLOW
def test_the_mako_has_the_f_that_its_control_file_lists(shared_data):
    table = PEER.comparison(shared_data / "ss3/mako_s1")
    assert len(table) == 74
    assert table["difference"].abs().max() < 1e-4


def at_start(model):
    """One draw, of each parameter's starting value."""
    given, values = model.starting_values, {}
    for item in model._parameters:
        if item.free.any() and item.name != "q":
            each = [given.get(k, p.support[0]) for k, p in zip(item.keys, item.priors, strict=True)]
            values[item.name] = np.array([each] if item.dim else each)
    return values


@pytest.mark.parametrize("name", marked(RUNS))
def test_the_model_that_is_estimated_has_the_same_results_there(shared_data, name):
    fixed = bs.load_stock_synthesis(shared_data / name, at_estimates=True)
    fit, folder = fixed.fit(method="mode", progress=False), read_folder(shared_data / name)
    folder.take_estimates()
    model = translated(folder, at_estimates=False, for_mode=True)[0]
    values = at_start(model) | {"q": fit.draws("q")}
    if model.deviations:
        values["deviation_z"] = fit.draws("recruitment_deviation") / fit.draws("sigma_r")
    drawn = Drawn(model.build(), values)
    np.testing.assert_allclose(drawn["ssb"], fit.draws("ssb"), rtol=1e-7)
    for kind, theirs in fit.idata["log_likelihood"].items():
        np.testing.assert_allclose(drawn.log_density(kind), theirs[0], rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize("name", marked([*RUNS, *INPUTS]))
def test_each_folder_converts_to_the_same_model(shared_data, name, tmp_path):
    model = bs.load_stock_synthesis(shared_data / name)
    assert bs.load_spec(convert(shared_data / name, tmp_path)).model() == model


@pytest.mark.parametrize("name", marked(INPUTS))
def test_the_starting_values_of_a_folder_without_a_run_are_possible(shared_data, name):
    built = bs.load_stock_synthesis(shared_data / name).build()
    posterior = Posterior(built, compiled=False)
    drawn = posterior.drawn(posterior.centre()[None])
    assert drawn["catch_not_taken"] == 0
    assert all(np.isfinite(drawn.log_density(item.name)).all() for item in built.basic_RVs)


def test_seasons_and_areas_are_refused_together(shared_data):
    with pytest.raises(bs.InputError, match=r"(?s)2 seasons.*2 areas.*size_frequencies"):
        bs.load_stock_synthesis(shared_data / "ss3/seasons_and_areas")


def test_comments_left_from_another_run_are_not_estimates(shared_data):
    with pytest.raises(bs.InputError, match="has no estimates"):
        bs.load_stock_synthesis(shared_data / "ss3/dogfish_a0", at_estimates=True)
