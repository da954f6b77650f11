"""Graphs whose posteriors are known in closed form."""

import numba
import numpy as np
import pymc as pm

from bayes_shark.inference.ops import kernel_op


def normal_mean(graph):
    pm.Normal("y", graph["mean"], 1.0, observed=graph["observed"])


@numba.njit
def running_product(x, scale):
    result, product = np.empty(len(x)), scale
    for i in range(len(x)):
        product *= x[i]
        result[i] = product
    return (result,)


@numba.njit
def running_product_adjoint(x, scale, result, cotangent):
    d_x, later = np.empty(len(x)), 0.0
    for i in range(len(x) - 1, -1, -1):
        later += cotangent[i] * result[i]
        d_x[i] = later / x[i]
    return d_x, later / scale


product_op = kernel_op(running_product, running_product_adjoint, differentiable=2, ranks=[1])
