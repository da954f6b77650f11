"""What a fit keeps of the graph's variables.

The values come from the graph's own equations run in NumPy, which is quicker than the graph.
"""

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.inference.drawn import Drawn
from bayes_shark.inference.draws import Groups
from bayes_shark.models.age_structured.derived import reference_points
from bayes_shark.models.age_structured.draws import in_batches, quantities
from bayes_shark.models.age_structured.expected import MEASURED, SHARES
from bayes_shark.models.age_structured.population import Population
from bayes_shark.models.age_structured.setup import Setup

#: In the graph, but too large to keep for every draw, or no more than a step on the way.
_NOT_KEPT = (
    "numbers",
    "length_fit",
    "lengths",
    "age_fit",
    "ages",
    "index_abundance",
    "deviation_z",
)


def _parameters(setup: Setup, drawn: Drawn) -> dict[str, Array]:
    """All but catchability, on which the population does not depend."""
    names = [item.name for item in setup.model._parameters if item.size and item.name != "q"]
    return drawn.several(names + ["deviation_z"] * setup.estimates_deviations)


def posterior_groups(setup: Setup, drawn: Drawn) -> Groups:
    compositions = {f"{word}s": own for word, own in setup.compositions.items() if own.fleets}

    def wanted(stock: Population) -> dict[str, Array]:
        found = quantities(stock) | {"index_abundance": stock.abundance}
        for name, own in compositions.items():
            pair = own.observed, SHARES[own.word](stock)
            found[name] = own.likelihood.log_density(*pair, own.size, own.thetas(stock.values))
        for kind, rows in setup.measurements.items():
            found[f"{kind}_fit"], sd = MEASURED[kind](stock)
            found |= {} if sd is None else {f"{kind}_se": sd * rows["se"].to_numpy()}
        return found

    found = in_batches(setup, _parameters(setup, drawn), wanted)
    by_sample = {name: found.pop(name) for name in compositions}
    drawn.give(**found)
    groups = drawn.groups(leave_out=_NOT_KEPT)
    groups.posterior["f_by_fleet"] = ("year", "fleet"), found["f_by_fleet"].astype(np.float32)
    for name, own in compositions.items():
        groups.log_likelihood[name] = (f"{own.word}_sample",), by_sample[name]
        groups.observed_data[name] = drawn.dims(name, 3), own.observed
    return groups


def prior_groups(setup: Setup, drawn: Drawn) -> Groups:
    """The priors as stated: stocks that cannot supply the catch stay in."""

    def wanted(stock: Population) -> dict[str, Array]:
        depletion = stock.life.pups(stock.numbers, yearly=True) / stock.life.ssb0[:, None]
        points = reference_points(stock.fishery(stock.data.in_msy_years))
        return points | {"depletion": depletion, "index_abundance": stock.abundance}

    found = in_batches(setup, _parameters(setup, drawn), wanted)
    drawn.give(**found)
    return drawn.groups(leave_out=_NOT_KEPT, only={*found, "index"})
