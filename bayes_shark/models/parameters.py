"""Putting a user's priors in the place of a model's defaults."""

import dataclasses
import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.errors import Faults, InputError, unknown_name
from bayes_shark.inference.program import Parameter
from bayes_shark.priors import Fixed, Prior, as_prior


def parse_priors(given: Any, names: Sequence[str], faults: Faults) -> dict[str, Prior]:
    """The priors as values. Their ``names``, if known without the data, are checked too."""
    if not isinstance(given, Mapping):
        faults.add(f'priors = {given!r}: give them by name, as in {{"r": LogNormal(...)}}.')
        return {}
    priors = {}
    for key, value in given.items():
        if names and str(key).partition("[")[0] not in names:
            faults.add(unknown_name("prior", key, names))
        elif value is not None:
            with faults.collecting(f"prior for {key}: "):
                priors[str(key)] = as_prior(value)
    return priors


def merged_priors(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
    """``new`` over ``old``. A new prior for a whole vector displaces those of its elements."""
    return {k: v for k, v in old.items() if str(k).partition("[")[0] not in new} | dict(new)


def with_priors(defaults: Sequence[Parameter], priors: Mapping[str, Prior]) -> list[Parameter]:
    """The parameters under the priors in force: ``q[A]`` overrides ``q``, and ``q`` the default."""
    faults = Faults()
    known = dict.fromkeys(k for p in defaults if not p.internal for k in (p.name, *p.keys))
    for key in priors:
        if key not in known:
            faults.add(unknown_name("prior for this model and its options:", key, known))
    result = []
    for item in defaults:
        if item.internal:
            result.append(item)
            continue
        pairs = zip(item.keys, item.priors, strict=True)
        chosen = [priors.get(key, priors.get(item.name, default)) for key, default in pairs]
        for key in dict.fromkeys((item.name, *item.keys)):
            if key in priors and (fault := _unsuitable(priors[key], item)):
                faults.add(f"prior for {key}: {priors[key]!r} {fault}")
        result.append(dataclasses.replace(item, prior=chosen))
    faults.raise_any()
    return result


def _unsuitable(prior: Prior, parameter: Parameter) -> str:
    low, high = parameter.domain
    span = f"above {low:g}" if math.isinf(high) else f"between {low:g} and {high:g}"
    if isinstance(prior, Fixed):
        inside = low <= prior.value <= high if parameter.closed else low < prior.value < high
        return "" if inside else f"is impossible. Give a value {span}."
    if not prior.proper and not parameter.improper:
        return "has no finite total probability. Give it both lower and upper."
    bounds = [f"lower={low:g}"] * (prior.support[0] < low)
    bounds += [f"upper={high:g}"] * (prior.support[1] > high)
    return f"allows values that are not {span}. Give it {' and '.join(bounds)}." if bounds else ""


def listed_priors(parameters: Iterable[Parameter]) -> dict[str, tuple[Prior, str]]:
    """Each public prior and its meaning; a vector whose elements agree is listed once."""
    listed: dict[str, tuple[Prior, str]] = {}
    for item in parameters:
        if not item.internal:
            keys = [item.name] if len(item.by_prior()) == 1 else item.keys
            pairs = zip(keys, item.priors, strict=False)
            listed |= {key: (prior, item.about) for key, prior in pairs if prior is not None}
    return listed


def true_values(
    parameters: Sequence[Parameter], given: Mapping[str, Any], size: int, rng: np.random.Generator
) -> dict[str, Array]:
    """``size`` draws of each parameter from its prior, except for those ``given`` a value."""
    known = dict.fromkeys(key for item in parameters for key in (item.name, *item.keys))
    for key in given:
        if key not in known:
            raise InputError(unknown_name("parameter", key, known))
    values = {}
    for item in parameters:
        drawn = item.draw(size, rng).reshape(size, item.size)
        targets: list[tuple[str, Any]] = [(item.name, slice(None))]
        for key, at in targets + [(key, at) for at, key in enumerate(item.keys)]:
            if key in given:
                drawn[:, at] = _value(key, given[key], item, drawn[0, at].shape)
        values[item.name] = drawn if item.dim else drawn[:, 0]
    return values


def _value(key: str, given: Any, parameter: Parameter, shape: tuple[int, ...]) -> Array:
    low, high = parameter.domain
    try:
        value = np.broadcast_to(np.asarray(given, dtype=float), shape)
    except (TypeError, ValueError):
        value = np.array(np.nan)
    if not np.all(np.isfinite(value) & (parameter.internal | ((value >= low) & (value <= high)))):
        count = f", or {parameter.size} of them" if shape and parameter.dim else ""
        raise InputError(f"{key} = {given!r}: give a number from {low:g} to {high:g}{count}.")
    return value
