"""The stock through the years, and what its data are expected to be.

The graph gives these equations PyTensor variables. Results, projections and simulations give them
NumPy arrays with a leading axis of draws. Nothing is worked out until it is asked for.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from types import ModuleType

import numpy as np

from bayes_shark.arrays import Values
from bayes_shark.biology.per_recruit import across, mean_alive
from bayes_shark.models.age_structured.changes import varied
from bayes_shark.models.age_structured.curves import shaped
from bayes_shark.models.age_structured.equilibrium import (
    RECRUITMENT,
    Fishery,
    Life,
)
from bayes_shark.models.age_structured.initial import InitialCatch, equilibrium_numbers
from bayes_shark.models.age_structured.layout import EstimatedGrowth, Form, Layout, Named, Varied
from bayes_shark.models.age_structured.samples import pooled
from bayes_shark.models.age_structured.sizes import growth_numbers, length_key
from bayes_shark.models.age_structured.year_loop import DEPLETIONS, run_years
from bayes_shark.models.assessment.compositions import proportions

#: The SD of log(catch / catch taken), where the stock cannot supply the catch.
SHORTFALL_SD = 0.05


def regrouped(values: Values, axes: int, *shape: Values) -> Values:
    """With another ``shape`` for its last ``axes``."""
    return values.reshape((*tuple(values.shape)[:-axes], *shape))


@dataclass(frozen=True)
class _Replaced:
    """Parameters by name, of which some have other values."""

    values: Named
    others: Mapping[str, Values]

    def __getitem__(self, name: str, /) -> Values:
        return self.others[name] if name in self.others else self.values[name]


@dataclass(frozen=True)
class Population:
    """See ``layout`` for the words. ``values`` has the parameters, and ``deviation_z``."""

    form: Form
    data: Layout
    values: Named
    xp: ModuleType = np

    def _varied(self, name: str, how: Varied | None) -> Values:
        parameter = self.values[name]
        return varied(parameter, self.values["change"], how, self.xp) if how else parameter

    # Biology.

    def _key(self, growth: EstimatedGrowth, elapsed: Values) -> Values:
        numbers = growth_numbers(growth.terms, self.values["growth"])
        ages, bins = np.array(growth.ages), np.array(growth.bins)
        return length_key(growth.sexes, ages, elapsed, bins, numbers, self.xp)

    @cached_property
    def length_key(self) -> Values:
        """By season and cell, the share in each length class."""
        if not (growth := self.form.growth):
            return self.data.length_key
        key = self._key(growth, growth.elapsed[:, None])
        key = self.xp.concatenate([key] * len(growth.sexes), axis=-1)
        return regrouped(key * growth.same_sex, 3, -1, growth.same_sex.shape[1])

    @cached_property
    def lives(self) -> list[Life]:
        """For each era."""
        form, data, xp = self.form, self.data, self.xp
        if growth := form.growth:
            key = self._key(growth, np.zeros((1, 1)))[..., 0, :, :]
            pups, weight = ((key * each).sum(axis=-1) for each in (growth.pups, growth.weights))
            data = data._replace(fecundity=pups, weight_at_age=weight)
        recruitment = RECRUITMENT[form.recruitment]
        life = Life(data, recruitment, self.values, xp, form.male_mortality, form.settling)
        if not (eras := form.eras):
            return [life]
        names = ["M", *["M_male"] * (form.male_mortality == "M_male")]
        given = xp.stack([self.values[name] for name in names], axis=-1)
        rates = varied(given, self.values["change"], eras.changes, xp)[..., eras.value]
        each = (
            {n: rates[..., era, at] for at, n in enumerate(names)} for era in range(eras.number)
        )
        return [replace(life, values=_Replaced(self.values, own)) for own in each]

    @property
    def life(self) -> Life:
        """That of the first year, which sets the unfished stock and the reference points."""
        return self.lives[0]

    # Selectivity.

    def selectivity(self, by: str) -> Values:
        """By curve and sex, at each ``"length"`` or ``"age"``. A curve is 1 along the other."""
        x, found = getattr(self.data, f"{by}_points"), getattr(self.data, f"fixed_at_{by}")
        for group in (group for group in self.form.curves if group.by == by):
            values = self._varied("selectivity", self.form.curve_changes)
            numbers = group.given + (group.adds * values[..., None, None, :]).sum(axis=-1)
            arguments = {name: numbers[..., at, :, None] for at, name in enumerate(group.arguments)}
            found = found + group.rows @ shaped(group.shape, x, group.smallest, arguments, self.xp)
        return found

    @cached_property
    def length_curves(self) -> Values:
        """By curve and length class."""
        return regrouped(self.selectivity("length"), 2, -1, self.data.weight_at_length.shape[0])

    @cached_property
    def discards_dying(self) -> Values:
        """By filter and length class, the share of the discards that die."""
        filters = self.form.filters
        assert filters
        dying = self._varied("discard_mortality", filters.changes)[..., filters.mortality, None]
        return 1 - (1 - dying) * self.length_curves[..., filters.survival, :]

    @cached_property
    def at_length(self) -> Values:
        """By filter and length class."""
        curves, filters = self.length_curves, self.form.filters
        if not filters:
            return curves
        selected, kept = curves[..., filters.curve, :], curves[..., filters.retention, :]
        if not filters.discards:
            return selected
        killed = filters.killed[:, None] * (1 - kept) * self.discards_dying
        return selected * (filters.caught[:, None] + filters.kept[:, None] * kept + killed)

    @cached_property
    def at_age(self) -> Values:
        """By filter and cell."""
        curves = regrouped(self.selectivity("age"), 2, -1, self.data.newborn.shape[0])
        if filters := self.form.filters:
            return curves[..., filters.curve, :] * curves[..., filters.age_curve, :]
        return curves

    @cached_property
    def views(self) -> Values:
        """By view and cell, the numbers or weight selected per fish."""
        data, at_length = self.data, self.at_length
        in_units = self.xp.concatenate([at_length, at_length * data.weight_at_length], axis=-2)
        every = regrouped(in_units @ self.length_key.mT, 2, -1, data.newborn.shape[0])
        return every[..., data.view_row, :] * self.at_age[..., data.view_curve, :]

    @cached_property
    def selected(self) -> Values:
        """By gear and cell, mortality per unit of F."""
        return self.views[..., self.data.gear_numbers, :]

    @cached_property
    def landed(self) -> Values:
        """By gear and cell, that times a fish's worth in the unit of the gear's catch."""
        return self.views[..., self.data.gear_landings, :]

    @cached_property
    def weighed(self) -> Values:
        """By gear and cell, that times a fish's weight."""
        return self.views[..., self.data.gear_weight, :]

    # The first year.

    @cached_property
    def _initial_known_z(self) -> Values:
        if not self.form.initial_f:
            return self.life.mortality
        selected = self.selected[..., self.data.initial_f_gear, :]
        return self.life.mortality + (self.values["initial_f"][..., None] * selected).sum(axis=-2)

    @property
    def _initial_offset(self) -> Values:
        return self.values["initial_offset"] if self.form.initial_offset else None

    @cached_property
    def initial_catch(self) -> InitialCatch:
        gears = self.data.initial_catch_gear
        selected, landed = self.selected[..., gears, :], self.landed[..., gears, :]
        known = self._initial_known_z
        return InitialCatch(self.life, selected, landed, known, self._initial_offset)

    @cached_property
    def _initial(self) -> tuple[Values, Values]:
        if not self.form.initial_catch:
            return self._initial_known_z, self.xp.ones(())
        f, taken = self.initial_catch.solve()
        return self.initial_catch.z(f), taken

    @property
    def initial_z(self) -> Values:
        """Total mortality before the first year."""
        return self._initial[0]

    @property
    def initial_taken(self) -> Values:
        """The share of the initial catch that the stock supplies."""
        return self._initial[1]

    @property
    def deviation_z(self) -> Values:
        """The recruitment deviations, in units of ``sigma_r``."""
        form = self.form
        if form.known_deviations is not None:
            return form.known_deviations / self.values["sigma_r"][..., None]
        z = self.values["deviation_z"]
        return z if form.deviation_centring is None else z @ form.deviation_centring

    def _shocks(self, deviation_of: Values) -> Values:
        """Log multipliers of the recruitment of each year or cohort."""
        if not self.form.deviations:
            return self.xp.zeros(deviation_of.shape[:1])
        sigma, bias = self.values["sigma_r"][..., None], self.data.bias_adjustment
        bias = bias if self.form.bias_ramp is None else bias * self.form.bias_ramp
        return (sigma * (self.deviation_z - bias * sigma / 2)) @ deviation_of.T

    # The years.

    def loop_inputs(self, per_r0: Values, catch: Values) -> Sequence[Values]:
        """What ``run_years`` takes, to start from the equilibrium numbers ``per_r0``."""
        xp, data, life = self.xp, self.data, self.life
        cohorts = xp.exp(self._shocks(data.cell_deviation)) * (data.age_of_cell > 0)
        table = life.log_survival(across(DEPLETIONS, life.pups_per_recruit))
        return (
            *(life.r0[..., None] * per_r0 * cohorts, life.mortality, self.selected, self.landed),
            *(life.data.fecundity, self._shocks(data.year_deviation), table.T),
            *(life.ssb0[..., None], catch, data.newborn, data.next_cell),
            xp.stack([life.greatest_log_survival, data.max_f]),
        )

    def _run(self, per_r0: Values, catch: Values) -> Sequence[Values]:
        """``run_years``, once for each era."""
        inputs, xp = [*self.loop_inputs(per_r0, catch)], self.xp
        if not (eras := self.form.eras):
            return run_years(*inputs, xp=xp)
        start, _, selected, landed, fecundity, shocks, table, ssb0, _, *fixed = inputs
        parts = []
        for era, life in enumerate(self.lives):
            years = slice(eras.edges[era], eras.edges[era + 1])
            own = (life.mortality, selected, landed, fecundity, shocks[..., years], table, ssb0)
            parts.append(run_years(start, *own, catch[years], *fixed, xp=xp))
            numbers, f, _ = parts[-1]
            z = life.mortality + (f[..., -1, :, None] * selected).sum(axis=-2)
            start = life.survivors(numbers[..., -1, :], z)
        pieces = zip(zip(*parts, strict=True), (-2, -2, -1), strict=True)
        return [xp.concatenate(piece, axis=axis) for piece, axis in pieces]

    @cached_property
    def initial_per_r0(self) -> Values:
        return equilibrium_numbers(self.life, self.initial_z, self._initial_offset)

    @cached_property
    def _years(self) -> Sequence[Values]:
        return self._run(self.initial_per_r0, self.data.gear_catch)

    @cached_property
    def numbers_unfished(self) -> Values:
        """By year and cell, had there been the same deviations and never any fishing."""
        start, offset = self.life.unfished, self._initial_offset
        start = start if offset is None else start * self.xp.exp(offset)[..., None]
        return self._run(start, 0 * self.data.gear_catch)[0]

    @property
    def numbers(self) -> Values:
        """By year and cell, in thousands at the start of the year."""
        return self._years[0]

    @property
    def f(self) -> Values:
        """By year and gear."""
        return self._years[1]

    @cached_property
    def fishing_mortality(self) -> Values:
        """By year and cell."""
        return self.f @ self.selected

    @property
    def f_by_fleet(self) -> Values:
        """By year and fleet, the multiplier of its selectivity: its share of its gear's."""
        gear = self.data.fleet_gear
        if gear.ndim == 1:
            return self.f[..., gear] * self.data.fleet_share
        return self.f[..., self.xp.arange(gear.shape[0])[:, None], gear] * self.data.fleet_share

    @cached_property
    def z(self) -> Values:
        if not (eras := self.form.eras):
            return self.life.mortality[..., None, :] + self.fishing_mortality
        by_era = self.xp.stack([life.mortality for life in self.lives], axis=-2)
        return by_era[..., eras.of_year, :] + self.fishing_mortality

    @cached_property
    def mean_numbers(self) -> Values:
        return self.numbers * mean_alive(self.z, self.xp)

    @property
    def survivors(self) -> Values:
        """By cell, a year after the last and before its recruits."""
        return self.life.survivors(self.numbers[..., -1, :], self.z[..., -1, :])

    @cached_property
    def least_taken(self) -> Values:
        """The smallest share of any year's catch that the stock supplies."""
        return self.xp.minimum(self._years[2].min(axis=-1), self.initial_taken)

    @cached_property
    def log_penalty(self) -> Values:
        """On catch that is not taken; minus infinity for a stock that is impossible."""
        xp, life = self.xp, self.life
        squares = (xp.log(self._years[2]) ** 2).sum(axis=-1) + xp.log(self.initial_taken) ** 2
        impossible = self.least_taken < self.data.least_taken
        if life.recruitment.of_pups:
            # The curve has no meaning unless a recruit replaces itself with over one pup.
            impossible |= life.pups_per_recruit <= 1
        for own in self.lives if self.form.eras else ():
            impossible |= own.mortality.min(axis=-1) <= 0
        return xp.where(impossible, -np.inf, -squares / (2 * SHORTFALL_SD**2))

    def fishery(self, in_years: Values, spared: Sequence[Values] = ()) -> Fishery:
        """The fleets in their shares of F over the years that ``in_years`` marks.

        What is ``spared`` of those years' deaths and tonnes is taken off, at the same fishing.
        """
        f = (self.f * in_years[:, None]).sum(axis=-2)[..., None]
        selected, landed = (f * self.selected).sum(axis=-2), (f * self.weighed).sum(axis=-2)
        apical = self.form.f_measure == "apical"
        unit = selected.max(axis=-1, keepdims=True) if apical else f.sum(axis=-2)
        if spared:
            selected, landed = selected - spared[0], landed - spared[1]
        return Fishery(self.life, selected / unit, landed / unit, self.form)

    # The data.

    @cached_property
    def present(self) -> Values:
        """By occasion and cell, the numbers alive, or their mean through the year."""
        xp, years, timing = self.xp, self.data.occasion_year, self.data.occasion_timing[:, None]
        z, through_year = self.z[..., years, :], timing < 0
        alive = xp.exp(-z * xp.where(through_year, 1.0, timing))
        return self.numbers[..., years, :] * xp.where(through_year, (1 - alive) / z, alive)

    @property
    def recruits(self) -> Values:
        """By year, at settlement."""
        young, settling = self.data.age_of_cell < 1, self.form.settling
        young = young if settling is None else young * self.xp.exp(-settling)
        return (self.numbers * young).sum(axis=-1)

    @cached_property
    def abundance(self) -> Values:
        """What each observation of an index measures, times any change in its catchability."""
        data, form = self.data, self.form
        seen = self.present[..., data.index_occasion, :] * self.views[..., data.index_view, :]
        seen = seen.sum(axis=-1)
        if series := form.index_series:
            ssb = self.life.pups(self.numbers, yearly=True)[..., series.year]
            others = [ssb, ssb / self.life.ssb0[..., None], self.recruits[..., series.year]]
            each = [seen, *others, self.f_by_fleet[..., series.year, series.fleet]]
            seen = sum(series.kind[at] * item for at, item in enumerate(each))
        if form.q_changes is not None:
            seen = seen * self.xp.exp(self.values["change"] @ form.q_changes)
        return seen + 1e-100

    def by_length(
        self, occasion: Values, filters: Values, season: Values, cells: Values = None
    ) -> Values:
        """By sample and length class, the fish it is drawn from; ``cells`` weights their ages."""
        by_age = self.present[..., occasion, :] * self.at_age[..., filters, :]
        by_age = by_age if cells is None else by_age * cells
        in_season = by_age[..., None, :] * season[:, :, None]
        key, sampled = self.length_key, season.shape[1] * self.data.newborn.shape[0]
        key = key[:sampled] if key.ndim == 2 else key[:, :sampled]
        return (regrouped(in_season, 2, -1) @ key) * self.at_length[..., filters, :]

    @cached_property
    def length_shares(self) -> Values:
        """By sample, row and the data's bin, the expected proportions."""
        xp, data = self.xp, self.data
        by_length = self.by_length(data.sample_occasion, data.sample_curve, data.sample_season)
        by_sex = regrouped(by_length @ data.binning, 1, data.sample_sexes.shape[2], -1)
        numbers = xp.matmul(data.sample_sexes, by_sex)
        if pooling := self.form.length_pooling:
            return proportions(pooled(numbers, pooling), pooling.inside, data.length_floor)
        bins = data.binning.shape[1] // data.sample_sexes.shape[2]
        in_use = data.sample_sexes.max(axis=-1)[:, :, None] * xp.ones(bins)
        return proportions(numbers, in_use, data.length_floor)
