"""A prior fitted to draws, and how well it matches them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_shark.analysis.summaries import densities
from bayes_shark.arrays import Array
from bayes_shark.errors import InputError
from bayes_shark.priors import Beta, Fixed, Gamma, LogNormal, Normal, Prior
from bayes_shark.report import life_history as plots
from bayes_shark.report.blocks import number
from bayes_shark.report.glossary import Glossary
from bayes_shark.report.style import marked
from bayes_shark.signatures import describe_plots

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The widest gap between the two distribution functions that passes without a warning.
MOST_DISTANCE = 0.1
#: A smaller share of draws left out is stated, but not warned of.
_NOTABLE_SHARE = 0.01
_SHARES = {"lower": 0.025, "median": 0.5, "upper": 0.975}


@describe_plots
@dataclass(frozen=True, eq=False)
class PriorMatch:
    """A ``prior`` with the mean and SD of a quantity's draws. Print it to see how well it fits.

    Parameters
    ----------
    quantity : str
        The quantity's name.
    prior : Prior
        The prior.
    draws : array
        The draws that it was fitted to.
    left_out : float
        The share of all draws that the prior cannot describe.
    reason : str
        What those draws are.
    inherited : tuple of str
        What its source was warned of.
    glossary : Glossary
        The words for its quantity.
    """

    quantity: str
    prior: Prior
    draws: Array
    left_out: float
    reason: str
    inherited: tuple[str, ...] = ()
    glossary: Glossary = field(default_factory=Glossary)

    @property
    def distance(self) -> float:
        """The widest gap between the prior's distribution function and that of the draws."""
        if isinstance(self.prior, Fixed):
            return 0.0
        reached, size = self.prior.cdf(np.sort(self.draws)), len(self.draws)
        return float(np.abs(reached - (np.arange(size) + 0.5) / size).max() + 0.5 / size)

    @property
    def _omission(self) -> str:
        share = f"{100 * self.left_out:.3g}%"
        return (
            f"The prior on {self.quantity} leaves out the {share} of draws in which {self.reason}"
        )

    @property
    def cautions(self) -> list[str]:
        """What anyone who uses this prior must be told."""
        found = [*self.inherited]
        if self.left_out >= _NOTABLE_SHARE:
            found.append(f"{self._omission}, so it is more hopeful than the draws.")
        # The second term is the gap that chance alone opens in one sample of a hundred.
        if self.distance > max(MOST_DISTANCE, 1.63 / np.sqrt(len(self.draws))):
            found.append(
                f"The prior on {self.quantity} matches its draws poorly: their distribution "
                f"functions differ by up to {self.distance:.2f}. Look at prior_match(...).plot()."
            )
        return found

    def table(self) -> pd.DataFrame:
        """How well the prior matches.

        Returns
        -------
        pandas.DataFrame
            One row: the prior, its distance from the draws, and the median and interval of each.
        """
        row: dict[str, object] = {"quantity": self.quantity, "prior": repr(self.prior)}
        row |= {"distance": self.distance, "left_out": self.left_out}
        for name, share in _SHARES.items():
            row[f"draws_{name}"] = np.quantile(self.draws, share)
            row[f"prior_{name}"] = float(self.prior.quantile(share))
        return pd.DataFrame([row])

    def densities(self) -> pd.DataFrame:
        """The density of the prior and of the draws, on a grid.

        Returns
        -------
        pandas.DataFrame
        """
        table = densities([(self.quantity, self.prior, self.draws)])
        return table.rename(columns={"parameter": "quantity", "posterior": "draws"})

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """The prior's density over that of the draws."""
        if isinstance(self.prior, Fixed):
            raise InputError(
                f"{self.quantity} is the same in every draw: there is nothing to plot."
            )
        return marked(plots.prior_match(self.densities(), self.glossary, ax))

    def __repr__(self) -> str:
        row = self.table().iloc[0]
        draws, prior = (
            "{} ({} to {})".format(
                *map(number, row[[f"{of}_median", f"{of}_lower", f"{of}_upper"]])
            )
            for of in ("draws", "prior")
        )
        told = (
            f"{self.glossary.label(self.quantity)}: {self.quantity} ~ {self.prior!r}. Median and "
            f"95% interval: draws {draws}, prior {prior}. Their distribution functions "
            f"differ by at most {self.distance:.3f}."
        )
        few = [f"{self._omission}."] * (0 < self.left_out < _NOTABLE_SHARE)
        return " ".join([told, *few, *self.cautions])


def _short(value: float) -> float:
    return float(f"{value:.5g}")


def _bounds(domain: tuple[float, float]) -> dict[str, Any]:
    low, high = domain
    return {"lower": low or None, "upper": high if np.isfinite(high) else None}


def _bounded(make: Callable[[float, float], Prior], mean: float, sd: float) -> Prior:
    """The prior of a family whose mean and SD are those given, after its bounds have cut it."""
    first = make(_short(mean), _short(sd))
    if not first.truncated:
        return first
    from scipy import optimize

    shares = (np.arange(1000) + 0.5) / 1000

    def miss(point: Array) -> list[float]:
        grid = make(mean + sd * point[0], sd * np.exp(point[1])).quantile(shares)
        return [(grid.mean() - mean) / sd, grid.std() / sd - 1]

    # A lognormal or gamma needs a positive mean; a normal's stays within reach of its bounds.
    least = -2.5 if first.dist == "normal" else max(-2.5, -0.9 * mean / sd)
    best = optimize.least_squares(miss, [0.0, 0.0], bounds=([least, -0.1], [2.5, 1.0])).x
    return make(_short(mean + sd * best[0]), _short(sd * np.exp(best[1])))


def _fitted(family: str, draws: Array, domain: tuple[float, float]) -> Prior:
    mean, sd, bounds = float(draws.mean()), float(draws.std()), _bounds(domain)
    if family == "beta":
        if bounds["upper"] is None:
            raise InputError("a beta needs an upper bound, which this quantity lacks.")
        return Beta(mean=_short(mean), sd=_short(sd), **bounds)
    if family == "normal":
        bounds["lower"] = domain[0]
    kind = {"lognormal": LogNormal, "gamma": Gamma, "normal": Normal}[family]
    return _bounded(lambda centre, spread: kind(mean=centre, sd=spread, **bounds), mean, sd)


def match(
    quantity: str,
    draws: Array,
    usable: Array,
    reason: str,
    domain: tuple[float, float],
    families: Sequence[str],
) -> PriorMatch:
    """The closest of the ``families`` to the ``usable`` draws."""
    kept, left_out = draws[usable], 1 - float(usable.mean())
    if left_out > 0.5:
        raise InputError(
            f"In {left_out:.0%} of draws {reason}, so a prior on {quantity} from the rest would "
            "mislead. Check natural mortality against maturity and litter size."
        )
    if not np.isfinite(kept).all():
        raise InputError(f"{quantity} is infinite in some draws, so no prior can describe it.")
    if np.ptp(kept) <= 1e-9 * abs(kept[0]):
        return PriorMatch(quantity, Fixed(kept[0]), kept, left_out, reason)
    priors = (_fitted(family, kept, domain) for family in families)
    matches = [PriorMatch(quantity, prior, kept, left_out, reason) for prior in priors]
    return min(matches, key=lambda found: found.distance)
