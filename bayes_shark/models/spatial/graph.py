"""The PyMC graph: the population's equations, its data, and its named results."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.tensor import TensorVariable

from bayes_shark.models.assessment.composition_graph import observe_compositions
from bayes_shark.models.builder import Builder
from bayes_shark.models.spatial import derived, multifan
from bayes_shark.models.spatial.parameters import typical_q
from bayes_shark.models.spatial.population import Population
from bayes_shark.models.spatial.setup import Setup
from bayes_shark.models.spatial.sizes import Samples
from bayes_shark.models.tag_recovery.observed import observe_counts
from bayes_shark.priors.variables import log_density


def build(setup: Setup, g: Builder) -> None:
    data = setup.model.data
    g.coords(year=data.years, season=range(1, data.seasons + 1), age=range(1, setup.model.ages + 1))
    g.coords(region=data.regions, from_region=data.regions, to_region=data.regions)
    g.coords(
        fleet=data.fleets, selectivity_curve=setup.curves.names, impact_group=setup.impact_groups
    )
    g.coords(relative_f=derived.RELATIVE_F, spawning=setup.labelled(setup.recruits.spawning_times))
    initial = g.parameters.get("initial_recruitment")
    form = setup.form._replace(sampled_start=bool(initial and initial.free[0]))
    stock = Population(form, _as_data(g, "layout", setup.layout), g, pt)
    if form.sampled_start:
        pm.Flat("initial_z")
        g.start("initial_z", None, jitter=0.05)
    for name, labels in setup.latents.items():
        g.coords(**labels)
        pm.Deterministic(name, _latent(name, setup, g, stock), dims=tuple(labels))
    # The default prior's median may not supply the catches, and a search is slow to leave collapse.
    r0 = float(g.parameters["R0"].priors[0].quantile(0.5 if "R0" in setup.model.priors else 0.85))
    g.start("R0", r0)
    g.start("q", typical_q(setup, r0))
    if setup.curves.priors:
        g.start("selectivity", setup.curves.starts)

    if form.sampled_start:
        _initial_prior(g, stock)
    deviation = stock.recruitment_residuals + stock.bias
    prior = pm.logp(pm.Normal.dist(0, g["sigma_r"]), deviation).sum()
    pm.Potential("recruitment_prior", prior + _level_prior(setup, g))
    pm.Potential("effort_prior", stock.effort_log_density.sum())
    if smoothing := setup.model.mortality_smoothing:
        steps = pt.diff(pt.log(g["M_multiplier"]))
        rough = (
            steps / g.data("M_steps", smoothing.steps),
            pt.diff(steps) / g.data("M_bends", smoothing.bends),
        )
        pm.Potential("mortality_smoothing", -(pt.concatenate(rough) ** 2).sum() / 2)
    if setup.form.multifan:
        penalty = multifan.shape_penalty(stock.data.curves, stock.selectivity, pt)
        pm.Potential("selectivity_shape", -penalty)

    _observe_catches(setup, g, pm.Deterministic("catch_fit", stock.catch, dims="record"))
    for kind, samples in setup.sizes.items():
        _observe_sizes(samples, g, stock.shares(kind))
    if setup.tags:
        g.coords(tag_cell=range(len(setup.tags.cells)))
        expected = pm.Deterministic("expected_recaptures", stock.tags.expected, dims="tag_cell")
        if setup.form.multifan:
            overdispersion = g["overdispersion"] if setup.tags.dispersed else None
            pm.Potential("recaptures", stock.tags.log_likelihood_by_age(overdispersion))
        else:
            counts = setup.tags.cells["recaptured"].to_numpy(int)
            observe_counts(g, "recaptures", expected, counts, "tag_cell")
    for name, (dims, value) in derived.quantities(stock).items():
        pm.Deterministic(name, value, dims=dims or None)


def _as_data(g: Builder, name: str, item: Any) -> Any:
    """The same tuples, with each array as PyMC data."""
    if isinstance(item, tuple):
        pairs = zip(item._fields, item, strict=True)  # type: ignore[attr-defined]
        return type(item)(*(_as_data(g, f"{name}_{key}", part) for key, part in pairs))
    return None if item is None else g.data(name, item)


def _latent(name: str, setup: Setup, g: Builder, stock: Population) -> TensorVariable:
    """One of the setup's latent vectors, from the free variable that is sampled for it."""
    model, dims = setup.model, tuple(setup.latents[name])
    if name in model.held or (name == "effort_deviation" and not setup.form.rounds):
        held = {key: np.reshape(item, setup.shape_of(key)) for key, item in model.held.items()}
        return g.data(f"held_{name}", held.get(name, np.zeros(setup.shape_of(name))), dims)  # type: ignore[call-overload]
    if name == "log_recruits":
        return _log_recruits(setup, g)
    if name == "effort_deviation":
        g.coords(deviating_record=np.flatnonzero(setup.fishing.effort_sd))
        pm.Flat("effort_z", dims="deviating_record")
        return stock.effort_deviation
    free, sd = {
        "regional_deviation": ("regional_z", np.array(model.recruitment.regional_sd)),
        "q_step": ("q_step_z", setup.fishing.steps["sd"].to_numpy(float)),
    }[name]
    z = pm.Normal(free, dims=dims)
    g.start(free, None, jitter=0.1)
    return z * g.data(f"{name}_sd", sd)


