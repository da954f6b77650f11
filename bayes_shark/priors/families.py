"""The prior families. ``interval`` is always the central 95%, before any bounds are applied."""

import math
from collections.abc import Callable
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayes_shark.arrays import Array
from bayes_shark.priors.base import (
    FAMILIES,
    POSITIVE,
    REAL_LINE,
    Distribution,
    Form,
    Interval,
    Numbers,
    Prior,
    Tensor,
)

Z95 = 1.959963984540054


class Normal(Prior):
    """A normal prior, from ``mean`` with ``sd`` or ``cv``, or from an ``interval``.

    Parameters
    ----------
    mean, sd : float
        The mean and standard deviation, before any bounds.
    cv : float
        The standard deviation over the mean.
    interval : (float, float)
        The central 95%, before any bounds.
    lower, upper : float, optional
        Bounds at which it is truncated.

    Examples
    --------
    >>> bs.Normal(mean=150, sd=20, lower=0).quantile([0.025, 0.5, 0.975]).round(2)
    array([110.8, 150. , 189.2])
    """

    dist = "normal"
    from_pymc = {
        "Normal": lambda mu, sigma: {"mean": mu, "sd": sigma},
        "TruncatedNormal": lambda mu, sigma, *ends: {"mean": mu, "sd": sigma, **_finite(*ends)},
    }
    from_preliz = {
        "Normal": lambda d: {"mean": d.mu, "sd": d.sigma},
        "TruncatedNormal": lambda d: {"mean": d.mu, "sd": d.sigma, **_finite(d.lower, d.upper)},
    }

    def __init__(
        self,
        *,
        mean: float | None = None,
        sd: float | None = None,
        cv: float | None = None,
        interval: Interval | None = None,
        lower: float | None = None,
        upper: float | None = None,
    ) -> None:
        given = self._take(mean=mean, sd=sd, cv=cv, interval=interval, lower=lower, upper=upper)
        if self._written_as("mean and sd", "mean and cv", "interval") == "interval":
            low, high = given["interval"]
            self._settle(((low + high) / 2, (high - low) / (2 * Z95)), REAL_LINE)
        else:
            self._settle(_mean_and_sd(self), REAL_LINE)

    @staticmethod
    def in_scipy(stats: ModuleType, mean: Numbers, sd: Numbers) -> Distribution:
        return Distribution.of(stats.norm, mean, sd)

    @staticmethod
    def in_pymc(pm: ModuleType, x: Tensor, mean: Tensor, sd: Tensor) -> Tensor:
        return pm.logp(pm.Normal.dist(mean, sd), x)


