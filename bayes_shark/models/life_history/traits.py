"""The values that describe a life history, and which parts of it they cover."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from bayes_shark.priors import Prior
from bayes_shark.validation import Converted, NonNegative, Number, Positive, Settings, by_default

MOST_AGE = 500
if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable

    #: A number, or a prior in any of its forms.
    type Value = float | Prior | Mapping[str, object] | TensorVariable
else:
    #: By the time that it is checked, a prior is a table, as a spec writes it.
    Value = Number | dict
Age = Annotated[int, Field(ge=0, le=MOST_AGE)]
#: The fields that show a part of the life history to be described.
_MARKS = {"growth": ("k",), "weight": ("weight_a",), "litter": ("litter_size", "litter_slope")}


class Traits(Settings):
    """The arguments of a ``LifeHistory``, whose docstring describes them."""

    longevity: Value
    linf: Value | None = None
    k: Value | None = None
    t0: Value | None = None
    birth_length: Value | None = None
    age1: NonNegative | None = None
    length1: Value | None = None
    age2: Positive | None = None
    length2: Value | None = None
    weight_a: Value | None = None
    weight_b: Value | None = None
    maturity_age: Value | None = None
    maturity_length: Value | None = None
    maturity_slope: Value | None = None
    litter_size: Value | None = None
    litter_intercept: Value | None = None
    litter_slope: Value | None = None
    gestation: Value | None = None
    breeding_cycle: Value | None = None
    female_share: Value | None = None
    mortality: Converted[Value | tuple[Value, ...] | None] = by_default(None)
    survival: Converted[Value | tuple[Value, ...] | None] = by_default(None)
    stages: Converted[tuple[Age, ...] | None] = by_default(None)
    mortality_method: Converted[str | tuple[str, ...] | None] = by_default(None)
    survival_distribution: Literal["triangular", "lognormal"] | None = None
    M_multiplier: Value | None = None
    target_mortality: Value | None = None
    target_age: Age | None = None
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
