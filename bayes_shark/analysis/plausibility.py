"""Checks that an assessment's answer means something."""

import numpy as np

from bayes_shark.analysis.base import Check
from bayes_shark.analysis.fitted import Assessed


def plausibility_checks(fit: Assessed) -> list[Check]:
    ratio = float(np.median(fit._series("depletion")[:, -1] / fit._series("b_bmsy")[:, -1]))
    remedy = "The production curve is extremely lopsided. Fix its shape, or tighten its prior."
    checks = [Check.judged("bmsy_k", ratio, "0.1 to 0.9", 0.1 <= ratio <= 0.9, remedy)]
    last = fit.trajectories().groupby("quantity").last()
    remedy = "Status is too uncertain for advice. Add an informative index, or tighten the priors."
    for role in ("b_bmsy", "f_fmsy"):
        name = fit._roles[role]
        lower, upper = last.loc[name, ["lower", "upper"]]
        label, limit = f"interval_ratio[{name}]", "< 10"
        if upper == 0:
            checks.append(Check.missing(label, limit, "It is zero in the last year."))
        else:
            width = upper / lower if lower > 0 else np.inf
            checks.append(Check.judged(label, width, limit, width < 10, remedy))
    return checks


def prior_shares(fit: Assessed) -> dict[str, float]:
    """The share of each prior that lies below its posterior's median."""
    proper = (entry for entry in fit._estimated() if entry[1].proper)
    return {key: float(prior.cdf(np.median(draws))) for key, prior, draws in proper}


def prior_checks(fit: Assessed) -> list[Check]:
    """How far the data moved and narrowed each prior, and any that they contradict."""
    table = fit.table("priors").set_index("parameter")
    notes = {
        "mean_ratio": "Posterior over prior mean. Far from 1, the data and the prior disagree.",
        "cv2_ratio": "Posterior over prior squared CV. Near 1, the prior decides.",
    }
    limit, remedy = "0.025 to 0.975", "The data and this prior disagree. Try a wider or other one."
    shares = prior_shares(fit)
    worst = sorted(shares, key=lambda key: -abs(shares[key] - 0.5))
    clashes = [key for key in worst if abs(shares[key] - 0.5) > 0.475]
    checks = [
        Check.judged(
            f"prior_conflict[{key}]", shares[key], limit, key not in clashes, remedy, "warn"
        )
        for key in clashes or worst[:1]
    ]
    return checks + [
        Check(f"{column}[{name}]", value, "", "info", note)
        for column, note in notes.items()
        for name, value in table[column].dropna().items()
    ]
