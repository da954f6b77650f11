"""Totals and subtotals in a catch table, which must not be counted on top of their parts."""

import numpy as np

from bayes_shark.errors import InputError
from bayes_shark.inputs.choices import written
from bayes_shark.inputs.fleets import Fleets
from bayes_shark.inputs.headings import Heading, heading
from bayes_shark.inputs.names import listed, spans
from bayes_shark.inputs.sums import Sum, find_sum, slack
from bayes_shark.inputs.vocabulary import Holds


def without_totals(
    found: Fleets, years: np.ndarray, values: np.ndarray, notes: list[str]
) -> tuple[list[int], dict[str, str]]:
    """The places of the series that are not plainly totals, and why any of those may be one."""
    headings = [heading(fleet.name) for fleet in found.series]
    kept, doubtful = list(range(len(headings))), {}
    # Subtotals come first, so that the grand total is compared with the fleets alone.
    sizes = np.nansum(values, axis=0)
    for place in sorted(kept, key=lambda at: (headings[at].is_whole_total, sizes[at], -at)):
        item = headings[place]
        others = [at for at in kept if at != place and headings[at].name not in doubtful]
        if not others or place not in kept:
            continue
        if item.is_whole_total and not found.settled:
            others = [at for at in others if not headings[at].is_whole_total] or others
            doubled = _doubled(found, years, values, place, others, notes)
            kept = [at for at in kept if at not in doubled]
            continue
        total = find_sum(values, place, [at for at in others if not headings[at].is_whole_total])
        parts = [headings[at] for at in total.parts] if total else []
        named = Holds.TOTAL in item.says or item.is_whole_catch
        twin = len(parts) == 1 and Holds.TOTAL in parts[0].says and Holds.TOTAL not in item.says
        if twin:
            continue
        if total and total.exact and named and not found.settled and _is_sure(total, item):
            kept.remove(place)
            whose = listed(part.name for part in parts)
            whose = "the other fleets" if len(parts) == len(others) else whose
            notes.append(f"{item.name!r} is the sum of {whose}, and was left out.")
        elif total and ((named and total.exact) or _is_suspect(total, item, parts)):
            what = "equals" if len(parts) == 1 else "equals the sum of"
            when = "" if total.exact else " in most years that have both"
            doubtful[item.name] = f"{what} {listed(part.name for part in parts)}{when}"
        elif not found.settled and _is_named_subtotal(item, [headings[at] for at in others]):
            doubtful[item.name] = "is named as a total, though the others do not add up to it"
    return kept, doubtful


def _is_sure(total: Sum, item: Heading) -> bool:
    return Holds.TOTAL in item.says or len(total.parts) > 1 or total.beyond_chance


def _is_suspect(total: Sum, item: Heading, parts: list[Heading]) -> bool:
    """One catch is often shared out among fleets or sexes, in halves for instance."""
    alike = all(len(part.name) == len(item.name) for part in parts) or item.is_fleet
    return total.beyond_chance and not (total.fixed_shares and alike)


def _is_named_subtotal(item: Heading, others: list[Heading]) -> bool:
    """'Subtotal', or 'Japan total' beside 'Japan longline'."""
    if Holds.TOTAL not in item.says:
        return False
    plain = [other.stem for other in others if Holds.TOTAL not in other.says]
    within = any(stem.startswith(item.stem) or stem.endswith(item.stem) for stem in plain)
    return within or (item.is_subtotal and bool(plain))


def _doubled(
    found: Fleets,
    years: np.ndarray,
    values: np.ndarray,
    place: int,
    others: list[int],
    notes: list[str],
) -> list[int]:
    """What to leave out for a series named as the total: itself, or parts that are incomplete."""
    fleet, own = found.series[place], values[:, place]
    rest, blank = np.nansum(values[:, others], axis=1), np.isnan(values[:, others])
    allowed = slack(values, place, len(others))
    differs = np.abs(own - rest) > allowed
    if not ((own > 0) & (rest > 0)).any() and np.nansum(own):
        return []  # It serves the years that have no breakdown.
    if not differs.any():
        notes.append(f"{fleet.name!r} is the sum of the other fleets, and was left out.")
        return [place]
    names = [found.series[at].name for at in others]
    wrong = differs & ~(blank.any(axis=1) & (own > rest))
    confirmed = ((rest > 0) & (own > 0) & ~differs).any()
    if not wrong.any() and confirmed:
        notes.append(
            f"{fleet.name!r} is the sum of {listed(names)}, which are incomplete in "
            f"{spans(years[differs])}, so it alone was taken as the catch."
        )
        return others
    if (total := find_sum(values, place, others)) and total.exact and total.beyond_chance:
        parts = listed(found.series[at].name for at in total.parts)
        notes.append(f"{fleet.name!r} is the sum of {parts}, and was left out.")
        return [place]
    row = (wrong if wrong.any() else differs).argmax()
    raise InputError(
        f"{fleet.where(years[row])}: {fleet.name!r} is {own[row]:g} in {years[row]}, but the other "
        f"fleets add up to {rest[row]:g}. Correct it, or choose: write "
        f"{written(found.argument, [fleet.name])} or {written(found.argument, names)}."
    )
