"""The assumptions that an assessment's advice rests on most, in sentences."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from bayes_shark.analysis.screening import LIKELIHOOD, THRESHOLD
from bayes_shark.arrays import Array
from bayes_shark.priors import Fixed, Prior
from bayes_shark.report.blocks import clipped, joined, number
from bayes_shark.report.glossary import Glossary

#: The least rank correlation with the stock's size of a parameter that is said to set it.
_SETS_THE_SIZE = 0.7
_MOST_NAMED = 3
PROJECTED = (
    "The projections take productivity and the pattern of fishing to stay as they are, and each "
    "policy to be kept to exactly."
)


def scale_from_prior(
    screening: pd.DataFrame, parameters: Mapping[str, Array], size: Array, glossary: Glossary
) -> str:
    """A caution if MSY is sensitive to the prior on the parameter that sets the stock's size.

    ``parameters`` holds the draws of each single parameter, and ``size`` those of the biomass.
    """
    of_msy = screening[(screening["quantity"] == "msy") & (screening["sensitivity"] > THRESHOLD)]
    ranks = pd.DataFrame(dict(parameters)).rank()
    if of_msy.empty or ranks.empty:
        return ""
    closeness = ranks.corrwith(pd.Series(size).rank())
    name = str(closeness.idxmax())
    if closeness[name] < _SETS_THE_SIZE or name not in set(of_msy["scaled"]):
        return ""
    return (
        f"The data alone do not fix the size of the stock: MSY depends on the prior on "
        f"{glossary.phrase(name)}, and so does any catch that is advised."
    )


def sensitive_priors(
    screening: pd.DataFrame, priors: Mapping[str, Prior], glossary: Glossary
) -> str:
    """The priors that sway the status or MSY, the most influential first."""
    strong = screening[screening["sensitivity"] > THRESHOLD].drop_duplicates("scaled")
    named = [
        glossary.phrase(name) + _range(priors.get(name), glossary[name].unit)
        for name in strong["scaled"]
        if name != LIKELIHOOD
    ]
    if not named:
        return ""
    return (
        f"The results are sensitive to the prior{'s' * (len(named) > 1)} on "
        f"{joined(named, _MOST_NAMED)}."
    )


def _range(prior: Prior | None, unit: str) -> str:
    if prior is None or not prior.proper:
        return ""
    low, high = (number(float(end), 2) for end in prior.quantile(np.array([0.025, 0.975])))
    return f" (assumed 95% range {low} to {high}{_after(unit)})"


def _after(unit: str) -> str:
    """A unit as it follows a number. The scale of an SD is left to the tables."""
    if not unit or "log" in unit:
        return ""
    return f", in {unit}" if unit.startswith("thousand") else f" {unit}"


def fixed_values(priors: Mapping[str, Prior], glossary: Glossary) -> str:
    """The single parameters that are taken as known."""
    named = [
        f"{glossary.phrase(name)} at {number(float(prior.value))}{_after(glossary[name].unit)}"
        for name, prior in priors.items()
        if isinstance(prior, Fixed)
    ]
    return f"The intervals allow for no error in what is fixed: {joined(named, 4)}." * bool(named)


def data(indices: Sequence[str]) -> str:
    """What every assessment assumes of its data."""
    catches = "The recorded catches are taken to be all that fishing has killed"
    if not indices:
        return f"{catches}."
    names = joined([clipped(name, 30) for name in indices])
    if len(indices) > _MOST_NAMED:
        names = f"the {len(indices)} indices"
    return f"{catches}, and {names} to rise and fall in step with the stock."


def across_runs(runs: pd.DataFrame, ratio: str, glossary: Glossary) -> str:
    """How far a study's converged runs differ in status. ``runs`` is its table ``scenarios``."""
    medians = runs.loc[runs["converged"] & (runs["quantity"] == ratio), "median"]
    if len(medians) < 2:
        return ""
    under = int((medians < 1).sum())
    count = {0: "none", len(medians): "all"}.get(under, f"{under:,}")
    return (
        f"Across the study's {len(medians):,} converged runs, each under other assumptions, "
        f"{glossary.phrase(ratio)} ranges from {number(medians.min())} to {number(medians.max())}. "
        f"These medians show an overfished stock in {count} of them."
    )
