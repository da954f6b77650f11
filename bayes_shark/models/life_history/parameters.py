"""A life history as a model's parameters."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.errors import Faults, InputError
from bayes_shark.models.life_history.schedules import Schedules
from bayes_shark.models.life_history.traits import MOST_AGE, Traits
from bayes_shark.models.parameters import Parameter, with_priors
from bayes_shark.priors import Fixed, LogNormal, Prior, Triangular, Uniform, as_prior

_POSITIVE, _ANY = (0.0, math.inf), (-math.inf, math.inf)
#: Each single value's meaning and domain.
_SCALARS = {
    "longevity": ("oldest age, rounded to whole years", (0.5, MOST_AGE)),
    "linf": ("asymptotic length, cm", _POSITIVE),
    "k": ("growth coefficient, per year", _POSITIVE),
    "t0": ("age at zero length", (-math.inf, 0.0)),
    "birth_length": ("length at birth, cm", _POSITIVE),
    "length1": ("length at age1, cm", _POSITIVE),
    "length2": ("length at age2, cm", _POSITIVE),
    "weight_a": ("weight at a length of 1 cm, kg", _POSITIVE),
    "weight_b": ("exponent of weight at length", _POSITIVE),
    "maturity_age": ("age at maturity; if knife-edge, rounded to whole years", (0.5, math.inf)),
    "maturity_length": ("length at maturity, cm", _POSITIVE),
    "maturity_slope": ("slope of the logit of maturity", _POSITIVE),
    "litter_size": ("pups in a litter", _POSITIVE),
    "litter_intercept": ("intercept of litter size on length", _ANY),
    "litter_slope": ("pups per cm of the mother's length", _ANY),
    "gestation": ("years from maturity to the first birth", _POSITIVE),
    "breeding_cycle": ("years from one litter to the next", _POSITIVE),
    "female_share": ("share of pups that are female", (0.0, 1.0)),
    "target_mortality": ("mean natural mortality, for the length-scaled method", _POSITIVE),
    "temperature": ("mean water temperature, °C", _POSITIVE),
}
_STAGED = {
    "mortality": ("natural mortality, per year", _POSITIVE),
    "survival": ("annual natural survival", (0.0, 1.0)),
}
NAMES = (*_SCALARS, *_STAGED, "M_multiplier")


def stage_labels(starts: Sequence[int]) -> list[str]:
    """``["0", "1-4", "5+"]`` for stages that start at ages 0, 1 and 5."""
    closed = [str(a) if b == a + 1 else f"{a}-{b - 1}" for a, b in pairwise(starts)]
    return [*closed, f"{starts[-1]}+"]


def in_force(life: Traits, priors: Mapping[str, Prior]) -> list[Parameter]:
    """The life history's parameters, under those of a model's ``priors`` that name them."""
    described = _described(life)
    scalars = [
        Parameter(name, None, about, domain=domain, closed=name == "gestation")
        for name, (about, domain) in _SCALARS.items()
        if name in described
    ]
    found = [_in_whole_years(life, item) for item in _under(scalars, described, priors)]
    oldest, starts = oldest_age(found), life._stage_starts
    if starts[-1] > oldest:
        raise InputError(
            f"mortality has a stage from age {starts[-1]}, past the longevity of {oldest}. "
            "Remove it, or raise longevity."
        )
    vectors = []
    if len(life._methods) > 1:
        described |= _spread_of_methods(life, found)
    for name, (about, domain) in _STAGED.items():
        if any(key.partition("[")[0] == name for key in described):
            dim = "life_stage" if len(starts) > 1 else None
            vectors.append(Parameter(name, None, about, dim, stage_labels(starts), domain))
    if any(key.partition("[")[0] == "M_multiplier" for key in (*described, *priors)):
        about = "a factor on natural mortality at each age"
        vectors.append(Parameter("M_multiplier", Fixed(1), about, "age", range(oldest + 1)))
    return found + _under(vectors, described, priors)


def oldest_age(found: Sequence[Parameter]) -> int:
    """The greatest longevity that the priors allow, once rounded."""
    low, high = next(item for item in found if item.name == "longevity").priors[0].support
    return math.floor(high + 0.5) if low == high else math.ceil(high - 0.5)


def _described(life: Traits) -> dict[str, Prior]:
    faults = Faults()
    given: dict[str, object] = {}
    for name in NAMES:
        value = getattr(life, name)
        if isinstance(value, tuple):
            given |= _by_stage(life, name, value)
        elif value is not None:
            given[name] = value
    if not life._lacks("litter"):
        given.setdefault("female_share", 0.5)
    priors = {}
    for key, value in given.items():
        with faults.collecting(f"{key}: "):
            priors[key] = as_prior(value)
    faults.raise_any()
    return priors


def _by_stage[Value](life: Traits, name: str, values: Sequence[Value]) -> dict[str, Value]:
    keys = [f"{name}[{label}]" for label in stage_labels(life._stage_starts)]
    return dict(zip(keys if len(keys) > 1 else [name], values, strict=True))


def _under(found: list[Parameter], *layers: Mapping[str, Prior]) -> list[Parameter]:
    names = {item.name for item in found}
    for layer in layers:
        found = with_priors(found, {k: p for k, p in layer.items() if k.partition("[")[0] in names})
    return found


def _in_whole_years(life: Traits, item: Parameter) -> Parameter:
    """Widen a uniform prior between whole ages, so that rounding makes each equally likely."""
    if item.name not in life._whole_years:
        return item
    prior = item.priors[0]
    low, high = prior.support
    if isinstance(prior, Uniform) and low % 1 == high % 1 == 0:
        prior = Uniform(lower=low - 0.5, upper=high + 0.5)
    return dataclasses.replace(item, prior=[prior], rounded=True)


def _spread_of_methods(life: Traits, scalars: list[Parameter]) -> dict[str, Prior]:
    """A prior for each stage, from the estimates of all the methods at all its ages."""
    table = Schedules(life, medians(scalars)).by_method()[list(life._methods)]
    lognormal = life.survival_distribution == "lognormal"
    priors: list[Prior] = []
    for first, end in pairwise([*life._stage_starts, MOST_AGE + 1]):
        rates = table.to_numpy()[min(first, len(table) - 1) : end].ravel()
        if not np.all(np.isfinite(rates) & (rates > 0)):
            raise InputError("a mortality_method has no value. Check growth and maturity.")
        low, mode, high = (float(f"{s:.6g}") for s in np.quantile(np.exp(-rates), [0, 0.5, 1]))
        if low == high:
            priors.append(Fixed(rates[0] if lognormal else mode))
        elif lognormal:
            priors.append(LogNormal(mean=rates.mean(), sd=rates.std(ddof=1)))
        else:
            priors.append(Triangular(lower=low, mode=mode, upper=high))
    return _by_stage(life, "mortality" if lognormal else "survival", priors)


def spread(found: Sequence[Parameter], size: int = 2000) -> dict[str, Array]:
    """Values that cover every prior evenly, and are the same every time: a Latin hypercube."""
    rng, shares, values = np.random.default_rng(0), (np.arange(size) + 0.5) / size, {}
    for item in found:
        levels = {prior: prior.quantile(shares) for prior in item.by_prior()}
        each = rng.permuted(np.column_stack([levels[prior] for prior in item.priors]), axis=0)
        values[item.name] = each if item.dim else each[:, 0]
    return values


def medians(found: Sequence[Parameter]) -> dict[str, Array]:
    """Every parameter at its prior's median."""
    values = {}
    for item in found:
        middle = {prior: float(prior.quantile(0.5)) for prior in item.by_prior()}
        each = np.array([middle[prior] for prior in item.priors])
        values[item.name] = each if item.dim else each[0]
    return values
