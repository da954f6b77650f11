"""Sampling R0 above the least that can sustain the initial catch.

Below that R0 there is no equilibrium, so the posterior ends at a wall. Just above it, the first
year's depletion changes as the square root of the distance from the wall, which is infinitely fast.
Data that ask for a depleted start then put a spike of density against the wall. The spike holds
little probability, but it has no smooth peak, and NUTS diverges there. So the sampler's scale is
stretched to put the wall infinitely far away. The prior and the posterior are unchanged.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import _support_point
from pymc.distributions.transforms import Transform
from pymc.logprob.abstract import _logprob
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.op import RandomVariable

from bayes_shark.models.builder import Builder
from bayes_shark.priors.transforms import Placement
from bayes_shark.priors.variables import variable

#: How far above the wall the stretching reaches, on the prior's own unconstrained scale. For a
#: lognormal prior that is to 1.65 times the least R0; a mode beyond it is exactly where it was.
REACH = 0.5


@dataclass(frozen=True)
class AwayFromWall(Transform):
    """A prior's ``usual`` transform, stretched near a wall: the variable's first number."""

    usual: Transform
    name = "stretched"
    ndim_supp = 0
    elementwise = True

    def _join(self, inputs: Sequence[TensorVariable]) -> TensorVariable:
        """Where the stretching begins."""
        place = Placement.split(inputs)[1]
        wall = pt.clip(inputs[2], place.lower * (1 + 1e-12) + 1e-100, place.upper * (1 - 1e-12))
        return self.usual.forward(wall, *inputs) + REACH

    def _usual_scale(self, value: TensorVariable, join: TensorVariable) -> TensorVariable:
        return pt.where(value > join, value, join + REACH * pt.tanh((value - join) / REACH))

    def forward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        usual, join = self.usual.forward(value, *inputs), self._join(inputs)
        return pt.where(usual > join, usual, join + REACH * pt.arctanh((usual - join) / REACH))

    def backward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return self.usual.backward(self._usual_scale(value, self._join(inputs)), *inputs)

    def log_jac_det(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        join = self._join(inputs)
        twice = 2 * pt.minimum(value - join, 0) / REACH
        stretch = np.log(4) + twice - 2 * pt.softplus(twice)
        return stretch + self.usual.log_jac_det(self._usual_scale(value, join), *inputs)


class WalledRV(RandomVariable):
    """A ``prior`` with one more number before its own, which only its transform reads."""

    __props__ = (*RandomVariable.__props__, "prior")
    dtype = "float64"

    def __init__(self, *, prior: RandomVariable, **props: Any) -> None:
        super().__init__(**props)
        self.prior, self._print_name = prior, prior._print_name

    def rng_fn(self, rng: np.random.Generator, wall: Any, *inputs: Any) -> Any:
        return self.prior.rng_fn(rng, *inputs)


@_logprob.register(WalledRV)
def _log_density(
    op: WalledRV, values: Any, rng: Any, size: Any, _: Any, *own: Any, **__: Any
) -> Any:
    return _logprob(op.prior, values, rng, size, *own)


@_support_point.register(WalledRV)
def _start(op: WalledRV, rv: Any, rng: Any, size: Any, wall: Any, *own: Any) -> Any:
    return _support_point(op.prior, rv, rng, size, *own)


@cache
def _op(prior: RandomVariable) -> WalledRV:
    return WalledRV(name=prior.name, signature=f"(),{prior.signature}", prior=prior)


def declare_above(g: Builder, name: str, wall: TensorVariable) -> None:
    """Add a parameter under its prior, where the posterior is zero below ``wall``."""
    item = g.parameters[name]
    with pm.Model(model=None) as apart:
        plain = variable(name, item.priors)
    op, rng = plain.owner.op, plain.owner.inputs[0]
    numbers = [
        g.data(f"{name}_prior_{at}", n.data) for at, n in enumerate(op.dist_params(plain.owner))
    ]
    _, made = _op(op)(wall, *numbers, rng=rng, return_next_rng=True)
    transform = AwayFromWall(apart.rvs_to_transforms[plain])
    g.model.register_rv(made, name, default_transform=transform)
    g.start(name, item.start, item.jitter)
