"""What a ban on retention, or a size limit, would spare of the fish that are now kept."""

import numpy as np

from bayes_shark.analysis.policies import RetentionRule
from bayes_shark.arrays import Array
from bayes_shark.models.age_structured.population import Population, regrouped
from bayes_shark.models.age_structured.setup import Setup


def spared(setup: Setup, stock: Population, rule: RetentionRule, in_years: Array) -> list[Array]:
    """By cell, the deaths and the tonnes per fish that the rule saves of those years' F."""
    data, life, fleets = stock.data, setup.life, setup.model.data.fleets
    # A bin that a limit cuts is released in part.
    widths, low = 2 * (life.lengths - life.bins), rule.min_length or -np.inf
    kept = np.minimum(life.bins + widths, rule.max_length or np.inf) - np.maximum(life.bins, low)
    released = np.tile(1 - np.clip(kept / widths, 0, 1) * (not rule.ban), len(life.birth_share))

    dead, landed = data.view_curve[data.gear_numbers], data.view_curve[data.gear_landings]
    dying = stock.discards_dying[..., dead, :] if rule.mortality is None else rule.mortality
    saved = stock.at_length[..., landed, :] * released * (1 - dying)
    key = regrouped(stock.length_key, 2, -1, len(data.newborn), len(released))
    key = key[..., data.view_row[data.gear_numbers[0]] % key.shape[-3], :, :]

    bound = in_years[:, None] * np.isin(fleets, rule.fleets or fleets)
    gears = np.eye(len(dead))[np.broadcast_to(data.fleet_gear, bound.shape)]
    f = np.tensordot(stock.f_by_fleet * bound, gears, 2)[..., None]
    by_cell = (((saved * worth) @ key.mT) for worth in (1.0, data.weight_at_length))
    return [(f * item * stock.at_age[..., dead, :]).sum(axis=-2) for item in by_cell]
