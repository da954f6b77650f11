"""The production model's equations, for the PyMC graph and for many draws in NumPy alike."""

from dataclasses import dataclass
from types import ModuleType

import numpy as np

from bayes_shark.arrays import Array, ByName, Values
from bayes_shark.biology import production
from bayes_shark.biology.recurrence import recur
from bayes_shark.models.surplus_production import jabba


@dataclass(frozen=True)
class Population:
    """A production curve. With many draws, they are on the last axis of every array."""

    k: Values
    r: Values
    exponent: Values
    jabba: bool
    xp: ModuleType = np

    @property
    def bmsy_k(self) -> Values:
        return production.bmsy_k(self.exponent, self.xp) * self.xp.ones_like(self.k)

    @property
    def fmsy(self) -> Values:
        return self.r / (self.exponent if self.jabba else 2)

    def production(self, depletion: Values) -> Values:
        curve = production.pella_tomlinson if self.jabba else production.fletcher_schaefer
        return curve(depletion, self.r, self.exponent, self.xp)

    def median_next(self, depletion: Values, catch: Values) -> Values:
        """Next year's depletion before process error; zero once the stock has collapsed."""
        left = depletion + self.production(depletion) - catch / self.k
        return self.xp.maximum(left, jabba.FLOOR if self.jabba else 0.0)

    def forward(self, first: Values, catch: Values, deviations: Values = None) -> Values:
        """Depletion at the start of each year of ``catch``, and of the year after."""
        if deviations is None:
            return recur(self.median_next, first, [catch], self.xp)

        def step(depletion: Values, taken: Values, deviation: Values) -> Values:
            return self.median_next(depletion, taken) * self.xp.exp(deviation)

        return recur(step, first, [catch, deviations], self.xp)

    def by_year(self, path: Values, catch: Values) -> dict[str, Values]:
        """The trajectories. F is infinite after a collapse."""
        depletion = path[:-1]
        biomass = depletion * self.k
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            f = self.xp.where(catch > 0, catch / biomass, 0.0)
            status = {"b_bmsy": depletion / self.bmsy_k, "f": f, "f_fmsy": f / self.fmsy}
        return {"biomass": biomass, "depletion": depletion, **status}


@dataclass(frozen=True)
class Setup:
    """What a model's data and options come to."""

    #: The total recorded catch in each year; zero in the first ``unknown_years``.
    catch: Array
    unknown_years: int
    catch_sigma: float
    #: The shape exponent, or the name of the parameter that sets it.
    shape: float | str
    process_error: bool
    jabba: bool

    @property
    def unknown(self) -> Array:
        return np.arange(len(self.catch)) < self.unknown_years

    @property
    def recorded_catch(self) -> Array:
        return np.where(self.unknown, np.nan, self.catch)

    def population(self, values: ByName, xp: ModuleType = np) -> Population:
        exponent = values[self.shape] if isinstance(self.shape, str) else self.shape
        if self.shape == "bmsy_k":
            exponent = production.shape_exponent(exponent, xp)
        return Population(values["K"], values["r"], exponent, self.jabba, xp)


def true_catch(
    recorded: Values, errors: Values, unknown: Values, early: Values, xp: ModuleType
) -> Values:
    """The catch with its log errors, and with its unknown early years; either may be ``None``."""
    catch = recorded if errors is None else recorded * xp.exp(errors)
    return catch if early is None else xp.where(unknown, early, catch)
