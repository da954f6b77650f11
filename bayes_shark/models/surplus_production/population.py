"""The production model's dynamics in NumPy, for many draws at once."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.biology import production
from bayes_shark.models.surplus_production import constants as c

if TYPE_CHECKING:
    from bayes_shark.models.surplus_production.model import SurplusProduction


@dataclass(frozen=True)
class Population:
    """A production curve for each draw. Arrays of depletion have the draws on their last axis."""

    k: Array
    r: Array
    exponent: Array
    jabba: bool

    @classmethod
    def of(cls, model: "SurplusProduction", values: Mapping[str, Array]) -> "Population":
        if "bmsy_k" in model.priors:
            exponent = production.shape_exponent(values["bmsy_k"])
        elif "shape_exponent" in model.priors:
            exponent = values["shape_exponent"]
        else:
            exponent = np.array(model._exponent)
        return cls(values["K"], values["r"], exponent, model._jabba)

    @property
    def bmsy_k(self) -> Array:
        return np.broadcast_to(production.bmsy_k(self.exponent), self.k.shape)

    @property
    def fmsy(self) -> Array:
        return np.asarray(self.r / (self.exponent if self.jabba else 2))

    def production(self, depletion: Array) -> Array:
        curve = production.pella_tomlinson if self.jabba else production.fletcher_schaefer
        return curve(depletion, self.r, self.exponent)

    def median_next(self, depletion: Array, catch: Array) -> Array:
        """Next year's depletion before process error; zero once the stock has collapsed."""
        left = depletion + self.production(depletion) - catch / self.k
        return np.maximum(left, c.JABBA_FLOOR if self.jabba else 0.0)

    def wiped_out_by(self, catch: Array) -> Array:
        """The depletion that the catch just exhausts, or Bmsy/K if that is less.

        Below Bmsy/K our own curve is a parabola. JABBA's has a floor in place of collapse.
        """
        share = np.minimum(catch / self.k, self.bmsy_k * (1 + self.r / 2))
        rise = np.sqrt((1 + self.r) ** 2 - 2 * self.r * share / self.bmsy_k)
        return np.asarray(2 * share / (1 + self.r + rise))

    def forward(self, first: Array, catch: Array, deviations: Array) -> Array:
        """Depletion as (year, draw), with one more year than ``catch``."""
        path = [first]
        for taken, deviation in zip(catch, deviations, strict=True):
            path.append(self.median_next(path[-1], taken) * np.exp(deviation))
        return np.array(path)

    def by_year(self, path: Array, catch: Array) -> dict[str, Array]:
        """The trajectories, each as (year, draw). F is infinite after a collapse."""
        depletion = path[:-1]
        biomass = depletion * self.k
        with np.errstate(divide="ignore", invalid="ignore"):
            f = np.where(catch > 0, catch / biomass, 0.0)
        status = {"b_bmsy": depletion / self.bmsy_k, "f": f, "f_fmsy": f / self.fmsy}
        return {"biomass": biomass, "depletion": depletion, **status}

    def seen(self, path: Array, year: Array, timing: Array) -> Array:
        """Biomass part-way through the given years, as (draw, observation)."""
        return np.asarray(
            (path[year].T * (1 - timing) + path[year + 1].T * timing) * self.k[:, None]
        )


def true_catch(model: "SurplusProduction", values: Mapping[str, Array]) -> Array:
    """The catch as (year, draw), with its errors and its unknown early years."""
    catch = model._catch[:, None] * np.exp(model._catch_sigma * values["catch_deviation"].T)
    if model._unknown_years:
        catch[: model._unknown_years] = values["early_catch"]
    return np.asarray(catch)
