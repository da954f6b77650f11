"""What every prior can do."""

import math
from collections.abc import Callable, Hashable, Mapping
from functools import cached_property
from inspect import Parameter, signature
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayes_shark.arrays import Array
from bayes_shark.errors import Faults, InputError, unknown_name
from bayes_shark.signatures import ClassSignature, keyword
from bayes_shark.validation import Number, Positive, checked, plain

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable
    from scipy.stats import rv_continuous

REAL_LINE = (-math.inf, math.inf)
POSITIVE = (0.0, math.inf)
Interval = tuple[float, float]
#: One of a family's numbers, for one prior or for each element of a vector.
type Numbers = float | Array
#: Named here so that no family needs to import PyTensor.
type Tensor = TensorVariable

#: The scales on which a sampler sees a parameter; ``transforms.py`` defines them.
Scale = Literal["standardised", "above", "below", "between", "log_between", "softplus"]
#: Every family by its name in a spec. A subclass of ``Prior`` that sets ``dist`` enters itself.
FAMILIES: dict[str, type["Prior"]] = {}


class Form(NamedTuple):
    """A prior without its numbers. Priors of one form share a PyMC variable and compiled code."""

    family: str
    #: This follows from the family and from which bounds the prior has.
    scale: Scale
    #: Any more of its structure, such as the families in a mixture. The family's functions take
    #: this before the numbers.
    structure: tuple[Hashable, ...] = ()


class Distribution(NamedTuple):
    """A family at given numbers, before any truncation."""

    logpdf: Callable[[Array], Array]
    cdf: Callable[[Numbers], Array]
    ppf: Callable[[Array], Array]

    @classmethod
    def of(cls, family: "rv_continuous", *shapes: Numbers, **place: Numbers) -> "Distribution":
        """From a family of ``scipy.stats``, which takes many times longer to freeze than to use."""
        return cls(
            lambda x: family.logpdf(x, *shapes, **place),
            lambda x: family.cdf(x, *shapes, **place),
            lambda p: family.ppf(p, *shapes, **place),
        )

    def between(self, lower: Numbers, upper: Numbers) -> "Distribution":
        """Truncated and renormalised."""
        below, up_to = self.cdf(lower), self.cdf(upper)
        mass = up_to - below

        def logpdf(x: Array) -> Array:
            density = self.logpdf(x) - np.log(mass)
            return np.where((x >= lower) & (x <= upper) & ~np.isnan(density), density, -np.inf)

        return Distribution(
            logpdf,
            lambda x: np.clip((self.cdf(np.clip(x, lower, upper)) - below) / mass, 0, 1),
            lambda p: np.clip(self.ppf(np.where(p == 1, up_to, below + mass * p)), lower, upper),
        )


def inverted(
    cdf: Callable[[Numbers], Array], probability: Array, low: Numbers, high: Numbers
) -> Array:
    """Quantiles known to lie from ``low`` to ``high``, by bisection of all of them at once."""
    for _ in range(80):
        middle = (low + high) / 2
        under = cdf(middle) < probability
        low, high = np.where(under, middle, low), np.where(under, high, middle)
    return np.select([probability <= 0, probability >= 1], [-np.inf, np.inf], high)


def _arguments(family: type["Prior"]) -> list[Parameter]:
    _, *found = signature(family.__init__).parameters.values()
    if found[-1].name != "numbers":
        return [item for item in found if item.kind not in (item.VAR_POSITIONAL, item.VAR_KEYWORD)]
    # It stands for the arguments that the family lists.
    return [*(keyword(name, kind) for name, kind in family.takes.items()), *found[:-1]]


class _CheckedCall(type):
    """Turns a misspelt or positional argument into an error that says what to write."""

    def __call__(cls, *args: object, **kwargs: object) -> Any:
        accepted = signature(cls).parameters
        faults = [unknown_name("argument", key, accepted) for key in kwargs if key not in accepted]
        if len(args) > sum(item.kind != item.KEYWORD_ONLY for item in accepted.values()):
            faults.append(f"name each number, since none is obvious: {', '.join(accepted)}.")
        if faults:
            raise InputError(*(f"{cls.__name__}: {fault}" for fault in faults))
        return super().__call__(*args, **kwargs)


