"""Draws on their way from a sampler to ArviZ."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_shark.arrays import Array

if TYPE_CHECKING:
    import xarray as xr

#: Each variable as its values, or as ``(dims, values)``; the dims leave out the axis of draws.
Variables = dict[str, Array | tuple[Sequence[str], Array]]
_NOT_DRAWN = ("observed_data", "constant_data")
#: The groups whose draws are not the posterior's.
_APART = ("prior", "prior_predictive", "at_mode")


@dataclass(frozen=True)
class Labelled:
    """A variable as (chain, draw, ...), and the labels along each further axis."""

    values: Array
    labels: Sequence[Array]

    def elements(self, name: str) -> dict[str, Array]:
        """Each element's (chain, draw) values, labelled as ArviZ does: ``movement[NW, SW]``."""
        if not self.labels:
            return {name: self.values}
        values = self.values.reshape(*self.values.shape[:2], -1)
        return {
            f"{name}[{', '.join(map(str, label))}]": values[:, :, at]
            for at, label in enumerate(product(*self.labels))
        }


@dataclass
class Groups:
    """The groups of a fit. Drawn values have all chains end to end on their first axis."""

    posterior: Variables = field(default_factory=dict)
    log_likelihood: Variables = field(default_factory=dict)
    log_prior: Variables = field(default_factory=dict)
    posterior_predictive: Variables = field(default_factory=dict)
    prior: Variables = field(default_factory=dict)
    prior_predictive: Variables = field(default_factory=dict)
    #: The posterior's variables at its mode, as one draw.
    at_mode: Variables = field(default_factory=dict)
    sample_stats: Variables = field(default_factory=dict)
    observed_data: Variables = field(default_factory=dict)
    constant_data: Variables = field(default_factory=dict)
    coords: dict[str, Any] = field(default_factory=dict)

    def to_tree(self, chains: int) -> "xr.DataTree":
        import xarray as xr

        datasets = {}
        for group, variables in vars(self).items():
            if group != "coords" and variables:
                count = 1 if group in _APART else chains
                datasets[group] = self._dataset(variables, 0 if group in _NOT_DRAWN else count)
        return xr.DataTree.from_dict(datasets)

    def _dataset(self, variables: Variables, chains: int) -> "xr.Dataset":
        import xarray as xr

        dataset = xr.Dataset({name: _by_chain(entry, chains) for name, entry in variables.items()})
        return dataset.assign_coords({d: self._labels(str(d), n) for d, n in dataset.sizes.items()})

    def variable(self, name: str, chains: int) -> Labelled:
        """One of the posterior's, as the tree would hold it."""
        dims, values = _by_chain(self.posterior[name], chains)
        return Labelled(values, list(map(self._labels, dims[2:], values.shape[2:])))

    def _labels(self, dim: str, size: int) -> Array:
        return np.array(list(self.coords.get(dim, range(size))))


def _by_chain(entry: Any, chains: int) -> tuple[tuple[str, ...], Array]:
    dims, values = entry if isinstance(entry, tuple) else ((), entry)
    dims, values = (dims,) if isinstance(dims, str) else tuple(dims), np.asarray(values)
    if not chains:
        return dims, values
    return ("chain", "draw", *dims), values.reshape(
        chains, len(values) // chains, *values.shape[1:]
    )


def select_draws(
    tree: "xr.DataTree", chosen: Array, chains: int, groups: Sequence[str] | None = None
) -> "xr.DataTree":
    """The draws at the ``chosen`` positions, dealt into ``chains``; but only the posterior's."""
    import xarray as xr

    datasets = {}
    for name in groups or [name for name in tree.children if name not in _APART]:
        dataset = tree[name].to_dataset()
        if name not in _NOT_DRAWN:
            variables: Variables = {
                str(key): (tuple(map(str, v.dims[2:])), np.concatenate(v.to_numpy())[chosen])
                for key, v in dataset.data_vars.items()
            }
            coords = {str(dim): v.to_numpy() for dim, v in dataset.coords.items()}
            del coords["chain"], coords["draw"]
            dataset = Groups(coords=coords)._dataset(variables, chains)
        datasets[name] = dataset
    return xr.DataTree.from_dict(datasets)


def labelled(variable: "xr.DataArray") -> Labelled:
    return Labelled(variable.to_numpy(), [variable[dim].to_numpy() for dim in variable.dims[2:]])
