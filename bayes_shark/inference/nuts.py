"""One run of nutpie's No-U-Turn sampler on a compiled posterior."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import nutpie
from nutpie import _lib
from nutpie.sample import CompiledModel

from bayes_shark.errors import SamplingError
from bayes_shark.inference import callbacks
from bayes_shark.inference.posterior import Posterior
from bayes_shark.inference.program import Array
from bayes_shark.inference.settings import Sampler, usable_cores

# nutpie's names for its statistics, and ArviZ's.
_STATISTICS = {
    "diverging": "diverging",
    "logp": "lp",
    "energy": "energy",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "mean_tree_accept": "acceptance_rate",
}


@dataclass(frozen=True)
class _Callbacks(CompiledModel):
    """Our C callbacks, in the form that ``nutpie.sample`` takes."""

    posterior: Posterior
    start: Callable[[int], Array]

    @property
    def n_dim(self) -> int:
        return self.posterior.size

    def _make_sampler(self, settings: Any, init_mean: Any, cores: int, *rest: Any) -> Any:
        size, header = self.n_dim, self.posterior.header.ctypes.data
        density = _lib.LogpFunc(callbacks.log_posterior.address, header, self)
        expand = _lib.ExpandFunc(size, size, callbacks.constrained.address, header, self)
        sizes = {"element": size}
        variables = _lib.PyVariable.new_variables(
            ["values"], ["float64"], [(size,)], sizes, {"values": ("element",)}
        )
        model = _lib.PyMcModel(density, expand, variables, size, sizes, {}, self.start, None)
        return _lib.PySampler.from_pymc(settings, cores, model, *rest)


def run_nuts(
    posterior: Posterior,
    start: Callable[[int], Array],
    settings: Sampler,
    seed: int,
    report: Callable[[float], None],
) -> tuple[Array, dict[str, Array]]:
    """Free values as (chain, draw, element), and the sampler's statistics as (chain, draw)."""
    iterations = settings.chains * (settings.tune + settings.draws * settings.thin)
    running = nutpie.sample(
        _Callbacks(None, posterior, start),
        draws=settings.draws * settings.thin,
        tune=settings.tune,
        chains=settings.chains,
        cores=min(settings.chains, settings.cores or usable_cores()),
        seed=seed,
        adaptation=settings.adaptation,
        target_accept=settings.target_accept,
        maxdepth=settings.max_depth,
        progress_bar=False,
        progress_callback=lambda chains: report(sum(c.finished_draws for c in chains) / iterations),
        return_raw_trace=True,
        # Blocking, nutpie answers Ctrl-C with a partial trace, which would pass for a whole one.
        blocking=False,
    )
    try:
        values, statistics = running.wait().get_arrow_trace()
    except KeyboardInterrupt:
        running.cancel()
        raise
    except RuntimeError as error:
        raise SamplingError(f"The sampler stopped: {error}") from error
    return _thinned(values, statistics, settings)


def _thinned(values: Any, statistics: Any, settings: Sampler) -> tuple[Array, dict[str, Array]]:
    import pyarrow

    def blocks(batches: Any, name: str) -> list[Array]:
        columns = [pyarrow.array(batch.column(name)).slice(settings.tune) for batch in batches]
        flat = [column.flatten() if name == "values" else column for column in columns]
        return [item.to_numpy(False).reshape(settings.draws, settings.thin, -1) for item in flat]

    kept = {}
    for theirs, ours in _STATISTICS.items():
        column = np.stack(blocks(statistics, theirs))[..., 0]
        # A divergence counts even when thinning drops its draw.
        kept[ours] = column.any(axis=2) if ours == "diverging" else column[:, :, -1].copy()
    return np.stack([chain[:, -1] for chain in blocks(values, "values")]), kept
