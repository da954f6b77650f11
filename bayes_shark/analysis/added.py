"""What a user's extensions added to a model: how well their data are fitted, and their report."""

import numpy as np
import pandas as pd

from bayes_shark.analysis.base import Check
from bayes_shark.analysis.fitted import Fitted
from bayes_shark.analysis.summaries import intervals
from bayes_shark.report.blocks import Block, Section, Table

#: The chance of a warning about data that the model describes truly.
FALSE_ALARM = 0.05
_COLUMNS = ["data", "observed", "median", "lower", "upper", "p"]
_MOST_ROWS = 30


def _fits(fit: Fitted, name: str) -> pd.DataFrame:
    """Each observation, its predictive interval, and the two-sided chance of one as extreme."""
    predictive = fit.idata.children.get("posterior_predictive")
    if predictive is None or name not in predictive or fit.sampling["method"] == "mode":
        return pd.DataFrame(columns=_COLUMNS)
    observed = fit.idata["observed_data"][name].to_numpy().ravel()
    draws = predictive[name].to_numpy().reshape(-1, len(observed))
    tail = np.minimum((draws <= observed).sum(axis=0), (draws >= observed).sum(axis=0))
    labels = [name] if len(observed) == 1 else [f"{name}[{at}]" for at in range(len(observed))]
    p = np.minimum(2 * (tail + 0.5) / len(draws), 1)
    return pd.DataFrame({"data": labels, "observed": observed, **intervals(draws), "p": p})[
        _COLUMNS
    ]


def added_checks(fit: Fitted) -> list[Check]:
    checks = []
    for name in fit.sampling.get("added", {}).get("data", ()):
        table, label = _fits(fit, name), f"added_data_p[{name}]"
        if table.empty:
            checks.append(Check.missing(label, "", "There are no predictive draws of it."))
            continue
        least, limit = table["p"].min(), FALSE_ALARM / len(table)
        remedy = f"{name} conflicts with the other data or the priors. Check its units and error."
        checks.append(Check.judged(label, least, f"≥ {limit:.2g}", least >= limit, remedy, "warn"))
    return checks


def added_sections(fit: Fitted) -> list[Section]:
    added = fit.sampling.get("added")
    if not added:
        return []
    names = ", ".join(fit.model._as_spec()["extensions"])
    blocks: list[Block] = [
        f"The model was extended in PyMC by: {names}. That code is not stored with the fit. It is "
        "run again on each peel and scenario, so data that it places by position, such as in the "
        "last year, move with the peel."
    ]
    if added["priors"]:
        priors = pd.DataFrame(added["priors"].items(), columns=["parameter", "prior"])
        blocks.append(Table(priors, "The parameters that it added."))
    if fits := [table for name in added["data"] if len(table := _fits(fit, name))]:
        caption = (
            "The added data beside the 95% interval of a new observation, the least likely first. "
            "p is the chance of one as far out."
        )
        blocks.append(Table(pd.concat(fits).nsmallest(_MOST_ROWS, "p"), caption))
    if added["potentials"]:
        blocks.append(f"It also added terms to the density: {', '.join(added['potentials'])}.")
    return [Section("Extensions", blocks)]
