"""Which series of a catch table are catch: judged by their names, and then by their values."""

from collections.abc import Iterator, Sequence
from itertools import combinations, permutations

import numpy as np

from bayes_shark.inputs.headings import UNITS, Heading, heading
from bayes_shark.inputs.names import listed
from bayes_shark.inputs.precision import kind_of
from bayes_shark.inputs.vocabulary import Holds

# These keep their meaning beside the name of a gear or a flag, as in 'longline effort'.
_NEVER_FLEETS = (Holds.INDEX, Holds.EFFORT, Holds.BIOMASS, Holds.REFERENCE)
_FEWEST_YEARS = 6
_MOST_COMBINED = 12


def not_catch(names: Sequence[str], *, holds_indices: bool) -> dict[str, Holds]:
    """The names that are plainly of something else, with what that is."""
    headings = [heading(name) for name in names]
    has_catch = any(item.is_whole_catch for item in headings)
    has_index = holds_indices or any(item.quantity is Holds.INDEX for item in headings)
    found = {}
    for item in headings:
        holds = item.quantity or item.describes(headings)
        if has_index and (has_catch or holds is Holds.ERROR) and kind_of(item.name):
            found[item.name] = Holds.ERROR
        elif holds and not (item.symbol or item.stem == "value" or item.is_code_among(headings)):
            if holds is Holds.SURVEY:
                plain = (holds_indices or has_catch) and not item.is_removal
            elif holds in (Holds.ERROR, Holds.LIMIT):
                plain = item.quantity is not None  # US_SE beside US may be the south-east.
            else:
                fished = item.is_removal or {"fleet", "fishery"} & set(dict(item.words))
                plain = item.is_only_quantity or (holds in _NEVER_FLEETS and not fished)
            if plain:
                found[item.name] = holds
    return found


def doubts(
    names: Sequence[str], values: np.ndarray, *, declared: bool, mixed: bool
) -> dict[str, str]:
    """Why each doubtful column of ``values``, which is years by series, may not be catch.

    ``declared`` series were called fleets by their table. A ``mixed`` table holds other things too.
    """
    filled = np.nan_to_num(values)
    headings = [heading(name) for name in names]
    found: dict[str, str] = {}
    for place, item in enumerate(headings):
        if not filled[:, place].any():
            continue
        rest = np.delete(filled, place, axis=1).sum(axis=1)
        if declared:
            why = _by_name(item, headings) if item.quantity is not Holds.SURVEY else None
            why = why if not item.symbol and not item.is_fleet else None
        else:
            why = _by_name(item, headings) or _by_company(item, headings, mixed)
            why = why or _by_values(item, headings, filled[:, place], rest)
        if why:
            found[item.name] = why
    for name, why in () if declared else _worked_out(headings, filled):
        found.setdefault(name, why)
    return found


def _by_name(item: Heading, headings: list[Heading]) -> str | None:
    holds = item.quantity or item.describes(headings)
    fished = holds is Holds.SURVEY and (item.is_removal or "research" in dict(item.words))
    if fished or item.is_code_among(headings):
        return None
    compass = holds is Holds.ERROR and any({"ne", "sw"} & set(dict(h.words)) for h in headings)
    if holds and not item.symbol and not compass and (len(headings) > 1 or item.stem != "value"):
        return f"may be {holds.value}"
    if item.species and any(other.species not in (None, item.species) for other in headings):
        return "is one of several species"
    for other in headings[: headings.index(item)]:
        units = [{word for word, said in one.words if said in UNITS} for one in (item, other)]
        if item.stem == other.stem and all(units) and units[0] != units[1]:
            return f"may be {other.name!r} again, in another unit"
    return None


def _by_company(item: Heading, headings: list[Heading], mixed: bool) -> str | None:
    whole = next((other for other in headings if other.is_whole_catch), None)
    names = {other.name for other in headings}
    if item.name != "C" and {"C"} < names <= set("CIEBFR"):
        return "may be a symbol, beside C for catch"
    recreational = item.stem == "rec" and not mixed
    if item is whole or item.is_whole_total or Holds.PART in item.says or recreational:
        return None
    if whole:
        return f"stands beside {whole.name!r}, and may be a part of it or no catch at all"
    if mixed and len(headings) > 1 and not item.is_fleet and Holds.TOTAL not in item.says:
        return "has no name of a fleet, in a table that holds more than catch"
    return None


def _by_values(
    item: Heading, headings: list[Heading], own: np.ndarray, rest: np.ndarray
) -> str | None:
    both = (own > 0) & (rest > 0)
    if item.is_fleet or not both.any():
        return None
    never_zero = (own[both.argmax() :] > 0).all()
    own, rest = own[both], rest[both]
    others = [other for other in headings if other is not item]
    among_fleets = all(other.is_fleet and len(other.name) > 3 for other in others)
    small = own.max() < 3 and np.median(own / rest) < 0.05 and (own % 1 > 0).any()
    if item.symbol in (Holds.MORTALITY, Holds.ERROR) and small:
        return f"may be {item.symbol.value}, to judge by its name and its small values"
    if item.symbol and among_fleets and item.stem != "rec" and (own > 2 * rest).all():
        return f"may be {item.symbol.value}, to judge by its name and its large values"
    if len(own) < _FEWEST_YEARS or item.symbol:
        return None
    if (np.diff(own) == 1).all() and own[0] == 1:
        return "counts the rows"
    if np.allclose(np.diff(own), rest[1:], rtol=0.01) and np.ptp(rest):
        return "is a running sum of the catch"
    steps = np.mean(np.diff(own) != 0)
    limits = np.mean(own >= 0.9 * rest) >= 0.7 and np.median(own / rest) < 5
    if steps <= 0.4 and np.mean(np.diff(rest) != 0) > 0.7 and limits:
        return "stays level for years on end, above the rest of the catch, as a quota does"
    if all(other.is_fleet for other in others):
        if (own > 4 * rest).all():
            return "is several times all the fleets together in every year, as biomass or effort is"
        if small and never_zero and own.max() < 10 * own.min():
            return "stays small and steady, as an index or a rate does"
    return None


def _worked_out(headings: list[Heading], filled: np.ndarray) -> Iterator[tuple[str, str]]:
    """Series that follow from others: one in another unit, or a catch over its effort."""
    if len(headings) > _MOST_COMBINED:
        return
    logs = np.log(np.where(filled > 0, filled, np.nan))

    def level(gap: np.ndarray, places: Sequence[int]) -> float | None:
        """The constant that ``gap`` is, if the series themselves vary far more."""
        known = ~np.isnan(gap)
        if known.sum() < _FEWEST_YEARS:
            return None
        steady = gap[known].std() < min(0.02, 0.05 * logs[known][:, places].std(axis=0).min())
        return float(np.exp(gap[known].mean())) if steady else None

    for first, second in permutations(range(len(headings)), 2):
        ratio = level(logs[:, first] - logs[:, second], [first, second])
        if ratio and np.isclose(ratio, [1000, 2204.6], rtol=0.002).any():
            yield headings[first].name, f"is {headings[second].name!r} again, in another unit"
    for place, item in enumerate(headings):
        for pair in combinations(set(range(len(headings))) - {place}, 2):
            if level(logs[:, place] - logs[:, pair].sum(axis=1), [place, *pair]):
                factors = [headings[at] for at in pair]
                why = (
                    f"may be a rate, a price or effort, for {item.name!r} is the product of "
                    f"{listed(one.name for one in factors)}"
                )
                yield from ((one.name, why) for one in (item, *factors) if not one.is_fleet)
