"""The options and priors of a model, as they are gathered from a run's flags and estimates."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_shark.inputs.multifan.flags import Flags
from bayes_shark.inputs.multifan.frq import Frq
from bayes_shark.inputs.multifan.par import Par
from bayes_shark.priors import Fixed, Prior

ON_OFF = (0, 1)
POSITIVE, NOT_NEGATIVE = range(1, 2**31), range(2**31)


def sd_of(penalty: ArrayLike) -> np.ndarray:
    """The SD of the normal whose negative log density is the penalty times the squared error."""
    return 1 / np.sqrt(2 * np.maximum(penalty, 1e-12))


@dataclass
class Draft:
    frq: Frq
    par: Par
    at_estimates: bool
    options: dict[str, Any] = field(default_factory=dict)
    priors: dict[str, Prior] = field(default_factory=dict)
    #: Where the model is not quite the program's, for the notes.
    departures: list[str] = field(default_factory=list)

    @property
    def flags(self) -> Flags:
        return self.par.flags

    @property
    def censuses(self) -> int:
        """The number of recruitment periods."""
        return len(self.frq.stock.years) * self.frq.recruitments

    def parameter(self, key: str, value: float, free: object, prior: Prior | None = None) -> None:
        """Fix a parameter at their value, or if it is free give it a prior (or the default)."""
        if self.at_estimates or not free:
            self.priors[key] = Fixed(float(value))
        elif prior is not None:
            self.priors[key] = prior

    def by_fleet(self, values: ArrayLike) -> Any:
        """One value if all the fleets agree, or else a table by name."""
        listed = np.asarray(values).tolist()
        if len(set(listed)) == 1:
            return listed[0]
        return dict(zip(self.frq.stock.fleets, listed, strict=True))

    def names(self, fleets: Iterable[int]) -> list[str]:
        return [self.frq.stock.fleets[fleet] for fleet in fleets]

    def groups(self, flag: int, word: str, alike: Iterable[int] = ()) -> dict[str, np.ndarray]:
        """The fleets of each group under a fish flag, whose flags ``alike`` must then agree.

        A fleet that is alone gives its group its name.
        """
        number = self.flags.fish(flag, NOT_NEGATIVE)
        if not number.any():
            number = np.arange(1, len(number) + 1)
        self.flags.refuse("fish", flag, number == 0, "while other fisheries have groups")
        groups = {}
        for group in np.unique(number):
            fleets = np.flatnonzero(number == group)
            groups[self.names(fleets)[0] if len(fleets) == 1 else f"{word} {group}"] = fleets
            for other in alike:
                if np.ptp(self.flags.fish(other)[fleets]):
                    why = f"within one group of fish flag {flag}"
                    self.flags.refuse("fish", other, number == group, why)
        return groups
