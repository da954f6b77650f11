"""From the ``selectivity`` option to curves, their estimated parameters and default priors."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from bayes_shark.arrays import Array, Values
from bayes_shark.biology import selectivity
from bayes_shark.errors import Faults, InputError, unknown_name
from bayes_shark.models.age_structured.changes import Changes
from bayes_shark.models.age_structured.layout import EstimatedCurves, Numbering, Varied
from bayes_shark.models.age_structured.options import CURVES, OPTIONAL, Selectivity
from bayes_shark.priors import HalfNormal, LogNormal, Normal, Prior

_PLACES = ("inflection", "peak", "rise", "fall")
#: The name of a curve that is 1 throughout, which stands in for any that a filter lacks.
EVERY_FISH = ""


def shaped(
    shape: str, x: Values, smallest: float, arguments: Mapping[str, Values], xp: ModuleType = np
) -> Values:
    """A curve, which falls as the square of ``x`` below the point ``smallest``."""
    if not smallest:
        return selectivity.CURVES[shape](x, **arguments, xp=xp)
    used = xp.maximum(x, smallest)
    return selectivity.CURVES[shape](used, **arguments, xp=xp) * (x / used) ** 2


class Estimated(NamedTuple):
    """One estimated parameter: of a curve itself, or the offset of one ``sex``."""

    curve: str
    name: str
    sex: str = ""

    @property
    def label(self) -> str:
        return f"{self.curve}, {f'{self.sex} {self.name}'.strip()}"


@dataclass(frozen=True)
class Curves:
    given: Mapping[str, Selectivity | str]
    lengths: Array
    ages: Array
    sexes: int
    changes: Changes

    @cached_property
    def own(self) -> dict[str, Selectivity]:
        """The curves that are not mirrors."""
        return {name: item for name, item in self.given.items() if not isinstance(item, str)}

    def source(self, name: str) -> str:
        """The curve at the end of a chain of mirrors."""
        path = [name]
        while isinstance(mirrored := self.given[path[-1]], str):
            if mirrored not in self.given:
                raise InputError(
                    f"selectivity.{path[-1]}: {unknown_name('curve', mirrored, self.given)}"
                )
            if mirrored in path:
                circle = " and ".join(sorted(path[path.index(mirrored) :]))
                raise InputError(f"selectivity: {circle} mirror in a circle. Give one a curve.")
            path.append(mirrored)
        return path[-1]

    @cached_property
    def varied(self) -> tuple[Varied | None, Array]:
        """The values that the estimated parameters take, and which each has in each year."""
        return self.changes.of([f"selectivity[{term.label}]" for term in self.estimated])

    @cached_property
    def _columns(self) -> dict[str, list[int]]:
        """By curve, the positions of its parameters among those estimated."""
        terms = [*enumerate(self.estimated)]
        return {name: [at for at, term in terms if term.curve == name] for name in self.own}

    def _variant(self, name: str, year: int | None) -> tuple[str, tuple[int, ...]]:
        own = self._columns[name]
        return name, tuple(own if year is None else self.varied[1][year, own].tolist())

    @cached_property
    def variants(self) -> Numbering:
        """Each curve with the places of its parameters' values: unchanged, and then in any year."""
        found = Numbering()
        years = range(len(self.changes.years) if self.varied[0] else 0)
        found.of(self._variant(name, year) for year in (None, *years) for name in self.own)
        return found

    def number(self, name: str, year: int | None = None) -> int:
        """A curve's place among ``variants``, in the year at some position or as it is given."""
        return self.variants[self._variant(self.source(name), year)]

    def _smallest(self, curve: Selectivity) -> float:
        """The first point that is not below the curve's ``smallest``."""
        x = self.points(curve)
        place = min(int(np.searchsorted(x, curve.smallest or 0)), len(x) - 1)
        return float(x[place]) if curve.smallest else 0

    def points(self, curve: Selectivity) -> Array:
        return self.ages if curve.by == "age" else self.lengths

    def verify(self, faults: Faults) -> None:
        for name in self.given:
            with faults.collecting():
                self.source(name)
        for name, curve in self.own.items():
            offsets, count = curve.female or curve.male, len(self.points(curve))
            if offsets and self.sexes == 1:
                faults.add(f"selectivity.{name} differs by sex, but there is one sex. Give male.")
            for values in filter(None, (curve.values, offsets.values if offsets else None)):
                if len(values) != count:
                    each = "age" if curve.by == "age" else "of the population's length bins"
                    faults.add(
                        f"selectivity.{name} has {len(values)} values. Give {count}, one for "
                        f"each {each}."
                    )

    def _terms(self, name: str) -> Iterator[tuple[Estimated, float | None]]:
        """Each parameter that a curve has, with its value unless it is estimated."""
        curve = self.own[name]
        for key in CURVES[curve.curve] if curve.curve != "given" else ():
            value = getattr(curve, key)
            if key == "fall" and value is None:
                # Free to pass each other, the limbs draw nearly the same curve in two ways.
                yield Estimated(name, "plateau"), None
            elif value is not None or key not in OPTIONAL:
                yield Estimated(name, key), None if value == "estimate" else value
        for sex in ("female", "male"):
            for key, value in getattr(curve, sex) or ():
                if value is not None and key != "values":
                    yield Estimated(name, key, sex), None if value == "estimate" else value

    @cached_property
    def estimated(self) -> list[Estimated]:
        return [term for name in self.own for term, value in self._terms(name) if value is None]

    def _places(self, term: Estimated) -> list[tuple[int, str]]:
        """Each sex and argument of the curve's function that a parameter adds to."""
        sexes = [("female", "male").index(term.sex)] if term.sex else range(self.sexes)
        arguments = ["fall"] if term.name == "plateau" else [term.name]
        if term.name == "rise" and not term.sex and self.own[term.curve].fall is None:
            arguments.append("fall")
        return [(sex, argument) for sex in sexes for argument in arguments]

    def _given(self, name: str) -> list[dict[str, float]]:
        """For each sex, the curve's arguments: the sums of the values that are not estimated."""
        found: list[dict[str, float]] = [{} for _ in range(self.sexes)]
        for term, value in self._terms(name):
            for sex, argument in self._places(term):
                found[sex][argument] = found[sex].get(argument, 0.0) + (value or 0.0)
        return [own | {"scale": own.get("scale", 1.0)} for own in found]

    def _fixed(self, name: str) -> Array:
        """By sex, a curve with nothing to estimate."""
        curve, rows = self.own[name], []
        x = self.points(curve)
        for given, offsets in zip(self._given(name), (curve.female, curve.male), strict=False):
            if curve.curve == "given":
                rows.append(given["scale"] * np.array((offsets and offsets.values) or curve.values))
            else:
                with np.errstate(all="ignore"):
                    rows.append(shaped(curve.curve, x, self._smallest(curve), given))
        if not np.isfinite(rows).all() or np.max(rows) < 1e-3:
            raise InputError(
                f"selectivity.{name} selects nothing from {curve.by} {x[0]:g} to {x[-1]:g}. Check "
                "its parameters and their units."
            )
        return np.array(rows)

    def fixed(self) -> dict[str, Array]:
        """The fields of ``Layout`` that hold the curves with nothing to estimate."""
        sizes = {"length": len(self.lengths), "age": len(self.ages)}
        found = {by: np.ones((len(self.variants), self.sexes, size)) for by, size in sizes.items()}
        free, faults = {term.curve for term in self.estimated}, Faults()
        for number, (name, _) in enumerate(self.variants):
            with faults.collecting():
                found[self.own[name].by][number] = 0.0 if name in free else self._fixed(name)
        faults.raise_any()
        return {f"fixed_at_{by}": found[by].reshape(-1, size) for by, size in sizes.items()}

    def groups(self) -> tuple[EstimatedCurves, ...]:
        """The other curves, with those of one shape together so that one call computes them."""
        alike: dict[tuple[str, str, tuple[str, ...], float], list[str]] = {}
        for name in dict.fromkeys(term.curve for term in self.estimated):
            curve, arguments = self.own[name], tuple(sorted(self._given(name)[0]))
            key = curve.curve, curve.by, arguments, self._smallest(curve)
            alike.setdefault(key, []).append(name)
        return tuple(self._group(*key, alike[key]) for key in sorted(alike))

    def _group(
        self, shape: str, by: str, arguments: tuple[str, ...], smallest: float, names: list[str]
    ) -> EstimatedCurves:
        members = [variant for variant in self.variants if variant[0] in names]
        rows = Numbering()
        rows.of((variant, sex) for variant in members for sex in range(self.sexes))
        given = [[self._given(name)[sex][key] for (name, _), sex in rows] for key in arguments]
        values = len(self.varied[0].element if self.varied[0] else self.estimated)
        adds = np.zeros((len(arguments), len(rows), values))
        for variant in members:
            for at, value in zip(self._columns[variant[0]], variant[1], strict=True):
                for sex, key in self._places(self.estimated[at]):
                    adds[arguments.index(key), rows[variant, sex], value] = 1
        places = [self.variants[variant] * self.sexes + sex for variant, sex in rows]
        placing = np.eye(len(self.variants) * self.sexes)[:, places]
        return EstimatedCurves(shape, by, arguments, np.array(given), adds, placing, smallest)

    def default_prior(self, term: Estimated) -> Prior:
        """Weak, and scaled to the range of lengths or ages."""
        x = self.points(self.own[term.curve])
        low, high = float(x[0]), float(x[-1])
        span = high - low
        if term.name == "scale":
            return LogNormal(median=1, sigma=0.75)
        if term.sex:
            sd = span / 10 if term.name in _PLACES else span / 40 if term.name == "width" else 1
            return Normal(mean=0, sd=_rounded(sd))
        if term.name in _PLACES:
            share = {"rise": 0.35, "fall": 0.6}.get(term.name, 0.45)
            bounds: dict[str, Any] = {"lower": low, "upper": high} if term.name == "peak" else {}
            return Normal(mean=_rounded(low + share * span), sd=_rounded(span / 4), **bounds)
        if term.name in ("ascending", "descending"):
            return Normal(mean=_rounded(2 * math.log(span / 6)), sd=1.5)
        if term.name == "plateau":
            return HalfNormal(sigma=_rounded(span / 4))
        if term.name == "height":
            return Normal(mean=1, sd=2)
        if term.name == "spread":
            return LogNormal(median=_rounded(span / 18), sigma=0.75)
        if term.name == "width":
            return LogNormal(median=_rounded(span / 6), sigma=0.75)
        if term.name.endswith("slope"):
            return LogNormal(median=_rounded(math.log(19) * 6 / span), sigma=0.75)
        return Normal(mean=-3, sd=2)


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
