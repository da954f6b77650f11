"""A curve from its parameters, and the errors about it, in NumPy or in PyTensor."""

from collections.abc import Sequence
from types import ModuleType

import numpy as np

from bayes_shark.arrays import Array, ByName, Values
from bayes_shark.biology.recruitment import BevertonHolt, Curve, LowFecundity, Ricker


def curve_of(name: str, form: str, values: ByName, phi0: Values, xp: ModuleType = np) -> Curve:
    """``values`` gives the parameters by name; ``phi0`` is unfished spawners per recruit."""
    if name == "low_fecundity":
        return LowFecundity(values["R0"], values["s_frac"], values["beta"], phi0)
    if form == "steepness":
        kind = Ricker if name == "ricker" else BevertonHolt
        return kind.from_steepness(values["R0"], values["steepness"], phi0, xp)
    if name == "ricker":
        return Ricker(values["alpha"], values["beta"])
    return BevertonHolt(values["alpha"], 1 / values["beta"])


def log_median(curve: Curve, values: ByName, xp: ModuleType = np) -> Values:
    """The log of each pair's median recruitment. With bias correction the curve is the mean."""
    shift = values["bias_correction"] * values["sigma_r"] ** 2 / 2
    return xp.log(values["spawners"]) + curve.log_survival(values["spawners"], xp) - shift


def carried_over(values: ByName) -> Values:
    """The correlation of each pair's error with that of the pair before it.

    Errors are AR(1) within a series, so that ``gap`` years leave a correlation of rho^gap.
    """
    return values["linked"] * values["rho"] ** values["gap"]


def innovation_sd(sigma: Values, kept: Values) -> Values:
    """The SD of the part of an error that is new, where ``sigma`` is that of the whole."""
    return sigma * (1 - kept**2) ** 0.5


def replicate(
    median: Array,
    sigma: Array,
    kept: Array,
    rng: np.random.Generator,
    size: Sequence[int] | None = None,
) -> Array:
    """New recruitments about a log ``median``, with errors that run on through each series."""
    shape = np.broadcast_shapes(median.shape, sigma.shape, kept.shape) if size is None else size
    errors = innovation_sd(sigma, kept) * rng.standard_normal(tuple(shape))
    for pair in range(1, errors.shape[-1]):
        errors[..., pair] += kept[..., pair] * errors[..., pair - 1]
    with np.errstate(over="ignore"):
        return np.asarray(np.exp(median + errors))
