"""What the kernel is given."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

type Array = NDArray[np.float64]
type Integers = NDArray[np.int64]

NUMBERS, WEIGHT = 0, 1
POOLED, FEMALE, MALE, BOTH = 0, 1, 2, 3
LOGISTIC, DOUBLE_NORMAL, DOUBLE_LOGISTIC = 0, 1, 2
SLOTS = 7  # parameters of a selectivity curve; the last is always its scale
#: The parameters that make up Values: its scalars, and then its other fields.
SCALARS = ("R0", "steepness", "s_frac", "beta", "sigma_r", "M")
VECTORS = (
    "M_multiplier",
    "deviation_z",
    "initial_f",
    "selectivity",
    "extra_sd",
    "q",
    "q_offset",
    "theta",
)
R0, STEEPNESS, S_FRAC, BETA, SIGMA_R, M = range(6)
# Places in Layout.settings.
MAX_F, BIAS_ADJUSTMENT, FIRST_DEVIATION, LOW_FECUNDITY, START_ON_CURVE, DIRICHLET = range(6)
FLOOR, LEAST_TAKEN, SETTINGS = range(6, 9)


class Values(NamedTuple):
    """The parameters, or the gradient with respect to them."""

    scalars: Array  # R0, steepness, s_frac, beta, sigma_r, M
    m_multiplier: Array  # [age]
    deviations: Array  # [deviation year], in units of sigma_r
    initial_f: Array  # [fleet with one]
    selectivity: Array  # [parameter]
    extra_sd: Array  # [variance group]
    q: Array  # [q group], where it has a proper prior
    q_offset: Array  # [q group], otherwise: log q less its best value, in standard errors
    theta: Array  # [fleet with lengths]


class Layout(NamedTuple):
    """The data and fixed biology.

    A moment is a time of year at which the stock is seen. A view is one selectivity curve at one
    moment. A gear stands for all fleets with one curve and one unit of catch: their F is in
    proportion to their catch, so it is solved for once.
    """

    settings: Array
    birth_share: Array  # [sex]
    relative_m: Array  # [cell], natural mortality over M
    fecundity: Array  # [cell], pups a year
    lengths: Array  # [length], mid-points
    weight: Array  # [sex, length]
    timing: Array  # [moment], a fraction of the year or THROUGH_YEAR
    length_key: Array  # [moment, cell, length], the share of each cell at each length
    at_length: Array  # [curve, sex, length]; rows of parametric curves are computed
    at_age: Array  # [curve, sex, age]
    shapes: Integers  # [estimated curve, (curve, kind, whether at age)]
    shape_base: Array  # [estimated curve, sex, slot]; -inf for an end that falls freely
    shape_terms: Integers  # [term, (parameter, estimated curve, sex, slot)], added to the base
    views: Integers  # [view, (curve, moment)]
    gears: Integers  # [gear, (view, unit)]
    initial_gears: Integers  # [fleet with an initial F]
    catch: Array  # [1 + year, gear]; the first row is the equilibrium catch
    indices: Integers  # [index, (view, unit)]
    index_df: Array  # [index], degrees of freedom; 0 for lognormal
    index_rows: Integers  # [observation, (index, year, q group, variance group)]
    index_data: Array  # [observation, (log value, known variance)]
    q_modes: Integers  # [q group]
    length_bin: Integers  # [length], the data bin that holds it
    length_rows: Integers  # [sample, (fleet with lengths, view, year, sexes)]
    length_data: Array  # [sample, sex, data bin], proportions; pooled sexes are in the first row
    length_size: Array  # [sample, (sample size, the likelihood's constant)]
