"""Harvest policies, and running a stock forward under one."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Protocol

import numpy as np
from pydantic import Field

from bayes_shark.arrays import Array
from bayes_shark.errors import InputError
from bayes_shark.validation import NonNegative, OpenShare, Positive, Settings, Share

MOST_YEARS = 100
MOST_POLICIES = 100
#: The greatest share of draws in which a safe policy's catch cannot be supplied.
MOST_SHORTFALL = 0.05
NO_RETENTION = "retention needs the fit of one age-structured model, which has lengths. Remove it."
Count = Annotated[int, Field(ge=1)]
Levels = tuple[NonNegative, ...] | NonNegative


class Dynamics(Protocol):
    """How a fitted stock moves, for all draws at once. A state is the model's own affair."""

    #: By draw.
    fmsy: Array
    deviation_sd: Array
    #: The total catch in each of the stock's years, in the unit of projected catches.
    catch_history: Array

    def start(self, autocorrelation: float, process_error: bool) -> tuple[Any, Array]:
        """The stock at the start of the year after the data.

        Parameters
        ----------
        autocorrelation : float
            The correlation of deviations from one year to the next.
        process_error : bool
            Whether the future has deviations.

        Returns
        -------
        tuple
            The state, and by draw the deviation before it.
        """

    def status(self, state: Any) -> dict[str, Array]:
        """The stock's status at the start of a year.

        Parameters
        ----------
        state : object
            From `start` or `advance`.

        Returns
        -------
        dict of arrays
            ``biomass``, ``depletion`` and ``b_bmsy``, by draw.
        """

    def advance(
        self, state: Any, deviation: Array, *, catch: float | None = None, f: Array | None = None
    ) -> tuple[Any, Array, Array, Array]:
        """One year under a catch or an F, leaving ``state`` as it was.

        Parameters
        ----------
        state : object
            From `start` or `advance`.
        deviation : array
            The year's log-scale deviation, by draw.
        catch : float, optional
            The catch to take, in the unit of ``catch_history``.
        f : array, optional
            Or the F, per year, by draw.

        Returns
        -------
        tuple
            The next state, and by draw the catch taken, its F, and whether the stock fell short.
        """


class ControlRule(Settings):
    """F is ``f_fmsy`` × Fmsy above B/Bmsy = ``trigger``, and falls to zero at ``limit``."""

    limit: NonNegative = 0.0
    trigger: Positive = 1.0
    f_fmsy: Positive = 1.0

    def verify(self) -> None:
        if self.limit >= self.trigger:
            raise InputError(f"limit = {self.limit:g} must be below trigger = {self.trigger:g}.")


class RetentionRule(Settings):
    """Fish that must be released, by fleets that fish ``effort`` times as hard as at status quo."""

    ban: bool = False
    min_length: Positive | None = None
    max_length: Positive | None = None
    #: All of them, unless some are named.
    fleets: tuple[str, ...] = ()
    #: The share of the released fish that die; by default each fleet's discard mortality.
    mortality: Share | None = None
    effort: NonNegative = 1.0

    def verify(self) -> None:
        if self.ban == bool(self.min_length or self.max_length):
            raise InputError("give either ban = true, or min_length, max_length or both.")
        if (self.min_length or 0) >= (self.max_length or np.inf):
            raise InputError("min_length must be less than max_length.")

    @property
    def label(self) -> str:
        limits = {"from": self.min_length, "up to": self.max_length}
        kept = " ".join(f"{word} {limit:g}" for word, limit in limits.items() if limit)
        parts = [f"keep {kept}" if kept else "retention ban", *self.fleets]
        parts += [] if self.mortality is None else [f"mortality {self.mortality:g}"]
        return ", ".join(parts + [f"{self.effort:g} × effort"] * (self.effort != 1))


