"""A fitted spatial model, stepped into the future."""

from functools import partial
from typing import NamedTuple

import numpy as np

from bayes_shark.analysis.base import Fitted
from bayes_shark.arrays import Array
from bayes_shark.biology.per_recruit import mean_alive
from bayes_shark.biology.recruitment import BevertonHolt
from bayes_shark.models.spatial.draws import in_batches, values_of
from bayes_shark.models.spatial.population import Population, over_regions
from bayes_shark.models.spatial.seasons import moved, next_season
from bayes_shark.models.spatial.setup import Setup

#: The most F in a year with which a catch is sought.
MOST_F = 4.0
_TOLERANCE, _MOST_ROUNDS = 1e-5, 40


class State(NamedTuple):
    """By draw, at the turn of a year."""

    #: By region and age, before they age and recruits join them.
    survivors: Array
    #: Those of the latest censuses, whose young have yet to recruit.
    spawners: Array
    #: The multiple of the status quo that was last fished, from which the next is sought.
    multiple: Array


class Habits(NamedTuple):
    """By draw, what stays the same from year to year."""

    alpha: Array
    inverse_beta: Array
    #: By age.
    mortality: Array
    spawning: Array
    #: By season, origin, destination and age.
    movement: Array
    #: By census and region, the recruits for each one on the curve.
    recruiting: Array
    #: By season, region and age: the status quo F, and that times a fish's weight.
    fishing: Array
    landing: Array


class Year(NamedTuple):
    survivors: Array
    spawners: Array
    catch: Array
    f: Array


class SpatialDynamics:
    """Every fleet's F in every season is the same multiple of its mean in the status quo years.

    The reference points are those of that pattern. Recruits are shared among the regions and the
    seasons as they were on average.
    """

    def __init__(self, fit: Fitted, status_quo: tuple[int, int]) -> None:
        self._setup: Setup = fit.model._setup
        setup, years = self._setup, fit.model.data.years
        in_years = (years >= status_quo[0]) & (years <= status_quo[1])
        catches = fit.draws("catch")
        if not catches[:, in_years].any():
            in_years = setup.current.reshape(len(years), -1).any(axis=1)
        ending = partial(_ending, in_years=in_years, lag=setup.recruits.options.lag)
        found = in_batches(setup, values_of(fit), ending)
        # With the draws adjacent in memory, NumPy's inner loops are long and several times as fast.
        found = {name: np.asfortranarray(item) for name, item in found.items()}
        self._habits = Habits(*(found[name] for name in Habits._fields))
        self._first = State(found["survivors"], found["spawners"], np.ones(len(catches)))
        self.fmsy, self._ssb_msy, self._f = found["fmsy"], found["ssb_msy"], found["f"]
        self._ssb0 = fit.draws("ssb0")
        self.catch_history = np.median(fit.draws("catch_by_fleet"), axis=0).sum(axis=1)

        # One deviation serves a whole year, with the mean and variance of its censuses' total.
        variance = found["variance"]
        apart = 1 if setup.form.yearly_totals else setup.form.recruitments
        self.deviation_sd = np.sqrt(np.log1p(np.expm1(variance) / apart))
        self._full_bias = found["bias"] + (self.deviation_sd**2 - variance) / 2
        self._bias = self._full_bias
        latest = fit.idata["posterior"]["deviation_year"].to_numpy()[-1] >= years[-1]
        self._last = fit.draws("yearly_deviation")[:, -1] * latest

    def start(self, autocorrelation: float, process_error: bool) -> tuple[State, Array]:
        # With no deviations to come, recruitment is the curve's own.
        self._bias = self._full_bias * process_error
        return self._first, self._last

    def status(self, state: State) -> dict[str, Array]:
        """At the year's first census, with any recruits that spawn taken from the curve."""
        habits, ageing = self._habits, self._setup.layout.one_older
        recruits = self._recruits(habits, state.spawners, 0)
        ssb = _spawners(state.survivors @ ageing + recruits, habits)
        return {"biomass": ssb, "depletion": ssb / self._ssb0, "b_bmsy": ssb / self._ssb_msy}

    def advance(
        self, state: State, deviation: Array, *, catch: float | None = None, f: Array | None = None
    ) -> tuple[State, Array, Array, Array]:
        shock, most = np.exp(deviation - self._bias), MOST_F / self._f
        if f is None:
            wanted = np.full(len(shock), catch or 0.0)
            first = np.where(state.multiple > 0, state.multiple, 1.0)
            multiple, year = self._solved(state, shock, "catch", wanted, first, most)
        else:
            wanted = np.zeros(len(shock))
            multiple, year = self._solved(state, shock, "f", f, f / self._f, np.inf * most)
        after = State(year.survivors, year.spawners, multiple)
        return after, year.catch, year.f if f is None else f, year.catch < (1 - 1e-4) * wanted

    def _solved(
        self, state: State, shock: Array, measure: str, wanted: Array, first: Array, most: Array
    ) -> tuple[Array, Year]:
        """The multiple, up to ``most``, that gives the ``wanted`` catch or F; and its year.

        It is the secant method on logarithms, repeated only for the draws that still miss.
        """
        multiple = np.minimum(first, most) * (wanted > 0)
        year = self._year(self._habits, state, shock, multiple)
        reached, slope = getattr(year, measure), np.ones(len(shock))
        for _ in range(_MOST_ROUNDS):
            stuck = (multiple >= most) & (reached < wanted)
            rows = np.flatnonzero((abs(reached - wanted) > _TOLERANCE * wanted) & ~stuck)
            if not len(rows):
                break
            before = reached[rows] + 1e-200
            change = np.clip(np.log(wanted[rows] / before) / slope[rows], -3, 3)
            tried = np.minimum(multiple[rows] * np.exp(change), most[rows])
            habits = Habits(*(_taken(item, rows) for item in self._habits))
            start = State(*(_taken(item, rows) for item in state))
            again = self._year(habits, start, shock[rows], tried)
            for whole, part in zip(year, again, strict=True):
                whole[rows] = part
            gain = np.log((reached[rows] + 1e-200) / before) / np.log(tried / multiple[rows])
            multiple[rows], slope[rows] = tried, np.clip(gain, 0.02, 2)
        return multiple, year

    def _recruits(self, habits: Habits, spawners: Array, census: int) -> Array:
        """By region and age, on the curve."""
        curve, parents = BevertonHolt(habits.alpha, habits.inverse_beta), spawners[:, 0] + 1e-200
        total = parents * np.exp(curve.log_survival(parents))
        by_region = total[:, None] * habits.recruiting[:, census]
        return np.asarray(by_region[..., None] * self._setup.layout.life.newborn)

    def _year(self, habits: Habits, state: State, shock: Array, multiple: Array) -> Year:
        layout, survivors, spawners = self._setup.layout, state.survivors, state.spawners
        catch, f = np.zeros(len(multiple)), np.zeros_like(habits.mortality)
        seasons = np.arange(habits.fishing.shape[1]).reshape(habits.recruiting.shape[1], -1)
        for census, own in enumerate(seasons):
            joining = shock[:, None, None] * self._recruits(habits, spawners, census)
            for season in own:
                movement = habits.movement[:, season]
                if season > own[0]:
                    present = moved(survivors, movement)
                else:
                    aged = next_season(survivors, layout.one_older, joining, movement)
                    numbers, present = map(np.asfortranarray, aged)
                    spawners = np.column_stack([spawners[:, 1:], _spawners(numbers, habits)])
                    f = f + over_regions(habits.fishing[:, own].sum(axis=1), numbers)
                z = habits.mortality[:, None] + multiple[:, None, None] * habits.fishing[:, season]
                landed = habits.landing[:, season] * present * mean_alive(z)
                catch, survivors = catch + landed.sum(axis=(1, 2)), present * np.exp(-z)
        return Year(survivors, spawners, multiple * catch, multiple * np.max(f, axis=-1))


