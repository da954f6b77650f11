"""Finding a series that is the sum of others, and would count their catch twice."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

_MOST_TRIED = 300  # Sets of parts, for each series.
_NEARLY_ALL = 0.8


@dataclass(frozen=True)
class Sum:
    """The places of the parts of a series, and how well they add up to it."""

    parts: list[int]
    #: Whether they do in every year in which it has a value.
    exact: bool
    #: Whether they add up in too many years, with too much variety, for chance.
    beyond_chance: bool
    #: Whether each is a fixed share. A half, 0.3 and 0.2 of one series add up by coincidence.
    fixed_shares: bool


def slack(values: np.ndarray, place: int, count: int) -> np.ndarray:
    """How far ``count`` printed figures may miss their printed sum in each year."""
    own, filled = np.nan_to_num(values[:, place]), np.nan_to_num(values)
    digit = next((step for step in (1, 0.1, 0.01) if _multiples(filled, step)), 0)
    return np.maximum(0.005 * own, np.minimum(0.5 * digit * (count + 1), 0.2 * own))


def _multiples(values: np.ndarray, step: float) -> bool:
    return bool((np.abs(values - np.round(values / step) * step) < 1e-9).all())


def find_sum(values: np.ndarray, place: int, others: Sequence[int]) -> Sum | None:
    """The ``others`` that add up to one column of ``values``, which is years by series."""
    filled, own = np.nan_to_num(values), np.nan_to_num(values[:, place])
    given = ~np.isnan(values[:, place])
    others = [other for other in others if filled[given, other].any()]
    if not others or not own.any():
        return None
    allowed = slack(values, place, len(others))
    found = []
    for parts in _candidates(filled[given], place, others, allowed[given]):
        total = filled[:, parts].sum(axis=1)
        miss = np.abs(own - total)
        agrees = miss <= np.maximum(0.005 * own, allowed * (len(parts) + 1) / (len(others) + 1))
        both = (own > 0) & (total > 0)
        if not both.any() or agrees[both].mean() < _NEARLY_ALL:
            continue
        # Small whole numbers often agree within rounding, and so does a large part by itself.
        second = np.sort(filled[:, parts], axis=1)[:, -min(2, len(parts))]
        telling = both & agrees & (miss <= 0.02 * own) & (second > 2 * miss)
        enough = 2 if len(parts) == len(others) > 1 and own[both].min() >= 20 else 4
        exact = bool(agrees[given].all())
        shares = filled[both][:, parts] / own[both, None]
        varied = len(np.unique(own[telling])) >= enough
        found.append(Sum(parts, exact, varied, bool(np.ptp(shares, axis=0).max() <= 0.02)))
    return max(found, key=lambda item: (item.exact, item.beyond_chance), default=None)


def _candidates(
    filled: np.ndarray, place: int, others: list[int], allowed: np.ndarray
) -> Iterator[list[int]]:
    """All the others; the runs beside it, as subtotals are laid out; then any that add up."""
    yield others
    own = filled[:, place]
    before = [other for other in reversed(others) if other < place]
    for side in (before, [other for other in others if other > place]):
        running = np.cumsum(filled[:, side], axis=1)
        agrees = (np.abs(running - own[:, None]) <= allowed[:, None]) & (running > 0)
        if agrees.any():
            yield sorted(side[: agrees.sum(axis=0).argmax() + 1])

    smaller = [other for other in others if (filled[:, other] <= own + allowed).all()]
    smaller.sort(key=lambda other: -filled[:, other].sum())
    remaining = np.cumsum(filled[:, smaller[::-1]], axis=1)[:, ::-1]
    waiting: list[tuple[list[int], int, np.ndarray]] = [([], 0, own)]
    for _ in range(_MOST_TRIED):
        if not waiting:
            return
        parts, at, left = waiting.pop()
        if (left < -allowed).any():
            continue
        if parts and (left <= allowed).all():
            yield sorted(parts)
        if at < len(smaller) and (left <= remaining[:, at] + allowed).all():
            waiting.append((parts, at + 1, left))
            waiting.append(([*parts, smaller[at]], at + 1, left - filled[:, smaller[at]]))
