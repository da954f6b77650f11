"""The stock through the seasons, and what its data are expected to be.

Nothing is worked out until it is asked for. Recruits are given, and the stock-recruit curve is
their prior; so the loop through the seasons has only fishing, survival and movement in it.
"""

from dataclasses import dataclass
from functools import cached_property
from types import ModuleType

import numpy as np

from bayes_shark.arrays import ByName, Values
from bayes_shark.biology.per_recruit import mean_alive
from bayes_shark.biology.recruitment import BevertonHolt
from bayes_shark.models.spatial.layout import Form, Layout
from bayes_shark.models.spatial.life import Life
from bayes_shark.models.spatial.seasons import Season, next_season, through_time
from bayes_shark.models.spatial.selectivity import selectivity_at_age
from bayes_shark.models.spatial.sizes import expected_shares
from bayes_shark.models.spatial.start import equilibrium
from bayes_shark.models.spatial.tagged import Tagged
from bayes_shark.models.spatial.yields import Fishery

#: The start's recruits over R0, if its F is more than the stock could bear for ever.
_COLLAPSED = 0.01
#: In the robust mixture of effort deviations: the wider normal's height, and its variance.
WIDE_HEIGHT, WIDE_VARIANCE = 0.05, 5.0
#: Each pass of a history on yearly totals leaves a few percent of the error of the one before.
_PASSES = 5


def over_regions(f: Values, numbers: Values) -> Values:
    """The mean of ``f`` at each age, in proportion to the regions' numbers."""
    return (f * numbers).sum(axis=-2) / (numbers.sum(axis=-2) + 1e-300)


