"""Graphs whose posteriors are known in closed form."""

import numba
import pymc as pm

from bayes_shark.inference.ops import density_op


def normal_mean(graph):
    pm.Normal("y", graph["mean"], 1.0, observed=graph["observed"])


def funnel(graph):
    """Neal's: the log variance of the other parameters has the prior that it is given."""
    pm.Potential(
        "spread", pm.logp(pm.Normal.dist(0, pm.math.exp(graph["v"] / 2)), graph["x"]).sum()
    )


def walled(graph):
    pm.Potential("wall", pm.math.switch(graph["x"].sum() > graph["least"], 0.0, graph["beyond"]))


def correlated(graph):
    pm.Potential("normal", -0.5 * graph["x"] @ graph["precision"] @ graph["x"])


@numba.njit
def power_sum(x, scale, power):
    return scale * (x**power).sum(), scale * power * x ** (power - 1), (x**power).sum()


power_sum_op = density_op(power_sum, differentiable=2)
