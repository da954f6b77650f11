"""A program's log posterior as a function of one unconstrained vector."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.errors import SamplingError
from bayes_shark.inference.legacy import callbacks, slots
from bayes_shark.inference.legacy.compile import compiled_likelihood
from bayes_shark.inference.prior_table import prior_table, unconstrain
from bayes_shark.inference.program import Program
from bayes_shark.priors import Fixed


class Posterior:
    """Binds compiled code to one set of data and priors, and owns the memory that it reads.

    Without ``jacobian`` the density is that of the parameters on their natural scales, whose
    maximum is the penalised-likelihood estimate.
    """

    def __init__(
        self,
        program: Program,
        *,
        jacobian: bool = True,
        on_compile: Callable[[], None] = lambda: None,
    ) -> None:
        self.program = program
        self._likelihood = compiled_likelihood(program, on_compile)
        parameters = program.parameters
        priors = [prior for item in parameters for prior in item.priors]
        self.free = np.flatnonzero(np.concatenate([item.free for item in parameters]))
        self.size = len(self.free)
        keys = [key for item in parameters for key in item.keys]
        self.keys = [keys[at] for at in self.free]
        self._priors = [priors[at] for at in self.free]
        self._table = prior_table(self._priors)
        self._values = np.array([p.value if isinstance(p, Fixed) else np.nan for p in priors])
        self._offsets = np.cumsum([0, *(item.size for item in parameters)])
        self._arrays = program.arrays()
        layout = [n for at, item in enumerate(parameters) for n in (self._offsets[at], item.size)]
        layout += [n for array in self._arrays.values() for n in (array.ctypes.data, *array.shape)]
        self._layout = np.array([*layout, program.work or 0], dtype=np.int64)
        self.header = np.zeros(slots.HEADER_SLOTS, dtype=np.int64)
        self.header[slots.LIKELIHOOD] = self._likelihood.address
        self.header[slots.LAYOUT] = self._layout.ctypes.data
        self.header[slots.ELEMENTS] = len(self._values)
        self.header[slots.VALUES] = self._values.ctypes.data
        self.header[slots.FREE] = self.free.ctypes.data
        self.header[slots.PRIORS] = self._table.ctypes.data
        self.header[slots.JACOBIAN] = jacobian

    def __call__(self, point: Array) -> tuple[float, Array]:
        """The log density, up to a constant, and its gradient; minus infinity if impossible."""
        point = np.ascontiguousarray(point, dtype=np.float64).reshape(self.size)
        gradient, result = np.empty(self.size), np.empty(1)
        addresses = (array.ctypes.data for array in (point, gradient, result, self.header))
        if callbacks.load(callbacks.LOG_POSTERIOR).call(self.size, *addresses) != slots.OK:
            return -np.inf, np.zeros(self.size)
        return float(result[0]), gradient

    def constrain(self, points: Array) -> Array:
        """The free parameters on their natural scales, for unconstrained points in rows."""
        points = np.ascontiguousarray(points, dtype=np.float64)
        result = np.empty_like(points)
        call, header = callbacks.load(callbacks.CONSTRAINED).call, self.header.ctypes.data
        source, target = points.ctypes.data, result.ctypes.data
        for offset in range(0, points.nbytes, 8 * self.size):
            call(self.size, self.size, source + offset, target + offset, header)
        return result

    def unconstrain(self, values: Mapping[str, Any]) -> Array:
        """The point for named values; NaN where one is not given, or is outside its bounds."""
        flat = [
            np.broadcast_to(np.asarray(values.get(item.name, np.nan), dtype=float), item.size)
            for item in self.program.parameters
        ]
        point = unconstrain(self._table, np.concatenate(flat)[self.free])
        return np.where(np.isfinite(point), point, np.nan)

    def named(self, free_values: Array) -> dict[str, Array]:
        """Every parameter by name, fixed ones too, from rows of free values."""
        full = np.tile(self._values, (len(free_values), 1))
        full[:, self.free] = free_values
        parts = np.split(full, self._offsets[1:-1], axis=1)
        pairs = zip(self.program.parameters, parts, strict=True)
        return {item.name: np.array(part if item.dim else part[:, 0]) for item, part in pairs}

    def centre(self) -> Array:
        """The starting point before jitter: each parameter's ``start``, or its prior's median."""
        given = {item.name: item.start for item in self.program.parameters}
        point = self.unconstrain({key: value for key, value in given.items() if value is not None})
        proper = {prior for prior in self._priors if prior is not None and prior.proper}
        medians = {prior: float(prior.quantile(0.5)) for prior in proper}
        typical = unconstrain(self._table, np.array([medians.get(p, np.nan) for p in self._priors]))
        return np.where(np.isnan(point), np.where(np.isfinite(typical), typical, 0.0), point)

    def jitter(self) -> Array:
        """How far apart the chains start, for each element of the point."""
        spreads = [np.full(item.size, item.jitter) for item in self.program.parameters]
        return np.concatenate(spreads)[self.free]

    def possible_near(self, centre: Array, spread: Array, rng: np.random.Generator) -> Array:
        """A random point of positive density. ``spread`` is a vector or a covariance's root."""
        for scale in (1.0, 0.3, 0.01, 3.0, 10.0):
            for _ in range(40):
                noise = scale * rng.uniform(-1, 1, self.size)
                point = centre + (spread @ noise if spread.ndim == 2 else spread * noise)
                if np.isfinite(self(point)[0]):
                    return np.asarray(point)
        raise SamplingError(
            "No starting values make the data possible: for example, every stock that the priors "
            "allow collapses under the catches. Check the units of the priors, or widen them."
        )
