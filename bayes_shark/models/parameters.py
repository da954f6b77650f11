"""A model's parameters, and putting a user's priors in the place of their defaults."""

import dataclasses
import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayes_shark.arrays import Array
from bayes_shark.errors import Faults, InputError, unknown_name
from bayes_shark.priors import Fixed, Prior, as_prior


@dataclass(frozen=True)
class Parameter:
    """Something that a user can give a prior to: a scalar, or a vector with a prior for each
    element.

    Parameters
    ----------
    name : str
        Its name among the priors, in the graph and in the fit.
    prior : Prior, sequence of Prior, or None
        The default, for all elements or for each. ``None`` where the user must give one.
    about : str
        Its meaning and unit, for the report.
    dim : str, optional
        A vector's dimension.
    labels : sequence
        The name of each element along ``dim``.
    domain : (float, float)
        The values that make sense. A prior that reaches outside them is refused.
    closed : bool
        Whether the value may be fixed at an end of its domain, as an SD of zero.
    improper : bool
        Whether a prior without bounds is acceptable.
    start : float or array, optional
        Where chains start; by default at the prior's median.
    jitter : float or array
        How far apart the chains start, on the unconstrained scale.
    one_graph : bool
        Whether fixing it should keep the compiled code, at the price of a derivative that is
        unused.
    rounded : bool
        Whether its draws are stored rounded, so that a prior's density at them means nothing.

    Examples
    --------
    >>> bs.Parameter("M", bs.LogNormal(median=0.2, cv=0.2), "natural mortality, per year").keys
    ['M']
    """

    name: str
    prior: Prior | Sequence[Prior | None] | None
    about: str = ""
    dim: str | None = None
    labels: Sequence[Hashable] = ()
    domain: tuple[float, float] = (0.0, math.inf)
    closed: bool = False
    improper: bool = False
    start: ArrayLike | None = None
    jitter: ArrayLike = 0.5
    one_graph: bool = False
    rounded: bool = False

    @property
    def size(self) -> int:
        """The number of elements."""
        return len(self.labels) if self.dim else 1

    @property
    def priors(self) -> list[Any]:
        """The prior of each element."""
        return list(self.prior) if isinstance(self.prior, Sequence) else [self.prior] * self.size

    @property
    def keys(self) -> list[str]:
        """The name of each element, as in ``q[JPN_LATE]``."""
        return [f"{self.name}[{label}]" for label in self.labels] if self.dim else [self.name]

    @property
    def free(self) -> NDArray[np.bool_]:
        """Whether each element is estimated, and not fixed."""
        return np.array([not isinstance(prior, Fixed) for prior in self.priors], dtype=bool)

    def draw(self, size: int, rng: np.random.Generator) -> Array:
        """Draws from the prior.

        Parameters
        ----------
        size : int
            The number of draws.
        rng : numpy.random.Generator
            The source of randomness.

        Returns
        -------
        numpy.ndarray
            A row for each draw; NaN for an element whose prior has no draws.
        """
        result = np.full((size, self.size), np.nan)
        for prior, columns in self.by_prior().items():
            if prior is not None and prior.proper:
                result[:, columns] = prior.draw((size, len(columns)), rng)
        return result if self.dim else result[:, 0]

    def by_prior(self) -> dict[Any, list[int]]:
        """The elements that have each distinct prior.

        Returns
        -------
        dict
            Their positions, by prior.
        """
        groups: dict[Any, list[int]] = {}
        for position, prior in enumerate(self.priors):
            groups.setdefault(prior, []).append(position)
        return groups


def parse_priors(given: object, names: Sequence[str], faults: Faults) -> dict[str, Prior]:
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


def merged_priors(old: Mapping[str, object], new: Mapping[str, object]) -> dict[str, object]:
    """``new`` over ``old``. A new prior for a whole vector displaces those of its elements."""
    return {k: v for k, v in old.items() if str(k).partition("[")[0] not in new} | dict(new)


def with_priors(defaults: Sequence[Parameter], priors: Mapping[str, Prior]) -> list[Parameter]:
    """The parameters under the priors in force: ``q[A]`` overrides ``q``, and ``q`` the default."""
    faults = Faults()
    known = dict.fromkeys(k for p in defaults for k in (p.name, *p.keys))
    for key in priors:
        if key not in known:
            faults.add(unknown_name("prior for this model and its options:", key, known))
    result = []
    for item in defaults:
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
        keys = [item.name] if len(item.by_prior()) == 1 else item.keys
        listed |= {key: (prior, item.about) for key, prior in zip(keys, item.priors, strict=False)}
    return listed


def true_values(
    parameters: Sequence[Parameter],
    given: Mapping[str, ArrayLike],
    size: int,
    rng: np.random.Generator,
) -> dict[str, Array]:
    """``size`` draws of each parameter from its prior, except for those ``given`` a value."""
    known = dict.fromkeys(key for item in parameters for key in (item.name, *item.keys))
    for key in given:
        if key not in known:
            raise InputError(unknown_name("parameter", key, known))
    values = {}
    for item in parameters:
        drawn = item.draw(size, rng).reshape(size, item.size)
        targets: list[tuple[str, int | slice]] = [(item.name, slice(None))]
        for key, at in targets + [(key, at) for at, key in enumerate(item.keys)]:
            if key in given:
                drawn[:, at] = _value(key, given[key], item, drawn[0, at].shape)
        values[item.name] = drawn if item.dim else drawn[:, 0]
    return values


def _value(key: str, given: ArrayLike, parameter: Parameter, shape: tuple[int, ...]) -> Array:
    low, high = parameter.domain
    try:
        value = np.broadcast_to(np.asarray(given, dtype=float), shape)
    except (TypeError, ValueError):
        value = np.array(np.nan)
    if not np.all(np.isfinite(value) & (value >= low) & (value <= high)):
        count = f", or {parameter.size} of them" if shape and parameter.dim else ""
        raise InputError(f"{key} = {given!r}: give a number from {low:g} to {high:g}{count}.")
    return value
