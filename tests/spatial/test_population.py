"""The population against plain loops, and the graph against the population."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from bayes_shark.models.spatial import splines
from bayes_shark.models.spatial.derived import quantities
from tests.spatial.cases import full, in_graph, somewhere
from tests.spatial.loops import Loops, clamped

# The mean weights come from five points, which a steep maturity at length leaves a little off.
CLOSE = 2e-3


@pytest.fixture(scope="module", params=[1, 2], ids=["yearly ages", "half-yearly ages"])
def pair(request):
    model = full(recruitments=request.param)
    values = somewhere(model, draws=2)
    loops = Loops(model, values)
    return model._setup, model._setup.population(values), loops, loops.run(model.data.fleets)


def test_numbers_and_catches(pair):
    setup, stock, loops, run = pair
    assert_allclose(stock.numbers[0], run["numbers"], rtol=CLOSE)
    assert_allclose(stock.recruitment_residuals[0], run["residuals"], atol=CLOSE)
    catch = [loops.catch(run, row) for row in setup.fishing.records.itertuples()]
    assert_allclose(stock.catch[0], catch, rtol=CLOSE)


def test_size_samples(pair):
    setup, stock, loops, run = pair
    for kind, samples in setup.sizes.items():
        edges = samples.sizes.bins if kind == "length" else (samples.sizes.bins / 5e-6) ** (1 / 3.1)
        shares = [loops.shares(run, row, edges) for row in samples.samples.itertuples()]
        assert_allclose(stock.shares(kind)[0], shares, atol=2e-4)


def test_tags(pair):
    setup, stock, loops, _ = pair
    cells, expected = setup.tags.cells, loops.recaptures()
    keys = zip(cells["group"], setup.model.data.period_of(cells), cells["fleet_set"], strict=True)
    found = {key: n for key, n in zip(keys, stock.tags.expected[0], strict=True) if n > 1e-10}
    assert found == pytest.approx(expected, rel=1e-5)
    assert cells["recaptured"].sum() == 3 + 6 + 1 + 2 + 1 + 1
    assert cells.query("group == 'pooled'")["recaptured"].sum() == 2


def test_no_fishing_impact_and_msy(pair):
    setup, stock, loops, run = pair
    found = {name: item[0] for name, (_, item) in quantities(stock).items()}
    unfished, no_lines = loops.run([], run), loops.run(["net", "sport"], run)
    assert_allclose(stock.numbers_unfished[0], unfished["numbers"], rtol=CLOSE)
    ssb, ssb0, partly = (
        np.reshape(r["ssb"][1:], (6, -1)).mean(axis=1) for r in (run, unfished, no_lines)
    )
    assert_allclose(found["ssb"], ssb, rtol=CLOSE)
    assert_allclose(found["fishery_impact"], 1 - ssb / ssb0, rtol=CLOSE)
    assert_allclose(found["impact_by_group"][:, 0], (partly - ssb) / ssb0, rtol=CLOSE)
    biomass = (np.array(run["numbers"]) @ loops.weight).reshape(6, -1, 3).mean(axis=1)
    assert_allclose(found["biomass_by_region"], biomass, rtol=CLOSE)
    assert_allclose([found["msy"], 1 / found["f_fmsy_current"]], loops.msy(run), rtol=CLOSE)
    assert found["equilibrium_yield"].argmax() == 10
    assert_allclose(stock.rerun(np.ones(5)), stock.numbers, rtol=1e-9)
    assert list(setup.impact_groups) == ["line", "net", "sport"]


def test_recruits_drawn_about_the_curve_lie_at_their_deviations(pair):
    setup, stock, *_ = pair
    deviations = np.random.default_rng(1).normal(0, 0.3, stock.values["log_recruits"].shape)
    again = setup.population({**stock.values, "log_recruits": stock.drawn(deviations)})
    assert_allclose(again.recruitment_residuals, deviations - 0.3**2 / 2, atol=1e-10)


@pytest.mark.parametrize("nodes", [2, 3, 5, 12])
def test_splines(nodes):
    x, rng = np.linspace(0, 1, 101), np.random.default_rng(nodes)
    basis = splines.terms(x, splines.knots(nodes)) @ splines.coefficients(nodes)
    assert_allclose(basis @ (values := rng.normal(size=nodes)), clamped(values, x), atol=1e-9)
    assert (np.diff(basis @ splines.rising(nodes), axis=0) > -1e-10).all()


@pytest.fixture(scope="module")
def graph():
    model = full()
    drawn = in_graph(model, draws=2)
    groups = drawn.groups()
    return (
        model._setup,
        drawn,
        groups,
        model._setup.population(
            drawn.several(model._setup.needs)
            | {
                item.name: item.draw(2, drawn.rng)
                for item in model._parameters
                if not item.free.any()
            }
        ),
    )


def test_the_graph_gives_the_population_of_its_effort_deviations(graph):
    _, drawn, groups, stock = graph
    for name, (dims, value) in quantities(stock).items():
        assert groups.posterior[name][0] == dims
        assert_allclose(drawn[name], value, rtol=1e-7, atol=1e-9, err_msg=name)
    assert_allclose(drawn["catch_fit"], stock.catch, rtol=1e-9)


def test_the_densities(graph):
    setup, drawn, groups, stock = graph
    fishing, found = (
        setup.fishing,
        {name: item[1][0] for name, item in groups.log_likelihood.items()},
    )
    rows = fishing.records["catch"] > 0
    catches = stats.lognorm(
        np.where(fishing.records["fleet"] == "net", 0.03, 0.07)[rows], scale=stock.catch[0, rows]
    )
    assert_allclose(found["catches"], catches.logpdf(fishing.catch[rows]))
    tau, counts = drawn["overdispersion"][0], setup.tags.cells["recaptured"]
    assert_allclose(
        found["recaptures"],
        stats.nbinom.logpmf(counts, stock.tags.expected[0] / (tau - 1), 1 / tau),
        atol=1e-9,
    )
    assert set(groups.posterior_predictive) == {"catches", "lengths", "weights", "recaptures"}

    effort, recruits = drawn.evaluate(
        [drawn.model[name] for name in ("effort_prior", "recruitment_prior")]
    )
    table = fishing.records.assign(deviation=drawn["effort_deviation"][0], relative=fishing.effort)
    table = table.query("fleet != 'cryptic' and catch != 0")
    sd = np.where(table["fleet"] == "sport", 0.4, 0.2) / np.sqrt(table["effort_weight"])
    sd /= np.where(table["fleet"] == "net", (0.01 + table["relative"]) ** 0.25, 1)
    sd, wide = np.where(table["effort"].isna(), 3, sd), 0.05 * 5**0.5 / (1 + 0.05 * 5**0.5)
    narrow, broad = (stats.norm.pdf(table["deviation"], 0, sd * scale) for scale in (1, 5**0.5))
    [initial], ratio = drawn.evaluate([drawn.model["initial_prior"]]), drawn["initial_recruitment"]
    assert_allclose(initial, stats.norm.logpdf(np.log(ratio), 0, 0.3))
    assert effort[0] == pytest.approx(np.log((1 - wide) * narrow + wide * broad).sum())
    assert recruits[0] == pytest.approx(
        stats.norm.logpdf(stock.recruitment_residuals[0], -0.045, 0.3).sum()
    )


def test_centring_on_the_catch_has_a_constant_jacobian(graph):
    """So the prior of the deviations is that of what is sampled, and the catches are nearly met."""
    setup, drawn, *_ = graph
    rows, z = np.flatnonzero(setup.fishing.effort_sd), drawn["effort_z"][0]
    values = {
        item.name: np.repeat(drawn[item.name][:1], len(z) + 1, axis=0)
        for item in drawn.model.free_RVs
    }
    values["effort_z"] = z + 1e-6 * np.eye(len(z) + 1, len(z), -1)
    deviations = type(drawn)(drawn.model, values)["effort_deviation"][:, rows]
    _, logged = np.linalg.slogdet((deviations[1:] - deviations[0]) / 1e-6)
    assert logged == pytest.approx(np.log(setup.layout.fishing.spread[rows]).sum(), abs=1e-4)
    late = (
        (setup.fishing.records["fleet"] == "net")
        & (setup.fishing.period >= 8)
        & setup.fishing.fitted
    )
    # At z = 0 the pulls of the catch and the effort on log F balance, to well within the catch SD.
    data, gap = (
        setup.layout.fishing,
        np.log(drawn["catch_fit"][0, late] / setup.fishing.catch[late]),
    )
    balance = data.pull[late] * gap + ((1 - data.pull) * drawn["effort_deviation"][0])[late]
    assert_allclose(balance, (data.spread * z[data.z_of])[late], atol=0.03 / 3)
