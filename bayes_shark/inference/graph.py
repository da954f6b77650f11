"""A program as a PyMC model: the plain one for users, and the likelihood that is compiled."""

from collections.abc import Mapping
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

import numba
import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.graph import clone_replace, rewrite_graph

from bayes_shark.priors.variables import legacy_variable as variable

if TYPE_CHECKING:
    from bayes_shark.inference.program import Parameter, Program


@dataclass(frozen=True)
class Graph:
    """What a graph function sees: ``graph["K"]`` is a parameter or a data array, symbolically."""

    variables: Mapping[str, Any]
    structure: Mapping[str, Any]
    #: True while building the sampler's likelihood, which needs no deterministics or dims.
    compiled: bool

    def __getitem__(self, name: str) -> Any:
        return self.variables[name]


def plain_model(program: "Program") -> pm.Model:
    """An ordinary ``pm.Model`` with the priors as random variables."""
    coords = {item.dim: list(item.labels) for item in program.parameters if item.dim}
    with pm.Model(coords={**program.coords, **coords}) as model:
        variables = {name: pm.Data(name, array) for name, array in program.arrays().items()}
        variables |= {item.name: _declare(item) for item in program.parameters}
        resolve_name(program.graph)(Graph(variables, program.structure, compiled=False))
    for item in program.parameters:
        if item.start is not None:
            _start_at(model, item)
    return model


def _declare(parameter: "Parameter") -> Any:
    def one(prior: Any, name: str, **shape: Any) -> Any:
        return pm.Flat(name, **shape) if prior is None else variable(prior, name, **shape)

    groups = parameter.by_prior()
    if not groups:
        return pt.zeros(0)
    if len(groups) == 1:
        return one(parameter.priors[0], parameter.name, dims=parameter.dim)
    parts = [
        one(prior, f"{parameter.name}_{number}", shape=(len(elements),))
        for number, (prior, elements) in enumerate(groups.items())
    ]
    order = np.argsort(np.concatenate(list(groups.values())))
    return pm.Deterministic(parameter.name, pt.concatenate(parts)[order], dims=parameter.dim)


def _start_at(model: pm.Model, parameter: "Parameter") -> None:
    start = np.broadcast_to(np.asarray(parameter.start, dtype=float), parameter.size)
    groups = parameter.by_prior()
    for number, (prior, elements) in enumerate(groups.items()):
        name = parameter.name if len(groups) == 1 else f"{parameter.name}_{number}"
        value = start[elements] if parameter.dim else start[0]
        if prior is not None and not np.all(
            (value > prior.support[0]) & (value < prior.support[1])
        ):
            continue
        for free in model.free_RVs:
            if free.name in (name, f"log_{name}"):
                model.set_initval(free, value if free.name == name else np.log(value))


def likelihood_function(program: "Program") -> Any:
    """A Numba function of the parameters and data, giving the log density and its gradients.

    The density is everything but the parameters' own priors, which are applied outside it.
    """
    values = {item.name: np.ones(item.size if item.dim else ()) for item in program.parameters}
    values |= program.arrays()
    with pm.Model() as model:
        # Not pm.Data, which narrows integers: each gradient would then widen them again.
        shared = {name: pytensor.shared(value, name) for name, value in values.items()}
        resolve_name(program.graph)(Graph(shared, program.structure, compiled=True))
    if model.free_RVs or model.data_vars:
        raise TypeError(f"{program.graph} must take all parameters and data from its program")
    inputs = {item: item.type(item.name) for item in shared.values()}
    arguments = list(inputs.values())
    total = clone_replace(model.logp(), inputs)
    total = rewrite_graph(
        total, include=["canonicalize", "stabilize", "local_check_parameter_to_ninf_switch"]
    )
    gradients = pt.grad(total, arguments[: len(program.parameters)], disconnected_inputs="ignore")
    # The finished function is cached whole, so PyTensor's caching of each node only costs time.
    with pytensor.config.change_flags(numba__cache=False):
        function = pytensor.function(
            arguments, [total, *gradients], mode="NUMBA", on_unused_input="ignore"
        )
    return numba.njit(inline="always")(function.vm.jit_fn.py_func)
