"""Priors as PyMC variables."""

import math
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_shark.priors.base import Prior


def variable(prior: Prior, name: str, **shape: Any) -> Any:
    """Add ``prior`` to the current ``pm.Model``. ``shape`` is PyMC's ``dims=`` or ``shape=``.

    Families that PyMC lacks are a transformed variable: ``log_<name>`` or ``<name>_squared``.
    """
    dims = shape.get("dims")
    lower, upper = prior.support
    first, *rest = prior.parameters
    match prior.dist:
        case "fixed":
            size = [len(pm.modelcontext(None).coords[dims])] if dims else shape.get("shape", ())
            return pm.Data(name, np.full(size, first), dims=dims)
        case "uniform" if prior.proper:
            return pm.Uniform(name, lower, upper, **shape)
        case "uniform":
            return pm.HalfFlat(name, **shape)
        case "loguniform":
            if prior.proper:
                logged = pm.Uniform(f"log_{name}", math.log(lower), math.log(upper), **shape)
            else:
                logged = pm.Flat(f"log_{name}", **shape)
            return pm.Deterministic(name, pt.exp(logged), dims=dims)
        case "triangular":
            return pm.Triangular(name, lower=lower, c=first, upper=upper, **shape)
        case "beta" if prior.support == (0, 1):
            return pm.Beta(name, first, *rest, **shape)
        case "beta":
            unit = pm.Beta(f"{name}_unit", first, *rest, **shape)
            return pm.Deterministic(name, lower + (upper - lower) * unit, dims=dims)
        case "inverse_gamma_variance":
            squared = _bounded(prior, pm.InverseGamma, f"{name}_squared", shape, power=2)
            return pm.Deterministic(name, pt.sqrt(squared), dims=dims)
        case "halfnormal" if not prior.truncated:
            return pm.HalfNormal(name, *rest, **shape)
    family = {"lognormal": pm.LogNormal, "gamma": pm.Gamma}.get(prior.dist, pm.Normal)
    return _bounded(prior, family, name, shape)


def _bounded(prior: Prior, family: Any, name: str, shape: dict[str, Any], power: int = 1) -> Any:
    if not prior.truncated:
        return family(name, *prior.parameters, **shape)
    lower, upper = (end**power if math.isfinite(end) else None for end in prior.support)
    return pm.Truncated(name, family.dist(*prior.parameters), lower=lower, upper=upper, **shape)
