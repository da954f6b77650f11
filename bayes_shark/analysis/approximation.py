"""Whether a Laplace approximation is close enough to the posterior to be read as it."""

from typing import Any

import numpy as np

from bayes_shark.analysis.base import Check
from bayes_shark.analysis.fitted import Fitted
from bayes_shark.analysis.reweighting import MOST_PARETO_K
from bayes_shark.report.blocks import number

#: The least effective share of the draws, once they are weighted to be the posterior's.
LEAST_EFFECTIVE = 0.1
#: Above this share the weights are so alike that the shape of their tail, which is noisy, is moot.
NEARLY_EXACT = 0.5
#: How far from half the share of the draws that lie below a result's value at the mode may be.
MOST_SHIFT = 0.2
POOR = "Here it fails its checks, so its medians may be far out too: compare them with the mode."
_REMEDY = (
    "The medians, intervals and probabilities may be far out. Compare them with the mode, and use "
    'method = "nuts" for advice.'
)
_SAVED_WITHOUT = "This fit has too few draws, or was saved without what the check needs. Refit."


def approximation_checks(fit: Fitted) -> list[Check]:
    """None of these bears on ``converged``: a poor approximation may still have a sound mode."""
    if fit.sampling["method"] != "laplace":
        return []
    return [*_weight_checks(fit.sampling), _shift_check(fit)]


def is_poor(fit: Fitted) -> bool | None:
    """Whether a Laplace fit fails a check of its approximation; ``None`` if that is not known."""
    verdicts = {check.verdict for check in approximation_checks(fit)}
    return "fail" in verdicts or (False if verdicts == {"pass"} else None)


def _weight_checks(sampling: dict[str, Any]) -> list[Check]:
    """By importance weights of the posterior over the approximation (Yao et al. 2018)."""
    limits = {"laplace_ess_share": f"≥ {LEAST_EFFECTIVE}", "laplace_pareto_k": f"≤ {MOST_PARETO_K}"}
    k = sampling.get("pareto_k")
    if k is None or np.isnan(k):
        return [Check.missing(name, limit, _SAVED_WITHOUT) for name, limit in limits.items()]
    share = sampling["importance_ess"] / (sampling["chains"] * sampling["draws"])
    results = [
        (share, share >= LEAST_EFFECTIVE, "Most of the draws are unlike the posterior's."),
        (k, k <= MOST_PARETO_K or share >= NEARLY_EXACT, "The draws miss part of the posterior."),
    ]
    return [
        Check.judged(name, value, limit, passed, f"{fault} {_REMEDY}")
        for (name, limit), (value, passed, fault) in zip(limits.items(), results, strict=True)
    ]


def _shift_check(fit: Fitted) -> Check:
    """Where a result rises or falls steadily with the parameters, its median is at their mode."""
    name, limit = "laplace_below_mode", f"{0.5 - MOST_SHIFT:g} to {0.5 + MOST_SHIFT:g}"
    if (mode := fit._at_mode()) is None:
        return Check.missing(name, limit, _SAVED_WITHOUT)
    draws = fit._advice()
    at_mode = {key: value.item() for key, value in mode._quantities(list(draws)).items()}
    # Ties count by half, since a result may be held at a limit or rounded to whole years.
    shares = {key: (1 - np.sign(draws[key] - at_mode[key]).mean()) / 2 for key in draws}
    if not shares:
        return Check.missing(name, limit, "No result varies between the draws.")
    key = max(shares, key=lambda key: abs(shares[key] - 0.5))
    fault = (
        f"{fit._glossary.label(key)} is {number(at_mode[key])} at the mode, but its median is "
        f"{number(np.median(draws[key]))}."
    )
    passed = abs(shares[key] - 0.5) <= MOST_SHIFT
    return Check.judged(f"{name}[{key}]", shares[key], limit, passed, f"{fault} {_REMEDY}")
