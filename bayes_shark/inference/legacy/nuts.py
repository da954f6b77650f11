"""One run of nutpie's No-U-Turn sampler on a compiled posterior."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.errors import SamplingError
from bayes_shark.extensions import extension
from bayes_shark.inference.legacy import callbacks
from bayes_shark.inference.legacy.posterior import Posterior
from bayes_shark.inference.settings import Sampler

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


#: Draws between updates of a low-rank mass matrix. At nutpie's 20 they are half of all the work.
_UPDATE_EVERY = 50


def _nutpie() -> Any:
    """nutpie's sampler. It can be loaded only once, so the package must find this copy."""
    return sys.modules.setdefault("nutpie._lib", extension("nutpie._lib"))


def _model(posterior: Posterior, start: Callable[[int], Array]) -> Any:
    """Our C callbacks, as nutpie takes them."""
    lib, size, header = _nutpie(), posterior.size, posterior.header.ctypes.data
    density = lib.LogpFunc(callbacks.load(callbacks.LOG_POSTERIOR).address, header, posterior)
    expand = lib.ExpandFunc(
        size, size, callbacks.load(callbacks.CONSTRAINED).address, header, posterior
    )
    sizes, dims = {"element": size}, {"values": ("element",)}
    variables = lib.PyVariable.new_variables(["values"], ["float64"], [(size,)], sizes, dims)
    return lib.PyMcModel(density, expand, variables, size, sizes, {}, start, None)


def _options(settings: Sampler, seed: int) -> Any:
    kinds, low_rank = _nutpie().PyNutsSettings, settings.adaptation == "low_rank"
    options = kinds.LowRank(seed) if low_rank else kinds.Diag(seed)
    counts = {"num_tune": settings.tune, "num_draws": settings.draws * settings.thin}
    steps = {"target_accept": settings.target_accept, "maxdepth": settings.max_depth}
    options.update({**counts, **steps, "num_chains": settings.chains})
    if low_rank:
        nested = options.as_dict()["settings"]
        nested["adapt_options"]["mass_matrix_update_freq"] = _UPDATE_EVERY
        options.update_settings(nested)
    return options


def run_nuts(
    posterior: Posterior,
    start: Callable[[int], Array],
    settings: Sampler,
    seed: int,
    report: Callable[[float], None],
) -> tuple[Array, dict[str, Array]]:
    """Free values as (chain, draw, element), and the sampler's statistics as (chain, draw)."""
    lib, total = _nutpie(), settings.chains * settings.iterations
    running = lib.PySampler.from_pymc(
        _options(settings, seed),
        min(settings.chains, settings.allowed_cores),
        _model(posterior, start),
        lib.ProgressType.none(),
        lambda chains: report(sum(chain.finished_draws for chain in chains) / total),
        100,  # Milliseconds between reports.
        lib.PyStorage.arrow(),
    )
    try:
        running.wait(None)
        values, statistics = running.take_results().get_arrow_trace()
    except KeyboardInterrupt:
        running.abort()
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
