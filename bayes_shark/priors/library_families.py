"""The other continuous families of PyMC and PreliZ, under PyMC's names for their arguments."""

import math
from collections.abc import Mapping
from types import ModuleType
from typing import Any, ClassVar

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.priors.base import (
    POSITIVE,
    REAL_LINE,
    Distribution,
    Interval,
    Numbers,
    Prior,
    Tensor,
    inverted,
)
from bayes_shark.priors.families import Beta, Triangular
from bayes_shark.validation import NonNegative, Number, Positive

_UNIT = (0.0, 1.0)


class LibraryFamily(Prior):
    """A family given by all the arguments in ``takes``, and truncated by ``lower`` and ``upper``.

    Unless it says otherwise, PyMC and PreliZ each have a class of the same name and arguments,
    and ``takes`` is in the order of the inputs of PyMC's Op.
    """

    natural: ClassVar[Interval] = REAL_LINE

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        names = tuple(cls.takes)
        if "from_pymc" not in vars(cls):
            cls.from_pymc = {cls.__name__: lambda *inputs: dict(zip(names, inputs, strict=True))}
        if "from_preliz" not in vars(cls):
            cls.from_preliz = {cls.__name__: lambda d: {name: getattr(d, name) for name in names}}

    def __init__(
        self, *, lower: float | None = None, upper: float | None = None, **numbers: object
    ) -> None:
        given = self._take(
            **{key: numbers.get(key) for key in self.takes}, lower=lower, upper=upper
        )
        self._written_as(" and ".join(self.takes))
        self._settle(tuple(given[key] for key in self.takes), self._natural(given))

    def _natural(self, given: Mapping[str, Any]) -> Interval:
        return self.natural

    @classmethod
    def in_pymc(cls, pm: ModuleType, x: Tensor, *numbers: Tensor) -> Tensor:
        arguments = dict(zip(cls.takes, numbers, strict=True))
        return pm.logp(getattr(pm, cls.__name__).dist(**arguments), x)

    @property
    def smooth(self) -> bool:
        return bool(np.all(self.logpdf(self.support) == -np.inf))


class AsymmetricLaplace(LibraryFamily):
    dist = "asymmetric_laplace"
    takes = {"b": Positive, "kappa": Positive, "mu": Number}
    # PyMC's b is a rate, and PreliZ's a scale.
    from_preliz = {"AsymmetricLaplace": lambda d: {"b": 1 / d.b, "kappa": d.kappa, "mu": d.mu}}

    @staticmethod
    def in_scipy(stats: ModuleType, b: Numbers, kappa: Numbers, mu: Numbers) -> Distribution:
        return Distribution.of(stats.laplace_asymmetric, kappa, mu, 1 / b)


class BetaPrime(LibraryFamily):
    dist, natural = "beta_prime", POSITIVE
    takes = {"alpha": Positive, "beta": Positive}
    from_pymc = {}

    @staticmethod
    def in_scipy(stats: ModuleType, alpha: Numbers, beta: Numbers) -> Distribution:
        return Distribution.of(stats.betaprime, alpha, beta)

    @staticmethod
    def in_pymc(pm: ModuleType, x: Tensor, alpha: Tensor, beta: Tensor) -> Tensor:
        return pm.logp(pm.Beta.dist(alpha, beta), x / (1 + x)) - 2 * pm.math.log(1 + x)


class Cauchy(LibraryFamily):
    dist = "cauchy"
    takes = {"alpha": Number, "beta": Positive}

    @staticmethod
    def in_scipy(stats: ModuleType, alpha: Numbers, beta: Numbers) -> Distribution:
        return Distribution.of(stats.cauchy, alpha, beta)


class ExGaussian(LibraryFamily):
    dist = "ex_gaussian"
    takes = {"mu": Number, "sigma": Positive, "nu": Positive}

    @staticmethod
    def in_scipy(stats: ModuleType, mu: Numbers, sigma: Numbers, nu: Numbers) -> Distribution:
        whole = Distribution.of(stats.exponnorm, nu / sigma, mu, sigma)

        def ppf(p: Array) -> Array:  # SciPy's own solves for one value at a time.
            high = stats.norm.ppf(np.sqrt(p), mu, sigma) + stats.expon.ppf(np.sqrt(p), 0, nu)
            return inverted(whole.cdf, p, stats.norm.ppf(p, mu, sigma), high)

        return whole._replace(ppf=ppf)


class Exponential(LibraryFamily):
    dist, natural = "exponential", POSITIVE
    takes = {"lam": Positive}
    from_pymc = {"Exponential": lambda scale: {"lam": 1 / scale}}

    @staticmethod
    def in_scipy(stats: ModuleType, lam: Numbers) -> Distribution:
        return Distribution.of(stats.expon, scale=1 / lam)


