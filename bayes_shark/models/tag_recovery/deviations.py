"""The effort deviations, in coordinates that a sampler finds easy.

Recoveries fix the product of F, reporting and the tags at liberty, so a year's deviation is tied
to q, reporting and movement. What is sampled is its distance from where that year's recoveries
would put it, in units of the spread that they would leave. A standard normal deviation makes that
distance normal too, so the prior and the posterior are unchanged, however rough the guess.
"""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayes_shark.arrays import Array, Values
from bayes_shark.models.builder import Builder
from bayes_shark.models.tag_recovery import dynamics
from bayes_shark.models.tag_recovery.dynamics import Design
from bayes_shark.models.tag_recovery.layout import Layout
from bayes_shark.priors import Fixed

# Rough values of 1/τ, of the rate at which tags disappear, and of (1 - exp(-Z))/Z.
_INFORMATION_PER_TAG, _LOSS, _SHARE_OF_YEAR = 0.65, 0.4, 0.8


def effort_deviations(
    g: Builder, layout: Layout, design: Design, reporting: TensorVariable
) -> TensorVariable:
    """On the log scale, by year and fishery; zero where there is no effort, or it is exact."""
    sds, nothing = g["effort_sd"], pt.zeros_like(design.effort)
    exact = np.array([prior == Fixed(0.0) for prior in g.parameters["effort_sd"].priors])
    rows = np.flatnonzero(~exact[layout.fishing_fishery])
    if not len(rows):
        return nothing
    t, f = layout.fishing_year[rows], layout.fishing_fishery[rows]
    labels = zip(layout.years[t], np.array(layout.fisheries)[f], strict=True)
    g.coords(fishing=[f"{year}, {fishery}" for year, fishery in labels])
    year, fishery = g.data("fishing_year", t), g.data("fishing_fishery", f)
    # Recoveries by region say little of any one fishery, where several were at work.
    own = (layout.by_year * (layout.fisheries_at_work == 1))[t, layout.stratum_of[f]]
    recovered, sd = g.data("own_recoveries", own), sds[fishery]
    guessed_f = _guessed_f(g, layout, rows, recovered, reporting[year, fishery])
    gap = pt.log(guessed_f / (g["q"][design.q_of[fishery]] * design.effort[year, fishery]))
    information = _INFORMATION_PER_TAG * recovered
    narrowing = pt.sqrt(1 + information * sd**2)
    centre = information * sd * gap / narrowing
    distance = pm.Normal("deviation_distance", -centre, narrowing, dims="fishing")
    g.start("deviation_distance", np.zeros(len(rows)))
    scaled = pm.Deterministic("scaled_deviation", (distance + centre) / narrowing, dims="fishing")
    return nothing[year, fishery].set(sd * scaled)


def _guessed_f(
    g: Builder, layout: Layout, rows: Array, recovered: TensorVariable, reporting: TensorVariable
) -> TensorVariable:
    """The F that would give the recoveries in these rows of the effort.

    The tags at liberty are worked out once under typical rates. The parameters then scale them
    by region, as they would scale their sum over the years, which needs no loop.
    """
    t, j = layout.fishing_year[rows], layout.region_of[layout.fishing_fishery[rows]]
    movement = layout.weights / layout.weights.sum(axis=1, keepdims=True)
    loss = np.full((len(layout.years), len(layout.regions)), _LOSS)
    tags = dynamics.tags_at_liberty(layout.design, loss, movement, 0.0)
    counted = (tags * layout.counted[:, None, :]).sum(axis=2)[t, j]
    # The share of the tags at liberty that the study follows into another year.
    followed = tags.sum(axis=1) * layout.followed
    continuing = (followed[:-1] * layout.followed[1:]).sum() / followed.sum()
    released = np.bincount(layout.release_region, layout.released, len(layout.regions))
    unmixed = released * (layout.mixing > 0)
    typical = _sum_over_years(released, unmixed, continuing * np.exp(-loss[0]), movement)[j]

    def f_given(tags: TensorVariable) -> TensorVariable:
        some = pt.maximum(recovered, 0.1)
        return some / (_SHARE_OF_YEAR * (reporting * tags + some))

    share = np.eye(len(layout.regions))[j] * (counted > 0)[:, None] / len(layout.years)
    mean_f = f_given(g.data("typical_tags", counted)) @ g.data("share_of_mean_f", share)
    rate = dynamics.loss_rate(mean_f, g["M"], g["shedding"], pt)
    staying = g.data("share_continuing", continuing) * pt.exp(-rate)
    releases = g.data("released_in_region", released), g.data("unmixed_in_region", unmixed)
    in_all = _sum_over_years(*releases, staying, g["movement"]) * (1 - g["initial_loss"])
    in_year = g.data("share_of_tags", counted / np.where(typical > 0, typical, np.inf))
    return f_given(in_year * in_all[g.data("fishing_region", j)])


def _sum_over_years(released: Values, unmixed: Values, staying: Values, movement: Values) -> Values:
    """The tags at liberty by region, added up over their first eight years, at steady rates."""
    step = movement.T * staying
    two_steps, total = step @ step, released[:, None]
    for years in (step, two_steps, two_steps @ two_steps):
        total = total + years @ total
    return total[:, 0] - unmixed