class LogNormal(Prior):
    """A lognormal prior, from a centre and a spread, or from an ``interval``.

    Give ``median`` with ``cv`` or ``sigma``, or ``mean`` with ``cv``, ``sigma`` or ``sd``. All but
    ``sigma`` are on the natural scale, and describe the distribution before any bounds.

    Parameters
    ----------
    median, mean : float
        The centre, in the parameter's own unit.
    cv : float
        The standard deviation over the mean.
    sigma : float
        The standard deviation of the logarithm.
    sd : float
        The standard deviation, in the parameter's own unit.
    interval : (float, float)
        The central 95%, before any bounds.
    lower, upper : float, optional
        Bounds at which it is truncated.

    Examples
    --------
    >>> bs.LogNormal(median=0.34, cv=0.3).quantile([0.025, 0.5, 0.975]).round(2)
    array([0.19, 0.34, 0.6 ])
    """

    dist = "lognormal"
    from_pymc = {"LogNormal": lambda mu, sigma: {"median": np.exp(mu), "sigma": sigma}}
    from_preliz = {"LogNormal": lambda d: {"median": np.exp(d.mu), "sigma": d.sigma}}

    def __init__(
        self,
        *,
        median: float | None = None,
        mean: float | None = None,
        cv: float | None = None,
        sigma: float | None = None,
        sd: float | None = None,
        interval: Interval | None = None,
        lower: float | None = None,
        upper: float | None = None,
    ) -> None:
        spreads = {"cv": cv, "sigma": sigma, "sd": sd, "interval": interval}
        given = self._take(median=median, mean=mean, **spreads, lower=lower, upper=upper)
        by_mean = ("mean and cv", "mean and sigma", "mean and sd")
        form = self._written_as("median and cv", "median and sigma", *by_mean, "interval")
        if min(given.get("interval", (given.get("mean", 1),))) <= 0:
            self._refuse("a lognormal describes a positive quantity, on its natural scale")
        if form == "interval":
            low, high = map(math.log, given["interval"])
            mu, spread = (low + high) / 2, (high - low) / (2 * Z95)
        else:
            ratio = given["sd"] / given["mean"] if "sd" in given else given.get("cv", 0)
            spread = given.get("sigma") or math.sqrt(math.log1p(ratio * ratio))
            mu = math.log(given.get("median") or given["mean"])
            mu -= spread * spread / 2 * (form in by_mean)
        if not 0 < spread <= 30:
            self._refuse("the SD of the logarithm must be above 0 and at most 30")
        self._settle((mu, spread), POSITIVE)

    @staticmethod
    def in_scipy(stats: ModuleType, mu: Numbers, sigma: Numbers) -> Distribution:
        return Distribution.of(stats.lognorm, sigma, scale=np.exp(mu))

    @staticmethod
    def in_pymc(pm: ModuleType, x: Tensor, mu: Tensor, sigma: Tensor) -> Tensor:
        return pm.logp(pm.LogNormal.dist(mu, sigma), x)

    @property
    def form(self) -> Form:
        return _logged_if_bounded(super().form, self.support)


class Uniform(Prior):
    """A uniform prior.

    Parameters
    ----------
    lower, upper : float
        The bounds. Only catchability may leave them out.

    Examples
    --------
    >>> bs.Uniform(lower=15, upper=21).quantile([0, 0.5, 1]).round(2)
    array([15., 18., 21.])
    """

    dist = "uniform"
    from_pymc = {"Uniform": lambda lower, upper: {"lower": lower, "upper": upper}, "HalfFlat": dict}
    from_preliz = {"Uniform": lambda d: {"lower": d.lower, "upper": d.upper}}

    def __init__(self, *, lower: float | None = None, upper: float | None = None) -> None:
        given = self._take(lower=lower, upper=upper)
        bounds = (given.get("lower", 0.0), given.get("upper", math.inf))
        if "upper" in given and "lower" not in given:
            self._refuse("give lower too")
        self._settle(bounds, bounds)

    @property
    def proper(self) -> bool:
        return math.isfinite(self.support[1])

    def logpdf(self, value: ArrayLike) -> NDArray[np.float64]:
        return super().logpdf(value) if self.proper else np.zeros(np.shape(value))

    @staticmethod
    def in_scipy(stats: ModuleType, lower: Numbers, upper: Numbers) -> Distribution:
        return Distribution.of(stats.uniform, lower, upper - lower)

    @staticmethod
    def in_pymc(pm: ModuleType, x: Tensor, lower: Tensor, upper: Tensor) -> Tensor:
        return pm.math.zeros_like(x)

    @property
    def log_normaliser(self) -> float:
        return math.log(self.support[1] - self.support[0]) if self.proper else 0.0

    @property
    def smooth(self) -> bool:
        return False

    def _cut(self, bounds: dict[str, float]) -> Prior:
        return Uniform(**_finite(*self.support) | bounds)


