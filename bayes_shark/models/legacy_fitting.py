"""From a model to its fit."""

import platform
import secrets
from collections.abc import Callable, Sequence
from functools import cache
from pkgutil import resolve_name
from typing import Any

import numpy as np
import pandas as pd

from bayes_shark import __version__
from bayes_shark.arrays import Array
from bayes_shark.errors import InputError
from bayes_shark.inference.cache import version
from bayes_shark.inference.convergence import diagnose
from bayes_shark.inference.draws import Groups
from bayes_shark.inference.legacy import engine
from bayes_shark.inference.settings import Sampler
from bayes_shark.models.parameters import Parameter

PRIOR_DRAWS = 1000
#: Draws times parameters. At eight bytes each, with what is derived from them, a few gigabytes.
MOST_VALUES = 100_000_000
_LIBRARIES = ("pymc", "pytensor", "nutpie", "numba", "arviz", "numpy", "scipy", "pandas", "xarray")


def fit_model(model: Any, settings: Sampler, progress: bool, *, prior: bool = True) -> Any:
    """Sample and derive, warning of nothing. Refits leave out the ``prior`` draws."""
    if settings.seed is None:
        settings = settings.model_copy(update={"seed": secrets.randbelow(2**32)})
    size = settings.chains * settings.draws
    _refuse_too_many(model._parameters, settings)
    sampling, deriving, predicting = np.random.default_rng(settings.seed).spawn(3)
    latest: list[Any] = [None, None]

    def fit_of(sampled: engine.Sampled) -> Any:
        if latest[0] is not sampled:
            groups = _groups(model, sampled, deriving)
            if prior:
                model._add_prior_draws(groups, min(size, PRIOR_DRAWS), predicting)
            latest[:] = sampled, _assemble(model, settings, sampled, groups)
        return latest[1]

    independent = model.exact_draws(size, sampling)
    if independent is not None:
        return fit_of(engine.Sampled(independent, "independent"))
    program = model._program()
    _refuse_too_many(program.parameters, settings)  # These include any yearly states.
    sampled = engine.sample(
        program, settings, sampling, judge=lambda s: fit_of(s)._diagnostics, show=progress
    )
    fit = fit_of(sampled)
    fit.sampling.update(sampled.details)
    return fit


def _refuse_too_many(parameters: Sequence[Parameter], settings: Sampler) -> None:
    iterations = settings.chains * settings.draws * settings.thin
    values = iterations * sum(int(item.free.sum()) for item in parameters)
    if values > MOST_VALUES:
        raise InputError(
            f"These settings would hold {values:,} sampled values, and the limit is "
            f"{MOST_VALUES:,}. Lower draws, thin or chains."
        )


def _groups(model: Any, sampled: engine.Sampled, rng: np.random.Generator) -> Groups:
    groups = model._derive(sampled.values, rng)
    groups.sample_stats.update(sampled.statistics)
    for item in model._parameters:
        if item.internal or not item.size:
            continue
        dims = (item.dim,) if item.dim else ()
        if item.dim:
            groups.coords.setdefault(item.dim, item.labels)
        if item.name not in groups.posterior:
            groups.posterior[item.name] = (dims, sampled.values[item.name])

    def draws(name: str) -> Array:
        entry = groups.posterior[name]
        return entry[1] if isinstance(entry, tuple) else entry

    add_log_prior(model, groups, draws)
    return groups


def add_log_prior(model: Any, groups: Groups, draws: Callable[[str], Array]) -> None:
    """The log density of each prior that a user can replace, unless the model has given it."""
    for item in model._parameters:
        given = item.internal or item.name in groups.log_prior
        if given or not item.free.any() or None in item.priors:
            continue
        values = draws(item.name).reshape(-1, item.size)
        density = np.empty(values.shape)
        for prior, columns in item.by_prior().items():
            density[:, columns] = prior.logpdf(values[:, columns])
        groups.log_prior[item.name] = ((item.dim,), density) if item.dim else density[:, 0]
    for key, prior in model._derived_priors().items():
        if key not in groups.log_prior:
            groups.log_prior[key] = model._derived_density(prior, draws(key))


def _assemble(model: Any, settings: Sampler, sampled: engine.Sampled, groups: Groups) -> Any:
    record = settings.model_dump(include={"chains", "draws"})
    record |= {"method": sampled.method, "divergences": sampled.divergences}
    fit = resolve_name(model.kind.fit)(model, groups, settings, record, _versions())
    if sampled.diagnostics is not None:
        derived = fit._quantities()
        table = diagnose(list(derived), np.array(list(derived.values())))
        rest = sampled.diagnostics.drop(table.dropna().index, errors="ignore")
        fit._diagnostics = pd.concat([table.drop(rest.index, errors="ignore"), rest])
    return fit


@cache
def _versions() -> dict[str, str]:
    versions = {"bayes_shark": __version__, "python": platform.python_version()}
    return versions | {name: version(name) for name in _LIBRARIES}
