"""From draws of a model's free variables to all the groups of its fit."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.inference.draws import Groups, Variables
from bayes_shark.models.description import Description

if TYPE_CHECKING:
    from bayes_shark.inference.drawn import Drawn

PRIOR_DRAWS = 1000


def posterior_groups(model: Description, drawn: "Drawn") -> Groups:
    groups = _completed(model, drawn, model.results(drawn))
    add_log_prior(model, groups, lambda key: _draws(groups, key))
    for name in model._added["parameters"]:
        density = drawn.log_density(name)
        groups.log_prior[name] = drawn.dims(name, drawn[name].ndim - 1)[: density.ndim - 1], density
    return groups


def add_prior_draws(
    model: Description,
    groups: Groups,
    rng: np.random.Generator,
    sampled: "Drawn | None" = None,
) -> None:
    """Fill the ``prior`` group, and ``prior_predictive`` where the model can.

    They have no more draws than were ``sampled``, whose graph is used again, since building one
    can take a second.
    """
    from bayes_shark.inference.drawn import Drawn

    size = PRIOR_DRAWS if sampled is None else min(sampled.size, PRIOR_DRAWS)
    proper = [item for item in model._parameters if all(prior.proper for prior in item.priors)]
    values = {item.name: item.draw(size, rng) for item in proper}
    build = model.build if sampled is None else lambda: sampled.model
    drawn = Drawn(build, values, rng, size=size, likelihood=False)
    made = _completed(model, drawn, model.prior_results(drawn))
    improper = {item.name for item in model._parameters} - set(values)
    groups.prior |= {key: item for key, item in made.posterior.items() if key not in improper}
    groups.prior_predictive |= made.posterior_predictive
    groups.coords = made.coords | groups.coords


def _completed(model: Description, drawn: "Drawn", groups: Groups) -> Groups:
    """With the parameters, fixed ones too, and an extension's variables."""
    for item in (item for item in model._parameters if item.size):
        if item.dim:
            groups.coords.setdefault(item.dim, item.labels)
        if item.name not in groups.posterior:
            values = drawn[item.name] if item.free.any() else item.draw(drawn.size, drawn.rng)
            groups.posterior[item.name] = (item.dim,) if item.dim else (), values
    present = {*groups.posterior, *groups.observed_data}
    if missing := {name for names in model._added.values() for name in names} - present:
        for group, variables in vars(drawn.groups(only=missing)).items():
            setattr(groups, group, variables | getattr(groups, group))
    return groups


def _draws(groups: Groups, key: str) -> Array:
    """A posterior variable, or one element of it."""
    name = key.partition("[")[0]
    variable = groups.variable(name, 1)
    return np.asarray((variable.values if key == name else variable.elements(name)[key])[0])


def add_log_prior(model: Description, groups: Groups, draws: Callable[[str], Array]) -> None:
    """The log density of each prior that a user can replace, unless the model has given it."""
    found: Variables = {}
    for item in model._parameters:
        if item.free.any() and item.name not in groups.log_prior:
            values = draws(item.name).reshape(-1, item.size)
            density = np.empty(values.shape)
            for prior, columns in item.by_prior().items():
                density[:, columns] = prior.logpdf(values[:, columns])
            found[item.name] = ((item.dim,), density) if item.dim else density[:, 0]
    for key, prior in model._derived_priors().items():
        found[key] = model._derived_density(prior, draws(key))
    groups.log_prior |= found
