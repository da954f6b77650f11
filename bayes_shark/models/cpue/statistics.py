"""The sets reduced to a few sums for each cell, which are all that the likelihood needs."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from bayes_shark.arrays import Array
from bayes_shark.models.cpue.variables import combinations

#: The error allowed in a set's log(1 + mean / shape) where a cell's efforts are pooled.
TOLERANCE = 1e-10


@dataclass(frozen=True)
class Sums:
    """One entry for each cell, in order; for the negative binomial, one for each effort in it."""

    cell: Array
    effort: Array
    count: Array
    total: Array

    def log_likelihood(self, family: str, rows: slice, level: Array, shape: Array) -> Array:
        """What some entries add to each draw's, given their linear predictors as (entry, draw)."""
        effort, count, total = self.effort[rows], self.count[rows], self.total[rows]
        if family == "negative_binomial":
            logged = np.log1p(np.exp(level) * effort[:, None] / shape)
            found = total @ (level - logged) - shape * (count @ logged)
        elif family == "poisson":
            found = total @ level - effort @ np.exp(level)
        elif family == "delta_lognormal":
            found = shape * (total @ level - count @ level**2 / 2)
        elif family == "delta_gamma":
            found = -shape * (count @ level + total @ np.exp(-level))
        else:
            found = total @ level - count @ np.log1p(np.exp(level))
        return np.asarray(found)


def shape_terms(family: str, shape: Array, catch: Array, effort: Array) -> Array:
    """The part of each draw's log likelihood that depends on 1 / dispersion² alone."""
    logged, log_shape = np.log((catch / effort)[catch > 0]), np.log(shape)
    log_gamma, found = special.gammaln(shape), np.zeros(len(shape))
    if family == "negative_binomial":
        for y, sets in zip(*np.unique(catch, return_counts=True), strict=True):
            found += sets * (special.gammaln(y + shape) - log_gamma - y * log_shape)
    elif family == "delta_lognormal":
        found += (len(logged) * log_shape - shape * (logged @ logged)) / 2
    elif family == "delta_gamma":
        found += len(logged) * (shape * log_shape - log_gamma) + shape * logged.sum()
    return found


def sums(family: str, cell: Array, catch: Array, effort: Array) -> Sums:
    """``family`` may also be ``"presence"``. For a delta family, give the positive sets only."""
    if family == "negative_binomial":
        return _by_effort(cell, catch, effort)
    if family in ("poisson", "presence"):
        summed = catch if family == "poisson" else catch > 0
    else:
        summed = np.log(catch / effort) if family == "delta_lognormal" else catch / effort
    cells, which = np.unique(cell, return_inverse=True)
    return Sums(cells, *(np.bincount(which, x) for x in (effort, np.ones(len(cell)), summed)))


def _by_effort(cell: Array, catch: Array, effort: Array) -> Sums:
    """Sets of equal effort are pooled; and a cell with many efforts gets a few that stand for them.

    The likelihood sums log(1 + rate × effort / shape) over sets. As a function of log effort this
    is analytic within π of the real line whatever the parameters, so a polynomial through a few
    Chebyshev points matches it to ``TOLERANCE``. Its sum over the sets is a weighted sum over those
    points, with weights that depend on the data alone.
    """
    which, first = combinations([cell, effort], len(cell))
    count, total = np.bincount(which).astype(float), np.bincount(which, catch)
    cell, effort = cell[first], effort[first]
    logged, distinct = np.log(effort), np.bincount(cell)
    ends = np.cumsum(distinct)
    low, high = logged[ends - distinct], logged[ends - 1]
    middle, reach = (high + low) / 2, np.maximum((high - low) / 2, 1e-9)
    points = np.maximum(np.ceil(-np.log(TOLERANCE) / np.arcsinh(np.pi / reach)), 2).astype(int)
    points[points >= distinct] = 0
    exact = points[cell] == 0
    pieces = [(cell[exact], effort[exact], count[exact], total[exact])]
    for size in np.unique(points[points > 0]):
        rows = np.flatnonzero(points[cell] == size)
        cells, within = np.unique(cell[rows], return_inverse=True)
        scaled = (logged[rows] - middle[cell[rows]]) / reach[cell[rows]]
        nodes, weights = _chebyshev(scaled, within, size, count[rows], total[rows])
        efforts = np.exp(middle[cells, None] + reach[cells, None] * nodes)
        pieces.append((np.repeat(cells, size), efforts.ravel(), *weights))
    columns = [np.concatenate(column) for column in zip(*pieces, strict=True)]
    order = np.argsort(columns[0], kind="stable")
    return Sums(*(column[order] for column in columns))


def _chebyshev(
    x: Array, group: Array, size: int, count: Array, total: Array
) -> tuple[Array, tuple[Array, Array]]:
    """Points in (-1, 1), and for each group the weights there that replace those at ``x``."""
    angles, degrees = np.pi * (np.arange(size) + 0.5) / size, np.arange(size)
    transform = np.cos(np.outer(degrees, angles)) * np.where(degrees, 2, 1)[:, None] / size
    polynomials = np.polynomial.chebyshev.chebvander(x, size - 1).T

    def moved(weight: Array) -> Array:
        moments = np.column_stack([np.bincount(group, weight * row) for row in polynomials])
        return np.asarray(moments @ transform).ravel()

    return np.cos(angles), (moved(count), moved(total))
