"""The linear map that makes a posterior roughly standard normal, learnt while chains warm up."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from bayes_shark.arrays import Array

#: An estimate leans on the last one as if that had this many draws behind it.
_LEANING = 5
#: Whitened gradients are cut off here. Halved steps cope with the narrow places that give larger
#: ones, which would otherwise slow the chains everywhere else.
_STEEPEST = 2
#: A direction is stretched only if its variance is off by more than this factor. The rest is noise.
_LEAST_FACTOR = 1.5
_MOST_AXES = 60


@dataclass(frozen=True)
class Metric:
    """A stretch along each of some orthonormal ``axes``, and then a ``scale`` for each element."""

    scale: Array
    axes: Array
    stretch: Array

    @classmethod
    def of(cls, covariance: Array, diagonal: bool) -> Self:
        scale = (np.diag(covariance) / np.diag(np.linalg.inv(covariance))) ** 0.25
        variances, axes = np.linalg.eigh(covariance / np.outer(scale, scale))
        variances = np.maximum(variances, 1e-12)
        distance = np.abs(np.log(variances))
        order = np.argsort(-distance)[: 0 if diagonal else _MOST_AXES]
        kept = order[distance[order] > np.log(_LEAST_FACTOR)]
        return cls(scale, axes.T[kept], np.sqrt(variances[kept]))

    @classmethod
    def from_curvature(cls, curvature: Array, diagonal: bool) -> Self:
        """A first guess from one point, which need not be a mode."""
        values, axes = np.linalg.eigh(curvature)
        return cls.of((axes / np.clip(np.abs(values), 1.0, 1e10)) @ axes.T, diagonal)

    @cached_property
    def root(self) -> Array:
        """The matrix that takes a whitened position to the posterior's point."""
        stretched = np.eye(len(self.scale)) + (self.axes.T * (self.stretch - 1)) @ self.axes
        return np.asarray(self.scale[:, None] * stretched)

    def whitened(self, point: Array) -> Array:
        scaled = point / self.scale
        return np.asarray(scaled + (self.axes @ scaled * (1 / self.stretch - 1)) @ self.axes)

    def improved(self, positions: Array, gradients: Array, diagonal: bool) -> Self:
        """From whitened draws: the geometric mean of their covariance and the gradients' precision.

        For a normal posterior that is its covariance, however poorly the draws have mixed.
        """
        half = _power(_covariance(np.clip(gradients, -_STEEPEST, _STEEPEST)), 0.5)
        back = self.root @ np.linalg.inv(half)
        return self.of(back @ _power(half @ _covariance(positions) @ half, 0.5) @ back.T, diagonal)


def _covariance(rows: Array) -> Array:
    rows = rows - rows.mean(axis=0)
    return np.asarray(rows.T @ rows + _LEANING * np.eye(rows.shape[1])) / (len(rows) + _LEANING)


def _power(matrix: Array, exponent: float) -> Array:
    values, axes = np.linalg.eigh(matrix)
    return np.asarray((axes * np.maximum(values, 1e-12) ** exponent) @ axes.T)
