"""The unconstrained scales on which priors are sampled, and on which a Laplace mode is found."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pytensor.tensor as pt
from pymc.distributions.transforms import Transform
from pytensor.tensor import TensorVariable

from bayes_shark.arrays import Values
from bayes_shark.priors.base import Scale

#: A half-normal is sampled as its log below this share of its scale, and as itself above. Logged
#: throughout, its upper tail is a wall and its lower tail is long.
LOGGED_SHARE = 0.125


class Placement(NamedTuple):
    """The last inputs of a prior's variable, which every family has."""

    lower: Values
    upper: Values
    log_normaliser: Values
    centre: Values
    spread: Values

    @classmethod
    def split(cls, inputs: Sequence[Values]) -> tuple[Sequence[Values], "Placement"]:
        """The inputs that come before the placement, and the placement."""
        return inputs[: -len(cls._fields)], cls(*inputs[-len(cls._fields) :])


@dataclass(frozen=True)
class _Elementwise(Transform):
    """PyMC's three methods, in terms of the placement. PyMC allows no underscore in ``name``."""

    ndim_supp = 0
    #: It reads nothing but its variable's inputs, so the engine may compile it apart.
    elementwise = True

    def forward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return self.unconstrained(value, Placement.split(inputs)[1])

    def backward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return self.natural(value, Placement.split(inputs)[1])

    def log_jac_det(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return self.log_slope(value, Placement.split(inputs)[1])


class Standardised(_Elementwise):
    name = "standardised"

    def unconstrained(self, x: TensorVariable, place: Placement) -> TensorVariable:
        return (x - place.centre) / place.spread

    def natural(self, u: TensorVariable, place: Placement) -> TensorVariable:
        return place.centre + place.spread * u

    def log_slope(self, u: TensorVariable, place: Placement) -> TensorVariable:
        return pt.zeros_like(u) + pt.log(place.spread)


class Above(_Elementwise):
    name = "log"

    def unconstrained(self, x: TensorVariable, place: Placement) -> TensorVariable:
        return pt.log(x - place.lower)

    def natural(self, u: TensorVariable, place: Placement) -> TensorVariable:
        return place.lower + pt.exp(u)

    def log_slope(self, u: TensorVariable, place: Placement) -> TensorVariable:
        return u


class Below(_Elementwise):
    name = "below"

    def unconstrained(self, x: TensorVariable, place: Placement) -> TensorVariable:
        return pt.log(place.upper - x)

    def natural(self, u: TensorVariable, place: Placement) -> TensorVariable:
        return place.upper - pt.exp(u)

    def log_slope(self, u: TensorVariable, place: Placement) -> TensorVariable:
        return u


class Between(_Elementwise):
    name = "interval"

    def unconstrained(self, x: TensorVariable, place: Placement) -> TensorVariable:
        return pt.log((x - place.lower) / (place.upper - x))

    def natural(self, u: TensorVariable, place: Placement) -> TensorVariable:
        return place.lower + (place.upper - place.lower) * pt.sigmoid(u)

    def log_slope(self, u: TensorVariable, place: Placement) -> TensorVariable:
        return pt.log(place.upper - place.lower) + u - 2 * pt.softplus(u)


class LogBetween(_Elementwise):
    name = "loginterval"

    def unconstrained(self, x: TensorVariable, place: Placement) -> TensorVariable:
        return pt.log(pt.log(x / place.lower) / pt.log(place.upper / x))

    def natural(self, u: TensorVariable, place: Placement) -> TensorVariable:
        return place.lower * pt.exp(pt.log(place.upper / place.lower) * pt.sigmoid(u))

    def log_slope(self, u: TensorVariable, place: Placement) -> TensorVariable:
        width = pt.log(place.upper / place.lower)
        return pt.log(place.lower * width) + width * pt.sigmoid(u) + u - 2 * pt.softplus(u)


class Softplus(_Elementwise):
    name = "softplus"

    def unconstrained(self, x: TensorVariable, place: Placement) -> TensorVariable:
        scaled = (x - place.lower) / (LOGGED_SHARE * place.spread)
        return scaled + pt.log1mexp(-scaled)

    def natural(self, u: TensorVariable, place: Placement) -> TensorVariable:
        return place.lower + LOGGED_SHARE * place.spread * pt.softplus(u)

    def log_slope(self, u: TensorVariable, place: Placement) -> TensorVariable:
        return pt.log(LOGGED_SHARE * place.spread) - pt.softplus(-u)


TRANSFORMS: dict[Scale, Transform] = {
    "standardised": Standardised(),
    "above": Above(),
    "below": Below(),
    "between": Between(),
    "log_between": LogBetween(),
    "softplus": Softplus(),
}
