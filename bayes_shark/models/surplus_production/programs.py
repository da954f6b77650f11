"""The production model as the engine takes it."""

import dataclasses
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.inference.prior_table import prior_table
from bayes_shark.inference.program import Program
from bayes_shark.models.assessment.indices import q_modes
from bayes_shark.models.parameters import Parameter
from bayes_shark.models.surplus_production import constants as c
from bayes_shark.models.surplus_production.population import Population, true_catch
from bayes_shark.priors import Fixed, Normal

if TYPE_CHECKING:
    from bayes_shark.models.surplus_production.model import SurplusProduction

_KERNEL = "bayes_shark.models.surplus_production.kernel:log_posterior"
_GRAPHS = "bayes_shark.models.surplus_production.graph"


def _parameters(model: "SurplusProduction") -> dict[str, Parameter]:
    """The parameters by name, starting from a stock that can supply the catches."""
    found = {item.name: item for item in model._parameters}
    observed, depletion = model._observations, 0.7

    def start(name: str, wanted: Any) -> float:
        prior = found[name].priors[0]
        value = float(np.clip(wanted, *prior.quantile([0.02, 0.98])))
        found[name] = dataclasses.replace(found[name], start=value, jitter=0.3)
        return value

    r = start("r", found["r"].priors[0].quantile(0.5))
    k = start("K", 4 * model._catch.max() / min(r, 0.5))
    if model.process_error:
        start("process_sd", 0.05)
    logged = np.log(observed.value / (depletion * k))
    levels = np.exp(np.bincount(observed.q_group, logged) / np.bincount(observed.q_group))
    found["q"] = dataclasses.replace(found["q"], start=levels, jitter=0.1)
    years = model.stock.years.tolist()
    flat: dict[str, Any] = {"domain": (-np.inf, np.inf), "internal": True}
    found["log_depletion"] = Parameter(
        "log_depletion",
        None,
        dim="state_year",
        labels=[*years, years[-1] + 1][not model._jabba :],
        start=np.log(depletion),
        **flat,
    )
    errors = [Normal(mean=0, sd=1), Fixed(0)]
    noisy = [errors[not (model._catch_sigma and value)] for value in model._catch]
    found["catch_deviation"] = Parameter("catch_deviation", noisy, dim="year", labels=years, **flat)
    return found


def _first_innovations(model: "SurplusProduction", found: Mapping[str, Parameter]) -> Array:
    values = {
        name: np.atleast_1d(item.priors[0].quantile(0.5) if item.start is None else item.start)
        for name, item in found.items()
        if not item.dim
    }
    catch = true_catch(model, values | {"catch_deviation": np.zeros((1, len(model._catch)))})
    return model._guide.surviving(Population.of(model, values), catch, values)


def kernel_program(model: "SurplusProduction") -> Program:
    """One program for every option, so that the kernel compiles once. The order is the kernel's."""
    found, observed = _parameters(model), model._observations
    q = found["q"]
    found["q"] = dataclasses.replace(q, prior=[p if p.proper else Fixed(1) for p in q.priors])
    shape = found.get("bmsy_k") or found.get("shape_exponent")
    states = len(model._catch) + 1
    free = [model.process_error and (model._jabba or at > 0) for at in range(states)]
    found["innovation"] = dataclasses.replace(
        found["log_depletion"],
        name="innovation",
        prior=[None if moves else Fixed(0) for moves in free],
        labels=range(model.stock.first_year, model.stock.first_year + states),
        start=_first_innovations(model, found) if model.process_error else 0.0,
    )
    order = [
        *(found[name] for name in ("K", "r", "initial_depletion")),
        dataclasses.replace(shape or Parameter("", Fixed(model._exponent)), name="shape"),
        *(found.get(name, Parameter(name, Fixed(1))) for name in ("process_sd", "early_catch")),
        *(found[name] for name in ("q", "extra_sd", "innovation", "catch_deviation")),
    ]
    status = model._status_priors
    data = {
        "catch": model._catch,
        "unknown_years": model._unknown_years,
        "catch_sigma": model._catch_sigma,
        **model._guide._asdict(),
        "year_of": observed.year,
        "timing": observed.timing,
        "log_index": np.log(observed.value),
        "known_variance": observed.known_variance,
        "q_of": observed.q_group,
        "variance_of": observed.variance_group,
        "q_mode": q_modes(q.priors),
        "status_priors": prior_table([prior for _, _, prior in status]),
        "status_year": np.array([year for _, year, _ in status], dtype=int),
        "status_kind": np.array([c.STATUS_QUANTITIES.index(name) for name, _, _ in status], int),
        "jabba": model._jabba,
        "state_space": model.process_error,
        "by_exponent": "bmsy_k" not in found,
        "schaefer": model.shape == "schaefer",
    }
    start: Any = "given" if model.process_error else "mode"
    work = c.YEAR_ROWS * states + c.OBSERVATION_ROWS * len(observed.year)
    return Program(_KERNEL, order, data, start=start, kernel=True, work=work)


def plain_program(model: "SurplusProduction") -> Program:
    """Only what this model's options use, for ``build``."""
    found, observed = _parameters(model), model._observations
    data: dict[str, Any] = {"catch": model._catch}
    if "bmsy_k" not in found and "shape_exponent" not in found:
        data["shape_exponent"] = model._exponent
    if not model.process_error:
        del found["log_depletion"]
    if model._catch_sigma:
        data["catch_sigma"] = model._catch_sigma
    else:
        del found["catch_deviation"]
    if model._unknown_years:
        data["unknown_years"] = model._unknown_years
    if observed.labels:
        data |= {
            "observed_index": observed.value,
            "observed_year": observed.year,
            "timing": observed.timing,
            "known_variance": observed.known_variance,
            "q_of": observed.q_group,
            "variance_of": observed.variance_group,
        }
    status = [(name, year, prior.to_dict()) for name, year, prior in model._status_priors]
    return Program(
        f"{_GRAPHS}:plain",
        [item for item in found.values() if item.size],
        data,
        structure={"jabba": model._jabba, "status_priors": status},
        coords={"year": model.stock.years.tolist(), "observation": observed.labels},
    )
