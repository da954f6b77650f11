"""The parameters of tags themselves, which the tag model and the spatial assessment share."""

from collections.abc import Iterable
from math import inf

from bayes_shark.errors import Faults
from bayes_shark.models.parameters import Parameter
from bayes_shark.priors import Fixed, LogNormal

# Fixing one would save little time, so every choice shares one compiled graph.
OVERDISPERSION = Parameter(
    "overdispersion",
    LogNormal(median=1.5, sigma=1.0, lower=1.0),
    "variance of recoveries over their mean, τ",
    domain=(1.0, inf),
    one_graph=True,
)
SHEDDING = Parameter(
    "shedding", Fixed(0.0), "long-term tag shedding, per year", closed=True, one_graph=True
)
INITIAL_LOSS = Parameter(
    "initial_loss",
    Fixed(0.0),
    "share of tags lost at release",
    domain=(0.0, 1.0),
    closed=True,
    one_graph=True,
)
_IMPOSSIBLE = {"reporting_rate": 0.0, "initial_loss": 1.0}


def verify_recoverable(parameters: Iterable[Parameter], faults: Faults) -> None:
    """Add a fault for each fixed value at which no tag could be recovered."""
    for item in (item for item in parameters if item.name in _IMPOSSIBLE):
        for key, prior in zip(item.keys, item.priors, strict=True):
            if isinstance(prior, Fixed) and prior.value == _IMPOSSIBLE[item.name]:
                faults.add(
                    f"prior for {key}: at {prior.value:g} no tag could be recovered. Give a "
                    "value a little inside 0 to 1."
                )
