"""What a model's graph function is given: its parameters under their priors, and its data."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from numpy.typing import ArrayLike
from pytensor.tensor import TensorVariable

from bayes_shark.arrays import Array
from bayes_shark.errors import InputError, unknown_name
from bayes_shark.inference import marks
from bayes_shark.models.parameters import Parameter
from bayes_shark.priors import Fixed, Prior
from bayes_shark.priors.variables import log_density, variable

#: Makes the free variable of this name for the elements at these positions, with this ``dims``.
type Declaration = Callable[[str, Array, str | None], TensorVariable]


class Builder:
    """What a model's ``graph`` is given. ``g["K"]`` is a parameter under the prior in force.

    Parameters
    ----------
    model : pymc.Model
        The model in whose context ``graph`` runs.
    parameters : sequence of Parameter
        Under the priors in force.
    """

    def __init__(self, model: pm.Model, parameters: Sequence[Parameter]) -> None:
        self.model = model
        self.parameters = {item.name: item for item in parameters}
        self.coords(**{item.dim: item.labels for item in parameters if item.dim and item.size})

    def __contains__(self, name: str) -> bool:
        return name in self.parameters or name in self.model.named_vars

    def __getitem__(self, name: str) -> TensorVariable:
        """A variable of the model. A parameter is declared under its prior when first used."""
        return self.model[name] if name in self.model.named_vars else self.declare(name)

    def coords(self, **labels: Iterable[Any]) -> None:
        """Add dimensions.

        Parameters
        ----------
        **labels
            The labels of each, by its name, as in ``year=range(1990, 2020)``.
        """
        for dim, values in labels.items():
            self.model.add_coord(dim, values.tolist() if hasattr(values, "tolist") else [*values])

    def data(
        self, name: str, values: ArrayLike, dims: str | Sequence[str] | None = None
    ) -> TensorVariable:
        """Numbers that can change between fits without anything being compiled again.

        Parameters
        ----------
        name : str
            Their name in the model.
        values : array
            The numbers.
        dims : str or sequence of str, optional
            Their dimensions.

        Returns
        -------
        tensor
        """
        array = np.asarray(values)
        return pm.Data(name, array.astype(int if array.dtype.kind in "biu" else float), dims=dims)

    def declare(self, name: str, unbounded: Declaration | None = None) -> TensorVariable:
        """Add a parameter under its prior, as ``g[name]`` does when first used.

        Parameters
        ----------
        name : str
            The parameter.
        unbounded : callable, optional
            Makes the free variable of the elements whose priors are improper, from its name, their
            positions and its dimension.

        Returns
        -------
        tensor
        """
        item = self.parameters[name]
        if not item.size:
            return pt.zeros(0)
        priors, groups = item.priors, dict[object, list[int]]()
        for at in np.flatnonzero(item.free).tolist():
            own = unbounded is not None and not priors[at].proper
            groups.setdefault(None if own else priors[at].form, []).append(at)
        whole = len(groups) == 1 and item.free.all()
        parts = []
        for number, (form, elements) in enumerate(groups.items()):
            label, dim = (name, item.dim) if whole else (f"{name}_{number}", None)
            if form is None and unbounded is not None:
                free = unbounded(label, np.array(elements), dim)
            else:
                chosen = [priors[at] for at in elements]
                free = variable(label, chosen, dims=dim, shape=None if whole else (len(chosen),))
            parts.append((free, np.array(elements)))
        fixed = np.array([p.value if isinstance(p, Fixed) else 0.0 for p in priors])
        fixed = fixed if item.dim else fixed.reshape(())
        if not whole and (parts or item.one_graph):
            marks.gather(name, fixed, parts, item.dim)
        elif not whole:
            self.data(name, fixed, item.dim)
        self.start(name, item.start, item.jitter)
        return self.model[name]

    def derived_prior(self, key: str, prior: Prior, on_log_scale: bool) -> None:
        """Add a prior on one element of a deterministic.

        Parameters
        ----------
        key : str
            The element, such as ``"depletion[2005]"``.
        prior : Prior
            Its density multiplies the posterior.
        on_log_scale : bool
            Whether to use the density of the element's logarithm.
        """
        name, _, label = key.removesuffix("]").partition("[")
        level = self.model[name]
        if level.ndim:
            labels = [*map(str, self.model.coords[self.model.named_vars_to_dims[name][0]])]
            if label not in labels:
                raise InputError(f"prior for {key}: {unknown_name('element', label, labels)}")
            level = level[self.data(f"{name}_{label}_place", labels.index(label))]
        density = log_density(prior, level, f"{name}_{label}")
        pm.Potential(f"{name}_prior_{label}", density + pt.log(level) if on_log_scale else density)

    def start(self, name: str, value: ArrayLike | None, jitter: ArrayLike | None = None) -> None:
        """Set where ``fit`` starts a parameter or a free variable.

        Parameters
        ----------
        name : str
            The variable.
        value : float, array or None
            On its natural scale. An element whose value is NaN, or is outside its prior's bounds,
            keeps the start that it had.
        jitter : float or array, optional
            How far apart the chains start, on the unconstrained scale.
        """
        whole = self[name]
        if name not in self.parameters:
            marks.set_start(whole, value, jitter)
            return
        item, made_of = self.parameters[name], marks.gathered(whole)
        low, high = np.array([prior.support for prior in item.priors]).reshape(-1, 2).T
        wanted = np.broadcast_to(np.nan if value is None else value, item.size)
        wanted = np.where((wanted > low) & (wanted < high), wanted, np.nan)
        everything = [(name, np.arange(item.size))] * (whole in self.model.free_RVs)
        for part, positions in made_of.parts if made_of else everything:
            at = positions if item.dim else 0
            before = marks.start_of(self.model[part])[0]
            chosen = np.where(
                np.isnan(wanted[at]), np.nan if before is None else before, wanted[at]
            )
            spread = None if jitter is None else np.broadcast_to(jitter, item.size)[at]
            marks.set_start(self.model[part], chosen, spread)
