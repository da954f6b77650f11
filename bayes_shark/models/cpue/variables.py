"""The values of a formula's atoms: the levels of a factor, or the columns of a basis."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from bayes_shark.arrays import Array
from bayes_shark.errors import InputError
from bayes_shark.inputs.sets import Sets
from bayes_shark.models.cpue.formula import YEAR, Atom

_FUNCTIONS: dict[str, Callable[[Array], Array]] = {
    "log": np.log,
    "log10": np.log10,
    "log1p": np.log1p,
    "sqrt": np.sqrt,
    "abs": np.abs,
}


@dataclass(frozen=True)
class Variable:
    """An atom's distinct ``values``, and which of them each set has."""

    codes: Array
    #: The names of a factor's levels, or the column's numbers before any function.
    values: Sequence[Any] | Array
    #: For a continuous variable, its centred columns at each value.
    basis: Array | None = None
    #: The SD of each of those columns over the sets.
    spread: float = 1.0
    #: What was subtracted to centre a single column.
    mean: float = 0.0


def resolved(atom: Atom, sets: Sets) -> Atom:
    """The atom with its column's exact name, and as a factor if that column holds text."""
    atom = replace(atom, column=sets._column(atom.column))
    if atom.column == "year":
        if atom.functions or atom.basis not in ("", "factor"):
            raise InputError(f"year is always a factor, so {atom} is not possible. Write year.")
        return YEAR
    if atom.functions or atom.basis or sets._looks_numeric(atom.column):
        return atom
    return replace(atom, basis="factor")


def evaluate(atom: Atom, sets: Sets) -> Variable:
    """``sets`` has no missing value in the atom's column."""
    if atom.basis == "factor":
        return Variable(*sets._levels(atom.column))
    try:
        values, codes = np.unique(sets._numbers(atom.column), return_inverse=True)
    except InputError as error:
        hint = f"If {atom.column!r} holds names and not numbers, write factor({atom.column})."
        raise InputError(*error.faults, hint) from None
    x = values
    with np.errstate(all="ignore"):
        for name in atom.functions:
            if name in _FUNCTIONS:
                x = _FUNCTIONS[name](x)
            elif np.isfinite(x).all():
                x = (x - x[codes].mean()) / (x[codes].std() or 1 if name == "scale" else 1)
    sets._refuse(~np.isfinite(x)[codes], atom.column, f"leaves {atom} undefined. Correct it.")
    if atom.basis == "cut":
        classes, codes = np.unique(classify(x, atom.arguments[0])[codes], return_inverse=True)
        return Variable(codes, [class_names(atom.arguments[0])[at] for at in classes])
    if np.ptp(x) == 0:
        raise InputError(f"{atom} is the same for every set. Remove it from the formula.")
    if not atom.basis:
        mean = float(x[codes].mean())
        return Variable(codes, values, (x - mean)[:, None], float(x[codes].std()), mean)
    return Variable(codes, values, _orthonormal(atom, _basis(atom, x, codes), np.bincount(codes)))


def _basis(atom: Atom, x: Array, codes: Array) -> Array:
    if atom.basis == "ns":
        return _natural_spline(x, atom.arguments[0])
    from formulae import transforms

    kind = {
        "poly": transforms.Polynomial,
        "bs": transforms.BSpline,
        "cc": transforms.CyclicCubicSpline,
    }[atom.basis]()
    arguments = atom.arguments
    if atom.basis == "bs":
        arguments = (arguments[0], None, arguments[1])
    try:
        with np.errstate(all="ignore"):
            kind(x[codes], *arguments)  # Places the knots.
            return np.asarray(kind.eval(x))
    except ValueError as error:
        raise InputError(f"{atom} cannot be made from these sets: {error}. Change df.") from None


def _natural_spline(x: Array, df: int) -> Array:
    """Each column is 1 at one knot and 0 at the rest. Knots are quantiles of the distinct values.

    This usual term is not left to the library, whose import takes a third of ``validate``'s time.
    """
    knots, unit = np.quantile(np.unique(x), np.linspace(0, 1, df + 1)), np.eye(df + 1)
    gaps = np.diff(knots)
    # Second derivatives: zero at the ends, and between them such that the slope is continuous.
    system = np.diag(2 * (gaps[:-1] + gaps[1:])) + np.diag(gaps[1:-1], 1)[: df - 1, : df - 1]
    jumps = 6 * np.diff(np.diff(unit, axis=0) / gaps[:, None], axis=0)
    bends = np.pad(np.linalg.solve(system + np.triu(system, 1).T, jumps), ((1, 1), (0, 0)))
    at = np.clip(np.searchsorted(knots, x) - 1, 0, df - 1)
    right = ((x - knots[at]) / gaps[at])[:, None]
    left = 1 - right
    curved = (left**3 - left) * bends[at] + (right**3 - right) * bends[at + 1]
    basis = left * unit[at] + right * unit[at + 1] + curved * gaps[at, None] ** 2 / 6
    return np.asarray(basis[:, 1:])


def _orthonormal(atom: Atom, basis: Array, counts: Array) -> Array:
    """The same curves from uncorrelated columns of SD 1, so that one prior suits them all."""
    shares = counts / counts.sum()
    centred = basis - shares @ basis
    covariance = centred.T @ (centred * shares[:, None])
    sizes = np.linalg.eigvalsh(covariance) if np.isfinite(covariance).all() else np.zeros(1)
    if sizes[0] <= 1e-12 * sizes[-1] or len(counts) <= basis.shape[1]:
        raise InputError(
            f"{atom} has more terms than the {len(counts)} distinct values of {atom.column!r} "
            f"support. Lower its df or degree, or write factor({atom.column})."
        )
    return np.linalg.solve(np.linalg.cholesky(covariance), centred.T).T


def classify(values: Array, breaks: Sequence[float]) -> Array:
    """Each value's class. A value on a break belongs to the class above it."""
    return np.searchsorted(np.asarray(breaks), values, side="right")


def class_names(breaks: Sequence[float]) -> list[str]:
    between = [f"{low:.10g} to {high:.10g}" for low, high in pairwise(breaks)]
    return [f"under {breaks[0]:.10g}", *between, f"{breaks[-1]:.10g} or more"]


def combinations(columns: Iterable[Array], size: int) -> tuple[Array, Array]:
    """Which distinct combination of values each row has, and the first row of each, in order."""
    combined = np.zeros(size, dtype=np.int64)
    for column in columns:
        codes, distinct = pd.factorize(column, sort=True)
        combined = pd.factorize(combined * len(distinct) + codes, sort=True)[0]
    return combined, np.unique(combined, return_index=True)[1]
