"""Indirect estimates of natural mortality, per year. Lengths are in cm and weights in kg."""

from types import ModuleType

import numpy as np

from bayes_shark.arrays import Values

#: Chen and Watanabe's senescent rate has a pole, at and past which it is held at this.
MOST_SENESCENT = 5.0


def hoenig(longevity: Values) -> Values:
    """Hoenig (1983), for fish: ln M = 1.46 - 1.01 ln(longevity)."""
    return np.exp(1.46) * longevity**-1.01


def then(longevity: Values) -> Values:
    """Then et al. (2015), from longevity."""
    return 4.899 * longevity**-0.916


def then_growth(linf: Values, k: Values) -> Values:
    """Then et al. (2015), from growth."""
    return 4.118 * k**0.73 * linf**-0.33


def pauly(linf: Values, k: Values, temperature: Values) -> Values:
    """Pauly (1980), with the mean water temperature in °C."""
    return 10**-0.0066 * linf**-0.279 * k**0.6543 * temperature**0.4634


def jensen_maturity(maturity_age: Values) -> Values:
    """Jensen (1996), from the age at maturity."""
    return 1.65 / maturity_age


def jensen_growth(k: Values) -> Values:
    """Jensen (1996), from the growth coefficient."""
    return 1.5 * k


def peterson_wroblewski(weight: Values) -> Values:
    """Peterson and Wroblewski (1984). They meant dry weight; shark studies often give wet."""
    return 1.92 * (1000 * weight) ** -0.25


def lorenzen(weight: Values) -> Values:
    """Lorenzen (1996), from wet weight."""
    return 3.0 * (1000 * weight) ** -0.288


def chen_watanabe(age: Values, k: Values, t0: Values, xp: ModuleType = np) -> Values:
    """Chen and Watanabe (1989): k·L∞/L while growing, and rising again in old age.

    Past the end of growth, L/L∞ gives way to its second-order expansion about that age.
    """
    remaining = -xp.expm1(k * t0)  # 1 - L/L∞ at the end of growth
    past = k * (age - t0) + xp.log(remaining)  # k times the years since then
    senescent = xp.maximum(1 - remaining * (1 - past + past**2 / 2), k / MOST_SENESCENT)
    return k / xp.where(past <= 0, -xp.expm1(-k * (age - t0)), senescent)


def length_scaled(
    age: Values,
    k: Values,
    t0: Values,
    target: Values,
    first_age: Values,
    longevity: Values,
    xp: ModuleType = np,
) -> Values:
    """Kai and Fujinami (2017), equation 3: the mean over each year of a rate inverse to length.

    Its mean from ``first_age`` to ``longevity`` is ``target``. The equation's L∞ cancels.
    """

    def hazard(start: Values, years: Values) -> Values:
        return xp.log1p(-xp.expm1(k * years) / xp.expm1(-k * (start - t0)))

    span = longevity - first_age
    return target * span * hazard(age, 1.0) / hazard(first_age, span)
