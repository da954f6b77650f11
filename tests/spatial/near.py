"""Fits that need no compiling: draws scattered a little about a simulation's truth."""

import numpy as np

from bayes_shark.inference.drawn import Drawn
from bayes_shark.inference.engine import Sampled
from bayes_shark.models.fitting import assemble
from bayes_shark.models.spatial.population import Population


def fit_near(model, truth, size=40, spread=0.02):
    """``truth`` is that of a simulation of this model, or of ``cut`` to its years."""
    rng, setup = np.random.default_rng(1), model._setup

    def scattered(value, times=1):
        return value + times * spread * rng.standard_normal((size, *np.shape(value)))

    values = {}
    for item in model._parameters:
        noise = scattered(np.zeros(item.size)) * item.free
        values[item.name] = truth[item.name] * np.exp(noise if item.dim else noise[:, 0])
    values["recruitment_z"] = scattered(truth["log_recruits"])
    if setup.form.regional_deviations:
        regional = truth["regional_deviation"]
        values["regional_z"] = scattered(regional / model.recruitment.regional_sd)
    if setup.form.walks:
        steps = setup.fishing.steps["sd"].to_numpy(float)
        values["q_step_z"] = scattered(truth["q_step"] / steps)
    values["effort_z"] = scattered(_effort_z(model, truth), 10)
    built = model.build()
    if "initial_z" in built.named_vars:
        true = setup.population({name: np.asarray(truth[name])[None] for name in setup.needs})
        values["initial_z"] = np.log(values.pop("initial_recruitment") * true.initial_on_curve)
    sampled = Sampled(Drawn(built, values, rng), "independent", 1)
    return assemble(model, model._sampler({"seed": 1}), sampled)


def _effort_z(model, truth):
    """What the sampler would have to move to, for the true effort deviations."""
    setup = model._setup
    values = {name: np.asarray(truth[name], dtype=float)[None] for name in setup.needs}
    rows = setup.fishing.effort_sd > 0
    z = np.zeros((1, rows.sum()))
    for _ in range(12):
        found = Population(setup.form, setup.layout, values | {"effort_z": z}).effort_deviation
        z += (values["effort_deviation"] - found)[:, rows] / setup.layout.fishing.spread[rows]
    return z[0]


def cut(truth, whole, model):
    """The truth of the model ``whole``, for a ``model`` with fewer years or less effort."""
    before, after = whole._setup, model._setup
    rows, censuses = whole.data.record_of(model.data.catch), len(after.recruits.census)
    found = truth | {
        name: truth[name][:censuses]
        for name in ("log_recruits", "regional_deviation")
        if name in truth
    }
    rescaled = before.fishing.effort[rows] / after.fishing.effort
    group = after.fishing.fleet_q[after.fishing.fleet]
    factor = np.array([np.median(rescaled[group == at]) for at in range(len(truth["q"]))])
    found["q"] = truth["q"] * factor
    found["effort_deviation"] = truth["effort_deviation"][rows] + np.log(rescaled / factor[group])
    if after.form.walks:
        found["q_step"] = truth["q_step"][: len(after.fishing.steps)]
    return found
