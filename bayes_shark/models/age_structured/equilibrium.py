"""The stock under a fixed pattern of fishing, for all draws at once: its yield, and its future."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bayes_shark.biology.recruitment import BevertonHolt, Curve, LowFecundity, recruits
from bayes_shark.biology.search import maximise
from bayes_shark.models.age_structured.kernel.arrays import Array
from bayes_shark.models.age_structured.schedules import numbers_per_recruit

if TYPE_CHECKING:
    from bayes_shark.models.age_structured.model import AgeStructured

_LEAST_F = 1e-4


class State(NamedTuple):
    catch: Array  # t
    ssb: Array
    biomass: Array  # t
    spr: Array


@dataclass(frozen=True)
class Fishery:
    """Arrays by draw, or by draw and cell, or by cell. Fishing is described per unit of F."""

    birth_share: Array
    fecundity: Array
    weight: Array
    mortality: Array
    selected: Array
    landed: Array
    r0: Array
    #: Steepness, or s_frac if there is a ``beta``.
    shape: Array
    beta: Array | None
    #: The greatest F that is tried.
    most_f: float
    like_stock_synthesis: bool = False

    @cached_property
    def unfished(self) -> Array:
        """Numbers per recruit."""
        return numbers_per_recruit(self.birth_share, self.mortality)

    @cached_property
    def pups_per_recruit(self) -> Array:
        return self.unfished @ self.fecundity

    @property
    def ssb0(self) -> Array:
        return self.r0 * self.pups_per_recruit

    @cached_property
    def curve(self) -> Curve:
        if self.beta is None:
            return BevertonHolt.from_steepness(self.r0, self.shape, self.pups_per_recruit)
        return LowFecundity(self.r0, self.shape, self.beta, self.pups_per_recruit)

    def recruits(self, ssb: Array, shock: Array | float = 0.0) -> Array:
        """From the curve, times exp(``shock``). Under low fecundity they never outnumber pups."""
        found = recruits(self.curve, ssb) * np.exp(shock)
        return np.asarray(found if self.beta is None else np.minimum(found, ssb))

    def _settled(self, pups: Array) -> tuple[Array, Array]:
        """Recruits and spawning output in equilibrium, if a recruit has so many ``pups``."""
        if self.beta is None or not self.like_stock_synthesis:
            found = self.curve.equilibrium(pups)
            return found, found * pups
        # Stock Synthesis takes the root of the divisor alone, where the whole bracket needs it.
        divisor = (self.shape * np.log(self.pups_per_recruit)) ** (1 / self.beta)
        loss = np.log(self.pups_per_recruit / np.maximum(pups, 1e-100))
        ssb = self.ssb0 * np.maximum(1 - loss / divisor, 0)
        return self.recruits(ssb), ssb

    def at(self, f: Array) -> State:
        """The equilibrium under one F for each draw."""
        z = self.mortality + f[:, None] * self.selected
        numbers = numbers_per_recruit(self.birth_share, z)
        pups = numbers @ self.fecundity
        settled, ssb = self._settled(pups)
        catch = settled * self.catch(numbers, f)
        return State(catch, ssb, settled * (numbers @ self.weight), pups / self.pups_per_recruit)

    def fmsy(self) -> Array:
        """A coarse search over log F, and then a fine one around its best point."""

        def gain(log_f: Array | float) -> Array:
            return self.at(np.exp(np.broadcast_to(log_f, self.r0.shape))).catch

        grid = np.linspace(np.log(_LEAST_F), np.log(self.most_f), 12)
        best = np.argmax([gain(point) for point in grid], axis=0)
        low, high = grid[np.maximum(best - 1, 0)], grid[np.minimum(best + 1, len(grid) - 1)]
        return np.asarray(np.exp(maximise(gain, low, high, steps=21)))

    def recruited(self, survivors: Array, shock: Array | float) -> Array:
        """The numbers at the start of a year, from last year's survivors."""
        numbers = survivors.copy()
        born = self.recruits(survivors @ self.fecundity, shock)
        numbers[:, :: numbers.shape[1] // len(self.birth_share)] = np.outer(born, self.birth_share)
        return numbers

    def survivors(self, numbers: Array, z: Array) -> Array:
        """A year older, with no recruits yet."""
        alive = (numbers * np.exp(-z)).reshape(len(numbers), len(self.birth_share), -1)
        older = np.zeros(alive.shape)
        older[..., 1:] = alive[..., :-1]
        older[..., -1] += alive[..., -1]
        return older.reshape(numbers.shape)

    def catch(self, numbers: Array, f: Array) -> Array:
        z = self.mortality + f[:, None] * self.selected
        return np.asarray(f * np.einsum("dc,dc->d", numbers * self.landed, -np.expm1(-z) / z))

    def f_for(self, numbers: Array, catch: float) -> Array:
        """The F that takes ``catch``, up to ``most_f``. By Newton's method, from below."""
        f, stock = np.zeros(len(numbers)), numbers * self.landed
        for _ in range(50):
            fishing = f[:, None] * self.selected
            z = self.mortality + fishing
            dead = -np.expm1(-z)
            taken = f * np.einsum("dc,dc->d", stock, dead / z)
            slope = np.einsum(
                "dc,dc->d", stock, (dead * self.mortality / z + fishing * (1 - dead)) / z
            )
            f, before = np.minimum(f + (catch - taken) / (slope + 1e-200), self.most_f), f
            if np.all(np.abs(f - before) <= 1e-7 * f):
                break
        return f


def fishery(
    model: "AgeStructured", values: Mapping[str, Array], selected: Array, landed: Array
) -> Fishery:
    life, low = model._setup.life, model.recruitment == "low_fecundity"
    factors = values["M"][:, None] * np.tile(values["M_multiplier"], len(life.birth_share))
    return Fishery(
        life.birth_share,
        model._setup.layout.fecundity,
        life.weight,
        model._setup.layout.relative_m * factors,
        selected,
        landed,
        values["R0"],
        values["s_frac" if low else "steepness"],
        values["beta"] if low else None,
        model.max_f,
        model.low_fecundity_msy == "stock_synthesis",
    )