class ProjectionSettings(Settings):
    years: Annotated[int, Field(ge=1, le=MOST_YEARS)] = 20
    catch: Levels = ()
    f: Levels = ()
    catch_multiples: Levels = ()
    f_multiples: Levels = ()
    fmsy_multiples: Levels = ()
    control_rule: tuple[ControlRule, ...] | ControlRule = ()
    retention: tuple[RetentionRule, ...] | RetentionRule = ()
    status_quo: tuple[int, int] | None = None
    interim_catch: Levels = ()
    process_error: bool = True
    autocorrelation: Annotated[float, Field(gt=-1, lt=1)] = 0.0
    horizons: tuple[Count, ...] | Count = ()
    probability: OpenShare = 0.6
    target_year: int | None = None
    safe_years: Annotated[int, Field(ge=1, le=MOST_YEARS)] = 50
    seed: Annotated[int, Field(ge=0)] | None = None

    def listed(self, key: str) -> tuple[Any, ...]:
        value = getattr(self, key)
        return tuple(value) if isinstance(value, tuple) else (value,)


@dataclass(frozen=True)
class Policy:
    label: str
    #: The setting that asked for it, and its level there.
    kind: str
    value: float
    catch: float | None = None
    f: float | Array | None = None
    rule: ControlRule | None = None
    retention: RetentionRule | None = None

    def orders(self, b_bmsy: Array, fmsy: Array) -> dict[str, Any]:
        if self.rule is not None:
            rule = self.rule
            share = np.clip((b_bmsy - rule.limit) / (rule.trigger - rule.limit), 0, 1)
            return {"f": share * rule.f_fmsy * fmsy}
        return (
            {"catch": self.catch} if self.f is None else {"f": np.broadcast_to(self.f, fmsy.shape)}
        )


KINDS = (
    "catch",
    "catch_multiples",
    "f",
    "f_multiples",
    "fmsy_multiples",
    "control_rule",
    "retention",
)


def constant_catch(level: float) -> Policy:
    return Policy(f"catch {level:,.10g}" if level else "no catch", "catch", level, catch=level)


def policies(asked: Mapping[str, Any], catch: float, f: Array, fmsy: Array) -> list[Policy]:
    """No catch, then the levels ``asked`` of each kind. ``catch`` and ``f`` are the status quo."""
    found = [constant_catch(0.0)]
    for kind, levels in asked.items():
        for level in levels:
            if kind == "catch":
                found.append(constant_catch(level))
            elif kind == "catch_multiples":
                label = f"{level:.10g} × status quo catch"
                found.append(Policy(label, kind, level, catch=level * catch))
            elif kind == "f":
                found.append(Policy(f"F {level:.10g}", kind, level, f=level))
            elif kind == "f_multiples":
                found.append(Policy(f"{level:.10g} × status quo F", kind, level, f=level * f))
            elif kind == "fmsy_multiples":
                found.append(Policy(f"{level:.10g} × Fmsy", kind, level, f=level * fmsy))
            elif kind == "retention":
                fished = level.effort * f
                found.append(Policy(level.label, kind, level.effort, f=fished, retention=level))
            else:
                label = f"rule {level.f_fmsy:g} × Fmsy, {level.limit:g} to {level.trigger:g} Bmsy"
                found.append(Policy(label, kind, level.f_fmsy, rule=level))
    return list({policy.label: policy for policy in found}.values())


def deviations(last: Array, sd: Array, rho: float, years: int, rng: np.random.Generator) -> Array:
    """A first-order autoregression from ``last``, as (year, draw), whose long-run SD is ``sd``."""
    result = rng.standard_normal((years, len(last))) * sd * np.sqrt(1 - rho**2)
    for year in range(years):
        result[year] += rho * (result[year - 1] if year else last)
    return result


def run(
    dynamics: Dynamics, state: object, policy: Policy, noise: Array
) -> Iterator[tuple[dict[str, Array], object]]:
    """For each row of ``noise``, that year's quantities by draw and the state after it."""
    if policy.retention:
        if not hasattr(dynamics, "under"):
            raise InputError(NO_RETENTION)
        dynamics = dynamics.under(policy.retention)
    for deviation in noise:
        year = dynamics.status(state)
        orders = policy.orders(year["b_bmsy"], dynamics.fmsy)
        state, catch, f, short = dynamics.advance(state, deviation, **orders)
        yield year | {"catch": catch, "f": f, "f_fmsy": f / dynamics.fmsy, "short": short}, state