class LogUniform(Prior):
    """A prior that is uniform on the logarithm.

    Parameters
    ----------
    lower, upper : float
        The bounds, above zero and on the natural scale. Only catchability may leave them out.

    Examples
    --------
    >>> bs.LogUniform(lower=0.1, upper=10).quantile([0, 0.5, 1]).round(2)
    array([ 0.1,  1. , 10. ])
    """

    dist = "loguniform"

    def __init__(self, *, lower: float | None = None, upper: float | None = None) -> None:
        given = self._take(lower=lower, upper=upper)
        if len(given) == 1 or given.get("lower", 1) <= 0:
            self._refuse("give both lower and upper, above zero and on the natural scale")
        bounds = (given.get("lower", 0.0), given.get("upper", math.inf))
        self._settle(bounds, bounds)

    @property
    def proper(self) -> bool:
        return math.isfinite(self.support[1])

    def logpdf(self, value: ArrayLike) -> NDArray[np.float64]:
        return super().logpdf(value) if self.proper else -np.log(np.asarray(value, dtype=float))

    @staticmethod
    def in_scipy(stats: ModuleType, lower: Numbers, upper: Numbers) -> Distribution:
        return Distribution.of(stats.loguniform, lower, upper)

    @staticmethod
    def in_pymc(pm: ModuleType, x: Tensor, lower: Tensor, upper: Tensor) -> Tensor:
        return -pm.math.log(x)

    @property
    def log_normaliser(self) -> float:
        return math.log(math.log(self.support[1] / self.support[0])) if self.proper else 0.0

    @property
    def form(self) -> Form:
        return _logged_if_bounded(super().form, self.support)

    @property
    def smooth(self) -> bool:
        return False


class Beta(Prior):
    """A beta prior, stretched over ``lower`` to ``upper``.

    Give ``mean`` with ``sd`` or ``cv``; or ``alpha`` and ``beta``; or an ``interval``.

    Parameters
    ----------
    mean, sd : float
        The mean and standard deviation, on the stretched scale.
    cv : float
        The standard deviation over the mean.
    alpha, beta : float
        The two shapes.
    interval : (float, float)
        The central 95%, on the stretched scale.
    lower, upper : float, optional
        The ends of its range, by default 0 and 1. They stretch it, and cut nothing off.

    Examples
    --------
    >>> bs.Beta(mean=0.6, sd=0.1, lower=0.2, upper=1).quantile([0.025, 0.5, 0.975]).round(2)
    array([0.41, 0.6 , 0.79])
    """

    dist = "beta"
    from_pymc = {"Beta": lambda alpha, beta: {"alpha": alpha, "beta": beta}}
    from_preliz = {
        "Beta": lambda d: {"alpha": d.alpha, "beta": d.beta},
        "BetaScaled": lambda d: {"alpha": d.alpha, "beta": d.beta, **_finite(d.lower, d.upper)},
    }

    def __init__(
        self,
        *,
        mean: float | None = None,
        sd: float | None = None,
        cv: float | None = None,
        alpha: float | None = None,
        beta: float | None = None,
        interval: Interval | None = None,
        lower: float | None = None,
        upper: float | None = None,
    ) -> None:
        others = {"alpha": alpha, "beta": beta, "interval": interval}
        given = self._take(mean=mean, sd=sd, cv=cv, **others, lower=lower, upper=upper)
        form = self._written_as("mean and sd", "mean and cv", "alpha and beta", "interval")
        low, high = given.get("lower", 0.0), given.get("upper", 1.0)
        points = given.get("interval") or (given.get("mean", (low + high) / 2),)
        if not all(low < point < high for point in points):
            self._refuse(f"the values must lie between lower and upper, here {low:g} and {high:g}")
        scaled = [(point - low) / (high - low) for point in points]
        if form == "alpha and beta":
            shapes = (given["alpha"], given["beta"])
        elif form == "interval":
            shapes = _match_interval(self, lambda special, a, b: special.betainc(a, b, scaled))
        else:
            centre, widest = scaled[0], math.sqrt(scaled[0] * (1 - scaled[0])) * (high - low)
            size = (widest / _mean_and_sd(self)[1]) ** 2 - 1
            if size <= 0:
                self._refuse(f"with that mean the SD must be under {widest:.3g}")
            shapes = (centre * size, (1 - centre) * size)
        self._settle(shapes, (low, high))

    @staticmethod
    def in_scipy(
        stats: ModuleType, alpha: Numbers, beta: Numbers, start: Numbers, end: Numbers
    ) -> Distribution:
        return Distribution.of(stats.beta, alpha, beta, start, end - start)

    @staticmethod
    def in_pymc(
        pm: ModuleType, x: Tensor, alpha: Tensor, beta: Tensor, start: Tensor, end: Tensor
    ) -> Tensor:
        width = end - start
        return pm.logp(pm.Beta.dist(alpha, beta), (x - start) / width) - pm.math.log(width)

    @property
    def numbers(self) -> tuple[float, ...]:
        return (*self.parameters, *self.support)

    def _cut(self, bounds: dict[str, float]) -> Prior:
        names = ("alpha", "beta", "start", "end")
        return FAMILIES["truncated_beta"](**dict(zip(names, self.numbers, strict=True)), **bounds)


