"""The one way in which a parameter varies in time: a change for each block of years.

Yearly deviations are blocks of one year, and a random walk is changes that add up.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType
from typing import NamedTuple

import numpy as np

from bayes_shark.arrays import Array, Values
from bayes_shark.models.age_structured.layout import Numbering, Varied
from bayes_shark.models.age_structured.options import Change


class Block(NamedTuple):
    """The years in which one element of ``change`` acts on the parameter ``key``."""

    key: str
    first: int
    last: int

    @property
    def label(self) -> str:
        name = self.key.removeprefix("selectivity[").removesuffix("]").replace("[", " ", 1)
        return f"{name}, {self.first}"


@dataclass(frozen=True)
class Changes:
    given: Mapping[str, Change]
    years: Array

    @cached_property
    def blocks(self) -> list[Block]:
        return [Block(key, *span) for key, change in self.given.items() for span in change.spans]

    def _acting(self, key: str, year: int) -> tuple[int, ...]:
        """The positions of the changes that act on a parameter in a year."""
        begun = [(at, b) for at, b in enumerate(self.blocks) if b.key == key and b.first <= year]
        if not begun or begun[-1][1].last < year:
            return ()
        return tuple(at for at, _ in (begun if self.given[key].cumulative else begun[-1:]))

    def of(self, keys: Sequence[str]) -> tuple[Varied | None, Array]:
        """The values that these parameters take, and by year and parameter which is in force.

        The first values are the parameters' own. If those are all, there is nothing ``Varied``.
        """
        states = Numbering()
        states.of((at, ()) for at in range(len(keys)))
        rows = np.tile(np.arange(len(keys)), (len(self.years), 1))
        for at, key in enumerate(keys):
            if key in self.given:
                rows[:, at] = states.of((at, self._acting(key, year)) for year in self.years)
        if not self.given.keys() & keys:
            return None, rows
        keeps, (adds, scales) = np.ones(len(states)), np.zeros((2, len(self.blocks), len(states)))
        for row, (at, acting) in enumerate(states):
            if acting:
                effect = self.given[keys[at]].effect
                keeps[row] = effect != "replace"
                (scales if effect == "multiply" else adds)[[*acting], row] = 1
        return Varied(np.array([at for at, _ in states]), keeps, adds, scales), rows


def varied(parameter: Values, change: Values, how: Varied, xp: ModuleType = np) -> Values:
    """Every value that the elements of a ``parameter`` take."""
    kept = parameter[..., how.element] * how.keeps
    return (kept + change @ how.adds) * xp.exp(change @ how.scales)
