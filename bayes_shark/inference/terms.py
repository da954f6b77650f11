"""The terms of a PyMC model's log density, as expressions of the model's own variables."""

import hashlib
import secrets

import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.custom import CustomDistRV
from pymc.logprob.transforms import Transform
from pytensor.graph import Variable, ancestors
from pytensor.tensor import TensorVariable
from pytensor.tensor.random.op import RandomVariable
from pytensor.tensor.sharedvar import TensorSharedVariable

from bayes_shark.inference.cache import digest
from bayes_shark.inference.structure import inputs_of, structure
from bayes_shark.inference.walk import substituted


def log_term(model: pm.Model, variable: TensorVariable) -> TensorVariable:
    """The log density of each element of a free or an observed variable, given the others."""
    value = model.rvs_to_values[variable] if variable in model.observed_RVs else variable
    if isinstance(variable.owner.op, RandomVariable):
        return pm.logp(variable, value)
    # PyMC may rewrite a composite distribution's graph, so the other variables are hidden from it.
    named = {item for item in model.named_vars.values() if item.owner} - {variable}
    hidden = {item: item.type() for item in ancestors([variable], named) if item in named}
    at = value.type()
    term = pm.logp(substituted([variable], hidden)[0], at, warn_rvs=False)
    return substituted([term], {new: old for old, new in hidden.items()} | {at: value})[0]


def observations(model: pm.Model) -> dict[Variable, Variable]:
    return {item: model.rvs_to_values[item] for item in model.observed_RVs}


def natural(model: pm.Model, variable: TensorVariable, value: TensorVariable) -> TensorVariable:
    """A free variable as a function of its unconstrained ``value``."""
    transform = model.rvs_to_transforms[variable]
    return transform.backward(value, *variable.owner.inputs) if transform else value


def log_jacobian(
    transform: Transform | None, variable: TensorVariable, value: TensorVariable
) -> TensorVariable:
    return transform.log_jac_det(value, *variable.owner.inputs).sum() if transform else pt.zeros(())


def identity(model: pm.Model) -> str:
    """The same only for models with the same equations, names and numbers."""
    outputs = [*(log_term(model, item) for item in model.basic_RVs), *model.potentials]
    outputs += model.deterministics
    held = [
        item.get_value() for item in inputs_of(outputs) if isinstance(item, TensorSharedVariable)
    ]
    numbers = [hashlib.sha256(item.tobytes()).hexdigest() for item in held]
    # Code that cannot be described is never taken to be the same.
    return digest([structure(outputs) or secrets.token_hex(), numbers, list(model.named_vars)])


def stands_alone(model: pm.Model, variable: TensorVariable) -> bool:
    """Whether a free variable's elements have priors that depend on nothing else that is drawn."""
    op, transform = variable.owner.op, model.rvs_to_transforms[variable]
    if not isinstance(op, RandomVariable) or isinstance(op, CustomDistRV):
        return False
    if op.ndim_supp or any(op.ndims_params) or not op.ndims_params:
        return False
    if not set(model.basic_RVs).isdisjoint(ancestors(variable.owner.inputs)):
        return False
    # A transform that the user chose may hold bounds of its own, or join the elements.
    usual = pm.distributions.transforms
    return transform in (None, usual.log, usual.logodds) or getattr(transform, "elementwise", False)
