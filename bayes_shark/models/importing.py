"""Draws from another PyMC sampler, as a fit."""

from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from bayes_shark.arrays import Array
from bayes_shark.errors import Faults, InputError
from bayes_shark.inference import terms
from bayes_shark.inference.convergence import shortfalls
from bayes_shark.inference.drawn import Drawn, with_parts
from bayes_shark.inference.engine import Sampled
from bayes_shark.inference.evaluate import evaluate
from bayes_shark.inference.settings import Sampler
from bayes_shark.models.description import Description
from bayes_shark.models.fitting import assemble, seeded
from bayes_shark.models.results import add_prior_draws

_REMEDY = "Give the draws of pm.sample(model=model.build()), for this very model."
#: How many draws have their log density compared with the sampler's record, and how closely.
_COMPARED, _TOLERANCE = 20, 0.01
_LEAST_DRAWS = 10


def fit_from(model: Description, idata: xr.DataTree, settings: Sampler) -> Any:
    if not isinstance(idata, xr.DataTree) or "posterior" not in idata.children:
        raise InputError(f"fit_from needs an ArviZ DataTree with a posterior group. {_REMEDY}")
    settings, built = seeded(settings), model.build()
    rng, posterior = np.random.default_rng(settings.seed), idata["posterior"].to_dataset()
    if "chain" not in posterior.dims or posterior.sizes.get("draw", 0) < _LEAST_DRAWS:
        raise InputError(f"the posterior needs chains of at least {_LEAST_DRAWS} draws. {_REMEDY}")
    _verify_data(built, idata)
    drawn, statistics = Drawn(built, _values(built, posterior), rng), _statistics(idata)
    _verify_density(drawn, statistics.get("lp", statistics.get("logp")))
    sampled = Sampled(drawn, "nuts", posterior.sizes["chain"], statistics)
    fit = assemble(model, settings, sampled)
    outcome = ", ".join(shortfalls(fit._diagnostics, sampled.divergences)) or "converged"
    library = str(posterior.attrs.get("inference_library", "another sampler"))
    fit.sampling |= {"attempts": [{"outcome": outcome}], "sampled_by": library}
    add_prior_draws(model, fit._drawn, rng, drawn)
    return fit


def _end_to_end(variable: xr.DataArray) -> Array:
    return np.concatenate(variable.transpose("chain", "draw", ...).to_numpy())


def _values(model: pm.Model, posterior: xr.Dataset) -> dict[str, Array]:
    faults, found = Faults(), {}
    for name in filter(model.named_vars.__contains__, map(str, posterior.data_vars)):
        variable, dims = posterior[name], model.named_vars_to_dims.get(name, ())
        for dim in (dim for dim in dims if dim in variable.coords and model.coords.get(dim)):
            if [*map(str, variable[dim].to_numpy())] != [*map(str, model.coords[dim])]:
                faults.add(f"the draws have other values of {dim} than the model. {_REMEDY}")
        ordered = [dim for dim in dims if dim in variable.dims]
        found[name] = _end_to_end(variable.transpose(..., *ordered))
    faults.raise_any()
    found = with_parts(model, found)
    if missing := [item.name for item in model.free_RVs if item.name not in found]:
        raise InputError(f"the posterior has no draws of {', '.join(missing)}. {_REMEDY}")
    # Everything else is derived again, so that it surely follows from this model.
    return {item.name: found[item.name] for item in model.free_RVs}


def _statistics(idata: xr.DataTree) -> dict[str, Array]:
    recorded = idata["sample_stats"].data_vars if "sample_stats" in idata.children else {}
    simple = {k: v for k, v in recorded.items() if v.ndim == 2 and v.dtype.kind in "biuf"}
    return {str(key): _end_to_end(variable) for key, variable in simple.items()}


def _verify_data(model: pm.Model, idata: xr.DataTree) -> None:
    recorded = idata["observed_data"].data_vars if "observed_data" in idata.children else {}
    ours = {item.name: value for item, value in terms.observations(model).items()}
    for name, variable in recorded.items():
        if name in ours:
            theirs, own = variable.to_numpy().ravel(), evaluate([ours[name]])[0].ravel()
            if theirs.shape != own.shape or not np.allclose(theirs, own, 1e-6, 0, equal_nan=True):
                raise InputError(f"the draws were fitted to other values of {name}. {_REMEDY}")
        elif "inference_library" in idata["posterior"].attrs:
            raise InputError(
                f"the draws were also fitted to {name}, which this model lacks. Add it with "
                "model.extend(function), and call fit_from on the extended model."
            )


def _verify_density(drawn: Drawn, recorded: Array | None) -> None:
    """A sampler's record of the log density shows whether the priors were this model's."""
    model, chosen = drawn.model, np.linspace(0, drawn.size - 1, _COMPARED).astype(int)
    some = Drawn(model, {name: draws[chosen] for name, draws in drawn.values.items()})
    parts = [*(terms.log_term(model, item) for item in model.basic_RVs), *model.potentials]
    natural = sum(some.evaluate([item.sum() for item in parts]))
    if not np.isfinite(natural).all():
        raise InputError(f"some of the draws are impossible under this model. {_REMEDY}")
    if recorded is None:
        return
    jacobians = [
        terms.log_jacobian(transform, item, transform.forward(item, *item.owner.inputs))
        for item in model.free_RVs
        if (transform := model.rvs_to_transforms[item])
    ]
    whole = natural + sum(some.evaluate(jacobians) if jacobians else [])
    # Samplers differ in the sign, and in whether they count the transforms.
    gaps = [np.ptp(own + sign * recorded[chosen]) for own in (whole, natural) for sign in (-1, 1)]
    if min(gaps) > _TOLERANCE + 1e-6 * np.abs(natural).max():
        raise InputError(
            "the log density that the sampler recorded is not this model's, so the draws were "
            f"made under other priors or options. {_REMEDY}"
        )
