"""A life history's schedules as the elements of a Leslie matrix."""

from typing import TYPE_CHECKING

import numpy as np

from bayes_shark.arrays import Array, Values
from bayes_shark.errors import Faults
from bayes_shark.models.life_history.parameters import oldest_age
from bayes_shark.models.life_history.schedules import Schedules

if TYPE_CHECKING:
    from bayes_shark.models.fit import Fit
    from bayes_shark.models.life_history.model import LifeHistoryModel


def fertility(at_age: Schedules) -> Values:
    """f_x: a female must survive the year to give birth at its end.

    With no gestation it is the thesis's s_x·m_x, which delays every birth by that year.
    """
    daughters = at_age.daughters if at_age.life.gestation is None else at_age.daughters_a_year_on
    return at_age.xp.exp(-at_age.mortality) * daughters


def survival(at_age: Schedules) -> Array:
    """s_x, which is zero from the oldest age."""
    return np.exp(-at_age.mortality) * (at_age.ages < at_age["longevity"])


def net_maternity(at_age: Schedules) -> Values:
    return at_age.survivors * fertility(at_age)


def adult_age(at_age: Schedules) -> int:
    """The first age at which half the females are mature; its lower quartile, if uncertain."""
    return max(int(np.quantile(at_age.adult.argmax(axis=-1), 0.25, method="lower")), 1)


def verify_ages(model: "LifeHistoryModel[Fit]", faults: Faults, **ages: int | None) -> None:
    oldest = oldest_age(model._life_parameters)
    for name, age in ages.items():
        if age is not None and age > oldest:
            faults.add(f"{name} has {age}, past the longevity of {oldest}. Give a younger age.")
