"""A fitted age-structured model, stepped into the future."""

from typing import TYPE_CHECKING

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.models.age_structured.runs import outcomes, run_all

if TYPE_CHECKING:
    from bayes_shark.models.age_structured.fit import AgeStructuredFit
    from bayes_shark.models.age_structured.model import AgeStructured


class AgeDynamics:
    """The state is each draw's survivors by sex and age, before the year's recruits.

    Fleets keep the shares of F that they had in the status quo years, and the reference points are
    those of that pattern, so that fishing at Fmsy leads to MSY.
    """

    def __init__(self, fit: "AgeStructuredFit", status_quo: tuple[int, int]) -> None:
        model, values = fit.model, fit._values()
        years = model._setup.fished_years(status_quo)
        runs = run_all(model, values, years if len(years) else None)
        self._fishery, self._survivors = runs.fishery, runs.kept["survivors"]
        self.fmsy = self._fishery.fmsy()
        self._ssb_msy = self._fishery.at(self.fmsy).ssb
        self.catch_history = fit.table("catch_by_fleet").groupby("year")["value"].sum().to_numpy()
        self.deviation_sd = values["sigma_r"] * bool(model.deviations)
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
        ssb = state @ self._fishery.fecundity
        return {
            "biomass": ssb,
            "depletion": ssb / self._fishery.ssb0,
            "b_bmsy": ssb / self._ssb_msy,
        }

    def advance(
        self, state: Array, deviation: Array, *, catch: float | None = None, f: Array | None = None
    ) -> tuple[Array, Array, Array, Array]:
        fishery = self._fishery
        numbers = fishery.recruited(state, deviation - self._bias)
        applied = fishery.f_for(numbers, catch or 0.0) if f is None else f
        taken = fishery.catch(numbers, applied)
        after = fishery.survivors(numbers, fishery.mortality + applied[:, None] * fishery.selected)
        return after, taken, applied, taken < (1 - 1e-4) * (catch or 0.0)


def next_seen(
    peel: "AgeStructuredFit", whole: "AgeStructured", rows: Array, rng: np.random.Generator
) -> Array:
    """The peel's draws run for one more year, under that year's real catch by each fleet."""
    longer = whole.through(int(peel.model.data.years[-1]) + 1)
    values, size = peel._values(), peel._size
    for name in ("q", "q_offset", "extra_sd", "theta"):
        values[name] = np.ones((size, longer._parameter(name).size))
    more = len(longer._setup.deviation_years) - values["deviation_z"].shape[1]
    if more and not peel.model.deviations:
        values["sigma_r"] = longer._parameter("sigma_r").draw(size, rng)
    values["deviation_z"] = np.hstack([values["deviation_z"], rng.standard_normal((size, more))])
    places = [longer._observations.labels.index(whole._observations.labels[row]) for row in rows]
    return np.array([outcome.index_fit[0, places] for outcome in outcomes(longer, values)])
