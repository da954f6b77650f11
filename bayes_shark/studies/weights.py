"""The weights of an ensemble's members."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_shark.analysis.loo import pointwise_loo
from bayes_shark.analysis.reweighting import MOST_PARETO_K
from bayes_shark.arrays import Array
from bayes_shark.errors import InputError, unknown_name
from bayes_shark.models.fit import Fit
from bayes_shark.studies.jobs import data_digest

if TYPE_CHECKING:
    import xarray as xr


def given_weights(weights: Mapping[str, Any], names: Iterable[str]) -> dict[str, float]:
    names = list(names)
    faults = [f"weights: {unknown_name('run', key, names)}" for key in weights if key not in names]
    faults += [f"weights: {n!r} has none. Give it one, or 0." for n in names if n not in weights]
    faults += [f"weights: give {k!r} a number." for k, w in weights.items() if isinstance(w, dict)]
    if faults:
        raise InputError(*faults)
    return {name: float(weights[name]) for name in names}


class Stacking:
    """Gathers each member's leave-one-out scores, one fit at a time."""

    def __init__(self) -> None:
        self._scores: dict[str, Array] = {}
        self._first: tuple[str, object, xr.Dataset | None] | None = None
        self.unreliable: list[str] = []

    def add(self, name: str, fit: Fit) -> None:
        if fit.sampling["method"] != "nuts" or "log_likelihood" not in fit.idata.children:
            raise InputError(
                f"stacking needs NUTS draws with a log-likelihood for each observation, and "
                f'{name!r} has none. Use "equal" or given weights.'
            )
        variables = (
            fit.idata["log_likelihood"].to_dataset().drop_vars(fit._unscored, errors="ignore")
        )
        data = data_digest(fit.model.data), {key: v.shape[2:] for key, v in variables.items()}
        observed = fit.idata["observed_data"].to_dataset() if "observed_data" in fit.idata else None
        self._first = self._first or (name, data, observed)
        _, first_data, first = self._first
        same = observed is None or (first is not None and observed.equals(first))
        if data != first_data or not same:
            raise InputError(
                f"stacking compares predictions of the same data, and {name!r} was fitted to "
                f'other data than {self._first[0]!r}. Use "equal" or given weights.'
            )
        elpd, k = zip(*(pointwise_loo(fit, str(key)) for key in variables), strict=True)
        self._scores[name] = np.concatenate(elpd)
        if (np.concatenate(k) > MOST_PARETO_K).any():
            self.unreliable.append(name)

    def weights(self) -> dict[str, float]:
        found = stack(np.column_stack(list(self._scores.values())))
        return dict(zip(self._scores, found.tolist(), strict=True))


def stack(scores: Array) -> Array:
    """The mixture with the best leave-one-out score (Yao et al. 2018), for (point, model) scores.

    The objective is concave, and each step of expectation-maximisation raises it.
    """
    densities = np.exp(scores - scores.max(axis=1, keepdims=True))
    weights = np.full(scores.shape[1], 1 / scores.shape[1])
    for _ in range(100_000):
        slopes = (densities / (densities @ weights)[:, None]).mean(axis=0)
        if slopes.max() < 1 + 1e-7:  # Its logarithm bounds what is left to gain for each point.
            break
        weights = weights * slopes
    return weights
