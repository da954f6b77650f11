"""Draws on their way from a sampler to ArviZ."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_shark.inference.program import Array

if TYPE_CHECKING:
    import xarray as xr

#: Each variable as its values, or as ``(dims, values)``; the dims leave out the axis of draws.
Variables = dict[str, Array | tuple[Sequence[str], Array]]
_NOT_DRAWN = ("observed_data", "constant_data")


@dataclass
class Groups:
    """The groups of a fit. Drawn values have all chains end to end on their first axis."""

    posterior: Variables = field(default_factory=dict)
    log_likelihood: Variables = field(default_factory=dict)
    log_prior: Variables = field(default_factory=dict)
    posterior_predictive: Variables = field(default_factory=dict)
    prior: Variables = field(default_factory=dict)
    prior_predictive: Variables = field(default_factory=dict)
    sample_stats: Variables = field(default_factory=dict)
    observed_data: Variables = field(default_factory=dict)
    constant_data: Variables = field(default_factory=dict)
    coords: dict[str, Any] = field(default_factory=dict)

    def to_tree(self, chains: int) -> "xr.DataTree":
        import xarray as xr

        datasets = {}
        for group, variables in vars(self).items():
            if group != "coords" and variables:
                count = 1 if group.startswith("prior") else chains
                datasets[group] = self._dataset(variables, 0 if group in _NOT_DRAWN else count)
        return xr.DataTree.from_dict(datasets)

    def _dataset(self, variables: Variables, chains: int) -> "xr.Dataset":
        import xarray as xr

        labelled = {}
        for name, entry in variables.items():
            dims, values = entry if isinstance(entry, tuple) else ((), entry)
            dims, values = (dims,) if isinstance(dims, str) else tuple(dims), np.asarray(values)
            if chains:
                dims = ("chain", "draw", *dims)
                values = values.reshape(chains, len(values) // chains, *values.shape[1:])
            labelled[name] = (dims, values)
        dataset = xr.Dataset(labelled)
        coords = {dim: self.coords.get(str(dim), range(n)) for dim, n in dataset.sizes.items()}
        return dataset.assign_coords({dim: np.array(list(items)) for dim, items in coords.items()})


def select_draws(
    tree: "xr.DataTree", chosen: Array, chains: int, groups: Sequence[str] | None = None
) -> "xr.DataTree":
    """The draws at the ``chosen`` positions, dealt into ``chains``; the prior's are left out."""
    import xarray as xr

    datasets = {}
    for name in groups or [name for name in tree.children if not name.startswith("prior")]:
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


def elements(variable: "xr.DataArray") -> dict[str, Array]:
    """Each element's (chain, draw) values, labelled as ArviZ does: ``movement[NW, SW]``."""
    dims = variable.dims[2:]
    if not dims:
        return {str(variable.name): variable.to_numpy()}
    labels = product(*(variable[dim].to_numpy() for dim in dims))
    values = variable.to_numpy().reshape(*variable.shape[:2], -1)
    return {
        f"{variable.name}[{', '.join(map(str, label))}]": values[:, :, at]
        for at, label in enumerate(labels)
    }
