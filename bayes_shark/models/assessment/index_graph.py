"""Abundance indices as observed variables: lognormal about q times what each measures."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform
from pytensor.tensor import TensorVariable

from bayes_shark.arrays import Array
from bayes_shark.inference.posterior import Posterior
from bayes_shark.models.assessment.indices import Observations
from bayes_shark.models.builder import Builder
from bayes_shark.priors import Fixed, LogUniform


class AboutBestFit(Transform):
    """log q as its best value given everything else, plus a number of its standard errors.

    That frees q from the size of the stock, as integrating it out would.
    """

    name = "offset"
    ndim_supp = 0

    def forward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return (pt.log(value) - inputs[-2]) / inputs[-1]

    def backward(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return pt.exp(inputs[-2] + inputs[-1] * value)

    def log_jac_det(self, value: TensorVariable, *inputs: TensorVariable) -> TensorVariable:
        return inputs[-2] + inputs[-1] * value + pt.log(inputs[-1])


def index_variance(g: Builder, observed: Observations) -> TensorVariable:
    """The whole log-scale variance of each observation."""
    if "known_variance" not in g:
        g.coords(observation=observed.labels)
        g.data("known_variance", observed.known_variance, "observation")
        g.data("variance_of", observed.variance_group, "observation")
    return observed.combined(g["known_variance"], g["extra_sd"][g["variance_of"]])


def observe(
    g: Builder, observed: Observations, abundance: TensorVariable, df: Array | None = None
) -> None:
    """Add ``q``, ``index_fit``, ``index_sd`` and the observed ``index``."""
    g.coords(observation=observed.labels)
    value = g.data("observed_index", observed.value, "observation")
    group = g.data("q_of", observed.q_group, "observation")
    variance = index_variance(g, observed)
    logged = pt.log(abundance)

    def by_group(values: TensorVariable) -> TensorVariable:
        return pt.zeros([g.model.dim_lengths["q_group"]])[group].inc(values)

    def unbounded(name: str, at: Array, dim: str | None) -> TensorVariable:
        priors, precision = g.parameters["q"].priors, by_group(1 / variance)
        # A copy, since PyMC takes whatever follows from observed data to need drawing again.
        value = g.data("index_for_q", observed.value, "observation")
        level = by_group(value) / pt.maximum(by_group(abundance), 1e-200)
        best = by_group((pt.log(value) - logged) / variance) / precision
        inputs = [level, best, 1 / pt.sqrt(precision)]
        power = g.data("q_power", [-1.0 * isinstance(priors[i], LogUniform) for i in at])
        return pm.CustomDist(
            name,
            power,
            *(inputs if dim else [item[at] for item in inputs]),
            logp=lambda q, power, *_: power * pt.log(q),
            random=_matching_level,
            support_point=lambda q, size, power, level, best, error: pt.exp(best),
            default_transform=AboutBestFit(),
            dims=dim,
        )

    log_q = pt.log(g.declare("q", unbounded))[group]
    if any(prior.proper and not isinstance(prior, Fixed) for prior in g.parameters["q"].priors):
        # A wide prior's median can be so far from the indices that the chains never find them.
        posterior = Posterior(g.model)
        [gaps] = posterior.drawn(posterior.centre()[None]).evaluate([pt.log(value) - logged])
        g.start("q", np.exp(gaps[0] @ observed.q_member / observed.q_member.sum(axis=0)), 0.1)
    pm.Deterministic("index_fit", g["q"][group] * abundance, dims="observation")
    sd = pm.Deterministic("index_sd", pt.sqrt(variance), dims="observation")
    if df is None or not np.any(df):
        pm.LogNormal("index", log_q + logged, sd, observed=value, dims="observation")
        return
    pm.CustomDist(
        "index",
        log_q + logged,
        sd,
        g.data("index_df", df, "observation"),
        logp=_log_student_density,
        random=lambda mean, sd, df, rng, size: np.exp(mean + sd * standard_errors(df, rng, size)),
        observed=value,
        dims="observation",
    )


def _matching_level(
    power: Array, level: Array, best: Array, error: Array, rng: np.random.Generator, size: Array
) -> Array:
    """An unbounded prior has no draws, so q is set to give the index its observed mean level."""
    return np.array(level if size is None else np.broadcast_to(level, size))


def _log_student_density(
    value: TensorVariable, mean: TensorVariable, sd: TensorVariable, df: TensorVariable
) -> TensorVariable:
    logged, heavy = pt.log(value), df > 0
    student = pm.logp(pm.StudentT.dist(nu=pt.where(heavy, df, 1.0), mu=mean, sigma=sd), logged)
    return pt.where(heavy, student, pm.logp(pm.Normal.dist(mean, sd), logged)) - logged


def standard_errors(df: Array, rng: np.random.Generator, size: tuple[int, ...]) -> Array:
    """Student's t with ``df`` degrees of freedom, or normal where those are zero."""
    heavy = rng.standard_t(np.where(df > 0, df, 1.0), size)
    return np.where(df > 0, heavy, rng.standard_normal(size))
