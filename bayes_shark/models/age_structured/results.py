"""What a fit keeps of the graph's variables.

The values come from the graph's own equations run in NumPy, which is quicker than the graph.
"""

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.inference.drawn import Drawn
from bayes_shark.inference.draws import Groups
from bayes_shark.models.age_structured.derived import reference_points
from bayes_shark.models.age_structured.draws import in_batches, quantities
from bayes_shark.models.age_structured.population import Population
from bayes_shark.models.age_structured.setup import Setup
from bayes_shark.models.assessment.compositions import COMPOSITIONS

#: In the graph, but too large to keep for every draw, or no more than a step on the way.
_NOT_KEPT = ("numbers", "length_fit", "lengths", "index_abundance", "deviation_z")


def _parameters(setup: Setup, drawn: Drawn) -> dict[str, Array]:
    """All but catchability, on which the population does not depend."""
    names = [item.name for item in setup.model._parameters if item.size and item.name != "q"]
    return drawn.several(names + ["deviation_z"] * setup.form.deviations)


def posterior_groups(setup: Setup, drawn: Drawn) -> Groups:
    likelihood = COMPOSITIONS[setup.model.length_likelihood]

    def wanted(stock: Population) -> dict[str, Array]:
        found = quantities(stock) | {"index_abundance": stock.abundance}
        if setup.length_fleets:
            size = setup.samples["size"].to_numpy(float)
            theta = stock.values["theta"][:, setup.sample_fleet] if likelihood.dispersed else size
            pair = setup.observed_lengths, stock.length_shares
            found["lengths"] = likelihood.log_density(*pair, size, theta)
        return found

    found = in_batches(setup, _parameters(setup, drawn), wanted)
    by_sample = found.pop("lengths", None)
    drawn.give(**found)
    groups = drawn.groups(leave_out=_NOT_KEPT)
    groups.posterior["f_by_fleet"] = ("year", "fleet"), found["f_by_fleet"].astype(np.float32)
    if by_sample is not None:
        groups.log_likelihood["lengths"] = ("length_sample",), by_sample
        groups.observed_data["lengths"] = drawn.dims("lengths", 3), setup.observed_lengths
    return groups


def prior_groups(setup: Setup, drawn: Drawn) -> Groups:
    """The priors as stated: stocks that cannot supply the catch stay in."""

    def wanted(stock: Population) -> dict[str, Array]:
        depletion = stock.life.pups(stock.numbers) / stock.life.ssb0[:, None]
        points = reference_points(stock.fishery(stock.data.in_msy_years))
        return points | {"depletion": depletion, "index_abundance": stock.abundance}

    found = in_batches(setup, _parameters(setup, drawn), wanted)
    drawn.give(**found)
    return drawn.groups(leave_out=_NOT_KEPT, only={*found, "index"})
