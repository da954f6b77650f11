"""From a control file's parameter line to a prior."""

import math
from typing import Any

from bayes_shark.errors import InputError
from bayes_shark.inputs.stock_synthesis.parameters import Line
from bayes_shark.priors import Beta, Gamma, LogNormal, LogUniform, Normal, Prior, Uniform
from bayes_shark.priors.logged import OnLogScale

#: The exponential of anything further from zero is not a number that a sampler can use.
_MOST_LOG = 300.0


def rounded(value: float) -> float:
    """Without the noise of arithmetic, so that a written spec is easy to read."""
    return float(f"{value:.12g}")


def exp(value: float) -> float:
    return rounded(math.exp(min(max(value, -_MOST_LOG), _MOST_LOG)))


def family(line: Line) -> Prior:
    """The prior of the number in the file. Only a uniform or a beta has the line's bounds."""
    mean, sd = line.prior_mean, line.prior_sd
    bounds: dict[str, Any] = {"lower": line.low, "upper": line.high}
    if line.low >= line.high and line.prior in ("none", "symmetric beta", "beta"):
        raise InputError(f"its bounds, {line.low:g} and {line.high:g}, leave it no room.")
    return {
        "none": lambda: Uniform(**bounds),
        "normal": lambda: Normal(mean=mean, sd=sd),
        "symmetric beta": lambda: Beta(alpha=rounded(1 + sd), beta=rounded(1 + sd), **bounds),
        "beta": lambda: Beta(mean=mean, sd=sd, **bounds),
        "lognormal": lambda: LogNormal(median=exp(mean), sigma=min(sd, 30)),
        "mean lognormal": lambda: LogNormal(mean=exp(mean), sigma=min(sd, 30)),
        "gamma": lambda: Gamma(mean=mean, sd=sd),
    }[line.prior]()


def prior_of(line: Line, *, logged: bool = False) -> Prior:
    """Within its bounds. If the file holds a ``logged`` value, this is for its exponential."""
    prior = family(line).within(line.low, line.high)
    if not logged:
        return prior
    bounds: dict[str, Any] = {"lower": exp(line.low), "upper": exp(line.high)}
    if line.prior == "none":
        return LogUniform(**bounds)
    if line.prior == "normal" and line.prior_sd <= 30:
        return LogNormal(median=exp(line.prior_mean), sigma=line.prior_sd, **bounds)
    return OnLogScale(log=prior.to_dict())
