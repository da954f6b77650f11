"""The kernel's results for many draws of the parameters."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bayes_shark.models.age_structured.equilibrium import Fishery, fishery
from bayes_shark.models.age_structured.kernel.arrays import NUMBERS, WEIGHT, Array, Integers
from bayes_shark.models.age_structured.kernel.density import Outcome, evaluate
from bayes_shark.models.age_structured.kernel.packing import pack
from bayes_shark.models.age_structured.layout import kernel_values

if TYPE_CHECKING:
    from bayes_shark.models.age_structured.model import AgeStructured


def outcomes(model: "AgeStructured", values: Mapping[str, Array]) -> Iterator[Outcome]:
    packed = pack(model._setup.layout)
    for draw in range(len(values["R0"])):
        yield evaluate(kernel_values(values, draw), *packed, False)


@dataclass(frozen=True)
class Runs:
    """What is kept of each draw's outcome, by name, and the fishery that ends it."""

    kept: dict[str, Array]
    fishery: Fishery


def run_all(
    model: "AgeStructured", values: Mapping[str, Array], years: Integers | None = None
) -> Runs:
    """``years`` are the positions of those that set the fleets' shares of F, if not MSY's."""
    setup, size = model._setup, len(values["R0"])
    layout, life = setup.layout, setup.life
    views, weight = layout.gears[:, 0], life.weight
    recent = 1 + (setup.pattern_years if years is None else years)
    kept: dict[str, Array] = {}
    for draw, outcome in enumerate(outcomes(model, values)):
        numbers, f = outcome.numbers[1:-1], outcome.f[1:]
        selected, landed = outcome.seen[views, NUMBERS], outcome.seen[views, WEIGHT]
        pattern = outcome.f[recent].sum(axis=0)
        pattern /= pattern.sum()
        one = {
            "ssb": numbers @ layout.fecundity,
            "biomass": numbers @ weight,
            "recruits": numbers[:, :: life.ages.size].sum(axis=1),
            "f": (f @ selected).max(axis=1) if model.f_measure == "apical" else f.sum(axis=1),
            "catch": ((f @ landed) * numbers * outcome.mean_share[1:]).sum(axis=1),
            "f_by_gear": f,
            "selected": pattern @ selected,
            "landed": pattern @ landed,
            "survivors": outcome.numbers[-1],
            "taken": outcome.taken.min(),
            "log_q": outcome.log_q,
            "index_fit": outcome.index_fit[:3],
            "length_log_likelihood": outcome.length_log_likelihood,
        }
        kept = kept or {name: np.empty((size, *np.shape(item))) for name, item in one.items()}
        for name, item in one.items():
            kept[name][draw] = item
    selected = kept["selected"]
    unit = selected.max(axis=1, keepdims=True) if model.f_measure == "apical" else 1.0
    kept["selected"], kept["landed"] = selected / unit, kept["landed"] / unit
    return Runs(kept, fishery(model, values, kept["selected"], kept["landed"]))
