"""The sampler's settings as keyword arguments, for editors and for help."""

from typing import Literal, TypedDict


class SamplerArguments(TypedDict, total=False):
    """The sampler's settings. Each that is left out, or ``None``, takes the model's default.

    Parameters
    ----------
    method : "nuts", "laplace" or "mode"
        ``"nuts"``, the default, samples the posterior. ``"laplace"`` draws from a normal
        approximation at the mode, and ``"mode"`` gives the mode alone, as one draw.
    draws : int
        Draws kept from each chain; usually 1000.
    tune : int
        Iterations of each chain that adapt the sampler, and are not kept.
    chains : int
        The number of chains; usually 4.
    thin : int
        Iterations run for each draw that is kept.
    target_accept : float
        The acceptance rate that the step size is tuned to, between 0 and 1. A higher rate gives
        smaller steps and fewer divergences.
    max_depth : int
        The most times that a trajectory may double in length.
    max_halvings : int
        How many times a step may be halved where the posterior is narrow; 0 keeps one step size.
    adaptation : "low_rank", "diag" or "mode"
        How the posterior's shape is learnt: while tuning, with the strongest correlations or with
        none; or first from the curvature at the mode, which suits many parameters.
    retries : int
        How many times to sample again, more strictly, if the chains have not converged; usually 3.
    cores : int
        How many chains run at once; by default one on each core. It does not change the draws.
    """

    method: Literal["nuts", "laplace", "mode"] | None
    draws: int | None
    tune: int | None
    chains: int | None
    thin: int | None
    target_accept: float | None
    max_depth: int | None
    max_halvings: int | None
    adaptation: Literal["low_rank", "diag", "mode"] | None
    retries: int | None
    cores: int | None


class StudyArguments(SamplerArguments, total=False):
    """The sampler's settings for all the runs of a study.

    Parameters
    ----------
    seed : int
        Each run's seed follows from this one, which is 1 unless given, and from what the run fits.
    """

    seed: int | None
