"""PyMC models whose posteriors are known in closed form, and sampling them."""

import numpy as np
import pymc as pm

from bayes_shark.inference import engine
from bayes_shark.inference.settings import Sampler
from bayes_shark.models.builder import Builder
from bayes_shark.models.parameters import Parameter


def sample(model, seed=1, **settings):
    return engine.sample(model, Sampler(**settings), np.random.default_rng(seed))


def normal_mean(observed, *others, mean=1.0):
    """``others`` are priors for a vector that the data say nothing of."""
    vector = Parameter("others", others, dim="other", labels=range(len(others)))
    with pm.Model() as model:
        pm.Normal("y", pm.Normal("mean", mean, 2), 1.0, observed=pm.Data("observed", observed))
        Builder(model, [vector]).declare("others")
    return model


def funnel():
    """Neal's."""
    with pm.Model() as model:
        pm.Normal("x", 0, pm.math.exp(pm.Normal("v", 0, 3) / 2), shape=5)
    return model


def walled(beyond):
    with pm.Model() as model:
        x = pm.Normal("x", 0, 1, shape=2)
        pm.Potential("wall", pm.math.switch(x.sum() > 0.5, 0.0, pm.Data("beyond", beyond)))
    return model


def correlated(precision):
    with pm.Model(coords={"place": range(len(precision))}) as model:
        x = pm.Flat("x", dims="place")
        pm.Potential("normal", -0.5 * x @ pm.Data("precision", precision) @ x)
    return model
