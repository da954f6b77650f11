"""The largest constant catch that meets a goal, whether it is safe, and the largest that is."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bayes_shark.analysis import policies, status
from bayes_shark.analysis.base import Check
from bayes_shark.analysis.policies import MOST_SHORTFALL, Dynamics
from bayes_shark.arrays import Array
from bayes_shark.report.blocks import Caution, number, percent

#: A catch is found to within this share of itself.
_PRECISION = 5e-4
#: A catch under this share of the first one tried is taken as zero.
_NEGLIGIBLE = 1e-6
UNCHECKED = (
    "This projection was saved without a check of its largest catch after the target year, so "
    "that catch may not be safe. Project again."
)
#: The one row of the table ``largest_catch``.
Row = Mapping[str, Any]


class Outcome(NamedTuple):
    """Of a constant catch, the chance of green in its last year, and of a shortfall in any."""

    green: float
    shortfall: float


@dataclass(frozen=True)
class CatchSearch:
    """Constant catches from ``first_year``, for as many years as ``noise`` has rows.

    With the random numbers fixed, green gets rarer and shortfalls commoner as the catch grows.
    """

    dynamics: Dynamics
    state: object
    noise: Array
    first_year: int

    def outcome(self, catch: float, last_year: int, give_up: float = 1.0) -> Outcome:
        """The run stops early once the chance of a shortfall passes ``give_up``."""
        noise, short = self.noise[: last_year - self.first_year + 1], np.zeros(1, dtype=bool)
        for year, _ in policies.run(
            self.dynamics, self.state, policies.constant_catch(catch), noise
        ):
            short = short | year["short"]
            if short.mean() > give_up:
                break
        shares = status.kobe_shares(year["b_bmsy"][:, None], year["f_fmsy"][:, None])
        return Outcome(float(shares["green"].iloc[0]), float(short.mean()))

    def row(self, target: int, probability: float, msy: float, status_quo: float) -> Row:
        """The largest catch with ``probability`` of green in ``target``, and the largest safe."""
        end = self.first_year + len(self.noise) - 1

        def meets_goal(catch: float) -> bool:
            return self.outcome(catch, target).green >= probability

        def lasts(catch: float) -> bool:
            return self.outcome(catch, end, MOST_SHORTFALL).shortfall <= MOST_SHORTFALL

        catch = safe = math.nan
        later = safe_later = Outcome(math.nan, math.nan)
        if meets_goal(0.0):
            catch = _largest(meets_goal, float(np.nanmax(self.dynamics.catch_history)) or msy)
            most = min(catch, max(msy, 0.0))
            safe = most if lasts(most) else _largest(lasts, most / 2, most)
            later = self.outcome(catch, end)
            safe_later = later if safe == catch else self.outcome(safe, end)
        row = {
            "year": target,
            "probability": probability,
            "catch": catch,
            "p_green": self.outcome(np.nan_to_num(catch), target).green,
            "status_quo_catch": status_quo,
            "msy": msy,
            "safe_until": end,
            "p_any_shortfall": later.shortfall,
            "p_green_at_end": later.green,
            "safe_catch": safe,
            "safe_p_any_shortfall": safe_later.shortfall,
            "safe_p_green_at_end": safe_later.green,
        }
        return row | {"caution": caution(row)}


def _largest(passes: Callable[[float], bool], first: float, fails: float = math.inf) -> float:
    """By doubling from ``first``, and then bisection. Zero is known to pass."""
    low, high, level = 0.0, fails, first
    for _ in range(60):
        low, high = (level, high) if passes(level) else (low, level)
        if high - low < _PRECISION * high or high <= _NEGLIGIBLE * first:
            break
        level = 2 * low if math.isinf(high) else (low + high) / 2
    return low


def caution(row: Row) -> str:
    """Why the largest catch is not safe; empty if it is, or if there is none."""
    if math.isnan(row["catch"]):
        return ""
    if "safe_catch" not in row:
        return UNCHECKED
    safe = f" The largest that is also safe is {_rounded_down(row['safe_catch'])}."
    return _unsafe(row) and f"The largest catch {_unsafe(row)}{safe}"


def _unsafe(row: Row) -> str:
    faults = [f"it exceeds the median MSY of {number(row['msy'])}"] * bool(
        row["catch"] > row["msy"]
    )
    if row["p_any_shortfall"] > MOST_SHORTFALL:
        share = row["p_any_shortfall"]
        faults.append(
            f"if it is kept up, the stock collapses and cannot supply it by {row['safe_until']} in "
            f"{percent(share) if share > 0.1 else f'{share:.1%}'} of draws, where the limit is "
            f"{MOST_SHORTFALL:.0%}"
        )
    return f"is not safe: {'; and '.join(faults)}." if faults else ""


def checks(row: Row) -> list[Check]:
    """The largest catch against the limit for any policy's shortfall, and against MSY."""
    limits = {"largest_catch_shortfall": f"≤ {MOST_SHORTFALL}", "largest_catch_over_msy": "≤ 1"}
    if math.isnan(row["catch"]) or "safe_catch" not in row:
        why = caution(row) or "Not even zero catch meets the goal."
        return [Check.missing(name, limit, why) for name, limit in limits.items()]
    short, ratio = row["p_any_shortfall"], row["catch"] / row["msy"] if row["msy"] > 0 else math.inf
    results = [(short, short <= MOST_SHORTFALL), (ratio, row["catch"] <= row["msy"])]
    return [
        Check.judged(name, value, limit, passed, caution(row), "warn")
        for (name, limit), (value, passed) in zip(limits.items(), results, strict=True)
    ]


