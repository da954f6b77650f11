"""The options of the age-structured model."""

from dataclasses import KW_ONLY
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from bayes_shark.inputs.sampled_stock import SampledStock
from bayes_shark.inputs.stock import Stock
from bayes_shark.inputs.stock_synthesis import LENGTH_FLOOR
from bayes_shark.models.age_structured.options import Bins, Litter, Selectivity, Sex
from bayes_shark.models.assessment.life_options import Maturity
from bayes_shark.models.assessment.model import AssessmentModel
from bayes_shark.validation import Converted, NonNegative, Positive, Share, by_default, required

if TYPE_CHECKING:
    from bayes_shark.models.assessment.fit import AssessmentFit

Unit = Literal["numbers", "weight"]
Timing = Share | Literal["year"]
Df = Annotated[float, Field(ge=0, le=1000)]


class AgeDescription[FitType: "AssessmentFit"](AssessmentModel[FitType]):
    """The data, options and priors of ``AgeStructured``, whose docstring describes them."""

    data: Converted[SampledStock, Stock] = required()
    _: KW_ONLY
    plus_age: Annotated[int, Field(ge=2, le=200)] = required()
    female: Converted[Sex] = required()
    male: Converted[Sex | None] = by_default(None)
    female_share: Annotated[float, Field(gt=0, le=1)] = 0.5
    length_bins: Converted[Bins | tuple[NonNegative, ...] | None] = by_default(None)
    maturity: Converted[Maturity | tuple[Share, ...]] = required()
    litter_size: Converted[Positive | Litter | tuple[NonNegative, ...]] = required()
    breeding_cycle: Positive = 1.0

    recruitment: Literal["beverton_holt", "low_fecundity"] = "beverton_holt"
    settlement: Annotated[float, Field(ge=0, le=0.95)] = 0.0
    deviations: Converted[bool | tuple[int, int]] = by_default(True)
    bias_adjustment: Share = 1.0

    catch_in_numbers: Converted[tuple[str, ...] | None] = by_default(None)
    initial_catch: dict[str, NonNegative] | None = None
    initial_f: dict[str, NonNegative] | None = None
    initial_recruitment: Literal["curve", "unfished"] = "curve"
    max_f: Annotated[float, Field(ge=0.1, le=10)] = 4.0
    selectivity: Converted[dict[str, Selectivity | str]] = required()

    index_unit: Unit | dict[str, Unit] | None = None
    index_timing: Timing | dict[str, Timing] | None = None  # type: ignore[assignment]
    index_df: Df | dict[str, Df] | None = None

    length_likelihood: Literal["multinomial", "dirichlet_multinomial"] = "multinomial"
    length_total: Positive | None = None
    length_weight: NonNegative | dict[str, NonNegative] = 1.0
    min_sample_size: NonNegative = 0.0
    length_floor: Annotated[float, Field(ge=1e-12, le=0.01)] = LENGTH_FLOOR

    f_measure: Literal["apical", "fleet_sum"] = "apical"
    msy_years: Converted[Annotated[int, Field(ge=1)] | tuple[int, int]] = by_default(3)
    current_years: Annotated[int, Field(ge=1)] = 5
    low_fecundity_msy: Literal["exact", "stock_synthesis"] = "exact"

    @property
    def _sexes(self) -> list[Sex]:
        return [sex for sex in (self.female, self.male) if sex]
