"""Priors: small validated values, written in a biologist's terms."""

from bayes_shark.priors.base import Prior
from bayes_shark.priors.families import (
    Beta,
    Fixed,
    Gamma,
    HalfNormal,
    InverseGammaVariance,
    LogNormal,
    LogUniform,
    Normal,
    Triangular,
    Uniform,
)
from bayes_shark.priors.reading import as_prior

__all__ = [
    "Beta",
    "Fixed",
    "Gamma",
    "HalfNormal",
    "InverseGammaVariance",
    "LogNormal",
    "LogUniform",
    "Normal",
    "Prior",
    "Triangular",
    "Uniform",
    "as_prior",
]
