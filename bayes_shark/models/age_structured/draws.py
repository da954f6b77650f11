"""The population's equations in NumPy, for many draws of the parameters."""

from collections.abc import Callable, Mapping

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.models.age_structured import derived
from bayes_shark.models.age_structured.population import Population
from bayes_shark.models.age_structured.setup import Setup
from bayes_shark.models.fit import Fit

#: The values in a batch's largest array, so that memory does not grow with the number of draws.
_BATCH_VALUES = 250_000


def population(setup: Setup, values: Mapping[str, Array]) -> Population:
    return Population(setup.form, setup.layout, values)


def in_batches(
    setup: Setup, values: Mapping[str, Array], wanted: Callable[[Population], Mapping[str, Array]]
) -> dict[str, Array]:
    """What is ``wanted`` of each draw's population. An impossible stock may give NaN."""
    layout, form = setup.layout, setup.form
    rows = len(layout.gear_catch) + sum(map(len, setup.sample_tables.values()))
    step = max(
        _BATCH_VALUES // (rows * layout.newborn.size + bool(form.growth) * layout.length_key.size),
        1,
    )
    with np.errstate(all="ignore"):
        parts = [
            wanted(population(setup, {name: item[at : at + step] for name, item in values.items()}))
            for at in range(0, len(values["R0"]), step)
        ]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def quantities(stock: Population) -> dict[str, Array]:
    """The derived quantities as a fit keeps them."""
    found = {name: item for name, (_, item) in derived.quantities(stock).items()}
    # Rounded, so that an unfished start is exactly 1 and its noise is not taken for draws.
    found["initial_depletion"] = found["initial_depletion"].round(10)
    return found


def values_of(fit: Fit) -> dict[str, Array]:
    """A fit's draws of the parameters, and of its standardised recruitment deviations."""
    values = {item.name: fit.draws(item.name) for item in fit.model._parameters if item.size}
    if fit.model.deviations:
        values["deviation_z"] = fit.draws("recruitment_deviation") / values["sigma_r"][:, None]
    return values
