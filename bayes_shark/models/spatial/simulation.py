"""Stocks and data drawn from the priors."""

from collections.abc import Mapping
from math import inf, prod

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_shark.arrays import Array
from bayes_shark.errors import InputError
from bayes_shark.models.base import Simulation
from bayes_shark.models.parameters import Parameter, true_values
from bayes_shark.models.spatial.derived import quantities
from bayes_shark.models.spatial.parameters import typical_q
from bayes_shark.models.spatial.population import WIDE_HEIGHT, WIDE_VARIANCE, Population
from bayes_shark.models.spatial.setup import Setup
from bayes_shark.models.spatial.sizes import Samples
from bayes_shark.models.spatial.tags import Tagging
from bayes_shark.models.tag_recovery.likelihood import draw_counts


def with_latents(
    setup: Setup, values: Mapping[str, Array], rng: np.random.Generator
) -> dict[str, Array]:
    """Draws of the parameters, with the latent vectors that they lack drawn from their priors.

    Recruits are drawn about the curve, which is their whole prior only if they are ``drawable``.
    """
    model, size = setup.model, len(values["R0"])
    sds = {
        "regional_deviation": model.recruitment.regional_sd,
        "q_step": setup.fishing.steps["sd"].to_numpy(float),
        "effort_deviation": setup.fishing.effort_sd,
        "log_recruits": values["sigma_r"][:, None],
    }
    found = {}
    for name in setup.latents:
        shape = setup.shape_of(name)
        found[name] = sds[name] * rng.standard_normal((size, *shape))
        if name == "effort_deviation" and setup.form.robust_effort:
            odds = WIDE_HEIGHT * np.sqrt(WIDE_VARIANCE)
            found[name] *= np.where(
                rng.random((size, *shape)) < odds / (1 + odds), WIDE_VARIANCE**0.5, 1
            )
        if name in model.held:
            found[name][:] = np.reshape(model.held[name], shape)
    found |= values
    if "log_recruits" not in {*values, *model.held}:
        with np.errstate(all="ignore"):
            found["log_recruits"] = setup.population(found).drawn(found["log_recruits"])
    return found


def _truth(
    setup: Setup, given: Mapping[str, ArrayLike], rng: np.random.Generator
) -> dict[str, Array]:
    if not setup.recruits.drawable and "log_recruits" not in {*given, *setup.model.held}:
        raise InputError(
            "Under these options of recruitment, recruits cannot be drawn from the curve. Give "
            '"log_recruits" among the parameters, or simulate under the default recruitment '
            "and conventions."
        )
    latents = [
        Parameter(
            name, None, dim=name, labels=range(prod(setup.shape_of(name))), domain=(-inf, inf)
        )
        for name in setup.latents
    ]
    flat = {key: np.ravel(item) if key in setup.latents else item for key, item in given.items()}
    values = true_values([*setup.model._parameters, *latents], flat, 1, rng)
    for name in setup.latents:
        drawn = values.pop(name)
        if not np.isnan(drawn).all():
            values[name] = np.nan_to_num(drawn).reshape(1, *setup.shape_of(name))
    values["q"] = np.where(np.isnan(values["q"]), typical_q(setup, values["R0"][0]), values["q"])
    return with_latents(setup, values, rng)


def simulate(setup: Setup, given: Mapping[str, ArrayLike], rng: np.random.Generator) -> Simulation:
    model, fishing = setup.model, setup.fishing
    if model._added["data"]:
        raise InputError("simulate cannot replace the data that an extension added. Leave it out.")
    values = _truth(setup, given, rng)
    stock = setup.population(values)
    truth = {name: item[0] for name, item in values.items()}
    for name, (dims, item) in quantities(stock).items():
        truth[name] = item[0] if item.ndim > len(dims) else item
    truth["catch_fit"] = stock.catch[0]
    errors = np.exp(fishing.catch_sd * rng.standard_normal(len(fishing.catch)))
    catch = np.maximum((truth["catch_fit"] + fishing.offset) * errors - fishing.offset, 0)
    sizes = {f"{kind}s": _sizes(samples, stock, rng) for kind, samples in setup.sizes.items()}
    data = model.data.with_observations(
        note="The catches, sizes and recaptures are simulated.",
        catch=np.where(fishing.fitted, catch, fishing.catch),
        recaptures=_recaptures(setup.tags, stock, rng) if setup.tags else None,
        **sizes,
    )
    return Simulation(model.replace(data=data), truth)


def _sizes(samples: Samples, stock: Population, rng: np.random.Generator) -> Array:
    """Each sample has as many fish as the model takes it to be worth; one of no weight stays."""
    kind, size = samples.kind, samples.size
    theta = (
        stock.values[f"{kind}_theta"][0, samples.fleet_of] if samples.likelihood.dispersed else size
    )
    drawn = samples.likelihood.counts(stock.shares(kind)[0][:, None], size, theta, rng)[:, 0]
    if np.isnan(drawn).any():
        raise InputError(
            f"{kind}_samples: the {samples.options.likelihood} likelihood is no distribution, and "
            'cannot simulate. Simulate under "multinomial", and then replace the option.'
        )
    counts = np.array(samples.sizes.counts)
    counts[samples.samples.index] = drawn
    return counts


def _recaptures(tags: Tagging, stock: Population, rng: np.random.Generator) -> pd.DataFrame:
    """Those of the mixing periods stay, since the model takes them as given.

    It counts tags by group and not by length, so each is given that of a tag still at liberty.
    """
    data, spread = tags.model.data, stock.values["overdispersion"][0] if tags.dispersed else None
    by_fleet, cells, releases = stock.tags.expected_by_fleet[0], tags.cells, data.releases
    counts = draw_counts(by_fleet.sum(axis=1) + 1e-300, spread, rng)
    kept = tags.recaptures[tags.while_mixing]
    taken = kept.groupby(["group", "length"])["recaptured"].sum()
    left = (
        releases["released"].to_numpy()
        - taken.reindex(releases[["group", "length"]].itertuples(False)).fillna(0).to_numpy()
    )
    pooled_in, period, rows = tags.pooled_in[data.group_of(releases)], data.period_of(cells), []
    for cell in np.flatnonzero(counts):
        group, year, season = cells.iloc[cell][["group", "year", "season"]]
        own = (releases["group"] == group).to_numpy()
        own = own if own.any() else pooled_in <= period[cell]
        for fleet in rng.choice(data.fleets, counts[cell], p=by_fleet[cell] / by_fleet[cell].sum()):
            chances = own * np.maximum(np.floor(left), 1e-9)
            left[row := rng.choice(len(left), p=chances / chances.sum())] -= 1
            rows.append((row, fleet, year, season))
    drawn = pd.DataFrame(rows, columns=["row", "fleet", "year", "season"]).join(releases, on="row")
    columns = ["group", "length", "fleet", "year", "season"]
    return pd.concat([kept, drawn.groupby(columns).size().reset_index(name="recaptured")])
