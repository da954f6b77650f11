"""The model in plain PyMC, for people to read and extend. The sampler uses the kernel."""

import math
from typing import TYPE_CHECKING, Any

import pymc as pm
import pytensor
import pytensor.tensor as pt

from bayes_shark.biology.production import NEWTON_STEPS
from bayes_shark.models.surplus_production import constants as c
from bayes_shark.priors import as_prior

if TYPE_CHECKING:
    from bayes_shark.inference.graph import Graph


def plain(graph: "Graph") -> None:
    """The same posterior with every term in view, and q as an ordinary variable."""
    options = graph.structure
    jabba, k, r = options["jabba"], graph["K"], graph["r"]
    n, peak = _curve(graph)
    catch = graph["catch"]
    if "catch_deviation" in graph.variables:
        catch = catch * pt.exp(graph["catch_sigma"] * graph["catch_deviation"])
    if "early_catch" in graph.variables:
        catch = pt.where(
            pt.arange(catch.size) < graph["unknown_years"], graph["early_catch"], catch
        )

    def step(taken: Any, p: Any, k: Any, r: Any, n: Any, peak: Any) -> Any:
        growth = -pt.log(p) * _relative_expm1((n - 1) * pt.log(p))
        if not jabba:
            growth = pt.where(p <= peak, 1 - p / (2 * peak), n / 2 * growth)
        return pt.maximum(p * (1 + r * growth) - taken / k, c.JABBA_FLOOR if jabba else 1e-12)

    path = _path(graph, step, catch, [k, r, n, peak])
    fmsy = pm.Deterministic("fmsy", r / (n if jabba else 2))
    pm.Deterministic("msy", fmsy * pm.Deterministic("bmsy", peak * k))
    depletion = pm.Deterministic("depletion", path[:-1], dims="year")
    biomass = pm.Deterministic("biomass", k * depletion, dims="year")
    status = {
        "depletion": depletion,
        "b_bmsy": pm.Deterministic("b_bmsy", depletion / peak, dims="year"),
        "f_fmsy": pm.Deterministic("f_fmsy", catch / biomass / fmsy, dims="year"),
    }
    for name, year, prior in options["status_priors"]:
        level = status[name][year]
        density = _status_density(as_prior(prior), level) + (pt.log(level) if jabba else 0)
        pm.Potential(f"{name}_prior_{year}", density)
    if "q" in graph.variables:
        at, timing = graph["observed_year"], graph["timing"]
        seen = k * ((1 - timing) * path[at] + timing * path[at + 1])
        sd = pt.sqrt(graph["known_variance"] + graph["extra_sd"][graph["variance_of"]] ** 2)
        mean = pt.log(graph["q"][graph["q_of"]] * seen)
        pm.LogNormal("index", mean, sd, observed=graph["observed_index"], dims="observation")
    if jabba:
        _jabba_penalties(graph, depletion)


def _relative_expm1(u: Any) -> Any:
    near = pt.abs(u) < 1e-4
    away = pt.where(near, 1.0, u)
    return pt.where(near, 1 + u / 2 + u * u / 6, pt.expm1(away) / away)


def _curve(graph: "Graph") -> tuple[Any, Any]:
    """The shape exponent and Bmsy/K."""
    if "bmsy_k" not in graph.variables:
        n = graph["shape_exponent"]
        return n, pt.exp(-1 / _relative_expm1(pt.log(n)))
    target = pt.log(-1 / pt.log(graph["bmsy_k"]))
    logged = 2 * target
    for _ in range(NEWTON_STEPS // 2):
        away = pt.where(pt.abs(logged) < 1e-5, 1e-5, logged)
        logged -= (pt.log(_relative_expm1(logged)) - target) / (-1 / pt.expm1(-away) - 1 / away)
    return pt.exp(logged), graph["bmsy_k"]


def _path(graph: "Graph", step: Any, catch: Any, fixed: list[Any]) -> Any:
    """Depletion at the start of each year and of the one after, with its process errors."""
    first, jabba = graph["initial_depletion"], graph.structure["jabba"]
    if "process_sd" in graph.variables:
        path = pt.exp(graph["log_depletion"])
        path = path if jabba else pt.concatenate([first[None], path])
        medians = step(catch, path[:-1], *fixed)
        deviations = pm.Deterministic("process_deviation", pt.log(path[1:] / medians), dims="year")
        if jabba:
            deviations = pt.concatenate([pt.log(path[:1] / first), deviations])
        pm.Potential("process", pm.logp(pm.Normal.dist(0, graph["process_sd"]), deviations))
    else:
        medians = pytensor.scan(
            step, sequences=[catch], outputs_info=[first], non_sequences=fixed, return_updates=False
        )
        path = pt.concatenate([first[None], medians])
    pm.Potential("no_collapse", pt.where(pt.all(medians > 1e-12), 0.0, -math.inf))
    return path


def _status_density(prior: Any, level: Any) -> Any:
    """A prior's log density at a derived quantity, up to a constant."""
    lower, upper = prior.support
    a, b = prior.parameters[0], prior.parameters[-1]
    match prior.dist:
        case "beta":
            return pm.logp(pm.Beta.dist(a, b), (level - lower) / (upper - lower))
        case "triangular":
            return pm.logp(pm.Triangular.dist(lower=lower, c=a, upper=upper), level)
        case "uniform" | "loguniform":
            density = -pt.log(level) * (prior.dist == "loguniform")
        case "inverse_gamma_variance":
            density = pm.logp(pm.InverseGamma.dist(a, b), level**2) + pt.log(level)
        case _:
            family = {"lognormal": pm.LogNormal, "gamma": pm.Gamma}.get(prior.dist, pm.Normal)
            density = pm.logp(family.dist(a, b), level)
    return pt.where((level >= lower) & (level <= upper), density, -math.inf)


def _jabba_penalties(graph: "Graph", depletion: Any) -> None:
    bounded = pt.clip(depletion, c.JABBA_LEAST_DEPLETION, c.JABBA_MOST_DEPLETION)
    excesses = [pt.log(depletion / bounded)]
    limits = {"process_sd": c.JABBA_MOST_PROCESS_SD, "extra_sd": c.JABBA_MOST_EXTRA_SD}
    for name, most in limits.items():
        if name in graph.variables:
            excesses.append(pt.log(pt.maximum(graph[name] / most, 1.0)))
    squares = sum(pt.sum(excess**2) for excess in excesses)
    pm.Potential("soft_bounds", -0.5 * c.JABBA_PRECISION * squares)