def _log_recruits(setup: Setup, g: Builder) -> TensorVariable:
    """The curve's prior on them is a potential, which keeps it out of the loop over seasons."""
    recruits = setup.recruits
    g.coords(recruitment_term=range(recruits.basis.shape[1]))
    z = pm.Flat("recruitment_z", dims="recruitment_term")
    g.start("recruitment_z", None, jitter=0.05)
    found = g.data("recruitment_basis", recruits.basis) @ z
    if recruits.options.at_mean and recruits.options.mean == "arithmetic":
        mean = pt.exp(found) @ g.data(
            "in_mean_recruits", recruits.estimated / recruits.estimated.sum()
        )
        found = pt.where(g.data("recruits_at_mean", recruits.at_mean), pt.log(mean), found)
    return found


def _initial_prior(g: Builder, stock: Population) -> None:
    """The data fix the start's recruits, and the curve's equilibrium falls steeply near collapse.

    So the log of those recruits over R0 is sampled, and their ratio to the curve's follows.
    """
    name = "initial_recruitment"
    ratio = pm.Deterministic(name, pt.exp(g["initial_z"]) / stock.initial_on_curve)
    density = log_density(g.parameters[name].priors[0], ratio, name)
    pm.Potential("initial_prior", density + pt.log(ratio))


def _level_prior(setup: Setup, g: Builder) -> TensorVariable | float:
    if not setup.recruits.level_sd:
        return 0.0
    own = g["log_recruits"][g.data("estimated_census", np.flatnonzero(setup.recruits.estimated))]
    return -(((own - own.mean()) / g.data("level_sd", setup.recruits.level_sd)) ** 2).sum() / 2


def _observe_catches(setup: Setup, g: Builder, expected: TensorVariable) -> None:
    fishing, dim = setup.fishing, "fitted_record"
    if len(rows := np.flatnonzero(fishing.fitted)):
        g.coords(fitted_record=rows)
        median = expected[g.data("catch_record", rows, dim)] + g.data(
            "catch_offset", fishing.offset
        )
        sd = g.data("catch_sd", fishing.catch_sd[rows], dim)
        observed = g.data("observed_catches", fishing.catch[rows] + fishing.offset, dim)
        pm.LogNormal("catches", pt.log(median), sd, observed=observed, dims=dim)


def _observe_sizes(samples: Samples, g: Builder, expected: TensorVariable) -> None:
    kind, likelihood = samples.kind, samples.likelihood
    labels = {f"{kind}_sample": samples.samples.index, f"{kind}_bin": samples.sizes.bins}
    g.coords(**labels)
    size = theta = g.data(f"{kind}_sample_size", samples.size, f"{kind}_sample")
    if likelihood.dispersed:
        theta = g[f"{kind}_theta"][g.data(f"{kind}_sample_fleet", samples.fleet_of)]
    observe_compositions(
        g, f"{kind}s", likelihood, samples.observed, expected, size, theta, [*labels]
    )