class Gamma(Prior):
    """A gamma prior, for a positive quantity.

    Give ``mean`` with ``sd`` or ``cv``; or ``shape`` and ``rate``; or an ``interval``.

    Parameters
    ----------
    mean, sd : float
        The mean and standard deviation, before any bounds.
    cv : float
        The standard deviation over the mean.
    shape, rate : float
        Its own parameters. The mean is ``shape / rate``.
    interval : (float, float)
        The central 95%, before any bounds.
    lower, upper : float, optional
        Bounds at which it is truncated.

    Examples
    --------
    >>> bs.Gamma(mean=1, cv=0.3).quantile([0.025, 0.5, 0.975]).round(2)
    array([0.5 , 0.97, 1.67])
    """

    dist = "gamma"
    from_pymc = {"Gamma": lambda alpha, scale: {"shape": alpha, "rate": 1 / scale}}
    from_preliz = {
        "Gamma": lambda d: {"shape": d.alpha, "rate": d.beta},
        "ChiSquared": lambda d: {"shape": d.nu / 2, "rate": 0.5},
    }

    def __init__(
        self,
        *,
        mean: float | None = None,
        sd: float | None = None,
        cv: float | None = None,
        shape: float | None = None,
        rate: float | None = None,
        interval: Interval | None = None,
        lower: float | None = None,
        upper: float | None = None,
    ) -> None:
        others = {"shape": shape, "rate": rate, "interval": interval}
        given = self._take(mean=mean, sd=sd, cv=cv, **others, lower=lower, upper=upper)
        form = self._written_as("mean and sd", "mean and cv", "shape and rate", "interval")
        if min(given.get("interval", (given.get("mean", 1),))) <= 0:
            self._refuse("a gamma describes a positive quantity")
        if form == "shape and rate":
            self._settle((given["shape"], given["rate"]), POSITIVE)
        elif form == "interval":
            ends = np.array(given["interval"]) / given["interval"][1]
            a, b = _match_interval(self, lambda special, a, b: special.gammainc(a, a * b * ends))
            self._settle((a, a * b / given["interval"][1]), POSITIVE)
        else:
            centre, spread = _mean_and_sd(self)
            self._settle(((centre / spread) ** 2, centre / spread**2), POSITIVE)

    @staticmethod
    def in_scipy(stats: ModuleType, shape: Numbers, rate: Numbers) -> Distribution:
        return Distribution.of(stats.gamma, shape, scale=1 / rate)

    @staticmethod
    def in_pymc(pm: ModuleType, x: Tensor, shape: Tensor, rate: Tensor) -> Tensor:
        return pm.logp(pm.Gamma.dist(shape, rate), x)


