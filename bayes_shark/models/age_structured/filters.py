"""Which fish each fleet catches, keeps, kills and discards, year by year."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.models.age_structured.changes import Changes
from bayes_shark.models.age_structured.curves import EVERY_FISH, Curves
from bayes_shark.models.age_structured.layout import Filters, Numbering, Varied
from bayes_shark.models.age_structured.options import Discarding

#: For each part of the catch, how much it has of all fish, of those kept, and of dead discards.
_PARTS = {"all": (1, 0, 0), "retained": (0, 1, 0), "discarded": (1, -1, 0), "dead": (0, 1, 1)}


@dataclass(frozen=True)
class FilterList:
    """Numbers the filters as they are asked for. Without discards they are the curves."""

    curves: Curves
    discarding: dict[str, Discarding]
    changes: Changes
    _met: Numbering = field(default_factory=Numbering)

    @property
    def _plain(self) -> bool:
        return EVERY_FISH not in self.curves.given

    @cached_property
    def _mortality(self) -> tuple[Varied | None, Array]:
        return self.changes.of([f"discard_mortality[{name}]" for name in self.discarding])

    def number(self, name: str, year: int, part: str = "all") -> int:
        """``year`` is a position among the years."""
        curves = self.curves
        if self._plain:
            return curves.number(name, year)
        discards = name in self.discarding and part != "all"
        names = [name, f"{name} age", f"{name} retention", f"{name} survival"]
        used = [True, True, discards, discards and part == "dead"]
        rows = (
            curves.number(own if use and own in curves.given else EVERY_FISH, year)
            for own, use in zip(names, used, strict=True)
        )
        dying = self._mortality[1][year, [*self.discarding].index(name)] if used[3] else 0
        return int(self._met.of([(*rows, dying, *_PARTS[part if discards else "all"])])[0])

    def __len__(self) -> int:
        return len(self.curves.variants) if self._plain else len(self._met)

    def arrays(self) -> Filters | None:
        """Once every filter has been asked for."""
        if self._plain:
            return None
        columns = np.array([*self._met]).T
        parts = columns[5:].astype(float)
        return Filters._make([*columns[:5], *parts, bool(self.discarding), self._mortality[0]])
