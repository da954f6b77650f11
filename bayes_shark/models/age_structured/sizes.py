"""Length at age, from growth that is known or estimated."""

from collections.abc import Collection, Mapping, Sequence
from types import ModuleType
from typing import NamedTuple

import numpy as np

from bayes_shark.arrays import Array, Values
from bayes_shark.biology.growth import cessation, linf_from_lengths, shares_in_bins, von_bertalanffy
from bayes_shark.models.age_structured.options import GROWTH_NUMBERS, Growth

SEXES = ("female", "male")
#: Growth is computed before mortality, so the plus group's mean length assumes this Z.
_PLUS_GROUP_Z = 0.2

type Numbers = Mapping[str, Values]


def numbers_of(growth: Growth) -> dict[str, float]:
    """Those of a sex's settings that can be estimated."""
    return {name: value for name, value in growth if name in GROWTH_NUMBERS and value is not None}


def _power(growth: Growth, numbers: Numbers) -> Values:
    """The power of length that follows von Bertalanffy's curve."""
    return numbers["shape"] if growth.curve == "richards" else 1


def linf(growth: Growth, numbers: Numbers | None = None, xp: ModuleType = np) -> Values:
    numbers = numbers or numbers_of(growth)
    if "linf" in numbers:
        return numbers["linf"]
    power = _power(growth, numbers)
    through = growth.age1, numbers["length1"] ** power, growth.age2, numbers["length2"] ** power
    return linf_from_lengths(*through, numbers["k"], xp) ** (1 / power)


def _plus_group_gain(growth: Growth, k: Values, plus: int, xp: ModuleType) -> Values:
    """The share of the way from the plus age's length to L∞ that the plus group has gone."""
    if growth.plus_group == "none":
        return 0.0
    if growth.plus_group is None:
        years = np.arange(plus + 1)
        return np.average(years, weights=np.exp(-_PLUS_GROUP_Z * years)) / plus
    older = np.arange(2 * plus + 1.0)
    alive = np.exp(-growth.plus_group * older)
    return (-xp.expm1(-k * older) * (alive / alive.sum())).sum(axis=-1, keepdims=True)


def length_at_age(
    growth: Growth,
    ages: Array,
    elapsed: Values,
    smallest: float,
    numbers: Numbers | None = None,
    xp: ModuleType = np,
) -> tuple[Values, Values]:
    """The mean and SD of length, ``elapsed`` years after the fish were of ``ages``.

    As in Stock Synthesis, growth before ``age1`` is linear from the ``smallest`` length, and the
    plus group is a mix of fish that go on towards L∞. ``numbers`` replace those of ``growth``.
    """
    numbers = numbers or numbers_of(growth)
    limit, k, power, plus = linf(growth, numbers, xp), numbers["k"], _power(growth, numbers), -1
    first = numbers.get("length1")
    first = von_bertalanffy(growth.age1, limit, k, numbers["t0"], xp) if first is None else first

    def onward(length: Values, years: Values) -> Values:
        return (limit**power - (limit**power - length**power) * xp.exp(-k * years)) ** (1 / power)

    def curve(age: Values) -> Values:
        if growth.curve == "cessation":
            return cessation(age - growth.age1, first, limit, k, numbers["shape"], xp)
        return onward(first, xp.maximum(age - growth.age1, 0.0))

    now, in_plus = ages + elapsed, ages == ages[plus]
    oldest = curve(ages[plus])
    oldest = oldest + (limit - oldest) * _plus_group_gain(growth, k, len(ages) - 1, xp)
    if growth.curve == "cessation":
        # Within the year, Stock Synthesis has fish grow at the mean rate of the year ahead.
        grown = xp.where(in_plus, oldest, curve(ages)) + elapsed * (curve(now + 1) - curve(now))
    else:
        grown = xp.where(in_plus, onward(oldest, elapsed), curve(now))
    early = smallest + (first - smallest) * xp.maximum(now, 0) / (growth.age1 or 1)
    mean = xp.where(now < growth.age1, early, grown)

    last = min(growth.age2 or np.inf, len(ages) - 1)
    if growth.spread_by == "age":
        along = (now - growth.age1) / (last - growth.age1)
    else:
        along = (mean - first) / (numbers.get("length2", limit) - first)
    along = xp.where(now >= last, 1.0, xp.clip(along, 0, 1))
    kind = "cv" if "cv_young" in numbers else "sd"
    spread = numbers[f"{kind}_young"] + along * (numbers[f"{kind}_old"] - numbers[f"{kind}_young"])
    sd = xp.maximum(mean, 1e-6) * spread if kind == "cv" else spread
    return mean, sd + (growth.added_sd or 0.0)


def length_key(
    sexes: Sequence[Growth],
    ages: Array,
    elapsed: Values,
    bins: Array,
    numbers: Sequence[Numbers | None] = (None, None),
    xp: ModuleType = np,
) -> Values:
    """The share of each cell in each length bin; the end bins take the tails."""
    keys = []
    for growth, own in zip(sexes, numbers, strict=False):
        mean, sd = length_at_age(growth, ages, elapsed, bins[0], own, xp)
        if growth.lognormal:
            logged = xp.log(xp.maximum(mean, 1e-6)) - sd**2 / 2
            keys.append(shares_in_bins(np.log(np.maximum(bins, 1e-6)), logged, sd, xp))
        else:
            keys.append(shares_in_bins(bins, mean, sd, xp))
    key = xp.concatenate(keys, axis=-2)
    # Denormal numbers in the far tails would slow every product tenfold.
    return xp.where(key < 1e-30, 0.0, key)


class GrowthTerm(NamedTuple):
    """An element of the parameter ``growth``: a number itself, or its ratio to another."""

    sex: str
    name: str
    #: ``""``, ``"female"`` for the same number of females, or ``"young"`` for the spread of young.
    over: str
    #: What the options make it.
    value: float

    @property
    def label(self) -> str:
        return f"{self.sex}, {self.name}" + f" over {self.over}" * bool(self.over)

    @property
    def divisor(self) -> tuple[str, str]:
        young = self.name.replace("old", "young")
        return ("female", self.name) if self.over == "female" else (self.sex, young)


def growth_terms(sexes: Sequence[Growth], priors: Collection[str]) -> list[GrowthTerm]:
    """None, unless some of growth has a prior. A ratio is used where it has one."""
    if not any(key.partition("[")[0] == "growth" for key in priors):
        return []
    given = {
        (sex, name): value
        for sex, growth in zip(SEXES, sexes, strict=False)
        for name, value in numbers_of(growth).items()
    }
    found = []
    for (sex, name), value in given.items():
        ratios = (GrowthTerm(sex, name, over, value) for over in ("female", "young"))
        for term in ratios:
            if f"growth[{term.label}]" in priors and term.divisor in given.keys() - {(sex, name)}:
                found.append(term._replace(value=value / given[term.divisor]))
                break
        else:
            found.append(GrowthTerm(sex, name, "", value))
    return found


def growth_numbers(terms: Sequence[GrowthTerm], growth: Values) -> list[dict[str, Values]]:
    """By sex, the numbers that the parameter ``growth`` stands for, ready to broadcast."""
    found: dict[str, dict[str, Values]] = {}
    for at, term in enumerate(terms):
        value = growth[..., at, None, None]
        sex, name = term.divisor
        found.setdefault(term.sex, {})[term.name] = value * found[sex][name] if term.over else value
    return [*found.values()]
