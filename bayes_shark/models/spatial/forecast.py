"""A peel's draws run for one more year, to forecast that year's catch rates."""

from typing import Any

import numpy as np

from bayes_shark.analysis.base import Fitted
from bayes_shark.arrays import Array
from bayes_shark.models.spatial.catch_rates import CatchRates
from bayes_shark.models.spatial.draws import in_batches, values_of
from bayes_shark.models.spatial.dynamics import future_variance
from bayes_shark.models.spatial.parameters import typical_q
from bayes_shark.models.spatial.population import Population
from bayes_shark.models.spatial.setup import Setup
from bayes_shark.models.spatial.simulation import with_latents

#: Each round leaves about half a season's F of the error in the catch.
_ROUNDS = 6
#: A stock that cannot supply a catch is fished at no more than this in a season.
_MOST_F = 5.0


def next_catch_rates(peel: Fitted, whole: Any, rng: np.random.Generator) -> Array:
    """By draw and row of the whole model's index; but only those of the year after the peel.

    As in any hindcast, that year's catches are taken from the stock. Its efforts are then set
    against them, so a forecast knows nothing of the catch rate that it is scored on.
    """
    end = peel.model.data.last_year
    setup = whole.through(end + 1)._setup
    fishing, lag, known = setup.fishing, setup.recruits.options.lag, peel.model._setup
    values = extended(peel, setup, rng)
    new = np.arange(len(known.recruits.census), len(setup.recruits.census))
    variance = in_batches(known, values_of(peel, thinned=True), lambda s: {"": future_variance(s)})
    values["shock"] = rng.normal(0, np.sqrt(variance[""]), (len(new), len(values["R0"]))).T
    free = (fishing.records["year"] > end).to_numpy() & fishing.fitted & (fishing.effort_sd > 0)

    def improved(stock: Population) -> dict[str, Array]:
        logged, deviation = stock.values["log_recruits"].copy(), stock.effort_deviation.copy()
        on_curve = stock.life.recruits(stock.spawners[:, np.maximum(new - lag, 0)].T)
        logged[:, new] = (
            np.log(on_curve / stock.values["R0"]).T + stock.values["shock"] - stock.bias
        )
        room = _MOST_F / stock.f[:, fishing.period, fishing.fleet]
        short = np.maximum(fishing.catch, 1e-6) / stock.catch
        deviation[:, free] += np.log(np.minimum(short, room))[:, free]
        expected = stock.catch * np.exp(-stock.effort_deviation)
        return {"log_recruits": logged, "effort_deviation": deviation, "expected": expected}

    for _ in range(_ROUNDS + len(new)):
        values |= in_batches(setup, values, improved)
    expected = np.full((len(values["R0"]), len(whole.data.catch)), np.nan)
    expected[:, (whole.data.catch["year"] <= end + 1).to_numpy()] = values["expected"]
    return CatchRates(whole.data).of(expected)


def extended(peel: Fitted, longer: Setup, rng: np.random.Generator) -> dict[str, Array]:
    """A peel's draws for a model with more years, in which they give the same history.

    Whatever the peel lacks is drawn from its prior, and the further log recruits are zero.
    """
    own, known = peel.model._setup, values_of(peel, thinned=True)
    size, values = len(known["R0"]), {}
    before = {item.name: list(item.keys) for item in peel.model._parameters}
    for item in longer.model._parameters:
        if before.get(item.name) == list(item.keys):
            values[item.name] = known[item.name]
        else:
            values[item.name] = item.draw(size, rng)
            _fill(
                values[item.name], list(item.keys), known.get(item.name), before.get(item.name, [])
            )

    # Catchability is F at the mean effort, which the further years have changed.
    old = longer.model.data.record_of(own.fishing.records)
    rescaled = own.fishing.effort / longer.fishing.effort[old]
    group, factor = own.fishing.fleet_q[own.fishing.fleet], np.ones(len(own.fishing.q_names))
    with_effort = own.fishing.records["effort"].notna().to_numpy()
    factor[group[with_effort]] = rescaled[with_effort]
    at_work = np.isin(np.arange(len(factor)), group[own.fishing.fished])
    typical = typical_q(longer, float(np.median(known["R0"])))
    values["q"] = np.where(at_work, known["q"] * factor, typical)

    values["log_recruits"] = np.zeros((size, len(longer.recruits.census)))
    values = with_latents(longer, values, rng)
    for name in ("log_recruits", "regional_deviation"):
        if name in known:
            values[name][:, : known[name].shape[1]] = known[name]
    if "q_step" in known:
        steps = [setup.latents["q_step"]["step"] for setup in (longer, own)]
        _fill(values["q_step"], steps[0], known["q_step"], steps[1])
    values["effort_deviation"][:, old] = known["effort_deviation"] + np.log(
        rescaled / factor[group]
    )
    return values


def _fill(draws: Array, labels: list[str], known: Array | None, known_labels: list[str]) -> None:
    """Put each column that is known in the place of the same label."""
    if known is not None:
        draws[:, [labels.index(label) for label in known_labels]] = known
