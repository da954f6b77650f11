"""The values that describe a life history, and which parts of it they cover."""

from typing import Annotated, Any, Literal

from pydantic import Field

from bayes_shark.validation import NonNegative, Number, Positive, Settings

MOST_AGE = 500
#: A number, or a prior as a spec writes it.
Value = Number | dict[str, Any]
Age = Annotated[int, Field(ge=0, le=MOST_AGE)]
#: The fields that show a part of the life history to be described.
_MARKS = {"growth": ("k",), "weight": ("weight_a",), "litter": ("litter_size", "litter_slope")}


class Traits(Settings):
    """The arguments of a ``LifeHistory``."""

    #: The oldest age, in whole years.
    longevity: Value
    #: Growth: ``linf`` and ``k`` with ``t0`` or ``birth_length``; or ``k`` and two lengths at age.
    linf: Value | None = None
    k: Value | None = None
    t0: Value | None = None
    birth_length: Value | None = None
    age1: NonNegative | None = None
    length1: Value | None = None
    age2: Positive | None = None
    length2: Value | None = None
    #: Weight is ``weight_a`` × length ^ ``weight_b``.
    weight_a: Value | None = None
    weight_b: Value | None = None
    #: Maturity is knife-edge at this age or length; with a slope it is logistic, and half there.
    maturity_age: Value | None = None
    maturity_length: Value | None = None
    maturity_slope: Value | None = None
    #: Pups of both sexes in a litter: one size, or a line in the mother's length.
    litter_size: Value | None = None
    litter_intercept: Value | None = None
    litter_slope: Value | None = None
    #: Years from maturity to the first birth. With it every model describes the same animal, which
    #: neither lives nor gives birth past longevity. Without it each keeps its paper's convention.
    gestation: Value | None = None
    #: Years from one litter to the next.
    breeding_cycle: Value | None = None
    #: The share of pups that are female; a half unless given.
    female_share: Value | None = None
    #: Natural mortality, or annual survival: one value, or one for each stage.
    mortality: Value | tuple[Value, ...] | None = None
    survival: Value | tuple[Value, ...] | None = None
    #: The first age of each stage. Unless given, a list of values is by age, and its last goes on.
    stages: tuple[Age, ...] | None = None
    #: One indirect method; or several, whose spread makes a prior for each stage.
    mortality_method: str | tuple[str, ...] | None = None
    survival_distribution: Literal["triangular", "lognormal"] | None = None
    #: A factor on natural mortality, drawn separately for each age.
    M_multiplier: Value | None = None
    #: For ``"length_scaled"``: mean mortality from ``target_age`` (0 unless given) to longevity.
    target_mortality: Value | None = None
    target_age: Age | None = None
    #: For ``"pauly"``: mean water temperature, °C.
    temperature: Value | None = None

    @property
    def _methods(self) -> tuple[str, ...]:
        given = self.mortality_method
        return (given,) if isinstance(given, str) else given or ()

    def _given(self, *names: str) -> set[str]:
        return {name for name in names if getattr(self, name) is not None}

    def _lacks(self, *needs: str) -> list[str]:
        """Those of ``needs`` that are not described: fields, or growth, weight and litter."""
        return [need for need in needs if not self._given(*_MARKS.get(need, (need,)))]

    @property
    def _stage_starts(self) -> tuple[int, ...]:
        """The first age of each stage of natural mortality."""
        values = self.survival if self.mortality is None else self.mortality
        return self.stages or tuple(range(len(values) if isinstance(values, tuple) else 1))

    @property
    def _whole_years(self) -> tuple[str, ...]:
        """The parameters that are rounded."""
        knife_edge = self.maturity_age is not None and self.maturity_slope is None
        return ("longevity", "maturity_age") if knife_edge else ("longevity",)
