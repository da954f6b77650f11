"""The unconstrained scales on which priors are sampled, and on which a Laplace mode is found."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import pytensor.tensor as pt
from pymc.distributions.transforms import Transform

from bayes_shark.priors.base import Scale

#: A half-normal is sampled as its log below this share of its scale, and as itself above. Logged
#: throughout, its upper tail is a wall and its lower tail is long.
LOGGED_SHARE = 0.125


class Placement(NamedTuple):
    """The last inputs of a prior's variable, which every family has."""

    lower: Any
    upper: Any
    log_normaliser: Any
    centre: Any
    spread: Any

    @classmethod
    def split(cls, inputs: Sequence[Any]) -> tuple[Sequence[Any], "Placement"]:
        """The inputs that come before the placement, and the placement."""
        return inputs[: -len(cls._fields)], cls(*inputs[-len(cls._fields) :])


@dataclass(frozen=True)
class _Elementwise(Transform):
    """PyMC's three methods, in terms of the placement. PyMC allows no underscore in ``name``."""

    ndim_supp = 0
    #: It reads nothing but its variable's inputs, so the engine may compile it apart.
    elementwise = True

    def forward(self, value: Any, *inputs: Any) -> Any:
        return self.unconstrained(value, Placement.split(inputs)[1])

    def backward(self, value: Any, *inputs: Any) -> Any:
        return self.natural(value, Placement.split(inputs)[1])

    def log_jac_det(self, value: Any, *inputs: Any) -> Any:
        return self.log_slope(value, Placement.split(inputs)[1])


class Standardised(_Elementwise):
    name = "standardised"

    def unconstrained(self, x: Any, place: Placement) -> Any:
        return (x - place.centre) / place.spread

    def natural(self, u: Any, place: Placement) -> Any:
        return place.centre + place.spread * u

    def log_slope(self, u: Any, place: Placement) -> Any:
        return pt.zeros_like(u) + pt.log(place.spread)


class Above(_Elementwise):
    name = "log"

    def unconstrained(self, x: Any, place: Placement) -> Any:
        return pt.log(x - place.lower)

    def natural(self, u: Any, place: Placement) -> Any:
        return place.lower + pt.exp(u)

    def log_slope(self, u: Any, place: Placement) -> Any:
        return u


class Below(_Elementwise):
    name = "below"

    def unconstrained(self, x: Any, place: Placement) -> Any:
        return pt.log(place.upper - x)

    def natural(self, u: Any, place: Placement) -> Any:
        return place.upper - pt.exp(u)

    def log_slope(self, u: Any, place: Placement) -> Any:
        return u


class Between(_Elementwise):
    name = "interval"

    def unconstrained(self, x: Any, place: Placement) -> Any:
        return pt.log((x - place.lower) / (place.upper - x))

    def natural(self, u: Any, place: Placement) -> Any:
        return place.lower + (place.upper - place.lower) * pt.sigmoid(u)

    def log_slope(self, u: Any, place: Placement) -> Any:
        return pt.log(place.upper - place.lower) + u - 2 * pt.softplus(u)


class LogBetween(_Elementwise):
    name = "loginterval"

    def unconstrained(self, x: Any, place: Placement) -> Any:
        return pt.log(pt.log(x / place.lower) / pt.log(place.upper / x))

    def natural(self, u: Any, place: Placement) -> Any:
        return place.lower * pt.exp(pt.log(place.upper / place.lower) * pt.sigmoid(u))

    def log_slope(self, u: Any, place: Placement) -> Any:
        width = pt.log(place.upper / place.lower)
        return pt.log(place.lower * width) + width * pt.sigmoid(u) + u - 2 * pt.softplus(u)


class Softplus(_Elementwise):
    name = "softplus"

    def unconstrained(self, x: Any, place: Placement) -> Any:
        scaled = (x - place.lower) / (LOGGED_SHARE * place.spread)
        return scaled + pt.log1mexp(-scaled)

    def natural(self, u: Any, place: Placement) -> Any:
        return place.lower + LOGGED_SHARE * place.spread * pt.softplus(u)

    def log_slope(self, u: Any, place: Placement) -> Any:
        return pt.log(LOGGED_SHARE * place.spread) - pt.softplus(-u)


TRANSFORMS: dict[Scale, Transform] = {
    "standardised": Standardised(),
    "above": Above(),
    "below": Below(),
    "between": Between(),
    "log_between": LogBetween(),
    "softplus": Softplus(),
}