def account(row: Row, unit: str) -> str | Caution:
    """The largest catch in words, never apart from its caution. ``unit`` begins with a space."""
    goal = f"a {100 * row['probability']:g}% chance of the green quadrant in {int(row['year'])}"
    if math.isnan(row["catch"]):
        return f"Not even zero catch gives {goal}: it gives {row['p_green']:.0%}."
    largest = (
        f"The largest constant catch that keeps {goal} is {_rounded_down(row['catch'])}{unit}."
    )
    if "safe_catch" not in row:
        return Caution(f"{largest} {UNCHECKED}")
    safety = (
        f"it is no more than the median MSY, and the stock can supply it until {row['safe_until']} "
        f"in at least {1 - MOST_SHORTFALL:.0%} of draws."
    )
    if not caution(row):
        return f"{largest} It is also safe: {safety}"
    safe = f"The largest that is also safe is {_rounded_down(row['safe_catch'])}{unit}"
    return Caution(f"{largest} It {_unsafe(row)} {safe}: {safety}")


def advice(row: Row, unit: str, start: int) -> str:
    """For managers: the largest safe catch from the year ``start``, and never an unsafe one."""
    if math.isnan(row["catch"]):
        return f"{account(row, unit)} No catch can be advised under that goal."
    if "safe_catch" not in row:
        return f"No catch is advised. {UNCHECKED}"
    if not row["safe_catch"] > 0:
        return "No constant catch was found that is safe, so none is advised."
    limit = "exceed MSY" if row["safe_catch"] >= row["msy"] else "run a greater risk of collapse"
    more = f" More could still meet the goal for {int(row['year'])}, but would {limit}."
    return (
        f"From {start}, a constant catch of up to {_rounded_down(row['safe_catch'])}{unit} keeps "
        f"at least a {100 * row['probability']:g}% chance of the green quadrant in "
        f"{int(row['year'])}. It is no more than the median MSY, and the risk of collapse by "
        f"{row['safe_until']} is at most {MOST_SHORTFALL:.0%}."
    ) + more * bool(row["safe_catch"] < row["catch"])


def _rounded_down(catch: float) -> str:
    """To three figures, so that the figure quoted passes too."""
    step = 10 ** (math.floor(math.log10(catch or 1)) - 2)
    return number(float(math.floor(catch / step + 1e-9) * step))


class Cautioned(float):
    """A number that a console or a notebook shows with its caution. It is otherwise a float."""

    caution = ""

    def __repr__(self) -> str:
        return f"{self}  # {self.caution}" if self.caution else str(self)

    def __str__(self) -> str:
        return repr(float(self))
