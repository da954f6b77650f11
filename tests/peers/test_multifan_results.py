"""Two real runs, rebuilt by the PyMC graph from their estimates, against their reports."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pytest

import bayes_shark as bs
from bayes_shark.inference.evaluate import evaluate
from bayes_shark.inputs.multifan.report import Report
from bayes_shark.inputs.multifan.text import Numbers
from bayes_shark.models.spatial import graph
from bayes_shark.peers.multifan.comparing import report_of
from tests.peers.multifan_runs import SKIPJACK, SWORDFISH, Copy

both = pytest.mark.parametrize("name", [SWORDFISH, SKIPJACK])


@dataclass
class Run:
    model: bs.SpatialAssessment
    report: Report
    pymc: Any
    #: The graph's own tensors.
    stock: Any

    def __getitem__(self, what):
        return evaluate([self.pymc[what] if isinstance(what, str) else what])[0]

    def size_penalty(self, kind):
        """The negative log likelihood by fleet."""
        samples, data = self.model._setup.sizes[kind], self.model.data
        shares = self[self.stock.shares(kind)][:, None]
        each = samples.likelihood.log_density(samples.observed[:, None], shares, samples.size, None)
        return np.bincount(data.fleet_of(samples.samples), -each, len(data.fleets))


@pytest.fixture(scope="module")
def runs(shared_data, tmp_path_factory):
    """Each is loaded from a folder that has none of the program's output but its .par file."""
    found, made, population = {}, [], graph.Population
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(graph, "Population", lambda *a: made.append(population(*a)) or made[-1])
        for name in (SWORDFISH, SKIPJACK):
            folder = Copy(shared_data / name, tmp_path_factory.mktemp("runs")).path
            model = bs.load_multifan(folder, at_estimates=True)
            pymc = model.build()
            found[name] = Run(model, report_of(shared_data / name, model), pymc, made[-1])
    return found


def errors(ours, theirs, over=0):
    """In percent, where their value is large enough for its printed figures to say."""
    assert np.shape(ours) == np.shape(theirs)
    ours, theirs = np.ravel(ours), np.ravel(theirs)
    counted = np.abs(theirs) > over
    assert over or np.allclose(ours[~counted], 0, atol=1e-12)
    return 100 * np.abs(ours[counted] / theirs[counted] - 1)


@both
def test_fishing_mortality_and_numbers_by_age(runs, name):
    run = runs[name]
    f = run[run.stock.fishing_mortality][run.model._setup.layout.periods_of_census].sum(axis=1)
    theirs = run.report.by_age(r"fishing mortality by age class \(across\), year")
    assert errors(f, theirs).max() < 0.01
    assert errors(1000 * run[run.stock.numbers], run.report.by_age("population number")).max() < 0.1


@both
def test_biomass_by_region_with_and_without_fishing(runs, name):
    run, stock = runs[name], runs[name].stock
    for numbers, end in ((stock.numbers, "$"), (stock.numbers_unfished, " in absence")):
        for each, word in ((stock.life.weight, "total"), (stock.life.spawning, "adult")):
            theirs = run.report.by_region(f"{word} biomass{end}")
            assert errors(run[numbers @ each], theirs).max() < 0.05


@both
def test_predicted_catch(runs, name):
    theirs = runs[name].report.values("predicted catch by", -1)
    assert errors(runs[name]["catch_fit"], theirs, over=5).max() < 0.1


@both
def test_reference_points(runs, name):
    run = runs[name]
    ours = evaluate([run.pymc[key] for key in ("msy", "f_multiplier_msy", "bmsy", "ssb_msy")])
    headings = "msy$", "f multiplier at msy", "total biomass at msy", "adult biomass at msy"
    theirs = [run.report.values(heading) for heading in headings]
    assert errors(np.divide(ours, [run.model.recruitments, 1, 1, 1]), theirs).max() < 0.1


def test_the_swordfish_likelihoods_and_penalties(runs, shared_data):
    run, file = runs[SWORDFISH], Numbers(shared_data / SWORDFISH / "test_plot_output")

    def theirs(heading):
        return file.under(heading, heading, -1).values

    for kind in ("length", "weight"):
        assert errors(run.size_penalty(kind), theirs(f"total {kind}")).max() < 0.01
    # Their penalty has no constant: that of a deviation of zero is -log(1.05).
    fishing, density = run.model._setup.fishing, run.stock.effort_log_density
    [at_zero] = evaluate([density], {run.stock.effort_deviation: np.zeros(len(fishing.fleet))})
    effort = np.bincount(fishing.fleet, at_zero - run[density] - np.log(1.05))
    assert errors(effort, theirs("effort_dev")).max() < 0.02
    curve = (run["recruitment_deviation"] ** 2).sum() / (2 * run["sigma_r"] ** 2)
    assert errors(curve, theirs("bh_steep")[0]).max() < 0.02


def test_the_skipjack_length_likelihood(runs):
    theirs = runs[SKIPJACK].report.values("length-sample comp", -1)
    assert errors(runs[SKIPJACK].size_penalty("length"), theirs).max() < 0.01


def test_the_skipjack_tags(runs, shared_data):
    run = runs[SKIPJACK]
    tags, data = run.model._setup.tags, run.model.data
    expected, cells = run["expected_recaptures"], tags.cells
    mixing = run[run.stock.tags.reported_while_mixing][0].sum(axis=-1)

    by_liberty = pd.Series(expected).groupby(cells["at_liberty"].to_numpy()).sum()
    theirs = run.report.values("observed vs predicted tag", -1, 2)[:, 1]
    assert errors([mixing.sum(), *by_liberty], theirs).max() < 0.5

    # The program notes it at the foot of its .par file.
    foot = Numbers(shared_data / SKIPJACK / "12.par").headings
    [noted] = [text for text, _ in foot if text.startswith("likelihood component for tags")]
    assert errors(-run["recaptures"], float(noted.split()[-1])).max() < 0.5

    their_set = run.report.values("grouping indicator", -1).astype(int) - 1
    theirs = run.report.values("predicted tag returns", their_set.max() + 1, -1)
    ours = np.zeros((len(theirs), data.periods))
    np.add.at(ours, (run.model._setup.layout.tags.cell_set, data.period_of(cells)), expected)
    np.add.at(ours, (tags.fleet_set[None, :], tags.released_in[:, None]), mixing)
    ours[their_set] = ours[tags.fleet_set]
    assert np.median(errors(ours[:, -theirs.shape[1] :], theirs, over=5)) < 0.5
