"""The tagged fish, which age, move and die as the stock does, and their recaptures."""

from dataclasses import dataclass
from functools import cached_property

from bayes_shark.arrays import Values
from bayes_shark.biology.per_recruit import mean_alive
from bayes_shark.models.spatial import multifan
from bayes_shark.models.spatial.layout import Layout, TagData
from bayes_shark.models.spatial.life import Life
from bayes_shark.models.spatial.seasons import Season, by_cell, moved, next_season, through_time
from bayes_shark.models.tag_recovery import likelihood

#: Added to every expected count, since a length may give an age that a fleet does not catch.
_LEAST_EXPECTED = 1e-10
_MIXING_ROUNDS = 8


@dataclass(frozen=True)
class Tagged:
    life: Life
    layout: Layout
    data: TagData
    #: The stock's, by period.
    selected: Values
    f: Values
    z: Values

    def _at_age(self, position: Values) -> Values:
        """Fish of a fractional age class, shared smoothly between the two nearest."""
        xp = self.life.xp
        apart = xp.minimum(abs(position[..., None] - self.life.data.age), 1.0)
        return xp.where(apart < 0.5, 1 - 2 * apart**2, 2 * (1 - apart) ** 2)

    @cached_property
    def _release_age(self) -> Values:
        return self.life.age_at(self.data.length, self.data.elapsed)

    @cached_property
    def _shedding(self) -> Values:
        return self.life.values["shedding"][..., None] / self.life.form.seasons

    def _movement(self, periods: Values) -> Values:
        return self.life.movement[..., self.layout.season_of[periods], :, :, :]

    @cached_property
    def released(self) -> Values:
        """By group, region and age, the tags that survive their release."""
        life, data = self.life, self.data
        kept = 1 - life.values["initial_loss"][..., None, None]
        at_age = kept * (data.released @ self._at_age(self._release_age))
        tags = data.in_region[:, :, None] * at_age[..., None, :]
        if life.form.multifan:
            return moved(
                tags, life.movement[..., life.form.first_movement, :, :, :][..., None, :, :, :]
            )
        return tags

    @cached_property
    def _mixing(self) -> list[Values]:
        """By season of mixing and group, the tags left; and those reported, by fleet and age.

        Each fleet's F is that which gives its recaptures, so they say nothing of the stock's.
        """
        life, data, xp, in_region = self.life, self.data, self.life.xp, self.layout.in_region
        mortality = (life.seasonal_mortality + self._shedding)[..., None, :]
        reporting = life.values["reporting_rate"][..., data.mixing_rate]

        def step(tags: Values, *row: Values) -> list[Values]:
            selected, recaptured, ageing, movement, mixing = row
            season, taken = Season(mortality, selected, in_region, xp), recaptured / reporting
            if life.form.multifan:
                taken = multifan.capped(taken, tags, in_region, xp)
            f = season.f_towards(taken, 1.0, tags, selected, _MIXING_ROUNDS)
            z = season.z(f)
            after = next_season(tags * xp.exp(-z), ageing, 0.0, movement)[1]
            reported = (
                (reporting * f)[..., None] * selected * (in_region @ (tags * mean_alive(z, xp)))
            )
            return [xp.where(mixing[:, None, None], after, tags), reported]

        series = [
            (self.selected[..., data.mixing_period, :, :], -4),
            (data.mixing_recaptures, 0),
            (self.layout.ageing[data.mixing_next], 0),
            (self._movement(data.mixing_next), -5),
            (data.is_mixing, 0),
        ]
        if life.form.mixing > 1:
            return through_time(step, [self.released], series, xp)
        # A loop is slow to compile.
        row = (xp.moveaxis(item, axis, 0)[0] for item, axis in series)
        return [item[None] for item in step(self.released, *row)]

    @property
    def mixed(self) -> Values:
        """By group, region and age, the tags that are left once they have mixed."""
        return self._mixing[0][-1] if self.life.form.mixing else self.released

    @property
    def reported_while_mixing(self) -> Values:
        """By season since release, group, fleet and age."""
        return self.life.xp.moveaxis(self._mixing[1], 0, -4)

    @cached_property
    def mean_numbers(self) -> Values:
        """By period, slot, region and age."""
        data, xp, layout = self.data, self.life.xp, self.layout
        shape = layout.in_region.shape[1], layout.one_older.shape[0]
        loss = self.z + self._shedding[..., None, None]
        ageing = layout.ageing[data.period][:, None, :, None, :]
        alive = xp.exp(-loss[..., data.before, :, :])[..., None, None]
        onward = by_cell(
            alive * ageing * self._movement(data.period)[..., None, :, :], shape[0] * shape[1]
        )
        mixed = self.mixed.reshape((*tuple(self.mixed.shape)[:-2], shape[0] * shape[1]))
        new = mixed[..., data.entering, :] * data.enters[:, :, None]

        def step(tags: Values, regroup: Values, onward: Values, new: Values) -> list[Values]:
            return [regroup @ tags @ onward + new]

        none = xp.zeros((data.enters.shape[1], shape[0] * shape[1]))
        [tags] = through_time(step, [none], [(data.regroup, 0), (onward, -3), (new, -3)], xp)
        tags = xp.moveaxis(tags, 0, -3)
        share = mean_alive(loss[..., data.period, :, :], xp)[..., None, :, :]
        return tags.reshape((*tuple(tags.shape)[:-1], *shape)) * share

    @cached_property
    def _caught(self) -> Values:
        """By period, slot, fleet and age."""
        data = self.data
        f = self.f[..., data.period, :][..., None] * self.selected[..., data.period, :, :]
        return self.mean_numbers[..., self.layout.fishing.region, :] * f[..., None, :, :]

    @cached_property
    def _reporting(self) -> Values:
        return self.life.values["reporting_rate"][..., self.data.rate_of]

    def _in_cells(self, by_fleet: Values) -> Values:
        """From period, slot and fleet, to cell and fleet."""
        data = self.data
        return by_fleet[..., data.cell_time, data.cell_slot, :] * data.in_set.T[data.cell_set]

    @cached_property
    def expected_by_fleet(self) -> Values:
        """By cell and fleet, the recaptures that are reported."""
        return self._in_cells(self._caught.sum(axis=-1) * self._reporting)

    @cached_property
    def expected(self) -> Values:
        """By cell."""
        return self.expected_by_fleet.sum(axis=-1) + _LEAST_EXPECTED

    def log_likelihood_by_age(self, overdispersion: Values) -> Values:
        """MULTIFAN-CL's, of one draw. Its counts are fractions, since ages come from lengths."""
        data, xp, cell = self.data, self.life.xp, self.data.found_cell
        caught = self._caught[..., data.cell_time[cell], data.cell_slot[cell], :, :]
        mean = (caught * self._in_cells(self._reporting)[..., cell, :][..., None]).sum(axis=-2)
        total = self.expected.sum()
        if self.life.form.mixing:
            season, group, fleets = (data.found_mixing[at] for at in range(3))
            early = (
                self.reported_while_mixing[..., season, group, :, :]
                * data.in_set.T[fleets][..., None]
            )
            mean, total = xp.concatenate([mean, early.sum(axis=-2)], axis=-2), total + early.sum()
        position = self._release_age[..., data.kind_class] + data.kind_aged
        counts = data.found @ self._at_age(xp.minimum(position, self.life.data.age[-1]))
        odds = likelihood.log_odds_of_fractions(counts, mean + _LEAST_EXPECTED, overdispersion, xp)
        return likelihood.log_of_none(total, overdispersion, xp) + odds.sum()
