"""The options of a standardisation."""

from dataclasses import KW_ONLY, field
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from bayes_shark.errors import Faults
from bayes_shark.inputs.sets import Sets
from bayes_shark.models.base import Model
from bayes_shark.models.cpue.families import Family
from bayes_shark.validation import (
    Converted,
    NonNegative,
    Number,
    OpenShare,
    Positive,
    Settings,
    Share,
    by_default,
    required,
)

if TYPE_CHECKING:
    from bayes_shark.models.fit import Fit

#: One column, or several that are taken together.
Columns = str | Annotated[tuple[str, ...], Field(min_length=1, max_length=8)]
_Breaks = Annotated[tuple[Number, ...], Field(min_length=1, max_length=100)]


def as_names(columns: str | tuple[str, ...]) -> tuple[str, ...]:
    return (columns,) if isinstance(columns, str) else columns


class ReportingFilter(Settings):
    """Keeps the trips that report sharks on at least ``minimum`` of their sets."""

    trip: Columns
    minimum: Share = 0.8
    #: The column that shows whether sharks were reported. By default, the model's catch.
    catch: str | None = None


class Habitat(Settings):
    """The gear and the water of a habitat model. Lengths are in metres.

    Each part of the gear is a column, or one number for all sets.
    """

    hooks_between_floats: str | Annotated[int, Field(ge=1, le=100)]
    float_line: str | NonNegative
    branch_line: str | NonNegative
    #: The length of main line from one hook to the next.
    hook_spacing: str | Positive
    #: The distance between two floats over the length of main line between them.
    sag_ratio: str | OpenShare
    #: The depths of the profiles, and a column of temperature (and of oxygen) for each.
    depths: Annotated[tuple[NonNegative, ...], Field(min_length=2, max_length=100)]
    temperature: tuple[str, ...]
    oxygen: tuple[str, ...] = ()
    #: Where one class ends and the next begins: by default, those of Kleiber et al. 2009.
    temperature_breaks: _Breaks = tuple(5.5 + 2 * step for step in range(14))
    oxygen_breaks: _Breaks = tuple(0.5 * step for step in range(1, 15))
    #: A factor, such as area, each of whose levels has preferences of its own.
    by: str | None = None

    def verify(self) -> None:
        faults = Faults()
        for name in ("depths", "temperature_breaks", "oxygen_breaks"):
            if any(low >= high for low, high in pairwise(getattr(self, name))):
                faults.add(f"{name} = {list(getattr(self, name))}: list them in rising order.")
        for name, columns in self.profiles.items():
            if len(columns) != len(self.depths):
                faults.add(
                    f"{name} names {len(columns)} columns for {len(self.depths)} depths. "
                    "Give one column for each depth, in the same order."
                )
        faults.raise_any()

    @property
    def profiles(self) -> dict[str, tuple[str, ...]]:
        return {"temperature": self.temperature} | ({"oxygen": self.oxygen} if self.oxygen else {})

    @property
    def gear(self) -> dict[str, str | float]:
        names = ("hooks_between_floats", "float_line", "branch_line", "hook_spacing", "sag_ratio")
        return {name: getattr(self, name) for name in names}

    @property
    def columns(self) -> list[str]:
        named = [item for item in (*self.gear.values(), self.by) if isinstance(item, str)]
        return [*named, *self.temperature, *self.oxygen]


class Options[FitType: "Fit"](Model[FitType]):
    """The sets and the options of ``CpueStandardization``, whose docstring describes them."""

    data: Sets = required()
    _: KW_ONLY
    catch: str = "catch"
    effort: Converted[Columns] = by_default("effort")
    formula: str = "year"
    family: Family = "negative_binomial"
    presence_formula: str | None = None
    drop_incomplete: bool = False
    area_weights: dict[str, NonNegative] = field(default_factory=dict)
    area: str | None = None
    reporting_filter: Converted[ReportingFilter | None] = by_default(None)
    habitat: Converted[Habitat | None] = by_default(None)
    index_name: str | None = None
