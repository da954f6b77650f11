"""What the equations are given: the data and fixed biology as arrays, and the choices of form.

A *cell* is a sex and an age, and a *length class* a sex and a length bin; females come first.
A *curve* has a row for each set of values that it takes over the years. A *filter* is the fish
that a fleet catches, keeps, kills or discards; with no discards or second curves, it is a curve.
A *gear* stands for all fleets with one filter and one unit of catch: their F is in proportion to
their catch, so it is solved for once. A *season* is a time of year with its own length at age.
A *view* is what one filter selects in one season, in numbers or in weight. An *occasion* is a year
and a time within it at which the stock is observed. An *era* is years of one natural mortality.
"""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple, Protocol

import numpy as np

from bayes_shark.arrays import Array, Values


class Named(Protocol):
    """Parameters by name: arrays of draws, or the variables of a graph."""

    def __getitem__(self, name: str, /) -> Values: ...


class Numbering(dict[Any, int]):
    """Distinct things, numbered in the order in which they are first met."""

    def of(self, things: Iterable[Hashable]) -> Array:
        return np.array([self.setdefault(thing, len(self)) for thing in things], dtype=int)


class EstimatedCurves(NamedTuple):
    """The curves of one shape that have something to estimate, with a row for each sex of each."""

    shape: str
    #: ``"length"`` or ``"age"``.
    by: str
    arguments: tuple[str, ...]
    given: Values  # [argument, row], the part that is not estimated
    adds: Values  # [argument, row, parameter], 1 where a parameter adds to an argument
    rows: Values  # [curve and sex, row], 1 where a row belongs
    #: The point below which selectivity falls as its square; 0 for none.
    smallest: float = 0.0


class Varied(NamedTuple):
    """The values that a parameter's elements take over the years."""

    element: Values  # [value]
    keeps: Values  # [value], 0 where a change replaces the element
    adds: Values  # [change, value], 1 or 0
    scales: Values  # [change, value], 1 where a change is the log of a multiplier


class Filters(NamedTuple):
    """By filter, the curves that it is made of, and how much it has of each kind of fish."""

    curve: Values
    age_curve: Values
    retention: Values
    survival: Values
    mortality: Values  # its place among the values of discard mortality
    caught: Values
    kept: Values
    killed: Values  # among the discards
    discards: bool
    changes: Varied | None  # of discard mortality


class Eras(NamedTuple):
    number: int
    edges: Values  # [era + 1], positions of years
    of_year: Values  # [year]
    changes: Varied  # of M, and of M_male if that is a parameter
    value: Values  # [era, each of those], its place among their values


class EstimatedGrowth(NamedTuple):
    #: The options of each sex, and the ``GrowthTerm`` of each element of the parameter.
    sexes: tuple[Any, ...]
    terms: tuple[Any, ...]
    ages: tuple[float, ...]
    bins: tuple[float, ...]
    elapsed: Values  # [season]
    pups: Values  # [cell, length bin], a year
    weights: Values  # [cell, length bin]
    same_sex: Values  # [cell, length class], 1 or 0


class Pooling(NamedTuple):
    """Each is by sample, row and bin."""

    joined: Values  # 1 and -1 in the rows of females and males, where the males are moved over
    inside: Values  # 1 for the bins that are fitted
    below: Values
    first: Values
    above: Values
    last: Values


class AgeSamples(NamedTuple):
    occasion: Values  # [sample]
    filter: Values  # [sample]
    season: Values  # [sample, season], 1 or 0
    lengths: Values  # [sample, length class], 1 for those that it was drawn from
    sexes: Values  # [sample, row, sex]
    read_as: Values  # [sample, true age, bin]
    floor: Values


class MeanSizes(NamedTuple):
    occasion: Values  # [sample]
    filter: Values  # [sample]
    season: Values  # [sample, season], 1 or 0
    cells: Values  # [sample, cell], the chance that such a fish is counted
    sizes: Values  # [sample, length class], its length or its weight


class Discards(NamedTuple):
    """Each is by record."""

    year: Values
    fleet: Values
    thrown: Values  # the view of the discards
    caught: Values  # the view of all fish
    as_share: Values


