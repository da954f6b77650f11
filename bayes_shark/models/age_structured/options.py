"""The tables among the age-structured model's options: biology, selectivity and indices."""

from inspect import signature
from typing import Annotated, Literal

from pydantic import Field

from bayes_shark.biology import selectivity
from bayes_shark.errors import Faults, InputError
from bayes_shark.inputs.lengths import MAX_BINS
from bayes_shark.models.assessment.life_options import Rate, Weight
from bayes_shark.validation import NonNegative, Number, OpenShare, Positive, Settings

Setting = Number | Literal["estimate"] | None

#: The parameters of each curve, and those of them that may be left out.
_SIGNATURES = {name: signature(curve).parameters for name, curve in selectivity.CURVES.items()}
CURVES = {
    name: tuple(key for key in found if key not in ("x", "scale", "xp"))
    for name, found in _SIGNATURES.items()
} | {"given": ("values",)}
OPTIONAL = {key for found in _SIGNATURES.values() for key in found if found[key].default is None}
POSITIVE = ("width", "rise_slope", "fall_slope", "scale")
_SWITCHED_OFF = -999


class Growth(Settings):
    """Von Bertalanffy growth: ``k``, with ``t0`` or ``length1``, and ``linf`` or ``length2``."""

    k: Positive
    linf: Positive | None = None
    t0: Annotated[float, Field(lt=0)] | None = None
    age1: NonNegative = 0.0
    length1: Positive | None = None
    age2: Positive | None = None
    length2: Positive | None = None
    #: The CV of length at age, which is linear in length from the first age to the second.
    cv_young: OpenShare
    cv_old: OpenShare

    def verify(self) -> None:
        given = {
            name for name in ("linf", "t0", "length1", "age2", "length2") if getattr(self, name)
        }
        if given not in ({"linf", "t0"}, {"linf", "length1"}, {"length1", "age2", "length2"}):
            raise InputError(
                "give linf and t0; or linf and length1; or length1, age2 and length2. age1 is 0 "
                "unless given."
            )
        if (self.length1 or 0) >= (self.linf or self.length2 or 0):
            raise InputError("length1 must be less than linf or length2.")
        if self.age2 is not None and self.age2 <= self.age1:
            raise InputError("age1 must be less than age2.")


class Sex(Settings):
    #: Natural mortality a year: one number, or one for each age from 0 to the plus group.
    mortality: Rate | tuple[Rate, ...]
    growth: Growth
    weight: Weight


class Litter(Settings):
    """Pups in a litter are intercept + slope × length, and at least zero."""

    intercept: Number
    slope: Number


class Bins(Settings):
    """Even length bins, by the lower edges of the first and last."""

    first: NonNegative
    last: Positive
    width: Positive

    def verify(self) -> None:
        steps = (self.last - self.first) / self.width
        if not 1 <= steps < MAX_BINS or abs(steps - round(steps)) > 1e-6:
            raise InputError(f"last must be from 1 to {MAX_BINS - 1} whole widths above first.")


class Offsets(Settings):
    """How one sex differs: each number is added to the curve's own, and ``scale`` multiplies it."""

    inflection: Setting = None
    width: Setting = None
    peak: Setting = None
    ascending: Setting = None
    descending: Setting = None
    end: Setting = None
    rise: Setting = None
    fall: Setting = None
    scale: Positive | Literal["estimate"] | None = None
    #: For a given curve, this sex's own values.
    values: tuple[NonNegative, ...] | None = None


class Selectivity(Settings):
    """A curve of ``biology.selectivity``. A parameter that is given no number is estimated."""

    curve: Literal["logistic", "double_normal", "double_logistic", "given"]
    by: Literal["length", "age"] = "length"
    inflection: Setting = None
    width: Positive | Literal["estimate"] | None = None
    peak: Setting = None
    top: Setting = None
    ascending: Setting = None
    descending: Setting = None
    start: Setting = None
    end: Setting = None
    rise: Setting = None
    rise_slope: Positive | Literal["estimate"] | None = None
    fall: Setting = None
    fall_slope: Positive | Literal["estimate"] | None = None
    values: tuple[NonNegative, ...] | None = None
    female: Offsets | None = None
    male: Offsets | None = None

    def verify(self) -> None:
        faults, own = Faults(), CURVES[self.curve]
        allowed = (*own, "curve", "by", "female", "male", "scale")
        offsets = self.female or self.male or Offsets.model_construct()
        for name, value in (*self, *offsets):
            if value is not None and name not in allowed:
                faults.add(f"a {self.curve} curve has no {name}; it has {', '.join(own)}.")
        if self.female and self.male:
            faults.add("give offsets for female or for male; the other sex has the curve itself.")
        if offsets.end is not None and self.end is None:
            faults.add("an offset on end needs the curve to have an end; give it one.")
        for name, value in (("start", self.start), ("end", self.end)):
            if isinstance(value, float) and value <= _SWITCHED_OFF:
                faults.add(
                    f"{name} = {value:g} is a code of Stock Synthesis, not a logit. Leave {name} "
                    "out to let that limb fall freely."
                )
        widths = (self.width, offsets.width)
        if all(isinstance(item, float) for item in widths) and sum(widths) <= 0:  # type: ignore[arg-type]
            faults.add("the width with its offset must be above zero.")
        if self.curve == "given" and not any(self.values or ()):
            faults.add("a given curve needs values, not all zero.")
        if self.curve == "given" and offsets.scale == "estimate":
            faults.add("nothing in a given curve can be estimated; give scale a number.")
        faults.raise_any()
