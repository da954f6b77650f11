"""Whether a fit's draws can be trusted to represent its posterior."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from bayes_shark.analysis.base import Check
from bayes_shark.analysis.reweighting import MOST_PARETO_K
from bayes_shark.inference.convergence import LEAST_ESS, MODE_TOLERANCE, MOST_R_HAT
from bayes_shark.report.glossary import Glossary

APPROXIMATION = (
    "This is a Laplace approximation: a normal distribution around the posterior's mode, not the "
    'posterior itself. Its tails can be far out; confirm it with method = "nuts" before advice.'
)
AT_THE_MODE = (
    "This is the posterior's mode alone, so it shows no uncertainty: every interval has no width, "
    'and every probability is 0 or 1. Use method = "nuts" for advice.'
)
#: What to say of each method whose draws are not the posterior's.
NOT_THE_POSTERIOR = {"laplace": APPROXIMATION, "mode": AT_THE_MODE}
MARKS = {"laplace": "Laplace approximation", "mode": "Mode only"}


def sampling_checks(
    sampling: Mapping[str, Any], diagnostics: pd.DataFrame, glossary: Glossary
) -> list[Check]:
    if sampling["method"] in NOT_THE_POSTERIOR:
        remedy = 'The search did not reach the mode. Use method = "nuts", or tighter priors.'
        found = sampling["mode_found"]
        mode = Check.judged("mode", sampling["remaining"], f"< {MODE_TOLERANCE:g}", found, remedy)
        if sampling["method"] == "mode":
            return [mode, Check("mode_only", float("nan"), "", "warn", AT_THE_MODE)]
        impossible = sampling["impossible_share"]
        return [mode, Check("laplace_approximation", impossible, "", "warn", APPROXIMATION)]
    if sampling["method"] == "reweighted":
        k, ess = sampling["pareto_k"], sampling["importance_ess"]
        return [
            Check.judged("weights_pareto_k", k, f"≤ {MOST_PARETO_K}", k <= MOST_PARETO_K, "Refit."),
            Check.judged("weights_ess", ess, f"≥ {LEAST_ESS}", ess >= LEAST_ESS, "Refit."),
        ]
    if sampling["method"] == "independent":
        size = sampling["chains"] * sampling["draws"]
        remedy = "Raise draws."
        return [
            Check.judged("independent_draws", size, f"≥ {LEAST_ESS}", size >= LEAST_ESS, remedy)
        ]
    longer = "Raise draws or thin; if that fails, the data leave it loose: tighten its prior."
    worst, name = diagnostics["r_hat"].max(), diagnostics["r_hat"].idxmax()
    remedy = f"The chains disagree on {glossary.phrase(str(name))}. {longer}"
    checks = [Check.judged("r_hat", worst, f"≤ {MOST_R_HAT}", worst <= MOST_R_HAT, remedy)]
    for column in ("ess_bulk", "ess_tail"):
        least = int(diagnostics[column].min())
        named = glossary.phrase(str(diagnostics[column].idxmin()))
        remedy = f"Too few effective draws of {named}. {longer}"
        checks.append(Check.judged(column, least, f"≥ {LEAST_ESS}", least >= LEAST_ESS, remedy))
    remedy = (
        "The sampler could not follow part of the posterior. Raise target_accept, or tighten "
        "priors that allow extreme values, above all an error SD near zero (for indices, min_se)."
    )
    count = sampling["divergences"]
    return [*checks, Check.judged("divergences", count, "0", count == 0, remedy)]


def sampling_account(sampling: Mapping[str, Any]) -> str:
    """How the draws were made, in a sentence or two."""
    size = f"{sampling['chains'] * sampling['draws']:,}"
    if sampling["method"] == "laplace":
        return f"{size} draws from a Laplace approximation."
    if sampling["method"] == "mode":
        return "One point, the posterior's mode."
    if "sampled_by" in sampling and sampling["method"] == "nuts":
        return f"{size} draws from {sampling['chains']} chains, made by {sampling['sampled_by']}."
    if sampling["method"] == "independent":
        return f"{size} independent draws; no Markov chain was needed."
    if sampling["method"] == "reweighted":
        return f"{size} draws from a fit under other priors, reweighted by importance sampling."
    *earlier, last = sampling["attempts"]
    account = f"{size} draws from {sampling['chains']} NUTS chains."
    if earlier:
        account += (
            f" The first run fell short ({earlier[0]['outcome']}), so it was retried with a "
            f"stricter sampler. These draws are from run {len(earlier) + 1}: target_accept "
            f"{last['target_accept']:g}, tune {last['tune']}, thin {last['thin']}."
        )
    return account
