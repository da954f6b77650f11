"""What every prior can do."""

import math
from collections.abc import Callable
from functools import cached_property
from inspect import signature
from typing import Any, ClassVar, Literal, NamedTuple, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayes_shark.errors import Faults, InputError, unknown_name
from bayes_shark.validation import Number, Positive, checked, plain

_ARGUMENT_TYPES: dict[str, Any] = {
    "interval": tuple[Number, Number],
    **dict.fromkeys(("mean", "lower", "upper", "mode", "value"), Number),
}

#: The scales on which a sampler sees a parameter; ``transforms.py`` defines them.
Scale = Literal["standardised", "above", "below", "between", "log_between", "softplus"]
#: Every family by its name in a spec. A subclass of ``Prior`` that sets ``dist`` enters itself.
FAMILIES: dict[str, type["Prior"]] = {}


class Form(NamedTuple):
    """A prior without its numbers. Priors of one form share a PyMC variable and compiled code."""

    family: str
    #: This follows from the family and from which bounds the prior has.
    scale: Scale


class Distribution(NamedTuple):
    """A family at given numbers, before any truncation."""

    logpdf: Callable[[Any], Any]
    cdf: Callable[[Any], Any]
    ppf: Callable[[Any], Any]

    @classmethod
    def of(cls, family: Any, *shapes: Any, **place: Any) -> "Distribution":
        """From a family of ``scipy.stats``, which takes many times longer to freeze than to use."""
        return cls(
            lambda x: family.logpdf(x, *shapes, **place),
            lambda x: family.cdf(x, *shapes, **place),
            lambda p: family.ppf(p, *shapes, **place),
        )


class _CheckedCall(type):
    """Turns a misspelt or positional argument into an error that says what to write."""

    def __call__(cls, *args: Any, **kwargs: Any) -> Any:
        accepted = dict(signature(cls.__init__).parameters)  # type: ignore[misc]
        del accepted["self"]
        faults = [unknown_name("argument", key, accepted) for key in kwargs if key not in accepted]
        if len(args) > sum(item.kind != item.KEYWORD_ONLY for item in accepted.values()):
            faults.append(f"name each number, since none is obvious: {', '.join(accepted)}.")
        if faults:
            raise InputError(*(f"{cls.__name__}: {fault}" for fault in faults))
        return super().__call__(*args, **kwargs)


class Prior(metaclass=_CheckedCall):
    """A distribution for one parameter. Immutable, comparable, and written to specs as given.

    A family is one subclass: its ``__init__`` checks the arguments, ``in_scipy`` gives its
    quantiles and draws, and ``in_pymc`` gives the density that is sampled. Those two are handed
    their library, so that making a prior imports neither.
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
    in_pymc: ClassVar[Callable[..., Any]]

    def __init_subclass__(cls) -> None:
        if "dist" in vars(cls):
            FAMILIES[cls.dist] = cls

    def _take(self, **arguments: Any) -> dict[str, Any]:
        faults, given = Faults(), {}
        for key, value in arguments.items():
            if value is not None:
                with faults.collecting(f"{type(self).__name__}: "):
                    given[key] = checked(key, value, _ARGUMENT_TYPES.get(key, Positive))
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
        truncated = (lower, upper) != natural
        self.__dict__.update(parameters=parameters, support=(lower, upper), truncated=truncated)

    def _refuse(self, remedy: str) -> NoReturn:
        raise InputError(f"{self!r}: {remedy}.")

    @cached_property
    def _frozen(self) -> tuple[Distribution, float, float]:
        """The distribution, the probability below the support, and the probability within it."""
        from scipy import stats

        if not self.proper:
            self._refuse("without both bounds this prior has no draws or quantiles; give both")
        frozen = type(self).in_scipy(stats, *self.numbers)
        with np.errstate(all="ignore"):
            below, up_to = frozen.cdf(np.array(self.support))
        if up_to - below < 1e-9:
            self._refuse("the bounds leave almost none of the distribution; check their units")
        return frozen, float(below), float(up_to - below)

    @property
    def proper(self) -> bool:
        """Whether the density integrates to one."""
        return True

    @property
    def smooth(self) -> bool:
        """Whether there is no hard edge at which the density is positive.

        A sampler cannot follow such an edge on a derived quantity. An edge at zero does not count
        for a family of positive values, since a positive quantity never crosses it.
        """
        return not self.truncated

    @property
    def numbers(self) -> tuple[float, ...]:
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
        return Form(self.dist, scales[tuple(map(math.isfinite, self.support))])

    @property
    def log_normaliser(self) -> float:
        """What to subtract from ``in_pymc`` so that the density integrates to one."""
        return math.log(self._frozen[2])

    @property
    def centre_and_spread(self) -> tuple[float, float]:
        """The median, and half the width of the central 68%, which for a normal is its SD."""
        if not self.proper:
            return self.support[0] + 1, 1.0
        tail = math.erfc(math.sqrt(0.5)) / 2
        low, median, high = self.quantile([tail, 0.5, 1 - tail])
        return float(median), float(high - low) / 2

    def logpdf(self, value: ArrayLike) -> NDArray[np.float64]:
        """The log density, renormalised within the bounds."""
        frozen, _, mass = self._frozen
        x = np.asarray(value, dtype=float)
        with np.errstate(all="ignore"):
            inside = (x >= self.support[0]) & (x <= self.support[1])
            density = frozen.logpdf(x) - math.log(mass)
            return np.where(inside & ~np.isnan(density), density, -np.inf)

    def cdf(self, value: ArrayLike) -> NDArray[np.float64]:
        """The probability of ``value`` or less."""
        frozen, below, mass = self._frozen
        with np.errstate(all="ignore"):
            return np.clip((frozen.cdf(np.clip(value, *self.support)) - below) / mass, 0, 1)

    def quantile(self, probability: ArrayLike) -> NDArray[np.float64]:
        """The value below which the prior puts ``probability``."""
        frozen, below, mass = self._frozen
        with np.errstate(all="ignore"):
            return np.clip(frozen.ppf(below + mass * np.asarray(probability)), *self.support)

    def draw(
        self, size: int | tuple[int, ...], seed: int | np.random.Generator | None = None
    ) -> NDArray[np.float64]:
        """Independent random draws."""
        return self.quantile(np.random.default_rng(seed).random(size))

    def to_dict(self) -> dict[str, Any]:
        """The prior as a spec writes it."""
        return {"dist": self.dist, **plain(dict(self.arguments))}

    def __repr__(self) -> str:
        def show(value: Any) -> str:
            return f"({', '.join(map(show, value))})" if isinstance(value, tuple) else f"{value:g}"

        listed = ", ".join(f"{key}={show(value)}" for key, value in self.arguments)
        return f"{type(self).__name__}({listed})"

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and other.arguments == self.arguments

    def __hash__(self) -> int:
        return hash((self.dist, self.arguments))

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in self.__dict__.items() if key != "_frozen"}

    def __setattr__(self, name: str, value: Any) -> NoReturn:
        raise AttributeError("a prior cannot be changed; make a new one")
