"""The likelihood of single measurements: discards, mean sizes and the equilibrium catch."""

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayes_shark.arrays import Array
from bayes_shark.models.assessment.index_graph import standard_errors
from bayes_shark.models.builder import Builder


def _log_density(
    value: TensorVariable,
    mean: TensorVariable,
    sd: TensorVariable,
    df: TensorVariable,
    logged: TensorVariable,
) -> TensorVariable:
    log_value = pt.log(pt.where(logged, value, 1.0))
    gap = pt.where(logged, log_value - pt.log(pt.where(logged, mean, 1.0)), value - mean)
    student = pm.logp(pm.StudentT.dist(nu=pt.where(df > 0, df, 1.0), sigma=sd), gap)
    return pt.where(df > 0, student, pm.logp(pm.Normal.dist(0, sd), gap)) - log_value


def draw(
    mean: Array,
    sd: Array,
    df: Array,
    logged: Array,
    rng: np.random.Generator,
    size: tuple[int, ...] | None = None,
) -> Array:
    error = sd * standard_errors(df, rng, np.shape(mean) if size is None else size)
    return np.where(logged, mean * np.exp(error * logged), mean + error)


def observe(
    g: Builder, name: str, rows: pd.DataFrame, mean: TensorVariable, sd: TensorVariable | None
) -> None:
    """Add ``NAME_fit`` and the observed ``NAME``, normal or Student's t, on the log scale or not.

    Each of the ``rows`` has a ``value``, ``se``, ``df`` and ``logged``. An ``sd`` that the model
    works out multiplies ``se``, and gives ``NAME_se``.
    """
    dim = f"{name}_row"
    g.coords(**{dim: range(len(rows))})
    se, df, logged = (g.data(f"given_{name}_{k}", rows[k], dim) for k in ("se", "df", "logged"))
    pm.CustomDist(
        name,
        pm.Deterministic(f"{name}_fit", mean, dims=dim),
        se if sd is None else pm.Deterministic(f"{name}_se", sd * se, dims=dim),
        df,
        logged,
        logp=_log_density,
        random=draw,
        observed=g.data(f"observed_{name}", rows["value"], dim),
        dims=dim,
    )
