"""One run of the NUTS that halves its steps: its chains, and the warm-up that they share."""

import ctypes
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from itertools import compress, pairwise

import numpy as np
from threadpoolctl import threadpool_limits

from bayes_shark.arrays import Array
from bayes_shark.inference import orbits
from bayes_shark.inference import slots as s
from bayes_shark.inference.cache import c_function
from bayes_shark.inference.laplace import curvature, curvature_along_axes
from bayes_shark.inference.metric import MOST_DENSE, Metric
from bayes_shark.inference.posterior import Posterior
from bayes_shark.inference.settings import Sampler

#: The shares of the warm-up after which the metric is learnt again.
_WINDOWS = (0.0, 0.05, 0.12, 0.25, 0.45, 0.85)
#: A chain is lost if its log density is this, plus twice the parameters, below the best chain's.
_LOST = 100


class _Chain:
    def __init__(
        self, posterior: Posterior, point: Array, settings: Sampler, rng: np.random.Generator
    ) -> None:
        self.posterior, self.point, self.settings, self.rng = posterior, point, settings, rng
        self.step, self.job = 0.3, np.zeros(s.JOB_SLOTS, dtype=np.int64)
        self.call, self.workspace = (
            c_function(orbits.run, orbits.SIGNATURE).ctypes,
            posterior.workspace(),
        )
        source = rng.bit_generator.ctypes
        self.job[s.UNIFORM] = ctypes.cast(source.next_double, ctypes.c_void_p).value or 0
        self.job[s.GENERATOR], self.job[s.SIZE] = source.state_address, posterior.size
        self.job[s.FUNCTION] = posterior.function.address
        self.job[s.HEADER] = self.workspace[0].ctypes.data
        self.job[[s.MAX_DEPTH, s.MAX_HALVINGS]] = settings.max_depth, settings.max_halvings

    def run(self, metric: Metric, draws: int, tuning: bool) -> Array:
        """A row for each draw."""
        size, settings = self.posterior.size, self.settings
        states = np.zeros((s.FIXED_STATES + settings.max_depth, 3 * size + 1))
        density, gradient = self.posterior(self.point, self.workspace)
        position, slope = metric.whitened(self.point), metric.whitened_gradient(gradient)
        states[0] = np.concatenate([position, np.zeros(size), slope, [density]])
        rows = np.zeros((draws, s.COLUMNS + 2 * size))
        axes = np.ascontiguousarray(np.column_stack([metric.axes, metric.stretch - 1]))
        arrays = {
            s.SCALE: metric.scale,
            s.AXES: axes,
            s.POINT: np.empty(size),
            s.STATES: states,
            s.ROWS: rows,
        }
        self.job[list(arrays)] = [array.ctypes.data for array in arrays.values()]
        self.job[[s.RANK, s.DRAWS, s.THIN]] = len(axes), draws, 1 if tuning else settings.thin
        self.call(self.job.ctypes.data, self.step, settings.target_accept * tuning)
        self.point = metric.points(states[0, :size])
        self.step = float(np.median(rows[draws // 2 :, s.STEP_SIZE]))
        return rows


def _share_step(chains: Sequence[_Chain]) -> None:
    """One that lingered in a narrow place would otherwise take short steps ever after."""
    step = float(np.median([chain.step for chain in chains]))
    for chain in chains:
        chain.step = step


def _rescue(chains: Sequence[_Chain], density: Array) -> Array:
    """Move each chain that is stuck far below the best to join it. Returns which were not."""
    best = chains[int(density.argmax())]
    arrived = density >= density.max() - _LOST - 2 * len(best.point)
    for chain in compress(chains, ~arrived):
        chain.point, chain.step = best.point, best.step
    return np.asarray(arrived)


def run_halving(
    posterior: Posterior,
    start: Callable[[int], Array],
    settings: Sampler,
    seed: int,
    report: Callable[[float], None],
) -> tuple[Array, dict[str, Array]]:
    """Points as (chain, draw, element), and the sampler's statistics as (chain, draw)."""
    size, diagonal = posterior.size, settings.adaptation == "diag"
    chains = [
        _Chain(posterior, start(int(rng.integers(2**63))), settings, rng)
        for rng in np.random.default_rng(seed).spawn(settings.chains)
    ]
    total = settings.chains * settings.iterations

    def run(draws: int, tuning: bool) -> list[Array]:
        """Statistics, whitened positions and gradients, each by chain and draw."""
        running = [pool.submit(chain.run, metric, draws, tuning) for chain in chains]
        while wait(running, timeout=0.1).not_done:
            report(sum(int(chain.job[s.DONE]) for chain in chains) / total)
        rows = np.stack([item.result() for item in running])
        return np.split(rows, [s.COLUMNS, s.COLUMNS + size], axis=2)

    edges = sorted({round(share * settings.tune) for share in _WINDOWS})
    threads = min(settings.chains, settings.allowed_cores)
    # One BLAS thread, so that a seed's draws do not depend on the number of cores.
    with threadpool_limits(1), ThreadPoolExecutor(threads) as pool:
        try:
            measure = curvature if size <= MOST_DENSE else curvature_along_axes
            metric = Metric.from_curvature(measure(posterior, chains[0].point), diagonal)
            for first, last in pairwise(edges):
                statistics, *whitened = run(last - first, True)
                kept = _rescue(chains, statistics[:, -1, s.LP])
                _share_step(chains)
                positions, gradients = (np.concatenate(part[kept]) for part in whitened)
                metric = metric.improved(positions, gradients, diagonal)
            run(settings.tune - edges[-1], True)
            _share_step(chains)
            statistics, positions, _ = run(settings.draws, False)
        finally:
            for chain in chains:
                chain.job[s.STOP] = 1
        points = metric.points(positions)
    kinds = {"diverging": bool, "tree_depth": np.uint64, "n_steps": np.uint64}
    columns = zip(s.STATISTICS, statistics.transpose(2, 0, 1), strict=True)
    named = {name: column.astype(kinds.get(name, float)) for name, column in columns}
    return points, named
