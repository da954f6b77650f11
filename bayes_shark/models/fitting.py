"""From a model to its fit."""

import platform
import secrets
from functools import cache
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_shark import __version__
from bayes_shark.inference.cache import version
from bayes_shark.inference.convergence import diagnose, diagnose_sampled
from bayes_shark.inference.settings import Sampler, refuse_too_many
from bayes_shark.models.description import Description
from bayes_shark.models.results import add_prior_draws, posterior_groups

if TYPE_CHECKING:
    from bayes_shark.inference.engine import Sampled

_LIBRARIES = ("pymc", "pytensor", "nutpie", "numba", "arviz", "numpy", "scipy", "pandas", "xarray")


def fit_model(model: Description, settings: Sampler, progress: bool, *, prior: bool = True) -> Any:
    """Sample and derive, warning of nothing. Refits leave out the ``prior`` draws."""
    settings = seeded(settings)
    refuse_too_many(sum(int(item.free.sum()) for item in model._parameters), settings)
    from bayes_shark.inference import engine
    from bayes_shark.inference.drawn import Drawn

    rng, fits = np.random.default_rng(settings.seed), list[Any]()

    def judge(sampled: engine.Sampled) -> pd.DataFrame:
        fits[:] = [assemble(model, settings, sampled)]
        return fits[0]._diagnostics

    size, adds_data = (
        settings.chains * settings.draws,
        model._added["data"] + model._added["potentials"],
    )
    exact = None if adds_data or settings.method != "nuts" else model.exact_draws(size, rng)
    if exact is None:
        start = model.plan().start_at_mode
        sampled = engine.sample(
            model.build(), settings, rng, judge=judge, start_at_mode=start, show=progress
        )
    else:
        sampled = engine.Sampled(Drawn(model.build, exact, rng), "independent", settings.chains)
    fit = fits[0] if fits else assemble(model, settings, sampled)
    fit.sampling.update(sampled.details)
    if prior and settings.method != "mode":
        add_prior_draws(model, fit._drawn, rng, sampled.drawn)
    return fit


def seeded(settings: Sampler) -> Sampler:
    seed = secrets.randbelow(2**32) if settings.seed is None else settings.seed
    return settings.model_copy(update={"seed": seed})


def assemble(model: Description, settings: Sampler, sampled: "Sampled") -> Any:
    groups, chains = posterior_groups(model, sampled.drawn), sampled.chains
    groups.sample_stats.update(sampled.statistics)
    if sampled.at_mode is not None:
        groups.at_mode = posterior_groups(model, sampled.at_mode).posterior
    record: dict[str, object] = {"chains": chains, "draws": sampled.drawn.size // chains}
    record |= {"method": sampled.method, "divergences": sampled.divergences}
    if model.extensions:
        priors = {name: _prior_of(sampled, name) for name in model._added["parameters"]}
        record["added"] = model._added | {"priors": priors}
    fit = resolve_name(model.kind.fit)(model, groups, settings, record, _versions())
    if sampled.method == "nuts":
        moved = diagnose_sampled(sampled.drawn.estimated(), chains)
        shown = fit._quantities()
        derived = {key: draws for key, draws in shown.items() if key not in moved.index}
        table = pd.concat([diagnose(list(derived), np.array(list(derived.values()))), moved])
        fit._diagnostics = table.loc[list(dict.fromkeys([*shown, *moved.index]))]
    return fit


def _prior_of(sampled: "Sampled", name: str) -> str:
    from pymc.printing import str_for_dist

    return str(str_for_dist(sampled.drawn.model[name]).partition(" ~ ")[2])


@cache
def _versions() -> dict[str, str]:
    versions = {"bayes_shark": __version__, "python": platform.python_version()}
    return versions | {name: version(name) for name in _LIBRARIES}
