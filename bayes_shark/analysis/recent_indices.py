"""Whether the present status rests on a single abundance index."""

from collections.abc import Sequence

from bayes_shark.analysis.base import Check
from bayes_shark.inputs.stock import Stock

#: An index is recent if it is observed within this many years, ending with the latest index.
RECENT_YEARS = 3
#: An index with fewer observations shows too little of a trend to check another.
LEAST_OBSERVATIONS = 3
_RISK = "a drift in its catchability would change the status, and no check could detect it"


class RecentIndices:
    """The indices that tell of a stock's latest years."""

    def __init__(self, stock: Stock) -> None:
        years = stock.index.groupby("index", sort=False)["year"]
        ends, long_enough = years.max(), years.size() >= LEAST_OBSERVATIONS
        if long_enough.any():
            ends = ends[long_enough]
        self.names = [str(name) for name in ends.index[ends > ends.max() - RECENT_YEARS]]
        stale = len(ends) and ends.max() <= stock.years[-1] - RECENT_YEARS
        self._ending = f", which ends in {ends.max()}" if stale else ""

    def words(self) -> str:
        """A sentence if there is just one; else empty."""
        if len(self.names) != 1:
            return ""
        return f"This status rests on one index, {self.names[0]}{self._ending}: {_RISK}."

    def checks(self) -> list[Check]:
        """Nothing for a model without indices, which has a caution of its own."""
        remedy = f"{self.words()} Add another recent index, or run a scenario with such a drift."
        count = len(self.names)
        return [Check.judged("recent_indices", count, "≥ 2", count > 1, remedy, "warn")] * bool(
            count
        )


def pooled_words(members: Sequence[RecentIndices], weights: Sequence[float]) -> str:
    """The same for an ensemble, whose members may have different indices."""
    lone = [(item, weight) for item, weight in zip(members, weights, strict=True) if item.words()]
    if not lone:
        return ""
    names = dict.fromkeys(item.names[0] for item, _ in lone)
    if len(lone) == len(members) and len(names) == 1:
        return members[0].words()
    share = sum(weight for _, weight in lone) / sum(weights)
    return (
        f"In members with {share:.0%} of the weight, the status rests on one index "
        f"({' or '.join(names)}), in whose catchability no check could detect a drift."
    )
