"""Each family's log density, distribution function and quantiles, before any truncation.

``scipy.stats`` has them all, and the tests hold these to it; but importing it takes a third as long
as a whole fit.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bayes_shark.priors import special as sp

if TYPE_CHECKING:
    from bayes_shark.priors.base import Prior


class Formulas(NamedTuple):
    logpdf: Callable[[Any], Any]
    cdf: Callable[[Any], Any]
    ppf: Callable[[Any], Any]


def formulas(prior: "Prior") -> Formulas:
    a, b = prior.parameters[0], prior.parameters[-1]
    low, high = prior.support
    match prior.dist:
        case "normal" | "halfnormal":
            return _normal(a, b)
        case "lognormal":
            return _exponential_of(_normal(a, b))
        case "uniform":
            return _stretched(_UNIFORM, low, high)
        case "loguniform":
            return _exponential_of(_stretched(_UNIFORM, np.log(low), np.log(high)))
        case "beta":
            return _stretched(_beta(a, b), low, high)
        case "triangular":
            return _stretched(_triangular((a - low) / (high - low)), low, high)
        case "gamma":
            return _gamma(a, b)
    return _inverse_gamma_variance(a, b)


_UNIFORM = Formulas(np.zeros_like, lambda x: x, lambda p: p)


def _normal(mean: float, sd: float) -> Formulas:
    return Formulas(
        lambda x: -0.5 * ((x - mean) / sd) ** 2 - np.log(sd * np.sqrt(2 * np.pi)),
        lambda x: sp.ndtr((x - mean) / sd),
        lambda p: mean + sd * sp.ndtri(p),
    )


def _beta(a: float, b: float) -> Formulas:
    return Formulas(
        lambda x: sp.xlogy(a - 1, x) + sp.xlog1py(b - 1, -x) - sp.betaln(a, b),
        lambda x: sp.betainc(a, b, x),
        lambda p: sp.betaincinv(a, b, p),
    )


def _triangular(mode: float) -> Formulas:
    def rising(x: Any) -> Any:
        return (x < mode) | (mode == 1)

    return Formulas(
        lambda x: np.log(2 * np.where(rising(x), x / mode, (1 - x) / (1 - mode))),
        lambda x: np.where(rising(x), x**2 / mode, 1 - (1 - x) ** 2 / (1 - mode)),
        lambda p: np.where(rising(p), np.sqrt(p * mode), 1 - np.sqrt((1 - p) * (1 - mode))),
    )


def _gamma(shape: float, rate: float) -> Formulas:
    return Formulas(
        lambda x: sp.xlogy(shape - 1, rate * x) - rate * x + np.log(rate) - sp.gammaln(shape),
        lambda x: sp.gammainc(shape, rate * x),
        lambda p: sp.gammaincinv(shape, p) / rate,
    )


def _inverse_gamma_variance(shape: float, scale: float) -> Formulas:
    precision = _gamma(shape, scale)
    return Formulas(
        lambda x: precision.logpdf(1 / x**2) + np.log(2 / x**3),
        lambda x: sp.gammaincc(shape, scale / x**2),
        lambda p: np.sqrt(scale / sp.gammainccinv(shape, p)),
    )


def _stretched(unit: Formulas, low: float, high: float) -> Formulas:
    width = high - low
    return Formulas(
        lambda x: unit.logpdf((x - low) / width) - np.log(width),
        lambda x: unit.cdf((x - low) / width),
        lambda p: low + width * unit.ppf(p),
    )


def _exponential_of(logged: Formulas) -> Formulas:
    return Formulas(
        lambda x: logged.logpdf(np.log(x)) - np.log(x),
        lambda x: logged.cdf(np.log(x)),
        lambda p: np.exp(logged.ppf(p)),
    )
