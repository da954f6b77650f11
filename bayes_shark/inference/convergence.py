"""Whether chains have converged, by ArviZ's rank-normalised R-hat and effective sample sizes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayes_shark.arrays import Array

MOST_R_HAT = 1.01
LEAST_ESS = 400
#: A search has found the mode when Newton's method expects to gain less log density than this.
MODE_TOLERANCE = 1e-5
_LEAST_DRAWS = 8


def diagnose(names: Sequence[str], draws: Array) -> pd.DataFrame:
    """``ess_bulk``, ``ess_tail`` and ``r_hat`` for draws shaped (quantity, chain, draw).

    They are NaN for a quantity that is constant or has undefined draws.
    """
    result = np.full((len(names), 3), np.nan)
    if len(names) and draws.shape[2] >= _LEAST_DRAWS:
        from arviz_stats.base import array_stats

        varies = draws.max(axis=(1, 2)) > draws.min(axis=(1, 2))
        chains, half = draws[varies].astype(float), draws.shape[2] // 2
        # R-hat needs two chains, so a single one is compared with itself.
        several = chains if draws.shape[1] > 1 else chains[:, 0, : 2 * half].reshape(-1, 2, half)
        with np.errstate(all="ignore"):
            result[varies, 0] = array_stats.ess(chains)
            result[varies, 1] = array_stats.ess(chains, method="tail", prob=(0.05, 0.95))
            result[varies, 2] = array_stats.rhat(several)
    index = pd.Index(list(names), name="quantity", dtype="str")
    return pd.DataFrame(result, index=index, columns=["ess_bulk", "ess_tail", "r_hat"])


def diagnose_sampled(draws: dict[str, Array], chains: int) -> pd.DataFrame:
    """The same for elements that a sampler should have moved, with their chains end to end."""
    table = diagnose(list(draws), np.array([item.reshape(chains, -1) for item in draws.values()]))
    # One that never moved has no R-hat, and must not pass for want of one.
    return table.fillna({"ess_bulk": 0.0, "ess_tail": 0.0, "r_hat": np.inf})


def shortfalls(table: pd.DataFrame, divergences: int) -> list[str]:
    """In words, each way in which the chains have not converged."""
    found = [f"{divergences} divergence{'s' * (divergences > 1)}"] if divergences else []
    if table["r_hat"].max() > MOST_R_HAT:
        found.append(f"R-hat {table['r_hat'].max():.3f} for {table['r_hat'].idxmax()}")
    least = table[["ess_bulk", "ess_tail"]].min(axis=1)
    if least.min() < LEAST_ESS:
        found.append(f"ESS {int(least.min())} for {least.idxmin()}")
    return found
