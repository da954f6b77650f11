"""From a model's data and options to the arrays that its equations are given."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_shark.arrays import Array
from bayes_shark.errors import InputError
from bayes_shark.inputs.lengths import Lengths
from bayes_shark.inputs.names import listed
from bayes_shark.inputs.sampled_stock import THROUGH_YEAR
from bayes_shark.models.age_structured.curves import Curves
from bayes_shark.models.age_structured.description import AgeDescription
from bayes_shark.models.age_structured.equilibrium import per_recruit
from bayes_shark.models.age_structured.layout import Form, Layout
from bayes_shark.models.age_structured.schedules import Schedules, population_bins
from bayes_shark.models.assessment.compositions import proportions

#: Times of year × cells × length bins. Each time of year has its own table of length at age.
MOST_KEY_CELLS = 5_000_000
#: A stock that cannot supply this share of some year's catch is impossible. Above it, the
#: shortfall is penalised.
LEAST_TAKEN = 0.7
_MID_YEAR = 0.5
#: For each kind of length sample, whether each of its rows counts females and males.
_ROWS = {
    "pooled": [[1, 1], [0, 0]],
    "female": [[1, 0], [0, 0]],
    "male": [[0, 1], [0, 0]],
    "both": [[1, 0], [0, 1]],
}


class Measure(NamedTuple):
    """What an index measures."""

    unit: str
    timing: float
    df: float


class _Numbering(dict[Any, int]):
    """Distinct things, numbered in the order in which they are first met."""

    def of(self, things: Iterable[Hashable]) -> Array:
        return np.array([self.setdefault(thing, len(self)) for thing in things], dtype=int)


def _elapsed(timing: float) -> float:
    """The time of year whose lengths are seen."""
    return _MID_YEAR if timing == THROUGH_YEAR else timing


@dataclass(frozen=True)
class Setup:
    """What the options come to once the data have filled their gaps."""

    model: AgeDescription[Any]

    @cached_property
    def life(self) -> Schedules:
        data = self.model.data
        observed = data.lengths.bins if data.lengths else None
        return Schedules(self.model, population_bins(self.model, data.population_bins, observed))

    @property
    def lengths(self) -> Lengths:
        """The length compositions, for code that runs only where there are some."""
        assert self.model.data.lengths is not None
        return self.model.data.lengths

    @cached_property
    def curves(self) -> Curves:
        life = self.life
        return Curves(self.model.selectivity, life.lengths, life.ages, len(life.birth_share))

    @cached_property
    def _said(self) -> dict[tuple[str, str], Any]:
        return {(row.name, row.kind): row for row in self.model.data.series.itertuples()}

    @cached_property
    def in_numbers(self) -> tuple[str, ...]:
        if self.model.catch_in_numbers is not None:
            return self.model.catch_in_numbers
        return tuple(
            n for (n, kind), row in self._said.items() if (kind, row.unit) == ("catch", "numbers")
        )

    @cached_property
    def unfished(self) -> Array:
        """Numbers per recruit in each cell, under the natural mortality of the options."""
        cells = self.life.cells
        used = cells["newborn"], cells["passes_through"], cells["plus_group"]
        return np.asarray(per_recruit(self.life.mortality, *used))

    @property
    def rough_tonnes(self) -> Array:
        """The catch by year and fleet, with a fish as heavy as the mean unfished one past age 0."""
        life, data = self.life, self.model.data
        older = np.tile(life.ages > 0, len(life.birth_share))
        one_fish = np.average(life.weight[older], weights=self.unfished[older])
        return data.catch_matrix() * [
            one_fish if name in self.in_numbers else 1 for name in data.fleets
        ]

    @cached_property
    def initial_catch(self) -> Mapping[str, float]:
        """The option; or else the file's, for each fleet that is given no initial F."""
        if self.model.initial_catch is not None:
            return self.model.initial_catch
        said = {
            name: row.initial_catch for (name, _), row in self._said.items() if row.initial_catch
        }
        return {
            name: catch for name, catch in said.items() if name not in (self.model.initial_f or {})
        }

    def measure(self, name: str) -> Measure:
        """The options; or else what the data file said; or else lognormal at mid-year."""
        said = self._said.get((name, "index"))
        usual = (
            Measure(said.unit, said.timing, said.df)
            if said and said.unit
            else Measure("", 0.5, 0.0)
        )
        if name in self.model._own_timing:
            usual = usual._replace(timing=self.model._own_timing[name].mean())
        options = (self.model.index_unit, self.model.index_timing, self.model.index_df)
        given: list[Any] = [
            item.get(name) if isinstance(item, Mapping) else item for item in options
        ]
        unit, timing, df = (usual[at] if item is None else item for at, item in enumerate(given))
        return Measure(str(unit), THROUGH_YEAR if timing == "year" else float(timing), float(df))

    def fished_years(self, which: int | tuple[int, int]) -> Array:
        """The positions of years with catch: so many of the last, or those in a range."""
        data = self.model.data
        fished = np.flatnonzero(data.catch_matrix().any(axis=1))
        if isinstance(which, tuple):
            return fished[(data.years[fished] >= which[0]) & (data.years[fished] <= which[1])]
        return fished[-which:]

    @property
    def pattern_years(self) -> Array:
        """The positions of the years that set the fleets' shares of F at MSY."""
        return self.fished_years(self.model.msy_years)

    @cached_property
    def deviation_years(self) -> Array:
        given = self.model.deviations
        if isinstance(given, tuple):
            return np.arange(given[0], given[1] + 1)
        return self.model.data.years[: None if given else 0]

    @cached_property
    def samples(self) -> pd.DataFrame:
        """The length samples that have any weight, with the ``size`` that they are given."""
        model = self.model
        if not model.data.lengths:
            return pd.DataFrame({name: [] for name in ("year", "fleet", "sexes", "timing", "size")})
        samples, weight = model.data.lengths.samples, model.length_weight
        sizes = samples["sample_size"]
        if model.length_total:
            sizes = sizes * model.length_total / sizes.sum()
        by_fleet = (
            weight if isinstance(weight, Mapping) else dict.fromkeys(samples["fleet"], weight)
        )
        sizes = sizes * [by_fleet.get(name, 1.0) for name in samples["fleet"]]
        own = {
            n: THROUGH_YEAR if n in model.data.fleets else self.measure(n).timing
            for n in model.data.lengths.fleets
        }
        samples["timing"] = samples["timing"].fillna(samples["fleet"].map(own))
        return samples.assign(size=sizes.clip(lower=model.min_sample_size))[sizes > 0]

    @cached_property
    def length_fleets(self) -> list[str]:
        return list(dict.fromkeys(self.samples["fleet"]))

    @property
    def sample_fleet(self) -> Array:
        """The position of each length sample's fleet among ``length_fleets``."""
        return np.asarray(pd.factorize(self.samples["fleet"])[0])

    @cached_property
    def observed_lengths(self) -> Array:
        """By sample, row and bin, the proportions that are fitted."""
        sexes = self.layout.sample_sexes
        found = self.lengths.proportions[self.samples.index, : sexes.shape[1]]
        in_use = np.broadcast_to(sexes.any(axis=-1, keepdims=True), found.shape)
        return np.asarray(proportions(found, in_use, self.model.length_floor))

    def in_years(self, positions: Array) -> Array:
        """1 for the years at these positions, and 0 for the rest."""
        return 1.0 * np.isin(np.arange(len(self.model.data.years)), positions)

    @cached_property
    def form(self) -> Form:
        model = self.model
        return Form(
            recruitment=model.recruitment,
            deviations=bool(model.deviations),
            initial_catch=any(self.initial_catch.values()),
            initial_f=bool(model.initial_f),
            apical_f=model.f_measure == "apical",
            stock_synthesis_msy=model.low_fecundity_msy == "stock_synthesis",
            curves=self.curves.groups(),
        )

    @cached_property
    def layout(self) -> Layout:
        model, life, years = self.model, self.life, self.model.data.years
        seasons, views, occasions = _Numbering(), _Numbering(), _Numbering()
        fields = self._catch_fields(views) | self._index_fields(views, occasions)
        in_weight, curve, elapsed = zip(*views, strict=True)
        fields |= self._length_fields(seasons, occasions)
        season = seasons.of(elapsed)
        if len(seasons) * life.mortality.size * life.bins.size > MOST_KEY_CELLS:
            raise InputError(
                f"{len(seasons)} times of year, {life.ages.size} ages and {life.bins.size} length "
                "bins are too many together. Use fewer of any of them."
            )
        cells = life.cells
        same_sex = np.kron(np.eye(len(life.birth_share)), np.ones((life.ages.size, life.bins.size)))
        keys = [np.tile(life.length_key(t), len(life.birth_share)) * same_sex for t in seasons]
        current = self.in_years(np.arange(len(years))[-model.current_years :])
        return Layout(
            **fields,
            **cells,
            **self.curves.fixed(),
            relative_mortality=life.mortality / life.adult_mortality,
            fecundity=life.fecundity,
            weight_at_age=life.weight,
            weight_at_length=life.weight_at_length.ravel(),
            length_key=np.vstack(keys),
            length_points=life.lengths,
            age_points=life.ages,
            view_row=(np.array(in_weight) * len(self.curves.own) + curve) * len(seasons) + season,
            view_curve=np.array(curve),
            max_f=np.array(float(model.max_f)),
            least_taken=np.array(LEAST_TAKEN),
            starts_on_curve=np.array(model.initial_recruitment == "curve"),
            bias_adjustment=np.array(float(model.bias_adjustment)),
            year_deviation=1.0 * np.equal.outer(years, self.deviation_years),
            cell_deviation=1.0
            * np.equal.outer(years[0] - cells["age_of_cell"], self.deviation_years),
            occasion_year=np.array([year for year, _ in occasions], dtype=int),
            occasion_timing=np.array([timing for _, timing in occasions], dtype=float),
            length_floor=np.array(model.length_floor),
            in_msy_years=self.in_years(self.pattern_years),
            in_current_years=current / current.sum(),
        )

    def _catch_fields(self, views: _Numbering) -> dict[str, Array]:
        data, gears = self.model.data, _Numbering()
        gear = gears.of(
            (name not in self.in_numbers, self.curves.number(name)) for name in data.fleets
        )
        members = np.eye(len(gears))[gear]
        catch = data.catch_matrix() @ members
        initial = [self.initial_catch.get(name, 0.0) for name in data.fleets] @ members
        return {
            "gear_numbers": views.of((False, curve, _MID_YEAR) for _, curve in gears),
            "gear_weight": views.of((True, curve, _MID_YEAR) for _, curve in gears),
            "gear_landings": views.of((*item, _MID_YEAR) for item in gears),
            "gear_catch": catch,
            "fleet_gear": gear,
            "fleet_share": data.catch_matrix() / np.where(catch > 0, catch, 1)[:, gear],
            "initial_catch_gear": np.flatnonzero(initial),
            "initial_catch": initial[initial > 0],
            "initial_f_gear": gear[
                [data.fleets.index(name) for name in self.model.initial_f or ()]
            ],
        }

    def _index_fields(self, views: _Numbering, occasions: _Numbering) -> dict[str, Array]:
        data, observed = self.model.data, self.model._observations
        kinds = {
            name: (self.measure(name).unit == "weight", self.curves.number(name))
            for name in data.indices
        }
        rows = zip(data.index["index"], observed.timing, strict=True)
        return {
            "index_view": views.of((*kinds[name], _elapsed(timing)) for name, timing in rows),
            "index_occasion": occasions.of(zip(observed.year, observed.timing, strict=True)),
        }

    @property
    def index_df(self) -> Array:
        """Each observation's degrees of freedom; 0 for a lognormal error."""
        by_index = {name: self.measure(name).df for name in self.model.data.indices}
        return np.array([by_index[name] for name in self.model.data.index["index"]], dtype=float)

    def _length_fields(self, seasons: _Numbering, occasions: _Numbering) -> dict[str, Array]:
        data, samples, sexes = self.model.data, self.samples, len(self.life.birth_share)
        season = seasons.of(map(_elapsed, samples["timing"]))
        rows = np.reshape([_ROWS[kind] for kind in samples["sexes"]], (-1, 2, 2))
        binning = np.zeros((len(self.life.bins), 0))
        if len(samples):
            binning = np.eye(len(self.lengths.bins))[self._data_bins()]
        years = samples["year"] - data.years[0]
        return {
            "sample_occasion": occasions.of(zip(years, samples["timing"], strict=True)),
            "sample_curve": np.array([self.curves.number(n) for n in samples["fleet"]], dtype=int),
            "sample_season": np.eye(len(seasons))[season],
            "sample_sexes": 1.0 * rows[:, : 1 + rows[:, 1].any(), :sexes],
            "binning": np.kron(np.eye(sexes), binning),
        }

    def _data_bins(self) -> Array:
        """The data's bin for each of the population's."""
        observed, own = self.lengths.bins, self.life.bins
        strays = [edge for edge in observed[1:] if not np.isclose(own[1:], edge).any()]
        if strays:
            raise InputError(
                f"the length data have bin edges that the population lacks: "
                f"{listed(f'{edge:g}' for edge in strays)}. Give length_bins that include them."
            )
        return np.maximum(np.searchsorted(observed, self.life.lengths) - 1, 0)