class HalfNormal(Prior):
    """The positive half of a normal with mean zero, as a prior for a standard deviation.

    Parameters
    ----------
    sigma : float
        The standard deviation of the whole normal.
    upper : float, optional
        A bound at which it is truncated.

    Examples
    --------
    >>> bs.HalfNormal(sigma=0.3).quantile([0.5, 0.95]).round(2)
    array([0.2 , 0.59])
    """

    dist = "halfnormal"
    from_pymc = {"HalfNormal": lambda zero, sigma: {"sigma": sigma}}
    from_preliz = {"HalfNormal": lambda d: {"sigma": d.sigma}}

    def __init__(self, *, sigma: float | None = None, upper: float | None = None) -> None:
        given = self._take(sigma=sigma, upper=upper)
        self._written_as("sigma")
        self._settle((0.0, given["sigma"]), POSITIVE)

    @staticmethod
    def in_scipy(stats: ModuleType, sigma: Numbers) -> Distribution:
        return Distribution.of(stats.halfnorm, scale=sigma)

    @staticmethod
    def in_pymc(pm: ModuleType, x: Tensor, sigma: Tensor) -> Tensor:
        return pm.logp(pm.HalfNormal.dist(sigma), x)

    @property
    def numbers(self) -> tuple[float, ...]:
        return self.parameters[1:]

    @property
    def form(self) -> Form:
        return super().form if self.truncated else Form(self.dist, "softplus")

    @property
    def centre_and_spread(self) -> tuple[float, float]:
        return super().centre_and_spread[0], self.parameters[1]

    @property
    def smooth(self) -> bool:
        return False

    def _cut(self, bounds: dict[str, float]) -> Prior:
        if "lower" not in bounds:
            return super()._cut(bounds)
        return Normal(mean=0, sd=self.parameters[1]).within(
            bounds["lower"], bounds.get("upper", self.support[1])
        )


