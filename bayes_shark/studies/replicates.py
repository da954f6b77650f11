"""One replicate of a calibration: simulate, fit, and rank the truth among the draws."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.errors import AssessmentWarning, InputError, SamplingError, unknown_name
from bayes_shark.inference.engine import MOST_THIN
from bayes_shark.inference.settings import Sampler
from bayes_shark.models.base import Model
from bayes_shark.models.fit import Fit
from bayes_shark.models.fitting import fit_model
from bayes_shark.studies import joint, uniformity
from bayes_shark.studies.jobs import Outcome

#: A rank needs only ``uniformity.DRAWS`` nearly independent draws, so these are looser than a
#: fit's own limits.
LEAST_ESS, MOST_R_HAT = 100, 1.05


@dataclass(frozen=True)
class Experiment:
    model: Model[Fit]
    fit_with: Model[Fit]
    quantities: Sequence[str] | None
    #: The arguments of ``fit``, but for the seed.
    sampler: Mapping[str, object]
    seed: int

    def replicate(self, number: int) -> dict[str, Any]:
        """A record in plain values. It depends on the seed and ``number`` alone."""
        simulating, fitting, ranking = np.random.default_rng([self.seed, number]).spawn(3)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", AssessmentWarning)
                data, truth = joint.simulate(self.model, simulating)
                fit, mixing = _fit(joint.refitted(self.fit_with, data), self.sampler, fitting)
                kept = _comparable(fit)
        except Exception as error:  # It is counted and listed, and the rest go on.
            return Outcome.failure(error).record
        rows = [
            _ranked(name, value, draws.ravel()[kept], ranking)
            for name, (value, draws) in self._paired(fit, truth).items()
        ]
        return mixing | {"ranks": rows}

    def _paired(self, fit: Fit, truth: Mapping[str, Any]) -> dict[str, tuple[float, Array]]:
        """The true value and the draws of each quantity that is asked for."""
        theirs = {item.name: item.keys for item in self.model._parameters}
        unlike = {p.name for p in fit.model._parameters if theirs.get(p.name, p.keys) != p.keys}
        known = {
            name: fit._variable(name) for name in fit._names() if name in truth.keys() - unlike
        }
        variables = {k: v for k, v in known.items() if np.shape(truth[k]) == v.values.shape[2:]}
        for name in self.quantities or ():
            if name.partition("[")[0] not in variables:
                raise InputError(unknown_name("quantity with a true value:", name, variables))
        found, labelled = {}, dict[str, dict[str, float]]()
        for key, draws in fit._quantities(self.quantities).items():
            if (name := key.partition("[")[0]) in variables:
                if name not in labelled:
                    values = np.ravel(
                        np.asarray(truth[name], variables[name].values.dtype)
                    ).tolist()
                    own = dict(zip(variables[name].elements(name), values, strict=True))
                    labelled[name] = {name: values[-1]} | own  # A bare name is the last year.
                found[key] = labelled[name][key], draws
        return found


def _fit(
    model: Model[Fit], sampler: Mapping[str, object], rng: np.random.Generator
) -> tuple[Fit, dict[str, Any]]:
    """A fit and its convergence. Chains too short for the engine to retry are retried here."""
    settings = model._sampler({**sampler, "seed": int(rng.integers(2**32))})
    while True:
        fit = fit_model(model, settings, False, prior=False)
        mixing = _mixing(fit)
        retried = len(fit.sampling.get("attempts", ())) != 1
        if retried or not mixing["problem"] or not settings.retries:
            return fit, mixing
        settings = _stricter(settings, mixing)


def _mixing(fit: Fit) -> dict[str, Any]:
    if fit.sampling["method"] != "nuts":
        return {"problem": fit._unconverged()}
    table, divergences = fit._diagnostics, int(fit.sampling["divergences"])
    r_hat, ess = float(table["r_hat"].max()), float(table[["ess_bulk", "ess_tail"]].min(axis=None))
    faults = [f"divergences {divergences}"] * bool(divergences)
    faults += [f"R-hat {r_hat:.3f}"] * (r_hat > MOST_R_HAT) + [f"ESS {ess:.0f}"] * (ess < LEAST_ESS)
    problem = f"not converged ({', '.join(faults)})" if faults else ""
    return {"problem": problem, "max_r_hat": r_hat, "min_ess": ess, "divergences": divergences}


def _stricter(settings: Sampler, mixing: Mapping[str, Any]) -> Sampler:
    changes: dict[str, float] = {"retries": settings.retries - 1, "tune": int(settings.tune * 1.5)}
    if mixing["divergences"]:
        changes["target_accept"] = 1 - (1 - settings.target_accept) / 4
    if mixing["min_ess"] < LEAST_ESS or mixing["max_r_hat"] > MOST_R_HAT:
        factor = 4 if mixing["min_ess"] < LEAST_ESS / 2 else 2
        changes["thin"] = max(settings.thin, min(settings.thin * factor, MOST_THIN))
    return settings.model_copy(update=changes)


def _comparable(fit: Fit) -> Array:
    everything = np.arange(fit.sampling["chains"] * fit.sampling["draws"])
    kept = everything[joint.comparable(fit)]
    if len(kept) < uniformity.DRAWS:
        raise SamplingError(f"only {len(kept)} of its draws can supply the catch.")
    return kept


def _ranked(name: str, truth: float, draws: Array, rng: np.random.Generator) -> dict[str, object]:
    defined = not (math.isnan(truth) or np.isnan(draws).any())
    return {
        "quantity": name,
        "truth": truth,
        "median": float(np.quantile(draws, 0.5, method="nearest")),
        "rank": uniformity.rank(truth, draws, rng) if defined else None,
        "fixed": bool(uniformity.tied(truth, draws).all()),
    }
