"""One chain: where it has got to, and the calls of the compiled sampler that take it further."""

import ctypes
import json
import time
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.inference import orbits
from bayes_shark.inference import slots as s
from bayes_shark.inference.cache import c_function
from bayes_shark.inference.metric import Metric
from bayes_shark.inference.posterior import Posterior
from bayes_shark.inference.settings import Sampler

#: Calls grow until they take this many seconds. Their length has no effect on the draws.
_CALL_SECONDS = 0.5


@dataclass(frozen=True)
class _Place:
    """A chain between two calls. It is replaced whole, so any thread may save it at any time."""

    state: Array
    step: float
    rows: Array
    generator: str


class Chain:
    """A chain is run in stages, each with one metric: ``begin`` or ``resume``, and then ``run``."""

    def __init__(
        self, posterior: Posterior, point: Array, settings: Sampler, rng: np.random.Generator
    ) -> None:
        self.posterior, self.point, self.settings, self.rng = posterior, point, settings, rng
        self.step, self.job = 0.3, np.zeros(s.JOB_SLOTS, dtype=np.int64)
        self.call = c_function(orbits.run, orbits.SIGNATURE).ctypes
        self.workspace = posterior.workspace()
        source = rng.bit_generator.ctypes
        self.job[s.UNIFORM] = ctypes.cast(source.next_double, ctypes.c_void_p).value or 0
        self.job[s.GENERATOR], self.job[s.SIZE] = source.state_address, posterior.size
        self.job[s.FUNCTION] = posterior.function.address
        self.job[s.HEADER] = self.workspace[0].ctypes.data
        self.job[[s.MAX_DEPTH, s.MAX_HALVINGS]] = settings.max_depth, settings.max_halvings

    def begin(self, metric: Metric) -> None:
        size = self.posterior.size
        density, gradient = self.posterior(self.point, self.workspace)
        position, slope = metric.whitened(self.point), metric.whitened_gradient(gradient)
        state = np.concatenate([position, np.zeros(size), slope, [density]])
        self._reach(state, self.step, np.zeros((0, s.COLUMNS + 2 * size)))

    def saved(self) -> dict[str, Array]:
        return {name: np.asarray(value) for name, value in vars(self._place).items()}

    def resume(self, saved: Mapping[str, Array]) -> None:
        self.rng.bit_generator.state = json.loads(str(saved["generator"]))
        self._reach(saved["state"], float(saved["step"]), saved["rows"])

    def run(self, metric: Metric, draws: int, tuning: bool, before: int) -> Array:
        """A row for each of the stage's draws. Earlier stages ran ``before`` iterations."""
        size, settings, place = self.posterior.size, self.settings, self._place
        states = np.zeros((s.FIXED_STATES + settings.max_depth, 3 * size + 1))
        rows = np.zeros((draws, s.COLUMNS + 2 * size))
        done, step, thin = len(place.rows), place.step, 1 if tuning else settings.thin
        states[0], rows[:done] = place.state, place.rows
        arrays = {
            s.SCALE: metric.scale,
            s.AXES: metric.packed,
            s.POINT: np.empty(size),
            s.STATES: states,
            s.ROWS: rows,
        }
        self.job[list(arrays)] = [array.ctypes.data for array in arrays.values()]
        self.job[[s.RANK, s.THIN, s.DONE]] = len(metric.axes), thin, before + done * thin
        length = 1
        while done < draws:
            began, until = time.monotonic(), min(done + length, draws)
            self.job[[s.FIRST, s.DRAWS]] = done, until
            step = self.call(self.job.ctypes.data, step, settings.target_accept * tuning)
            if self.job[s.STOP]:
                break
            done = until
            self._reach(states[0].copy(), step, rows[:done])
            length *= 2 if time.monotonic() - began < _CALL_SECONDS else 1
        self.point = metric.points(states[0, :size])
        self.step = float(np.median(rows[draws // 2 :, s.STEP_SIZE]))
        return rows

    def _reach(self, state: Array, step: float, rows: Array) -> None:
        self._place = _Place(state, step, rows, json.dumps(self.rng.bit_generator.state))
