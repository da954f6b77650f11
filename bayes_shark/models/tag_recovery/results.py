"""What a fit keeps of the graph's draws.

Predicting every cell of every draw would take gigabytes, so recoveries are predicted by year, by
time at liberty and by route. A sum of counts has their overdispersion, so its mean is enough.
"""

import numpy as np
from scipy import special

from bayes_shark.arrays import Array
from bayes_shark.inference import terms
from bayes_shark.inference.drawn import Drawn
from bayes_shark.inference.draws import Groups, Variables
from bayes_shark.models.tag_recovery.layout import Layout
from bayes_shark.models.tag_recovery.likelihood import draw_counts

#: These only stand for ``movement`` and ``effort_deviation``.
_SAMPLED = ("movement_share", "deviation_distance", "scaled_deviation")
#: Large, and so kept in single precision.
_SINGLE = ("f_by_fishery", "effort_deviation", "expected_recoveries")


def posterior(layout: Layout, drawn: Drawn) -> Groups:
    model = drawn.model
    means = [model[f"expected_{name}"] for name in _observed(layout)]
    # Together, so that the tags are followed only once.
    pointwise, *_ = drawn.evaluate([terms.log_term(model, model["recoveries"]), *means])
    groups = drawn.groups(leave_out=[*_SAMPLED, "recoveries"])
    groups.posterior_predictive |= _predicted(layout, drawn)
    groups.observed_data |= _observed(layout)
    for name in _SINGLE:
        dims, values = groups.posterior[name]
        groups.posterior[name] = dims, values.astype(np.float32)
    if "overdispersion" not in drawn:
        groups.posterior["overdispersion"] = np.ones(drawn.size)
    dim = "total" if layout.pooled else "release_group"
    if not layout.pooled:
        fitted = np.unique(layout.fitted_cells[1])
        pointwise, groups.coords[dim] = pointwise[:, fitted], np.array(groups.coords[dim])[fitted]
    groups.log_likelihood[f"recoveries_by_{dim}"] = ((dim,), pointwise)
    groups.log_prior["movement"] = (("from_region",), _dirichlet(layout.weights, drawn["movement"]))
    return groups


def prior(layout: Layout, drawn: Drawn) -> Groups:
    predicted = _predicted(layout, drawn)
    expected = [f"expected_{name}" for name in predicted]
    groups = drawn.groups(leave_out=[*_SAMPLED, *_SINGLE, *expected, "recoveries"])
    groups.posterior_predictive |= predicted
    return groups


def _predicted(layout: Layout, drawn: Drawn) -> Variables:
    observed, found = _observed(layout), Variables()
    means = drawn.several([f"expected_{name}" for name in observed]).values()
    for (name, (dims, _)), mean in zip(observed.items(), means, strict=True):
        overdispersion = None
        if "overdispersion" in drawn:
            overdispersion = drawn["overdispersion"].reshape(-1, *[1] * len(dims))
        found[name] = dims, draw_counts(mean, overdispersion, drawn.rng)
    return found


def _observed(layout: Layout) -> dict[str, tuple[tuple[str, ...], Array]]:
    found: dict[str, tuple[tuple[str, ...], Array]] = {
        "recoveries": (("year", layout.by), layout.by_year)
    }
    if layout.pooled:
        return found
    rows = layout.recoveries[layout.recoveries["liberty"] <= layout.longest]
    liberty = np.bincount(rows["liberty"], rows["recovered"], layout.longest + 1).astype(int)
    rows, route = layout.fitted, np.zeros(layout.weights.shape, dtype=int)
    np.add.at(route, (layout.release_region[rows["g"]], rows["j"]), rows["recovered"])
    return found | {
        "recoveries_by_liberty": (("years_at_liberty",), liberty),
        "recoveries_by_route": (("from_region", "to_region"), route),
    }


def _dirichlet(weights: Array, movement: Array) -> Array:
    """The log density of each row of each draw, over the moves that are allowed."""
    allowed = np.where(weights > 0, weights, 1)
    scale = special.gammaln(weights.sum(axis=1)) - special.gammaln(allowed).sum(axis=1)
    return np.asarray(special.xlogy(allowed - 1, movement).sum(axis=2) + scale)