class IndexSeries(NamedTuple):
    """For indices of something other than the fish that a curve selects."""

    kind: Values  # [INDEX_SERIES, observation], 1 or 0
    year: Values  # [observation]
    fleet: Values  # [observation]


#: The first stands for the numbers or weight that are selected.
INDEX_SERIES = ("", "ssb", "depletion", "recruits", "f")


class Form(NamedTuple):
    """The choices that change the equations, and so the compiled code."""

    recruitment: str
    deviations: bool
    initial_catch: bool
    initial_f: bool
    f_measure: str
    stock_synthesis_msy: bool
    curves: tuple[EstimatedCurves, ...]

    # The rest are parts that only some models have.
    curve_changes: Varied | None = None
    filters: Filters | None = None
    eras: Eras | None = None
    #: The parameter for males' natural mortality, if it has its own.
    male_mortality: str = ""
    #: By cell, the mortality before settlement that recruits are counted back through.
    settling: Values = None
    growth: EstimatedGrowth | None = None
    initial_offset: bool = False
    deviation_centring: Values = None  # [deviation year, deviation year]
    known_deviations: Values = None  # [deviation year]
    bias_ramp: Values = None  # [deviation year]
    f_cells: Values = None  # [cell], 1 for those over which F is measured
    index_series: IndexSeries | None = None
    q_changes: Values = None  # [change, observation], 1 or 0
    length_pooling: Pooling | None = None
    age_pooling: Pooling | None = None
    ages: AgeSamples | None = None
    mean_sizes: MeanSizes | None = None
    size_at_age: MeanSizes | None = None
    discards: Discards | None = None
    fitted_initial: Values = None  # the places in ``initial_f`` of fleets whose catch is fitted


class Layout(NamedTuple):
    """The numbers, which can change with nothing compiled again."""

    newborn: Values  # [cell], its share of recruits
    next_cell: Values  # [cell], where its survivors go
    age_of_cell: Values  # [cell]
    passes_through: Values  # [cell, cell], 1 where a fish of the second has survived the first
    plus_group: Values  # [cell], 1 or 0
    relative_mortality: Values  # [cell], natural mortality over M
    fecundity: Values  # [cell], pups a year
    weight_at_age: Values  # [cell], at the start of the year
    weight_at_length: Values  # [length class]
    length_key: Values  # [season and cell, length class], the share of the cell in the class

    length_points: Values  # [length bin], mid-points
    age_points: Values  # [age]
    fixed_at_length: Values  # [curve and sex, length bin]; 0 if estimated, 1 for a curve at age
    fixed_at_age: Values  # [curve and sex, age]
    view_row: Values  # [view], its place among all units, filters and seasons
    view_curve: Values  # [view], its filter

    gear_numbers: Values  # [gear], the view of the numbers that it selects
    gear_weight: Values  # [gear], the view of their weight
    gear_landings: Values  # [gear], whichever of those is the unit of its catch
    gear_catch: Values  # [year, gear]
    fleet_gear: Values  # [fleet], or [year, fleet] if it changes
    fleet_share: Values  # [year, fleet], of its gear's catch
    max_f: Values
    #: A stock that cannot supply this share of some year's catch is impossible.
    least_taken: Values

    initial_catch_gear: Values  # [gear with an initial catch]
    initial_catch: Values  # [gear with an initial catch]
    initial_f_gear: Values  # [fleet with an initial F]
    starts_on_curve: Values
    bias_adjustment: Values
    year_deviation: Values  # [year, deviation year], 1 where they are the same
    cell_deviation: Values  # [cell, deviation year], 1 for the first year's cohorts

    occasion_year: Values  # [occasion]
    occasion_timing: Values  # [occasion], a fraction of the year, or THROUGH_YEAR
    index_occasion: Values  # [observation]
    index_view: Values  # [observation]
    sample_occasion: Values  # [length sample]
    sample_curve: Values  # [length sample], its filter
    sample_season: Values  # [length sample, season], 1 or 0; the seasons with samples are first
    sample_sexes: Values  # [length sample, row, sex], 1 where a row of the sample counts a sex
    binning: Values  # [length class, sex and data bin], 1 or 0
    length_floor: Values

    in_msy_years: Values  # [year], 1 for those that set the fleets' shares of F
    in_current_years: Values  # [year], weights that add up to 1
