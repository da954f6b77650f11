"""The two readings of the recruits that one recruit leaves, before early survival."""

from bayes_shark.arrays import Values
from bayes_shark.models.life_history.schedules import Schedules


def lifetime_sum(at_age: Schedules) -> Values:
    """The daughters that a newborn female bears in her life."""
    return (at_age.survivors * at_age.daughters).sum(axis=-1)


def age_averaged(at_age: Schedules) -> Values:
    """Daughters per kg, averaged over ages from 1, times the kg of mothers that a newborn grows to.

    With no gestation, each age's biomass has survived that age too, as well as the first year.
    """
    recruited = at_age.alive * (at_age.ages >= 1)
    per_kg = (recruited * at_age.daughters / at_age.weight).sum(axis=-1) / recruited.sum(axis=-1)
    surviving = recruited * at_age.survivors
    if at_age.life.gestation is None:
        surviving = surviving * at_age.xp.exp(-at_age.mortality)
    return per_kg * (surviving * at_age.mothers * at_age.weight).sum(axis=-1)


READINGS = {"lifetime_sum": lifetime_sum, "age_averaged": age_averaged}
