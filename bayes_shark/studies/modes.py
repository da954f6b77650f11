"""The modes of an ensemble's Laplace members, to set beside its pooled draws."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayes_shark.analysis.approximation import is_poor
from bayes_shark.models.assessment.fit import AssessmentFit
from bayes_shark.models.fit import Fit


class MemberModes:
    """Takes the members one at a time, and keeps only a few numbers of each."""

    def __init__(self) -> None:
        #: Whether every member has a mode.
        self.whole = True
        self._poor_weight = 0.0
        self._weights: list[float] = []
        self._values: list[pd.Series] = []
        self._statuses: list[pd.Series] = []

    def add(self, fit: Fit, weight: float) -> None:
        self._poor_weight += weight * bool(is_poor(fit))
        if (mode := fit._at_mode()) is None:
            self.whole = False
            return
        self._weights.append(weight)
        self._values.append(pd.Series({k: v.item() for k, v in mode._quantities().items()}))
        if isinstance(mode, AssessmentFit):
            self._statuses.append(mode.status().iloc[-1])

    def medians(self, names: Sequence[str]) -> list[float]:
        """For each quantity, the weighted median of its values at the modes."""
        values = pd.DataFrame(self._values)[list(names)].to_numpy()
        return list(np.quantile(values, 0.5, axis=0, weights=self._weights, method="inverted_cdf"))

    def words(self) -> str:
        """Sentences, each after a space, on poor approximations and on the status at the modes."""
        text = f" It is poor in members with {self._poor_weight:.0%} of the weight."
        text *= self._poor_weight > 0
        if self.whole and self._statuses:
            shares = (
                np.array(self._weights)
                @ pd.DataFrame(self._statuses)[["overfished", "overfishing", "green"]].to_numpy()
            )
            text += (
                " At the members' modes, {:.0%} of the weight is overfished, {:.0%} has "
                "overfishing, and {:.0%} has neither."
            ).format(*shares)
        return text
