"""The production model as a PyMC graph."""

from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayes_shark.models.assessment.index_graph import index_variance
from bayes_shark.models.assessment.model import AssessmentModel
from bayes_shark.models.builder import Builder
from bayes_shark.models.surplus_production import jabba
from bayes_shark.models.surplus_production.guide import guide_through
from bayes_shark.models.surplus_production.population import Population, Setup, true_catch
from bayes_shark.models.surplus_production.states import add_path


def graph(g: Builder, model: AssessmentModel, setup: Setup) -> None:
    years, observed = model.stock.years, model._observations
    g.coords(year=years)
    population, catch = _population(g, setup), _catch(g, setup)
    r = _start(g, setup)
    if setup.process_error:
        first = int(not setup.jabba)
        g.coords(state_year=np.append(years, years[-1] + 1)[first:])
        guide = guide_through(observed, len(years), first, r)
        information = (1 / index_variance(g, observed)).sum() if model.stock.indices else 0.0
        path = add_path(
            population, g["initial_depletion"], catch, g["process_sd"], information, guide
        )
    else:
        path = population.forward(g["initial_depletion"], catch)
        pm.Potential("no_collapse", pt.where(path[-1] > 0, 0.0, -np.inf))

    bmsy = pm.Deterministic("bmsy", population.bmsy_k * population.k)
    pm.Deterministic("msy", bmsy * pm.Deterministic("fmsy", population.fmsy))
    for name, series in population.by_year(path, catch).items():
        pm.Deterministic(name, series, dims="year")
    pm.Deterministic("next_depletion", path[-1])

    if model.stock.indices:
        model.observe_indices(g, pt.maximum(model.at_index_times(g, path) * population.k, 1e-100))
    if setup.jabba:
        sds = {name: g[name].ravel() for name in jabba.MOST_SD if name in g}
        pm.Potential("soft_bounds", jabba.soft_bounds(g["depletion"], sds, pt))


def _population(g: Builder, setup: Setup) -> Population:
    population = setup.population(g, pt)
    if setup.shape == "bmsy_k":
        pm.Deterministic("shape_exponent", population.exponent)
    elif setup.shape == "shape_exponent":
        pm.Deterministic("bmsy_k", population.bmsy_k)
    elif setup.shape != 2:
        return replace(population, exponent=g.data("shape_exponent", setup.shape))
    return population


def _catch(g: Builder, setup: Setup) -> TensorVariable:
    errors = early = unknown = None
    if setup.catch_sigma:
        errors = g.data("catch_sigma", setup.catch_sigma) * pm.Normal(
            "catch_deviation", dims="year"
        )
    if setup.unknown_years:
        early, unknown = g["early_catch"], g.data("unknown_catch", setup.unknown, "year")
    return true_catch(g.data("catch", setup.catch, "year"), errors, unknown, early, pt)


def _start(g: Builder, setup: Setup) -> float:
    """Start from a stock that can supply the catches, with little process error. Returns its r."""
    r = float(g.parameters["r"].priors[0].quantile(0.5))
    usual = g.parameters["K"].priors[0].quantile([0.02, 0.98])
    g.start("K", np.clip(4 * setup.catch.max() / min(r, 0.5), *usual), 0.3)
    g.start("r", None, 0.3)
    if setup.process_error:
        # Never a quantile of the prior: a vague one's are so large that the catch would not matter.
        low, high = g.parameters["process_sd"].priors[0].support
        g.start(
            "process_sd", np.clip(0.05, min(1.1 * low, (low + high) / 2), (low + high) / 2), 0.3
        )
    return r
