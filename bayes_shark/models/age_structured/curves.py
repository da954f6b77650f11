"""From the ``selectivity`` option to curves, their estimated parameters and default priors."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bayes_shark.biology import selectivity as forms
from bayes_shark.errors import Faults, InputError, unknown_name
from bayes_shark.models.age_structured.kernel import arrays
from bayes_shark.models.age_structured.kernel.arrays import Array
from bayes_shark.models.age_structured.options import CURVES, Selectivity
from bayes_shark.priors import HalfNormal, LogNormal, Normal, Prior

_KINDS = {
    "logistic": arrays.LOGISTIC,
    "double_normal": arrays.DOUBLE_NORMAL,
    "double_logistic": arrays.DOUBLE_LOGISTIC,
}
_PLACES = ("inflection", "peak", "rise", "fall")
_OPTIONAL = ("start", "end")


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

    def number(self, name: str) -> int:
        return list(self.own).index(self.source(name))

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
            elif value is not None or key not in _OPTIONAL:
                yield Estimated(name, key), None if value == "estimate" else value
        for sex in ("female", "male"):
            for key, value in getattr(curve, sex) or ():
                if value is not None and key != "values":
                    yield Estimated(name, key, sex), None if value == "estimate" else value

    @cached_property
    def estimated(self) -> list[Estimated]:
        return [term for name in self.own for term, value in self._terms(name) if value is None]

    def _places(self, term: Estimated) -> list[tuple[int, int]]:
        """Each sex and slot that a parameter adds to."""
        curve = self.own[term.curve]
        sexes = [("female", "male").index(term.sex)] if term.sex else range(self.sexes)
        slots = {name: [at] for at, name in enumerate(CURVES[curve.curve])} | {
            "scale": [arrays.SLOTS - 1]
        }
        if curve.curve == "double_logistic" and curve.fall is None and not term.sex:
            slots |= {"rise": slots["rise"] + slots["fall"], "plateau": slots["fall"]}
        return [(sex, slot) for sex in sexes for slot in slots[term.name]]

    def _base(self, name: str) -> Array:
        """By sex and slot, the sum of the values that are given; NaN for what the curve lacks."""
        base = np.full((self.sexes, arrays.SLOTS), np.nan)
        for term, value in self._terms(name):
            for place in self._places(term):
                base[place] = (0.0 if math.isnan(base[place]) else base[place]) + (value or 0.0)
        base[np.isnan(base[:, -1]), -1] = 1.0
        return base

    def _fixed(self, name: str) -> Array:
        """By sex, a curve with nothing to estimate."""
        curve, rows = self.own[name], []
        for base, offsets in zip(self._base(name), (curve.female, curve.male), strict=False):
            if curve.curve == "given":
                rows.append(base[-1] * np.array((offsets and offsets.values) or curve.values))
            else:
                pairs = zip(CURVES[curve.curve], base, strict=False)
                values = {key: value for key, value in pairs if not np.isnan(value)}
                with np.errstate(all="ignore"):
                    rows.append(
                        getattr(forms, curve.curve)(self.points(curve), **values, scale=base[-1])
                    )
        if not np.isfinite(rows).all() or np.max(rows) < 1e-3:
            x = self.points(curve)
            raise InputError(
                f"selectivity.{name} selects nothing from {curve.by} {x[0]:g} to {x[-1]:g}. Check "
                "its parameters and their units."
            )
        return np.array(rows)

    def arrays(self) -> dict[str, Array]:
        """The fields of ``Layout`` that describe selectivity."""
        at_length = np.ones((len(self.own), self.sexes, len(self.lengths)))
        at_age = np.ones((len(self.own), self.sexes, len(self.ages)))
        free, faults = list(dict.fromkeys(term.curve for term in self.estimated)), Faults()
        for number, (name, curve) in enumerate(self.own.items()):
            if name not in free:
                with faults.collecting():
                    (at_age if curve.by == "age" else at_length)[number] = self._fixed(name)
        faults.raise_any()
        shapes = [
            (self.number(n), _KINDS[self.own[n].curve], self.own[n].by == "age") for n in free
        ]
        bases = np.reshape([self._base(name) for name in free], (-1, self.sexes, arrays.SLOTS))
        terms = [
            (number, free.index(term.curve), *place)
            for number, term in enumerate(self.estimated)
            for place in self._places(term)
        ]
        return {
            "at_length": at_length,
            "at_age": at_age,
            "shapes": np.array(shapes, dtype=np.int64).reshape(-1, 3),
            # PyMC would take NaN for missing data.
            "shape_base": np.nan_to_num(bases, nan=-np.inf),
            "shape_terms": np.array(terms, dtype=np.int64).reshape(-1, 4),
        }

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
        if term.name == "width":
            return LogNormal(median=_rounded(span / 6), sigma=0.75)
        if term.name.endswith("slope"):
            return LogNormal(median=_rounded(math.log(19) * 6 / span), sigma=0.75)
        return Normal(mean=-3, sd=2)


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
