"""The stock under a fixed pattern of fishing, for all draws at once: its yield, and its future."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayes_shark.models.age_structured.kernel.arrays import Array
from bayes_shark.models.age_structured.schedules import numbers_per_recruit

_GOLDEN = (np.sqrt(5) - 1) / 2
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
    #: The greatest F that is tried, for each draw.
    most_f: Array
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

    def recruits(self, ssb: Array, shock: Array | float = 0.0) -> Array:
        """From the curve, times exp(``shock``)."""
        depletion, h = ssb / self.ssb0, self.shape
        if self.beta is None:
            return np.asarray(
                self.r0 * 4 * h * depletion / (1 - h + (5 * h - 1) * depletion) * np.exp(shock)
            )
        z = np.log(self.pups_per_recruit) * (1 - self.shape * (1 - depletion**self.beta))
        return np.asarray(ssb * np.exp(np.minimum(shock - z, 0)))

    def depletion(self, spr: Array) -> Array:
        """Where the stock settles if a recruit has ``spr`` of its unfished pups; 0 if nowhere."""
        if self.beta is None:
            h = self.shape
            return np.maximum((4 * h * spr - 1 + h) / (5 * h - 1), 0)
        relief = self.shape * np.log(self.pups_per_recruit)
        loss = -np.log(np.maximum(spr, 1e-300))
        if self.like_stock_synthesis:
            # It takes the root of the relief alone, where the whole expression needs it.
            return np.maximum(1 - loss / relief ** (1 / self.beta), 0)
        return np.asarray(np.maximum(1 - loss / relief, 0) ** (1 / self.beta))

    def at(self, f: Array) -> State:
        """The equilibrium under one F for each draw."""
        z = self.mortality + f[:, None] * self.selected
        numbers = numbers_per_recruit(self.birth_share, z)
        spr = numbers @ self.fecundity / self.pups_per_recruit
        ssb = self.ssb0 * self.depletion(spr)
        recruits = self.recruits(ssb)
        catch = f * np.einsum("dc,dc->d", numbers * self.landed, -np.expm1(-z) / z)
        return State(recruits * catch, ssb, recruits * (numbers @ self.weight), spr)

    def fmsy(self) -> Array:
        """A coarse search over log F, and then a golden section around its best point."""
        grid = np.linspace(np.log(_LEAST_F), np.log(self.most_f), 16)
        best = np.argmax([self.at(np.exp(row)).catch for row in grid], axis=0)
        draws = np.arange(len(best))
        low, high = grid[np.maximum(best - 1, 0), draws], grid[np.minimum(best + 1, 15), draws]
        inner = low + _GOLDEN * (high - low)
        value = self.at(np.exp(inner)).catch
        for _ in range(22):
            other = low + high - inner
            tried = self.at(np.exp(other)).catch
            # Past collapse both yields are zero, and the peak lies at the lower F.
            better = np.where(other < inner, tried >= value, tried > value)
            inner, worse = np.where(better, other, inner), np.where(better, inner, other)
            value = np.maximum(tried, value)
            low, high = np.where(worse < inner, worse, low), np.where(worse < inner, high, worse)
        return np.asarray(np.exp(inner))

    def recruited(self, survivors: Array, shock: Array | float) -> Array:
        """The numbers at the start of a year, from last year's survivors."""
        numbers = survivors.copy()
        recruits = self.recruits(survivors @ self.fecundity, shock)
        numbers[:, :: numbers.shape[1] // len(self.birth_share)] = np.outer(
            recruits, self.birth_share
        )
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

    def f_for(self, numbers: Array, catch: Array) -> Array:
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