class Frechet(LibraryFamily):
    dist, natural = "frechet", POSITIVE
    takes = {"alpha": Positive, "sigma": Positive}
    from_pymc = {}

    @staticmethod
    def in_scipy(stats: ModuleType, alpha: Numbers, sigma: Numbers) -> Distribution:
        return Distribution.of(stats.invweibull, alpha, scale=sigma)

    @staticmethod
    def in_pymc(pm: ModuleType, x: Tensor, alpha: Tensor, sigma: Tensor) -> Tensor:
        return pm.logp(pm.Weibull.dist(alpha, 1 / sigma), 1 / x) - 2 * pm.math.log(x)


class Gumbel(LibraryFamily):
    dist = "gumbel"
    takes = {"mu": Number, "beta": Positive}

    @staticmethod
    def in_scipy(stats: ModuleType, mu: Numbers, beta: Numbers) -> Distribution:
        return Distribution.of(stats.gumbel_r, mu, beta)


class HalfCauchy(LibraryFamily):
    dist, natural = "half_cauchy", POSITIVE
    takes = {"beta": Positive}

    @staticmethod
    def in_scipy(stats: ModuleType, beta: Numbers) -> Distribution:
        return Distribution.of(stats.halfcauchy, scale=beta)


class HalfStudentT(LibraryFamily):
    """Student's t, of which the support keeps the positive half."""

    dist, natural = "half_student_t", POSITIVE
    takes = {"nu": Positive, "sigma": Positive}

    @staticmethod
    def in_scipy(stats: ModuleType, nu: Numbers, sigma: Numbers) -> Distribution:
        return Distribution.of(stats.t, nu, scale=sigma)

    @staticmethod
    def in_pymc(pm: ModuleType, x: Tensor, nu: Tensor, sigma: Tensor) -> Tensor:
        return pm.logp(pm.StudentT.dist(nu, sigma=sigma), x)


class InverseGamma(LibraryFamily):
    dist, natural = "inverse_gamma", POSITIVE
    takes = {"alpha": Positive, "beta": Positive}

    @staticmethod
    def in_scipy(stats: ModuleType, alpha: Numbers, beta: Numbers) -> Distribution:
        return Distribution.of(stats.invgamma, alpha, scale=beta)


class Kumaraswamy(LibraryFamily):
    dist, natural = "kumaraswamy", _UNIT
    takes = {"a": Positive, "b": Positive}

    @staticmethod
    def in_scipy(stats: ModuleType, a: Numbers, b: Numbers) -> Distribution:
        power = Distribution.of(stats.beta, 1, b)  # That of x ** a.
        return Distribution(
            lambda x: power.logpdf(x**a) + np.log(a * x ** (a - 1)),
            lambda x: power.cdf(x**a),
            lambda p: power.ppf(p) ** (1 / a),
        )


class Laplace(LibraryFamily):
    dist = "laplace"
    takes = {"mu": Number, "b": Positive}

    @staticmethod
    def in_scipy(stats: ModuleType, mu: Numbers, b: Numbers) -> Distribution:
        return Distribution.of(stats.laplace, mu, b)


class Logistic(LibraryFamily):
    dist = "logistic"
    takes = {"mu": Number, "s": Positive}

    @staticmethod
    def in_scipy(stats: ModuleType, mu: Numbers, s: Numbers) -> Distribution:
        return Distribution.of(stats.logistic, mu, s)


class LogitNormal(LibraryFamily):
    dist, natural = "logit_normal", _UNIT
    takes = {"mu": Number, "sigma": Positive}

    @staticmethod
    def in_scipy(stats: ModuleType, mu: Numbers, sigma: Numbers) -> Distribution:
        return Distribution.of(stats.johnsonsb, -mu / sigma, 1 / sigma)

    @staticmethod
    def in_pymc(pm: ModuleType, x: Tensor, mu: Tensor, sigma: Tensor) -> Tensor:
        return pm.logp(pm.Normal.dist(mu, sigma), pm.math.logit(x)) - pm.math.log(x * (1 - x))


class LogLogistic(LibraryFamily):
    dist, natural = "log_logistic", POSITIVE
    takes = {"alpha": Positive, "beta": Positive}
    from_pymc = {}

    @staticmethod
    def in_scipy(stats: ModuleType, alpha: Numbers, beta: Numbers) -> Distribution:
        return Distribution.of(stats.fisk, beta, scale=alpha)

    @staticmethod
    def in_pymc(pm: ModuleType, x: Tensor, alpha: Tensor, beta: Tensor) -> Tensor:
        logged = pm.math.log(x)
        return pm.logp(pm.Logistic.dist(pm.math.log(alpha), 1 / beta), logged) - logged


class Moyal(LibraryFamily):
    dist = "moyal"
    takes = {"mu": Number, "sigma": Positive}

    @staticmethod
    def in_scipy(stats: ModuleType, mu: Numbers, sigma: Numbers) -> Distribution:
        return Distribution.of(stats.moyal, mu, sigma)


