"""A fitted age-structured model, stepped into the future."""

from copy import copy
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np

from bayes_shark.analysis.policies import RetentionRule
from bayes_shark.arrays import Array
from bayes_shark.models.age_structured.draws import in_batches, values_of
from bayes_shark.models.age_structured.equilibrium import Fishery
from bayes_shark.models.age_structured.population import Population
from bayes_shark.models.age_structured.retention import spared
from bayes_shark.models.fit import Fit


class AgeDynamics:
    """The state is each draw's survivors by sex and age, before the year's recruits.

    Fleets keep the shares of F that they had in the status quo years, and the reference points are
    those of that pattern, so that fishing at Fmsy leads to MSY. Natural mortality stays as it
    was in the last year.
    """

    def __init__(self, fit: Fit, status_quo: tuple[int, int]) -> None:
        model, setup, values = fit.model, fit.model._setup, values_of(fit)
        years = setup.fished_years(status_quo)
        in_years = setup.in_years(years if len(years) else setup.pattern_years)

        def ending(stock: Population) -> dict[str, Array]:
            own, life = stock.fishery(in_years), stock.life
            found = {"survivors": stock.survivors, "selected": own.selected, "landed": own.landed}
            grown = {"fecundity": life.data.fecundity, "weight_at_age": life.data.weight_at_age}
            return found | (grown if setup.form.growth else {})

        found = in_batches(setup, values, ending)
        self._survivors, fleets = (
            found.pop("survivors"),
            (found.pop("selected"), found.pop("landed")),
        )
        # What growth comes to is known from the batches, and need not be worked out for all draws.
        form, data = setup.form._replace(growth=None), setup.layout._replace(**found)
        self._life, *later = Population(form, data, values).lives
        reference = Fishery(self._life, *fleets, form)
        self.fmsy, self._ssb_msy = reference.fmsy, reference.at(reference.best).ssb
        self._fishery = replace(reference, life=later[-1]) if later else reference
        #: What the fleets kill. It differs only under a rule of retention.
        self._killing = self._fishery
        self._fitted = setup, values, in_years
        self.catch_history = fit.table("catch_by_fleet").groupby("year")["value"].sum().to_numpy()
        self.deviation_sd = values.get("sigma_r", np.zeros(len(self.fmsy)))
        # A ramp lessens the adjustment of deviations that are estimated, and those to come are not.
        self._full_bias = (
            (1 if model.bias_ramp else model.bias_adjustment) * self.deviation_sd**2 / 2
        )
        self._bias = self._full_bias
        self._last = np.zeros(len(self.fmsy))
        if model.data.years[-1] in model._setup.deviation_years:
            self._last = fit.draws("recruitment_deviation")[:, -1]

    def under(self, rule: RetentionRule) -> Self:
        """These dynamics, with the fish that a rule forbids to keep released."""
        setup, values, in_years = self._fitted

        def killed(stock: Population) -> dict[str, Array]:
            own = stock.fishery(in_years, spared(setup, stock, rule, in_years))
            return {"selected": own.selected, "landed": own.landed}

        found, ruled = in_batches(setup, values, killed), copy(self)
        ruled._killing = replace(self._fishery, selected=found["selected"], landed=found["landed"])
        return ruled

    def start(self, autocorrelation: float, process_error: bool) -> tuple[Array, Array]:
        # With no deviations to come, recruitment is the curve's own.
        self._bias = self._full_bias * process_error
        return self._survivors, self._last

    def status(self, state: Array) -> dict[str, Array]:
        ssb = self._life.pups(state)
        return {
            "biomass": ssb,
            "depletion": ssb / self._life.ssb0,
            "b_bmsy": ssb / self._ssb_msy,
        }

    def advance(
        self, state: Array, deviation: Array, *, catch: float | None = None, f: Array | None = None
    ) -> tuple[Array, Array, Array, Array]:
        fishery = self._fishery
        numbers = self._life.recruited(state, deviation - self._bias)
        if f is None:
            applied = fishery.f_for(partial(fishery.catch, numbers), catch or 0.0)
        elif fishery.form.f_cells is None:
            applied = f
        else:
            applied = fishery.f_for(partial(fishery.measured, numbers), f)
        taken, measured = self._killing.catch(numbers, applied), fishery.measured(numbers, applied)
        if self._killing is not fishery:
            # So that it can be set against Fmsy, F falls by the share of the deaths that is spared.
            measured = measured * taken / (fishery.catch(numbers, applied) + 1e-300)
        after = self._life.survivors(numbers, self._killing.z(applied))
        return after, taken, measured, taken < (1 - 1e-4) * (catch or 0.0)


def next_seen(peel: Fit, whole: Any, rows: Array, rng: np.random.Generator) -> Array:
    """The peel's draws run for one more year, under that year's real catch by each fleet."""
    longer = whole.through(int(peel.model.data.years[-1]) + 1)
    # The peel's deviations already sum to zero, and a new one must not shift them.
    longer = longer.replace(deviations_sum_to_zero=None) if whole.deviations_sum_to_zero else longer
    values, size = values_of(peel), len(peel.draws("R0"))
    known = values.get("deviation_z", np.empty((size, 0)))
    more = len(longer._setup.deviation_years) - known.shape[1]
    if more and not peel.model.deviations:
        values["sigma_r"] = longer._parameter("sigma_r").draw(size, rng)
    values["deviation_z"] = np.hstack([known, rng.standard_normal((size, more))])
    if longer.changes:
        # A change that begins after the peel is drawn from its prior.
        changes = longer._parameter("change")
        fitted = peel.model._parameter("change").labels if peel.model.changes else ()
        drawn = changes.draw(size, rng)
        drawn[:, [*map(changes.labels.index, fitted)]] = values.get("change", 0)
        values["change"] = drawn
    places = [longer._observations.labels.index(whole._observations.labels[row]) for row in rows]
    return in_batches(longer._setup, values, lambda stock: {"": stock.abundance[:, places]})[""]
