"""The options of the age-structured model."""

from dataclasses import KW_ONLY
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import Field

from bayes_shark.inputs.stock_synthesis import LENGTH_FLOOR
from bayes_shark.models.age_structured.options import Bins, Litter, Maturity, Selectivity, Sex
from bayes_shark.models.assessment.model import AssessmentModel
from bayes_shark.validation import NonNegative, Positive, Share

if TYPE_CHECKING:
    from bayes_shark.models.assessment.fit import AssessmentFit

Unit = Literal["numbers", "weight"]
Timing = Share | Literal["year"]
Df = Annotated[float, Field(ge=0, le=1000)]
_MISSING: Any = None


class AgeDescription[FitType: "AssessmentFit"](AssessmentModel[FitType]):
    """The data, options and priors of ``AgeStructured``, for the modules beneath it."""

    _: KW_ONLY
    plus_age: Annotated[int, Field(ge=2, le=200)] = _MISSING
    #: With no ``male`` the model has one sex, which ``female`` describes.
    female: Sex = _MISSING
    male: Sex | None = None
    #: At birth; with one sex, at every age.
    female_share: Annotated[float, Field(gt=0, le=1)] = 0.5
    length_bins: Bins | tuple[NonNegative, ...] | None = None
    maturity: Maturity | tuple[Share, ...] = _MISSING
    litter_size: Positive | Litter | tuple[NonNegative, ...] = _MISSING
    #: Years from one litter to the next.
    breeding_cycle: Positive = 1.0

    recruitment: Literal["beverton_holt", "low_fecundity"] = "beverton_holt"
    #: The fraction of the year gone when recruits are counted and begin to grow.
    settlement: Annotated[float, Field(ge=0, le=0.95)] = 0.0
    #: True for every year with catch, false for none, or the first and last year.
    deviations: bool | tuple[int, int] = True
    #: The share of sigma_r²/2 that is taken from log recruitment in years with a deviation.
    bias_adjustment: Share = 1.0

    catch_in_numbers: tuple[str, ...] | None = None
    initial_catch: dict[str, NonNegative] | None = None
    initial_f: dict[str, NonNegative] | None = None
    initial_recruitment: Literal["curve", "unfished"] = "curve"
    max_f: Annotated[float, Field(ge=0.1, le=10)] = 4.0
    #: For each fleet and index, a curve or the name of the fleet or index that it mirrors.
    selectivity: dict[str, Selectivity | str] = _MISSING

    # Each of these three is by default what a Stock Synthesis file said.
    index_unit: Unit | dict[str, Unit] | None = None
    #: The fraction of the year gone (0.5 by default), or "year" for the mean through the year.
    index_timing: Timing | dict[str, Timing] | None = None  # type: ignore[assignment]
    #: Degrees of freedom of a Student's t on the log scale; 0 for lognormal, the default.
    index_df: Df | dict[str, Df] | None = None

    length_likelihood: Literal["multinomial", "dirichlet_multinomial"] = "multinomial"
    #: What the sample sizes of all fleets and years are scaled to add up to.
    length_total: Positive | None = None
    #: A multiplier of sample size, for all fleets or by fleet.
    length_weight: NonNegative | dict[str, NonNegative] = 1.0
    min_sample_size: NonNegative = 0.0
    length_floor: Annotated[float, Field(ge=1e-12, le=0.01)] = LENGTH_FLOOR

    f_measure: Literal["apical", "fleet_sum"] = "apical"
    #: Which years set the fleets' shares of F: how many of the last, or the first and last.
    msy_years: Annotated[int, Field(ge=1)] | tuple[int, int] = 3
    #: How many of the last years are averaged for the quantities named "current".
    current_years: Annotated[int, Field(ge=1)] = 5
    low_fecundity_msy: Literal["exact", "stock_synthesis"] = "exact"

    @property
    def _sexes(self) -> list[Sex]:
        return [sex for sex in (self.female, self.male) if sex]
