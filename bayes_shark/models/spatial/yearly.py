"""What a fit keeps by year for the checks that every assessment has."""

import numpy as np

from bayes_shark.arrays import Array
from bayes_shark.inference.draws import Groups
from bayes_shark.models.spatial.catch_rates import CatchRates
from bayes_shark.models.spatial.population import WIDE_HEIGHT, WIDE_VARIANCE
from bayes_shark.models.spatial.setup import Setup


def add_yearly(setup: Setup, rates: CatchRates, groups: Groups, rng: np.random.Generator) -> None:
    """Add the recruitment deviations by year, and the catch rates as indices."""

    def drawn(name: str) -> Array:
        return np.asarray(groups.variable(name, 1).values[0])

    recruited = setup.recruits.spawning_times + setup.recruits.options.lag / setup.form.recruitments
    years, year_of = np.unique(np.floor(recruited + 1e-6).astype(int), return_inverse=True)
    means = np.eye(len(years))[year_of] / np.bincount(year_of)
    groups.coords["deviation_year"] = years
    groups.posterior["yearly_deviation"] = "deviation_year", drawn("recruitment_deviation") @ means
    if not len(rates.rows):
        return
    index, dims = rates.stock.index, ("observation",)
    groups.coords["observation"] = (index["index"] + " " + index["year"].astype(str)).tolist()
    fit = rates.of(drawn("catch_fit") * np.exp(-drawn("effort_deviation")))
    sd, observed = rates.sd(_variance(setup)), index["value"].to_numpy()
    squares = (np.log(observed / fit) / sd) ** 2
    groups.posterior["index_fit"] = dims, fit
    groups.posterior["index_sd"] = dims, np.broadcast_to(sd, fit.shape)
    groups.posterior_predictive["index"] = dims, fit * np.exp(sd * rng.standard_normal(fit.shape))
    groups.log_likelihood["index"] = dims, -squares / 2 - np.log(np.sqrt(2 * np.pi) * sd * observed)
    groups.observed_data["index"] = dims, observed


def _variance(setup: Setup) -> Array:
    """Of each record's log catch rate, given the stock."""
    odds = WIDE_HEIGHT * np.sqrt(WIDE_VARIANCE) * setup.form.robust_effort
    widened = (1 + odds * WIDE_VARIANCE) / (1 + odds)
    return np.asarray(widened * setup.fishing.effort_sd**2 + setup.fishing.catch_sd**2)
