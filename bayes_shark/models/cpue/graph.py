"""The model in plain PyMC, for people to read and extend. The sampler uses the kernel."""

from typing import TYPE_CHECKING, Any

import pymc as pm
import pytensor.tensor as pt

if TYPE_CHECKING:
    from bayes_shark.inference.graph import Graph


def plain(graph: "Graph") -> None:
    """The same posterior, set by set, with the catch as an observed variable."""
    random = pt.zeros(0)
    if "standard_random" in graph.variables:
        scaled = graph["standard_random"] * graph["random_sd"][graph["group_of"]]
        random = pm.Deterministic("random_effect", scaled, dims="random_level")
    level = _predictor(graph, "", random) + pt.log(graph["effort"])
    if "hook_shares" in graph.variables:
        preference = pt.concatenate([graph.variables.get("preference", pt.zeros(0)), [0.0]])
        level += pt.log(graph["hook_shares"] @ pt.exp(preference[graph["water"]].sum(axis=1)))
    family, catch = graph.structure["family"], graph["observed_catch"]
    if family == "poisson":
        pm.Poisson("catch", pt.exp(level), observed=catch, dims="set")
        return
    shape = graph["dispersion"] ** -2
    if family == "negative_binomial":
        pm.NegativeBinomial("catch", mu=pt.exp(level), alpha=shape, observed=catch, dims="set")
        return
    log_odds, level = _predictor(graph, "presence_", random), level[graph["positive_sets"]]
    pm.Bernoulli("presence", logit_p=log_odds, observed=graph["observed_presence"], dims="set")
    if family == "delta_lognormal":
        pm.LogNormal("catch", level, graph["dispersion"], observed=catch)
    else:
        pm.Gamma("catch", shape, shape / pt.exp(level), observed=catch)


def _predictor(graph: "Graph", prefix: str, random: Any) -> Any:
    names = (f"{prefix}year_effect", f"{prefix}effect")
    own = [graph[name] for name in names if name in graph.variables]
    coefficients = pt.concatenate([*own, random[slice(*graph.structure[f"{prefix}random"])]])
    by_cell = graph[f"{prefix}baseline"] + graph[f"{prefix}design"] @ coefficients
    return by_cell[graph[f"{prefix}cell"]]
