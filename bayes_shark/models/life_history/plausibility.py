"""Signs that a life history is in the wrong units, which would still give believable results."""

from typing import Any

import pandas as pd

from bayes_shark.errors import InputError
from bayes_shark.inputs.names import is_one_of
from bayes_shark.models.life_history.schedules import Schedules

#: Asymptotic length in cm, and kg per cubic cm of length. Fishes lie well inside both.
_LINF, _CONDITION = (10, 2200), (2e-7, 2e-4)
_MOST_MATURE_AT_BIRTH = 0.01


def cautions(typical: Schedules) -> list[str]:
    life, found = typical.life, []
    if not life._lacks("growth") and not _LINF[0] < (linf := typical.linf.item()) < _LINF[1]:
        found.append(f"The life history's asymptotic length is {linf:.4g} cm. Give lengths in cm.")
    if not life._lacks("weight"):
        length, weight = typical.length[-1], typical.weight[-1]
        if not _CONDITION[0] < weight / length**3 < _CONDITION[1]:
            found.append(
                f"In this life history a female of {length:.4g} cm weighs {weight:.3g} kg, so "
                "mortality or yield that follows from weight is wrong. Give weight_a for kg and "
                "cm: one published for grams is 1,000 times too large."
            )
    if (newborn := typical.maturity[0]) > _MOST_MATURE_AT_BIRTH:
        unit = "cm" if life.maturity_age is None else "year"
        found.append(
            f"The maturity curve makes {100 * newborn:.2g}% of newborn females mature, which "
            f"overstates productivity. Check that maturity_slope is per {unit}."
        )
    return found


def verify_ages_from_zero(name: str, values: Any) -> None:
    """A column is read by position, so one that is labelled by age must start at 0."""
    by_age = isinstance(values, pd.Series) and is_one_of(str(values.index.name), ("age", "ages"))
    if by_age and list(values.index) != list(range(len(values))):
        raise InputError(
            f"{name} is read as ages 0, 1, 2 and so on, but its first ages are "
            f"{', '.join(map(str, values.index[:5]))}. Give every age from 0, or a plain list."
        )
