"""Which series of an index table are abundance indices."""

from collections.abc import Collection, Mapping

import numpy as np

from bayes_shark.inputs.headings import Heading, heading
from bayes_shark.inputs.names import is_one_of
from bayes_shark.inputs.precision import kind_of
from bayes_shark.inputs.sums import find_sum
from bayes_shark.inputs.vocabulary import Holds

# An index may well be named after these. Errors are paired with their indices elsewhere.
_MAY_BE_INDICES = (None, Holds.INDEX, Holds.SURVEY, Holds.BIOMASS, Holds.RECRUITS, Holds.ERROR)
_SOMETIMES = (Holds.REFERENCE, Holds.DERIVED)
_COMPASS = ("s", "e", "w", "c", "ne", "nw", "sw", "south", "east", "west")
_NOMINAL = {"nominal", "nom", "unstandardized", "unstandardised"}


def sort_indices(
    values: Mapping[str, np.ndarray], catch: Collection[str], *, declared: bool
) -> tuple[dict[str, Holds], dict[str, str]]:
    """The series that are plainly something else, and why others are in doubt.

    ``declared`` series were called indices by their table, so only a plain name counts against one.
    Those in ``catch`` were read as catch.
    """
    headings = [heading(name) for name in values]
    other, doubtful = {name: Holds.CATCH for name in values if name in catch}, {}
    for item in headings:
        holds = _holds(item, headings)
        if holds is None or item.is_code_among(headings) or item.name in catch:
            continue
        bare = item.is_only_quantity or item.is_whole_catch or _is_bare_part(item)
        if (bare and holds not in _SOMETIMES) or (holds is Holds.LIMIT and not declared):
            other[item.name] = holds
        elif not declared:
            doubtful[item.name] = f"may be {holds.value}"
    if declared:
        return other, doubtful
    other |= dict.fromkeys(_parts_of_catch(values, other), Holds.PART)
    rest = [item for item in headings if item.name not in other]
    named = [item for item in rest if item.says & {Holds.INDEX, Holds.SURVEY}]
    summary = any(holds in (Holds.CATCH, Holds.PART, Holds.QUOTA) for holds in other.values())
    for item in rest if len(rest) > 1 else ():
        own = values[item.name]
        if is_one_of(item.name, ["n"]) and _is_sample_size(own, rest):
            other[item.name] = Holds.SAMPLE
        elif item.symbol is Holds.MORTALITY and (summary or _beside_biomass(rest)):
            doubtful[item.name] = f"may be {Holds.MORTALITY.value}"
        elif summary and named and item not in named:
            doubtful[item.name] = "is not named as an index, in a table that holds catch too"
        elif kind_of(item.name) == "se" and "SE" not in item.name:
            doubtful[item.name] = f"may be {Holds.ERROR.value}"
        elif _is_nominal(item) and not all(map(_is_nominal, rest)):
            doubtful[item.name] = "may be another of them before it was standardised"
        elif not item.is_fleet and _is_average(
            own, [values[o.name] for o in rest if o is not item]
        ):
            doubtful[item.name] = "is the average or the sum of the others"
    return other, doubtful


def _holds(item: Heading, headings: list[Heading]) -> Holds | None:
    """What a name says, if that is not an index."""
    if item.describes(headings) is Holds.LIMIT or item.quantity is Holds.LIMIT:
        return Holds.LIMIT
    if item.says & {Holds.INDEX, Holds.SURVEY} or item.stem in ("value", "rate", "average"):
        return Holds.EFFORT if item.says >= {Holds.EFFORT, Holds.SURVEY} else None
    if item.quantity in _SOMETIMES and len(headings) == 1 and "fmsy" not in item.stem:
        return None  # Relative biomass, or the share of sets with a catch.
    if item.quantity not in _MAY_BE_INDICES:
        return item.quantity
    if item.quantity is None and "per" not in dict(item.words):
        if item.is_whole_catch or Holds.CATCH in item.says:
            return Holds.CATCH
        if _is_bare_part(item):
            return Holds.PART
    return None


def _parts_of_catch(values: Mapping[str, np.ndarray], other: Mapping[str, Holds]) -> list[str]:
    """The columns that add up to a column of catch."""
    names, table = list(values), np.column_stack(list(values.values()))
    rest = [at for at, name in enumerate(names) if name not in other]
    sums = [find_sum(table, names.index(n), rest) for n in other if other[n] is Holds.CATCH]
    return [names[at] for one in sums if one and one.beyond_chance for at in one.parts]


def _is_bare_part(item: Heading) -> bool:
    return item.stem in ("discard", "discards", "descartes", "rejets")


def _is_sample_size(own: np.ndarray, headings: list[Heading]) -> bool:
    """N is the north if it has fractions, or if other points of the compass stand beside it."""
    whole = not (own % 1 > 0).any()
    return whole and not any(is_one_of(item.name, _COMPASS) for item in headings)


def _beside_biomass(headings: list[Heading]) -> bool:
    return any(item.quantity in (Holds.BIOMASS, Holds.RECRUITS) for item in headings)


def _is_nominal(item: Heading) -> bool:
    return bool(_NOMINAL.intersection(dict(item.words)))


def _is_average(own: np.ndarray, others: list[np.ndarray]) -> bool:
    parts = np.column_stack(others)
    counts = (parts > 0).sum(axis=1)
    rows = (own > 0) & (counts > 1)
    if rows.sum() < 6:
        return False
    total = np.nansum(parts[rows], axis=1)
    # Multiples of one series are averages of each other by construction.
    differ = np.ptp(np.nanmax(parts[rows], axis=1) / total) > 0.02
    close = (
        np.allclose(own[rows], one, rtol=0.005, atol=0) for one in (total, total / counts[rows])
    )
    return bool(differ and any(close))
