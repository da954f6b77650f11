"""What the spatial model's equations are given: its form, and its numbers as arrays.

The form decides the graph's structure. The arrays are PyMC data, and can change freely.
"""

from typing import NamedTuple

from bayes_shark.arrays import Values


class Form(NamedTuple):
    seasons: int
    recruitments: int
    multifan: bool
    #: The season whose movement MULTIFAN-CL takes for the first, in its start and for new tags.
    first_movement: int
    regions: bool
    routes: bool
    movement_by_age: bool
    regional_deviations: bool
    length_offsets: bool
    maturity_at_length: bool
    fished_start: bool
    splines: bool
    logistics: bool
    seasonal_q: bool
    walks: bool
    #: Whether any fleet's catch is in tonnes.
    tonnes: bool
    robust_effort: bool
    #: How closely F is centred on the catch (see ``Season.f_towards``); 0 if deviations are given.
    rounds: int
    bias_correction: str
    #: Whether the no-fishing history's recruits depend on spawners that are not yet known.
    yearly_totals: bool
    scaled_unfished: bool
    #: The longest mixing period of the tags: 0, 1, or 2 for any more.
    mixing: int
    #: Whether the start's recruits come from ``initial_z``, and not from ``initial_recruitment``.
    sampled_start: bool = False


class LifeData(NamedTuple):
    #: The age classes counted from 0; and ones and zeros for the first, and for the last.
    age: Values
    newborn: Values
    plus_group: Values
    #: The times at which sizes are needed, as shares of a census. The first is 0.
    times: Values
    #: The share of each time in the weight of a fish in the yield.
    yield_times: Values
    #: Ones and zeros, by offset and age.
    offset_age: Values
    #: Standard normal points and their weights, for the mean weight at age.
    points: Values
    point_weights: Values
    #: a and b of a × length^b.
    weight: Values
    #: By age; and for maturity by length, its midpoint and slope.
    mature: Values
    maturity: Values
    #: M at age over M; and by multiplier and age, the power of that multiplier.
    relative_mortality: Values
    mortality_powers: Values
    #: By season, origin and destination, the movement rate that applies; and whether there is one.
    rate_of: Values
    is_route: Values


class CurveData(NamedTuple):
    """By selectivity curve first."""

    #: By age: a given curve, or else ones and zeros for the ages that are caught.
    given: Values
    #: By age, the classes since the first that is caught; and those that the spline spans.
    grown: Values
    span: Values
    knots: Values
    #: By knot, or by node, and parameter: the spline's coefficients, and its values at the nodes.
    to_coefficients: Values
    to_nodes: Values
    #: A curve is divided by its sum under these weights: by node, by age, and a constant.
    node_weights: Values
    age_weights: Values
    unscaled: Values
    #: Whether a curve is logistic, and its row among those. For each of those, its first
    #: parameter and the ages at which it is read.
    is_logistic: Values
    logistic_row: Values
    logistic_parameter: Values
    logistic_ages: Values
    #: MULTIFAN-CL's penalties by age: the weight of a fall, and of being caught when old.
    fall_weights: Values
    old_weights: Values


class FishingData(NamedTuple):
    #: By period and fleet: the curve, the time of the fishing, the record, and whether there is F.
    curve_of: Values
    time_of: Values
    record_of: Values
    fished: Values
    #: By fleet.
    region: Values
    in_weight: Values
    #: The rest are by record. ``unit`` takes thousands to fish, or leaves tonnes alone.
    period: Values
    fleet: Values
    unit: Values
    log_effort: Values
    q_of: Values
    #: The season group, and the sine and cosine of the month; these are zero if there is no group.
    season_of: Values
    sine: Values
    cosine: Values
    #: The steps of catchability so far are those from the first position, up to the second.
    first_step: Values
    last_step: Values
    #: Whether there is an effort deviation; its SD, or else 1; and the position of its variable.
    deviates: Values
    effort_sd: Values
    z_of: Values
    #: The share that the catch has in the centre of log F, the log catch, and the spread of log F.
    pull: Values
    log_catch: Values
    spread: Values


class RecruitData(NamedTuple):
    """Spawners are those of the starting equilibrium, and then those of each census."""

    #: For each point that the curve is fitted to, the weights of the spawners and of the recruits.
    spawned_in: Values
    recruited_in: Values
    #: By census, the weights of its recruits' spawners, and whether there are any.
    parents: Values
    has_parents: Values
    #: The same weights for the stock as it was fished, against which a rerun's curve is set.
    fished_parents: Values
    #: MULTIFAN-CL's start: by census of the year and census, the weights of the recruits.
    initial_weights: Values
    #: What multiplies 1/β in the yield.
    yield_factor: Values


class SizeData(NamedTuple):
    #: By sample. ``at_time`` has ones and zeros for each of the ``times``, which are positions.
    period: Values
    fleet: Values
    at_time: Values
    times: Values
    #: The lengths at the bins' lower edges and middles, and the span of lengths in each, in ratio.
    edges: Values
    middles: Values
    widths: Values
    floor: Values


class TagData(NamedTuple):
    """Tags are followed in slots. The first holds the pool, and each other a group at a time."""

    #: For each class of length at release: that length, and the share of its census then gone.
    length: Values
    elapsed: Values
    #: By group and class, the number; and by group and region, ones and zeros.
    released: Values
    in_region: Values
    #: By season of mixing and group: the period, the next, and whether the group is still mixing.
    mixing_period: Values
    mixing_next: Values
    is_mixing: Values
    #: By season of mixing, group and fleet, the recaptures; by group and fleet, the reporting rate.
    mixing_recaptures: Values
    mixing_rate: Values
    #: The periods in which tags are followed, and the one before each.
    period: Values
    before: Values
    #: By those periods and slot: the slots whose tags it takes, the group that enters it, whether
    #: one does, and each fleet's reporting rate.
    regroup: Values
    entering: Values
    enters: Values
    rate_of: Values
    #: Ones and zeros, by fleet and set of fleets.
    in_set: Values
    #: By cell: its position in ``period``, its slot and its set.
    cell_time: Values
    cell_slot: Values
    cell_set: Values
    #: The cells with recaptures, and the season, group and set of the recaptures while mixing. For
    #: both, the number of each kind, which is a class of length and the censuses since release.
    found_cell: Values
    found_mixing: Values
    found: Values
    kind_class: Values
    kind_aged: Values


class Layout(NamedTuple):
    #: Ones and zeros, by fleet and region.
    in_region: Values
    #: By period: the ages that survivors pass to; the season; the census; whether it begins one.
    ageing: Values
    season_of: Values
    census_of: Values
    at_census: Values
    #: The ages that survivors pass to at a census.
    one_older: Values
    #: The positions of the periods of each census and year, and the censuses of each year.
    periods_of_census: Values
    periods_of_year: Values
    censuses_of_year: Values
    #: By year and season, the periods whose mean F sets the start.
    initial_periods: Values
    #: The weights of the censuses in what is called current.
    current: Values
    #: Ones and zeros, by rerun and fleet: no fleet at all, and then all but each impact group.
    kept: Values
    life: LifeData
    curves: CurveData
    fishing: FishingData
    recruits: RecruitData
    length: SizeData | None
    weight: SizeData | None
    tags: TagData | None
