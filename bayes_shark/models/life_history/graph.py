"""Independent draws through PyMC, for models that have no data."""

from collections.abc import Sequence

import numpy as np
import pymc as pm
from pytensor.compile.mode import Mode

from bayes_shark.arrays import Array
from bayes_shark.inference.graph import Graph
from bayes_shark.models.parameters import Parameter
from bayes_shark.priors import Fixed
from bayes_shark.priors.variables import legacy_variable as variable


def priors_only(graph: Graph) -> None:
    """With nothing observed, the priors are the whole density."""


def draw(parameters: Sequence[Parameter], size: int, rng: np.random.Generator) -> dict[str, Array]:
    """Draws of the model's random variables, each given a leading axis of length ``size``."""
    values = {item.name: np.empty((size, item.size)) for item in parameters}
    places, variables = [], []
    with pm.Model():
        for item in parameters:
            for prior, columns in item.by_prior().items():
                if isinstance(prior, Fixed):
                    values[item.name][:, columns] = prior.value
                    continue
                places.append((item.name, columns))
                name, shape = f"{item.name}_{columns[0]}", (size, len(columns))
                if prior.truncated:
                    # PyMC truncates some families by rejection, which fails on narrow bounds.
                    variables.append((pm.Uniform(name, shape=shape), prior.quantile))
                else:
                    variables.append((variable(prior, name, shape=shape), np.asarray))
    if variables:
        # The graph runs once over whole arrays, so machine code would cost more than it saved.
        mode = Mode(linker="py", optimizer=None)
        drawn = pm.draw([random for random, _ in variables], random_seed=rng, mode=mode)
        for (name, columns), (_, finish), block in zip(places, variables, drawn, strict=True):
            values[name][:, columns] = finish(block)
    return {p.name: values[p.name] if p.dim else values[p.name][:, 0] for p in parameters}
