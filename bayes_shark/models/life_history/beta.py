"""Keeping the two meanings of ``beta`` apart when one fit gives a prior to another model."""

from collections.abc import Mapping
from typing import Literal

from bayes_shark.errors import Faults
from bayes_shark.priors import Prior

type Meaning = Literal["slope", "shape"]

MEANINGS = {
    "slope": "the slope at the origin of a Beverton-Holt or Ricker curve",
    "shape": "the shape of the low-fecundity curve",
}


def mark_beta(prior: Prior, meaning: Meaning) -> None:
    """Record which ``beta`` a newly made prior describes. Its equality and its spec ignore this."""
    vars(prior)["_beta"] = meaning


def verify_beta(priors: Mapping[str, Prior], wanted: Meaning, faults: Faults) -> None:
    given = getattr(priors.get("beta"), "_beta", wanted)
    if given != wanted:
        faults.add(
            f"prior for beta: it describes {MEANINGS[given]}, and here beta is {MEANINGS[wanted]}. "
            "Take it from a fit of the same kind of curve, or remove it."
        )
