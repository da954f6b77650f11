"""Making a model's simulator and its posterior describe one joint distribution.

Ranks are uniform only if the truth comes from the very prior, and the data from the very
likelihood, that the posterior uses. What each model needs for that is here, and nowhere else.
"""

from typing import Any

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.errors import Faults
from bayes_shark.models.age_structured.model import AgeStructured
from bayes_shark.models.assessment.model import AssessmentModel
from bayes_shark.models.base import Model
from bayes_shark.models.cpue.model import CpueStandardization
from bayes_shark.models.fit import Fit
from bayes_shark.models.parameters import true_values
from bayes_shark.models.spatial.model import SpatialAssessment
from bayes_shark.models.surplus_production import jabba
from bayes_shark.models.surplus_production.model import SurplusProduction
from bayes_shark.models.tag_recovery.model import TagRecovery

#: The most, in proportion, by which a length sample's size may differ from a whole number of fish.
MOST_ROUNDING = 0.1


def verify(model: Model[Fit], fit_with: Model[Fit], faults: Faults) -> None:
    """Add a fault for each reason why the ranks would mean nothing."""
    if type(fit_with) is not type(model) or fit_with.data != model.data:
        faults.add(
            "fit_with must be the same kind of model, on the same data. Make it with "
            "model.replace(...), changing options or priors."
        )
    elif model._added["data"] or model._added["potentials"]:
        faults.add(
            "The simulator cannot replace the data that an extension added, so the ranks would "
            "mean nothing. Calibrate the model without it."
        )
    elif not _has_observations(model):
        faults.add(
            "This model has no observations to simulate, so its posterior is drawn exactly from "
            "its priors and there is nothing to calibrate. Give it data that it fits."
        )
    elif isinstance(model, CpueStandardization) and _sets(model) != _sets(fit_with):
        faults.add("fit_with uses other sets than the model. Give both the same filters.")
    elif isinstance(model, AssessmentModel):
        _verify_assessment(model, faults)
    elif isinstance(model, SpatialAssessment):
        _verify_spatial(model, faults)


def _has_observations(model: Model[Fit]) -> bool:
    if isinstance(model, AgeStructured):
        return not model._catch_only
    if isinstance(model, AssessmentModel):
        return bool(model.stock.indices)
    return model.data is not None


def _sets(model: Any) -> Any:
    return model._layout.selection.sets


def _verify_assessment(model: AssessmentModel[Fit], faults: Faults) -> None:
    # An unbounded log-uniform q is safe: rescaling an index then rescales its q and changes
    # nothing else, so every rank is the same whichever true q the simulator takes.
    if any(not p.proper and p.dist != "loguniform" for p in model._parameter("q").priors):
        faults.add(
            "q has a uniform prior with no bounds, from which no truth can be drawn, and which "
            'also shifts the prior on stock size. Give priors = {"q": LogUniform()}, or bounds.'
        )
    limit = jabba.MOST_SD["extra_sd"]
    most = max((prior.support[1] for prior in model._parameter("extra_sd").priors), default=0)
    if isinstance(model, SurplusProduction) and model._jabba and most > limit:
        faults.add(
            f"JABBA's conventions penalise an extra_sd above {limit:g}, which the "
            f"simulator does not. Give extra_sd a prior with upper={limit:g}."
        )
    if isinstance(model, AgeStructured):
        remedy = "Raise length_weight or length_total, or leave them out with min_sample_size."
        _verify_sizes("length", model._setup.samples["size"].to_numpy(float), remedy, faults)


def _verify_sizes(kind: str, sizes: Array, remedy: str, faults: Faults) -> None:
    off = np.abs(np.maximum(sizes.round(), 1) - sizes) > MOST_ROUNDING * sizes
    if off.any():
        faults.add(
            f"{off.sum()} {kind} samples are worth too few fish (as {sizes[off][0]:.2g}) to be "
            f"simulated as whole fish. {remedy}"
        )


def _verify_spatial(model: SpatialAssessment, faults: Faults) -> None:
    if not all(prior.proper for prior in model.priors_in_force.values()):
        faults.add(
            "q has a prior with no bounds, from which no truth can be drawn. Give it one such as "
            "LogNormal(median=0.02, sigma=0.3)."
        )
    if not model._setup.recruits.drawable or model.mortality_smoothing:
        faults.add(
            "No truth can be drawn under MULTIFAN-CL's conventions, mortality_smoothing, or "
            "recruitment with a polynomial, yearly_totals, spawning_years, at_mean or level_sd. "
            "Calibrate the model without them."
        )
    for kind, samples in model._setup.sizes.items():
        remedy = f"Raise weight or min_size in {kind}_samples."
        _verify_sizes(kind, samples.size, remedy, faults)


def simulate(model: Model[Fit], rng: np.random.Generator) -> tuple[Any, dict[str, Any]]:
    """Data from the model's priors and likelihood, and the truth behind them."""
    seed, given = int(rng.integers(2**63)), {}
    if isinstance(model, TagRecovery):
        # The likelihood does not cap a group's recoveries at its releases, so neither may this.
        made = model._simulated({}, rng, capped=False)
        return made.data, made.truth
    if isinstance(model, CpueStandardization):
        # Its own truth is restated about the new catches' pooled rate, which ``refitted`` undoes.
        public = [item for item in model._parameters if item.size]
        given = {name: drawn[0] for name, drawn in true_values(public, {}, 1, rng).items()}
    made = model.simulate(given, seed=seed)
    return made.data, made.truth | given


def refitted(model: Model[Fit], data: object) -> Model[Fit]:
    """The model on other data, under the priors that it has on its own."""
    unfiltered = {"reporting_filter": None} if isinstance(model, CpueStandardization) else {}
    moved = model.replace(data=data, **unfiltered)._under_priors_of(model)
    if isinstance(model, CpueStandardization) and isinstance(moved, CpueStandardization):
        # Priors on effects are centred on the pooled catch rate and the average set: keep both.
        moved._layout.keep_origin(model._layout)
    return moved


def comparable(fit: Fit) -> Array | slice:
    """The draws that meet the condition under which the truth was drawn.

    Both assessment models simulate only stocks that supply the catch. The production model's
    posterior has the same wall; the age-structured model's has a steep slope in its place.
    """
    return fit.draws("catch_taken") == 1 if isinstance(fit.model, AgeStructured) else slice(None)
