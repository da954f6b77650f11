"""The options of the age-structured model."""

from dataclasses import KW_ONLY
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from bayes_shark.inputs.sampled_stock import SampledStock
from bayes_shark.inputs.stock import Stock
from bayes_shark.inputs.stock_synthesis import LENGTH_FLOOR
from bayes_shark.models.age_structured.options import (
    Bins,
    Change,
    Discarding,
    Litter,
    Selectivity,
    Sex,
)
from bayes_shark.models.assessment.life_options import Maturity
from bayes_shark.models.assessment.model import AssessmentModel
from bayes_shark.validation import (
    Converted,
    NonNegative,
    Number,
    Positive,
    Share,
    by_default,
    required,
)

if TYPE_CHECKING:
    from bayes_shark.models.assessment.fit import AssessmentFit

Unit = Literal["numbers", "weight", "ssb", "depletion", "recruits", "f"]
Timing = Share | Literal["year"]
Floor = Annotated[float, Field(ge=1e-12, le=0.01)]
Tails = Annotated[float, Field(ge=0, le=0.2)]
Likelihood = Literal["multinomial", "dirichlet_multinomial"]
FMeasure = Literal[
    "apical", "fleet_sum", "harvest_weight", "harvest_numbers", "weighted_mean", "mean"
]
Df = Annotated[float, Field(ge=0, le=1000)]


class AgeDescription[FitType: "AssessmentFit"](AssessmentModel[FitType]):
    """The data, options and priors of ``AgeStructured``, whose docstring describes them."""

    data: Converted[SampledStock, Stock] = required()
    _: KW_ONLY
    plus_age: Annotated[int, Field(ge=2, le=200)] = required()
    female: Converted[Sex] = required()
    male: Converted[Sex | None] = by_default(None)
    female_share: Converted[Annotated[float, Field(gt=0, le=1)], None] = by_default(None)
    length_bins: Converted[Bins | tuple[NonNegative, ...] | None] = by_default(None)
    length_times: Converted[tuple[Share, ...] | None] = by_default(None)
    maturity: Converted[Maturity | tuple[Share, ...]] = required()
    litter_size: Converted[Positive | Litter | tuple[NonNegative, ...]] = required()
    breeding_cycle: Positive = 1.0

    recruitment: Literal["beverton_holt", "low_fecundity"] = "beverton_holt"
    settlement: Annotated[float, Field(ge=0, le=0.95)] = 0.0
    back_calculate_recruits: bool = False
    deviations: Converted[bool | tuple[int, int]] = by_default(True)
    deviations_sum_to_zero: Converted[tuple[int, int] | None] = by_default(None)
    known_deviations: Converted[tuple[Number, ...] | None] = by_default(None)
    bias_adjustment: Share = 1.0
    bias_ramp: Converted[tuple[Number, Number, Number, Number] | None] = by_default(None)

    catch_in_numbers: Converted[tuple[str, ...] | None] = by_default(None)
    catch_multiplier: dict[str, Positive] | None = None
    initial_catch: dict[str, NonNegative] | None = None
    initial_catch_se: dict[str, Positive] | None = None
    initial_f: dict[str, NonNegative] | None = None
    initial_recruitment: Literal["curve", "unfished"] = "curve"
    max_f: Annotated[float, Field(ge=0.1, le=10)] = 4.0
    selectivity: Converted[dict[str, Selectivity | str]] = required()
    age_selectivity: Converted[dict[str, Selectivity | str] | None] = by_default(None)
    discarding: Converted[dict[str, Discarding] | None] = by_default(None)
    changes: Converted[dict[str, Change] | None] = by_default(None)

    index_unit: Unit | dict[str, Unit] | None = None
    index_timing: Timing | dict[str, Timing] | None = None  # type: ignore[assignment]
    index_df: Df | dict[str, Df] | None = None
    index_weight: Positive | dict[str, Positive] | None = None
    extra_sd_adds_to: Literal["variance", "sd"] = "variance"

    length_likelihood: Likelihood = "multinomial"
    length_total: Positive | None = None
    length_weight: NonNegative | dict[str, NonNegative] = 1.0
    min_sample_size: NonNegative = 0.0
    length_floor: Floor = LENGTH_FLOOR
    length_tails: Tails | None = None
    length_sexed_from: Positive | None = None
    age_likelihood: Likelihood = "multinomial"
    age_weight: NonNegative | dict[str, NonNegative] = 1.0
    age_floor: Floor = LENGTH_FLOOR
    age_tails: Tails | None = None
    age_sexed_from: Positive | None = None

    f_measure: FMeasure = "apical"
    f_ages: Converted[tuple[NonNegative, NonNegative] | None] = by_default(None)
    msy_years: Converted[Annotated[int, Field(ge=1)] | tuple[int, int]] = by_default(3)
    current_years: Annotated[int, Field(ge=1)] = 5
    low_fecundity_msy: Literal["exact", "stock_synthesis"] = "exact"
    starting_values: dict[str, Number] | None = None

    @property
    def _sexes(self) -> list[Sex]:
        return [sex for sex in (self.female, self.male) if sex]
