"""A curve from its parameters, and the errors about it, in NumPy or in PyTensor."""

from typing import Any

import numpy as np

from bayes_shark.biology.recruitment import BevertonHolt, Curve, LowFecundity, Ricker


def curve_of(name: str, form: str, values: Any, phi0: Any, xp: Any = np) -> Curve:
    """``values`` gives the parameters by name; ``phi0`` is unfished spawners per recruit."""
    if name == "low_fecundity":
        return LowFecundity(values["R0"], values["s_frac"], values["beta"], phi0)
    if form == "steepness":
        kind = Ricker if name == "ricker" else BevertonHolt
        return kind.from_steepness(values["R0"], values["steepness"], phi0, xp)
    if name == "ricker":
        return Ricker(values["alpha"], values["beta"])
    return BevertonHolt(values["alpha"], 1 / values["beta"])


def log_median(curve: Curve, values: Any, xp: Any = np) -> Any:
    """The log of each pair's median recruitment. With bias correction the curve is the mean."""
    shift = values["bias_correction"] * values["sigma_r"] ** 2 / 2
    return xp.log(values["spawners"]) + curve.log_survival(values["spawners"], xp) - shift


def given_the_last(median: Any, values: Any, xp: Any = np) -> tuple[Any, Any]:
    """The mean and SD of each log recruitment, given the one before it in its series.

    Errors are AR(1) with SD ``sigma_r``, so that ``gap`` years leave a correlation of rho^gap.
    """
    kept = values["linked"] * values["rho"] ** values["gap"]
    last = (values["log_recruits"] - median)[..., values["previous"]]
    return median + kept * last, values["sigma_r"] * xp.sqrt(1 - kept**2)
