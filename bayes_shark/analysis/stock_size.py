"""Whether the estimated stock could have yielded its catches. If not, the fit is not usable."""

import numpy as np

from bayes_shark.analysis.base import Check
from bayes_shark.analysis.fitted import Assessed
from bayes_shark.arrays import Array
from bayes_shark.report.blocks import number

#: The share of draws in which a catch may be more than twice what the stock could yield.
MOST_IMPOSSIBLE = 0.05
#: The least share of a year's catch that a model which caps F must be able to take.
LEAST_TAKEN = 0.9
#: The most that the unfished biomass may be, in largest catches.
MOST_CATCHES = 1000
_UNITS = "Check that the catches and the prior on the stock's size are in the same unit"


class StockSize:
    """The checks, and for each that fails, the fault in a few words."""

    def __init__(self, fit: Assessed) -> None:
        self._fit = fit
        self.checks: list[Check] = []
        self._faults: list[str] = []
        # A Laplace approximation's tails may be impossible where its mode is sound.
        self._draws = fit._at_mode() or fit
        if not fit.model.stock.catch_matrix().any():
            return
        if fit._roles["biomass"] == "biomass":
            totals = fit.table("catch_by_fleet").groupby("year")["value"].sum()
            catch = totals.reindex(fit._years_of("biomass"), fill_value=0.0).to_numpy()
            self._judge_harvest(catch)
            self._judge_unfished(catch.max())
        else:  # Such as spawning output in pups, which cannot be set beside a catch.
            self._judge_f()
        if fit._has("catch_taken"):
            self._judge_taken()

    @property
    def problem(self) -> str:
        """What the fit has, if it is unusable: ``an impossible stock (...)``."""
        return f"an impossible stock ({'; '.join(self._faults)})" if self._faults else ""

    @property
    def remedies(self) -> list[str]:
        return list(dict.fromkeys(check.remedy for check in self.checks if check.verdict == "fail"))

    def _judge(self, name: str, value: float, limit: str, fault: str, remedy: str) -> None:
        self.checks.append(Check.judged(name, value, limit, not fault, remedy))
        self._faults += [fault] * bool(fault)

    def _judge_harvest(self, catch: Array) -> None:
        """A stock with r over 1 can yield more than its biomass at the start of the year."""
        fit = self._draws
        with np.errstate(divide="ignore", invalid="ignore"):
            rates = np.where(catch > 0, catch / fit._series("biomass"), 0.0)
        limit = max(1.0, 2 * float(np.median(fit.draws("fmsy")))) if fit._has("fmsy") else 1.0
        typical = np.median(rates, axis=0)
        at = int(typical.argmax())
        fault = (
            f"the catch of {number(catch[at])} in {fit._years_of('biomass')[at]} is "
            f"{number(typical[at])} times the biomass that it was taken from"
        ) * bool(typical[at] > limit)
        self._judge("catch_over_biomass", typical[at], f"≤ {limit:.3g}", fault, self._too_small())
        if not fault and fit.sampling["method"] != "laplace":
            share = float(np.mean(rates.max(axis=1) > 2 * limit))
            fault = (
                f"in {share:.0%} of draws, a catch is more than {2 * limit:.3g} times the biomass"
            )
            fault *= share > MOST_IMPOSSIBLE
            self._judge("impossible_draws", share, f"≤ {MOST_IMPOSSIBLE}", fault, self._too_small())

    def _judge_unfished(self, largest: float) -> None:
        fit = self._draws
        with np.errstate(divide="ignore", invalid="ignore"):
            unfished = np.median(fit._series("biomass")[:, 0] / fit._series("depletion")[:, 0])
        least = min(1.0, 0.5 / float(np.median(fit.draws("fmsy")))) if fit._has("fmsy") else 1.0
        ratio = float(unfished / largest)
        fault = (
            f"its unfished biomass is {number(unfished)}, and the largest catch {number(largest)}"
        )
        fault *= ratio < least or ratio > MOST_CATCHES
        remedy = self._too_small() if ratio < least else _TOO_LARGE
        self._judge("unfished_over_catch", ratio, f"{least:.3g} to {MOST_CATCHES}", fault, remedy)

    def _judge_f(self) -> None:
        highest = float(np.median(self._draws._series("f"), axis=0).max())
        fault = f"it is so large that F never exceeds {number(highest)}"
        fault *= highest < 1 / MOST_CATCHES
        self._judge("highest_f", highest, f"≥ {1 / MOST_CATCHES}", fault, _TOO_LARGE)

    def _judge_taken(self) -> None:
        taken = float(np.median(self._draws.draws("catch_taken")))
        fault = f"it can supply only {taken:.0%} of one year's catch" * (taken < LEAST_TAKEN)
        remedy = (
            f"The stock is too small for its catches. {_UNITS}, and that each fleet selects fish "
            "that exist."
        )
        self._judge("catch_supplied", taken, f"≥ {LEAST_TAKEN}", fault, remedy)

    def _too_small(self) -> str:
        model, said = (
            self._fit.model,
            ["The stock is too small for its catches, and more sampling will not mend that."],
        )
        if uniform := model._uniform_q():
            said.append(
                f"The uniform prior on {len(uniform)} catchabilities favours an ever smaller "
                "stock: give q a log-uniform prior."
            )
        if (
            self._fit._has("process_sd")
            and (sd := np.median(self._draws.draws("process_sd"))) > 0.2
        ):
            said.append(
                f"Process error, with an SD of {number(sd)}, is making the fish that are caught: "
                "give process_sd an upper bound."
            )
        return " ".join([*said, f"{_UNITS}."])


_TOO_LARGE = (
    f"The stock is so large that no catch has touched it, so its status says nothing. {_UNITS}. If "
    "they are, the data set no upper limit to the size, and the prior must."
)