def future_variance(stock: Population) -> Array:
    """That of the log recruits to come, about their curve.

    Where the curve is a median, sigma_r is often a weak penalty and no estimate of the scatter.
    """
    if stock.form.bias_correction == "deviations":
        return np.asarray(stock.values["sigma_r"] ** 2)
    return np.asarray((stock.recruitment_residuals**2).mean(axis=1))


def _taken(draws: Array, rows: Array) -> Array:
    """Some draws, which stay adjacent in memory."""
    return draws if len(rows) == len(draws) else np.take(draws.T, rows, axis=-1).T


def _spawners(numbers: Array, habits: Habits) -> Array:
    return np.asarray((numbers.sum(axis=1) * habits.spawning).sum(axis=1))


def _ending(stock: Population, in_years: Array, lag: int) -> dict[str, Array]:
    """The habits of each draw, its last state, and the reference points of the status quo."""
    data, life, size = stock.data, stock.life, len(stock.values["R0"])
    periods, weights = data.periods_of_year[in_years], np.repeat(in_years, stock.form.recruitments)
    fishery = stock.fishery(weights / weights.sum())
    landing = data.in_region.T @ (stock.f[:, periods, :, None] * stock.weighed[:, periods])
    recruits = stock.recruits[:, data.censuses_of_year]
    shares = recruits / recruits.sum(axis=(2, 3), keepdims=True)
    parents = np.maximum(np.arange(-lag, 0) + len(weights), 0)
    return {
        "alpha": life.curve.alpha,
        "inverse_beta": life.curve.inverse_beta,
        "mortality": life.seasonal_mortality,
        "spawning": life.spawning,
        "movement": np.broadcast_to(life.movement, (size, *life.movement.shape[-4:])),
        "recruiting": shares.mean(axis=1) * stock.form.recruitments,
        "fishing": stock.fishing_mortality[:, periods].mean(axis=1),
        "landing": landing.mean(axis=1),
        "survivors": stock.survivors,
        "spawners": stock.spawners[:, parents],
        "bias": stock.bias[:, 0],
        "variance": future_variance(stock),
        "f": fishery.f,
        "fmsy": fishery.fmsy,
        "ssb_msy": fishery.at(fishery.fmsy).ssb,
    }
