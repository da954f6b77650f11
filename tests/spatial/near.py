"""Fits that need no compiling: draws scattered a little about a simulation's truth."""

import numpy as np

from bayes_shark.inference.drawn import Drawn
from bayes_shark.inference.engine import Sampled
from bayes_shark.models.fitting import assemble


def fit_near(model, truth, size=40, spread=0.02):
    """``truth`` is that of a simulation with the same parameters, and as many years or more."""
    rng, setup = np.random.default_rng(1), model._setup

    def scattered(value):
        return value + spread * rng.standard_normal((size, *np.shape(value)))

    values = {}
    for item in model._parameters:
        noise = scattered(np.zeros(item.size)) * item.free
        values[item.name] = truth[item.name] * np.exp(noise if item.dim else noise[:, 0])
    censuses = len(setup.recruits.census)
    values["recruitment_z"] = scattered(truth["log_recruits"][:censuses])
    values["effort_z"] = 25 * scattered(np.zeros(np.count_nonzero(setup.fishing.effort_sd)))
    if setup.form.regional_deviations:
        regional = truth["regional_deviation"][:censuses]
        values["regional_z"] = scattered(regional / model.recruitment.regional_sd)
    if setup.form.walks:
        steps = setup.fishing.steps["sd"].to_numpy(float)
        values["q_step_z"] = scattered(truth["q_step"][: len(steps)] / steps)
    sampled = Sampled(Drawn(model.build(), values, rng), "independent", 1)
    return assemble(model, model._sampler({"seed": 1}), sampled)
