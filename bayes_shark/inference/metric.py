"""The linear map that makes a posterior roughly standard normal, learnt while chains warm up."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from bayes_shark.arrays import Array

#: Up to this many parameters the metric is learnt from whole matrices, at the cube of their size.
#: With more, it is learnt in the span of ``_MOST_ROWS`` draws, at a cost in proportion to theirs.
MOST_DENSE, _MOST_ROWS = 500, 250
#: An estimate leans on the last one as if that had this many draws behind it.
_LEANING = 5
#: Whitened gradients are cut off here. Halved steps cope with the narrow places that give larger
#: ones, which would otherwise slow the chains everywhere else.
_STEEPEST = 2
#: A direction is stretched only if its variance is off by more than this factor. The rest is noise.
_LEAST_FACTOR = 1.5
_MOST_AXES = 60
#: Stretching along this many axes costs about as much as one gradient of a large model.
_AXES_A_GRADIENT = 500


@dataclass(frozen=True)
class Metric:
    """A stretch along each of some orthonormal ``axes``, and then a ``scale`` for each element."""

    scale: Array
    axes: Array
    stretch: Array

    @classmethod
    def of(cls, covariance: Array, most: int | None) -> Self:
        """With at most ``most`` axes; or, given ``None``, as many as repay their cost."""
        scale = (np.diag(covariance) / np.diag(np.linalg.inv(covariance))) ** 0.25
        variances, axes = np.linalg.eigh(covariance / np.outer(scale, scale))
        return cls._stretching(scale, axes.T, variances, most)

    @classmethod
    def _stretching(cls, scale: Array, axes: Array, variances: Array, most: int | None) -> Self:
        variances = np.maximum(variances, 1e-12)
        distance = np.abs(np.log(variances))
        order = np.argsort(-distance)
        if most is None:
            # An orbit's steps go as the ratio of the longest SD left to the shortest.
            steps = np.exp(np.append(distance[order], 0))
            most = int(np.argmin(steps * (_AXES_A_GRADIENT + np.arange(len(steps)))))
        kept = order[distance[order] > np.log(_LEAST_FACTOR)][:most]
        return cls(scale, axes[kept], np.sqrt(variances[kept]))

    @classmethod
    def from_curvature(cls, curvature: Array, diagonal: bool) -> Self:
        """A first guess from one point, which need not be a mode. A vector is the diagonal."""
        if curvature.ndim == 1:
            scale = np.clip(np.abs(curvature), 1.0, 1e10) ** -0.5
            return cls(scale, np.zeros((0, len(scale))), np.zeros(0))
        return cls.of(_inverse(curvature, 1.0), 0 if diagonal else _MOST_AXES)

    @classmethod
    def at_mode(cls, curvature: Array) -> Self:
        """From the mode's curvature, in which a nearly flat direction is given an SD of three."""
        return cls.of(_inverse(curvature, 1 / 9), None)

    @cached_property
    def packed(self) -> Array:
        """For compiled code: each axis, followed by its stretch less one."""
        return np.ascontiguousarray(np.column_stack([self.axes, self.stretch - 1]))

    def _stretched(self, rows: Array, power: int) -> Array:
        return np.asarray(rows + (rows @ self.axes.T * (self.stretch**power - 1)) @ self.axes)

    def points(self, positions: Array) -> Array:
        """The posterior's points for whitened positions, in rows."""
        return np.asarray(self._stretched(positions, 1) * self.scale)

    def whitened(self, points: Array) -> Array:
        return self._stretched(points / self.scale, -1)

    def whitened_gradient(self, gradients: Array) -> Array:
        return self._stretched(gradients * self.scale, 1)

    def improved(self, positions: Array, gradients: Array, diagonal: bool) -> Self:
        """From whitened draws: the geometric mean of their covariance and the gradients' precision.

        For a normal posterior that is its covariance, however poorly the draws have mixed.
        """
        gradients, size = np.clip(gradients, -_STEEPEST, _STEEPEST), len(self.scale)
        if size <= MOST_DENSE:
            root = self.points(np.eye(size)).T
            covariance = root @ _geometric_mean(positions, gradients) @ root.T
            return self.of(covariance, 0 if diagonal else _MOST_AXES)
        points, slopes = (self._stretched(*pair) for pair in ((positions, 1), (gradients, -1)))
        points, slopes = points - points.mean(axis=0), slopes - slopes.mean(axis=0)
        change = (
            ((points**2).sum(axis=0) + _LEANING) / ((slopes**2).sum(axis=0) + _LEANING)
        ) ** 0.25
        if diagonal:
            return type(self)(self.scale * change, np.zeros((0, size)), np.zeros(0))
        every = -(-len(points) // _MOST_ROWS)
        points, slopes = points[::every] / change, slopes[::every] * change
        span = np.linalg.qr(np.vstack([points, slopes]).T)[0]
        variances, axes = np.linalg.eigh(_geometric_mean(points @ span, slopes @ span))
        return self._stretching(self.scale * change, (span @ axes).T, variances, _MOST_AXES)

    def corrected(self, positions: Array, gradients: Array) -> Self:
        """Like ``improved``, but keeping what is known of directions that the draws miss."""
        size = len(self.scale)
        plain = type(self)(np.ones(size), np.zeros((0, size)), np.zeros(0))
        root = self.points(plain.improved(positions, gradients, False).points(np.eye(size)))
        return self.of(root.T @ root, None)


def _inverse(curvature: Array, least: float) -> Array:
    values, axes = np.linalg.eigh(curvature)
    return np.asarray((axes / np.clip(np.abs(values), least, 1e10)) @ axes.T)


def _geometric_mean(positions: Array, gradients: Array) -> Array:
    half = _power(_covariance(gradients), 0.5)
    back = np.linalg.inv(half)
    return np.asarray(back @ _power(half @ _covariance(positions) @ half, 0.5) @ back)


def _covariance(rows: Array) -> Array:
    rows = rows - rows.mean(axis=0)
    return np.asarray(rows.T @ rows + _LEANING * np.eye(rows.shape[1])) / (len(rows) + _LEANING)


def _power(matrix: Array, exponent: float) -> Array:
    values, axes = np.linalg.eigh(matrix)
    return np.asarray((axes * np.maximum(values, 1e-12) ** exponent) @ axes.T)
