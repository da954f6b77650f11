"""Growth, mortality, movement and the stock-recruit curve, under one set of parameters.

Here and in the other equations, values are PyTensor variables, or NumPy arrays with a leading
axis of draws. Numbers are in thousands, so that a weight in kg gives tonnes.
"""

from dataclasses import dataclass
from functools import cached_property
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_shark.arrays import Array, ByName, Values
from bayes_shark.biology import growth, maturity
from bayes_shark.biology.per_recruit import survivorship
from bayes_shark.biology.recruitment import BevertonHolt
from bayes_shark.models.assessment.life_options import Maturity
from bayes_shark.models.spatial import multifan, splines
from bayes_shark.models.spatial.layout import Form, LifeData

if TYPE_CHECKING:
    from bayes_shark.models.spatial.description import SpatialDescription


def mortality_at_age(model: "SpatialDescription[Any]") -> Array:
    """As the option gives it, a year."""
    return np.broadcast_to(model.mortality, model.ages).astype(float)


def life_data(model: "SpatialDescription[Any]", times: Array, yield_times: Array) -> LifeData:
    age, data = np.arange(float(model.ages)), model.data
    points, weights = np.polynomial.hermite_e.hermegauss(5)
    points, weights = (
        multifan.WEIGHT_POINTS if model._multifan else (points, weights / sum(weights))
    )
    given, curve = model.maturity, np.zeros(2)
    if isinstance(given, Maturity):
        mature, curve = (
            1.0 * (age + 1 >= given.first_age),
            np.array([given.length50 or 0, given.slope]),
        )
        mature *= maturity.logistic(age + 1, given.age50, given.slope) if given.age50 else 1
    else:
        mature = np.array(given)
    powers = np.eye(model.ages)
    if spline := model.mortality_spline:
        x = np.minimum(age / ((spline.constant_from or model.ages) - 1), 1)
        powers = (
            splines.terms(x, splines.knots(spline.nodes)) @ splines.coefficients(spline.nodes)
        ).T
    logged = np.log(mortality_at_age(model))
    is_route = np.zeros((data.seasons, len(data.regions), len(data.regions)))
    is_route[:, *data.routes.T] = 1
    rates = len(data.routes) * (data.seasons if model.movement.seasonal else 1)
    return LifeData(
        age=age,
        newborn=1.0 * (age == 0),
        plus_group=1.0 * (age == age[-1]),
        times=times,
        yield_times=yield_times,
        offset_age=np.eye(model.ages)[1 : model.growth.free_ages],
        points=points,
        point_weights=weights,
        weight=np.array([model.weight.a, model.weight.b]),
        mature=mature,
        maturity=curve,
        relative_mortality=np.exp(logged - logged.mean()),
        mortality_powers=powers,
        rate_of=(is_route.cumsum().astype(int).reshape(is_route.shape) - 1) % max(rates, 1),
        is_route=is_route,
    )


