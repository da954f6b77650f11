"""The stock through the years, and what its data are expected to be.

The graph gives these equations PyTensor variables. Results, projections and simulations give them
NumPy arrays with a leading axis of draws. Nothing is worked out until it is asked for.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from types import ModuleType

import numpy as np

from bayes_shark.arrays import Values
from bayes_shark.biology.per_recruit import across, mean_alive
from bayes_shark.biology.selectivity import CURVES
from bayes_shark.models.age_structured.equilibrium import (
    RECRUITMENT,
    Fishery,
    Life,
)
from bayes_shark.models.age_structured.initial import InitialCatch, equilibrium_numbers
from bayes_shark.models.age_structured.layout import Form, Layout, Named
from bayes_shark.models.age_structured.year_loop import DEPLETIONS, run_years
from bayes_shark.models.assessment.compositions import proportions

#: The SD of log(catch / catch taken), where the stock cannot supply the catch.
SHORTFALL_SD = 0.05


def _regrouped(values: Values, axes: int, *shape: Values) -> Values:
    """With another ``shape`` for its last ``axes``."""
    return values.reshape((*tuple(values.shape)[:-axes], *shape))


@dataclass(frozen=True)
class Population:
    """See ``layout`` for the words. ``values`` has the parameters, and ``deviation_z``."""

    form: Form
    data: Layout
    values: Named
    xp: ModuleType = np

    @cached_property
    def life(self) -> Life:
        return Life(self.data, RECRUITMENT[self.form.recruitment], self.values, self.xp)

    # Selectivity.

    def selectivity(self, by: str) -> Values:
        """By curve and sex, at each ``"length"`` or ``"age"``. A curve is 1 along the other."""
        x, found = getattr(self.data, f"{by}_points"), getattr(self.data, f"fixed_at_{by}")
        for group in (group for group in self.form.curves if group.by == by):
            added = (group.adds * self.values["selectivity"][..., None, None, :]).sum(axis=-1)
            numbers = group.given + added
            arguments = {name: numbers[..., at, :, None] for at, name in enumerate(group.arguments)}
            found = found + group.rows @ CURVES[group.shape](x, **arguments, xp=self.xp)
        return found

    @cached_property
    def _at_length(self) -> Values:
        return _regrouped(self.selectivity("length"), 2, -1, self.data.weight_at_length.shape[0])

    @cached_property
    def _at_age(self) -> Values:
        return _regrouped(self.selectivity("age"), 2, -1, self.data.newborn.shape[0])

    @cached_property
    def views(self) -> Values:
        """By view and cell, the numbers or weight selected per fish."""
        data, at_length = self.data, self._at_length
        in_units = self.xp.concatenate([at_length, at_length * data.weight_at_length], axis=-2)
        every = _regrouped(in_units @ data.length_key.T, 2, -1, data.newborn.shape[0])
        return every[..., data.view_row, :] * self._at_age[..., data.view_curve, :]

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

    @cached_property
    def initial_catch(self) -> InitialCatch:
        gears = self.data.initial_catch_gear
        selected, landed = self.selected[..., gears, :], self.landed[..., gears, :]
        return InitialCatch(self.life, selected, landed, self._initial_known_z)

    @cached_property
    def _initial(self) -> tuple[Values, Values]:
        """Total mortality before the first year, and the share of the initial catch taken."""
        if not self.form.initial_catch:
            return self._initial_known_z, self.xp.ones(())
        f, taken = self.initial_catch.solve()
        return self.initial_catch.z(f), taken

    def _shocks(self, deviation_of: Values) -> Values:
        """Log multipliers of the recruitment of each year or cohort."""
        if not self.form.deviations:
            return self.xp.zeros(deviation_of.shape[:1])
        sigma = self.values["sigma_r"][..., None]
        centred = self.values["deviation_z"] - self.data.bias_adjustment * sigma / 2
        return (sigma * centred) @ deviation_of.T

    # The years.

    def loop_inputs(self, per_r0: Values, catch: Values) -> Sequence[Values]:
        """What ``run_years`` takes, to start from the equilibrium numbers ``per_r0``."""
        xp, data, life = self.xp, self.data, self.life
        cohorts = xp.exp(self._shocks(data.cell_deviation)) * (data.age_of_cell > 0)
        table = life.log_survival(across(DEPLETIONS, life.pups_per_recruit))
        return (
            *(life.r0[..., None] * per_r0 * cohorts, life.mortality, self.selected, self.landed),
            *(data.fecundity, self._shocks(data.year_deviation), table.T, life.ssb0[..., None]),
            *(catch, data.newborn, data.next_cell),
            xp.stack([life.greatest_log_survival, data.max_f]),
        )

    @cached_property
    def initial_per_r0(self) -> Values:
        return equilibrium_numbers(self.life, self._initial[0])

    @cached_property
    def _years(self) -> Sequence[Values]:
        return run_years(*self.loop_inputs(self.initial_per_r0, self.data.gear_catch), xp=self.xp)

    @cached_property
    def numbers_unfished(self) -> Values:
        """By year and cell, had there been the same deviations and never any fishing."""
        inputs = self.loop_inputs(self.life.unfished, 0 * self.data.gear_catch)
        return run_years(*inputs, xp=self.xp)[0]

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

    @cached_property
    def z(self) -> Values:
        return self.life.mortality[..., None, :] + self.fishing_mortality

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
        return self.xp.minimum(self._years[2].min(axis=-1), self._initial[1])

    @cached_property
    def log_penalty(self) -> Values:
        """On catch that is not taken; minus infinity for a stock that is impossible."""
        xp, life = self.xp, self.life
        squares = (xp.log(self._years[2]) ** 2).sum(axis=-1) + xp.log(self._initial[1]) ** 2
        impossible = self.least_taken < self.data.least_taken
        if life.recruitment.of_pups:
            # The curve has no meaning unless a recruit replaces itself with over one pup.
            impossible |= life.pups_per_recruit <= 1
        return xp.where(impossible, -np.inf, -squares / (2 * SHORTFALL_SD**2))

    def fishery(self, in_years: Values) -> Fishery:
        """The fleets in their shares of F over the years that ``in_years`` marks."""
        f = (self.f * in_years[:, None]).sum(axis=-2)[..., None]
        selected, landed = (f * self.selected).sum(axis=-2), (f * self.weighed).sum(axis=-2)
        unit = selected.max(axis=-1, keepdims=True) if self.form.apical_f else f.sum(axis=-2)
        return Fishery(self.life, selected / unit, landed / unit, self.form.stock_synthesis_msy)

    # The data.

    @cached_property
    def _present(self) -> Values:
        """By occasion and cell, the numbers alive, or their mean through the year."""
        xp, years, timing = self.xp, self.data.occasion_year, self.data.occasion_timing[:, None]
        z, through_year = self.z[..., years, :], timing < 0
        alive = xp.exp(-z * xp.where(through_year, 1.0, timing))
        return self.numbers[..., years, :] * xp.where(through_year, (1 - alive) / z, alive)

    @cached_property
    def abundance(self) -> Values:
        """What each observation of an index measures."""
        data = self.data
        seen = self._present[..., data.index_occasion, :] * self.views[..., data.index_view, :]
        return seen.sum(axis=-1) + 1e-100

    @cached_property
    def length_shares(self) -> Values:
        """By sample, row and the data's bin, the expected proportions."""
        xp, data = self.xp, self.data
        present = self._present[..., data.sample_occasion, :]
        by_age = present * self._at_age[..., data.sample_curve, :]
        in_season = by_age[..., None, :] * data.sample_season[:, :, None]
        sampled = data.sample_season.shape[1] * data.newborn.shape[0]
        by_length = _regrouped(in_season, 2, -1) @ data.length_key[:sampled]
        binned = (by_length * self._at_length[..., data.sample_curve, :]) @ data.binning
        by_sex = _regrouped(binned, 1, data.sample_sexes.shape[2], -1)
        numbers = xp.matmul(data.sample_sexes, by_sex)
        bins = data.binning.shape[1] // data.sample_sexes.shape[2]
        in_use = data.sample_sexes.max(axis=-1)[:, :, None] * xp.ones(bins)
        return proportions(numbers, in_use, data.length_floor)
