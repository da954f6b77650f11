"""The tables among the age-structured model's options: biology, selectivity and indices."""

from inspect import signature
from typing import Annotated, Literal

from pydantic import Field

from bayes_shark.biology import selectivity
from bayes_shark.errors import Faults, InputError
from bayes_shark.inputs.lengths import MAX_BINS
from bayes_shark.inputs.limits import MAX_YEARS
from bayes_shark.models.assessment.life_options import Rate, Weight
from bayes_shark.validation import NonNegative, Number, OpenShare, Positive, Settings, Share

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


GROWTH_NUMBERS = (
    *("k", "linf", "t0", "length1", "length2", "shape"),
    *("cv_young", "cv_old", "sd_young", "sd_old"),
)


class Growth(Settings):
    """Growth by ``k``, with ``t0`` or ``length1``, and ``linf`` or ``length2``."""

    #: Von Bertalanffy's if left out. Under Richards's, length to the power ``shape`` follows that.
    #: Under cessation ``k`` is the steady growth a year, and ``shape`` is how abruptly it stops.
    curve: Literal["von_bertalanffy", "richards", "cessation"] | None = None
    k: Positive
    linf: Positive | None = None
    t0: Annotated[float, Field(lt=0)] | None = None
    age1: NonNegative = 0.0
    length1: Positive | None = None
    age2: Positive | None = None
    length2: Positive | None = None
    shape: Number | None = None
    #: The CV or the SD of length at age, which is linear from the first age to the second.
    cv_young: OpenShare | None = None
    cv_old: OpenShare | None = None
    sd_young: Positive | None = None
    sd_old: Positive | None = None
    #: What it is linear in; length if left out.
    spread_by: Literal["length", "age"] | None = None
    added_sd: NonNegative | None = None
    #: Whether length at age is lognormal, and the SDs are those of its logarithm.
    lognormal: bool | None = None
    #: The total mortality of a plus group that grows along the curve, or "none" if it does not
    #: grow. If left out, it grows linearly to L∞ over another lifetime.
    plus_group: Positive | Literal["none"] | None = None

    def verify(self) -> None:
        def given(*names: str) -> set[str]:
            return {name for name in names if getattr(self, name)}

        lengths = given("linf", "t0", "length1", "age2", "length2")
        if lengths not in ({"linf", "t0"}, {"linf", "length1"}, {"length1", "age2", "length2"}):
            raise InputError(
                "give linf and t0; or linf and length1; or length1, age2 and length2. age1 is 0 "
                "unless given."
            )
        if (self.length1 or 0) >= (self.linf or self.length2 or 0):
            raise InputError("length1 must be less than linf or length2.")
        if self.age2 is not None and self.age2 <= self.age1:
            raise InputError("age1 must be less than age2.")
        spreads = given("cv_young", "cv_old", "sd_young", "sd_old")
        if spreads != {"sd_young", "sd_old"} and (
            self.lognormal or spreads != {"cv_young", "cv_old"}
        ):
            raise InputError(
                "the spread of length at age is missing or mixed. Give cv_young and cv_old; or "
                "sd_young and sd_old, as a lognormal needs."
            )
        if bool(self.shape) != (self.curve in ("richards", "cessation")):
            raise InputError('a shape, not zero, goes with curve = "richards" or "cessation".')
        if self.shape and self.t0:
            raise InputError(f"a {self.curve} curve has no t0. Give length1.")
        if self.curve == "cessation" and (self.length2 or (self.shape or 0) < 0):
            raise InputError("a cessation curve needs linf, and a shape above zero.")


class Sex(Settings):
    #: Natural mortality a year: one number, or one for each age from 0 to the plus group.
    mortality: Rate | tuple[Rate, ...]
    growth: Growth
    weight: Weight


class Litter(Settings):
    """Pups in a litter are intercept + slope × size^power, and at least zero."""

    intercept: Number
    slope: Number
    #: The mother's size is her length, and the power 1, if these are left out.
    by: Literal["length", "weight"] | None = None
    power: Number | None = None
    #: Whether that is multiplied by her weight, so that spawning output is a biomass.
    per_kg: bool | None = None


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

    curve: Literal["logistic", "double_normal", "double_logistic", "ogive", "flat", "given"]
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
    spread: Setting = None
    height: Setting = None
    first: NonNegative | None = None
    last: NonNegative | None = None
    values: tuple[NonNegative, ...] | None = None
    #: Below this length or age the curve is not used, and selectivity falls as its square.
    smallest: Positive | None = None
    female: Offsets | None = None
    male: Offsets | None = None

    def verify(self) -> None:
        faults, own = Faults(), CURVES[self.curve]
        allowed = (*own, "curve", "by", "female", "male", "scale", "smallest")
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
        if self.curve in ("given", "flat") and (offsets.scale == "estimate" or self.smallest):
            faults.add(
                f"nothing in a {self.curve} curve can be estimated or tapered; give scale a "
                "number, and leave out smallest."
            )
        if self.spread == 0:
            faults.add("the spread of an ogive cannot be zero. For a knife edge, use a flat curve.")
        faults.raise_any()


class Discarding(Settings):
    """What becomes of the fish that a fleet catches. Its recorded catch is those that it keeps."""

    #: The share kept, at length.
    retention: Selectivity
    #: The share of the others that die.
    mortality: Share
    #: A curve at length that multiplies the share that lives, where small fish fare worse.
    survival: Selectivity | None = None

    def verify(self) -> None:
        for curve in filter(None, (self.retention, self.survival)):
            offsets = curve.female or curve.male or Offsets.model_construct()
            highest = max((*(curve.values or ()), *(offsets.values or ())), default=0)
            scale = offsets.scale or 1
            if curve.by == "age" or scale == "estimate" or max(highest, float(scale)) > 1:
                raise InputError("retention and survival are curves at length, of at most 1.")


class Change(Settings):
    """How a parameter varies in time: by ``blocks`` of years, or ``yearly`` over a range."""

    blocks: tuple[tuple[int, int], ...] | None = None
    yearly: tuple[int, int] | None = None
    #: Each change is the log of a multiplier, is added, or takes the parameter's place.
    effect: Literal["multiply", "add", "replace"] = "multiply"
    #: The SD of the default prior of each change, which is normal about zero.
    sd: Positive | None = None
    #: Whether each change comes on top of those before it, as in a random walk.
    cumulative: bool = False

    @property
    def spans(self) -> list[tuple[int, int]]:
        """The first and last year of each change."""
        first, last = self.yearly or (1, 0)
        return [*(self.blocks or ()), *((year, year) for year in range(first, last + 1))]

    def verify(self) -> None:
        if bool(self.blocks) == bool(self.yearly):
            raise InputError("give either blocks, as [[1995, 2004]], or yearly, as [1995, 2004].")
        first, last = self.yearly or (0, 0)
        if max(last - first, len(self.blocks or ())) >= MAX_YEARS:
            raise InputError(f"there are more than {MAX_YEARS} changes. Use fewer.")
        edges = [edge for first, last in self.spans for edge in (first, last + 0.5)]
        if not edges or edges != sorted(edges):
            raise InputError(
                "give each first year and then the last, in order and not overlapping."
            )
        if self.effect == "replace" and (self.sd or self.cumulative):
            raise InputError("a change that replaces has no sd, and cannot be cumulative.")
        if self.effect == "add" and not self.sd:
            raise InputError("give sd, in the parameter's unit, for the prior of what is added.")
