"""A fitted production model, stepped into the future."""

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.models.assessment.fit import AssessmentFit
from bayes_shark.models.surplus_production.population import Population

#: The most that a year's fishing can take of the biomass and its production.
MOST_TAKEN = 0.99


class ProductionDynamics:
    """The state is each draw's depletion. JABBA's floor, which would make fish, is not applied."""

    def __init__(self, fit: AssessmentFit, population: Population) -> None:
        model = fit.model
        self._population = population
        self._bmsy_k = self._population.bmsy_k
        self._next = fit.draws("next_depletion")
        self.fmsy = self._population.fmsy
        self.catch_history = model._setup.recorded_catch
        zero = np.zeros((len(self._next), 1))
        self.deviation_sd = fit.draws("process_sd") if model.process_error else zero[:, 0]
        past = fit.draws("process_deviation") if model.process_error else zero
        self._before, self._last = np.hstack([zero, past])[:, -2:].T
        observed = model._observations
        self._last_is_seen = bool(
            np.any(observed.year + observed.timing > len(model._setup.catch) - 1)
        )

    def start(self, autocorrelation: float, process_error: bool) -> tuple[Array, Array]:
        if self._last_is_seen:
            return self._next, self._last
        # No index has seen the last year's deviation, so it is really the first of the future.
        fresh = self._last * np.sqrt(1 - autocorrelation**2) * process_error
        last = autocorrelation * self._before + fresh
        return self._next * np.exp(last - self._last), last

    def status(self, state: Array) -> dict[str, Array]:
        biomass = state * self._population.k
        return {"biomass": biomass, "depletion": state, "b_bmsy": state / self._bmsy_k}

    def advance(
        self, state: Array, deviation: Array, *, catch: float | None = None, f: Array | None = None
    ) -> tuple[Array, Array, Array, Array]:
        k = self._population.k
        wanted = (catch or 0.0) / k if f is None else f * state
        # Far above K the curve can lose more than the whole stock.
        grown = np.maximum(state + self._population.production(state), (1 - MOST_TAKEN) * state)
        taken = np.minimum(wanted, MOST_TAKEN * grown)
        after = np.maximum((grown - taken) * np.exp(deviation), 1e-200)
        return after, taken * k, taken / state, taken < wanted
