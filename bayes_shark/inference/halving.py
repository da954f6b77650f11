"""One run of the NUTS that halves its steps: its chains, and the warm-up that they share."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import fields
from itertools import compress

import numpy as np
from threadpoolctl import threadpool_limits

from bayes_shark.arrays import Array
from bayes_shark.inference import slots as s
from bayes_shark.inference.cache import fingerprint
from bayes_shark.inference.chain import Chain
from bayes_shark.inference.checkpoints import Checkpoint
from bayes_shark.inference.laplace import curvature, curvature_along_axes
from bayes_shark.inference.metric import MOST_DENSE, Metric
from bayes_shark.inference.posterior import Posterior
from bayes_shark.inference.settings import Sampler
from bayes_shark.inference.terms import identity

#: The shares of the warm-up after which the metric is learnt again.
_WINDOWS = (0.0, 0.05, 0.12, 0.25, 0.45, 0.85)
#: A chain is lost if its log density is this, plus twice the parameters, below the best chain's.
_LOST = 100


def _share_step(chains: Sequence[Chain]) -> None:
    """One that lingered in a narrow place would otherwise take short steps ever after."""
    step = float(np.median([chain.step for chain in chains]))
    for chain in chains:
        chain.step = step


def _rescue(chains: Sequence[Chain], density: Array) -> Array:
    """Move each chain that is stuck far below the best to join it. Returns which were not."""
    best = chains[int(density.argmax())]
    arrived = density >= density.max() - _LOST - 2 * len(best.point)
    for chain in compress(chains, ~arrived):
        chain.point, chain.step = best.point, best.step
    return np.asarray(arrived)


def _saved(stage: int, metric: Metric, chains: Sequence[Chain]) -> dict[str, Array]:
    found = {"stage": np.array(stage)}
    found |= {item.name: getattr(metric, item.name) for item in fields(metric)}
    for at, chain in enumerate(chains):
        found |= {f"{at} {name}": value for name, value in chain.saved().items()}
    return found


def _resumed(saved: Mapping[str, Array], chains: Sequence[Chain]) -> tuple[int, Metric]:
    for at, chain in enumerate(chains):
        own = f"{at} "
        chain.resume({k.removeprefix(own): v for k, v in saved.items() if k.startswith(own)})
    return int(saved["stage"]), Metric(*(saved[item.name] for item in fields(Metric)))


def run_halving(
    posterior: Posterior,
    start: Callable[[int], Array],
    settings: Sampler,
    seed: int,
    report: Callable[[float], None],
    metric: Metric | None = None,
    on_resume: Callable[[], None] = lambda: None,
) -> tuple[Array, dict[str, Array]]:
    """Points as (chain, draw, element), and the sampler's statistics as (chain, draw).

    A ``metric`` that is given is corrected by the warm-up. Otherwise one is learnt from nothing.
    """
    size, diagonal, given = posterior.size, settings.adaptation == "diag", metric is not None
    chains = [
        Chain(posterior, start(int(rng.integers(2**63))), settings, rng)
        for rng in np.random.default_rng(seed).spawn(settings.chains)
    ]
    numbers = [seed, settings.model_dump(exclude={"cores"}), fingerprint(__name__)]
    checkpoint = Checkpoint(lambda: [identity(posterior.model), *numbers])
    # Each window is a stage; so is the tuning of the last metric's step, and so are the draws.
    edges = sorted({round(share * settings.tune) for share in _WINDOWS} | {settings.tune})
    lengths = [*np.diff(edges).tolist(), settings.draws]
    total = settings.chains * settings.iterations

    def run(stage: int, metric: Metric) -> list[Array]:
        """Statistics, whitened positions and gradients, each by chain and draw."""
        tuning = edges[stage] < settings.tune
        running = [
            pool.submit(chain.run, metric, lengths[stage], tuning, edges[stage]) for chain in chains
        ]
        try:
            while wait(running, timeout=0.1).not_done:
                report(sum(int(chain.job[s.DONE]) for chain in chains) / total)
                checkpoint.offer(lambda: _saved(stage, metric, chains))
        finally:
            stopped = not all(item.done() for item in running)
            for chain in chains:
                chain.job[s.STOP] = stopped
            checkpoint.offer(lambda: _saved(stage, metric, chains), last=stopped or not tuning)
        rows = np.stack([item.result() for item in running])
        return np.split(rows, [s.COLUMNS, s.COLUMNS + size], axis=2)

    threads = min(settings.chains, settings.allowed_cores)
    # One BLAS thread, so that a seed's draws do not depend on the number of cores.
    with threadpool_limits(1), ThreadPoolExecutor(threads) as pool:
        first = 0
        if saved := checkpoint.read():
            first, metric = _resumed(saved, chains)
            on_resume()
        elif metric is None:
            measure = curvature if size <= MOST_DENSE else curvature_along_axes
            metric = Metric.from_curvature(measure(posterior, chains[0].point), diagonal)
        for stage in range(first, len(lengths)):
            if not saved or stage > first:
                for chain in chains:
                    chain.begin(metric)
            statistics, *whitened = run(stage, metric)
            if stage < len(lengths) - 2:
                kept = _rescue(chains, statistics[:, -1, s.LP])
                positions, gradients = (np.concatenate(part[kept]) for part in whitened)
                if given:
                    metric = metric.corrected(positions, gradients)
                else:
                    metric = metric.improved(positions, gradients, diagonal)
            _share_step(chains)
        points = metric.points(whitened[0])
    kinds = {"diverging": bool, "tree_depth": np.uint64, "n_steps": np.uint64}
    columns = zip(s.STATISTICS, statistics.transpose(2, 0, 1), strict=True)
    named = {name: column.astype(kinds.get(name, float)) for name, column in columns}
    return points, named