class InverseGammaVariance(Prior):
    """A prior for a standard deviation whose *square* is inverse-gamma.

    Parameters
    ----------
    shape, scale : float
        Those of the inverse-gamma. This is BUGS's ``precision ~ dgamma(shape, scale)``.
    lower, upper : float, optional
        Bounds on the standard deviation.

    Examples
    --------
    >>> bs.InverseGammaVariance(shape=4, scale=0.01).quantile([0.025, 0.5, 0.975]).round(2)
    array([0.03, 0.05, 0.1 ])
    """

    dist = "inverse_gamma_variance"

    def __init__(
        self,
        *,
        shape: float | None = None,
        scale: float | None = None,
        lower: float | None = None,
        upper: float | None = None,
    ) -> None:
        given = self._take(shape=shape, scale=scale, lower=lower, upper=upper)
        self._written_as("shape and scale")
        self._settle((given["shape"], given["scale"]), POSITIVE)

    @staticmethod
    def in_scipy(stats: ModuleType, shape: Numbers, scale: Numbers) -> Distribution:
        return Distribution.of(stats.gengamma, shape, -2, scale=np.sqrt(scale))

    @staticmethod
    def in_pymc(pm: ModuleType, x: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
        return pm.logp(pm.InverseGamma.dist(shape, scale), x**2) + pm.math.log(2 * x)


class Triangular(Prior):
    """A triangular prior.

    Parameters
    ----------
    lower, mode, upper : float
        The least, the most likely and the greatest value.

    Examples
    --------
    >>> bs.Triangular(lower=0.6, mode=0.8, upper=1).quantile([0, 0.5, 1]).round(2)
    array([0.6, 0.8, 1. ])
    """

    dist = "triangular"
    from_pymc = {"Triangular": lambda lower, c, upper: {"lower": lower, "mode": c, "upper": upper}}
    from_preliz = {"Triangular": lambda d: {"lower": d.lower, "mode": d.c, "upper": d.upper}}

    def __init__(
        self, *, lower: float | None = None, mode: float | None = None, upper: float | None = None
    ) -> None:
        given = self._take(lower=lower, mode=mode, upper=upper)
        if len(given) < 3 or not given["lower"] <= given["mode"] <= given["upper"]:
            self._refuse("give lower, mode and upper, with the mode between the other two")
        self._settle((given["mode"],), (given["lower"], given["upper"]))

    @staticmethod
    def in_scipy(stats: ModuleType, mode: Numbers, start: Numbers, end: Numbers) -> Distribution:
        return Distribution.of(stats.triang, (mode - start) / (end - start), start, end - start)

    @staticmethod
    def in_pymc(pm: ModuleType, x: Tensor, mode: Tensor, start: Tensor, end: Tensor) -> Tensor:
        # PyMC's own divides by zero, and so has no gradient, where the mode is at one end.
        foot = pm.math.switch((x < mode) | pm.math.eq(mode, end), start, end)
        return pm.math.log(2 * (x - foot) / ((mode - foot) * (end - start)))

    @property
    def numbers(self) -> tuple[float, ...]:
        return (*self.parameters, *self.support)

    @property
    def smooth(self) -> bool:
        return self.support[0] < self.parameters[0] < self.support[1]

    def _cut(self, bounds: dict[str, float]) -> Prior:
        given = dict(zip(("mode", "start", "end"), self.numbers, strict=True))
        return FAMILIES["truncated_triangular"](**given, **bounds)


class Fixed(Prior):
    """A known value, which is not estimated. A plain number among the priors means the same.

    Parameters
    ----------
    value : float
        In the parameter's own unit.

    Examples
    --------
    >>> bs.Fixed(0.2).value
    0.2
    """

    dist = "fixed"

    def __init__(self, value: float | None = None) -> None:
        given = self._take(value=value)
        self._written_as("value")
        self._settle((given["value"],), REAL_LINE)
        self.__dict__["support"] = (self.value, self.value)

    @property
    def value(self) -> float:
        """The known value."""
        return self.parameters[0]

    @property
    def smooth(self) -> bool:
        return False

    def logpdf(self, value: ArrayLike) -> NDArray[np.float64]:
        return np.where(np.asarray(value) == self.value, 0.0, -np.inf)

    def cdf(self, value: ArrayLike) -> NDArray[np.float64]:
        return np.where(np.asarray(value) >= self.value, 1.0, 0.0)

    def quantile(self, probability: ArrayLike) -> NDArray[np.float64]:
        return np.full(np.shape(probability), self.value)

    def draw(
        self, size: int | tuple[int, ...], seed: int | np.random.Generator | None = None
    ) -> NDArray[np.float64]:
        return np.full(size, self.value)


def _finite(lower: float, upper: float) -> dict[str, float]:
    return {key: end for key, end in {"lower": lower, "upper": upper}.items() if not np.isinf(end)}


def _logged_if_bounded(form: Form, support: Interval) -> Form:
    """Bounds on such a prior may be orders of magnitude apart, so the logarithm lies between."""
    return Form(form.family, "log_between") if form.scale == "between" and support[0] > 0 else form


def _mean_and_sd(prior: Prior) -> tuple[float, float]:
    given = dict(prior.arguments)
    sd = given.get("sd") or abs(given["mean"]) * given["cv"]
    if sd == 0:
        prior._refuse("a CV says nothing about a mean of zero; give sd")
    return given["mean"], sd


def _match_interval(prior: Prior, cdf: Callable[..., Array]) -> tuple[float, float]:
    """The two positive parameters for which ``cdf`` gives 2.5% and 97.5%."""
    from scipy import optimize, special

    def miss(logs: NDArray[np.float64]) -> NDArray[np.float64]:
        reached = np.clip(cdf(special, *np.exp(logs)), 1e-300, 1 - 1e-16)
        return np.asarray(special.ndtri(reached) - [-Z95, Z95])

    best = optimize.least_squares(miss, [0.5, 0.5], bounds=(-10, 20), xtol=1e-14, max_nfev=2000)
    if best.cost > 1e-10:
        prior._refuse("no distribution of this family has that interval; give mean and sd")
    return math.exp(best.x[0]), math.exp(best.x[1])