@dataclass(frozen=True)
class Life:
    form: Form
    data: LifeData
    values: ByName
    xp: ModuleType = np

    def _each(self, name: str, axes: int) -> Values:
        """A number for each draw, to be combined with an array of so many further axes."""
        return self.values[name][(..., *[None] * axes)]

    def grown(self, censuses: Values, axes: int) -> Values:
        """The share of its remaining growth that a fish makes in so many censuses."""
        k = self._each("k", axes) / self.form.recruitments
        return growth.von_bertalanffy(censuses, 1.0, k, 0.0, self.xp)

    def _along(self, position: Values, axes: int) -> Values:
        """How far length has gone from that of the first age class to that of the last."""
        return self.grown(position, axes) / self.grown(self.data.age[-1], axes)

    @cached_property
    def lengths(self) -> tuple[Values, Values]:
        """The mean and the SD, by time and age."""
        data, position = self.data, self.data.age + self.data.times[:, None]
        along, first = self._along(position, 2), self._each("first_length", 2)
        mean = first + (self._each("last_length", 2) - first) * along
        if self.form.length_offsets:
            mean = mean + (self.values["length_offset"] @ data.offset_age)[..., None, :]
        if self.form.multifan:
            along = position / data.age[-1]
        trend = self._each("length_sd_trend", 2) * (2 * along - 1)
        return mean, self._each("length_sd", 2) * self.xp.exp(trend)

    @cached_property
    def linf(self) -> Values:
        span = self.data.age[-1] / self.form.recruitments
        first, last, k = (self.values[name] for name in ("first_length", "last_length", "k"))
        return growth.linf_from_lengths(0.0, first, span, last, k, self.xp)

    def age_at(self, length: Values, elapsed: Values) -> Values:
        """The age class, from 0 and with a fraction, of this mean length after ``elapsed``."""
        xp, first, linf = self.xp, self._each("first_length", 1), self.linf[..., None]
        ends = (self.grown(elapsed + age, 1) for age in (0.0, self.data.age[-1]))
        share = xp.clip((length - first) / (linf - first), *ends)
        k = self._each("k", 1) / self.form.recruitments
        return growth.age_at_length(share, 1.0, k, 0.0, xp) - elapsed

    @cached_property
    def _points(self) -> tuple[Values, Values]:
        """By time, age and point, a length and its part in the mean weight."""
        data, (mean, sd) = self.data, self.lengths
        length = self.xp.maximum(mean[..., None] + sd[..., None] * data.points, 1e-3)
        return length, growth.weight(length, data.weight[0], data.weight[1]) * data.point_weights

    @cached_property
    def weights(self) -> Values:
        """By time and age, in kg."""
        return self._points[1].sum(axis=-1)

    @cached_property
    def weight(self) -> Values:
        """By age, at a census."""
        return self.weights[..., 0, :]

    @cached_property
    def spawning(self) -> Values:
        """By age, the mean weight that is mature at a census."""
        data = self.data
        if not self.form.maturity_at_length:
            return self.weight * data.mature
        length, weight = (item[..., 0, :, :] for item in self._points)
        mature = maturity.logistic(length, data.maturity[0], data.maturity[1], self.xp)
        return (weight * mature).sum(axis=-1) * data.mature

    @cached_property
    def mortality(self) -> Values:
        """By age, from one census to the next."""
        xp, data = self.xp, self.data
        multiplier = xp.exp(xp.log(self.values["M_multiplier"]) @ data.mortality_powers)
        return self._each("M", 1) / self.form.recruitments * data.relative_mortality * multiplier

    @cached_property
    def seasonal_mortality(self) -> Values:
        return self.mortality * (self.form.recruitments / self.form.seasons)

    def per_recruit(self, z: Values) -> Values:
        """Equilibrium numbers at age, under a total mortality from one census to the next."""
        return survivorship(z, self.xp) / (1 - self.data.plus_group * self.xp.exp(-z))

    @cached_property
    def spawners_per_recruit(self) -> Values:
        """With no fishing."""
        return (self.per_recruit(self.mortality) * self.spawning).sum(axis=-1)

    @cached_property
    def curve(self) -> BevertonHolt:
        given = self.values["R0"], self.values["steepness"], self.spawners_per_recruit
        return BevertonHolt.from_steepness(*given)

    def recruits(self, spawners: Values) -> Values:
        """On the curve. The axis of draws is the last."""
        return spawners * self.xp.exp(self.curve.log_survival(spawners, self.xp))

    @cached_property
    def shares(self) -> Values:
        """Each region's share of the recruits, before deviations."""
        if not self.form.regions:
            return self.xp.ones_like(self.data.is_route[0, 0])
        weights = self.values["recruitment_weight"]
        return weights / weights.sum(axis=-1, keepdims=True)

    def _implicit(self, rates: Values) -> Values:
        """By season, origin and destination, the shares of the fish."""
        xp, data = self.xp, self.data
        rates, same = rates[..., data.rate_of] * data.is_route, xp.eye(data.is_route.shape[1])
        return xp.linalg.inv(same * (1 + rates.sum(axis=-1, keepdims=True)) - rates)

    @cached_property
    def middle_movement(self) -> Values:
        """By season, origin and destination, for fish of the middle age."""
        if not self.form.routes:
            return self.data.is_route + self.xp.eye(self.data.is_route.shape[1])
        return self._implicit(self.values["movement_rate"])

    @cached_property
    def movement(self) -> Values:
        """By season, origin, destination and age, of which there is one if all move alike."""
        if not self.form.movement_by_age:
            return self.middle_movement[..., None]
        place = (2 * self.data.age / self.data.age[-1] - 1)[:, None]
        effect = self.xp.exp(self.values["movement_age_effect"][..., None, :] * place)
        by_age = self._implicit(self.values["movement_rate"][..., None, :] * effect)
        return self.xp.moveaxis(by_age, -4, -1)
