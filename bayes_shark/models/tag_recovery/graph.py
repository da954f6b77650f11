"""The tag model in PyMC."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayes_shark.inference import marks
from bayes_shark.models.builder import Builder
from bayes_shark.models.tag_recovery import dynamics
from bayes_shark.models.tag_recovery.deviations import effort_deviations
from bayes_shark.models.tag_recovery.dynamics import Design
from bayes_shark.models.tag_recovery.layout import Layout
from bayes_shark.models.tag_recovery.observed import observe_groups, observe_totals
from bayes_shark.priors.variables import variable

_BY_REGION, _BY_FISHERY = ("year", "region"), ("year", "fishery")
_BY_ROUTE = ("from_region", "to_region")
#: The share of each region's fish that leave it, where the chains start.
_START_LEAVING = 0.3


def tag_graph(g: Builder, layout: Layout) -> None:
    g.coords(**layout.coords())
    design = Design(**{key: g.data(key, array) for key, array in layout.design._asdict().items()})
    movement = pm.Deterministic("movement", _movement(g, layout, design), dims=_BY_ROUTE)
    reporting = dynamics.reporting(design, g["reporting_rate"])
    deviation = effort_deviations(g, layout, design, reporting)
    deviation = pm.Deterministic("effort_deviation", deviation, dims=_BY_FISHERY)
    by_fishery = dynamics.fishing_mortality(design, g["q"], deviation, pt)
    by_fishery = pm.Deterministic("f_by_fishery", by_fishery, dims=_BY_FISHERY)
    f = pm.Deterministic("f", by_fishery @ design.in_region, dims=_BY_REGION)
    z = pm.Deterministic("z", dynamics.total_mortality(f, g["M"]), dims=_BY_REGION)
    pm.Deterministic("survival", pt.exp(-z), dims=_BY_REGION)

    loss = dynamics.loss_rate(f, g["M"], g["shedding"], pt)
    tags = dynamics.tags_at_liberty(design, loss, movement, g["initial_loss"], pt)
    chance = dynamics.recovery_chance(design, reporting * by_fishery, loss, pt)
    counted = tags * design.counted[:, None, :]
    at_liberty = pm.Deterministic("tags_at_liberty", counted.sum(axis=2), dims=_BY_REGION)
    expected = (at_liberty @ design.stratum_in_region.T) * chance
    expected = pm.Deterministic("expected_recoveries", expected, dims=("year", layout.by))
    if layout.pooled:
        observe_totals(g, layout, expected)
    else:
        observe_groups(g, layout, design, tags, chance)
        _margins(g, layout, design, tags * (chance @ design.stratum_in_region)[:, :, None])


def _movement(g: Builder, layout: Layout, design: Design) -> TensorVariable:
    origin, target = layout.moves.T
    if len(origin):
        g.coords(move=[f"{layout.regions[j]}, {layout.regions[a]}" for j, a in layout.moves])
        share = variable("movement_share", layout.share_priors, dims="move")
        g.start("movement_share", _START_LEAVING / np.bincount(origin)[origin])
    else:
        share = marks.gather("movement_share", np.zeros(0), [], None)
    regions = design.in_region.shape[1]
    moves = g.data("move_from", origin), g.data("move_to", target)
    return dynamics.movement_matrix(pt.zeros((regions, regions))[moves].set(share), pt)


def _margins(g: Builder, layout: Layout, design: Design, expected: TensorVariable) -> None:
    """Expected recoveries, given by year, region and group, added up in two other ways."""
    years = layout.group_year + np.arange(layout.longest + 1)[:, None]
    year = g.data("year_at_liberty", np.minimum(years, len(layout.years) - 1))
    by_group = expected.sum(axis=1)[year, pt.arange(year.shape[1])]
    by_liberty = (by_group * g.data("in_study", years < len(layout.years))).sum(axis=1)
    pm.Deterministic("expected_recoveries_by_liberty", by_liberty, dims="years_at_liberty")
    origin = g.data("group_in_region", np.eye(len(layout.regions))[layout.release_region])
    by_route = ((expected * design.counted[:, None, :]).sum(axis=0) @ origin).T
    pm.Deterministic("expected_recoveries_by_route", by_route, dims=_BY_ROUTE)
