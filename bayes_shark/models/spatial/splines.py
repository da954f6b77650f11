"""Cubic splines on 0-1 with evenly spaced nodes, and no slope at either end.

Each is a sum of terms c·|x - knot|³, over the nodes and one knot beyond each end.
"""

import numpy as np

from bayes_shark.arrays import Array, Values


def knots(nodes: int) -> Array:
    return np.arange(-1, nodes + 1) / (nodes - 1)


def terms(x: Values, at: Values) -> Values:
    """By ``x`` and knot."""
    distance = abs(x[..., None] - at[..., None, :])
    return distance**2 * distance


def coefficients(nodes: int) -> Array:
    """The matrix that takes the values at the nodes to the coefficients of the terms."""
    at = knots(nodes)
    from_ends = np.array([[0.0], [1.0]]) - at
    conditions = np.vstack([terms(at[1:-1], at), from_ends * abs(from_ends)])
    return np.linalg.inv(conditions)[:, :nodes]


def rising(nodes: int) -> Array:
    """The matrix that takes positive rises to the nodes of a spline that never falls.

    The rises are between successive coefficients of the spline's B-spline form.
    """
    smoothing = (4 * np.eye(nodes) + np.eye(nodes, k=1) + np.eye(nodes, k=-1)) / 6
    smoothing[0, 1] = smoothing[-1, -2] = 2 / 6
    return smoothing @ np.tri(nodes, nodes - 1, -1)
