"""The equilibrium from which the stock starts."""

from collections.abc import Sequence
from functools import reduce

from bayes_shark.arrays import Values
from bayes_shark.models.spatial import multifan
from bayes_shark.models.spatial.layout import Layout
from bayes_shark.models.spatial.life import Life
from bayes_shark.models.spatial.seasons import by_cell, in_turn


def equilibrium(life: Life, data: Layout, z: Values, recruits: Sequence[Values]) -> Values:
    """The numbers at a year's first census, by region and age, if every year were the same.

    ``z`` is by season, region and age, and ``recruits`` by census of the year and region.
    """
    xp, form = life.xp, life.form
    through, cells = _censuses(life, z), data.in_region.shape[1] * data.one_older.shape[0]
    steps = [
        by_cell(xp.swapaxes(item, -2, -1)[..., None] * data.one_older[:, None, :], cells)
        for item in through
    ]
    joining = [item[..., None] * life.data.newborn for item in recruits]
    joining = [item.reshape((*tuple(item.shape)[:-2], 1, cells)) for item in joining]
    year, inflow = steps[0], joining[1 % len(joining)]
    for census in range(1, form.recruitments):
        year = year @ steps[census]
        inflow = inflow @ steps[census] + joining[(census + 1) % len(joining)]
    found = xp.linalg.solve(xp.swapaxes(xp.eye(cells) - year, -2, -1), xp.swapaxes(inflow, -2, -1))
    numbers = found.reshape(
        (*tuple(found.shape)[:-2], data.in_region.shape[1], data.one_older.shape[0])
    )
    if not form.multifan:
        return numbers
    oldest = multifan.plus_group(numbers, through, xp)[..., None]
    return xp.where(life.data.plus_group, oldest, numbers)


def _censuses(life: Life, z: Values) -> list[Values]:
    """The shares that live through each census of a year, by origin, destination and age."""
    form, seasons = life.form, []
    survival = life.xp.exp(-z - multifan.EXTRA_Z if form.multifan else -z)
    for season in range(form.seasons):
        alive = survival[..., season, :, :]
        movement = life.movement[..., (season + form.first_movement) % form.seasons, :, :, :]
        # In its start alone, MULTIFAN-CL's fish die before they move.
        seasons.append(
            movement * (alive[..., None, :] if form.multifan else alive[..., None, :, :])
        )
    each = form.seasons // form.recruitments
    return [reduce(in_turn, seasons[at : at + each]) for at in range(0, form.seasons, each)]