class Prior(metaclass=_CheckedCall):
    """A distribution for one parameter: the base of `LogNormal`, `Beta` and the other families.

    A prior cannot be changed, compares by value, and is written to specs as it was given. A family
    is one subclass: its ``__init__`` checks the arguments, ``in_scipy`` gives its quantiles and
    draws, and ``in_pymc`` gives the density that is sampled. Those two are handed their library, so
    that making a prior imports neither.

    Examples
    --------
    >>> prior = bs.LogNormal(interval=(0.19, 0.63))
    >>> prior.quantile([0.025, 0.5, 0.975]).round(2)
    array([0.19, 0.35, 0.63])
    """

    dist: ClassVar[str]
    arguments: tuple[tuple[str, Any], ...]
    #: The family's own parameters, whichever way the prior was written.
    parameters: tuple[float, ...]
    #: The least and greatest possible values.
    support: tuple[float, float]
    #: Whether bounds cut off part of the family's natural range.
    truncated: bool

    #: The distribution before truncation, from ``scipy.stats`` and the prior's ``numbers``.
    in_scipy: ClassVar[Callable[..., Distribution]]
    #: The log density before truncation, from ``pymc``, a tensor and the prior's ``numbers``.
    in_pymc: ClassVar[Callable[..., Tensor]]

    #: The type of each argument that is not simply a positive number.
    takes: ClassVar[Mapping[str, object]] = {
        "interval": tuple[Number, Number],
        **dict.fromkeys(("mean", "mode", "value"), Number),
    }
    #: By the name of each PyMC class of this family, our arguments from the inputs of its Op.
    from_pymc: ClassVar[Mapping[str, Callable[..., Mapping[str, object]]]] = {}
    #: By the name of each PreliZ class of this family, our arguments from an instance.
    from_preliz: ClassVar[Mapping[str, Callable[..., Mapping[str, object]]]] = {}

    __signature__ = ClassSignature(_arguments)

    def __init_subclass__(cls) -> None:
        if "dist" in vars(cls):
            FAMILIES[cls.dist] = cls

    def _take(self, **arguments: object) -> dict[str, Any]:
        faults, given = Faults(), {}
        types = {**self.takes, "lower": Number, "upper": Number}
        for key, value in arguments.items():
            if value is not None:
                with faults.collecting(f"{type(self).__name__}: "):
                    given[key] = checked(key, value, types.get(key, Positive))
        faults.raise_any()
        self.__dict__["arguments"] = tuple(given.items())
        if given.get("lower", -math.inf) >= given.get("upper", math.inf):
            self._refuse("lower must be less than upper")
        if "interval" in given and given["interval"][0] >= given["interval"][1]:
            self._refuse("give the interval as (low, high)")
        return given

    def _written_as(self, *forms: str) -> str:
        """Which of the ways to write this family was used."""
        given = {key for key, _ in self.arguments} - {"lower", "upper"}
        for form in forms:
            if given == set(form.split(" and ")):
                return form
        return self._refuse(f"give {'; or '.join(forms)}")

    def _settle(self, parameters: tuple[float, ...], natural: tuple[float, float]) -> None:
        given = dict(self.arguments)
        lower, upper = given.get("lower", natural[0]), given.get("upper", natural[1])
        if lower < natural[0] or upper <= natural[0]:
            self._refuse(f"bounds must lie above {natural[0]:g}")
        if upper > natural[1] or lower >= natural[1]:
            self._refuse(f"bounds must lie below {natural[1]:g}")
        truncated = (lower, upper) != natural
        self.__dict__.update(parameters=parameters, support=(lower, upper), truncated=truncated)

    def _refuse(self, remedy: str) -> NoReturn:
        raise InputError(f"{self!r}: {remedy}.")

    @cached_property
    def _frozen(self) -> tuple[Distribution, float]:
        """The distribution within the bounds, and the share of the whole that they keep."""
        from scipy import stats

        if not self.proper:
            self._refuse("without both bounds this prior has no draws or quantiles; give both")
        whole = type(self).in_scipy(stats, *self._structure, *self.numbers)
        with np.errstate(all="ignore"):
            below, up_to = whole.cdf(np.array(self.support))
            kept = whole.between(*self.support)
        if not up_to - below >= 1e-9:
            self._refuse("the bounds leave almost none of the distribution; check their units")
        return kept, float(up_to - below)

    @property
    def proper(self) -> bool:
        """Whether the density integrates to one."""
        return True

    @property
    def smooth(self) -> bool:
        """Whether there is no hard edge at which the density is positive.

        A sampler cannot follow such an edge on a derived quantity. The natural ends of a gamma or
        a beta never count as edges, whatever its shape.
        """
        return not self.truncated

    @property
    def numbers(self) -> tuple[Any, ...]:
        """What ``in_scipy`` and ``in_pymc`` take."""
        return self.parameters

    @property
    def form(self) -> Form:
        """The family, and the scale that its bounds call for."""
        scales: dict[tuple[bool, ...], Scale] = {
            (False, False): "standardised",
            (True, False): "above",
            (False, True): "below",
            (True, True): "between",
        }
        return Form(self.dist, scales[tuple(map(math.isfinite, self.support))], self._structure)

    @property
    def _structure(self) -> tuple[Hashable, ...]:
        return ()

    @property
    def log_normaliser(self) -> float:
        """What to subtract from ``in_pymc`` so that the density integrates to one."""
        return math.log(self._frozen[1])

    @property
    def centre_and_spread(self) -> tuple[float, float]:
        """The median, and half the width of the central 68%, which for a normal is its SD."""
        if not self.proper:
            return self.support[0] + 1, 1.0
        tail = math.erfc(math.sqrt(0.5)) / 2
        low, median, high = self.quantile([tail, 0.5, 1 - tail])
        return float(median), float(high - low) / 2

    def logpdf(self, value: ArrayLike) -> NDArray[np.float64]:
        """The log density, renormalised within the bounds.

        Parameters
        ----------
        value : float or array
            In the parameter's own unit.

        Returns
        -------
        numpy.ndarray
            In the shape of ``value``.
        """
        with np.errstate(all="ignore"):
            return self._frozen[0].logpdf(np.asarray(value, dtype=float))

    def cdf(self, value: ArrayLike) -> NDArray[np.float64]:
        """The probability of ``value`` or less.

        Parameters
        ----------
        value : float or array
            In the parameter's own unit.

        Returns
        -------
        numpy.ndarray
            In the shape of ``value``.
        """
        with np.errstate(all="ignore"):
            return self._frozen[0].cdf(np.asarray(value, dtype=float))

    def quantile(self, probability: ArrayLike) -> NDArray[np.float64]:
        """The value below which the prior puts ``probability``.

        Parameters
        ----------
        probability : float or array
            From 0 to 1.

        Returns
        -------
        numpy.ndarray
            In the parameter's own unit, and the shape of ``probability``.
        """
        with np.errstate(all="ignore"):
            return self._frozen[0].ppf(np.asarray(probability, dtype=float))

    def draw(
        self, size: int | tuple[int, ...], seed: int | np.random.Generator | None = None
    ) -> NDArray[np.float64]:
        """Independent random draws.

        Parameters
        ----------
        size : int or tuple of int
            The number of draws, or their shape.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same draws.

        Returns
        -------
        numpy.ndarray
        """
        return self.quantile(np.random.default_rng(seed).random(size))

    def within(self, lower: float, upper: float) -> "Prior":
        """This prior truncated.

        Parameters
        ----------
        lower, upper : float
            The bounds, either of which may be infinite.

        Returns
        -------
        Prior
        """
        if max(lower, self.support[0]) >= min(upper, self.support[1]):
            self._refuse(f"none of it lies between {lower:g} and {upper:g}; check the bounds")
        bounds = {"lower": lower} if lower > self.support[0] else {}
        bounds |= {"upper": upper} if upper < self.support[1] else {}
        return self._cut(bounds) if bounds else self

    def _cut(self, bounds: dict[str, float]) -> "Prior":
        return type(self)(**dict(self.arguments) | bounds)

    def to_dict(self) -> dict[str, Any]:
        """The prior as a spec writes it.

        Returns
        -------
        dict
            ``dist``, which names the family, and the arguments as they were given.
        """
        return {"dist": self.dist, **plain(dict(self.arguments))}

    def __repr__(self) -> str:
        def show(value: object) -> str:
            if not isinstance(value, tuple):
                return repr(value) if isinstance(value, Prior) else f"{float(f'{value:g}'):.15g}"
            shown = [*map(show, value)]
            return f"({', '.join(shown if len(shown) < 9 else [*shown[:3], '...', *shown[-3:]])})"

        listed = ", ".join(f"{key}={show(value)}" for key, value in self.arguments)
        return f"{type(self).__name__}({listed})"

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and other.arguments == self.arguments

    def __hash__(self) -> int:
        return hash((self.dist, self.arguments))

    def __getstate__(self) -> dict[str, object]:
        return {key: value for key, value in self.__dict__.items() if key != "_frozen"}

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("a prior cannot be changed; make a new one")


def from_table(given: object) -> Prior:
    """A prior from a spec's table, such as ``{"dist": "lognormal", "median": 0.3, "cv": 0.3}``."""
    if not isinstance(given, Mapping) or "dist" not in given:
        raise InputError(
            f"{given!r} is not a prior. Write, for example, LogNormal(median=0.3, cv=0.3) or "
            'pm.Weibull.dist(2, 0.3), or in a spec { dist = "lognormal", median = 0.3, cv = 0.3 }; '
            "a plain number fixes the value."
        )
    arguments = dict(given)
    dist = arguments.pop("dist")
    names = {_bare(name): name for name in FAMILIES}
    if not isinstance(dist, str) or _bare(dist) not in names:
        raise InputError(unknown_name("distribution", dist, FAMILIES))
    return FAMILIES[names[_bare(dist)]](**arguments)


def _bare(name: str) -> str:
    """So that ``"HalfCauchy"``, as PyMC spells it, is ``"half_cauchy"``."""
    return name.lower().replace("_", "")
