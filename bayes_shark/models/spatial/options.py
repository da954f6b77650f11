"""The tables among the spatial model's options. ``SpatialAssessment`` describes each key."""

from typing import Annotated, Literal

from pydantic import Field

from bayes_shark.errors import Faults, InputError
from bayes_shark.validation import NonNegative, Number, Positive, Settings

Count = Annotated[int, Field(ge=0)]
AgeClass = Annotated[int, Field(ge=1)]
Nodes = Annotated[int, Field(ge=2, le=30)]
Fleets = Annotated[tuple[str, ...], Field(min_length=1)]
#: The first and last year. A fraction picks out a season, where fish recruit in each.
Years = tuple[Number, Number]
#: What stands for the tags that have been pooled, where a release group would.
POOLED = "pooled"


class Growth(Settings):
    """Von Bertalanffy growth, from the mean lengths of the first and last age classes."""

    first_length: Positive
    last_length: Positive
    k: Positive
    sd: Positive
    sd_trend: Annotated[float, Field(ge=-3, le=3)] = 0.0
    free_ages: Count = 0
    estimate: bool = True

    def verify(self) -> None:
        if self.first_length >= self.last_length:
            raise InputError("first_length must be less than last_length.")


class MortalitySpline(Settings):
    """A cubic spline in age for the logarithm of natural mortality."""

    nodes: Nodes = 5
    constant_from: Annotated[int, Field(ge=2)] | None = None


class Smoothing(Settings):
    """The SDs of the first and second differences of a series."""

    steps: Positive
    bends: Positive


class Recruitment(Settings):
    """How recruits vary in time and among regions, and how the curve is fitted to them."""

    regional_sd: NonNegative = 0.5
    lag: AgeClass = 1
    yearly_totals: bool = False
    spawning_years: Years | None = None
    bias_correction: Literal["deviations", "yield", "none"] = "deviations"
    polynomial: Annotated[int, Field(ge=0, le=30)] | None = None
    at_mean: Count = 0
    mean: Literal["geometric", "arithmetic"] = "geometric"
    level_sd: Positive | None = None


class Movement(Settings):
    """What the rates of movement differ by."""

    seasonal: bool = True
    by_age: bool = False


class Selectivity(Settings):
    """A curve by age class, and the fleets that share it."""

    fleets: Fleets | None = None
    curve: Literal["spline", "logistic", "given"] = "spline"
    nodes: Nodes | None = None
    first_age: AgeClass = 1
    constant_from: Annotated[int, Field(ge=2)] | None = None
    shape: Literal["free", "rising", "zero_when_old"] = "free"
    blocks: tuple[int, ...] = ()
    values: tuple[NonNegative, ...] | None = None

    def verify(self) -> None:
        faults = Faults()
        if self.nodes and self.curve != "spline":
            faults.add(f"a {self.curve} curve has no nodes. Remove them.")
        if self.curve != "given" and self.values is not None:
            faults.add('only curve = "given" takes values. Set that, or remove them.')
        shaped = self.constant_from or self.first_age > 1 or self.shape != "free" or self.blocks
        if self.curve == "given" and (shaped or not any(self.values or ())):
            faults.add("a given curve takes only fleets and values, of which not all are zero.")
        if self.shape == "zero_when_old" and not self.constant_from:
            faults.add("zero_when_old needs constant_from, the first age that is not caught.")
        if list(self.blocks) != sorted(set(self.blocks)):
            faults.add(f"blocks = {list(self.blocks)}: give each year once, in rising order.")
        faults.raise_any()


class Walk(Settings):
    """A random walk in the logarithm of catchability."""

    fleets: Fleets | None = None
    years: NonNegative = 2.0
    sd: Positive = 0.1


class SizeSamples(Settings):
    """How samples of lengths, or of weights, are fitted."""

    likelihood: Literal["multinomial", "dirichlet_multinomial", "robust_normal"] = "multinomial"
    weight: NonNegative | dict[str, NonNegative] = 0.1
    max_size: Positive = 1000.0
    min_size: NonNegative = 0.0


class Tags(Settings):
    """How recaptures are fitted. Times are in seasons."""

    mixing: Count | dict[str, Count] = 1
    pool_after: AgeClass | None = None
    likelihood: Literal["negative_binomial", "poisson"] = "negative_binomial"
    fleet_sets: dict[str, Fleets] = Field(default_factory=dict)
    reporting: dict[str, Fleets] = Field(default_factory=dict)
    reporting_by: dict[str, dict[str, str]] = Field(default_factory=dict)
