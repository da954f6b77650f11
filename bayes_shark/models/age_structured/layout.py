"""From a model's data and options to the arrays of its kernel."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from bayes_shark.errors import InputError
from bayes_shark.inputs.lengths import SEXES
from bayes_shark.inputs.names import listed
from bayes_shark.inputs.sampled_stock import THROUGH_YEAR
from bayes_shark.models.age_structured.curves import Curves
from bayes_shark.models.age_structured.kernel import arrays
from bayes_shark.models.age_structured.kernel.arrays import Array, Integers, Layout, Values
from bayes_shark.models.age_structured.schedules import Schedules, population_bins
from bayes_shark.models.assessment.indices import q_modes

if TYPE_CHECKING:
    from bayes_shark.models.age_structured.model import AgeStructured

#: Times of year × cells × length bins. Each time of year has its own table of length at age.
MOST_KEY_CELLS = 5_000_000
#: A stock that cannot supply this share of some year's catch is impossible. Above it, the
#: shortfall is penalised.
LEAST_TAKEN = 0.7


class Measure(NamedTuple):
    """What an index measures."""

    unit: str
    timing: float
    df: float


@dataclass(frozen=True)
class Setup:
    """What the options come to once the data have filled their gaps."""

    model: "AgeStructured"

    @cached_property
    def life(self) -> Schedules:
        data = self.model.data
        observed = data.lengths.bins if data.lengths else None
        return Schedules(self.model, population_bins(self.model, data.population_bins, observed))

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

    @property
    def rough_tonnes(self) -> Array:
        """The catch by year and fleet, with a fish as heavy as the mean unfished one past age 0."""
        life, data = self.life, self.model.data
        older = np.tile(life.ages > 0, len(life.birth_share))
        one_fish = np.average(life.weight[older], weights=life.unfished[older])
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
        options = (self.model.index_unit, self.model.index_timing, self.model.index_df)
        given: list[Any] = [
            item.get(name) if isinstance(item, Mapping) else item for item in options
        ]
        unit, timing, df = (usual[at] if item is None else item for at, item in enumerate(given))
        return Measure(str(unit), THROUGH_YEAR if timing == "year" else float(timing), float(df))

    def fished_years(self, which: int | tuple[int, int]) -> Integers:
        """The positions of years with catch: so many of the last, or those in a range."""
        data = self.model.data
        fished = np.flatnonzero(data.catch_matrix().any(axis=1))
        if isinstance(which, tuple):
            return fished[(data.years[fished] >= which[0]) & (data.years[fished] <= which[1])]
        return fished[-which:]

    @property
    def pattern_years(self) -> Integers:
        """The positions of the years that set the fleets' shares of F at MSY."""
        return self.fished_years(self.model.msy_years)

    @cached_property
    def deviation_years(self) -> Integers:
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

    @cached_property
    def _gears(self) -> list[tuple[int, int]]:
        """The curve and unit of each fleet."""
        unit = {True: arrays.NUMBERS, False: arrays.WEIGHT}
        return [
            (self.curves.number(name), unit[name in self.in_numbers])
            for name in self.model.data.fleets
        ]

    @cached_property
    def gear_of_fleet(self) -> Integers:
        distinct = list(dict.fromkeys(self._gears))
        return np.array([distinct.index(gear) for gear in self._gears])

    @cached_property
    def layout(self) -> Layout:
        model, life = self.model, self.life
        moments: dict[float, int] = {}
        views: dict[tuple[int, int], int] = {}

        def view(curve: int, timing: float) -> int:
            return views.setdefault((curve, moments.setdefault(timing, len(moments))), len(views))

        fields = self._catch_fields(view) | self._index_fields(view) | self._length_fields(view)
        if len(moments) * life.mortality.size * life.bins.size > MOST_KEY_CELLS:
            raise InputError(
                f"{len(moments)} times of year, {life.ages.size} ages and {life.bins.size} length "
                "bins are too many together. Use fewer of any of them."
            )
        first = self.deviation_years[:1] - model.data.years[0] + model.plus_age
        settings = np.zeros(arrays.SETTINGS)
        settings[arrays.LEAST_TAKEN] = LEAST_TAKEN
        settings[arrays.MAX_F] = model.max_f
        settings[arrays.BIAS_ADJUSTMENT] = model.bias_adjustment
        settings[arrays.FIRST_DEVIATION] = first.sum()
        settings[arrays.LOW_FECUNDITY] = model.recruitment == "low_fecundity"
        settings[arrays.START_ON_CURVE] = model.initial_recruitment == "curve"
        settings[arrays.DIRICHLET] = model.length_likelihood == "dirichlet_multinomial"
        settings[arrays.FLOOR] = model.length_floor
        fields |= self.curves.arrays() | {
            "settings": settings,
            "birth_share": life.birth_share,
            "relative_m": life.mortality / life.adult_mortality,
            "fecundity": life.fecundity,
            "lengths": life.lengths,
            "weight": life.weight_at_length,
            "timing": np.array(list(moments), dtype=float),
            "length_key": np.array(
                [life.length_key(0.5 if t == THROUGH_YEAR else t) for t in moments]
            ),
            "views": _whole(list(views), 2),
        }
        return Layout(**fields)

    def _catch_fields(self, view: Any) -> dict[str, Any]:
        data = self.model.data
        gears = [(view(curve, THROUGH_YEAR), unit) for curve, unit in dict.fromkeys(self._gears)]
        initial = [self.initial_catch.get(name, 0.0) for name in data.fleets]
        by_fleet = np.vstack([initial, data.catch_matrix()])
        with_f = [
            self.gear_of_fleet[data.fleets.index(name)] for name in self.model.initial_f or ()
        ]
        return {
            "gears": _whole(gears, 2),
            "catch": by_fleet @ np.eye(len(gears))[self.gear_of_fleet],
            "initial_gears": np.array(with_f, dtype=np.int64),
        }

    def _index_fields(self, view: Any) -> dict[str, Any]:
        data = self.model.data
        index, measures = data.index, {name: self.measure(name) for name in data.indices}
        kinds = [
            (
                view(self.curves.number(name), item.timing),
                arrays.WEIGHT if item.unit == "weight" else arrays.NUMBERS,
            )
            for name, item in measures.items()
        ]
        seen = self.model._observations
        rows = [pd.factorize(index["index"])[0], seen.year, seen.q_group, seen.variance_group]
        return {
            "indices": _whole(kinds, 2),
            "index_df": np.array([item.df for item in measures.values()], dtype=float),
            "index_rows": _whole(np.column_stack(rows), 4),
            "index_data": np.column_stack([np.log(seen.value), seen.known_variance]),
            "q_modes": q_modes(self.model._parameter("q").priors),
        }

    def _length_fields(self, view: Any) -> dict[str, Any]:
        model, samples = self.model, self.samples
        shares, place = np.zeros((0, 2, 1)), np.zeros(len(self.life.bins))
        if len(samples):
            shares, place = model.data.lengths.proportions[samples.index], self._data_bins()
        rows = [
            (
                self.length_fleets.index(fleet),
                view(self.curves.number(fleet), timing),
                year - model.data.years[0],
                SEXES.index(sexes),
            )
            for year, fleet, sexes, timing in samples[
                ["year", "fleet", "sexes", "timing"]
            ].to_numpy()
        ]
        in_use = np.ones(shares.shape, dtype=bool)
        in_use[:, 1] = samples["sexes"].eq("both").to_numpy()[:, None]
        shares = shares + model.length_floor * in_use
        shares /= shares.sum(axis=(1, 2), keepdims=True)
        sizes = samples["size"].to_numpy(float)
        orders = special.gammaln(sizes[:, None, None] * shares + 1).sum(axis=(1, 2))
        constant = special.gammaln(sizes + 1) - orders
        return {
            "length_bin": place.astype(np.int64),
            "length_rows": _whole(rows, 4),
            "length_data": shares,
            "length_size": np.column_stack([sizes, constant]),
        }

    def _data_bins(self) -> Array:
        """The data's bin for each of the population's."""
        observed, own = self.model.data.lengths.bins, self.life.bins
        strays = [edge for edge in observed[1:] if not np.isclose(own[1:], edge).any()]
        if strays:
            raise InputError(
                f"the length data have bin edges that the population lacks: "
                f"{listed(f'{edge:g}' for edge in strays)}. Give length_bins that include them."
            )
        return np.maximum(np.searchsorted(observed, self.life.lengths) - 1, 0)


def _whole(rows: Any, width: int) -> Any:
    return np.array(rows, dtype=np.int64).reshape(-1, width)


def kernel_values(values: Mapping[str, Array], draw: int) -> Values:
    """One draw of the parameters, as the kernel takes it."""
    scalars = np.array([values[name][draw] for name in arrays.SCALARS], dtype=float)
    return Values(scalars, *(np.array(values[name][draw], dtype=float) for name in arrays.VECTORS))