@dataclass(frozen=True)
class Population:
    form: Form
    data: Layout
    values: ByName
    xp: ModuleType = np

    @cached_property
    def life(self) -> Life:
        return Life(self.form, self.data.life, self.values, self.xp)

    # Fishing.

    @cached_property
    def selectivity(self) -> Values:
        """By curve and age."""
        return selectivity_at_age(self.life, self.data.curves)

    @cached_property
    def selected(self) -> Values:
        """By period, fleet and age, the mortality for each unit of ``f``."""
        return self.selectivity[..., self.data.fishing.curve_of, :]

    @cached_property
    def weighed(self) -> Values:
        """That times a fish's weight when it is caught."""
        return self.selected * self.life.weights[..., self.data.fishing.time_of, :]

    @cached_property
    def landed(self) -> Values:
        """The one or the other, for a fleet whose catch is in numbers or in weight."""
        if not self.form.tonnes:
            return self.selected
        return self.xp.where(self.data.fishing.in_weight[:, None], self.weighed, self.selected)

    @cached_property
    def _log_catchability(self) -> Values:
        xp, data, values = self.xp, self.data.fishing, self.values
        found = xp.log(values["q"])[..., data.q_of]
        if self.form.seasonal_q:
            found = found + values["q_sine"][..., data.season_of] * data.sine
            found = found + values["q_cosine"][..., data.season_of] * data.cosine
        if self.form.walks:
            steps = values["q_step"]
            walked = xp.cumsum(xp.concatenate([0 * steps[..., :1], steps], axis=-1), axis=-1)
            found = found + walked[..., data.last_step] - walked[..., data.first_step]
        return found

    @property
    def catchability(self) -> Values:
        """By record."""
        return self.xp.exp(self._log_catchability)

    @cached_property
    def _log_expected_f(self) -> Values:
        return self._log_catchability + self.data.fishing.log_effort

    def _by_period(self, by_record: Values) -> Values:
        return by_record[..., self.data.fishing.record_of] * self.data.fishing.fished

    def _by_record(self, by_period: Values) -> Values:
        return by_period[..., self.data.fishing.period, self.data.fishing.fleet]

    @cached_property
    def _guide(self) -> tuple[Values, Values]:
        """By period and fleet, the level that ``Season.f_towards`` takes, and a factor on its F.

        Where catches are known well, a change in the stock must be met by a change in every effort
        deviation. So what is sampled is the distance of log F from where the catch and the effort
        together put it, given the stock that the earlier seasons left. That is a change of
        variables with a constant Jacobian, and leaves the posterior as it is.
        """
        xp, data = self.xp, self.data.fishing
        if not self.form.rounds:
            level = self._by_period(xp.exp(self._log_expected_f + self.values["effort_deviation"]))
            return level, data.fished
        logged = (1 - data.pull) * self._log_expected_f + data.pull * data.log_catch
        factor = xp.exp(data.spread * self.values["effort_z"][..., data.z_of])
        return self._by_period(xp.exp(logged)), self._by_period(factor)

    def _season(self, selected: Values, axes: int = 0) -> Season:
        mortality = self.life.seasonal_mortality[(..., *[None] * axes, slice(None))]
        return Season(mortality, selected, self.data.in_region, self.xp)

    # Recruits, and the start.

    @cached_property
    def regional_shares(self) -> Values:
        """Of the recruits, by census and region."""
        shares = self.life.shares[..., None, :]
        if not self.form.regional_deviations:
            return shares * self.xp.ones_like(self.data.current)[:, None]
        shares = shares * self.xp.exp(self.values["regional_deviation"])
        return shares / shares.sum(axis=-1, keepdims=True)

    @cached_property
    def recruits(self) -> Values:
        """By census and region."""
        total = self.values["R0"][..., None] * self.xp.exp(self.values["log_recruits"])
        found = total[..., None] * self.regional_shares
        if not self.form.multifan:
            return found
        first = self.data.recruits.initial_weights[:1] @ found
        return self.xp.concatenate([first, found[..., 1:, :]], axis=-2)

    def _equilibrium(self, f: Values) -> Values:
        """Under the first years of ``f``: for one recruit, or for those of MULTIFAN-CL's start."""
        data, life, early = self.data, self.life, self.data.initial_periods
        z = self._season(self.selected[..., early, :, :], 2).z(
            f[..., early, :] * float(self.form.fished_start)
        )
        recruits = [life.shares]
        if self.form.multifan:
            means = data.recruits.initial_weights @ self.recruits
            recruits = [means[..., census, :] for census in range(self.form.recruitments)]
        return equilibrium(life, data, z.mean(axis=-4), recruits)

    def _spawners(self, numbers: Values) -> Values:
        return (numbers.sum(axis=-2) * self.life.spawning).sum(axis=-1)

    @cached_property
    def _first_equilibrium(self) -> Values:
        return self._equilibrium(self._guide[0] * self._guide[1])

    @cached_property
    def initial_on_curve(self) -> Values:
        """The recruits of the curve's equilibrium under the first years' F, over R0."""
        found = self.life.curve.equilibrium(self._spawners(self._first_equilibrium), self.xp)
        return self.xp.maximum(found / self.values["R0"], _COLLAPSED)

    @cached_property
    def _start(self) -> tuple[Values, Values]:
        """The starting equilibrium's numbers, and its recruits."""
        numbers, values = self._first_equilibrium, self.values
        if self.form.multifan:
            return numbers, self.recruits[..., 0, :].sum(axis=-1)
        if self.form.sampled_start:
            recruits = values["R0"] * self.xp.exp(values["initial_z"])
        else:
            recruits = values["R0"] * self.initial_on_curve * values["initial_recruitment"]
        return numbers * recruits[..., None, None], recruits

    # The seasons.

    @cached_property
    def _movement(self) -> Values:
        """By period. MULTIFAN-CL's fish do not move in the first."""
        xp, data = self.xp, self.data
        found = self.life.movement[..., data.season_of, :, :, :]
        if not self.form.multifan:
            return found
        first = xp.arange(data.season_of.shape[0])[:, None, None, None] < 1
        return xp.where(first, xp.eye(data.in_region.shape[1])[:, :, None], found)

    def _joining(self, recruits: Values) -> Values:
        """From census and region, to period, region and age."""
        data = self.data
        return recruits[..., data.census_of, :][..., None] * (
            data.at_census[:, None, None] * data.life.newborn
        )

    @cached_property
    def _seasons(self) -> list[Values]:
        xp, data, (level, factor) = self.xp, self.data, self._guide

        def step(survivors: Values, *row: Values) -> list[Values]:
            ageing, recruits, movement, selected, landed, level, pull, factor = row
            season, present = (
                self._season(selected),
                next_season(survivors, ageing, recruits, movement)[1],
            )
            f = factor * season.f_towards(level, pull, present, landed, self.form.rounds)
            z = season.z(f)
            return [present * xp.exp(-z), present, z, f]

        pull = self._by_period(data.fishing.pull)
        series = [(data.ageing, 0), (self._joining(self.recruits), -3), (self._movement, -4)]
        series += [(self.selected, -3), (self.landed, -3), (level, -2), (pull, 0), (factor, -2)]
        *by_age, f = through_time(step, [self._start[0]], series, xp)
        return [*(xp.moveaxis(item, 0, -3) for item in by_age), xp.moveaxis(f, 0, -2)]

    @property
    def survivors(self) -> Values:
        """By region and age, at the end of the last period."""
        return self._seasons[0][..., -1, :, :]

    @property
    def present(self) -> Values:
        """By period, region and age, once the fish have moved."""
        return self._seasons[1]

    @property
    def z(self) -> Values:
        return self._seasons[2]

    @property
    def f(self) -> Values:
        """By period and fleet, the multiplier of selectivity."""
        return self._seasons[3]

    @cached_property
    def fishing_mortality(self) -> Values:
        """By period, region and age."""
        return self._season(self.selected).fishing_mortality(self.f)

    @cached_property
    def mean_numbers(self) -> Values:
        return self.present * mean_alive(self.z, self.xp)

    @cached_property
    def numbers(self) -> Values:
        """By census, region and age, before the fish move."""
        data, first = self.data, self.data.periods_of_census[:, 0]
        before = [self._start[0][..., None, :, :], self._seasons[0]]
        aged = self.xp.concatenate(before, axis=-3)[..., first, :, :] @ data.ageing[first]
        return aged + self.recruits[..., None] * data.life.newborn

    @cached_property
    def spawners(self) -> Values:
        """The spawning biomass at each census."""
        at_census = self.present[..., self.data.periods_of_census[:, 0], :, :].sum(axis=-2)
        return (at_census * self.life.spawning[..., None, :]).sum(axis=-1)

    @cached_property
    def _all_spawners(self) -> Values:
        first = self._spawners(self._start[0])[..., None]
        return self.xp.concatenate([first, self.spawners], axis=-1)

    def _on_curve(self, spawners: Values) -> Values:
        """For spawners along a last axis."""
        return self.xp.moveaxis(self.life.recruits(self.xp.moveaxis(spawners, -1, 0)), 0, -1)

    # The priors that depend on the stock.

    @cached_property
    def recruitment_residuals(self) -> Values:
        """For each point of the curve, the log of the recruits over those of the curve."""
        data, xp = self.data.recruits, self.xp
        found = self.recruits.sum(axis=-1) @ data.recruited_in.T
        return xp.log(found / self._on_curve(self._all_spawners @ data.spawned_in.T))

    @property
    def bias(self) -> Values:
        """What is taken from log recruits, so that the curve gives their mean."""
        return (
            self.values["sigma_r"][..., None] ** 2
            / 2
            * float(self.form.bias_correction == "deviations")
        )

    @cached_property
    def effort_deviation(self) -> Values:
        """By record."""
        if not self.form.rounds:
            return self.values["effort_deviation"]
        deviates = self.data.fishing.deviates
        return deviates * (
            self.xp.log(self._by_record(self.f) + (1 - deviates)) - self._log_expected_f
        )

    @cached_property
    def effort_log_density(self) -> Values:
        """By record; zero where there is no deviation."""
        xp, data = self.xp, self.data.fishing
        found, area = -((self.effort_deviation / data.effort_sd) ** 2) / 2, np.sqrt(2 * np.pi)
        if self.form.robust_effort:
            found = xp.logaddexp(found, np.log(WIDE_HEIGHT) + found / WIDE_VARIANCE)
            area *= 1 + WIDE_HEIGHT * np.sqrt(WIDE_VARIANCE)
        return data.deviates * (found - xp.log(area * data.effort_sd))

    # The data.

    @cached_property
    def _exposed(self) -> Values:
        """By period, fleet and age, the mean numbers in the fleet's region."""
        return self.mean_numbers[..., self.data.fishing.region, :]

    @cached_property
    def catch(self) -> Values:
        """By record, in fish or tonnes."""
        found = self.f * (self.landed * self._exposed).sum(axis=-1)
        return self._by_record(found) * self.data.fishing.unit

    @cached_property
    def catch_weight(self) -> Values:
        """By period and fleet, in tonnes."""
        return self.f * (self.weighed * self._exposed).sum(axis=-1)

    def shares(self, kind: str) -> Values:
        """By sample and bin of ``"length"`` or ``"weight"``, the expected proportions."""
        return expected_shares(self.life, getattr(self.data, kind), self.selected * self._exposed)

    @cached_property
    def tags(self) -> Tagged:
        assert self.data.tags is not None
        return Tagged(self.life, self.data, self.data.tags, self.selected, self.f, self.z)

    # Yield, and other histories.

    @cached_property
    def f_at_age(self) -> Values:
        """By census and age, over the regions in proportion to their numbers."""
        by_region = self.fishing_mortality[..., self.data.periods_of_census, :, :].sum(axis=-3)
        return over_regions(by_region, self.numbers)

    def fishery(self, weights: Values) -> Fishery:
        """Under the mean F at age of the censuses, which have these ``weights``."""
        curve, factor = self.life.curve, 1.0
        if self.form.bias_correction == "yield":
            factor = self.xp.exp((self.recruitment_residuals**2).mean(axis=-1) / 2)
        inverse_beta = curve.inverse_beta * self.data.recruits.yield_factor / factor
        pattern = (self.f_at_age * weights[:, None]).sum(axis=-2)
        return Fishery(self.life, BevertonHolt(curve.alpha * factor, inverse_beta), pattern)

    def rerun(self, kept: Values) -> Values:
        """The ``numbers``, had only the fleets fished that are ``kept`` (ones and zeros).

        Further axes of ``kept`` come before that of the draws, which it must leave room for.
        """
        xp, data, life = self.xp, self.data.recruits, self.life
        f, scaled = self.f * kept[..., None, :], data.has_parents * float(self.form.scaled_unfished)
        start, (fished, recruits) = self._equilibrium(f), self._start
        if not self.form.multifan:
            if self.form.scaled_unfished:
                # The start keeps its recruits' ratio to those of the curve, as each census does.
                ratio = recruits / life.recruits(self._spawners(fished))
                curve = BevertonHolt(life.curve.alpha * ratio, life.curve.inverse_beta / ratio)
                recruits = curve.equilibrium(self._spawners(start), xp)
            start = start * recruits[..., None, None]
        on_curve = self._on_curve(self._all_spawners @ data.fished_parents.T)
        return self.history(start, f, self.recruits / (on_curve**scaled)[..., None], scaled)

    def drawn(self, deviations: Values) -> Values:
        """The ``log_recruits`` that lie at these ``deviations`` from the curve."""
        factors = self.xp.exp(deviations - self.bias)[..., None] * self.regional_shares
        numbers = self.history(
            self._start[0], self._guide[0], factors, self.data.recruits.has_parents
        )
        return self.xp.log(numbers[..., 0].sum(axis=-1) / self.values["R0"][..., None])

    def history(self, start: Values, f: Values, factors: Values, powers: Values) -> Values:
        """Numbers by census, if recruits are ``factors`` times the curve's to those ``powers``."""
        xp, data, life = self.xp, self.data, self.life

        def step(survivors: Values, spawners: Values, *row: Values) -> list[Values]:
            ageing, recruits, movement, alive, parents, power, place = row
            on_curve = life.recruits((spawners * parents).sum(axis=-1)) ** power
            numbers, present = next_season(
                survivors, ageing, recruits * on_curve[..., None, None], movement
            )
            spawners = xp.where(place, self._spawners(numbers)[..., None], spawners)
            return [present * alive, spawners, numbers]

        column = xp.arange(data.current.shape[0] + 1)
        place = abs(column - 1 - data.census_of[:, None]) < data.at_census[:, None]
        series = [(data.ageing, 0), (self._joining(factors), -3), (self._movement, -4)]
        series += [(xp.exp(-self._season(self.selected, 1).z(f)), -3)]
        series += [
            (data.recruits.parents[data.census_of], 0),
            (powers[data.census_of], 0),
            (place, 0),
        ]
        spawners = self._spawners(start)[..., None] * xp.ones_like(column)
        for _ in range(_PASSES if self.form.yearly_totals else 1):
            _, found, numbers = through_time(step, [start, spawners], series, xp)
            spawners = found[-1]
        return xp.moveaxis(numbers[data.periods_of_census[:, 0]], 0, -3)

    @cached_property
    def numbers_unfished(self) -> Values:
        return self.rerun(self.data.kept[0])
