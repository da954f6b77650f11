"""What happens to fish, tagged or not, in one season. For NumPy or PyTensor (``xp``).

Numbers are by region and age. Movement is by origin, destination and age, where one age may stand
for all. Any further axes come first.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import ModuleType

import numpy as np

from bayes_shark.arrays import Values
from bayes_shark.biology.per_recruit import mean_alive
from bayes_shark.biology.recurrence import scanned

#: Added to what a fleet sees of the stock, by which its catch is divided.
LEAST_SEEN = 1e-12


def moved(numbers: Values, movement: Values) -> Values:
    return (movement * numbers[..., :, None, :]).sum(axis=-3)


def next_season(
    survivors: Values, ageing: Values, recruits: Values, movement: Values
) -> tuple[Values, Values]:
    """The numbers once fish have aged and recruits have joined them, and after they all move."""
    numbers = survivors @ ageing + recruits
    return numbers, moved(numbers, movement)


def in_turn(first: Values, second: Values) -> Values:
    """Two movements, or survivals with movement, as one."""
    return moved(first, second[..., None, :, :, :])


def by_cell(transition: Values, cells: Values) -> Values:
    """A square matrix, from one by origin, age, destination and new age."""
    return transition.reshape((*tuple(transition.shape)[:-4], cells, cells))


@dataclass(frozen=True)
class Season:
    """The deaths of a season. ``selected`` is by fleet and age, and ``f`` by fleet."""

    #: By age; the same in every region.
    mortality: Values
    selected: Values
    #: Ones and zeros, by fleet and region.
    in_region: Values
    xp: ModuleType = np

    def fishing_mortality(self, f: Values) -> Values:
        return self.in_region.T @ (f[..., None] * self.selected)

    def z(self, f: Values) -> Values:
        return self.mortality[..., None, :] + self.fishing_mortality(f)

    def f_towards(
        self, level: Values, pull: Values, present: Values, landed: Values, rounds: int
    ) -> Values:
        """``level``, over what each fleet sees of the mean numbers to the power of ``pull``.

        With a catch for its level and a pull of 1, that is the F which takes the catch. Each of
        the ``rounds`` leaves about F/2 of the error of the one before.
        """
        f, z = level, self.mortality[..., None, :]
        for _ in range(rounds):
            seen = (landed * (self.in_region @ (present * mean_alive(z, self.xp)))).sum(axis=-1)
            f = level * self.xp.exp(-pull * self.xp.log(seen + LEAST_SEEN))
            z = self.z(f)
        return f


def through_time(
    step: Callable[..., Sequence[Values]],
    state: Sequence[Values],
    series: Sequence[tuple[Values, int]],
    xp: ModuleType,
) -> list[Values]:
    """All that ``step(*state, *row)`` returns in each period, on a new first axis.

    It returns the new state first. Each of the ``series`` comes with its axis of time.
    """
    rows = [xp.moveaxis(item, axis, 0) for item, axis in series]
    if xp is not np:
        return scanned(step, state, rows)
    found = []
    for row in zip(*rows, strict=True):
        found.append(step(*state, *row))
        state = found[-1][: len(state)]
    return [np.stack(np.broadcast_arrays(*column)) for column in zip(*found, strict=True)]
