"""The model in plain PyMC, for people to read and extend. The sampler uses the kernel."""

from typing import TYPE_CHECKING, Any

import pymc as pm
import pytensor
import pytensor.tensor as pt

if TYPE_CHECKING:
    from bayes_shark.inference.graph import Graph


def plain(graph: "Graph") -> None:
    """The same posterior through ``scan``, with every possible recovery an observation."""
    movement = pm.Deterministic("movement", _movement(graph), dims=("from_region", "to_region"))
    year, fishery = graph["fishing_year"], graph["fishing_fishery"]
    deviation = graph["effort_sd"][fishery] * graph["scaled_deviation"]
    fished = graph["q"][graph["fishing_q"]] * graph["effort"] * pt.exp(deviation)
    blank = pt.zeros((graph["released"].shape[0], graph["in_region"].shape[0]))
    by_fishery = pm.Deterministic(
        "f_by_fishery", blank[year, fishery].set(fished), dims=("year", "fishery")
    )
    by_region = pm.Deterministic("f", by_fishery @ graph["in_region"], dims=("year", "region"))
    total = by_region + graph["M"] + graph["shedding"]

    def step(released: Any, survival: Any, carried: Any, movement: Any) -> tuple[Any, Any]:
        tags = carried + released
        return (tags * survival) @ movement, tags

    released = graph["released"] * (1 - graph["initial_loss"])
    _, tags = pytensor.scan(
        step,
        sequences=[released, pt.exp(-total)],
        outputs_info=[pt.zeros_like(released[0]), None],
        non_sequences=[movement],
        return_updates=False,
    )
    reporting = 1 / (graph["reported_by"] @ (1 / graph["reporting_rate"]))
    z = total[year, graph["fishing_region"]]
    reported = reporting[graph["fishing_rate"]] * fished / z * -pt.expm1(-z)
    chance = blank[year, fishery].set(reported) @ graph["in_stratum"]
    at = graph["cell_year"]
    mean = tags[at, graph["cell_group"], graph["cell_region"]] * chance[at, graph["cell_stratum"]]
    if graph.structure["poisson"]:
        pm.Poisson("recoveries", mean, observed=graph["recovered"])
    else:
        alpha = mean / (graph["overdispersion"] - 1)
        pm.NegativeBinomial("recoveries", mu=mean, alpha=alpha, observed=graph["recovered"])


def _movement(graph: "Graph") -> Any:
    """Each move takes its share of the fish that earlier moves left; the rest stay."""
    regions = graph["in_region"].shape[1]
    shares = pt.zeros((regions, regions))[graph["move_from"], graph["move_to"]].set(
        graph["movement_share"]
    )
    kept = pt.log1p(-shares)
    moving = shares * pt.exp(pt.cumsum(kept, axis=1) - kept)
    return moving + pt.diag(1 - moving.sum(axis=1))
