"""Selectivity at age: the curves that the options describe, their parameters and their values."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayes_shark.arrays import Array, Values
from bayes_shark.biology.selectivity import logistic
from bayes_shark.models.spatial import multifan, splines
from bayes_shark.models.spatial.description import SpatialDescription
from bayes_shark.models.spatial.layout import CurveData
from bayes_shark.models.spatial.life import Life
from bayes_shark.models.spatial.options import Selectivity
from bayes_shark.priors import HalfNormal, LogNormal, Normal, Prior

_NODES = 5


@dataclass(frozen=True)
class Curve:
    """The selectivity of some fleets, from one year on."""

    name: str
    options: Selectivity
    fleets: Array
    first_year: int
    #: The prior of each parameter, by its label.
    priors: dict[str, Prior]
    #: From those to the logarithms at a spline's nodes.
    to_nodes: Array | None


class Curves:
    def __init__(self, model: SpatialDescription[Any]) -> None:
        self.model, self.curves = model, list[Curve]()
        names, group = model._grouped(model._curve_fleets)
        for at, name in enumerate(names):
            options = model.selectivity.get(name) or Selectivity()
            for year in (model.data.first_year, *options.blocks):
                label = f"{name} from {year}" if year in options.blocks else name
                priors, to_nodes = self._parameters(options)
                priors = {f"{label}, {key}": prior for key, prior in priors.items()}
                self.curves.append(Curve(label, options, group == at, year, priors, to_nodes))
        self.names = [curve.name for curve in self.curves]
        self.priors = {key: prior for curve in self.curves for key, prior in curve.priors.items()}

    def _parameters(self, options: Selectivity) -> tuple[dict[str, Prior], Array | None]:
        nodes, ages = options.nodes or _NODES, options.constant_from or self.model.ages
        if options.curve == "given":
            return {}, None
        if options.curve == "logistic":
            quarter = round(ages / 4, 2)
            inflection, width = (
                Normal(mean=1 + quarter, sd=quarter),
                LogNormal(median=quarter, sigma=0.7),
            )
            return {"inflection": inflection, "width": width}, None
        if options.shape == "rising" and not self.model._multifan:
            rises = (f"rise {n}" for n in range(1, nodes))
            return dict.fromkeys(rises, HalfNormal(sigma=2)), splines.rising(nodes)
        labels = (f"node {n + 1}" for n in range(nodes))
        return dict.fromkeys(labels, Normal(mean=0, sd=2)), np.eye(nodes)

    @property
    def starts(self) -> Array:
        """Where the parameters start, or NaN for their priors' centres.

        MULTIFAN-CL's penalty on old fish is level wherever they are the best selected, so a curve
        that starts flat may never feel it. Such a curve starts by falling.
        """
        found = []
        for curve in self.curves:
            found += [np.nan] * len(curve.priors)
            falls = curve.options.shape == "zero_when_old" and curve.to_nodes is not None
            if falls and self.model._multifan:
                found[-1] = -3.0
        return np.array(found)

    @cached_property
    def curve_of(self) -> Array:
        """By period and fleet."""
        data = self.model.data
        year, found = (
            np.repeat(data.years, data.seasons),
            np.zeros((data.periods, len(data.fleets)), int),
        )
        for at, curve in enumerate(self.curves):
            found[np.ix_(year >= curve.first_year, curve.fleets)] = at
        return found

    def data(self, typical: Array, weight: Array) -> CurveData:
        """``typical`` is the numbers at age over which the package's own curves average 1."""
        most = max((len(c.to_nodes) for c in self.curves if c.to_nodes is not None), default=2)
        firsts = np.cumsum([0, *(len(curve.priors) for curve in self.curves)])
        rows = []
        for curve, first in zip(self.curves, firsts, strict=False):
            stock = typical * weight if self.model.data.in_weight[curve.fleets].all() else typical
            rows.append(self._by_age(curve, stock) | self._spline(curve, first, most))
        found = {key: np.array([row[key] for row in rows]) for key in rows[0]}
        is_logistic = np.array([curve.options.curve == "logistic" for curve in self.curves])
        return CurveData(
            **found | {"logistic_ages": found["logistic_ages"][is_logistic]},
            is_logistic=is_logistic,
            logistic_row=np.maximum(is_logistic.cumsum() - 1, 0),
            logistic_parameter=firsts[:-1][is_logistic],
        )

    def _by_age(self, curve: Curve, stock: Array) -> dict[str, Any]:
        options, theirs, age = curve.options, self.model._multifan, np.arange(1.0, len(stock) + 1)
        first, last = options.first_age, options.constant_from or len(age)
        caught, old = age >= first, (age >= last) & (options.shape == "zero_when_old")
        if theirs:
            stock = caught & (age <= last)
        scaled = options.curve == "logistic" or (options.curve == "spline" and not theirs)
        fleets = curve.fleets.sum()
        return {
            "given": np.array(options.values or caught & (theirs | ~old), dtype=float),
            "grown": np.clip(age, first, last) - first,
            "span": float(last - (1 if theirs else first)),
            "logistic_ages": np.minimum(age, last),
            "age_weights": scaled * stock / stock.sum(),
            "unscaled": float(options.curve == "given"),
            "fall_weights": multifan.FALL_WEIGHT
            * fleets
            * caught[:-1]
            * (options.shape == "rising"),
            "old_weights": multifan.OLD_WEIGHT * fleets * old,
        }

    def _spline(self, curve: Curve, first: int, most: int) -> dict[str, Array]:
        knots, weights = np.zeros(most + 2), np.zeros(most)
        to_nodes, to_coefficients = (np.zeros((n, len(self.priors))) for n in (most, most + 2))
        if curve.to_nodes is not None:
            nodes = len(curve.to_nodes)
            to_nodes[:nodes, first : first + len(curve.priors)] = curve.to_nodes
            to_coefficients[: nodes + 2] = splines.coefficients(nodes) @ to_nodes[:nodes]
            knots[: nodes + 2], weights[:nodes] = splines.knots(nodes), self.model._multifan / nodes
        return {
            "knots": knots,
            "to_nodes": to_nodes,
            "to_coefficients": to_coefficients,
            "node_weights": weights,
        }


def selectivity_at_age(life: Life, data: CurveData) -> Values:
    """By curve and age. A spline runs along the growth curve, so young ages get most of it."""
    xp, form, found, scale = life.xp, life.form, data.given, data.unscaled
    if form.splines:
        given = life.values["selectivity"][..., None, None, :]
        x = life.grown(data.grown, 2) / life.grown(data.span[:, None], 2)
        coefficients = (data.to_coefficients * given).sum(axis=-1)[..., None, :]
        found = found * xp.exp((splines.terms(x, data.knots) * coefficients).sum(axis=-1))
        if form.multifan:
            nodes = xp.exp((data.to_nodes * given).sum(axis=-1))
            scale = scale + (data.node_weights * nodes).sum(axis=-1)
    if form.logistics:
        given = life.values["selectivity"]
        inflection, width = (given[..., data.logistic_parameter + at][..., None] for at in (0, 1))
        curves = logistic(data.logistic_ages, inflection, width, xp=xp)[..., data.logistic_row, :]
        found = found * xp.where(data.is_logistic[:, None], curves, 1.0)
    return found / (scale + (data.age_weights * found).sum(axis=-1))[..., None]
