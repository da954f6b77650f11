"""What the equations are given: the data and fixed biology as arrays, and the choices of form.

A *cell* is a sex and an age, and a *length class* a sex and a length bin; females come first.
A *gear* stands for all fleets with one curve and one unit of catch: their F is in proportion to
their catch, so it is solved for once. A *season* is a time of year with its own length at age.
A *view* is what one curve selects in one season, in numbers or in weight. An *occasion* is a year
and a time within it at which the stock is observed.
"""

from typing import NamedTuple, Protocol

from bayes_shark.arrays import Values


class Named(Protocol):
    """Parameters by name: arrays of draws, or the variables of a graph."""

    def __getitem__(self, name: str, /) -> Values: ...


class EstimatedCurves(NamedTuple):
    """The curves of one shape that have something to estimate, with a row for each sex of each."""

    shape: str
    #: ``"length"`` or ``"age"``.
    by: str
    arguments: tuple[str, ...]
    given: Values  # [argument, row], the part that is not estimated
    adds: Values  # [argument, row, parameter], 1 where a parameter adds to an argument
    rows: Values  # [curve and sex, row], 1 where a row belongs


class Form(NamedTuple):
    """The choices that change the equations, and so the compiled code."""

    recruitment: str
    deviations: bool
    initial_catch: bool
    initial_f: bool
    apical_f: bool
    stock_synthesis_msy: bool
    curves: tuple[EstimatedCurves, ...]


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
    view_row: Values  # [view], its place among all units, curves and seasons
    view_curve: Values  # [view]

    gear_numbers: Values  # [gear], the view of the numbers that it selects
    gear_weight: Values  # [gear], the view of their weight
    gear_landings: Values  # [gear], whichever of those is the unit of its catch
    gear_catch: Values  # [year, gear]
    fleet_gear: Values  # [fleet]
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
    sample_curve: Values  # [length sample]
    sample_season: Values  # [length sample, season], 1 or 0; the seasons with samples are first
    sample_sexes: Values  # [length sample, row, sex], 1 where a row of the sample counts a sex
    binning: Values  # [length class, sex and data bin], 1 or 0
    length_floor: Values

    in_msy_years: Values  # [year], 1 for those that set the fleets' shares of F
    in_current_years: Values  # [year], weights that add up to 1
