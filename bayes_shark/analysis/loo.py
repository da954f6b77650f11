"""Pareto-smoothed leave-one-out, through ArviZ."""

import warnings

from bayes_shark.analysis.fitted import Fitted
from bayes_shark.arrays import Array


def pointwise_loo(fit: Fitted, variable: str) -> tuple[Array, Array]:
    """Each observation's elpd and Pareto k. The caller reports a high k, so ArviZ need not."""
    from arviz_stats import loo

    # ArviZ would otherwise average the ESS of every variable, constants and trajectories too.
    size = fit.sampling["chains"] * fit.sampling["draws"]
    efficiency = fit._diagnostics["ess_bulk"].mean() / size
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Estimated shape parameter|The point-wise LOO")
        result = loo(fit.idata, var_name=variable, pointwise=True, reff=efficiency)
    return result.elpd_i.to_numpy().ravel(), result.pareto_k.to_numpy().ravel()
