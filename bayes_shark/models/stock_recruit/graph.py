"""The likelihood of spawner-recruit pairs."""

import pymc as pm
import pytensor.tensor as pt

from bayes_shark.inference.graph import Graph
from bayes_shark.models.stock_recruit.curves import curve_of, given_the_last, log_median


def graph(g: Graph) -> None:
    curve = curve_of(g.structure["curve"], g.structure["form"], g, g["phi0"], pt)
    mean, sd = given_the_last(log_median(curve, g, pt), g, pt)
    dims = None if g.compiled else "pair"
    pm.Normal("recruitment", mean, sd, observed=g["log_recruits"], dims=dims)