class Pareto(LibraryFamily):
    dist = "pareto"
    takes = {"alpha": Positive, "m": Positive}

    def _natural(self, given: Mapping[str, float]) -> Interval:
        return given["m"], math.inf

    @staticmethod
    def in_scipy(stats: ModuleType, alpha: Numbers, m: Numbers) -> Distribution:
        return Distribution.of(stats.pareto, alpha, scale=m)


class Rice(LibraryFamily):
    dist, natural = "rice", POSITIVE
    takes = {"nu": NonNegative, "sigma": Positive}
    from_pymc = {"Rice": lambda b, sigma: {"nu": b * sigma, "sigma": sigma}}

    @staticmethod
    def in_scipy(stats: ModuleType, nu: Numbers, sigma: Numbers) -> Distribution:
        return Distribution.of(stats.rice, nu / sigma, scale=sigma)


class SkewNormal(LibraryFamily):
    dist = "skew_normal"
    takes = {"mu": Number, "sigma": Positive, "alpha": Number}

    @staticmethod
    def in_scipy(stats: ModuleType, mu: Numbers, sigma: Numbers, alpha: Numbers) -> Distribution:
        return Distribution.of(stats.skewnorm, alpha, mu, sigma)


class SkewStudentT(LibraryFamily):
    dist = "skew_student_t"
    takes = {"a": Positive, "b": Positive, "mu": Number, "sigma": Positive}

    @staticmethod
    def in_scipy(
        stats: ModuleType, a: Numbers, b: Numbers, mu: Numbers, sigma: Numbers
    ) -> Distribution:
        return Distribution.of(stats.jf_skew_t, a, b, mu, sigma)


class StudentT(LibraryFamily):
    dist = "student_t"
    takes = {"nu": Positive, "mu": Number, "sigma": Positive}

    @staticmethod
    def in_scipy(stats: ModuleType, nu: Numbers, mu: Numbers, sigma: Numbers) -> Distribution:
        return Distribution.of(stats.t, nu, mu, sigma)


class VonMises(LibraryFamily):
    """On the line from -pi to pi, whose ends are not joined."""

    dist, natural = "von_mises", (-math.pi, math.pi)
    takes = {"mu": Number, "kappa": Positive}

    @staticmethod
    def in_scipy(stats: ModuleType, mu: Numbers, kappa: Numbers) -> Distribution:
        circle = Distribution.of(stats.vonmises, kappa, mu)

        def cdf(x: Numbers) -> Array:
            return circle.cdf(x) - circle.cdf(-np.pi)

        return Distribution(circle.logpdf, cdf, lambda p: inverted(cdf, p, -np.pi, np.pi))


class Wald(LibraryFamily):
    dist = "wald"
    takes = {"mu": Positive, "lam": Positive, "alpha": NonNegative}
    from_preliz = {"Wald": lambda d: {"mu": d.mu, "lam": d.lam, "alpha": 0.0}}

    def _natural(self, given: Mapping[str, float]) -> Interval:
        return given["alpha"], math.inf

    @staticmethod
    def in_scipy(stats: ModuleType, mu: Numbers, lam: Numbers, alpha: Numbers) -> Distribution:
        return Distribution.of(stats.invgauss, mu / lam, alpha, lam)


class Weibull(LibraryFamily):
    dist, natural = "weibull", POSITIVE
    takes = {"alpha": Positive, "beta": Positive}

    @staticmethod
    def in_scipy(stats: ModuleType, alpha: Numbers, beta: Numbers) -> Distribution:
        return Distribution.of(stats.weibull_min, alpha, scale=beta)


class TruncatedBeta(LibraryFamily):
    """A beta from ``start`` to ``end``, which the bounds cut, where ``Beta``'s stretch it."""

    dist = "truncated_beta"
    takes = {"alpha": Positive, "beta": Positive, "start": Number, "end": Number}
    from_pymc = from_preliz = {}
    in_scipy, in_pymc = staticmethod(Beta.in_scipy), staticmethod(Beta.in_pymc)

    def _natural(self, given: Mapping[str, float]) -> Interval:
        return Beta(alpha=1, beta=1, lower=given["start"], upper=given["end"]).support


class TruncatedTriangular(LibraryFamily):
    """A triangle from ``start`` through ``mode`` to ``end``, which the bounds cut."""

    dist = "truncated_triangular"
    takes = {"mode": Number, "start": Number, "end": Number}
    from_pymc = from_preliz = {}
    in_scipy, in_pymc = staticmethod(Triangular.in_scipy), staticmethod(Triangular.in_pymc)

    def _natural(self, given: Mapping[str, float]) -> Interval:
        return Triangular(lower=given["start"], mode=given["mode"], upper=given["end"]).support
