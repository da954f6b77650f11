"""Priors made of many parts: a mixture of priors, and straight lines through points."""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import reduce
from types import ModuleType
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from bayes_shark.arrays import Array, Values
from bayes_shark.priors.base import (
    FAMILIES,
    Distribution,
    Interval,
    Numbers,
    Prior,
    Tensor,
    from_table,
    inverted,
)
from bayes_shark.priors.library_families import LibraryFamily
from bayes_shark.validation import NonNegative, Number, Positive

#: Each component's family, its structure, and how many numbers it has.
_Parts = tuple[tuple[str, tuple[Hashable, ...], int], ...]


class Mixture(Prior):
    """A weighted sum of ``components``, which are priors with one and the same support."""

    dist = "mixture"
    takes = {"weights": tuple[Positive, ...], "components": tuple[dict[str, Any], ...]}
    weights: tuple[float, ...]
    components: tuple[Prior, ...]

    def __init__(
        self,
        *,
        weights: Sequence[float] | None = None,
        components: Sequence[Prior | Mapping[str, object]] | None = None,
        lower: float | None = None,
        upper: float | None = None,
    ) -> None:
        given = self._take(weights=weights, components=components, lower=lower, upper=upper)
        if "components" in given:
            given["components"] = tuple(map(from_table, given["components"]))
        self.__dict__.update(arguments=tuple(given.items()))
        self._written_as("weights and components")
        self.__dict__.update(weights=given["weights"], components=given["components"])
        if len(self.weights) != len(self.components) or abs(sum(self.weights) - 1) > 1e-6:
            self._refuse("give a weight for each component, and make them sum to 1")
        supports = {part.support for part in self.components if part.proper}
        if len(supports) != 1 or not all(
            part.proper and part.dist != "fixed" for part in self.components
        ):
            self._refuse("give components that are proper distributions over the same range")
        self._settle(self.weights, supports.pop())

    @property
    def _structure(self) -> tuple[_Parts]:
        return (tuple((p.dist, p.form.structure, len(p.numbers)) for p in self.components),)

    @property
    def numbers(self) -> tuple[Numbers, ...]:
        """For each component, its log weight, its normaliser and support, and its own numbers."""
        return tuple(
            number
            for weight, part in zip(self.weights, self.components, strict=True)
            for number in (math.log(weight), part.log_normaliser, *part.support, *part.numbers)
        )

    @staticmethod
    def _each(parts: _Parts, numbers: Sequence[Any]) -> Iterator[tuple[Any, ...]]:
        for family, structure, count in parts:
            yield FAMILIES[family], *numbers[:4], (*structure, *numbers[4 : 4 + count])
            numbers = numbers[4 + count :]

    @classmethod
    def in_scipy(cls, stats: ModuleType, parts: _Parts, *numbers: Numbers) -> Distribution:
        each = [
            (np.exp(log_weight), family.in_scipy(stats, *own).between(lower, upper))
            for family, log_weight, _, lower, upper, own in cls._each(parts, numbers)
        ]

        def logpdf(x: Array) -> Array:
            return reduce(np.logaddexp, (np.log(weight) + part.logpdf(x) for weight, part in each))

        def cdf(x: Numbers) -> Array:
            return np.asarray(sum(weight * part.cdf(x) for weight, part in each))

        def ppf(p: Array) -> Array:
            theirs = [part.ppf(p) for _, part in each]
            return inverted(cdf, p, np.min(theirs, axis=0), np.max(theirs, axis=0))

        return Distribution(logpdf, cdf, ppf)

    @classmethod
    def in_pymc(cls, pm: ModuleType, x: Tensor, parts: _Parts, *numbers: Tensor) -> Tensor:
        terms = (
            log_weight + family.in_pymc(pm, x, *own) - log_normaliser
            for family, log_weight, log_normaliser, _, _, own in cls._each(parts, numbers)
        )
        return reduce(pm.math.logaddexp, terms)

    @property
    def smooth(self) -> bool:
        return not self.truncated and all(part.smooth for part in self.components)


class Interpolated(LibraryFamily):
    """Straight lines through ``pdf_points`` at ``x_points``, scaled to an area of 1."""

    dist = "interpolated"
    takes = {
        "x_points": Annotated[tuple[Number, ...], Field(min_length=2)],
        "pdf_points": tuple[NonNegative, ...],
    }
    from_pymc = {"Interpolated": lambda x, pdf, cdf: {"x_points": x, "pdf_points": pdf}}
    from_preliz = {}

    def _natural(self, given: Mapping[str, Any]) -> Interval:
        x, heights = given["x_points"], given["pdf_points"]
        if len(x) != len(heights) or min(np.diff(x)) <= 0 or not any(heights):
            self._refuse("give x_points that rise, and a density at each, not all of them zero")
        positive = np.flatnonzero(heights)  # The support ends where the density does.
        return x[max(positive[0] - 1, 0)], x[min(positive[-1] + 1, len(x) - 1)]

    @property
    def _structure(self) -> tuple[int]:
        return (len(self.numbers[0]),)

    @property
    def numbers(self) -> tuple[Array, ...]:
        x, heights = map(np.array, self.parameters)
        return x, heights / np.trapezoid(heights, x)

    @staticmethod
    def _height(x: Values, points: Values, heights: Values) -> Values:
        """The first height, and each line's rise up to ``x``. Serves arrays and tensors alike."""
        across = (x[..., None] - points[..., :-1]) / (points[..., 1:] - points[..., :-1])
        rises = across.clip(0, 1) * (heights[..., 1:] - heights[..., :-1])
        return heights[..., 0] + rises.sum(axis=-1)

    @classmethod
    def in_scipy(cls, stats: ModuleType, count: int, points: Array, heights: Array) -> Distribution:
        def cdf(x: Numbers) -> Array:
            widths = np.diff(points)
            across = np.clip((np.asarray(x)[..., None] - points[..., :-1]) / widths, 0, 1)
            return np.sum(widths * across * (heights[..., :-1] + across * np.diff(heights) / 2), -1)

        def logpdf(x: Array) -> Array:
            height = cls._height(np.asarray(x), points, heights)
            return np.log(np.where(height > 1e-14 * heights.max(axis=-1), height, 0))  # Rounding.

        return Distribution(
            logpdf, cdf, lambda p: inverted(cdf, p, points[..., 0], points[..., -1])
        )

    @classmethod
    def in_pymc(
        cls, pm: ModuleType, x: Tensor, count: int, points: Tensor, heights: Tensor
    ) -> Tensor:
        return pm.math.log(pm.math.maximum(cls._height(x, points, heights), 0))
