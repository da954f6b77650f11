"""Record the posterior of each bundled spec as a release gave it.

From a checkout of commit 37658fe, run ``python PATH/TO/summaries.py``. Each summary's quantiles are
kept with their Monte Carlo errors, so that a later release can be held to them.
"""

import json
import warnings
from pathlib import Path

import numpy as np

import bayes_shark as bs

RECORD = Path(__file__).with_suffix(".json")
PROBABILITIES = (0.1, 0.5, 0.9)


def quantiles(draws):
    """For (chain, draw) values, a row of quantiles and a row of their Monte Carlo errors."""
    from arviz_stats.base import array_stats

    errors = [array_stats.mcse(draws, method="quantile", prob=p) for p in PROBABILITIES]
    return np.array([np.quantile(draws, PROBABILITIES), errors], dtype=float)


def summarised(fit):
    """The quantiles of every number in the summary that varies between draws."""
    found = {}
    for key in fit.summary().index:
        draws = fit.draws(key)
        draws = (draws[:, -1] if draws.ndim == 2 else draws).reshape(fit.sampling["chains"], -1)
        if np.isfinite(draws).all() and np.ptp(draws) > 1e-9 * np.abs(draws).max():
            found[key] = quantiles(draws)
    return found


def layout(fit):
    """The dimensions of every variable in every group."""
    return {
        name: {str(key): " ".join(variable.dims) for key, variable in group.data_vars.items()}
        for name, group in fit.idata.children.items()
    }


def fitted(name, seed):
    """The spec's own model, on the spec's sampler, without its analyses or study."""
    spec = bs.load_spec(name)
    sampler = {**spec.content.get("sampler", {}), "seed": seed}
    with warnings.catch_warnings(action="ignore", category=bs.AssessmentWarning):
        return spec.model(progress=False).fit(progress=False, **sampler)


if __name__ == "__main__":
    lines = []
    for path in sorted(Path("models").glob("*.toml")):
        fit = fitted(path.stem, seed=2026)
        assert fit.converged, path
        rounded = {
            key: [[float(f"{x:.6g}") for x in row] for row in rows]
            for key, rows in summarised(fit).items()
        }
        entry = {"quantiles": rounded, "layout": layout(fit)}
        lines.append(f"{json.dumps(path.stem)}: {json.dumps(entry)}")
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
