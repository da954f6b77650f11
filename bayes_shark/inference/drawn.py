"""Draws of a PyMC model's free variables, and everything in its graph that follows from them."""

from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np
import pymc as pm
from pytensor.graph import Variable
from pytensor.tensor import TensorVariable

from bayes_shark.arrays import Array
from bayes_shark.inference import marks, terms
from bayes_shark.inference.draws import Groups, Labelled, Variables
from bayes_shark.inference.evaluate import evaluate
from bayes_shark.inference.walk import steps


def with_parts(model: pm.Model, values: Mapping[str, Array]) -> dict[str, Array]:
    """Draws by name, with those of the free variables that a gathered one is made of."""
    found = dict(values)
    for name in filter(model.named_vars.__contains__, values):
        for part, positions in getattr(marks.gathered(model[name]), "parts", ()):
            found.setdefault(part, values[name][:, positions])
    return found


class Drawn:
    """Any variable of a model by name, as ``drawn["K"]``, with the draws on its first axis.

    Parameters
    ----------
    model : pymc.Model or callable
        The model, or a function that builds it, which is called only if the graph is needed.
    values : dict of arrays
        Draws by name. A free variable may be there unconstrained, under PyMC's name for that; one
        that is missing is drawn from its prior.
    rng : numpy.random.Generator, optional
        For whatever must be drawn.
    size : int, optional
        The number of draws, if ``values`` is empty.
    likelihood : bool
        Whether `groups` includes the pointwise log-likelihood.
    """

    def __init__(
        self,
        model: pm.Model | Callable[[], pm.Model],
        values: Mapping[str, Array],
        rng: np.random.Generator | None = None,
        *,
        size: int | None = None,
        likelihood: bool = True,
    ) -> None:
        self._model, self.values, self._likelihood = model, dict(values), likelihood
        self.rng = np.random.default_rng() if rng is None else rng
        self.size = len(next(iter(values.values()))) if size is None else size

    @property
    def model(self) -> pm.Model:
        """The PyMC model."""
        if not isinstance(self._model, pm.Model):
            self._model = self._model()
        return self._model

    def __contains__(self, name: str) -> bool:
        return name in self.values or name in self.model.named_vars

    def __getitem__(self, name: str) -> Array:
        return self.several([name])[name]

    def several(self, names: Collection[str]) -> dict[str, Array]:
        """Several variables, in one pass over the graph.

        Parameters
        ----------
        names : collection of str
            The variables.

        Returns
        -------
        dict of arrays
        """
        if missing := [name for name in names if name not in self.values]:
            found = self.evaluate([self.model[name] for name in missing])
            self.values |= zip(missing, found, strict=True)
        return {name: self.values[name] for name in names}

    def give(self, **values: Array) -> None:
        """Supply values that were worked out otherwise. The graph is cut there.

        Parameters
        ----------
        **values
            The draws of each variable, by its name.
        """
        self.values |= values

    def evaluate(self, outputs: Sequence[Variable]) -> list[Array]:
        """The draws of expressions of the model's variables. Those met on the way are remembered.

        Parameters
        ----------
        outputs : list of tensors
            The expressions.

        Returns
        -------
        list of arrays
        """
        model, named = self.model, with_parts(self.model, self.values)
        worked_out = {*model.free_RVs, *model.deterministics}
        known = {item: named[item.name] for item in worked_out if item.name in named}
        defined = terms.observations(model)
        for item in model.free_RVs:
            value = model.rvs_to_values[item]
            if item not in known and value.name in named:
                known[value], defined[item] = named[value.name], terms.natural(model, item, value)
        passed = steps(outputs, known, defined)
        met = [v for s in passed for v in (s.outputs if not isinstance(s, Variable) else [s])]
        met = [item for item in met if item in worked_out]
        wanted = list(dict.fromkeys([*outputs, *met]))
        made = evaluate(wanted, None, known, defined=defined, size=self.size, rng=self.rng)
        found = dict(zip(wanted, made, strict=True))
        self.values |= {item.name: found[item] for item in met}
        return [found[item] for item in outputs]

    def log_density(self, name: str) -> Array:
        """The pointwise log density of a free or an observed variable.

        Parameters
        ----------
        name : str
            The variable.

        Returns
        -------
        numpy.ndarray
        """
        return self.evaluate([terms.log_term(self.model, self.model[name])])[0]

    def dims(self, name: str, rank: int) -> tuple[str, ...]:
        """A variable's dimensions, with ArviZ's names for any that the model has not named.

        Parameters
        ----------
        name : str
            The variable.
        rank : int
            Its number of axes, without that of the draws.

        Returns
        -------
        tuple of str
        """
        named = self.model.named_vars_to_dims.get(name) or [None] * rank
        return tuple(dim or f"{name}_dim_{at}" for at, dim in enumerate(named))

    def groups(
        self, leave_out: Collection[str] = (), only: Collection[str] | None = None
    ) -> Groups:
        """The free variables and deterministics, and all that follows of the observed variables.

        That is their pointwise log-likelihood, their predictive draws and their data.

        Parameters
        ----------
        leave_out : collection of str
            Variables not to keep.
        only : collection of str, optional
            The only ones to keep.

        Returns
        -------
        Groups
        """
        model = self.model
        hidden = {*leave_out, *self._parts()}

        def kept(variables: Sequence[TensorVariable]) -> list[TensorVariable]:
            listed = (item for item in variables if only is None or item.name in only)
            return [item for item in listed if item.name not in hidden]

        groups, observed = Groups(), kept(model.observed_RVs)
        fitted = observed if self._likelihood else []
        named = kept([*model.free_RVs, *model.deterministics])
        wanted: list[tuple[Variables, str, Variable]] = [
            *((groups.posterior, item.name, item) for item in named),
            *((groups.log_likelihood, item.name, terms.log_term(model, item)) for item in fitted),
            *((groups.posterior_predictive, item.name, _again(item)) for item in observed),
        ]
        found = self.evaluate([item for _, _, item in wanted])
        for (group, name, _), draws in zip(wanted, found, strict=True):
            if group is not groups.posterior_predictive or not np.isnan(draws).all():
                group[name] = self.dims(name, model[name].ndim)[: draws.ndim - 1], draws
        for item in observed:
            [data] = evaluate([model.rvs_to_values[item]])
            groups.observed_data[item.name] = self.dims(item.name, data.ndim), data
        groups.coords |= {dim: labels for dim, labels in model.coords.items() if labels is not None}
        return groups

    def _parts(self) -> dict[str, tuple[str, Array]]:
        """For each free variable that is part of a gathered one, that one's name and its places."""
        wholes = ((name, marks.gathered(item)) for name, item in self.model.named_vars.items())
        return {part: (name, at) for name, whole in wholes if whole for part, at in whole.parts}

    def estimated(self) -> dict[str, Array]:
        """The draws of each element of the free variables, under labels such as ``q[JPN]``.

        Returns
        -------
        dict of arrays
        """
        model, parts, found = self.model, self._parts(), dict[str, Array]()
        names = [item.name for item in model.free_RVs]
        values = self.several([parts[name][0] if name in parts else name for name in names])
        for free in names:
            name, places = parts.get(free, (free, None))
            draws = values[name]
            dims = zip(self.dims(name, draws.ndim - 1), draws.shape[1:], strict=True)
            labels = [np.array(model.coords.get(dim) or range(length)) for dim, length in dims]
            elements = list(Labelled(draws[None], labels).elements(name).items())
            chosen = elements if places is None else [elements[at] for at in places]
            found |= {key: column[0] for key, column in chosen}
        return found


def _again(variable: TensorVariable) -> Variable:
    """Another variable of the same distribution, which is drawn and not observed."""
    return variable.owner.clone().outputs[variable.index]
