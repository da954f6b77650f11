"""A fitted age-structured model, stepped into the future."""

from typing import Any

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.models.age_structured.draws import in_batches, population, values_of
from bayes_shark.models.age_structured.equilibrium import Fishery
from bayes_shark.models.age_structured.population import Population
from bayes_shark.models.fit import Fit


class AgeDynamics:
    """The state is each draw's survivors by sex and age, before the year's recruits.

    Fleets keep the shares of F that they had in the status quo years, and the reference points are
    those of that pattern, so that fishing at Fmsy leads to MSY.
    """

    def __init__(self, fit: Fit, status_quo: tuple[int, int]) -> None:
        model, setup, values = fit.model, fit.model._setup, values_of(fit)
        years = setup.fished_years(status_quo)
        in_years = setup.in_years(years if len(years) else setup.pattern_years)

        def ending(stock: Population) -> dict[str, Array]:
            own = stock.fishery(in_years)
            return {"survivors": stock.survivors, "selected": own.selected, "landed": own.landed}

        found = in_batches(setup, values, ending)
        self._life, self._survivors = population(setup, values).life, found["survivors"]
        self._fishery = Fishery(
            self._life, found["selected"], found["landed"], setup.form.stock_synthesis_msy
        )
        self.fmsy = self._fishery.fmsy
        self._ssb_msy = self._fishery.at(self.fmsy).ssb
        self.catch_history = fit.table("catch_by_fleet").groupby("year")["value"].sum().to_numpy()
        self.deviation_sd = values.get("sigma_r", np.zeros(len(self.fmsy)))
        self._full_bias = model.bias_adjustment * self.deviation_sd**2 / 2
        self._bias = self._full_bias
        self._last = np.zeros(len(self.fmsy))
        if model.data.years[-1] in model._setup.deviation_years:
            self._last = fit.draws("recruitment_deviation")[:, -1]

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
        applied = fishery.f_for(numbers, catch or 0.0) if f is None else f
        taken = fishery.catch(numbers, applied)
        after = self._life.survivors(numbers, fishery.z(applied))
        return after, taken, applied, taken < (1 - 1e-4) * (catch or 0.0)


def next_seen(peel: Fit, whole: Any, rows: Array, rng: np.random.Generator) -> Array:
    """The peel's draws run for one more year, under that year's real catch by each fleet."""
    longer = whole.through(int(peel.model.data.years[-1]) + 1)
    values, size = values_of(peel), len(peel.draws("R0"))
    known = values.get("deviation_z", np.empty((size, 0)))
    more = len(longer._setup.deviation_years) - known.shape[1]
    if more and not peel.model.deviations:
        values["sigma_r"] = longer._parameter("sigma_r").draw(size, rng)
    values["deviation_z"] = np.hstack([known, rng.standard_normal((size, more))])
    places = [longer._observations.labels.index(whole._observations.labels[row]) for row in rows]
    return in_batches(longer._setup, values, lambda stock: {"": stock.abundance[:, places]})[""]
