"""The likelihood of spawner-recruit pairs."""

import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayes_shark.models.builder import Builder
from bayes_shark.models.stock_recruit.curves import carried_over, innovation_sd, replicate


def observe_recruits(g: Builder, median: TensorVariable, autocorrelated: bool) -> None:
    """Lognormal errors about the log ``median``. Each pair's density is given the one before."""

    def logp(
        recruits: TensorVariable,
        median: TensorVariable,
        sigma: TensorVariable,
        kept: TensorVariable,
    ) -> TensorVariable:
        expected = median + kept * (pt.log(recruits) - median)[..., g["previous"]]
        return pm.LogNormal.logp(recruits, expected, innovation_sd(sigma, kept))

    observed = {"observed": pt.exp(g["log_recruits"]), "dims": "pair"}
    if autocorrelated:
        given = median, g["sigma_r"], carried_over(g)
        recruits = pm.CustomDist("recruits", *given, logp=logp, random=replicate, **observed)
    else:
        recruits = pm.LogNormal("recruits", median, g["sigma_r"], **observed)
    pm.Deterministic("recruitment", pt.log(recruits), dims="pair")
