"""The sampler's settings: the keyword arguments of ``fit`` and a spec's ``[sampler]``."""

import os
from typing import Annotated, Literal

from pydantic import Field

from bayes_shark.errors import InputError
from bayes_shark.validation import OpenShare, Settings

#: The seed of a spec or study that names none, so that running it twice gives the same numbers.
DEFAULT_SEED = 1
#: Draws times parameters. At eight bytes each, with what is derived from them, a few gigabytes.
MOST_VALUES = 100_000_000


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Sampler(Settings):
    """How to draw from a posterior. Each model has its own defaults over these."""

    seed: Annotated[int, Field(ge=0, lt=2**63)] | None = None
    method: Literal["nuts", "laplace", "mode"] = "nuts"
    #: Draws kept from each chain.
    draws: Annotated[int, Field(ge=10, le=100_000)] = 1000
    tune: Annotated[int, Field(ge=10, le=100_000)] = 600
    chains: Annotated[int, Field(ge=1, le=64)] = 4
    #: Iterations run for each draw kept.
    thin: Annotated[int, Field(ge=1, le=1000)] = 1
    target_accept: OpenShare = 0.9
    max_depth: Annotated[int, Field(ge=1, le=15)] = 10
    #: How many times a step may be halved where the posterior is narrow; 0 keeps one step size.
    max_halvings: Annotated[int, Field(ge=0, le=12)] = 0
    #: How the scales and correlations are learnt: while tuning, or first from the mode's curvature.
    adaptation: Literal["low_rank", "diag", "mode"] = "low_rank"
    #: How many times to sample again, more strictly, if the chains have not converged.
    retries: Annotated[int, Field(ge=0, le=6)] = 3
    cores: Annotated[int, Field(ge=1)] | None = None

    @property
    def allowed_cores(self) -> int:
        return self.cores or usable_cores()

    @property
    def iterations(self) -> int:
        """Of each chain, with its tuning."""
        return self.tune + self.draws * self.thin


def refuse_too_many(parameters: int, settings: Sampler) -> None:
    values = settings.chains * settings.draws * parameters
    if values > MOST_VALUES and settings.method != "mode":
        raise InputError(
            f"These settings would hold {values:,} sampled values, and the limit is "
            f"{MOST_VALUES:,}. Lower draws or chains."
        )
