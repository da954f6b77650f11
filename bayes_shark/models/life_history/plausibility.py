"""Signs that a life history is in the wrong units, which would still give believable results."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayes_shark.errors import InputError
from bayes_shark.inputs.names import is_one_of
from bayes_shark.models.life_history.schedules import Schedules

# Each limit, in cm, kg and years, lies outside all sharks and rays: from dwarf lantern sharks and
# sleeper rays, grown at 10 to 20 cm, to the whale shark, whose fitted L∞ can pass 20 m.
_LINF = (10, 2500)
#: The largest pups, of manta rays and basking sharks, are about 2 m. A curve that was fitted with
#: t0 may miss the length at birth widely, either way.
_SMALLEST_PUP, _LARGEST_PUP, _LARGEST_FITTED_PUP = 2.5, 210, 250
#: The fastest, such as tiger sharks and threshers, add about a metre in their first year.
_MOST_GROWTH = 150
#: Those that pass this length all grow slowly and live long.
_GIANT, _GIANT_K, _GIANT_LONGEVITY = 660, 0.12, 25
#: Length at maturity over that at longevity, which is usually 0.5 to 0.9.
_LEAST_MATURE_SHARE = 0.25
#: A whale shark has been found with 300 pups.
_LARGEST_LITTER = 400
#: Kilograms per cubic cm of length: about 1e-6 for the most slender, and 5e-5 for a ray's disc.
_CONDITION = (2e-7, 2e-4)
#: The frilled shark's may be three and a half years.
_LONGEST_GESTATION = 4
_MOST_MATURE_AT_BIRTH = 0.01


def cautions(typical: Schedules) -> list[str]:
    life, found = typical.life, []
    with np.errstate(all="ignore"):
        if not life._lacks("growth") and (sign := next(_signs_in_lengths(typical), "")):
            found.append(
                f"In this life history {sign}. Give lengths in cm, all of them: mortality, "
                "maturity, litters and weight that follow from other units are wrong."
            )
        if not life._lacks("weight"):
            found += _doubts_of_weight(typical.length[-1], typical.weight[-1])
    if (years := typical.values.get("gestation", 0)) > _LONGEST_GESTATION:
        found.append(f"A gestation of {years:.3g} years is longer than any known. Is it in months?")
    if (newborn := typical.maturity[0]) > _MOST_MATURE_AT_BIRTH:
        unit = "cm" if life.maturity_age is None else "year"
        found.append(
            f"The maturity curve makes {100 * newborn:.2g}% of newborn females mature, which "
            f"overstates productivity. Check that maturity_slope is per {unit}."
        )
    return found


def _signs_in_lengths(typical: Schedules) -> Iterator[str]:
    """What no shark or ray does, and the unit that would explain it; the plainest sign first."""
    life, linf, k = typical.life, typical.linf.item(), typical["k"].item()
    pup, oldest, longevity = typical.length[0], typical.length[-1], typical.whole_ages[-1]
    metres, millimetres = ", as if it were in m", ", as if it were in mm"
    measured = life.birth_length is not None or life.age1 == 0
    if not _LINF[0] < linf < _LINF[1]:
        yield f"the asymptotic length is {linf:.4g} cm{millimetres if linf > 100 else metres}"
    # In m, the whale shark's L∞ is that of a small shark in cm, but its pups are far too small.
    if pup < _SMALLEST_PUP and (measured or linf < _LINF[1] / 100):
        yield f"a newborn pup is {pup:.3g} cm long{metres}"
    if pup > (_LARGEST_PUP if measured else _LARGEST_FITTED_PUP):
        yield f"a newborn pup is {pup:.4g} cm long{millimetres}"
    if (gain := typical.length[1] - pup) > _MOST_GROWTH:
        yield f"a pup grows by {gain:.4g} cm in its first year{millimetres}"
    if oldest > _GIANT and (k > _GIANT_K or longevity < _GIANT_LONGEVITY):
        yield (
            f"a female is {oldest:.4g} cm long{millimetres}; no shark or ray of that size has a k "
            f"of {k:.3g} and a longevity of {longevity}"
        )
    if (mature := typical.values.get("maturity_length", oldest)) < _LEAST_MATURE_SHARE * oldest:
        yield f"a female matures at {mature:.4g} cm but grows to {oldest:.4g}, as if in two units"
    if life.litter_slope is not None and (litter := typical.litter[-1]) > _LARGEST_LITTER:
        yield f"a female of {oldest:.4g} cm has {litter:.0f} pups, as if lengths were in mm"


def _doubts_of_weight(length: float, weight: float) -> list[str]:
    condition = weight / length**3
    if not (condition < _CONDITION[0] or condition > _CONDITION[1]):
        return []
    if condition < _CONDITION[0]:
        cause = "one published for kg and mm, or for tonnes, is about 1,000 times too small"
    elif condition < 1000 * _CONDITION[1]:
        cause = "one published for grams is 1,000 times too large"
    else:
        cause = "one published for lengths in m is about a million times too large"
    return [
        f"In this life history a female of {length:.4g} cm weighs {weight:.3g} kg, so mortality or "
        f"yield that follows from weight is wrong. Give weight_a for kg and cm: {cause}."
    ]


def verify_ages_from_zero(name: str, values: object) -> None:
    """A column is read by position, so one that is labelled by age must start at 0."""
    ages = values.index if isinstance(values, pd.Series) else pd.Index([])
    if is_one_of(str(ages.name), ("age", "ages")) and list(ages) != list(range(len(ages))):
        raise InputError(
            f"{name} is read as ages 0, 1, 2 and so on, but its first ages are "
            f"{', '.join(map(str, ages[:5]))}. Give every age from 0, or a plain list."
        )
