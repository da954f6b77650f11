"""Bayesian shark stock assessment. Names load on first use, so that importing is instant."""

import sys
from importlib import import_module
from typing import Any

from bayes_shark.printing import spell_out_on

__version__ = "0.1.0"

_HOMES = {
    "bundled": ("copy_example",),
    "errors": ("AssessmentWarning", "InputError", "SamplingError"),
    "inputs.stock": ("Stock", "read_stock"),
    "inputs.recruitment": ("RecruitmentSeries", "read_recruitment"),
    "models.life_history.description": ("LifeHistory",),
    "inputs.sampled_reader": ("read_sampled_stock",),
    "inputs.sets": ("Sets", "read_sets"),
    "inputs.stock_synthesis": ("read_stock_synthesis",),
    "models.cpue.comparison": ("compare_cpue",),
    "models.cpue.habitat": ("hook_depths",),
    "inputs.tags": ("Tags", "read_tags"),
    "studies.calibration": ("calibrate",),
    "studies.ensemble": ("Ensemble",),
    "studies.study": ("Study",),
    "biology.recurrence": ("recur",),
    "models.assessment.model": ("AssessmentModel",),
    "models.base": ("Model",),
    "models.kind": ("Kind", "Plan"),
    "models.parameters": ("Parameter",),
    "models.fit": ("Fit",),
    "models.loading": ("load_fit",),
    "models.surplus_production.model": ("SurplusProduction",),
    "models.demography.model": ("Demography",),
    "models.steepness.model": ("Steepness",),
    "models.stock_recruit.model": ("StockRecruit",),
    "models.tag_recovery.model": ("TagRecovery",),
    "models.cpue.model": ("CpueStandardization",),
    "models.age_structured.model": ("AgeStructured",),
    "priors": (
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
    ),
    "spec": ("Spec", "load_spec"),
}
_MODULES = {name: module for module, names in _HOMES.items() for name in names}
__all__ = sorted(_MODULES)

spell_out_on(sys.stdout)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'bayes_shark' has no attribute {name!r}", name=name)
    return getattr(import_module(f"bayes_shark.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
