"""The options of the spatial model."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY
from typing import TYPE_CHECKING, Annotated, Literal

import numpy as np
from pydantic import Field

from bayes_shark.arrays import Array
from bayes_shark.inputs.spatial_stock import SpatialStock
from bayes_shark.models.assessment.life_options import Maturity, Rate, Weight
from bayes_shark.models.base import Model
from bayes_shark.models.spatial.options import (
    Count,
    Fleets,
    Growth,
    MortalitySpline,
    Movement,
    Recruitment,
    Selectivity,
    SizeSamples,
    Smoothing,
    Tags,
    Walk,
    Years,
)
from bayes_shark.validation import (
    Converted,
    NonNegative,
    Number,
    Positive,
    by_default,
    required,
)

if TYPE_CHECKING:
    from bayes_shark.models.fit import Fit

Latent = Literal["log_recruits", "regional_deviation", "q_step", "effort_deviation"]
CATCH_SD, EFFORT_SD = 0.07, 0.2


class SpatialDescription[FitType: "Fit"](Model[FitType]):
    """The data, options and priors of ``SpatialAssessment``, whose docstring describes them.

    A period is one season of one year. A census is the start of a period in which fish recruit
    and age, and the time until the next.
    """

    data: SpatialStock = required()
    _: KW_ONLY
    ages: Annotated[int, Field(ge=3, le=200)] = required()
    growth: Converted[Growth] = required()
    weight: Converted[Weight] = required()
    maturity: Converted[Maturity | tuple[NonNegative, ...]] = required()
    mortality: Converted[Rate | tuple[Rate, ...]] = required()
    mortality_spline: Converted[MortalitySpline | None] = by_default(None)
    mortality_smoothing: Converted[Smoothing | None] = by_default(None)
    recruitments: Annotated[int, Field(ge=1)] = 1
    recruitment: Converted[Recruitment] = by_default({})
    initial_years: Count = 1
    movement: Converted[Movement] = by_default({})

    selectivity: Converted[dict[str, Selectivity]] = by_default({})
    q_groups: Converted[dict[str, Fleets]] = by_default({})
    season_groups: Converted[dict[str, Fleets]] = by_default({})
    q_walks: Converted[dict[str, Walk]] = by_default({})
    catch_sd: Converted[Positive | dict[str, Positive]] = by_default(CATCH_SD)
    effort_sd: Converted[NonNegative | dict[str, NonNegative]] = by_default(EFFORT_SD)
    effort_sd_falls: Converted[bool | tuple[str, ...]] = by_default(False)
    effort_errors: Literal["normal", "robust"] = "normal"
    missing_effort_sd: Positive = 3.0
    length_samples: Converted[SizeSamples] = by_default({})
    weight_samples: Converted[SizeSamples] = by_default({})
    tags: Converted[Tags] = by_default({})

    current_years: Converted[Annotated[int, Field(ge=1)] | Years] = by_default(4)
    unfished_recruits: Literal["scaled", "as_estimated"] = "scaled"
    impact_groups: Converted[dict[str, Fleets]] = by_default({})
    conventions: Literal["standard", "multifan"] = "standard"
    multifan_version: Count | None = None
    held: Converted[dict[Latent, tuple[Number, ...]]] = by_default({})

    @property
    def _multifan(self) -> bool:
        return self.conventions == "multifan"

    @property
    def _census_times(self) -> Array:
        """In years, as 1971.25."""
        count = len(self.data.years) * self.recruitments
        return self.data.first_year + np.arange(count) / self.recruitments

    @property
    def _census_seasons(self) -> int:
        """The seasons from one census to the next."""
        return self.data.seasons // self.recruitments

    @property
    def _curve_fleets(self) -> dict[str, tuple[str, ...]]:
        return {name: curve.fleets or (name,) for name, curve in self.selectivity.items()}

    @property
    def _walk_fleets(self) -> dict[str, tuple[str, ...]]:
        groups = self.q_groups
        return {name: w.fleets or groups.get(name, (name,)) for name, w in self.q_walks.items()}

    def _by_fleet(self, given: float | Mapping[str, float], default: float) -> Array:
        named = given if isinstance(given, Mapping) else dict.fromkeys(self.data.fleets, given)
        return np.array([named.get(fleet, default) for fleet in self.data.fleets], dtype=float)

    def _grouped(self, groups: Mapping[str, Sequence[str]]) -> tuple[list[str], Array]:
        """The groups' names, and each fleet's position in them. Other fleets are on their own."""
        named = {fleet: name for name, fleets in groups.items() for fleet in fleets}
        own = [named.get(fleet, fleet) for fleet in self.data.fleets]
        names = list(dict.fromkeys(own))
        return names, np.array([names.index(name) for name in own])


def within(times: Array, years: Years) -> Array:
    """Whether each time is in the first year, the last, or between them."""
    return np.asarray((times > years[0] - 1e-3) & (times < years[1] + 1 - 1e-3))
